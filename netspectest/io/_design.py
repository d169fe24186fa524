"""The design matrices and contrasts that users of NBS and FSL already have."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, listing
from netspectest._core.remedies import Option
from netspectest.io._arrays.variables import Numbers, describe, read_variables
from netspectest.io._bytes import open_file
from netspectest.io._names import is_id
from netspectest.io._reading import Reading
from netspectest.io._tables.numbers import is_text
from netspectest.io._tables.table import TextTable, first_table, text_table
from netspectest.io._tables.text import decode


def read_design(path: Path) -> pd.DataFrame:
    """Return a file's one matrix, with its columns named or numbered, and any ids as index."""
    file, reading = open_file(path, path.name), Reading()
    if file.kind == "text":
        text = decode(file.data, file.where, reading)
        if "/Matrix" in text:  # FSL's format: lines such as /NumWaves 3, then /Matrix and numbers
            frame = _frame(text_table(text.partition("/Matrix")[2], file.where, reading), reading)
            frame.attrs["fsl"] = True
            return frame
        if text.lstrip().startswith("["):  # as it is typed into NBS: [1 -1 0; 0 1 -1]
            rows = re.sub(r"[\[\],]", " ", re.sub(r";|\]\s*,?\s*\[", "\n", text))
            return _frame(text_table(rows, file.where, reading), reading)
    if file.kind in ("text", "xlsx"):
        return _frame(first_table(file, reading), reading)
    variables = read_variables(file, reading)
    matrices = [v for v in variables.values() if isinstance(v, Numbers) and len(v.shape) in (1, 2)]
    if len(matrices) != 1:
        raise InputError(
            f"{file.where} must hold one matrix, but has {describe(variables)}. Save the design "
            "or the contrast in a file of its own."
        )
    values = matrices[0].values
    values = np.asarray(values.toarray() if hasattr(values, "toarray") else values, float)
    return _numbered(values.reshape(len(values), -1))


def _frame(table: TextTable, reading: Reading) -> pd.DataFrame:
    table.require_rectangle()
    table = _ids_first(table)
    # A first column of text holds ids, so only the other cells tell whether there is a header.
    named_rows = len(table.cells) > 1 and is_text(table.cells[-1, 0])
    header = table.header if any(map(is_text, table.header[named_rows:])) else None
    named_rows = named_rows or bool(header and (not header[0] or _holds_ids(table, 0)))
    body = table.take(slice(bool(header), None))
    frame = _numbered(body.take(columns=slice(named_rows, None)).numbers(reading))
    if header:
        frame.columns = pd.Index(header[named_rows:])
    if named_rows:
        ids = body.cells[:, 0].tolist()
        name = header[0] if header and header[0] else None
        if name or ids != [str(k) for k in range(len(ids))]:  # or else pandas numbered the rows
            frame.index = pd.Index(ids, name=name)
    return frame


def _holds_ids(table: TextTable, column: int) -> bool:
    """Tell a column of ids from an indicator with such a name, as "patient" often is."""
    distinct = set(table.cells[1:, column])
    return is_id(table.header[column]) and (len(distinct) > 3 or all(map(is_text, distinct)))


def _ids_first(table: TextTable) -> TextTable:
    """Move a column of ids to the front, and refuse any other column of labels."""
    if len(table.cells) < 3:
        return table
    labels = [k for k, column in enumerate(table.cells[1:].T) if all(map(is_text, column))]
    first = next((k for k in range(len(table.header)) if _holds_ids(table, k)), 0)
    if others := [table.header[k] for k in labels if k != first]:
        raise InputError(
            f"Column {listing(others)} of {table.where} holds text, but a design matrix holds "
            "numbers. Remove it, or give the table as " + Option("meta") + " and write a formula."
        )
    return table.take(columns=sorted(range(len(table.header)), key=lambda k: k != first))


def _numbered(values: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(values, columns=[f"column {k + 1}" for k in range(values.shape[1])])
