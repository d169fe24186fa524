"""Tables of other taxa in the same samples, and the methods of `from_counts` that are partial."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import GraphicalLasso, graphical_lasso

import netspectest as nst
from netspectest import cli
from netspectest.correlation import _estimators
from netspectest.correlation._options import SampleOptions
from netspectest.correlation._variables import variables_of
from netspectest.data.provenance import JoinedTables, MatchedDepths
from netspectest.io._measurements.samples import load_samples

RUN = {"permutations": 19, "rng": 0, "progress": False, "n_jobs": 1}
IDS = [f"s{k}" for k in range(60)]
META = pd.DataFrame({"group": ["a", "b"] * 30, "subject": np.arange(60) % 3}, IDS)


def kingdom(seed, name, taxa, depths):
    rng = np.random.default_rng(seed)
    shares = rng.lognormal(0, 0.7, (60, taxa))
    counts = rng.multinomial(depths, shares / shares.sum(axis=1, keepdims=True))
    return pd.DataFrame(counts, IDS).add_prefix(name)


@pytest.fixture
def tables():
    depths = np.repeat(np.random.default_rng(2).lognormal(9, 1, 30).astype(int), 2)
    return {"bacteria": kingdom(0, "bact", 12, 20000), "fungi": kingdom(1, "fung", 8, depths)}


def clr(table):
    logs = np.log(table + 1)
    return logs.sub(logs.mean(axis=1), axis=0)


def test_log_ratios_are_taken_within_each_table(tables):
    turned = {"bacteria": tables["bacteria"], "fungi": tables["fungi"][::-1].T}
    pop = nst.from_counts(turned, META, progress=False)
    ratios = pd.concat(map(clr, tables.values()), axis=1)[META["subject"] == 1]
    expected = nst.shrinkage_correlation(ratios)[0] - np.eye(20)
    np.testing.assert_allclose(pop.to_numpy()[1], expected, atol=1e-12)
    assert list(pop.nodes["system"]) == ["bacteria"] * 12 + ["fungi"] * 8
    assert list(pop.meta["read_depth_bacteria"]) == [20000] * 3
    assert [s.n_taxa for s in pop.steps if isinstance(s, JoinedTables)] == [(12, 8)]


def test_a_table_has_the_correlations_that_it_has_alone(tables):
    both = nst.compare_correlations(list(tables.values()), META, counts=True, max_taxa=5, **RUN)
    alone = nst.compare_correlations(tables["fungi"], META, counts=True, max_taxa=5, **RUN)
    assert list(both.population.nodes.index[5:]) == list(alone.population.nodes.index)
    # The scores' alignment is judged over all the variables, so it differs a little.
    inner = both.population.to_numpy()[:, 5:, 5:]
    np.testing.assert_allclose(inner, alone.population.to_numpy(), atol=0.03)


def test_depths_are_matched_only_in_the_table_where_they_differ(tables):
    tables["fungi"] = kingdom(1, "fung", 8, np.tile([500, 5000], 30))
    options, rng = SampleOptions(counts=True), np.random.default_rng(0)
    table = load_samples(tables, META, ["group"], options)
    found = variables_of(table, options, np.arange(60) % 2, ["a", "b"], rng)
    assert [text[:31] for text in found.cautions] == ["fungi: Sequencing depth differs"]
    matched = [step for step in found.steps if isinstance(step, MatchedDepths)]
    assert [(step.table, step.median) for step in matched] == [("fungi", 500)]


def test_a_sample_that_one_table_lacks_is_left_out_by_name(tables):
    tables["fungi"] = tables["fungi"].drop(["s0", "s1"])
    tables["bacteria"] = tables["bacteria"].drop("s2")
    tables["fungi"].loc["s3"] = 0
    with pytest.warns(nst.NetspectestWarning) as caught:
        result = nst.compare_correlations(tables, META.drop("s4"), counts=True, **RUN)
    assert "2 samples that fungi lacks: 's0', 's1'" in str([str(w.message) for w in caught])
    assert dict(result.population.left_out.to_numpy().tolist()) == {
        "s0": "not in fungi",
        "s1": "not in fungi",
        "s2": "not in bacteria",
        "s3": "no reads in fungi",
        "s4": "no row in meta",
    }
    whole = {name: table.loc[IDS[5:]] for name, table in tables.items()}
    assert result.edges.equals(nst.compare_correlations(whole, META[5:], counts=True, **RUN).edges)


def test_equalizing_draws_the_same_samples_from_each_table(tables):
    pop = nst.from_counts(tables, META.assign(subject=[0] * 20 + [1] * 40), equalize=True, rng=0)
    assert list(pop.meta["n_samples"]) == [20, 20]
    assert pop.meta["read_depth_fungi"].nunique() == 1
    assert list(pop.meta["read_depth_bacteria"]) == [20000] * 2


def test_ids_that_start_afresh_and_a_taxonomy_for_each(tables):
    pair = [t.set_axis([f"ASV{k}" for k in range(t.shape[1])], axis=1) for t in tables.values()]
    nodes = [
        pd.DataFrame(
            {"phylum": "P", "genus": [f"{mark}{k % 4}" for k in range(t.shape[1])]}, list(t)
        )
        for mark, t in zip("BF", pair, strict=True)
    ]
    pop = nst.from_counts(pair, META, progress=False)
    assert list(pop.nodes.index[[0, 11, 12]]) == ["ASV0 (table 1)", "ASV11", "ASV0 (table 2)"]
    pop = nst.from_counts(pair, META, nodes=nodes, rank="genus", progress=False)
    assert " ".join(pop.nodes.index) == "B0 B1 B2 B3 F0 F1 F2 F3"


def test_measurements_of_the_same_samples_and_the_shell(tables, tmp_path, capsys):
    logs = {name: clr(table).round(5) for name, table in tables.items()}
    expected = nst.compare_correlations(pd.concat(logs.values(), axis=1), META, **RUN)
    found = nst.compare_correlations(logs, META, **RUN)
    np.testing.assert_array_equal(found.population.to_numpy(), expected.population.to_numpy())
    for name, table in (tables | {"meta": META}).items():
        table.to_csv(tmp_path / f"{name}.csv")
    files = [str(tmp_path / f"{name}.csv") for name in (*tables, "meta")]
    flags = ["--counts", "--permutations", "19", "--rng", "0", "--json"]
    assert cli.main(["correlations", *files[:2], "--meta", files[2], *flags]) == 0
    expected = nst.compare_correlations(tables, META, counts=True, **RUN)
    assert json.loads(capsys.readouterr().out)["verdict"] == expected.verdict


def test_what_cannot_be_joined(tables):
    bacteria, fungi = tables.values()
    for given, options, message in (
        ([bacteria, bacteria + 1], {}, "'s0' comes more than once"),
        ([bacteria[:30], fungi[:30], fungi[30:]], {}, "table 1 and table 3 do not"),
        (tables, {"method": "sparcc"}, "SparCC is defined within one table"),
        (tables, {"nodes": [None]}, "1 entries for the 2 tables"),
        ([bacteria, -fungi], {}, "^table 2: .*never negative"),
    ):
        with pytest.raises(nst.InputError, match=message):
            nst.from_counts(given, META, progress=False, **options)


def test_a_table_that_was_joined_is_warned_of(tables):
    joined = pd.concat(tables.values(), axis=1)
    shares = pd.concat([t.div(t.sum(axis=1), axis=0) for t in tables.values()], axis=1)
    shuffled = joined.sample(frac=1, axis=1, random_state=0)
    kingdoms = pd.DataFrame({"kingdom": ["Bacteria"] * 12 + ["Fungi"] * 8}, list(joined))
    for table, nodes in (
        (joined, None),
        (shares.set_axis(range(20), axis=1), None),
        (shuffled, kingdoms),
    ):
        with pytest.warns(nst.NetspectestWarning, match="looks like two that were joined"):
            nst.from_counts(table, META, nodes=nodes, progress=False)
    # The same names, on taxa that were sequenced together.
    together = kingdom(3, "", 20, 20000).set_axis(list(joined), axis=1)
    assert "looks like two" not in str(nst.from_counts(together, META, nodes=kingdoms).notes)


def test_real_soil_is_not_negative_between_the_kingdoms(data_dir):
    files = [data_dir / f"counts/soil_{name}.tsv" for name in ("16s", "its")]
    meta, options = data_dir / "counts/soil_metadata.tsv", {"by": "fumigation", "progress": False}
    pop = nst.from_counts(files, meta, max_taxa=20, **options)
    assert 0.4 < (pop.to_numpy()[:, :20, 20:] < 0).mean() < 0.6
    joined = pd.concat([pd.read_csv(file, sep="\t", index_col=0) for file in files], axis=1)
    with pytest.warns(nst.NetspectestWarning, match="looks like two"):
        nst.from_counts(joined, meta, max_taxa=40, **options)


def test_partial_correlations_and_estimators(tables, monkeypatch):
    table = tables["bacteria"]
    ratios = clr(table)[META["subject"] == 0]
    shrunk = nst.shrinkage_correlation(ratios)[0]
    lasso = graphical_lasso(ratios.corr().to_numpy(), 0.2)[1]
    for method, inverse in (("partial", np.linalg.inv(shrunk)), (GraphicalLasso(0.2), lasso)):
        scale = np.sqrt(np.diag(inverse))
        expected = np.eye(12) - inverse / np.outer(scale, scale)
        pop = nst.from_counts(table, META, method=method, progress=False)
        np.testing.assert_allclose(pop.to_numpy()[0], expected, atol=1e-6)
    assert expected.any()
    monkeypatch.setattr(_estimators, "_LONG_SECONDS", -1)
    with pytest.warns(nst.NetspectestWarning, match=r"GraphicalLasso\(alpha=0.2\) took .* so 3"):
        nst.from_counts(table, META, method=method, progress=False)
