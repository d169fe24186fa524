"""Level and power in simulations: one study, or the paper's grid."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from netspectest._core.errors import InputError, listing
from netspectest._core.options import check_alpha, check_choice, one_or_more
from netspectest.experiments import StudyResult
from netspectest.plot import style
from netspectest.simulation import SCENARIOS, LevelAndPowerResult

_CASES = {"same": "False positives", "different": "Power"}
_COLUMNS = ("scenario", "n_nodes", "n_networks", "case", "test", "statistic", "rate", "low", "high")
_PAPER_LOOK = {"linestyle": "--", "markerfacecolor": "white"}
_ALPHA_LINE: dict[str, Any] = {"color": style.INK, "linestyle": ":", "linewidth": 1, "zorder": 1}
_MOST_COLUMNS = 4
# In inches: the room for one panel with its labels, and for the legend above them all.
_PANEL, _HEADER = (2.7, 2.35), 0.4
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.47, 0.1, 0.5, 0.47
_MARGIN = 0.2


def level_and_power(result: LevelAndPowerResult, *, ax: Axes | None = None) -> Axes:
    """Draw each test's level and power, with 95% intervals.

    Parameters
    ----------
    result : LevelAndPowerResult
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    style.expect(result, LevelAndPowerResult, "level_and_power", "simulation.level_and_power")
    table, options = result.table, result.options
    ax = style.axes(ax, (7, 3.8))
    cases, tests = (table[column].unique().tolist() for column in ("case", "test"))
    for test, statistic, rows in _series(table):
        twins = table.loc[table["test"] == test, "statistic"].nunique() - 1
        slot = tests.index(test) - (len(tests) - 1) / 2
        slot += twins * (0.17 if statistic == "paper" else -0.17)
        x = rows["case"].map(cases.index).to_numpy(float) + 0.8 * slot / len(tests)
        _points(ax, x, rows, _look(test, statistic) | {"linestyle": "none", "markersize": 6})
    ax.axhline(result.alpha, **_ALPHA_LINE)
    ax.set_xticks(range(len(cases)), [_heading(case) for case in cases])
    ax.set(xlim=(-0.5, len(cases) - 0.5), ylim=(-0.03, 1.03), ylabel="share found significant")
    known = SCENARIOS.get(options["scenario"])
    sizes = f"{options['n_nodes']} nodes, {options['n_networks']} networks a group"
    sizes += f", effect {options['effect']:.3g}"
    style.title(ax, f"{known.title if known else style.name(options['scenario'])}\n{sizes}")
    style.side_legend(ax, _entries(table, result.alpha, joined=False))
    style.label_simulated(ax, True)
    return ax


