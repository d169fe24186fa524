"""Each group's mean network, and their difference."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from netspectest._core.edges import Array
from netspectest._core.threads import slices
from netspectest.data.edge_index import EdgeIndex
from netspectest.permutation import CompareResult
from netspectest.plot import style
from netspectest.plot._canvas import Canvas, Scale, text_width
from netspectest.plot._labelled import Labelled, is_adjusted, labelled
from netspectest.plot._layouts import note_numbering
from netspectest.plot.labels import by_system, described_nodes, directions
from netspectest.population import Population
from netspectest.results.sets import located
from netspectest.text.vocabulary import effect_name

_GAP, _HEAD, _FOOT = 0.14, 0.3, 0.68  # inches
_MOST_NAMED = 20  # with more nodes, the systems are named instead
_VERSUS = f" {style.MINUS} "


@dataclass(frozen=True)
class _Panel:
    """One matrix to draw."""

    title: str
    edges: Array
    scale: Scale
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
    several. A continuous predictor gets the overall mean and each edge's slope, and an interaction
    the mean of each combination. Edges that were never observed, or not chosen, are grey.

    Parameters
    ----------
    data : Population or CompareResult
        From a comparison, the difference is the one in its tables, and the significant edges have
        a dot, which for undirected networks is in the lower triangle.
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
    nodes = described_nodes(data)
    if len(nodes) <= _MOST_NAMED and "system" not in found.population.nodes:
        nodes = nodes[[]]  # so few are easier to find in the user's own order
    canvas, index = Canvas(ax, (7, 2.6)), found.population.edge_index
    _draw(canvas, panels, nodes, index)
    if index.directed:
        canvas.text(0.05, 0.07, "Edges run from a row to a column.", color=style.GREY)
    note_numbering(canvas, found.population)
    style.label_simulated(ax, found.population.simulated, below=False)
    return ax


def _panels(found: Labelled, data: Population | CompareResult) -> list[_Panel]:
    result = data if isinstance(data, CompareResult) and found.tested else None
    found = found.cells()
    means, difference = edge_means(found, result)
    # An adjusted mean can fall just below zero although no weight does.
    lowest = -np.inf if np.nanmin(found.population.to_edges()) < 0 else 0
    scale = _mean_scale(np.maximum(means, lowest), found.population.is_binary)
    panels = [
        _Panel(str(label), mean, scale, suffix=f" (n = {size:,})")
        for label, mean, size in zip(
            found.labels or ["all networks"], means, found.sizes, strict=True
        )
    ]
    if result and result.record.where:
        table, words = in_edge_order(result), directions(result)
        marked = np.flatnonzero(table["pvalue"] <= result.alpha)
        adjusted = is_adjusted(result)
        kind, values = result.record.model.kind, table["difference"]
        noun = {"groups": "difference", "score": "slope", "interaction": "interaction"}
        note = ("adjusted " if adjusted else "") + noun.get(kind, "effect")
        if scale.logarithmic:  # raw differences would show only where the weights are large
            note, values = effect_name(result).name, table[effect_name(result).column]
        if len(marked):
            note += f" (• corrected p ≤ {result.alpha:g})"
        title = words.effect.replace(" minus ", _VERSUS).removesuffix(" interaction")
        last = _difference(title, values.to_numpy(float), bool(words.down), note)
        return [*([] if kind == "mean" else panels), replace(last, marked=marked)]
    if len(found.labels) == 1 or (result and result.record.model.kind not in ("groups", "score")):
        return panels
    if len(found.labels) > 2:
        return [*panels, _difference(f"highest{_VERSUS}lowest", difference, False, "difference")]
    if not found.labels:
        return [*panels, _difference(f"slope on {found.by}", difference, True, "slope")]
    # The colours follow the test's own difference, which a reference group turns around.
    by = result.record.model.by if result else None
    sign = -1 if by and by.versus and by.versus[0] != found.labels[0] else 1
    title = _VERSUS.join(map(str, found.labels[::sign]))
    return [*panels, _difference(title, sign * difference, True, "difference")]


def _difference(title: str, values: Array, signed: bool, label: str) -> _Panel:
    sizes = np.abs(np.nan_to_num(values, posinf=0, neginf=0))
    # Where a few differences dwarf the rest, the scale ends before them.
    usual = np.quantile(sizes[sizes > 0], 0.98) if sizes.any() else 1.0
    top = float(usual if sizes.max() > 5 * usual else sizes.max() or 1)
    colors = colormaps[style.DIFFERENCES if signed else style.RANGES]
    clipped = (bool((values < -top).any()), bool((values > top).any()))
    return _Panel(title, values, Scale(label, colors, -top * signed, top, clipped))


def in_edge_order(result: CompareResult) -> pd.DataFrame:
    """Return a result's edges in the order of the population's."""
    return result.edges.sort_index().iloc[np.argsort(located(result.record).order)]


def edge_means(found: Labelled, result: CompareResult | None) -> tuple[Array, Array]:
    """Return each group's mean network, as `result` adjusted it, and their raw difference."""
    means, difference = _summaries(found)
    if result and result.record.where and result.record.model.kind == "groups":
        table = in_edge_order(result)
        means = table[[f"mean_{label}" for label in found.labels]].to_numpy(float).T
    return means, difference


