"""Kernels for binary graphs, in which a set of nodes is a row of 64-bit words.

A step of breadth-first search is then an AND of two rows, and triangles are counts of bits.
`bits` has shape (densities, nodes, words), and holds each node's neighbours.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from netspectest._core.edges import Array
from netspectest._core.jit import inlined, kernel

_ZERO, _ONE = np.uint64(0), np.uint64(1)


def _instruction(emit: Callable[[Any, Any], Any]) -> Callable[[Any], int]:
    """Wrap one of the processor's instructions on a word, for which numba has no function."""

    def typed(context: Any, word: Any) -> Any:
        return types.int64(types.uint64), lambda _, builder, __, words: emit(builder, words[0])

    wrapped: Callable[[Any], int] = intrinsic(typed)
    return wrapped


_count = _instruction(lambda builder, word: builder.ctpop(word))
_lowest = _instruction(lambda builder, word: builder.cttz(word, cgutils.true_bit))


def pack(weights: Array, cuts: Array) -> tuple[Array, Array, Array]:
    """Return the `bits` of the weights that reach each cut, and each row's count and sum."""
    shape = (len(cuts), len(weights))
    bits = np.zeros((*shape, (len(weights) + 63) // 64), np.uint64)
    degree, strength = np.zeros(shape), np.zeros(shape)
    _pack(weights, cuts, bits, degree, strength)
    return bits, degree, strength


@kernel
def _pack(weights: Array, cuts: Array, bits: Array, degree: Array, strength: Array) -> None:
    n = len(weights)
    for node in range(n):
        for k in range(len(cuts)):
            cut = cuts[k]
            for w in range(bits.shape[2]):
                word, total = _ZERO, 0.0
                for bit in range(min(64, n - 64 * w)):
                    weight = weights[node, np.uint64(64 * w + bit)]
                    word |= np.uint64(weight >= cut) << np.uint64(bit)
                    total += weight if weight >= cut else 0.0
                bits[k, node, w] = word
                degree[k, node] += _count(word)
                strength[k, node] += total


def clustering(bits: Array) -> Array:
    """Return the clustering of each node of undirected graphs, as (densities, nodes)."""
    values = np.zeros(bits.shape[:2])
    _clustering(bits, values)
    return values


@kernel
def _clustering(bits: Array, values: Array) -> None:
    densities, n, words = bits.shape
    for k in range(densities):
        for node in range(n):
            degree, closed = 0, 0
            for w in range(words):
                word = bits[k, node, w]
                degree += _count(word)
                while word:
                    other = 64 * w + _lowest(word)
                    word &= word - _ONE
                    for x in range(words):
                        closed += _count(bits[k, node, x] & bits[k, other, x])
            if degree > 1:
                values[k, node] = closed / (degree * (degree - 1))


@inlined
def _step(incoming: Array, k: int, sets: Array) -> int:
    """Take one step of a search, and return the number of nodes that it reaches.

    The rows of `sets` are the nodes not yet reached, the frontier, and room for the next one.
    """
    words = sets.shape[1]
    reached = 0
    for w in range(words):
        word, found = sets[0, w], _ZERO
        while word:
            bit = _lowest(word)
            word &= word - _ONE
            touching = _ZERO
            for x in range(words):
                touching |= incoming[k, 64 * w + bit, x] & sets[1, x]
            found |= np.uint64(touching != _ZERO) << np.uint64(bit)
        sets[2, w] = found
        reached += _count(found)
    for w in range(words):
        sets[0, w] &= ~sets[2, w]
        sets[1, w] = sets[2, w]
    return reached


@inlined
def _start(outgoing: Array, k: int, source: int, within: Array, sets: Array) -> int:
    """Start a search of the nodes `within` at the source's neighbours, and count those."""
    reached = 0
    for w in range(sets.shape[1]):
        sets[1, w] = outgoing[k, source, w] & within[w]
        sets[0, w] = within[w] & ~sets[1, w]
        reached += _count(sets[1, w])
    sets[0, source >> 6] &= ~(_ONE << np.uint64(source & 63))
    return reached


def _room(bits: Array) -> tuple[Array, Array]:
    """Return the set of all nodes, and the `sets` of a search."""
    _, n, words = bits.shape
    everyone = np.packbits(np.arange(64 * words) < n, bitorder="little").view("<u8")
    return everyone, np.zeros((3, words), np.uint64)


def distance_sums(outgoing: Array, incoming: Array) -> Array:
    """Return how many nodes each reaches, and its sums of distances and of their inverses."""
    sums = np.zeros((3, *outgoing.shape[:2]))
    _distance_sums(outgoing, incoming, *_room(outgoing), sums)
    return sums


@kernel
def _distance_sums(
    outgoing: Array, incoming: Array, everyone: Array, sets: Array, sums: Array
) -> None:
    for k in range(outgoing.shape[0]):
        for source in range(outgoing.shape[1]):
            reached, distance = _start(outgoing, k, source, everyone, sets), 1
            while reached:
                sums[0, k, source] += reached
                sums[1, k, source] += reached * distance
                sums[2, k, source] += reached / distance
                reached, distance = _step(incoming, k, sets), distance + 1


def local_efficiency(bits: Array) -> Array:
    """Return the local efficiency of each node of undirected graphs, as (densities, nodes)."""
    values = np.zeros(bits.shape[:2])
    _local_efficiency(bits, *_room(bits), values)
    return values


@kernel
def _local_efficiency(bits: Array, around: Array, sets: Array, values: Array) -> None:
    densities, n, words = bits.shape
    for k in range(densities):
        for node in range(n):
            degree, total = 0, 0.0
            for w in range(words):
                around[w] = bits[k, node, w]
                degree += _count(around[w])
            for w in range(words):
                word = around[w]
                while word:
                    source = 64 * w + _lowest(word)
                    word &= word - _ONE
                    reached, distance = _start(bits, k, source, around, sets), 1
                    while reached:
                        total += reached / distance
                        reached, distance = _step(bits, k, sets), distance + 1
            if degree > 1:
                values[k, node] = total / (degree * (degree - 1))


def betweenness(outgoing: Array, incoming: Array) -> Array:
    """Return the betweenness of each node (Brandes 2001), as (densities, nodes)."""
    n = outgoing.shape[1]
    values = np.zeros(outgoing.shape[:2])
    steps = np.empty((n * n // 4 + n, 2), np.uint32)  # most when there are two equal levels
    _betweenness(outgoing, incoming, *_room(outgoing), steps, np.empty((2, n)), values)
    return values


@kernel
def _betweenness(
    outgoing: Array,
    incoming: Array,
    everyone: Array,
    sets: Array,
    steps: Array,
    room: Array,
    values: Array,
) -> None:
    """List the edges of a source's shortest paths going out, and share the credit coming back."""
    densities, n, words = outgoing.shape
    paths, credit = room[0], room[1]
    for k in range(densities):
        for source in range(n):
            for node in range(n):
                paths[node], credit[node] = 1.0, 0.0
            listed = 0
            reached = _start(outgoing, k, source, everyone, sets)
            while reached:
                reached = 0
                for w in range(words):
                    word, found = sets[0, w], _ZERO
                    while word:
                        bit = _lowest(word)
                        word &= word - _ONE
                        node, count = 64 * w + bit, 0.0
                        for x in range(words):
                            before = incoming[k, node, x] & sets[1, x]
                            while before:
                                previous = 64 * x + _lowest(before)
                                before &= before - _ONE
                                count += paths[previous]
                                steps[listed, 0], steps[listed, 1] = previous, node
                                listed += 1
                        if count > 0:
                            paths[node] = count
                            found |= _ONE << np.uint64(bit)
                    sets[2, w] = found
                    reached += _count(found)
                for w in range(words):
                    sets[0, w] &= ~sets[2, w]
                    sets[1, w] = sets[2, w]
            for step in range(listed - 1, -1, -1):
                earlier, later = steps[step, 0], steps[step, 1]
                credit[earlier] += (1 + credit[later]) * paths[earlier] / paths[later]
            for node in range(n):
                values[k, node] += credit[node]
