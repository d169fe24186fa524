"""One network per scan, from regional time series."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array, edge_count, edge_ends, to_edges
from netspectest._core.errors import InputError, counted, listing, quote, warn
from netspectest._core.memory import require_memory
from netspectest._core.options import check_choice
from netspectest._core.remedies import Call, Option, OptionName
from netspectest._core.tables import (
    check_node_names,
    network_names,
    network_table,
    node_index,
    node_order,
    node_table,
)
from netspectest.correlation._estimators import estimator_name, fitted_partial, is_estimator
from netspectest.correlation._samples import as_frame, refuse
from netspectest.correlation._shrinkage import is_constant, pearson, shrink, shrink_partial
from netspectest.data.provenance import (
    CensoredTimePoints,
    EstimatorEdges,
    FisherZ,
    MissingRegions,
    NilearnEdges,
    Note,
    Step,
    TimeSeriesEdges,
    TruncatedScans,
)
from netspectest.population import Population

METHODS = {
    "shrinkage": "Schäfer-Strimmer shrinkage correlation",
    "pearson": "Pearson correlation",
    "partial": "shrinkage partial correlation",
}
NOT_A_SERIES = (
    "is a symmetric matrix: a network already, and not time series. Read such files with "
    + Call("read_networks")
    + ". For Fisher z of their correlations, then use "
    + Call("pop.fisher_z()")
    + "."
)


def timeseries_population(
    series: Any,
    meta: Any = None,
    nodes: Any = None,
    *,
    method: Any = "shrinkage",
    fisher_z: bool = False,
    equalize: bool = False,
) -> Population:
    """Correlate each scan's regions.

    `series` is a list, dict or 3-D array of (time points, regions) tables. Time points that are
    NaN in every region are left out, and a region that is constant or NaN throughout has missing
    edges; both warn. `equalize` cuts every scan to the length of the shortest. `meta` gains
    ``n_samples`` and, for shrinkage, ``intensity``.
    """
    estimation = _estimation(method, fisher_z)
    keys = list(series) if isinstance(series, Mapping) else None
    items = _as_list(series if keys is None else list(series.values()))
    table = network_table(meta, len(items), keys)
    names = network_names(table)
    where = [f"the time series of {name}" for name in names]
    frames, regions = _align(list(map(as_frame, items, where)), where, nodes)
    require_memory(
        8 * len(frames) * edge_count(len(regions)),
        f"Holding {len(frames):,} networks of {len(regions):,} regions",
        "Check that the regions are the columns, or use fewer of them.",
    )
    scans = list(map(_usable, frames, where))
    whole = np.array([len(scan) for scan in scans])
    if equalize:
        scans = [scan[: whole.min()] for scan in scans]
    flat = np.array([is_constant(scan) for scan in scans])
    edges, intensity = _connect(scans, flat, method, where)
    low, high = edge_ends(len(regions))
    edges[flat[:, low] | flat[:, high]] = np.nan
    if fisher_z:
        edges = _fisher_z(edges, regions.index, where)
    cautions = _cautions(whole, [len(frame) for frame in frames], flat, names, regions.index)
    steps: list[Step] = [estimation, FisherZ()] if fisher_z else [estimation]
    if equalize:
        note = f"Kept the first {whole.min():,} time points of each scan, as the shortest has."
        steps.append(TruncatedScans(note, length=whole.min()))
        cautions += map(Note, _cost_of_equalizing(whole, names))
    for caution in cautions:
        warn(caution.note)
    added: dict[str, Any] = {"n_samples": [len(scan) for scan in scans]}
    added |= {"intensity": intensity} if intensity else {}
    if equalize and "n_samples" in table:  # the user's own would say that the lengths still differ
        table = table.rename(columns={"n_samples": "n_samples_given"})
        steps.append(Note("The column 'n_samples' of meta became 'n_samples_given'."))
    table = table.assign(**{name: column for name, column in added.items() if name not in table})
    return Population._from_edges(edges, table, regions, steps=(*steps, *cautions))


def is_symmetric(values: Array) -> bool:
    """Tell a network's matrix, even one triangle of it or one cut short, from time series."""
    size, square = min(values.shape), values.shape[0] == values.shape[1]
    if size < (3 if square else 5):
        return False
    above = np.triu_indices(size, 1)
    upper, lower = (
        np.nan_to_num(half[above].astype(float), posinf=0, neginf=0) for half in (values, values.T)
    )
    if not (upper.any() and lower.any()):
        return square and bool(upper.any() or lower.any())
    # The halves may differ by rounding, which is little beside the spread of the edges.
    spread = np.median(np.abs(upper - np.median(upper)))
    return bool(np.ptp(upper) > 0 and np.abs(upper - lower).max() <= 0.05 * spread)


