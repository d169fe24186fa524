"""Regional time series in files."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing
from netspectest._core.remedies import Option
from netspectest._core.rows import is_sparse
from netspectest.correlation._timeseries import NOT_A_SERIES, is_symmetric
from netspectest.io._arrays.siblings import choose_variables, network_info, node_names
from netspectest.io._arrays.variables import Numbers, read_variables
from netspectest.io._bytes import File
from netspectest.io._layouts.bundle import no_info
from netspectest.io._layouts.matrices import is_count
from netspectest.io._names import are_subjects, natural_key, pattern, plain
from netspectest.io._reading import Reading
from netspectest.io._tables.numbers import as_names, counts_up, is_text, mostly_text, whole_numbers
from netspectest.io._tables.table import TextTable, frame_table, read_tables

_TIME = ("", "time", "times", "timesec", "t", "tr", "timepoint", "volume", "frame", "index")
_STEPS = ("time", "times", "subbrick")  # dropped wherever they stand


@dataclass(frozen=True)
class Scan:
    """One scan as it lies in its file, with the names along each axis that has them."""

    where: str
    values: Array
    margins: tuple[list[Any] | None, ...] = (None, None)
    info: pd.DataFrame = field(default_factory=no_info)
    stated_axis: int | None = None  # the axis of time, where the format fixes it

    @property
    def time_axis(self) -> int | None:
        """The axis of time, if the other is the only one that is named in words."""
        if self.stated_axis is not None:
            return self.stated_axis
        if self.where.endswith(".netts"):  # AFNI's 3dNetCorr writes a row per region
            return 1
        rows, columns = (
            bool(names and isinstance(names[0], str) and not is_count(names))
            for names in self.margins
        )
        return None if rows == columns else int(rows)


def read_array_scans(file: File, reading: Reading) -> list[Scan]:
    """Read the scans in the variables of a NumPy, MATLAB or R file."""
    variables = read_variables(file, reading)
    names = choose_variables(variables, [_is_several, _is_scan], file.where, reading)
    names = sorted(names, key=natural_key)
    return _named({name: _variable(variables, name, file, reading) for name in names})


def read_table_scans(file: File, reading: Reading) -> list[Scan]:
    """Read the scan in delimited text, or one from each sheet of a workbook."""
    tables = read_tables(file, reading)
    return _named({name: [_table_scan(table, reading)] for name, table in tables.items()})


def _named(groups: dict[str, list[Scan]]) -> list[Scan]:
    """Record the variable or sheet of each scan, where that tells the scans apart."""
    if len(groups) == 1 or {pattern(name) for name in groups} == {"arr_0"}:
        return [scan for scans in groups.values() for scan in scans]
    return [
        replace(scan, info=scan.info.assign(network=name))
        for name, scans in groups.items()
        for scan in scans
    ]


def _table_scan(table: TextTable, reading: Reading) -> Scan:
    table = table.below_headings(reading)
    table.require_rectangle()
    where, cells = table.where, table.cells
    if min(cells.shape) < 2:
        raise InputError(f"{where} has only one row or column. Give time points by regions.")
    header = any(map(is_text, cells[0, 1:])) or _is_numbered_header(cells)
    body = cells[int(header) :]
    skip = next((k for k, column in enumerate(body.T) if not mostly_text(column[:9])), 0)
    named = skip == 1 and len(set(body[:, 0])) == len(body)
    values = table.take(slice(int(header), None), slice(skip, None)).numbers(reading)
    titled = header and plain(cells[0, 0]) in _TIME and (np.diff(values[:, 0]) > 0).all()
    rows: list[Any] | None = list(body[:, 0]) if named else None
    if not skip and (titled or _is_clock(values[:, 0]) or _is_numbering(body)):
        skip, values, rows = 1, values[:, 1:], whole_numbers(body[:, 0])
        reading.note("skipped the first column, which only counts the rows.", where)
    elif skip and not named:
        reading.note(f"dropped the columns of text, {listing(cells[0, :skip])}.", where)
    if not header:
        return Scan(where, values, (rows, None))
    names = [name.lstrip("#") for name in cells[0, skip:]]
    signal = [k for k, name in enumerate(names) if plain(name) not in _STEPS]
    if steps := [name for name in names if plain(name) in _STEPS]:
        reading.note(f"dropped the column {listing(steps)}.", where)
    signal = [k for k in signal if names[k] or not np.isnan(values[:, k]).all()]  # AFNI's lone #
    # 3dROIstats, and so C-PAC, heads each region's column with # and its code.
    stated = 0 if all(name.startswith("#") for name in cells[0, skip:]) else None
    margins = (rows, as_names([names[k] for k in signal]))
    return Scan(where, values[:, signal], margins, stated_axis=stated)


def _is_numbering(body: Array) -> bool:
    """Tell a first column of atlas codes, or of the volumes that censoring left, from signal."""
    codes = whole_numbers(body[:, 0])
    rising = codes is not None and len(codes) > 4 and bool((np.diff(codes) > 0).all())
    return rising and whole_numbers(body[:3, 1:].flat) is None


def _is_numbered_header(cells: Array) -> bool:
    """Tell a first row of atlas codes, or of pandas' column numbers, from signal."""
    start = int(is_text(cells[0, 0]) or not cells[0, 0])
    codes = whole_numbers(cells[0, start:])
    if not codes or len(set(codes)) < len(codes):
        return False
    return counts_up(cells[0, start:]) or whole_numbers(cells[1:4, start:].flat) is None


