"""Networks in the variables of NumPy, MATLAB and R files."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError
from netspectest._core.remedies import Call, Option
from netspectest._core.rows import is_sparse
from netspectest.io._arrays.siblings import choose_variables, network_info, node_names, text_labels
from netspectest.io._arrays.variables import Numbers, as_vector, read_variables
from netspectest.io._bytes import File
from netspectest.io._layouts.bundle import Bundle, called, matrix_bundle
from netspectest.io._layouts.choose import table_networks
from netspectest.io._layouts.matrices import align_margins
from netspectest.io._layouts.rows import array_rows
from netspectest.io._matching.layers import names_layers
from netspectest.io._matching.paths import FOLDER
from netspectest.io._names import natural_key
from netspectest.io._reading import Reading
from netspectest.io._tables.subjects import takes_as_subjects
from netspectest.io._tables.table import frame_table


def read_stacks(file: File, reading: Reading) -> list[Bundle]:
    """Read a file's networks: one array of them, a list, or one variable per subject."""
    variables, where = read_variables(file, reading), file.where
    is_stack = partial(_is_stack, where=where, reading=reading)
    tests: list[Callable[[Any], bool]] = [_is_table]
    if reading.wants_matrices:
        tests = [is_stack, _is_square, _is_table]
    if reading.layers and not reading.variables and any(map(_has_layers, variables.values())):
        tests = [_has_layers]
    names = choose_variables(variables, [*tests, _is_vector], where, reading)
    bundles = []
    for name in names if reading.variables else sorted(names, key=natural_key):
        place = f"{where} [{name}]" if len(names) > 1 else where
        own = _variable(variables, name, place, reading)
        bundles += own if len(names) == 1 else called(own, name)
    return bundles


def _is_square(value: Any) -> bool:
    return (
        isinstance(value, Numbers)
        and len(value.shape) == 2
        and value.shape[0] == value.shape[1] > 1
    )


def _is_stack(value: Any, where: str, reading: Reading) -> bool:
    if isinstance(value, dict):
        if len(value) < 2 or not all(map(_is_network, value.values())):
            return False
        return takes_as_subjects(list(value), where, reading)
    if isinstance(value, Numbers):
        return len(value.shape) >= 3 and len(set(value.shape)) < len(value.shape)
    return isinstance(value, list) and any(
        _is_network(item) or (not isinstance(item, dict) and _is_stack(item, where, reading))
        for item in value
    )


def _has_layers(value: Any) -> bool:
    return isinstance(value, Numbers) and len(value.shape) == 4 and 0 not in value.shape


def _is_network(value: Any) -> bool:
    return _is_square(value) or isinstance(value, pd.DataFrame)


def _is_table(value: Any) -> bool:
    return len(getattr(value, "shape", ())) == 2 and min(value.shape) > 1


def _is_vector(value: Any) -> bool:
    return isinstance(value, Numbers) and len(value.shape) == 1 and value.shape[0] > 2


def _variable(
    variables: Mapping[str, Any], name: str, where: str, reading: Reading
) -> list[Bundle]:
    value = variables[name]
    if _has_layers(value):
        return [
            replace(bundle, info=bundle.info.assign(**{str(reading.layers): label}))
            for label, stack in _layers(variables, name, where, reading)
            for bundle in _described([stack], variables, name, where, reading)
        ]
    if not (isinstance(value, list | dict) and value):
        return _described([_array(value, where, reading)], variables, name, where, reading)
    items = value if isinstance(value, dict) else dict(enumerate(value, 1))
    bundles = [_array(item, f"{where} [{key}]", reading) for key, item in items.items()]
    counts = {len(bundle.info) for bundle in bundles}
    if counts == {1}:
        column, labels = "network", list(value) if isinstance(value, dict) else []
    else:
        column, labels = FOLDER, list(value) if isinstance(value, dict) else []
        labels = labels or text_labels(variables, name, len(items)) or [f"cell {k}" for k in items]
        if len(counts) == 1 < len(items) and not reading.layers:
            reading.caution(
                "read each cell as a group of subjects, though all hold equally many networks. If "
                "they are the same subjects, read the cells with " + Option("layers") + ".",
                where,
            )
    for k, label in enumerate(labels):
        bundles[k] = replace(bundles[k], info=bundles[k].info.assign(**{column: label}))
    return _described(bundles, variables, name, where, reading)


def _described(
    bundles: list[Bundle], variables: Mapping[str, Any], name: str, where: str, reading: Reading
) -> list[Bundle]:
    """Add what the variables beside `name` say of its networks and nodes."""
    count = sum(len(bundle.info) for bundle in bundles)
    size = bundles[0].index.n_nodes
    info = network_info(variables, name, (count, size), where, reading)
    names = node_names(variables, name, (count, size), where, reading)
    start = 0
    for k, bundle in enumerate(bundles):
        part = info.iloc[start : (start := start + len(bundle.info))].reset_index(drop=True)
        part = pd.concat(
            [bundle.info, part.drop(columns=bundle.info.columns, errors="ignore")], axis=1
        )
        own = bundle.names if bundle.names is not None or bundle.index.n_nodes != size else names
        bundles[k] = replace(bundle, info=part, names=None if own is None else pd.Index(own))
    return bundles


