"""HDF5, which holds MATLAB 7.3 files and BIOM 2 tables."""

import re
import struct
from typing import Any

from netspectest._core.errors import InputError
from netspectest.io._bytes import File
from netspectest.io._limits import check_unpacked

_HEAP = b"GCOL\1\0\0\0"
_HEADER = 16


def open_hdf5(file: File) -> Any:
    """Return the file's root, to be used in a ``with`` block."""
    import h5py

    for heap in re.finditer(_HEAP, file.data):
        _check_heap(memoryview(file.data)[heap.start() :])
    return h5py.File(file.stream())


def _check_heap(data: memoryview) -> None:
    """Raise on a damaged heap of strings, on which the HDF5 library would loop for ever.

    The heap's header and each object's take 16 bytes, and end in a size. Object 0 is the free
    space, whose size includes its header; the others are padded to 8 bytes.
    """
    (end,), start = struct.unpack_from("<Q", data, 8), _HEADER
    while start + _HEADER <= min(end, len(data)):
        number, size = struct.unpack_from("<H6xQ", data, start)
        step = _HEADER + size + -size % 8 if number else size
        if not 0 < step <= end - start:
            raise ValueError("its text is damaged")
        start += step


def dataset_values(dataset: Any, where: str) -> Any:
    """Read an HDF5 dataset, unless it is too large or its content lies in other files."""
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{where} keeps its data in other files. Save it as one file.")
    check_unpacked(dataset.nbytes, dataset.id.get_storage_size(), where)
    return dataset[()]
