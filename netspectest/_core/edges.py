"""Between symmetric matrices and vectors of edges.

Edges are the pairs i < j in the order of `numpy.triu_indices`: 01, 02, 03, 12, 13, 23.
"""

import math
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def edge_count(n_nodes: int) -> int:
    """Return the number of pairs of nodes."""
    return n_nodes * (n_nodes - 1) // 2


def node_count(n_edges: int) -> int:
    """Invert `edge_count`, rounding down."""
    return (1 + math.isqrt(1 + 8 * n_edges)) // 2


@lru_cache(maxsize=4)
def edge_ends(n_nodes: int) -> tuple[Array, Array]:
    """Return the two nodes of every edge, as shared read-only arrays."""
    rows, columns = np.triu_indices(n_nodes, 1)
    rows.flags.writeable = columns.flags.writeable = False
    return rows, columns


def edge_index(low: Array, high: Array, n_nodes: int) -> Array:
    """Return the position of each edge between nodes ``low < high``."""
    low = np.asarray(low, np.int64)
    return np.asarray(low * (2 * n_nodes - low - 1) // 2 + high - low - 1)


def ends_of(index: Array, n_nodes: int) -> tuple[Array, Array]:
    """Invert `edge_index` without listing every edge, for large sparse networks."""
    nodes = np.arange(n_nodes)
    starts = edge_index(nodes, nodes + 1, n_nodes)
    low = np.searchsorted(starts, index, side="right") - 1
    return low, index - starts[low] + low + 1


def to_edges(matrices: Array) -> Array:
    """Return the upper triangles of (..., n, n) matrices as (..., edges)."""
    n_nodes = matrices.shape[-1]
    rows, columns = edge_ends(n_nodes)
    flat = matrices.reshape(*matrices.shape[:-2], n_nodes * n_nodes)
    return np.asarray(np.take(flat, rows * n_nodes + columns, axis=-1))


def to_matrices(edges: Array, dtype: Any = None) -> Array:
    """Return (..., edges) as symmetric (..., n, n) matrices with a zero diagonal."""
    n_nodes = node_count(edges.shape[-1])
    matrices = np.zeros((*edges.shape[:-1], n_nodes, n_nodes), dtype or edges.dtype)
    if edges.size < 200 * n_nodes:  # too little work to pay for a loop over the nodes
        rows, columns = edge_ends(n_nodes)
        matrices[..., rows, columns] = matrices[..., columns, rows] = edges
        return matrices
    start = 0
    for node in range(n_nodes - 1):
        stop = start + n_nodes - 1 - node
        matrices[..., node, node + 1 :] = matrices[..., node + 1 :, node] = edges[..., start:stop]
        start = stop
    return matrices
