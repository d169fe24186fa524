"""Kernels for one weighted graph, which may be directed.

A `matrix` is (nodes, nodes) and float64, from row to column, with weights from 0 (no edge) to 1.
Dense loops over whole rows beat a heap at these sizes, because they run as vector instructions.
"""

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.jit import kernel
from netspectest.measures._words import Count, aligned

_FAR = 1e300  # the distance where there is no path, since kernels are promised finite values
_LEAST = 1e-250  # the weight of the longest edge, of which any path is still shorter than that
_LANES = 8  # rows are padded to a multiple of this, so that no loop ends in scalar steps
_SAME = 1 + 1e-12  # two paths within this ratio differ only by rounding, as 1/3 + 1/6 and 1/2 may


def _lengths(matrix: Array) -> Array:
    return np.where(matrix > 0, 1 / np.maximum(matrix, _LEAST), _FAR)


def _distance_room(n: int) -> tuple[Array, Array]:
    """Return the `distances` and `pivots` of `_shorten`, with no edge yet."""
    width = n + -n % _LANES
    return aligned((width, width), _FAR), aligned((4, width), _FAR)


@kernel
def _shorten(distances: Array, n: Count, pivots: Array) -> None:
    """Turn the lengths of the first `n` nodes' edges into distances (Floyd and Warshall).

    The entries are `_FAR` from there to the next multiple of `_LANES`. Going by way of four nodes
    at once reads and writes each row a quarter as often.
    """
    width = (n + _LANES - 1) // _LANES * _LANES
    for node in range(n):
        distances[node, node] = 0.0
    for block in range((n + 3) // 4):
        via = np.uint64(4 * block)
        for p in range(4):
            for target in range(width):
                pivots[p, target] = distances[4 * block + p, target]
        for q in range(4):  # first the four rows among themselves
            for p in range(4):
                lead = pivots[p, 4 * block + q]
                for target in range(width if p != q else 0):
                    pivots[p, target] = min(pivots[p, target], lead + pivots[q, target])
        for source in range(n):
            a, b = distances[source, via], distances[source, via + np.uint64(1)]
            c, d = distances[source, via + np.uint64(2)], distances[source, via + np.uint64(3)]
            if min(a, b, c, d) < _FAR:
                for target in range(width):
                    distances[source, target] = min(
                        min(a + pivots[0, target], b + pivots[1, target]),
                        min(c + pivots[2, target], d + pivots[3, target]),
                        distances[source, target],
                    )


def distance_sums(matrix: Array) -> Array:
    """Return how many nodes each reaches, and its sums of distances and of their inverses."""
    n = len(matrix)
    padded, pivots = _distance_room(n)
    distances = padded[:n, :n]
    distances[:] = _lengths(matrix)
    _shorten(padded, n, pivots)
    np.fill_diagonal(distances, _FAR)
    joined = distances < _FAR
    parts = joined, distances * joined, joined / distances
    return np.array([part.sum(axis=1) for part in parts])


def betweenness(matrix: Array) -> Array:
    """Return the betweenness of each node (Brandes 2001)."""
    n = len(matrix)
    leaving, room = _distance_room(n)  # whose padding is nodes without edges
    leaving[:n, :n] = _lengths(matrix)
    distances = leaving.copy()
    _shorten(distances, n, room)
    values = np.zeros(n)
    _betweenness(leaving, leaving.T.copy(), distances, np.argsort(distances[:n]), room, values)
    return values


@kernel
def _betweenness(
    leaving: Array, arriving: Array, distances: Array, order: Array, room: Array, values: Array
) -> None:
    """Count a source's shortest paths from near to far, and share the credit from far to near."""
    n = len(distances)
    paths, share = room[0], room[1]
    for source in range(len(order)):
        for node in range(n):
            paths[node] = share[node] = 0.0
        paths[source] = 1.0
        reached = 1
        while reached < n and distances[source, order[source, reached]] < _FAR:
            node = order[source, reached]
            limit, count = distances[source, node] * _SAME, 0.0
            for other in range(n):
                on_path = distances[source, other] + arriving[node, other] <= limit
                count += paths[other] if on_path else 0.0
            paths[node] = max(count, 1.0)  # 0 only if an edge's length is lost in rounding
            reached += 1
        for rank in range(reached - 1, 0, -1):
            node = order[source, rank]
            lead, total = distances[source, node], 0.0
            for other in range(n):
                on_path = lead + leaving[node, other] <= distances[source, other] * _SAME
                total += share[other] if on_path else 0.0
            values[node] += paths[node] * total
            share[node] = 1 / paths[node] + total


def _pairs_of_neighbours(matrix: Array) -> Array:
    """Count the ordered pairs of each node's edges that lead to different neighbours."""
    links = (matrix > 0).astype(np.int8)
    links = links + links.T
    pairs = links.sum(axis=1) ** 2 - (links * links).sum(axis=1)
    return np.asarray(np.maximum(pairs, 1))  # where there is no pair, the sum above it is 0


def clustering(roots: Array) -> Array:
    """Return each node's clustering (Fagiolo 2007), from the cube roots of a `matrix`."""
    triangles = np.zeros(len(roots))
    _triangles(roots + roots.T, triangles)
    return np.asarray(triangles / (2 * _pairs_of_neighbours(roots)))


@kernel
def _triangles(both: Array, triangles: Array) -> None:
    """Add the diagonal of a symmetric matrix's cube."""
    n = len(both)
    for node in range(n):
        for other in range(node):
            if both[node, other] > 0:
                shared = 0.0
                for third in range(n):
                    shared += both[node, third] * both[other, third]
                triangles[node] += both[node, other] * shared
                triangles[other] += both[node, other] * shared


def local_efficiency(roots: Array) -> Array:
    """Return each node's local efficiency (Wang et al. 2016), from the cube roots of a `matrix`."""
    n = len(roots)
    sums = np.zeros(n)
    room = np.empty(n, np.uint32), np.empty(n), *_distance_room(n)
    _local_efficiency(roots + roots.T, _lengths(roots), *room, sums)
    return np.asarray(sums / _pairs_of_neighbours(roots))


@kernel
def _local_efficiency(
    both: Array,
    lengths: Array,
    around: Array,
    links: Array,
    distances: Array,
    pivots: Array,
    sums: Array,
) -> None:
    for node in range(len(both)):
        degree = np.int64(0)
        for other in range(len(both)):
            around[degree], links[degree] = other, both[node, other]
            degree += both[node, other] > 0
        width = (degree + _LANES - 1) // _LANES * _LANES
        for a in range(width):
            for b in range(degree if a < degree else 0, width):
                distances[a, b] = _FAR
        for a in range(degree):
            for b in range(degree):
                distances[a, b] = lengths[around[a], around[b]]
        _shorten(distances, degree, pivots)
        for a in range(degree):
            distances[a, a] = _FAR
            total = 0.0
            for b in range(degree):
                total += links[b] / distances[a, b] if distances[a, b] < _FAR else 0.0
            sums[node] += links[a] * total
