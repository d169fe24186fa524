"""Kernels for binary graphs, in which a set of nodes is a few 64-bit words.

A step of breadth-first search is then an AND, and triangles are counts of bits. `bits` has shape
(densities, words, 64 * words): ``bits[k, :, node]`` is a node's neighbours, and the columns past
the last node are empty. Indices are unsigned where speed matters, which spares numba's check for
negative ones.
"""

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.jit import kernel
from netspectest.measures._words import Count, aligned, count, lowest, meeting, unite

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


def distance_sums(bits: Array, n: int) -> Array:
    """Return how many nodes each reaches, and its sums of distances and of their inverses."""
    densities, words, width = bits.shape
    blocks = (words + 3) // 4
    rows = np.zeros((densities, 4 * blocks, width), np.uint64)
    rows[:, :words] = bits
    sets = np.ascontiguousarray(rows.reshape(densities, blocks, 4, width).swapaxes(2, 3))
    unions = aligned((blocks, 256 * ((n + 7) // 8), 4), _ZERO)
    sums = np.zeros((densities, 3, n))
    for reached, own in zip(sets, sums, strict=True):
        _tabulate(reached, unions)
        _spread(reached, unions, own)
    return sums.swapaxes(0, 1)


@kernel
def _tabulate(neighbours: Array, unions: Array) -> None:
    """For each eight nodes, and each of their 256 subsets, write the union of its neighbours.

    A step of search is then one look-up for each byte of a set (Arlazarov et al. 1970). Here
    a set is ``[:, row]`` of an array of shape (blocks, rows, 4), as a block fits one register.
    """
    for block in range(len(unions)):
        table, own = unions[block], neighbours[block]
        for node in range(len(table) // 32):
            start, half = 256 * (node >> 3), 1 << (node & 7)
            for subset in range(start, start + half):
                unite(table, subset + half, table, subset, own, node)


@kernel
def _spread(reached: Array, unions: Array, sums: Array) -> None:
    """Grow each node's neighbours into all that it reaches, and add up `distance_sums`."""
    n = sums.shape[1]
    sources, before = np.arange(n), np.ones(n, np.int64)
    for a in range(n):
        reached[a >> 8, a, a >> 6 & 3] |= _ONE << np.uint64(a & 63)
    active, distance = n, 1
    while active:
        kept, inverse = 0, 1 / distance
        for source in sources[:active]:
            now = 0
            for block in range(len(reached)):
                for w in range(4):
                    now += count(reached[block, source, w])
            gain, before[source] = now - before[source], now
            sums[0, source] += gain
            sums[1, source] += gain * distance
            sums[2, source] += gain * inverse
            sources[kept] = source
            kept += (gain > 0) & (now < n)
        active, distance = kept, distance + 1
        subsets = reached.copy().view(np.uint8)
        for block in range(len(reached)):
            table, own = unions[block], reached[block]
            for byte in range(len(table) // 256):
                for a in range(active):
                    source = np.uint64(sources[a])
                    subset = 256 * byte + subsets[byte >> 5, source, byte & 31]
                    unite(own, source, own, source, table, subset)


@kernel
def _inverse_distances(graph: Array, n: Count, sets: Array, tally: Array) -> float:
    """Return the sum of the inverse distances among the first `n` nodes of an undirected graph.

    A neighbourhood is too small to repay `_tabulate`. The sources that can still reach more are
    kept together at the front, so that the inner loops have no branch to mispredict.
    """
    words = (n + 63) // 64
    reached, further = sets[0], sets[1]
    before, now, place = tally[0], tally[1], tally[2]
    linked = 0  # a search is over once it has every node that has an edge
    for w in range(words):
        anyone = _ZERO
        for a in range(n):
            reached[w, a] = _ZERO
            further[w, a] = graph[w, a]
            anyone |= graph[w, a]
        linked += count(anyone)
    for a in range(n):
        reached[np.uint64(a >> 6), a] = _ONE << np.uint64(a & 63)
        before[a] = 1
    active, distance, total = n, 1, 0.0
    while active:
        for a in range(active):
            now[a] = 0
        for w in range(words):
            for a in range(active):
                further[w, a] |= reached[w, a]
                now[a] += count(further[w, a])
        kept, pairs = _ZERO, 0
        for a in range(active):
            gain = np.int64(now[a]) - np.int64(before[a])
            pairs += int(gain)
            before[kept], place[kept] = now[a], a
            kept += np.uint64((gain > 0) & (now[a] < linked))
        total += pairs / distance
        active, distance = np.int64(kept), distance + 1
        for w in range(words):
            for a in range(active):
                reached[w, a] = further[w, place[a]]
        for w in range(words):
            for a in range(active):
                further[w, a] = meeting(graph, w, reached, a, 0, words)
    return total


def local_efficiency(bits: Array, n: int) -> Array:
    """Return the local efficiency of each node of undirected graphs, as (densities, nodes)."""
    totals = np.zeros((len(bits), n))
    around, room = np.empty(n, np.uint32), aligned((3, *bits.shape[1:]), _ZERO)
    sets, tally = aligned((2, *bits.shape[1:]), _ZERO), np.empty((3, n), np.uint32)
    _local_efficiency(bits, around, room, sets, tally, totals)
    return _per_pair(totals, bits)


@kernel
def _local_efficiency(
    bits: Array, around: Array, room: Array, sets: Array, tally: Array, totals: Array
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
            totals[k, node] = _inverse_distances(local, size, sets, tally)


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
