"""Read NumPy's .npy format from a source that cannot be trusted."""

import math
from typing import Any

import numpy as np


class PickleError(ValueError):
    """An array holds Python objects."""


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
