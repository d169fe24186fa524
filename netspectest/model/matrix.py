"""A design matrix as a table or a file, with its rows matched to the networks."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.design_columns import checked_column
from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, listing, quote, value_text
from netspectest._core.files import as_path, is_path
from netspectest._core.tables import ID_COLUMNS, network_names

_SUFFIXES = (".mat", ".txt", ".csv", ".tsv", ".con", ".dat", ".xlsx")


@dataclass(frozen=True)
class ModelMatrix:
    """A user's model, with a row for each network."""

    table: pd.DataFrame
    terms: dict[str, list[int]]  # the columns of each term
    # For a formula: the columns of meta that each term crosses, with None for a function of one.
    factors: dict[str, tuple[Hashable | None, ...]] = field(default_factory=dict)
    variables: tuple[Hashable, ...] = ()  # the columns of meta that it uses
    as_labels: tuple[Hashable, ...] = ()  # those that it declares to be labels


def is_file(value: Any) -> bool:
    """Tell the path of a file from a formula, a term's name or an array."""
    if not isinstance(value, str):
        return is_path(value)
    return value.lower().endswith(_SUFFIXES) or (len(value) < 250 and Path(value).is_file())


def as_option(value: Any) -> Any:
    """Return a design, a contrast or blocks as plain data that repeats the call."""
    if value is None or isinstance(value, str):
        return value
    if is_path(value):
        return str(value)
    if isinstance(value, pd.DataFrame | Mapping):
        return {str(name): as_option(column) for name, column in value.items()}
    if isinstance(value, pd.Series) and value.index.is_unique and not _counts_rows(value.index):
        return dict(zip(map(value_text, value.index), value.tolist(), strict=True))
    return np.asarray(value).tolist()


def as_table(source: Any, where: str) -> pd.DataFrame:
    """Return a file, a mapping or an array as a table, with names for its columns."""
    if is_file(source):
        from netspectest.io._design import read_design

        return read_design(as_path(source))
    try:
        if isinstance(source, pd.DataFrame | Mapping):
            return pd.DataFrame(source)
        values = np.asarray(source, float)
        values = values[:, None] if values.ndim == 1 else values
        return pd.DataFrame(values, columns=[f"column {k + 1}" for k in range(values.shape[1])])
    except (ValueError, TypeError, IndexError) as error:
        raise InputError(
            f"{where} is not a table of numbers ({error}). Give a formula, a matrix or a file."
        ) from error


def from_matrix(meta: pd.DataFrame, design: Any, kept: Array | None) -> ModelMatrix:
    """Return a matrix in the networks' order. `kept` marks those that `meta` still has."""
    where = as_path(design).name if is_file(design) else "design"
    table = as_table(design, where)
    if table.columns.has_duplicates:
        twice = listing(table.columns[table.columns.duplicated()].unique())
        raise InputError(f"{where} has more than one column called {twice}. Rename one.")
    if ids := [name for name in ID_COLUMNS if name in table]:
        table = table.set_index(ids[0]).drop(columns=ids[1:])
    rows = _rows_by_id(table.index, meta)
    if rows is None:
        rows = _rows_in_order(
            table.index, np.ones(len(meta), bool) if kept is None else kept, where
        )
    table = finite_numbers(table.iloc[rows], meta, where)
    return ModelMatrix(table, {str(name): [k] for k, name in enumerate(table)})


def _counts_rows(index: pd.Index) -> bool:
    return index.name is None and index.equals(pd.RangeIndex(len(index)))


def _id_keys(ids: Any) -> pd.Index:
    """Spell ids alike, whether they are held as text or as numbers, with or without "sub-"."""
    keys = [value_text(value).strip().removeprefix("sub-") for value in ids]
    return pd.Index([key.lstrip("0") if key.isdigit() else key for key in keys], dtype=object)


def _rows_by_id(index: pd.Index, meta: pd.DataFrame) -> Array | None:
    """Return each network's row of a table, if the table's index holds the networks' ids."""
    if _counts_rows(index):
        return None
    keys = _id_keys(index)
    likely = [name for name in (index.name, *ID_COLUMNS) if name in meta]
    # The ids may have any name in meta, but row numbers could match another column by chance.
    others = [] if _may_number_rows(index) else [name for name in meta if meta[name].is_unique]
    for name in [*likely, *others]:
        wanted = _id_keys(meta[name])
        if keys.equals(wanted):
            return np.arange(len(keys))
        if keys.is_unique and ((rows := keys.get_indexer(wanted)) >= 0).all():
            return np.asarray(rows)
    return None


def _may_number_rows(index: pd.Index) -> bool:
    """Tell what is left of row numbers after some rows were dropped, or R's 1, 2, 3."""
    numbers = pd.to_numeric(pd.Series(index), errors="coerce")
    rising = numbers.is_monotonic_increasing and numbers.is_unique
    return bool(index.name is None and rising and numbers.max() < 100 * len(index))


def _rows_in_order(index: pd.Index, kept: Array, where: str) -> Array:
    if len(index) != len(kept):
        raise InputError(
            f"{where} has {counted(len(index), 'row')} for {counted(len(kept), 'network')}. Give "
            "one row per network, in the networks' order."
        )
    if not _may_number_rows(index):
        raise InputError(
            f"The rows of {where} are named {listing(index, 3)}, which are not the networks' "
            "ids. Name them by those ids, or remove the names to match the rows by order."
        )
    return np.flatnonzero(kept)


def finite_numbers(table: pd.DataFrame, meta: pd.DataFrame, where: str) -> pd.DataFrame:
    """Return a model's columns as floats, or raise which network lacks which."""
    numbers = pd.DataFrame(table.apply(pd.to_numeric, errors="coerce"), dtype=float)
    numbers = numbers.reset_index(drop=True)
    if not numbers.shape[1]:
        raise InputError(f"{where} has no columns. Give it at least the one to test.")
    for name, column in numbers.items():
        if (bad := ~np.isfinite(column.to_numpy())).any():
            raise InputError(
                f"{where} has no finite number in {quote(name)} for "
                f"{listing(np.array(network_names(meta))[bad], quoted=False)}. Correct it. To use "
                "labels, put them in the metadata and name the column in a formula."
            )
        checked_column(meta.assign(**{str(name): column.to_numpy()}), str(name), "design")
    return numbers
