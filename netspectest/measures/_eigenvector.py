"""A graph's leading eigenvector by Lanczos's method, which is quicker than finding them all."""

import math

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.jit import kernel
from netspectest.measures._words import Count

_RESIDUAL = 1e-14  # relative to the eigenvalue
_NOISE = 1e-11  # entries below this are rounding, as in every component but the leading one
_STEPS_PER_CHECK = 6


def leading_eigenvector(matrix: Array) -> Array:
    """Return the eigenvector of length 1 of a symmetric matrix's largest eigenvalue.

    No weight is negative, and one is positive. The search starts from equal entries, so where
    several components share that eigenvalue the answer does not depend on the order of the nodes.
    """
    n = len(matrix)
    vector = np.zeros(n)
    _lanczos(matrix, np.empty((n + 1, n)), np.empty((4, n)), vector)
    return vector


@kernel
def _lanczos(matrix: Array, basis: Array, room: Array, vector: Array) -> None:
    """Grow an orthonormal basis, in which the matrix is tridiagonal, until it holds the answer."""
    n = len(matrix)
    diagonal, beside, pivots, mixture = room[0], room[1], room[2], room[3]
    for node in range(n):
        basis[0, node] = 1 / math.sqrt(n)
    size: Count = np.int64(0)
    while True:
        last, size = size, size + 1
        for node in range(n):
            total = 0.0
            for other in range(n):
                total += matrix[node, other] * basis[last, other]
            basis[size, node] = total
        diagonal[last] = 0.0
        # Only the last two vectors overlap with the new one, but for rounding, which would grow.
        for turn in range(max(last - 1, 0), 2 * size):
            earlier, overlap = turn % size, 0.0
            for node in range(n):
                overlap += basis[size, node] * basis[earlier, node]
            for node in range(n):
                basis[size, node] -= overlap * basis[earlier, node]
            if earlier == last:
                diagonal[last] += overlap
        total = 0.0
        for node in range(n):
            total += basis[size, node] ** 2
        beside[last] = math.sqrt(total)
        exhausted = size == n or beside[last] <= _NOISE * diagonal[0]
        if exhausted or size % _STEPS_PER_CHECK == 0:
            value = _tridiagonal_leader(diagonal, beside, size, pivots, mixture)
            if exhausted or beside[last] * mixture[last] <= _RESIDUAL * value:
                break
        for node in range(n):
            basis[size, node] /= beside[last]
    for step in range(size):
        for node in range(n):
            vector[node] += mixture[step] * basis[step, node]
    for node in range(n):
        if vector[node] < _NOISE:
            vector[node] = 0.0


@kernel
def _tridiagonal_leader(
    diagonal: Array, beside: Array, size: Count, pivots: Array, vector: Array
) -> float:
    """Return the largest eigenvalue of a tridiagonal T, and put its eigenvector in `vector`.

    A number s is above every eigenvalue if all the pivots of s - T are positive. Bisection finds
    the least such s, and inverse iteration with those pivots then gives the vector.
    """
    low, high = diagonal[0], 0.0
    for k in range(size):
        high = max(high, 3 * max(abs(diagonal[k]), beside[k]))
    while True:
        done = high - low <= 1e-14 * high
        shift = high * (1 + 1e-14) if done else (low + high) / 2
        pivots[0], k = shift - diagonal[0], 0
        while pivots[k] > 0 and k + 1 < size:
            pivots[k + 1] = shift - diagonal[k + 1] - beside[k] ** 2 / pivots[k]
            k += 1
        if done:
            break
        if pivots[k] > 0:
            high = shift
        else:
            low = shift
    for k in range(size):
        vector[k] = 1.0
    for _ in range(3):
        for k in range(1, size):
            vector[k] += beside[k - 1] / pivots[k - 1] * vector[k - 1]
        following, total = 0.0, 0.0
        for k in range(size - 1, -1, -1):
            following = vector[k] = (vector[k] + beside[k] * following) / pivots[k]
            total += following**2
        for k in range(size):
            vector[k] /= math.sqrt(total)
    return high
