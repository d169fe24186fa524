"""The figures of networks show the right numbers in the right places."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex
from scipy import sparse, stats
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

import netspectest as nst
from netspectest import plot
from netspectest.plot._canvas import spread
from tests.plot.drawing import blank, compare, population, shown

OFF_DIAGONAL = ~np.eye(8, dtype=bool)


def matrices(ax):
    return [image.get_array().filled(np.nan) for image in ax.images if image.get_size()[0] > 1]


def edges_drawn(ax):
    return [c for c in ax.collections if isinstance(c, LineCollection) and c.get_alpha()]


def test_means_are_ordered_by_system_and_skip_missing_edges():
    networks = population().to_numpy()
    networks[0, 1, 2] = networks[0, 2, 1] = np.nan
    networks[:6, 4, 5] = networks[:6, 5, 4] = np.nan
    nodes = pd.DataFrame({"system": ["v", "m", None, "v", "m", "v", "m", "v"]})
    pop = nst.Population(networks, {"group": list("aaaaaabbbbbb")}, nodes)
    order = np.ix_(*[[0, 3, 5, 7, 1, 4, 6, 2]] * 2)
    a, b = (np.ma.masked_invalid(x).mean(axis=0).filled(np.nan) for x in np.split(networks, 2))
    for data in (pop, compare(pop)):
        drawn = matrices(plot.group_means(data, ax=blank()))
        for found, expected in zip(drawn, (a, b, a - b), strict=True):
            expected = expected[order][OFF_DIAGONAL]
            np.testing.assert_allclose(found[OFF_DIAGONAL], expected, atol=1e-5)


def test_a_comparison_shows_its_adjusted_difference_and_dots_the_significant_edges():
    pop = population(size=10)
    result = compare(pop, covariates="age", splines=False)
    ax = plot.group_means(result, ax=blank())
    design = np.c_[pop.meta["group"] == "a", pop.meta["age"], np.ones(20)]
    expected = np.linalg.lstsq(design, pop.to_numpy().reshape(20, -1))[0][0].reshape(8, 8)
    np.testing.assert_allclose(matrices(ax)[2][OFF_DIAGONAL], expected[OFF_DIAGONAL], atol=1e-4)
    left, right, _, top = ax.images[2].get_extent()
    (dots,) = (c.get_offsets() for c in ax.collections if not isinstance(c, LineCollection))
    cells = (np.c_[dots[:, 0] - left, top - dots[:, 1]] * 8 // (right - left)).tolist()
    significant = result.edges.query("pvalue <= 0.05")[["node1", "node2"]]
    assert len(cells) >= 3
    assert sorted(cells) == sorted(significant.to_numpy().tolist())


def test_a_continuous_column_gets_slopes_and_several_groups_their_range():
    pop = population(labels="abc")
    networks = pop.to_numpy()
    slopes = matrices(plot.group_means(pop, by="age", ax=blank()))[1]
    assert slopes[1, 4] == pytest.approx(stats.linregress(pop.meta["age"], networks[:, 1, 4]).slope)
    ranges = matrices(plot.group_means(pop, ax=blank()))[3]
    assert ranges[0, 1] == pytest.approx(np.ptp(networks[:, 0, 1].reshape(3, 6).mean(axis=1)))


def test_sparse_and_unlabelled_networks_are_drawn():
    networks = population().threshold(1).to_numpy()
    pop = nst.Population([sparse.csr_array(network) for network in networks])
    (mean,) = matrices(plot.group_means(pop, ax=blank()))
    np.testing.assert_allclose(mean[OFF_DIAGONAL], networks.mean(axis=0)[OFF_DIAGONAL])
    points = plot.edge_weights(pop, 2, 0, ax=blank()).collections[0].get_offsets()
    np.testing.assert_array_equal(points[:, 1], networks[:, 0, 2])


def test_subjects_are_the_principal_components():
    pop = population()
    ax = plot.subjects(pop, ax=blank())
    points = np.vstack([collection.get_offsets() for collection in ax.collections[:2]])
    pca = PCA(2)
    expected = pca.fit_transform(scale(pop.to_numpy()[:, *np.triu_indices(8, 1)]))
    np.testing.assert_allclose(points * np.sign(points[0] * expected[0]), expected, atol=1e-8)
    assert f"{pca.explained_variance_ratio_[0]:.0%}" in ax.get_xlabel()


def test_an_outlier_is_named_and_ordinary_networks_are_not():
    networks = population(20, size=15, shift=0).to_numpy()
    meta = {"subject": [f"s{k}" for k in range(30)]}
    assert not plot.subjects(nst.Population(networks, meta), ax=blank()).texts
    networks[7] *= 4
    ax = plot.subjects(nst.Population(networks, meta), ax=blank())
    assert [text.get_text() for text in ax.texts] == ["s7"]


def test_edge_weights_count_what_is_missing():
    networks = population().to_numpy()
    networks[:2, 0, 1] = networks[:2, 1, 0] = np.nan
    pop = nst.Population(networks, population().meta)
    assert {"weight (2 missing)", "n = 4", "n = 6"} <= set(
        shown(plot.edge_weights(pop, 1, 0, ax=blank()))
    )
    line = plot.edge_weights(pop, 0, 1, by="age", continuous=True, ax=blank()).lines[0]
    fit = stats.linregress(pop.meta["age"][2:], networks[2:, 0, 1])
    np.testing.assert_allclose(line.get_ydata(), fit.intercept + fit.slope * line.get_xdata())


@pytest.fixture(scope="module")
def brain():
    points = np.random.default_rng(0).uniform(-40, 40, (8, 3))
    nodes = pd.DataFrame(points, list("ABCDEFGH"), list("xyz"))
    return compare(population(nodes=nodes, size=10))


def test_edges_lie_at_their_coordinates_in_the_colour_of_their_sign(brain):
    rows = brain.edges.nlargest(1, "statistic"), brain.edges.nsmallest(1, "statistic")
    for row, color, label in zip(rows, ("#b2182b", "#2166ac"), ("higher", "lower"), strict=True):
        ax = plot.subnetwork(brain, edges=row, ax=blank())
        ends = brain.population.nodes.loc[[row["node1"].item(), row["node2"].item()]]
        steps = [np.diff(lines.get_segments()[0], axis=0)[0] for lines in edges_drawn(ax)]
        x, y, z = np.diff(ends.to_numpy(), axis=0)[0]
        scales = np.divide(steps, [(y, z), (x, z), (x, y)])
        assert scales[0, 0] > 0
        np.testing.assert_allclose(scales, scales[0, 0])
        assert to_hex(edges_drawn(ax)[0].get_color()[0]) == color
        assert f"{label} in group a" in shown(ax)


@pytest.mark.parametrize("layout", ["brain", "circle", "spring"])
def test_each_layout_draws_the_subnetwork_and_names_a_chosen_node(brain, layout):
    ax = plot.subnetwork(brain, nodes="H", layout=layout, ax=blank())
    extent = brain.subnetworks["extent"][0]
    assert {len(lines.get_segments()) for lines in edges_drawn(ax)} == {extent}
    assert {"A", "B", "C", "H"} <= set(shown(ax))
    assert not edges_drawn(plot.subnetwork(brain, edges=brain.edges[:0], layout=layout, ax=blank()))


@pytest.mark.parametrize("change", [lambda p: p + 45, lambda p: p / 1000, lambda p: p * np.nan])
def test_coordinates_that_are_not_mni_stay_off_the_brain(brain, change):
    pop = population(nodes=change(brain.population.nodes))
    result = compare(pop, permutations=1)
    assert not plot.subnetwork(result, ax=blank()).patches
    with pytest.raises(nst.InputError, match="MNI millimetres"):
        plot.subnetwork(result, layout="brain", ax=blank())


def test_the_title_says_what_was_not_found_or_not_drawn():
    empty = plot.subnetwork(compare(population(shift=0), t_threshold=50), ax=blank())
    assert empty.texts[0].get_text().startswith("No subnetwork")
    crowded = plot.subnetwork(compare(population(40), t_threshold=0.1, permutations=1), ax=blank())
    assert crowded.texts[0].get_text().endswith("not significant)")
    assert crowded.texts[1].get_text().startswith("Only its core is drawn: the 100 strongest")
    assert len(edges_drawn(crowded)[0].get_segments()) == 100
    result = compare(population(40), permutations=1)
    chosen = plot.subnetwork(result, edges=result.edges, ax=blank())
    assert chosen.texts[1].get_text() == "The 300 strongest are drawn."
    assert len(edges_drawn(chosen)[0].get_segments()) == 300


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: plot.subnetwork(r, 99), "no subnetwork 99"),
        (lambda r: plot.subnetwork(r, nodes=["Z"]), "no node 'Z'"),
        (lambda r: plot.subnetwork(r, edges=r.nodes), "rows of result.edges"),
        (lambda r: plot.edge_weights(r, "A", "A"), "two different nodes"),
        (lambda r: plot.group_means(r, by="sex"), "not a column"),
        (lambda r: plot.subjects(r, marker="age"), "too many values"),
        (lambda r: plot.null_distribution(r, "cubes"), "'triangles'"),
    ],
)
def test_bad_options_are_explained(brain, call, message):
    with pytest.raises(nst.InputError, match=message):
        call(brain)


@given(st.lists(st.floats(0, 1), min_size=1, max_size=10))
def test_spread_labels_are_apart_and_in_bounds(wanted):
    placed = spread(np.sort(wanted), 0.1, 0, 1)
    assert (np.diff(placed) > 0.1 - 1e-9).all()
    assert -1e-9 < placed[0] <= placed[-1] < 1 + 1e-9
