"""From statistics on every labelling to p-values. Row 0 is always the observed labelling."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from netspectest._core.edges import Array

# Statistics are of order 1 or more. Closer than this, two differ by float32 rounding alone.
_TIE = 1e-5


def _lowest_tie(values: Array, tolerance: float) -> Array:
    return np.asarray(values - tolerance * np.maximum(np.abs(values), 1))


def pvalues(null: Array, observed: Array, tolerance: float = _TIE) -> Array:
    """Return the share of labellings whose `null` value reaches each observed one, never 0."""
    others = np.sort(null[1:])
    below = np.searchsorted(others, _lowest_tie(observed, tolerance))
    return np.asarray((len(null) - below) / len(null))


def largest_pvalues(nulls: Sequence[Array], observed: Array, tolerance: float = _TIE) -> Array:
    """Return the largest p-value under any of several schemes, which holds if one of them does."""
    return np.asarray(np.max([pvalues(null, observed, tolerance) for null in nulls], axis=0))


def inverse_pvalues(column: Array) -> Array:
    """Return 1 / p for every labelling of one statistic, as if each were the observed one."""
    below = np.searchsorted(np.sort(column), _lowest_tie(column, _TIE))
    return np.asarray(len(column) / (len(column) - below))


def evidence(column: Array) -> Array:
    """Return `inverse_pvalues`, with more for a winner that is far ahead.

    A rank cannot tell a narrow win from an overwhelming one, so the winner's value is raised by
    its lead over the next, in standard deviations. Every labelling is treated alike.
    """
    scores = inverse_pvalues(column)
    if (beaten := scores < scores.max()).any():
        scores[~beaten] *= 1 + (column.max() - column[beaten].max()) / column.std()
    return scores


def combine(table: Array, weights: Sequence[float]) -> Array:
    """Return each labelling's weighted sum of evidence over the columns."""
    return np.asarray(sum(w * evidence(column) for w, column in zip(weights, table.T, strict=True)))


def _calibrated(combined: Array) -> float:
    return float(pvalues(combined, combined[:1], 1e-12)[0])


def combined_pvalue(null: pd.DataFrame) -> float:
    """Calibrate a null table's combined evidence on the permutations that it came from."""
    return _calibrated(null["combined"].to_numpy())


def smallest_pvalue(null: pd.DataFrame) -> float:
    """Return the p-value that the most extreme labelling would have had."""
    combined = null["combined"].to_numpy()
    return float(np.mean(combined >= _lowest_tie(combined.max(), 1e-12)))


def corrected_pvalue(nulls: Sequence[pd.DataFrame]) -> float:
    """Return one p-value for the null tables of runs that share their permutations."""
    table = np.column_stack([null["combined"] for null in nulls])
    return _calibrated(combine(np.log(table), [1.0] * len(nulls)))


def holm(raw: Array) -> Array:
    """Adjust p-values for their number, by Holm's method."""
    order = np.argsort(raw)
    adjusted = np.empty(len(raw))
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.minimum(adjusted, 1)


def benjamini_hochberg(raw: Array) -> Array:
    """Adjust p-values so that they control the false discovery rate."""
    order = np.argsort(raw)
    ratios = raw[order] * len(raw) / np.arange(1, len(raw) + 1)
    adjusted = np.empty(len(raw))
    adjusted[order] = np.minimum.accumulate(ratios[::-1])[::-1]
    return np.minimum(adjusted, 1)


def over_layers(raw: Array, layers: Sequence[Sequence[Array]]) -> Array:
    """Correct one layer's p-values for all layers, by the least p-value of each labelling.

    `layers` has each layer's statistic on every labelling, for each scheme that the layer faced.
    This is Westfall and Young's method, so layers that are alike cost little, and copies nothing.
    """
    corrected = np.asarray(raw, float)
    for scheme in range(max(map(len, layers))):
        inverses = [inverse_pvalues(nulls[scheme]) for nulls in layers if len(nulls) > scheme]
        corrected = np.maximum(corrected, pvalues(np.max(inverses, axis=0), 1 / raw, 1e-12))
    return corrected
