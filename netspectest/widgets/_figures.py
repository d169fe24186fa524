"""Figures as pictures in the markup. pyplot never sees them, so none is kept or shown twice."""

import re
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from html import escape
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from netspectest._core.errors import InputError
from netspectest.plot.files import MEDIA, figure_files
from netspectest.widgets import _html
from netspectest.widgets._background import Job

Size = tuple[float, float]  # inches
WIDE, HALF = (10.0, 3.2), (5.8, 3.4)
_DPI = 130
_NOWHERE = "display:none"
drawing = threading.Lock()  # matplotlib's caches are not safe for two threads at once


@dataclass(frozen=True)
class Picture:
    """A drawn figure.

    For each panel, `locators` has a function from a value of its x axis to the CSS that puts an
    upright line there.
    """

    html: str
    locators: tuple[Callable[[float], str], ...] = ()

    def with_lines(self, name: str) -> str:
        """Return the markup with a line in each panel, which `lines_at` moves without drawing."""
        lines = (f'<i class="nst-marker {name}-{k}"></i>' for k in range(len(self.locators)))
        return self.html.replace("</figure>", f"{''.join(lines)}</figure>")

    def lines_at(self, name: str, x: float) -> str:
        """Return the CSS that puts the lines of `with_lines` at `x`."""
        return "".join(f".{name}-{k}{{{locate(x)}}}" for k, locate in enumerate(self.locators))


def picture(
    job: Job,
    text: str,
    draw: Callable[..., Any],
    *arguments: Any,
    size: Size = HALF,
    fill: bool = False,
    **options: Any,
) -> Picture:
    """Draw with a function of `netspectest.plot`. `text` stands in for those who cannot see it.

    With `fill`, the function has the whole figure, and lays out its own labels. A figure that
    cannot be drawn gives way to the reason, and the result is still shown.
    """
    return picture_of(
        job, text, partial(_compose, partial(draw, *arguments, **options), size, fill)
    )


def picture_of(job: Job, text: str, make: Callable[[], Figure]) -> Picture:
    """Show the figure that `make` returns. The job keeps `make`, so that it can be saved later."""
    with drawing:
        job.check()
        try:
            drawn = _render(text, make)
        except InputError as error:
            return Picture(_html.hint(str(error)))
    job.figures[text] = make
    return drawn


def downloads(job: Job, figures: Mapping[str, Callable[[], Figure]]) -> str:
    """Return links that save each figure as SVG and as PDF."""
    links = []
    for text, make in figures.items():
        name = re.sub(r"\W+", "-", text.lower().replace("'", "")).strip("-")
        with drawing:
            job.check()
            for kind, content in figure_files(make()).items():
                links.append(_html.download(f"{name}.{kind}", content, MEDIA[kind]))
    return "".join(links)


def _compose(draw: Callable[..., Any], size: Size, fill: bool) -> Figure:
    figure = Figure(size, _DPI, facecolor="white")
    figure.set_layout_engine("none" if fill else "constrained")
    FigureCanvasAgg(figure)
    draw(ax=figure.add_axes((0, 0, 1, 1)) if fill else figure.add_subplot())
    return figure


def _render(text: str, make: Callable[[], Figure]) -> Picture:
    figure = make()
    figure.set_dpi(_DPI)
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    png = BytesIO()
    Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").save(
        png, "png", compress_level=1
    )
    image = f'<img alt="{escape(text)}" src="{_html.data_address(png.getvalue(), "image/png")}">'
    width = f"max-width:{figure.get_figwidth() * 1.1:g}in"
    html = f'<figure class="nst-figure" style="{width}">{image}</figure>'
    return Picture(html, tuple(map(_locator, figure.axes[0].child_axes or figure.axes[:1])))


def _locator(axes: Any) -> Callable[[float], str]:
    """Keep the axis's scale, but not the figure."""
    low, high = sorted(axes.get_xlim())
    to_figure = (axes.get_xaxis_transform() + axes.figure.transFigure.inverted()).frozen()

    def locate(x: float) -> str:
        if not low <= x <= high:
            return _NOWHERE
        (left, bottom), (_, top) = to_figure.transform([(x, 0), (x, 1)])
        return f"left:{left:.2%};bottom:{bottom:.2%};top:{1 - top:.2%}"

    return locate
