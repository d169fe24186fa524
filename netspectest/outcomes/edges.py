"""One design run on one population: what it needs, and what it finds."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array, edge_count
from netspectest._core.errors import InputError, quote
from netspectest._core.memory import require_memory
from netspectest._core.remedies import Option
from netspectest._core.threads import one_blas_thread
from netspectest.engine.pvalues import combined_pvalue, pvalues
from netspectest.engine.schemes import Permutations, Scheme, SignFlips
from netspectest.engine.spread import Spread, measure_spread
from netspectest.engine.stages import (
    GRAM_LIMIT,
    EdgeData,
    balance,
    energies,
    reweight,
    standardize,
)
from netspectest.engine.statistic import batch_size
from netspectest.model.description import describe
from netspectest.model.design import Design, build_design
from netspectest.model.hypothesis import Nuisance, summing
from netspectest.model.options import Specification
from netspectest.model.settings import Settings
from netspectest.model.terms import Term
from netspectest.outcomes import tables, verdict
from netspectest.outcomes.checks import Observed, check_networks
from netspectest.outcomes.effect import measure_effect
from netspectest.outcomes.estimates import estimates, untestable
from netspectest.outcomes.outcome import Advance, Found, Resampling
from netspectest.outcomes.splines import choose_knots
from netspectest.outcomes.systems import mean_weights, systems_of
from netspectest.population import Population

_BUFFERS = 2**28  # bytes for all workers' batches, unless the data themselves take more
_CLEAR_BEND = 0.001  # a curve with a smaller p-value is warned of, if it cannot be fitted
_GAP_PERMUTATIONS, _GAP_LEVEL = 999, 0.05


@dataclass(frozen=True)
class Calibration:
    """How a design is resampled. Runs that share it, and the design, share their labellings."""

    permutations: int
    seed: int
    jobs: int
    binary: bool
    focus: str = "broad"
    equal_var: bool = False
    alpha: float = 0.05

    @classmethod
    def of(cls, settings: Settings, seed: int, jobs: int, binary: bool) -> "Calibration":
        """Return the calibration that a call's settings ask for."""
        chosen = settings.focus, settings.equal_var, settings.alpha
        return cls(settings.permutations, seed, jobs, binary, *chosen)


def resampling_schemes(design: Design, calibration: Calibration) -> list[Scheme]:
    """Return the verdict's scheme, and then any other that the tables must also pass."""
    count, seed = calibration.permutations, calibration.seed
    flips = design.hypothesis.tested, design.units.clusters, count, seed
    if (exchangeability := design.exchangeability) is None:
        return [SignFlips(*flips)]
    matched = exchangeability.matched() if calibration.binary else exchangeability
    permutations = Permutations(matched, count, seed)
    if calibration.equal_var or design.flips_are_permutations:
        return [permutations]
    return [permutations, SignFlips.beside(permutations, *flips)]


