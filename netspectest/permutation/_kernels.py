"""The loops over edges that numpy cannot vectorise. Each takes one labelling per row."""

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.jit import kernel


@kernel
def node_sums(edges: Array, n_nodes: int) -> Array:
    """Sum each node's edges."""
    sums = np.zeros((len(edges), n_nodes), np.float32)
    for row in range(len(edges)):
        start = 0
        for node in range(n_nodes - 1):
            later = sums[row, node + 1 :]
            own = edges[row, start : start + len(later)]
            total = np.float32(0)
            for k in range(len(later)):
                total += own[k]
                later[k] += own[k]
            sums[row, node] += total
            start += len(later)
    return sums


@kernel
def fill(edges: Array, matrices: Array, mirror: bool) -> None:
    """Write the edges above each matrix's diagonal, and below it too if `mirror`."""
    n_nodes = matrices.shape[1]
    for row in range(len(edges)):
        matrix = matrices[row]
        start = 0
        for node in range(n_nodes - 1):
            later = matrix[node, node + 1 :]
            own = edges[row, start : start + len(later)]
            for k in range(len(later)):
                later[k] = own[k]
            start += len(later)
        if mirror:
            for node in range(1, n_nodes):
                for other in range(node):
                    matrix[node, other] = matrix[other, node]


@kernel
def inner(first: Array, second: Array, top: int, left: int) -> Array:
    """Sum the products of each matrix in `first` with the part of `second` at (top, left)."""
    totals = np.zeros(len(first))
    for row in range(len(first)):
        for line in range(first.shape[1]):
            ours, theirs = first[row, line], second[row, top + line, left:]
            total = np.float32(0)
            for k in range(len(ours)):
                total += ours[k] * theirs[k]
            totals[row] += total
    return totals


@kernel
def _root(parents: Array, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@kernel
def largest_subnetworks(
    squares: Array, cuts: Array, df: Array, rank: int, floor: float, n_nodes: int
) -> Array:
    """Return the largest extent and intensity among the connected sets of edges above `cuts`."""
    largest = np.zeros((len(squares), 2))
    parents = np.empty(n_nodes, np.int64)
    sizes = np.empty((n_nodes, 2))
    for row in range(len(squares)):
        for node in range(n_nodes):
            parents[node], sizes[node, 0], sizes[node, 1] = node, 0, 0
        start = 0
        for node in range(n_nodes - 1):
            stop = start + n_nodes - 1 - node
            own, limits, dfs = squares[row, start:stop], cuts[start:stop], df[start:stop]
            start = stop
            for k in range(len(own)):
                if own[k] <= limits[k]:
                    continue
                ours, theirs = _root(parents, node), _root(parents, node + 1 + k)
                if ours != theirs:
                    parents[theirs] = ours
                    sizes[ours, 0] += sizes[theirs, 0]
                    sizes[ours, 1] += sizes[theirs, 1]
                odds = own[k] / max(dfs[k] - own[k], floor * dfs[k])
                least = limits[k] / max(dfs[k] - limits[k], floor * dfs[k])
                sizes[ours, 0] += 1
                sizes[ours, 1] += np.sqrt((dfs[k] - rank) / rank) * (odds**0.5 - least**0.5)
                largest[row, 0] = max(largest[row, 0], sizes[ours, 0])
                largest[row, 1] = max(largest[row, 1], sizes[ours, 1])
    return largest


@kernel
def tally(squares: Array, per_unit: float, counts: Array) -> None:
    """Add each value to a histogram with `per_unit` bins per unit; the last bin is open."""
    values, scale, last = squares.ravel(), np.float32(per_unit), np.float32(len(counts) - 1)
    for k in range(len(values)):
        counts[np.uint32(min(values[k] * scale, last))] += 1
