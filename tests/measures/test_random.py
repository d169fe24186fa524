"""Modularity and small-worldness, which draw random numbers."""

import collections
import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import netspectest as nst
from netspectest._core.edges import to_matrices
from netspectest.measures import _random, graph_measures
from tests.measures.oracles import bct, ours, random_matrix, seeds, thresholded


@pytest.mark.parametrize("directed", [False, True])
@given(seed=seeds, n=st.integers(6, 40), density=st.sampled_from([0.05, 0.2, 0.6]))
def test_modularity_is_that_of_the_modules_found(directed, seed, n, density):
    kept = thresholded(random_matrix(seed, n, directed), density)
    quality, modules = _random.louvain(kept, 2, np.uint64(seed))
    graph = nx.from_numpy_array(kept, create_using=nx.DiGraph if directed else nx.Graph)
    parts = [set(np.flatnonzero(modules == module)) for module in set(modules)]
    assert quality == pytest.approx(nx.community.modularity(graph, parts), abs=1e-12)


def test_the_karate_club_reaches_its_known_optimum():
    matrix = nx.to_numpy_array(nx.karate_club_graph(), weight=None)
    assert ours(matrix, "modularity", 1, True)[0]["modularity"] == pytest.approx(0.41979, abs=1e-5)


def assert_as_high_as_peers(matrices, binary):
    leads = []
    for seed, (matrix, density) in enumerate(itertools.product(matrices, [0.1, 0.3])):
        kept = thresholded(matrix, density)
        kept = (kept > 0).astype(float) if binary else kept
        graph = nx.from_numpy_array(kept)
        modules = nx.community.louvain_communities(graph, seed=seed)
        peers = bct.community_louvain(kept, seed=seed)[1], nx.community.modularity(graph, modules)
        leads.append(ours(kept, "modularity", 1, binary)[0]["modularity"] - np.array(peers))
    assert (np.mean(leads, axis=0) > 0).all()
    assert (np.median(leads, axis=0) > -1e-12).all()


@pytest.mark.parametrize("binary", [True, False])
def test_modularity_is_as_high_as_the_peers(binary):
    assert_as_high_as_peers([random_matrix(seed, 50) for seed in range(6)], binary)


def test_modularity_is_as_high_as_the_peers_on_real_networks(data_dir):
    edges = np.load(data_dir / "cohorts" / "abide.npz")["edges"][:4].astype(float)
    assert_as_high_as_peers(to_matrices(np.nan_to_num(edges)), binary=True)


def test_participation_is_among_the_modules_found_unless_nodes_have_systems():
    matrix = nx.to_numpy_array(nx.ring_of_cliques(4, 5))

    def measured(systems):
        pop = nst.Population([matrix], nodes=systems and {"system": systems})
        table = graph_measures(pop, "participation", per="node", rng=0)
        return table["participation"], table.attrs["rules"]["modules"]

    for systems, wanted, rule in [
        (None, np.arange(20) // 5, "louvain"),
        (["a"] * 20, np.arange(20) // 5, "louvain"),
        (["a", "b", None, None] * 5, [0, 1, 2, 2] * 5, "systems"),
    ]:
        found, modules = measured(systems)
        assert_allclose(found, bct.participation_coef(matrix, wanted), atol=1e-12)
        assert modules == rule


def test_rewiring_draws_every_graph_of_those_degrees_equally_often():
    first, second = np.array([[0, 0, 0, 1, 2], [1, 2, 3, 4, 5]])
    degrees = np.bincount([*first, *second])
    pairs = itertools.combinations(range(6), 2)
    graphs = [
        edges
        for edges in itertools.combinations(pairs, 5)
        if np.array_equal(np.bincount(np.ravel(edges), minlength=6), degrees)
    ]
    drawn = collections.Counter()
    for seed in np.random.SeedSequence(0).generate_state(3000, np.uint64):
        _random.rewire(first, second, 6, 50, seed)
        drawn[tuple(sorted(map(tuple, np.sort([first, second], axis=0).T.tolist())))] += 1
    assert set(drawn) == set(graphs)
    assert stats.chisquare(list(drawn.values())).pvalue > 1e-4


@pytest.mark.parametrize("binary", [True, False])
def test_small_worldness_equals_that_against_bctpy_s_random_networks(binary):
    matrix = nx.to_numpy_array(nx.watts_strogatz_graph(30, 6, 0.1, seed=0))
    if not binary:
        matrix *= to_matrices(np.random.default_rng(0).uniform(0.2, 1, 435))

    def ratio_parts(graph):
        distances = bct.distance_wei(bct.invert(graph))[0]
        return bct.clustering_coef_wu(graph).mean(), bct.charpath(distances, False, False)[0]

    own = ratio_parts(matrix)
    random = np.array([ratio_parts(bct.randmio_und(matrix, 4, seed=k)[0]) for k in range(30)])
    wanted = (own[0] / random[:, 0].mean()) / (own[1] / random[:, 1].mean())
    pop = nst.Population([matrix])
    found = [graph_measures(pop, "small_world", 1, binary, rng=k).iloc[0, -1] for k in range(10)]
    spread = np.std(np.log(random[:, 0] / random[:, 1]), ddof=1)
    error = spread * np.sqrt(1 / 30 + 1 / (10 * 20))
    assert abs(np.log(np.mean(found) / wanted)) < 4 * error < np.log(wanted) / 3


@pytest.mark.parametrize("binary", [True, False])
def test_a_network_s_values_depend_on_it_and_the_seed_alone(binary):
    pop = nst.Population([random_matrix(seed, 40) for seed in range(5)])
    names = ["modularity", "small_world"]

    def values(networks, names=names, densities=(0.1, 0.2), **options):
        table = graph_measures(networks, names, densities, binary, **{"rng": 1} | options)
        return table[names].to_numpy().reshape(len(networks), len(densities), -1)

    whole = values(pop, n_jobs=1)
    assert np.array_equal(values(pop, n_jobs=3), whole)
    assert np.array_equal(values(pop[[4, 2, 2]]), whole[[4, 2, 2]])
    assert np.array_equal(values(pop, names[1:], [0.2]), whole[:, 1:, 1:])
    assert (values(pop, rng=2) != whole).any(axis=(0, 1)).all()


def test_the_recorded_seed_repeats_a_run():
    pop = nst.Population([random_matrix(0, 30)])
    table = graph_measures(pop, "small_world", 0.2)
    again = graph_measures(pop, "small_world", 0.2, rng=table.attrs["rules"]["seed"])
    pd.testing.assert_frame_equal(table, again, check_exact=True)
