"""The spectral test of directed networks. This extension is ours: the paper leaves it open.

An edge and its reverse are usually dependent, so the independent units are pairs of nodes. The
paper's W is formed twice: S from the sum of each pair's two directions, and the antisymmetric A
from their difference. Of the cubic traces, Tr(A^3) and Tr(S^2 A) are always 0, which leaves

    Tr(S^3) = 6 sum s1 s2 s3    and    Tr(S A^2) = 2 sum (s1 a2 a3 + a1 s2 a3 + a1 a2 s3),

summed over the triangles, with sides 1, 2 and 3 taken in turn round each. Under the null, every
entry has mean 0, so two triangles' terms are uncorrelated, and the traces are nearly normal.

Their variances are 6 and 2, and they are uncorrelated, only if the two directions of every pair
vary equally. With senders and receivers they do not, and in a feed-forward network the two traces
are the same number but for a factor. So their covariance is not assumed. It is the sum over the
triangles of the products of their terms, which is unbiased whatever each pair's law, and however S
and A were scaled. The statistic is Wald's, with a chi-square law.
"""

import sys
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.errors import InputError
from netspectest._core.remedies import Call
from netspectest.spectral._clustering import communities
from netspectest.spectral._estimators import Fit, block_variance, smoothed_variances
from netspectest.spectral._moments import Moments
from netspectest.spectral._statistic import Statistic
from netspectest.spectral._support import Support

_ROUNDING = 1e-10  # a variance this small beside another of the same pair is a rounded zero
_REDUNDANT = 1e-4  # a combination of standardised traces with less variance repeats the others


class DirectedStatistic:
    """The test of two or more groups, from each one's pairs' `sums` and `differences`."""

    def __init__(
        self,
        sums: Sequence[Moments],
        differences: Sequence[Moments],
        estimator: str,
        blocks: int | Array | None,
        bandwidth: float,
        n_jobs: int = 1,
    ) -> None:
        self.support = sums[0].support
        # Variances from all the networks do not depend on their labels. So if the groups have one
        # law, S and A have mean 0 exactly, even for skewed edges and unequal groups.
        pooled = [Moments.pool(sums), Moments.pool(differences)]
        own = [sample.variance for sample in pooled]
        varies = [variance > _ROUNDING * (own[0] + own[1]) for variance in own]
        if varies[1].any() and not varies[0].any():
            raise InputError(
                "In these networks an edge and its reverse always have the same sum, as in the "
                "phase slope index, and the spectral test needs those sums to vary. Use "
                + Call("compare()")
                + "."
            )
        self.labels, modelled = _variances(pooled, estimator, blocks, bandwidth, n_jobs)
        scales = [
            np.where(kept, np.where(model > _ROUNDING * found, model, found), np.inf)
            for kept, model, found in zip(varies, modelled, own, strict=True)
        ]
        self.symmetric, self.antisymmetric = (
            Statistic([Fit(sample, scale) for sample in part])
            for part, scale in zip((sums, differences), scales, strict=True)
        )
        self.constant = self.symmetric.usable & ~varies[0] & ~varies[1]
        # Each pair's null variance in S, up to a common factor.
        self.profile = np.where(self.symmetric.usable, own[0] / scales[0], 0)
        s, a = (
            [contrast.values.astype(np.float64) for contrast in part.contrasts]
            for part in (self.symmetric, self.antisymmetric)
        )
        self.traces, self.covariance = _traces(self.support, s, a), _covariance(self.support, s, a)
        self.statistic, self.degrees_of_freedom = _wald(self.traces, self.covariance)

    @property
    def pvalue(self) -> float:
        """The p-value of `statistic`."""
        from scipy import special

        if not self.degrees_of_freedom:
            return 1.0
        tail = special.chdtrc(self.degrees_of_freedom, self.statistic)
        return max(float(tail), sys.float_info.min)


def _traces(support: Support, s: Sequence[Array], a: Sequence[Array]) -> Array:
    """Return Tr(S^3) and Tr(S A^2) of each contrast in turn, from their upper triangles."""
    traces = []
    for sums, differences in zip(s, map(support.antisymmetric, a), strict=True):
        traces += [support.trace_cubed(sums), _trace(support.dense(sums), differences, differences)]
    return np.array(traces)


def _covariance(support: Support, s: Sequence[Array], a: Sequence[Array]) -> Array:
    """Return the null covariance of `_traces`: over the triangles, the products of their terms."""
    covariance = np.zeros((len(s), 2, len(s), 2))
    for q, r in combinations_with_replacement(range(len(s)), 2):
        ss, aa = support.dense(s[q] * s[r]), support.dense(a[q] * a[r])
        sa, as_ = support.antisymmetric(s[q] * a[r]), support.antisymmetric(a[q] * s[r])
        block = np.array(
            [
                [6 * support.trace_cubed(s[q] * s[r]), 6 * _trace(ss, sa, sa)],
                [6 * _trace(ss, as_, as_), 2 * _trace(ss, aa, aa) + 4 * _trace(sa, as_, aa)],
            ]
        )
        covariance[q, :, r], covariance[r, :, q] = block, block.T
    return covariance.reshape(2 * len(s), 2 * len(s))


def _trace(first: Array, second: Array, third: Array) -> float:
    """Return the trace of the product of three n x n arrays."""
    return float(np.einsum("ij,ji->", first @ second, third))


def _wald(traces: Array, covariance: Array) -> tuple[float, int]:
    """Return t' C^-1 t and its degrees of freedom, which are the rank of C."""
    variances = np.diag(covariance)
    kept = variances > _ROUNDING * variances.max()
    scale = np.sqrt(variances[kept])
    values, vectors = np.linalg.eigh(covariance[np.ix_(kept, kept)] / np.outer(scale, scale))
    distinct = values > _REDUNDANT
    scores = (traces[kept] / scale) @ vectors[:, distinct]
    return float((scores**2 / values[distinct]).sum()), int(distinct.sum())


def _variances(
    pooled: Sequence[Moments],
    estimator: str,
    blocks: int | Array | None,
    bandwidth: float,
    n_jobs: int,
) -> tuple[Array | None, list[Array]]:
    """Return the nodes' blocks, if SBM, and the variances of the pairs' sums and differences.

    Nodes are grouped by the sums alone, which transposing the networks does not change.
    """
    sums, differences = pooled
    if estimator == "avg":
        return None, [sums.variance, differences.variance]
    if estimator == "mnbs":
        return None, smoothed_variances(sums, differences, bandwidth, n_jobs)
    if not isinstance(blocks, np.ndarray):
        blocks = communities(sums.support, sums.filled_mean(), blocks)
    # A difference's sign follows the order of the nodes. Let it follow that of their blocks, and
    # within a block, where neither sign is the right one, take it about 0.
    low, high = (blocks[end] for end in sums.support.ends)
    mean = np.sign(high - low) * differences.mean
    squares = differences.deviations + differences.count * (differences.mean**2 - mean**2)
    oriented = replace(differences, mean=mean, squares=squares)
    return blocks, [block_variance(sums, blocks), block_variance(oriented, blocks)]