def _is_clock(column: Array) -> bool:
    if len(column) < 5 or not np.isfinite(column).all() or np.abs(column).max() > 1e12:
        return False
    steps = np.diff(column)
    return bool(steps[0] > 0 and np.allclose(steps, steps[0], 1e-3, 0))


def _is_scan(value: Any) -> bool:
    shape = getattr(value, "shape", ())
    return len(shape) == 2 and min(shape) > 1 and not is_sparse(value.values)


def _is_several(value: Any) -> bool:
    if isinstance(value, dict):
        return len(value) > 1 and are_subjects(list(value)) and all(map(_is_scan, value.values()))
    if isinstance(value, list):
        return any(map(_is_scan, value))
    return isinstance(value, Numbers) and len(value.shape) == 3 and 0 not in value.shape


def _variable(variables: dict[str, Any], name: str, file: File, reading: Reading) -> list[Scan]:
    value, where = variables[name], file.where
    if not _is_several(value):
        items: dict[Any, Any] = {"": value}
    elif isinstance(value, Numbers):
        if any(is_symmetric(value.values.take(0, axis)) for axis in (0, 2)):
            raise InputError(f"Each slice of {where} " + NOT_A_SERIES)
        usual = 0 if file.kind.startswith("np") else None  # MATLAB and R have no one habit
        axis = usual if reading.network_axis is None else reading.network_axis
        items = _slices(value, axis, where, reading)
    else:
        items = value if isinstance(value, dict) else dict(enumerate(value, 1))
    scans = [_scan(item, f"{where} [{k}]" if k else where, reading) for k, item in items.items()]
    shape = scans[0].values.shape
    info = network_info(variables, name, (len(scans), shape[1]), where, reading)
    if all(key and isinstance(key, str) for key in items):
        info = info.assign(network=list(items))
    margins = tuple(
        node_names(variables, name, (len(scans), size), where, reading) for size in shape
    )
    return [
        replace(
            scan,
            margins=scan.margins if any(scan.margins) or scan.values.shape != shape else margins,
            info=info.iloc[[k]].reset_index(drop=True),
        )
        for k, scan in enumerate(scans)
    ]


def _slices(stack: Numbers, axis: int | None, where: str, reading: Reading) -> dict[Any, Numbers]:
    if axis is None or axis > 2:
        raise InputError(
            f"{where} has shape {stack.shape}. Say along which axis the scans lie, with "
            + Option("network_axis", 0)
            + " or "
            + Option("network_axis", 2)
            + "."
        )
    axis %= 3
    reading.note(f"took axis {axis} of {stack.shape} as the scans.", where)
    margins = tuple(margin for k, margin in enumerate(stack.margins) if k != axis)
    ids = stack.margins[axis]
    keys = list(map(str, ids)) if ids and len(set(ids)) == len(ids) else None
    scans = np.moveaxis(stack.values, axis, 0)
    return {keys[k] if keys else k + 1: Numbers(scan, margins) for k, scan in enumerate(scans)}


