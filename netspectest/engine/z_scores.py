"""Edges' z as small signed integers, which can be counted where real numbers must be sorted.

A bin is z in units of 1/320, rounded toward zero. The observed labelling and all others are
binned alike, so the rounding costs no test its level.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from netspectest._core.edges import Array
from netspectest._core.jit import kernel

BINS_PER_UNIT = 320
TOP_BIN = 32 * BINS_PER_UNIT  # z = 32, or p = 1e-224
_CELLS = 2**14  # of the table, over an edge's correlation with what is tested, from 0 to 1
_NORMAL_SPAN = 10**2.5  # of the table for a normal score: more than any sample can give
_KNOTS = 32 * np.linspace(0, 1, 160) ** 2  # the z at which the table is exact

# The two-sided p-value of each bin.
BIN_PVALUES = 2 * special.ndtr(-np.arange(TOP_BIN + 1) / BINS_PER_UNIT)


def binned(z: Array) -> Array:
    """Return the bins of signed z."""
    return np.asarray(np.clip(z * BINS_PER_UNIT, -TOP_BIN, TOP_BIN).astype(np.int16))


@dataclass(frozen=True, eq=False)
class ZTable:
    """Looks up the bin of each squared score, since a special function per edge is too slow.

    An edge's z is the one whose two-sided p-value is that of its own statistic.
    """

    bins: Array  # `_CELLS` for each distinct law, in even steps of |Z|
    starts: Array  # where each edge's law starts in `bins`
    scales: Array  # each edge's cells per unit of |Z|

    def __call__(self, squares: Array, signs: Array) -> Array:
        """Return the bins of labellings x edges squared scores, with the signs of `signs`."""
        return _look_up(squares, signs, self.scales, self.starts, self.bins)


def linear_table(df: Array, squares_at: Callable[[Array, Array], Array]) -> ZTable:
    """Return the table for t or F. `squares_at` gives the Z^2 of some p-values, on some df."""
    df = np.maximum(df, 1).astype(float)
    levels, level = np.unique(df, return_inverse=True)
    knots = squares_at(2 * special.ndtr(-_KNOTS), levels[:, None]) / levels[:, None]
    # Against the root of the deviance, z is nearly a straight line, so few knots are needed.
    cells = _root_deviance(np.linspace(0, 1, _CELLS) ** 2)
    bins = [binned(np.interp(cells, _root_deviance(shares, 1e-12), _KNOTS)) for shares in knots]
    scales = ((_CELLS - 1) / np.sqrt(df)).astype(np.float32)
    return ZTable(np.concatenate(bins), (level * _CELLS).astype(np.uint32), scales)


def normal_table(n_edges: int, rank: int) -> ZTable:
    """Return the table for scores whose square is chi-square on `rank` degrees of freedom."""
    knots = np.sqrt(special.chdtri(rank, 2 * special.ndtr(-_KNOTS)))
    bins = binned(np.interp(np.linspace(0, _NORMAL_SPAN, _CELLS), knots, _KNOTS))
    scales = np.full(n_edges, (_CELLS - 1) / _NORMAL_SPAN, np.float32)
    return ZTable(bins, np.zeros(n_edges, np.uint32), scales)


def _root_deviance(explained: Array, least_left: float = 1e-5) -> Array:
    return np.asarray(np.sqrt(-np.log(np.maximum(1 - explained, least_left))))


@kernel
def _look_up(squares: Array, signs: Array, scales: Array, starts: Array, table: Array) -> Array:
    z_bins, cells = np.empty(squares.shape, np.int16), np.empty(len(scales), np.uint32)
    half, last = np.float32(0.5), np.float32(_CELLS - 1)
    for row in range(len(squares)):
        own, sign, found = squares[row], signs[row], z_bins[row]
        # Three loops, so that the first and the last vectorise.
        for k in range(len(own)):
            cells[k] = starts[k] + np.int32(min(np.sqrt(own[k]) * scales[k] + half, last))
        for k in range(len(own)):
            found[k] = table[cells[k]]
        for k in range(len(own)):
            found[k] = -found[k] if sign[k] < 0 else found[k]
    return z_bins
