"""Each group's mean network as a graph, side by side in one layout."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from netspectest._core.edges import Array
from netspectest._core.errors import counted
from netspectest.permutation import CompareResult
from netspectest.plot import _layouts as layouts
from netspectest.plot import style
from netspectest.plot._canvas import Box, Canvas, text_width
from netspectest.plot._labelled import labelled
from netspectest.plot._matrices import edge_means
from netspectest.plot._subnetwork import CORE, draw_differences, strongest
from netspectest.plot.labels import described_nodes, edge_positions, node_positions, system_colors
from netspectest.population import Population
from netspectest.text.vocabulary import measure_name

_MOST_EDGES = 250  # in a panel, on average
_HALO = [withStroke(linewidth=2, foreground="white")]
_HEAD, _FOOT = 0.42, 0.55  # inches above each panel, and below them all


def group_networks(
    data: Population | CompareResult,
    *,
    by: Hashable | None = None,
    layout: str = "auto",
    ax: Axes | None = None,
) -> Axes:
    """Draw the strongest edges of each group's mean network, side by side in one layout.

    All groups share one threshold and one scale of widths. An edge just above the threshold in one
    group can be just below it in another, so the panels alone are no evidence of a difference.
    For a comparison, a last panel has any edges that are significant after correction. If
    it tested graph measures, nodes are sized by their centrality in each group and coloured by
    their system or phylum, and the hubs are named.

    Parameters
    ----------
    data : Population or CompareResult
    by : column name, optional
        By default the column that was tested, or "group". A number is cut at its median.
    layout : {"auto", "brain", "circle", "spring"}
        As in `node_map`. The brain is seen from above.
    ax : matplotlib.axes.Axes, optional
        One wide Axes, which holds all the panels.

    Returns
    -------
    matplotlib.axes.Axes
    """
    tested = labelled(data, by, False)
    found = tested.as_groups()
    kind = layouts.choose_layout(layout, found.population.nodes)
    result = (
        data if isinstance(data, CompareResult) and found.tested and data.record.where else None
    )
    means, n_nodes = np.nan_to_num(edge_means(found, result)[0]), found.population.n_nodes
    shown, cut = _strongest_means(means, n_nodes)
    ends = np.column_stack(found.population.edge_index.ends)
    total = len(result.significant("edges")) if result else 0
    differing = strongest(result.significant("edges"), CORE) if result and total else None
    marked = ends[:0] if differing is None else edge_positions(found.population, differing)
    ranked = _busiest(marked, ends[shown.any(axis=0)], n_nodes)
    hubs = _hubs(result, found.labels) if result else None
    ranked = ranked if hubs is None else hubs.ranked
    foot = _FOOT if hubs is None else _FOOT + 0.5

    count = len(means) + bool(total)
    # An interaction's pairs of panels stay in one row.
    paired = tested.other is not None and len(tested.other.halves().labels) == 2
    columns = min(count, 4 if paired or count in (4, 7, 8) else 3)
    rows = -(-count // columns)
    ax = style.axes(ax, (10, foot + 0.35 + min(9.6 / columns, 3.6) * rows), whole=True)
    canvas = Canvas(ax, (8, foot + 0.35 + 2 * rows))
    arranged = layouts.Layout(kind, found.population, described_nodes(data))
    # Names that would be cut around a small circle go to the key instead.
    side = min(canvas.width / columns, (canvas.height - foot) / rows - _HEAD)
    arranged.numbered |= text_width(arranged.names) > 0.27 * side
    listed = (text_width([arranged.names[k] for k in ranked]) + 0.35) * arranged.numbered
    boxes = _boxes(canvas.width - listed, canvas.height, foot, count, columns)
    sizes, most = np.abs(means) / (np.abs(means).max() or 1), int(shown.sum(axis=1).max())
    for k, (label, own) in enumerate(zip(found.labels, shown, strict=True)):
        heading = f"{style.shorten(label, int(12 * boxes[k][2]) - 8)} (n = {found.sizes[k]:,})"
        note, look = counted(own.sum(), "edge"), (hubs.sizes[k], hubs.colors) if hubs else None
        placed = _panel(canvas, boxes[k], arranged, ranked, heading, note, look)
        colors = np.where(means[k, own] < 0, style.NEGATIVE, style.POSITIVE)
        layouts.draw_edges(
            canvas,
            placed,
            ends[own],
            colors,
            sizes[k, own],
            0.5 if hubs else 1,
            most,
            found.population.directed,
        )
    key = [("-", style.POSITIVE, "positive weight")] * bool((means[shown] > 0).any())
    key += [("-", style.NEGATIVE, "negative weight")] * bool((means[shown] < 0).any())
    if result and differing is not None:
        note = (f"the {CORE} strongest of " if total > CORE else "") + counted(total, "edge")
        placed = _panel(canvas, boxes[-1], arranged, ranked, "Significant edges", note)
        key += draw_differences(canvas, placed, result, differing)
    if listed:
        middle = (canvas.height + foot - _HEAD + layouts.KEY_LINE * len(ranked)) / 2
        arranged.key(canvas, canvas.width - listed + 0.05, middle, ranked)
    canvas.key(0.08, 0.4, key, canvas.width)
    notes = []
    if cut > 0:
        notes.append(f"Edges whose mean weight is below {style.number(cut)} in size are left out.")
    if result and not total:
        notes.append("No single edge is significant after correction.")
    if hubs:
        canvas.key(
            0.08, foot - 0.1, [("●", color, name) for name, color in hubs.key], canvas.width - 0.2
        )
        note = f"A node's size follows its {hubs.measure} in that group. The hubs are named."
        canvas.text(0.08, 0.25, note, color=style.GREY)
    layouts.note_numbering(canvas, found.population)
    canvas.text(0.08, 0.11, " ".join(notes), color=style.GREY)
    style.label_simulated(ax, found.population.simulated, below=False)
    return ax


@dataclass(frozen=True)
class _Hubs:
    measure: str
    sizes: Array  # groups x nodes, from 0 to 1
    ranked: Array  # the nodes to name
    colors: Array
    key: list[tuple[str, str]]


def _hubs(result: CompareResult, labels: list[Any]) -> _Hubs | None:
    """Return each group's centralities, if the result has any."""
    if result.record.measures is None or (hubs := result.hubs).empty:
        return None
    measure, table = hubs["measure"].iloc[0], result.node_measures
    table = table[table["measure"] == measure].set_index("node")
    prefix = "raw_mean" if f"raw_mean_{labels[0]}" in table else "mean"
    table = table.reindex(result.population.nodes.index)[[f"{prefix}_{own}" for own in labels]]
    sizes = np.nan_to_num(table.to_numpy(float).T)
    sizes /= sizes.max() or 1
    # Each group's first hub comes before any group's second.
    in_turn = hubs["node"].iloc[np.argsort(hubs.groupby("group").cumcount(), kind="stable")]
    ranked = node_positions(result.population, in_turn.unique())[: layouts.MOST_NUMBERED]
    colors, key = system_colors(described_nodes(result), sizes.sum(axis=0))
    return _Hubs(measure_name(measure, of_node=True), sizes, ranked, colors, key)


