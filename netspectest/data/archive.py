"""The saved form of a population: one zip file of JSON and plain arrays, with no pickle.

``netspectest.json`` holds the format's version, the two tables and the description. The edges are
in ``edges.npy``, or in ``data.npy``, ``indices.npy`` and ``indptr.npy`` when they are sparse.
Format 2 is format 1 with ``left_out`` in the description: pairs of an id and a reason.
Format 3 has ``steps`` in place of ``notes``: each is the name of its kind, with its fields. It
also says whether the networks are ``directed``, and unless their edges are all the pairs of
distinct nodes, it lists them in ``cells.npy``, as `EdgeIndex` does.
"""

import json
import zipfile
import zlib
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.columns import (
    decode_column,
    decode_table,
    decode_value,
    encode_column,
    encode_table,
    encode_value,
)
from netspectest._core.errors import InputError
from netspectest._core.files import PathLike, atomic_path
from netspectest._core.memory import require_memory
from netspectest._core.npy import read_array
from netspectest._core.rows import is_binary, is_sparse
from netspectest._core.version import __version__
from netspectest.data.edge_index import EdgeIndex
from netspectest.data.migration import steps_from_notes
from netspectest.data.provenance import KINDS, Provenance, Step

ARCHIVE_FORMAT = 3
MANIFEST = "netspectest.json"
_SPARSE_PARTS = ("data", "indices", "indptr")
_TEXTS = ("description", "citation", "terms")
_DAMAGE = (
    *(ArithmeticError, AttributeError, EOFError, LookupError, OSError, RuntimeError, TypeError),
    *(ValueError, zipfile.BadZipFile, zlib.error),
)


def write_archive(
    path: PathLike,
    values: Any,
    meta: pd.DataFrame,
    nodes: pd.DataFrame,
    index: EdgeIndex,
    about: Provenance,
) -> None:
    """Write a population's parts. The file is replaced whole or not at all."""
    sparse = is_sparse(values)
    manifest = {
        "format_version": ARCHIVE_FORMAT,
        "version": __version__,
        "sparse": sparse,
        "directed": index.directed,
        "n_networks": len(meta),
        "meta": encode_table(meta),
        "node_names": encode_column(nodes.index),
        "nodes": encode_table(nodes),
        "about": vars(about) | {"steps": list(map(_encode_step, about.steps))},
    }
    text = json.dumps(manifest, allow_nan=False)
    arrays = (
        {part: getattr(values, part) for part in _SPARSE_PARTS} if sparse else {"edges": values}
    )
    if index.cells is not None:
        arrays["cells"] = index.cells
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        archive.writestr(zipfile.ZipInfo(MANIFEST), text, zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def read_archive(path: PathLike) -> tuple[Any, pd.DataFrame, pd.DataFrame, dict[str, Any]]:
    """Return the checked ``values, meta, nodes, about`` that `write_archive` was given.

    `about` holds the other keywords of `from_edges`: the provenance, and the ``index`` unless the
    edges are a whole triangle.
    """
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


def _unpack(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> tuple[Any, Any, Any, Any]:
    def array(name: str) -> Any:
        with archive.open(f"{name}.npy") as member:
            return read_array(member, archive.getinfo(f"{name}.npy").file_size)

    names = pd.Index(decode_column(manifest["node_names"]), name="node")
    cells = array("cells") if "cells.npy" in archive.namelist() else None
    index = _checked_index(len(names), bool(manifest.get("directed")), cells)
    shape = (manifest["n_networks"], len(index))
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
    about["simulated"] = bool(saved["simulated"])
    if manifest["format_version"] > 2:
        about["steps"] = tuple(map(_decode_step, saved["steps"]))
    else:
        about["steps"] = steps_from_notes(map(str, saved["notes"]), is_binary(values))
    left_out = saved["left_out"] if manifest["format_version"] > 1 else ()
    about["left_out"] = tuple((str(network), str(reason)) for network, reason in left_out)
    if not index.is_triangle:
        about["index"] = index
    meta = decode_table(manifest["meta"], pd.RangeIndex(shape[0]))
    return values, meta, decode_table(manifest["nodes"], names), about


def _checked_index(n_nodes: int, directed: bool, cells: Any) -> EdgeIndex:
    if cells is None:
        return EdgeIndex(n_nodes, directed)
    if cells.ndim != 1 or cells.dtype.kind != "i" or (np.diff(cells) <= 0).any():
        raise ValueError("its list of edges is out of order")
    index = EdgeIndex(n_nodes, directed, cells.astype(np.intp))
    first, second = index.ends
    if cells[0] < 0 or cells[-1] >= n_nodes**2 or not (directed or (first < second).all()):
        raise ValueError("its list of edges does not fit its nodes")
    return index


def _encode_step(step: Step) -> dict[str, Any]:
    fields = {name: encode_value(value) for name, value in vars(step).items()}
    return {"kind": type(step).__name__, "fields": fields}


def _decode_step(saved: dict[str, Any]) -> Step:
    fields = {name: decode_value(value) for name, value in saved["fields"].items()}
    return KINDS[saved["kind"]](**fields | {"note": str(fields["note"])})
