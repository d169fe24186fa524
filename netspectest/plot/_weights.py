"""One weight for each network, of an edge or a set of edges, against what was tested."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator
from scipy import sparse

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, quote
from netspectest._core.taxonomy import display_names
from netspectest.data.population import stored_edges
from netspectest.outcomes.systems import mean_weights as means_over
from netspectest.permutation import CompareResult
from netspectest.plot import style
from netspectest.plot._canvas import letters_in, text_width, wrapped
from netspectest.plot._labelled import Labelled, is_adjusted, labelled, require_subjects
from netspectest.plot.labels import edge_positions, link, node_positions
from netspectest.population import Population
from netspectest.results import sets
from netspectest.text.vocabulary import capitalized, joining

_BREAK = r"(?<=[ _])"
_TYPE_SIZES = [style.SMALL + step for step in (0.5, 0, -0.5, -1, -1.5)]  # of the groups' labels


def edge_weights(
    data: Population | CompareResult,
    node1: Hashable,
    node2: Hashable,
    *,
    by: Hashable | None = None,
    continuous: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw one edge's weight in every network, with each group's mean or the fitted line.

    The weights are raw: nothing is adjusted for. An edge that was picked for its large
    difference overstates that difference.

    Parameters
    ----------
    data : Population or CompareResult
    node1, node2 : node names
    by : column name, optional
        By default the column that was tested, or "group".
    continuous : bool
        Take `by` as a number. Numbers with more than 12 values are taken so in any case.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    found = labelled(data, by, continuous)
    population = found.population
    ends = node_positions(population, [node1, node2])
    position = population.edge_index.positions(ends[:1], ends[1:])
    if position[0] < 0 and ends[0] == ends[1]:
        raise InputError(f"An edge joins two different nodes, but both are {quote(node1)}.")
    if position[0] < 0:
        place = joining(quote(node1), quote(node2), directed=population.directed)
        raise InputError(f"These networks have no edge {place}: it is not among the chosen edges.")
    column = stored_edges(population)[:, position]
    weights = np.ravel(column.toarray() if sparse.issparse(column) else column).astype(float)
    ax = style.axes(ax, (5, 3.8))
    draw_weights(ax, found, weights, "weight" if found.samples is None else "correlation", data)
    if population.is_binary:
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    names = display_names(population.nodes)
    style.title(ax, link(population).join(style.name(names[end], 24) for end in ends))
    style.label_simulated(ax, population.simulated)
    return ax


def mean_weights(result: CompareResult, rows: Any = None, *, ax: Axes | None = None) -> Axes:
    """Draw each network's mean weight in a set of edges, against what was tested.

    Groups get a strip of points and their mean, a score gets a fitted line, and an interaction
    gets a line for each group. A subject's networks are joined. The weights are raw, and a set
    that was picked for its difference overstates that difference.

    Parameters
    ----------
    result : CompareResult
    rows : DataFrame or Series, optional
        One row of ``result.systems``, ``result.nodes`` or ``result.subnetworks``, or any rows of
        ``result.edges``. The default is the clearest finding: a pair of systems, or else an edge
        or a subnetwork. After a null result it is the whole network, so nothing is picked.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    style.expect(result, CompareResult, "mean_weights", "compare")
    require_subjects(result, "mean_weights")
    found, chosen = labelled(result, None, False), edge_set(result, rows)
    ax = style.axes(ax, (5.6, 4))
    draw_weights(ax, found, chosen.weights, chosen.label(result), result)
    lines = wrapped(chosen.title, 0.95 * ax.bbox.width / ax.figure.dpi, style.LARGE)
    style.title(ax, "\n".join(map(style.plain, lines)))
    style.label_simulated(ax, result.simulated)
    return ax


@dataclass(frozen=True)
class EdgeSet:
    """Some edges, and each network's mean weight in them."""

    title: str
    weights: Array
    single: bool = False
    picked: bool = True

    def label(self, result: CompareResult) -> str:
        """Name the weights, and say where the test's were adjusted and these are not."""
        name = "weight" if self.single else "mean weight"
        return f"{name}, not adjusted" if is_adjusted(result) else name


