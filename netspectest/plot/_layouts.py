"""Where nodes go: on the glass brain, around a circle, or by a spring layout."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from netspectest._core.edges import Array
from netspectest._core.errors import InputError
from netspectest._core.options import check_choice
from netspectest.outcomes.systems import typical_network
from netspectest.plot import brain, style
from netspectest.plot._canvas import Box, Canvas, letters_in, text_width
from netspectest.plot.labels import by_system
from netspectest.population import Population
from netspectest.text.vocabulary import numbering_note

MOST_NUMBERED = 12
KEY_LINE = 0.16  # inches from one name in a key to the next
_MOST_ON_CIRCLE = 24
_TIES = 4  # of each node, that pull on it in a layout of all nodes
_BADGE = 0.16  # inches across a numbered node


@dataclass(frozen=True)
class Placed:
    """Every node's position in each view. NaN is a node that is not drawn."""

    views: list[Array]
    centre: Array | None = None  # of a circle, toward which its edges bend


def choose_layout(layout: str, nodes: pd.DataFrame, otherwise: str | None = None) -> str:
    """Resolve "auto": the brain, or `otherwise`, or a circle if every name fits around one."""
    check_choice("layout", layout, ("auto", "brain", "circle", "spring"))
    placed = brain.mni_coordinates(nodes) is not None
    if layout == "brain" and not placed:
        raise InputError(
            "The glass brain needs columns x, y and z in pop.nodes, in MNI millimetres, for every "
            "node. Add them, or use layout='circle'."
        )
    otherwise = otherwise or ("circle" if len(nodes) <= _MOST_ON_CIRCLE else "spring")
    return layout if layout != "auto" else "brain" if placed else otherwise


def node_labels(nodes: pd.DataFrame) -> list[str]:
    """Return names for a numbered key, where a bare number could pass for a rank."""
    return ["node " * name.isdigit() + style.shorten(name, 30) for name in nodes.index]


class Layout:
    """One arrangement of all the nodes, which can be drawn in several boxes."""

    def __init__(self, kind: str, population: Population, nodes: pd.DataFrame) -> None:
        self.kind, self.nodes = kind, nodes
        self.names = node_labels(nodes)
        self.numbered = kind != "circle"  # with a key, rather than named where they stand
        self._points, self.ties = np.empty((0, 2)), np.empty((0, 2), int)
        if kind == "spring":
            self._points, self.ties = _springs_of_mean(population)

    def place(self, canvas: Canvas, box: Box, views: str = "xyz") -> Placed:
        """Return the nodes' positions in a box, after drawing the brain if they lie on one."""
        if self.kind == "brain":
            return on_brain(canvas, box, self.nodes, views)
        if self.kind == "circle":
            order, codes, _ = by_system(self.nodes)
            margin = 0.15 if self.numbered else circle_margin(self.names, box)[0]
            return on_circle(canvas, box, order, codes, margin)
        corner, size = np.array(box[:2]), np.array(box[2:])
        return Placed(
            [corner + size / 2 + self._points * np.minimum(size - 0.25, 1.6 * size.min())]
        )

    def name(self, canvas: Canvas, box: Box, placed: Placed, ranked: Array) -> None:
        """Name the nodes around a circle."""
        letters = circle_margin(self.names, box)[1]
        name_around(canvas, placed, ranked, [style.shorten(n, letters) for n in self.nodes.index])

    def key(self, canvas: Canvas, x: float, top: float, ranked: Array, start: int = 1) -> None:
        """List numbered nodes by name, from the top down."""
        for row, node in enumerate(ranked):
            y = top - KEY_LINE * (row + 0.5)
            canvas.text(x + 0.15, y, str(start + row), ha="right", color=style.GREY)
            canvas.text(x + 0.22, y, style.plain(self.names[node]))


def _springs_of_mean(population: Population) -> tuple[Array, Array]:
    """Return points in a unit square, and the strongest ties of the mean network that place them.

    The labels play no part, so the layout cannot suggest a difference.
    """
    import networkx as nx
    from scipy.spatial import KDTree

    weights = population.edge_index.to_matrices(typical_network(population.to_edges(), False))
    weights, count = np.maximum(weights, weights.T), population.n_nodes
    np.fill_diagonal(weights, -np.inf)
    graph = nx.empty_graph(count)
    for node, others in enumerate(np.argsort(-weights, axis=1, kind="stable")[:, :_TIES]):
        graph.add_edges_from((node, int(k)) for k in others if weights[node, k] > 0)
    ties = np.array(graph.edges, int).reshape(-1, 2)
    # A weak tie to one more node keeps parts that are not connected from flying apart.
    graph.add_weighted_edges_from((count, node, 0.15) for node in range(count))
    found = nx.spring_layout(graph, k=1.5 / np.sqrt(count), iterations=80, seed=0)
    points = np.array([found[node] for node in range(count)])
    gap = 0.55 / np.sqrt(count)
    for _ in range(30):  # push apart the nodes that would hide each other
        points = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
        one, other = KDTree(points).query_pairs(gap, output_type="ndarray").T
        steps = points[one] - points[other]
        lengths = np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-9)
        np.add.at(points, one, push := 0.4 * steps * (gap / lengths - 1))
        np.subtract.at(points, other, push)
    return np.clip(points, 0, 1) - 0.5, ties


