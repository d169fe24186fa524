"""The saved form of a population: one zip file of JSON and plain arrays, with no pickle.

``netspectest.json`` holds the format's version, the two tables and the description. The edges are
in ``edges.npy``, or in ``data.npy``, ``indices.npy`` and ``indptr.npy`` when they are sparse.
"""

import datetime as dt
import json
import math
import zipfile
import zlib
from collections.abc import Callable, Mapping
from decimal import Decimal
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.coerce import is_sparse
from netspectest._core.edges import edge_count
from netspectest._core.errors import InputError, quote
from netspectest._core.files import PathLike, atomic_path
from netspectest._core.memory import require_memory
from netspectest._core.version import __version__

ARCHIVE_FORMAT = 1
MANIFEST = "netspectest.json"
_SPARSE_PARTS = ("data", "indices", "indptr")
_TEXTS = ("description", "citation", "terms")
_DAMAGE = (
    *(ArithmeticError, AttributeError, EOFError, LookupError, OSError, RuntimeError, TypeError),
    *(ValueError, zipfile.BadZipFile, zlib.error),
)

# A value that JSON has no type for is stored as {tag: content}.
_DECODERS: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "NA": lambda _: pd.NA,
    "NaT": lambda _: pd.NaT,
    "timestamp": pd.Timestamp,
    "date": dt.date.fromisoformat,
    "time": dt.time.fromisoformat,
    "timedelta": pd.Timedelta,
    "period": lambda parts: pd.Period(*parts),
    "interval": lambda parts: pd.Interval(*map(_decode, parts)),
    "tuple": lambda items: tuple(map(_decode, items)),
    "list": lambda items: list(map(_decode, items)),
    "decimal": Decimal,
    "path": Path,
}


class PickleError(ValueError):
    """An array holds Python objects."""