def edge_set(result: CompareResult, rows: Any = None) -> EdgeSet:
    """Return the set that some rows of a result's tables stand for, or the clearest finding."""
    if rows is None:
        return _clearest(result)
    if isinstance(rows, pd.Series) and "pvalue" in rows.index:
        rows = pd.DataFrame([rows.to_dict()], pd.Index([rows.name], tupleize_cols=False))
    marks = {"node1": "edges", "system1": "systems", "extent": "subnetworks", "system": "nodes"}
    table = next((name for mark, name in marks.items() if mark in getattr(rows, "columns", ())), "")
    if not table or not len(rows) or (table != "edges" and len(rows) > 1):
        raise InputError(
            "rows takes one row of result.systems, result.nodes or result.subnetworks, such as "
            "result.systems.iloc[0], or one or more rows of result.edges."
        )
    names = display_names(result.population.nodes)
    if table == "edges":
        weights, title = (
            sets.mean_weights(result, rows).to_numpy()[:, 0],
            f"{len(rows):,} chosen edges",
        )
        if len(rows) == 1:
            ends = edge_positions(result.population, rows)[0]
            title = link(result.population).join(names[end] for end in ends)
        return EdgeSet(title, weights, len(rows) == 1)
    label = rows.index[0]
    if table == "systems":
        label = tuple(rows[end].iloc[0] for end in ("system1", "system2"))
    if label not in sets.located(result.record).labels[table]:
        raise InputError(f"This result's {table} have no row {quote(label)}. Pass one of its own.")
    if table == "systems":
        one, other = (_system_name(name) for name in label)
        between = joining(one, other, directed=result.population.directed)
        title = f"Within {one}" if label[0] == label[1] else capitalized(between)
    elif table == "nodes":
        title = f"The edges of {names[node_positions(result.population, [label])[0]]}"
    else:
        title = f"Subnetwork {label}"
    members = sets.located(result.record).members[table][
        :, [sets.located(result.record).labels[table].get_loc(label)]
    ]
    return EdgeSet(title, means_over(result.population.to_edges(), members)[:, 0])


def _system_name(name: Any) -> str:
    text = re.sub(r"^(module \d+) \(.*\)$", r"\1", str(name))
    return style.shorten(text) if any(map(str.isalpha, text)) else f"system {text}"


def _clearest(result: CompareResult) -> EdgeSet:
    if result.record.where and result.pvalue <= result.alpha:
        for table in ("systems", "edges")[len(result.systems) == 1 :]:
            if len(rows := result.significant(table)):
                return edge_set(result, rows[:1])
        if len(rows := result.significant("subnetworks")):
            edges = result.edges[result.edges["subnetwork"].eq(rows.index[0]).fillna(False)]
            # Higher and lower edges would cancel, so those of the commoner direction are taken.
            main = max((edges[edges["difference"] * sign > 0] for sign in (1, -1)), key=len)
            part = f", the {counted(len(main), 'edge')} of its main direction"
            title = f"Subnetwork {rows.index[0]}" + (part if len(main) < len(edges) else "")
            return replace(edge_set(result, main), title=title)
    values = result.population.to_edges()
    weights = means_over(values, np.ones((values.shape[1], 1)))[:, 0]
    return EdgeSet("All edges together", weights, picked=False)


