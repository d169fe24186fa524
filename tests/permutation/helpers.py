import numpy as np

import netspectest as nst
from netspectest._core.edges import edge_count


def noise(count, n_nodes=8, seed=0):
    """Networks x edges, with a factor per network so that the edges are dependent."""
    rng = np.random.default_rng(seed)
    return rng.normal(size=(count, edge_count(n_nodes))) + 0.5 * rng.normal(size=(count, 1))


def population(edges, nodes=None, **meta):
    return nst.Population._from_edges(np.array(edges, float), meta, nodes)


def run(edges, meta, nodes=None, **options):
    defaults = {"permutations": 199, "rng": 0, "n_jobs": 1, "progress": False}
    return nst.compare(population(edges, nodes, **meta), **defaults | options)


def in_edge_order(result):
    return result.edges.sort_values(["node1", "node2"], ignore_index=True)


def two_groups(first, second):
    return {"group": ["a"] * first + ["b"] * second}
