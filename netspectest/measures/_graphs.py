"""The definition of every measure, on one network at all its densities. Importing loads numba."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.jit import kernel
from netspectest.data.edge_index import EdgeIndex
from netspectest.measures import _binary, _eigenvector, _random, _weighted
from netspectest.measures._plan import LOUVAIN_RUNS, RANDOM_NETWORKS, SWAPS_PER_EDGE, MeasureRules


def weight_matrix(row: Array, index: EdgeIndex) -> tuple[Array, Array]:
    """Return a network's positive weights among the nodes with an observed edge, and those."""
    weights, observed = np.zeros((index.n_nodes, index.n_nodes)), np.zeros(index.n_nodes, bool)
    positive = np.fmax(row, 0, dtype=np.float64)  # which also turns NaN to 0
    _scatter(*index.ends, positive, np.isnan(row), index.directed, weights, observed)
    present = np.flatnonzero(observed)
    return weights if observed.all() else weights[np.ix_(present, present)], present


@kernel
def _scatter(
    first: Array,
    second: Array,
    values: Array,
    missing: Array,
    directed: bool,
    weights: Array,
    observed: Array,
) -> None:
    for edge in range(len(values)):
        source, target = np.uint64(first[edge]), np.uint64(second[edge])
        if source != target and not missing[edge]:
            observed[source] = observed[target] = True
            weights[source, target] = values[edge]
            if not directed:
                weights[target, source] = values[edge]


