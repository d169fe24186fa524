"""Check a table of measurements: one row per sample, one column per variable."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing, quote
from netspectest._core.remedies import OptionName
from netspectest._core.rows import is_sparse
from netspectest._core.tables import node_index
from netspectest._core.taxonomy import DISPLAY_NAME, display_names
from netspectest.data.provenance import ColumnDoubt, Step, notes_of


@dataclass(frozen=True)
class Part:
    """One of several tables of counts that stand side by side."""

    name: str
    width: int  # its number of columns
    nodes: Any


@dataclass(frozen=True)
class SampleTable:
    """Measurements, with what describes their samples and their variables."""

    values: pd.DataFrame  # samples x variables
    meta: pd.DataFrame  # a row for each row of values, numbered from 0
    nodes: Any  # the option of that name, or the file's own table of the variables, or None
    cautions: tuple[str, ...]  # the caller warns of each
    about: dict[str, Any]  # the description, citation and terms, where they are known
    left_out: tuple[tuple[str, str], ...] = ()  # each sample's id, and the reason
    steps: tuple[Step, ...] = ()  # what reading assumed
    doubts: tuple[ColumnDoubt, ...] = ()  # each matters only if its column of meta is used
    parts: tuple[Part, ...] = ()  # if the counts are of several tables; `nodes` is then None

    def tables(self) -> Iterator[tuple[str, pd.DataFrame, Any]]:
        """Yield each table's name, values and nodes. A table that is alone has the name ''."""
        start = 0
        for part in self.parts or (Part("", self.values.shape[1], self.nodes),):
            yield part.name, self.values.iloc[:, start : start + part.width], part.nodes
            start += part.width

    @property
    def notes(self) -> tuple[str, ...]:
        """The steps' notes."""
        return notes_of(self.steps)

    def without(self, rows: Array, reasons: Sequence[str], *cautions: str) -> "SampleTable":
        """Leave out the samples that are flagged in `rows`, each for its own reason."""
        if not rows.any():
            return replace(self, cautions=(*self.cautions, *cautions))
        ids = map(str, self.values.index[rows])
        return replace(
            self,
            values=self.values[~rows],
            meta=self.meta[~rows].reset_index(drop=True),
            cautions=(*self.cautions, *cautions),
            left_out=(*self.left_out, *zip(ids, reasons, strict=True)),
        )


def fits(name: Hashable, wanted: Any) -> bool:
    """Tell whether a variable has this name, or fits it as a pattern such as 'lh_*'."""
    return str(name) == str(wanted) or (isinstance(wanted, str) and fnmatchcase(str(name), wanted))


def named_variables(wanted: Sequence[Any], *spellings: Iterable[Any]) -> tuple[Array, list[Any]]:
    """Flag the variables that the option `variables` asks for, and return what fits none.

    Each of `spellings` has a name for every variable.
    """
    names = np.array([list(map(str, own)) for own in spellings], object)
    keep, absent = np.zeros(names.shape[1], bool), []
    for item in wanted:
        # A name such as [Eubacterium] is not read as a pattern.
        found = (names == str(item)).any(axis=0)
        if not found.any():
            found = np.any([[fits(name, item) for name in own] for own in names], axis=0)
        if not found.any():
            absent.append(item)
        keep |= found
    return keep, absent


def refuse_unmatched(absent: Sequence[Any], names: Iterable[Any]) -> None:
    """Raise if some of the option `variables` fit none of the `names`."""
    if absent:
        raise InputError(
            OptionName("variables") + f" asks for {listing(absent)}, but the variables are "
            f"{listing(names, 12)}. Give their names, or a pattern with *."
        )


def joined_nodes(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Stack the nodes of several tables, each as a system unless its nodes have systems.

    A name that two tables use, such as Otu001, is followed by its table's.
    """
    nodes = pd.concat(tables.values())
    owners = [name for name, own in tables.items() for _ in own.index]

    def apart(names: list[Any]) -> list[Any]:
        uses = Counter(map(str, names))
        pairs = zip(names, owners, strict=True)
        return [f"{name} ({owner})" if uses[str(name)] > 1 else name for name, owner in pairs]

    if DISPLAY_NAME in nodes:
        nodes[DISPLAY_NAME] = apart(display_names(nodes))
    given = nodes.get("system", owners)
    nodes["system"] = [b if pd.isna(a) else a for a, b in zip(given, owners, strict=True)]
    return nodes.set_axis(node_index(apart(list(nodes.index))))


def as_frame(table: Any, where: str) -> pd.DataFrame:
    """Return `table` as float64, with the labels that it came with. NaN is allowed."""
    if not isinstance(table, pd.DataFrame):
        table = pd.DataFrame(_as_matrix(table, where))
    if 0 in table.shape:
        raise InputError(f"There are no values in {where}: its shape is {table.shape}.")
    if any(dtype.kind not in "biuf" for dtype in table.dtypes):
        if text := [name for name, column in table.items() if not _holds_numbers(column)]:
            raise InputError(
                f"In {where}, column {listing(text)} does not hold real numbers. Remove it, or "
                "make it the index if it names the rows."
            )
        table = table.where(table.notna(), np.nan).astype(float)
    frame = pd.DataFrame(table.to_numpy(float, na_value=np.nan), table.index, table.columns)
    refuse(frame, np.isinf(frame.to_numpy()), where, "Give it a finite value.")
    return frame


def refuse(frame: pd.DataFrame, bad: Array, where: str, remedy: str) -> None:
    """Raise if any entry is flagged, naming the first."""
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"In {where}, row {quote(frame.index[row])} of column {quote(frame.columns[column])} "
            f"is {frame.to_numpy()[row, column]:g}. " + remedy
        )


def _as_matrix(table: Any, where: str) -> Array:
    if isinstance(table, np.ma.MaskedArray):
        table = np.ma.filled(table.astype(float), np.nan)
    try:
        values = np.asarray(table.toarray() if is_sparse(table) else table)
    except ValueError as error:
        raise InputError(f"The rows of {where} differ in length. Make it a table.") from error
    if values.ndim != 2:
        raise InputError(
            f"The shape of {where} is {values.shape}. It must be a table with one row per "
            "sample or time point, and one column per variable."
        )
    return values


def _holds_numbers(column: pd.Series) -> bool:
    kinds = ("integer", "floating", "mixed-integer-float", "boolean", "decimal", "empty")
    return pd.api.types.infer_dtype(column, skipna=True) in kinds