def write_archive(
    path: PathLike, values: Any, meta: pd.DataFrame, nodes: pd.DataFrame, about: Mapping[str, Any]
) -> None:
    """Write a population's parts. The file is replaced whole or not at all."""
    sparse = is_sparse(values)
    manifest = {
        "format_version": ARCHIVE_FORMAT,
        "version": __version__,
        "sparse": sparse,
        "n_networks": len(meta),
        "meta": _encode_table(meta),
        "node_names": _encode_column(nodes.index),
        "nodes": _encode_table(nodes),
        "about": dict(about),
    }
    text = json.dumps(manifest, allow_nan=False)
    arrays = (
        {part: getattr(values, part) for part in _SPARSE_PARTS} if sparse else {"edges": values}
    )
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        archive.writestr(zipfile.ZipInfo(MANIFEST), text, zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def read_archive(path: PathLike) -> tuple[Any, pd.DataFrame, pd.DataFrame, dict[str, Any]]:
    """Return the checked ``values, meta, nodes, about`` that `write_archive` was given."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            require_memory(size, f"Reading {path}", "Open it on a larger machine.")
            manifest = json.loads(archive.read(MANIFEST))
            if manifest["format_version"] > ARCHIVE_FORMAT:
                raise InputError(
                    f"{path} was saved by netspectest {manifest['version']}, in a newer format "
                    f"than {__version__} reads. Upgrade netspectest."
                )
            return _unpack(archive, manifest)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path} is not a whole saved population ({error}). Copy or save it again."
        ) from error


def read_array(stream: Any, size: int) -> Any:
    """Read an .npy stream of `size` bytes, never trusting its header to allocate or unpickle."""
    header = np.lib.format
    first = header.read_magic(stream) == (1, 0)
    read_header: Any = header.read_array_header_1_0 if first else header.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise PickleError(
            "it holds pickled Python objects, which could run code and are never read (save "
            "numbers as one array, and names with dtype=str)"
        )
    if math.prod(shape) * max(dtype.itemsize, 1) > size:
        raise ValueError(f"it is too short for its array of shape {shape}")
    stream.seek(0)
    return header.read_array(stream, allow_pickle=False)


def _unpack(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> tuple[Any, Any, Any, Any]:
    def array(name: str) -> Any:
        with archive.open(f"{name}.npy") as member:
            return read_array(member, archive.getinfo(f"{name}.npy").file_size)

    names = pd.Index(_decode_column(manifest["node_names"]), name="node")
    shape = (manifest["n_networks"], edge_count(len(names)))
    if manifest["sparse"]:
        from scipy import sparse

        values = sparse.csr_array(tuple(map(array, _SPARSE_PARTS)), shape=shape)
        values.check_format(full_check=True)
        stored = values.data
    else:
        values = stored = array("edges")
    if values.shape != shape or 0 in shape or stored.dtype.kind != "f" or np.isinf(stored).any():
        raise ValueError("its edges do not fit its tables")
    saved = manifest["about"]
    about: dict[str, Any] = {name: str(saved[name]) for name in _TEXTS}
    about |= {"simulated": bool(saved["simulated"]), "notes": tuple(map(str, saved["notes"]))}
    meta = _decode_table(manifest["meta"], pd.RangeIndex(shape[0]))
    return values, meta, _decode_table(manifest["nodes"], names), about


def _encode_table(table: pd.DataFrame) -> list[dict[str, Any]]:
    columns = []
    for name, column in table.items():
        try:
            columns.append({"name": _encode(name), **_encode_column(column)})
        except InputError as error:
            raise InputError(f"Column {quote(name)}: {error}") from None
    return columns


def _decode_table(columns: list[dict[str, Any]], index: pd.Index) -> pd.DataFrame:
    data = {_decode(column["name"]): _decode_column(column).set_axis(index) for column in columns}
    return pd.DataFrame(data, index=index) if data else pd.DataFrame(index=index)


def _encode_column(column: pd.Series | pd.Index) -> dict[str, Any]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return {
            "dtype": "category",
            "categories": _encode_column(column.dtype.categories),
            "ordered": bool(column.dtype.ordered),
            "values": pd.Categorical(column).codes.tolist(),
        }
    return {"dtype": str(column.dtype), "values": [_encode(value) for value in column]}


def _decode_column(column: dict[str, Any]) -> pd.Series:
    dtype = column["dtype"]
    if dtype == "category":
        categories = pd.Index(_decode_column(column["categories"]))
        return pd.Series(pd.Categorical.from_codes(column["values"], categories, column["ordered"]))
    values = pd.Series([_decode(value) for value in column["values"]], dtype=object)
    if dtype == "str":  # pandas 2 has no such type, and would turn a missing value into "nan"
        dtype = pd.Series([""]).dtype
    try:
        return values.astype(pd.api.types.pandas_dtype(dtype))
    except (ImportError, TypeError):  # a type that this installation of pandas lacks
        return values.infer_objects()


def _encode(value: Any) -> Any:
    match value:
        case np.datetime64() | np.timedelta64():
            return _encode(pd.Series([value]).iloc[0])
        case float() | np.floating():
            return float(value) if math.isfinite(value) else {"float": str(value)}
        case np.generic():
            return _encode(value.item())
        case None | str() | int():
            return value
        case _ if value is pd.NA or value is pd.NaT:
            return {"NA" if value is pd.NA else "NaT": None}
        case dt.datetime():
            return {"timestamp": value.isoformat()}
        case dt.date() | dt.time():
            return {"date" if isinstance(value, dt.date) else "time": value.isoformat()}
        case dt.timedelta():
            return {"timedelta": pd.Timedelta(value).isoformat()}
        case pd.Period():
            return {"period": [str(value), value.freqstr]}
        case pd.Interval():
            return {"interval": [_encode(value.left), _encode(value.right), value.closed]}
        case tuple() | list():
            return {"tuple" if isinstance(value, tuple) else "list": list(map(_encode, value))}
        case Decimal() | PurePath():
            return {"decimal" if isinstance(value, Decimal) else "path": str(value)}
    raise InputError(
        f"A value of type {type(value).__name__} cannot be saved without pickling. Convert it to "
        "text or a number."
    )


def _decode(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    return _DECODERS[tag](content)
