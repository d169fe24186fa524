import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import netspectest as nst


def abundances(seed, n_samples, n_taxa):
    """Log-normal abundances in which only taxa 0 and 1 correlate, at 0.8."""
    logs = np.random.default_rng(seed).normal(size=(n_samples, n_taxa))
    logs[:, 1] = 0.8 * logs[:, 0] + 0.6 * logs[:, 1]
    return np.exp(logs)


def plain_formula(fractions, rounds=10, threshold=0.1):
    """Friedman and Alm 2012, solving the equations of the kept pairs afresh in each round."""
    logs = np.log(fractions)
    variation = (logs[:, :, None] - logs[:, None, :]).var(axis=0, ddof=1)
    unit = np.eye(len(variation))
    pairs = list(zip(*np.triu_indices(len(variation), 1), strict=True))
    for _ in range(rounds + 1):
        design = np.array([unit[i] + unit[j] for i, j in pairs])
        solution, _, rank, _ = np.linalg.lstsq(design, [variation[pair] for pair in pairs])
        if rank < len(variation):
            break
        v = np.maximum(solution, 1e-4)
        correlation = (v[:, None] + v - variation) / (2 * np.sqrt(np.outer(v, v)))
        strongest = pairs[np.argmax([abs(correlation[pair]) for pair in pairs])]
        if abs(correlation[strongest]) <= threshold:
            break
        pairs.remove(strongest)
    return np.clip(correlation, -1, 1)


def test_equals_spieceasi(data_dir):
    fractions, expected = (
        np.loadtxt(data_dir / f"reference/sparcc_{name}.csv", delimiter=",")
        for name in ("fractions", "correlation")
    )
    assert_allclose(nst.sparcc_correlation(fractions, draws=0), expected, rtol=0, atol=1e-8)


@given(st.integers(0, 10**6), st.integers(6, 14), st.integers(0, 10), st.sampled_from([0.1, 0.5]))
def test_equals_the_plain_formula(seed, n_taxa, rounds, threshold):
    x = abundances(seed, 20, n_taxa)
    found = nst.sparcc_correlation(x, draws=0, rounds=rounds, exclusion=threshold)
    assert_allclose(found, plain_formula(x, rounds, threshold), atol=1e-8)


def test_twenty_draws_are_the_median_over_dirichlet_fractions(monkeypatch):
    monkeypatch.setattr("netspectest.correlation._sparcc._BATCH_ENTRIES", 7 * 8 * 12)
    counts = np.round(3 * abundances(0, 12, 8))
    gamma = np.random.default_rng(5).standard_gamma(counts + 1, (20, 12, 8))
    each = [plain_formula(draw / draw.sum(axis=1, keepdims=True)) for draw in gamma]
    assert_allclose(nst.sparcc_correlation(counts, draws=20, rng=5), np.median(each, 0), atol=1e-8)


def test_recovers_the_truth_where_proportions_mislead():
    amounts = abundances(1, 2000, 12)
    amounts[:, -1] *= 30  # one dominant taxon makes all the others' proportions move together
    proportions = amounts / amounts.sum(axis=1, keepdims=True)
    counts = np.random.default_rng(1).multinomial(100_000, proportions)
    truth = np.eye(12)
    truth[0, 1] = truth[1, 0] = 0.8
    five_errors = 5 / np.sqrt(2000)
    assert np.abs(nst.sparcc_correlation(counts, draws=20, rng=0) - truth).max() < five_errors
    assert np.corrcoef(np.log(proportions).T)[2, 3] > five_errors


def test_the_order_of_taxa_does_not_matter_when_correlations_are_clipped():
    x = abundances(3, 3, 20)
    order = np.random.default_rng(0).permutation(20)
    found = nst.sparcc_correlation(x, draws=0)
    assert (np.abs(found) == 1).sum() > 22
    assert_allclose(nst.sparcc_correlation(x[:, order], draws=0), found[order][:, order], atol=1e-8)


@pytest.mark.parametrize(
    "counts", [np.zeros((2, 4)), np.full((5, 4), 1e9), np.eye(5) * 1e9, np.ones((3, 6))]
)
def test_degenerate_counts_give_a_correlation_matrix(counts):
    found = nst.sparcc_correlation(counts, draws=30, rng=0)
    assert (np.abs(found) <= 1).all()
    assert_array_equal(found, found.T)
    assert_array_equal(np.diag(found), 1)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.ones((5, 3)), {}, "4 taxa"),
        (np.ones((1, 5)), {}, "2 samples"),
        (-np.ones((5, 5)), {}, "never negative"),
        (np.full((5, 5), np.nan), {}, "Write 0"),
        (np.full((5, 5), 0.2), {}, "look like proportions"),
        (np.eye(5), {"draws": 0}, "above zero"),
        (np.eye(5), {"draws": 2.5}, "draws"),
        (np.eye(5), {"exclusion": 2}, "exclusion"),
    ],
)
def test_bad_input(x, options, message):
    with pytest.raises(nst.InputError, match=message):
        nst.sparcc_correlation(x, **options)
