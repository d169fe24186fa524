"""The two tables of a population: one row per network, and one row per node."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, listing, quote, value_text
from netspectest._core.remedies import LeaveOut, Option

ID_COLUMNS = ("network", "file", "subject", "participant_id", "id")
VISIT_COLUMNS = ("session", "visit", "task", "run")
_NAME_COLUMNS = ("node", "name", "label")


def network_table(meta: Any, count: int, keys: Sequence[Hashable] | None = None) -> pd.DataFrame:
    """Return a copy of `meta` with rows 0 to count - 1; an index of ids becomes a column.

    With `keys`, the networks' own names, the rows are matched to them by name.
    """
    table = _as_frame(meta, count)
    if table.columns.has_duplicates:
        twice = listing(table.columns[table.columns.duplicated()].unique())
        raise InputError(f"meta has more than one column called {twice}. Rename or remove one.")
    if len(table) != count:
        raise InputError(
            f"meta has {len(table)} rows for {count} networks. Give one row per network, in the "
            "networks' order."
        )
    index = table.index
    if keys is not None and set(index) == set(keys):
        table = table.loc[list(keys)]
    if any(name is not None for name in index.names) or not pd.api.types.is_integer_dtype(index):
        if index.nlevels == 1 and index.name is None:
            table = table.rename_axis("id")
        table = table.reset_index([name for name in table.index.names if name not in table])
    table = table.reset_index(drop=True)
    return table if keys is None else _match_keys(table, keys)


def _as_frame(meta: Any, count: int) -> pd.DataFrame:
    if meta is None or (isinstance(meta, Mapping) and not meta):
        return pd.DataFrame(index=range(count))
    if isinstance(meta, pd.DataFrame):
        return meta.copy()
    if isinstance(meta, pd.Series) and meta.name is not None:
        return meta.to_frame().copy()
    if not isinstance(meta, Mapping):
        raise InputError(
            f"meta must be a DataFrame or a dict of columns, not {type(meta).__name__}. For "
            "labels alone, write meta={'group': labels}."
        )
    for name, column in meta.items():
        if pd.api.types.is_list_like(column) and len(column) != count:
            raise InputError(
                f"meta column {quote(name)} has {len(column)} values for {count} networks. Give "
                "one value per network."
            )
    lists = any(map(pd.api.types.is_list_like, meta.values()))
    try:
        return pd.DataFrame(dict(meta), index=None if lists else range(count), copy=True)
    except (ValueError, TypeError) as error:
        raise InputError(f"meta is not a table ({error}). Give one value per network.") from error


def _match_keys(table: pd.DataFrame, keys: Sequence[Any]) -> pd.DataFrame:
    names = set(keys)
    ids = [c for c in table if c in ID_COLUMNS or not pd.api.types.is_numeric_dtype(table[c])]
    for column in ids:
        if set(table[column]) == names:
            order = pd.Index(table[column]).get_indexer(pd.Index(keys))
            return table.take(order).reset_index(drop=True)
    for column in ids:
        if names & set(table[column]):
            lacking = [key for key in keys if key not in set(table[column])]
            raise InputError(
                f"meta column {quote(column)} has no row for the networks {listing(lacking)}. "
                "Make the ids agree, or pass a list of networks to match by order."
            )
    return table if "network" in table else table.assign(network=list(keys))


def row_noun(meta: pd.DataFrame) -> str:
    """Return what a row is: "network", unless the table's ``attrs["rows"]`` says "sample"."""
    return str(meta.attrs.get("rows", "network"))


def network_names(meta: pd.DataFrame) -> list[str]:
    """Name each network for messages, by position and by its id where `meta` has one."""
    noun = row_noun(meta)
    if (column := id_column(meta)) is None:
        return [f"{noun} {k}" for k in range(len(meta))]
    return [f"{noun} {k} ({value})" for k, value in enumerate(meta[column])]


def network_ids(meta: pd.DataFrame) -> list[str]:
    """Return each network's id as text, with its session where subjects repeat."""
    present = [name for name in ID_COLUMNS if name in meta]
    if not present:
        return [str(k) for k in range(len(meta))]
    unique = next((name for name in present if meta[name].is_unique), None)
    ids = [str(value) for value in meta[unique or present[0]]]
    for name in VISIT_COLUMNS:
        if name in meta and len(set(ids)) < len(ids):
            ids = [f"{one}, {name} {value}" for one, value in zip(ids, meta[name], strict=True)]
    return ids


def describe_value(column: Hashable, value: Any) -> str:
    """Return 'iq is -9999' or 'iq is blank'."""
    blank = pd.isna(value) is True or not str(value).strip()
    return f"{column} is {'blank' if blank else value_text(value)}"


def id_column(meta: pd.DataFrame) -> str | None:
    """Return the column that best identifies the networks, if there is one."""
    return next((name for name in ID_COLUMNS if name in meta), None)


