"""The edge statistic, and its scores under every labelling.

A score Z is the product of a unit contrast with an edge's standardised residuals. Z^2 / df is the
share of the edge's variance that the tested matrix explains, so t and F rise with it.
"""

import threading
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy import sparse, special

from netspectest._core.edges import Array, edge_ends, node_count
from netspectest._core.threads import ordered_map, slices
from netspectest.engine import kernels
from netspectest.engine.schemes import Scheme
from netspectest.engine.z_scores import Grader
from netspectest.model.hypothesis import Hypothesis, Nuisance

# An edge that separates the groups perfectly has an infinite t. This floor under its share of
# unexplained variance keeps t finite, and clear of float32 rounding.
UNEXPLAINED_FLOOR = 1e-5

# Batch sizes follow from the problem alone, so the rounding never depends on the workers.
_PRODUCT = 2**22  # entries of Z from one matrix product
_CACHED = 2**19  # entries of Z that are summarised together, while they are in the cache
_MOST = 256  # labellings in one product


class ScoreSource(Protocol):
    """Anything that scores every edge under a batch of labellings, as `EdgeData` does."""

    hypothesis: Hypothesis
    nuisance: Nuisance
    df: Array  # each edge's degrees of freedom after the nuisance; 0 if it cannot be tested
    jobs: int

    def scores(self, tested: Array, out: Array | None = None) -> Array:
        """Return float32 (labellings, directions, edges) for (labellings, rows, directions).

        `out`, if given, is a (labellings x directions, edges) array that may be used for it.
        """


class EdgeStatistic:
    """The one place where a squared score becomes t, F, z or a p-value."""

    def __init__(self, source: ScoreSource, two_sided: bool = False) -> None:
        self.df, self.rank = source.df.astype(np.float32), source.hypothesis.rank
        self.alternative = 0 if two_sided else source.hypothesis.alternative
        self._full_df = source.nuisance.df
        # The mean and variance of a squared score under the null. One side keeps half of them.
        self.moments = (0.5, 1.25) if self.alternative else (self.rank, 2 * self.rank)

    def squares(self, scores: Array) -> Array:
        """Return Z^2 for (labellings, directions, edges). The wrong sign counts as 0."""
        if self.alternative:
            return np.asarray(np.square(np.maximum(self.alternative * scores[:, 0], 0)))
        if scores.shape[1] == 1:
            return np.square(scores[:, 0])
        return np.asarray(np.einsum("lde,lde->le", scores, scores))

    def noise(self, squares: Array) -> Array:
        """Return the variance left under the full model, in standardised units."""
        df = self.df.astype(float)
        left = np.maximum(df - squares, UNEXPLAINED_FLOOR * df)
        return np.where(df > 0, left / np.maximum(df - self.rank, 1), 1)

    def f(self, squares: Array) -> Array:
        """Return F, which is t^2 when one degree of freedom is tested."""
        return np.asarray(squares / self.rank / self.noise(squares))

    def squares_at(self, tails: Array | float, df: Array) -> Array:
        """Return the Z^2 that F's law exceeds with these chances, for edges with these `df`."""
        unexplained = special.betaincinv(np.maximum(df - self.rank, 1) / 2, self.rank / 2, tails)
        return np.asarray(df * (1 - unexplained))

    @cached_property
    def grader(self) -> Grader:
        """What turns squared scores into z, as whole numbers."""
        return Grader(self.df, self.squares_at)

    def cuts(self, t_threshold: float) -> Array:
        """Return each edge's Z^2 with the p-value that `t_threshold` has on a complete edge."""
        tail = 2 * special.stdtr(self._full_df - self.rank, -t_threshold)
        levels, level = np.unique(self.df.astype(float), return_inverse=True)
        # An edge exactly at the threshold, as happens in binary data, is always below it.
        return np.asarray((self.squares_at(tail, levels) * (1 + 2e-6) + 1e-9)[level], np.float32)


