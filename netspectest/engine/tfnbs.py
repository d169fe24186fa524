"""Threshold-free network-based statistics (TFNBS).

An edge's score sums, over the heights h = 0.1, 0.2, ... up to its own z, the number of edges in
its connected component at h to the power 0.4, times h cubed. Higher and lower edges form
components apart, and direction is ignored in joining them. These are MRtrix's settings, and
its scores.

No edges are sorted. A maximum spanning tree connects the same nodes as the whole graph at every
height, and Prim's algorithm visits the nodes of each such component one after another. So one
pass of it lays out all components at all heights as runs of nodes, in loops that vectorise.

References
----------
Baggio et al. (2018). Statistical inference in brain graphs using threshold-free network-based
statistics. Human Brain Mapping 39(6).
"""

from functools import lru_cache

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.jit import kernel
from netspectest.engine.topology import Topology
from netspectest.engine.z_scores import BINS_PER_UNIT

STEP, EXTENT_POWER, HEIGHT_POWER = 0.1, 0.4, 3
_BINS_PER_STEP = round(BINS_PER_UNIT * STEP)
_NODE_BITS = 20  # a node and its height share one integer, so that a maximum also says where
_LANES = 32  # rows are padded to a multiple of this, which spares the loops a scalar tail


def tfnbs_scores(z_bins: Array, topology: Topology) -> Array:
    """Return the score of every edge, from the signed bins of z of one labelling."""
    heights = _empty_heights(topology)
    counts = _lay_out(z_bins, topology.runs, heights)
    first, second = topology.index.ends
    scores = np.zeros(len(z_bins))
    for side, sign in enumerate((1, -1)):
        order, joins = _spanning_order(heights[1 + side if len(heights) > 1 else 0], sign)
        gains = np.full(counts[side].shape, np.nan)
        _climb(counts[side], joins, order, _extent_powers(len(z_bins)), gains)
        gains[:, 0] = 0
        for visit in range(len(order) - 2, -1, -1):  # each node gains what its component does
            gains[visit] = np.where(np.isnan(gains[visit]), gains[visit + 1], gains[visit])
        steps = np.maximum(sign * heights[0, first, second], 0)
        scores += gains.cumsum(axis=1)[np.argsort(order)[first], steps]
    return scores


def largest_tfnbs(z_bins: Array, topology: Topology) -> Array:
    """Return each labelling's largest score of either sign, from labellings x edges bins of z."""
    powers = _extent_powers(z_bins.shape[1])
    return _largest(z_bins, topology.runs, _empty_heights(topology), powers)


