"""Whether the networks that a contrast leans on vary more than the rest, and by how much.

A permutation gives every network the same weight on average. If the observed contrast leans on a
small group that is the more variable, its scores vary more than permuted ones, and true nulls are
rejected. Sign flips allow for that, but run a little high on skewed data. So where the spread is
clearly unequal, the permuted scores are also widened to the observed contrast's variance.

References
----------
Levene (1960). Robust tests for equality of variances. In Contributions to Probability and
Statistics, 278-292. The test here is of that kind: it permutes the squared residuals.
"""

from dataclasses import dataclass

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.threads import ordered_map, slices
from netspectest.engine.schemes import Permutations
from netspectest.engine.stages import EdgeData
from netspectest.model.exchangeability import Exchangeability

_PERMUTATIONS = 199
# Levels for the mean over edges, and for a few edges far above the rest. A false doubt only costs
# a little power, so doubt comes easily.
_DOUBTFUL, _CLEAR = (0.15, 0.05), (0.05, 0.01)


@dataclass(frozen=True)
class Spread:
    """What the permutations need, to stand for the observed contrast."""

    doubtful: bool = True  # False if nothing suggests that the spread is unequal
    widened: "_Widened | None" = None  # the scores to permute, where it clearly is


def measure_spread(data: EdgeData, exchangeability: Exchangeability) -> Spread:
    """Compare each edge's variance under the observed contrast with that under permuted ones."""
    usable = data.df > 0
    if not usable.any():
        return Spread(doubtful=False)
    # A seed of its own: the choice of method must not vary from run to run.
    scheme = Permutations(exchangeability, _PERMUTATIONS, seed=0)
    contrasts, _ = data.nuisance.contrasts(scheme.tested(slice(0, scheme.count)))
    weights, observed = (contrasts**2).sum(axis=1), contrasts[0].astype(np.float32)
    kept = np.maximum(data.nuisance.freedom - weights[0], 0.05).astype(np.float32)[:, None]
    weights, ratios = weights.astype(np.float32), np.ones(len(usable))

    def work(chunk: slice) -> Array:
        # The full model's residuals, so that a difference in the means is not taken for spread.
        part = data.values[:, chunk]
        left = part - observed.T @ (observed @ part)
        if data.seen is None:
            variances = weights @ (left**2 / kept)
        else:
            seen = data.seen[:, chunk].astype(np.float32)
            variances = weights @ (left**2 * seen / kept) / np.maximum(weights @ seen, 1e-9)
        typical = variances.mean(axis=0)
        excess = (variances / np.maximum(typical, 1e-6) - 1) * (typical > 1e-6)
        ratios[chunk] += excess[0]
        squares = excess * excess
        powers = excess, squares, squares * np.maximum(excess, 0)
        return np.array([power.sum(axis=1, dtype=float) for power in powers])

    chunks = slices(len(usable), min(2048, data.chunks[0].stop))
    mean, square, cube = np.sum(list(ordered_map(work, chunks, data.jobs)), axis=0) / usable.sum()
    pvalues = [np.mean(own >= own[0] - 1e-5) for own in (mean, cube)]
    # Among a handful of labellings, no p-value could be small.
    if scheme.count > 1 / _CLEAR[0] and not np.less_equal(pvalues, _DOUBTFUL).any():
        return Spread(doubtful=False)
    if not np.less_equal(pvalues, _CLEAR).any():
        return Spread()
    # Each edge's ratio is drawn toward their mean, by the share of their scatter that is chance.
    scatter = square - mean**2
    trust = np.clip(1 - np.median(scatter) / max(scatter[0], 1e-12), 0, 1)
    shrunk = 1 + mean[0] + trust * (ratios - 1 - mean[0])
    return Spread(widened=_Widened(data, np.sqrt(np.maximum(shrunk, 1)).astype(np.float32)))


class _Widened:
    """A `ScoreSource` whose scores are those of the data, times a factor for each edge."""

    def __init__(self, data: EdgeData, factors: Array) -> None:
        self._data, self._factors = data, factors
        self.hypothesis, self.statistic, self.jobs = data.hypothesis, data.statistic, data.jobs

    def scores(self, tested: Array, out: Array | None = None) -> Array:
        """Return the widened scores."""
        scores = self._data.scores(tested, out)
        scores *= self._factors
        return scores
