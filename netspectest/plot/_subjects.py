"""Each network as a point in two dimensions."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, quote
from netspectest._core.tables import id_column
from netspectest.permutation import CompareResult
from netspectest.plot import style
from netspectest.plot._labelled import Labelled, labelled, require_subjects
from netspectest.plot.embedding import embed, outlying
from netspectest.population import Population

_MOST_NAMED = 5
_POINT: dict[str, Any] = {"s": 34, "alpha": 0.85, "edgecolors": "white", "linewidths": 0.5}


def subjects(
    data: Population | CompareResult,
    *,
    by: Hashable | None = None,
    marker: Hashable | None = None,
    continuous: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw each network as a point in two dimensions, to spot outliers and site effects.

    The axes are the first two principal components of the standardised edges, where a missing
    edge stands at its mean. They do not use the labels. Networks unusually far from the rest,
    in this plane or over all edges, are ringed, and up to five are named.

    Parameters
    ----------
    data : Population or CompareResult
    by : column name, optional
        Gives the colours. By default the column that was tested, or "group".
    marker : column name, optional
        Gives the shapes, such as "site".
    continuous : bool
        Take `by` as a number. Numbers with more than 12 values are taken so in any case.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    require_subjects(data, "subjects")
    found = labelled(data, by, continuous)
    shapes = found if marker is None else labelled(found.population, marker, False)
    if marker is not None and not shapes.labels:
        raise InputError(
            f"Column {quote(marker)} (marker) has too many values for shapes. Pass it as by=."
        )
    ax = style.axes(ax, (6.4, 4.2))
    points, shares, distances = embed(found.population.to_edges())
    entries = _scatter(ax, points, found, shapes)
    entries += _ring_outliers(ax, points, distances, found.population)
    if entries and found.labels:
        style.side_legend(ax, entries)
    elif entries:
        style.legend(ax, entries, frameon=True, edgecolor=style.FAINT, loc="best")
    ax.margins(0.08)
    ax.set_xlabel(f"principal component 1 ({shares[0]:.0%} of the variance)")
    ax.set_ylabel(f"principal component 2 ({shares[1]:.0%})")
    style.title(ax, "Networks that are alike lie close together")
    style.label_simulated(ax, found.population.simulated)
    return ax


def _scatter(
    ax: Axes, points: Array, found: Labelled, shapes: Labelled
) -> list[tuple[Artist, str]]:
    """Draw the points, and return the legend's entries."""
    codes = shapes.values if shapes.labels else np.zeros(len(points), int)
    scale = Normalize(found.values.min(), found.values.max())
    for code in np.unique(codes):
        chosen, shape = codes == code, style.group_style(code)["marker"]
        colors: dict[str, Any] = {"c": found.values[chosen], "norm": scale, "cmap": "viridis"}
        if found.labels:
            colors = {"c": [style.group_style(k)["color"] for k in found.values[chosen]]}
        drawn = ax.scatter(points[chosen, 0], points[chosen, 1], marker=shape, **colors, **_POINT)
    if not found.labels:
        bar = ax.figure.colorbar(drawn, ax.inset_axes((1.02, 0, 0.03, 1)))
        bar.set_label(style.name(found.by), fontsize=style.NORMAL)
        bar.ax.tick_params(labelsize=style.SMALL + 0.5)
    entries = []
    for k, label in enumerate(found.labels):
        look = style.group_style(k) | ({} if shapes is found else {"marker": "o"})
        entries.append((_sample(**look), _level(found, label, shapes is not found)))
    for k, label in enumerate(() if shapes is found else shapes.labels):
        sample = _sample(color=style.GREY, marker=style.group_style(k)["marker"])
        entries.append((sample, _level(shapes, label, True)))
    return entries


def _level(found: Labelled, label: Any, among_others: bool) -> str:
    """Name a column's value, with the column too where "A" or "1" would not say enough."""
    terse = among_others and len(str(label)) < 4
    return f"{style.name(found.by, 14)} " * terse + style.name(label, 20)


def _sample(**look: Any) -> Artist:
    return Line2D([], [], linestyle="", markersize=5.5, **look)


def _ring_outliers(
    ax: Axes, points: Array, distances: Array, population: Population
) -> list[tuple[Artist, str]]:
    far = outlying(points, distances)
    if not len(far):
        return []
    x, y = points[far].T
    rings = ax.scatter(x, y, s=120, facecolors="none", edgecolors=style.INK, lw=0.8)
    column = id_column(population.meta)
    scaled = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-12)
    named: list[int] = []
    for k in far[:_MOST_NAMED]:
        if (np.abs(scaled[named] - scaled[k]) < (0.2, 0.06)).all(axis=1).any():
            continue
        named.append(k)
        label = f"network {k}" if column is None else population.meta[column][k]
        side = -1 if scaled[k, 0] > 0.5 else 1
        ax.annotate(
            style.name(label, 20),
            tuple(points[k]),
            xytext=(8 * side, 0),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
            fontsize=style.SMALL,
            bbox={"fc": "white", "ec": "none", "alpha": 0.7, "pad": 0.5},
        )
    return [(rings, "far from the rest")]