def _empty_heights(topology: Topology) -> Array:
    """Return a matrix for the edges, and if directed, for the higher and the lower of each pair."""
    n_nodes, planes = topology.n_nodes, 3 if topology.index.directed else 1
    return np.zeros((planes, n_nodes, -(-n_nodes // _LANES) * _LANES), np.int16)


@lru_cache(maxsize=2)
def _extent_powers(n_edges: int) -> Array:
    return np.arange(n_edges + 1.0) ** EXTENT_POWER


@kernel
def _largest(z_bins: Array, runs: Array, heights: Array, powers: Array) -> Array:
    largest = np.zeros(len(z_bins))
    for row in range(len(z_bins)):
        counts = _lay_out(z_bins[row], runs, heights)
        gains = np.empty(counts[0].shape)
        ceilings = _ceiling(counts[0], powers), _ceiling(counts[1], powers)
        likelier = int(ceilings[1] > ceilings[0])
        for side in (likelier, 1 - likelier):
            if ceilings[side] > largest[row]:  # or else this sign cannot hold the maximum
                plane = heights[1 + side if len(heights) > 1 else 0]
                order, joins = _spanning_order(plane, 1 - 2 * side)
                largest[row] = max(largest[row], _climb(counts[side], joins, order, powers, gains))
    return largest


@kernel
def _ceiling(counts: Array, powers: Array) -> float:
    """Return the score that the highest edge would have if all edges were always connected."""
    totals = np.zeros(counts.shape[1], np.int32)
    for own in counts:
        for step in range(len(own)):
            totals[step] += own[step]
    extent, score = 0, 0.0
    for step in range(len(totals) - 1, 0, -1):
        extent += totals[step]
        score += powers[extent] * (step * STEP) ** HEIGHT_POWER
    return score


@kernel
def _lay_out(z_bins: Array, runs: Array, heights: Array) -> Array:
    """Fill the matrices of signed heights, in steps, and count the edges of each height.

    The counts are (higher, lower) x nodes x heights, and an edge is counted at its first node.
    """
    matrix, n_nodes, top = heights[0], heights.shape[1], np.int16(0)
    for k in range(len(z_bins)):
        top = max(top, np.int16(abs(z_bins[k])))
    middle = top // _BINS_PER_STEP
    counts = np.zeros((2, n_nodes, middle + 1), np.int32)
    tally = np.zeros(2 * middle + 1, np.int32)
    heights[1:2] = 0
    for run in range(len(runs)):
        start, node, other, length = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
        later, own = matrix[node, other : other + length], z_bins[start : start + length]
        for k in range(len(later)):
            later[k] = np.int16(np.float32(own[k]) * np.float32(1 / _BINS_PER_STEP))
        if len(heights) == 1:
            below = matrix[other : other + length, node]
            for k in range(len(later)):
                below[k] = later[k]
                tally[np.uint32(middle + later[k])] += 1
        else:
            back = heights[1, other : other + length, node]  # the transpose, for now
            for k in range(len(later)):
                back[k] = later[k]
                tally[np.uint32(middle + later[k])] += 1
        if run + 1 == len(runs) or runs[run + 1, 1] != node:
            for step in range(middle + 1):
                counts[0, node, step] = tally[np.uint32(middle + step)]
                counts[1, node, step] = tally[np.uint32(middle - step)]
            tally[:] = 0
    if len(heights) > 1:
        forth, higher, lower = matrix.ravel(), heights[1].ravel(), heights[2].ravel()
        for k in range(len(forth)):
            lower[k], higher[k] = min(forth[k], higher[k]), max(forth[k], higher[k])
    return counts


@kernel
def _spanning_order(heights: Array, sign: int) -> tuple[Array, Array]:
    """Return the nodes as Prim's algorithm visits them, and the height at which each joins."""
    n_nodes, width = heights.shape
    order, joins = np.empty(n_nodes, np.int64), np.empty(n_nodes, np.int64)
    numbers = np.arange(width).astype(np.int32)
    keys = numbers.copy()  # each node's highest edge into the tree, above its number
    waiting = np.zeros(width, np.int32)  # all bits are set until the node is visited
    waiting[:n_nodes] = -1
    scale, best = np.int32(sign << _NODE_BITS), np.int32(0)
    for visit in range(n_nodes):
        node = best & ((1 << _NODE_BITS) - 1)
        order[visit], joins[visit], waiting[node] = node, best >> _NODE_BITS, 0
        row, best = heights[node], np.int32(0)
        for k in range(width):
            key = np.int32(max(keys[k], np.int32(row[k] * scale + numbers[k])) & waiting[k])
            keys[k] = key
            best = max(best, key)
    return order, joins


@kernel
def _climb(counts: Array, joins: Array, order: Array, powers: Array, gains: Array) -> float:
    """Return the largest score, from the nodes x heights counts of the edges of one sign.

    What a component adds to its edges' scores goes to `gains`, at its height and last visit.
    """
    n_nodes, n_steps = counts.shape
    weights = (np.arange(n_steps) * STEP) ** HEIGHT_POWER
    # For the component that is open at each height: the edges that it holds so far, and the most
    # that one of them has gained from the heights above.
    extents, best = np.zeros(n_steps, np.int64), np.zeros(n_steps)
    for visit in range(n_nodes):
        own = counts[order[visit]]
        for step in range(n_steps):
            extents[step] += own[step]
        # The components above the next node's way in end here, and pass into the one below.
        still_open = joins[visit + 1] if visit + 1 < n_nodes else 0
        extent, score = 0, 0.0
        for height in range(n_steps - 1, still_open, -1):
            at = np.uint32(height)
            extent += extents[at]
            gain = powers[np.uint32(extent)] * weights[at]
            score = max(score, best[at]) + gain
            gains[visit, at], extents[at], best[at] = gain, 0, 0
        extents[still_open] += extent
        best[still_open] = max(best[still_open], score)
    return float(best[0])
