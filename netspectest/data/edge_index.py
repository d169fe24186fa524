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

    @property
    def has_all_pairs(self) -> bool:
        """Whether every two distinct nodes have their edge, so that no edges were chosen."""
        n_pairs = len(EdgeIndex(self.n_nodes, self.directed))
        return len(self) - self.n_self_connections == n_pairs

    @property
    def n_self_connections(self) -> int:
        """The number of edges from a node to itself."""
        return 0 if self.cells is None else int(np.count_nonzero(self.ends[0] == self.ends[1]))

    def equals(self, other: EdgeIndex) -> bool:
        """Tell whether two indexes have the same edges."""
        if (self.n_nodes, self.directed, len(self)) != (other.n_nodes, other.directed, len(other)):
            return False
        unlisted = self.cells is None and other.cells is None
        return unlisted or np.array_equal(self._cells, other._cells)

    def simplified(self) -> EdgeIndex:
        """Return the same edges, without their list if they are simply all the pairs."""
        if self.cells is not None and self.has_all_pairs and not self.n_self_connections:
            return EdgeIndex(self.n_nodes, self.directed)
        return self

    def on_nodes(self, nodes: Array) -> tuple[EdgeIndex, Array]:
        """Return the edges among some nodes, and the column that each has here.

        Node k of the new index is node ``nodes[k]`` of this one, so `nodes` can also reorder.
        """
        renumbered = np.full(self.n_nodes, -1)
        renumbered[nodes] = np.arange(len(nodes))
        first, second = renumbered[self.ends[0]], renumbered[self.ends[1]]
        columns = np.flatnonzero((first >= 0) & (second >= 0))
        first, second = first[columns], second[columns]
        if not self.directed:
            first, second = np.minimum(first, second), np.maximum(first, second)
        cells = first * len(nodes) + second
        order = np.argsort(cells, kind="stable")
        return EdgeIndex(len(nodes), self.directed, cells[order]).simplified(), columns[order]
