"""One group of networks, reduced to what the tests need: each edge's count, mean and spread."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from netspectest._core.edges import Array, edge_count, node_count
from netspectest.spectral._support import Support

_VALUES_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class Moments:
    """The sufficient statistics of one group, as vectors over the support."""

    support: Support
    size: int  # the paper's m
    count: int | Array  # networks in which each edge is observed; `size` if none is missing
    mean: Array  # the paper's A-bar; 0 where the count is 0
    squares: Array | None  # summed squared deviations from the mean; None for binary networks

    @classmethod
    def from_sums(cls, size: int, sums: Array, squares: Array | None = None) -> Moments:
        """Summarise `size` networks from each edge's sum and, if weighted, its sum of squares.

        Single-precision sums keep everything that follows in single precision, at twice the speed.
        """
        mean = np.divide(sums, size, dtype=np.float32 if sums.dtype == np.float32 else np.float64)
        centred = None if squares is None else np.maximum(squares - sums * mean, 0)
        return cls(Support(node_count(len(sums))), size, size, mean, centred)

    @classmethod
    def from_edges(cls, values: Any, binary: bool, support: Support | None = None) -> Moments:
        """Summarise a networks x edges array, dense or CSR, in which NaN marks a missing edge.

        Sparse groups that are to be compared must be given one `support`.
        """
        support = Support.of(values) if support is None else support
        add_up = _dense_sums if support.index is None else _sparse_sums
        missing, origin, sums, squares = add_up(support.narrow(values), binary)
        size = values.shape[0]
        count = size - missing if missing.any() else size
        offset = sums / np.maximum(count, 1)
        centred = None if binary else np.maximum(squares - sums * offset, 0)
        return cls(support, size, count, origin + offset, centred)

    @classmethod
    def pool(cls, samples: Sequence[Moments]) -> Moments:
        """Summarise the networks of several groups as one, and as if they were weighted."""
        count, origin = sum(group.count for group in samples), samples[0].mean.astype(np.float64)
        shifts = sum(group.count * (group.mean - origin) for group in samples)
        mean = origin + shifts / np.maximum(count, 1)
        squares = sum(g.deviations + g.count * (g.mean - mean) ** 2 for g in samples)
        size = sum(group.size for group in samples)
        return cls(samples[0].support, size, count, mean, np.asarray(squares))

    @property
    def is_binary(self) -> bool:
        """Whether every edge is 0 or 1."""
        return self.squares is None

    @property
    def missing_per_edge(self) -> float:
        """The number of networks in which the average edge is missing."""
        return float(np.sum(self.size - self.count)) / edge_count(self.support.n_nodes)

    @property
    def deviations(self) -> Array:
        """Each edge's sum of squared deviations from its mean."""
        return self.count * self.mean * (1 - self.mean) if self.squares is None else self.squares

    @property
    def variance(self) -> Array:
        """Each edge's sample variance, with divisor m - 1."""
        return np.divide(self.deviations, np.maximum(self.count - 1, 1), dtype=self.mean.dtype)

    def filled_mean(self) -> Array:
        """Return the mean, with the average edge in place of those that were never observed.

        This serves to find similar nodes only. No filled value enters Z.
        """
        seen = np.asarray(self.count) > 0
        if seen.all():
            return self.mean
        average = self.mean.sum() / max(np.count_nonzero(seen) + self.support.n_outside, 1)
        return np.where(seen, self.mean, average)


def dense_row(values: Any, row: int) -> Array:
    """Return one network of a networks x edges array, dense or CSR."""
    if isinstance(values, np.ndarray):
        return np.asarray(values[row])
    stored, network = slice(*values.indptr[row : row + 2]), np.zeros(values.shape[1])
    network[values.indices[stored]] = values.data[stored]
    return network


# Weights are summed about one of each edge's own values. A constant edge then has exactly that
# mean and no spread, and a large common offset costs no precision.


def _dense_sums(values: Array, binary: bool) -> Array:
    totals = np.zeros((4, values.shape[1]))
    missing, origin, sums, squares = totals
    if not binary:
        origin[:] = np.fmin.reduce(values)
        origin[np.isnan(origin)] = 0
    step = max(1, _VALUES_AT_ONCE // values.shape[1])
    for start in range(0, len(values), step):
        rows = values[start : start + step]
        rows = rows if binary else rows - origin
        part = rows.sum(axis=0, dtype=np.float64)
        if np.isnan(part).any():
            gaps = np.isnan(rows)
            missing += gaps.sum(axis=0)
            rows = np.where(gaps, 0, rows)
            part = rows.sum(axis=0, dtype=np.float64)
        sums += part
        if not binary:
            squares += np.einsum("ke,ke->e", rows, rows)
    return totals


def _sparse_sums(values: Any, binary: bool) -> Array:
    size, n_edges = values.shape
    gaps = np.isnan(values.data)
    edges, weights = values.indices[~gaps], values.data[~gaps].astype(np.float64)
    origin = np.zeros(n_edges)
    if not binary:
        origin[edges] = weights
        origin[np.bincount(values.indices, minlength=n_edges) < size] = 0
        weights -= origin[edges]
    missing = np.bincount(values.indices[gaps], minlength=n_edges)
    sums, squares = (np.bincount(edges, weights**power, n_edges) for power in (1, 2))
    return np.array([missing, origin, sums, squares], np.float64)
