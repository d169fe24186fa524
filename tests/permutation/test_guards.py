"""The guards that only show in rare designs, each against its plain formula."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import netspectest as nst
from netspectest.model.options import Specification
from netspectest.outcomes.correlations.checks import FloorEffect
from netspectest.outcomes.correlations.scores import sample_weights
from netspectest.outcomes.edges import Analysis, Calibration
from tests.permutation.helpers import in_edge_order, noise, population, run, two_groups

QUICK = {"permutations": 199, "rng": 0, "n_jobs": 1, "progress": False}


def test_the_fdr_is_the_larger_of_the_permutations_and_the_sign_flips():
    """With four against six, every labelling of both kinds can be listed."""
    edges, contrast = noise(10, 5, seed=3), np.repeat([0.6, -0.4], [4, 6])
    edges[:4, :3] += 2.5
    left = stats.zscore(edges)
    splits = [np.isin(range(10), own) for own in itertools.combinations(range(10), 4)]
    flips = np.array(list(itertools.product([1, -1], repeat=10))) * contrast
    raw = []
    for tested in (np.array(splits, float), flips):
        tested = tested - tested.mean(axis=1, keepdims=True)
        squares = (tested @ left) ** 2 / (tested**2).sum(axis=1, keepdims=True)
        raw.append([np.mean(squares >= own - 1e-9) for own in squares[0]])
    expected, alone = (stats.false_discovery_control(own) for own in (np.max(raw, axis=0), raw[0]))
    found = in_edge_order(run(edges, two_groups(4, 6), permutations=9999))["fdr"]
    small = expected < 0.5  # the pooled histogram is coarse near a statistic of 0
    assert np.abs(expected - alone)[small].max() > 0.02, "this study must tell the two apart"
    assert_allclose(found[small], expected[small], atol=0.005)


def test_permuted_scores_are_widened_to_the_observed_contrasts_variance():
    spreads = np.repeat([2.0, 1.0], [30, 90])
    edges = np.random.default_rng(0).normal(size=(120, 190)) * spreads[:, None]
    analysis = Analysis(
        population(edges, **two_groups(30, 90)), Specification(), Calibration(99, 0, 1, False)
    )
    data, tested = analysis.standardized(), analysis.schemes[0].tested(slice(1, 3))
    tests = analysis._tested(edges, data)
    ratios = (tests.resampled(0).scores(tested) / tests.resampled(1).scores(tested)) ** 2
    welch, pooled = 4 / 30 + 1 / 90, np.mean(spreads**2) * (1 / 30 + 1 / 90)
    assert ratios.mean() == pytest.approx(welch / pooled, rel=0.03)


def test_intervals_count_a_subjects_visits_once():
    """Each subject's change is the same from their two first visits to their two second ones."""
    subject, visit = np.arange(64) // 4, np.arange(64) // 2 % 2
    change = noise(16)
    edges = (
        visit[:, None] * (change - change.mean(axis=0) + 0.01)[subject] + noise(16, seed=1)[subject]
    )
    table = in_edge_order(run(edges, {"group": visit, "id": subject}, subject="id"))
    margins = (table["standardized_high"] - table["standardized_low"]) / 2
    margins *= table["difference"] / table["standardized"]
    assert_allclose(margins, stats.t.isf(0.025, 15) * stats.sem(change), rtol=0.06)


@pytest.mark.parametrize(("copies", "weight"), [(True, 1 / 4), (False, 1)])
def test_a_subjects_samples_count_for_less_the_more_alike_they_are(copies, weight):
    subject = np.r_[np.arange(200) // 4, 50:60]
    values = np.random.default_rng(0).normal(size=(210, 30))
    weights = sample_weights(values[subject] if copies else values, subject)
    assert_allclose(weights, np.repeat([weight, 1], [200, 10]), atol=0.03)


def test_a_correlation_that_hardly_varies_under_permutation_is_not_blown_up():
    """Two rare taxa never meet, so their correlation is close to 0 under any labelling."""
    values = np.random.default_rng(0).normal(size=(80, 4))
    values[:, :2] = 0
    values[[0, 1, 2, 40], 0] = values[[3, 41, 42, 43], 1] = 1
    row = in_edge_order(nst.compare_correlations(values, two_groups(40, 40), **QUICK)).iloc[0]
    assert abs(row["statistic"]) < 0.3


@pytest.mark.parametrize("shift", [0, 1.3])
def test_ratings_with_a_floor_are_warned_of_when_one_group_scores_higher(shift):
    rng = np.random.default_rng(0)
    latent = 0.4**0.5 * rng.normal(size=(500, 1)) + 0.6**0.5 * rng.normal(size=(500, 9))
    latent[:250] += shift
    result = nst.compare_correlations(
        np.digitize(latent, [0.9, 1.6, 2.1]), two_groups(250, 250), **QUICK
    )
    assert (result.record.noticed(FloorEffect) is not None) == bool(shift)
    assert any("floor" in message for message in result.warnings) == bool(shift)
