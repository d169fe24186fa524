"""Threshold sweeps, false-positive rates and power curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from netspectest._core.display import format_pvalue
from netspectest._core.errors import InputError, counted
from netspectest._core.options import check_choice
from netspectest._core.rates import rate_table
from netspectest.experiments import PowerCurveResult, SubsampleResult, SweepResult
from netspectest.experiments._unadjusted import unadjusted_tests
from netspectest.plot import style

Entries = list[tuple[Artist, str]]
_FLOOR = 1e-6  # the spectral tests' p-values go down to 1e-300, which would flatten the rest
_MOST_STEPS = 150


def threshold_sweep(
    result: SweepResult,
    *,
    show: str = "pvalue",
    statistic: str = "seed-free",
    beside: SweepResult | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw what each threshold gives.

    Parameters
    ----------
    result : SweepResult
    show : {"pvalue", "rate", "between", "tradeoff", "density"}
        Each test's uncorrected p-value between the groups; its false-positive rate within one
        group, with 95% intervals; the rejection rate of the paper's statistic between the groups;
        those two rates side by side, as in section 5.3 of the paper; or the networks' density.
    statistic : {"seed-free", "paper"}
        For "rate" and "tradeoff": go by each test's ``pvalue`` or by the paper's Algorithm 1.
    beside : SweepResult, optional
        For "tradeoff": a sweep of the same networks with the other ``design``, whose
        false-positive rates get a panel too.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    style.expect(result, SweepResult, "threshold_sweep", "threshold_sweep")
    check_choice("show", show, ("pvalue", "rate", "between", "tradeoff", "density"))
    if show == "tradeoff":
        return _tradeoff(result, beside, statistic, ax)
    if beside is not None:
        raise InputError("A second sweep is drawn only with show='tradeoff'.")
    rates = _sweep_rates(result, show, statistic) if show in ("rate", "between") else None
    ax = style.axes(ax, (7, 3.8))
    if rates is not None:
        entries = _curves(ax, rates, "threshold", "rate", result.options)
        if show == "rate":
            _rate_axis(ax, "false-positive rate")
            entries.append(_reference(ax, result.alpha, style.level(result.alpha)))
            style.title(ax, f"False positives, in {result.options['design']} splits of one group")
        else:
            _rate_axis(ax, "share of runs that are significant")
            style.title(ax, "How often the paper's statistic finds a difference")
    else:
        entries = _sweep_pvalues(ax, result) if show == "pvalue" else _sweep_density(ax, result)
    ax.set_xlabel(_sweep_axis(result))
    style.side_legend(ax, entries)
    style.label_simulated(ax, result.simulated)
    return ax


def _sweep_axis(result: SweepResult) -> str:
    return "share of edges to keep" if result.by_density else "threshold on the edges' weights"


def _tradeoff(
    result: SweepResult, beside: SweepResult | None, statistic: str, ax: Axes | None
) -> Axes:
    """Draw each sweep's false positives, and then the power, as panels inside `ax`."""
    sweeps = [result]
    if beside is not None:
        sweeps.append(style.expect(beside, SweepResult, "threshold_sweep", "threshold_sweep"))
        if not beside.thresholds[["threshold", "density"]].equals(
            result.thresholds[["threshold", "density"]]
        ):
            raise InputError("The sweep in beside must have the same networks and thresholds.")
    tables = [
        (f"False positives: {own.options['design']} splits", _sweep_rates(own, "rate", statistic))
        for own in sweeps
    ]
    tables.append(("Power: rejections between the groups", _between(result, statistic)))
    ax = style.axes(ax, (10, 3.8), whole=True)
    ax.set_axis_off()
    legend: dict[str, Artist] = {}
    left, gap = 0.065, 0.02
    width = (1 - left) / len(tables) - gap
    for k, (title, table) in enumerate(tables):
        panel = style.axes(ax.inset_axes((left + k * (width + gap), 0.27, width, 0.64)))
        entries = _curves(panel, table, "threshold", "rate", result.options)
        legend |= {label.replace("\n", " "): line for line, label in entries}
        if k < len(sweeps):
            level = _reference(panel, result.alpha, style.level(result.alpha))
        _rate_axis(panel, "" if k else f"rejection rate ({style.STATISTIC_NAMES[statistic]})")
        panel.tick_params(labelleft=not k)
        panel.set_xlabel(_sweep_axis(result))
        style.title(panel, title)
        # One range for all the panels, whatever their bands cover.
        panel.sharex(ax.child_axes[0])
        shade = _shade_empty(panel, result)
    entries = [*((line, label) for label, line in legend.items()), level, *shade]
    style.legend(ax, entries, loc="lower left", bbox_to_anchor=(left, 0), ncols=3, borderaxespad=0)
    style.label_simulated(ax, result.simulated, below=False)
    return ax


