"""Where a subnetwork's nodes go: on the glass brain, around a circle, or by a spring layout."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from netspectest._core.edges import Array
from netspectest.plot import _brain
from netspectest.plot import _style as style
from netspectest.plot._canvas import Canvas, text_width

Box = tuple[float, float, float, float]  # left, bottom, width, height
MOST_NUMBERED = 12
_BADGE = 0.16  # inches across a numbered node


@dataclass(frozen=True)
class Placed:
    """Every node's position in each view. NaN is a node that is not drawn."""

    views: list[Array]
    centre: Array | None = None  # of a circle, toward which its edges bend


def on_brain(canvas: Canvas, box: Box, coordinates: Array) -> Placed:
    """Draw the brain from the side, the back and the top."""
    left, bottom, width, height = box
    total = sum(bounds[1] - bounds[0] for _, bounds in _brain.VIEWS.values())
    unit = min(width / total, height / 192)
    left, bottom = left + (width - unit * total) / 2, bottom + (height - unit * 192) / 2
    views = []
    for direction, (shown, (x0, x1, y0, _)) in _brain.VIEWS.items():
        place = Affine2D().translate(-x0, -y0).scale(unit).translate(left, bottom)
        for path, thickness in _brain.outline(direction):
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
    pairs = points[ends]
    if centre is None:
        return np.asarray(pairs)
    first, second = pairs[:, :1], pairs[:, 1:]
    reach = np.linalg.norm(first - second, axis=2) / np.linalg.norm(first - centre, axis=2)
    control = centre + ((first + second) / 2 - centre) * (0.8 - 0.4 * reach[..., None])
    t = np.linspace(0, 1, 20)[:, None]
    return np.asarray((1 - t) ** 2 * first + 2 * t * (1 - t) * control + t**2 * second)


def apart(points: Array, ranked: Array, distance: float) -> list[int]:
    """Return the nodes that are at least `distance` from every better one that is kept."""
    kept: list[int] = []
    for node in ranked:
        if (np.linalg.norm(points[kept] - points[node], axis=1) >= distance).all():
            kept.append(int(node))
    return kept


def circle_margin(names: list[str], box: Box) -> tuple[float, int]:
    """Return the inches left for names around a circle, and the letters that fit there."""
    room = 0.25 * min(box[2:])
    margin = min(text_width(names), room)
    return margin + 0.1, max(8, int(1.08 * room / text_width(["n"])))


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


def number_nodes(canvas: Canvas, placed: Placed, ranked: Array) -> None:
    """Put each of the best nodes' rank on it, in the views where there is room."""
    best = ranked[:MOST_NUMBERED]
    for points in placed.views:
        clear = apart(points, best, _BADGE * 0.85)
        canvas.dots(points[clear], 72 * _BADGE, c="white", edgecolors=style.INK, zorder=5)
        numerals = canvas.dots(points[clear], 6.5, c=style.INK, linewidths=0, zorder=6)
        numerals.set_paths([_numeral(best.tolist().index(node) + 1) for node in clear])


@cache
def _numeral(rank: int) -> Path:
    """Return a number as a centred marker, which draws many times faster than text."""
    path = TextPath((0, 0), str(rank), size=1)
    return path.transformed(Affine2D().translate(*-path.get_extents().get_points().mean(axis=0)))
