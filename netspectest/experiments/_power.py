"""`power_curve`: power against group size, from subsamples of a pilot study."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted
from netspectest._core.options import (
    Rng,
    check_choice,
    check_count,
    check_number,
    one_or_more,
    resolve_jobs,
    resolve_seed,
    stream,
)
from netspectest._core.progress import Progress, track
from netspectest._core.remedies import Call, LeaveOut, Option
from netspectest._core.result import Result
from netspectest._groups import Groups
from netspectest._hypothesis_tests import TESTS, AnalysisPlan, Selection
from netspectest.data.population import provenance_of
from netspectest.experiments import _repeats
from netspectest.experiments._repeats import RepeatOutcome, Tests
from netspectest.experiments._runner import RepeatRunner
from netspectest.experiments._sampling import SamplingFrame, codes, sampling_units, unit_name
from netspectest.experiments._unadjusted import families_warning, unadjusted_fact
from netspectest.model.description import Description
from netspectest.permutation import Covariates, Specification
from netspectest.spectral import BANDWIDTH, Summariser, dependence
from netspectest.text.hypothesis import statement

_USUAL_POWER = 0.8
_NEAR_PILOT = 0.75  # beyond this share of the pilot, subsamples are mostly the same networks
_DEFAULT_POINTS = 6
_LEAST_USEFUL = 4  # two smaller groups have too few labellings to give p <= 0.05
_LEAST_ALONE = 6  # and so has a smaller sample that is not drawn by group


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PowerCurveResult(Result):
    """How often each test rejected on subsamples of a pilot study, by their size.

    Attributes
    ----------
    table : DataFrame
        One row per ``group_size``, ``test`` and ``statistic``, with the columns of
        `SubsampleResult.table`; ``rate`` is the power. ``low`` and ``high`` cover the random
        subsampling only. The pilot's own luck matters more, and ``independent`` gauges it: the
        number of separate studies of that size that the pilot holds.
    pvalues : DataFrame
        The ``pvalue`` of every ``group_size``, ``repeat``, ``test`` and ``statistic``.
    pilot_size : int
        The networks, subjects or families in the pilot's smallest `cell`, or in all of it.
    alpha : float
        The significance level.
    hypothesis : str
        The null hypothesis that each subsample is tested against.
    cell : str or None
        What a size is drawn from each of: "group", or a combination of two factors. None if it
        is drawn from the whole pilot, as for a score, or for families that span the groups.
    """

    table: pd.DataFrame
    pvalues: pd.DataFrame
    pilot_size: int
    alpha: float
    hypothesis: str = ""
    cell: str | None = "group"

    _function = "power_curve"

    @property
    def unit(self) -> str:
        """What a size counts: "network", "subject" or "family"."""
        return unit_name(self.options)

    def size_for(self, power: float = _USUAL_POWER, *, test: str | None = None) -> int | None:
        """Return the smallest size tried from which the rate stays at `power` or more, or None.

        `test` defaults to "compare" if that was run, and else to the first of the tests.
        """
        curve = _repeats.wide(self.table, "group_size")[self._test(test)]
        enough = (curve >= check_number("power", power, 0, 1))[::-1].cummin()
        return int(enough[enough].index.min()) if enough.any() else None

    def _test(self, test: str | None = None) -> str:
        tests = self.options["tests"]
        if test is not None:
            return check_choice("test", test, tests)
        return "compare" if "compare" in tests else str(tests[0])

    def _verdict(self) -> str:
        test, size = self._test(), self.size_for()
        curve = _repeats.wide(self.table, "group_size")[test]
        at = int(curve.index.max()) if size is None else size
        per = {None: "in all", "group": "a group"}.get(self.cell, f"in each {self.cell}")
        where = f"{counted(at, self.unit)} {per} ({curve[at]:.0%})"
        goal = f"{_USUAL_POWER:.0%} power"
        if size is None:
            return f"On this pilot, {test} is still short of {goal} at {where}."
        return f"On this pilot, {test} reaches {goal} by {where}."

    def _facts(self) -> list[tuple[str, str]]:
        within = f" in its smallest {self.cell}" if self.cell else ""
        return [
            ("null hypothesis", self.hypothesis),
            *unadjusted_fact(self.options),
            ("pilot", counted(self.pilot_size, self.unit) + within),
            ("repeats", f"{self.options['repeats']:,} at each size, with alpha = {self.alpha:g}"),
            ("intervals", _repeats.INTERVALS),
            (
                "limits",
                "A pilot that is followed up because it looked good overstates power. The nearer a "
                "size is to the pilot's, the more its rate just repeats the pilot's own verdict.",
            ),
            ("seed", str(self.seed)),
        ]

    def _numbers(self) -> dict[str, Any]:
        return {"hypothesis": self.hypothesis, "pilot_size": self.pilot_size, "table": self.table}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"rates": self.table, "pvalues": self.pvalues}

    def _preview(self) -> dict[str, pd.DataFrame]:
        return {"Power": _repeats.wide(self.table, "group_size")}


def power_curve(
    *groups: Any,
    by: str | None = "group",
    sizes: int | Iterable[int] | None = None,
    tests: Tests = "compare",
    repeats: int = 200,
    covariates: Covariates = (),
    subject: Hashable | None = None,
    strata: Hashable | None = None,
    family: Hashable | None = None,
    exchangeability: None = None,
    continuous: bool = False,
    interaction: Hashable | None = None,
    splines: str | bool = "auto",
    focus: str = "broad",
    permutations: int | None = None,
    blocks: Any = None,
    bandwidth: float = BANDWIDTH,
    alpha: float = 0.05,
    rng: Rng = None,
    n_jobs: int = -1,
    progress: Progress = True,
) -> PowerCurveResult:
    """Estimate power against group size, by testing random subsamples of a pilot study.

    The curve takes the pilot's difference as the true one. It is too hopeful if the pilot was
    chosen for its result (the winner's curse), it is least certain near the pilot's own size, and
    it cannot go beyond that size.

    Parameters
    ----------
    *groups : Population, or two or more groups of networks
        Either ``power_curve(pop, by="group")`` or ``power_curve(a, b, ...)``.
    by : str or None
        The column of ``meta`` to test. None tests whether the mean network is zero.
    sizes : int or list of int, optional
        The networks to draw from each group, without replacement, or else the families or
        subjects. The default is six sizes, up to three quarters of the smallest group. For a
        score or one sample, a size is that of the whole study.
    tests : str or list of str
        Any of "compare", "avg", "sbm", "mnbs" and "frobenius". A test's power means something only
        if it holds its level: check that with `subsample_null`.
    repeats : int
        The number of subsamples of each size.
    subject : column name, optional
        Draw whole subjects. If `by` varies within subjects, those seen in every group are drawn.
    strata : column name, optional
        Draw from each stratum in proportion. "compare" then permutes within strata.
    family : column name, optional
        Draw whole families, for which "compare" then allows. If `by` varies within some, a size
        is the number of families in the whole study, which has the pilot's mix of them.
    exchangeability : None
        PALM's blocks do not hold for a part of a study, so they are refused. Use `family`.
    continuous : bool
        Test `by` as a number, such as age.
    interaction : column name, optional
        Test whether the effect of `by` depends on this column. Each size is drawn from every
        combination of the factors that are constant within subjects. For group x time, that is
        each group, and a subject is drawn with whatever visits it has.
    covariates, splines, focus, permutations, blocks, bandwidth, alpha, rng, n_jobs, progress
        As in `subsample_null`.

    Returns
    -------
    PowerCurveResult

    Examples
    --------
    >>> import netspectest as nst
    >>> curve = nst.power_curve(nst.example_cohort(rng=0), sizes=[4, 20], repeats=10, rng=0)
    >>> curve.size_for(0.8)
    20
    """
    arguments = dict(locals())
    _repeats.refuse_blocks(exchangeability, "power_curve")
    repeats, seed, jobs = check_count("repeats", repeats), resolve_seed(rng), resolve_jobs(n_jobs)
    pilot, _ = _repeats.tested_networks(groups, by, continuous)
    population, by = pilot.population, None if by is None else pilot.by
    plan = _repeats.plan_analysis(population, arguments | {"by": by}, n_groups=len(pilot.labels))
    spec, options = plan.compare.specification, _repeats.recorded_options(plan, arguments)
    model, doubts = plan.compare.describe(population)
    if plan.compare.of_groups:
        frames, cell, incomplete = _group_frames(pilot, spec)
    else:
        (frames, cell), incomplete = _cell_frames(population.meta, model, spec), None
    most = min(map(len, frames))
    grid = _sizes(sizes, most, unit_name(options), cell)
    cautions = [*pilot.warnings, *doubts, incomplete, _too_near(grid, most)]
    warnings = _repeats.announce(
        [*cautions, _unreliable(pilot, plan.tests), families_warning(options)]
    )

    runs: dict[int, list[RepeatOutcome]] = {size: [] for size in grid}
    source, runner = Summariser(population), RepeatRunner(repeats * len(grid), jobs, population)
    with track(progress, repeats * len(grid), "subsampling") as advance:
        for size, done in runs.items():
            trial = _SmallerStudy(source, plan, frames, pilot.codes, size, seed)
            runner.run(trial, repeats, done, advance)
    table = _repeats.stack(
        {k: _repeats.rates(done, plan) for k, done in runs.items()}, "group_size"
    )
    pvalues = {size: _repeats.pvalue_table(done, plan) for size, done in runs.items()}
    everything = [repeat for done in runs.values() for repeat in done]
    return PowerCurveResult(
        table=table.assign(independent=most // table["group_size"]),
        pvalues=_repeats.stack(pvalues, "group_size"),
        pilot_size=most,
        alpha=plan.alpha,
        options=options | {"sizes": grid, "repeats": repeats},
        seed=seed,
        warnings=warnings + _repeats.announce(_repeats.untested(everything)),
        simulated=population.simulated,
        hypothesis=f"{statement(model)}.",
        cell=cell,
        _left_out=provenance_of(population).left_out,
    )


@dataclass(frozen=True)
class _SmallerStudy:
    """Draws and tests numbered subsamples of one size."""

    source: Summariser
    plan: AnalysisPlan
    frames: Sequence[SamplingFrame]
    codes: Array
    size: int
    seed: int

    def __call__(self, repeat: int) -> RepeatOutcome:
        rng = stream(self.seed, self.size, repeat, "draw")
        rows = np.concatenate([frame.draw(self.size, rng) for frame in self.frames])
        groups = [rows[self.codes[rows] == code] for code in range(self.codes.max() + 1)]
        if min(map(len, groups)) < 2:
            reason = "The families that were drawn leave a group with fewer than 2 networks."
            return _repeats.not_run(self.plan, reason)
        data = Selection(self.source, groups)
        return _repeats.run_repeat(self.plan, data, self.seed, self.size, repeat)


def _cell_frames(
    meta: pd.DataFrame, model: Description, spec: Specification
) -> tuple[list[SamplingFrame], str | None]:
    """Return a frame for each combination of the factors that vary only between sampling units.

    Also return what to call such a combination, or None if there is no such factor.
    """
    everyone = np.arange(len(meta))
    units = sampling_units(meta, everyone, spec)
    names: list[Hashable] = [spec.by] if model.labels else []
    # A number with two values, such as sex coded 0 and 1, is a factor too.
    if model.other and (model.other.labels or meta[spec.interaction].nunique() == 2):
        names.append(spec.interaction)
    factors = {name: codes(meta, everyone, name, "by") for name in names}
    between = {
        name: own
        for name, own in factors.items()
        if (pd.Series(own).groupby(units).nunique() == 1).all()
    }
    keys = np.column_stack([np.zeros(len(meta), int), *between.values()])
    cells = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    frames = [SamplingFrame.of(meta, everyone[cells == k], spec) for k in range(cells.max() + 1)]
    if len(between) < 2:
        return frames, "group" if between else None
    return frames, f"combination of {spec.by} and {spec.interaction}"


def _group_frames(
    pilot: Groups, spec: Specification
) -> tuple[list[SamplingFrame], str | None, str | None]:
    """Return the frames to draw from, what a size is drawn from each of, and who is left out.

    There is a frame for each group, unless units span the groups. Then there is one: of all the
    families, or of the subjects that are in every group.
    """
    meta, everyone = pilot.population.meta, np.arange(len(pilot.codes))
    units = sampling_units(meta, everyone, spec)
    present = pd.crosstab(units, pilot.codes).to_numpy() > 0  # units x groups
    if present.sum(axis=1).max() == 1:
        groups = (everyone[pilot.codes == code] for code in range(len(pilot.labels)))
        return [SamplingFrame.of(meta, rows, spec) for rows in groups], "group", None
    if spec.family is not None:
        # Families that span the same groups are drawn in proportion, so each group keeps its share.
        kinds = np.unique(present, axis=0, return_inverse=True)[1].ravel()
        return [SamplingFrame.of(meta, everyone, spec, kinds[units])], None, None
    complete = present.all(axis=1)
    if complete.sum() < 2:
        raise InputError(
            f"Column {pilot.by!r} varies within subjects, so power_curve draws subjects that are "
            "in every group, and there are fewer than 2. Select fewer groups with "
            + LeaveOut()
            + "."
        )
    absent = counted(int((~complete).sum()), "subject")
    message = f"The design is paired, so {absent} not seen in every group will not be drawn."
    frame = SamplingFrame.of(meta, everyone[np.asarray(complete)[units]], spec)
    return [frame], "group", None if complete.all() else message


def _sizes(sizes: int | Iterable[int] | None, most: int, unit: str, cell: str | None) -> list[int]:
    whole = f"The pilot's smallest {cell}" if cell else "The pilot"
    pilot = f"{whole} has {counted(most, unit)}"
    if most < 2:
        raise InputError(
            f"{pilot}, and subsampling needs at least 2. Leave small groups out with "
            + LeaveOut()
            + "."
        )
    if sizes is None:
        least = _LEAST_USEFUL if cell else _LEAST_ALONE
        top = max(int(_NEAR_PILOT * most), min(most, least))
        bottom = max(top / 10, min(top, least))
        return sorted({round(size) for size in np.geomspace(bottom, top, _DEFAULT_POINTS).tolist()})
    grid = sorted({check_count("Each of sizes", size, 2) for size in one_or_more("sizes", sizes)})
    if grid[-1] > most:
        raise InputError(
            f"{pilot}, so {grid[-1]} cannot be drawn. Subsampling cannot see beyond the pilot: "
            "for larger studies, simulate a model with "
            + Call("netspectest.simulation.level_and_power")
            + "."
        )
    return grid


def _too_near(grid: Sequence[int], most: int) -> str | None:
    near = [size for size in grid if size > _NEAR_PILOT * most]
    if not near:
        return None
    return (
        f"From size {near[0]}, each subsample holds most of the {most} that it is drawn from. The "
        "rate there tends to 0 or 1 with the pilot's own verdict, and says little about a new "
        "study."
    )


def _unreliable(pilot: Groups, tests: Sequence[str]) -> str | None:
    """Warn if the tests that assume independent edges are run on edges that are not."""
    others = [test for test in tests if not TESTS[test].permutes]
    if not others or not (evidence := dependence(pilot)):
        return None
    return (
        f"The power of {', '.join(others)} is no guide. {evidence} Plan with "
        + Option("tests", "compare")
        + ", or check the level with "
        + Call("subsample_null")
        + "."
    )
