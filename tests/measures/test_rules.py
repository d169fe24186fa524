"""The table, the densities, and the rules for ties, signs, gaps and what is undefined."""

import json
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

import netspectest as nst
from netspectest._core.edges import edge_count, to_matrices
from netspectest.measures import curve_areas, graph_measures, measure_curves, plan_measures
from netspectest.measures._densities import cut_weights
from netspectest.measures._plan import MEASURES
from tests.measures.oracles import bct, random_matrix, seeds, thresholded

NETWORK = list(MEASURES["network"])
NODE = [name for name in MEASURES["node"] if not name.startswith(("in_", "out_"))]
EVERY = [("network", NETWORK), ("node", NODE)]


def population(n=12, count=3, **options):
    directed = options.get("directed", False)
    return nst.Population([random_matrix(k, n, directed) for k in range(count)], **options)


def with_positive_edges(n, *counts):
    edges = np.zeros((len(counts), edge_count(n)))
    for row, count in zip(edges, counts, strict=True):
        row[:count] = np.arange(count) + 1
    return nst.Population(to_matrices(edges), {"subject": list("abc"[: len(counts)])})


def assert_same_tables(one, other, densities=(0.2, 0.4), binary=False, tables=EVERY):
    for per, names in tables:
        found, wanted = (
            graph_measures(p, names, densities, binary, per, rng=0) for p in (one, other)
        )
        pd.testing.assert_frame_equal(found, wanted)


def test_rows_run_over_networks_then_densities_then_nodes():
    pop = population(nodes=list("abcdefghijkl"), simulated=True)
    table = graph_measures(pop, ["strength", "degree"], [0.4, 0.2], per="node")
    assert list(table) == ["network", "density", "node", "strength", "degree"]
    wanted = [
        (k, density, name, row.sum(), np.count_nonzero(row))
        for k, matrix in enumerate(pop.to_numpy())
        for density in (0.2, 0.4)
        for name, row in zip(pop.nodes.index, thresholded(matrix, density), strict=True)
    ]
    pd.testing.assert_frame_equal(
        table, pd.DataFrame(wanted, columns=table.columns), check_dtype=False
    )
    attrs = json.loads(json.dumps(table.attrs))
    assert attrs["simulated"]
    assert (
        attrs["rules"].items() >= {"densities": [0.2, 0.4], "n_negative": 3, "seed": None}.items()
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("n", "counts", "densities", "rule"),
    [
        (21, [210, 105], np.arange(1, 11) / 20, "reachable"),
        (21, [210, 42], [0.05, 0.1, 0.15, 0.2], "reachable"),
        (21, [210, 41], [0.05, 0.1, 0.15], "reachable"),
        (21, [210, 8], [0.038], "sparsest"),
        (4, [6, 6], [0.1, 0.25, 0.45], "reachable"),  # of one, two and three edges
    ],
)
def test_default_densities_are_those_that_every_network_reaches(n, counts, densities, rule):
    table = graph_measures(with_positive_edges(n, *counts), "degree", per="node")
    assert table.attrs["rules"]["densities"] == tuple(densities)
    assert table.attrs["rules"]["density_rule"] == rule
    edges = table.groupby(["density", "network"])["degree"].sum().unstack() / 2
    assert edges[0].equals(edges[1])


@pytest.mark.filterwarnings("error")
def test_binary_networks_are_taken_as_they_are():
    graphs = [nx.gnm_random_graph(10, edges, seed=0) for edges in (9, 27, 0)]
    table = graph_measures(nst.Population(graphs), "efficiency")
    assert_allclose(table["density"], [0.2, 0.6, 0])
    assert_allclose(table["efficiency"], [nx.global_efficiency(graph) for graph in graphs])
    assert table.attrs["rules"]["density_rule"] == "own"


def test_a_density_that_is_missed_names_the_networks():
    with pytest.warns(nst.NetspectestWarning, match=r"positive for a density of 0.3 in network 1 "):
        table = graph_measures(with_positive_edges(21, 210, 42), "strength", [0.2, 0.3, 0.4])
    assert table.attrs["rules"]["too_sparse"] == ("network 1 (b)",)
    assert table["strength"][3:].nunique() == 1
    with pytest.warns(nst.NetspectestWarning, match="tie at the cut for a density of 0.1 in"):
        table = graph_measures(population().threshold(density=0.5), "strength", 0.1)
    assert len(table.attrs["rules"]["tied"]) == 3


