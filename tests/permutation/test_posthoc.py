import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats

from netspectest.engine.posthoc import Bound, simes_slopes
from netspectest.engine.z_scores import BIN_PVALUES, binned


def invented():
    """The z of 1,500 correlated edges under 200 labellings; the first has an effect in 400."""
    labelling, edge = np.ogrid[:200, :1500]

    def normal(k):
        return stats.norm.ppf(((k * k * 7919 + k * 104729) % 100003 + 0.5) / 100003)

    z = 0.9 * normal(labelling * 1500 + edge) + 0.45 * normal(labelling * 31 + edge // 300 + 7)
    z[0, :400] += np.linspace(5, 1, 400)
    return z


# sanssouci 0.1.5 on the unrounded two-sided p-values: get_pivotal_stats(p, K=1000), their
# quantile, and min_tp under linear_template.
@pytest.mark.parametrize(
    ("alpha", "quantile", "bounds"),
    [(0.05, 0.0303429, [101, 58, 0, 7, 0]), (0.2, 0.2271041, [163, 78, 6, 15, 0])],
)
def test_the_bound_equals_sanssoucis(alpha, quantile, bounds):
    z_bins = binned(invented())
    slopes = simes_slopes(z_bins)
    bound = Bound.calibrated(z_bins[0], [slopes], alpha)
    sets = [np.s_[:], np.s_[:100], np.s_[200:400], np.s_[::7], np.s_[400:]]
    assert [bound.of(edges) for edges in sets] == bounds
    # One z_bin moves a p-value at z = 4 by 1.3%.
    assert 1500 * np.sort(slopes)[round(200 * alpha)] == pytest.approx(quantile, rel=0.015)


def test_slopes_follow_the_definition():
    z_bins = binned(invented()[:20].round(1))
    ranked = np.sort(BIN_PVALUES[np.abs(z_bins)], axis=1)[:, :1000]
    assert simes_slopes(z_bins) == pytest.approx((ranked / np.arange(1, 1001)).min(axis=1))


@pytest.mark.parametrize("labellings", [19, 20, 100, 139])
def test_a_share_alpha_of_the_labellings_would_claim_an_edge(labellings):
    z_bins = binned(invented()[1 : labellings + 1])
    slopes = simes_slopes(z_bins)
    claims = [Bound.calibrated(row, [slopes], 0.05).of(np.s_[:]) > 0 for row in z_bins]
    assert claims == [np.mean(slopes <= slope) <= 0.05 for slope in slopes]
    assert sum(claims) == labellings // 20


def test_the_stricter_list_of_labellings_decides():
    z_bins = binned(invented())
    slopes = simes_slopes(z_bins)
    one, strict, both = (
        Bound.calibrated(z_bins[0], nulls, 0.05).of(np.s_[:])
        for nulls in ([slopes], [slopes / 5], [slopes, slopes / 5])
    )
    assert one > strict == both


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 8), min_size=7, max_size=7))
def test_the_bound_is_the_worst_case_that_the_ranks_allow(ranks):
    ranks = np.array(ranks, np.int16)
    masks = np.array(list(itertools.product([False, True], repeat=7)))
    allowed = [null for null in masks if all((ranks[null] <= k).sum() < k for k in range(1, 9))]
    fewest = (masks[:, None] & ~np.array(allowed)).sum(axis=2).min(axis=1)
    assert [Bound(ranks, [], ranks).of(mask) for mask in masks] == fewest.tolist()
    assert Bound(ranks, [], ranks).of_each(sparse.csr_array(masks.T)).tolist() == fewest.tolist()
