"""What all figures share: colours, text that stays text, legends and the "simulated" mark.

Nothing here reads pyplot's state or changes rcParams once an Axes is given, and no label uses
mathtext, whose parser is not thread-safe. So figures can be drawn from any thread.
"""

from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.ticker import FuncFormatter, NullFormatter

from netspectest._core.errors import InputError

T = TypeVar("T")

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
ORANGE, GREEN, PINK = "#e69f00", "#009e73", "#cc79a7"
# Red and blue mean a positive and a negative difference, and purple one that has no sign. Groups,
# tests, systems and the weights themselves therefore take other colours.
HIGHER, LOWER, UNSIGNED = "#b2182b", "#2166ac", "#54278f"
DIFFERENCES, RANGES, WEIGHTS = "RdBu_r", "Purples", "BrBG"
POSITIVE, NEGATIVE = "#01665e", "#a6611a"  # the ends of WEIGHTS
GROUP_COLORS: tuple[str, ...] = (
    GREEN,
    ORANGE,
    PINK,
    "#444444",
    "#999933",
    "#66ccbb",
    "#8c510a",
    "#e3d534",
)
GROUP_COLORS += ("#0b5d2a", "#f2b8d2", "#a6d854", "#d9b38c")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*", "<", ">", "p", "h")
INK, GREY, FAINT = "#222222", "#6b6b6b", "#c8c8c8"
SMALL, NORMAL, LARGE = 8.0, 9.5, 10.5  # font sizes
MINUS = "\N{MINUS SIGN}"

# While this is set, a new figure is a bare one, which pyplot does not know.
DETACHED = ContextVar("DETACHED", default=False)

TEST_NAMES = {
    "compare": "compare",
    "avg": "spectral (avg)",
    "sbm": "spectral (sbm)",
    "mnbs": "spectral (mnbs)",
    "frobenius": "Frobenius",
}


# The published spectral tests add a random diagonal, so that each run gives another answer.
STATISTIC_NAMES = {"seed-free": "seed-free statistic", "paper": "the paper's statistic"}


def level(alpha: float) -> str:
    """Name the line at the significance level."""
    return f"significance level {alpha:g}"


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 3.8), *, whole: bool = False) -> Axes:
    """Return `ax` in the house style, or that of a new pyplot figure, filling it if `whole`."""
    if ax is None:
        shape: dict[str, Any] = {"figsize": size, "layout": "none" if whole else "constrained"}
        if DETACHED.get():
            figure = Figure(**shape)
        else:
            import matplotlib.pyplot as plt

            figure = plt.figure(**shape)
        ax = figure.add_axes((0, 0, 1, 1)) if whole else figure.add_subplot()
    elif not isinstance(ax, Axes):
        raise InputError(
            f"ax must be one matplotlib Axes, not {type(ax).__name__}. Figures with several "
            "panels draw them all inside it."
        )
    if whole:
        return ax
    for side, spine in ax.spines.items():
        spine.set(visible=side in ("left", "bottom"), color=GREY)
    ax.tick_params(color=GREY, labelsize=SMALL + 0.5)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(NORMAL)
    return ax


def expect(value: object, kind: type[T], figure: str, maker: str) -> T:
    """Return `value`, if it is the kind of result that a figure draws."""
    if not isinstance(value, kind):
        raise InputError(
            f"plot.{figure} draws the result of {maker}(), not a {type(value).__name__}."
        )
    return value


def plain(text: object) -> str:
    """Return text that matplotlib shows as it is, with no part typeset as mathematics."""
    return " ".join(str(text).split()).replace("$", r"\$")


def shorten(label: object, most: int = 28) -> str:
    """Cut a long label in the middle, since names often differ only at their ends."""
    text = " ".join(str(label).split())
    tail = (most - 1) // 3
    return text if len(text) <= most else f"{text[: most - 1 - tail]}…{text[-tail:]}"


def name(label: object, most: int = 28) -> str:
    """Return a user's label, ready to draw."""
    return plain(shorten(label, most))


def number(value: float) -> str:
    """Show a tick's value briefly."""
    text = f"{value:,.0f}" if 100 <= abs(value) < 1e6 else f"{value + 0.0:.2g}"
    return MINUS + text[1:] if text.startswith("-") else text


def title(ax: Axes, text: str) -> None:
    """Set the title, from text that is already `plain`."""
    ax.set_title(text, loc="left", fontsize=LARGE, color=INK)


def legend(ax: Axes, entries: Iterable[tuple[Artist, str]], **options: Any) -> Legend:
    """Add a legend of `plain` labels, with those that start with an underscore too."""
    handles, labels = zip(*entries, strict=True)
    options = {"frameon": False, "fontsize": SMALL + 0.5, "title_fontsize": SMALL + 0.5} | options
    made = ax.legend(handles, ["label"] * len(handles), alignment="left", **options)
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set_text(label)
    return made


def side_legend(ax: Axes, entries: Sequence[tuple[Artist, str]]) -> None:
    """Add a legend to the right of the data, so that it never hides any."""
    legend(ax, entries, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)


def label_simulated(ax: Axes, simulated: bool, *, below: bool = True) -> None:
    """Mark a figure of simulated data, in its bottom right corner."""
    if simulated:
        ax.annotate(
            "Simulated data",
            (1, 0),
            xycoords="axes fraction",
            xytext=(0, -36) if below else (-3, 3),
            textcoords="offset points",
            ha="right",
            va="baseline" if below else "bottom",
            fontsize=SMALL,
            fontstyle="italic",
            color=GREY,
        )


def group_style(position: int) -> dict[str, Any]:
    """Return a group's colour and marker. Either tells it from the others."""
    color = GROUP_COLORS[position % len(GROUP_COLORS)]
    return {"color": color, "marker": MARKERS[position % len(MARKERS)]}


def style_of(test: str) -> dict[str, Any]:
    """Return the colour and marker that a test has in every figure."""
    return group_style(list(TEST_NAMES).index(test))


def _in_full(value: float) -> str:
    return f"{value:.8f}".rstrip("0") if 1e-8 <= value < 1e-3 else f"{value:,g}"


def log_axis(ax: Axes, which: str) -> None:
    """Make an axis logarithmic, with plain labels."""
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_major_formatter(FuncFormatter(lambda value, _: _in_full(value)))
    axis.set_minor_formatter(NullFormatter())
