"""The measures of one matrix, as we compute them and as bctpy does."""

import warnings

import numpy as np
from hypothesis import strategies as st

from netspectest.data.edge_index import EdgeIndex
from netspectest.measures import measure_curves, plan_measures

with warnings.catch_warnings():
    warnings.simplefilter("ignore", SyntaxWarning)
    import bct

seeds = st.integers(0, 2**32 - 1)


def random_matrix(seed, n, directed=False):
    """Signed weights with hubs, so that low densities leave some nodes alone."""
    rng = np.random.default_rng(seed)
    pull = rng.normal(size=n) / 2
    matrix = rng.normal(1, 1, (n, n)) + pull + pull[:, None]
    matrix = matrix if directed else matrix + matrix.T
    np.fill_diagonal(matrix, 0)
    return matrix


def ours(matrix, names, density, binary, directed=False, systems=None):
    index = EdgeIndex(len(matrix), directed)
    edges = index.to_edges(matrix[None])
    plan = plan_measures(names, density, binary, edges, index, seed=0, systems=systems)
    curves = measure_curves(edges, index, plan)
    network = dict(zip(plan.network, curves.network[0, 0], strict=True))
    return network, dict(zip(plan.node, curves.node[0, 0].T, strict=True))


def thresholded(matrix, density):
    return bct.threshold_proportional(np.maximum(matrix, 0), density)


def bct_measures(kept, binary, directed=False, systems=None):
    """Return the measures of the network and those of its nodes."""
    graph = (kept > 0).astype(float) if binary else kept
    n, simple = len(graph), binary and not directed
    with np.errstate(all="ignore"):
        lengths = bct.invert(graph)
        distances = bct.distance_bin(graph) if binary else bct.distance_wei(lengths)[0]
        if directed:
            clustering = bct.clustering_coef_bd if binary else bct.clustering_coef_wd
        else:
            clustering = bct.clustering_coef_bu if binary else bct.clustering_coef_wu
        # For directed binary graphs, efficiency_bin overlooks the neighbours that only send.
        efficiency = bct.efficiency_bin if simple else bct.efficiency_wei
        node = {
            "degree": bct.degrees_dir(kept)[2] if directed else bct.degrees_und(kept),
            "strength": bct.strengths_dir(kept) if directed else bct.strengths_und(kept),
            "efficiency": (1 / (distances + np.diag(np.full(n, np.inf)))).sum(axis=1) / (n - 1),
            "clustering": clustering(graph / graph.max()),
            "betweenness": bct.betweenness_bin(graph) if binary else bct.betweenness_wei(lengths),
        }
        network = {
            "strength": node["strength"].mean(),
            "efficiency": efficiency(graph),
            "local_efficiency": efficiency(graph, local=True).mean(),
            "clustering": node["clustering"].mean(),
            "path_length": bct.charpath(distances, include_infinite=False)[0],
        }
        if binary:
            network["assortativity"] = bct.assortativity_bin(graph, flag=int(directed))
        elif not directed:  # assortativity_wei raises on a directed graph
            network["assortativity"] = bct.assortativity_wei(graph)
        if systems is not None:
            node["participation"] = bct.participation_coef(graph, systems)
    if directed:
        node["in_degree"], node["out_degree"], _ = bct.degrees_dir(kept)
        node["in_strength"], node["out_strength"] = kept.sum(axis=0), kept.sum(axis=1)
    elif np.diff(np.linalg.eigvalsh(graph))[-1] > 1e-4:  # or else bctpy's is one of many
        node["eigenvector"] = bct.eigenvector_centrality_und(graph)
    return network, node
