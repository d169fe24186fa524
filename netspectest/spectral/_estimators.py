"""Estimates of each edge's variance in one group: sections 2.3 and 3.1 of the paper."""

import math
from dataclasses import dataclass, replace

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.memory import require_memory
from netspectest._core.remedies import Option
from netspectest.spectral._clustering import communities
from netspectest.spectral._moments import Moments

ESTIMATORS = ("avg", "sbm", "mnbs")
BANDWIDTH = 3.0


@dataclass(frozen=True, eq=False)
class Fit:
    """A group, with the variance of each edge in one of its networks."""

    sample: Moments
    variance: Array  # P (1 - P) if binary, and the paper's Sigma if weighted
    least_count: int = 1  # observations that an edge needs for its variance to be estimated
    labels: Array | None = None  # each node's block, for SBM


def fit(
    sample: Moments,
    estimator: str,
    *,
    blocks: int | Array | None = None,
    bandwidth: float = BANDWIDTH,
    n_jobs: int = 1,
) -> Fit:
    """Estimate one group's variances. `blocks` is K, labels numbered from 0, or None to choose."""
    if estimator == "avg":
        variance = sample.mean * (1 - sample.mean) if sample.is_binary else sample.variance
        return Fit(sample, variance, least_count=2)
    if estimator == "sbm":
        if not isinstance(blocks, np.ndarray):
            blocks = communities(sample.support, sample.filled_mean(), blocks)
        return Fit(sample, block_variance(sample, blocks), labels=blocks)
    probability = smoothed_probability(sample, bandwidth, n_jobs)
    return Fit(sample, probability * (1 - probability))


def block_variance(sample: Moments, labels: Array) -> Array:
    """SPE-SBM: give each edge the variance of all the entries in its pair of communities."""
    low, high = sample.support.ends
    n_blocks = int(labels.max()) + 1
    short = labels.astype(np.min_scalar_type(n_blocks**2))
    first, second = short.take(low), short.take(high)
    block = (np.minimum(first, second) * n_blocks + np.maximum(first, second)).astype(np.intp)

    def total(values: Array | None) -> Array:
        return np.bincount(block, values, n_blocks**2)

    members = np.bincount(labels)
    pairs = (np.outer(members, members) - np.diag(members * (members + 1) // 2)).ravel()
    entries = sample.size * pairs
    if isinstance(sample.count, np.ndarray):
        entries = entries - total(sample.size - sample.count)
    mean = total(sample.count * sample.mean) / np.maximum(entries, 1)
    if sample.squares is None:
        return np.asarray(np.maximum(mean * (1 - mean), 0).astype(sample.mean.dtype).take(block))
    squares = total(sample.squares + sample.count * (sample.mean - mean[block]) ** 2)
    if sample.support.n_outside:
        squares = squares + sample.size * (pairs - total(None)) * mean**2
    return np.asarray((squares / np.maximum(entries - 1, 1)).astype(sample.mean.dtype).take(block))


def smoothed_probability(sample: Moments, bandwidth: float, n_jobs: int) -> Array:
    """SPE-MNBS: average each node's row of A-bar over its neighbours, then symmetrise."""
    support = sample.support
    near = _neighbours(sample, bandwidth, n_jobs)
    # Counts are whole numbers, so single precision adds them up exactly.
    exact = np.float32 if sample.size * support.n_nodes < 2**24 else np.float64
    members = near.astype(exact)
    present = members @ support.dense(np.rint(sample.count * sample.mean).astype(exact))
    observed = sample.size * np.count_nonzero(near, axis=1, keepdims=True)
    if isinstance(sample.count, np.ndarray):
        observed = observed - members @ support.dense((sample.size - sample.count).astype(exact))
    smooth = np.divide(present, np.maximum(observed, 1), dtype=sample.mean.dtype)
    if observed.all():
        return support.edges(smooth + smooth.T) / 2
    sides = (observed > 0).astype(np.int8)  # an edge may be observed from one end only
    return np.asarray(support.edges(smooth + smooth.T) / support.edges(sides + sides.T).clip(1))


def smoothed_variances(
    sums: Moments, differences: Moments, bandwidth: float, n_jobs: int
) -> list[Array]:
    """MNBS for directed networks: the variances of the sum and difference of each pair's edges.

    Neighbours are found in the symmetrised mean, and both moments are averaged over them.
    """
    support = sums.support
    symmetrised = replace(sums, size=2 * sums.size, mean=sums.mean / 2)
    members = _neighbours(symmetrised, bandwidth, n_jobs).astype(np.float64)
    observed = members @ support.dense(np.broadcast_to(sums.count, len(support)).astype(float))
    observed = np.maximum(support.edges(observed + observed.T), 1)
    variances = []
    for sample, matrix, sign in (
        (sums, support.dense, 1),
        (differences, support.antisymmetric, -1),
    ):
        first = members @ matrix(sample.count * sample.mean)
        second = members @ support.dense(sample.deviations + sample.count * sample.mean**2)
        mean = support.edges(first + sign * first.T) / observed
        variances.append(support.edges(second + second.T) / observed - mean**2)
    return variances


def _neighbours(sample: Moments, bandwidth: float, n_jobs: int) -> Array:
    """Mark, for each node, the other nodes within the q-quantile of its distances."""
    from netspectest.spectral._kernels import row_distances

    n, m = sample.support.n_nodes, sample.size
    require_memory(
        72 * n**2,  # two groups may be fitted at once
        f"MNBS on {n:,} nodes",
        "Use " + Option("estimator", "sbm") + ", which keeps sparse input sparse.",
    )
    # S = A-bar^2 / n up to a factor, in whole numbers: rounding cannot then break tied distances.
    levels = min(m, math.isqrt((2**31 - 1) // n))
    exact = np.float32 if levels**2 * n < 2**24 else np.float64
    counts = sample.support.dense(np.rint(levels * sample.filled_mean()).astype(exact))
    distances = row_distances(counts @ counts.T, n_jobs)
    np.fill_diagonal(distances, 2**31 - 1)
    omega = math.sqrt(min(n, m * math.log(n)))
    quantile = min(1.0, bandwidth * math.log(n) / (math.sqrt(n) * omega))
    rank = int(quantile * (n - 2))
    return np.asarray(distances <= np.partition(distances, rank, axis=1)[:, rank, None])
