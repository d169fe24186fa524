"""Threshold-free network-based statistics (TFNBS).

An edge's score sums, over the heights h = 0.1, 0.2, ... up to its own z, the number of edges in
its connected component at h to the power 0.4, times h cubed. Higher and lower edges form
components apart. These are MRtrix's settings, and its scores.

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

from netspectest._core.edges import Array, edge_ends, node_count
from netspectest._core.jit import kernel
from netspectest.engine.z_scores import GRADES_PER_UNIT

STEP, EXTENT_POWER, HEIGHT_POWER = 0.1, 0.4, 3
_GRADES_PER_STEP = round(GRADES_PER_UNIT * STEP)
_NODE_BITS = 20  # a node and its height share one integer, so that a maximum also says where
_LANES = 32  # rows are padded to a multiple of this, which spares the loops a scalar tail


def tfnbs_scores(grades: Array) -> Array:
    """Return the score of every edge, from the signed grades of one labelling."""
    n_nodes = node_count(len(grades))
    heights = _empty_heights(n_nodes)
    counts = _lay_out(grades, heights)
    low, high = edge_ends(n_nodes)
    scores = np.zeros(len(grades))
    for side, sign in enumerate((1, -1)):
        order, joins = _spanning_order(heights, sign)
        gains = np.full(counts[side].shape, np.nan)
        _climb(counts[side], joins, order, _extent_powers(len(grades)), gains)
        gains[:, 0] = 0
        for visit in range(n_nodes - 2, -1, -1):  # each node gains what its component does
            gains[visit] = np.where(np.isnan(gains[visit]), gains[visit + 1], gains[visit])
        steps = np.maximum(sign * heights[low, high], 0)
        scores += gains.cumsum(axis=1)[np.argsort(order)[low], steps]
    return scores


def largest_tfnbs(grades: Array) -> Array:
    """Return each labelling's largest score of either sign, from labellings x edges grades."""
    n_edges = grades.shape[1]
    return _largest(grades, _empty_heights(node_count(n_edges)), _extent_powers(n_edges))


def _empty_heights(n_nodes: int) -> Array:
    return np.zeros((n_nodes, -(-n_nodes // _LANES) * _LANES), np.int16)


@lru_cache(maxsize=2)
def _extent_powers(n_edges: int) -> Array:
    return np.arange(n_edges + 1.0) ** EXTENT_POWER


@kernel
def _largest(grades: Array, heights: Array, powers: Array) -> Array:
    largest = np.zeros(len(grades))
    for row in range(len(grades)):
        counts = _lay_out(grades[row], heights)
        gains = np.empty(counts[0].shape)
        ceilings = _ceiling(counts[0], powers), _ceiling(counts[1], powers)
        likelier = int(ceilings[1] > ceilings[0])
        for side in (likelier, 1 - likelier):
            if ceilings[side] > largest[row]:  # or else this sign cannot hold the maximum
                order, joins = _spanning_order(heights, 1 - 2 * side)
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
def _lay_out(grades: Array, heights: Array) -> Array:
    """Fill the symmetric matrix of signed heights, in steps, and count the edges of each height.

    The counts are (higher, lower) x nodes x heights, and an edge is counted at its first node.
    """
    n_nodes, top = len(heights), np.int16(0)
    for k in range(len(grades)):
        top = max(top, np.int16(abs(grades[k])))
    middle = top // _GRADES_PER_STEP
    counts = np.zeros((2, n_nodes, middle + 1), np.int32)
    tally = np.zeros(2 * middle + 1, np.int32)
    start = 0
    for node in range(n_nodes - 1):
        later = heights[node, node + 1 : n_nodes]
        own, below = grades[start : start + len(later)], heights[node + 1 :, node]
        for k in range(len(later)):
            later[k] = np.int16(np.float32(own[k]) * np.float32(1 / _GRADES_PER_STEP))
        for k in range(len(later)):
            below[k] = later[k]
            tally[np.uint32(middle + later[k])] += 1
        for step in range(middle + 1):
            counts[0, node, step] = tally[np.uint32(middle + step)]
            counts[1, node, step] = tally[np.uint32(middle - step)]
        tally[:] = 0
        start += len(later)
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
