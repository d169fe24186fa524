"""One Axes used as a drawing board.

Matrices, brains and their keys are drawn side by side in data coordinates. That takes a fraction
of the time of an Axes per panel, and fits wherever the caller puts the Axes.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection

from netspectest._core.edges import Array
from netspectest.plot._style import INK, SMALL


class Canvas:
    """An Axes without decoration, in which one unit is about an inch."""

    def __init__(self, ax: Axes, least: tuple[float, float]) -> None:
        self.ax = ax
        width, height = (float(side / ax.figure.dpi) for side in ax.bbox.size)
        # In a small Axes, everything shrinks together, text included.
        self.scale = min(1.0, width / least[0], height / least[1])
        self.width, self.height = width / self.scale, height / self.scale
        ax.set_axis_off()
        ax.set_autoscale_on(False)
        ax.set_aspect("equal")
        ax.set(xlim=(0, self.width), ylim=(0, self.height))

    def text(self, x: float, y: float, text: str, size: float = SMALL, **options: Any) -> None:
        """Write `plain` text, centred vertically unless told otherwise."""
        usual: dict[str, Any] = {"va": "center", "color": INK, "in_layout": False}
        self.ax.text(x, y, text, fontsize=size * self.scale, **(usual | options))

    def lines(self, segments: Any, color: Any, width: Any, **options: Any) -> None:
        """Draw many lines at once."""
        widths = np.multiply(width, self.scale)
        lines = LineCollection(segments, colors=color, linewidths=widths, **options)
        self.ax.add_collection(lines, autolim=False)

    def dots(self, points: Array, size: Any, **options: Any) -> PathCollection:
        """Draw markers whose diameter is `size` points."""
        areas = np.square(np.multiply(size, self.scale))
        return self.ax.scatter(points[:, 0], points[:, 1], s=areas, **options)


def text_width(labels: Sequence[str], size: float = SMALL) -> float:
    """Estimate the inches that the widest label takes, without a renderer."""
    widths = (sum(0.74 if c.isupper() else 0.58 for c in label) for label in labels)
    return max(widths, default=0) * size / 72


def spread(wanted: Array, gap: float, low: float, high: float) -> Array:
    """Move ascending positions until they are `gap` apart and between `low` and `high`."""
    steps = gap * np.arange(len(wanted))
    forward = np.maximum.accumulate(wanted - steps)
    backward = np.minimum.accumulate((wanted - steps)[::-1])[::-1]
    return np.asarray(np.clip((forward + backward) / 2, low, high - steps[-1]) + steps)


def by_system(nodes: pd.DataFrame) -> tuple[Array, Array, list[Any]]:
    """Return the nodes' order, each node's system code, and the systems as they first appear."""
    if "system" not in nodes or nodes["system"].isna().all():
        return np.arange(len(nodes)), np.zeros(len(nodes), int), []
    codes, found = pd.factorize(nodes["system"], sort=nodes["system"].dtype == "category")
    systems = found.tolist() + ["no system"] * bool((codes < 0).any())
    codes = np.where(codes < 0, len(found), codes)
    return np.argsort(codes, kind="stable"), codes, systems