def _scan(value: Any, where: str, reading: Reading) -> Scan:
    if not _is_scan(value):
        raise InputError(f"{where} is not a table of numbers. Give time points by regions.")
    if isinstance(value, pd.DataFrame):
        return _table_scan(frame_table(value, where), reading)
    return Scan(where, value.values, value.margins)


def without_matrices(scans: list[Scan], reading: Reading) -> list[int]:
    """Return the positions of the time series, where a tool has saved matrices beside them."""
    matrices = [is_symmetric(scan.values) for scan in scans]
    if all(matrices):
        raise InputError(f"{scans[0].where} " + NOT_A_SERIES)
    if any(matrices):
        names = listing((s.where for s, flag in zip(scans, matrices, strict=True) if flag), 3)
        reading.caution(f"Passed over {names}: symmetric matrices, and not time series.")
    return [k for k, flag in enumerate(matrices) if not flag]


def orient(scans: list[Scan], time_axis: int | None, reading: Reading) -> list[Scan]:
    """Return the scans with time down the rows."""
    axis = time_axis if time_axis is not None else _time_axis(scans, reading)
    if time_axis is not None and scans[0].time_axis not in (None, time_axis):
        reading.caution(
            f"{scans[0].where} names its {('rows', 'columns')[time_axis]} as regions are named, "
            "but " + Option("time_axis", time_axis) + " takes those as time points."
        )
    if axis == 1:
        reading.note("Read the rows as regions and the columns as time points.")
        return [replace(s, values=s.values.T, margins=s.margins[::-1]) for s in scans]
    reading.note("Read the rows as time points and the columns as regions.")
    return scans


def _time_axis(scans: list[Scan], reading: Reading) -> int:
    """Go by the names, then by the shapes and the signals. Ask where those do not tell."""
    if scans[0].time_axis is not None:
        return scans[0].time_axis
    heights, widths = (list(dict.fromkeys(s.values.shape[k] for s in scans)) for k in (0, 1))
    smooth = {_smooth_axis(scan) for scan in scans[:: max(1, len(scans) // 5)]}
    if len(heights) > 1 or (len(widths) > 1 and (smooth == {0} or _has_codes(scans[0]))):
        return 0  # regions that differ are then refused by name or by number
    if len(widths) > 1 and smooth == {1} and min(widths) > heights[0]:
        return 1
    if len(widths) > 1:
        odd = next(scan for scan in scans if scan.values.shape[1] != widths[0])
        turned = (
            f" Only if the {heights[0]} rows are the regions, and the scans differ in length, "
            "use " + Option("time_axis", 1) + "."
        )
        raise InputError(
            f"The scans have {listing(widths)} regions (columns): {scans[0].where} has "
            f"{widths[0]} and {odd.where} has {odd.values.shape[1]}. Extract them again with the "
            "same regions, writing NaN for one that is not covered."
            + (turned if max(widths) > heights[0] or 1 in smooth else "")
        )
    if (widths[0] >= heights[0] or 1 in smooth) and smooth != {0} and not _has_codes(scans[0]):
        reading.caution(
            f"Took each scan as {heights[0]} time points (rows) of {widths[0]} regions (columns), "
            "but it could be the other way round. Say which with "
            + Option("time_axis", 0)
            + " or "
            + Option("time_axis", 1)
            + "."
        )
    return 0


def _has_codes(scan: Scan) -> bool:
    """Tell columns that are headed by an atlas's codes, whose steps are uneven, unlike time's."""
    names = scan.margins[1]
    return bool(names and isinstance(names[0], int) and not scan.margins[0]) and (
        len(set(np.diff(names or []))) > 1
    )


def _smooth_axis(scan: Scan) -> int | None:
    """Return the axis along which the signal changes far more smoothly, if there is one."""
    values = np.nan_to_num(scan.values.astype(float), posinf=0, neginf=0).clip(-1e100, 1e100)
    values = values - values.mean(axis=0) - values.mean(axis=1, keepdims=True) + values.mean()
    down, along = (np.mean(np.diff(values, axis=axis) ** 2) for axis in (0, 1))
    return 1 if along < down / 2 else 0 if down < along / 2 else None
