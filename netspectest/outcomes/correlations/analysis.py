"""One design run on one table of samples: the permutations, the verdict and the tables."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import blake2b
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from netspectest._core.edges import Array, edge_count, edge_ends
from netspectest._core.memory import require_memory
from netspectest._core.threads import ordered_map, slices
from netspectest.engine.pvalues import combine
from netspectest.engine.schemes import Permutations
from netspectest.engine.statistic import (
    EdgeStatistic,
    Scores,
    Topology,
    batch_size,
    largest_edge,
    largest_node,
)
from netspectest.model.design import Design
from netspectest.model.exchangeability import Exchangeability
from netspectest.model.hypothesis import Nuisance, indicators, unit_columns
from netspectest.model.terms import Term
from netspectest.model.units import labels_of
from netspectest.outcomes import tables
from netspectest.outcomes.correlations.differences import (
    GroupCorrelations,
    contrasts,
    null_moments,
)
from netspectest.outcomes.correlations.scores import aligned_scores, sample_weights
from netspectest.outcomes.effect import Effect
from netspectest.outcomes.outcome import Component
from netspectest.outcomes.systems import membership, systems_of
from netspectest.population import Population

Advance = Callable[[int], None]

COMPONENTS = {
    "energy": Component("many small changes", 2),
    "excess": Component("a set of larger changes", 3),
    "strength": Component("all correlations growing stronger or weaker", 1),
    "node": Component("one node whose correlations change", 1),
    "edge": Component("one correlation", 1),
}
_EXCESS_ABOVE = 2.0  # in z
# Labellings of their own, the same on every run, give each difference its mean and spread.
_PILOT, _PILOT_FOR_SETS, _PILOT_SEED = 400, 200, 2**61 - 1
# Two rare taxa that never meet have a correlation that only their prevalence moves. So no
# difference is taken to vary less than this share of what it would in normal data.
_LEAST_VARIANCE = 0.25
_BAND = 6  # the fewest units in a band of matched covariates, for two groups
_NORMAL = 10**5  # degrees of freedom at which the engine's t is z
_MOST_R = 0.9999  # Fisher's z of 1 is infinite


def matched_blocks(design: Design) -> Array:
    """Split the design's blocks into bands of units whose covariates predict similar labels.

    Permuting within them keeps each group's covariates much as they are, so it adjusts for
    whatever they do to the correlations (Rosenbaum 1984, JASA 79, 565-574).
    """
    assert design.exchangeability is not None
    blocks, expected = design.units.blocks, design.exchangeability.expected
    if expected is None:
        return blocks
    least, bands = max(_BAND, 2 * len(design.labels)), np.empty(len(blocks), int)
    pending, count = [np.flatnonzero(blocks == block) for block in range(blocks.max() + 1)], 0
    while pending:
        units = pending.pop()
        centred = expected[units] - expected[units].mean(axis=0)
        direction = np.linalg.svd(centred, full_matrices=False)[2][0]
        score = (centred @ direction * np.sign(direction[np.abs(direction).argmax()])).round(9)
        # Cut nearest to the middle, and never between units that are alike.
        cuts, below = np.unique(np.sort(score), return_index=True)
        smaller = np.minimum(below, len(units) - below)
        if smaller.max() >= least:
            low = score < cuts[smaller.argmax()]
            pending += [units[low], units[~low]]
        else:
            bands[units], count = count, count + 1
    return bands


@dataclass(frozen=True)
class _Standard:
    """How contrasts of correlations, of edges or of their means, behave when nothing differs."""

    pooled: Array  # each column's correlation over all samples
    centre: Array  # directions x columns
    spread: Array  # infinite for a column that cannot be tested

    def scores(self, differences: Array) -> Array:
        """Turn differences into z, in place."""
        differences -= self.centre
        differences *= 1 / self.spread
        return differences


class _Source:
    """Columns of z, as the engine's families take them."""

    def __init__(self, analysis: "CorrelationAnalysis", standard: _Standard, score: Any) -> None:
        self.hypothesis, self.jobs, self._score = analysis.hypothesis, analysis.jobs, score
        self.df = _NORMAL * np.isfinite(standard.spread)
        # The families read only its degrees of freedom.
        self.nuisance = Nuisance(None, np.empty((_NORMAL, 0)))

    def scores(self, tested: Array, out: Array | None = None) -> Array:
        """Return float32 (labellings, directions, columns)."""
        return np.asarray(self._score(tested, out))