class Topology:
    """Which nodes each edge joins. Every family learns that here."""

    def __init__(self, df: Array) -> None:
        self.n_nodes = node_count(len(df))
        self.ends = edge_ends(self.n_nodes)
        self.n_edges = max(1, int(np.count_nonzero(df)))  # that can be tested, as in `degrees`
        self.degrees = self.node_sums(np.asarray(df[None] > 0, np.float32))[0]
        self.degree_roots = np.sqrt(np.maximum(self.degrees, 1))

    def node_sums(self, rows: Array) -> Array:
        """Sum each node's edges, for float32 rows of edges."""
        return kernels.node_sums(rows, self.n_nodes)

    def node_members(self) -> Any:
        """Return the sparse edges x nodes matrix that marks each edge's two nodes."""
        ends = np.column_stack(self.ends).ravel()
        return sparse.csr_array((np.ones(len(ends)), ends, np.arange(0, len(ends) + 1, 2)))

    def largest_subnetworks(self, squares: Array, cuts: Array, statistic: EdgeStatistic) -> Array:
        """Return each row's largest extent and intensity of a connected set above `cuts`."""
        return kernels.largest_subnetworks(
            squares, cuts, statistic.df, statistic.rank, UNEXPLAINED_FLOOR, self.n_nodes
        )


class _Cached:
    """`functools.cached_property` without Python 3.11's lock, which all threads would share."""

    def __init__(self, function: Callable[["Scores"], Array]) -> None:
        self._function = function

    def __get__(self, scores: "Scores", owner: type) -> Array:
        value = vars(scores)[self._function.__name__] = self._function(scores)
        return value


class Scores:
    """Z for some labellings, as (labellings, directions, edges), and what families share of it.

    With several directions, the squares of each direction's statistic add up.
    """

    def __init__(self, values: Array, statistic: EdgeStatistic, topology: Topology) -> None:
        self.values, self.statistic, self.topology = values, statistic, topology
        self.rows = values.reshape(-1, values.shape[2])

    @classmethod
    def observed(cls, source: ScoreSource, statistic: EdgeStatistic) -> "Scores":
        """Return the scores of the observed labelling alone."""
        return cls(source.scores(source.hypothesis.tested[None]), statistic, Topology(source.df))

    @_Cached
    def squares(self) -> Array:
        """Z^2 of each edge."""
        return self.statistic.squares(self.values)

    @_Cached
    def grades(self) -> Array:
        """Each edge's z as a whole number. It has a sign only where one direction is tested."""
        signs = self.values[:, 0] if self.statistic.rank == 1 else self.squares
        return self.statistic.grader(self.squares, np.ascontiguousarray(signs))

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


# A family reduces scores to a number, or a row of a few numbers, for each labelling.
Family = Callable[[Scores], Array]


def largest_edge(scores: Scores) -> Array:
    """The largest size of an entry of Z."""
    return np.asarray(np.sqrt(scores.squares.max(axis=1)))


def largest_node(scores: Scores) -> Array:
    """The largest entry on the diagonal of Z^2."""
    return np.asarray(scores.node_scores.max(axis=1))


def largest_subnetwork(statistic: EdgeStatistic, t_threshold: float) -> Family:
    """The network-based statistic: the largest extent, and the largest intensity."""
    cuts = statistic.cuts(t_threshold)
    return lambda scores: scores.topology.largest_subnetworks(scores.squares, cuts, statistic)


def batch_size(n_edges: int, directions: int, rows: int) -> int:
    """Return how many labellings go into one matrix product.

    The data are read once a batch, so it grows with their rows, while it stays far smaller.
    """
    least = max(1, max(16, rows // 16) // directions)
    return min(max(_PRODUCT // (n_edges * directions), least), _MOST)


def scan(
    source: ScoreSource,
    statistic: EdgeStatistic,
    scheme: Scheme,
    families: Mapping[str, Family],
    advance: Callable[[int], None],
) -> dict[str, Array]:
    """Return each family's value under every labelling, in batches that bound the memory."""
    topology, n_edges, directions = Topology(source.df), len(source.df), scheme.directions
    size = min(batch_size(n_edges, directions, len(source.hypothesis.raw)), scheme.count)
    step = max(1, _CACHED // (n_edges * directions))
    buffers = threading.local()

    def work(numbers: slice) -> dict[str, Array]:
        if not hasattr(buffers, "scores"):
            buffers.scores = np.empty((size * directions, n_edges), np.float32)
        tested = scheme.tested(numbers)
        values = source.scores(tested, buffers.scores[: len(tested) * directions])
        found: dict[str, list[Array]] = {name: [] for name in families}
        for part in slices(len(values), step):
            scores = Scores(values[part], statistic, topology)
            for name, family in families.items():
                found[name].append(family(scores))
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
