"""One file of counts: BIOM, R, or a table as QIIME 2, mothur, MetaPhlAn or Bracken writes it."""

import re
from collections.abc import Collection, Hashable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, listing, quote
from netspectest._core.taxonomy import is_taxonomy_column
from netspectest.correlation._samples import named_variables
from netspectest.io._bytes import File, open_file
from netspectest.io._files import stem
from netspectest.io._measurements.biom import Counts, has_row_numbers, read_biom
from netspectest.io._measurements.orientation import lists_columns_down, transposed
from netspectest.io._measurements.phyloseq import read_r_counts
from netspectest.io._measurements.sample_columns import TOTALS, describing, names_an_id, row_numbers
from netspectest.io._names import TAXON_IDS, as_text, is_id, pattern, plain
from netspectest.io._reading import Reading
from netspectest.io._registry import Reader, of_kind, read_with
from netspectest.io._tables.labelled import LABELLED
from netspectest.io._tables.meta import tidy_labels, typed_frame
from netspectest.io._tables.numbers import is_text, mostly_text
from netspectest.io._tables.table import TextTable, first_table, frame_table, labelled_table

_MOTHUR = re.compile("label group num[a-z]+")  # a .shared file, with numOtus or numASVs
_FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]\d*")
_NOT_COUNTS = ("taxonomy", "consensuslineage", "confidence", "ncbitaxid", "taxid", "taxonomyid")
_ONE_SAMPLE = ("relativeabundance", "newestreads")  # in a MetaPhlAn profile, and Bracken's


def read_counts(
    path: Path, wanted: Collection[Hashable], reading: Reading, *, counts: bool, alone: bool
) -> Counts:
    """Read any file of counts, or of other measurements unless `counts`.

    The columns `wanted`, if the file has them, describe its samples. `alone` says that there is
    no other table of the samples.
    """
    refusal = "is not a table of samples. Export it as CSV, TSV, .xlsx, BIOM, .rds, .sav or .dta."
    file = open_file(path, path.name)
    found: Counts | pd.DataFrame | TextTable
    if file.kind in LABELLED:  # an item of a questionnaire has labels too, and is still a variable
        found = labelled_table(file, reading, only=wanted)
    else:
        found = read_with(_READERS, file, reading, refusal)
    if isinstance(found, TextTable):
        found = _with_samples_in_rows(found, wanted, reading)
        return _table_counts(found, wanted, reading, counts=counts, alone=alone)
    if isinstance(found, pd.DataFrame):
        return split_frame(found, wanted, reading, counts=counts, alone=alone)
    return found


def split_frame(
    frame: pd.DataFrame,
    wanted: Collection[Hashable],
    reading: Reading,
    *,
    counts: bool,
    alone: bool,
) -> Counts:
    """Split a data frame into its measurements and the columns that describe its rows."""
    if lists_columns_down(frame, wanted):
        table = _with_samples_in_rows(frame_table(frame, "the table of samples"), wanted, reading)
        return _table_counts(table, wanted, reading, counts=counts, alone=alone)
    frame = frame.infer_objects()
    about = np.array(
        [
            dtype.kind not in "iuf" or is_id(name) or plain(name) in _NOT_COUNTS
            for name, dtype in frame.dtypes.items()
        ],
        bool,
    )
    for name, column in frame.loc[:, about].items():
        if column.dtype.kind == "O" and name not in wanted and not names_an_id(name):
            _check_not_numbers(column, reading)
    described = any(name in frame for name in wanted)
    about[~about] = describing(
        list(frame.columns[~about]),
        wanted,
        reading,
        guess=counts or alone or described,
        rows_are_samples=described or (alone and not counts),
    )
    rest = frame.loc[:, ~about]
    about[~about] = row_numbers(list(rest), rest.to_numpy(float, na_value=np.nan), reading)
    names = [c for c in frame.columns[about] if c not in wanted and frame[c].is_unique]
    if names and has_row_numbers(frame.index) and names[0] == frame.columns[0]:
        frame, about = frame.set_index(names[0]), about[1:]  # a tibble keeps its ids in a column
    values, rows = frame.loc[:, ~about], frame.loc[:, about]
    if described:  # the rows are samples: names of taxa that are almost alike are no slips
        rows = tidy_labels(rows, reading)
    return Counts(values, rows, pd.DataFrame(index=values.columns))


def _check_not_numbers(column: pd.Series, reading: Reading) -> None:
    """Warn of a variable that is lost because a word among its numbers made it text."""
    cells = [str(cell) for cell in column.dropna()[:50]]
    if cells and not isinstance(column.dtype, pd.CategoricalDtype) and not mostly_text(cells):
        reading.caution(
            f"Column {quote(column.name)} holds its numbers as text, so it is not a variable. If "
            "it should be, convert it with pandas.to_numeric."
        )


