"""The measures equal those of bctpy, networkx and igraph."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from netspectest.data.edge_index import EdgeIndex
from netspectest.measures import measure_curves, plan_measures
from tests.measures.oracles import bct_measures, thresholded

seeds = st.integers(0, 2**32 - 1)


def random_matrix(seed, n, directed=False):
    """Signed weights with hubs, so that low densities leave some nodes alone."""
    rng = np.random.default_rng(seed)
    pull = rng.normal(size=n) / 2
    matrix = rng.normal(1, 1, (n, n)) + pull + pull[:, None]
    matrix = matrix if directed else matrix + matrix.T
    np.fill_diagonal(matrix, 0)
    return matrix


def ours(matrix, names, density, binary, directed=False, systems=None):
    index = EdgeIndex(len(matrix), directed)
    edges = index.to_edges(matrix[None])
    plan = plan_measures(names, density, binary, edges, index, seed=0, systems=systems)
    curves = measure_curves(edges, index, plan)
    network = dict(zip(plan.network, curves.network[0, 0], strict=True))
    return network, dict(zip(plan.node, curves.node[0, 0].T, strict=True))


def assert_equals_bctpy(matrix, density, binary, directed):
    systems = np.arange(len(matrix)) % 3
    wanted = bct_measures(thresholded(matrix, density), binary, directed, systems)
    found = ours(matrix, [*wanted[0], *wanted[1]], density, binary, directed, systems)
    for theirs, mine in zip(wanted, found, strict=True):
        for name, value in theirs.items():
            assert_allclose(mine[name], value, rtol=1e-9, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("binary", [True, False])
@given(seed=seeds, n=st.integers(6, 16), density=st.sampled_from([0.1, 0.15, 0.3, 0.5, 0.8, 1]))
def test_small_graphs_equal_bctpy(binary, directed, seed, n, density):
    assert_equals_bctpy(random_matrix(seed, n, directed), density, binary, directed)


@pytest.mark.parametrize("n", [63, 64, 65, 128, 129, 260])
def test_sizes_around_a_whole_word_equal_bctpy(n):
    assert_equals_bctpy(random_matrix(n, n), 8 / n, binary=True, directed=False)
