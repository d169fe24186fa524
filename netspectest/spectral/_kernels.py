"""The two compiled loops: the distances of MNBS, and the triangles of a sparse matrix."""

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.jit import kernel
from netspectest._core.threads import ordered_map

_ROWS = 4  # rows held in the first-level cache while the others stream past
_LANES = 64  # rows are padded to whole vector registers


def row_distances(matrix: Array, n_jobs: int) -> Array:
    """Return d_ij = max over k other than i and j of |S_ik - S_jk|, for whole S below 2**31."""
    n_nodes = len(matrix)
    size = -(-n_nodes // _LANES) * _LANES
    padded = _aligned_zeros(size, size)
    padded[:n_nodes, :n_nodes] = matrix
    distances = np.zeros((size, size), np.int32)

    def work(worker: int) -> None:
        _fill(padded, distances, _aligned_zeros(_ROWS, size), n_nodes, worker, n_jobs)

    list(ordered_map(work, range(n_jobs), n_jobs))
    upper = distances[:n_nodes, :n_nodes]
    return np.asarray(np.maximum(upper, upper.T))


def _aligned_zeros(rows: int, columns: int) -> Array:
    """Return int32 zeros that start on a cache line, so that no vector load straddles two."""
    spare = np.zeros(rows * columns + 16, np.int32)
    start = -spare.ctypes.data % 64 // 4
    return spare[start : start + rows * columns].reshape(rows, columns)


@kernel
def _widen(widest: np.int32, a: np.int32, b: np.int32) -> np.int32:
    # Without the casts numba computes in 64 bits, and half as many values fit in a register.
    return max(widest, np.int32(abs(np.int32(a - b))))


@kernel
def _fill(
    matrix: Array, distances: Array, held: Array, n_nodes: int, worker: int, workers: int
) -> None:
    """Fill one worker's share of the upper triangle."""
    for top in range(worker * _ROWS, n_nodes, workers * _ROWS):
        for r in range(_ROWS):
            for k in range(len(matrix)):
                held[r, k] = matrix[top + r, k]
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


@kernel
def triangle_sum(starts: Array, columns: Array, values: Array) -> float:
    """Return the sum of M_ij M_jk M_ik over i < j < k, from M's upper triangle in CSR form."""
    row, total = np.zeros(len(starts) - 1), 0.0
    for i in range(len(row)):
        own = range(starts[i], starts[i + 1])
        for edge in own:
            row[columns[edge]] = values[edge]
        for edge in own:
            j, closing = columns[edge], 0.0
            for other in range(starts[j], starts[j + 1]):
                closing += values[other] * row[columns[other]]
            total += values[edge] * closing
        for edge in own:
            row[columns[edge]] = 0
    return total