def _with_samples_in_rows(
    table: TextTable, wanted: Collection[Hashable], reading: Reading
) -> TextTable:
    if any(name in table.header for name in wanted) or not set(table.cells[1:, 0]) & set(wanted):
        return table
    return transposed(table, wanted, reading)


def _read_text(file: File, reading: Reading) -> TextTable:
    return _without_second_header(first_table(_from_its_header(file), reading))


_READERS: tuple[Reader[Counts | pd.DataFrame | TextTable], ...] = (
    Reader(of_kind("json", "hdf5"), read_biom),
    Reader(of_kind("r"), read_r_counts),
    Reader(of_kind("text", "xlsx"), _read_text),
)


def _from_its_header(file: File) -> File:
    """Start a MetaPhlAn profile at its header, which is the last of several comments."""
    start = re.search(rb"(?m)^#(?=clade_name\t)", file.data[:10_000])
    return file if start is None else replace(file, data=file.data[start.end() :])


def _without_second_header(table: TextTable) -> TextTable:
    """Drop the line '#SampleID Metaphlan2_Analysis ...' that merging profiles leaves behind."""
    second = table.cells[1] if len(table.cells) > 2 else [""]
    if second[0].startswith("#") and all(map(is_text, second[1:])):
        return table.take(np.arange(len(table.cells)) != 1)
    return table


def _table_counts(
    table: TextTable, wanted: Collection[Hashable], reading: Reading, *, counts: bool, alone: bool
) -> Counts:
    """Split a table into its ids, its counts, and the columns that describe its rows."""
    if min(table.cells.shape) < 2:
        raise InputError(f"{table.where} has only one row or column. Give samples by taxa.")
    table = _counts_alone(table, reading)
    header, body = table.header, table.cells[1:]
    is_mothur = _MOTHUR.fullmatch(" ".join(map(plain, header[:3]))) is not None
    if is_mothur and len(labels := dict.fromkeys(body[:, 0])) > 1:
        raise InputError(
            f"{table.where} holds a table for each of the labels {listing(labels)}. Keep the "
            "lines of one label, as mothur's make.shared does with label=."
        )
    measured = _first_is_measured(table)
    words = [
        k
        for k, name in enumerate(header)
        if mostly_text(body[:50, k])
        or (is_id(name) or plain(name) in (*_NOT_COUNTS, *TAXON_IDS) or name in wanted)
        or is_taxonomy_column(name)
        or (k == 0 and (not name or names_an_id(name)))
        or (k == 0 and not measured and plain(name).startswith(("otu", "asv", "feature", "tax")))
        or (k == 0 and re.fullmatch(r"index|[lr]h\.aparc.*|Measure:volume", name) is not None)
        or (is_mothur and k < 3)
    ]
    ids = _id_column(table, words, wanted)
    ids = None if ids == 0 and measured and 0 not in words else ids
    index = pd.RangeIndex(len(body)) if ids is None else pd.Index(_as_ids(list(body[:, ids])))
    numbers = sorted(set(range(len(header))) - {*words, ids})
    if (table.widths <= max(numbers, default=0)).any() or "" in header[1:]:
        table.require_rectangle()
    described = any(name in header for name in wanted)
    about = describing(
        [header[k] for k in numbers],
        wanted,
        reading,
        guess=counts or alone or described,
        rows_are_samples=described or (alone and not counts),
    )
    if reading.chosen_variables and not counts:  # what is not asked for need not be numbers
        about |= ~named_variables(reading.chosen_variables, [header[k] for k in numbers])[0] & [
            any(map(is_text, body[:, k])) for k in numbers
        ]
    numbers = np.array(numbers, int)[~about].tolist()
    values = table.take(slice(1, None), numbers).numbers(reading)
    counting = row_numbers([header[k] for k in numbers], values, reading)
    numbers, values = np.array(numbers, int)[~counting].tolist(), values[:, ~counting]
    words = sorted(set(range(len(header))) - {*numbers, ids})
    empty = np.isnan(values).all(axis=1) & bool(numbers)  # a footnote, or a line of units
    if empty.any():  # a sample with no values is left out later, by name
        empty &= ~_like_other_rows(table, None if counts else ids, wanted)
    if empty.any():
        reading.caution(
            f"skipped line {listing(table.lines[1:][empty])}, with no number.", table.where
        )
    if counts:
        values[empty] = 1  # so that they are not counted as blanks, before they are dropped
        values = _blanks_as_zero(values, body[:, numbers], table.where, reading)
    frame = pd.DataFrame(values, index, [header[k] for k in numbers])
    rows = typed_frame(table.take(columns=words), reading).set_axis(index)
    if empty.any():
        kept = np.flatnonzero(~empty)
        frame, rows = frame.iloc[kept], rows.iloc[kept]
        if ids is None:
            frame, rows = (part.reset_index(drop=True) for part in (frame, rows))
    down, across = (_not_totals(names, table.where, reading) for names in frame.axes)
    return Counts(
        frame.iloc[down, across], rows.iloc[down], pd.DataFrame(index=frame.columns[across])
    )


