"""Kernels for binary graphs, in which a set of nodes is a few 64-bit words.

A step of breadth-first search is then an AND, and triangles are counts of bits. `bits` has shape
(densities, words, 64 * words): ``bits[k, :, node]`` is a node's neighbours, and the columns past
the last node are empty. Indices are unsigned where speed matters, which spares numba's check for
negative ones.
"""

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.jit import kernel
from netspectest.measures._words import Count, aligned, count, lowest, meeting

_ZERO, _ONE = np.uint64(0), np.uint64(1)


def pack(weights: Array, cuts: Array) -> Array:
    """Return the `bits` of each row's weights that reach each cut."""
    words = (len(weights) + 63) // 64
    bits = aligned((len(cuts), words, 64 * words), _ZERO)
    _pack(np.ascontiguousarray(weights.T), cuts, bits)
    return bits


@kernel
def _pack(columns: Array, cuts: Array, bits: Array) -> None:
    for target in range(len(columns)):
        column, place = columns[target], np.uint64(target & 63)
        for k in range(len(cuts)):
            sets, cut = bits[k, target >> 6], cuts[k]
            for source in range(len(column)):
                sets[source] |= np.uint64(column[source] >= cut) << place


def degree(bits: Array, n: int) -> Array:
    """Return the size of each node's set, as (densities, nodes)."""
    return np.asarray(np.bitwise_count(bits[:, :, :n]).sum(axis=1, dtype=np.float64))


def _per_pair(sums: Array, bits: Array) -> Array:
    """Divide by each node's ordered pairs of neighbours. Where it has none, the sum is 0."""
    degrees = degree(bits, sums.shape[1])
    return np.asarray(sums / np.maximum(degrees * (degrees - 1), 1))


def clustering(bits: Array, n: int) -> Array:
    """Return the clustering of each node of undirected graphs, as (densities, nodes)."""
    closed = np.zeros((len(bits), n), np.int64)
    _closed_pairs(bits, np.empty(n, np.uint32), closed)
    return _per_pair(closed, bits)


@kernel
def _list_neighbours(graph: Array, node: int, listed: Array) -> Count:
    """Write a node's neighbours to the start of `listed`, and return their number."""
    size = _ZERO
    for w in range(len(graph)):
        word = graph[w, node]
        while word:
            listed[size] = np.uint64(64 * w) + lowest(word)
            word &= word - _ONE
            size += _ONE
    return np.int64(size)


@kernel
def _closed_pairs(bits: Array, around: Array, closed: Array) -> None:
    for k in range(len(bits)):
        graph = bits[k]
        for node in range(closed.shape[1]):
            size, total = _list_neighbours(graph, node, around), 0
            for w in range(len(graph)):
                word = graph[w, node]
                for a in range(size):
                    total += count(graph[w, around[a]] & word)
            closed[k, node] = total


def _search_room(bits: Array) -> tuple[Array, Array]:
    """Return the `sets` and `tally` of `_search`."""
    return aligned((2, *bits.shape[1:]), _ZERO), np.empty((5, bits.shape[2]), np.uint32)


@kernel
def _search(
    outgoing: Array, incoming: Array, n: Count, sets: Array, tally: Array, sums: Array
) -> None:
    """Search from each of the first `n` nodes at once, one distance at a time.

    ``sums[:, source]`` gets the number of nodes reached, the sum of their distances, and the sum
    of the inverses. The sources that can still reach more are kept together at the front, so that
    the inner loops have no branch to mispredict.
    """
    words = (n + 63) // 64
    reached, further = sets[0], sets[1]
    sources, before, now, most = tally[0], tally[1], tally[2], tally[4]
    targets = 0
    for w in range(words):
        anyone = _ZERO
        for a in range(n):
            reached[w, a] = _ZERO
            further[w, a] = outgoing[w, a]
            anyone |= outgoing[w, a]
        targets += count(anyone)
        for a in range(64 * w, min(64 * w + 64, n)):
            most[a] = ~anyone >> np.uint64(a & 63) & _ONE
    for a in range(n):
        reached[np.uint64(a >> 6), a] = _ONE << np.uint64(a & 63)
        sources[a], before[a] = a, 1
        most[a] += targets  # a search is over once it has its source and every edge's target
        sums[0, a] = sums[1, a] = sums[2, a] = 0.0
    active, distance = n, 1
    while active:
        for a in range(active):
            now[a] = 0
        for w in range(words):
            for a in range(active):
                further[w, a] |= reached[w, a]
                now[a] += count(further[w, a])
        kept, inverse = _ZERO, 1 / distance
        for a in range(active):
            source, gain = sources[a], np.int64(now[a]) - np.int64(before[a])
            sums[0, source] += gain
            sums[1, source] += gain * distance
            sums[2, source] += gain * inverse
            sources[kept], before[kept], tally[3, kept] = source, now[a], a
            kept += np.uint64((gain > 0) & (now[a] < most[source]))
        active, distance = np.int64(kept), distance + 1
        for w in range(words):
            for a in range(active):
                reached[w, a] = further[w, tally[3, a]]
        for w in range(words):
            for a in range(active):
                further[w, a] = meeting(incoming, w, reached, a, 0, words)


