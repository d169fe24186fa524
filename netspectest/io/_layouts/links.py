"""From lists of edges, each with its own nodes, to rows of edges on the nodes of them all."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.coerce import coerce_networks
from netspectest._core.edges import Array, edge_count, edge_index, ends_of
from netspectest._core.errors import InputError, listing, quote
from netspectest._core.memory import require_memory
from netspectest._core.remedies import Option
from netspectest._core.rows import stack_rows
from netspectest._core.tables import node_index
from netspectest.data.edge_index import EdgeIndex
from netspectest.io._layouts.absent import (
    TO_MISSING,
    chosen_edges,
    may_be_choice,
    unlisted_are_missing,
)
from netspectest.io._layouts.bundle import Links, every_cell, infinite_edge, note_symmetrized
from netspectest.io._limits import MAX_NODE_NUMBER, check_nodes
from netspectest.io._matching.codes import numbers_in
from netspectest.io._names import natural_key, spelling
from netspectest.io._reading import Reading, shorten
from netspectest.io._tables.nodes import node_codes
from netspectest.io._tables.numbers import as_names

Placed = tuple[Links, Array, Array]  # a list, with the position of each source and target

_DENSE_EDGES = 50_000_000  # above this many in all, the networks are kept sparse


def link_edges(
    networks: Sequence[Links], given: pd.DataFrame | None, reading: Reading
) -> tuple[Any, EdgeIndex, pd.Index]:
    """Return networks x edges, their index, and the nodes: those `given`, or all that appear."""
    if reading.directed == "columns":
        raise InputError(
            f"{networks[0].where} lists each edge from its source to its target, so use "
            + Option("directed", True)
            + ". If a table has the target first, name the source and then the target with "
            + Option("node_columns")
            + "."
        )
    own = [_own_nodes(network) for network in networks]
    first = {name: network for network, found in zip(networks, own, strict=True) for name in found}
    spelled, where = list(first), [network.where for network in first.values()]
    names = as_names(spelled)
    if given is None:
        wanted = _all_nodes(names, where, networks[0].declared is not None, reading)
    else:
        wanted = given.index
    check_nodes(len(wanted), "the edge lists")
    if len(wanted) < 2:
        raise InputError(f"{networks[0].where} lists no edge between two nodes. Check the file.")
    place = _places(names, wanted, None if given is None else node_codes(given), where, reading)
    lookup = dict(zip(spelled, place.tolist(), strict=True))

    def with_ends(network: Links) -> Placed:
        position = np.array([lookup.get(name, -1) for name in network.names], np.int64)
        return network, position[network.source], position[network.target]

    placed = map(with_ends, networks)
    index = every_cell(len(wanted)) if reading.directed else EdgeIndex(len(wanted))
    shape = (len(networks), len(index))
    # Lists that give most of their edges take less room dense, however many they are.
    entries = shape[0] * shape[1]
    filled = 4 * sum(len(network.weight) for network in networks) > entries
    if entries > _DENSE_EDGES and not (filled or index.directed or reading.absent == "missing"):
        values = stack_rows([_row(*parts, wanted, reading) for parts in placed])
        columns = _same_pairs(map(with_ends, networks), len(wanted))
        if columns is not None and may_be_choice(values.data, len(networks), reading):
            low, high = ends_of(columns, len(wanted))
            chosen = EdgeIndex(len(wanted), False, low * len(wanted) + high)
            return values[:, columns].toarray(), chosen, wanted
        missing = np.zeros(len(networks), bool)
    else:
        require_memory(9 * entries, f"Holding {shape[0]:,} networks", "Use fewer nodes.")
        values, listed = np.zeros(shape), np.zeros(shape, bool)
        fill = _fill_directed if index.directed else _fill
        for row, flags, parts in zip(values, listed, placed, strict=True):
            fill(row, flags, parts, wanted, reading)
        keep = chosen_edges(values, listed, index, reading)
        missing = unlisted_are_missing(values, listed, networks, reading)
        if keep is not None:
            return values[:, keep], index.subset(keep), wanted
    for k in np.flatnonzero(~missing).tolist():
        if len(own[k]) < len(wanted):
            lacking = wanted.delete([lookup[name] for name in own[k]])
            _note_absent(networks[k], lacking, len(own[k]), reading)
    if not missing.any():
        reading.note("An edge that a list does not give has a weight of 0.")
    return values, index, wanted


def _same_pairs(placed: Iterable[Placed], size: int) -> Array | None:
    """Return the columns of the triangle that the lists give, if they all give the same."""
    first = None
    for _, source, target in placed:
        low, high = np.sort([source, target], axis=0)[:, source != target]
        own = np.unique(edge_index(low, high, size))
        if first is not None and not np.array_equal(own, first):
            return None
        first = own
    return first


def _own_nodes(network: Links) -> Any:
    used = np.full(len(network.names), network.declared is not None)
    used[network.source] = used[network.target] = True
    return network.names[used]


def _all_nodes(names: list[Any], where: list[str], ordered: bool, reading: Reading) -> pd.Index:
    for name, place in zip(map(str, names), where, strict=True):
        if name.isdecimal() and float(name) > MAX_NODE_NUMBER:
            raise InputError(
                f"{place} names node {shorten(name)}, past the limit of {MAX_NODE_NUMBER:,}. "
                "Correct it, or list the nodes with " + Option("nodes") + "."
            )
    if not names or isinstance(names[0], str):
        check_nodes(len(names), "the edge lists")
        seen: dict[str, str] = {}
        for name, place in zip(names, where, strict=True):
            if (twin := seen.setdefault(spelling(name), name)) != name:
                raise InputError(
                    f"The nodes {twin!r} and {name!r} ({place}) are spelled almost alike. Correct "
                    "one, or list the nodes with " + Option("nodes") + " if they really are two."
                )
        return node_index(names if ordered else sorted(names, key=natural_key))
    numbers = sorted(set(names))
    if numbers[-1] - numbers[0] >= len(numbers):
        reading.note(
            f"The nodes are the {len(numbers):,} numbers from {numbers[0]} to {numbers[-1]} that "
            "some edge names. To keep nodes that have no edge, list all with "
            + Option("nodes")
            + "."
        )
    return node_index(numbers)


def _places(
    names: list[Any], wanted: pd.Index, codes: pd.Index | None, where: list[str], reading: Reading
) -> Array:
    """Return the position in `wanted` of each name, or of each number if it lists no numbers."""
    place: Array = wanted.map(str).get_indexer(pd.Index(list(map(str, names)), dtype=object))
    numbered = names and (place < 0).all() and str(names[0]).lstrip("-").isdigit()
    if numbered and (numbers := numbers_in(pd.Index(names))) is not None:
        names = numbers.tolist()
        if codes is not None and (coded := codes.get_indexer(pd.Index(names))).min() >= 0:
            reading.note("Matched the nodes' numbers to the codes in the table of nodes.")
            return coded
        low, high = min(names), max(names)
        starts = [start for start in (0, 1) if start <= low and high < len(wanted) + start]
        if len(starts) > 1:
            raise InputError(
                f"The edge lists number their nodes from {low} to {high}, so they could count "
                "the table of nodes from 0 or from 1. Give it a column 'code' with those numbers."
            )
        if starts:
            reading.note(
                f"Took the nodes' numbers as positions in the table of nodes, from {starts[0]}."
            )
            return np.array([name - starts[0] for name in names])
    if (unknown := np.flatnonzero(place < 0)).size:
        raise InputError(
            f"{where[unknown[0]]} has nodes that the table of nodes does not list: "
            f"{listing(names[k] for k in unknown)}. Add them, or correct their names."
        )
    return place


def _fill(row: Array, listed: Array, placed: Placed, names: pd.Index, reading: Reading) -> None:
    """Write one network into its row of edges, and flag the edges that it lists."""
    network, source, target = placed
    apart = source != target
    low, high = np.minimum(source, target)[apart], np.maximum(source, target)[apart]
    pair, weight = edge_index(low, high, len(names)), network.weight[apart]
    listed[pair], row[pair] = True, weight
    # That is all, unless an edge has two different weights, or a rule applies to its directions.
    agree = np.array_equal(row[pair], weight, equal_nan=True) and not np.isinf(weight).any()
    ways = len(pair) / max(int(np.count_nonzero(listed)), 1)
    if not agree or (ways != 1 and (reading.symmetrize or ways != 2)):
        row[:] = _row(network, source, target, names, reading).toarray()


def _fill_directed(row: Array, listed: Array, placed: Placed, names: pd.Index, _: Reading) -> None:
    """Do as `_fill` does, for a row that has every cell of the matrix."""
    network, source, target = placed
    cell, weight = source * len(names) + target, network.weight
    listed[cell], row[cell] = True, weight
    _refuse_twice(network, row[cell], weight, source, target, names)
    if (infinite := np.isinf(weight) & (source != target)).any():
        k = infinite.argmax()
        raise infinite_edge(network.where, names, source[k], target[k])


def _refuse_twice(
    network: Links, kept: Array, weight: Array, source: Array, target: Array, names: pd.Index
) -> None:
    """Refuse an edge whose `weight` is not the one that was `kept` for the same two nodes."""
    if (clash := ~np.isclose(weight, kept, 0, 0, equal_nan=True)).any():
        k = clash.argmax()
        raise InputError(
            f"{network.where} lists the edge {quote(names[source[k]])} - {quote(names[target[k]])} "
            f"twice, with the weights {kept[k]:g} and {weight[k]:g}. Merge them, or tell the "
            "networks apart with a column named subject or session."
        )


def _row(network: Links, source: Array, target: Array, names: pd.Index, reading: Reading) -> Any:
    """Return one network as a sparse row. An edge may be listed either way round, or both."""
    from scipy import sparse

    size, apart = len(names), source != target
    source, target, weight = source[apart], target[apart], network.weight[apart]
    _, first, slot = np.unique(source * size + target, return_index=True, return_inverse=True)
    _refuse_twice(network, weight[first][slot], weight, source, target, names)
    source, target, weight = source[first], target[first], weight[first]
    pair = edge_index(np.minimum(source, target), np.maximum(source, target), size)
    _, slot, listed = np.unique(pair, return_inverse=True, return_counts=True)
    single = listed[slot] == 1
    if reading.symmetrize and not single.all():
        note_symmetrized(reading)
        single[:] = False
    elif single.any() and not single.all():
        reading.note(
            "lists some edges both ways and some one way; all were read as undirected. If they "
            "are directed, use " + Option("directed", True) + " or " + Option("symmetrize") + ".",
            network.where,
        )
    rule = reading.symmetrize if not single.any() else None
    ends = np.concatenate([[source, target], [target[single], source[single]]], axis=1)
    matrix = sparse.coo_array((np.append(weight, weight[single]), tuple(ends)), (size, size))
    return coerce_networks([matrix], [network.where], names, rule, None)[0]


def _note_absent(network: Links, absent: pd.Index, present: int, reading: Reading) -> None:
    """Say which nodes a list never names; warn where that is unlikely to mean 'no edges'."""
    complete = present > 3 and len(network.weight) >= edge_count(present)
    if (complete or network.declared is not None or not present) and not reading.absent:
        reading.caution(
            f"lacks node {listing(absent)}, whose edges were set to 0. If they were not measured, "
            "use " + TO_MISSING + ".",
            network.where,
        )
    else:
        reading.note("names only some of the nodes; the others have no edges.", network.where)
