import numpy as np

import netspectest as nst
from netspectest._core.edges import edge_count
from netspectest.data.edge_index import EdgeIndex
from netspectest.data.population import from_edges
from netspectest.engine.topology import Topology


def noise(count, n_nodes=8, seed=0):
    """Networks x edges, with a factor per network so that the edges are dependent."""
    rng = np.random.default_rng(seed)
    return rng.normal(size=(count, edge_count(n_nodes))) + 0.5 * rng.normal(size=(count, 1))


def population(edges, nodes=None, **meta):
    return from_edges(np.array(edges, float), meta, nodes)


def run(edges, meta, nodes=None, **options):
    defaults = {"permutations": 199, "rng": 0, "n_jobs": 1, "progress": False}
    return nst.compare(population(edges, nodes, **meta), **defaults | options)


def in_edge_order(result):
    return result.edges.sort_values(["node1", "node2"], ignore_index=True)


def two_groups(first, second):
    return {"group": ["a"] * first + ["b"] * second}


def rejections(result):
    """Whether the verdict is significant, and whether any row of each table is, in any layer."""
    layers = list(result.results.values()) if isinstance(result, nst.LayersResult) else [result]
    tests = {}
    if layers[0].record.where:
        tests = {name: (name, "pvalue") for name in ("edges", "nodes", "subnetworks", "systems")}
        tests |= {"TFNBS": ("edges", "pvalue_tfnbs"), "FDR": ("edges", "fdr")}
    if layers[0].record.measures:
        tests |= {name: (name, "pvalue") for name in ("measures", "node_measures")}
    found = {"verdict": result.pvalue <= result.alpha}
    if len(layers) > 1:
        found["any layer"] = any(own.pvalue <= own.alpha for own in layers)
    for name, test in tests.items():
        found[name] = any(len(own.significant(*test)) for own in layers)
    return found


def complete(n_nodes):
    return Topology(EdgeIndex(n_nodes), np.ones(edge_count(n_nodes), bool))
