"""`threshold_sweep`: the tests at many thresholds, and one p-value over them all."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.display import format_pvalue
from netspectest._core.edges import Array
from netspectest._core.errors import InputError, collect_warnings, listing
from netspectest._core.memory import require_memory
from netspectest._core.options import Rng, check_count, resolve_jobs, resolve_seed
from netspectest._core.progress import Progress, track
from netspectest._core.rates import inflated, rate_table
from netspectest._core.remedies import Option, OptionName, joined
from netspectest._core.result import Result
from netspectest._core.threads import one_blas_thread
from netspectest._groups import describe_sizes, missingness_warning
from netspectest._hypothesis_tests import (
    PAPER_TESTS,
    Advance,
    AnalysisPlan,
    PValues,
    Selection,
    reported,
)
from netspectest.data.population import provenance_of
from netspectest.experiments import _null, _repeats
from netspectest.experiments._repeats import RepeatOutcome, Tests
from netspectest.experiments._runner import RepeatRunner
from netspectest.experiments._sampling import unit_name
from netspectest.experiments._thresholds import Grid, choose_grid, network_densities
from netspectest.experiments._unadjusted import families_warning, unadjusted_fact, unadjusted_tests
from netspectest.permutation import Covariates, corrected_pvalue, smallest_pvalue
from netspectest.spectral import BANDWIDTH
from netspectest.text.hypothesis import adjusted_for, statement


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SweepResult(Result):
    """The tests at each threshold, and one p-value over them all.

    Attributes
    ----------
    pvalue : float or None
        From `compare` at every threshold on shared permutations, so it needs no further correction
        for trying them all. None if ``permutations=0``.
    thresholds : DataFrame
        One row per ``threshold``: the networks' mean ``density``, how many are ``empty`` and how
        many ``full``, and the uncorrected ``pvalue`` of `compare`.
    pvalues : DataFrame
        The uncorrected ``pvalue`` between the groups, for each ``threshold`` and ``test``.
    table : DataFrame
        One rejection rate per ``threshold``, ``case``, ``test`` and ``statistic``, with
        ``density``, ``empty`` and the columns of `SubsampleResult.table`. The case "null" is
        `subsample_null`. The case "between" tests the whole groups: its "paper" rows are Algorithm
        1's rate over the draws, and its "seed-free" rows are one decision, so 0 or 1.
    by_density : bool
        Whether the ``threshold`` columns hold the densities that were asked for.
    groups : dict
        The number of networks in each group. A score or one sample has the one group "all".
    alpha : float
        The significance level.
    hypothesis : str
        The null hypothesis of `compare`, with what it was adjusted for.
    null_experiment : str or None
        What each of its repeats compared, in words.
    directed : bool
        Whether the networks were directed. The paper has no test for those, so no "paper" rows.
    """

    pvalue: float | None
    thresholds: pd.DataFrame
    pvalues: pd.DataFrame
    table: pd.DataFrame
    by_density: bool
    groups: dict[Any, int]
    alpha: float
    null_experiment: str | None
    hypothesis: str = ""
    directed: bool = False

    _function = "threshold_sweep"

    def _verdict(self) -> str:
        count = len(self.thresholds)
        one, many = ("density", "densities") if self.by_density else ("threshold", "thresholds")
        tried = f"1 {one}" if count == 1 else f"{count} {many}"
        if self.pvalue is None:
            return f"Tested {tried}, with no correction for trying several."
        answer = self._answers()[self.pvalue > self.alpha]
        return f"{answer} ({format_pvalue(self.pvalue)}, corrected over {tried})."

    def _answers(self) -> tuple[str, str]:
        """Return the answer if the test rejects, and if it does not."""
        by, other = self.options["by"], self.options["interaction"]
        if by is None:
            claim = "mean network differs from zero"
        elif other is not None:
            claim = f"effect of {by} on the networks depends on {other}"
        elif self.options["continuous"]:
            claim = f"networks vary with {by}"
        else:
            return "The groups differ", "No difference between the groups was found"
        return f"The {claim}", f"No evidence was found that the {claim}"

    def _facts(self) -> list[tuple[str, str]]:
        sizes = describe_sizes(self.groups)
        if self.options["subject"] is not None:
            sizes += ", counting networks and not subjects"
        facts = [("groups", sizes)]
        if self.pvalue is not None:
            most = self.options["permutations"]
            facts.append(("null hypothesis", self.hypothesis))
            facts.append(("p-value", f"compare, on up to {most:,} shared permutations"))
        facts += unadjusted_fact(self.options)
        if self.null_experiment:
            facts.append(
                ("false positives", f"{self.null_experiment}, {self.options['repeats']:,} times")
            )
            facts.append(("intervals", _repeats.INTERVALS))
        elif len(self.groups) == 1 or self.options["interaction"] is not None:
            facts.append(("false positives", "not measured, as that is for group differences"))
        elif self.options["exchangeability"] is not None:
            facts.append(("false positives", "not measured, as the blocks hold for no subsample"))
        return [*facts, ("seed", str(self.seed))]

    def _numbers(self) -> dict[str, Any]:
        names = ("pvalue", "hypothesis", "thresholds", "table")
        return {name: getattr(self, name) for name in names}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"thresholds": self.thresholds, "pvalues": self.pvalues, "rates": self.table}

    def _preview(self) -> dict[str, pd.DataFrame]:
        between = self.pvalues.pivot_table("pvalue", "threshold", "test", sort=False)
        between = between.rename(
            columns={test: f"{test} (not adjusted)" for test in unadjusted_tests(self.options)}
        )
        left = self.thresholds.set_index("threshold")[["density", "empty"]]
        tables = {"Uncorrected p-values": left.join(between)}
        if self.null_experiment:
            null = self.table[self.table["case"] == "null"]
            tables["False-positive rates"] = _repeats.wide(null, "threshold")
        return tables


def threshold_sweep(
    *groups: Any,
    by: str | None = "group",
    thresholds: Grid = None,
    densities: Grid = None,
    binary: bool = True,
    group: Any = None,
    design: str = "disjoint",
    size: int | None = None,
    tests: Tests = None,
    repeats: int = 200,
    draws: int = 1000,
    covariates: Covariates = (),
    subject: Hashable | None = None,
    strata: Hashable | None = None,
    family: Hashable | None = None,
    exchangeability: Any = None,
    continuous: bool = False,
    interaction: Hashable | None = None,
    splines: str | bool = "auto",
    focus: str = "broad",
    permutations: int = 9999,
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
    by : str or None
        The column of ``meta`` to test. None tests whether the mean network is zero, which needs
        ``binary=False``.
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
    covariates, subject, strata, family
        As in `compare` between the groups, and as in `subsample_null` within one. The other tests
        take the networks as they are.
    exchangeability : path or array, optional
        As in `compare`. The blocks do not hold for a part of the study, so the null experiment
        is skipped.
    continuous, interaction
        As in `compare`, which is then the only test. The null experiment splits a group in two,
        so it is skipped for a score, an interaction or one sample.
    splines, focus
        As in `compare`. The splines are chosen once, from the networks before thresholding, so
        that every threshold has the same model and the same permutations.
    permutations : int
        For `compare` between the groups; 0 skips it. Each null repeat uses ``10 / alpha - 1``.
    blocks, bandwidth, alpha, rng, n_jobs, progress
        As in `subsample_null`. Progress counts thresholds.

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
    arguments = dict(locals())
    repeats, draws = check_count("repeats", repeats, 0), check_count("draws", draws)
    permutations = check_count("permutations", permutations, 0)
    seed, jobs, nested = resolve_seed(rng), resolve_jobs(n_jobs), _null.is_nested(design)
    found, kept_rows = _repeats.tested_networks(groups, by, continuous)
    population, by = found.population, None if by is None else found.by
    require_memory(64 * draws * len(found.labels), f"Making {draws:,} draws", "Make fewer.")
    grid, by_density = choose_grid(population, thresholds, densities), densities is not None
    plan = _repeats.plan_analysis(
        population,
        arguments | {"by": by, "permutations": None},
        binary=bool(binary),
        n_groups=len(found.labels),
        nested=nested,
    )
    plan = plan if permutations else _without_compare(plan, named=tests is not None)
    split = None
    if plan.compare.of_groups and exchangeability is None:
        group, rows = _null.choose_group(population, by, group)
        split = (
            _null.Split.of(population, group, rows, plan.compare, size, nested) if repeats else None
        )
    else:
        of_split = {"group": group, "size": size, "design": nested or None}
        _check_without_split(plan.compare.of_groups, of_split)
        _check_one_sample(by, binary)
        repeats = 0
    # Between the whole groups, compare gives the corrected p-value even if it is not in `tests`.
    compare = replace(plan.compare, permutations=permutations, jobs=jobs, kept=kept_rows)
    curves: list[str] = []
    if permutations:
        with one_blas_thread():
            compare, curves = compare.fixed(population, bool(binary))
    names = tuple(dict.fromkeys(("compare", *plan.tests) if permutations else plan.tests))
    whole = replace(plan, tests=names, compare=compare, draws=draws)
    model, doubts = compare.describe(population)
    recorded = _repeats.recorded_options(plan, arguments)
    uneven = (
        missingness_warning(population.n_missing, found.codes, found.labels)
        if found.labels[1:]
        else None
    )
    cautions = [*found.warnings, uneven, *doubts, *curves, families_warning(recorded)]

    steps: dict[float, _Threshold] = {}
    runner = RepeatRunner(repeats * len(grid), jobs, population)
    with track(progress, len(grid), "thresholds", steps=(repeats + 1) * len(grid)) as advance:
        for cut in grid:
            with collect_warnings() as ties:
                threshold, density = (None, cut) if by_density else (cut, None)
                kept = population.threshold(threshold, density=density, binary=binary)
            cautions += ties
            between = _test_whole(whole, Selection.whole(kept, found.codes), seed, advance)
            steps[cut] = step = _Threshold(network_densities(kept), between)
            if split:
                trial = _null.NullExperiment(kept, split, plan, seed)
                runner.run(trial, repeats, step.repeats, advance)

    summary = _repeats.stack({cut: step.summary() for cut, step in steps.items()}, "threshold")
    table = _repeats.stack({cut: step.rates(plan) for cut, step in steps.items()}, "threshold")
    pvalues = [(cut, test, steps[cut].between[test].pvalue) for cut in grid for test in plan.tests]
    nulls = [p.null for step in steps.values() for p in step.between.values() if p.null is not None]
    cautions += _repeats.untested([repeat for step in steps.values() for repeat in step.repeats])
    cautions += [*_degenerate(steps), *_untrusted(table, nulls, plan.alpha, design)]
    adjusted = f", adjusting for {', '.join(adjusted_for(model))}" if model.covariates else ""
    compared = _null.describe(group, design, split.sizes, unit_name(recorded)) if split else None
    return SweepResult(
        pvalue=corrected_pvalue(nulls) if nulls else None,
        thresholds=summary,
        pvalues=pd.DataFrame(pvalues, columns=["threshold", "test", "pvalue"]),
        table=reported(
            summary[["threshold", "density", "empty"]].merge(table), population.directed
        ),
        by_density=by_density,
        groups=found.sizes,
        alpha=plan.alpha,
        hypothesis=f"{statement(model)}{adjusted}.",
        options={
            **recorded,
            "densities" if by_density else "thresholds": grid,
            "binary": bool(binary),
            "group": group,
            "design": design,
            "size": split.size if split else None,
            "repeats": repeats,
            "draws": draws,
            "permutations": permutations,
        },
        seed=seed,
        warnings=_repeats.announce([*cautions, _null.NESTED_CAUTION if split and nested else None]),
        simulated=population.simulated,
        directed=population.directed,
        null_experiment=compared,
        _left_out=provenance_of(population).left_out,
    )


@dataclass
class _Threshold:
    """What one threshold gave."""

    densities: Array  # of each network
    between: dict[str, PValues]  # on all the networks, by test
    repeats: list[RepeatOutcome] = field(default_factory=list)  # of the null experiment

    def summary(self) -> pd.DataFrame:
        """Return this threshold's row of `SweepResult.thresholds`."""
        shares = self.densities
        row = {"density": shares.mean(), "empty": (shares == 0).sum(), "full": (shares == 1).sum()}
        if "compare" in self.between:
            row["pvalue"] = self.between["compare"].pvalue
        return pd.DataFrame([row])

    def rates(self, plan: AnalysisPlan) -> pd.DataFrame:
        """Return this threshold's rows of `SweepResult.table`."""
        rows = []
        for test in plan.tests:
            pvalue, drawn, _ = self.between[test]
            if drawn is not None:
                rows.append((test, "paper", np.sum(drawn <= plan.alpha), len(drawn)))
            rows.append((test, "seed-free", np.sum(pvalue <= plan.alpha), 1))
        between = rate_table(rows, ["test", "statistic"])
        for end in ("low", "high"):  # one decision on all the data has no error from sampling
            between[end] = between[end].where(between["statistic"] == "paper", between["rate"])
        null = {"null": _repeats.rates(self.repeats, plan)} if self.repeats else {}
        return _repeats.stack(null | {"between": between}, "case")


