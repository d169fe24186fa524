"""Normal scores, cleared of the groups' differences in level and spread.

Scores that ignore the labels give an exact test of groups that are alike, but a difference in
means then passes for correlation once the groups are mixed. Scores within each group have no such
difference, but make the observed labelling special, which shows in small samples. So each variable
moves from the first kind to the second only as far as its groups differ beyond chance.

References
----------
Hájek, Šidák and Sen (1999). Theory of Rank Tests, second edition: average scores for ties.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special, stats

from netspectest._core.edges import Array, edge_ends
from netspectest.model.hypothesis import Nuisance, indicators

_SHAPE_FIRST = 3  # a variable's shape is aligned so much faster than its level and spread


def aligned_scores(
    values: Array, codes: Array, nuisance: Nuisance, weights: Array, shuffled: Array
) -> Array:
    """Return (samples, variables) scores, without the effects of the `nuisance` on their means.

    `codes` are the samples' groups, and each row of `shuffled` is a permutation of them.
    """
    groups = [codes == code for code in range(codes.max() + 1)]
    pooled = _standardized(nuisance.residuals(normal_scores(values)))
    separate = np.empty(values.shape)
    for rows in groups:
        separate[rows] = _standardized(normal_scores(values[rows]))
    separate = nuisance.extended(indicators(codes) / len(codes) ** 0.5).residuals(separate)
    share = _beyond_chance(pooled, codes, weights, shuffled)
    scores = np.empty(values.shape)
    for rows in groups:
        own = pooled[rows]
        shape = _standardized(own)
        # What is left of a large shift would bend the smaller group's scores more than the other's.
        shape += np.minimum(_SHAPE_FIRST * share, 1) * (_standardized(separate[rows]) - shape)
        spread = share + (1 - share) * own.std(axis=0)
        scores[rows] = _standardized(shape) * spread + (1 - share) * own.mean(axis=0)
    return scores


def normal_scores(values: Array) -> Array:
    """Replace each value by the mean of the normal law over the share of the ranks that it holds.

    Tied values, such as a taxon's zeros, share one score.
    """
    count = len(values)
    density = np.exp(-(special.ndtri(np.arange(count + 1) / count) ** 2) / 2) / np.sqrt(2 * np.pi)
    below = stats.rankdata(values, "min", axis=0).astype(int) - 1
    through = stats.rankdata(values, "max", axis=0).astype(int)
    return np.asarray((density[below] - density[through]) * count / (through - below))


def _standardized(columns: Array) -> Array:
    centred = columns - columns.mean(axis=0)
    spread = centred.std(axis=0)
    return np.asarray(centred / np.where(spread > 1e-7, spread, np.inf))


def _beyond_chance(scores: Array, codes: Array, weights: Array, shuffled: Array) -> Array:
    """Return the share of each variable's difference in mean and variance that is to be removed.

    The largest differences are cut down to one size, so that on average they are those of chance.
    """
    moments = np.hstack([scores, _standardized(scores**2)])
    moments -= np.average(moments, axis=0, weights=weights)
    labellings = np.vstack([codes, shuffled])
    between = np.zeros((len(labellings), moments.shape[1]))
    for code in range(codes.max() + 1):
        members = (labellings == code) * weights
        between += (members @ moments) ** 2 / members.sum(axis=1, keepdims=True)
    between = between.reshape(len(labellings), 2, -1).sum(axis=1)
    chance = between[1:].mean(axis=0)
    ratios = np.divide(between[0], chance, out=np.ones(len(chance)), where=chance > 1e-9)
    if ratios.mean() <= 1:
        return np.zeros(len(ratios))
    ordered = np.sort(ratios)
    totals = np.cumsum(ordered) + ordered * np.arange(len(ordered))[::-1]  # with each as the cap
    cap = np.interp(len(ratios), np.r_[0, totals], np.r_[0, ordered])
    return np.asarray(1 - np.sqrt(cap / np.maximum(ratios, cap)))


def sample_weights(values: Array, members: Array) -> Array:
    """Return what each sample is worth, given its unit: the samples of one subject are alike.

    This is the weight of generalised estimating equations, 1 / (1 + (m - 1) icc), for a subject
    with m samples. The intraclass correlation is that of the scores' products.
    """
    sizes = np.bincount(members)
    if sizes.max() == 1:
        return np.ones(len(members))
    scores = _standardized(normal_scores(values))
    pooled = scores.T @ scores / len(scores)
    np.fill_diagonal(pooled, 0)
    own = shared = 0.0
    for unit in np.flatnonzero(sizes > 1):
        rows = scores[members == unit]
        along = ((rows @ pooled) * rows).sum(axis=1)
        # The inner products, over all edges, of the samples' centred products.
        gram = (rows @ rows.T) ** 2 - rows**2 @ (rows**2).T
        gram += (pooled**2).sum() - along - along[:, None]
        own += np.trace(gram)
        shared += (gram.sum() - np.trace(gram)) / (len(rows) - 1)
    icc = np.clip(shared / own, 0, 1) if own > 0 else 0
    return np.asarray(1 / (1 + (sizes[members] - 1) * icc))


class Constancy:
    """Which edges have a correlation in every group, under any labelling of the samples."""

    def __init__(self, values: Array, smallest_group: int) -> None:
        """Take samples x variables. Only one with that many equal values can be constant."""
        ranks = stats.rankdata(values, "dense", axis=0)
        ties = np.array([np.bincount(column).max() for column in ranks.T.astype(int)])
        self._tied = np.flatnonzero(ties >= smallest_group)
        self._ranks, self._ends = ranks[:, self._tied].astype(float), edge_ends(values.shape[1])
        self._varies = ties < len(values)
        self.ever_defined: Array = self._varies[self._ends[0]] & self._varies[self._ends[1]]

    def undefined(self, labellings: Array) -> Iterator[tuple[int, Array]]:
        """Yield each row of (labellings, samples) codes that leaves edges undefined, with those."""
        varies = np.tile(self._varies, (len(labellings), 1))
        for code in range(labellings.max() + 1):
            members = (labellings == code).astype(float)
            squares = members.sum(axis=1, keepdims=True) * (members @ self._ranks**2)
            varies[:, self._tied] &= squares > (members @ self._ranks) ** 2  # whole numbers
        for k in np.flatnonzero(~varies.all(axis=1)).tolist():
            yield k, np.flatnonzero(~(varies[k, self._ends[0]] & varies[k, self._ends[1]]))
