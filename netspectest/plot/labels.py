"""What figures call a comparison's directions and nodes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing
from netspectest._core.taxonomy import display_names
from netspectest.permutation import CompareResult
from netspectest.plot import style
from netspectest.population import Population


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


def by_system(nodes: pd.DataFrame) -> tuple[Array, Array, list[Any]]:
    """Return the nodes' order, each node's system code, and the systems as they first appear."""
    if "system" not in nodes or nodes["system"].isna().all():
        return np.arange(len(nodes)), np.zeros(len(nodes), int), []
    codes, found = pd.factorize(nodes["system"], sort=nodes["system"].dtype == "category")
    systems = found.tolist() + ["no system"] * bool((codes < 0).any())
    codes = np.where(codes < 0, len(found), codes)
    return np.argsort(codes, kind="stable"), codes, systems