def on_brain(canvas: Canvas, box: Box, nodes: pd.DataFrame, directions: str = "xyz") -> Placed:
    """Draw the brain from the side (x), the back (y) and the top (z)."""
    coordinates = brain.mni_coordinates(nodes)
    assert coordinates is not None
    chosen = {direction: brain.VIEWS[direction] for direction in directions}
    left, bottom, width, height = box
    total = sum(bounds[1] - bounds[0] for _, bounds in chosen.values())
    unit = min(width / total, height / 192)
    left, bottom = left + (width - unit * total) / 2, bottom + (height - unit * 192) / 2
    views = []
    for direction, (shown, (x0, x1, y0, _)) in chosen.items():
        place = Affine2D().translate(-x0, -y0).scale(unit).translate(left, bottom)
        for path, thickness in brain.outline(direction):
            line: dict[str, Any] = {"edgecolor": "#b4b4b4", "linewidth": 0.45 * thickness}
            canvas.ax.add_artist(PathPatch(path.transformed(place), fill=False, zorder=0, **line))
        for side, x in (("L", x0 + 14), ("R", x1 - 14)) if direction != "x" else ():
            canvas.text(left + (x - x0) * unit, bottom + 178 * unit, side, color=style.GREY)
        views.append(place.transform(coordinates[:, shown]))
        left += (x1 - x0) * unit
    return Placed(views)


def on_circle(canvas: Canvas, box: Box, order: Array, codes: Array, margin: float) -> Placed:
    """Put all nodes around a circle, clockwise by system, with a gap between systems."""
    left, bottom, width, height = box
    gap = min(len(order) / 60, len(order) / 4 / (codes.max() + 1)) * bool(codes.any())
    steps = np.empty(len(order))
    steps[order] = np.arange(len(order)) + 0.5 + gap * (codes[order] + 0.5)
    angles = 2 * np.pi * steps / (len(order) + gap * (codes.max() + 1))
    centre = np.array([left + width / 2, bottom + height / 2])
    radius = min(width, height) / 2 - margin
    return Placed([centre + radius * np.c_[np.sin(angles), np.cos(angles)]], centre)


def by_springs(box: Box, ends: Array, shown: Array, n_nodes: int) -> Placed:
    """Lay out the nodes in `shown` with networkx, the same way every time."""
    import networkx as nx

    graph = nx.Graph(ends.tolist())
    graph.add_nodes_from(shown.tolist())
    points = np.full((n_nodes, 2), np.nan)
    for node, point in nx.spring_layout(graph, k=2 / np.sqrt(len(graph) or 1), seed=0).items():
        points[node] = point
    if len(shown):
        points -= (points[shown].min(axis=0) + points[shown].max(axis=0)) / 2
        points /= np.maximum(np.ptp(points[shown], axis=0), 0.5)
    corner, size = np.array(box[:2]), np.array(box[2:])
    return Placed([corner + size / 2 + points * (size - 0.4)])


def edge_lines(points: Array, ends: Array, centre: Array | None) -> Array:
    """Return each edge's line: straight, or a curve that bends further in the longer it is."""
    pairs, looped = points[ends], ends[:, 0] == ends[:, 1]
    if centre is None and not looped.any():
        return np.asarray(pairs)
    first, second = pairs[:, :1], pairs[:, 1:]
    control, t = (first + second) / 2, np.linspace(0, 1, 20)[:, None]
    if centre is not None:
        reach = np.linalg.norm(first - second, axis=2) / np.linalg.norm(first - centre, axis=2)
        control = centre + (control - centre) * (0.8 - 0.4 * reach[..., None])
    lines = np.asarray((1 - t) ** 2 * first + 2 * t * (1 - t) * control + t**2 * second)
    # A self-connection is a small ring that starts and ends at its node.
    lines[looped] = first[looped] + 0.08 * np.c_[np.sin(2 * np.pi * t), 1 - np.cos(2 * np.pi * t)]
    return lines


