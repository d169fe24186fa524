"""The stages of the data: standardised, balanced, and then whitened by `whitening`.

No stage looks at the tested matrix, which is what keeps a permutation test exact. A cohort may
fill most of the memory, so each step takes over the array of the stage that it is given, which
cannot be used again. Pass ``data.copy()`` to keep it.
"""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.threads import ordered_map, slices
from netspectest.engine.relatives import Relatives, intraclass_correlation
from netspectest.engine.schemes import Scheme
from netspectest.engine.statistic import LinearModel
from netspectest.model.hypothesis import Hypothesis, inverse_root

Stage = Literal["standardised", "balanced", "whitened"]

GRAM_LIMIT = 1024  # no networks x networks array is larger than this, squared
_CHUNK = 2**18  # entries handled at once
_LARGEST_WEIGHT = 3.0  # times the median: a network very close to the mean must not take over
_LARGEST_SCALE = 2.0  # of an edge that is not standardised, times the median


class EdgeData:
    """Standardised residuals in float32: a row per unit, a column per edge.

    A column has squared length `df`, so its product with a unit contrast has variance 1. It is
    0 where the edge is missing, and all 0 if the edge cannot be tested.
    """

    def __init__(self, shape: tuple[int, int], hypothesis: Hypothesis, jobs: int, gaps: bool):
        self.stage: Stage = "standardised"
        self.hypothesis, self.nuisance, self.jobs = hypothesis, hypothesis.nuisance, jobs
        self.values = np.empty(shape, np.float32)
        self.seen = np.empty(shape, bool) if gaps else None
        self.df = np.ones(shape[1], np.int32)  # 0 for an edge that cannot be tested
        self.sd = np.empty(shape[1])  # one standardised unit, in the networks' own units
        self.row_squares = np.zeros(shape[0])
        # Each distinct pattern of observed units as a 0/1 column, and each edge's pattern.
        self.patterns: tuple[Array, Array] | None = None
        self._roots: Array | None = None
        self._adjust: Callable[[Array], Array] | None = None  # the contrasts, for relatives
        # Whitening across nodes gives each network a diagonal. These rows carry no weights.
        self.diagonals = np.empty((shape[0], 0))
        width = 1 + gaps * self.nuisance.covariates.shape[1] // 4
        self.chunks = slices(shape[1], max(64, _CHUNK // (shape[0] * width)))

    def copy(self) -> EdgeData:
        """Return the same stage with an array of its own."""
        twin = copy.copy(self)
        twin.values = self.values.copy()
        return twin

    def become(self, stage: Stage) -> EdgeData:
        """Hand the array on to a new stage, which may change it."""
        heir = copy.copy(self)
        heir.stage, heir.df, heir.sd, heir._adjust = stage, self.df.copy(), self.sd.copy(), None
        del self.values
        return heir

    def among(self, families: Array | None, *, efficient: bool) -> EdgeData:
        """Return a view whose scores allow for these families, if there are any.

        They are those of generalised least squares if `efficient`. Otherwise the observed scores
        stay as they are, and those of the other labellings are made as variable.
        """
        if families is None:
            return self
        view, relatives = copy.copy(self), Relatives(families, self.icc(families))
        observed = self.contrasts(self.hypothesis.tested[None])
        if efficient:
            view._adjust = partial(relatives.efficient, nuisance=self.nuisance)
        else:
            view._adjust = partial(relatives.rescaled, observed=observed)
        return view

    def icc(self, families: Array) -> float:
        """Return the intraclass correlation of the residuals within families."""
        return intraclass_correlation((self.values[:, part] for part in self.chunks), families)

    @property
    def statistic(self) -> LinearModel:
        """The law of the scores."""
        rank, alternative = self.hypothesis.rank, self.hypothesis.alternative
        return LinearModel(self.df > 0, rank, alternative, self.df, self.nuisance.df)

    def refit(self, source: Callable[[slice], Array] | None = None) -> EdgeData:
        """Residualise and standardise every column again, first replacing it from `source`."""

        def work(chunk: slice) -> Array:
            columns = self.values[:, chunk] if source is None else source(chunk)
            left, df = self._residuals(columns, chunk)
            squares = np.einsum("ij,ij->j", left, left)
            floor = (1e3 * np.finfo(columns.dtype).eps) ** 2 * len(left)
            usable = (self.df[chunk] > 0) & (df > self.hypothesis.rank) & (squares > floor)
            sd = np.sqrt(np.where(usable, squares / np.maximum(df, 1), 1)).astype(left.dtype)
            left *= usable / sd
            self.values[:, chunk], self.df[chunk] = left, df * usable
            self.sd[chunk] *= sd
            return np.asarray(np.einsum("ij,ij->i", left, left), float)

        parts = ordered_map(work, self.chunks, self.jobs)
        self.row_squares, self._roots = sum(parts, np.zeros(len(self.values))), None
        return self

    def _residuals(self, columns: Array, chunk: slice) -> tuple[Array, Array]:
        left = self.nuisance.residuals(columns)
        df = np.full(left.shape[1], self.nuisance.df)
        if self.seen is not None and (holed := ~self.seen[:, chunk].all(axis=0)).any():
            seen = self.seen[:, chunk][:, holed]
            left[:, holed], df[holed] = self.nuisance.partial_residuals(columns[:, holed], seen)
        return left, df

    @property
    def edges_per_row(self) -> Array:
        """The number of testable edges that each unit has."""
        if self.patterns is None:
            return np.full(len(self.values), np.count_nonzero(self.df))
        masks, pattern = self.patterns
        return np.asarray(masks @ np.bincount(pattern, self.df > 0).astype(np.float32), float)

    def diagonal_residuals(self) -> Array:
        """Return what the nuisance model leaves of the `diagonals`, under the present weights."""
        return self.nuisance.residuals(self.diagonals * self.nuisance.weights[:, None])

    def sample_rows(self) -> Array:
        """Return every row's number, or a fixed sample of `GRAM_LIMIT` of them."""
        return np.sort(np.random.default_rng(0).permutation(len(self.values))[:GRAM_LIMIT])

    def gram(self, rows: Array | slice = slice(None)) -> Array:
        """Return the inner products of some rows. Keep their number within `GRAM_LIMIT`."""

        def work(chunk: slice) -> Array:
            part = self.values[rows, chunk]
            return np.asarray(part @ part.T)

        parts = ordered_map(work, slices(self.values.shape[1], 4096), self.jobs)
        return np.asarray(sum(part.astype(float) for part in parts))

    def contrasts(self, tested: Array) -> Array:
        """Return (labellings, directions, rows) contrasts, for tested matrices."""
        contrasts, _ = self.nuisance.contrasts(tested)
        return contrasts if self._adjust is None else self._adjust(contrasts)

    def scores(self, tested: Array, out: Array | None = None) -> Array:
        """Return each edge's Z, as (labellings, directions, edges), for tested matrices."""
        contrasts = self.contrasts(tested)
        rows = contrasts.reshape(-1, contrasts.shape[-1]).astype(np.float32)
        scores = np.matmul(rows, self.values, out=out)
        if self.patterns is not None:
            scores *= self.gain(rows)
        return np.asarray(scores).reshape(*contrasts.shape[:2], -1)

    def gain(self, rows: Array) -> Array:
        """Return what brings each contrast back to its length on each edge's observed units.

        Without it, an edge that is missing mostly in one group would have another variance
        under the observed labels than under permuted ones.
        """
        assert self.patterns is not None
        masks, pattern = self.patterns
        squares = rows**2
        whole, left = squares.sum(axis=1, keepdims=True), squares @ masks
        effects = (self.hypothesis.main_effects * self.nuisance.weights[:, None]).astype(np.float32)
        if effects.size:
            # On the observed units alone, a contrast is no longer orthogonal to the main effects.
            if self._roots is None:
                grams = np.array([masks.T @ (effects * column[:, None]) for column in effects.T])
                # Scaled down, so that float32 rounding falls under the tolerance for rank.
                self._roots = inverse_root(grams.swapaxes(0, 1).astype(float) / 1e3)[0] / 1e3**0.5
            overlaps = [(rows * column) @ masks for column in effects.T]
            for root in self._roots.astype(np.float32).transpose(1, 2, 0):
                left -= sum(map(np.multiply, root, overlaps)) ** 2
        left[left <= 1e-4 * whole] = np.inf
        return np.asarray(np.sqrt(whole / left).take(pattern, axis=1))


def typical_variance(gram: Array, row_squares: Array, df: int) -> float:
    """Return the variance of residuals along a typical direction of theirs (Satterthwaite).

    Their total variance over this is the number of independent edges that they are worth. `gram`
    has the inner products of a sample of the rows, and `row_squares` every row's squared length.
    """
    total, count, sampled = float(row_squares.sum()), len(row_squares), len(gram)
    crossed = (gram**2).sum() - (gram.diagonal() ** 2).sum()
    squares = (row_squares**2).sum() + crossed * count * (count - 1) / (sampled * (sampled - 1))
    return float((squares - total**2 / df) / total * df / (df + 2) / max(df - 1, 1))


def standardize(
    columns: Array, average: Callable[[Array], Array], hypothesis: Hypothesis, jobs: int, gaps: bool
) -> EdgeData:
    """Regress the nuisance out of each column of networks x edges, and scale it to variance 1.

    `average` turns the networks' rows into a new float64 array with a row for each unit.
    """
    data = EdgeData((len(hypothesis.raw), columns.shape[1]), hypothesis, jobs, gaps)

    def read(chunk: slice) -> Array:
        part = average(columns[:, chunk])
        if data.seen is not None:
            data.seen[:, chunk] = data.nuisance.comparable(~np.isnan(part))
        data.sd[chunk] = _to_unit_range(part, shift=data.nuisance.blocks is not None)
        return part

    data.refit(read)
    if data.seen is not None:
        packed = np.ascontiguousarray(np.packbits(data.seen, axis=0).T)
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, pattern = np.unique(keys, return_index=True, return_inverse=True)
        data.patterns = data.seen[:, first].astype(np.float32), pattern
    return data


def _to_unit_range(columns: Array, shift: bool) -> Array:
    """Scale each column to a range of 1 in place, and set NaN to 0. Return the ranges.

    So neither an offset nor the units can cost precision. A range that is only rounding is 0.
    Without an intercept the offset is what is tested, so the range starts at 0.
    """
    low, high = np.fmin.reduce(columns), np.fmax.reduce(columns)
    largest = np.maximum(np.abs(low), np.abs(high))
    ranges = high - low if shift else largest
    varies = ranges > 1e-14 * largest
    if shift:
        columns -= low
    columns /= np.where(varies, ranges, np.inf)
    columns[np.isnan(columns)] = 0
    return np.where(varies, ranges, 0)


def reweight(data: EdgeData, weights: Array) -> EdgeData:
    """Give the rows these weights in place of their present ones."""
    data = data.become("whitened" if data.stage == "whitened" else "balanced")
    data.values *= (weights / data.nuisance.weights).astype(np.float32)[:, None]
    data.nuisance = data.nuisance.reweighted(weights)
    return data.refit()


def _row_variances(data: EdgeData) -> tuple[Array, Array]:
    return data.row_squares, data.edges_per_row


def balance(
    data: EdgeData, measure: Callable[[EdgeData], tuple[Array, Array]] = _row_variances
) -> EdgeData:
    """Weight the rows so that each has about the same variance.

    `measure` gives each row's squared length, and the total variance of the columns that it has.
    """
    for _ in range(2):  # the weights move the fitted means, and so the variances a little
        squares, variances = measure(data)
        expected = data.nuisance.freedom * variances
        known = (expected > 1e-6) & (squares > 1e-9 * expected)
        if not known.any():
            break
        weights = data.nuisance.weights.copy()
        weights[known] *= np.sqrt(expected[known] / squares[known])
        data = reweight(data, np.minimum(weights / np.median(weights[known]), _LARGEST_WEIGHT))
    return data


def complete_edges(data: EdgeData) -> EdgeData | None:
    """Blank the edges that have gaps. If they are most of the edges, return None instead."""
    assert data.seen is not None
    complete = data.seen[data.seen.any(axis=1)].all(axis=0)
    if np.count_nonzero(data.df[complete]) < np.count_nonzero(data.df) / 2:
        return None
    data = data.become(data.stage)
    data.df[~complete], data.seen, data.patterns = 0, None, None
    return data.refit()


def edge_scales(data: EdgeData) -> Array:
    """Return each edge's standard deviation over the median one's, but at most `_LARGEST_SCALE`.

    Edges that vary more between subjects also tend to differ more between groups. The cap keeps
    a few heavy edges, as in streamline counts, from hiding the rest.
    """
    sd = np.where(data.df > 0, data.sd, 0)
    typical = np.median(sd[sd > 0]) if sd.any() else 1
    return np.asarray(np.minimum(sd / typical, _LARGEST_SCALE), np.float32)


def energies(
    rows: Array, contrasts_of: Callable[[Array], Array], scheme: Scheme, jobs: int
) -> Array:
    """Return the squared length of ``contrasts @ rows`` under each labelling.

    With few rows, their Gram matrix gives it far sooner.
    """
    gram = (rows @ rows.T).astype(float) if len(rows) <= min(GRAM_LIMIT, rows.shape[1]) else None

    def work(numbers: slice) -> Array:
        contrasts = contrasts_of(scheme.tested(numbers))
        flat = contrasts.reshape(-1, len(rows))
        squares = (flat.astype(rows.dtype) @ rows) ** 2 if gram is None else flat @ gram * flat
        return np.asarray(squares.reshape(len(contrasts), -1).sum(axis=1, dtype=float))

    return np.concatenate(list(ordered_map(work, slices(scheme.count, 128), jobs)))