def _cost_of_equalizing(lengths: Array, names: list[str]) -> list[str]:
    """Warn where a few short scans cost all the others most of their data."""
    usual = np.percentile(lengths, 10, method="higher")
    if 3 * lengths.min() >= 2 * usual:
        return []
    short = listing(np.array(names)[3 * lengths < 2 * usual], 4, quoted=False)
    return [
        f"Every scan was cut to {lengths.min():,} time points because of {short}, though nine in "
        f"ten have {usual:,} or more. To keep more, remove the short scans' rows from meta."
    ]


def _estimation(method: Any, fisher_z: bool) -> Step:
    """Check the method, and return the step that records it."""
    start = "Edges are Fisher z of" if fisher_z else "Edges are"
    if is_estimator(method):
        name = estimator_name(method)
        note = f"{start} partial correlations from {name}."
        return EstimatorEdges(note, estimator=name, partial=True)
    if isinstance(method, type) or not hasattr(method, "kind"):
        check_choice("method (or a ConnectivityMeasure or covariance estimator)", method, METHODS)
        return TimeSeriesEdges(f"{start} {METHODS[method]}.", method=method)
    if fisher_z and "correlation" not in str(method.kind):
        raise InputError(
            f"Fisher z applies to correlations, not to kind={method.kind!r}. Leave it off."
        )
    return NilearnEdges(f"{start} nilearn's {method.kind}.", kind=str(method.kind))


def _as_list(series: Any) -> list[Any]:
    if getattr(series, "ndim", None) == 2 or not pd.api.types.is_list_like(series):
        raise InputError(
            "series must hold one (time points, regions) table per scan: a list, a dict or a 3-D "
            "array. For a single scan, pass [series]."
        )
    if not (items := list(series)):
        raise InputError("There are no time series. Pass at least one.")
    return items


def _align(
    frames: list[pd.DataFrame], where: list[str], nodes: Any
) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """Put every scan's regions in one order, by name where they have names."""
    headers = [node_index(list(frame.columns)) for frame in frames]
    named = [not header.equals(pd.RangeIndex(len(header))) for header in headers]
    first = named.index(True) if any(named) else 0
    regions, given = node_table(nodes) if nodes is not None else (None, False)
    if regions is None or not given:
        check_node_names(headers[first], where[first])
        if not all(named) and set(headers[first]) != set(range(len(headers[first]))):
            raise InputError(
                f"The regions are named in {where[first]} but not in {where[named.index(False)]}, "
                "so they cannot be aligned. Use "
                + Option("nodes")
                + " with the order of the unnamed ones."
            )
        if regions is None:
            regions = pd.DataFrame(index=headers[first if all(named) else named.index(False)])
        elif all(named) and len(regions) == len(headers[first]):
            regions = regions.set_axis(headers[first])
    reference = "the table of nodes" if nodes is not None else where[first]
    aligned = []
    for frame, header, has_names, name in zip(frames, headers, named, where, strict=True):
        if has_names:
            check_node_names(header, name)
            frame = frame.iloc[:, node_order(header, regions.index, name, reference)]
        elif len(header) != len(regions):
            raise InputError(
                f"There are {len(header)} regions (columns) in {name}, but {len(regions)} in "
                f"{reference}. Every scan needs the same regions; if they are its rows, "
                "transpose it."
            )
        aligned.append(frame.set_axis(regions.index, axis=1))
    if len(regions) < 2:
        raise InputError("A network needs at least two regions (columns), and there is one.")
    return aligned, regions


