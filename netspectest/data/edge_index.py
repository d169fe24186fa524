"""`EdgeIndex`: the one place that says which nodes a column of edges joins."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netspectest._core import edges as triangle
from netspectest._core.edges import Array


@dataclass(frozen=True, eq=False)
class EdgeIndex:
    """The edges of a network, in order of their first node and then of their second.

    An undirected edge has ``first < second``. A directed one runs from its first node to its
    second, which may be the same node.

    Attributes
    ----------
    n_nodes : int
    directed : bool
    cells : array of int, optional
        Each edge as ``first * n_nodes + second``, rising. None stands for every pair of distinct
        nodes, which a large sparse network could not afford to list.
    """

    n_nodes: int
    directed: bool = False
    cells: Array | None = None

    def __len__(self) -> int:
        if self.cells is not None:
            return len(self.cells)
        return triangle.edge_count(self.n_nodes) * (2 if self.directed else 1)

    @property
    def is_triangle(self) -> bool:
        """Whether the edges are all the pairs of `numpy.triu_indices`, and undirected."""
        return self.cells is None and not self.directed

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """The first and the second node of every edge."""
        if self.is_triangle:
            return triangle.edge_ends(self.n_nodes)
        cells = self.cells
        if cells is None:
            cells = np.flatnonzero(~np.eye(self.n_nodes, dtype=bool))
        first, second = np.divmod(cells, self.n_nodes)
        return first, second

    @cached_property
    def _cells(self) -> Array:
        return np.asarray(self.ends[0] * self.n_nodes + self.ends[1])

    def subset(self, keep: Array) -> EdgeIndex:
        """Return the index of the edges that a mask marks."""
        return self if keep.all() else EdgeIndex(self.n_nodes, self.directed, self._cells[keep])

    def positions(self, first: Array, second: Array) -> Array:
        """Return the column of the edge between each two nodes, or -1 if there is none."""
        if not self.directed:
            first, second = np.minimum(first, second), np.maximum(first, second)
        wanted = np.asarray(first, np.int64) * self.n_nodes + second
        found = np.minimum(np.searchsorted(self._cells, wanted), len(self) - 1)
        return np.where((self._cells[found] == wanted) & (first >= 0) & (second >= 0), found, -1)

    def to_matrices(self, edges: Array, dtype: Any = None, fill: float = 0) -> Array:
        """Return (..., edges) as (..., n, n) matrices, with `fill` wherever there is no edge."""
        if self.is_triangle and fill == 0:
            return triangle.to_matrices(edges, dtype)
        shape = (*edges.shape[:-1], self.n_nodes, self.n_nodes)
        matrices = np.full(shape, fill, dtype or edges.dtype)
        first, second = self.ends
        matrices[..., first, second] = edges
        if not self.directed:
            matrices[..., second, first] = edges
        return matrices

    def to_edges(self, matrices: Array) -> Array:
        """Return the edges of (..., n, n) matrices as (..., edges)."""
        flat = matrices.reshape(*matrices.shape[:-2], self.n_nodes**2)
        return np.asarray(np.take(flat, self._cells, axis=-1))
