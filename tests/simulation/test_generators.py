import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import netspectest as nst
from netspectest import simulation as sim
from netspectest._core.edges import to_edges
from tests.bands import FALSE_ALARM

BLOCKS = [[0.7, 0.1], [0.1, 0.4]]


def assert_drawn_from(pop, probabilities):
    """Each edge's count is binomial: together, their squared z-scores are about chi-squared."""
    p, m = to_edges(np.asarray(probabilities, float)), len(pop)
    mean, free = to_edges(pop.to_numpy().mean(axis=0)), (p > 0) & (p < 1)
    assert np.array_equal(mean[~free], p[~free])
    low, high = stats.chi2.interval(1 - FALSE_ALARM, free.sum())
    assert low < (m * (mean - p)[free] ** 2 / (p * (1 - p))[free]).sum() < high


def test_bernoulli_networks_keep_the_names_and_ignore_the_diagonal():
    chances = pd.DataFrame(
        np.kron(BLOCKS, np.ones((4, 4))) + 5 * np.eye(8), *[list("hgfedcba")] * 2
    )
    pop = sim.bernoulli_networks(chances, n_networks=500, rng=0)
    assert list(pop.nodes.index) == list("hgfedcba")
    assert_drawn_from(pop, chances)


def test_block_networks():
    pop = sim.block_networks([4, 9], BLOCKS, n_networks=500, rng=0)
    assert pop.nodes["system"].tolist() == ["block 1"] * 4 + ["block 2"] * 9
    assert_drawn_from(pop, np.repeat(np.repeat(BLOCKS, [4, 9], 0), [4, 9], 1))


def test_graphon_networks():
    u = np.linspace(0.1, 1, 15)
    half = (u**2 + np.sqrt(u)) / 4
    assert_drawn_from(sim.graphon_networks(u, n_networks=500, rng=0), half[:, None] + half)
    assert_drawn_from(sim.graphon_networks(u, np.multiply, n_networks=500, rng=0), np.outer(u, u))


def test_correlated_networks():
    parent = sim.block_networks([20], [[0.6]], n_networks=1, rng=0)
    pop = sim.correlated_networks(parent, 0.7, n_networks=500, rng=1)
    assert_drawn_from(pop, 0.7 * parent.to_numpy()[0])


def test_beta_networks():
    pop = sim.beta_networks([10, 10], [[2, 4], [4, 3]], [[8, 1], [1, 3]], density=0.5, rng=0)
    between, last = pop.to_numpy()[:, :10, 10:].ravel(), to_edges(pop.to_numpy()[:, 10:, 10:])
    assert stats.binomtest(np.count_nonzero(between), between.size).pvalue > FALSE_ALARM
    assert stats.kstest(between[between > 0], stats.beta(4, 1).cdf).pvalue > FALSE_ALARM
    assert stats.kstest(last[last > 0], stats.beta(3, 3).cdf).pvalue > FALSE_ALARM


@given(st.lists(st.integers(1, 4), min_size=2, max_size=4), st.floats(0, 1), st.integers(0, 2**70))
def test_any_block_model_is_simulated_binary_and_repeatable(sizes, chance, seed):
    table = np.full((len(sizes), len(sizes)), chance)
    pop = sim.block_networks(sizes, table, n_networks=3, rng=seed)
    assert (pop.simulated, pop.is_binary, len(pop), pop.n_nodes) == (True, True, 3, sum(sizes))
    again = sim.block_networks(sizes, table, n_networks=3, rng=seed)
    assert np.array_equal(pop.to_numpy(), again.to_numpy())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sim.bernoulli_networks([[0, 1.5], [1.5, 0]]), "one is 1.5"),
        (lambda: sim.bernoulli_networks([[0, np.nan], [np.nan, 0]]), "one is nan"),
        (lambda: sim.bernoulli_networks([[0, 0.5], [0.1, 0]]), "symmetric"),
        (lambda: sim.block_networks(10, [[0.5]]), "sizes must list"),
        (lambda: sim.block_networks([1], [[0.5]]), "two or more"),
        (lambda: sim.block_networks([5, 2.5], BLOCKS), "Each of sizes"),
        (lambda: sim.block_networks([5, 5, 5], BLOCKS), "3 x 3"),
        (lambda: sim.block_networks([5, 5], [[0.5, 0.1], [0.2, 0.5]]), "symmetric"),
        (lambda: sim.block_networks([5, 5], "high"), "finite numbers"),
        (lambda: sim.block_networks([5, 5], BLOCKS, n_networks=0), "n_networks"),
        (lambda: sim.block_networks([10**7], [[0.5]]), "GB of memory"),
        (lambda: sim.graphon_networks(100), "positions must list"),
        (lambda: sim.graphon_networks([0.1, 2]), "one is 2"),
        (lambda: sim.graphon_networks([0.1, 0.9], lambda u, v: u), r"graphon\(v, u\)"),
        (lambda: sim.graphon_networks([0.7, 0.9], np.add), "one is 1.6"),
        (lambda: sim.correlated_networks(np.full((3, 3), 0.5)), "0 or 1"),
        (lambda: sim.correlated_networks(np.ones((3, 3)), 1.2), "retention"),
        (lambda: sim.beta_networks([5], [[0]], [[1]]), "above 0"),
    ],
)
def test_bad_models_are_refused(call, message):
    with pytest.raises(nst.InputError, match=message):
        call()