def _strongest_means(means: Array, n_nodes: int) -> tuple[Array, float]:
    """Mark each group's edges that pass one common threshold, and return that too."""
    sizes = np.abs(means)
    room = len(means) * min(2 * n_nodes, _MOST_EDGES)
    if np.count_nonzero(sizes) <= room:
        return sizes > 0, 0.0
    cut = float(np.partition(sizes.ravel(), -room)[-room])
    # Binary networks have many ties. Take the next weight up, if that leaves any edge.
    if np.count_nonzero(sizes >= cut) > 2 * room and sizes.max() > cut:
        cut = float(sizes[sizes > cut].min())
    rounded = float(f"{cut:.2g}")  # so that the threshold in the note is the very one
    cut = rounded if 0.5 * room < np.count_nonzero(sizes >= rounded) < 2 * room else cut
    return sizes >= cut, cut


def _boxes(width: float, height: float, foot: float, count: int, columns: int) -> list[Box]:
    rows = -(-count // columns)
    wide, high = width / columns, (height - foot) / rows
    places = (divmod(k, columns) for k in range(count))
    return [(c * wide, height - (r + 1) * high, wide - 0.1, high - _HEAD) for r, c in places]


def _busiest(marked: Array, drawn: Array, n_nodes: int) -> Array:
    """Return the nodes to name: those with most significant edges, and then with most edges."""
    first, second = (np.bincount(ends.ravel(), minlength=n_nodes) for ends in (marked, drawn))
    order = np.lexsort((-second, -first))
    return order[(first + second)[order] > 0][: layouts.MOST_NUMBERED]


def _panel(
    canvas: Canvas,
    box: Box,
    layout: layouts.Layout,
    ranked: Array,
    heading: str,
    note: str,
    look: tuple[Array, Array] | None = None,
) -> layouts.Placed:
    """Draw a panel's heading and nodes. `look` has their relative sizes and their colours."""
    middle, top = box[0] + box[2] / 2, box[1] + box[3]
    canvas.text(middle, top + 0.26, style.plain(heading), style.NORMAL, ha="center")
    canvas.text(middle, top + 0.1, note, ha="center", color=style.GREY)
    placed = layout.place(canvas, box, "z")
    size = np.clip(32 / np.sqrt(len(layout.names)), 1.5, 6)
    if look is None:
        canvas.dots(placed.views[0], size, c=style.GREY, linewidths=0, zorder=3)
    else:
        sizes = min(size, 4) * (0.6 + 2.4 * look[0] ** 2)
        canvas.dots(placed.views[0], sizes, c=look[1], ec="white", lw=0.4, zorder=3)
    if layout.numbered and look is not None:  # a badge would hide the node's size and colour
        for node in layouts.apart(placed.views[0], ranked, 0.1):
            x, y = placed.views[0][node] + 0.03 + sizes[node] / 200
            canvas.text(
                x,
                y,
                str(ranked.tolist().index(node) + 1),
                weight="bold",
                zorder=6,
                path_effects=_HALO,
            )
    elif layout.numbered:
        layouts.number_nodes(canvas, placed, ranked)
    else:
        layout.name(canvas, box, placed, ranked)
    return placed
