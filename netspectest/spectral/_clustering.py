"""Communities of a group's mean network, by the spectral clustering of Ng, Jordan and Weiss.

Nothing here depends on a seed or on the order of the nodes.
"""

import math
from typing import Any

import numpy as np

from netspectest._core.edges import Array
from netspectest.spectral._support import Support

_MOST_BLOCKS = 32
_MARGIN = 1.1  # in small networks, the largest noise eigenvalue strays past its limit
_FULL_SOLVER_NODES = 128
_LLOYD_ROUNDS = 100
_NEGLIGIBLE = 1e-8
_NO_DIRECTION = 1e-6


def communities(support: Support, mean: Array, n_blocks: int | None) -> Array:
    """Return each node's community, numbered from 0. K is chosen if `n_blocks` is None."""
    together = np.zeros(support.n_nodes, np.intp)
    seen = np.append(mean, 0) if support.n_outside else mean
    if n_blocks == 1 or seen.min() == seen.max():
        return together
    affinity = _Affinity(support, mean, seen.min())
    n_blocks = n_blocks or _count_blocks(affinity)
    if n_blocks == 1:
        return together
    rows = affinity.leading(n_blocks, 1e-3 if mean.dtype == np.float32 else 1e-8)[1]
    lengths = np.linalg.norm(rows, axis=1)
    placed = lengths > _NO_DIRECTION
    # Isolated nodes have no direction to cluster by, and make a block of their own.
    labels = np.full(support.n_nodes, n_blocks)
    labels[placed] = _k_means(rows[placed] / lengths[placed, None], _pivots(rows[placed]))
    return np.asarray(np.cumsum(np.bincount(labels) > 0)[labels] - 1)


class _Affinity:
    """L = D^(-1/2) A D^(-1/2), where A is the mean network less its lowest weight.

    The shift admits negative weights. The mean degree is added to D (Qin and Rohe 2013), so that
    isolated nodes and small fragments do not take over the leading eigenvectors.
    """

    def __init__(self, support: Support, mean: Array, lowest: float) -> None:
        self.n_nodes = support.n_nodes
        # A = matrix + lift (J - I): lifting the pairs outside the support would fill the matrix.
        self._lift = -lowest if support.n_outside else 0.0
        self._matrix = support.matrix(mean - lowest - self._lift)
        degrees = self._matrix.sum(axis=1) + self._lift * (self.n_nodes - 1)
        self._scale = 1 / np.sqrt(degrees + degrees.mean())
        self._full: tuple[Array, Array] | None = None

    def squared_row_lengths(self) -> Array:
        """Return the diagonal of L^2."""
        weights, matrix, lift = self._scale**2, self._matrix, self._lift
        sums = (matrix * matrix) @ weights
        if lift:
            sums += 2 * lift * (matrix @ weights) + lift**2 * (weights.sum() - weights)
        return np.asarray(weights * sums)

    def leading(self, number: int, tolerance: float) -> tuple[Array, Array]:
        """Return the eigenpairs of largest magnitude: blocks that avoid each other count too."""
        if self.n_nodes <= max(_FULL_SOLVER_NODES, 2 * number):
            self._full = self._full or np.linalg.eigh(self._as_array())
            values, vectors = self._full
        else:
            from scipy.sparse.linalg import LinearOperator, eigsh

            operator = LinearOperator((self.n_nodes,) * 2, self._times, dtype=np.float64)
            start = np.random.default_rng(0).standard_normal(self.n_nodes)
            values, vectors = eigsh(operator, number, v0=start, tol=tolerance)
        sizes = np.abs(values).round(10)  # of a pair +x and -x, the positive one comes first
        order = np.lexsort((-values, -sizes))[:number]
        return values[order], vectors[:, order]

    def _times(self, vector: Array) -> Any:
        scaled = (self._scale * vector).astype(self._matrix.dtype, copy=False)
        return self._scale * (self._matrix @ scaled + self._lift * (scaled.sum() - scaled))

    def _as_array(self) -> Array:
        matrix = self._matrix
        if not isinstance(matrix, np.ndarray):
            matrix = matrix.toarray() + self._lift * (1 - np.eye(self.n_nodes))
        return np.asarray(self._scale[:, None] * matrix * self._scale)


def _count_blocks(affinity: _Affinity) -> int:
    """Count the leading eigenvalues that stand clear of the rest of the matrix, up to sqrt(n).

    The eigenvalues of a matrix of independent noise lie within twice the length of its longest
    row. An eigenvalue counts if it exceeds that bound for what is left once it is taken out.
    """
    most = min(math.isqrt(affinity.n_nodes), _MOST_BLOCKS)
    lengths = affinity.squared_row_lengths()
    number = 3
    while True:
        number = min(number, most)
        values, vectors = affinity.leading(number, 1e-2)
        left = lengths[:, None] - np.cumsum((vectors * values) ** 2, axis=1)
        clear = values**2 > (2 * _MARGIN) ** 2 * left.max(axis=0) + _NEGLIGIBLE
        clear[0] = True
        if not clear.all():
            return int(clear.argmin())
        if number == most:
            return most
        number *= 3


def _pivots(rows: Array) -> list[int]:
    """Return one starting node per column, each as far as can be from the span of the others."""
    rest, chosen = rows.copy(), []
    for _ in range(rows.shape[1]):
        lengths = np.einsum("ik,ik->i", rest, rest)
        chosen.append(int(lengths.argmax()))
        pivot = rest[chosen[-1]]
        rest = rest - np.outer(rest @ pivot, pivot / lengths[chosen[-1]])
    return chosen


def _k_means(points: Array, starts: list[int]) -> Array:
    """Run Lloyd's algorithm from the given points."""
    centres, labels = points[starts], np.full(len(points), -1)
    for _ in range(_LLOYD_ROUNDS):
        nearest = (points @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
        if np.array_equal(nearest, labels):
            break
        labels = nearest
        members = labels == np.arange(len(centres))[:, None]
        sizes = members.sum(axis=1, keepdims=True)
        np.divide(members @ points, sizes, out=centres, where=sizes > 0)
    return labels