def distance_sums(outgoing: Array, incoming: Array, n: int) -> Array:
    """Return how many nodes each reaches, and its sums of distances and of their inverses."""
    sums, room = np.empty((len(outgoing), 3, n)), _search_room(outgoing)
    for k in range(len(outgoing)):
        _search(outgoing[k], incoming[k], n, *room, sums[k])
    return sums.swapaxes(0, 1)


def local_efficiency(bits: Array, n: int) -> Array:
    """Return the local efficiency of each node of undirected graphs, as (densities, nodes)."""
    totals = np.zeros((len(bits), n))
    room = np.empty(n, np.uint32), aligned((3, *bits.shape[1:]), _ZERO), np.empty((3, n))
    _local_efficiency(bits, *room, *_search_room(bits), totals)
    return _per_pair(totals, bits)


@kernel
def _local_efficiency(
    bits: Array, around: Array, room: Array, sums: Array, sets: Array, tally: Array, totals: Array
) -> None:
    """Search each node's neighbours as a graph of their own, which needs fewer words."""
    gathered, local, alone = room[0], room[1], room[2]
    for node in range(totals.shape[1]):
        alone[node >> 6, node] = _ONE << np.uint64(node & 63)
    for k in range(len(bits)):
        graph = bits[k]
        for node in range(totals.shape[1]):
            size = _list_neighbours(graph, node, around)
            words = (size + 63) // 64
            for w in range(len(graph)):
                for a in range(size):
                    gathered[w, a] = graph[w, around[a]]
                for a in range(size, 64 * words):
                    gathered[w, a] = local[w, a] = _ZERO
            for w in range(words):
                for a in range(size):
                    other = np.int64(around[a])
                    local[w, a] = meeting(gathered, w, alone, other, other >> 6, (other >> 6) + 1)
            _search(local, local, size, sets, tally, sums)
            for a in range(size):
                totals[k, node] += sums[2, a]


def betweenness(outgoing: Array, incoming: Array, n: int) -> Array:
    """Return the betweenness of each node (Brandes 2001), as (densities, nodes)."""
    values = np.zeros((len(outgoing), n))
    steps = np.empty((n * n // 4 + n, 2), np.uint32)  # most when there are two equal levels
    sets = np.empty((3, outgoing.shape[1], 1), np.uint64)
    _betweenness(outgoing, incoming, sets, steps, np.empty((2, n)), values)
    return values


@kernel
def _betweenness(
    outgoing: Array, incoming: Array, sets: Array, steps: Array, room: Array, values: Array
) -> None:
    """List the edges of a source's shortest paths going out, and share the credit coming back."""
    n, words = values.shape[1], outgoing.shape[1]
    seen, frontier, found = sets[0], sets[1], sets[2]
    paths, share = room[0], room[1]
    for k in range(len(outgoing)):
        graph = incoming[k]
        for source in range(n):
            for node in range(n):
                paths[node], share[node] = 1.0, 0.0
            for w in range(words):
                seen[w, 0] = frontier[w, 0] = outgoing[k, w, source]
            seen[source >> 6, 0] |= _ONE << np.uint64(source & 63)
            listed, growing = _ZERO, True
            while growing:
                growing = False
                for w in range(words):
                    word = found[w, 0] = meeting(graph, w, frontier, 0, 0, words) & ~seen[w, 0]
                    while word:
                        later, total = np.uint64(64 * w) + lowest(word), 0.0
                        word &= word - _ONE
                        for x in range(words):
                            before = graph[x, later] & frontier[x, 0]
                            while before:
                                earlier = np.uint64(64 * x) + lowest(before)
                                before &= before - _ONE
                                total += paths[earlier]
                                steps[listed, 0], steps[listed, 1] = earlier, later
                                listed += _ONE
                        paths[later], growing = total, True
                for w in range(words):
                    seen[w, 0] |= found[w, 0]
                    frontier[w, 0] = found[w, 0]
            # A node's share is its credit for each of the paths that reach it.
            while listed:
                listed -= _ONE
                earlier, later = steps[listed, 0], steps[listed, 1]
                share[earlier] += share[later] + 1 / paths[later]
            for node in range(n):
                values[k, node] += share[node] * paths[node]
