"""One order of nodes for every file."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, listing
from netspectest._core.tables import node_order
from netspectest.io._reading import Reading
from netspectest.io._tables.nodes import Nodes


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
                f"{named} names its nodes and {bare} does not, so they cannot be aligned. Pass "
                "nodes= with the order of the unnamed ones."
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
        elif len(table) != len(wanted):
            raise InputError(
                f"nodes= describes {len(table)} nodes, but the networks have {len(wanted)} "
                f"({listing(wanted, 3)}). Give one row per node."
            )
        elif named and pd.api.types.is_integer_dtype(wanted):
            wanted = wanted.sort_values()
        elif named:
            node_order(wanted, table.index, where[0], "nodes=")
        else:
            table = table.set_axis(wanted)
    orders = [
        None if own is None or own.equals(wanted) else own.get_indexer(wanted) for own in names
    ]
    for name in np.array(where)[[order is not None for order in orders]]:
        reading.note("put the nodes in the common order, by name.", name)
    return table, orders
