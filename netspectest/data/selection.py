"""Choose some of a population's nodes or edges, from any of the ways to name them."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, and_, counted, listing, quote
from netspectest._core.rows import is_sparse, take_nodes
from netspectest._core.tables import node_index, node_order
from netspectest.data import provenance as kinds
from netspectest.data.edge_index import EdgeIndex

if TYPE_CHECKING:
    from netspectest.data.population import Population

_SYSTEM_COLUMNS = ("system", "network", "community")
_MOST_NAMED = 6  # in the description of a set of nodes


@dataclass(frozen=True)
class _NodeSet:
    """Some nodes, as a mask over all, with the names of nodes and systems that chose them."""

    mask: Array
    names: tuple[str, ...] = ()

    @property
    def description(self) -> str:
        """The set in a few words, such as 'PCC', 'visual (12 nodes)' or '2 nodes (Fz and Cz)'."""
        size = int(self.mask.sum())
        if not 0 < len(self.names) <= _MOST_NAMED:
            return counted(size, "node")
        if len(self.names) > 1:  # in brackets, so that 'between A and B and C' has one reading
            return f"{counted(size, 'node')} ({and_(self.names)})"
        return self.names[0] if size == 1 else f"{self.names[0]} ({counted(size, 'node')})"


def select(population: Population, nodes: Any, between: Any, edges: Any) -> Population:
    """Do `Population.select`."""
    if sum(choice is not None for choice in (nodes, between, edges)) != 1:
        raise InputError(
            "Give one of nodes, between and edges, as in pop.select(['PCC', 'mPFC']). To "
            "combine them, select twice."
        )
    if nodes is not None:
        return _on_nodes(population, _choose_nodes(nodes, population.nodes))
    if between is not None:
        return _on_edges(
            population, *_edges_between(between, population.nodes, population.edge_index)
        )
    transposed = any(
        isinstance(step, kinds.Directed) and step.sources == "columns" for step in population.steps
    )
    return _on_edges(
        population, _choose_edges(edges, population.nodes.index, population.edge_index, transposed)
    )


def _on_nodes(population: Population, chosen: _NodeSet) -> Population:
    if chosen.mask.all():
        return population._with()
    if chosen.mask.sum() < 2:
        raise InputError(
            "A network needs at least two nodes. For the edges of one node, use "
            f"pop.select(between=({quote(population.nodes.index[chosen.mask][0])}, None))."
        )
    if population._is_sparse:
        kept = np.flatnonzero(chosen.mask)
        values = take_nodes(population._values, kept, population.n_nodes)
        part = population._with(values, None, population.nodes.iloc[kept], EdgeIndex(len(kept)))
    else:
        first, second = population.edge_index.ends
        part = _restricted(population, chosen.mask[first] & chosen.mask[second])
    # Where edges had been chosen, a node may lose all of its own, and so go too.
    names = chosen.names if part.n_nodes == chosen.mask.sum() else ()
    note = f"Selected {part.n_nodes:,} of {population.n_nodes:,} nodes."
    step = kinds.SelectedNodes(note, kept=part.n_nodes, total=population.n_nodes, names=names)
    return part._after(step)


def _on_edges(population: Population, keep: Array, between: tuple[str, ...] = ()) -> Population:
    if keep.all():
        return population._with()
    part = _restricted(population, keep)
    kept, total = len(part.edge_index), len(keep)
    sets = f": those between {between[0]} and {between[1]}" if between else ""
    note = f"Selected {kept:,} of {total:,} edges{sets}."
    step = kinds.SelectedEdges(note, kept=kept, total=total, n_nodes=part.n_nodes, between=between)
    return part._after(step)


def _restricted(population: Population, keep: Array) -> Population:
    """Return the edges that a mask marks, on only the nodes that they touch."""
    chosen = population.edge_index.subset(keep)
    nodes = np.union1d(*chosen.ends)
    if len(nodes) < 2:
        raise InputError("The selection holds no edge between two nodes. Select more widely.")
    index, _ = chosen.on_nodes(nodes)  # rising nodes leave the edges in their order
    columns = np.flatnonzero(keep)
    values = (
        population._values[:, columns]
        if population._is_sparse
        else population._values.take(columns, axis=1)
    )
    return population._with(values, None, population.nodes.iloc[nodes], index)


def _choose_nodes(which: Any, nodes: pd.DataFrame) -> _NodeSet:
    """Return the nodes that a mask marks, or that one or more names of nodes or systems give."""
    if not pd.api.types.is_list_like(which) or (isinstance(which, tuple) and _has(nodes, which)):
        which = [which]
    labels = list(which.index if isinstance(which, pd.DataFrame) else which)
    if _is_mask(labels, len(nodes)):
        mask = _node_mask(which if isinstance(which, pd.Series) else labels, nodes.index)
        chosen = _NodeSet(mask, tuple(map(_name, nodes.index[mask])))
    else:
        masks = {_name(label): _labelled(label, nodes) for label in labels}
        chosen = _NodeSet(np.any(list(masks.values()), axis=0), tuple(masks))
    if not chosen.mask.any():
        raise InputError("The selection holds no node. Check the names, or the mask.")
    return chosen


def _edges_between(
    between: Any, nodes: pd.DataFrame, index: EdgeIndex
) -> tuple[Array, tuple[str, str]]:
    """Return a mask of the edges that join two sets, in either direction, and each set in words."""
    if not isinstance(between, tuple | list) or len(between) != 2:
        raise InputError(
            "between takes two sets of nodes, as in between=('visual', ['PCC', 'mPFC']). For a "
            "seed against all other nodes, write between=('PCC', None)."
        )
    left = _choose_nodes(between[0], nodes)
    if between[1] is None:
        right, words = ~left.mask, "all other nodes"
    else:
        other = _choose_nodes(between[1], nodes)
        right, words = other.mask, other.description
    first, second = index.ends
    keep = (left.mask[first] & right[second]) | (right[first] & left.mask[second])
    return keep, (left.description, words)


def _choose_edges(which: Any, names: pd.Index, index: EdgeIndex, transposed: bool) -> Array:
    """Return a mask of the edges that a matrix or a vector marks, or that pairs of names give.

    `transposed` is whether the networks came with their sources in the columns.
    """
    if isinstance(which, pd.DataFrame) and {"node1", "node2"} <= set(which.columns):
        return _pairs(list(zip(which["node1"], which["node2"], strict=True)), names, index)
    if is_sparse(which):
        which = which.toarray()
    if not pd.api.types.is_list_like(which):
        raise InputError(f"edges must be a mask or a list of pairs of nodes, not {which!r}.")
    entries = which if isinstance(which, np.ndarray | pd.DataFrame) else list(which)
    cells = np.asarray(entries, dtype=object if isinstance(entries, list) else None)
    if cells.shape == (len(names), len(names)) and pd.Series(cells.ravel()).isin([0, 1]).all():
        matrix = cells.astype(bool)
        if isinstance(which, pd.DataFrame):
            rows, columns = (_aligned(axis, names) for axis in which.axes)
            matrix = matrix[np.ix_(rows, columns)]
        return _matrix_mask(matrix, index, transposed)
    is_vector = cells.ndim == 1 and _is_mask(list(cells), len(index))
    if is_vector and len(cells) == len(index):
        return cells.astype(bool)
    if is_vector or (cells.ndim > 1 and cells.shape[1] != 2):
        raise InputError(
            f"edges has shape {cells.shape}. Give a {len(names)} x {len(names)} matrix of True and "
            f"False, one True or False for each of the {len(index):,} edges, or pairs of nodes."
        )
    return _pairs(list(cells), names, index)


def _name(label: Hashable) -> str:
    return label if isinstance(label, str) else f"node {label}"


def _has(nodes: pd.DataFrame, label: Any) -> bool:
    return pd.api.types.is_hashable(label) and label in nodes.index


def _is_mask(entries: list[Any], size: int) -> bool:
    """Tell True and False, or else a 0 or 1 for each of `size` things, from a list of names."""
    zero_or_one = (isinstance(entry, Real) and entry in (0, 1) for entry in entries)
    if len(entries) == size > 2 and all(zero_or_one):  # numbered nodes would not repeat so
        return True
    flags = [isinstance(entry, bool | np.bool_) for entry in entries]
    if any(flags) and not all(flags):
        raise InputError("The mask has missing values. Settle them with .fillna(False).")
    return any(flags)


def _aligned(labels: pd.Index, names: pd.Index) -> Array:
    """Return where each node is along a mask's axis: by name, unless the axis only counts."""
    if labels.equals(pd.RangeIndex(len(names))) and not labels.isin(names).all():
        return np.arange(len(names))
    if labels.has_duplicates:
        raise InputError(f"The mask lists {listing(labels[labels.duplicated()])} more than once.")
    if (unknown := labels[~labels.isin(names)]).size:
        raise InputError(
            f"The mask is labelled {listing(unknown, 3)}, which are not among the nodes. Label it "
            "by the nodes' names, or pass its .to_numpy() to match by order."
        )
    return np.asarray(node_order(labels, names, "the mask", "the networks"))


