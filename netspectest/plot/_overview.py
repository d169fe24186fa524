"""A comparison's finding in one figure: the verdict, where the effect lies, and its size."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from netspectest._core.edges import Array
from netspectest._core.errors import counted
from netspectest.permutation import CompareResult
from netspectest.plot import _layouts as layouts
from netspectest.plot import style
from netspectest.plot._canvas import Box, Canvas, Key, text_width
from netspectest.plot._labelled import MOST_GROUPS, has_subjects, labelled
from netspectest.plot._nodes import draw_nodes, nodes_title
from netspectest.plot._null import draw_null
from netspectest.plot._subnetwork import CORE, draw_differences, strongest
from netspectest.plot._systems import draw_edge_map, draw_systems, systems_title
from netspectest.plot._weights import draw_weights, edge_set
from netspectest.plot.labels import described_nodes, directions, edge_positions
from netspectest.results.sets import located
from netspectest.text.findings import allowed, extent, headline

_GAP = 0.2  # inches between panels
_MOST_ROWS = 16  # of a map of single edges
_NAMED = 6  # nodes
_FEWEST_SYSTEMS = 3  # that make a map worth its room


def overview(result: CompareResult, *, ax: Axes | None = None) -> Axes:
    """Draw what a comparison found, at a glance.

    Under the finding stand `system_map`, `node_map` and `mean_weights`, in brief. A very small
    network gets a map of its edges instead of its systems. Where few nodes are significant, the
    significant edges take their place, and where a panel has nothing to show, the
    `null_distribution` of the overall test does.

    Only what is significant after correction is marked or named. After a null result, the figure
    says how large an effect is still possible, and singles out no edge.

    Parameters
    ----------
    result : CompareResult
    ax : matplotlib.axes.Axes, optional
        One wide Axes, which holds all the panels.

    Returns
    -------
    matplotlib.axes.Axes
    """
    style.expect(result, CompareResult, "overview", "compare")
    ax = style.axes(ax, (10, 4.7), whole=True)
    canvas = Canvas(ax, (10, 4.4))
    width = canvas.width - 0.2
    top = canvas.height - 0.08
    claim = headline(result)
    top = canvas.paragraph(0.1, top, 0.87 * width, claim, style.LARGE, weight="bold")
    top = canvas.paragraph(0.1, top - 0.02, width, _extent(result), style.NORMAL) - 0.16
    panels, x = _panels(result), 0.1
    unit = (width - _GAP * (len(panels) - 1)) / max(sum(panels.values()), 0.7)
    for draw, share in panels.items():
        draw(canvas, (x, 0.05, share * unit, top - 0.05), result)
        x += share * unit + _GAP
    canvas.shrink_insets()
    layouts.note_numbering(canvas, result.population)
    style.label_simulated(ax, result.simulated, below=False)
    return ax


def _panels(result: CompareResult) -> dict[Callable[[Canvas, Box, CompareResult], None], float]:
    """Return the panels that have something to show, each with its share of the width."""
    panels: dict[Callable[[Canvas, Box, CompareResult], None], float] = {}
    if result.record.where:
        panels[_map] = 0.37
        nodes, edges = (len(result.significant(name)) for name in ("nodes", "edges"))
        if nodes or edges:
            panels[_nodes if nodes >= _NAMED or not edges else _edges] = 0.35
    points = has_subjects(result) and len(result.groups) <= MOST_GROUPS
    if len(panels) + points < 3:
        panels[_chance] = 0.3
    return panels | ({_subjects: 0.28} if points else {})


def _share(value: float) -> str:
    return f"{value:.1%}" if value >= 0.001 or value == 0 else f"{value:.2%}"


def _extent(result: CompareResult) -> str:
    """Say how much of the network is surely affected, or how much could have been missed."""
    tables = ("systems", "nodes", "edges", "subnetworks") if result.record.where else ()
    placed = any(len(result.significant(name)) for name in tables)
    if result.pvalue > result.alpha:
        marked = placed or (tables and len(result.significant("systems", "fdr")))
        return allowed(result) + (" Any mark below is exploratory." if marked else "")
    if bound := extent(result):
        return bound
    sentences = []
    if has_subjects(result):  # a share of variance would mislead for correlations
        share = _share(result.effect_size) if result.effect_size >= 1e-4 else "under 0.01%"
        sentences.append(f"The effect explains {share} of the edges' variance on average.")
    if tables and not placed:
        sentences.append("It could not be located after correction.")
    return " ".join(sentences)


def _heading(canvas: Canvas, box: Box, text: str) -> Box:
    """Write a panel's heading, and return the room that is left."""
    left, bottom, width, height = box
    canvas.lines([[(left, bottom + height), (left + width, bottom + height)]], style.FAINT, 0.8)
    below = canvas.paragraph(left, bottom + height - 0.05, width, text, style.NORMAL)
    return left, bottom, width, below - bottom - 0.08


