"""What figures call a comparison's directions and nodes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing
from netspectest._core.taxonomy import display_names
from netspectest.model.description import Predictor
from netspectest.permutation import CompareResult
from netspectest.plot import style
from netspectest.population import Population
from netspectest.text.vocabulary import group_name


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
    model, by = result.record.model, style.shorten(result.by, 24)
    if model.kind == "contrast":
        return Directions(f"effect of {by}", f"positive effect of {by}", f"negative effect of {by}")
    if model.by is None:
        return Directions("mean weight", "above zero", "below zero")
    if model.other:
        return _crossed_directions(model.by, model.other, signed=model.signed)
    if not model.labels:
        return Directions(f"slope on {by}", f"rises with {by}", f"falls with {by}")
    if model.by.versus:
        one, other = (_group_name(by, label) for label in model.by.versus)
        return Directions(f"{one} minus {other}", f"higher in {one}", f"lower in {one}")
    if model.by.reference is None:
        among = f"differs among the {len(model.labels)} groups"
        return Directions("highest minus lowest group", among)
    base = _group_name(by, model.labels[model.by.reference])
    ways = (f"{way} than in {base}" for way in ("higher", "lower"))
    return Directions(f"furthest group minus {base}", *ways)


def _crossed_directions(first: Predictor, second: Predictor, *, signed: bool) -> Directions:
    by, other = (style.shorten(column.name, 16) for column in (first, second))
    effect = f"{by} \N{MULTIPLICATION SIGN} {other} interaction"
    if not signed:
        return Directions(effect, f"effect of {by} depends on {other}")
    if not first.versus or len(second.labels) > 2:
        return Directions(effect, "positive interaction", "negative interaction")
    one, change = _group_name(by, first.versus[0]), f"slope on {other}"
    if second.versus:
        change = "{} minus {}".format(*(_group_name(other, label, 14) for label in second.versus))
    return Directions(effect, f"{change} is higher in {one}", f"{change} is lower in {one}")


def _group_name(by: str, label: Any, most: int = 22) -> str:
    return group_name(by, style.shorten(label, most))


def link(population: Population) -> str:
    """Return what stands between the names of an edge's two nodes."""
    return " → " if population.directed else " \N{EN DASH} "


def described_nodes(data: Population | CompareResult) -> pd.DataFrame:
    """Return the nodes in their own order under their display names, with a result's systems."""
    nodes = (data.population if isinstance(data, CompareResult) else data).nodes
    nodes = nodes.set_axis(pd.Index(display_names(nodes)))
    if isinstance(data, CompareResult) and data.record.where:
        systems = data.record.where.systems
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


def system_colors(nodes: pd.DataFrame, weights: Array) -> tuple[Array, list[tuple[str, str]]]:
    """Return each node's colour, and the key. Of too many systems, the weightiest get colours."""
    _, codes, systems = by_system(nodes)
    if not systems:
        return np.full(len(codes), style.INK), []
    heaviest = np.argsort(-np.bincount(codes, weights), kind="stable")
    chosen = np.sort(heaviest[: len(style.GROUP_COLORS)])
    palette = np.full(len(systems), "#aaaaaa")
    palette[chosen] = style.GROUP_COLORS[: len(chosen)]
    key = [(style.shorten(systems[k], 26), palette[k]) for k in chosen]
    if len(chosen) < len(systems):
        key.append(("others", "#aaaaaa"))
    return palette[codes], key
