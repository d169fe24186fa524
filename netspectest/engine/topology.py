"""Which nodes each column of scores joins, in the form that the kernels read."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from netspectest._core.edges import Array, edge_count, edge_index
from netspectest.data.edge_index import EdgeIndex
from netspectest.engine import kernels


class Topology:
    """The edges of an `EdgeIndex`, of which the `testable` ones count.

    An edge has two ends. In an undirected network an end is a node. In a directed one it is a
    node's outgoing or incoming side: all the outgoing sides come first.
    """

    def __init__(self, index: EdgeIndex, testable: Array) -> None:
        self.index, self.n_nodes = index, index.n_nodes
        self.runs = runs_of(index)
        self._incoming = self.n_nodes if index.directed else 0  # where the second ends start
        self.n_edges = max(1, int(np.count_nonzero(testable)))  # as in `degrees`
        self.degrees = self.node_sums(np.asarray(testable[None], np.float32))[0]
        self.degree_roots = np.sqrt(np.maximum(self.degrees, 1))

    def node_sums(self, rows: Array) -> Array:
        """Sum the edges at each end, for float32 rows of edges."""
        return kernels.node_sums(rows, self.runs, self.n_nodes, self._incoming)

    def node_members(self) -> Any:
        """Return the sparse edges x ends matrix that marks each edge's two ends."""
        first, second = self.index.ends
        ends = np.column_stack([first, second + self._incoming]).ravel()
        shape = (len(first), len(self.degrees))
        return sparse.csr_array((np.ones(len(ends)), ends, np.arange(0, len(ends) + 1, 2)), shape)

    def symmetrized(self, rows: Array) -> Array:
        """Return rows of edges as whole upper triangles, with 0 where there is no edge."""
        return rows if self.index.is_triangle else np.ascontiguousarray(rows @ self._to_triangle)

    @cached_property
    def _to_triangle(self) -> Any:
        low, high = np.sort(self.index.ends, axis=0)
        edges = np.flatnonzero(low < high)
        cells = edge_index(low[edges], high[edges], self.n_nodes)
        weights = np.full(len(edges), 0.5**0.5 if self.index.directed else 1, np.float32)
        return sparse.csr_array((weights, (edges, cells)), (len(low), edge_count(self.n_nodes)))


def runs_of(index: EdgeIndex) -> Array:
    """Cut the edges into runs that join one node to consecutive others, so that loops vectorise.

    Each row is a run's first column, its one node, the first of the others, and its length.
    """
    first, second = index.ends
    breaks = (np.diff(first) != 0) | (np.diff(second) != 1)
    starts = np.r_[0, np.flatnonzero(breaks) + 1]
    lengths = np.diff(starts, append=len(first))
    return np.column_stack([starts, first[starts], second[starts], lengths]).astype(np.int64)
