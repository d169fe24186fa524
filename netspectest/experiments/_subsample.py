"""`subsample_null`: how often each test rejects when nothing differs."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import pandas as pd

from netspectest._core.errors import InputError, counted
from netspectest._core.options import Rng, check_count, resolve_jobs, resolve_seed
from netspectest._core.progress import Progress, track
from netspectest._core.rates import inflated
from netspectest._core.remedies import OptionName
from netspectest._core.result import Result
from netspectest._groups import drop_missing, gather
from netspectest._hypothesis_tests import reported
from netspectest.data.population import provenance_of
from netspectest.experiments import _null, _repeats
from netspectest.experiments._repeats import RepeatOutcome, Tests
from netspectest.experiments._runner import RepeatRunner
from netspectest.experiments._sampling import unit_name
from netspectest.experiments._unadjusted import families_warning, unadjusted_fact
from netspectest.permutation import Covariates
from netspectest.spectral import BANDWIDTH

_WATCH_SECONDS = 0.25
_STATISTICS = {"paper": "the paper's statistic", "seed-free": "the seed-free statistic"}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SubsampleResult(Result):
    """How often each test rejected between random parts of one group.

    Attributes
    ----------
    table : DataFrame
        One row per ``test`` and ``statistic``. The "seed-free" rows go by each test's ``pvalue``,
        and the "paper" rows by Algorithm 1 with one draw per subsample. ``rate`` is ``rejections``
        over ``repeats``. ``low`` and ``high`` are its 95% Wilson interval, which covers the rate
        over all splits of these networks, and not the rate in a new study.
    pvalues : DataFrame
        The ``pvalue`` of every ``repeat``, ``test`` and ``statistic``.
    group : label or None
        The group that was subsampled; None for the whole population.
    design : str
        "disjoint" or "nested".
    sizes : tuple of two ints
        The networks, subjects or families on the two sides of each test.
    alpha : float
        The level, which a valid test's rate does not exceed.
    directed : bool
        Whether the networks were directed. The paper has no test for those, so no "paper" rows.
    """

    table: pd.DataFrame
    pvalues: pd.DataFrame
    group: Any
    design: str
    sizes: tuple[int, int]
    alpha: float
    directed: bool = False

    _function = "subsample_null"

    @property
    def null_experiment(self) -> str:
        """What each repeat compared, in words."""
        return _null.describe(self.group, self.design, self.sizes, unit_name(self.options))

    def _verdict(self) -> str:
        if 1 / self.options["repeats"] > self.alpha:
            return f"{counted(self.options['repeats'], 'subsample')}: too few to judge a test yet."
        rows = self.table
        rates = rows["rate"].map("{:.0%}".format)
        if self.design == "nested":  # the paper's experiment, so with its statistic too
            both = rows["test"].duplicated(keep=False)
            rates = rates.mask(both, rates + " with " + rows["statistic"].map(_STATISTICS))
        else:
            rows = rows[rows["statistic"] == "seed-free"]
        high, parts = rows.index.isin(inflated(rows, self.alpha).index), []
        for how, own in (("too high", rows[high]), ("not detectably too high", rows[~high])):
            by_test = rates[own.index].groupby(own["test"], sort=False)
            if tests := [f"{test} ({', '.join(texts)})" for test, texts in by_test]:
                parts.append(f"{how} for {', '.join(tests)}")
        return f"At alpha = {self.alpha:g}, the false-positive rate is {', and '.join(parts)}."

    def _facts(self) -> list[tuple[str, str]]:
        return [
            ("design", f"{self.design}: {self.null_experiment}"),
            *unadjusted_fact(self.options),
            ("repeats", counted(self.options["repeats"], "subsample")),
            ("intervals", _repeats.INTERVALS),
            ("seed", str(self.seed)),
        ]

    def _numbers(self) -> dict[str, Any]:
        return {"sizes": self.sizes, "table": self.table}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"rates": self.table, "pvalues": self.pvalues}

    def _preview(self) -> dict[str, pd.DataFrame]:
        return {"False-positive rates": self.table.drop(columns=["rejections", "repeats"])}


def subsample_null(
    *groups: Any,
    by: str | None = "group",
    group: Any = None,
    design: str = "disjoint",
    size: int | None = None,
    tests: Tests = None,
    repeats: int = 200,
    covariates: Covariates = (),
    subject: Hashable | None = None,
    strata: Hashable | None = None,
    family: Hashable | None = None,
    exchangeability: None = None,
    splines: str | bool = "auto",
    focus: str = "broad",
    permutations: int | None = None,
    blocks: Any = None,
    bandwidth: float = BANDWIDTH,
    alpha: float = 0.05,
    rng: Rng = None,
    n_jobs: int = -1,
    progress: Progress = True,
    watch: Callable[[SubsampleResult], object] | None = None,
) -> SubsampleResult:
    """Measure each test's false-positive rate on your own networks.

    One group is split at random, many times, and the parts are tested against each other. Nothing
    but chance separates them, so a valid test rejects in a share `alpha` of the splits at most.

    Parameters
    ----------
    *groups : Population, or two or more groups of networks
        Either ``subsample_null(pop, by="group")`` or ``subsample_null(a, b, ...)``.
    by : str or None
        The column of ``meta`` that holds the groups. None splits the whole population.
    group : label, optional
        The group to split. The default is the largest.
    design : {"disjoint", "nested"}
        Test two separate parts of the group, or, as the paper does, the whole group against a part
        of itself. Nested groups overlap, so they understate the rate and "compare" refuses them.
    size : int, optional
        The networks in each part, or else its families or subjects. The default is half.
    tests : str or list of str, optional
        Any of "compare", "avg", "sbm", "mnbs" and "frobenius"; the last two need binary networks.
        The default is those of the first four that apply.
    repeats : int
        The number of splits. With one seed, a longer run starts with the shorter one's.
    covariates : column name or list of names
        "compare" adjusts for these. The other tests cannot.
    subject : column name, optional
        Keep each subject's networks together. "compare" then permutes whole subjects.
    strata : column name, optional
        Split each stratum, such as a site, evenly. "compare" then permutes within strata.
    family : column name, optional
        Split by whole families, for which "compare" then allows. The other tests cannot.
    exchangeability : None
        PALM's blocks do not hold for a part of a study, so they are refused. Use `family`.
    splines, focus
        For "compare", as in `compare`. Each repeat chooses its own splines.
    permutations : int, optional
        For "compare", in each repeat. The default is ``10 / alpha - 1``, or 199.
    blocks, bandwidth
        For "sbm" and "mnbs", as in `spectral_test`.
    alpha : float
        The significance level.
    rng : int or numpy.random.Generator, optional
        One seed gives one result, whatever `n_jobs` is.
    n_jobs : int
        The most worker processes to use; -1 means one per core. Short jobs start none.
    progress : bool or callable
        Show a bar on long runs, or call ``progress(done, total)``, which cancels by raising.
    watch : callable, optional
        Called with the result so far, a few times a second. It too cancels by raising.

    Returns
    -------
    SubsampleResult

    Examples
    --------
    >>> import netspectest as nst
    >>> result = nst.subsample_null(nst.example_cohort(rng=0), tests="avg", repeats=50, rng=0)
    >>> result.group, result.sizes, len(result.pvalues)
    ('control', (18, 18), 100)
    """
    arguments = dict(locals())
    _repeats.refuse_blocks(exchangeability, "subsample_null")
    repeats, seed, jobs = check_count("repeats", repeats), resolve_seed(rng), resolve_jobs(n_jobs)
    if watch is not None and not callable(watch):
        raise InputError(
            OptionName("watch") + f" must be a function that takes a result, not {watch!r}."
        )
    nested = _null.is_nested(design)
    population, column = gather(groups, "group" if by is None else by)
    by = column if by is not None or isinstance(groups[-1], str) else None
    population, dropped = drop_missing(population)
    plan = _repeats.plan_analysis(population, arguments | {"by": column}, nested=nested)
    group, rows = _null.choose_group(population, by, group)
    split = _null.Split.of(population, group, rows, plan.compare, size, nested)
    options = _repeats.recorded_options(plan, arguments)
    options |= {"by": by, "group": group, "design": design, "size": split.size}
    done: list[RepeatOutcome] = []
    shown = -_WATCH_SECONDS

    def so_far(warnings: tuple[str, ...]) -> SubsampleResult:
        return SubsampleResult(
            table=reported(_repeats.rates(done, plan), population.directed),
            pvalues=reported(_repeats.pvalue_table(done, plan), population.directed),
            directed=population.directed,
            group=group,
            design=design,
            sizes=split.sizes,
            alpha=plan.alpha,
            options=options | {"repeats": len(done)},
            seed=seed,
            warnings=warnings,
            simulated=population.simulated,
            _left_out=provenance_of(population).left_out,
        )

    def report(steps: int) -> None:
        nonlocal shown
        if watch is not None and perf_counter() - shown >= _WATCH_SECONDS:
            watch(so_far(cautions))
            shown = perf_counter()
        advance(steps)

    cautions = _repeats.announce(
        [
            *dropped,
            *split.warnings,
            families_warning(options),
            _null.NESTED_CAUTION if nested else None,
        ]
    )
    with track(progress, repeats, "subsampling") as advance:
        trial = _null.NullExperiment(population, split, plan, seed)
        RepeatRunner(repeats, jobs, population).run(trial, repeats, done, report)
    return so_far(cautions + _repeats.announce(_repeats.untested(done)))
