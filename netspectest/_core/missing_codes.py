"""Find the numbers, such as -9999 and 999, that a table uses in place of a blank.

A value is taken for a code only if it is spelled like one and stands apart from the other values,
so 99 is a code among children's ages and a score among IQs.
"""

import re

import numpy as np

from netspectest._core.edges import Array

# Runs of nines (-99, 999.9), survey codes (777, 9998, -88), and the least 16-bit integer.
_USUAL = re.compile(r"-?(9{2,}(\.9+)?|9{2,}[678]|6{3,}|7{3,}|8{3,})|-(77|88|97|98|32768)")
_SOMETIMES = re.compile(r"-[1-9]|9|77|88|97|98")  # these are often true values


def find_missing_codes(values: Array) -> tuple[list[float], list[float]]:
    """Return the clear codes and the doubtful ones among finite `values`."""
    distinct, counts = np.unique(values, return_counts=True)
    usual, sometimes = (_spelled(distinct, pattern) for pattern in (_USUAL, _SOMETIMES))
    ordinary = distinct[~usual & ~sometimes]
    if not ordinary.size:  # as in a column of words, whose only number is the code
        return distinct[usual & (distinct < 0)].tolist(), []
    clear, doubtful = [], []
    # Work outwards, so that a true 98 widens the range before 99 is judged.
    distance = np.maximum(ordinary[0] - distinct, distinct - ordinary[-1])
    for k in sorted(np.flatnonzero(usual | sometimes), key=distance.__getitem__):
        value = float(distinct[k])
        gap = max(ordinary[0] - value, value - ordinary[-1])
        span = ordinary[-1] - ordinary[0]
        wrong_sign = value < 0 <= ordinary[0]
        if usual[k]:
            far = span > 0 and gap > span * (2 if abs(value) > 100 else 4)
            is_clear = wrong_sign or far
            # Amid values that are all but unique, 999 several times over is no coincidence.
            spike = abs(value) > 100 and counts[k] > 2 and counts[~usual].mean() < 1.1
            is_doubtful = gap > span / 2 or spike
        else:
            lone = wrong_sign and ordinary.size > 4 and gap > 2 * np.diff(ordinary).max()
            is_clear, is_doubtful = False, lone or 0 < 3 * span < gap
        if is_clear:
            clear.append(value)
        elif is_doubtful:
            doubtful.append(value)
        else:
            ordinary = np.union1d(ordinary, value)
    return clear, doubtful


def is_spelled_as_code(values: Array) -> Array:
    """Flag the values that could be codes, whatever the others are."""
    return np.asarray(_spelled(values, _USUAL) | _spelled(values, _SOMETIMES))


def _spelled(values: Array, pattern: re.Pattern[str]) -> Array:
    # Seven digits, so that 999.9 is still itself after storage in single precision.
    return np.array([bool(pattern.fullmatch(f"{value:.7g}")) for value in values], dtype=bool)