def _usable(frame: pd.DataFrame, where: str) -> Array:
    """Return a scan without its censored time points, and with 0 for its absent regions."""
    if is_symmetric(frame.to_numpy()):
        raise InputError(f"The table given as {where} " + NOT_A_SERIES)
    gaps = frame.isna().to_numpy()
    censored, absent = np.all(gaps, axis=1), np.all(gaps, axis=0)
    refuse(
        frame,
        gaps & ~censored[:, None] & ~absent,
        where,
        "Fill it in, or set the whole time point or the whole region to NaN to leave that out.",
    )
    scan = np.nan_to_num(frame.to_numpy()[~censored])
    if len(scan) < 3:
        raise InputError(
            f"A correlation needs at least 3 time points (rows), and {where} has {len(scan)}. "
            "Leave that scan out."
        )
    return np.asarray(scan)


def _connect(
    scans: list[Array], flat: Array, method: Any, where: list[str]
) -> tuple[Array, list[float]]:
    """Return (scans, edges) weights, and the shrinkage intensities if there are any."""
    if is_estimator(method):
        return _estimate(scans, method, where), []
    if not isinstance(method, str):
        return _measure(scans, flat, method, where), []
    edges, intensities = np.empty((len(scans), edge_count(flat.shape[1]))), []
    for row, scan in zip(edges, scans, strict=True):
        if method == "pearson":
            matrix = pearson(scan)
        else:
            matrix, intensity = shrink_partial(scan) if method == "partial" else shrink(scan)
            intensities.append(intensity)
        row[:] = to_edges(matrix)
    return edges, intensities


def _estimate(scans: list[Array], estimator: Any, where: list[str]) -> Array:
    """Fit a covariance estimator to each scan. The first shows what the others will cost."""
    edges = np.empty((len(scans), edge_count(scans[0].shape[1])))
    for k, (scan, name) in enumerate(zip(scans, where, strict=True)):
        start = time.perf_counter()
        edges[k] = to_edges(fitted_partial(estimator, scan, name))
        if k == 0 and len(scans) > 1:
            seconds = (time.perf_counter() - start) * len(scans)
            warn(
                f"{estimator_name(estimator)} is fitted to each of {len(scans):,} scans in turn, "
                f"which will take about {max(seconds, 1):,.0f} s. "
                + Option("method", "partial")
                + " needs one matrix inverse for each."
            )
    return edges


def _measure(scans: list[Array], flat: Array, measure: Any, where: list[str]) -> Array:
    """Fit a copy of a nilearn ConnectivityMeasure to all scans together, as tangent needs."""
    from sklearn.base import clone

    try:
        with np.errstate(divide="ignore", invalid="ignore"):
            matrices = clone(measure).set_params(vectorize=False).fit_transform(scans)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"The ConnectivityMeasure failed: {error}. Change it, or use "
            + Option("method", "shrinkage")
            + "."
        ) from error
    edges = to_edges(np.asarray(matrices, float))
    failed = ~np.isfinite(edges).all(axis=1) & ~flat.all(axis=1)
    if failed.any():
        raise InputError(
            f"The ConnectivityMeasure is not finite for {where[failed.argmax()]}. Use a "
            "cov_estimator that shrinks, or " + Option("method", "shrinkage") + "."
        )
    return edges


def _fisher_z(edges: Array, regions: pd.Index, where: list[str]) -> Array:
    if (perfect := np.abs(edges) > 1 - 1e-12).any():
        scan, edge = np.argwhere(perfect)[0]
        low, high = (quote(regions[ends[edge]]) for ends in edge_ends(len(regions)))
        raise InputError(
            f"In {where[scan]}, regions {low} and {high} correlate perfectly, so their Fisher z "
            "is infinite. Remove the duplicate region, or leave " + OptionName("fisher_z") + " off."
        )
    return np.asarray(np.arctanh(edges, out=edges))


def _cautions(
    lengths: Array, before: list[int], flat: Array, names: list[str], regions: pd.Index
) -> list[Step]:
    cautions: list[Step] = []
    if count := int((censored := before - lengths).sum()):
        note = (
            f"Left out {counted(count, 'time point')} with no values, in "
            f"{listing(np.array(names)[censored > 0], 4, quoted=False)}."
        )
        cautions.append(CensoredTimePoints(note, count=count))
    if flat.any():
        note = (
            f"Region {listing(regions[np.any(flat, axis=0)])} has no signal in "
            f"{listing(np.array(names)[flat.any(axis=1)], 4, quoted=False)}, so its edges there "
            "are missing (NaN)."
        )
        cautions.append(MissingRegions(note))
    return cautions
