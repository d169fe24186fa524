"""Arrays with one row of edges per network, dense or CSR."""

import sys
from typing import Any

import numpy as np

from netspectest._core.edges import Array, edge_count, edge_index, ends_of


def is_sparse(value: object) -> bool:
    """Tell a scipy.sparse matrix, without importing scipy."""
    sparse = sys.modules.get("scipy.sparse")
    return bool(sparse and sparse.issparse(value))


def stack_rows(blocks: list[Any]) -> Any:
    """Stack blocks of rows, which stay sparse if they all are."""
    if len(blocks) == 1:
        return blocks[0]
    if all(map(is_sparse, blocks)):
        from scipy import sparse

        return sparse.vstack(blocks, format="csr")
    return np.concatenate([block.toarray() if is_sparse(block) else block for block in blocks])


def stored_values(values: Any) -> Array:
    """Return every edge, or only the nonzero ones if the rows are sparse."""
    return np.asarray(values.data if is_sparse(values) else values)


def split_rows(values: Any) -> list[Array]:
    """Return each row's `stored_values`."""
    return list(np.split(values.data, values.indptr[1:-1]) if is_sparse(values) else values)


def is_binary(values: Any) -> bool:
    """Tell whether every observed edge is 0 or 1."""
    return all(((row == 0) | (row == 1) | np.isnan(row)).all() for row in split_rows(values))


def take_nodes(values: Any, nodes: Array, n_nodes: int) -> Any:
    """Return CSR rows of a whole triangle on some rising `nodes`, without listing every edge."""
    entries = values.tocoo()
    renumbered = np.full(n_nodes, -1)
    renumbered[nodes] = np.arange(len(nodes))
    low, high = (renumbered[end] for end in ends_of(entries.col, n_nodes))
    keep = (low >= 0) & (high >= 0)
    places = (entries.row[keep], edge_index(low[keep], high[keep], len(nodes)))
    return type(values)((entries.data[keep], places), (values.shape[0], edge_count(len(nodes))))


def reorder_nodes(values: Any, order: Array) -> Any:
    """Return the rows with node ``order[k]`` in position k."""
    n_nodes, sparse = len(order), is_sparse(values)
    if np.array_equal(order, np.arange(n_nodes)):
        return values
    low, high = ends_of(values.indices if sparse else np.arange(values.shape[1]), n_nodes)
    moved = np.argsort(order) if sparse else order
    low, high = moved[low], moved[high]
    index = edge_index(np.minimum(low, high), np.maximum(low, high), n_nodes)
    if sparse:
        return type(values)((values.data, index, values.indptr), values.shape).sorted_indices()
    return values[:, index]
