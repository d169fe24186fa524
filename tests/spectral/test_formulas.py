"""Each piece against the paper's formula, written out."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import netspectest as nst
from netspectest._core.edges import to_edges
from netspectest.spectral._estimators import fit
from netspectest.spectral._kernels import row_distances
from netspectest.spectral._moments import Moments
from netspectest.spectral._statistic import Statistic
from netspectest.spectral._support import Support
from tests.spectral import literal, models

N = 30
LABELS = np.array([0] * 9 + [1] * 20 + [2])
CASES = {
    "binary avg": (True, {"estimator": "avg"}, literal.avg),
    "binary sbm": (True, {"blocks": LABELS}, lambda x: literal.sbm(x, LABELS)),
    "binary mnbs": (True, {}, literal.mnbs),
    "narrow mnbs": (True, {"bandwidth": 0.7}, lambda x: literal.mnbs(x, 0.7)),
    "widest mnbs": (True, {"bandwidth": 50}, lambda x: literal.mnbs(x, 50)),
    "weighted avg": (False, {"estimator": "avg"}, literal.avg),
    "weighted sbm": (False, {"blocks": LABELS}, lambda x: literal.sbm(x, LABELS)),
}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("sizes", [(3, 3), (7, 12)])
@pytest.mark.parametrize("case", CASES)
def test_two_groups(rng, case, sizes):
    binary, options, variance = CASES[case]
    a, b = models.draw(rng, binary, N, sizes)
    result = nst.spectral_test(a, b, draws=200, alpha=0.3, rng=5, **options)
    w = literal.two_sample(a, b, variance(a), variance(b))
    thetas = literal.algorithm_1([w], 200, seed=5)[:, 0]
    assert result.statistic == pytest.approx(literal.seed_free(w), rel=1e-10)
    assert result.pvalue == pytest.approx(2 * stats.norm.sf(abs(result.statistic)))
    np.testing.assert_allclose(result.draws, thetas, atol=1e-10)
    assert result.rejection_rate == np.mean(np.abs(thetas) > stats.norm.isf(0.15))
    np.testing.assert_allclose(result.eigenvalues, np.linalg.eigvalsh(w), atol=1e-10)


def gamma_law(rhos, n_groups):
    u = 2 * (1 + 2 * sum(rhos) / n_groups)
    return stats.gamma(n_groups / u, scale=u)


@pytest.mark.parametrize("sizes", [(9, 14, 25), (12, 12, 12, 12)])
@pytest.mark.parametrize("case", CASES)
def test_more_groups(rng, case, sizes):
    binary, options, variance = CASES[case]
    groups = models.draw(rng, binary, N, sizes)
    matrices = literal.multi_sample(groups, [variance(group) for group in groups])
    squares = literal.algorithm_1(matrices, 200, seed=5) ** 2
    m, pairs = sum(sizes), list(itertools.combinations(range(len(sizes)), 2))
    c = np.array([-np.sqrt(q * r / (m - q) / (m - r)) for q, r in itertools.combinations(sizes, 2)])
    estimated = [max(np.corrcoef(squares[:, q], squares[:, r])[0, 1], 0) for q, r in pairs]
    for rho, rhos in (("closed", (0.6 + 0.4 * c**3) ** 2), ("draws", estimated)):
        result = nst.spectral_test(*groups, draws=200, alpha=0.3, rng=5, rho=rho, **options)
        assert result.statistic == pytest.approx(sum(literal.seed_free(w) ** 2 for w in matrices))
        assert result.pvalue == pytest.approx(gamma_law(c**6, len(sizes)).sf(result.statistic))
        np.testing.assert_allclose(result.draws, squares.sum(axis=1))
        critical = gamma_law(rhos, len(sizes)).isf(0.3)
        assert result.rejection_rate == np.mean(squares.sum(axis=1) > critical)
    np.testing.assert_allclose(result.eigenvalues, np.linalg.eigvalsh(matrices), atol=1e-10)


@pytest.mark.parametrize("case", [case for case in CASES if "mnbs" not in case])
def test_missing_edges_use_each_edges_own_count(rng, case):
    binary, options, variance = CASES[case]
    a, b = (models.with_gaps(rng, x, 0.2) for x in models.draw(rng, binary, N, (12, 15)))
    result = nst.spectral_test(a, b, **options)
    w = literal.two_sample(a, b, variance(a), variance(b))
    assert result.statistic == pytest.approx(literal.seed_free(w))
    assert result.missing_edges == (np.isnan(a).sum() + np.isnan(b).sum()) // 2
    assert result.untested_edges == 0


def test_edges_that_a_group_never_observes_are_left_out_and_made_up_for(rng):
    a, b = models.draw(rng, False, 12, (5, 6))
    lost = models.mirror(rng.random((12, 12)) < 0.3)
    w = np.where(lost, 0, literal.two_sample(a, b, literal.avg(a), literal.avg(b)))
    whole = [not lost[np.ix_(t, t)].any() for t in itertools.combinations(range(12), 3)]
    result = nst.spectral_test(np.where(lost, np.nan, a), b, estimator="avg")
    assert result.statistic == pytest.approx(literal.seed_free(w) / np.sqrt(np.mean(whole)))
    assert result.untested_edges == lost.sum() // 2


def test_known_probabilities_and_variances(rng):
    p, q = models.block_model(N), models.block_model(N, 0.2)
    a, b = models.bernoulli(rng, p, 4), models.bernoulli(rng, q, 9)

    def expected(p, q):
        return pytest.approx(literal.seed_free(literal.two_sample(a, b, p * (1 - p), q * (1 - q))))

    assert nst.spectral_test(a, b, probabilities=p).statistic == expected(p, p)
    assert nst.spectral_test(a, b, probabilities=p.tolist()).statistic == expected(p, p)
    assert nst.spectral_test(a, b, probabilities=[p, q]).statistic == expected(p, q)
    assert nst.spectral_test(a, b, probabilities=np.array([p, q])).statistic == expected(p, q)
    assert nst.spectral_test(a, b, probabilities=[0.3, 0.4]).statistic == expected(0.3, 0.4)
    named = {"group 2": q * (1 - q), "group 1": p * (1 - p)}
    assert nst.spectral_test(
        3 * a, 3 * b, variances={k: 9 * v for k, v in named.items()}
    ).statistic == expected(p, q)


@pytest.mark.parametrize("names", [list(range(N)), [f"n{k}" for k in range(N)]])
def test_labelled_options_are_aligned_by_node_name(rng, names):
    p = models.block_model(N)
    a, b = (nst.Population(models.bernoulli(rng, p, 5), nodes=names) for _ in range(2))
    order = rng.permutation(N)
    frame = pd.DataFrame(p, names, names).iloc[order, order]
    by_name, by_order = (nst.spectral_test(a, b, probabilities=x).statistic for x in (frame, p))
    assert by_name == pytest.approx(by_order)
    a.nodes["system"] = [f"system {k}" for k in LABELS]
    shuffled = a.nodes["system"].iloc[order]
    for blocks in ("system", shuffled, shuffled.to_dict()):
        found = nst.spectral_test(a, b, blocks=blocks).statistic
        assert found == pytest.approx(nst.spectral_test(a, b, blocks=LABELS).statistic)


@pytest.mark.parametrize("scale", [1, 2.5])
def test_edges_without_variance_are_counted_and_scaled_by_the_pooled_variance(rng, scale):
    a, b = models.draw(rng, True, 8, (30, 40))
    a[:, 0, 1:4], b[:, 0, 1:4] = (1, 0, 1), (1, 0, 0)
    a, b = scale * models.mirror(a), scale * models.mirror(b)
    result = nst.spectral_test(a, b, estimator="avg")
    w = literal.two_sample(a, b, literal.avg(a), literal.avg(b))
    assert (result.constant_edges, result.separated_edges) == (2, 1)
    assert np.abs(w).max() == w[0, 3]
    assert result.statistic == pytest.approx(literal.seed_free(w))


@pytest.mark.parametrize("sizes", [(2, 2), (7, 12), (11, 10)])
def test_frobenius(rng, sizes):
    a, b = models.draw(rng, True, N, sizes)
    result = nst.frobenius_test(a, b)
    assert result.statistic == pytest.approx(literal.dfro(a, b))
    assert result.pvalue == pytest.approx(2 * stats.norm.sf(abs(result.statistic)))
    assert result.networks_used == min(sizes) // 2 * 2
    assert any("leaves out" in message for message in result.warnings) == (sizes != (2, 2))


def test_frobenius_drops_a_missing_edge_from_both_groups(rng):
    a, b = (models.with_gaps(rng, x, 0.2) for x in models.draw(rng, True, N, (6, 6)))
    lost = np.isnan(a + b)
    expected = literal.dfro(np.where(lost, 0, a), np.where(lost, 0, b))
    assert nst.frobenius_test(a, b).statistic == pytest.approx(expected)


@pytest.mark.parametrize("n", [3, 4, 5, 64, 67])
def test_distances_leave_out_both_nodes(rng, n):
    s = rng.integers(2**31 - 1, size=(n, n))
    np.testing.assert_array_equal(row_distances(s, 1), literal.distances(s))


def test_distances_do_not_depend_on_the_number_of_threads(rng):
    s = rng.integers(10**6, size=(333, 333))
    np.testing.assert_array_equal(row_distances(s, 3), row_distances(s, 1))


def test_mnbs_is_exact_when_counts_outgrow_single_precision(rng):
    networks = models.bernoulli(rng, 1 - models.block_model(12) / 10, 3000)
    variance = fit(Moments.from_edges(to_edges(networks), True), "mnbs").variance
    np.testing.assert_allclose(variance, to_edges(literal.mnbs(networks)), rtol=1e-12)


def test_trace_over_several_strips(rng):
    w = models.mirror(rng.standard_normal((250, 250)))
    assert Support(250).trace_cubed(to_edges(w)) == pytest.approx(np.trace(w @ w @ w))


@pytest.mark.parametrize(("dtype", "error"), [(np.float64, 1e-10), (np.float32, 1e-4)])
@pytest.mark.parametrize(
    ("binary", "estimator"), [(True, "avg"), (True, "sbm"), (True, "mnbs"), (False, "sbm")]
)
def test_sums_are_sufficient(rng, binary, estimator, dtype, error):
    groups = models.draw(rng, binary, 140, (6, 9))
    fits = []
    for edges in (to_edges(group).astype(dtype) for group in groups):
        squares = None if binary else (edges**2).sum(axis=0)
        fits.append(fit(Moments.from_sums(len(edges), edges.sum(axis=0), squares), estimator))
    expected = nst.spectral_test(*groups, estimator=estimator).statistic
    assert Statistic(fits).statistic == pytest.approx(expected, abs=error)
