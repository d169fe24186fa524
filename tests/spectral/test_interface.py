import json

import numpy as np
import pytest

import netspectest as nst
from tests.spectral import models

A, B = models.draw(np.random.default_rng(0), True, 20, (4, 6))


def test_default_estimators():
    assert nst.spectral_test(A, B).estimator == "mnbs"
    assert nst.spectral_test(2 * A, 2 * B).estimator == "sbm"
    assert nst.spectral_test(A, B, blocks=2).estimator == "sbm"
    assert nst.spectral_test(A, B, probabilities=0.4).estimator == "known"


def test_one_population_and_a_column():
    pop = nst.Population(np.concatenate([A, B]), {"arm": ["<b>"] * 4 + ["c"] * 6}, simulated=True)
    for test in (nst.spectral_test, nst.frobenius_test):
        result = test(pop, by="arm")
        assert result.statistic == test(A, B).statistic
        assert result.groups == {"<b>": 4, "c": 6}
        assert result.verdict.startswith("Simulated")
        assert "&lt;b&gt; (4)" in result._repr_html_()


@pytest.mark.parametrize("options", [{}, {"blocks": [0, 1] * 10}, {"probabilities": [0.3, 0.4]}])
def test_the_summary_repeats_the_run(options):
    result = nst.spectral_test(A, B, draws=30, **options)
    summary = json.loads(result.to_json())
    again = nst.spectral_test(A, B, rng=summary["seed"], **summary["options"])
    np.testing.assert_array_equal(again.draws, result.draws)


@pytest.mark.parametrize("estimator", ["sbm", "mnbs"])
def test_the_number_of_threads_changes_nothing(estimator):
    groups = models.draw(np.random.default_rng(0), True, 310, (3, 3))
    one, four = (nst.spectral_test(*groups, estimator=estimator, rng=0, n_jobs=k) for k in (1, 4))
    np.testing.assert_array_equal(one.draws, four.draws)


def test_only_the_draws_depend_on_the_seed():
    first, second = (nst.spectral_test(A, B, estimator="sbm", rng=seed) for seed in (1, 2))
    assert (first.statistic, first.pvalue) == (second.statistic, second.pvalue)
    assert not np.array_equal(first.draws, second.draws)
    assert first.draws.shape == (1000,)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": "mean"}, "estimator must be one of"),
        ({"alpha": 5}, "alpha"),
        ({"draws": 0}, "draws"),
        ({"draws": 10**13}, "memory"),
        ({"bandwidth": -1}, "bandwidth"),
        ({"rho": "draws", "draws": 1}, "at least 10 draws"),
        ({"blocks": 0}, "blocks must be"),
        ({"blocks": 2.5}, "blocks must be"),
        ({"blocks": 21}, "more than the 20 nodes"),
        ({"blocks": "system"}, "not a column"),
        ({"blocks": [0, 1]}, "2 labels for 20 nodes"),
        ({"blocks": [0] * 19 + [None]}, "no label for node 19"),
        ({"blocks": [[0]] * 20}, "one number or name"),
        ({"blocks": np.zeros((20, 2))}, "one label per node"),
        ({"blocks": {"a": 1}}, "nodes of blocks differ"),
        ({"blocks": 2, "estimator": "avg"}, "Give one"),
        ({"variances": 1, "estimator": "sbm"}, "Give one"),
        ({"variances": 1, "probabilities": 0.5}, "Give one"),
        ({"variances": -1}, "variances must be"),
        ({"variances": [1, 1, 1]}, "3 entries for 2 groups"),
        ({"variances": {"x": 1}}, "the groups are 'group 1', 'group 2'"),
        ({"variances": np.ones((5, 5))}, "In variances"),
        ({"variances": "large"}, "In variances"),
        ({"variances": np.full((20, 20), np.nan)}, "edge 0 - 1 is nan"),
        ({"probabilities": np.full((20, 20), 2)}, "from 0 to 1"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(nst.InputError, match=message):
        nst.spectral_test(A, B, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nst.spectral_test(2 * A, B, estimator="mnbs"), "MNBS is for binary"),
        (lambda: nst.spectral_test(2 * A, B, probabilities=0.5), "Use variances"),
        (lambda: nst.spectral_test(A[:, :2, :2], B[:, :2, :2]), "at least 3 nodes"),
        (lambda: nst.spectral_test(A[:1], B), "at least 2"),
        (lambda: nst.frobenius_test(2 * A, B), "for binary networks"),
        (lambda: nst.frobenius_test(A, B, A), "two groups, not 3"),
    ],
)
def test_unsuitable_networks(call, message):
    with pytest.raises(nst.InputError, match=message):
        call()


def test_no_observed_triangle():
    half = np.arange(20) < 10
    with pytest.raises(nst.InputError, match="nothing to test"):
        nst.spectral_test(np.where(half[:, None] == half, np.nan, A), B)
