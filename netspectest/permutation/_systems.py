"""Each network's mean weight within and between the nodes' systems."""

import numpy as np
import pandas as pd
from scipy import sparse

from netspectest._core.edges import Array, edge_ends
from netspectest._core.threads import slices
from netspectest.population import Population


def system_means(population: Population) -> tuple[pd.DataFrame, Array]:
    """Return the pairs of systems, and a networks x pairs array of mean weights.

    A node with no system is in no pair. A missing edge stands at its mean over the other
    networks, so that which edges are missing cannot shift a pair; with none observed, the pair
    is missing too.
    """
    column = population.nodes.get("system", pd.Series([None] * population.n_nodes))
    codes, names = pd.factorize(column)
    low, high = np.sort([codes[ends] for ends in edge_ends(population.n_nodes)], axis=0)
    edges = population._edges()
    used = np.flatnonzero(low >= 0)
    keys, pair, sizes = np.unique(
        low[used] * len(names) + high[used], return_inverse=True, return_counts=True
    )
    first, second = np.divmod(keys, max(1, len(names)))
    table = pd.DataFrame({"system1": names[first], "system2": names[second], "n_edges": sizes})
    members = sparse.csr_array((np.ones(len(used)), (used, pair)), (edges.shape[1], len(keys)))
    sums, seen, known = np.zeros((3, len(edges), len(keys)))
    for chunk in slices(edges.shape[1] if len(keys) else 0, 2**20 // len(edges)):
        part = edges[:, chunk].astype(float)
        observed = ~np.isnan(part)
        counts = observed.sum(axis=0)
        typical = np.nansum(part, axis=0) / np.maximum(counts, 1)
        sums += np.where(observed, part, typical) @ members[chunk]
        seen += observed @ members[chunk]
        known += (counts > 0) @ members[chunk]
    return table, sums / np.where(seen > 0, known, np.nan)