class Graphs:
    """One network, cut at several densities. What measures share is computed once.

    A measure of the network has shape (densities,), and one of its nodes (densities, nodes).

    Parameters
    ----------
    weights : array of shape (nodes, nodes)
        Float64, finite and not negative, from row to column, with a zero diagonal.
    cuts : array of shape (densities,)
        The least weight that is kept. Each is positive.
    rules : MeasureRules
    systems : array of int, optional
        Fixed modules for participation.
    """

    def __init__(
        self, weights: Array, cuts: Array, rules: MeasureRules, systems: Array | None = None
    ) -> None:
        self._weights, self._cuts, self._rules, self._systems = weights, cuts, rules, systems
        self._n = len(weights)
        # The weighted kernels see weights of at most 1, so that no unit can overflow them.
        self._unit = 1.0 if rules.binary else float(weights.max()) or 1.0

    def of_network(self, name: str) -> Array:
        """Return a measure of the whole network."""
        if name in ("strength", "efficiency", "local_efficiency", "clustering"):
            return np.asarray(self.of_nodes(name).mean(axis=1))
        return np.asarray(getattr(self, name))

    def of_nodes(self, name: str) -> Array:
        """Return a measure of each node."""
        return np.asarray(getattr(self, name))

    # What the measures share.

    @cached_property
    def _outgoing(self) -> Array:
        return _binary.pack(self._weights, self._cuts)

    @cached_property
    def _incoming(self) -> Array:
        if not self._rules.directed:
            return self._outgoing
        return _binary.pack(self._weights.T, self._cuts)

    def _kept(self, values: Array | float, cut: float) -> Array:
        return np.asarray((self._weights >= cut) * values)

    def _matrices(self) -> Iterator[Array]:
        """Yield the graph at each density: 0 or 1 if binary, or else the weights over the unit."""
        values = 1.0 if self._rules.binary else self._weights / self._unit
        for cut in self._cuts:
            yield self._kept(values, cut)

    @cached_property
    def _distances(self) -> Array:
        """Each node's count of the nodes it reaches, and sums of distances and of their inverses.

        The shape is (3, densities, nodes).
        """
        if self._rules.binary:
            return _binary.distance_sums(self._outgoing, self._n)
        return np.stack([_weighted.distance_sums(matrix) for matrix in self._matrices()], axis=1)

    @cached_property
    def _seed(self) -> np.uint64:
        return np.uint64(np.random.SeedSequence(self._rules.seed).generate_state(1, np.uint64)[0])

    @cached_property
    def _louvain(self) -> list[tuple[float, Array]]:
        """The modularity and each node's module, at each density."""
        return [_random.louvain(matrix, LOUVAIN_RUNS, self._seed) for matrix in self._matrices()]

    # Measures of nodes.

    @property
    def out_degree(self) -> Array:
        """The number of edges that leave a node."""
        return _binary.degree(self._outgoing, self._n)

    @property
    def in_degree(self) -> Array:
        """The number of edges that reach a node."""
        return _binary.degree(self._incoming, self._n)

    @property
    def degree(self) -> Array:
        """The number of a node's edges, in either direction."""
        return self.in_degree + self.out_degree if self._rules.directed else self.out_degree

    @property
    def out_strength(self) -> Array:
        """The sum of the kept weights that leave a node, even where other measures are binary."""
        return np.array([self._kept(self._weights, cut).sum(axis=1) for cut in self._cuts])

    @property
    def in_strength(self) -> Array:
        """The sum of the kept weights that reach a node."""
        return np.array([self._kept(self._weights, cut).sum(axis=0) for cut in self._cuts])

    @property
    def strength(self) -> Array:
        """The sum of a node's kept weights, in either direction."""
        return self.in_strength + self.out_strength if self._rules.directed else self.out_strength

    @property
    def efficiency(self) -> Array:
        """The mean inverse distance from a node to the others."""
        return np.asarray(self._distances[2] * self._unit / (self._n - 1))

    @property
    def local_efficiency(self) -> Array:
        """The efficiency among a node's neighbours, without it (Wang et al. 2016, if weighted)."""
        if self._rules.binary and not self._rules.directed:
            return _binary.local_efficiency(self._outgoing, self._n)
        return np.array([self._unit * _weighted.local_efficiency(m) for m in self._cube_roots()])

    @cached_property
    def clustering(self) -> Array:
        """The share of a node's possible triangles: Onnela's if weighted, Fagiolo's if directed."""
        if self._rules.binary and not self._rules.directed:
            return _binary.clustering(self._outgoing, self._n)
        return np.array([_weighted.clustering(matrix) for matrix in self._cube_roots()])

    def _cube_roots(self) -> Iterator[Array]:
        """Yield the cube root of each of `_matrices`, without taking it again at each density."""
        roots = 1.0 if self._rules.binary else np.cbrt(self._weights / self._unit)
        for cut in self._cuts:
            yield self._kept(roots, cut)

    @property
    def betweenness(self) -> Array:
        """The shortest paths through a node. As in BCT, i to j and j to i both count."""
        if self._rules.binary:
            return _binary.betweenness(self._outgoing, self._incoming, self._n)
        return np.array([_weighted.betweenness(matrix) for matrix in self._matrices()])

    @property
    def eigenvector(self) -> Array:
        """The leading eigenvector, of length 1."""
        values = np.full((len(self._cuts), self._n), np.nan)
        for k, (matrix, any_edge) in enumerate(zip(self._matrices(), self._has_edges, strict=True)):
            if any_edge:
                values[k] = _eigenvector.leading_eigenvector(matrix)
        return values

    @property
    def participation(self) -> Array:
        """One minus the sum of the squared shares of a node's outgoing weight in each module."""
        values = np.zeros((len(self._cuts), self._n))
        for k, matrix in enumerate(self._matrices()):
            modules = self._louvain[k][1] if self._systems is None else self._systems
            order = np.argsort(modules, kind="stable")
            starts = np.flatnonzero(np.diff(modules[order].astype(int), prepend=-1))
            parts = np.add.reduceat(matrix[:, order], starts, axis=1)
            linked = parts.any(axis=1)
            shares = parts[linked] / parts[linked].sum(axis=1, keepdims=True)
            values[k, linked] = 1 - (shares**2).sum(axis=1)
        return values

    # Measures of the network alone.

    @property
    def _has_edges(self) -> Array:
        return np.asarray(self._cuts <= self._weights.max())

    @property
    def path_length(self) -> Array:
        """The mean distance between the pairs of nodes that a path joins."""
        pairs, total, _ = self._distances.sum(axis=2)
        return _ratio(total, pairs) / self._unit

    @property
    def modularity(self) -> Array:
        """Newman's Q of the best partition found, or Leicht and Newman's if directed."""
        return np.where(self._has_edges, [quality for quality, _ in self._louvain], np.nan)

    @property
    def assortativity(self) -> Array:
        """The correlation of the degrees, or strengths, at an edge's two ends, as BCT has it."""
        values = np.full(len(self._cuts), np.nan)
        for k, matrix in enumerate(self._matrices()):
            sources, targets = np.nonzero(matrix)
            ends = np.array([matrix.sum(axis=1)[sources], matrix.sum(axis=0)[targets]])
            # Strengths that differ only by rounding are equal, and have no correlation.
            if ends.size and np.ptp(ends) > 1e-12 * ends.max():
                ends -= ends.mean()
                values[k] = np.mean(ends[0] * ends[1]) / np.mean(ends**2)
        return values

    @property
    def small_world(self) -> Array:
        """(C / C_random) / (L / L_random), against random networks with the same degrees."""
        random = np.full((2, len(self._cuts)), np.nan)
        for k in np.flatnonzero(self._has_edges):
            copies = self._rewired(self._cuts[k : k + 1])
            found = [(copy.of_network("clustering")[0], copy.path_length[0]) for copy in copies]
            random[:, k] = np.mean(found, axis=0)
        clustering = _ratio(self.of_network("clustering"), random[0])
        return _ratio(clustering, _ratio(self.path_length, random[1]))

    def _rewired(self, cut: Array) -> Iterator[Graphs]:
        """Yield random graphs with the degrees and weights of this one at a single cut."""
        first, second = (np.array(end) for end in np.nonzero(np.triu(self._weights >= cut)))
        kept = self._weights[first, second]
        seeds = np.random.SeedSequence(self._rules.seed).generate_state(RANDOM_NETWORKS, np.uint64)
        for seed in seeds:  # each goes on from the last, which can only mix them further
            _random.rewire(first, second, self._n, SWAPS_PER_EDGE * len(kept), seed)
            weights = np.zeros_like(self._weights)
            weights[first, second] = weights[second, first] = kept
            yield Graphs(weights, cut, self._rules)


def _ratio(top: Array, bottom: Array) -> Array:
    """Divide, with NaN where the divisor is 0 or NaN."""
    return np.asarray(np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0))
