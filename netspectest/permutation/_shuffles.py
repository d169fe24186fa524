"""The permutations of a design: all of them where they are few, or a seeded sample."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from netspectest._core.edges import Array
from netspectest.permutation._design import Design

_BAND = 8  # units in a band of matched covariates


class Shuffles:
    """A numbered list of labellings, of which number 0 is the observed one.

    Each depends on its number and the seed alone, so any worker can make any part of the list.
    """

    def __init__(self, design: Design, permutations: int, seed: int, binary: bool = False) -> None:
        self._predictor, self._seed = design.predictor, seed
        matched = binary and design.model.covariates.size
        self._blocks = _matched_blocks(design) if matched else design.units.blocks
        self.directions: int = design.predictor.shape[1]
        if matched and np.bincount(design.units.blocks).min() >= 2 * _BAND:
            # Within bands the labels themselves can move, and so stay as discrete as the edges.
            self._predictor = design.predictor + design.expected
        self._places = np.argsort(self._blocks, kind="stable")
        members = np.split(self._places, np.cumsum(np.bincount(self._blocks))[:-1])
        # Without covariates, units of one group are interchangeable. With them, few are.
        keys = np.column_stack([design.values, design.model.covariates])
        kinds = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        distinct = math.prod(_arrangement_count(kinds[block]) for block in members)
        self.exact = distinct <= permutations + 1
        self.count = distinct if self.exact else permutations + 1
        self._members, self._kinds = members, kinds

    @cached_property
    def _tables(self) -> list[tuple[Array, Array]]:
        """Every order of each block. Made late, so that a job too large is refused first."""
        return [
            (block, np.array(list(_arrangements(block, self._kinds[block])), np.int32))
            for block in self._members
        ]

    def predictors(self, numbers: slice) -> Array:
        """Return the permuted predictor as (labellings, units, directions)."""
        orders = self._listed(numbers) if self.exact else self._drawn(numbers)
        return np.asarray(self._predictor[orders])

    def _drawn(self, numbers: slice) -> Array:
        size = len(self._blocks)
        # A key of its own, so that data simulated from the same seed share no random numbers.
        stream = np.random.PCG64(np.random.SeedSequence(self._seed, spawn_key=(2**31 - 1,)))
        stream.advance(numbers.start * size)
        keys = np.random.Generator(stream).random((numbers.stop - numbers.start, size))
        orders = np.empty(keys.shape, np.intp)
        orders[:, self._places] = np.argsort(keys + 2.0 * self._blocks, axis=1)
        if numbers.start == 0:
            orders[0] = np.arange(size)
        return orders

    def _listed(self, numbers: slice) -> Array:
        rest = np.arange(numbers.start, numbers.stop)
        orders = np.empty((len(rest), len(self._blocks)), np.intp)
        for block, table in self._tables:
            rest, digit = np.divmod(rest, len(table))
            orders[:, block] = table[digit]
        return orders


def _matched_blocks(design: Design) -> Array:
    """Split each block into bands of units whose covariates predict a similar label.

    A binary edge's variance follows its mean, and so the covariates, as does the label's. Permuting
    across bands would break that tie, and the null distribution would be too narrow.
    """
    from scipy.stats import rankdata

    vectors, sizes, _ = np.linalg.svd(design.expected, full_matrices=False)
    score, blocks = (vectors[:, 0] * sizes[0]).round(9), design.units.blocks
    bands = np.zeros(len(blocks), int)
    for block in np.flatnonzero(np.bincount(blocks) >= 2 * _BAND):
        inside = blocks == block
        count = np.count_nonzero(inside)
        bands[inside] = (rankdata(score[inside]) - 0.5) * (count // _BAND) // count
    return np.unique(blocks * len(blocks) + bands, return_inverse=True)[1]


def _arrangement_count(kinds: Array) -> int:
    sizes = np.unique(kinds, return_counts=True)[1]
    return math.factorial(len(kinds)) // math.prod(map(math.factorial, sizes.tolist()))


def _arrangements(units: Array, kinds: Array) -> Iterator[Array]:
    """Yield each distinct order of a block's units, starting with their own."""
    by_kind = np.argsort(kinds, kind="stable")
    sizes = np.unique(kinds, return_counts=True)[1].tolist()
    for places in _deal(by_kind.tolist(), sizes):
        order = np.empty_like(units)
        order[list(places)] = units[by_kind]
        yield order


def _deal(places: list[int], sizes: list[int]) -> Iterator[tuple[int, ...]]:
    """Yield every way to share out `places` in hands of the given sizes."""
    if len(sizes) == 1:
        yield tuple(places)
        return
    for hand in itertools.combinations(places, sizes[0]):
        for others in _deal([place for place in places if place not in hand], sizes[1:]):
            yield hand + others
