"""Laws of one network whose pairs of nodes are independent.

A law draws a group's networks, or, much faster, only the sums that the paper's tests need.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from netspectest._core.edges import Array, edge_ends, node_count
from netspectest.data.edge_index import EdgeIndex
from netspectest.spectral import GroupSummary, Moments

_WORD = 64
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Bernoulli:
    """Binary networks, with one probability per edge."""

    probabilities: Array

    def networks(self, size: int, rng: np.random.Generator) -> Array:
        """Draw a networks x edges array."""
        edges = np.empty((size, len(self.probabilities)), np.float32)
        for network in edges:
            network[:] = rng.random(len(network)) < self.probabilities
        return edges

    def sums(self, size: int, rng: np.random.Generator) -> GroupSummary:
        """Draw the binomial sums of `size` networks, at one cost for any size up to 64."""
        from netspectest.simulation._kernels import bernoulli_words

        parts = _count_bits(size, lambda: bernoulli_words(self.probabilities, _key(rng))[None])
        return GroupSummary(Moments.from_sums(size, parts.sum(axis=0)[0]), parts[:2])


@dataclass(frozen=True, eq=False)
class Reciprocal:
    """Directed binary networks, in which pairs of nodes are independent but reverse edges are not.

    With probability `reciprocity`, a pair's two edges are drawn from one uniform number, and
    otherwise from two. That is their correlation if they are equally likely.
    """

    forward: Array  # the probability of each edge to a higher node, over the upper triangle
    backward: Array  # and that of its reverse
    reciprocity: float

    def networks(self, size: int, rng: np.random.Generator) -> Array:
        """Draw a networks x edges array, in the order of a directed `EdgeIndex`."""
        index = EdgeIndex(node_count(len(self.forward)), directed=True)
        low, high = edge_ends(index.n_nodes)
        up, down = index.positions(low, high), index.positions(high, low)
        edges = np.empty((size, len(index)), np.float32)
        for network in edges:
            first, second, tie = rng.random((3, len(low)))
            network[up] = first < self.forward
            network[down] = np.where(tie < self.reciprocity, first, second) < self.backward
        return edges

    def sums(self, size: int, rng: np.random.Generator) -> GroupSummary:
        """Draw the sums of `size` networks: each edge, and then its reverse given that edge."""
        from netspectest.simulation._kernels import bernoulli_words

        p, q = self.forward.astype(np.float64), self.backward.astype(np.float64)
        both = self.reciprocity * np.minimum(p, q) + (1 - self.reciprocity) * p * q
        chances = [p, both / np.maximum(p, _TINY), (q - both) / np.maximum(1 - p, _TINY)]

        def words() -> Array:
            edge, with_it, without = (bernoulli_words(c.clip(0, 1), _key(rng)) for c in chances)
            mutual = edge & with_it
            return np.array([edge, mutual | (~edge & without), mutual])

        parts = _count_bits(size, words)
        up, down, mutual = parts.sum(axis=0, dtype=np.float64)
        return GroupSummary(
            Moments.from_sums(size, up + down, up + down + 2 * mutual),
            parts[:2],
            differences=Moments.from_sums(size, up - down, up + down - 2 * mutual),
        )


def _count_bits(size: int, draw: Callable[[], Array]) -> Array:
    """Sum `size` networks, of which `draw` gives 64 at a time as kinds x pairs of words.

    Returns 3 x kinds x pairs: the first size // 2 networks, the next as many, and any last one.
    """
    half, parts = size // 2, None
    for start in range(0, size, _WORD):
        words = draw()
        if parts is None:
            parts = np.zeros((3, *words.shape), np.float32)
        cuts = [min(max(cut - start, 0), _WORD) for cut in (0, half, 2 * half, size)]
        for part, low, high in zip(parts, cuts, cuts[1:], strict=False):
            if high > low:
                part += np.bitwise_count(words & np.uint64(2**high - 2**low))
    return np.asarray(parts)


@dataclass(frozen=True, eq=False)
class Beta:
    """Weighted networks: an edge is present with probability `density`, with a Beta weight."""

    shapes: tuple[tuple[float, float], ...]
    kinds: Array  # each edge's position in `shapes`
    density: float = 1.0

    def networks(self, size: int, rng: np.random.Generator) -> Array:
        """Draw a networks x edges array."""
        first, second = np.array(self.shapes)[self.kinds].T
        edges = np.empty((size, len(self.kinds)))
        for network in edges:
            network[:] = rng.beta(first, second) * (rng.random(len(network)) < self.density)
        return edges

    def sums(self, size: int, rng: np.random.Generator) -> GroupSummary:
        """Draw the sums of `size` networks and of their squares, from tables of quantiles."""
        from netspectest.simulation._kernels import LEVELS, table_sums

        tables = np.stack([_quantiles(*shape, self.density, LEVELS) for shape in self.shapes])
        return GroupSummary(
            Moments.from_sums(
                size, *table_sums(tables, self.kinds, size, _key(rng)).astype(np.float32)
            ),
            None,
        )


Law: TypeAlias = Bernoulli | Reciprocal | Beta


def _key(rng: np.random.Generator) -> np.uint64:
    return rng.integers(2**64, dtype=np.uint64)


@lru_cache(maxsize=32)
def _quantiles(first: float, second: float, density: float, levels: int) -> Array:
    """Return the weights at the middles of `levels` equally likely intervals."""
    from scipy import special

    middles = (np.arange(levels) + 0.5) / levels
    return np.asarray(special.betaincinv(first, second, np.maximum(1 - middles / density, 0)))