def _node_mask(mask: Any, names: pd.Index) -> Array:
    if len(mask) != len(names):
        raise InputError(
            f"The mask has {len(mask):,} entries for {len(names):,} nodes. Give one True or False "
            "per node. To select networks, use pop[mask]."
        )
    flags = np.asarray(mask, dtype=bool)
    return flags[_aligned(mask.index, names)] if isinstance(mask, pd.Series) else flags


def _labelled(label: Any, nodes: pd.DataFrame) -> Array:
    """Return a mask of the node with this name, or else of the system's nodes."""
    if not pd.api.types.is_hashable(label) or label is None:
        raise InputError(
            f"Nodes are chosen by names or by a flat mask, not by a {type(label).__name__}. For a "
            "matrix or pairs, use edges=."
        )
    columns = [name for name in nodes if str(name).lower() in _SYSTEM_COLUMNS]
    systems = nodes["system" if "system" in nodes else columns[0]] if columns else None
    in_system = np.zeros(len(nodes), bool) if systems is None else systems.isin([label]).to_numpy()
    if _has(nodes, label):
        named = np.arange(len(nodes)) == nodes.index.get_loc(label)
        if isinstance(label, str) and (in_system & ~named).any():
            raise InputError(
                f"{label!r} is both a node and a system. Say which with a mask, such as "
                f"pop.nodes.index == {label!r}."
            )
        return np.asarray(named)
    if in_system.any():
        return in_system
    known = [] if systems is None else list(systems.dropna().unique())
    has = f"The systems are {listing(known, 12)}." if known else "pop.nodes has no column 'system'."
    raise InputError(
        f"No node or system is called {quote(label)}{_suggestion(label, [*known, *nodes.index])}. "
        f"The nodes are {listing(nodes.index, 4)}. {has}"
    )