def _summaries(found: Labelled) -> tuple[Array, Array]:
    """Return the means and the difference of every edge, over the networks that observe it."""
    edges, x = found.population.to_edges(), found.values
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


def _mean_scale(means: Array, binary: bool) -> Scale:
    """Leave the most extreme weights out of the limits, so that they do not flatten the rest."""
    values, diverging = means[~np.isnan(means)], colormaps[style.WEIGHTS]
    rising = ListedColormap(diverging(np.linspace(0.5, 1, 128)))  # zero is white on either scale
    if binary:
        return Scale("share of networks with the edge", rising, 0, values.max() or 1)
    signed = bool(values.min() < 0)
    # Counts of streamlines span orders of magnitude, and are shown on a logarithmic scale.
    skewed = not signed and values.max() > 0 and values.max() > 100 * np.median(values[values > 0])
    top = np.quantile(np.abs(values), 0.998, method="higher") or np.abs(values).max() or 1
    clipped = (values.min() < -top, values.max() > top)
    if skewed:
        low = np.quantile(values[values > 0], 0.1)
        if low < top:
            return Scale(
                "mean weight (logarithmic scale)", rising, low, top, (True, clipped[1]), True
            )
    return Scale("mean weight", diverging if signed else rising, -top * signed, top, clipped)


def _draw(canvas: Canvas, panels: list[_Panel], nodes: pd.DataFrame, index: EdgeIndex) -> None:
    order, codes, systems = by_system(nodes)
    n_nodes, bounds = len(order), np.cumsum([0, *np.bincount(codes)])
    named = not systems or n_nodes <= _MOST_NAMED
    names = [style.shorten(label, 26) for label in (nodes.index[order] if named else systems)]
    middles = (np.arange(n_nodes) + 0.5 if named else (bounds[1:] + bounds[:-1]) / 2) / n_nodes
    margin = text_width(names) + 0.2
    size, corners = _grid(len(panels), canvas, margin)
    for panel, (x, y) in zip(panels, corners, strict=True):
        _draw_panel(canvas, panel, index, order, x, y, size)
        cuts = bounds[1:-1] / n_nodes * size
        across = [[(x, y + size - cut), (x + size, y + size - cut)] for cut in cuts]
        down = [[(x + cut, y), (x + cut, y + size)] for cut in cuts]
        canvas.lines(across + down, style.GREY, 0.4)
        if x == corners[0][0]:
            canvas.row_names(names, middles * size, x, y + size, size)
    left, (last, bottom) = corners[0][0], corners[-1]
    canvas.color_bar(panels[0].scale, left + 0.15 * size, bottom - 0.1, 0.7 * size)
    if panels[-1].scale is not panels[0].scale:
        last = max(last, left + size + _GAP)
        canvas.color_bar(panels[-1].scale, last + 0.15 * size, bottom - 0.1, 0.7 * size)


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
    canvas: Canvas, panel: _Panel, index: EdgeIndex, order: Array, x: float, y: float, size: float
) -> None:
    n_nodes, scale = len(order), panel.scale
    matrix = index.to_matrices(panel.edges, float, np.nan)[np.ix_(order, order)]
    canvas.ax.imshow(
        np.maximum(matrix, scale.low) if scale.logarithmic else matrix,
        scale.colors.with_extremes(bad=style.FAINT),
        scale.norm,
        extent=(x, x + size, y, y + size),
        origin="upper",
        interpolation="none",  # so a vector file holds one pixel for each edge
    )
    if len(panel.marked):
        places = (np.argsort(order) + 0.5) * size / n_nodes
        ends = np.array([places[end[panel.marked]] for end in index.ends])
        across, down = ends[::-1] if index.directed else np.sort(ends, axis=0)
        dot = np.clip(36 * size / n_nodes, 1.5, 4)
        canvas.dots(np.c_[x + across, y + size - down], dot, color="black", linewidths=0)
    room = max(6, int(size / text_width(["n"], style.NORMAL)) - len(panel.suffix))
    sides = panel.title.split(_VERSUS) if len(panel.title) > room else [panel.title]
    title = _VERSUS.join(style.name(side, max(5, room // len(sides) - 1)) for side in sides)
    canvas.text(x + size / 2, y + size + 0.12, title + panel.suffix, style.NORMAL, ha="center")
