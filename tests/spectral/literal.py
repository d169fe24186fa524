"""The paper's formulas as they are printed, on (m, n, n) arrays: slow, and easy to check."""

import itertools

import numpy as np


def is_binary(networks):
    return np.isin(networks[~np.isnan(networks)], (0, 1)).all()


def avg(networks):
    p = np.nanmean(networks, axis=0)
    return p * (1 - p) if is_binary(networks) else np.nanvar(networks, axis=0, ddof=1)


def sbm(networks, labels):
    n = len(labels)
    variance = np.zeros((n, n))
    for a, b in itertools.combinations_with_replacement(set(labels), 2):
        block = np.outer(labels == a, labels == b)
        block |= block.T
        entries = networks[:, np.triu(block, 1)]
        if entries.size:
            p = np.nanmean(entries)
            variance[block] = p * (1 - p) if is_binary(networks) else np.nanvar(entries, ddof=1)
    return variance


def distances(s):
    n = len(s)
    d = np.zeros((n, n))
    for i, j in itertools.permutations(range(n), 2):
        d[i, j] = np.delete(np.abs(s[i] - s[j]), [i, j]).max()
    return d


def mnbs(networks, constant=3.0):
    m, n, _ = networks.shape
    total = networks.sum(axis=0)
    d = distances(total @ total)  # m^2 n times those of A-bar^2 / n, so that ties are exact
    q = min(1, constant * np.log(n) / (np.sqrt(n) * min(np.sqrt(n), np.sqrt(m * np.log(n)))))
    smooth = np.zeros((n, n))
    for i in range(n):
        others = np.delete(np.arange(n), i)
        near = others[d[i, others] <= np.quantile(d[i, others], q)]
        smooth[i] = total[near].mean(axis=0) / m
    p = (smooth + smooth.T) / 2
    return p * (1 - p)


def _normalise(difference, variance):
    """Zero where both are zero, and on the diagonal."""
    n = len(difference)
    z = np.divide(difference, np.sqrt(n * variance), out=np.zeros((n, n)), where=variance > 0)
    np.fill_diagonal(z, 0)
    return z


def two_sample(a, b, variance_a, variance_b):
    count_a, count_b = (np.sum(~np.isnan(x), axis=0) for x in (a, b))
    variance = variance_a / count_a + variance_b / count_b
    pooled = avg(np.concatenate([a, b])) * (1 / count_a + 1 / count_b)
    difference = np.nanmean(a, axis=0) - np.nanmean(b, axis=0)
    return _normalise(difference, np.where(variance > 0, variance, pooled))


def multi_sample(groups, variances):
    m = sum(map(len, groups))
    overall = np.concatenate(groups).mean(axis=0)
    shared = sum(len(g) * v for g, v in zip(groups, variances, strict=True)) / m**2
    return [
        _normalise(g.mean(axis=0) - overall, (1 / len(g) - 2 / m) * v + shared)
        for g, v in zip(groups, variances, strict=True)
    ]


def seed_free(w):
    return np.trace(w @ w @ w) / np.sqrt(6)


def algorithm_1(matrices, draws, seed):
    """Theta for each draw (rows) and each matrix (columns)."""
    n, rng, thetas = len(matrices[0]), np.random.default_rng(seed), []
    for _ in range(draws):
        b = np.diag(np.where(rng.random(n) < 0.5, -1, 1) / np.sqrt(n))
        thetas.append([np.trace(np.linalg.matrix_power(w + b, 3)) for w in matrices])
    return np.array(thetas) / np.sqrt(15)


def dfro(a, b):
    h = min(len(a), len(b)) // 2
    a1, a2, b1, b2 = (np.triu(x.sum(axis=0), 1) for x in (a[:h], a[h : 2 * h], b[:h], b[h : 2 * h]))
    return ((a1 - b1) * (a2 - b2)).sum() / np.sqrt(((a1 + b1) * (a2 + b2)).sum())
