"""HDF5, which holds MATLAB 7.3 files and BIOM 2 tables."""

from typing import Any

from netspectest._core.errors import InputError
from netspectest.io._limits import check_unpacked


def dataset_values(dataset: Any, where: str) -> Any:
    """Read an HDF5 dataset, unless it is too large or its content lies in other files."""
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{where} keeps its data in other files. Save it as one file.")
    check_unpacked(dataset.nbytes, dataset.id.get_storage_size(), where)
    return dataset[()]
