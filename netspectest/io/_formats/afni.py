"""AFNI's .netcc and .grid files: a header of regions, then one named matrix per measure."""

import re

from netspectest._core.errors import InputError, listing
from netspectest._core.remedies import Option
from netspectest.io._bytes import File
from netspectest.io._layouts.bundle import Bundle, called, matrix_bundle
from netspectest.io._reading import Reading
from netspectest.io._tables.numbers import as_names
from netspectest.io._tables.table import rectangle
from netspectest.io._tables.text import Row, decode

_START = re.compile(rb"# *\d+ +# Number of network ROI")


def is_afni_file(file: File) -> bool:
    """Tell the first line that 3dNetCorr and 3dTrackID write."""
    return _START.search(file.data, 0, 60) is not None


def read_afni(file: File, reading: Reading) -> list[Bundle]:
    """Read the file's one matrix, or the one that was asked for."""
    where = file.where
    header: list[Row] = []
    matrices: dict[str, list[Row]] = {}
    rows = header
    for number, line in enumerate(decode(file.data, where, reading).split("\n"), 1):
        if line.startswith("#"):
            rows = matrices.setdefault(line.strip("# \t"), []) if header else header
        elif line.strip():
            rows.append((number, line.split()))
    chosen = reading.variables or list(matrices)
    several = len(chosen) > 1 and not (reading.layers and reading.variables)
    if several or not chosen or not set(chosen) <= set(matrices):
        found = f"the matrices {listing(matrices, 20)}" if matrices else "no matrix"
        raise InputError(
            f"{where} holds {found}. Check that it is whole, and name one with "
            + Option("variable")
            + "."
        )
    names, bundles = header[0][1], []
    for name in chosen:
        if {len(matrices[name]), *(len(cells) for _, cells in matrices[name])} != {len(names)}:
            raise InputError(
                f"In {where}, matrix {name!r} does not have a row and a column for each of the "
                f"{len(names)} regions. Check that the file is whole."
            )
        reading.note(f"read the matrix {name!r}.", where)
        own = matrix_bundle(
            [rectangle(matrices[name], where).numbers(reading)], as_names(names), where, reading
        )
        bundles += called([own], name) if len(chosen) > 1 else [own]
    return bundles
