"""The fast path for large blocks of tidy numbers. It declines whatever is not tidy."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from netspectest._core.edges import Array

_LEAST = 1000  # fewer numbers than this are quicker one by one
_THOUSANDS = re.compile(rb"(?:(?:[1-9]\d{0,2}\.\d{3}|\d{1,3}) )+")  # 1.250 may be 1250
_BLANKS = b" \t\r\n\0%"


def tidy_matrix(data: bytes) -> tuple[Array, list[str] | None] | None:
    """Read a square of numbers that is bare, or has the same names above it and beside it."""
    lines = data.split(b"\n")
    while lines and not lines[-1].strip():
        lines.pop()
    if len(lines) ** 2 < _LEAST or b'"' in lines[0] or not lines[0].isascii():
        return None
    separator = next((mark for mark in (b"\t", b",") if mark in lines[0]), b" ")
    header = [name.strip() for name in lines[0].split(separator)[1:]]
    names = None
    if len(header) + 1 < len(lines):
        return None
    if header and header[-1][:1].isalpha() and header[-1].lower() not in (b"nan", b"inf"):
        rows = [line.partition(separator) for line in lines[1:]]
        if header != [name for name, _, _ in rows]:
            return None
        names, lines = [name.decode() for name in header], [numbers for _, _, numbers in rows]
    if b"/" in data:
        lines = [line.replace(b"n/a", b"nan") for line in lines]
    if separator == b" " and b"  " in lines[0]:
        lines = [b" ".join(line.split()) for line in lines]
    lines = [line.strip(b" \r") for line in lines]
    values = None if b"." in data else _whole_square(lines, separator)
    values = parse_grid(lines, separator, len(lines)) if values is None else values
    # A bare first row that rises may be the numbers of the nodes.
    if values is None or (names is None and (values[0, 2:] > values[0, 1:-1]).all()):
        return None
    if _THOUSANDS.fullmatch(lines[-1].replace(separator, b" ").strip() + b" ") and b"." in data:
        return None
    return values, names


def _whole_square(lines: list[bytes], separator: bytes) -> Array | None:
    """Parse a square of counts, for which numpy is the fastest."""
    if any(line.translate(None, b"0123456789" + separator) for line in lines):
        return None
    try:
        values = np.loadtxt(lines, np.int64, comments=None, delimiter=separator.decode())
    except ValueError:
        return None
    return values.astype(float) if values.shape == (len(lines), len(lines)) else None


@contextmanager
def many_files() -> Iterator[None]:
    """Keep scipy's parser from starting a thread per core for each of many small files."""
    from threadpoolctl import threadpool_limits

    parse_grid([b"0"] * _LEAST, b",", 1)  # it can be limited only once it is loaded
    with threadpool_limits(1, user_api="scipy"):
        yield


def parse_grid(lines: list[bytes], separator: bytes, width: int) -> Array | None:
    """Parse lines of `width` numbers each, or return None if they are anything else.

    scipy's Matrix Market reader rounds exactly and is twice as fast as numpy's, but it skips what
    follows a number on its line, and would take 1.2.3 for 1.2. So each number is passed as the
    real part of a complex one, whose imaginary part is 7, or 8 at the end of a line. If those
    come back as they were, nothing was skipped and every line has the right length.
    """
    count, blanks = len(lines) * width, [blank for blank in _BLANKS if blank != ord(separator)]
    if count < _LEAST or any(blank in line for line in lines for blank in blanks):
        return None
    from scipy.io import mmread

    head = b"%%%%MatrixMarket matrix array complex general\n%d 1\n" % count
    body = (part for line in lines for part in (line.replace(separator, b" 7\n"), b" 8\n"))
    try:
        pairs = mmread(io.BytesIO(b"".join((head, *body)))).reshape(len(lines), width)
    except (ValueError, OverflowError):
        return None
    if (pairs.imag[:, :-1] == 7).all() and (pairs.imag[:, -1] == 8).all():
        return np.asarray(pairs.real)
    return None
