"""From the bundles of all files to one array of edges, on one order of nodes."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.coerce import varies
from netspectest._core.errors import InputError, counted
from netspectest._core.remedies import Option
from netspectest._core.rows import is_sparse, reorder_nodes, stack_rows
from netspectest.data.edge_index import EdgeIndex
from netspectest.data.in_memory import direction_step
from netspectest.data.provenance import SelectedEdges
from netspectest.io._layouts.absent import TO_MISSING, TO_ZERO
from netspectest.io._layouts.bundle import Bundle
from netspectest.io._layouts.links import link_edges
from netspectest.io._matching.codes import without_background
from netspectest.io._matching.nodes import align_nodes
from netspectest.io._reading import Reading
from netspectest.io._tables.nodes import Nodes
from netspectest.population import Population


def assemble(
    bundles: list[Bundle], nodes: Nodes, reading: Reading
) -> tuple[Any, EdgeIndex, pd.DataFrame]:
    """Return networks x edges, the index of those edges, and the table of nodes."""
    if any(bundle.edges is None for bundle in bundles):
        bundles = [_from_lists(bundles, nodes, reading)]
    try:
        table, orders = align_nodes(
            [bundle.names for bundle in bundles],
            [bundle.index.n_nodes for bundle in bundles],
            [bundle.where for bundle in bundles],
            nodes,
            reading,
        )
    except InputError as error:
        if reading.layers:
            error.args = (error.args[0] + " Layers whose nodes differ have to be read apart.",)
        raise
    if (own := bundles[0].nodes) is not None:
        own = own if orders[0] is None else own.iloc[orders[0]]
        own = own.set_axis(table.index).drop(columns=table.columns, errors="ignore")
        table = pd.concat([table, own], axis=1) if len(table.columns) else own
    bundles = _undirected_by_sign(list(map(_in_order, bundles, orders)))
    return *_stacked(bundles, reading), table


def _from_lists(bundles: list[Bundle], nodes: Nodes, reading: Reading) -> Bundle:
    first = next(bundle for bundle in bundles if bundle.edges is None)
    if other := next((bundle for bundle in bundles if bundle.edges is not None), None):
        raise InputError(
            f"{first.where} looks like an edge list, but {other.where} does not. Check both, "
            "select one kind with a glob, or say what all are with " + Option("layout") + "."
        )
    links = [network for bundle in bundles for network in bundle.links]
    given = without_background(nodes[0]) if nodes[0] is not None and nodes[1] else None
    values, index, names = link_edges(links, given, reading)
    own = links[0].declared
    own = None if own is None else own.reindex(names.map(str)).set_axis(names)
    return replace(first, edges=values, own_index=index, names=names, nodes=own)


def _in_order(bundle: Bundle, order: Any) -> Bundle:
    if order is None:
        return bundle
    if bundle.index.is_triangle:
        return replace(bundle, edges=reorder_nodes(bundle.edges, order))
    index, columns = bundle.index.on_nodes(order)
    return replace(bundle, edges=bundle.edges[:, columns], own_index=index)


def _undirected_by_sign(bundles: list[Bundle]) -> list[Bundle]:
    """Give each pair of a signed measure one value: that of the direction which is listed first.

    A file whose channels are in another order lists some pairs the other way round.
    """
    if all(bundle.both_ways is None for bundle in bundles):
        return bundles
    size = bundles[0].index.n_nodes
    kept, undirected = np.zeros((size, size), bool), []
    for bundle in bundles:
        if bundle.both_ways is not None:
            source, target = bundle.index.ends
            kept[source, target] = ~kept[target, source]
            values = np.where(kept[source, target], bundle.edges, bundle.both_ways - bundle.edges)
            cells = np.minimum(source, target) * size + np.maximum(source, target)
            index = EdgeIndex(size, False, np.sort(cells)).simplified()
            bundle = replace(bundle, edges=values[:, cells.argsort()], own_index=index)
        undirected.append(bundle)
    return undirected


def _stacked(bundles: list[Bundle], reading: Reading) -> tuple[Any, EdgeIndex]:
    """Stack the bundles on every edge that any has. In one that lacks it, an edge is missing."""
    index = bundles[0].index
    others = [bundle for bundle in bundles if not bundle.index.equals(index)]
    # With `absent`, the edges that no file gives are missing too, and no choice is assumed.
    whole = reading.absent is not None and not index.has_all_pairs and bundles[0].about is None
    if not (others or whole):
        return stack_rows([bundle.edges for bundle in bundles]), index
    if odd := next((bundle for bundle in others if bundle.index.directed != index.directed), None):
        raise InputError(
            f"Of {bundles[0].where} and {odd.where}, only one is directed. Read them apart."
        )
    size = index.n_nodes
    anywhere = np.zeros((size, size), bool)
    anywhere[EdgeIndex(size, index.directed).ends] = whole
    for bundle in (bundles[0], *others):
        anywhere[bundle.index.ends] = True
    index = EdgeIndex(size, index.directed, np.flatnonzero(anywhere)).simplified()
    blocks = []
    for bundle in bundles:
        own = bundle.edges.toarray() if is_sparse(bundle.edges) else bundle.edges
        blocks.append(np.full((len(own), len(index)), np.nan, own.dtype))
        blocks[-1][:, index.positions(*bundle.index.ends)] = own
    return stack_rows(blocks), index


def settle_edges(population: Population, reading: Reading, *, listed: bool) -> Population:
    """Drop the self-connections that do not vary, and record any direction and choice of edges.

    `listed` is whether the files name each edge's source, as edge lists and saved populations do.
    """
    index = population.edge_index
    if index.is_triangle:
        return population
    values, nodes = population._edges(), population.nodes
    if index.n_self_connections:
        keep = index.ends[0] != index.ends[1]
        keep[~keep] = varies(values[:, ~keep])
        values, index = values[:, keep], index.subset(keep)
        values[np.isinf(values)] = np.nan  # the readers let only a diagonal be infinite
    if index.directed:
        sources = "columns" if reading.directed == "columns" else "rows"
        reading.note(direction_step(None if listed else sources, index))
        _doubt_direction(values, index, reading)
    if not index.has_all_pairs:
        joined = np.unique(np.concatenate(index.ends))
        index, nodes = index.on_nodes(joined)[0], nodes.iloc[joined]
        reading.note(_choice(index, population.n_nodes, TO_ZERO if listed else TO_MISSING))
    return population._with(values, nodes=nodes, index=index)


def _choice(index: EdgeIndex, n_before: int, whole: Option) -> SelectedEdges:
    loops = index.n_self_connections
    total = len(EdgeIndex(n_before, index.directed)) + loops
    note = f"The files list {len(index):,} of the {total:,} edges, and no other is in the networks."
    if unused := n_before - index.n_nodes:
        note += f" That leaves out {counted(unused, 'node')}."
    note += " For whole networks, use " + whole + "."
    return SelectedEdges(note, kept=len(index), total=total, n_nodes=index.n_nodes, listed=True)


def _doubt_direction(values: Any, index: EdgeIndex, reading: Reading) -> None:
    """Warn of networks that were read as directed, but are symmetric or one triangle."""
    source, target = index.ends
    reverse = index.positions(target, source)
    if (reverse >= 0).all() and all(
        np.allclose(row, row[reverse], 1e-4, 0, equal_nan=True) for row in values
    ):
        reading.caution(
            "Every network is symmetric, so reading it as directed tests each edge twice. Leave "
            "out " + Option("directed") + "."
        )
        return
    used = np.nan_to_num(values).any(axis=0)
    one_way = not (used & (source < target)).any() or not (used & (source > target)).any()
    if one_way and 2 * np.count_nonzero(used) >= index.n_nodes * (index.n_nodes - 1) > 6:
        reading.caution(
            "Every network fills just one triangle, as undirected ones are often saved. If they "
            "are undirected, leave out " + Option("directed") + "."
        )
