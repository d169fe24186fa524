"""One Axes used as a drawing board.

Matrices, brains and their keys are drawn side by side in data coordinates. That takes a fraction
of the time of an Axes per panel, and fits wherever the caller puts the Axes.
"""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import Colormap, LogNorm, Normalize

from netspectest._core.edges import Array
from netspectest.plot.style import GREY, INK, SMALL, axes, number, plain, shorten

Box = tuple[float, float, float, float]  # left, bottom, width, height
Key = list[tuple[str, str, str]]  # a symbol or "-" for a line, its colour, and its meaning
# In DejaVu Sans, as shares of the font's size. Other letters are about alike.
_WIDTHS = dict.fromkeys("ijlI.,:;' ", 0.32) | dict.fromkeys("frt()-", 0.41) | {"_": 0.5}
_WIDTHS |= dict.fromkeys("csz", 0.55) | dict.fromkeys("mwMW%…", 0.96)
_LINE = 0.115  # inches from one name to the next


@dataclass(frozen=True)
class Scale:
    """A colour map and its limits."""

    label: str
    colors: Colormap
    low: float
    high: float
    clipped: tuple[bool, bool] = (False, False)
    logarithmic: bool = False

    @property
    def norm(self) -> Normalize:
        """The map from values to places on the scale."""
        return (LogNorm if self.logarithmic else Normalize)(self.low, self.high)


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

    def paragraph(
        self, x: float, top: float, width: float, text: str, size: float = SMALL, **options: Any
    ) -> float:
        """Write a user's text in lines that fit `width`, and return the height below them."""
        for line in wrapped(text, width, size):
            self.text(x, top - 0.009 * size, plain(line), size, **options)
            top -= 0.018 * size
        return top

    def key(self, x: float, y: float, entries: Key, width: float) -> None:
        """Write a key's entries side by side, in as many rows as they need."""
        left = x
        for symbol, color, meaning in entries:
            room = 0.22 + text_width([meaning])
            if x > left and x + room > left + width:
                x, y = left, y - 0.15
            if symbol == "-":
                self.lines([[(x, y), (x + 0.17, y)]], color, 2)
            else:
                self.text(x + 0.085, y, symbol, color=color, ha="center")
            self.text(x + 0.22, y, plain(meaning))
            x += room + 0.15

    def row_names(self, names: list[str], depths: Array, x: float, top: float, size: float) -> None:
        """Write as many names as fit beside a matrix, each with a line to its row or block."""
        step = int(np.ceil(len(names) * _LINE / (size + _LINE)))
        # Atlases alternate the hemispheres, so an even step would name only one of them.
        shown = slice(None, None, step | 1)
        names, depths = names[shown], depths[shown]
        moved = spread(depths, _LINE, 0, size)
        for label, depth in zip(names, moved, strict=True):
            self.text(x - 0.11, top - depth, plain(label), ha="right")
        pairs = zip(moved, depths, strict=True)
        self.lines([[(x - 0.09, top - a), (x - 0.01, top - b)] for a, b in pairs], GREY, 0.6)

    def inset(self, box: Box) -> Axes:
        """Return an ordinary Axes in a box, less the room for its labels."""
        left, bottom, width, height = box
        bounds = (left + 0.62, bottom + 0.68, width - 0.65, height - 0.68)
        return axes(self.ax.inset_axes(bounds, transform=self.ax.transData))

    def shrink_insets(self) -> None:
        """Let the text of the ordinary Axes shrink with the canvas."""
        for inner in self.ax.child_axes if self.scale < 1 else ():
            inner.tick_params(labelsize=(SMALL + 0.5) * self.scale)
            legend = inner.get_legend()
            entries = legend.get_texts() if legend else ()
            for text in (inner.xaxis.label, inner.yaxis.label, *entries):
                text.set_fontsize(float(text.get_fontsize()) * self.scale)

    def color_bar(self, scale: Scale, left: float, top: float, width: float) -> None:
        """Draw a scale, with its limits and its label in the 0.4 inches below `top`."""
        right, middle, below = left + width, left + width / 2, top - 0.19
        ramp = np.linspace(0, 1, 128)[None]
        self.ax.imshow(
            ramp, scale.colors, extent=(left, right, top - 0.09, top), interpolation="none"
        )
        self.text(left, below, "≤ " * int(scale.clipped[0]) + number(scale.low), ha="center")
        self.text(right, below, "≥ " * int(scale.clipped[1]) + number(scale.high), ha="center")
        if scale.low == -scale.high:
            self.text(middle, below, "0", ha="center")
        self.text(middle, below - 0.15, plain(scale.label), ha="center", color=GREY)


def text_width(labels: Sequence[str], size: float = SMALL) -> float:
    """Estimate the inches that the widest label takes, without a renderer."""
    widths = (sum(_WIDTHS.get(c, 0.72 if c.isupper() else 0.64) for c in label) for label in labels)
    return max(widths, default=0) * size / 72


def letters_in(labels: Sequence[str], width: float, size: float = SMALL) -> int:
    """Return the length to which labels must be shortened to fit `width` inches, at least 6."""
    widest = sorted(labels, key=lambda label: text_width([label]))[-30:]
    most = min(max(map(len, labels), default=6), 60)
    while most > 6 and text_width([shorten(label, most) for label in widest], size) > width:
        most -= 1
    return max(most, 6)


def wrapped(text: str, width: float, size: float = SMALL) -> list[str]:
    """Break text into at most three lines of `width` inches."""
    letters = max(8, int(0.96 * width * len(text) / (text_width([text], size) or 1)))
    text = text.replace("p = ", "p\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
    return textwrap.wrap(text, letters, max_lines=3, placeholder="…", break_on_hyphens=False)


def spread(wanted: Array, gap: float, low: float, high: float) -> Array:
    """Move ascending positions until they are `gap` apart and between `low` and `high`."""
    steps = gap * np.arange(len(wanted))
    forward = np.maximum.accumulate(wanted - steps)
    backward = np.minimum.accumulate((wanted - steps)[::-1])[::-1]
    return np.asarray(np.clip((forward + backward) / 2, low, high - steps[-1]) + steps)
