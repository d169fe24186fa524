"""BIOM tables: version 1 (JSON) and version 2 (HDF5)."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspectest.io._arrays.hdf5 import dataset_values, open_hdf5
from netspectest.io._bytes import File
from netspectest.io._limits import check_bytes
from netspectest.io._reading import Reading, parsing
from netspectest.io._tables.text import decode

_SLASH = "@@SLASH@@"  # how biom-format writes a slash, which HDF5 does not allow in a name


@dataclass(frozen=True)
class Counts:
    """A table of counts, either way round, and what its file says of its rows and columns."""

    values: pd.DataFrame
    rows: pd.DataFrame
    columns: pd.DataFrame


def has_row_numbers(axis: pd.Index) -> bool:
    """Tell what pandas numbers rows with, also once some have been dropped."""
    return axis.name is None and pd.api.types.is_integer_dtype(axis)


def read_biom(file: File, reading: Reading) -> Counts:
    """Return taxa x samples counts."""
    with parsing(file.where, "a BIOM table"):
        if file.kind == "json":
            return _from_json(json.loads(decode(file.data, file.where, reading)), file.where)
        with open_hdf5(file) as root:
            return _from_hdf5(root, file.where)


def _from_json(biom: dict[str, Any], where: str) -> Counts:
    taxa, samples = (
        pd.DataFrame(
            [
                {k: _joined(v) for k, v in (item.get("metadata") or {}).items()}
                for item in biom[axis]
            ],
            index=[str(item["id"]) for item in biom[axis]],
        )
        for axis in ("rows", "columns")
    )
    shape = (len(taxa), len(samples))
    if list(shape) != biom["shape"]:
        raise ValueError(f"its shape is {biom['shape']}, but it has {shape} ids")
    check_bytes(8 * shape[0] * shape[1], where)
    data = np.array(biom["data"], float)
    if biom["matrix_type"].lower() == "sparse":
        from scipy import sparse

        rows, columns, counts = (data if data.size else np.empty((0, 3))).T
        if (rows % 1).any() or (columns % 1).any():
            raise ValueError("a position in its data is not a whole number")
        data = sparse.coo_array((counts, (rows.astype(int), columns.astype(int))), shape).toarray()
    return Counts(pd.DataFrame(data, taxa.index, samples.index), taxa, samples)


def _from_hdf5(root: Any, where: str) -> Counts:
    from scipy import sparse

    def values(name: str) -> Any:
        return dataset_values(root[name], where)

    taxa, samples = (
        pd.DataFrame(
            {
                name.replace(_SLASH, "/"): list(
                    map(_joined, values(f"{axis}/metadata/{name}").tolist())
                )
                for name in root[axis].get("metadata", ())
            },
            index=[str(_joined(name)) for name in values(f"{axis}/ids")],
        )
        for axis in ("observation", "sample")
    )
    check_bytes(8 * len(taxa) * len(samples), where)
    parts = tuple(values(f"observation/matrix/{part}") for part in ("data", "indices", "indptr"))
    matrix = sparse.csr_array(parts, (len(taxa), len(samples)), float)
    matrix.check_format(full_check=True)
    return Counts(pd.DataFrame(matrix.toarray(), taxa.index, samples.index), taxa, samples)


def _joined(value: Any) -> Any:
    """Return an id or attribute as text or a number, and a lineage as 'k__A; p__B'."""
    if isinstance(value, list):
        return "; ".join(filter(None, (str(_joined(item)) for item in value)))
    return (
        value.decode()
        if isinstance(value, bytes)
        else str(value)
        if isinstance(value, dict)
        else value
    )