class Analysis:
    """A run that is known to fit in memory, and whose covariates have been given their shape.

    `by` and `kept` are those of `build_design`. `knots` fixes the shapes, which are otherwise
    chosen from the networks.
    """

    def __init__(
        self,
        population: Population,
        specification: Specification,
        calibration: Calibration,
        by: Term | None = None,
        kept: Array | None = None,
        knots: Mapping[Hashable, int] | None = None,
    ) -> None:
        self.population, self.calibration = population, calibration
        self.knots = dict(knots or {})
        self.design = build_design(population.meta, specification, by=by, knots=knots, kept=kept)
        self.schemes = resampling_schemes(self.design, calibration)
        self._gaps = bool(population._missing.any())
        self.jobs = self._plan_memory(calibration.jobs)
        if knots is None and self.design.curves:
            self.design = self._shaped(by, kept)
            self.schemes = resampling_schemes(self.design, calibration)
        self.description = describe(self.design, population.meta)

    @classmethod
    def between(
        cls,
        population: Population,
        groups: Mapping[Any, Array],
        specification: Specification,
        calibration: Calibration,
        knots: Mapping[Hashable, int] | None = None,
    ) -> "Analysis":
        """Plan the test of some of the networks: each group's rows, under its label."""
        rows = np.concatenate(list(groups.values()))
        codes = np.repeat(np.arange(len(groups)), [len(own) for own in groups.values()])
        by = Term(specification.by, codes[np.argsort(rows)], list(groups))
        # The verdict is the same whichever way its differences point.
        specification = replace(specification, reference=None, alternative="two-sided")
        return cls(population[np.sort(rows)], specification, calibration, by, knots=knots)

    def _plan_memory(self, jobs: int) -> int:
        """Refuse a job that is too large, and return how many workers it can afford."""
        (units, directions), scheme = self.design.hypothesis.raw.shape, self.schemes[0]
        n_nodes = self.population.n_nodes
        n_edges = edge_count(n_nodes)
        data = n_edges * units * (4 + 5 * self._gaps + 8 * self.population._is_sparse)
        labellings = directions * batch_size(n_edges, directions, units)
        batch = labellings * (4 * n_edges * (1 + 3 * self._gaps) + 48 * units)
        worker = batch + (12 * directions + 16) * n_nodes**2
        jobs = min(jobs, max(2, max(_BUFFERS, data) // worker))
        labelling = 40 * len(verdict.COMPONENTS) + 12 * units * scheme.exact
        output = (400 + 16 * directions) * n_edges + labelling * scheme.count
        require_memory(
            data + jobs * worker + output + 48 * min(units, GRAM_LIMIT) ** 2,
            f"Comparing {len(self.population):,} networks of {n_nodes:,} nodes with "
            f"{scheme.count - 1:,} permutations",
            "Use fewer nodes, networks or permutations, or a larger machine.",
        )
        return int(jobs)

    def _shaped(self, by: Term | None, kept: Array | None) -> Design:
        """Return the design with a spline for each covariate whose effect is not straight."""
        design, spec = self.design, self.design.specification
        chosen = choose_knots(self.standardized(), design.curves)
        warnings: list[str] = []
        for name, (knots, pvalue) in chosen.items():
            bent = f"The networks do not follow {quote(name)} along a straight line"
            if spec.design is not None and name not in spec.covariates:
                if pvalue < _CLEAR_BEND:
                    warnings.append(
                        f"{bent}, as the formula has it, so it can still confound the test. Move "
                        "it to " + Option("covariates", [name]) + ", which fits a curve."
                    )
                continue
            if knots:
                try:
                    tried = self.knots | {name: knots}
                    design = build_design(self.population.meta, spec, by=by, knots=tried, kept=kept)
                except InputError:  # the curve would explain the tested column entirely
                    pass
                else:
                    self.knots = tried
            if name not in self.knots and pvalue < _CLEAR_BEND:
                warnings.append(
                    f"{bent}, but this sample cannot afford a curve for it, so it can still "
                    "confound the test. Match the groups on it, or use fewer covariates."
                )
        return replace(design, warnings=(*design.warnings, *warnings))

    def standardized(self, columns: Array | None = None) -> EdgeData:
        """Return the first stage of the edges, or of other columns with a row for each network."""
        gaps = self._gaps if columns is None else bool(np.isnan(columns).any())
        values, design = self.population._edges() if columns is None else columns, self.design
        return standardize(values, design.units.average, design.hypothesis, self.jobs, gaps)

    def tested(self, columns: Array, edges: EdgeData) -> tables.Tested:
        """Return summaries of the networks, such as mean weights, ready to be tested like edges."""
        data = self.standardized(columns)
        if not self.design.units.alike:
            data = reweight(data, edges.nuisance.weights)
        return tables.Tested(data, self._estimates(columns, data))

    def _estimates(self, columns: Array, data: EdgeData) -> dict[str, Array]:
        alpha, equal_var = self.calibration.alpha, self.calibration.equal_var
        return estimates(columns, data, self.design, alpha, equal_var)

    def steps(self, settings: Settings) -> int:
        """Return the total against which `run` reports its progress."""
        located = sum(scheme.count for scheme in self.schemes) if settings.localize else 0
        return verdict.SCANS * self.schemes[0].count + located

    def run(self, settings: Settings, advance: Advance) -> Found:
        """Run the test, measure the effect, and localise it if the settings say so."""
        data, focus = self.standardized(), self.calibration.focus
        lone = untestable(data)
        testable = (data.df > 0) & ~lone
        effect = measure_effect(data, self.design, testable)
        shares = data.row_squares / (data.row_squares.sum() or 1)
        data = self._evened(data)
        where = self._localize(data, settings.t_threshold, advance) if settings.localize else None
        uneven = self._gaps_follow_labels(data)
        null = verdict.null_table(data, self.schemes[0], focus, uneven, advance)
        observed = Observed(
            null,
            self.schemes[0].exact,
            effect,
            where,
            int(testable.sum()),
            int(lone.sum()),
            uneven,
            shares,
        )
        return Found(
            null,
            verdict.BROAD if focus == "broad" else verdict.LOCAL,
            effect,
            self._resampling(),
            where,
            checks=check_networks(self.population, self.design, settings, observed),
        )

    def _resampling(self) -> Resampling:
        exchange, nuisance = self.design.exchangeability, self.design.hypothesis.nuisance
        adjusted = bool(nuisance.covariates.size)
        if exchange is None:
            return Resampling("sign flips", ("sign flips",), residualized=adjusted)
        matched = exchange.matched() if self.calibration.binary else exchange
        bands = len(np.unique(matched.blocks))
        if exchange.crossed:
            adjusted = exchange.keys.shape[1] > exchange.moved.shape[1]
        return Resampling(
            "permutations",
            ("permutations", "sign flips")[: len(self.schemes)],
            n_bands=bands if bands > len(np.unique(exchange.blocks)) else 0,
            residualized=adjusted and matched.moved is exchange.moved,
        )

    def test_pair(self, pair: tuple[int, int], advance: Advance) -> tuple[float, float]:
        """Return the effect size and the p-value of two groups, on their own networks."""
        spec, labels = self.design.specification, self.design.labels
        codes = Term.of(self.population.meta, spec.by, "by").values
        groups = {labels[k]: np.flatnonzero(codes == k) for k in pair}
        own = Analysis.between(self.population, groups, spec, self.calibration)
        data = own.standardized()
        effect = measure_effect(data, own.design, (data.df > 0) & ~untestable(data))
        return effect.size, combined_pvalue(own.null(advance))

    def whole_null(self, null: pd.DataFrame) -> pd.DataFrame:
        """Return the verdict's null table, with the local components on the same labellings."""
        if self.calibration.focus == "local":
            return null
        with one_blas_thread():
            data = self._evened(self.standardized())
            uneven = self._gaps_follow_labels(data)
            local = verdict.null_table(data, self.schemes[0], "local", uneven, lambda _: None)
        return local.drop(columns="combined").join(null)

    def null(self, advance: Advance) -> pd.DataFrame:
        """Return the verdict's components on every labelling, and nothing else."""
        data = self._evened(self.standardized())
        uneven, focus = self._gaps_follow_labels(data), self.calibration.focus
        return verdict.null_table(data, self.schemes[0], focus, uneven, advance)

    def _evened(self, data: EdgeData) -> EdgeData:
        """Units that rest on different amounts of data are exchangeable only once weighted."""
        return data if self.design.units.alike else balance(data)

    def _localize(
        self, data: EdgeData, t_threshold: float, advance: Advance
    ) -> tables.Localization:
        population, weights = self.population, self.population._edges()
        return tables.localize(
            tables.Tested(data, self._estimates(weights, data)),
            population.nodes,
            systems_of(population, signs_tested=data.nuisance.blocks is None),
            lambda members: self.tested(mean_weights(weights, members), data),
            self.schemes,
            t_threshold,
            self.calibration.alpha,
            advance,
            self._spread,
        )

    def _spread(self, data: EdgeData) -> Spread:
        """Look for unequal spread, unless one scheme is all that the tables must pass."""
        if len(self.schemes) == 1 or self.design.exchangeability is None:
            return Spread()
        return measure_spread(data, self.design.exchangeability)

    def _gaps_follow_labels(self, data: EdgeData) -> bool:
        """Test the pattern of gaps as if it were the data, by its sum of squares."""
        if data.patterns is None or self.design.exchangeability is None:
            return False
        (masks, pattern), exchangeability = data.patterns, self.design.exchangeability
        nuisance = self.design.hypothesis.nuisance
        if exchangeability.crossed:  # subjects are permuted, so count each one's observed visits
            masks = summing(exchangeability.crossed[0]).astype(np.float32) @ masks
            nuisance = Nuisance(exchangeability.blocks, np.empty((len(masks), 0)))
            exchangeability = replace(exchangeability, crossed=None)
        left = nuisance.residuals(masks) * np.sqrt(np.bincount(pattern), dtype=np.float32)
        # A seed of its own: the choice of method must not vary from run to run.
        scheme = Permutations(exchangeability, _GAP_PERMUTATIONS, seed=0)
        between = energies(left, nuisance, scheme, self.jobs)
        return bool(pvalues(between, between[:1])[0] <= _GAP_LEVEL)
