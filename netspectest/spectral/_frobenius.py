"""The statistic of the Frobenius test, which the paper calls DFRO."""

import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from netspectest._core.edges import Array
from netspectest.spectral._moments import dense_row


def frobenius(differences: Array, totals: Array) -> tuple[float, float]:
    """Return DFRO and its p-value, from (A1 - B1, A2 - B2) and (A1 + B1, A2 + B2).

    A1, A2 and B1, B2 are the sums of each group's first and next h networks. Both arguments are
    halves x kinds x pairs, with the kinds of `Pairs.indicators`.

    A total bounds its edge's variance by the mean square. In directed networks, the count of
    pairs that have both directions does the same for their covariance, which enters twice. That
    term is ours: without it, dependent reverse edges would up to double the null variance.
    """
    products, squares = (
        np.einsum("ke,ke->k", *np.asarray(halves, np.float64)) for halves in (differences, totals)
    )
    variance = squares[:2].sum() + 2 * squares[2:].sum()
    statistic = float(products[:2].sum() / math.sqrt(variance)) if variance else 0.0
    return statistic, max(math.erfc(abs(statistic) / math.sqrt(2)), sys.float_info.min)


def half_sums(first: Sequence[Any], second: Sequence[Any]) -> tuple[Array, Array]:
    """Return the arguments of `frobenius` from two groups' indicators, dense or CSR.

    An edge that is missing in one group's k-th network is left out of the other's too.
    """
    half = min(first[0].shape[0], second[0].shape[0]) // 2
    differences, totals = np.zeros((2, 2, len(first), first[0].shape[1]))
    for row in range(2 * half):
        a, b = (np.array([dense_row(kind, row) for kind in group]) for group in (first, second))
        seen = ~np.isnan(a + b)
        differences[row // half] += np.where(seen, a - b, 0)
        totals[row // half] += np.where(seen, a + b, 0)
    return differences, totals