def _suggestion(label: Any, known: list[Any]) -> str:
    by_text = {str(name).casefold(): name for name in known}
    close = get_close_matches(str(label).casefold(), by_text, 1)
    return f" (the nearest is {quote(by_text[close[0]])})" if close else ""


def _matrix_mask(matrix: Array, index: EdgeIndex, transposed: bool) -> Array:
    if transposed and not np.array_equal(matrix, matrix.T):
        raise InputError(
            "These networks came with their sources in the columns, and are now held with them in "
            "the rows, so a mask could be meant either way. Give (source, target) pairs instead."
        )
    return index.to_edges(matrix if index.directed else matrix | matrix.T)


def _pairs(pairs: list[Any], names: pd.Index, index: EdgeIndex) -> Array:
    for pair in pairs:
        if not pd.api.types.is_list_like(pair) or len(pair) != 2:
            raise InputError(
                f"edges holds {quote(pair)}, which is not a pair of nodes. Write a list of pairs, "
                "even for one edge, as in edges=[('PCC', 'mPFC')]."
            )
    ends = node_index([node for pair in pairs for node in pair])
    positions = names.get_indexer(ends)
    if (unknown := ends[positions < 0].unique()).size:
        raise InputError(
            f"No node is called {listing(unknown)}{_suggestion(unknown[0], list(names))}. The "
            f"nodes are {listing(names, 4)}."
        )
    columns = index.positions(positions[::2], positions[1::2])
    if (columns < 0).any():
        first, second = map(quote, pairs[int(np.argmin(columns))])
        edge = f"from {first} to {second}" if index.directed else f"between {first} and {second}"
        raise InputError(f"These networks have no edge {edge}. Take that pair out of the list.")
    return np.isin(np.arange(len(index)), columns)
