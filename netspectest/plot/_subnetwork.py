"""The edges that differ, on a glass brain or as a graph."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from netspectest._core.display import format_pvalue
from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted
from netspectest.permutation import CompareResult
from netspectest.plot import _layouts as layouts
from netspectest.plot import style
from netspectest.plot._canvas import Box, Canvas, Key, text_width
from netspectest.plot.labels import (
    by_system,
    described_nodes,
    directions,
    edge_positions,
    node_positions,
    system_colors,
)
from netspectest.text.vocabulary import words_of

CORE = 100  # edges; a subnetwork with more cannot be read
MOST_EDGES = 300  # of a user's own choice
_HEAD, _FOOT, _LINE = 0.48, 0.34, 0.17  # inches


def subnetwork(
    result: CompareResult,
    number: int = 0,
    *,
    edges: pd.DataFrame | None = None,
    nodes: Iterable[Hashable] = (),
    layout: str = "auto",
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a subnetwork, or any edges, on nilearn's glass brain or as a graph.

    An edge's colour is the direction of its difference, and its width follows its statistic.
    Directed edges are arrows.
    The nodes with most drawn edges are named. Of a subnetwork with more than 100 edges, only the
    core is drawn: its 100 strongest edges. One that is not significant is drawn faintly, and the
    title says so.

    Parameters
    ----------
    result : CompareResult
    number : int
        A row of ``result.subnetworks``. 0 is the largest.
    edges : DataFrame, optional
        Instead, any rows of ``result.edges``. Of more than 300, the strongest are drawn.
    nodes : list of node names
        Ring and name these.
    layout : {"auto", "brain", "circle", "spring"}
        "auto" is the brain if every node has MNI coordinates ``x``, ``y`` and ``z``, and else a
        circle of all nodes, ordered by system. "spring" is networkx's layout of the drawn edges.
    title : str, optional
        In place of the usual one, to say what the chosen edges are.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    style.expect(result, CompareResult, "subnetwork", "compare")
    population = result.population
    layout = layouts.choose_layout(layout, population.nodes, "circle")
    table, usual, doubtful = _chosen_edges(result, number, edges)
    several = pd.api.types.is_list_like(nodes)
    ringed = pd.unique(node_positions(population, nodes if several else [nodes]))
    drawn = strongest(table, CORE if edges is None else MOST_EDGES)
    ends = edge_positions(population, drawn)
    degrees = np.bincount(ends.ravel(), minlength=population.n_nodes)
    busiest = np.argsort(-degrees, kind="stable")
    ranked = pd.unique(np.concatenate([ringed, busiest[degrees[busiest] > 0]]))

    ax = style.axes(ax, (10, 3.8) if layout == "brain" else (8, 6), whole=True)
    canvas = Canvas(ax, (8, 3) if layout == "brain" else (7, 4))
    canvas.text(
        0.05, canvas.height - 0.17, usual if title is None else style.plain(title), style.LARGE
    )
    if note := _note(result, table, drawn, edges is None):
        canvas.text(0.05, canvas.height - 0.36, note, color=style.GREY)
    placed = _draw_nodes(canvas, layout, described_nodes(result), ends, ranked, degrees)
    key = draw_differences(canvas, placed, result, drawn, 0.45 if doubtful else 1)
    canvas.key(0.08, 0.2, key, canvas.width - 1)
    for points in placed.views if len(ringed) else ():
        ring: dict[str, Any] = {"facecolors": "none", "edgecolors": "black", "linewidths": 1.5}
        canvas.dots(points[ringed], 11 if layout == "circle" else 17, zorder=7, **ring)
    layouts.note_numbering(canvas, population)
    style.label_simulated(ax, result.simulated, below=False)
    return ax


def _chosen_edges(
    result: CompareResult, number: int, edges: pd.DataFrame | None
) -> tuple[pd.DataFrame, str, bool]:
    """Return the rows to draw, their title, and whether they are known not to be significant."""
    if edges is not None:
        if not isinstance(edges, pd.DataFrame) or {"node1", "node2", "statistic"} - set(edges):
            raise InputError("edges takes rows of result.edges, such as result.edges.head(10).")
        return edges, counted(len(edges), "selected edge"), False
    if number == 0 and result.subnetworks.empty:
        cut = result.options["t_threshold"]
        return result.edges[:0], f"No subnetwork: no edge passes the threshold of t = {cut:g}", True
    if number not in result.subnetworks.index:
        result.subnetwork(number)  # raises the error that says which there are
    row = result.subnetworks.to_dict("index")[number]
    size = f"{counted(row['extent'], 'edge')} among {row['n_nodes']:,} {words_of(result).nodes}"
    doubt = ", not significant" if row["pvalue"] > result.alpha else ""
    title = f"Subnetwork {number}: {size} ({format_pvalue(row['pvalue'])}{doubt})"
    return result.edges[result.edges["subnetwork"].eq(number).fillna(False)], title, bool(doubt)


def _note(result: CompareResult, table: pd.DataFrame, drawn: pd.DataFrame, whole: bool) -> str:
    """Say what was left out, and how many of the drawn edges are certain."""
    sentences = []
    if len(drawn) < len(table):
        core = f"Only its core is drawn: the {len(drawn)} strongest edges."
        sentences.append(core if whole else f"The {len(drawn)} strongest are drawn.")
    if certain := len(drawn) and result.at_least(drawn):
        confidence = f"{100 * (1 - result.alpha):g}% confidence"
        sentences.append(f"The effect is real in at least {certain} of those drawn ({confidence}).")
    return " ".join(sentences)


def _draw_nodes(
    canvas: Canvas, layout: str, nodes: pd.DataFrame, ends: Array, ranked: Array, degrees: Array
) -> layouts.Placed:
    """Place and draw the nodes, with their names and the key."""
    order, codes, _ = by_system(nodes)
    colors, key = system_colors(nodes, degrees)
    names = layouts.node_labels(nodes)
    box = (0.0, _FOOT, canvas.width - 0.4, canvas.height - _HEAD - _FOOT)
    # The key's width follows from all the names, so that no selection moves the drawing.
    room = text_width([label for label, _ in key] if layout == "circle" else names)
    box = (*box[:2], box[2] - room, box[3])
    if layout == "circle":
        margin, letters = layouts.circle_margin(names, box)
        placed = layouts.on_circle(canvas, box, order, codes, margin)
        layouts.name_around(
            canvas, placed, ranked, [style.shorten(n, letters) for n in nodes.index]
        )
        _key(canvas, box, [("●", label, color) for label, color in key])
    else:
        if layout == "brain":
            placed = layouts.on_brain(canvas, box, nodes)
        else:
            placed = layouts.by_springs(box, ends, np.union1d(ends, ranked[:12]), len(nodes))
        colors = np.full(len(nodes), style.INK)
        best = enumerate(ranked[: layouts.MOST_NUMBERED], 1)
        _key(canvas, box, [(str(rank), names[node], style.GREY) for rank, node in best])
        layouts.number_nodes(canvas, placed, ranked)
    base = np.clip(40 / np.sqrt(len(nodes)), 2, 7 if layout == "circle" else 5)
    sizes = base * np.where(degrees > 0, 0.9 + 0.7 * np.sqrt(degrees / max(degrees.max(), 1)), 0.7)
    shades = np.where(degrees > 0, 1, 0.8 if layout == "circle" else 0.25)
    for points in placed.views:
        seen = ~np.isnan(points[:, 0])
        if seen.any():
            look: dict[str, Any] = {
                "c": colors[seen],
                "alpha": shades[seen],
                "linewidths": 0,
                "zorder": 3,
            }
            canvas.dots(points[seen], sizes[seen], **look)
    return placed


def _key(canvas: Canvas, box: Box, rows: list[tuple[str, str, str]]) -> None:
    x, top = box[2] + 0.25, box[1] + (box[3] + _LINE * (len(rows) - 1)) / 2
    for k, (sign, label, color) in enumerate(rows):
        canvas.text(x, top - k * _LINE, sign, ha="right", color=color)
        canvas.text(x + 0.07, top - k * _LINE, style.plain(label))


def draw_differences(
    canvas: Canvas,
    placed: layouts.Placed,
    result: CompareResult,
    rows: pd.DataFrame,
    alpha: float = 1,
) -> Key:
    """Draw rows of a result's edges in the colours of their directions, and return the key."""
    words, sizes = directions(result), rows["statistic"].abs().to_numpy(float)
    sizes = np.sqrt(sizes) if result.record.model.rank > 1 else sizes  # F, to the scale of t
    colors = words.colors(rows.get("difference", rows["statistic"]))
    ends = edge_positions(result.population, rows)
    sizes = sizes / (sizes.max(initial=0) or 1)
    layouts.draw_edges(
        canvas, placed, ends, colors, sizes, alpha, directed=result.population.directed
    )
    return [("-", color, meaning) for color, meaning in words.key(colors)]


def strongest(rows: pd.DataFrame, count: int) -> pd.DataFrame:
    """Return the rows with the largest statistics, the strongest last so that it is on top."""
    return rows.iloc[np.argsort(rows["statistic"].abs().to_numpy(float), kind="stable")[-count:]]
