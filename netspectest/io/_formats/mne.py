"""The netCDF files that MNE-Connectivity saves. They are HDF5, so MNE itself is not needed."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing
from netspectest._core.remedies import Option
from netspectest.io._arrays.hdf5 import dataset_values, open_hdf5
from netspectest.io._bytes import File
from netspectest.io._layouts.bundle import Bundle, matrix_bundle
from netspectest.io._limits import check_bytes
from netspectest.io._reading import Reading, parsing
from netspectest.io._tables.numbers import as_names, is_number

_PAIRS = "node_in -> node_out"
# For these signed measures, the values of a pair's two directions have this sum.
_BOTH_WAYS = {"imcoh": 0.0, "phase-slope-index": 0.0, "dpli": 1.0}
_GRANGER = ("gc", "gc_tr")
_SYMMETRIC = re.compile(
    r"coh|(ci)?plv|ppc|w?pli(2_.*)?|envelope correlation|cacoh|mi[cm]|w?smi", re.IGNORECASE
)
_KIND = "MNE-Connectivity files"


def is_netcdf(file: File) -> bool:
    """Tell HDF5 that has MNE-Connectivity's axis of pairs of nodes."""
    return file.kind == "hdf5" and _PAIRS.encode() in file.data


def read_connectivity(file: File, reading: Reading) -> list[Bundle]:
    """Read the file's only network, that of one frequency, or each frequency as a layer."""
    where = file.where
    with parsing(where, "an MNE-Connectivity file"), open_hdf5(file) as root:
        data = next(item for item in root.values() if "node_names" in item.attrs)
        axes = [axis[0].name.lstrip("/") for axis in data.dims]
        values = np.asarray(dataset_values(data, where))
        method = _text(data.attrs.get("method", ""))
        if values.dtype.kind not in "biuf":
            raise InputError(
                f"{where} holds complex numbers ({method}). Save their magnitude, or a real "
                "measure such as 'coh'."
            )
        for axis, length in zip(axes, values.shape, strict=True):
            if axis not in (_PAIRS, "freqs") and length > 1:
                raise InputError(
                    f"{where} has a network for each of {length} {axis}, and they are not "
                    "independent. Average them in MNE, and save one network per recording."
                )
        names = as_names([_text(name) for name in np.atleast_1d(data.attrs["node_names"])])
        ends = _ends(data.attrs["indices"], len(names), where)
        if "freqs" not in axes:
            return [_network(values.ravel(), ends, names, method, where, reading)]
        frequencies = dataset_values(root["freqs"], where)
        bundles = []
        for label, k in _frequencies(frequencies, where, reading).items():
            own = values.take(k, axes.index("freqs")).ravel()
            bundle = _network(own, ends, names, method, where, reading)
            if reading.layers and len(frequencies) > 1 and len(reading.variables) != 1:
                bundle = replace(bundle, info=pd.DataFrame({reading.layers: [f"{label} Hz"]}))
            bundles.append(bundle)
    return bundles


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _frequencies(frequencies: Array, where: str, reading: Reading) -> dict[str, int]:
    """Return the frequencies to read, with their positions. A band is known by its mean."""
    labels = [f"{frequency:g}" for frequency in frequencies]
    wanted = [f"{float(name):g}" if is_number(name) else name for name in reading.variables]
    wanted = wanted or labels
    if (len(wanted) != 1 and not reading.layers) or not set(wanted) <= set(labels):
        raise InputError(
            f"{where} has a network for each of the frequencies {listing(labels, 12)} (in Hz; a "
            "band goes by its mean). Choose one, as in "
            + Option("variable", labels[0])
            + ", or read them all with "
            + Option("layers", "band")
            + "."
        )
    reading.note(f"read the network at {listing(wanted, 12, quoted=False)} Hz.", where)
    return {label: labels.index(label) for label in wanted}


def _ends(indices: Any, size: int, where: str) -> tuple[Array, Array] | None:
    """Return the seed and the target of each value, or None if the values fill a whole matrix."""
    check_bytes(8 * size**2, where)
    if not isinstance(indices, np.ndarray):
        rows, columns = np.triu_indices(size)
        return (rows, columns) if _text(indices) == "symmetric" else None
    # Granger causality joins sets of channels, padded with -1, even where each set is one channel.
    if indices.ndim == 3 and (indices[:, :, 1:] < 0).all():
        indices = indices[:, :, 0]
    if indices.ndim != 2:
        raise InputError(
            f"{where} holds a multivariate measure, which joins sets of channels. Save one that "
            "joins pairs of them."
        )
    return indices[0], indices[1]


def _network(
    values: Array,
    ends: tuple[Array, Array] | None,
    names: list[Any],
    method: str,
    where: str,
    reading: Reading,
) -> Bundle:
    """Return one value for each of `ends` as a network."""
    size, total = len(names), _BOTH_WAYS.get(method)
    if reading.directed and _SYMMETRIC.fullmatch(method):
        raise InputError(
            f"{where} holds {method!r}, which has no direction. Leave out "
            + Option("directed")
            + "."
        )
    if ends is None:
        matrix = values.reshape(size, size)
        if total is None or np.triu(np.nan_to_num(matrix), 1).any():
            return matrix_bundle([matrix], names, where, reading, kind=_KIND)
        # Asked for all pairs, MNE computes the lower triangle, from which the upper one follows.
        rows, columns = np.tril_indices(size, -1)
        ends, values = (rows, columns), matrix[rows, columns]
        if reading.directed:
            ends = np.append(rows, columns), np.append(columns, rows)
            values = np.append(values, total - values)
    matrix, listed = np.full((size, size), np.nan), np.zeros((size, size), bool)
    listed[ends] = True
    if not reading.directed:
        matrix[ends[::-1]] = values  # stands for the other direction, unless that is listed too
    matrix[ends] = values
    if not reading.directed and (total is not None or method in _GRANGER):
        reading.caution(
            f"{method!r} has a direction, which an undirected network loses. To keep it, use "
            + Option("directed", True)
            + ".",
            where,
        )
        if total is not None and not (listed & listed.T).any():
            bundle = matrix_bundle(
                [matrix], names, where, Reading(directed=True), kind=_KIND, listed=listed
            )
            return replace(bundle, both_ways=total)
    return matrix_bundle([matrix], names, where, reading, kind=_KIND, listed=listed)