@pytest.mark.parametrize("binary", [True, False])
@given(seed=seeds, n=st.integers(5, 20))
def test_ties_do_not_depend_on_the_order_of_the_nodes(binary, seed, n):
    rng = np.random.default_rng(seed)
    matrix, order = to_matrices(rng.integers(0, 4, edge_count(n))), rng.permutation(n)
    pop = nst.Population([matrix, matrix[np.ix_(order, order)]])
    names = [name for name in NODE if name != "participation"]
    values = graph_measures(pop, names, [0.1, 0.3], binary, "node")[names].to_numpy()
    before, after = values.reshape(2, 2, n, -1)
    assert_allclose(after, before[:, order], atol=1e-10)


@given(
    weights=st.lists(
        st.floats(-1e300, 1e300) | st.floats(0.5, 0.501) | st.sampled_from([0, 1, np.nan]),
        min_size=1,
        max_size=60,
    )
)
def test_cuts_keep_the_strongest_positive_edges_and_their_ties(weights):
    row, densities = np.array(weights, float), np.array([0.01, 0.1, 0.3, 0.5, 0.9, 1])
    cuts, kept, observed = cut_weights(row, densities)
    assert observed == np.isfinite(row).sum()
    falling = sorted(row[row > 0], reverse=True)
    for density, cut, count in zip(densities, cuts, kept, strict=True):
        strongest = falling[: int(density * observed + 0.5)]
        assert np.array_equal(row >= cut, np.isin(row, strongest))
        assert count == np.isin(row, strongest).sum()


def test_negative_weights_are_dropped():
    pop = population()
    assert_same_tables(pop, nst.Population(np.maximum(pop.to_numpy(), 0)), densities=(0.2, 1))


def test_a_missing_edge_is_absent_and_not_counted_in_the_density():
    matrix = np.abs(random_matrix(0, 10))
    matrix[0, 1:6] = matrix[1:6, 0] = np.nan  # which leaves 40 of the 45
    table = graph_measures(nst.Population([matrix]), "degree", 0.5, per="node")
    assert_allclose(table["degree"], bct.degrees_und(thresholded(np.nan_to_num(matrix), 20 / 45)))
    assert table.attrs["rules"]["n_missing"] == 1


def test_a_node_without_data_is_left_out_of_its_network():
    matrices, systems = population().to_numpy(), np.arange(12) % 3
    smaller = nst.Population(matrices[:, 1:, 1:], nodes={"system": systems[1:]})
    matrices[:, 0] = matrices[:, :, 0] = np.nan
    pop = nst.Population(matrices, nodes={"system": systems})
    assert_same_tables(pop, smaller, tables=EVERY[:1])
    found, wanted = (graph_measures(each, NODE, per="node") for each in (pop, smaller))
    assert found.loc[found["node"] == found["node"][0], NODE].isna().all(axis=None)
    assert_allclose(found.dropna()[NODE], wanted[NODE])


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize(
    ("graph", "undefined"),
    [
        (nx.empty_graph(6), {"path_length", "modularity", "assortativity", "small_world"}),
        (nx.complete_graph(6), {"assortativity"}),  # all degrees are equal
        (nx.star_graph(5), {"small_world"}),  # no graph of those degrees has a triangle
        (nx.path_graph(2), {"assortativity", "small_world"}),
    ],
)
def test_what_is_undefined_is_nan(graph, undefined, binary):
    pop = nst.Population([nx.to_numpy_array(graph) / 10])
    values = graph_measures(pop, NETWORK, binary=binary).iloc[0]
    assert set(values.index[values.isna()]) == undefined
    nodes = graph_measures(pop, NODE, binary=binary, per="node")
    assert set(nodes.columns[nodes.isna().any()]) == (set() if graph.edges else {"eigenvector"})


def test_a_network_without_data_has_no_measures():
    pop = nst.Population([random_matrix(0, 8), np.full((8, 8), np.nan)])
    table = graph_measures(pop, NETWORK, 0.5, rng=0).set_index("network")[NETWORK]
    assert table.notna().sum(axis=1).tolist() == [len(NETWORK), 0]


