"""The loops over edges that numpy cannot vectorise. Each takes one labelling per row."""

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.jit import inlined, kernel

_LANES = 8  # of float32 in a vector register; whole lanes spare the loops a scalar tail
_PANEL = 48  # rows that stay in the cache while all others pass by; a multiple of 3


@kernel
def node_sums(edges: Array, runs: Array, n_nodes: int, incoming: int) -> Array:
    """Sum the edges at each end. An edge's second end is `incoming` places past its node."""
    sums = np.zeros((len(edges), n_nodes + incoming), np.float32)
    for row in range(len(edges)):
        for run in range(len(runs)):
            start, node, other, length = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
            others = sums[row, incoming + other : incoming + other + length]
            own = edges[row, start : start + length]
            total = np.float32(0)
            for k in range(len(others)):
                total += own[k]
                others[k] += own[k]
            sums[row, node] += total
    return sums


@kernel
def cubed_traces(edges: Array, n_nodes: int) -> Array:
    """Return Tr(Z^3), where Z is the symmetric matrix of a row's edges."""
    upper, traces = _blank(n_nodes), np.zeros(len(edges))
    for row in range(len(edges)):
        _fill(edges[row], upper, n_nodes)
        # Each triangle i < j < k is counted once, by the paths that close its edge (i, j).
        for panel in range(0, n_nodes, _PANEL):
            for j in range(panel, n_nodes, 3):
                for i in range(panel, min(panel + _PANEL, j + 1), 3):
                    paths, total = _products(upper, i, j, j - j % _LANES), np.float32(0)
                    for k in range(9):
                        total += paths[k] * upper[i + k // 3, j + k % 3]
                    traces[row] += 6 * total
    return traces


@kernel
def quartic_traces(edges: Array, n_nodes: int) -> Array:
    """Return Tr(Z^4), which is the sum of the squared entries of the symmetric Z^2."""
    whole, traces = _blank(n_nodes), np.zeros(len(edges))
    for row in range(len(edges)):
        _fill(edges[row], whole, n_nodes)
        for node in range(1, n_nodes):
            own, above = whole[node, :node], whole[:node, node]
            for k in range(node):
                own[k] = above[k]
        for panel in range(0, n_nodes, _PANEL):
            for j in range(panel, n_nodes, 3):
                for i in range(panel, min(panel + _PANEL, j + 1), 3):
                    paths, total = _products(whole, i, j, 0), np.float32(0)
                    for k in range(9):
                        total += paths[k] * paths[k]
                    traces[row] += total if i == j else 2 * total
    return traces


@kernel
def _blank(n_nodes: int) -> Array:
    """Return a matrix of zeros with whole threes of rows, each a whole number of lanes."""
    rows = -(-n_nodes // 3) * 3
    return np.zeros((rows, -(-rows // _LANES) * _LANES), np.float32)


@kernel
def _fill(edges: Array, matrix: Array, n_nodes: int) -> None:
    start = 0
    for node in range(n_nodes - 1):
        later = matrix[node, node + 1 : n_nodes]
        own = edges[start : start + len(later)]
        for k in range(len(later)):
            later[k] = own[k]
        start += len(later)


@inlined
def _products(matrix: Array, i: int, j: int, start: int) -> tuple[np.float32, ...]:
    """Multiply three rows from `i` by three from `j`, in the columns from `start`.

    The nine sums stay in registers. That beats BLAS here, which has to store its product.
    """
    a, b, c = matrix[i, start:], matrix[i + 1, start:], matrix[i + 2, start:]
    x, y, z = matrix[j, start:], matrix[j + 1, start:], matrix[j + 2, start:]
    ax = ay = az = bx = by = bz = cx = cy = cz = np.float32(0)
    for k in range(len(a)):
        ax, ay, az = ax + a[k] * x[k], ay + a[k] * y[k], az + a[k] * z[k]
        bx, by, bz = bx + b[k] * x[k], by + b[k] * y[k], bz + b[k] * z[k]
        cx, cy, cz = cx + c[k] * x[k], cy + c[k] * y[k], cz + c[k] * z[k]
    return ax, ay, az, bx, by, bz, cx, cy, cz


@kernel
def _root(parents: Array, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@kernel
def largest_subnetworks(
    squares: Array, cuts: Array, shares: Array, rank: int, floor: float, runs: Array, n_nodes: int
) -> Array:
    """Return the largest extent and intensity among the connected sets of edges above `cuts`.

    Direction is ignored. `shares`, `rank` and `floor` turn Z^2 into F, as in `EdgeStatistic`.
    """
    largest = np.zeros((len(squares), 2))
    parents = np.empty(n_nodes, np.int64)
    sizes = np.empty((n_nodes, 2))
    for row in range(len(squares)):
        for node in range(n_nodes):
            parents[node], sizes[node, 0], sizes[node, 1] = node, 0, 0
        for run in range(len(runs)):
            start, node, other = runs[run, 0], runs[run, 1], runs[run, 2]
            stop = start + runs[run, 3]
            own, limits, share = squares[row, start:stop], cuts[start:stop], shares[start:stop]
            for k in range(len(own)):
                if own[k] <= limits[k]:
                    continue
                ours, theirs = _root(parents, node), _root(parents, other + k)
                if ours != theirs:
                    parents[theirs] = ours
                    sizes[ours, 0] += sizes[theirs, 0]
                    sizes[ours, 1] += sizes[theirs, 1]
                odds = own[k] / max(1 - own[k] * share[k], floor)
                least = limits[k] / max(1 - limits[k] * share[k], floor)
                sizes[ours, 0] += 1
                sizes[ours, 1] += np.sqrt(1 / rank - share[k]) * (odds**0.5 - least**0.5)
                largest[row, 0] = max(largest[row, 0], sizes[ours, 0])
                largest[row, 1] = max(largest[row, 1], sizes[ours, 1])
    return largest


@kernel
def tally(squares: Array, per_unit: float, counts: Array) -> None:
    """Add each value to a histogram with `per_unit` bins per unit; the last bin is open."""
    values, scale, last = squares.ravel(), np.float32(per_unit), np.float32(len(counts) - 1)
    for k in range(len(values)):
        counts[np.uint32(min(values[k] * scale, last))] += 1
