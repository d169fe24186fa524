"""Resampling schemes: permutations within exchangeability blocks, and sign flips.

Both act on what the nuisance model leaves of the tested matrix (Smith's method in Winkler et al.),
so a batch of labellings meets the data in one matrix product. Permutations need errors of equal
spread, and sign flips need symmetric ones. A flipped matrix is orthonormalised again, like a
permuted one, which standardises the flipped score as in De Santis et al.

References
----------
Winkler, Ridgway, Webster, Smith and Nichols (2014). Permutation inference for the general linear
model. NeuroImage 92, 381-397.

De Santis, Goeman, Hemerik, Davenport and Finos (2025). Inference in generalized linear models with
robustness to misspecified variances. Journal of the American Statistical Association.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Protocol

import numpy as np

from netspectest._core.edges import Array
from netspectest.model.exchangeability import Exchangeability, products

_FEW_FLIPS = 1024  # beside permutations that are all listed, so many flips are listed too


class Scheme(Protocol):
    """A numbered list of labellings, of which number 0 is the observed one.

    Each depends on its number and the seed alone, so any worker can make any part of the list.
    """

    count: int
    exact: bool  # whether the list holds every distinct labelling
    directions: int

    def tested(self, numbers: slice) -> Array:
        """Return the tested matrix under some labellings, as (labellings, rows, directions)."""


class Permutations:
    """All the permutations of a design where they are few, or else a seeded sample."""

    def __init__(self, exchangeability: Exchangeability, permutations: int, seed: int) -> None:
        self._moved, self._crossed = exchangeability.moved, exchangeability.crossed
        self._blocks, self._seed, self._tree = exchangeability.blocks, seed, exchangeability.tree
        self.directions: int = self._moved.shape[1]
        if self._crossed:
            self.directions *= self._crossed[1].shape[1]
        self._places = np.argsort(self._blocks, kind="stable")
        self._members = np.split(self._places, np.cumsum(np.bincount(self._blocks))[:-1])
        # Without covariates, units of one group are interchangeable. With them, few are.
        self._kinds = np.unique(exchangeability.keys, axis=0, return_inverse=True)[1].ravel()
        distinct = 1
        for block in self._members:
            if distinct <= permutations + 1:
                distinct *= _arrangement_count(self._kinds[block])
        if self._tree is not None:
            distinct = self._tree.count
        self.exact = distinct <= permutations + 1
        self.count = distinct if self.exact else permutations + 1

    def tested(self, numbers: slice) -> Array:
        """Return the permuted matrix as (labellings, rows, directions)."""
        moved = self._moved[self._listed(numbers) if self.exact else self._drawn(numbers)]
        if self._crossed is None:
            return np.asarray(moved)
        subjects, times = self._crossed
        return products(moved[:, subjects], times)

    def _drawn(self, numbers: slice) -> Array:
        if self._tree is not None:
            orders = self._tree.drawn(_uniform(self._seed, 1, numbers, self._tree.n_blocks))
        else:
            keys = _uniform(self._seed, 1, numbers, len(self._blocks))
            orders = np.empty(keys.shape, np.intp)
            orders[:, self._places] = np.argsort(keys + 2.0 * self._blocks, axis=1)
        if numbers.start == 0:
            orders[0] = np.arange(len(self._blocks))
        return orders

    @cached_property
    def _orders(self) -> list[tuple[Array, Array]]:
        """Every order of each block. Made late, so that a job too large is refused first."""
        return [
            (block, np.array(list(_arrangements(block, self._kinds[block])), np.int32))
            for block in self._members
        ]

    def _listed(self, numbers: slice) -> Array:
        rest = np.arange(numbers.start, numbers.stop)
        if self._tree is not None:
            return self._tree.listed(rest)
        orders = np.empty((len(rest), len(self._blocks)), np.intp)
        for block, table in self._orders:
            rest, digit = np.divmod(rest, len(table))
            orders[:, block] = table[digit]
        return orders


class SignFlips:
    """Flips of the tested matrix's rows, in which the rows of one cluster flip together."""

    def __init__(self, tested: Array, clusters: Array, flips: int, seed: int) -> None:
        self._tested, self._clusters, self._seed = tested, clusters, seed
        self._size = int(clusters.max()) + 1
        self.directions: int = tested.shape[1]
        self.exact = 2**self._size <= flips + 1
        self.count = 2**self._size if self.exact else flips + 1

    @classmethod
    def beside(
        cls, other: Scheme, tested: Array, clusters: Array, flips: int, seed: int
    ) -> "SignFlips":
        """Return flips that need no seed if the `other` scheme needs none."""
        if other.exact:
            return cls(tested, clusters, max(flips, _FEW_FLIPS - 1), seed=0)
        return cls(tested, clusters, flips, seed)

    def tested(self, numbers: slice) -> Array:
        """Return the flipped matrix as (labellings, rows, directions)."""
        if self.exact:
            flipped = np.arange(numbers.start, numbers.stop)[:, None] >> np.arange(self._size) & 1
        else:
            flipped = (_uniform(self._seed, 2, numbers, self._size) < 0.5).astype(int)
            flipped[0] *= numbers.start > 0
        return np.asarray((1 - 2 * flipped)[:, self._clusters, None] * self._tested)


def _uniform(seed: int, scheme: int, numbers: slice, size: int) -> Array:
    """Return `size` random numbers for each labelling, whichever batch it is in."""
    # A key of its own, so that data simulated from the same seed share no random numbers.
    stream = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(2**31 - scheme,)))
    stream.advance(numbers.start * size)
    return np.random.Generator(stream).random((numbers.stop - numbers.start, size))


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
