"""The speed of graph measures against bctpy, SciPy, igraph and rustworkx, and their modularity.

Usage: python -m benchmarks.measures_speed [binary] [weighted] [modularity] [scale]

The networks are ABIDE's, of 200 nodes, if NETSPECTEST_DATA names a folder that holds them, and are
otherwise simulated. Each is measured at ten densities. Times are of the CPU, on one thread, and the
least of three tries. Ours start from the edges and so include the thresholds, while each peer is
handed its graphs ready made. Every peer's values are checked against ours.
"""

import os
import sys
import time
from functools import partial
from pathlib import Path

import bct
import igraph
import networkx as nx
import numpy as np
import rustworkx
from scipy.sparse import csgraph, csr_array
from threadpoolctl import threadpool_limits

from netspectest.data.edge_index import EdgeIndex
from netspectest.measures import measure_curves, plan_measures

N_NODES = 200
INDEX = EdgeIndex(N_NODES)
DENSITIES = np.arange(1, 11) / 20


def networks(count):
    """Return (count, edges), and say where they come from."""
    path = Path(os.environ.get("NETSPECTEST_DATA", "")) / "cohorts" / "abide.npz"
    if path.exists():
        edges = np.load(path)["edges"]
        edges = edges[~np.isnan(edges).any(axis=1)][:count].astype(float)
        print("ABIDE networks")
        # They are stored in half precision, and bctpy would break the ties by the nodes' order.
        return edges * (1 + 1e-6 * np.random.default_rng(0).random(edges.shape))
    print("Simulated networks")
    rng = np.random.default_rng(0)
    loadings = rng.normal(0.3, 1, (10, N_NODES)) / 2
    series = (
        rng.normal(size=(150, 10)) @ loadings + rng.normal(size=(150, N_NODES))
        for _ in range(count)
    )
    return np.array([INDEX.to_edges(np.corrcoef(each, rowvar=False)) for each in series])


def graphs_of(edges, binary):
    matrices = INDEX.to_matrices(np.maximum(edges, 0))
    kept = [bct.threshold_proportional(m, d) for m in matrices for d in DENSITIES]
    return [(m > 0).astype(float) for m in kept] if binary else kept


def timed(function, tries):
    seconds = []
    for _ in range(tries):
        start = time.process_time()
        values = function()
        seconds.append(time.process_time() - start)
    return min(seconds), values


def ours(edges, names, binary, per="network"):
    plan = plan_measures(names, DENSITIES, binary, edges, INDEX, seed=0, per=per)
    measure_curves(edges[:1], INDEX, plan)  # compiles
    seconds, curves = timed(partial(measure_curves, edges, INDEX, plan), 3)
    return seconds, getattr(curves, per)


def theirs(function, graphs, wanted):
    seconds, values = timed(lambda: [function(graph) for graph in graphs], 3)
    np.testing.assert_allclose(np.ravel(values), wanted.ravel(), rtol=1e-8, atol=1e-8)
    return seconds


def show(name, mine, peer, seconds, count):
    print(
        f"  {name:<18} {1e3 * mine / count:6.1f} ms   {peer:<26} {1e3 * seconds / count:7.1f} ms"
        f"   {seconds / mine:5.1f} times"
    )


def binary(edges):
    print("Binary measures, for each network")
    graphs, total = graphs_of(edges, True), 0
    peers = {
        "efficiency": bct.efficiency_bin,
        "clustering": lambda graph: bct.clustering_coef_bu(graph).mean(),
        "local_efficiency": lambda graph: bct.efficiency_bin(graph, local=True).mean(),
    }
    for name, function in peers.items():
        mine, values = ours(edges, name, True)
        seconds = theirs(function, graphs, values)
        total += seconds
        show(name, mine, "bctpy", seconds, len(edges))
    show("all three", ours(edges, list(peers), True)[0], "bctpy", total, len(edges))


def weighted(edges):
    print("Weighted measures, for each network")
    lengths = [bct.invert(graph) for graph in graphs_of(edges, False)]
    sparse = [csr_array(each) for each in lengths]
    igraphs = [igraph.Graph.Weighted_Adjacency(each, mode="undirected") for each in lengths]
    rusts = [rustworkx.PyGraph.from_adjacency_matrix(each) for each in lengths]

    def efficiency(find, graph):
        distances = np.array(find(graph))
        np.fill_diagonal(distances, np.inf)
        return (1 / distances).sum() / (N_NODES * (N_NODES - 1))

    one_thread = {"weight_fn": float, "parallel_threshold": N_NODES + 1}
    mine, values = ours(edges, "efficiency", False)
    for peer, find, graphs in [
        ("SciPy, Floyd-Warshall", csgraph.floyd_warshall, sparse),
        ("SciPy, Dijkstra", csgraph.dijkstra, sparse),
        ("igraph", lambda graph: graph.distances(weights="weight"), igraphs),
        ("rustworkx", partial(rustworkx.graph_floyd_warshall_numpy, **one_thread), rusts),
    ]:
        show("distances", mine, peer, theirs(partial(efficiency, find), graphs, values), len(edges))
    # SciPy has no betweenness, and that of rustworkx takes no weights.
    mine, values = ours(edges, "betweenness", False, "node")
    seconds = theirs(lambda graph: graph.betweenness(weights="weight"), igraphs, values / 2)
    show("betweenness", mine, "igraph", seconds, len(edges))


def modularity(edges):
    print("Our modularity minus that of one run of each peer's Louvain")
    for is_binary in (True, False):
        mine = ours(edges, "modularity", is_binary)[1].ravel()
        found = {"bctpy": [], "networkx": []}
        for seed, matrix in enumerate(graphs_of(edges, is_binary)):
            graph = nx.from_numpy_array(matrix)
            modules = nx.community.louvain_communities(graph, seed=seed)
            found["networkx"].append(nx.community.modularity(graph, modules))
            found["bctpy"].append(bct.community_louvain(matrix, seed=seed)[1])
        for peer, values in found.items():
            lead = mine - values
            print(
                f"  binary={is_binary!s:<5} {peer:<8} mean {lead.mean():+.4f}, least "
                f"{lead.min():+.4f}, as high in {np.sum(lead > -1e-9)} of {len(lead)} graphs"
            )


def scale(edges):
    print("The default measures of both tables, on every core")
    small = EdgeIndex(100)
    corners = small.to_edges(INDEX.to_matrices(np.abs(edges))[:, :100, :100])
    for rows, index, count in [(edges, INDEX, 500), (corners, small, 2 * 999)]:
        rows = rows[np.arange(count) % len(rows)]
        for is_binary in (True, False):
            plan = plan_measures(True, DENSITIES, is_binary, rows, index, seed=0)
            measure_curves(rows[:1], index, plan)
            start = time.perf_counter()
            seconds, _ = timed(partial(measure_curves, rows, index, plan, jobs=os.cpu_count()), 1)
            print(
                f"  {count:,} networks of {index.n_nodes} nodes, binary={is_binary!s:<5} "
                f"{time.perf_counter() - start:5.1f} s elapsed, {seconds:5.1f} s of CPU"
            )


def main():
    parts = {"binary": binary, "weighted": weighted, "modularity": modularity, "scale": scale}
    edges = networks(500)
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name](edges if name == "scale" else edges[:: len(edges) // 5])


if __name__ == "__main__":
    main()
