"""Join tables that each hold other variables of the same samples, such as bacteria and fungi."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, counted, listing
from netspectest._core.remedies import OptionName
from netspectest._core.tables import check_node_names, node_index
from netspectest.correlation._samples import Part, SampleTable, joined_nodes
from netspectest.correlation._taxa import describe_nodes
from netspectest.io._measurements.merged_counts import is_renumbered


def share_samples(first: SampleTable, second: SampleTable) -> bool:
    """Tell whether most of the smaller table's samples are in the other."""
    ids, others = _ids(first), _ids(second)
    return 2 * int(ids.isin(others).sum()) > min(len(ids), len(others))


def nodes_of_each(nodes: Any, names: list[str]) -> list[Any]:
    """Return the option `nodes` for each table: its own from a list or dict, or the one for all."""
    if isinstance(nodes, Mapping) and set(map(str, nodes)) <= set(names):
        return [{str(key): own for key, own in nodes.items()}.get(name) for name in names]
    if not isinstance(nodes, list | tuple):
        return [nodes] * len(names)
    if len(nodes) != len(names):
        raise InputError(
            OptionName("nodes") + f" has {len(nodes)} entries for the {len(names)} tables "
            f"{listing(names)}. Give one description for each, in that order, or one for all."
        )
    return list(nodes)


def join_tables(tables: dict[str, SampleTable], counts: bool) -> SampleTable:
    """Keep the samples that every table has, in the order of the first, and name the others."""
    for (name, table), (other_name, other) in combinations(tables.items(), 2):
        _check_pair(name, table, other_name, other)
    first = next(iter(tables.values()))
    everyone = pd.Index([name for table in tables.values() for name in _ids(table)]).unique()
    gone = dict(entry for table in tables.values() for entry in table.left_out)
    cautions = []
    if gone:
        cautions.append(
            f"Left out {counted(len(gone), 'sample')} with no row in meta: {listing(gone)}."
        )
    # Each table was matched to the same meta, so what they all report is of neither table.
    cautions += (
        text
        for text in first.cautions
        if not first.left_out and all(text in table.cautions for table in tables.values())
    )
    for name, table in tables.items():
        if len(lacking := everyone[~everyone.isin([*_ids(table), *gone])]):
            gone |= dict.fromkeys(lacking, f"not in {name}")
            cautions.append(
                f"Left out {counted(len(lacking), 'sample')} that {name} lacks: "
                f"{listing(lacking, 20)}."
            )
    rows = ~_ids(first).isin(list(gone))
    blocks = [
        table.values.iloc[_ids(table).get_indexer(_ids(first)[rows])] for table in tables.values()
    ]
    names = node_index([name for block in blocks for name in block.columns])
    parts: tuple[Part, ...] = ()
    if counts:  # the taxa are chosen and named later, within each table
        nodes = None
        parts = tuple(Part(name, own.values.shape[1], own.nodes) for name, own in tables.items())
    else:
        nodes = joined_nodes({name: _nodes(name, table) for name, table in tables.items()})
        names = nodes.index
    values = pd.DataFrame(np.hstack(blocks), first.values.index[rows], names)
    meta = first.meta[rows].reset_index(drop=True)
    return SampleTable(values, meta, nodes, tuple(cautions), {}, tuple(gone.items()), parts=parts)


def _ids(table: SampleTable) -> pd.Index:
    return table.values.index.map(str)


def _nodes(name: str, table: SampleTable) -> pd.DataFrame:
    names = node_index(list(table.values.columns))
    check_node_names(names, name)
    return describe_nodes(names, np.arange(len(names)), table.nodes)


def _check_pair(name: str, table: SampleTable, other_name: str, other: SampleTable) -> None:
    if not share_samples(table, other):
        raise InputError(
            f"Some of the tables have the same samples, but {name} and {other_name} do not. Give "
            "either one table for each kind of variable, or one for each set of samples."
        )
    names, others = table.values.columns, other.values.columns
    shared = names[names.isin(others)]
    # Each run of a pipeline starts again at Otu001, and the columns of an array at 0.
    afresh = isinstance(names, pd.RangeIndex) or all(map(is_renumbered, shared))
    copy = np.array_equal(table.values, other.values, equal_nan=True)
    if copy or (not afresh and 2 * len(shared) > min(len(names), len(others))):
        twice = _ids(table)[_ids(table).isin(_ids(other))][0]
        raise InputError(
            f"Sample {twice!r} comes more than once, in {listing([name, other_name])}, with the "
            f"same variables ({listing(shared, 3)}). Give each sample its own id, or leave out "
            "the copy. If these are other measures of the same samples, name them differently."
        )