def _between(result: SweepResult, statistic: str) -> pd.DataFrame:
    """Return each test's rate between the groups, with compare's even if the splits are nested."""
    table = _one_statistic(result.table[result.table["case"] == "between"], statistic)
    if "pvalue" not in result.thresholds or "compare" in result.options["tests"]:
        return table
    found = (result.thresholds["pvalue"] <= result.alpha).astype(float)
    compare = result.thresholds.assign(test="compare", rate=found, low=found, high=found)
    return pd.concat([compare, table])


def _shade_empty(ax: Axes, result: SweepResult) -> Entries:
    """Shade the thresholds at which some network is empty, to halfway to the next one."""
    cuts, empty = (result.thresholds[name].to_numpy() for name in ("threshold", "empty"))
    if len(cuts) < 2 or not empty.any():
        return []
    ends = np.concatenate([cuts[:1], (cuts[1:] + cuts[:-1]) / 2, cuts[-1:]])
    first, last = np.flatnonzero(empty)[[0, -1]]
    span = ax.axvspan(ends[first], ends[last + 1], fc=style.FAINT, alpha=0.35, zorder=0)
    return [(span, "some networks are empty")]


def _sweep_rates(result: SweepResult, show: str, statistic: str) -> pd.DataFrame:
    between = result.table["case"] == "between"
    if show == "between":
        rows = result.table[between & (result.table["statistic"] == "paper")]
        remedy = "tests='avg', 'sbm' or 'mnbs'"
    else:
        rows, remedy = _one_statistic(result.table[~between], statistic), "repeats above 0"
    if rows.empty:
        raise InputError(f"This sweep has nothing for show={show!r}. Run it with {remedy}.")
    return rows


def _sweep_pvalues(ax: Axes, result: SweepResult) -> Entries:
    table = result.pvalues
    floor = min(_FLOOR, result.alpha / 100)
    clipped = table.assign(p=table["pvalue"].clip(lower=floor))
    entries = _curves(ax, clipped, "threshold", "p", result.options)
    style.log_axis(ax, "y")
    lowest = min(max(table["pvalue"].min(), floor), result.alpha / 5)
    ax.set(ylim=(lowest / 1.6, 1.6), ylabel="p-value")
    if table["pvalue"].min() < floor:  # smaller ones are drawn at the floor, whose tick says so
        ticks = [10.0**-k for k in range(17) if 10.0**-k > 3 * floor]
        names = [
            np.format_float_positional(tick, 3, fractional=False, trim="-")
            for tick in (*ticks, floor)
        ]
        ax.set_yticks([*ticks, floor], [*names[:-1], f"{names[-1]}\nor less"])
    title = "The test at each threshold, not corrected for trying several"
    if result.pvalue is not None:
        title = f"Each threshold alone (compare over all of them: {format_pvalue(result.pvalue)})"
    style.title(ax, title)
    return [*entries, _reference(ax, result.alpha, style.level(result.alpha))]


def _sweep_density(ax: Axes, result: SweepResult) -> Entries:
    table = result.thresholds.sort_values("threshold")
    empty = table["empty"] / sum(result.groups.values())
    (density,) = ax.plot(table["threshold"], table["density"], "o-", color=style.INK, ms=4)
    (lost,) = ax.plot(table["threshold"], empty, "s--", color=style.ORANGE, ms=4)
    _rate_axis(ax, "share of the edges, or of the networks")
    style.title(ax, "What is left of the networks")
    return [(density, "edges kept"), (lost, "empty networks")]


