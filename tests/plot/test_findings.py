"""The figures of a finding show its own numbers, and claim nothing after a null result."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import colormaps
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_hex

import netspectest as nst
from netspectest import plot
from netspectest.plot import style
from tests.plot.drawing import blank, compare, population, shown

NODES = pd.DataFrame(
    {"system": list("uuuvvvwww"), "display_name": [f"Taxon {letter}" for letter in "ABCDEFGHI"]},
    index=[f"otu{k}" for k in range(9)],
)


@pytest.fixture(scope="module")
def found():
    """Group a is higher within system u, and lower within system w."""
    pop = population(9, size=12, nodes=NODES)
    networks = pop.to_numpy()
    networks[:12, 6:, 6:] -= 3 * (1 - np.eye(3))
    return compare(nst.Population(networks, pop.meta, NODES))


@pytest.fixture(scope="module")
def null():
    """Both groups hold the same networks, but for a little noise."""
    networks = population(9, size=12, shift=0).to_numpy()
    networks[12:] = networks[:12] + 0.5 * networks[12:]
    return compare(nst.Population(networks, {"group": np.repeat(["a", "b"], 12)}, NODES))


def dots(ax):
    return [c for c in ax.collections if isinstance(c, PathCollection) and len(c.get_offsets())]


def edges_drawn(ax):
    return [c for c in ax.collections if isinstance(c, LineCollection) and c.get_alpha()]


def test_each_cell_of_the_map_has_its_cohens_d_and_its_mark(found):
    ax = plot.system_map(found, ax=blank((7, 6)))
    networks, expected = found.population.to_numpy(), np.zeros((3, 3))
    for row, column in zip(*np.tril_indices(3), strict=True):
        block = networks[:, 3 * row : 3 * row + 3, 3 * column : 3 * column + 3]
        a, b = np.split(block.mean(axis=(1, 2)), 2)
        expected[row, column] = (a - b).mean() / np.sqrt((a.var(ddof=1) + b.var(ddof=1)) / 2)
    colors = colormaps["RdBu_r"](0.5 + expected / np.abs(expected).max() / 2)
    lower = np.tril_indices(3)
    np.testing.assert_allclose(ax.images[0].get_array()[lower], colors[lower], atol=0.02)
    left, right, _, top = ax.images[0].get_extent()
    x, y = dots(ax)[0].get_offsets().T
    marked = sorted((np.c_[top - y, x - left] * 3 // (right - left)).tolist())
    rows = found.systems.query("pvalue <= 0.05")[["system2", "system1"]].map("uvw".index)
    assert marked == sorted(rows.to_numpy().tolist())
    assert [0, 0] in marked
    assert {"higher in group a →", "← lower in group a", f"{expected[0, 0]:.2f}"} <= set(shown(ax))


def test_nodes_have_the_colour_of_their_edges_and_grow_with_the_evidence(found):
    ax = plot.node_map(found, ax=blank((7, 6)))
    grey, colored = dots(ax)
    rows = found.nodes.query("pvalue <= 0.05").sort_values("statistic")
    assert {"u", "w"} == set(rows["system"])
    expected = rows["system"].map({"u": style.HIGHER, "w": style.LOWER}).tolist()
    assert [to_hex(color) for color in colored.get_facecolors()] == expected
    assert (np.diff(colored.get_sizes()) > 0).all()
    assert grey.get_sizes().max() < colored.get_sizes().min()


@pytest.mark.parametrize(
    ("rows", "edges", "title"),
    [
        (
            lambda r: r.systems.query("system1 == system2 == 'u'"),
            [(0, 1), (0, 2), (1, 2)],
            "Within u",
        ),
        (
            lambda r: None,
            [(6, 7), (6, 8), (7, 8)],
            "Within w",
        ),
        (lambda r: r.systems.iloc[0], [(6, 7), (6, 8), (7, 8)], "Within w"),
        (lambda r: r.nodes.loc["otu8"], [(k, 8) for k in range(8)], "The edges of Taxon I"),
        (lambda r: r.edges.query("node2 == 'otu2'"), [(0, 2), (1, 2)], "2 chosen edges"),
    ],
)
def test_each_point_is_a_networks_mean_weight(found, rows, edges, title):
    ax = plot.mean_weights(found, rows(found), ax=blank())
    expected = found.population.to_numpy()[:, *np.transpose(edges)].mean(axis=1)
    np.testing.assert_allclose(np.vstack([c.get_offsets() for c in dots(ax)])[:, 1], expected)
    assert ax.get_title("left") == title


def test_rows_that_are_not_one_set_are_refused(found):
    for rows in (found.systems, found.components, "systems", found.edges[:0]):
        with pytest.raises(nst.InputError, match="takes one row of"):
            plot.mean_weights(found, rows)


def test_an_interaction_has_a_line_for_each_group_from_before_to_after():
    pop = population(size=12)
    meta = pop.meta.assign(subject=np.repeat(range(12), 2), time=["pre", "post"] * 12)
    result = compare(nst.Population(pop.to_numpy(), meta), interaction="time", subject="subject")
    ax = plot.edge_weights(result, 0, 1, ax=blank())
    weights = pop.to_numpy()[:, 0, 1].reshape(2, 6, 2)
    np.testing.assert_allclose([line.get_ydata() for line in ax.lines], weights.mean(axis=1))
    np.testing.assert_allclose(
        np.array(ax.collections[0].get_segments())[..., 1], weights.reshape(12, 2)
    )
    assert [label.get_text().split()[0] for label in ax.get_xticklabels()] == ["pre", "post"]


@pytest.mark.parametrize("layout", ["circle", "spring"])
def test_groups_share_one_layout_and_one_threshold(found, layout):
    ax = plot.group_networks(found, layout=layout, ax=blank())
    cut = float(next(text for text in shown(ax) if "is below" in text).split()[6])
    upper = found.population.to_numpy()[:, *np.triu_indices(9, 1)]
    *groups, differing = edges_drawn(ax)
    for lines, half in zip(groups, np.split(upper, 2), strict=True):
        kept = half.mean(axis=0)[np.abs(half.mean(axis=0)) >= cut]
        expected = np.where(kept > 0, style.POSITIVE, style.NEGATIVE).tolist()
        assert [to_hex(color) for color in lines.get_colors()] == expected
    assert len(differing.get_segments()) == (found.edges["pvalue"] <= 0.05).sum()
    first, second, _ = (c.get_offsets() for c in dots(ax) if c.get_zorder() == 3)
    np.testing.assert_allclose(first - first[0], second - second[0], atol=1e-9)


@pytest.mark.parametrize(
    "name", ["overview", "node_map", "subnetwork", "group_networks", "group_means"]
)
def test_nodes_go_by_their_display_names(found, name):
    strings = shown(getattr(plot, name)(found, ax=blank((10, 5))))
    assert "Taxon A" in strings
    assert not [text for text in strings if "otu" in text]


def test_a_node_can_be_asked_for_by_its_display_name(found):
    ax = plot.edge_weights(found, "Taxon B", "otu0", ax=blank())
    assert ax.get_title("left") == "Taxon B \N{EN DASH} Taxon A"


def test_the_overview_opens_with_the_finding_and_its_bound(found):
    text = " ".join(" ".join(shown(plot.overview(found, ax=blank((10, 5))))).split())
    assert text.count(found.findings.partition(" (overall")[0]) == 1
    assert f"At least {found.at_least()} of the 36 edges" in text
    assert "picked for their large effect" in text


def test_a_null_overview_marks_nothing_picks_nothing_and_stays_pale(null):
    ax = plot.overview(null, ax=blank((10, 5)))
    text = " ".join(shown(ax))
    assert "There was no evidence" in text
    assert "the data still allow" in text
    assert "All edges together" in text
    assert not dots(ax)
    assert not edges_drawn(ax)
    assert "Taxon" not in text
    assert ax.images[0].get_array()[np.tril_indices(3)][:, :3].mean(axis=1).min() > 0.7
