"""The CONN toolbox's MATLAB files: first-level results, and the regions' time series."""

import re
from typing import Any

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing
from netspectest._core.rows import is_sparse
from netspectest.correlation._shrinkage import is_constant
from netspectest.data.provenance import ConditionWeights
from netspectest.io._arrays.variables import Numbers, as_vector, describe, load, read_variables
from netspectest.io._bytes import File
from netspectest.io._layouts.bundle import Bundle, matrix_bundle, no_info
from netspectest.io._measurements.scans import Scan
from netspectest.io._reading import Reading

# CONN keeps the signals that it regresses out in the same list as the regions.
_CONFOUND = re.compile(r"Gr[ae]y Matter|White Matter|CSF|Effect of .*|realignment|scrubbing|QC_.*")


def holds_results(file: File) -> bool:
    """Tell resultsROI_*.mat by its variables."""
    return file.kind in ("mat", "mat73") and {"Z", "names", "names2"} <= set(load(file)[0])


def holds_series(file: File) -> bool:
    """Tell ROI_Subject*.mat, whose `data` is a cell with an entry for each of `names`."""
    if file.kind not in ("mat", "mat73"):
        return False
    variables = load(file)[0]
    data, names = variables.get("data"), as_vector(variables.get("names"))
    if not (isinstance(data, list) and names and len(data) == len(names)):
        return False
    # A cell with a whole scan for each subject has no single signals in it.
    return any(isinstance(item, Numbers) and len(item.shape) == 1 for item in data)


def read_results(file: File, reading: Reading) -> list[Bundle]:
    """Read Z, or the variable asked for: sources x targets (x subjects); targets may be more."""
    variables, where = read_variables(file, reading), file.where
    name, *others = reading.variables or ["Z"]
    sources, targets = as_vector(variables["names"]), as_vector(variables["names2"])
    z = variables.get(name)
    fits = isinstance(z, Numbers) and not is_sparse(z.values) and len(z.shape) in (2, 3)
    sizes = (len(sources or ()), len(targets or ()))
    if others or not (z and fits and sources and targets) or z.shape[:2] != sizes:
        raise InputError(
            f"In {where}, {name} does not have a row for each of names and a column for each of "
            f"names2. It has {describe(variables)}. Export it from CONN again, with two or more "
            "sources."
        )
    if lacking := [name for name in sources if targets.count(name) != 1]:
        raise InputError(
            f"In {where}, the sources {listing(lacking)} are not among the targets (names2) "
            "exactly once, so they form no network. Run CONN with the same regions as both."
        )
    if extra := [name for name in targets if name not in sources]:
        reading.note(f"left out the targets that are not sources: {listing(extra, 4)}.", where)
    stack = np.moveaxis(np.atleast_3d(z.values), 2, 0)
    order = [targets.index(name) for name in sources]
    matrices = (matrix[:, order] for matrix in stack)
    return [matrix_bundle(matrices, sources, where, reading, no_info(len(stack)))]


def read_series(file: File, reading: Reading) -> list[Scan]:
    """Read one subject's regions. Of several components, the first is the region's mean."""
    variables, where = read_variables(file, reading), file.where
    names = list(map(str, as_vector(variables["names"]) or ()))
    count = _count_regions(variables)
    if confounds := [*filter(_CONFOUND.fullmatch, names[:count]), *names[count:]]:
        reading.note(f"left out what is not a region: {listing(confounds)}.", where)
    regions: list[tuple[str, Any]] = [
        pair for pair in zip(names, variables["data"], strict=True) if pair[0] not in confounds
    ]
    shapes = [getattr(signal, "shape", ()) for _, signal in regions]
    if len({shape[:1] for shape in shapes}) != 1 or not all(0 < len(s) < 3 for s in shapes):
        raise InputError(
            f"In {where}, the regions' time series differ in length. Export it from CONN again."
        )
    if several := [name for name, signal in regions if len(signal.shape) > 1]:
        reading.note(f"took the first component of {listing(several)}.", where)
    series = np.hstack([signal.values.reshape(signal.shape[0], -1)[:, :1] for _, signal in regions])
    if "conditionweights" in variables:
        series = _in_condition(series, variables["conditionweights"], where, reading)
    return [Scan(where, series, (None, [name for name, _ in regions]), stated_axis=0)]


def _count_regions(variables: dict[str, Any]) -> int:
    """Count the signals that precede the covariates, which a condition's file appends.

    CONN gives each covariate the coordinates NaN. In a file that has lost its coordinates, only
    those with several columns, such as motion, can be told from regions.
    """
    data, places = variables["data"], variables.get("xyz")
    if "conditionweights" not in variables:
        return len(data)
    regions = []
    if isinstance(places, list) and len(places) == len(data):
        regions = [not (isinstance(xyz, Numbers) and np.isnan(xyz.values).all()) for xyz in places]
    if not any(regions):
        regions = [len(getattr(signal, "shape", ())) == 1 for signal in data]
    return int(np.flatnonzero(regions)[-1]) + 1


def _in_condition(series: Array, cell: Any, where: str, reading: Reading) -> Array:
    """Return the (time points, regions) of one condition, weighted as CONN weights them.

    A condition's file may hold the whole session. Its first weights are the condition's blocks,
    convolved with the haemodynamic response. CONN takes the weighted mean off each signal, and
    then multiplies it by the weights.
    """
    first = as_vector(cell[0] if isinstance(cell, list) and cell else cell)
    if not first or len(first) != len(series) or any(isinstance(w, str) for w in first):
        raise InputError(
            f"In {where}, conditionweights does not have a number for each of the {len(series)} "
            "time points. Export it from CONN again."
        )
    weights = np.array(first, float)
    series, weights = series[weights > 0], weights[weights > 0]
    if len(weights) < 3:
        raise InputError(f"{where} has under 3 time points in its condition. Leave it out.")
    note = "kept and weighted the condition's time points, by conditionweights."
    reading.note(ConditionWeights(note), where)
    centred = series - np.average(series, axis=0, weights=weights)
    # What rounding leaves of a constant signal would follow the weights, and pass for a signal.
    return np.where(is_constant(series), 0, centred * weights[:, None])
