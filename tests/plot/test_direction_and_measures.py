"""Figures of directed networks, of chosen edges and of graph measures, and long labels."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PolyCollection
from numpy.testing import assert_allclose
from scipy import stats

import netspectest as nst
from netspectest import plot
from netspectest.plot._measures import mean_and_margin
from netspectest.plot.gallery import figure_of, figures_for
from tests.plot.drawing import blank, compare, population, shown


@pytest.fixture(scope="module")
def directed():
    """Only the edges from system x to system y differ."""
    stack = np.random.default_rng(0).normal(size=(20, 6, 6))
    stack[:10, :3, 3:] += 4
    nodes = pd.DataFrame({"system": list("xxxyyy")}, list("ABCDEF"))
    return compare(nst.Population(stack, {"group": ["a"] * 10 + ["b"] * 10}, nodes, directed=True))


def test_the_matrix_and_the_map_run_from_row_to_column(directed):
    matrix = plot.group_means(directed, ax=blank()).images[2].get_array()
    assert matrix[0, 3] > 3 > abs(matrix[3, 0])
    cells = plot.system_map(directed, ax=blank()).images[0].get_array()
    assert cells[..., 2].argmin() == 1  # the reddest is in the first row and the second column


def test_an_arrow_points_at_its_target(directed):
    ax = plot.subnetwork(directed, edges=directed.edges[:1], layout="spring", ax=blank())
    (head,) = (own for own in ax.collections if isinstance(own, PolyCollection))
    source, target = next(
        own for own in ax.collections if hasattr(own, "get_segments")
    ).get_segments()[0][[0, -1]]
    tip, *base = head.get_paths()[0].vertices[:3]
    assert (tip - np.mean(base, axis=0)) @ (target - source) > 0
    assert np.linalg.norm(tip - target) < np.linalg.norm(tip - source)


@pytest.mark.parametrize("chosen", [None, [("A", "D"), ("E", "B"), ("C", "C")]])
def test_every_figure_can_be_drawn(directed, chosen):
    result = compare(directed.population.select(edges=chosen)) if chosen else directed
    for name in figures_for(result):
        assert shown(figure_of(name, result).axes[0]), name


def test_what_was_not_chosen_is_not_drawn():
    result = compare(population().select(edges=[(0, 1), (1, 2), (4, 5)]))
    assert plot.group_means(result, ax=blank()).images[0].get_array().count() == 2 * 3
    with pytest.raises(nst.InputError, match="no edge between 0 and 2"):
        plot.edge_weights(result, 0, 2)


def test_the_curves_are_the_groups_means():
    pop, densities = abs(population(12)), [0.2, 0.4]
    result = compare(pop, measures="efficiency", densities=densities)
    lines = plot.measures(result, ax=blank()).child_axes[0].lines
    curves = nst.graph_measures(pop, "efficiency", densities)["efficiency"].to_numpy()
    assert_allclose([line.get_ydata() for line in lines], curves.reshape(2, 6, 2).mean(axis=1))


def test_a_band_is_the_interval_of_the_families_means():
    values = np.random.default_rng(0).normal(size=(18, 2))
    margin = mean_and_margin(values, np.arange(18) // 3, 0.05)[1]
    assert_allclose(margin, stats.t.isf(0.025, 5) * stats.sem(values.reshape(6, 3, 2).mean(axis=1)))


def test_long_labels_keep_both_directions_and_do_not_overprint():
    labels = "No_Known_Disorder", "Schizophrenia_Strict"
    nodes = pd.DataFrame({"system": np.arange(12) // 3})
    ax = figure_of(
        "overview", compare(population(12, labels, nodes=nodes), reference=labels[0])
    ).axes[0]
    assert {f"← lower in {labels[1]}", f"higher in {labels[1]} →"} <= set(shown(ax))
    boxes = [label.get_window_extent() for label in ax.child_axes[-1].get_xticklabels()]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_a_usual_diagnosis_is_written_in_full():
    nodes = pd.DataFrame({"system": np.arange(12) // 3})
    result = compare(population(12, ("control", "schizophrenia"), nodes=nodes))
    ticks = figure_of("overview", result).axes[0].child_axes[-1].get_xticklabels()
    assert [tick.get_text().split()[0] for tick in ticks] == ["control", "schizophrenia"]


def test_thinned_labels_name_both_hemispheres():
    nodes = [f"r{k // 2}_{'LR'[k % 2]}" for k in range(40)]
    texts = shown(plot.group_means(population(40, nodes=nodes), ax=blank()))
    assert {text[-1] for text in texts if text in nodes} == {"L", "R"}
    assert len(set(texts) & set(nodes)) < 40


def test_nodes_without_names_are_said_to_count_from_zero():
    assert "The nodes are numbered from 0." in shown(
        plot.node_map(compare(population()), ax=blank())
    )
