"""Algorithm 1 and MNBS at 1,000 nodes, each against a plain peer that gives the same answer.

python benchmarks/spectral_speed.py [draws]

The literal loop costs the same for every draw. It is timed on 100 of the 1,000 and scaled, unless
`draws` says otherwise.
"""

import sys
import time
import warnings

import numpy as np
from scipy.spatial.distance import pdist, squareform

import netspectest as nst
from netspectest._core.threads import one_blas_thread
from netspectest.spectral._estimators import BANDWIDTH, smoothed_probability
from netspectest.spectral._kernels import row_distances
from netspectest.spectral._moments import Moments

N, M, Q = 1000, 10, 1000


def timed(function, repeats=1):
    best = np.inf
    for _ in range(repeats):
        start = time.perf_counter()
        value = function()
        best = min(best, time.perf_counter() - start)
    return best, value


def literal_algorithm(a, b, p, draws, seed):
    spread = N * 2 * p * (1 - p) / M
    z = (a.mean(axis=0) - b.mean(axis=0)) / np.sqrt(spread + np.eye(N))
    rng, thetas = np.random.default_rng(seed), []
    for _ in range(draws):
        np.fill_diagonal(z, np.where(rng.random(N) < 0.5, -1, 1) / np.sqrt(N))
        thetas.append(np.trace(z @ z @ z) / np.sqrt(15))
    return np.array(thetas)


def algorithm_1(a, b, p, draws):
    pop = nst.Population(np.concatenate([a, b]), {"group": np.repeat(["a", "b"], M)})
    slow, expected = timed(lambda: literal_algorithm(a, b, p, draws, seed=1))
    slow *= Q / draws
    print(f"Algorithm 1, n = {N}, m = {M}, Q = {Q}; the literal loop with P known: {slow:.1f} s")
    calls = {
        "P known": lambda: nst.spectral_test(pop, probabilities=p, draws=Q, rng=1),
        "MNBS": lambda: nst.spectral_test(pop, draws=Q, rng=1),
    }
    np.testing.assert_allclose(calls["P known"]().draws[:draws], expected, atol=1e-9)
    for name, call in calls.items():
        fast, _ = timed(call, 5)
        print(f"  spectral_test, checks included, {name}: {fast:.3f} s, {slow / fast:.0f}x")


def mnbs(a):
    sums = a.sum(axis=0)
    sample, square = Moments.from_sums(M, squareform(sums)), sums @ sums
    slow, peer = timed(lambda: pdist(square, "chebyshev"), 3)
    print(f"MNBS, n = {N}; pdist for the distances alone: {slow:.3f} s")
    for n_jobs in (1, 2):
        kernel, distances = timed(lambda k=n_jobs: row_distances(square, k), 7)
        whole, _ = timed(lambda k=n_jobs: smoothed_probability(sample, BANDWIDTH, k), 7)
        print(
            f"  n_jobs={n_jobs}: distances {kernel:.3f} s, {slow / kernel:.1f}x; "
            f"the whole estimate {whole:.3f} s, {slow / whole:.1f}x"
        )
    # pdist's maximum also covers columns i and j, which MNBS leaves out.
    own = np.abs(square - np.diag(square))
    np.testing.assert_array_equal(squareform(np.maximum(distances, np.maximum(own, own.T))), peer)
    for i in range(0, N, 50):
        gaps = np.abs(square - square[i])
        gaps[:, i] = gaps[np.diag_indices(N)] = 0
        np.testing.assert_array_equal(distances[i], gaps.max(axis=1))


def main(draws="100"):
    warnings.simplefilter("error", nst.NetspectestWarning)
    rng = np.random.default_rng(0)
    first = np.arange(N) < N // 3
    p = np.where(first[:, None] == first, 0.5, 0.25) * (1 - np.eye(N))
    upper = np.triu(rng.random((2, M, N, N)) < p, 1)
    a, b = (upper | upper.swapaxes(2, 3)).astype(float)
    with one_blas_thread():  # as in spectral_test
        mnbs(a)
    algorithm_1(a, b, p, min(int(draws), Q))


if __name__ == "__main__":
    main(*sys.argv[1:])
