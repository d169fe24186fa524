import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import netspectest as nst
from netspectest.spectral._clustering import _k_means
from tests.spectral import models


def found_blocks(networks, **options):
    half = len(networks) // 2
    result = nst.spectral_test(networks[:half], networks[half:], estimator="sbm", **options)
    return result.blocks.iloc[:, 0].to_numpy()


@pytest.mark.parametrize("n", [90, 180])  # one for each eigensolver
@pytest.mark.parametrize("k", [1, 2, 3, 5])
@pytest.mark.parametrize(("within", "between"), [(0.6, 0.2), (0.1, 0.6)])
def test_planted_blocks_and_their_number_are_recovered(n, k, within, between):
    rng = np.random.default_rng(0)
    truth = rng.permutation(n) % k
    networks = models.bernoulli(rng, np.where(truth[:, None] == truth, within, between), 20)
    assert adjusted_rand_score(truth, found_blocks(networks)) == 1


def test_a_given_number_of_blocks_is_used():
    networks = models.bernoulli(np.random.default_rng(0), models.block_model(60), 20)
    assert [len(set(found_blocks(networks, blocks=k))) for k in (1, 2, 4)] == [1, 2, 4]


def test_negative_weights():
    networks = models.beta(np.random.default_rng(0), 40, 10) - 0.5
    assert adjusted_rand_score(np.arange(40) < 20, found_blocks(networks)) == 1


@pytest.mark.parametrize("n", [60, 150])
def test_isolated_nodes_make_a_block_of_their_own(n):
    networks = models.bernoulli(np.random.default_rng(0), models.block_model(n), 40)
    networks[:, :3] = networks[:, :, :3] = 0
    truth = np.digitize(np.arange(n), [3, n // 3])
    assert adjusted_rand_score(truth, found_blocks(networks)) == 1


def test_k_means_equals_scikit_learn_from_the_same_start():
    points, starts = np.random.default_rng(0).random((200, 3)), [0, 1, 2, 3]
    expected = KMeans(4, init=points[starts], n_init=1, tol=0).fit(points).labels_
    np.testing.assert_array_equal(_k_means(points, starts), expected)
