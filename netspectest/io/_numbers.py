"""From text to numbers, as people and their programs write them."""

import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from netspectest._core.edges import Array

MISSING = frozenset(
    {"", "NA", "na", "NaN", "nan", "NAN", "n/a", "N/A", "#N/A", "<NA>", "NULL", "null"}
)
_NUMBER = re.compile(
    r"[-+\u2212]?(((\d{1,3}([.,]\d{3})+|\d+)([.,]\d*)?|[.,]\d+)(e[-+\u2212]?\d+)?|inf(inity)?|nan)",
    re.IGNORECASE,
)
_WHOLE = re.compile(r"-?(0|[1-9][0-9]{0,17})(\.0*)?|[0-9]\.[0-9]+[eE]\+0[0-9]")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([.,]\d*)?") for mark in ",."}
_BULK = 1000  # fewer numbers than this are quicker one by one


class NumberError(ValueError):
    """A cell is not a number. Its arguments are the cell's position and the remedy."""


def is_number(cell: str) -> bool:
    """Tell a cell that spells a number."""
    return cell not in MISSING and len(cell) < 400 and _NUMBER.fullmatch(cell) is not None


def is_text(cell: str) -> bool:
    """Tell a cell that is neither a number nor missing."""
    return cell not in MISSING and not is_number(cell)


def mostly_text(cells: Iterable[str]) -> bool:
    """Tell names, of which one may be NA, from numbers, of which one may be mistyped."""
    known = [cell for cell in cells if cell not in MISSING]
    return 2 * sum(map(is_text, known)) > len(known)


def whole_numbers(cells: Iterable[str]) -> list[int] | None:
    """Return the cells as integers, if they all are and none has a leading zero."""
    numbers = []
    for cell in cells:
        if not _WHOLE.fullmatch(cell) or not float(cell).is_integer():
            return None
        numbers.append(int(cell) if cell.isdigit() else int(float(cell)))
    return numbers


def as_names(cells: Sequence[str]) -> list[Any]:
    """Return the names of nodes: integers if they all are, and otherwise the text."""
    return whole_numbers(cells) or list(cells)


def to_numbers(cells: list[str], decimal: str | None) -> tuple[Array, str]:
    """Return the cells as floats, with NaN for the missing, and the decimal mark they use."""
    text = "\n".join(cells)
    if "," in text or (decimal == "," and "." in text):
        decimal = decimal or _decimal_mark(cells)
        cells = [_with_point(cell, decimal) for cell in cells]
    if not MISSING.isdisjoint(cells) or "\u2212" in text:
        cells = ["nan" if cell in MISSING else cell.replace("\u2212", "-") for cell in cells]
    values = _in_bulk("\n".join(cells), len(cells))
    if values is None:
        values = np.empty(len(cells))
        for position, cell in enumerate(cells):
            try:
                values[position] = float(cell.replace("_", "?"))  # Python reads 1_2 as 12
            except ValueError:
                remedy = "Correct it, or write NA if it is missing."
                raise NumberError(position, f"is not a number. {remedy}") from None
    return values, decimal or "."


def plain_square(data: bytes) -> Array | None:
    """Read a file that is nothing but a square of numbers, faster than `numpy.loadtxt`."""
    lines = [line.strip() for line in data.strip().split(b"\n")]
    size = len(lines)
    separator = next((mark for mark in (b"\t", b",") if mark in lines[0]), b" ")
    if size**2 < _BULK or not is_number(lines[0][:99].split(separator)[0].decode("latin-1")):
        return None
    if separator == b" " and b"  " in lines[0]:
        lines = [b" ".join(line.split()) for line in lines]
    if any(line.count(separator) != size - 1 for line in lines):
        return None
    values = _in_bulk(separator.join(lines).decode("latin-1"), size**2, separator.decode())
    return None if values is None else values.reshape(size, size)


def _in_bulk(text: str, count: int, separator: str = "\n") -> Array | None:
    """Parse `count` numbers with scipy's Matrix Market reader, or return None if it cannot.

    That reader rounds exactly and is twice as fast as numpy's, but it skips what is left of a
    line after a number, and would take 1.2.3 for 1.2. So each number is passed as the real part
    of a complex one: if the imaginary part comes back unchanged, nothing was skipped.
    """
    if count < _BULK or not text.isascii():
        return None
    if any(blank in text for blank in " \t\r\n\0%" if blank != separator):
        return None
    from scipy.io import mmread

    head = b"%%%%MatrixMarket matrix array complex general\n%d 1\n" % count
    body = text.encode().replace(separator.encode(), b" 7\n")
    try:
        pairs = mmread(io.BytesIO(b"".join((head, body, b" 7\n")))).ravel()
    except (ValueError, OverflowError):
        return None
    return np.ascontiguousarray(pairs.real) if (pairs.imag == 7).all() else None


def _decimal_mark(cells: list[str]) -> str:
    """Tell 1,5 from 1,500, by any cell that can be read only one way."""
    commas = [k for k, cell in enumerate(cells) if "," in cell and is_number(cell)]
    if any(not _GROUPED[","].fullmatch(cells[k]) for k in commas):
        return ","
    if not commas or any("." in cell or cell.count(",") > 1 for cell in cells):
        return "."
    raise NumberError(
        commas[0],
        "could have a decimal comma or a thousands separator. Say which mark is the decimal "
        "one, with decimal=',' or decimal='.'.",
    )


def _with_point(cell: str, decimal: str) -> str:
    thousands = "." if decimal == "," else ","
    if thousands in cell and _GROUPED[thousands].fullmatch(cell):
        cell = cell.replace(thousands, "")
    return cell.replace(decimal, ".")
