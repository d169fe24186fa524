"""The pairs of nodes that a vector of edges covers: all of them, or those seen in sparse input."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netspectest._core.edges import Array, edge_count, edge_ends, ends_of, node_count, to_matrices


@dataclass(frozen=True, eq=False)
class Support:
    """The edges in play. Every other pair is 0 in every network, and so is 0 in Z.

    The formulas work on vectors over the support, so dense and sparse networks share them.
    """

    n_nodes: int
    index: Array | None = None  # sorted positions among all pairs; None for every pair

    @classmethod
    def of(cls, values: Any) -> Support:
        """Return the support of a networks x edges array, dense or CSR."""
        n_nodes = node_count(values.shape[1])
        if isinstance(values, np.ndarray):
            return cls(n_nodes)
        index = np.sort(values.indices)
        return cls(n_nodes, index[np.diff(index, prepend=-1) > 0])

    def __len__(self) -> int:
        return edge_count(self.n_nodes) if self.index is None else len(self.index)

    @property
    def n_outside(self) -> int:
        """The number of pairs that are not covered."""
        return edge_count(self.n_nodes) - len(self)

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """The lower and the higher node of each edge."""
        return edge_ends(self.n_nodes) if self.index is None else ends_of(self.index, self.n_nodes)

    def narrow(self, values: Any) -> Any:
        """Return a networks x edges array with the covered columns only."""
        if self.index is None:
            return values
        columns = np.searchsorted(self.index, values.indices)
        return type(values)((values.data, columns, values.indptr), (values.shape[0], len(self)))

    def matrix(self, values: Array) -> Any:
        """Return the symmetric matrix with a zero diagonal: sparse, if the support is."""
        if self.index is None:
            return to_matrices(values)
        from scipy import sparse

        upper = sparse.csr_array((values, self.ends[1], self._starts), (self.n_nodes,) * 2)
        return (upper + upper.T).tocsr()

    def dense(self, values: Array) -> Array:
        """Return the symmetric matrix with a zero diagonal, as an array."""
        return np.asarray(
            to_matrices(values) if self.index is None else self.matrix(values).toarray()
        )

    def node_sums(self, values: Array) -> Array:
        """Return the sum of `values` over each node's edges."""
        sums = np.bincount(self.ends[1], values, self.n_nodes).astype(np.float64, copy=False)
        leading = np.flatnonzero(np.diff(self._starts))
        sums[leading] += np.add.reduceat(values, self._starts[leading], dtype=np.float64)
        return sums

    def trace_cubed(self, values: Array) -> float:
        """Return Tr(M^3), which is 6 times the sum over triangles of their edges' product."""
        if self.index is None:
            matrix = to_matrices(values)
            return float(np.vdot(matrix @ matrix.T, matrix))
        from netspectest.spectral._kernels import triangle_sum

        # The square of a sparse matrix can be nearly full, so it is never formed.
        return 6 * float(triangle_sum(self._starts, self.ends[1], values.astype(np.float64)))

    @cached_property
    def _starts(self) -> Array:
        """Where each node's edges to higher nodes begin, as in a CSR matrix."""
        return np.searchsorted(self.ends[0], np.arange(self.n_nodes + 1))
