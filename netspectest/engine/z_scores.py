"""Edges' z as small signed integers, which can be counted where real numbers must be sorted.

A grade is z in units of 1/320, rounded toward zero. The observed labelling and all others are
graded alike, so the rounding costs no test its level.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from netspectest._core.edges import Array
from netspectest._core.jit import kernel

GRADES_PER_UNIT = 320
TOP_GRADE = 32 * GRADES_PER_UNIT  # z = 32, or p = 1e-224
_CELLS = 2**14  # of the table, over an edge's correlation with what is tested, from 0 to 1
_KNOTS = 32 * np.linspace(0, 1, 160) ** 2  # the z at which the table is exact

# The two-sided p-value of each grade.
GRADE_PVALUES = 2 * special.ndtr(-np.arange(TOP_GRADE + 1) / GRADES_PER_UNIT)


def graded(z: Array) -> Array:
    """Return the grades of signed z."""
    return np.asarray(np.clip(z * GRADES_PER_UNIT, -TOP_GRADE, TOP_GRADE).astype(np.int16))


class Grader:
    """Grades squared scores from a table for each df, as a special function per edge is too slow.

    `squares_at` gives the squared scores that have some p-values, on some df. An edge's z is the
    one whose two-sided p-value is that of its t or F.
    """

    def __init__(self, df: Array, squares_at: Callable[[Array, Array], Array]) -> None:
        df = np.maximum(df, 1).astype(float)
        levels, level = np.unique(df, return_inverse=True)
        knots = squares_at(2 * special.ndtr(-_KNOTS), levels[:, None]) / levels[:, None]
        # Against the root of the deviance, z is nearly a straight line, so few knots are needed.
        cells = _root_deviance(np.linspace(0, 1, _CELLS) ** 2)
        self._table = np.concatenate(
            [graded(np.interp(cells, _root_deviance(shares, 1e-12), _KNOTS)) for shares in knots]
        )
        self._starts = (level * _CELLS).astype(np.uint32)
        self._scales = ((_CELLS - 1) / np.sqrt(df)).astype(np.float32)

    def __call__(self, squares: Array, signs: Array) -> Array:
        """Return the grades of labellings x edges squared scores, with the signs of `signs`."""
        return _look_up(squares, signs, self._scales, self._starts, self._table)


def _root_deviance(explained: Array, least_left: float = 1e-5) -> Array:
    return np.asarray(np.sqrt(-np.log(np.maximum(1 - explained, least_left))))


@kernel
def _look_up(squares: Array, signs: Array, scales: Array, starts: Array, table: Array) -> Array:
    grades, cells = np.empty(squares.shape, np.int16), np.empty(len(scales), np.uint32)
    half, last = np.float32(0.5), np.float32(_CELLS - 1)
    for row in range(len(squares)):
        own, sign, found = squares[row], signs[row], grades[row]
        # Three loops, so that the first and the last vectorise.
        for k in range(len(own)):
            cells[k] = starts[k] + np.int32(min(np.sqrt(own[k]) * scales[k] + half, last))
        for k in range(len(own)):
            found[k] = table[cells[k]]
        for k in range(len(own)):
            found[k] = -found[k] if sign[k] < 0 else found[k]
    return grades
