"""The fast samplers of sums, against the distributions that they claim."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from netspectest._core.edges import edge_count
from netspectest.simulation._kernels import bernoulli_words
from netspectest.simulation._laws import Bernoulli, Beta
from tests.bands import FALSE_ALARM

EDGES = edge_count(200)


def assert_binomial(counts, size, probability):
    """A chi-squared test, with each tail pooled until it expects 10 counts."""
    law = stats.binom(size, probability)
    low, high = int(law.ppf(10 / counts.size)), int(law.isf(10 / counts.size))
    seen = np.bincount(np.clip(np.rint(counts).astype(int), low, high) - low)
    expected = np.diff([0, *law.cdf(np.arange(low, high)), 1]) * counts.size
    assert stats.chisquare(seen, expected).pvalue > FALSE_ALARM / 10


def assert_uncorrelated(first, second):
    assert stats.pearsonr(first, second).pvalue > FALSE_ALARM / 10


@pytest.mark.parametrize("size", [3, 10, 50, 64, 65, 151])
@pytest.mark.parametrize("probability", [0.0625, 0.587])
def test_binary_sums_are_independent_binomials(size, probability):
    law = Bernoulli(np.full(EDGES, probability, np.float32))
    drawn = law.sums(size, np.random.default_rng(size))
    first, second = drawn.halves[:, 0]
    assert_binomial(drawn.sample.mean * size, size, probability)
    assert_binomial(first, size // 2, probability)
    assert_binomial(second, size // 2, probability)
    assert_uncorrelated(first, second)
    assert_uncorrelated(first[1:], first[:-1])
    assert_uncorrelated(first[1024:], first[:-1024])
    assert set(np.rint(drawn.sample.mean * size) - first - second) == {0, size % 2}


def test_each_edge_follows_its_own_probability():
    probabilities = np.random.default_rng(0).uniform(0.05, 0.95, EDGES).astype(np.float32)
    mean = Bernoulli(probabilities).sums(200, np.random.default_rng(1)).sample.mean
    z = (mean - probabilities) / np.sqrt(probabilities * (1 - probabilities) / 200)
    low, high = stats.chi2.interval(1 - FALSE_ALARM, EDGES)
    assert low < (z**2).sum() < high


@given(st.integers(0, 2**64 - 1), st.floats(0, 1, width=32))
def test_certain_edges_are_certain_whatever_their_neighbour(key, other):
    words = bernoulli_words(np.array([0, other, 1], np.float32), np.uint64(key))
    assert (words[0], words[2]) == (0, 2**64 - 1)


@pytest.mark.parametrize("size", [2, 10, 50])
@pytest.mark.parametrize("density", [1, 0.25])
def test_beta_sums_match_those_of_whole_networks(size, density):
    kinds = (np.arange(EDGES) % 2).astype(np.uint8)
    law = Beta(((2, 8), (4.1, 1.1)), kinds, density)
    fast = law.sums(size, np.random.default_rng(0)).sample
    networks = law.networks(size, np.random.default_rng(1))
    for kind, shape in enumerate(law.shapes):
        plain, own = networks[:, kinds == kind], kinds == kind
        assert stats.ttest_1samp(fast.mean[own], density * stats.beta.mean(*shape)).pvalue > 1e-4
        assert stats.ks_2samp(fast.mean[own], plain.mean(axis=0)).pvalue > FALSE_ALARM / 10
        assert stats.ks_2samp(fast.variance[own], plain.var(0, ddof=1)).pvalue > FALSE_ALARM / 10
        assert_uncorrelated(fast.mean[own][1:], fast.mean[own][:-1])
