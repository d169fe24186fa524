import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from netspectest._core.edges import edge_count, edge_ends
from netspectest.engine.tfnbs import largest_tfnbs, tfnbs_scores
from netspectest.engine.z_scores import binned
from tests.permutation.helpers import complete

# MRtrix 3.0.3 on `invented()`: connectomestats in.txt tfnbs design.txt contrasts.txt out -notest,
# with the contrasts (1, -1) and (-1, 1). This is the sum of the two "enhanced" matrices.
MRTRIX = """
782.759 293.373 415.957 0.00389806 0.773155 0.358848 59.3405 204.0 27.4624 119.666 6.26132 374.057
1183.47 1.45953 0.134526 27.4624 0.00389806 0 0.0333477 5.68468 0.773155 166.384 0.134526 0.0333477
1.45953 0.035134 0.126316 0.126316 0 8.19657 0.338441 2.44629 0.73565 0.0333477 0.035134 0.00389806
0.00389806 0.035134 23.4534 0 166.781 3.24084 71.2825 23.4534 0.00394952 0.134526 0.035134 3.24084
0 0.358848 26.1974 6.26132 2.44629 48.0534 0.0333477 0.358848 99.5689 9.13509 99.5689 0 170.799
59.3405 0.338441 186.424 12.8483 1.40651
"""


def invented():
    """Groups of 9 and 11 networks on 12 nodes, from arithmetic that no generator can change."""
    network, edge = np.ogrid[:20, :66]
    edges = ((network * 37 + edge * 101 + 11) ** 2 * 7919 % 1009) / 1009
    low, high = edge_ends(12)
    edges[:9, high < 4] += 0.45
    edges[:9, (low >= 7) & (high < 11)] -= 0.3
    return edges


def by_definition(z, n_nodes):
    scores, ends = np.zeros(len(z)), np.column_stack(edge_ends(n_nodes))
    for sign in (1, -1):
        for step in range(1, int(10 * np.abs(z).max()) + 1):
            above = sign * z >= step / 10
            for part in nx.connected_components(nx.Graph(ends[above].tolist())):
                inside = above & np.isin(ends[:, 0], list(part))
                scores[inside] += inside.sum() ** 0.4 * (step / 10) ** 3
    return scores


def test_scores_equal_mrtrixs():
    t, p = stats.ttest_ind(*np.split(invented(), [9]))
    scores = tfnbs_scores(binned(np.sign(t) * stats.norm.isf(p / 2)), complete(12))
    assert scores == pytest.approx(np.array(MRTRIX.split(), float), rel=1e-5)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(2, 40), st.floats(0, 1), st.floats(-3, 3), st.integers(0, 999))
def test_scores_and_their_maximum_follow_the_definition(n_nodes, density, shift, seed):
    rng, count = np.random.default_rng(seed), edge_count(n_nodes)
    z = rng.normal(shift, size=(2, count)) * (rng.random(count) < density)
    expected = np.array([by_definition(row, n_nodes) for row in z])
    assert tfnbs_scores(binned(z[0]), complete(n_nodes)) == pytest.approx(expected[0])
    assert largest_tfnbs(binned(z), complete(n_nodes)) == pytest.approx(expected.max(axis=1))


def test_an_infinite_z_has_the_highest_score():
    scores = tfnbs_scores(binned(np.array([-np.inf, 20, 0])), complete(3))
    assert np.inf > scores[0] > scores[1] > scores[2] == 0