class CorrelationAnalysis:
    """The groups' correlations of `values`, which has a row for each row of `meta`.

    Each labelling's correlations are estimated once. What the verdict and the pairs of systems
    need of them is kept, so whichever family asks first does the work for all.
    """

    def __init__(
        self,
        values: Array,
        meta: pd.DataFrame,
        design: Design,
        permutations: int,
        seed: int,
        jobs: int,
    ) -> None:
        self.design, self.jobs = design, jobs
        used, count = design.units.members >= 0, len(design.values)
        values, self._members = values[used], design.units.members[used]
        # The labels move whole, so the only nuisance of the engine's hypothesis is the constant.
        constant = Nuisance(np.zeros(count, int), np.empty((count, 0)))
        self.hypothesis = replace(design.hypothesis, nuisance=constant)
        self.blocks = matched_blocks(design)
        moves = Exchangeability(self.hypothesis.tested, self.blocks, design.values[:, None])
        self.scheme = Permutations(moves, permutations, seed)
        self._check_memory(*values.shape)
        pilot = Permutations(moves, _PILOT, _PILOT_SEED)
        # A sample leaves out the observed labelling, so that it is treated like any other.
        self._pilot = self._labellings(pilot.tested(slice(int(not pilot.exact), pilot.count)))
        self._pilot_for_sets = self._pilot if pilot.exact else self._pilot[:_PILOT_FOR_SETS]
        codes, weights = design.values[self._members], sample_weights(values, self._members)
        # For each group and variable: whether it takes more than one value there.
        groups = (values[codes == code] for code in range(len(design.labels)))
        self.varies = np.array([(own != own[0]).any(axis=0) for own in groups])
        nuisance = _mean_model(meta, design, used)
        scores = aligned_scores(values, codes, nuisance, weights, self._pilot_for_sets)
        self.correlations = GroupCorrelations(scores, weights, codes)
        low, high = edge_ends(values.shape[1])
        self._defined = self.varies[:, low] & self.varies[:, high]
        self.testable = self._defined.all(axis=0)
        self._edges = self._standard(None)
        self._source = _Source(self, self._edges, self._edge_scores)
        self._statistic, self._topology = EdgeStatistic(self._source), Topology(self._source.df)
        strength = np.where(self.testable, self._edges.pooled, 0)
        self._strength = (strength / (np.linalg.norm(strength) or 1)).astype(np.float32)
        self._pairs: Any = None  # the edges x pairs of systems matrix that takes their means
        self._kept: dict[bytes, tuple[Array, Array | None]] = {}

    def _check_memory(self, n_samples: int, n_nodes: int) -> None:
        n_edges, groups = edge_count(n_nodes), len(self.design.labels)
        batch = batch_size(n_edges, self.scheme.directions, len(self.blocks))
        worker = 4 * batch * groups * (n_edges + 4 * n_samples) + 16 * groups * n_nodes**2
        require_memory(
            self.jobs * worker
            + (400 + 60 * groups) * n_edges
            + 100 * n_samples * n_nodes
            + 300 * (2 + groups) * self.scheme.count,
            f"Comparing the correlations of {n_nodes:,} variables",
            "Use fewer of them, or fewer permutations.",
        )

    def _labellings(self, tested: Array) -> Array:
        """Return the samples' groups, from the tested matrices that the engine's scheme gives."""
        if tested.shape[2] > 1:  # a centred indicator for each group
            codes = tested.argmax(axis=2)
        else:
            codes = tested[:, :, 0] * self.hypothesis.tested[self.design.values.argmax(), 0] > 0
        return np.asarray(codes.astype(np.int16)[:, self._members])

    def _averaging(self, members: Any) -> Any:
        """Return the sparse sets x edges matrix that averages each set's testable edges."""
        marked = members.T.tocsr().multiply(self.testable[None]).tocsr()
        return marked.multiply(1 / np.maximum(marked.sum(axis=1), 1)[:, None]).tocsr().astype("f4")

    def _standard(self, averaging: Any) -> _Standard:
        """Measure the edges, or else their means, on the pilot's labellings."""
        correlations, rank = self.correlations, self.hypothesis.rank
        centre, variance = null_moments(
            lambda labellings: _means(averaging, correlations.differences(labellings)),
            self._pilot if averaging is None else self._pilot_for_sets,
            correlations.n_edges * correlations.directions,
            self.jobs,
        )
        if not self.blocks.any():  # with every labelling allowed, the mean is 0 but for noise
            centre[:] = 0
        pooled = _means(averaging, correlations.pooled())
        if averaging is None:
            usable, least = self.testable, _LEAST_VARIANCE * (1 - pooled**2) ** 2
        else:
            usable, least = averaging.sum(axis=1) > 0, np.zeros(len(pooled))
        spread = np.sqrt(np.maximum(variance / rank, least) + 1e-6)
        return _Standard(pooled, centre.astype("f4"), np.where(usable, spread, np.inf).astype("f4"))

    def _edge_scores(self, tested: Array, out: Array | None) -> Array:
        """Return every edge's z, and keep what the other families need of these labellings."""
        labellings = self._labellings(tested)
        values = self.correlations.differences(labellings, out)
        for part in slices(len(values), 2**17 // values[0].size):  # while it is in the cache
            means = None if self._pairs is None else _means(self._pairs, values[part])
            components = self._components(self._edges.scores(values[part]))
            for k, labelling in enumerate(labellings[part]):
                self._kept[_key(labelling)] = components[k], None if means is None else means[k]
        return values

    def _components(self, values: Array) -> Array:
        scores = Scores(values, self._statistic, self._topology)
        count, rank = self._topology.n_edges, self.hypothesis.rank
        sizes = np.sqrt(scores.squares)
        sizes -= np.float32(np.sqrt(special.chdtri(rank, 2 * special.ndtr(-_EXCESS_ABOVE))))
        found = {
            "energy": scores.node_squares.sum(axis=1, dtype=float) / (2 * count),
            "excess": np.maximum(sizes, 0, out=sizes).sum(axis=1),
            "strength": np.linalg.norm(values @ self._strength, axis=1),
            "node": largest_node(scores),
            "edge": largest_edge(scores),
        }
        return np.column_stack([found[name] for name in COMPONENTS])

    def _recalled(self, tested: Array) -> list[tuple[Array, Array | None]]:
        keys = list(map(_key, self._labellings(tested)))
        if not all(key in self._kept for key in keys):
            self._edge_scores(tested, None)
        return [self._kept[key] for key in keys]

    def null(self, advance: Advance) -> pd.DataFrame:
        """Return the components, and their combination, on every labelling."""
        size = batch_size(len(self.testable), self.scheme.directions, len(self.blocks))
        batches, rows = slices(self.scheme.count, size), []
        for kept in ordered_map(
            lambda n: self._recalled(self.scheme.tested(n)), batches, self.jobs
        ):
            rows += [components for components, _ in kept]
            advance(len(kept))
        table, weights = np.array(rows), [part.weight for part in COMPONENTS.values()]
        return pd.DataFrame(table, columns=list(COMPONENTS)).assign(
            combined=combine(table, weights)
        )

    def localize(
        self, nodes: pd.DataFrame, t_threshold: float, alpha: float, advance: Advance
    ) -> tables.Localization:
        """Return the tables. Call it before `null`, which then has nothing left to estimate."""
        systems = systems_of(Population._from_edges(self._edges.pooled[None].copy(), None, nodes))
        pairs, pair = systems.pairs()
        self._pairs = self._averaging(membership(pair, len(pairs)))
        self._kept.clear()

        def summarise(members: Any) -> tables.Tested:
            averaging = self._averaging(members)
            standard = self._standard(averaging)
            are_pairs = averaging.shape == self._pairs.shape and not (averaging != self._pairs).nnz

            def scores(tested: Array, _: Array | None) -> Array:
                if are_pairs:
                    return standard.scores(np.array([means for _, means in self._recalled(tested)]))
                differences = self.correlations.differences(self._labellings(tested))
                return standard.scores(_means(averaging, differences))

            estimates = self._estimates(_means(averaging, self._observed), standard, alpha)
            return tables.Tested(_Source(self, standard, scores), estimates)

        edges = tables.Tested(self._source, self._estimates(self.networks, self._edges, alpha))
        return tables.localize(
            edges, nodes, systems, summarise, [self.scheme], t_threshold, alpha, advance
        )

    @cached_property
    def _observed(self) -> Array:
        return self.correlations.observed()

    @cached_property
    def networks(self) -> Array:
        """The (groups, edges) correlations; NaN where a variable is constant in a group."""
        return np.where(self._defined, self._observed, np.nan)

    def _effects(self, observed: Array, standard: _Standard) -> tuple[Array, Array, Array]:
        """Return the groups' adjusted correlations, their z, and how they follow from contrasts.

        Permuting within blocks leaves a part of each group in place, and so of its effect in the
        null's mean. The effects are solved for with that part put back.
        """
        codes, weights = self.correlations.codes, self.correlations.weights
        own = indicators(codes) * weights[:, None]
        sizes = own.sum(axis=0)
        contrast = contrasts(self.correlations.precisions(codes[None]))[0]
        blocks = indicators(self.design.values)
        shares = np.array([np.bincount(self.blocks, g) for g in blocks.T]) / np.bincount(
            self.blocks
        )
        mixed = shares[:, self.blocks[self._members]] @ own
        moved = contrast @ (np.eye(len(sizes)) - mixed / mixed.sum(axis=1, keepdims=True))
        solve = np.linalg.pinv(np.where(np.abs(moved) > 1e-9, moved, 0), rcond=1e-9)
        solve -= sizes @ solve / sizes.sum()
        excess = contrast @ np.nan_to_num(observed) - standard.centre
        means = np.clip(sizes @ np.nan_to_num(observed) / sizes.sum() + solve @ excess, -1, 1)
        return means, excess / standard.spread, solve

    def _estimates(self, observed: Array, standard: _Standard, alpha: float) -> dict[str, Array]:
        """Return the columns that describe each edge, or each mean of edges."""
        labels, hypothesis = self.design.labels, self.hypothesis
        means, scores, solve = self._effects(observed, standard)
        usable = np.isfinite(standard.spread)
        # Each row is +1 for one group and -1 for another, in the order that the design reports.
        first = np.unique(self.design.values, return_index=True)[1]
        pairs = hypothesis.differences @ hypothesis.raw[first].T
        pairs = np.sign((pairs - pairs.mean(axis=1, keepdims=True)).round(9))
        differences = np.where(usable, pairs @ means, np.nan)
        chosen, columns = np.abs(pairs @ means).argmax(axis=0), np.arange(len(usable))
        sign = 1 if hypothesis.signed else np.sign(differences[chosen, columns])
        fisher = np.arctanh(np.clip(means, -_MOST_R, _MOST_R))
        q = np.where(usable, (pairs @ fisher)[chosen, columns] * sign, np.nan)
        # On Fisher's scale, the spread under the null hardly depends on the correlation.
        error = np.where(usable, standard.spread, np.nan) / (
            1 - np.minimum(standard.pooled**2, _MOST_R)
        )
        margin = -special.ndtri(alpha / 2) * error * np.linalg.norm(pairs @ solve, axis=1)[chosen]
        table = {
            f"mean_{g}": np.where(usable, a, r)
            for g, a, r in zip(labels, means, observed, strict=True)
        }
        if observed is not self.networks:  # a set with no testable edge has no mean
            table = {name: np.where(usable, column, np.nan) for name, column in table.items()}
        table["difference"] = differences[chosen, columns] * sign
        if hypothesis.signed and len(pairs) > 1:
            others = (labels[k] for k in pairs.argmax(axis=1))
            table |= {f"difference_{g}": row for g, row in zip(others, differences, strict=True)}
        statistic = (scores**2).sum(axis=0) / hypothesis.rank
        return table | {
            "standardized": q,
            "standardized_low": q - margin,
            "standardized_high": q + margin,
            "statistic": scores[0] * pairs[0, 0] if hypothesis.rank == 1 else statistic,
        }

    def effect(self, null: pd.DataFrame) -> Effect:
        """Return epsilon squared, for the products of scores whose means are the correlations."""
        energy, rank = null["energy"].to_numpy(), self.hypothesis.rank
        df, none = max(self.design.hypothesis.nuisance.df, rank + 1), np.empty(0)
        if len(energy) < 3 or not np.ptp(energy[1:]):
            return Effect(0.0, rank, df, 0.0, {}, none)
        chance = energy[1:].mean()
        dimensions = 2 * chance**2 / rank / energy[1:].var()
        estimate = (min(energy[0] / chance * rank, df) - rank) / (df - rank)
        return Effect(float(estimate), rank, df, float(max(dimensions, 1)), {}, none)


def _mean_model(meta: pd.DataFrame, design: Design, used: Array) -> Nuisance:
    """Return the model of what the covariates and strata do to each variable's mean."""
    spec = design.specification
    columns = [Term.of(meta, name, "covariates").columns()[used] for name in spec.covariates]
    strata = pd.factorize(labels_of(meta, spec.strata, "strata")[0][used])[0]
    return Nuisance(strata, unit_columns(np.hstack([np.empty((len(strata), 0)), *columns]))[0])


def _means(averaging: Any, values: Array) -> Array:
    """Average the last axis of `values` over sets of edges, or keep it if there are none."""
    if averaging is None:
        return values
    rows = [averaging @ row for row in values.reshape(-1, values.shape[-1])]
    return np.array(rows).reshape(*values.shape[:-1], averaging.shape[0])


def _key(labelling: Array) -> bytes:
    return blake2b(labelling.tobytes(), digest_size=16).digest()