def test_sparse_storage_changes_nothing():
    matrices = np.maximum(population().to_numpy(), 0)
    assert_same_tables(
        nst.Population(list(map(sparse.csr_array, matrices))), nst.Population(matrices)
    )


def test_reversing_every_edge_swaps_in_and_out():
    pop = population(directed=True)
    reverse = nst.Population(pop.to_numpy(), directed="columns")
    names = ["in_degree", "out_degree", "in_strength", "out_strength", "betweenness", "clustering"]
    one, other = (graph_measures(each, names, 0.3, False, "node") for each in (pop, reverse))
    assert_allclose(one[names], other[[names[k] for k in (1, 0, 3, 2, 4, 5)]])
    assert_allclose(one["out_degree"][:12], (thresholded(pop.to_numpy()[0], 0.3) > 0).sum(axis=1))


def test_self_connections_are_ignored():
    pop = population(directed=True)
    looped = nst.Population(pop.to_numpy() + np.eye(12) * [[[9]], [[8]], [[7]]], directed=True)
    assert looped.edge_index.n_self_connections == 12
    assert_same_tables(looped, pop, tables=[("network", True), ("node", True)])


def test_chosen_edges_must_be_a_whole_subnetwork():
    pop, inside = population(), np.arange(12) < 6
    chosen = pop.select(edges=np.outer(inside, inside))
    assert_same_tables(chosen, pop.select(inside), tables=EVERY[:1])
    with pytest.raises(nst.InputError, match="36 of the 66 among their 12 nodes"):
        graph_measures(pop.select(between=(inside, ~inside)), True)


@pytest.mark.parametrize(
    ("pop", "options", "message"),
    [
        (population(), {"measures": "eficiency"}, "names among 'strength', .* not 'eficiency'"),
        (population(), {"measures": False}, "must be True, or names"),
        (population(), {"measures": []}, "measures is empty"),
        (population(), {"measures": "degree"}, "per='node'"),
        (population(), {"measures": "modularity", "per": "node"}, "per='network'"),
        (population(), {"measures": "in_degree", "per": "node"}, "needs directed.*'degree'"),
        (population(directed=True), {"measures": "small_world"}, "no standard definition"),
        (population(directed=True), {"measures": "eigenvector", "per": "node"}, "no standard"),
        (population(), {"per": "edge"}, "per must be one of"),
        (population(), {"binary": "no"}, "binary must be True or False"),
        (population(), {"densities": [5, 10]}, "from 0 to 1, not 5"),
        (population(), {"densities": [0, 0.1]}, "keeps no edge"),
        (population(), {"densities": [0.1, 0.1]}, "repeats 0.1"),
        (population().rank(), {}, "whose size is the edge's strength"),
        (with_positive_edges(6, 9, 0), {}, r"no weight is positive in network 1 \(b\)"),
        (np.ones((2, 3, 3)), {}, "takes a Population, not ndarray"),
    ],
)
def test_bad_input_is_refused(pop, options, message):
    with pytest.raises(nst.InputError, match=message):
        graph_measures(pop, **{"measures": True} | options)


def test_areas_are_trapezoids_or_the_single_value_and_nan_spreads():
    pop = population()
    edges, index = pop.to_edges(), pop.edge_index
    plan = plan_measures(
        ["modularity", "strength", "degree"], [0.1, 0.2, 0.4], True, edges, index, seed=0
    )
    assert (plan.network, plan.node) == (("modularity", "strength"), ("strength", "degree"))
    assert measure_curves(edges, index, plan).node.shape == (3, 3, 12, 2)
    curves = np.array([[1, 3, 5], [1, np.nan, 5]])
    assert_allclose(curve_areas(curves, plan), [0.1 * 2 + 0.2 * 4, np.nan])
    single = plan_measures(True, 0.3, True, edges, index, seed=0)
    assert_allclose(curve_areas(curves[:, 2:], single), [5, 5])


def test_progress_counts_the_networks():
    calls = []
    graph_measures(population(), "strength", progress=lambda *counts: calls.append(counts))
    assert calls == [(done, 3) for done in range(4)]


def test_planning_loads_no_compiler():
    code = (
        "import sys, netspectest as nst; from netspectest.measures import plan_measures; "
        "pop = nst.Population([[[0, 1], [1, 0]]]); "
        "plan_measures(True, None, True, pop.to_edges(), pop.edge_index, seed=0); "
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