def _array(value: Any, where: str, reading: Reading) -> Bundle:
    if isinstance(value, pd.DataFrame) and value.size:
        return table_networks(frame_table(value, where), reading)
    if not isinstance(value, Numbers) or not 0 < len(value.shape) < 4 or 0 in value.shape:
        shape = f" (its shape is {value.shape})" if isinstance(value, Numbers) else ""
        raise InputError(
            f"{where} is neither a matrix of real numbers nor a stack of them{shape}. Save the "
            "networks as one array of three axes, or as a flat list of matrices."
        )
    if len(value.shape) == 3:
        axis = _network_axis(value.values, where, reading)
        reading.note(f"took axis {axis} of {value.shape} as the networks.", where)
        return _stack(value, axis, where, reading)
    if _is_square(value) and reading.wants_matrices:
        rows, columns = value.margins
        matrix, names = align_margins(value.values, rows, columns, where)
        return matrix_bundle([matrix], names, where, reading)
    if is_sparse(value.values):
        raise InputError(f"{where} is sparse but not square. Save one sparse matrix per network.")
    if len(value.shape) == 1:
        return array_rows(value.values[None], where, reading)
    rows, columns = value.margins
    if columns or reading.layout == "edges":
        frame = pd.DataFrame(value.values, index=rows, columns=columns)
        return table_networks(frame_table(frame, where), reading)
    info = pd.DataFrame({"subject": list(map(str, rows))}) if rows else None
    return array_rows(value.values, where, reading, info)


def _layers(
    variables: Mapping[str, Any], name: str, where: str, reading: Reading
) -> Iterator[tuple[Any, Bundle]]:
    """Yield the label and the networks of each layer of an array of four axes."""
    array = variables[name]
    if not reading.layers:
        raise InputError(
            f"{where} has shape {array.shape}, and so a network for each subject and something "
            "else. If that is a band or a measure, read it with " + Option("layers", "band") + "."
        )
    beside = (
        as_vector(value)
        for key, value in variables.items()
        if names_layers(key.rpartition(".")[2], reading.layers)
    )
    given = next(filter(None, beside), [])
    subjects, layers = _outer_axes(array.shape, len(given), where, reading)
    reading.note(
        f"took axis {subjects} of {array.shape} as the subjects, and {layers} as the layers.", where
    )
    count = array.shape[layers]
    labels = array.margins[layers] or (
        given if len(given) == count else text_labels(variables, name, count)
    )
    if not labels or len(set(labels)) < count:
        labels = range(1, count + 1)
    margins = tuple(margin for k, margin in enumerate(array.margins) if k != layers)
    for label, values in zip(labels, np.moveaxis(array.values, layers, 0), strict=True):
        axis = subjects - (subjects > layers)
        yield label, _stack(Numbers(values, margins), axis, f"{where} [{label}]", reading)


def _outer_axes(
    shape: tuple[int, ...], n_layers: int, where: str, reading: Reading
) -> tuple[int, int]:
    """Return the axes of the subjects and of the layers. `n_layers` is 0 where it is not known."""
    options = [
        axes
        for k in range(3)
        if shape[k] == shape[k + 1]
        for axes in permutations(sorted({0, 1, 2, 3} - {k, k + 1}), 2)
    ]
    if reading.network_axis is not None:
        options = [axes for axes in options if axes[0] == reading.network_axis % 4]
    if len(options) > 1 and n_layers:
        options = [axes for axes in options if shape[axes[1]] == n_layers] or options
    elif len(options) > 1:  # a few layers, of many more subjects
        options = [(m, k) for m, k in options if shape[k] <= min(10, shape[m] / 3)] or options
    if len(options) != 1:
        raise InputError(
            f"{where} has shape {shape}, which does not show the axes of the subjects, the layers "
            "and the square matrices. Give that of the subjects, from 0, with "
            + Option("network_axis")
            + ", or save a file for each layer."
        )
    return options[0][0], options[0][1]


def _stack(stack: Numbers, axis: int, where: str, reading: Reading) -> Bundle:
    rows, columns = (margin for k, margin in enumerate(stack.margins) if k != axis)
    matrices = np.moveaxis(stack.values, axis, 0)
    order, names = align_margins(np.arange(matrices.shape[1])[None], rows, columns, where)
    ids = stack.margins[axis]
    info = pd.DataFrame({"subject": list(map(str, ids))} if ids else {}, index=range(len(matrices)))
    return matrix_bundle((matrix[:, order[0]] for matrix in matrices), names, where, reading, info)


def _network_axis(values: Any, where: str, reading: Reading) -> int:
    """Find the axis that leaves square matrices; in a cube, the one that leaves symmetric ones."""
    axes = [k for k in range(3) if values.shape[k - 1] == values.shape[k - 2]]
    if reading.network_axis is not None:
        axes = [k for k in axes if reading.network_axis in (k, k - 3)]
    if not axes:
        raise InputError(
            f"{where} has shape {values.shape}, which is not a stack of square matrices. For time "
            "series, use " + Call("from_timeseries") + "."
        )
    if len(axes) > 1:
        off = ~np.eye(len(values), dtype=bool)
        halves = (np.moveaxis(values, k, 0).astype(float) for k in axes)
        axes = [
            k
            for k, half in zip(axes, halves, strict=True)
            if np.allclose(half[:, off], half.swapaxes(1, 2)[:, off], 1e-3, 0, equal_nan=True)
        ]
    if len(axes) != 1:
        raise InputError(
            f"{where} has shape {values.shape}, so the networks could lie along its first axis or "
            "its last. Say which with "
            + Option("network_axis", 0)
            + " or "
            + Option("network_axis", 2)
            + "."
        )
    return axes[0]
