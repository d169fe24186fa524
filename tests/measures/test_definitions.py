"""The measures equal those of bctpy, networkx and igraph."""

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.sparse import csgraph

from netspectest._core.edges import to_matrices
from netspectest.measures._binary import distance_sums, pack
from tests.measures.oracles import bct_measures, ours, random_matrix, seeds, thresholded


def assert_equals_bctpy(matrix, density, binary, directed):
    systems = np.arange(len(matrix)) % 3
    wanted = bct_measures(thresholded(matrix, density), binary, directed, systems)
    found = ours(matrix, [*wanted[0], *wanted[1]], density, binary, directed, systems)
    for theirs, mine in zip(wanted, found, strict=True):
        for name, value in theirs.items():
            assert_allclose(mine[name], value, rtol=1e-9, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("binary", [True, False])
@given(seed=seeds, n=st.integers(6, 16), density=st.sampled_from([0.1, 0.15, 0.3, 0.5, 0.8, 1]))
def test_small_graphs_equal_bctpy(binary, directed, seed, n, density):
    assert_equals_bctpy(random_matrix(seed, n, directed), density, binary, directed)


@pytest.mark.parametrize("n", [63, 64, 65, 128, 129, 260])
def test_sizes_around_a_whole_word_equal_bctpy(n):
    assert_equals_bctpy(random_matrix(n, n), 8 / n, binary=True, directed=False)


@pytest.mark.parametrize("n", [255, 256, 257, 520])
def test_directed_distances_around_a_whole_block_equal_scipy(n):
    matrix = (np.random.default_rng(n).random((n, n)) < 3 / n) & ~np.eye(n, dtype=bool)
    distances = csgraph.shortest_path(matrix, unweighted=True)
    np.fill_diagonal(distances, np.inf)
    reached = np.isfinite(distances)
    wanted = reached.sum(1), distances.sum(1, where=reached), (1 / distances).sum(1)
    assert_allclose(distance_sums(pack(matrix * 1.0, np.ones(1)), n)[:, 0], wanted)


def test_weighted_neighbourhoods_of_many_sizes_equal_bctpy():
    assert_equals_bctpy(random_matrix(0, 37), 0.4, binary=False, directed=False)


def test_neighbourhoods_of_several_words_equal_bctpy():
    assert_equals_bctpy(random_matrix(0, 150), 0.6, binary=True, directed=False)


@pytest.mark.parametrize("binary", [True, False])
@given(seed=seeds, n=st.integers(6, 30), density=st.sampled_from([0.1, 0.3, 0.6]))
def test_small_graphs_equal_networkx(binary, seed, n, density):
    matrix = random_matrix(seed, n)
    graph = nx.from_numpy_array(thresholded(matrix, density))
    for *_, edge in graph.edges(data=True):
        edge["weight"] = 1 if binary else edge["weight"]
        edge["length"] = 1 / edge["weight"]
    names = ["efficiency", "local_efficiency", "clustering", "betweenness"]
    network, node = ours(matrix, names, density, binary)
    wanted = {
        "clustering": nx.clustering(graph, weight="weight"),
        "betweenness": nx.betweenness_centrality(graph, weight="length", normalized=False),
        "efficiency": nx.harmonic_centrality(graph, distance="length"),
    }
    for name, scale in {"clustering": 1, "betweenness": 1 / 2, "efficiency": n - 1}.items():
        assert_allclose(node[name] * scale, [wanted[name][k] for k in range(n)], atol=1e-10)
    if binary:
        assert network["efficiency"] == pytest.approx(nx.global_efficiency(graph))
        assert network["local_efficiency"] == pytest.approx(nx.local_efficiency(graph))


@pytest.mark.parametrize("directed", [False, True])
@given(seed=seeds, n=st.integers(5, 25))
def test_paths_that_tie_but_for_rounding_share_the_betweenness_as_in_igraph(directed, seed, n):
    counts = np.random.default_rng(seed).choice([0, 0, 0, 2, 3, 6, 10, 15], (n, n))
    counts = np.triu(counts, 1) + (np.tril(counts, -1) if directed else np.triu(counts, 1).T)
    graph = igraph.Graph.Weighted_Adjacency(counts.tolist())
    wanted = graph.betweenness(weights=[30 // count for count in graph.es["weight"]] or None)
    assert_allclose(ours(counts, "betweenness", 1, False, directed)[1]["betweenness"], wanted)


@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(150),  # whose leading eigenvalues are close, and whose paths are long
        nx.complete_bipartite_graph(70, 70),  # with the most edges on shortest paths
        nx.star_graph(9),
        nx.barbell_graph(8, 5),
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(9, 9)),
    ],
)
def test_extreme_shapes_equal_bctpy(graph):
    assert_equals_bctpy(nx.to_numpy_array(graph), 1, binary=True, directed=False)


def test_components_that_tie_share_the_eigenvector_as_in_networkx():
    graph = nx.disjoint_union_all([nx.cycle_graph(5), nx.star_graph(4), nx.path_graph(3)])
    found = ours(nx.to_numpy_array(graph), "eigenvector", 1, True)[1]["eigenvector"]
    wanted = nx.eigenvector_centrality(graph, tol=1e-14, max_iter=10_000)
    assert_allclose(found, [wanted[k] for k in graph], atol=1e-10)
    assert found[:10].min() > 0.1
    assert not found[10:].any()  # exactly, or a test would standardise the rounding


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_of_the_weights_only_scales_the_measures(unit):
    powers = {"efficiency": 1, "local_efficiency": 1, "path_length": -1, "clustering": 0}
    powers |= dict.fromkeys(["modularity", "assortativity", "betweenness", "eigenvector"], 0)
    matrix = random_matrix(1, 20)
    plain, scaled = (ours(matrix * each, list(powers), 0.2, False) for each in (1, unit))
    for before, after in zip(plain, scaled, strict=True):
        for name in before:
            assert_allclose(after[name] / unit ** powers[name], before[name], err_msg=name)


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("cohort", ["abide", "mice", "eeg"])
def test_real_networks_equal_bctpy(data_dir, cohort, binary):
    stored = np.load(data_dir / "cohorts" / f"{cohort}.npz")
    if cohort == "eeg":
        matrix = stored["granger"][0] * (1 - np.eye(19))
    else:
        edges = stored["edges"][0].astype(float)
        # bctpy breaks ties by the order of the nodes, so leave it none.
        edges *= 1 + 1e-6 * np.random.default_rng(0).random(len(edges))
        matrix = to_matrices(edges) if binary else to_matrices(edges)[::4, ::4]
    assert_equals_bctpy(matrix, 0.15, binary, directed=cohort == "eeg")


@given(seed=seeds, n=st.integers(6, 16))
def test_weighted_directed_assortativity_follows_the_formula(seed, n):
    kept = thresholded(random_matrix(seed, n, directed=True), 0.3)
    ends = np.array([(kept[i].sum(), kept[:, j].sum()) for i, j in np.argwhere(kept)])
    wanted = np.corrcoef(ends.ravel(), ends[:, ::-1].ravel())[0, 1]
    assert ours(kept, "assortativity", 1, False, True)[0]["assortativity"] == pytest.approx(wanted)