def draw_weights(
    ax: Axes, found: Labelled, weights: Array, label: str, data: Population | CompareResult
) -> None:
    """Draw a weight for each network against a column, or against an interaction's two."""
    seen, people = ~np.isnan(weights), None
    ax.set_ylabel(label if seen.all() else f"{label} ({np.sum(~seen):,} missing)")
    if isinstance(data, CompareResult) and found.tested and found.samples is None:
        seen &= data.record.model.used  # the test left out the others
        if (subject := data.options["subject"]) is not None:
            people = pd.factorize(found.population.meta[subject])[0]
        if data.record.model.kind == "mean":
            ax.axhline(0, color=style.GREY, linestyle=":", linewidth=1)
    along, series = found, None
    if other := found.other:
        # A number goes along the axis. So does the interaction's own column, as a rule the time.
        along, series = (
            (found, other) if other.labels and not found.labels else (other, found.halves())
        )
    codes = series.values if series else np.zeros(len(weights), int)
    count = len(series.labels) if series else 1
    x, width = along.values.astype(float), 0.7 / count
    if along.labels:
        # Steps of the golden ratio scatter the points evenly, and alike every time.
        turns = np.arange(len(x)) if people is None else people
        jitter = ((0.5 + 0.618034 * turns) % 1 - 0.5) * (found.samples is None)
        x += width * (codes - (count - 1) / 2 + 0.62 * jitter)
    if people is not None:
        _join_visits(ax, x[seen], weights[seen], people[seen], along.values[seen])
    dots: dict[str, Any] = {"s": np.clip(2400 / max(seen.sum(), 1), 7, 34), "alpha": 0.8, "lw": 0}
    entries: list[tuple[Artist, str]] = []
    for code in range(count):
        own, look = seen & (codes == code), style.group_style(code)
        ink = look["color"] if series else style.INK
        if along.labels:
            places = np.arange(len(along.labels)) + width * (code - (count - 1) / 2)
            strips = [own & (along.values == k) for k in range(len(along.labels))]
            for k, strip in enumerate(strips):
                drawn = ax.scatter(
                    x[strip], weights[strip], **look if series else style.group_style(k), **dots
                )
            means = [weights[strip].mean() if strip.any() else np.nan for strip in strips]
            ax.hlines(
                means, places - 0.45 * width, places + 0.45 * width, style.INK, lw=1.8, zorder=4
            )
            if series:
                ax.plot(places, means, color=ink, linewidth=2, zorder=3)
        else:
            drawn = ax.scatter(x[own], weights[own], **look, **dots)
            if len(np.unique(x[own])) > 1:
                ax.plot(
                    *np.polynomial.Polynomial.fit(x[own], weights[own], 1).linspace(2), color=ink
                )
        entries += [(drawn, style.name(series.labels[code], 22))] if series else []
    _label_axis(ax, along, seen)
    if entries:
        columns, (low, high) = min(count, 2), ax.get_ylim()
        ax.set_ylim(low, high + 0.1 * (high - low) * -(-count // columns))
        tight = {"borderaxespad": 0, "columnspacing": 0.8, "handletextpad": 0.1}
        style.legend(ax, entries, loc="upper left", ncols=columns, **tight)


def _join_visits(ax: Axes, x: Array, y: Array, people: Array, levels: Array) -> None:
    """Join each subject's networks, where they lie at different places on the axis."""
    order = np.lexsort((levels, people))
    steps = (np.diff(people[order]) == 0) & (np.diff(levels[order]) > 0)
    points = np.c_[x, y][order]
    lines = list(np.stack([points[:-1], points[1:]], axis=1)[steps])
    ax.add_collection(LineCollection(lines, colors=style.FAINT, linewidths=0.4, zorder=0))


def _label_axis(ax: Axes, along: Labelled, seen: Array) -> None:
    if not along.labels:
        ax.set_xlabel(style.name(along.by, 44))
        return
    count = len(along.labels)
    sizes = (
        np.bincount(along.values[seen], minlength=count) if along.samples is None else along.samples
    )
    room = 0.92 * ax.bbox.width / ax.figure.dpi / (count + 0.2)  # inches under each strip
    names = [str(label) for label in along.labels]
    # Slightly smaller type is better than a word with its middle cut out.
    widest = text_width([word for name in names for word in re.split(_BREAK, name)], 1)
    size = next((s for s in _TYPE_SIZES if s * widest <= room), _TYPE_SIZES[0])
    letters = letters_in(names, room, size)
    turned = text_width(["n = 000", *(style.shorten(name, 7) for name in names)]) > room
    ticks = [
        f"{style.name(name, 12)} ({n:,})" if turned else f"{_in_lines(name, letters)}\nn = {n:,}"
        for name, n in zip(names, sizes, strict=True)
    ]
    ax.set_xticks(range(count), ticks, rotation=90 * turned)
    if size < _TYPE_SIZES[0]:
        ax.tick_params(axis="x", labelsize=size)
    ax.set_xlim(-0.6, count - 0.4)
    if max(len(str(label)) for label in along.labels) < 4:  # "A" or "1" does not say enough
        ax.set_xlabel(style.name(along.by))


def _in_lines(label: str, letters: int) -> str:
    """Fit a label in two lines, broken where it has a space or an underscore."""
    words = re.split(_BREAK, label)
    if len(label) <= letters or len(words) == 1:
        return style.name(label, letters)
    splits = [("".join(words[:k]), "".join(words[k:])) for k in range(1, len(words))]
    lines = min(splits, key=lambda halves: max(map(len, halves)))
    return "\n".join(style.name(line, letters) for line in lines)
