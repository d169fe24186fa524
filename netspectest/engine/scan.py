"""The scan: scores for every labelling, reduced batch by batch to a few statistics of each.

A score Z has variance 1 when nothing differs. In the linear model, Z^2 / df is the share of the
edge's variance that the tested matrix explains, so t and F rise with it.
"""

import threading
from collections.abc import Callable, Mapping
from typing import Protocol

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.progress import checkpoint
from netspectest._core.threads import ordered_map, slices
from netspectest.engine import kernels
from netspectest.engine.schemes import Scheme
from netspectest.engine.statistic import UNEXPLAINED_FLOOR, EdgeStatistic
from netspectest.engine.topology import Topology
from netspectest.model.hypothesis import Hypothesis

# Batch sizes follow from the problem alone, so the rounding never depends on the workers.
_PRODUCT = 2**22  # entries of Z from one matrix product
_CACHED = 2**19  # entries of Z that are summarised together, while they are in the cache
_MOST = 256  # labellings in one product


class ScoreSource(Protocol):
    """Anything that scores some columns under a batch of labellings, as `EdgeData` does."""

    @property
    def hypothesis(self) -> Hypothesis:
        """What is tested."""

    @property
    def jobs(self) -> int:
        """The number of threads."""

    @property
    def statistic(self) -> EdgeStatistic:
        """The law of the scores."""

    def scores(self, tested: Array, out: Array | None = None) -> Array:
        """Return float32 (labellings, directions, columns) for (labellings, rows, directions).

        `out`, if given, is a (labellings x directions, columns) array that may be used for it.
        """


class _Cached:
    """`functools.cached_property` without Python 3.11's lock, which all threads would share."""

    def __init__(self, function: Callable[["Scores"], Array]) -> None:
        self._function = function

    def __get__(self, scores: "Scores", owner: type) -> Array:
        value = vars(scores)[self._function.__name__] = self._function(scores)
        return value


class Scores:
    """Z for some labellings, as (labellings, directions, edges), and what reductions share of it.

    With several directions, the squares of each direction's statistic add up.
    """

    def __init__(self, values: Array, statistic: EdgeStatistic, topology: Topology) -> None:
        self.values, self.statistic, self.topology = values, statistic, topology
        self.rows = values.reshape(-1, values.shape[2])

    @_Cached
    def squares(self) -> Array:
        """Z^2 of each edge."""
        return self.statistic.squares(self.values)

    @_Cached
    def z_bins(self) -> Array:
        """Each edge's bin of z. It has a sign only where one direction is tested."""
        signs = self.values[:, 0] if self.statistic.rank == 1 else self.squares
        return self.statistic.z_table(self.squares, np.ascontiguousarray(signs))

    @_Cached
    def node_squares(self) -> Array:
        """The diagonal of Z^2."""
        return self.topology.node_sums(self.squares)

    @_Cached
    def node_scores(self) -> Array:
        """Each node's sum of Z^2, in the standard units that independent edges would have."""
        mean, variance = self.statistic.moments
        excess = self.node_squares - mean * self.topology.degrees
        return np.asarray(excess / (self.topology.degree_roots * np.sqrt(variance)))

    @_Cached
    def strengths(self) -> Array:
        """Each node's sum of Z, as (labellings, directions, nodes)."""
        sums = self.topology.node_sums(self.rows).astype(float)
        return sums.reshape(*self.values.shape[:2], -1)


# A reduction reduces scores to a number, or a row of a few numbers, for each labelling.
Reduction = Callable[[Scores], Array]


def largest_edge(scores: Scores) -> Array:
    """The largest size of an entry of Z."""
    return np.asarray(np.sqrt(scores.squares.max(axis=1)))


def largest_node(scores: Scores) -> Array:
    """The largest entry on the diagonal of Z^2."""
    return np.asarray(scores.node_scores.max(axis=1))


def largest_subnetwork(statistic: EdgeStatistic, t_threshold: float) -> Reduction:
    """The network-based statistic: the largest extent, and the largest intensity."""
    cuts = statistic.cuts(t_threshold)
    law = statistic.shares, statistic.rank, UNEXPLAINED_FLOOR

    def largest(scores: Scores) -> Array:
        runs, n_nodes = scores.topology.runs, scores.topology.n_nodes
        return kernels.largest_subnetworks(scores.squares, cuts, *law, runs, n_nodes)

    return largest


def batch_size(n_edges: int, directions: int, rows: int) -> int:
    """Return how many labellings go into one matrix product.

    The data are read once a batch, so it grows with their rows, while it stays far smaller.
    """
    least = max(1, max(16, rows // 16) // directions)
    return min(max(_PRODUCT // (n_edges * directions), least), _MOST)


def scan(
    source: ScoreSource,
    statistic: EdgeStatistic,
    topology: Topology,
    scheme: Scheme,
    reductions: Mapping[str, Reduction],
    advance: Callable[[int], None],
) -> dict[str, Array]:
    """Return each reduction's value under every labelling, in batches that bound the memory."""
    n_edges, directions = len(statistic.testable), scheme.directions
    size = min(batch_size(n_edges, directions, len(source.hypothesis.raw)), scheme.count)
    step = max(1, _CACHED // (n_edges * directions))
    buffers = threading.local()

    def work(numbers: slice) -> dict[str, Array]:
        if not hasattr(buffers, "scores"):
            buffers.scores = np.empty((size * directions, n_edges), np.float32)
        tested = scheme.tested(numbers)
        values = source.scores(tested, buffers.scores[: len(tested) * directions])
        found: dict[str, list[Array]] = {name: [] for name in reductions}
        for part in slices(len(values), step):
            scores = Scores(values[part], statistic, topology)
            for name, reduction in reductions.items():
                checkpoint()
                found[name].append(reduction(scores))
        return {name: np.concatenate(parts) for name, parts in found.items()}

    table: dict[str, Array] = {}
    batches = slices(scheme.count, size)
    for numbers, found in zip(batches, ordered_map(work, batches, source.jobs), strict=True):
        for name, values in found.items():
            if name not in table:
                table[name] = np.empty((scheme.count, *values.shape[1:]))
            table[name][numbers] = values
        advance(numbers.stop - numbers.start)
    return table
