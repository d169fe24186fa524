"""Tables that describe subjects, samples or nodes: their columns' types and their labels."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, listing
from netspectest._core.files import PathLike, as_path, is_path
from netspectest._core.remedies import OptionName
from netspectest._core.tables import network_table
from netspectest.io._bytes import File, open_file
from netspectest.io._names import as_text, id_key, is_id, is_session, plain, spelling
from netspectest.io._reading import Reading, shorten
from netspectest.io._tables.numbers import (
    MISSING,
    NumberError,
    counts_up,
    is_number,
    is_text,
    to_numbers,
    whole_numbers,
)
from netspectest.io._tables.table import TextTable, first_table, rectangle, text_table
from netspectest.io._tables.text import decode

_ISO_DATE = re.compile(r"[12]\d{3}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?")
_PER_BATCH = 3  # as in the checks of a design's columns


def read_meta(meta: Any, reading: Reading) -> pd.DataFrame:
    """Return the metadata, from a path or from memory, with any index of ids as a column."""
    table = _read_table(meta, reading)
    # These settle whether a file's variables or sheets are subjects.
    ids = (c for name, c in table.items() if is_id(name) or (_holds_text(c) and c.is_unique))
    reading.ids = frozenset(id_key(as_text(value)) for column in ids for value in column)
    return table


def read_pairs(path: PathLike) -> pd.DataFrame:
    """Return the columns ``node1`` and ``node2`` of a file, as the edges of a result have them."""
    table = _read_table(path, Reading()).rename(columns=plain)
    if not {"node1", "node2"} <= set(table.columns):
        raise InputError(
            f"{as_path(path).name} has the columns {listing(table.columns)}. To choose edges, it "
            "needs a row for each, under the headings node1 and node2."
        )
    return table[["node1", "node2"]]


def _read_table(meta: Any, reading: Reading) -> pd.DataFrame:
    if is_path(meta):
        path = as_path(meta)
        table = typed_frame(_with_header(open_file(path, path.name), reading), reading)
        if not len(table):
            raise InputError(f"{path.name} has a header and no rows. Give one row per network.")
        return table
    if isinstance(meta, Mapping):
        rows = max((len(c) for c in meta.values() if pd.api.types.is_list_like(c)), default=0)
    elif isinstance(meta, pd.DataFrame | pd.Series):
        rows = len(meta)
    else:
        raise InputError(
            OptionName("meta")
            + f" must be a path, a DataFrame or a dict of columns, not {type(meta).__name__}. "
            "For labels alone, write {'group': labels}."
        )
    return tidy_labels(network_table(meta, rows), reading)


def tidy_labels(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Trim and unify the text of a frame, as is done for that of a file."""
    table = table.copy()
    for name, column in table.items():
        if not isinstance(column.dtype, pd.CategoricalDtype) and _holds_text(column):
            table[name] = _unify_labels(column.map(_trimmed, na_action="ignore"), reading)
    return table


def _with_header(file: File, reading: Reading) -> TextTable:
    """Return a table of subjects. A design matrix, as NBS and FSL write it, gets numbered names."""
    text = decode(file.data, file.where, reading) if file.kind == "text" else ""
    if "/Matrix" in text and text.lstrip().startswith("/"):  # FSL's VEST format
        file = replace(file, data=text.partition("/Matrix")[2].encode())
        text = file.data.decode()
    first = next(filter(str.strip, text.split("\n")), "")
    bare = bool(first) and all(map(is_number, re.split(r"[\s;,]+", first.strip(" \t;,"))))
    table = text_table(text, file.where, reading) if bare else first_table(file, reading)
    # pandas heads unnamed columns 0, 1, 2.
    numbered = len(table.header) > 2 and table.header == list(map(str, range(len(table.header))))
    if numbered or not all(map(is_number, table.header)):
        return table
    table.require_rectangle()
    names = [f"x{k}" for k in range(1, len(table.header) + 1)]
    reading.note(f"has no header, so its columns were called {listing(names, 3)}.", file.where)
    return rectangle([(0, names), *zip(table.lines, table.cells.tolist(), strict=True)], file.where)


def _holds_text(column: pd.Series) -> bool:
    return pd.api.types.infer_dtype(column, skipna=True) == "string"


