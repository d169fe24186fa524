"""From a population or a comparison to the networks, columns and directions that a figure shows."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing, quote, warn
from netspectest._core.remedies import LeaveOut
from netspectest._core.tables import column_of, factorize
from netspectest._core.taxonomy import display_names
from netspectest._groups import drop_missing
from netspectest.model.terms import numbers
from netspectest.permutation import CompareResult
from netspectest.plot import _style as style
from netspectest.population import Population

MOST_GROUPS = 12
_EARLIER = re.compile(r"(?<![a-z])(pre|before|baseline)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Labelled:
    """Networks, each with a group or a number."""

    population: Population
    by: Hashable
    values: Array  # each network's position in `labels`, or its number
    labels: list[Any]  # empty for a continuous column
    tested: bool = False  # whether this is what a comparison tested
    other: "Labelled | None" = None  # the second column of an interaction
    samples: Array | None = None  # each group's samples, where it has one network made of them

    @property
    def sizes(self) -> Array:
        """The networks, or the samples, in each group."""
        if self.samples is not None:
            return self.samples
        return np.bincount(self.values) if self.labels else np.array([len(self.values)])

    def halves(self) -> "Labelled":
        """Return a number as two groups, cut at its median, for figures that need groups."""
        if self.labels:
            return self
        cut = np.median(self.values)
        if cut == self.values.max():
            cut = self.values[self.values < cut].max(initial=self.values.min())
        names = [f"{style.shorten(self.by, 16)} {sign} {cut:.4g}" for sign in "≤>"]
        above = (self.values > cut).astype(int)
        return replace(self, values=above, labels=names[: above.max() + 1])

    def cells(self) -> "Labelled":
        """Return the combinations of an interaction's two columns as groups, if there are few."""
        other = self.other
        if other is None or not 0 < len(self.labels) * len(other.labels) <= MOST_GROUPS:
            return self
        names = [f"{first}, {second}" for first in self.labels for second in other.labels]
        values = self.values * len(other.labels) + other.values
        used, values = np.unique(values, return_inverse=True)
        return replace(self, values=values, labels=[names[k] for k in used], other=None)


def labelled(data: Population | CompareResult, by: Hashable | None, continuous: bool) -> Labelled:
    """Return what to draw. Numbers with too many values to be groups are continuous."""
    if isinstance(data, CompareResult):
        if by is None or by == data.by:
            return replace(_tested(data), tested=True)
        population = data.population
    elif isinstance(data, Population):
        population, messages = drop_missing(data)
        for message in messages:
            warn(message)
    else:
        raise InputError(
            f"This figure draws a Population or the result of compare(), not a "
            f"{type(data).__name__}."
        )
    if by is None and "group" not in population.meta:
        return _together(population)
    return _column(population, "group" if by is None else by, continuous or None)


def _together(population: Population) -> Labelled:
    return Labelled(population, "", np.zeros(len(population), int), ["all networks"])


def _column(population: Population, by: Hashable, continuous: bool | None) -> Labelled:
    """Read a column as numbers or as groups. None leaves that to the count of its values."""
    column = column_of(population.meta, by, "by")
    many = continuous is None and column.nunique() > MOST_GROUPS
    if continuous or (many and pd.api.types.is_numeric_dtype(column)):
        return Labelled(population, by, numbers(population.meta, by), [])
    if many:
        raise InputError(
            f"Column {quote(by)} has {column.nunique():,} values, and a figure can tell "
            f"{MOST_GROUPS} groups apart. Merge some, or leave some out with " + LeaveOut() + "."
        )
    return Labelled(population, by, *factorize(column))


def _tested(result: CompareResult) -> Labelled:
    """Return the networks by what the design tested."""
    design, population = result._design, result.population
    if design.kind == "mean":
        return _together(population)
    if design.kind == "contrast":
        return _contrasted(result)
    found = _column(population, result.by, not design.labels)
    if design.other:
        other = _column(population, design.other.name, not design.other.labels)
        return replace(found, other=_in_time_order(other))
    if not has_subjects(result):
        return replace(found, samples=np.array([result.groups[name] for name in found.labels]))
    return found if design.specification.subject is None else _in_time_order(found)


def _in_time_order(found: Labelled) -> Labelled:
    """Put "pre" before "post", which the alphabet does not. A category keeps its own order."""
    if not found.labels or found.population.meta[found.by].dtype == "category":
        return found
    order = np.argsort([not _EARLIER.search(str(label)) for label in found.labels], kind="stable")
    labels = [found.labels[k] for k in order]
    return replace(found, values=np.argsort(order)[found.values], labels=labels)


def _contrasted(result: CompareResult) -> Labelled:
    """Return the column that a model's tested term names, or else the tested regressor."""
    design, population = result._design, result.population
    # A term is written group, C(group) or group[T.patient].
    named = re.fullmatch(r"(?:C\()?([^:()\[\]]+)\)?(?:\[[^:\]]*\])?", design.name)
    if named and named[1] in design.columns:
        column = population.meta[named[1]]
        numeric = pd.api.types.is_numeric_dtype(column) and column.nunique() > 2
        if column.nunique() <= MOST_GROUPS or numeric:
            return _column(population, named[1], numeric and design.hypothesis.rank == 1)
    if design.hypothesis.rank > 1 or np.ptp(design.values) < 1e-9:
        return _together(population)
    # A subject who was seen once has nothing left of a regressor that varies within subjects.
    values = np.where(design.units.members < 0, 0, design.values[design.units.members])
    return Labelled(population, f"{design.name} (other terms removed)", values, [])