def subsample_null(result: SubsampleResult, *, ax: Axes | None = None) -> Axes:
    """Draw each test's false-positive rate, with its 95% interval, against alpha.

    Parameters
    ----------
    result : SubsampleResult
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    table = style.expect(result, SubsampleResult, "subsample_null", "subsample_null").table
    tests = table["test"].unique().tolist()
    ax = style.axes(ax, (7, 1.7 + 0.45 * len(tests)))
    for place, test in enumerate(tests):
        rows, look = table[table["test"] == test], style.style_of(test)
        for _, row in rows.iterrows():
            paper = row["statistic"] == "paper"
            y = place + (0 if len(rows) == 1 else 0.17 if paper else -0.17)
            ax.hlines(y, row["low"], row["high"], look["color"], linewidth=1.6)
            face = "white" if paper else look["color"]
            ax.plot(row["rate"], y, mfc=face, clip_on=False, **look)
    entries: Entries = []
    for name, face in {"seed-free": style.GREY, "paper": "white"}.items():
        if table["statistic"].nunique() > 1:
            sample = Line2D([], [], linestyle="", marker="o", color=style.GREY, mfc=face)
            entries.append((sample, style.STATISTIC_NAMES[name]))
    line = ax.axvline(result.alpha, color=style.GREY, linestyle=":", linewidth=1.2)
    style.side_legend(ax, [*entries, (line, style.level(result.alpha))])
    ax.set_yticks(range(len(tests)), [_test_name(test, result.options) for test in tests])
    ax.tick_params(axis="y", length=0)
    ax.set(xlim=(0, 1), ylim=(len(tests) - 0.5, -0.5), xlabel="false-positive rate (95% interval)")
    style.title(ax, _null_title(result))
    style.label_simulated(ax, result.simulated)
    return ax


def running_rate(
    result: SubsampleResult, *, statistic: str = "seed-free", ax: Axes | None = None
) -> Axes:
    """Draw each test's false-positive rate as it builds up over the repeats.

    Parameters
    ----------
    result : SubsampleResult
    statistic : {"seed-free", "paper"}
        Go by each test's ``pvalue`` or by the paper's Algorithm 1.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    style.expect(result, SubsampleResult, "running_rate", "subsample_null")
    rows: list[tuple[object, int, int]] = []
    for test, own in _one_statistic(result.pvalues, statistic).groupby("test", sort=False):
        counts = np.cumsum(own["pvalue"].to_numpy() <= result.alpha)
        steps = np.unique(np.geomspace(1, len(counts), _MOST_STEPS).round().astype(int))
        rows += [(test, counts[step - 1], step) for step in steps]
    ax = style.axes(ax, (7, 3.8))
    entries = _curves(ax, rate_table(rows, ["test"]), "repeats", "rate", result.options, [-1])
    _rate_axis(ax, f"false-positive rate ({style.STATISTIC_NAMES[statistic]})")
    ax.set(xlabel="random splits so far", xlim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    style.side_legend(ax, [*entries, _reference(ax, result.alpha, style.level(result.alpha))])
    style.title(ax, _null_title(result))
    style.label_simulated(ax, result.simulated)
    return ax


def _null_title(result: SubsampleResult) -> str:
    who = "All networks" if result.group is None else style.name(result.group, 20)
    splits = counted(int(result.table["repeats"].max()), f"{result.design} split")
    return f"{who}: {splits}, {result.sizes[0]:,} against {result.sizes[1]:,}"


def power_curve(
    result: PowerCurveResult, *, statistic: str = "seed-free", ax: Axes | None = None
) -> Axes:
    """Draw power against the size of each group, with 95% intervals.

    The intervals cover the random subsampling of this pilot, and not the pilot's own luck.

    Parameters
    ----------
    result : PowerCurveResult
    statistic : {"seed-free", "paper"}
        Go by each test's ``pvalue`` or by the paper's Algorithm 1.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    style.expect(result, PowerCurveResult, "power_curve", "power_curve")
    table = _one_statistic(result.table, statistic)
    ax = style.axes(ax, (7, 3.8))
    entries = _curves(ax, table, "group_size", "rate", result.options)
    _rate_axis(ax, "power (chance of finding the effect)")
    unit = "networks" if result.options["subject"] is None else "subjects"
    ax.set_xlabel(f"{unit} in each group")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    style.side_legend(ax, [*entries, _reference(ax, 0.8, "80% power")])
    style.title(ax, f"Power, from a pilot study with {result.pilot_size:,} in its smallest group")
    style.label_simulated(ax, result.simulated)
    return ax


def _one_statistic(table: pd.DataFrame, statistic: str) -> pd.DataFrame:
    """Return one row per test. Tests with no random diagonal have the same under both names."""
    name = check_choice("statistic", statistic, ("seed-free", "paper"))
    drawn = table["test"].isin(table.loc[table["statistic"] == "paper", "test"])
    return table[(table["statistic"] == name) | ~drawn]


def _curves(
    ax: Axes,
    table: pd.DataFrame,
    x: str,
    y: str,
    options: Mapping[str, Any],
    markevery: list[int] | None = None,
) -> Entries:
    """Draw a line per test, in a band if the table has intervals."""
    entries: Entries = []
    for k, (test, rows) in enumerate(table.groupby("test", sort=False)):
        rows, look = rows.sort_values(x), style.style_of(str(test))
        # Later lines are thinner, so that tests which agree do not hide each other.
        (line,) = ax.plot(rows[x], rows[y], ms=7 - k, lw=2.2 - 0.3 * k, markevery=markevery)
        line.set(**look)
        if "low" in rows and len(rows) > 1:
            ax.fill_between(rows[x], rows["low"], rows["high"], fc=look["color"], alpha=0.15)
        elif "low" in rows:
            ax.vlines(rows[x], rows["low"], rows["high"], look["color"], alpha=0.5)
        entries.append((line, _test_name(str(test), options)))
    return entries


def _test_name(test: str, options: Mapping[str, Any]) -> str:
    name = style.TEST_NAMES[test]
    return f"{name},\nnot adjusted" if test in unadjusted_tests(options) else name


def _rate_axis(ax: Axes, label: str) -> None:
    ax.set(ylim=(-0.03, 1.03), ylabel=label)


def _reference(ax: Axes, value: float, label: str) -> tuple[Artist, str]:
    return ax.axhline(value, color=style.GREY, linestyle=":", linewidth=1.2, zorder=1), label