def _test_whole(
    plan: AnalysisPlan, data: Selection, seed: int, advance: Advance
) -> dict[str, PValues]:
    """Test all the networks, as one step of progress. Every threshold gets the same seed."""
    with one_blas_thread():
        # Advancing by 0 lets the caller cancel meanwhile.
        found = {test: plan.run(test, data, seed, lambda _: advance(0)) for test in plan.tests}
    advance(1)
    return found


def _without_compare(plan: AnalysisPlan, named: bool) -> AnalysisPlan:
    others = tuple(test for test in plan.tests if test in PAPER_TESTS)
    if not others or (named and others != plan.tests):
        leave_out = ", or leave it out of " + OptionName("tests") if plan.compare.of_groups else ""
        raise InputError(
            "Test 'compare' needs permutations. Give some with "
            + Option("permutations")
            + leave_out
            + "."
        )
    return replace(plan, tests=others)


def _check_without_split(in_blocks: bool, null_options: dict[str, Any]) -> None:
    """Refuse the options of the null experiment, in a sweep that has none."""
    if given := [Option(name) for name, value in null_options.items() if value is not None]:
        sweep = "of a score, an interaction or one sample"
        if in_blocks:
            sweep = "with " + Option("exchangeability")
        raise InputError(
            "The null experiment splits one group in two, so a sweep " + sweep + " has none. "
            "Leave out " + joined(" and ", given) + "."
        )


