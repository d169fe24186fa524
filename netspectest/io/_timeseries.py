"""`from_timeseries`: from regional time series, on disk or in memory, to a population."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, counted
from netspectest._core.files import is_path
from netspectest._core.progress import Progress
from netspectest._core.remedies import OptionName
from netspectest.correlation._samples import as_frame
from netspectest.correlation._timeseries import timeseries_population
from netspectest.io._files import find_files, read_each
from netspectest.io._formats import SCAN_FILES, SCAN_READERS
from netspectest.io._layouts.bundle import name_index, no_info
from netspectest.io._matching.codes import fit_labels
from netspectest.io._matching.join import join_meta, match_networks, preview_meta
from netspectest.io._matching.nodes import align_nodes
from netspectest.io._measurements.scans import Scan, orient, without_matrices
from netspectest.io._reading import Reading
from netspectest.io._registry import read_with
from netspectest.io._tables.meta import read_meta
from netspectest.io._tables.nodes import Nodes, node_codes, read_nodes
from netspectest.population import Population

_NOT_SERIES = "is not a table of time series. Export it as CSV or .npy."


def from_timeseries(
    series: Any,
    meta: Any = None,
    *,
    nodes: Any = None,
    method: Any = "shrinkage",
    fisher_z: bool = False,
    id_column: str | None = None,
    join: str = "id",
    time_axis: int | None = None,
    variable: str | Sequence[str] | None = None,
    network_axis: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    equalize: bool = False,
    layers: str | None = None,
    progress: Progress = True,
) -> Population:
    """Build one correlation network per scan from regional time series.

    Scans may differ in length. A time point that is missing in every region is left out, and a
    region with no signal has missing edges; both give a warning.

    Parameters
    ----------
    series : path, glob, list, dict or array
        Files (text, .xlsx, NumPy, MATLAB, R or CIFTI), found as in `read_networks`. Or, in memory,
        one (time points, regions) array or DataFrame per scan; a dict's keys are the scans' ids.
    meta : path, DataFrame or dict of columns, optional
        Matched to files and keys by id, as in `read_networks`, and to a list by order.
    nodes : path, atlas name, list of names or DataFrame, optional
        The regions' names, coordinates and systems, as in `read_networks`.
    method : {"shrinkage", "pearson", "partial"}, ConnectivityMeasure or covariance estimator
        "shrinkage" is `shrinkage_correlation`, which stays usable when there are more regions
        than time points. "partial" is the partial correlations of that matrix. An estimator from
        `sklearn.covariance`, such as ``GraphicalLasso()``, gives partial correlations too. It is
        fitted to each standardised scan, which can be slow. nilearn's measure is used as it is.
    fisher_z : bool
        Return the inverse hyperbolic tangent of each correlation.
    equalize : bool
        Cut every scan to the length of the shortest, keeping its first time points. Shorter scans
        give noisier networks, so groups whose scans differ in length differ for that reason alone.
    time_axis : {0, 1}, optional
        Whether time runs down the rows (0) or along the columns (1) of each scan. By default, the
        regions are whichever of the two are named, and otherwise the columns.
    id_column, join, variable, network_axis, encoding, decimal, layers, progress
        As in `read_networks`.

    Returns
    -------
    Population
        Its ``meta`` also has each scan's ``n_samples`` and shrinkage ``intensity``.

    Examples
    --------
    >>> import numpy as np, netspectest as nst
    >>> scans = np.random.default_rng(0).normal(size=(4, 100, 5))
    >>> nst.from_timeseries(scans, meta={"group": ["a", "a", "b", "b"]}).n_nodes
    5
    """
    reading = Reading(
        id_column=id_column,
        join=join,
        variable=variable,
        network_axis=network_axis,
        encoding=encoding,
        decimal=decimal,
        layers=layers,
    )
    if time_axis not in (None, 0, 1):
        raise InputError(
            OptionName("time_axis") + f" must be 0 (rows) or 1 (columns), not {time_axis!r}."
        )
    listed = isinstance(series, list | tuple) and series and all(map(is_path, series))
    if is_path(series) or listed:
        series, meta, nodes = _from_files(series, meta, nodes, time_axis, reading, progress)
    elif layers is not None:
        raise InputError(
            OptionName("layers") + " tells files apart. For scans in memory, give meta that column."
        )
    else:
        series, meta = _from_memory(series, meta, time_axis, reading)
        series, nodes = _named_in_memory(series, nodes, reading)
    population = timeseries_population(
        series, meta, nodes, method=method, fisher_z=fisher_z, equalize=equalize
    )
    steps = (*reading.finish_steps(), *population.steps)
    return population._with(steps=steps, left_out=tuple(reading.left_out))


def _named_in_memory(series: Any, nodes: Any, reading: Reading) -> tuple[Any, Any]:
    """Match the columns to a table of nodes by code, as those of files are, if it has codes."""
    described = table, _ = read_nodes(nodes, reading)
    sized = isinstance(series, list | tuple | np.ndarray) and len(series) > 0
    if table is None or not sized or np.ndim(series[0]) != 2:
        return series, table
    if node_codes(table) is None:
        return series, fit_labels(table, np.shape(series[0])[1], reading)
    where = [f"the time series of network {k}" for k in range(len(series))]
    frames = list(map(as_frame, series, where))
    scans = [Scan(n, f.to_numpy(), (None, list(f))) for n, f in zip(where, frames, strict=True)]
    return _aligned(scans, described, reading)


def _from_memory(
    series: Any, meta: Any, time_axis: int | None, reading: Reading
) -> tuple[Any, Any]:
    if isinstance(series, Mapping):
        found, series = pd.DataFrame({"network": list(series)}), list(series.values())
        kept, meta = join_meta(found, None if meta is None else read_meta(meta, reading), reading)
        series = [series[k] for k in kept]
    elif is_path(meta) and hasattr(series, "__len__"):
        meta = join_meta(no_info(len(series)), read_meta(meta, reading), reading)[1]
    return ([np.transpose(scan) for scan in series] if time_axis else series), meta


def _from_files(
    source: Any, meta: Any, nodes: Any, time_axis: int | None, reading: Reading, progress: Progress
) -> tuple[list[pd.DataFrame], pd.DataFrame, pd.DataFrame]:
    files = find_files(source, (meta, nodes), SCAN_FILES, reading)
    table = None if meta is None else read_meta(meta, reading)
    described = read_nodes(nodes, reading)
    preview = partial(preview_meta, list(files), table, reading)
    read_file = partial(read_with, SCAN_READERS, reading=reading, refusal=_NOT_SERIES)
    read = read_each(files, read_file, reading, progress, preview)
    read = [read[k] for k in without_matrices([scan for _, scan in read], reading)]
    reading.note(f"Read {counted(len(read), 'scan')} from {counted(len(dict(read)), 'file')}.")
    # Scans that have no row are left out first, so that a faulty one can be left out by its row.
    kept, table = match_networks(
        [name for name, _ in read], [scan.info for _, scan in read], table, reading
    )
    scans = orient([read[k][1] for k in kept], time_axis, reading)
    frames, regions = _aligned(scans, described, reading)
    return frames, table, regions


def _aligned(
    scans: list[Scan], nodes: Nodes, reading: Reading
) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """Return the scans with their regions in one order, and the table of those regions."""
    regions, orders = align_nodes(
        [name_index(scan.margins[1], scan.where) for scan in scans],
        [scan.values.shape[1] for scan in scans],
        [scan.where for scan in scans],
        nodes,
        reading,
    )
    values = (
        scan.values if order is None else scan.values[:, order]
        for scan, order in zip(scans, orders, strict=True)
    )
    return [pd.DataFrame(own, columns=regions.index, copy=False) for own in values], regions
