"""Every figure of a comparison draws every design."""

import re
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.text import Text

import netspectest as nst
from netspectest import plot
from netspectest.plot.gallery import figure_of, figures_for
from netspectest.plot.labels import directions
from tests.plot.drawing import QUIET, blank, compare, population, shown

DESIGNS = {
    "groups": {},
    "reference": {"reference": "a"},
    "one-sided": {"alternative": "less"},
    "several": {"by": "arm"},
    "several-reference": {"by": "arm", "reference": "y"},
    "score": {"by": "age", "continuous": True},
    "mean": {"by": None},
    "paired": {"by": "time", "subject": "subject"},
    "interaction": {"interaction": "time", "subject": "subject"},
    "interaction-score": {"interaction": "age"},
    "score-interaction": {"by": "age", "continuous": True, "interaction": "time"},
    "scores-interaction": {"by": "age", "continuous": True, "interaction": "dose"},
    "several-interaction": {"by": "arm", "interaction": "time"},
    "formula": {"design": "~ group + age", "contrast": "group"},
    "formula-f": {"design": "~ arm + age", "contrast": "arm"},
    "formula-crossed": {"design": "~ group * age", "contrast": "group:age"},
    "matrix": {"design": np.repeat(np.eye(2), 12, axis=0), "contrast": [1, -1]},
    "matrix-f": {"design": np.repeat(np.eye(3), 8, axis=0), "contrast": [[1, -1, 0], [0, 1, -1]]},
}
FIGURES = ["group_means", "subnetwork", "subjects", "null_distribution", "overview"]
FIGURES += ["system_map", "node_map", "mean_weights", "group_networks"]


@cache
def study():
    pop = population(size=12)
    meta = pop.meta.assign(
        subject=np.repeat(range(12), 2),
        time=["pre", "post"] * 12,
        arm=np.repeat(list("xyz"), 8),
        dose=np.sin(np.arange(24)),
    )
    return nst.Population(pop.to_numpy(), meta)


@cache
def result(design, localize=True):
    return compare(study(), **DESIGNS[design], localize=localize)


def written(figure):
    """Every text of a figure. Rendering is slow, and other tests do it."""
    return [text.get_text() for text in figure.findobj(Text)]


@pytest.mark.parametrize("design", DESIGNS)
def test_each_figure_draws_each_design(design):
    strings = written(figure_of("edge_weights", result(design), 0, 1))
    strings += written(figure_of("group_means", result(design, False)))
    for name in FIGURES:
        strings += written(figure_of(name, result(design)))
    assert not [text for text in strings if re.search(r"\b(nan|None|inf)\b", text)]


@pytest.mark.parametrize("localize", [True, False])
@pytest.mark.parametrize("groups", [2, 3])
def test_a_comparison_of_correlations_is_drawn_or_refused(groups, localize):
    samples = np.random.default_rng(0).normal(size=(groups, 40, 8))
    samples[0, :, 1] += 3 * samples[0, :, 0]
    tables = dict(zip("abc", samples, strict=False))
    found = nst.compare_correlations(tables, permutations=99, localize=localize, **QUIET)
    names = set(figures_for(found))
    assert names >= {"overview", "group_networks", "group_means"}
    assert not names & {"subjects", "mean_weights"}
    drawn = {name: written(figure_of(name, found)) for name in {*names, "null_distribution"}}
    assert "a (n = 40)" in drawn["group_networks"]
    assert "a\nn = 40" in written(figure_of("edge_weights", found, 0, 1))
    for name in ("subjects", "mean_weights"):
        with pytest.raises(nst.InputError, match="only one network for each group"):
            figure_of(name, found)


def test_without_tables_the_rest_is_drawn_and_the_remedy_is_named():
    before, found = plt.get_fignums(), result("groups", False)
    for name in figures_for(found):
        assert written(figure_of(name, found))
    for name in ("system_map", "node_map", "subnetwork"):
        with pytest.raises(nst.InputError, match="localize=True"):
            getattr(plot, name)(found)
    assert plt.get_fignums() == before


@pytest.mark.parametrize("localize", [True, False])
@pytest.mark.parametrize(
    ("design", "title", "sign"), [("groups", "ab", 1), ("reference", "ba", -1)]
)
def test_the_difference_runs_the_way_that_its_title_says(design, title, sign, localize):
    ax = plot.group_means(result(design, localize), ax=blank())
    a, b = (half.mean(axis=0) for half in np.split(study().to_numpy(), 2))
    names = [f"group {label}" if localize else label for label in title]
    assert " \N{MINUS SIGN} ".join(names) in shown(ax)
    assert ax.images[2].get_array()[0, 1] == pytest.approx(sign * (a - b)[0, 1], abs=1e-4)


@pytest.mark.parametrize("reference", [None, "a", "b", ("a", "pre"), ("b", "post"), ("b", "pre")])
def test_the_words_for_an_interaction_are_true_of_the_cell_means(reference):
    found = compare(study(), interaction="time", subject="subject", reference=reference)
    row = found.edges.iloc[0]
    words = directions(found)
    said = words.up if row["difference"] > 0 else words.down
    end, start, way, group = re.fullmatch(
        r"(\w+) minus (\w+) is (\w+) in group (\w)", said
    ).groups()
    weights = study().meta.assign(w=study().to_numpy()[:, int(row["node1"]), int(row["node2"])])
    cells = weights.pivot_table("w", "group", "time", observed=True)
    change = cells[end] - cells[start]
    assert group == (change.idxmax() if way == "higher" else change.idxmin())
