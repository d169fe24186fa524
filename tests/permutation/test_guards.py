"""The guards that only show in rare designs, each against its plain formula."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import netspectest as nst
from netspectest.engine.relatives import Relatives
from netspectest.model.options import Specification
from netspectest.outcomes.correlations.checks import FloorEffect
from netspectest.outcomes.correlations.scores import sample_weights
from netspectest.outcomes.edges import Analysis, Calibration
from tests.bands import FALSE_ALARM
from tests.permutation.helpers import in_edge_order, noise, population, run, two_groups

QUICK = {"permutations": 199, "rng": 0, "n_jobs": 1, "progress": False}


def enumerated(edges):
    """Return Z^2 under every permutation, and under every sign flip, of four against six."""
    splits = [np.isin(range(10), own) for own in itertools.combinations(range(10), 4)]
    flips = np.array(list(itertools.product([1, -1], repeat=10))) * np.repeat([0.6, -0.4], [4, 6])
    centred = [own - own.mean(axis=1, keepdims=True) for own in (np.array(splits, float), flips)]
    return [
        (own @ stats.zscore(edges)) ** 2 / (own**2).sum(axis=1, keepdims=True) for own in centred
    ]


@pytest.mark.parametrize("table", ["edges", "nodes"])
def test_the_tables_must_pass_the_sign_flips_when_the_small_group_varies_more(table):
    decided = 0
    for seed in range(5):
        edges = (
            noise(10, 5, seed) * np.repeat([4, 1], [4, 6])[:, None]
            + np.repeat([3, 0], [4, 6])[:, None]
        )
        squares, result = enumerated(edges)[1], run(edges, two_groups(4, 6), permutations=9999)
        found = in_edge_order(result)["pvalue"]
        if table == "nodes":
            ends = np.array(np.triu_indices(5, 1))
            squares = squares @ (ends[:, :, None] == np.arange(5)).any(axis=0)
            found = result.nodes.sort_index()["pvalue"]
        flipped = (squares.max(axis=1)[:, None] >= squares[0] - 1e-6).mean(axis=0)
        assert (found >= flipped - 1e-6).all()
        decided += np.sum(np.isclose(found, flipped) & (flipped < 1))
    assert decided, "the flips must give the larger p-value somewhere"


def test_the_fdr_is_the_larger_of_the_permutations_and_the_sign_flips():
    edges = noise(10, 5, seed=3)
    edges[:4, :3] += 2.5
    raw = [[np.mean(squares >= own - 1e-9) for own in squares[0]] for squares in enumerated(edges)]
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
    values[[*range(6), 40], 0] = values[[*range(6, 12), 41], 1] = 1
    row = in_edge_order(nst.compare_correlations(values, two_groups(40, 40), **QUICK)).iloc[0]
    # In normal data, this difference would have a standard error of sqrt(1/40 + 1/40).
    assert row["statistic"] == pytest.approx(row["difference"] / (0.5 * 0.05**0.5), rel=0.15)


@pytest.mark.level
def test_partial_correlations_allow_for_the_small_group_being_shrunk_more():
    scores = []
    for seed in range(12):
        values = np.random.default_rng(seed).normal(size=(165, 12))
        values[:, 1] += 2 * values[:, 0]
        quick = QUICK | {"permutations": 19}
        result = nst.compare_correlations(values, two_groups(15, 150), method="partial", **quick)
        scores.append(in_edge_order(result)["statistic"][0])
    assert abs(np.mean(scores)) < stats.norm.isf(FALSE_ALARM / 2) / 12**0.5


@pytest.mark.parametrize("method", ["pearson", "partial"])
def test_taxa_that_a_small_group_lacks_by_chance_do_not_pass_for_a_difference(method, monkeypatch):
    """Each split is one labelling of every other's test, so all must see the same null."""
    unaligned = "netspectest.outcomes.correlations.scores._beyond_chance"
    monkeypatch.setattr(unaligned, lambda scores, *_: np.zeros(scores.shape[1]))
    values = np.random.default_rng(0).normal(size=(9, 8))
    values[:, :4] *= np.eye(9, 4) + np.eye(9, 4, -2) + np.eye(9, 4, -5)  # in three samples each
    results = [
        nst.compare_correlations(values, {"group": np.isin(range(9), own)}, method=method, **QUICK)
        for own in ([0, 1, 2, 3], [1, 3, 4, 6], [3, 4, 6, 8])
    ]
    assert [own.edges["difference"].count() for own in results] == [28, 15, 21]
    for result in results:
        assert (result.edges["pvalue"][result.edges["difference"].isna()] == 1).all()
        assert_allclose(
            np.sort(result.null["energy"]), np.sort(results[0].null["energy"]), rtol=1e-4
        )


def test_cages_are_exchanged_whole_in_a_test_of_correlations():
    values, meta = np.random.default_rng(0).normal(size=(40, 5)), two_groups(20, 20)
    result = nst.compare_correlations(
        values, meta | {"cage": np.arange(40) // 5}, family="cage", **QUICK
    )
    assert (result.exact, result.permutations + 1) == (True, 70)  # 8 choose 4


def test_every_labelling_of_families_is_as_variable_as_the_observed_one():
    family, contrasts = np.arange(12) // 3, np.random.default_rng(0).normal(size=(5, 1, 12))
    covariance = 0.6 * np.eye(12) + 0.4 * (family == family[:, None])
    scaled = Relatives(family, 0.4).rescaled(contrasts, contrasts[:1])[:, 0]
    assert_allclose(
        np.diag(scaled @ covariance @ scaled.T), contrasts[0, 0] @ covariance @ contrasts[0, 0]
    )


def test_a_binary_interaction_is_not_permuted_across_its_main_effects():
    meta = two_groups(20, 20) | {"sex": list("fm") * 20}
    schemes = [
        run(edges, meta, interaction="sex").record.resampling.verdict
        for edges in (noise(40), noise(40) > 0)
    ]
    assert schemes == ["permutations", "sign flips"]


def test_the_interval_of_a_large_d_allows_for_the_error_of_its_denominator():
    """Hedges and Olkin's variance, on the degrees of freedom."""
    table = in_edge_order(
        run(noise(30) + np.repeat([3, 0], 15)[:, None], two_groups(15, 15), equal_var=True)
    )
    d = table["standardized"]
    assert_allclose(
        table["standardized_high"] - d,
        stats.t.isf(0.025, 28) * np.sqrt(2 / 15 + d**2 / 56),
        rtol=1e-4,
    )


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
