"""What should change nothing, and input at the edge of what makes sense."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netspectest as nst
from tests.spectral import models

TESTS = [(True, "avg"), (True, "sbm"), (True, "mnbs"), (False, "avg"), (False, "sbm")]
seeds = st.integers(0, 2**32)
sizes = st.lists(st.integers(3, 8), min_size=2, max_size=3)


def statistic(groups, **options):
    return nst.spectral_test(*groups, draws=1, n_jobs=1, **options).statistic


def close(value):
    return pytest.approx(value, rel=1e-6, abs=1e-6)


@given(
    seeds, st.sampled_from(TESTS), sizes, st.sampled_from([15, 40, 135]), st.booleans(), st.data()
)
def test_order_of_nodes_networks_and_groups(seed, test, sizes, n, gaps, data):
    rng, (binary, estimator) = np.random.default_rng(seed), test
    blocks = data.draw(st.sampled_from([None, 2, 4])) if estimator == "sbm" else None
    options = {"estimator": estimator, "blocks": blocks}
    groups = [models.with_gaps(rng, x, 0.1 * gaps) for x in models.draw(rng, binary, n, sizes)]
    expected, order = statistic(groups, **options), rng.permutation(n)
    assert statistic([x[:, order][:, :, order] for x in groups], **options) == close(expected)
    assert statistic([rng.permutation(x) for x in groups], **options) == close(expected)
    assert statistic(groups[::-1], **options) == close(-expected if len(sizes) == 2 else expected)


@given(
    seeds,
    st.sampled_from([{"estimator": "avg"}, {"estimator": "sbm"}, {"blocks": 3}]),
    sizes,
    st.sampled_from([1e-9, 0.3, 1e9]),
    st.sampled_from([0, -0.5, 1e6]),
)
def test_shifting_and_rescaling_weights(seed, options, sizes, scale, shift):
    groups = models.draw(np.random.default_rng(seed), False, 25, sizes)
    moved = [scale * (x + shift) for x in groups]
    assert statistic(moved, **options) == close(statistic(groups, **options))


@given(seeds)
def test_frobenius_ignores_the_order_of_nodes_and_groups(seed):
    rng = np.random.default_rng(seed)
    a, b = models.draw(rng, True, 12, (4, 6))
    order = rng.permutation(12)
    moved = nst.frobenius_test(*(x[:, order][:, :, order] for x in (b, a)))
    assert moved.statistic == close(nst.frobenius_test(a, b).statistic)


def assert_sound(result):
    assert np.isfinite(result.statistic)
    assert 0 < result.pvalue <= 1
    assert json.loads(result.to_json())["pvalue"] == result.pvalue
    assert "nan" not in repr(result).lower()
    if isinstance(result, nst.SpectralResult):
        assert np.isfinite(result.draws).all()
        assert np.isfinite(result.eigenvalues).all()


@pytest.mark.parametrize("form", [np.array, models.as_sparse])
@pytest.mark.parametrize("n_groups", [2, 3])
@pytest.mark.parametrize(("binary", "estimator"), TESTS)
def test_identical_networks_show_no_difference(binary, estimator, n_groups, form):
    one = models.draw(np.random.default_rng(0), binary, 9, [1])[0][0]
    for network in (one, np.zeros((9, 9)), np.full((9, 9), 1 if binary else 0.1)):
        groups = [form([network] * (3 + 4 * k)) for k in range(n_groups)]
        result = nst.spectral_test(*groups, estimator=estimator)
        assert_sound(result)
        assert (result.statistic, result.pvalue, result.constant_edges) == (0, 1, 36)
        if binary and n_groups == 2:
            assert nst.frobenius_test(*groups).pvalue == 1


@pytest.mark.parametrize("form", [np.array, models.as_sparse])
@pytest.mark.parametrize(("binary", "estimator"), TESTS)
def test_perfectly_separated_groups_differ(binary, estimator, form):
    high, low = (1, 0) if binary else (0.7, 0.1)
    a, b = form(np.full((7, 20, 20), high)), form(np.full((3, 20, 20), low))
    result = nst.spectral_test(a, b, estimator=estimator)
    assert_sound(result)
    assert result.pvalue < 1e-10
    assert result.rejection_rate == 1
    if estimator != "mnbs":  # which smooths the zero diagonal into the complete networks
        assert result.verdict.startswith("The groups differ")
        assert result.separated_edges == 190
        pooled = 0.21 if binary else 0.21 * 10 / 9
        z = 1 / np.sqrt(20 * pooled * (1 / 7 + 1 / 3))
        assert result.statistic == pytest.approx(20 * 19 * 18 * z**3 / np.sqrt(6))


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_weights_whose_squares_do_not_fit_are_refused(scale):
    groups = models.draw(np.random.default_rng(0), False, 10, (4, 4))
    with pytest.raises(nst.InputError, match="Rescale"):
        statistic([scale * x for x in groups])


@pytest.mark.parametrize("options", [{}, {"estimator": "avg"}, {"variances": 1e-300}])
def test_weights_of_very_different_sizes(options):
    rng = np.random.default_rng(0)
    sizes = models.mirror(10.0 ** -rng.integers(300, size=(30, 30)))
    groups = [sizes * x for x in models.draw(rng, False, 30, (4, 4))]
    assert_sound(nst.spectral_test(*groups, **options))


@pytest.mark.parametrize("values", [(0, 1), (0, 0, 0, 1), (0, 1, np.nan), (0, -1e9, 1e-9, np.nan)])
@given(seeds, st.integers(3, 7), st.lists(st.integers(2, 4), min_size=2, max_size=3), st.data())
def test_tiny_input_gives_an_answer_or_a_clear_error(values, seed, n, sizes, data):
    rng = np.random.default_rng(seed)
    groups = [models.mirror(rng.choice(values, (m, n, n))) for m in sizes]
    form = data.draw(st.sampled_from([np.array, models.as_sparse]))
    choices = [{"estimator": "avg"}, {"estimator": "sbm"}, {"blocks": 2}, {"blocks": n}, {}]
    try:
        result = nst.spectral_test(
            *map(form, groups), draws=3, **data.draw(st.sampled_from(choices))
        )
    except nst.InputError:
        assert np.isnan(values).any()
    else:
        assert_sound(result)
