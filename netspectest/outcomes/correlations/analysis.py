"""One design run on one table of samples: the permutations, the verdict and the tables."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import blake2b
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from netspectest._core.edges import Array, edge_count, edge_ends, to_edges
from netspectest._core.memory import require_memory
from netspectest._core.progress import checkpoint
from netspectest._core.threads import ordered_map, slices
from netspectest.correlation._shrinkage import pearson
from netspectest.data.edge_index import EdgeIndex
from netspectest.data.population import from_edges
from netspectest.engine.pvalues import combine
from netspectest.engine.scan import Scores, batch_size, largest_edge, largest_node
from netspectest.engine.statistic import Normal
from netspectest.engine.topology import Topology
from netspectest.model.design import Design
from netspectest.model.hypothesis import Hypothesis, Nuisance, indicators, unit_columns
from netspectest.model.settings import Settings
from netspectest.model.terms import Term
from netspectest.model.units import labels_of
from netspectest.outcomes import tables
from netspectest.outcomes.columns import Tested
from netspectest.outcomes.correlations.differences import (
    GroupCorrelations,
    GroupPartials,
    contrasts,
    null_moments,
)
from netspectest.outcomes.correlations.labellings import Labellings
from netspectest.outcomes.correlations.scores import (
    Constancy,
    aligned_scores,
    normal_scores,
    sample_weights,
)
from netspectest.outcomes.effect import Effect
from netspectest.outcomes.outcome import Advance, Component
from netspectest.outcomes.systems import membership, systems_of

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
_MOST_R = 0.9999  # Fisher's z of 1 is infinite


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


@dataclass(frozen=True, eq=False)
class NormalScores:
    """Columns of z, as a `ScoreSource`."""

    hypothesis: Hypothesis
    statistic: Normal
    jobs: int
    score: Callable[[Array, Array | None], Array]

    def scores(self, tested: Array, out: Array | None = None) -> Array:
        """Return float32 (labellings, directions, columns)."""
        return self.score(tested, out)


class CorrelationAnalysis:
    """The groups' correlations of `values`, which has a row for each row of `meta`.

    Each labelling's correlations are estimated once. What the verdict and the pairs of systems
    need of them is kept, so whichever asks first does the work for all. `partial` turns one
    group's scores into partial correlations.
    """

    def __init__(
        self,
        values: Array,
        meta: pd.DataFrame,
        design: Design,
        permutations: int,
        seed: int,
        jobs: int,
        partial: Callable[[Array], Array] | None = None,
    ) -> None:
        self.design, self.jobs, self._partial = design, jobs, partial
        used, self.labellings = design.units.members >= 0, Labellings.of(design)
        self._values = values = values[used]
        self.hypothesis, self._labellings = self.labellings.hypothesis, self.labellings.groups
        self.blocks = self.labellings.moves.blocks
        self.scheme = self.labellings.scheme(permutations, seed)
        self._check_memory(*values.shape)
        pilot = self.labellings.scheme(_PILOT, _PILOT_SEED)
        # A sample leaves out the observed labelling, so that it is treated like any other.
        self._pilot = self._labellings(pilot.tested(slice(int(not pilot.exact), pilot.count)))
        self._pilot_for_sets = self._pilot if pilot.exact else self._pilot[:_PILOT_FOR_SETS]
        codes = self.labellings.codes[self.labellings.members]
        weights = sample_weights(values, self.labellings.relatives)
        # For each group and variable: whether it takes more than one value there.
        groups = (values[codes == code] for code in range(len(design.labels)))
        self.varies = np.array([(own != own[0]).any(axis=0) for own in groups])
        checkpoint()
        nuisance = _mean_model(meta, design, used)
        self.scores = aligned_scores(values, codes, nuisance, weights, self._pilot_for_sets)
        self.correlations = (
            GroupCorrelations(self.scores, weights, codes)
            if partial is None
            else GroupPartials(self.scores, weights, codes, partial)
        )
        checkpoint()
        self.index = EdgeIndex(values.shape[1])
        low, high = edge_ends(values.shape[1])
        self._defined = self.varies[:, low] & self.varies[:, high]
        self.testable = self._defined.all(axis=0)
        checkpoint()
        # Leaving out the variables that are constant under the observed labels alone would make
        # those labels special. So each labelling leaves out its own.
        self.constancy = Constancy(values, int(np.bincount(codes).min()))
        self._scored = self.constancy.ever_defined
        self._edges = self._standard(None)
        self._source = self.source(self._scored, self._edge_scores)
        self._statistic, self._topology = self._source.statistic, Topology(self.index, self._scored)
        strength = np.where(self._scored, self._edges.pooled, 0)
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

    def source(
        self, testable: Array, score: Callable[[Array, Array | None], Array]
    ) -> NormalScores:
        """Return the source of some columns, whose z `score` gives for tested matrices."""
        statistic = Normal(testable, self.hypothesis.rank, 0)
        return NormalScores(self.hypothesis, statistic, self.jobs, score)

    def _averaging(self, members: Any) -> Any:
        """Return the sparse sets x edges matrix that averages each set's testable edges."""
        marked = members.T.tocsr().multiply(self._scored[None]).tocsr()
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
        # With every labelling allowed the mean is 0 but for noise, unless groups are shrunk.
        free = not self.blocks.any() and self.labellings.moves.tree is None
        if free and self._partial is None:
            centre[:] = 0
        pooled = _means(averaging, correlations.pooled())
        if averaging is None:
            usual = (1 - pooled**2) ** 2 if self._partial is None else variance.mean() / rank
            usable, least = self._scored, _LEAST_VARIANCE * usual
        else:
            usable, least = averaging.sum(axis=1) > 0, np.zeros(len(pooled))
        spread = np.sqrt(np.maximum(variance / rank, least) + 1e-6)
        return _Standard(pooled, centre.astype("f4"), np.where(usable, spread, np.inf).astype("f4"))

    def _edge_scores(self, tested: Array, out: Array | None) -> Array:
        """Return every edge's z, and keep what the verdict and the systems will need."""
        labellings = self._labellings(tested)
        values = self.correlations.differences(labellings, out)
        for part in slices(len(values), 2**17 // values[0].size):  # while it is in the cache
            checkpoint()
            means = None if self._pairs is None else _means(self._pairs, values[part])
            scores = self._edges.scores(values[part])
            for k, undefined in self.constancy.undefined(labellings[part]):
                scores[k, :, undefined] = 0
            components = self._components(scores)
            for k, labelling in enumerate(labellings[part]):
                self._kept[labelling_key(labelling)] = (
                    components[k],
                    None if means is None else means[k],
                )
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
        keys = list(map(labelling_key, self._labellings(tested)))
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
        self, nodes: pd.DataFrame, settings: Settings, advance: Advance
    ) -> tables.Localization:
        """Return the tables. Call it before `null`, which then has nothing left to estimate."""
        systems = systems_of(from_edges(self._edges.pooled[None].copy(), None, nodes))
        checkpoint()
        pairs, pair = systems.pairs(self.index)
        checkpoint()
        self._pairs = self._averaging(membership(pair, len(pairs)))
        self._kept.clear()

        def means_of(members: Any, _: bool) -> Tested:
            averaging = self._averaging(members)
            standard = self._standard(averaging)

            def scores(tested: Array, _: Array | None) -> Array:
                """Only the pairs of systems are resampled, and their means have been kept."""
                return standard.scores(np.array([means for _, means in self._recalled(tested)]))

            observed, own = (
                _means(averaging, np.nan_to_num(r)) for r in (self._observed, self._own)
            )
            estimates = self._estimates(observed, own, standard, settings.alpha)
            return Tested(self.source(np.isfinite(standard.spread), scores), estimates)

        standard = replace(self._edges, spread=np.where(self.testable, self._edges.spread, np.inf))
        checkpoint()
        estimates = self._estimates(self.networks, self._own, standard, settings.alpha)
        places = tables.Places(self.index, nodes, systems)
        edges = Tested(self._source, estimates)
        return tables.localize(edges, places, means_of, [self.scheme], settings, advance)

    @cached_property
    def _observed(self) -> Array:
        return np.asarray(self.correlations.networks(self.correlations.codes[None])[0])

    @cached_property
    def _own(self) -> Array:
        """Each group's network from its own samples alone, whatever it is compared with."""
        codes, estimate = self.correlations.codes, self._partial or pearson
        groups = (normal_scores(self._values[codes == code]) for code in range(codes.max() + 1))
        return np.where(self._defined, [to_edges(estimate(own)) for own in groups], np.nan)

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
        blocks = indicators(self.labellings.codes)
        shares = np.array([np.bincount(self.blocks, g) for g in blocks.T]) / np.bincount(
            self.blocks
        )
        mixed = shares[:, self.blocks[self.labellings.members]] @ own
        moved = contrast @ (np.eye(len(sizes)) - mixed / mixed.sum(axis=1, keepdims=True))
        solve = np.linalg.pinv(np.where(np.abs(moved) > 1e-9, moved, 0), rcond=1e-9)
        solve -= sizes @ solve / sizes.sum()
        checkpoint()
        filled = np.nan_to_num(observed)
        excess = contrast @ filled - standard.centre
        checkpoint()
        means = np.clip(sizes @ filled / sizes.sum() + solve @ excess, -1, 1)
        return means, excess / standard.spread, solve

    def _estimates(
        self, observed: Array, own: Array, standard: _Standard, alpha: float
    ) -> dict[str, Array]:
        """Return the columns that describe each edge, or each mean of edges."""
        labels, hypothesis = self.design.labels, self.hypothesis
        means, scores, solve = self._effects(observed, standard)
        checkpoint()
        usable = np.isfinite(standard.spread)
        pairs = self.labellings.pairs
        differences = pairs @ means
        chosen, columns = np.abs(differences).argmax(axis=0), np.arange(len(usable))
        differences[:, ~usable] = np.nan
        checkpoint()
        sign = 1 if hypothesis.signed else np.sign(differences[chosen, columns])
        fisher = np.arctanh(np.clip(means, -_MOST_R, _MOST_R))
        q = np.where(usable, (pairs @ fisher)[chosen, columns] * sign, np.nan)
        checkpoint()
        # On Fisher's scale, the spread under the null hardly depends on the correlation.
        error = np.where(usable, standard.spread, np.nan) / (
            1 - np.minimum(standard.pooled**2, _MOST_R)
        )
        margin = -special.ndtri(alpha / 2) * error * np.linalg.norm(pairs @ solve, axis=1)[chosen]
        checkpoint()
        table = {
            f"mean_{g}": np.where(usable, a, r)
            for g, a, r in zip(labels, means, observed, strict=True)
        }
        table |= {f"raw_mean_{label}": row for label, row in zip(labels, own, strict=True)}
        if observed is not self.networks:  # a set with no testable edge has no mean
            table = {name: np.where(usable, column, np.nan) for name, column in table.items()}
        checkpoint()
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


def labelling_key(labelling: Array) -> bytes:
    """Return a short name for the samples' groups, under which their results are kept."""
    return blake2b(labelling.tobytes(), digest_size=16).digest()