def _check_one_sample(by: str | None, binary: bool) -> None:
    if by is None and binary:
        raise InputError(
            Option("by", None) + " tests whether the mean network is zero, which edges that are "
            "set to 1 never are. Keep their signed weights with " + Option("binary", False) + "."
        )


def _degenerate(steps: dict[float, _Threshold]) -> Iterator[str]:
    for state, density in (("empty", 0), ("full", 1)):
        if cuts := [f"{cut:g}" for cut, step in steps.items() if (step.densities == density).all()]:
            yield f"Every network is {state} at {listing(cuts, quoted=False)}."


def _untrusted(
    table: pd.DataFrame, nulls: Sequence[pd.DataFrame], alpha: float, design: str
) -> Iterator[str]:
    rates = table[(table["case"] == "null") & (table["statistic"] == "seed-free")]
    if len(rates) and len(high := inflated(rates, alpha)):
        counts = high["test"].value_counts(sort=False)
        where = listing((f"{test} at {k}" for test, k in counts.items()), quoted=False)
        yield (
            f"In {design} splits, a true null is rejected too often by {where} of the "
            f"{table['threshold'].nunique()} thresholds, going by the seed-free statistic. "
            "There, a rejection between the groups by that test is no evidence."
        )
    floors = list(map(smallest_pvalue, nulls))
    if floors and min(floors) > alpha:
        yield (
            f"The smallest p-value that compare could give is {min(floors):.3g}, above alpha = "
            f"{alpha:g}. It needs more permutations, more subjects, or networks that vary."
        )
