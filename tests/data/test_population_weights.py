import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse

import netspectest as nst
from netspectest._groups import gather
from netspectest.data.population import from_edges, skewness_to_transform

COUNTS = arrays(float, (4, 6), elements=st.sampled_from([0, 1, 2, 30, 5000, np.nan]))
STORAGE = st.sampled_from([np.array, sparse.csr_array])


@given(COUNTS, STORAGE, st.sampled_from([1, 1e-7, 40]))
def test_with_zeros_the_logarithm_is_log1p_in_any_unit(counts, store, unit):
    counts[0, :3] = 0, 1, 2
    logs = from_edges(store(counts * unit)).log()
    np.testing.assert_allclose(logs.to_edges(), np.log1p(counts), rtol=1e-12)
    assert logs.steps[0].offset == unit


@given(COUNTS, STORAGE)
def test_without_zeros_the_logarithm_is_plain(counts, store):
    assume(not np.isnan(counts).all())
    logs = from_edges(store(counts + 0.5)).log()
    np.testing.assert_array_equal(logs.to_edges(), np.log(counts + 0.5))


@given(COUNTS, STORAGE)
def test_ranks_are_each_edges_across_networks(counts, store):
    assume(not np.isnan(counts).all())
    table = pd.DataFrame(counts - 2)
    ranked = from_edges(store(counts - 2)).rank()
    np.testing.assert_allclose(ranked.to_edges(), table.rank() / (table.count() + 1))


def weights(scale=1.0):
    return from_edges(scale * np.arange(12.0).reshape(4, 3), nodes=list("abc"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: weights(-1).log(), "network 0 nodes 'b' and 'c' have -2"),
        (lambda: weights().threshold(3).log(), "binary"),
        (lambda: weights().log().log(), "already logarithms"),
        (lambda: weights().rank().fisher_z(), "already ranks"),
        (lambda: weights().rank().threshold(density=0.5), "ranks across"),
        (lambda: weights(0.1)[1:].log().threshold(0.5), "some of them negative"),
        (lambda: weights()[0].rank(), "at least two"),
        (lambda: gather([weights().rank(), weights(2).rank()], "g"), "one scale"),
        (lambda: gather([weights().log(), weights(2).log()], "g"), "one scale"),
        (lambda: gather([weights(), weights().log()], "g"), "one scale"),
    ],
)
def test_what_would_mislead_is_refused(call, message):
    with pytest.raises(nst.InputError, match=message):
        call()


def test_groups_that_were_transformed_together_are_joined():
    for whole in (weights().rank(), weights().log()):
        joined, _ = gather([whole[:1], whole[1:]], "group")
        np.testing.assert_array_equal(joined.to_edges(), whole.to_edges())


def test_only_very_skewed_weights_call_for_a_transform():
    normal = np.random.default_rng(0).normal(size=(9, 1225))
    skewed = from_edges(np.exp(2 * normal))
    assert skewness_to_transform(skewed) > 4
    one_odd = np.vstack([np.abs(normal), np.exp(2 * normal[:1])])
    others = [
        normal,
        np.exp(2 * normal) - 1,
        one_odd,
        1.0 * (normal > 2),
        np.where(normal > 2, normal, 0),
    ]
    for pop in (*map(from_edges, others), skewed.log(), skewed.rank()):
        assert skewness_to_transform(pop) is None


def test_real_streamline_counts_are_skewed_and_coherences_are_not(data_dir):
    mice = np.load(data_dir / "cohorts" / "mice.npz")["edges"]
    assert skewness_to_transform(from_edges(mice.astype(float)))
    eeg = np.load(data_dir / "cohorts" / "eeg.npz")
    for band in eeg["coherence"].swapaxes(0, 1):
        assert skewness_to_transform(nst.Population(band)) is None
