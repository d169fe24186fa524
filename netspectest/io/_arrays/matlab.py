"""MATLAB files, as a dict of arrays, lists (cells) and dicts (structs)."""

from typing import Any

import numpy as np

from netspectest.io._arrays.hdf5 import dataset_values, open_hdf5
from netspectest.io._arrays.matlab5 import checked_stream
from netspectest.io._bytes import File
from netspectest.io._limits import MAX_DEPTH, check_nodes
from netspectest.io._reading import parsing


def read_matlab(file: File) -> dict[str, Any]:
    """Return the variables of a file of version 4 to 7.3, with axes in MATLAB's order."""
    with parsing(file.where, "a MATLAB file"):
        if file.kind == "mat73":
            with open_hdf5(file) as root:
                return dict(_Hdf5(root, file.where).value(root, 0))
        from scipy import io

        loaded = io.loadmat(checked_stream(file))
        return {name: _simple(value) for name, value in loaded.items() if name[:2] != "__"}


def _simple(value: Any) -> Any:
    if type(value) not in (np.ndarray, np.void):
        return None if isinstance(value, np.ndarray) else value  # objects, such as tables
    if value.dtype.names:
        return {name: _cell(np.asarray(value[name]), fields=True) for name in value.dtype.names}
    if value.dtype.kind == "U":
        texts = [text.strip() for text in value.ravel().tolist()]
        return texts if len(texts) > 1 else "".join(texts)
    return _cell(value) if value.dtype == object else value


def _cell(cells: Any, fields: bool = False) -> Any:
    items = np.empty(cells.shape, object)
    for place in np.ndindex(cells.shape):
        items[place] = _simple(cells[place])
    return items.item() if fields and items.size == 1 else _nested(items)


def _nested(items: Any) -> list[Any]:
    """Return a row or column of cells as a list, and a grid as a list of its rows."""
    return list(np.atleast_1d(items.squeeze()).tolist())


class _Hdf5:
    """Version 7.3, which is HDF5 with every array's axes reversed."""

    def __init__(self, root: Any, where: str) -> None:
        self.root, self.where = root, where
        self.visits = 0

    def value(self, item: Any, depth: int) -> Any:
        """Convert a dataset or group."""
        import h5py

        self.visits += 1
        if depth > MAX_DEPTH or self.visits > 10**6:
            raise ValueError("its cells or structs are nested without end")
        if "MATLAB_sparse" in item.attrs:
            return self._sparse(item)
        if isinstance(item, h5py.Group):
            own = [k for k in item if isinstance(item.get(k, getlink=True), h5py.HardLink)]
            return {key: self.value(item[key], depth + 1) for key in own if key[0] != "#"}
        if "MATLAB_object_decode" in item.attrs:
            return None
        is_text = item.attrs.get("MATLAB_class") in (b"char", "char")
        if item.attrs.get("MATLAB_empty"):
            return "" if is_text else np.empty((0, 0))
        values = np.asarray(dataset_values(item, self.where)).T
        if is_text:
            lines = (row.astype("<u2").tobytes().decode("utf-16-le") for row in values)
            return _simple(np.array(list(lines)))
        if values.dtype != object:
            return values
        items = np.empty(values.shape, object)
        for place in np.ndindex(values.shape):
            items[place] = self.value(self.root[values[place]], depth + 1)
        return _nested(items)

    def _sparse(self, group: Any) -> Any:
        from scipy import sparse

        data, rows, starts = (
            dataset_values(group[key], self.where) if key in group else np.empty(0, int)
            for key in ("data", "ir", "jc")
        )
        shape = (int(group.attrs["MATLAB_sparse"]), len(starts) - 1)
        check_nodes(shape[0], self.where)
        return sparse.csc_array((data, rows.astype(np.int64), starts.astype(np.int64)), shape)
