import tracemalloc

import numpy as np
import pytest

import netspectest as nst
from tests.spectral import models


def thinned(rng, kind, n, m):
    present = models.bernoulli(rng, models.block_model(n) ** 3, m)
    if kind == "binary":
        return present
    return present * (models.beta(rng, n, m) - (0.9 if kind == "signed" else 0))


@pytest.mark.parametrize(
    ("n", "sizes", "gaps"), [(30, (4, 7), 0), (30, (4, 5, 6), 0.1), (150, (6, 8), 0)]
)
@pytest.mark.parametrize("kind", ["binary", "positive", "signed"])
@pytest.mark.parametrize(
    "options", [{}, {"estimator": "avg"}, {"estimator": "sbm"}, {"blocks": 3}, {"variances": 0.1}]
)
def test_sparse_input_equals_dense(n, sizes, gaps, kind, options):
    rng = np.random.default_rng(0)
    groups = [models.with_gaps(rng, thinned(rng, kind, n, m), gaps) for m in sizes]
    dense = nst.spectral_test(*groups, rng=1, draws=20, **options)
    sparse = nst.spectral_test(*map(models.as_sparse, groups), rng=1, draws=20, **options)
    assert sparse.pvalue == pytest.approx(dense.pvalue, rel=1e-9)
    np.testing.assert_allclose(sparse.draws, dense.draws, atol=1e-9)
    np.testing.assert_allclose(sparse.eigenvalues, dense.eigenvalues, atol=1e-9)
    assert repr(sparse) == repr(dense)


def test_sparse_frobenius_equals_dense():
    rng = np.random.default_rng(0)
    groups = [models.with_gaps(rng, thinned(rng, "binary", 30, m), 0.05) for m in (5, 8)]
    sparse = nst.frobenius_test(*map(models.as_sparse, groups))
    assert sparse.statistic == nst.frobenius_test(*groups).statistic


@pytest.mark.parametrize("test", ["avg", "default", "signed", "frobenius"])
def test_no_dense_matrix_is_formed(test):
    def run(n):
        rng = np.random.default_rng(0)
        a, b = (models.sparse_networks(rng, n, 3, 2) for _ in range(2))
        if test == "frobenius":
            return nst.frobenius_test(a, b)
        if test == "signed":
            a = [-1.5 * network for network in a]
        return nst.spectral_test(a, b, estimator="avg" if test == "avg" else None, draws=10)

    run(2001)  # loads the libraries
    n = 15_000
    tracemalloc.start()
    result = run(n)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n**2 / 2  # less than one byte for each pair of nodes
    assert 0 < result.pvalue <= 1
