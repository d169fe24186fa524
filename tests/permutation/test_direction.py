"""`compare` on directed networks, and on chosen edges."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import netspectest as nst
from benchmarks import cohorts
from tests.bands import binomial_band
from tests.permutation.helpers import in_edge_order, noise, population, rejections, two_groups

QUICK = {"permutations": 199, "rng": 0, "n_jobs": 1, "progress": False}
NODES = {"name": list("ABCDEF"), "system": list("xxxyyy")}


def matrices(seed=0, shift=0.0, loops=False):
    """In group a, the edges from node A to D, E and F are higher."""
    stack = np.random.default_rng(seed).normal(size=(24, 6, 6))
    stack[:10, 0, 3:] += shift
    return stack if loops else stack * (1 - np.eye(6))


def compare(stack, directed=True, **options):
    nodes = pd.DataFrame(NODES).set_index("name")
    meta = two_groups(10, 14) | {"age": np.arange(24.0) % 7, "kin": np.arange(24) // 2}
    return nst.compare(nst.Population(stack, meta, nodes, directed=directed), **QUICK | options)


@pytest.mark.parametrize("loops", [False, True])
def test_t_is_scipys(loops):
    stack = matrices(loops=loops)
    kept = np.ones((6, 6), bool) if loops else ~np.eye(6, dtype=bool)
    expected = stats.ttest_ind(stack[:10, kept], stack[10:, kept]).statistic
    assert_allclose(in_edge_order(compare(stack))["statistic"], expected, atol=1e-4)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    st.integers(0, 99),
    st.sampled_from([{}, {"covariates": "age"}, {"family": "kin"}, {"focus": "local"}]),
)
def test_transposing_only_swaps_sources_and_targets(seed, options):
    stack = matrices(seed, 0.7)
    rows, columns = compare(stack, **options), compare(stack, "columns", **options)
    assert rows.pvalue == columns.pvalue
    swapped = columns.edges.sort_values(["node2", "node1"])
    tests = ["statistic", "pvalue", "fdr", "pvalue_tfnbs"]
    assert_allclose(in_edge_order(rows)[tests], swapped[tests], atol=1e-4)
    assert_allclose(rows.nodes.sort_index()["pvalue_out"], columns.nodes.sort_index()["pvalue_in"])
    assert_allclose(*(own.subnetworks["pvalue"] for own in (rows, columns)))


def test_the_tables_the_words_and_the_exports_keep_the_direction(tmp_path):
    result = compare(matrices(shift=3))
    assert set(map(tuple, result.significant("edges")[["node1", "node2"]].to_numpy())) == {
        ("A", end) for end in "DEF"
    }
    assert result.nodes.loc["A", "pvalue_out"] <= 0.05 < result.nodes.loc["A", "pvalue_in"]
    assert result.significant("systems")[["system1", "system2"]].to_numpy().tolist() == [["x", "y"]]
    assert "from x to y" in result.findings
    for graph in (result.subnetwork(), nx.read_graphml(result.to_graphml(tmp_path / "g.graphml"))):
        assert graph.has_edge("A", "D")
        assert not graph.has_edge("D", "A")


def test_one_pair_of_systems_is_only_a_part_of_the_network():
    stack = matrices()
    stack[:10, 0, 3:5] += 6
    result = compare(stack)
    assert len(result.significant("systems")) == 1
    assert result.findings.startswith("In part of the network")


def test_subnetworks_are_weakly_connected():
    stack = matrices()
    stack[:10, [0, 2], 1] += 4  # A to B and C to B: neither end can reach the other
    assert compare(stack, t_threshold=5).subnetworks[["n_nodes", "extent"]].to_numpy().tolist() == [
        [3, 2]
    ]


def test_edges_that_were_not_chosen_play_no_part():
    edges, pairs = noise(20), [(0, 1), (0, 5), (2, 3), (3, 7), (1, 2)]
    edges[:10] += 0.4
    chosen = population(edges, **two_groups(10, 10)).select(edges=pairs)
    others = ~(edges[:, :, None] == chosen.to_edges()[:, None]).all(axis=0).any(axis=1)
    edges[:10, others] += 50
    result, changed = (
        nst.compare(own, **QUICK)
        for own in (chosen, population(edges, **two_groups(10, 10)).select(edges=pairs))
    )
    assert (result.pvalue, result.warnings, result.missing_edges) == (changed.pvalue, (), 0)
    assert result.edges.equals(changed.edges)
    assert len(result.edges) == result.systems["n_edges"].sum() == 5


@pytest.mark.level
def test_the_level_on_real_directed_networks(data_dir):
    stack, found = cohorts.eeg()[1].to_numpy(), []
    for seed in range(300):
        drawn = np.random.default_rng(seed).permutation(stack)[:40]
        pop = nst.Population(drawn, two_groups(12, 28), directed=True)
        found.append(rejections(nst.compare(pop, **QUICK | {"permutations": 59, "rng": seed})))
    for name in found[0]:
        assert np.mean([own[name] for own in found]) <= binomial_band(300)[1], name
