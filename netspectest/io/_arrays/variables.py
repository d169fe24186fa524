"""The named arrays in NumPy, MATLAB and R files, in one form."""

import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, listing
from netspectest._core.npy import PickleError, read_array
from netspectest._core.remedies import Option
from netspectest._core.rows import is_sparse
from netspectest.io._arrays.matlab import read_matlab
from netspectest.io._arrays.rfiles import read_r
from netspectest.io._bytes import File
from netspectest.io._limits import MAX_DEPTH, check_nodes
from netspectest.io._names import matching
from netspectest.io._reading import Reading, parsing
from netspectest.io._tables.numbers import as_names

KINDS = ("npy", "npz", "mat", "mat73", "r")


@dataclass(frozen=True)
class Numbers:
    """A real array, dense or sparse, with the names along each axis that has them."""

    values: Any
    margins: tuple[list[Any] | None, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        """The array's shape."""
        return tuple(self.values.shape)


def read_variables(file: File, reading: Reading) -> dict[str, Any]:
    """Return every variable, and every field of a struct or named list as 'outer.inner'.

    A value is `Numbers`, a list, a dict, a DataFrame, text or None.
    """
    variables, unread = load(file)
    for name, cause in unread.items():
        reading.caution(f"passed over the variable {name!r}: {cause}.", file.where)
    for name in reading.variables:
        if not matching(name, variables):
            raise InputError(
                f"{file.where} has no variable {name!r}. It has {describe(variables)}: name one "
                "with " + Option("variable") + "."
            )
    return variables


def load(file: File) -> tuple[dict[str, Any], dict[str, str]]:
    """Return a file's variables, and why any were not read. The file is parsed only once."""
    if "variables" not in file.parsed:
        unread: dict[str, str] = {}
        with parsing(file.where, "a NumPy file" if file.kind.startswith("np") else "a data file"):
            loaded = {name: _convert(value, 0) for name, value in _load(file, unread).items()}
            file.parsed.update(variables=dict(_flatten(loaded, "")), unread=unread)
    return file.parsed["variables"], file.parsed["unread"]


def describe(variables: Mapping[str, Any]) -> str:
    """List variables with their shapes."""

    def shown(name: str, value: Any) -> str:
        shape = getattr(value, "shape", ())
        return repr(name or "an array") + (f" ({' x '.join(map(str, shape))})" if shape else "")

    return listing((shown(*item) for item in variables.items()), 10, quoted=False) or "nothing"


def _load(file: File, unread: dict[str, str]) -> dict[str, Any]:
    if file.kind == "npy":
        return {"": read_array(file.stream(), len(file.data))}
    if file.kind != "npz":
        return read_r(file, unread) if file.kind == "r" else read_matlab(file)
    arrays = {}
    with zipfile.ZipFile(file.stream()) as archive:
        if {"format.npy", "shape.npy", "data.npy"} <= set(archive.namelist()):
            from scipy import sparse

            return {"": sparse.load_npz(file.stream())}
        for item in archive.infolist():
            name = item.filename.removesuffix(".npy")
            try:
                arrays[name] = read_array(archive.open(item), item.file_size)
            except PickleError as error:
                if len(archive.infolist()) == 1:
                    raise
                unread[name] = str(error)
    return arrays


def _convert(value: Any, depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise ValueError("its lists are nested too deeply")
    if isinstance(value, Mapping):
        return {str(key): _convert(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | pd.Categorical):
        return [_convert(item, depth + 1) for item in value]
    if is_sparse(value):
        check_nodes(max(value.shape), "a sparse matrix")
        if hasattr(value, "check_format"):
            value.check_format(full_check=True)
        return Numbers(value, (None, None)) if value.dtype.kind in "biuf" else None
    if hasattr(value, "coords"):  # how rdata gives an array with dimnames
        margins = (value[axis].values if axis in value.coords else None for axis in value.dims)
        return _numbers(
            value.values, [m if m is None else as_names(m.astype(str).tolist()) for m in margins]
        )
    if isinstance(value, np.ndarray):
        if value.dtype.kind in "USO":
            return np.atleast_1d(value.squeeze()).astype(str).tolist()
        return _numbers(value, [None] * value.ndim)
    return value if isinstance(value, str | pd.DataFrame) else None


def _numbers(values: Any, margins: list[Any]) -> Numbers | None:
    if values.dtype.kind not in "biuf":
        return None
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(float), np.nan)
    kept = tuple(m for m, length in zip(margins, values.shape, strict=True) if length != 1)
    return Numbers(values.squeeze(), kept)


def _flatten(variables: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        yield prefix + name, value
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            value = {key: [item.get(key) for item in value] for key in value[0]}
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}." if name else prefix)


def as_vector(value: Any) -> list[Any] | None:
    """Return a variable as a list of texts or numbers, if it is one."""
    if isinstance(value, Numbers):
        return list(value.values.tolist()) if len(value.shape) == 1 else None
    if not isinstance(value, list):
        return None
    items = [
        item.values.item() if isinstance(item, Numbers) and not item.shape else item
        for item in value
    ]
    items = [item[0] if isinstance(item, list) and len(item) == 1 else item for item in items]
    return items if all(isinstance(item, str | int | float) for item in items) else None