def _trimmed(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip()


def typed_frame(table: TextTable, reading: Reading) -> pd.DataFrame:
    """Return a table with a header as a frame. Ids and codes with leading zeros stay text."""
    columns: dict[str, pd.Series] = {}
    for k, name in enumerate(table.header):
        cells = list(table.cells[1:, k])
        if not name and k == 0:
            if counts_up(cells):
                reading.note("dropped the unnamed first column, which counts rows.", table.where)
                continue
            # Beside a column of ids, numbers here are an index from which rows were removed.
            counts = whole_numbers(cells) and any(map(is_id, table.header))
            name = "row" if counts else "id" if "id" not in table.header else "name"
        elif not name:
            line = table.lines[1 + next((j for j, cell in enumerate(cells) if cell), -1)]
            raise InputError(
                f"Line {line} of {table.where} has a value in column {k + 1}, which has no name. "
                "Name the column, or put quotes around a value that holds the separator."
            )
        name = name.removeprefix("#").strip()
        if name in columns:
            name = _second_name(name, table, columns, reading)
        if name in table.levels:
            labels = pd.Categorical([cell or None for cell in cells], table.levels[name])
            columns[name] = pd.Series(labels, name=name)
        else:
            columns[name] = _typed_column(name, cells, name in table.categorical, reading)
    return pd.DataFrame(columns, index=range(len(table.cells) - 1))


def _second_name(name: str, table: TextTable, taken: Collection[str], reading: Reading) -> str:
    """Return a free name for a column whose own is in use, as pandas would give."""
    free = next(f"{name}.{k}" for k in count(1) if f"{name}.{k}" not in {*taken, *table.header})
    reading.remark(name, f"the name is shared with a later column, which became {free!r}.")
    return free


def _typed_column(name: str, cells: list[str], categorical: bool, reading: Reading) -> pd.Series:
    if is_id(name) or name == reading.id_column:
        return pd.Series([as_text(cell) or None for cell in cells], name=name)
    known = [cell for cell in cells if cell not in MISSING]
    words = [cell for cell in known if is_text(cell)]
    if not (categorical or words or any(re.fullmatch(r"0\d+|\d{16,}", cell) for cell in known)):
        try:
            values = to_numbers(cells, reading.decimal)[0]
        except NumberError as error:
            position, cause = error.args
            reading.remark(name, f"which stays text, {shorten(cells[position])!r} " + cause)
        else:
            return pd.Series(values.astype(np.int64) if whole_numbers(cells) else values, name=name)
    elif words and not categorical and len(known) > 3 * len(words) and len(set(known)) > 5:
        reading.remark(
            name,
            f"most values are numbers, but not {listing(dict.fromkeys(words), 3)}, so it stays "
            "text. Write NA for a missing value.",
        )
    column = pd.Series([None if cell in MISSING else cell for cell in cells], name=name)
    if not categorical and not is_session(name) and _are_dates(known):
        with suppress(ValueError):  # such as 2021-02-30
            return pd.to_datetime(column, format="ISO8601")
    return _unify_labels(column, reading)


def _are_dates(cells: list[str]) -> bool:
    """Tell ISO dates, but not those that many rows share, which name batches and stay labels."""
    return all(map(_ISO_DATE.fullmatch, cells)) and len(cells) < _PER_BATCH * len(set(cells))


def _unify_labels(column: pd.Series, reading: Reading) -> pd.Series:
    """Spell alike the labels that differ only in case or spaces, and note them."""
    name: Hashable = column.name
    if is_id(name) or name == reading.id_column:
        return column
    spellings = defaultdict(list)
    for label, _ in Counter(column.dropna()).most_common():
        spellings[spelling(label)].append(label)
    for key, labels in spellings.items():
        if len(labels) == 1:
            continue
        start = f"{listing(labels)} are spelled almost alike."
        if len(key) < 3:  # AA, Aa and aa are three genotypes
            reading.remark(name, f"{start} They are too short to merge safely: correct the table.")
        else:
            reading.remark(name, f"{start} All were read as {labels[0]!r}.")
            column = column.mask(column.isin(labels), labels[0])
    return column
