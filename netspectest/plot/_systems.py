"""The effect within and between systems, as a map."""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from netspectest._core.edges import Array
from netspectest._core.errors import counted
from netspectest.permutation import CompareResult
from netspectest.plot import style
from netspectest.plot._canvas import Box, Canvas, Key, Scale, text_width
from netspectest.plot.labels import by_system, described_nodes, directions, edge_positions
from netspectest.results.sets import located
from netspectest.text.vocabulary import effect_name, system_noun

_KEY = 1.02  # inches below the map, for its scale and its marks
_NOISE = 2.5  # the scale spans at least so many half-intervals, so that noise alone stays pale


def system_map(result: CompareResult, *, ax: Axes | None = None) -> Axes:
    """Draw the standardised effect on the mean weight within and between systems.

    Each cell is a row of ``result.systems``. A star marks one that is significant after
    family-wise correction, and a ring one that passes only the false discovery rate. The colour
    scale is never narrower than the noise, so a null result is pale.

    Parameters
    ----------
    result : CompareResult
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    title = systems_title(style.expect(result, CompareResult, "system_map", "compare"))
    ax = style.axes(ax, (6.8, 5.8), whole=True)
    canvas = Canvas(ax, (5, 4))
    top = canvas.paragraph(0.05, canvas.height - 0.07, canvas.width - 0.1, title, style.LARGE)
    draw_systems(canvas, (0.05, 0.05, canvas.width - 0.1, top - 0.2), result)
    style.label_simulated(ax, result.simulated, below=False)
    return ax


def systems_title(result: CompareResult) -> str:
    """Say how many pairs of systems are significant."""
    found, noun = len(result.significant("systems")), system_noun(result)
    pairs = counted(int(result.systems["difference"].count()), "pair")
    return f"{found:,} of {pairs} of {noun} {'is' if found == 1 else 'are'} significant"


def effect_label(result: CompareResult) -> str:
    """Say what the effect size is, and of what."""
    name, effect = effect_name(result), directions(result).effect
    if name.column == "partial_r":
        return f"partial correlation with {style.shorten(result.by, 24)}"
    if result.record.model.kind in ("groups", "mean"):
        return f"{name.name}, {effect}"
    return f"standardised {effect}"


def draw_systems(canvas: Canvas, box: Box, result: CompareResult) -> None:
    """Draw the map of the pairs of systems in a box."""
    table, known = result.systems, set(located(result.record).systems.names)
    systems = [name for name in by_system(described_nodes(result))[2] if name in known]
    places = [pd.Index(systems).get_indexer(table[end]) for end in ("system1", "system2")]
    names = _names(systems, result, int(0.5 * box[2] / text_width(["n"])))
    cells = np.array(places[::-1]) if result.population.directed else np.sort(places, axis=0)
    _draw_map(canvas, box, result, table, cells, *names)


def draw_edge_map(canvas: Canvas, box: Box, result: CompareResult) -> None:
    """Draw the same map of single edges, for a network that is too small to have systems."""
    low, high = edge_positions(result.population, result.edges).T
    names = [style.shorten(name, 16) for name in described_nodes(result).index]
    if result.population.directed:
        _draw_map(canvas, box, result, result.edges, np.array([high, low]), names, names)
        return
    # No node has an edge to itself, so the first row and the last column are left out.
    _draw_map(canvas, box, result, result.edges, np.array([low, high - 1]), names[1:], names[:-1])


def _draw_map(
    canvas: Canvas,
    box: Box,
    result: CompareResult,
    table: pd.DataFrame,
    places: Array,
    names: list[str],
    short: list[str],
) -> None:
    """Draw a table's effects at their columns and rows, with its key.

    Undirected pairs fill the lower triangle. Directed ones run from a row to a column.
    """
    (left, bottom, width, height), (columns, rows), count = box, places, len(names)
    values = np.full((count, count), np.nan)
    values[rows, columns] = table[effect_name(result).column]
    directed, possible = result.population.directed, np.zeros((count, count), bool)
    possible[rows, columns] = True
    room = min(width - text_width(names), height - 0.75 * text_width(short) - _KEY) - 0.15
    if room < 0.14 * count and max(map(len, short)) > 2 and "system1" in table:
        # Not every name would fit, so the columns go by number
        names = [f"{name} ({k + 1})" for k, name in enumerate(names)]
        short = [str(k + 1) for k in range(count)]
    turned = max(map(len, short)) > 2
    margin, foot = text_width(names) + 0.15, 0.75 * text_width(short) + 0.15 if turned else 0.22
    size = min(width - margin, height - foot - _KEY, 0.8 * count)
    x = left + margin + (width - margin - size) / 2
    y = bottom + _KEY + foot + (height - foot - _KEY - size) / 2
    cell, scale = size / count, _scale(result, table)
    colors = scale.colors.with_extremes(bad="white")(scale.norm(np.ma.masked_invalid(values)))
    colors[~possible] = 0
    canvas.ax.imshow(colors, extent=(x, x + size, y, y + size), interpolation="none")
    cuts = cell * np.arange(1, count)
    grid = [[(x, y + cut), (x + size, y + cut)] for cut in cuts]
    canvas.lines(grid + [[(x + cut, y), (x + cut, y + size)] for cut in cuts], "white", 3 * cell)
    canvas.row_names(names, cell * (np.arange(count) + 0.5), x, y + size, size)
    for k in range(0, len(short), int(np.ceil((0.14 if turned else 0.125) / cell))):
        turn = {"rotation": 45, "rotation_mode": "anchor", "ha": "right"} if turned else {}
        look = {"ha": "center"} | turn
        canvas.text(x + cell * (k + 0.5), y - 0.1, style.plain(short[k]), style.SMALL, **look)

    centres = np.c_[x + cell * (columns + 0.5), y + size - cell * (rows + 0.5)]
    key = _marks(canvas, result, table, centres, cell, scale)
    if len(empty := np.argwhere(np.isnan(values) & possible)):
        crosses = np.c_[x + cell * (empty[:, 1] + 0.5), y + size - cell * (empty[:, 0] + 0.5)]
        canvas.dots(crosses, np.clip(20 * cell, 1.5, 5), marker="x", c=style.FAINT, linewidths=0.7)
        key.append(("\N{MULTIPLICATION SIGN}", style.GREY, "no data"))
    if directed:
        key.append(("→", style.INK, "from row to column"))
    bar, words = min(2.4, width - 0.8), directions(result)
    top = y - foot - 0.2
    if words.down:
        ends = f"← {words.down}", f"{words.up} →"
        # Where the two ends do not fit side by side, each has a line.
        stacked, middle = 2 * text_width(ends) > width, left + width / 2
        reach = min(width, text_width(ends) + 0.5) / 2 if stacked else -0.08
        lower: dict[str, Any] = {"ha": "left" if stacked else "right", "color": style.LOWER}
        higher: dict[str, Any] = {"ha": "right" if stacked else "left", "color": style.HIGHER}
        top -= 0.1 * stacked
        canvas.text(middle - abs(reach), top + 0.1 + 0.13 * stacked, style.plain(ends[0]), **lower)
        canvas.text(middle + abs(reach), top + 0.1, style.plain(ends[1]), **higher)
    canvas.color_bar(scale, left + (width - bar) / 2, top, bar)
    room = min(width, sum(0.37 + text_width([meaning]) for *_, meaning in key))
    canvas.key(left + (width - room) / 2, top - 0.52, key, width)


def _names(systems: list[object], result: CompareResult, most: int) -> tuple[list[str], list[str]]:
    """Return the rows' names and the columns' shorter ones. A module goes by its number."""
    if located(result.record).systems.source != "modules":
        names = [style.shorten(system, most) for system in systems]
        return names, [style.shorten(system, max(16, most * 2 // 3)) for system in systems]
    names, short = [], []
    for system in map(str, systems):
        if not (module := re.fullmatch(r"module (\d+) \((.*)\)", system, re.DOTALL)):
            names.append(system)
            short.append("…" * (len(systems) > 1))
            continue
        nodes = module[2] if len(module[2]) <= most - 4 else module[2].split(", ")[0]
        names.append(f"{module[1]} ({style.shorten(nodes, most - 4)})")
        short.append(module[1])
    return names, short


def _scale(result: CompareResult, table: pd.DataFrame) -> Scale:
    words = directions(result)
    effect, low, high = (table[name] for name in effect_name(result).columns)
    noise = (high - low).dropna() / 2
    reach = [effect.abs().max(), _NOISE * noise.median() if len(noise) else 0]
    top = float(np.nan_to_num(reach, posinf=0).max()) or 1.0
    colors = colormaps[style.DIFFERENCES if words.down else style.RANGES]
    top = min(top, 1) if effect_name(result).column == "partial_r" else top
    return Scale(effect_label(result), colors, -top * bool(words.down), top)


def _marks(
    canvas: Canvas,
    result: CompareResult,
    table: pd.DataFrame,
    centres: Array,
    cell: float,
    scale: Scale,
) -> Key:
    """Mark the significant cells, write the effects where there is room, and return the key."""
    roomy, key = cell >= 0.4, []
    effects = table[effect_name(result).column].to_numpy(float)
    inks = np.where(np.abs(effects) > 0.6 * scale.high, "white", style.INK)
    sure = (table["pvalue"] <= result.alpha).to_numpy()
    likely = (table["fdr"] <= result.alpha).to_numpy() & ~sure
    points, size = centres + np.array([0, 0.2 * cell * roomy]), np.clip(20 * cell, 1.5, 5)
    # The marks differ in shape, since a white dot on a dark cell could pass for a ring.
    if sure.any():
        canvas.dots(points[sure], 1.9 * size, marker="*", c=inks[sure], linewidths=0)
        key.append(("★", style.INK, f"corrected p ≤ {result.alpha:g}"))
    if likely.any():
        canvas.dots(points[likely], size, facecolors="none", edgecolors=inks[likely], lw=0.7)
        key.append(("○", style.INK, f"false discovery rate ≤ {result.alpha:g}"))
    for (x, y), effect, ink in zip(centres, effects, inks, strict=True) if roomy else ():
        if np.isfinite(effect):
            text = f"{round(effect, 2) + 0.0:.2f}" if abs(effect) < 10 else f"{effect:.3g}"
            canvas.text(x, y - 0.08 * cell, text.replace("-", style.MINUS), ha="center", color=ink)
    return key