def node_table(nodes: Any) -> tuple[pd.DataFrame, bool]:
    """Return `nodes` as a table indexed by name, and whether it gave names."""
    if isinstance(nodes, Mapping):
        nodes = pd.DataFrame(dict(nodes))
    if isinstance(nodes, pd.DataFrame):
        table = nodes.copy()
        named = not table.index.equals(pd.RangeIndex(len(table)))
        column = next((name for name in _NAME_COLUMNS if name in table), None)
        if column and table.index.name is None and pd.api.types.is_integer_dtype(table.index):
            table, named = table.set_index(column), True
    elif pd.api.types.is_list_like(nodes) and not isinstance(nodes, set | frozenset):
        table, named = pd.DataFrame(index=node_index(list(nodes))), True
    else:
        raise InputError(
            f"nodes must be a list of names or a DataFrame, not {type(nodes).__name__}."
        )
    check_node_names(table.index, "nodes")
    table.index = node_index(list(table.index)).rename("node")
    for axis in ("x", "y", "z"):
        if axis in table and not pd.api.types.is_numeric_dtype(table[axis]):
            raise InputError(f"nodes column {axis!r} is a coordinate, so it must hold numbers.")
    return table, named


def node_index(names: Sequence[Hashable]) -> pd.Index:
    """Index nodes by name, keeping tuples (a grid graph's names) whole."""
    return pd.Index(names, tupleize_cols=False)


def check_node_names(names: pd.Index, where: str) -> None:
    """Raise if two nodes share a name, or one has none."""
    if names.has_duplicates:
        twice = listing(names[names.duplicated()].unique())
        raise InputError(f"{where} names more than one node {twice}. Give each its own name.")
    if names.nlevels == 1 and names.hasnans:
        position = int(np.flatnonzero(names.isna())[0])
        raise InputError(f"In {where}, node {position} has no name. Give every node a name.")


def node_order(names: pd.Index, wanted: pd.Index, where: str, reference: str) -> Any:
    """Return the positions in `names` of the nodes `wanted`; the two sets must agree."""
    order = names.get_indexer(wanted)
    if len(names) == len(wanted) and (order >= 0).all():
        return order
    faults = []
    if len(lacking := wanted[order < 0]):
        faults.append(f"lacks {listing(lacking)}")
    if len(extra := names[~names.isin(wanted)]):
        faults.append(f"also has {listing(extra)}")
    raise InputError(
        f"The nodes of {where} differ from those of {reference}: it {' and '.join(faults)}. "
        "Every network needs the same nodes: rename them, or add the absent ones."
    )


def column_of(meta: pd.DataFrame, name: Hashable, role: str) -> pd.Series:
    """Return the column that the option `role` names; it may have no missing or blank value."""
    of_samples = row_noun(meta) == "sample"
    if not isinstance(name, Hashable) or name not in meta:
        # A reader that had to drop a column says why.
        if isinstance(name, Hashable) and (why := meta.attrs.get("left_out", {}).get(name)):
            raise InputError(why)
        has = f"Its columns are {listing(meta.columns, 15)}." if meta.shape[1] else "It is empty."
        table = "meta" if of_samples else "the population's meta"
        raise InputError(
            Option(role, name) + f" is not a column of {table}. {has} Name one of "
            "its columns, or give a table that has it as " + Option("meta") + "."
        )
    column: pd.Series = meta[name]
    blank = is_blank(column)
    if blank.any():
        names = np.array(network_names(meta))[blank]
        spaces = () if column.hasnans else tuple(column[blank].unique())
        raise InputError(
            f"Column {quote(name)} ({role}) has no value for {listing(names, quoted=False)}. Fill "
            f"it in, or leave those {row_noun(meta)}s out with "
            + LeaveOut(name, spaces, samples=of_samples)
            + "."
        )
    return column


def is_blank(column: pd.Series) -> Any:
    """Return a mask of the cells that are missing, or hold only spaces."""
    return column.isna().to_numpy() | [isinstance(v, str) and not v.strip() for v in column]


def move_label(column: pd.Series, label: Any, *, last: bool = False) -> pd.Categorical:
    """Return a column's values with one label ordered first, or else last."""
    others = [own for own in factorize(column)[1] if own != label]
    return pd.Categorical(column.astype(object), [*others, label] if last else [label, *others])


def factorize(column: pd.Series) -> tuple[Any, list[Any]]:
    """Return codes and labels: in a categorical column's own order, or else sorted.

    Labels that differ only in case or spaces are refused, since they are nearly always a slip.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        used = column.cat.remove_unused_categories()
        codes, labels = used.cat.codes.to_numpy(), used.cat.categories.tolist()
    else:
        codes, found = pd.factorize(column, sort=True)
        labels = found.tolist()
    seen: dict[str, Any] = {}
    for label in labels:
        twin = seen.setdefault("".join(str(label).split()).casefold(), label)
        if twin is not label:
            raise InputError(
                f"Column {quote(column.name)} has both {quote(twin)} and {quote(label)}, which "
                "differ only in case, spaces or type. Spell them alike if they are the same, "
                "and more differently if they are not."
            )
    return np.asarray(codes, np.intp), labels
