import json
import zipfile
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import netspectest as nst
from netspectest.data import provenance as kinds
from netspectest.data.archive import MANIFEST
from netspectest.data.migration import steps_from_notes
from netspectest.data.population import from_edges
from netspectest.text.methods import networks
from netspectest.text.provenance import describe_exclusions, describe_steps
from netspectest.text.references import References

OLD = Path(__file__).parents[1] / "io" / "files" / "format-2"
EXPECTED = json.loads((OLD / "expected.json").read_text())
UNWORDED = {kinds.Note, kinds.ColumnDoubt, kinds.UnverifiedFile}


def methods(population):
    result = nst.compare(population, permutations=19, localize=False, rng=0)
    return " ".join(networks.data(result, population, References()))


def rewritten(source, target, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        manifest = json.loads(old.read(MANIFEST))
        change(manifest)
        for name in old.namelist():
            new.writestr(name, json.dumps(manifest) if name == MANIFEST else old.read(name))
    return target


def as_format_1(manifest):
    manifest["format_version"] = 1
    del manifest["about"]["left_out"]


@pytest.mark.filterwarnings("ignore::netspectest.NetspectestWarning")
@pytest.mark.parametrize("name", EXPECTED)
def test_older_files_give_the_notes_and_methods_that_they_gave(name, tmp_path):
    population = nst.read_networks(OLD / f"{name}.nst")
    assert list(population.notes) == EXPECTED[name]["notes"]
    assert methods(population) == EXPECTED[name]["methods"]
    population.save(tmp_path / "3.nst")
    assert nst.read_networks(tmp_path / "3.nst").steps == population.steps
    oldest = rewritten(OLD / f"{name}.nst", tmp_path / "1.nst", as_format_1)
    assert nst.read_networks(oldest).steps == population.steps


def test_the_older_files_hold_every_kind_that_notes_told_of():
    notes = [note for file in EXPECTED.values() for note in file["notes"]]
    found = {type(step).__name__ for step in steps_from_notes(notes, binary=True)}
    assert found == {
        *("Note", "ColumnDoubt", "CensoredTimePoints", "TruncatedScans", "SingleRank"),
        *("MergedTaxa", "FilteredTaxa", "MostPrevalentTaxa", "EqualizedSamples"),
        *("TimeSeriesEdges", "NilearnEdges", "LogRatioEdges", "SparCCEdges", "PublishedFisherZ"),
        *("Symmetrized", "FisherZ", "MissingRegions", "AbsoluteValues"),
        *("WeightThreshold", "DensityThreshold"),
    }


@pytest.mark.parametrize("name", ["pearson", "shrinkage", "published"])
def test_older_files_are_not_transformed_twice(name):
    with pytest.raises(nst.InputError, match="already Fisher z"):
        nst.read_networks(OLD / f"{name}.nst").fisher_z()


@pytest.mark.parametrize("column", ["age", 'it\'s, "odd"', "a, b", 3, "3"])
def test_an_old_doubt_finds_its_column(column):
    note = f"In column {column!r}, 'x', 'y' were read as 'x'."
    steps = steps_from_notes([note], binary=False)
    assert kinds.doubts_about(steps, ["sex", column]) == (note,)
    assert not kinds.doubts_about(steps, ["sex"])


def example(kind):
    by_name = {"method": "pearson", "rule": "mean", "column": ("a", 1), "n_taxa": [np.int64(4)]}
    by_type = {int: np.int64(3), float: 0.5, bool: np.True_, str: "text"}
    values = {
        field.name: by_name.get(field.name, by_type.get(field.type, ["a"]))
        for field in fields(kind)
        if field.default is field.default_factory  # both are MISSING where a value is required
    }
    return kind(f"A note of {kind.__name__}.", **values)


def test_every_kind_of_step_is_saved_whole(tmp_path):
    steps = tuple(map(example, kinds.KINDS.values()))
    from_edges(np.ones((2, 3)), steps=steps).save(tmp_path / "p.nst")
    assert {nst.read_networks(tmp_path / "p.nst").steps} == {steps}


@pytest.mark.parametrize("kind", [kind for kind in kinds.KINDS.values() if kind not in UNWORDED])
def test_every_kind_of_step_is_in_the_methods(kind):
    text = " ".join(describe_steps([example(kind)], References(), given_networks=False))
    assert text.endswith(".")
    assert "A note" not in text


def test_an_unknown_step_is_not_dropped_silently(tmp_path):
    abs(from_edges(np.ones((2, 3)))).save(tmp_path / "p.nst")
    changed = rewritten(
        tmp_path / "p.nst", tmp_path / "q.nst", lambda m: m["about"]["steps"][0].update(kind="New")
    )
    with pytest.raises(nst.InputError, match="not a whole saved population"):
        nst.read_networks(changed)


def test_a_threshold_tells_what_became_of_the_other_edges_before_the_next_step():
    pop = from_edges(np.arange(6.0).reshape(2, 3)).threshold(0.5, binary=False).log()
    sentences = list(describe_steps(pop.steps, str, given_networks=False))
    assert sentences[1:] == [
        "The remaining edges kept their weights.",
        "Each weight w was replaced by log(1 + w).",
    ]


def test_many_exclusions_are_counted_and_not_named():
    (sentence,) = describe_exclusions({"motion": list("abcdefghijkl"), "age": ["m"]}, "network")
    assert sentence == "We left out 13 networks (motion: 12; age: 1), which a table lists by id."


def test_a_file_of_format_3_still_opens():
    """It holds a step of each kind, so renaming a kind or a field fails here."""
    population = nst.read_networks(OLD.with_name("format-3.nst"))
    assert len({type(step) for step in population.steps}) == 32
    assert (
        kinds.DensityThreshold("A note of DensityThreshold.", density=0.5, binary=True)
        in population.steps
    )
    assert population.directed
    np.testing.assert_array_equal(population.to_numpy(), [[[1, 0, 2], [0, 0, 0], [0, 3, 0]]])
