"""The nodes' own table, and one order of nodes for every file."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, listing
from netspectest._core.tables import node_index, node_order, node_table
from netspectest.io._bytes import open_file
from netspectest.io._files import as_path, is_path
from netspectest.io._meta import typed_frame
from netspectest.io._names import plain
from netspectest.io._numbers import as_names, is_number, is_text
from netspectest.io._reading import Reading
from netspectest.io._table import Table, first_table, text_table
from netspectest.io._text import decode

Nodes = tuple[pd.DataFrame | None, bool]  # the user's table, and whether its index holds names

_NAME_COLUMNS = (
    *("node", "name", "label", "region", "roi", "nodename", "regionname", "roiname"),
    *("nodes", "names", "labels", "regions", "featureid", "otuid", "taxon", "id"),
)
_STANDARD = ("x", "y", "z", "system")


def read_nodes(nodes: Any, reading: Reading) -> Nodes:
    """Return the option `nodes`, which may be a path, as a table."""
    if nodes is None:
        return None, False
    if not is_path(nodes):
        return node_table(nodes)
    path = as_path(nodes)
    file = open_file(path, path.name)
    if file.kind != "text":
        return node_table(_node_frame(first_table(file, reading), reading))
    text = decode(file.data, file.where, reading)
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    spaced = lines and (is_number(lines[-1].split()[0]) or "x" in lines[0].lower().split())
    if lines and not spaced and not any(mark in lines[0] for mark in ",;\t"):
        names = [line.strip('"') for line in lines[plain(lines[0]) in _NAME_COLUMNS :]]
        return node_table(as_names(names))
    return node_table(_node_frame(text_table(text, file.where, reading), reading))


def _node_frame(table: Table, reading: Reading) -> pd.DataFrame:
    header = [plain(name) for name in table.header]
    if any(name in (*_NAME_COLUMNS, *_STANDARD) for name in header):
        frame = typed_frame(table, reading)
        frame = frame.rename(columns=lambda name: plain(name) if plain(name) in _STANDARD else name)
        columns = [name for usual in _NAME_COLUMNS for name in frame if plain(name) == usual]
        columns.sort(key=lambda name: not any(map(is_text, map(str, frame[name]))))
        if not columns:
            return frame
        cells = table.cells[
            1:, header.index(plain(columns[0])) if plain(columns[0]) in header else 0
        ]
        return frame.drop(columns=columns[0]).set_axis(node_index(as_names(cells)).rename("node"))
    words = [k for k, column in enumerate(table.cells.T) if any(map(is_text, column))]
    if len(header) == 3 and not words:
        reading.note("read the columns as x, y and z.", table.where)
        return pd.DataFrame(table.numbers(reading), columns=["x", "y", "z"])
    if len(words) > 1 or (not words and len(header) > 1):
        raise InputError(
            f"{table.where} does not show which column names the nodes. Give it a header with a "
            "column 'node', and any of 'x', 'y', 'z' and 'system'."
        )
    names = as_names(table.cells[:, words[0] if words else 0])
    return pd.DataFrame(index=node_index(names).rename("node"))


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
