"""One order of nodes for every file."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, listing
from netspectest._core.remedies import Option, OptionName
from netspectest._core.tables import node_order
from netspectest.io._matching.codes import fit_labels, numbers_in, rows_by_code
from netspectest.io._reading import Reading
from netspectest.io._tables.nodes import Nodes, node_codes


def _common_names(
    names: Sequence[pd.Index | None], sizes: Sequence[int], where: Sequence[str]
) -> pd.Index | None:
    """Return the nodes that most files have, and refuse the first file that has others."""
    sets = [None if own is None else frozenset(own) for own in names]
    shapes = list(zip(sets, sizes, strict=True))
    usual = shapes.index(Counter(shapes).most_common(1)[0][0])
    wanted, size = names[usual], sizes[usual]
    for own, shape, name in zip(names, shapes, where, strict=True):
        if shape == shapes[usual]:
            continue
        if own is not None and wanted is not None:
            node_order(own, wanted, name, where[usual])
        if shape[1] != size:
            raise InputError(
                f"{name} has {shape[1]} nodes, but {where[usual]} has {size}. Every network needs "
                "the same nodes: correct that file, or select the others with a glob."
            )
        if frozenset(range(size)) not in (shape[0], sets[usual]):
            named, bare = (name, where[usual]) if wanted is None else (where[usual], name)
            raise InputError(
                f"{named} names its nodes and {bare} does not, so they cannot be aligned. Use "
                + Option("nodes")
                + " with the order of the unnamed ones."
            )
    return None if sets[usual] == frozenset(range(size)) else wanted


def align_nodes(
    names: Sequence[pd.Index | None],
    sizes: Sequence[int],
    where: Sequence[str],
    nodes: Nodes,
    reading: Reading,
) -> tuple[pd.DataFrame, list[Any]]:
    """Return the table of nodes, and the order into which each file's nodes have to be put."""
    table, named = nodes
    spelled = set() if table is None or not named else set(map(str, table.index))
    own = next((index for index in names if index is not None), None)
    if table is not None and own is not None and set(map(str, own)) <= spelled:
        # The table says what order the unnamed files are in, and may describe further nodes.
        table = table[table.index.map(str).isin(own.map(str))]
        wanted = own[own.map(str).get_indexer(table.index.map(str))]
        filled = zip(names, sizes, strict=True)
        names = [wanted if i is None and size == len(wanted) else i for i, size in filled]
        _common_names(names, sizes, where)
    else:
        common = _common_names(names, sizes, where)
        wanted = pd.RangeIndex(sizes[0]) if common is None else common
        if table is None:
            table = pd.DataFrame(index=wanted)
        else:
            table, wanted = _described(table, named, common, wanted, where[0], reading)
    orders = [
        None if own is None or own.equals(wanted) else own.get_indexer(wanted) for own in names
    ]
    for name in np.array(where)[[order is not None for order in orders]]:
        reading.note("put the nodes in the common order, by name.", name)
    return table, orders


def _described(
    table: pd.DataFrame,
    named: bool,
    common: pd.Index | None,
    wanted: pd.Index,
    where: str,
    reading: Reading,
) -> tuple[pd.DataFrame, pd.Index]:
    """Return the rows of a table that does not have the files' names, and the nodes they are of."""
    numbers = None if common is None else numbers_in(common)
    codes = node_codes(table)
    if numbers is not None and (named or codes is not None):
        wanted, numbers = wanted[numbers.argsort()], numbers.sort_values()
    if codes is not None and (common is None or numbers is not None):
        table = rows_by_code(table, codes, numbers, len(wanted), reading)
    elif named:
        table = fit_labels(table, len(wanted), reading)
    if len(table) != len(wanted):
        raise InputError(
            OptionName("nodes") + f" describes {len(table)} nodes, but the networks have "
            f"{len(wanted)} ({listing(wanted, 3)}). Give one row per node."
        )
    if not named:
        return table.set_axis(wanted), wanted
    if common is not None and numbers is None:
        node_order(wanted, table.index, where, "the table of nodes")
    elif numbers is not None and codes is None and numbers[-1] > len(numbers):
        reading.note("Gave the rows of the table of nodes to the files' nodes by rising code.")
    return table, wanted
