"""Files of SPSS (.sav, .zsav) and Stata (.dta), whose codes may have labels or mean a blank."""

import importlib.util
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Collection, Hashable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, listing, value_text
from netspectest.io._bytes import File
from netspectest.io._names import is_id
from netspectest.io._reading import Reading, parsing

LABELLED = ("spss", "stata")
_Labels = dict[str, dict[Any, str]]  # by column, and then by code
# A damaged file can crash pyreadstat, and a notebook's kernel with it, so it gets its own process.
_READ_SPSS = """
import sys, pandas, pyreadstat
options = {"encoding": sys.argv[1] or None}
frame, about = pyreadstat.read_sav("table.sav", **options)
declared = pyreadstat.read_sav("table.sav", metadataonly=True, user_missing=True, **options)[1]
found = frame, about.variable_value_labels, list(declared.missing_ranges)
pandas.to_pickle(found, "table.pickle")
"""


def read_labelled(
    file: File, reading: Reading, only: Collection[Hashable] | None
) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """Return each column's cells as text, and the labels, in order, of those that are categories.

    A column becomes its labels if every value in it has one. Where only some have, as the ends of
    a scale do, it stays numbers. `only` limits that to some columns.
    """
    frame, labels = _read_spss(file, reading) if file.kind == "spss" else _read_stata(file)
    if not frame.shape[1]:
        raise InputError(f"{file.where} has no variables. Export it again.")
    columns, levels = {}, {}
    for name, column in zip(map(str, frame.columns), (c for _, c in frame.items()), strict=True):
        known, codes = labels.get(name, {}), sorted(set(column.dropna()) - {""})
        columns[name] = _as_cells(column, reading)
        if not known or not codes or is_id(name) or (only is not None and name not in only):
            continue
        if bare := [code for code in codes if code not in known]:
            if 2 * len(bare) < len(codes):
                missing = listing(map(value_text, bare), quoted=False)
                reading.remark(name, f"the code {missing} has no label, so it stays numbers.")
            continue
        uses = Counter(known[code].strip() for code in codes)
        texts = {code: known[code].strip() for code in codes}
        texts = {
            code: text if text and uses[text] == 1 else f"{text} ({value_text(code)})".strip()
            for code, text in texts.items()
        }
        numbers, columns[name] = columns[name], [texts.get(code, "") for code in column]
        levels[name] = list(texts.values())
        if only is None and len(codes) > 2 and f"{name}_code" not in frame:
            columns[f"{name}_code"] = numbers  # a scale may be wanted as a number
    if levels:
        reading.note(f"read the labels of the values in {listing(levels, 8)}.", file.where)
    return columns, levels


def _as_cells(column: pd.Series, reading: Reading) -> list[str]:
    if column.dtype.kind != "f":
        return ["" if pd.isna(value) else str(value).strip() for value in column]
    # NumPy's scalars print single precision, which is Stata's default, as it was typed. Four
    # decimals cannot be taken for a thousands separator.
    texts = (
        "" if np.isnan(value) else str(value).removesuffix(".0") for value in column.to_numpy()
    )
    cells = (text + "0" if text[-4:-3] == "." and "e" not in text else text for text in texts)
    return [cell.replace(".", reading.decimal or ".") for cell in cells]


def _read_stata(file: File) -> tuple[pd.DataFrame, _Labels]:
    """Stata's missing values, from . to .z, become blanks."""
    with parsing(file.where, "a Stata file"):
        frame = pd.read_stata(file.stream(), convert_categoricals=False)
        with pd.read_stata(file.stream(), iterator=True) as reader:
            sets = reader.value_labels()
            # pandas does not say in public which set of labels a column has.
            names = getattr(reader, "_lbllist", frame.columns)
    return frame, {str(name): sets.get(own, {}) for name, own in zip(frame, names, strict=True)}


def _read_spss(file: File, reading: Reading) -> tuple[pd.DataFrame, _Labels]:
    """The values that the file declares to be missing become blanks."""
    if importlib.util.find_spec("pyreadstat") is None:
        raise InputError(
            f"{file.where} is an SPSS file, which needs pyreadstat. Install that with "
            "`pip install pyreadstat`, or export the table as CSV."
        )
    with parsing(file.where, "an SPSS file"), tempfile.TemporaryDirectory() as folder:
        Path(folder, "table.sav").write_bytes(file.data)  # the file itself may be compressed
        command = [sys.executable, "-c", _READ_SPSS, reading.encoding or ""]
        done = subprocess.run(command, cwd=folder, capture_output=True, check=False)
        if done.returncode:
            lines = done.stderr.decode(errors="replace").splitlines()
            raise ValueError(lines[-1].rpartition(": ")[2] if lines else "its reader crashed")
        frame, labels, missing = pd.read_pickle(Path(folder, "table.pickle"))
    if missing:
        note = f"read as blanks the values declared missing in {listing(missing)}."
        reading.note(note, file.where)
    return frame, labels
