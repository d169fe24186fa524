"""The hot loop of MNBS: the largest gap between every two rows of a matrix."""

from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from netspectest._core.edges import Array

_ROWS = 4  # rows held in the first-level cache while the others stream past
_LANES = 64  # rows are padded to whole vector registers
_THREADED_NODES = 300


def row_distances(matrix: Array, n_jobs: int) -> Array:
    """Return d_ij = max over k other than i and j of |S_ik - S_jk|, for whole S below 2**31."""
    n_nodes = len(matrix)
    size = -(-n_nodes // _LANES) * _LANES
    padded = np.zeros((size, size), np.int32)
    padded[:n_nodes, :n_nodes] = matrix
    distances = np.zeros((size, size), np.int32)
    if n_jobs == 1 or n_nodes < _THREADED_NODES:
        _fill(padded, distances, n_nodes, 0, 1)
    else:
        with ThreadPoolExecutor(n_jobs) as pool:
            list(pool.map(lambda k: _fill(padded, distances, n_nodes, k, n_jobs), range(n_jobs)))
    upper = distances[:n_nodes, :n_nodes]
    return np.asarray(np.maximum(upper, upper.T))


@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def _widen(widest: np.int32, a: np.int32, b: np.int32) -> np.int32:
    # Without the casts numba computes in 64 bits, and half as many values fit in a register.
    return max(widest, np.int32(abs(np.int32(a - b))))


@numba.njit(nogil=True, cache=True)  # type: ignore[untyped-decorator]
def _fill(matrix: Array, distances: Array, n_nodes: int, worker: int, workers: int) -> None:
    """Fill one worker's share of the upper triangle."""
    for top in range(worker * _ROWS, n_nodes, workers * _ROWS):
        held = matrix[top : top + _ROWS].copy()
        for j in range(top + 1, n_nodes):
            other = matrix[j]
            # Making the rows agree at columns i and j leaves those out, with no branch in the loop.
            for r in range(_ROWS):
                held[r, top + r], held[r, j] = other[top + r], other[j]
            a = b = c = d = np.int32(0)
            for k in range(len(other)):
                a = _widen(a, held[0, k], other[k])
                b = _widen(b, held[1, k], other[k])
                c = _widen(c, held[2, k], other[k])
                d = _widen(d, held[3, k], other[k])
            for r, widest in enumerate((a, b, c, d)):
                distances[top + r, j] = widest
                held[r, j] = matrix[top + r, j]
