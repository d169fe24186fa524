"""A rectangle of text cells, cleared of the titles, comments and blanks around it."""

from collections import Counter
from collections.abc import Collection, Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing
from netspectest.io._bytes import File
from netspectest.io._limits import check_bytes
from netspectest.io._reading import Reading, shorten
from netspectest.io._tables.labelled import LABELLED, read_labelled
from netspectest.io._tables.numbers import NumberError, counts_up, is_number, is_text, to_numbers
from netspectest.io._tables.subjects import CHOOSE_VARIABLE, takes_as_subjects
from netspectest.io._tables.text import SPACES, Row, decode, is_comment, split_text
from netspectest.io._tables.workbook import read_sheets

_LOOK = 30  # rows that are looked at to find where a table starts


@dataclass(frozen=True)
class TextTable:
    """Text cells, with the header, if there is one, as the first row."""

    where: str
    cells: Array  # of str objects
    lines: Array  # each row's line in the file
    widths: Array  # each row's number of cells, before short rows were padded
    categorical: frozenset[str] = frozenset()  # the columns that QIIME 2 metadata marks so
    levels: dict[str, list[str]] = field(
        default_factory=dict
    )  # value labels, in their codes' order

    @property
    def header(self) -> list[str]:
        """The first row."""
        return list(self.cells[0])

    def take(self, rows: Any = slice(None), columns: Any = slice(None)) -> "TextTable":
        """Return some rows and columns."""
        cells = self.cells[rows][:, columns]
        return replace(self, cells=cells, lines=self.lines[rows], widths=self.widths[rows])

    def require_rectangle(self) -> None:
        """Raise if a row is shorter or longer than the others."""
        counts = Counter(self.widths.tolist())
        usual = max(counts, key=counts.__getitem__, default=0)
        if (odd := np.flatnonzero(self.widths != usual)).size:
            raise InputError(
                f"Line {self.lines[odd[0]]} of {self.where} has {self.widths[odd[0]]} values, but "
                f"other lines have {usual}. Check that the file is whole, and write NA for a "
                "missing value."
            )

    def numbers(self, reading: Reading) -> Array:
        """Return every cell as a float, with NaN for the missing."""
        try:
            values, mark = to_numbers(self.cells.ravel().tolist(), reading.decimal)
        except NumberError as error:
            position, cause = error.args
            line, cell = self.lines[position // self.cells.shape[1]], self.cells.flat[position]
            raise InputError(
                f"On line {line} of {self.where}, {shorten(cell)!r} " + cause
            ) from None
        if mark == ",":
            reading.note("read commas as decimal marks.", self.where)
        return values.reshape(self.cells.shape)

    def below_headings(self, reading: Reading) -> "TextTable":
        """Return a table of numbers without the rows of text above its own header."""
        worded = [
            any(map(is_text, row)) and not any(map(is_number, row)) for row in self.cells[:5, :9]
        ]
        start = worded.index(False) - 1 if False in worded else 0
        if start < 1 or not any(map(is_text, self.cells[start, 1:9])):
            return self
        reading.note("took the last of several header rows.", self.where)
        return self.take(slice(start, None))


def read_tables(file: File, reading: Reading) -> dict[str, TextTable]:
    """Return a text file's table under the name '', or a workbook's by sheet."""
    if file.kind != "xlsx":
        return {"": text_table(decode(file.data, file.where, reading), file.where, reading)}
    sheets = read_sheets(file, reading.variables, reading)
    several = len(sheets) > 1 and not reading.variables
    if several and not takes_as_subjects(list(sheets), file.where, reading):
        raise InputError(f"{file.where} has the sheets {listing(sheets, 12)}. " + CHOOSE_VARIABLE)
    return {
        name: tidy(rows, f"{file.where} [{name}]" if len(sheets) > 1 else file.where, reading)
        for name, rows in sheets.items()
    }


def first_table(file: File, reading: Reading) -> TextTable:
    """Return a file's one table of records: a workbook's first sheet, text, SPSS or Stata."""
    if file.kind == "text":
        text = decode(file.data, file.where, reading)
        return text_table(text, file.where, reading, records=True)
    if file.kind in LABELLED:
        return labelled_table(file, reading)
    if file.kind != "xlsx":
        raise InputError(f"{file.where} is not a table. Export it as CSV, TSV or .xlsx.")
    (name, rows), *others = read_sheets(file, [], reading).items()
    if others:
        reading.note(f"read only the first sheet, {name!r}.", file.where)
    return tidy(rows, file.where, reading)


def labelled_table(
    file: File, reading: Reading, only: Collection[Hashable] | None = None
) -> TextTable:
    """Return an SPSS or Stata file, with its values' labels in all columns, or in `only` some."""
    columns, levels = read_labelled(file, reading, only)
    cells = np.array([[name, *own] for name, own in columns.items()], object).T
    lines, widths = np.arange(len(cells)), np.full(len(cells), len(columns))
    return TextTable(file.where, cells, lines, widths, levels=levels)


def text_table(text: str, where: str, reading: Reading, *, records: bool = False) -> TextTable:
    """Return the table in delimited text."""
    rows, separator = split_text(text, where, records=records)
    table = tidy(rows, where, reading)
    if records and separator == SPACES:  # a gap would shift the values after it
        table.require_rectangle()
    return table


def frame_table(frame: pd.DataFrame, where: str) -> TextTable:
    """Return a data frame as the table that it would be in a text file."""
    header = [] if isinstance(frame.columns, pd.RangeIndex) else [["", *frame.columns]]
    body = frame.astype(object).where(frame.notna(), "").itertuples(name=None)
    cells = np.array([list(map(str, row)) for row in (*header, *body)], object)
    if counts_up(map(str, frame.index)):
        cells = cells[:, 1:]
    return TextTable(where, cells, np.arange(len(cells)), np.full(len(cells), cells.shape[1]))


def tidy(rows: list[Row], where: str, reading: Reading) -> TextTable:
    """Find the table among a file's rows."""
    filled = [row for row in rows if any(row[1])]
    body = [row for row in filled if not is_comment(row[1][0])]
    if not body:
        raise InputError(f"{where} is empty. Export it again, or leave it out.")
    width = Counter(len(cells) for _, cells in reversed(body[:_LOOK])).most_common(1)[0][0]
    start = _count_titles(body[:_LOOK], width)
    if start:
        reading.note("skipped the title above the table.", where)
    comments = [row for row in filled if is_comment(row[1][0])] if len(body) < len(filled) else []
    if comments:
        reading.note("skipped the comment lines, which start with #.", where)
    for line, cells in comments:
        if line > body[start][0] and len(cells) == width and is_number(cells[-1]):
            reading.caution(f"skipped line {line} as a comment, since it starts with #.", where)
    body = _commented_header(comments, body[start], width) + body[start:]
    if _has_blank_nodes(rows, width):
        return rectangle([row for row in rows if len(row[1]) == width], where)
    table = rectangle(_align_header(body, width), where)
    used = [k for k in range(table.cells.shape[1]) if any(table.cells[:, k])]
    types = next((cells for _, cells in comments if cells[0].lower() == "#q2:types"), [])
    marked = zip(table.header, types, strict=False)
    table = replace(
        table, categorical=frozenset(n for n, t in marked if t.lower() == "categorical")
    )
    if len(used) == table.cells.shape[1]:
        return table
    return replace(table.take(columns=used), widths=np.searchsorted(used, table.widths))


def _count_titles(rows: list[Row], width: int) -> int:
    """Count the leading rows of text that do not have the shape of the table below them."""
    counts = [len(cells) - cells.count("") for _, cells in rows]
    full = max(counts[len(counts) // 2 :])
    gap = next((k for k in range(1, len(rows)) if rows[k][0] > rows[k - 1][0] + 1), 0)
    for k, (_, cells) in enumerate(rows[:-1]):
        misfit = counts[k] > width or len(cells) < width - 1
        scant = counts[k] == 1 < full or counts[k] == 2 < full - (k >= gap)
        headed = k < gap <= 5 and all(map(is_text, rows[gap][1])) and _has_numbers(rows[-1])
        # Below a full header, a row of text that repeats itself is data, such as the groups.
        headed &= counts[k] < width or len(set(rows[gap][1])) == len(rows[gap][1])
        if _heads_columns(cells, rows[k + 1][1], width) and _has_numbers(rows[-1]):
            continue
        if not is_text(cells[0]) or not (headed or scant or (misfit and not _is_data(cells))):
            return k
    return len(rows) - 1


def _heads_columns(cells: list[str], below: list[str], width: int) -> bool:
    """Tell merged headings, such as Demographics, above a full header."""
    gaps = not all(cells[1:]) and not any(map(is_number, cells))
    return gaps and len(below) == width and all(map(is_text, below))


def _has_numbers(row: Row) -> bool:
    return any(map(is_number, row[1]))


def _is_data(cells: list[str]) -> bool:
    return len(cells) > 3 and not any(map(is_text, cells[1:]))


def _commented_header(comments: list[Row], first: Row, width: int) -> list[Row]:
    """Return the comment above a table that has no other header, if it has one name per column."""
    above = [row for row in comments if row[0] < first[0]]
    if not above or not _has_numbers(first) or any(map(is_text, first[1][2:])):
        return []
    line, (start, *rest) = above[-1]
    start = start.lstrip("# ")
    cells = [start, *rest] if start or len(rest) < width else rest
    plain = len(set(cells)) == width and not any(cell.endswith(":") for cell in cells)
    return [(line, cells)] if len(cells) == width and plain else []


def _has_blank_nodes(rows: list[Row], width: int) -> bool:
    """Tell a matrix in which pandas has written a missing node as an empty row and column."""
    grid = [cells for _, cells in rows if len(cells) == width] if len(rows) < 2 * width else []
    body = grid[-width:]
    blank = [k for k, cells in enumerate(body) if not any(cells)]
    if len(grid) - width not in (0, 1) or not blank or any(map(is_text, body[0] + body[1])):
        return False
    return all(grid[0]) == (len(grid) > width) and not any(row[k] for row in body for k in blank)


def _align_header(rows: list[Row], width: int) -> list[Row]:
    """Give R's header, which has no cell above the rows' names, an empty one."""
    (line, header), *body = rows
    if len(header) != width - 1 or not body or not any(cells[-1] for _, cells in body):
        return rows
    names = {cells[0] for _, cells in body}
    if len(names) == len(body) and (all(map(is_text, header[:9])) or set(header) == names):
        return [(line, ["", *header]), *body]
    return rows


def rectangle(rows: list[Row], where: str) -> TextTable:
    """Return rows as a table, with the short ones padded."""
    widths = np.array([len(cells) for _, cells in rows])
    width = int(widths.max())
    check_bytes(8 * width * len(rows), where)
    padded = [row if len(row) == width else row + [""] * (width - len(row)) for _, row in rows]
    return TextTable(where, np.array(padded, object), np.array([line for line, _ in rows]), widths)
