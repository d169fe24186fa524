"""The networks x edges matrix that every labelling is multiplied with."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.threads import ordered_map, slices
from netspectest.permutation._design import Design
from netspectest.permutation._model import indicators

_CHUNK = 2**18  # entries handled at once
_LARGEST_WEIGHT = 3.0  # times the median: a network very close to the mean must not take over


class View:
    """Standardised residuals in float32: a row per unit, a column per edge.

    A column has squared length `df`, so its product with a unit contrast has variance 1. It is
    0 where the edge is missing, and all 0 if the edge cannot be tested. Nothing here depends on
    the labels, which is what keeps the test exact. The transforms work in place.
    """

    def __init__(self, edges: Array, design: Design, jobs: int, gaps: bool) -> None:
        self.model, self.jobs, self._rank = design.model, jobs, design.rank
        shape = (len(design.values), edges.shape[1])
        self.values = np.empty(shape, np.float32)
        self.seen = np.empty(shape, bool) if gaps else None
        self.df = np.empty(shape[1], np.int32)  # 0 for an edge that cannot be tested
        self.sd = np.empty(shape[1])  # one standardised unit, in the networks' own units
        self._energy = np.zeros(shape[0])
        width = 1 + gaps * self.model.covariates.shape[1] // 4
        self.chunks = slices(shape[1], max(64, _CHUNK // (len(edges) * width)))
        members = indicators(self.model.blocks)

        def read(chunk: slice) -> Array:
            columns = design.units.average(edges[:, chunk])
            if self.seen is not None:
                seen = ~np.isnan(columns)
                # The only observed row of a block has nothing to be compared with.
                self.seen[:, chunk] = seen & (members.T @ seen > 1)[self.model.blocks]
            self.sd[chunk] = _to_unit_range(columns)
            self.df[chunk] = 1
            return columns

        self.refit(read)

    def refit(self, source: Callable[[slice], Array] | None = None) -> None:
        """Residualise and standardise every column again, first replacing it from `source`."""

        def work(chunk: slice) -> Array:
            columns = self.values[:, chunk] if source is None else source(chunk)
            left, df = self._residuals(columns, chunk)
            squares = np.einsum("ij,ij->j", left, left)
            floor = (1e3 * np.finfo(columns.dtype).eps) ** 2 * len(left)
            usable = (self.df[chunk] > 0) & (df > self._rank) & (squares > floor)
            sd = np.sqrt(np.where(usable, squares / np.maximum(df, 1), 1)).astype(left.dtype)
            left *= usable / sd
            self.values[:, chunk], self.df[chunk] = left, df * usable
            self.sd[chunk] *= sd
            return np.asarray(np.einsum("ij,ij->i", left, left), float)

        self._energy = sum(ordered_map(work, self.chunks, self.jobs), np.zeros(len(self.values)))

    def _residuals(self, columns: Array, chunk: slice) -> tuple[Array, Array]:
        left = self.model.residuals(columns)
        df = np.full(left.shape[1], self.model.df)
        if self.seen is not None and (holed := ~self.seen[:, chunk].all(axis=0)).any():
            seen = self.seen[:, chunk][:, holed]
            left[:, holed], df[holed] = self.model.partial_residuals(columns[:, holed], seen)
        return left, df

    def balance(self, rounds: int = 2) -> None:
        """Weight the rows so that each has about the same variance."""
        for _ in range(rounds):
            expected = self.model.freedom * self.edges_per_row
            known = (expected > 1e-6) & (self._energy > 1e-9 * expected)
            if not known.any():
                return
            weights = self.model.weights.copy()
            weights[known] *= np.sqrt(expected[known] / self._energy[known])
            self.reweight(np.minimum(weights / np.median(weights[known]), _LARGEST_WEIGHT))

    def reweight(self, weights: Array) -> None:
        """Give the rows these weights in place of their present ones."""
        self.values *= (weights / self.model.weights).astype(np.float32)[:, None]
        self.model = self.model.reweighted(weights)
        self.refit()

    def keep_complete(self) -> bool:
        """Blank the edges that have gaps and return True, unless they are most of the edges."""
        assert self.seen is not None
        complete = self.seen[self.seen.any(axis=1)].all(axis=0)
        if np.count_nonzero(self.df[complete]) < np.count_nonzero(self.df) / 2:
            return False
        self.df[~complete], self.seen = 0, None
        self.refit()
        return True

    @property
    def shares(self) -> Array:
        """The share of the columns' variance that each unit holds."""
        return np.asarray(self._energy / (self._energy.sum() or 1))

    @property
    def edges_per_row(self) -> Array:
        """The number of testable edges that each unit has."""
        if self.seen is None:
            return np.full(len(self.values), np.count_nonzero(self.df))
        return np.array([np.count_nonzero(self.df[row]) for row in self.seen])

    def gram(self) -> Array:
        """Return the inner products of the rows."""

        def work(chunk: slice) -> Array:
            part = self.values[:, chunk]
            return np.asarray(part @ part.T)

        total = np.zeros((len(self.values),) * 2)
        for part in ordered_map(work, slices(self.values.shape[1], 4096), self.jobs):
            total += part
        return total

    def scores(self, contrasts: Array, out: Array | None = None) -> Array:
        """Return each edge's Z for (labellings, directions, units) contrasts."""
        rows = contrasts.reshape(-1, contrasts.shape[-1]).astype(np.float32)
        scores = np.matmul(rows, self.values, out=out)
        if self.seen is not None:
            scores *= self.gain(rows)
        return np.asarray(scores).reshape(*contrasts.shape[:2], -1)

    def gain(self, rows: Array) -> Array:
        """Return what brings each contrast back to its length on each edge's observed units.

        Without it, an edge that is missing mostly in one group would have another variance
        under the observed labels than under permuted ones.
        """
        masks, pattern = self.patterns
        weights = self.model.weights.astype(np.float32)
        squares = rows**2
        whole = squares.sum(axis=1, keepdims=True)
        left = squares @ masks
        left -= ((rows * weights) @ masks) ** 2 / np.maximum(weights**2 @ masks, 1e-30)
        left[left <= 1e-4 * whole] = np.inf
        return np.asarray(np.sqrt(whole / left).take(pattern, axis=1))

    @cached_property
    def patterns(self) -> tuple[Array, Array]:
        """Each distinct pattern of observed units as a 0/1 column, and each edge's pattern."""
        assert self.seen is not None
        packed = np.ascontiguousarray(np.packbits(self.seen, axis=0).T)
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, pattern = np.unique(keys, return_index=True, return_inverse=True)
        return self.seen[:, first].astype(np.float32), pattern


def _to_unit_range(columns: Array) -> Array:
    """Shift and scale each column to [0, 1] in place, NaN to 0. Return the ranges.

    So neither an offset nor the units can cost precision. A range that is only rounding is 0.
    """
    low, high = np.fmin.reduce(columns), np.fmax.reduce(columns)
    ranges = high - low
    varies = ranges > 1e-14 * np.maximum(np.abs(low), np.abs(high))
    columns -= low
    columns /= np.where(varies, ranges, np.inf)
    columns[np.isnan(columns)] = 0
    return np.where(varies, ranges, 0)
