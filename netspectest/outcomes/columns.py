"""Columns that are tested one by one, such as mean weights or graph measures, and their errors."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.threads import slices
from netspectest.engine import kernels
from netspectest.engine.pvalues import benjamini_hochberg, largest_pvalues
from netspectest.engine.scan import ScoreSource
from netspectest.engine.schemes import Scheme
from netspectest.engine.spread import Spread

_BINS_PER_UNIT = 128  # of Z^2, in the histogram behind the false discovery rate
_BINS = 2**14
_TIE = 1e-5


@dataclass(frozen=True)
class Tested:
    """Some columns' scores, and the estimates for their table."""

    source: ScoreSource
    estimates: dict[str, Array]
    spread: Spread = field(default_factory=Spread)

    def resampled(self, position: int) -> ScoreSource:
        """Return the scores for a scheme. Those of the first may be widened, even in row 0."""
        return (position == 0 and self.spread.widened) or self.source

    @property
    def observed(self) -> Array:
        """The (1, directions, columns) scores of the observed labelling."""
        return self.source.scores(self.source.hypothesis.tested[None])


@dataclass(frozen=True, eq=False)
class Nulls:
    """What it takes to correct some tables again, together with those of other layers."""

    # By table and column of p-values: the largest statistic of each labelling, for each scheme.
    maxima: dict[tuple[str, str], list[Array]] = field(default_factory=dict)
    # By table: the p-values behind its ``fdr``, in the order of its rows.
    uncorrected: dict[str, Array] = field(default_factory=dict)


class PooledNull:
    """Z^2 of all columns under all labellings, as one histogram.

    It resolves p-values far below 1 / permutations, which a lone edge needs in order to survive
    the adjustment for the false discovery rate.
    """

    def __init__(self) -> None:
        self._counts: dict[int, Array] = {}

    def largest(self, squares: Array) -> Array:
        """Count labellings x columns squared scores, and return each labelling's largest size."""
        if (thread := threading.get_ident()) not in self._counts:
            self._counts[thread] = np.zeros(_BINS, np.int64)
        kernels.tally(squares, _BINS_PER_UNIT, self._counts[thread])
        return np.asarray(np.sqrt(squares.max(axis=1)))

    def pvalues(self, squares: Array) -> Array:
        """Return the share of all the counted values that reach each of these."""
        counts = np.sum(list(self._counts.values()), axis=0)
        bins = np.minimum(squares * (1 - _TIE) * _BINS_PER_UNIT, _BINS - 1).astype(int)
        return np.asarray(np.cumsum(counts[::-1])[::-1][bins] / counts.sum())


def pooled_pvalues(pools: Sequence[PooledNull], squares: Array) -> Array:
    """Return each column's largest uncorrected p-value under any of the schemes."""
    return np.asarray(np.max([pool.pvalues(squares) for pool in pools], axis=0))


@dataclass(frozen=True, eq=False)
class ColumnTests:
    """The tests of some columns, in the columns' order."""

    table: dict[str, Array]  # the estimates, with ``pvalue`` and ``fdr``
    unadjusted: Array  # each column's own p-value
    order: Array  # strongest first
    maxima: list[Array]
    uncorrected: Array

    def nulls(self, name: str) -> Nulls:
        """Return the nulls of the table with this name, whose rows are in `order`."""
        return Nulls({(name, "pvalue"): self.maxima}, {name: self.uncorrected[self.order]})


def column_tests(columns: Tested, schemes: Sequence[Scheme]) -> ColumnTests:
    """Test each column, with the family-wise error and the false discovery rate over them all."""
    statistic, rows = columns.source.statistic, len(columns.source.hypothesis.raw)
    observed = statistic.squares(columns.observed)[0]
    step = 2**18 // (max(len(observed), rows) * schemes[0].directions)
    pools, maxima, unadjusted = [PooledNull() for _ in schemes], [], np.zeros(len(observed))
    for position, (scheme, pool) in enumerate(zip(schemes, pools, strict=True)):
        largest, reached = np.empty(scheme.count), np.ones(len(observed))
        for numbers in slices(scheme.count, step):
            squares = statistic.squares(columns.resampled(position).scores(scheme.tested(numbers)))
            largest[numbers] = pool.largest(squares)
            others = squares[1:] if numbers.start == 0 else squares
            reached += (others >= observed - _TIE * np.maximum(observed, 1)).sum(axis=0)
        largest[0] = np.sqrt(observed.max())  # not the widened one
        maxima.append(largest)
        unadjusted = np.maximum(unadjusted, reached / scheme.count)
    uncorrected = pooled_pvalues(pools, observed)
    pvalues = {
        "pvalue": largest_pvalues(maxima, np.sqrt(observed)),
        "fdr": benjamini_hochberg(uncorrected),
    }
    order = np.argsort(-observed, kind="stable")
    unadjusted = np.minimum(unadjusted, pvalues["pvalue"])
    return ColumnTests(columns.estimates | pvalues, unadjusted, order, maxima, uncorrected)