def is_adjusted(result: CompareResult) -> bool:
    """Whether the test removed covariates or strata, which a figure of raw weights does not."""
    return bool(result._design.adjusted_for) or result.options["strata"] is not None


def has_subjects(data: Population | CompareResult) -> bool:
    """Tell networks of subjects from the one network that each group's samples make."""
    return not isinstance(data, CompareResult) or data._function != "compare_correlations"


def require_subjects(data: Population | CompareResult, figure: str) -> None:
    """Refuse a figure with a point per subject where subjects have no networks."""
    if not has_subjects(data):
        raise InputError(
            f"plot.{figure} draws one point for each subject's network, but compare_correlations "
            "has only one network for each group. Draw those with plot.group_networks or "
            "plot.group_means."
        )


@dataclass(frozen=True)
class Directions:
    """What the sign of a comparison's differences means, in a few words."""

    effect: str  # what a difference is
    up: str  # a positive one, or any where they have no sign
    down: str = ""

    def colors(self, differences: Any) -> Array:
        """Return the colour of each difference."""
        if not self.down:
            return np.full(len(differences), style.UNSIGNED)
        return np.where(np.asarray(differences) < 0, style.LOWER, style.HIGHER)

    def key(self, colors: Any) -> list[tuple[str, str]]:
        """Return the colours that occur, each with its meaning."""
        meanings = {style.HIGHER: self.up, style.LOWER: self.down, style.UNSIGNED: self.up}
        return [(color, text) for color, text in meanings.items() if color in set(colors)]


def directions(result: CompareResult) -> Directions:
    """Put the tables' differences into words that are short enough for a key."""
    design, by = result._design, style.shorten(result.by, 24)
    names = [_group_name(by, label) for label in design.labels]
    if design.kind == "mean":
        return Directions("mean weight", "above zero", "below zero")
    if design.kind == "score":
        return Directions(f"slope on {by}", f"rises with {by}", f"falls with {by}")
    if design.kind == "contrast":
        return Directions(f"effect of {by}", f"positive effect of {by}", f"negative effect of {by}")
    if design.other:
        return _crossed_directions(result, names)
    if not design.hypothesis.signed:
        return Directions("highest minus lowest group", f"differs among the {len(names)} groups")
    if len(names) > 2:
        base = names[design.hypothesis.differences[0].argmin()]
        ways = (f"{way} than in {base}" for way in ("higher", "lower"))
        return Directions(f"furthest group minus {base}", *ways)
    one, other = names if first_group(result) == design.labels[0] else names[::-1]
    return Directions(f"{one} minus {other}", f"higher in {one}", f"lower in {one}")


def first_group(result: CompareResult) -> Any:
    """Return the one of two groups from which the other is subtracted."""
    design = result._design
    return design.labels[int(design.hypothesis.raw[design.values == 0, 0].mean() < 0)]


def _crossed_directions(result: CompareResult, names: list[str]) -> Directions:
    design, other = result._design, result._design.other
    assert other is not None
    by, second = (style.shorten(name, 16) for name in (result.by, other.name))
    effect = f"{by} \N{MULTIPLICATION SIGN} {second} interaction"
    if not design.hypothesis.signed:
        return Directions(effect, f"effect of {by} depends on {second}")
    if len(names) != 2 or design.hypothesis.rank > 1:
        return Directions(effect, "positive interaction", "negative interaction")
    # Which group's change comes first in the difference, and which way that change runs.
    given = design.specification.reference
    bases = given if isinstance(given, list | tuple) else (given, None)
    one = names[int(bases[0] is not None and str(bases[0]) == str(design.labels[0]))]
    change = f"slope on {second}"
    if other.labels:
        back = bases[1] is not None and str(bases[1]) == str(other.labels[1])
        start, end = (
            _group_name(second, label, 14) for label in other.labels[:: -1 if back else 1]
        )
        change = f"{end} minus {start}"
    return Directions(effect, f"{change} is higher in {one}", f"{change} is lower in {one}")


def _group_name(by: str, label: Any, most: int = 22) -> str:
    """Put the column's name before a label that means nothing alone, such as 1 or yes."""
    text = style.shorten(label, most)
    bare = not any(map(str.isalpha, text)) or text.lower() in ("true", "false", "yes", "no")
    return f"{by} {text}" if bare else text


def described_nodes(data: Population | CompareResult) -> pd.DataFrame:
    """Return the nodes in their own order under their display names, with a result's systems."""
    nodes = (data.population if isinstance(data, CompareResult) else data).nodes
    nodes = nodes.set_axis(pd.Index(display_names(nodes)))
    if isinstance(data, CompareResult) and data._where:
        systems = data._where.systems
        if systems.source != "column" or "system" not in nodes:
            names = systems.names.sort_values() if systems.source != "modules" else systems.names
            nodes = nodes.assign(system=pd.Categorical(systems.labels, names))
    return nodes


def node_positions(population: Population, names: Any) -> Array:
    """Return the position of each node, given by its name or by its display name."""
    wanted = pd.Index(list(names), dtype=object, tupleize_cols=False)
    positions = population.nodes.index.get_indexer(wanted)
    if (positions < 0).any():
        shown = {name: k for k, name in enumerate(display_names(population.nodes))}
        positions[positions < 0] = [shown.get(name, -1) for name in wanted[positions < 0]]
    if (positions < 0).any():
        raise InputError(
            f"There is no node {listing(wanted[positions < 0].unique())}. The nodes are "
            f"{listing(population.nodes.index)}."
        )
    return np.asarray(positions)


def edge_positions(population: Population, rows: pd.DataFrame) -> Array:
    """Return the positions of the two nodes of each row of a table of edges."""
    return np.column_stack([node_positions(population, rows[end]) for end in ("node1", "node2")])
