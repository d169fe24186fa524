"""The nodes whose edges differ, on the brain or in a layout."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from netspectest._core.edges import Array
from netspectest._core.errors import InputError
from netspectest._core.options import check_choice
from netspectest.permutation import CompareResult
from netspectest.plot import _layouts as layouts
from netspectest.plot import style
from netspectest.plot._canvas import Box, Canvas, Key, text_width
from netspectest.plot.labels import described_nodes, directions
from netspectest.text.vocabulary import measure_name, words_of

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
    note = "The larger a dot, the stronger the evidence that its edges are affected."
    return _figure(result, _of_edges(result), title, note, layout, ax)


def node_measures(
    result: CompareResult,
    measure: str | None = None,
    *,
    layout: str = "auto",
    ax: Axes | None = None,
) -> Axes:
    """Draw every node, sized by the evidence that one of its graph measures differs.

    Only nodes that are significant after correction over all nodes and measures have a colour,
    which is the direction, and the strongest of them are named.

    Parameters
    ----------
    result : CompareResult
        From a test with ``measures=True``.
    measure : str, optional
        The default is that of the first row of ``result.node_measures``.
    layout : {"auto", "brain", "circle", "spring"}
        As in `node_map`.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    table = style.expect(result, CompareResult, "node_measures", "compare").node_measures
    if table.empty:
        raise InputError("This result has no measures of nodes. Ask for one, such as 'degree'.")
    names = table["measure"].unique().tolist()
    measure = names[0] if measure is None else check_choice("measure", measure, names)
    table = table[table["measure"] == measure].set_index("node")
    table = table.reindex(result.population.nodes.index)
    found, words = (table["pvalue"] <= result.alpha).to_numpy(), directions(result)
    colors, name = words.colors(table["difference"]), measure_name(measure, of_node=True)
    key = [("●", color, meaning) for color, meaning in words.key(colors[found])]
    marks = _Marks(found, table["statistic"].abs().to_numpy(float), colors, key)
    title = f"{name.capitalize()}: {_count(result, int(found.sum()))}"
    note = f"The larger a dot, the stronger the evidence that its {name} is affected."
    return _figure(result, marks, title, note, layout, ax)


@dataclass(frozen=True)
class _Marks:
    """How to draw each node."""

    found: Array
    evidence: Array
    colors: Array
    key: Key


def _figure(
    result: CompareResult, marks: _Marks, title: str, note: str, layout: str, ax: Axes | None
) -> Axes:
    kind = layouts.choose_layout(layout, result.population.nodes)
    ax = style.axes(ax, (10, 3.8) if kind == "brain" else (7.6, 5.2), whole=True)
    canvas = Canvas(ax, (8, 3) if kind == "brain" else (6, 4))
    canvas.text(0.05, canvas.height - 0.17, title, style.LARGE)
    canvas.text(0.05, canvas.height - 0.36, note, color=style.GREY)
    arranged = layouts.Layout(kind, result.population, described_nodes(result))
    listed = text_width(arranged.names) + 0.4 if kind != "circle" and marks.found.any() else 0
    box = (0.0, 0.34, canvas.width - listed, canvas.height - 0.82)
    ranked, key = _draw(canvas, box, marks, arranged, "xyz", layouts.MOST_NUMBERED)
    arranged.key(
        canvas, box[2] + 0.1, box[1] + (box[3] + layouts.KEY_LINE * len(ranked)) / 2, ranked
    )
    canvas.key(0.08, 0.2, key, canvas.width - 2)
    layouts.note_numbering(canvas, result.population)
    style.label_simulated(ax, result.simulated, below=False)
    return ax


def nodes_title(result: CompareResult) -> str:
    """Say how many nodes are significant."""
    return _count(result, len(result.significant("nodes")))


def _count(result: CompareResult, found: int) -> str:
    nodes = f"{result.population.n_nodes:,} {words_of(result).nodes}"
    return f"{found:,} of {nodes} {'is' if found == 1 else 'are'} significant"


def draw_nodes(
    canvas: Canvas, box: Box, result: CompareResult, layout: layouts.Layout, views: str, most: int
) -> tuple[Array, Key]:
    """Draw the nodes in a box. Return those that got a number, and the key to the colours."""
    return _draw(canvas, box, _of_edges(result), layout, views, most)


def _draw(
    canvas: Canvas, box: Box, marks: _Marks, layout: layouts.Layout, views: str, most: int
) -> tuple[Array, Key]:
    found, colors, key = marks.found, marks.colors, list(marks.key)
    evidence = np.maximum(np.nan_to_num(marks.evidence), 0)
    # Without a significant node, even the largest stays small.
    evidence /= (evidence.max() or 1) * (1 if found.any() else 2)
    ranked = np.argsort(-evidence, kind="stable")
    ranked = ranked[found[ranked]]
    numbered = ranked[: most * (layout.kind != "circle")]
    largest = np.clip(60 * np.sqrt(box[2] * box[3] / len(views) / len(found)), 9, _LARGEST)
    sizes = 2 + (largest - 2) * evidence
    sizes[numbered] = np.maximum(sizes[numbered], 9.5)  # room for two digits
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


def _of_edges(result: CompareResult) -> _Marks:
    table, words = result.nodes.reindex(result.population.nodes.index), directions(result)
    found = (table["pvalue"] <= result.alpha).to_numpy()
    colors, mixed = words.colors(table["difference"]), np.zeros(len(table), bool)
    if words.down:
        higher, lower = table[["n_higher", "n_lower"]].to_numpy(float).T
        colors = np.where(higher + lower > 0, words.colors(higher - lower), colors)
        mixed = np.maximum(higher, lower) < _ONE_WAY * (higher + lower)
    key = [("●", color, meaning) for color, meaning in words.key(colors[found & ~mixed])]
    key += [("●", style.INK, "some higher, some lower")] * bool((found & mixed).any())
    return _Marks(
        found, table["statistic"].to_numpy(float), np.where(mixed, style.INK, colors), key
    )