def _as_ids(cells: list[str]) -> list[str]:
    """Read 12.0 as 12, where a program has written every id so."""
    return list(map(as_text, cells)) if all(cell.endswith(".0") for cell in cells) else cells


def _like_other_rows(table: TextTable, ids: int | None, wanted: Collection[Hashable]) -> Array:
    """Flag the rows that have a usual value in a column that is wanted, or a usual kind of id."""
    body, flags = table.cells[1:], np.zeros(len(table.cells) - 1, bool)
    for k, name in enumerate(table.header):
        if name in wanted or k == ids:
            shapes = pd.Series(list(map(pattern, body[:, k])))
            flags |= (shapes.duplicated(keep=False) & (shapes != "")).to_numpy()
    return flags


def _first_is_measured(table: TextTable) -> bool:
    """Whether a first column of numbers cannot be ids: it has fractions, or is Otu1 beside Otu2."""
    first, *others = (re.sub(r"\d+", "0", plain(name)) for name in table.header)
    fractions = [any(map(_FRACTION.fullmatch, column)) for column in table.cells[1:50, :9].T]
    # Qiita's ids look like fractions too, but stand beside whole counts.
    return first in others or (fractions[0] and any(fractions[1:]))


def _counts_alone(table: TextTable, reading: Reading) -> TextTable:
    """Of the columns that Bracken and MetaPhlAn write for a sample, keep its abundance."""
    header = table.header
    if own := [k for k, name in enumerate(header) if plain(name) in _ONE_SAMPLE]:
        names = {0: header[0], own[0]: stem(table.where)}
        reading.note(f"read {header[own[0]]!r} as one sample, named after its file.", table.where)
    else:
        samples = {name.removesuffix("_num") for name in header if name.endswith("_num")}
        if not samples or not {f"{name}_frac" for name in samples} <= set(header):
            return table
        names = {k: n.removesuffix("_num") for k, n in enumerate(header) if not n.endswith("_frac")}
        reading.note("read Bracken's _num columns, and not their fractions.", table.where)
    kept = table.take(columns=list(names))
    cells = kept.cells.copy()
    cells[0] = list(names.values())
    return replace(kept, cells=cells, widths=np.searchsorted(list(names), table.widths))


def _blanks_as_zero(values: Array, cells: Array, where: str, reading: Reading) -> Array:
    """Read an empty cell as a taxon that was not seen, as pivot tables and joins write it."""
    gaps = np.isnan(values)
    if not gaps.any():
        return values
    # Beside zeros that are written out, or spelled as NA, a gap may mean something else.
    doubtful = (values == 0).any() or any(cells[gaps])
    tell = reading.caution if doubtful else reading.note
    tell(f"read {counted(int(gaps.sum()), 'blank or missing cell')} as a count of 0.", where)
    return np.where(gaps, 0, values)


def _not_totals(names: pd.Index, where: str, reading: Reading) -> Array | slice:
    totals = np.array([plain(name) in TOTALS for name in names], bool)
    for name in names[totals]:
        reading.caution(f"dropped {name!r}, which is not a taxon or a sample.", where)
    return ~totals if totals.any() else slice(None)  # a RangeIndex says that there are no ids


def _id_column(table: TextTable, words: list[int], wanted: Collection[Hashable]) -> int | None:
    """Return the column that names the rows: the taxa's ids, the first of text, or the first."""
    header, body = table.header, table.cells[1:]
    if named := [k for k in words if plain(header[k]) in TAXON_IDS]:
        return named[0]
    options = [k for k in words if header[k] not in wanted] or [0] * (not words)
    unique = [k for k in (*options, 0) if len(set(body[:, k])) == len(body)]
    if not words or (options and 0 not in words and plain(header[options[0]]) in _NOT_COUNTS):
        return 0 if 0 in unique else None
    if any(name in wanted for name in header):  # the rows are samples, which need no ids
        return next((k for k in unique if k in options), None)
    if not wanted:  # as before a design is chosen: a few labels that repeat are groups, not names
        options = [
            k
            for k in options
            if is_taxonomy_column(header[k]) or 2 * len(set(body[:, k])) > len(body)
        ]
    return next((k for k in unique if k in words), options[0] if options else None)
