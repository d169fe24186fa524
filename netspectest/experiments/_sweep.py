"""`threshold_sweep`: the tests at many thresholds, and one p-value over them all."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, listing
from netspectest._core.options import Rng, check_count, resolve_jobs, resolve_seed
from netspectest._core.progress import Progress, track
from netspectest._core.threads import one_blas_thread
from netspectest._groups import Groups, missingness_warning, resolve_groups
from netspectest.experiments import _null, _tally
from netspectest.experiments._battery import (
    Battery,
    Covariates,
    Repeat,
    Settings,
    Tests,
    choose_tests,
    name_columns,
    spectral_statistic,
)
from netspectest.experiments._runner import Runner
from netspectest.experiments._sweep_result import SweepResult
from netspectest.experiments._thresholds import Grid, choose_grid, network_densities
from netspectest.permutation._combine import corrected_pvalue, smallest_pvalue
from netspectest.permutation._design import build_design
from netspectest.population import Population
from netspectest.simulation._rates import inflated, rate_table
from netspectest.spectral._estimators import BANDWIDTH, ESTIMATORS


def threshold_sweep(
    *groups: Any,
    by: str = "group",
    thresholds: Grid = None,
    densities: Grid = None,
    binary: bool = True,
    group: Any = None,
    design: str = "disjoint",
    size: int | None = None,
    tests: Tests = None,
    repeats: int = 100,
    draws: int = 1000,
    covariates: Covariates = (),
    subject: Hashable | None = None,
    strata: Hashable | None = None,
    permutations: int = 999,
    blocks: Any = None,
    bandwidth: float = BANDWIDTH,
    alpha: float = 0.05,
    rng: Rng = None,
    n_jobs: int = -1,
    progress: Progress = True,
) -> SweepResult:
    """Test weighted networks at many thresholds, with one p-value corrected over them all.

    At each threshold the groups are tested against each other, and one group against itself as in
    `subsample_null`, on the same splits throughout. That is section 5.3 of the paper.

    Parameters
    ----------
    *groups : Population, or two or more groups of networks
        Either ``threshold_sweep(pop, by="group")`` or ``threshold_sweep(a, b, ...)``.
    by : str
        The column of ``meta`` that holds the groups.
    thresholds : list of float, optional
        Keep edges of larger magnitude. The default is up to eight round numbers that keep from 80%
        to 5% of the nonzero weights.
    densities : list of float, optional
        Instead, keep these shares of each network's strongest edges.
    binary : bool
        Set the kept edges to 1. False keeps their weights.
    group, design, size
        The null experiment, as in `subsample_null`.
    tests : str or list of str, optional
        The tests in the tables, as in `subsample_null`. The corrected p-value always comes from
        `compare` on the whole groups, whatever `tests` and `design` are.
    repeats : int
        Splits for the null experiment at each threshold. It takes most of the time; 0 skips it.
    draws : int
        Random diagonals for Algorithm 1's rejection rate between the groups (the paper's Q).
    covariates, subject, strata
        As in `compare` between the groups, and as in `subsample_null` within one. The other tests
        take the networks as they are.
    permutations : int
        For `compare` between the groups; 0 skips it. Each null repeat uses ``10 / alpha - 1``.
    blocks, bandwidth, alpha, rng, n_jobs, progress
        As in `subsample_null`.

    Returns
    -------
    SweepResult

    Examples
    --------
    >>> import netspectest as nst
    >>> sweep = nst.threshold_sweep(nst.example_cohort(rng=0), repeats=0, rng=0)
    >>> sweep.pvalue < 0.05
    True
    """
    repeats, draws = check_count("repeats", repeats, 0), check_count("draws", draws)
    permutations = check_count("permutations", permutations, 0)
    seed, jobs, nested = resolve_seed(rng), resolve_jobs(n_jobs), _null.is_nested(design)
    found = resolve_groups(groups, by)
    population, columns = found.population, name_columns(found.by, covariates, subject, strata)
    grid, kind = choose_grid(population, thresholds, densities), _kind(densities)
    chosen = choose_tests(tests, population, binary, len(found.labels), nested)
    if not permutations and "compare" in chosen:
        if tests is not None:
            raise InputError("Test 'compare' needs permutations. Give some, or leave it out.")
        chosen = chosen[1:]
    settings = Settings.of(population, chosen, columns, blocks, bandwidth, None, alpha)
    cautions = [
        *found.warnings,
        missingness_warning(population._missing, found.codes, found.labels),
    ]
    cautions += build_design(population.meta, found.codes, found.labels, columns).warnings
    group, rows = _null.choose_group(population, found.by, group)
    plan = _null.NullDesign.of(population, group, rows, columns, size, nested) if repeats else None

    steps = {}
    runner = Runner(repeats * len(grid), jobs, _tally.data_bytes(population))
    with track(progress, (repeats + 1) * len(grid), "thresholding") as advance:
        for cut in grid:
            kept = population.threshold(**{kind: cut}, binary=binary)
            steps[cut] = step = _Step.of(kept)
            step.test(Battery(kept, settings), found, permutations, draws, seed, jobs, advance)
            if plan:
                runner.run(_null.NullTrial(kept, plan, settings, seed), repeats, step.null, advance)

    summary = _tally.stack({cut: step.summary() for cut, step in steps.items()}, "threshold")
    table = _tally.stack({cut: step.rates(settings) for cut, step in steps.items()}, "threshold")
    table = summary[["threshold", "density", "empty"]].merge(table)
    pvalues = [(cut, test, step.pvalues[test]) for cut, step in steps.items() for test in chosen]
    outcomes = [step.outcome for step in steps.values() if step.outcome]
    cautions += _tally.untested([repeat for step in steps.values() for repeat in step.null])
    cautions += _cautions(summary, table, len(population), outcomes, settings.alpha)
    own = {
        "thresholds": None,
        "densities": None,
        "thresholds" if densities is None else "densities": grid,
    }
    own |= {"binary": bool(binary), "group": group, "design": design, "size": plan and plan.size}
    own |= {"repeats": repeats, "draws": draws, "permutations": permutations}
    return SweepResult(
        pvalue=corrected_pvalue([outcome.null for outcome in outcomes]) if outcomes else None,
        thresholds=summary,
        pvalues=pd.DataFrame(pvalues, columns=["threshold", "test", "pvalue"]),
        table=table,
        by_density=densities is not None,
        groups=found.sizes,
        alpha=settings.alpha,
        options=settings.options | own,
        seed=seed,
        warnings=_tally.announce([*cautions, _null.NESTED_CAUTION if plan and nested else None]),
        simulated=population.simulated,
        _split=_null.describe(group, design, plan.sizes, subject) if plan else None,
    )


def _kind(densities: Grid) -> str:
    return "threshold" if densities is None else "density"


@dataclass
class _Step:
    """What one threshold gave."""

    densities: np.ndarray
    pvalues: dict[str, float] = field(default_factory=dict)
    drawn: dict[str, np.ndarray] = field(default_factory=dict)  # each draw's p-value
    null: list[Repeat] = field(default_factory=list)
    outcome: Any = None

    @classmethod
    def of(cls, kept: Population) -> "_Step":
        return cls(network_densities(kept))

    def test(
        self,
        battery: Battery,
        found: Groups,
        permutations: int,
        draws: int,
        seed: int,
        jobs: int,
        advance: Callable[[int], None],
    ) -> None:
        """Test the whole groups, as the public functions do with this seed."""
        groups = [np.flatnonzero(found.codes == code) for code in range(len(found.labels))]
        with one_blas_thread():
            if permutations:
                self.outcome = battery.compare(
                    groups, permutations, seed, jobs, lambda _: advance(0)
                )
                self.pvalues["compare"] = self.outcome.pvalue
            fits = [battery.fits(rows) for rows in groups]
            for test in battery.settings.tests:
                if test in ESTIMATORS:
                    statistic = spectral_statistic(fits, test)
                    thetas = statistic.thetas(draws, np.random.default_rng(seed))
                    self.pvalues[test] = statistic.pvalue
                    self.drawn[test] = statistic.draw_pvalues(thetas)
                elif test == "frobenius":
                    self.pvalues[test] = battery.frobenius(groups)
        advance(1)

    def summary(self) -> pd.DataFrame:
        shares = self.densities
        row = {"density": shares.mean(), "empty": (shares == 0).sum(), "full": (shares == 1).sum()}
        return pd.DataFrame([row | ({"pvalue": self.outcome.pvalue} if self.outcome else {})])

    def rates(self, settings: Settings) -> pd.DataFrame:
        rows = []
        for test, statistic in settings.outcomes:
            pvalues = self.drawn[test] if statistic == "paper" else np.array([self.pvalues[test]])
            rows.append((test, statistic, (pvalues <= settings.alpha).sum(), len(pvalues)))
        between = rate_table(rows, ["test", "statistic"])
        for end in ("low", "high"):  # one decision on all the data has no error from sampling
            between[end] = between[end].where(between["statistic"] == "paper", between["rate"])
        null = {"null": _tally.rates(self.null, settings)} if self.null else {}
        return _tally.stack(null | {"between": between}, "case")


def _cautions(
    summary: pd.DataFrame, table: pd.DataFrame, count: int, outcomes: list[Any], alpha: float
) -> Iterator[str]:
    for state in ("empty", "full"):
        if len(cuts := summary.loc[summary[state] == count, "threshold"]):
            yield f"Every network is {state} at {listing(cuts)}."
    null = table[(table["case"] == "null") & (table["statistic"] == "seed-free")]
    if len(null) and len(high := inflated(null, alpha)):
        counts = high["test"].value_counts(sort=False)
        where = listing((f"{test} at {k}" for test, k in counts.items()), quoted=False)
        yield (
            f"Some tests reject a true null too often ({where} of the {len(summary)} thresholds), "
            "so their rejections between the groups are no evidence there."
        )
    floors = [smallest_pvalue(outcome.null["combined"].to_numpy()) for outcome in outcomes]
    if floors and min(floors) > alpha:
        yield (
            f"The smallest p-value that compare could give is {min(floors):.3g}, above alpha = "
            f"{alpha:g}. It needs more permutations, more subjects, or networks that vary."
        )
