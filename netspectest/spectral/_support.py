"""The pairs of nodes that a vector of edges covers: all of them, or those seen in sparse input."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from netspectest._core.edges import Array, edge_count, edge_ends, ends_of, node_count

_STRIP = 96  # middle nodes j per matrix product; strips skip the zeros below the diagonal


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
        upper = self._upper(values)
        return upper + upper.T

    def dense(self, values: Array) -> Array:
        """Return the symmetric matrix with a zero diagonal, as an array."""
        matrix = self.matrix(values)
        return np.asarray(matrix if self.index is None else matrix.toarray())

    def antisymmetric(self, values: Array) -> Array:
        """Return the array that has `values` above its diagonal, and their negatives below."""
        upper = self._upper(values)
        return np.asarray(upper - upper.T)

    def edges(self, matrix: Array) -> Array:
        """Return the entries of an n x n array that the support covers."""
        where = _above_diagonal(self.n_nodes) if self.index is None else self.ends
        return np.asarray(matrix[where])

    def node_sums(self, values: Array) -> Array:
        """Return the sum of `values` over each node's edges."""
        if self.index is not None:
            return np.asarray(
                sum(np.bincount(end, values, self.n_nodes) for end in self.ends), float
            )
        upper = self._upper(values.astype(np.result_type(values, np.float32), copy=False))
        ones = np.ones(self.n_nodes, upper.dtype)
        return np.asarray(upper @ ones + ones @ upper, np.float64)

    def trace_cubed(self, values: Array) -> float:
        """Return Tr(M^3): 6 times the sum of M_ij M_jk M_ik over the triangles i < j < k."""
        if self.index is not None:
            from netspectest.spectral._kernels import triangle_sum

            # The square of a sparse matrix can be nearly full, so it is never formed.
            return 6 * float(triangle_sum(self._starts, self.ends[1], values.astype(np.float64)))
        upper, total = self._upper(values), 0.0
        for start in range(0, self.n_nodes, _STRIP):
            stop = start + _STRIP
            closing = upper[:stop, start:] @ upper[start:stop, start:].T
            total += float(np.vdot(closing, upper[:stop, start:stop]))
        return 6 * total

    def _upper(self, values: Array) -> Any:
        shape = (self.n_nodes, self.n_nodes)
        if self.index is not None:
            from scipy import sparse

            return sparse.csr_array((values, self.ends[1], self._starts), shape)
        upper = np.zeros(shape, values.dtype)
        upper[_above_diagonal(self.n_nodes)] = values
        return upper

    @cached_property
    def _starts(self) -> Array:
        """Where each node's edges to higher nodes begin, as in a CSR matrix."""
        return np.searchsorted(self.ends[0], np.arange(self.n_nodes + 1))


@lru_cache(maxsize=4)
def _above_diagonal(n_nodes: int) -> Array:
    return ~np.tri(n_nodes, dtype=bool)
