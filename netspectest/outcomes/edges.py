"""One design run on one population: what it needs, and what it finds."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, quote
from netspectest._core.memory import require_memory
from netspectest._core.remedies import Option
from netspectest._core.tables import network_names
from netspectest._core.threads import one_blas_thread
from netspectest.data.population import Population, revised
from netspectest.data.requirements import require
from netspectest.engine.pvalues import combined_pvalue, pvalues
from netspectest.engine.scan import batch_size
from netspectest.engine.schemes import Permutations, Scheme, SignFlips
from netspectest.engine.spread import Spread, measure_spread
from netspectest.engine.stages import GRAM_LIMIT, EdgeData, balance, energies, reweight, standardize
from netspectest.measures import MeasurePlan, measure_curves
from netspectest.model.description import describe
from netspectest.model.design import Design, build_design
from netspectest.model.hypothesis import Nuisance, summing
from netspectest.model.options import Specification
from netspectest.model.settings import Settings
from netspectest.model.terms import Term
from netspectest.outcomes import checks, measures, tables, verdict
from netspectest.outcomes.columns import Tested, column_tests
from netspectest.outcomes.dependence import find_copies, find_undeclared
from netspectest.outcomes.effect import measure_effect
from netspectest.outcomes.estimates import estimates, untestable
from netspectest.outcomes.outcome import Advance, Found, Resampling, SchemeName
from netspectest.outcomes.splines import choose_knots
from netspectest.outcomes.systems import mean_weights, membership, systems_of

_BUFFERS = 2**28  # bytes for all workers' batches, unless the data themselves take more
_CLEAR_CURVE = 0.001  # a curve with a smaller p-value is warned of, if it cannot be fitted
_MEASURING = 30  # steps of progress for one network's graph measures, which take about as long
_GAP_PERMUTATIONS, _GAP_LEVEL = 999, 0.05
_BOTH: tuple[SchemeName, ...] = ("permutations", "sign flips")
_BLOCK = "exchangeability block"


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
    """Return the verdict's scheme, and then any other that the tables must also pass.

    Sign flips give the verdict where permutations would break a tie that the null hypothesis
    allows: that between relatives, or that between a binary edge's variance and covariates that
    cannot be matched.
    """
    count, seed, units = calibration.permutations, calibration.seed, design.units
    flips = design.hypothesis.tested, units.clusters, count, seed
    if (moves := design.exchangeability) is None:
        return [SignFlips(*flips)]
    permutations = Permutations(moves.matched() if calibration.binary else moves, count, seed)
    related = units.families is not None and moves.tree is None
    unmatched = calibration.binary and moves.adjusted and moves.expected is None
    if related or unmatched:
        first = SignFlips(*flips)
        return [first] if calibration.equal_var else [first, permutations]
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
        self.knots, self._rows = dict(knots or {}), (by, kept)
        self.design = build_design(population.meta, specification, by=by, knots=knots, kept=kept)
        self.schemes = resampling_schemes(self.design, calibration)
        self._gaps = bool(population.n_missing.any())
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

    def with_knots(self, knots: Mapping[Hashable, int]) -> "Analysis":
        """Return this run with other shapes for its covariates, and the warnings that it had."""
        if knots == self.knots:
            return self
        other = Analysis(
            self.population, self.design.specification, self.calibration, *self._rows, knots
        )
        other.design = replace(other.design, warnings=self.design.warnings)
        return other

    def _plan_memory(self, jobs: int) -> int:
        """Refuse a job that is too large, and return how many workers it can afford."""
        (units, directions), scheme = self.design.hypothesis.raw.shape, self.schemes[0]
        n_nodes, n_edges = self.population.n_nodes, len(self.population.edge_index)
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
        chosen = choose_knots(self.standardized(), self.population.edge_index, design.curves)
        warnings: list[str] = []
        for name, (knots, pvalue) in chosen.items():
            curved = f"The networks do not follow {quote(name)} along a straight line"
            if spec.design is not None and name not in spec.covariates:
                if pvalue < _CLEAR_CURVE:
                    warnings.append(
                        f"{curved}, as the formula has it, so it can still confound the test. Move "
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
            if name not in self.knots and pvalue < _CLEAR_CURVE:
                warnings.append(
                    f"{curved}, but this sample cannot afford a curve for it, so it can still "
                    "confound the test. Match the groups on it, or use fewer covariates."
                )
        return replace(design, warnings=(*design.warnings, *warnings))

    def standardized(self, columns: Array | None = None) -> EdgeData:
        """Return the first stage of the edges, or of other columns with a row for each network."""
        gaps = self._gaps if columns is None else bool(np.isnan(columns).any())
        values, design = self.population.to_edges() if columns is None else columns, self.design
        return standardize(values, design.units.average, design.hypothesis, self.jobs, gaps)

    def _tested(self, columns: Array, data: EdgeData, resampled: bool = True) -> Tested:
        """Return networks x columns, whose first stage is `data`, ready for their tests."""
        design, calibration, size = self.design, self.calibration, self.description.effect_size
        found = estimates(columns, data, design, size, calibration.alpha, calibration.equal_var)
        if not resampled:
            return Tested(data, found)
        source = data.among(design.units.families, efficient=False)
        # Only permutations need widening, and only where sign flips of single units stand by.
        if self._resampling().tables != _BOTH or design.units.families is not None:
            return Tested(source, found, Spread())
        assert design.exchangeability is not None
        return Tested(source, found, measure_spread(data, design.exchangeability))

    def _summaries(self, columns: Array, edges: EdgeData, resampled: bool = True) -> Tested:
        """Return summaries of the networks, such as mean weights, to be tested like the edges."""
        data = self.standardized(columns)
        if not self.design.units.alike:
            data = reweight(data, edges.nuisance.weights)
        return self._tested(columns, data, resampled)

    def steps(self, settings: Settings) -> int:
        """Return the total against which `run` reports its progress."""
        located = sum(scheme.count for scheme in self.schemes) if settings.localize else 0
        measured = 0 if settings.measures is False else _MEASURING * len(self.population)
        return verdict.SCANS * self.schemes[0].count + located + measured

    def run(self, settings: Settings, advance: Advance) -> Found:
        """Run the test, measure the effect, and localise it if the settings say so."""
        population, design = self.population, self.design
        plan, noticed = self._plan_measures(settings)
        data = self.standardized()
        lone = untestable(data)
        testable = (data.df > 0) & ~lone
        effect, row_squares = measure_effect(data, design, testable), data.row_squares
        noticed += find_copies(population.to_edges(), population.meta)
        noticed += find_undeclared(data.values, population.meta, design)
        data = self._evened(data)
        icc = None if design.units.families is None else data.icc(design.units.families)
        where = self._localize(data, settings, advance) if settings.localize else None
        measured = self._test_measures(plan, data, advance) if plan else None
        uneven = self._gaps_follow_labels(data)
        null = self._null_table(data, self.calibration.focus, uneven, advance)
        noticed += checks.check_networks(
            population,
            design,
            effect,
            row_squares,
            uneven_gaps=uneven,
            equal_var=settings.equal_var,
        )
        if lone.any():
            noticed.append(checks.Untestable(int(lone.sum())))
        if not testable.any():
            noticed.append(checks.NothingVaries())
        return Found(
            null,
            verdict.BROAD if self.calibration.focus == "broad" else verdict.LOCAL,
            effect,
            replace(self._resampling(), icc=icc),
            where,
            measured,
            checks=(*design.warnings, *noticed),
        )

    def _plan_measures(self, settings: Settings) -> tuple[MeasurePlan | None, list[Any]]:
        if settings.measures is False:
            return None, []
        population = self.population
        require(population, "A graph measure", strengths=True)
        if self.design.hypothesis.nuisance.blocks is None:
            raise InputError(
                "Graph measures are positive whatever the networks, so testing them against zero "
                "says nothing. Leave out "
                + Option("measures")
                + ", or test a column with "
                + Option("by")
                + "."
            )
        networks = population.to_edges(), population.edge_index, population.nodes
        names = network_names(population.meta)
        return measures.planned(settings, *networks, names, self.calibration.seed)

    def _test_measures(
        self, plan: MeasurePlan, edges: EdgeData, advance: Advance
    ) -> measures.TestedMeasures:
        weights, index = self.population.to_edges(), self.population.edge_index
        curves = measure_curves(
            weights, index, plan, jobs=self.jobs, advance=lambda done: advance(_MEASURING * done)
        )
        between_nodes = membership(np.where(np.not_equal(*index.ends), 0, -1), 1)
        areas = measures.areas(curves, plan, mean_weights(weights, between_nodes))
        return measures.tested_measures(
            plan,
            curves,
            self.population.nodes,
            lambda name: column_tests(self._summaries(areas[name], edges), self.schemes),
        )

    def _resampling(self) -> Resampling:
        moves, first = self.design.exchangeability, self.schemes[0]
        if moves is None or isinstance(first, SignFlips):
            adjusted = bool(self.design.hypothesis.nuisance.covariates.size)
            kinds = _BOTH[::-1][: len(self.schemes)]
            return Resampling("sign flips", kinds, first.exact, residualized=adjusted)
        matched = moves.matched() if self.calibration.binary else moves
        bands = len(np.unique(matched.blocks))
        return Resampling(
            "permutations",
            _BOTH[: len(self.schemes)],
            first.exact,
            tree=moves.tree is not None,
            n_bands=bands if bands > len(np.unique(moves.blocks)) else 0,
            residualized=matched.adjusted,
        )

    def test_pair(self, pair: tuple[int, int]) -> tuple[float, float]:
        """Return the effect size and the p-value of two groups, on their own networks."""
        population, design, spec = self.population, self.design, self.design.specification
        assert design.by is not None
        codes = Term.of(population.meta, design.by.name, "by").values
        chosen = np.isin(codes, pair)
        if spec.exchangeability is not None:  # whose blocks lose their structure with a group
            assert design.exchangeability is not None
            assert design.exchangeability.tree is not None
            blocks = design.exchangeability.tree.indices[:, 1]
            families = design.units.families
            meta = population.meta.assign(**{_BLOCK: blocks if families is None else families})
            role: dict[str, Any] = {"strata" if families is None else "family": _BLOCK}
            population = revised(population, meta=meta)
            spec = replace(spec, exchangeability=None, **role)
        if spec.design is None:
            groups = {design.labels[k]: np.flatnonzero(codes == k) for k in pair}
            own = Analysis.between(population, groups, spec, self.calibration)
        else:
            spec = replace(spec, contrast=str(design.by.name))
            own = Analysis(population[chosen], spec, self.calibration)
        data = own.standardized()
        effect = measure_effect(data, own.design, (data.df > 0) & ~untestable(data))
        return effect.size, combined_pvalue(own.null(lambda _: None))

    def whole_null(self, null: pd.DataFrame) -> pd.DataFrame:
        """Return the verdict's null table, with the local components on the same labellings."""
        if self.calibration.focus == "local":
            return null
        with one_blas_thread():
            local = self.null(lambda _: None, "local")
        return local.drop(columns="combined").join(null)

    def null(self, advance: Advance, focus: str | None = None) -> pd.DataFrame:
        """Return the verdict's components on every labelling, and nothing else."""
        data = self._evened(self.standardized())
        uneven = self._gaps_follow_labels(data)
        return self._null_table(data, focus or self.calibration.focus, uneven, advance)

    def _null_table(
        self, data: EdgeData, focus: str, uneven: bool, advance: Advance
    ) -> pd.DataFrame:
        index, families = self.population.edge_index, self.design.units.families
        scan = verdict.Resampler(index, self.schemes[0], families, advance)
        return verdict.null_table(data, scan, focus, uneven)

    def _evened(self, data: EdgeData) -> EdgeData:
        """Units that rest on different amounts of data are exchangeable only once weighted."""
        return data if self.design.units.alike else balance(data)

    def _localize(
        self, data: EdgeData, settings: Settings, advance: Advance
    ) -> tables.Localization:
        population, weights = self.population, self.population.to_edges()
        systems = systems_of(population, signs_tested=data.nuisance.blocks is None)
        return tables.localize(
            self._tested(weights, data),
            tables.Places(population.edge_index, population.nodes, systems),
            lambda members, resampled: self._summaries(
                mean_weights(weights, members), data, resampled
            ),
            self.schemes,
            settings,
            advance,
        )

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
        between = energies(left, lambda own: nuisance.contrasts(own)[0], scheme, self.jobs)
        return bool(pvalues(between, between[:1])[0] <= _GAP_LEVEL)