def _map(canvas: Canvas, box: Box, result: CompareResult) -> None:
    few = len(located(result.record).systems.names) < _FEWEST_SYSTEMS
    if few and result.population.n_nodes <= _MOST_ROWS:
        draw_edge_map(canvas, _heading(canvas, box, _edges_title(result)), result)
    else:
        draw_systems(canvas, _heading(canvas, box, systems_title(result)), result)


def _edges_title(result: CompareResult) -> str:
    found, tested = len(result.significant("edges")), int(result.edges["difference"].count())
    return f"{found:,} of {counted(tested, 'edge')} {'is' if found == 1 else 'are'} significant"


def _chance(canvas: Canvas, box: Box, result: CompareResult) -> None:
    left, bottom, width, height = _heading(canvas, box, "The overall test, against chance")
    inner = canvas.inset((left - 0.3, bottom, width + 0.2, height))
    draw_null(inner, result, "combined", columns=1)


def _edges(canvas: Canvas, box: Box, result: CompareResult) -> None:
    rows = strongest(result.significant("edges"), CORE)
    title = _edges_title(result)
    if len(result.significant("edges")) > CORE:
        title += f" (the strongest {CORE} are drawn)"
    degrees = np.bincount(edge_positions(result.population, rows).ravel())
    ranked = np.argsort(-degrees, kind="stable")[: np.count_nonzero(degrees)]

    def draw(inner: Box, layout: layouts.Layout, most: int) -> tuple[Array, Key]:
        placed = layout.place(canvas, inner, "xz")
        for points in placed.views:
            canvas.dots(points, 2.5, c=style.FAINT, linewidths=0)
            canvas.dots(points[ranked], 4, c=style.INK, linewidths=0, zorder=3)
        if layout.kind == "circle":
            layout.name(canvas, inner, placed, ranked)
        layouts.number_nodes(canvas, placed, ranked[:most])
        return ranked[:most], draw_differences(canvas, placed, result, rows)

    _with_names(canvas, _heading(canvas, box, title), result, len(ranked), draw)


def _nodes(canvas: Canvas, box: Box, result: CompareResult) -> None:
    def draw(inner: Box, layout: layouts.Layout, most: int) -> tuple[Array, Key]:
        return draw_nodes(canvas, inner, result, layout, "xz", most)

    found = len(result.significant("nodes"))
    _with_names(canvas, _heading(canvas, box, nodes_title(result)), result, found, draw)


def _with_names(
    canvas: Canvas,
    box: Box,
    result: CompareResult,
    count: int,
    draw: Callable[[Box, layouts.Layout, int], tuple[Array, Key]],
) -> None:
    """Draw a layout of the nodes, above the names of up to `count` of them and its key."""
    left, bottom, width, height = box
    kind = layouts.choose_layout("auto", result.population.nodes)
    layout = layouts.Layout(kind, result.population, described_nodes(result))
    named = min(count, _NAMED) * (layout.kind != "circle")
    # Long names get the whole width, and only half of them are listed.
    columns = 2 if max(map(len, layout.names)) <= 22 else 1
    lines = -(-min(named, _NAMED * columns // 2) // columns)
    # A long name of a direction puts each entry of the key on a line of its own.
    words = directions(result)
    more = 0.3 * (text_width([words.up]) + text_width([words.down]) + 0.6 > width)
    foot = 0.5 + more + layouts.KEY_LINE * lines
    inner = (left, bottom + foot + 0.05, width, height - foot - 0.05)
    ranked, key = draw(inner, layout, lines * columns)
    for k in range(columns):
        own = ranked[k * lines : (k + 1) * lines]
        layout.key(canvas, left + k * width / 2, bottom + foot, own, 1 + k * lines)
    canvas.key(left, bottom + 0.37 + more, key, width)


def _subjects(canvas: Canvas, box: Box, result: CompareResult) -> None:
    chosen = edge_set(result)
    left, bottom, width, height = _heading(canvas, box, chosen.title)
    note = "A point is one network."
    if chosen.picked:
        note += " These edges were picked for their large effect."
    top = canvas.paragraph(left, bottom + height + 0.07, width, note, color=style.GREY)
    inner = canvas.inset((left, bottom, width, top - bottom - 0.08))
    draw_weights(inner, labelled(result, None, False), chosen.weights, chosen.label(result), result)
    if any(label.get_rotation() for label in inner.get_xticklabels()):
        for label in inner.get_xticklabels():
            label.set(rotation=35, ha="right", rotation_mode="anchor")
