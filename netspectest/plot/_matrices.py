"""Each group's mean network, and their difference."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from netspectest._core.edges import Array, edge_index, ends_of, to_matrices
from netspectest._core.threads import slices
from netspectest.permutation import CompareResult
from netspectest.plot import _style as style
from netspectest.plot._canvas import Canvas, by_system, spread, text_width
from netspectest.plot._labelled import Labelled, labelled, node_positions
from netspectest.population import Population

_GAP, _HEAD, _FOOT, _LINE = 0.14, 0.3, 0.68, 0.115  # inches
_VERSUS = f" {style.MINUS} "


@dataclass(frozen=True)
class _Scale:
    """A colour map and its limits."""

    label: str
    colors: str
    low: float
    high: float
    clipped: tuple[bool, bool] = (False, False)


@dataclass(frozen=True)
class _Panel:
    """One matrix to draw."""

    title: str
    edges: Array
    scale: _Scale
    marked: Array = field(default_factory=lambda: np.empty(0, int))
    suffix: str = ""  # the end of the title, which is never cut


def group_means(
    data: Population | CompareResult,
    *,
    by: Hashable | None = None,
    continuous: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw each group's mean network, and their difference, with the nodes ordered by system.

    The difference is the first group minus the second, or the highest minus the lowest of
    several. A continuous predictor gets the overall mean and each edge's slope. Edges that were
    never observed are grey, like the diagonal.

    Parameters
    ----------
    data : Population or CompareResult
        From a comparison, the difference is adjusted as the test was, and the significant edges
        have a dot in the lower triangle.
    by : column name, optional
        By default the column that was tested, or "group".
    continuous : bool
        Take `by` as a number. Numbers with more than 12 values are taken so in any case.
    ax : matplotlib.axes.Axes, optional
        One wide Axes, which holds all the panels.

    Returns
    -------
    matplotlib.axes.Axes
    """
    found = labelled(data, by, continuous)
    panels = _panels(found, data)
    rows = 1 if len(panels) <= 4 else -(-len(panels) // 4)
    ax = style.axes(ax, (10, 3.7) if rows == 1 else (10, 0.8 + 2.7 * rows), whole=True)
    _draw(Canvas(ax, (7, 2.6)), panels, found.population.nodes)
    style.label_simulated(ax, found.population.simulated, below=False)
    return ax


def _panels(found: Labelled, data: Population | CompareResult) -> list[_Panel]:
    marked, note = np.empty(0, int), ""
    means, difference = _summaries(found)
    if isinstance(data, CompareResult) and found.by == data.by and data.options["localize"]:
        table = _in_edge_order(data)
        if found.labels:
            means = table[[f"mean_{label}" for label in found.labels]].to_numpy(float).T
        difference = np.where(np.isnan(difference), np.nan, table["difference"])
        marked = np.flatnonzero(table["pvalue"] <= data.alpha)
        adjusted = data.options["covariates"] or data.options["strata"] is not None
        note = ", adjusted" * bool(adjusted) + f" (• p ≤ {data.alpha:g})" * bool(len(marked))
    scale = _mean_scale(means, found.population.is_binary)
    sizes = np.bincount(found.values) if found.labels else [len(found.values)]
    panels = [
        _Panel(str(label), mean, scale, suffix=f" ({size:,})")
        for label, mean, size in zip(found.labels or ["all networks"], means, sizes, strict=True)
    ]
    if len(found.labels) == 1:
        return panels
    top = float(np.abs(np.nan_to_num(difference)).max()) or 1.0
    if len(found.labels) > 2:
        title, scale = f"highest{_VERSUS}lowest", _Scale("range" + note, "Reds", 0, top)
    elif found.labels:
        title = _VERSUS.join(map(str, found.labels))
        scale = _Scale("difference" + note, "RdBu_r", -top, top)
    else:
        title, scale = f"change with {found.by}", _Scale("slope" + note, "RdBu_r", -top, top)
    return [*panels, _Panel(title, difference, scale, marked)]


def _in_edge_order(result: CompareResult) -> pd.DataFrame:
    table, population = result.edges, result.population
    low, high = (node_positions(population, table[end]) for end in ("node1", "node2"))
    return table.iloc[np.argsort(edge_index(low, high, population.n_nodes))]


def _summaries(found: Labelled) -> tuple[Array, Array]:
    """Return the means and the difference of every edge, over the networks that observe it."""
    edges, x = found.population._edges(), found.values
    if found.labels:
        weights = (np.arange(len(found.labels))[:, None] == x).astype(float)
    else:
        weights = (x - x.mean()) ** np.arange(3)[:, None]
    sums, counts = np.empty((2, len(weights), edges.shape[1]))
    for chunk in slices(edges.shape[1], 2**20 // len(edges)):
        seen = ~np.isnan(edges[:, chunk])
        sums[:, chunk], counts[:, chunk] = weights @ np.nan_to_num(edges[:, chunk]), weights @ seen
    if found.labels:
        means = sums / np.where(counts > 0, counts, np.nan)
        return means, means[0] - means[1] if len(means) == 2 else np.ptp(means, axis=0)
    spreads = counts[0] * counts[2] - counts[1] ** 2
    spreads[spreads <= 1e-9 * counts[0] * counts[2]] = np.nan
    slopes = (counts[0] * sums[1] - counts[1] * sums[0]) / spreads
    return sums[:1] / np.where(counts[:1] > 0, counts[:1], np.nan), slopes


def _mean_scale(means: Array, binary: bool) -> _Scale:
    """Leave the most extreme weights out of the limits, so that they do not flatten the rest."""
    values = means[~np.isnan(means)]
    if binary:
        return _Scale("share of networks with the edge", "viridis", 0, values.max() or 1)
    low, high = np.quantile(values, [0.002, 0.998], method="nearest")
    if low == high:
        low, high = min(values.min(), 0), max(values.max(), 0)
    clipped = (values.min() < low, values.max() > high)
    return _Scale("mean weight", "viridis", low, high if high > low else 1, clipped)


def _draw(canvas: Canvas, panels: list[_Panel], nodes: pd.DataFrame) -> None:
    order, codes, systems = by_system(nodes)
    n_nodes, bounds = len(order), np.cumsum([0, *np.bincount(codes)])
    named = not systems or n_nodes <= 20
    names = [style.shorten(label, 22) for label in (nodes.index[order] if named else systems)]
    middles = (np.arange(n_nodes) + 0.5 if named else (bounds[1:] + bounds[:-1]) / 2) / n_nodes
    margin = text_width(names) + 0.2
    size, corners = _grid(len(panels), canvas, margin)
    for panel, (x, y) in zip(panels, corners, strict=True):
        _draw_panel(canvas, panel, order, x, y, size)
        cuts = bounds[1:-1] / n_nodes * size
        across = [[(x, y + size - cut), (x + size, y + size - cut)] for cut in cuts]
        down = [[(x + cut, y), (x + cut, y + size)] for cut in cuts]
        canvas.lines(across + down, "white" if panel.scale is panels[0].scale else style.GREY, 0.5)
        if x == corners[0][0]:
            _label_rows(canvas, names, middles * size, x, y + size, size)
    left, (last, bottom) = corners[0][0], corners[-1]
    _color_bar(canvas, panels[0].scale, left, bottom, size)
    if panels[-1].scale is not panels[0].scale:
        _color_bar(canvas, panels[-1].scale, max(last, left + size + _GAP), bottom, size)


def _grid(count: int, canvas: Canvas, margin: float) -> tuple[float, list[tuple[float, float]]]:
    """Return the largest size that the panels can have, and their lower left corners."""

    def size_with(columns: int) -> float:
        rows = -(-count // columns)
        wide = (canvas.width - margin) / columns - _GAP
        return min(wide, (canvas.height - _FOOT) / rows - _HEAD)

    columns = max(range(min(count, 2), count + 1), key=size_with)
    size, rows = max(size_with(columns), 0.2), -(-count // columns)
    left = (canvas.width + margin - columns * (size + _GAP)) / 2
    top = (canvas.height + _FOOT + rows * (size + _HEAD)) / 2
    places = (divmod(k, columns) for k in range(count))
    return size, [(left + c * (size + _GAP), top - (r + 1) * (size + _HEAD)) for r, c in places]


def _draw_panel(
    canvas: Canvas, panel: _Panel, order: Array, x: float, y: float, size: float
) -> None:
    n_nodes, scale = len(order), panel.scale
    matrix = to_matrices(panel.edges, float)[np.ix_(order, order)]
    np.fill_diagonal(matrix, np.nan)
    canvas.ax.imshow(
        matrix,
        colormaps[scale.colors].with_extremes(bad=style.FAINT),
        vmin=scale.low,
        vmax=scale.high,
        extent=(x, x + size, y, y + size),
        origin="upper",
        interpolation="nearest" if n_nodes <= 250 else "antialiased",
    )
    if len(panel.marked):
        places = (np.argsort(order) + 0.5) * size / n_nodes
        across, down = np.sort([places[end] for end in ends_of(panel.marked, n_nodes)], axis=0)
        dot = np.clip(36 * size / n_nodes, 1.5, 4)
        canvas.dots(np.c_[x + across, y + size - down], dot, color="black", linewidths=0)
    room = max(6, int(size / text_width(["n"], style.NORMAL)) - len(panel.suffix))
    sides = panel.title.split(_VERSUS) if len(panel.title) > room else [panel.title]
    title = _VERSUS.join(style.name(side, max(5, room // len(sides) - 1)) for side in sides)
    canvas.text(x + size / 2, y + size + 0.12, title + panel.suffix, style.NORMAL, ha="center")


def _label_rows(
    canvas: Canvas, names: list[str], depths: Array, x: float, top: float, size: float
) -> None:
    """Write as many names as fit, each with a line to its row or block."""
    shown = slice(None, None, int(np.ceil(len(names) * _LINE / (size + _LINE))))
    names, depths = names[shown], depths[shown]
    moved = spread(depths, _LINE, 0, size)
    for label, depth in zip(names, moved, strict=True):
        canvas.text(x - 0.11, top - depth, style.plain(label), ha="right")
    ticks = [[(x - 0.09, top - a), (x - 0.01, top - b)] for a, b in zip(moved, depths, strict=True)]
    canvas.lines(ticks, style.GREY, 0.6)


def _color_bar(canvas: Canvas, scale: _Scale, x: float, y: float, size: float) -> None:
    left, right = x + 0.15 * size, x + 0.85 * size
    ramp = np.linspace(0, 1, 128)[None]
    canvas.ax.imshow(ramp, scale.colors, extent=(left, right, y - 0.19, y - 0.1))
    canvas.text(left, y - 0.29, "≤ " * int(scale.clipped[0]) + style.number(scale.low), ha="center")
    high = "≥ " * int(scale.clipped[1]) + style.number(scale.high)
    canvas.text(right, y - 0.29, high, ha="center")
    if scale.low == -scale.high:
        canvas.text(x + size / 2, y - 0.29, "0", ha="center")
    canvas.text(x + size / 2, y - 0.44, scale.label, ha="center", color=style.GREY)