def simulation_study(
    result: StudyResult | pd.DataFrame,
    scenarios: str | Iterable[str] | None = None,
    *,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Axes:
    """Draw level and power against the number of nodes, with 95% intervals.

    There is a panel for each scenario, case and number of networks.

    Parameters
    ----------
    result : StudyResult or DataFrame
        A study, or rows of its ``table``.
    scenarios : str or list of str, optional
        The scenarios to draw. The default is all that the study has.
    alpha : float
        The level at which a table was made. A `StudyResult` knows its own.
    ax : matplotlib.axes.Axes, optional
        It needs about 2.8 x 2.4 inches for each panel.

    Returns
    -------
    matplotlib.axes.Axes
        The panels are its ``child_axes``.
    """
    if not isinstance(result, pd.DataFrame):
        study = style.expect(result, StudyResult, "simulation_study", "simulation_study")
        result, alpha = study.table, study.alpha
    grid = _arrange(_select(result, scenarios))
    shape = (max(map(len, grid)), len(grid))
    size = (max(shape[0] * _PANEL[0] + 2 * _MARGIN, 9), shape[1] * _PANEL[1] + _HEADER)
    ax = style.axes(ax, size, whole=True)
    ax.set_axis_off()
    width, height = (size[0] - 2 * _MARGIN) / shape[0], _PANEL[1]
    for row, panels in enumerate(reversed(grid)):
        for column, rows in enumerate(panels):
            corner = (_MARGIN + column * width + _LEFT, row * height + _BELOW)
            extent = (width - _LEFT - _RIGHT, height - _BELOW - _ABOVE)
            left, bottom, wide, high = np.divide([corner, extent], size).ravel()
            _panel(style.axes(ax.inset_axes((left, bottom, wide, high))), rows, check_alpha(alpha))
        ax.child_axes[-len(panels)].set_ylabel("share found significant")
    entries = _entries(pd.concat(rows for panels in grid for rows in panels), alpha, joined=True)
    style.legend(ax, entries, loc="upper center", ncols=len(entries), columnspacing=1.2)
    style.label_simulated(ax, True, below=False)
    return ax


def _select(table: pd.DataFrame, scenarios: object) -> list[pd.DataFrame]:
    """Return the rows of each scenario."""
    if table.empty or not set(_COLUMNS) <= set(table):
        raise InputError(f"Pass some rows of a study's table, with columns {listing(_COLUMNS, 9)}.")
    present = [name for name in SCENARIOS if (table["scenario"] == name).any()]
    names = table["scenario"].unique() if scenarios is None else one_or_more("scenarios", scenarios)
    return [table[table["scenario"] == check_choice("scenarios", name, present)] for name in names]


def _arrange(scenarios: list[pd.DataFrame]) -> list[list[pd.DataFrame]]:
    """Give each scenario a row of panels, or if that is too long, a row for each m."""
    grid = []
    for table in scenarios:
        cases = (rows for _, rows in table.groupby("case", sort=False))
        panels = [rows for case in cases for _, rows in case.groupby("n_networks")]
        if len(panels) <= _MOST_COLUMNS:
            grid.append(panels)
        else:
            sizes = np.unique(table["n_networks"])
            grid += [[rows for rows in panels if rows["n_networks"].iloc[0] == m] for m in sizes]
    return grid


def _panel(ax: Axes, table: pd.DataFrame, alpha: float) -> None:
    first, orders = table.iloc[0], np.unique(table["n_nodes"])
    series = _series(table.sort_values("n_nodes", kind="stable"))
    span = np.ptp(orders) or 10
    for position, (test, statistic, rows) in enumerate(series):
        apart = 0.007 * span * (position - (len(series) - 1) / 2)
        _points(ax, rows["n_nodes"] + apart, rows, _look(test, statistic))
    top = 1.0
    if first["case"] == "same":
        ax.axhline(alpha, **_ALPHA_LINE)
        top = max(table["high"].max(), 2 * alpha)
    ax.set(ylim=(-0.04 * top, 1.04 * top), xlim=(orders[0] - span / 16, orders[-1] + span / 16))
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.set_xlabel("nodes", labelpad=1)
    heading = f"{_heading(first['case'])}, {first['n_networks']} a group"
    text = f"{SCENARIOS[first['scenario']].title}\n{heading}"
    ax.set_title(text, loc="left", fontsize=style.SMALL + 0.5, color=style.INK)


def _series(table: pd.DataFrame) -> list[tuple[str, str, pd.DataFrame]]:
    groups = table.groupby(["test", "statistic"], sort=False)
    return [(str(test), str(statistic), rows) for (test, statistic), rows in groups]


def _heading(case: str) -> str:
    return _CASES.get(case, f"Power, {style.name(case)}")


def _look(test: str, statistic: str) -> dict[str, Any]:
    look: dict[str, Any] = {
        **style.style_of(test),
        "linewidth": 1.1,
        "markersize": 3.5,
        "markeredgewidth": 0.8,
    }
    return look | (_PAPER_LOOK if statistic == "paper" else {})


def _points(ax: Axes, x: Any, rows: pd.DataFrame, look: dict[str, Any]) -> None:
    ax.vlines(x, rows["low"], rows["high"], color=look["color"], linewidth=0.8, alpha=0.6)
    ax.plot(x, rows["rate"], **look)


def _entries(table: pd.DataFrame, alpha: float, joined: bool) -> list[tuple[Artist, str]]:
    def key(look: dict[str, Any]) -> Line2D:
        look = look | {"markersize": 5} | ({} if joined else {"linestyle": "none"})
        return Line2D([], [], **look)

    tests = table["test"].unique()
    entries: list[tuple[Artist, str]] = [(key(_look(t, "")), style.TEST_NAMES[t]) for t in tests]
    grey = {"color": style.GREY, "marker": "o", "linewidth": 1.1}
    if (table["statistic"] == "paper").any():
        entries += [
            (key(grey), style.STATISTIC_NAMES["seed-free"]),
            (key(grey | _PAPER_LOOK), style.STATISTIC_NAMES["paper"]),
        ]
    return [*entries, (Line2D([], [], **_ALPHA_LINE), style.level(alpha))]
