"""Transforms of the weights, on rows of edges that are dense or CSR, and when to suggest one."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.rows import is_sparse, split_rows, stored_values
from netspectest.data.provenance import Logarithms, Ranks, Step

# Chosen from real cohorts, as benchmarks/transforms.py prints them: it lies between coherences,
# which are bounded, and streamline counts and Granger causality, which are not.
_VERY_SKEWED = 4.0
_ENOUGH_NETWORKS = 50  # for a median of their skewness
_BLOCK = 2**20  # weights that are ranked at once, to bound the temporary arrays


def logarithms(values: Any) -> tuple[Any, float]:
    """Return the logarithms of weights that are not negative, and the offset that they took.

    With no zero, the offset is 0. Otherwise it is the smallest positive weight c, and w becomes
    log(1 + w / c): zeros stay 0, the order is kept, and the units of w do not matter.
    """
    stored = stored_values(values)
    if not (stored == 0).any() and stored.size == np.prod(values.shape):
        return np.log(values.toarray() if is_sparse(values) else values), 0
    offset = float(np.min(stored, where=stored > 0, initial=np.inf))
    # As log(1 + w / c), but the ratio cannot overflow.
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.logaddexp(0, np.log(stored, dtype=float) - np.log(offset)).astype(stored.dtype)
    if is_sparse(values):
        logs = type(values)((logs, values.indices, values.indptr), shape=values.shape)
    return logs, offset


def ranks(edges: Array) -> Array:
    """Return each column of networks x edges as ranks over one more than its observed count.

    The scale gives every edge a mean of 1/2, however many networks miss it.
    """
    from scipy.stats import rankdata

    ranked = np.empty(edges.shape)
    width = max(1, _BLOCK // len(edges))
    for start in range(0, edges.shape[1], width):
        block = edges[:, start : start + width]
        missing = np.isnan(block)
        own = rankdata(np.where(missing, np.inf, block), axis=0) / ((~missing).sum(axis=0) + 1)
        ranked[:, start : start + width] = np.where(missing, np.nan, own)
    return ranked


def distorted_by(steps: Iterable[Step], values: Any) -> str | None:
    """Name the transform, if any, after which a larger magnitude is not a stronger edge."""
    for step in steps:
        if isinstance(step, Ranks):
            return "each edge's ranks across the networks"
        if isinstance(step, Logarithms) and (stored_values(values) < 0).any():
            return "logarithms, some of them negative"
    return None


def typical_skewness(values: Any) -> float | None:
    """Return the median, over networks, of the skewness of a network's positive weights.

    Zeros are absent edges, which no transform would spread. Signed and binary networks give None.
    """
    rows = split_rows(values)
    if any((row < 0).any() for row in rows):
        return None
    found = []
    for row in rows[:: -(-len(rows) // _ENOUGH_NETWORKS)]:
        positive = row[row > 0].astype(float)
        if positive.size and np.ptp(positive):
            deviations = (positive - positive.mean()) / positive.max()
            found.append(np.mean(deviations**3) / np.mean(deviations**2) ** 1.5)
    return float(np.median(found)) if found else None


def strong_skewness(values: Any, steps: Iterable[Step]) -> float | None:
    """Return the `typical_skewness` if it calls for logarithms or ranks, and else None."""
    if any(isinstance(step, Logarithms | Ranks) for step in steps):
        return None
    skewness = typical_skewness(values)
    return skewness if skewness is not None and skewness > _VERY_SKEWED else None
