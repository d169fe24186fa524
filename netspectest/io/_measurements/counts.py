"""Files of counts: BIOM, or a table as QIIME 2, mothur and spreadsheets write it."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing
from netspectest.io._bytes import open_file
from netspectest.io._measurements.biom import Counts, read_biom
from netspectest.io._names import TAXON_IDS, is_id, plain
from netspectest.io._reading import Reading
from netspectest.io._tables.meta import typed_frame
from netspectest.io._tables.numbers import mostly_text
from netspectest.io._tables.table import Table, first_table

_MOTHUR = re.compile("label group num[a-z]+")  # a .shared file, with numOtus or numASVs
_TOTALS = ("total", "totals", "sum", "grandtotal")
_NOT_COUNTS = ("taxonomy", "consensuslineage", "confidence", "ncbitaxid", "taxid", "taxonomyid")


def read_counts(path: Path, by: Any, reading: Reading) -> Counts:
    """Read any file of counts. The columns `by`, if it has them, describe its samples."""
    file = open_file(path, path.name)
    if file.kind in ("json", "hdf5"):
        return read_biom(file, reading)
    return _table_counts(first_table(file, reading), as_list(by), reading)


def as_list(by: Any) -> list[Any]:
    """Return one column's name, or several, as a list."""
    return list(by) if isinstance(by, list | tuple) else [by]


def _table_counts(table: Table, by: list[Any], reading: Reading) -> Counts:
    """Split a table into its ids, its counts, and the columns that describe its rows."""
    if min(table.cells.shape) < 2:
        raise InputError(f"{table.where} has only one row or column. Give samples by taxa.")
    header, body = table.header, table.cells[1:]
    is_mothur = _MOTHUR.fullmatch(" ".join(map(plain, header[:3]))) is not None
    if is_mothur and len(labels := dict.fromkeys(body[:, 0])) > 1:
        raise InputError(
            f"{table.where} holds a table for each of the labels {listing(labels)}. Keep the "
            "lines of one label, as mothur's make.shared does with label=."
        )
    words = [
        k
        for k, name in enumerate(header)
        if mostly_text(body[:50, k])
        or (is_id(name) or plain(name) in (*_NOT_COUNTS, *TAXON_IDS) or name in by)
        or (k == 0 and (not name or plain(name).startswith(("otu", "asv", "feature", "tax"))))
        or (is_mothur and k < 3)
    ]
    ids = _id_column(table, words, by)
    index = pd.RangeIndex(len(body)) if ids is None else pd.Index(list(body[:, ids]))
    numbers = [k for k in range(len(header)) if k not in words and k != ids]
    if (table.widths <= max(numbers, default=0)).any() or "" in header[1:]:
        table.require_rectangle()
    values = table.take(slice(1, None), numbers).numbers(reading)
    frame = pd.DataFrame(values, index, [header[k] for k in numbers])
    rows = typed_frame(table.take(columns=[k for k in words if k != ids]), reading).set_axis(index)
    down, across = (_not_totals(names, table.where, reading) for names in frame.axes)
    return Counts(
        frame.iloc[down, across], rows.iloc[down], pd.DataFrame(index=frame.columns[across])
    )


def _not_totals(names: pd.Index, where: str, reading: Reading) -> Array | slice:
    totals = np.array([plain(name) in _TOTALS for name in names], bool)
    for name in names[totals]:
        reading.caution(f"dropped {name!r}, which is not a taxon or a sample.", where)
    return ~totals if totals.any() else slice(None)  # a RangeIndex says that there are no ids


def _id_column(table: Table, words: list[int], by: list[Any]) -> int | None:
    """Return the column that names the rows: the taxa's ids, the first of text, or the first."""
    header, body = table.header, table.cells[1:]
    if named := [k for k in words if plain(header[k]) in TAXON_IDS]:
        return named[0]
    options = [k for k in words if header[k] not in by] or [0] * (not words)
    unique = [k for k in (*options, 0) if len(set(body[:, k])) == len(body)]
    if not words or (options and 0 not in words and plain(header[options[0]]) in _NOT_COUNTS):
        return 0 if 0 in unique else None
    return next((k for k in unique if k in words), options[0] if options else None)
