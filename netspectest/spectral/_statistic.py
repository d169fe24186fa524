"""From fitted groups to Z, theta and their null laws: sections 2.1, 2.2 and 3.2 of the paper.

With W for Z without its diagonal, and b for that diagonal,

    Tr(Z^3) = Tr(W^3) + 3 sum_i b_i (W^2)_ii + sum_i b_i^3.

Of the null variance 15, the first term carries 6. It is computed once, and a draw costs O(n).
"""

import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import iadd

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.errors import InputError
from netspectest.spectral._estimators import Fit
from netspectest.spectral._moments import Moments
from netspectest.spectral._support import Support

_SIGNS_AT_ONCE = 2**20
_ROUNDING = 1e-22  # a variance this small beside a squared difference is a rounded zero
_UNDERFLOW = 1e-140  # a difference this small cannot be squared


@dataclass(frozen=True, eq=False)
class GroupDifference:
    """One matrix W: the first group against the second, or one group against the mean of all."""

    values: Array  # W over the support
    weights: list[Array]  # on each group's mean, in the numerator of Z
    spread: Array  # that numerator's variance; infinite where W is set to 0
    separated: Array  # edges with no estimated variance but a difference


class Statistic:
    """The paper's test of two or more fitted groups, which must share one support."""

    def __init__(self, fits: Sequence[Fit]) -> None:
        self.support = fits[0].sample.support
        usable = np.ones(len(self.support), bool)
        for fit in fits:
            if np.min(fit.sample.count, initial=fit.least_count) < fit.least_count:
                usable &= fit.sample.count >= fit.least_count
        self.usable = usable  # edges that are observed often enough in every group
        self.coverage = _triangle_coverage(self.support, usable)
        if not self.coverage:
            raise InputError(
                "No triangle has all three edges observed often enough in every group, so there "
                "is nothing to test. Leave out the networks or nodes that are mostly missing."
            )
        self.sizes = np.array([fit.sample.size - fit.sample.missing_per_edge for fit in fits])
        # Stretching W makes up for the triangles that are lost with the unusable edges.
        scale = self.coverage ** (-1 / 6) / math.sqrt(self.support.n_nodes)
        self.contrasts = [_contrast(fits, w, usable, scale) for w in _weights(fits)]
        self.traces = np.array([self.support.trace_cubed(z.values) for z in self.contrasts])

    @property
    def statistic(self) -> float:
        """Tr(W^3) / sqrt(6), or the sum of its squares over more than two groups."""
        return float(self.combine(self.traces / math.sqrt(6)))

    @property
    def pvalue(self) -> float:
        """The p-value of `statistic`."""
        return max(float(self._tail(self.statistic, self._correlation**6)), sys.float_info.min)

    def thetas(self, draws: int, rng: np.random.Generator) -> Array:
        """Return Tr(Z^3) / sqrt(15) as draws x contrasts. The contrasts share each diagonal B."""
        n = self.support.n_nodes
        squares = np.stack([self.support.node_sums(z.values**2) for z in self.contrasts], axis=1)
        per_sign = 3 * squares / math.sqrt(n) + n**-1.5
        step = max(1, _SIGNS_AT_ONCE // n)
        batches = (min(step, draws - start) for start in range(0, draws, step))
        diagonal = [np.where(rng.random((q, n)) < 0.5, -1.0, 1.0) @ per_sign for q in batches]
        return np.asarray((self.traces + np.concatenate(diagonal)) / math.sqrt(15))

    def combine(self, thetas: Array) -> Array:
        """Return the paper's theta from each contrast's, which are on the last axis."""
        return np.asarray(thetas[..., 0] if len(self.traces) == 1 else (thetas**2).sum(axis=-1))

    def draw_pvalues(self, thetas: Array, *, estimate_rho: bool = False) -> Array:
        """Return each draw's p-value, with rho in closed form or estimated from the draws."""
        rho = (0.6 + 0.4 * self._correlation**3) ** 2
        if estimate_rho and len(rho) and np.ptp(thetas**2, axis=0).min() > 0:
            estimate = np.corrcoef(thetas.T**2)[np.triu_indices(len(self.sizes), 1)]
            # Squares of normal variables cannot be negatively correlated.
            rho = np.maximum(estimate, 0)
        return self._tail(self.combine(thetas), rho)

    def rejection_rate(self, thetas: Array, alpha: float, *, estimate_rho: bool = False) -> float:
        """Algorithm 1: return the share of the draws that reject."""
        return float(np.mean(self.draw_pvalues(thetas, estimate_rho=estimate_rho) < alpha))

    @cached_property
    def _correlation(self) -> Array:
        """The null correlation c of an edge of Z^(q) with that of Z^(r), for each q < r."""
        if len(self.traces) == 1:
            return np.zeros(0)
        odds = np.sqrt(self.sizes / (self.sizes.sum() - self.sizes))
        return np.asarray(-np.outer(odds, odds)[np.triu_indices(len(odds), 1)])

    def _tail(self, theta: Array | float, rho: Array) -> Array:
        """Return the p-value: two-sided normal, or from the gamma law with scale u."""
        from scipy import special

        n_groups = len(self.traces)
        if n_groups == 1:
            return np.asarray(special.erfc(np.abs(theta) / math.sqrt(2)))
        u = 2 * (1 + 2 * rho.sum() / n_groups)
        return np.asarray(special.gammaincc(n_groups / u, theta / u))


def _weights(fits: Sequence[Fit]) -> list[list[Array]]:
    """Return each contrast's weight on each group's mean."""
    if len(fits) == 2:
        return [[np.array(1.0), np.array(-1.0)]]
    total = np.maximum(sum(fit.sample.count for fit in fits), 1)
    shares = [fit.sample.count / total for fit in fits]
    return [[(r == s) - share for r, share in enumerate(shares)] for s in range(len(fits))]


def contrast_variance(
    samples: Sequence[Moments], weights: list[Array], variances: Sequence[Array]
) -> Array:
    """Return the variance of a weighted sum of group means.

    For A-bar_s - A-bar it equals the paper's (1/m_s - 2/m) V_s + sum_r m_r V_r / m^2.
    """
    terms = zip(samples, weights, variances, strict=True)
    return _weighted_sum((w**2 / np.maximum(group.count, 1), v) for group, w, v in terms)


def _weighted_sum(terms: Iterable[tuple[Array, Array]]) -> Array:
    """Add up weight x values, in the precision of the values."""
    return reduce(iadd, (np.multiply(w, values, dtype=values.dtype) for w, values in terms))


def _contrast(
    fits: Sequence[Fit], weights: list[Array], usable: Array, scale: float
) -> GroupDifference:
    samples = [fit.sample for fit in fits]
    # The weights sum to 0, so any origin will do. This one keeps equal means exactly equal.
    others = zip(samples[1:], weights[1:], strict=True)
    difference = _weighted_sum((w, group.mean - samples[0].mean) for group, w in others)
    spread = contrast_variance(samples, weights, [fit.variance for fit in fits])
    flat = usable & (spread <= _ROUNDING * difference**2)
    separated = flat & (np.abs(difference) > _UNDERFLOW)
    if separated.any():
        pooled = contrast_variance(samples, weights, [_pooled_variance(samples)] * len(samples))
        spread[separated] = pooled[separated]
    spread[(flat & ~separated) | ~usable] = np.inf
    return GroupDifference(scale * difference / np.sqrt(spread), weights, spread, separated)


def _pooled_variance(samples: Sequence[Moments]) -> Array:
    """Return each edge's AVG variance over all the networks, whatever their group."""
    total = np.maximum(sum(group.count for group in samples), 2)
    mean = sum(group.count * group.mean for group in samples) / total
    squares = sum(group.deviations + group.count * (group.mean - mean) ** 2 for group in samples)
    return np.asarray(squares / (total if samples[0].is_binary else total - 1))


def _triangle_coverage(support: Support, usable: Array) -> float:
    """Return the share of triangles whose three edges are usable, by inclusion and exclusion."""
    if usable.all():
        return 1.0
    n, lost = support.n_nodes, (~usable).astype(np.float64)
    degrees = support.node_sums(lost)
    touched = lost.sum() * (n - 2) - (degrees * (degrees - 1)).sum() / 2
    return 1 - round(float(touched) + support.trace_cubed(lost) / 6) / math.comb(n, 3)