def draw_edges(
    canvas: Canvas,
    placed: Placed,
    ends: Array,
    colors: Array,
    sizes: Array,
    alpha: float = 1,
    among: int = 0,
    directed: bool = False,
) -> None:
    """Draw edges in every view. Their `sizes` run from 0 to 1, and many edges are thinner.

    Panels that are to be compared give the most edges that any has as `among`.
    """
    if len(ends):
        among = among or len(ends)
        widths = np.clip(14 / np.sqrt(among), 1, 2.6) * (0.2 + 0.8 * sizes)
        alpha *= 0.8 if among < 60 else 0.6
        for points in placed.views:
            lines = edge_lines(points, ends, placed.centre)
            canvas.lines(lines, colors, widths, alpha=alpha, zorder=2)
            if directed:
                _draw_arrowheads(canvas, lines, colors, widths, alpha)


def _draw_arrowheads(
    canvas: Canvas, lines: Array, colors: Array, widths: Array, alpha: float
) -> None:
    """Put a head on each (edges, points, 2) line, three quarters of the way to its target.

    There, the heads of an edge and of its reverse lie apart, and no node hides them.
    """
    step, part = divmod(0.75 * (lines.shape[1] - 1), 1)
    start, along = lines[:, int(step)], lines[:, int(step) + 1] - lines[:, int(step)]
    middle = start + part * along
    along = along / np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-9)
    along *= (0.035 + 0.012 * widths)[:, None]
    across = 0.7 * along[:, ::-1] * [1, -1]
    heads = np.stack([middle + along, middle - along + across, middle - along - across], axis=1)
    drawn = PolyCollection(list(heads), facecolors=colors, linewidths=0, alpha=alpha, zorder=2)
    canvas.ax.add_collection(drawn, autolim=False)


def note_numbering(canvas: Canvas, population: Population) -> None:
    """Say that the nodes count from 0, if their positions are their only names."""
    if note := numbering_note(population):
        above = 0.2 if population.simulated else 0.07  # of the mark of simulated data
        canvas.text(canvas.width - 0.05, above, note, ha="right", color=style.GREY)


def apart(points: Array, ranked: Array, distance: float) -> list[int]:
    """Return the nodes that are at least `distance` from every better one that is kept."""
    kept: list[int] = []
    for node in ranked:
        if (np.linalg.norm(points[kept] - points[node], axis=1) >= distance).all():
            kept.append(int(node))
    return kept


def circle_margin(names: list[str], box: Box) -> tuple[float, int]:
    """Return the inches left for names around a circle, and the letters that fit there."""
    room = 0.27 * min(box[2:])
    margin = min(text_width(names), room)
    return margin + 0.1, letters_in(names, room)


def name_around(canvas: Canvas, placed: Placed, ranked: Array, names: list[str]) -> None:
    """Write the best nodes' names outward from the circle, and the others' too if all fit."""
    points = placed.views[0]
    named = apart(points, np.arange(min(len(points), 80)), 0.115)
    for node in named if len(named) == len(points) else apart(points, ranked[:60], 0.115):
        outward = points[node] - placed.centre
        x, y = points[node] + 0.11 * outward / np.linalg.norm(outward)
        angle, flipped = np.degrees(np.arctan2(outward[1], outward[0])), outward[0] < 0
        turn = {"rotation": angle + 180 * flipped, "rotation_mode": "anchor"}
        look: dict[str, Any] = {
            "ha": "right" if flipped else "left",
            "alpha": 1 if node in ranked else 0.45,
        }
        canvas.text(x, y, style.plain(names[node]), **look, **turn)


def number_nodes(canvas: Canvas, placed: Placed, ranked: Array, badges: bool = True) -> None:
    """Put each of the best nodes' rank on it, in the views where there is room.

    Without `badges`, the numbers are white, for nodes that are large and dark already.
    """
    best = ranked[:MOST_NUMBERED]
    for points in placed.views if len(best) else ():
        clear = apart(points, best, _BADGE * (0.85 if badges else 0.55))
        if badges:
            canvas.dots(points[clear], 72 * _BADGE, c="white", edgecolors=style.INK, zorder=5)
        ink = style.INK if badges else "white"
        numerals = canvas.dots(points[clear], 6.5, c=ink, linewidths=0, zorder=6)
        numerals.set_paths([_numeral(best.tolist().index(node) + 1) for node in clear])


@cache
def _numeral(rank: int) -> Path:
    """Return a number as a centred marker, which draws many times faster than text."""
    path = TextPath((0, 0), str(rank), size=1)
    return path.transformed(Affine2D().translate(*-path.get_extents().get_points().mean(axis=0)))
