"""The nodes whose edges differ, on the brain or in a layout."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from netspectest._core.edges import Array
from netspectest.permutation import CompareResult
from netspectest.plot import _layouts as layouts
from netspectest.plot import style
from netspectest.plot._canvas import Box, Canvas, Key, text_width
from netspectest.plot.labels import described_nodes, directions

_ONE_WAY = 0.75  # a node has a direction if this share of its strong edges agree
_LARGEST = 15  # points across


def node_map(result: CompareResult, *, layout: str = "auto", ax: Axes | None = None) -> Axes:
    """Draw every node, sized by the evidence that its edges differ and coloured by their direction.

    Only nodes that are significant after correction have a colour, and the strongest of them are
    named. A node has a direction if three quarters of its edges above the t threshold agree.

    Parameters
    ----------
    result : CompareResult
    layout : {"auto", "brain", "circle", "spring"}
        "auto" is the brain if every node has MNI coordinates ``x``, ``y`` and ``z``, and else a
        circle for up to 24 nodes. "spring" puts each node near its strongest ties in the mean of
        all networks.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    title = nodes_title(style.expect(result, CompareResult, "node_map", "compare"))
    kind = layouts.choose_layout(layout, result.population.nodes)
    ax = style.axes(ax, (10, 3.8) if kind == "brain" else (7.6, 5.2), whole=True)
    canvas = Canvas(ax, (8, 3) if kind == "brain" else (6, 4))
    canvas.text(0.05, canvas.height - 0.17, title, style.LARGE)
    note = "The larger a dot, the stronger the evidence that its edges are affected."
    canvas.text(0.05, canvas.height - 0.36, note, color=style.GREY)
    arranged = layouts.Layout(kind, result.population, described_nodes(result))
    listed = kind != "circle" and len(result._significant("nodes")) > 0
    box = (
        0.0,
        0.34,
        canvas.width - (text_width(arranged.names) + 0.4) * listed,
        canvas.height - 0.82,
    )
    ranked, key = draw_nodes(canvas, box, result, arranged, "xyz", layouts.MOST_NUMBERED)
    arranged.key(
        canvas, box[2] + 0.1, box[1] + (box[3] + layouts.KEY_LINE * len(ranked)) / 2, ranked
    )
    canvas.key(0.08, 0.2, key, canvas.width - 1)
    style.label_simulated(ax, result.simulated, below=False)
    return ax


def nodes_title(result: CompareResult) -> str:
    """Say how many nodes are significant."""
    found, nodes = len(result._significant("nodes")), f"{len(result.nodes):,} {result._words.nodes}"
    return f"{found:,} of {nodes} {'is' if found == 1 else 'are'} significant"


def draw_nodes(
    canvas: Canvas, box: Box, result: CompareResult, layout: layouts.Layout, views: str, most: int
) -> tuple[Array, Key]:
    """Draw the nodes in a box. Return those that got a number, and the key to the colours."""
    table = result.nodes.reindex(result.population.nodes.index)
    found = (table["pvalue"] <= result.alpha).to_numpy()
    evidence = np.maximum(np.nan_to_num(table["statistic"].to_numpy(float)), 0)
    # Without a significant node, even the largest stays small.
    evidence /= (evidence.max() or 1) * (1 if found.any() else 2)
    ranked = np.argsort(-evidence, kind="stable")
    ranked = ranked[found[ranked]]
    numbered = ranked[: most * (layout.kind != "circle")]
    largest = np.clip(60 * np.sqrt(box[2] * box[3] / len(views) / len(table)), 9, _LARGEST)
    sizes = 2 + (largest - 2) * evidence
    sizes[numbered] = np.maximum(sizes[numbered], 9.5)  # room for two digits
    colors, key = _colors(result, table, found)
    placed = layout.place(canvas, box, views)
    for points in placed.views:
        canvas.lines(points[layout.ties], "#e2e2e2", 0.5, zorder=0)
        canvas.dots(points[~found], sizes[~found], c=style.FAINT, edgecolors=style.GREY, lw=0.3)
        if len(last := ranked[::-1]):  # the strongest lie on top
            canvas.dots(points[last], sizes[last], c=colors[last], ec="white", lw=0.5, zorder=3)
    if layout.kind == "circle":
        layout.name(canvas, box, placed, ranked)
    layouts.number_nodes(canvas, placed, numbered, badges=False)
    key += [("●", style.FAINT, "not significant")] * (not found.all())
    return numbered, key + [("-", "#e2e2e2", "strong in the mean network")] * (len(layout.ties) > 0)


def _colors(result: CompareResult, table: pd.DataFrame, found: Array) -> tuple[Array, Key]:
    words = directions(result)
    colors, mixed = words.colors(table["difference"]), np.zeros(len(table), bool)
    if words.down:
        higher, lower = table[["n_higher", "n_lower"]].to_numpy(float).T
        colors = np.where(higher + lower > 0, words.colors(higher - lower), colors)
        mixed = np.maximum(higher, lower) < _ONE_WAY * (higher + lower)
    key = [("●", color, meaning) for color, meaning in words.key(colors[found & ~mixed])]
    key += [("●", style.INK, "both directions")] * bool((found & mixed).any())
    return np.where(mixed, style.INK, colors), key
