"""The tests of graph measures, and of partial correlations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.covariance import LedoitWolf

import netspectest as nst
from benchmarks import cohorts, count_tables
from tests.bands import binomial_band
from tests.permutation import nulls
from tests.permutation.helpers import noise, population, rejections, two_groups

QUICK = {"permutations": 199, "rng": 0, "n_jobs": 1, "progress": False}
DENSITIES = [0.1, 0.2, 0.4]
MEASURED = {"measures": ["efficiency", "clustering", "degree"], "densities": DENSITIES}


def test_the_area_is_tested_by_t_and_corrected_by_the_largest():
    pop = population(3 + noise(10, 12), **two_groups(5, 5))
    result = nst.compare(pop, **MEASURED, **QUICK | {"permutations": 999}, equal_var=True)
    names = ["efficiency", "clustering"]
    curves = nst.graph_measures(pop, names, DENSITIES)[names].to_numpy().reshape(10, 3, 2)
    areas = np.c_[np.trapezoid(curves, DENSITIES, axis=1), pop.to_edges().mean(axis=1)]
    exact = stats.permutation_test(
        (np.arange(5), np.arange(5, 10)),
        lambda a, b: np.abs(stats.ttest_ind(areas[a], areas[b]).statistic).max(),
    )
    t = stats.ttest_ind(areas[:5], areas[5:]).statistic
    table = result.measures.set_index("measure").loc[[*names, "mean_weight"]]
    assert_allclose(table["statistic"], t, atol=1e-3)
    assert_allclose(table["mean_a"], areas[:5].mean(axis=0), atol=1e-6)
    assert_allclose(
        table["pvalue"], [np.mean(exact.null_distribution >= abs(own) - 1e-9) for own in t]
    )
    assert len(result.node_measures) == 12 * 3


def test_measures_move_neither_the_verdict_nor_the_edges():
    pop = population(3 + noise(20, 12), **two_groups(10, 10))
    with_them, without = nst.compare(pop, measures=True, **QUICK), nst.compare(pop, **QUICK)
    assert with_them.pvalue == without.pvalue
    assert with_them.edges.equals(without.edges)


@pytest.mark.parametrize("shift", [0, 2])
def test_the_findings_warn_when_the_mean_weight_differs(shift):
    edges = 3 + noise(10, 12)
    result = nst.compare(
        population(np.r_[edges + shift, edges[:, ::-1]], **two_groups(10, 10)), **MEASURED, **QUICK
    )
    assert ("may only reflect" in result.findings) == bool(shift)


def samples(seed=0, hub=0.0, sizes=(30, 100)):
    """In group a, variable 0 drives the next six."""
    values = np.random.default_rng(seed).normal(size=(sum(sizes), 12))
    values[: sizes[0], 1:7] += hub * values[: sizes[0], :1]
    return values, two_groups(*sizes)


def test_a_planted_hub_is_named_and_tested():
    result = nst.compare_correlations(*samples(hub=1, sizes=(100, 100)), measures=True, **QUICK)
    assert result.hubs.query("group == 'a'")["node"].tolist() == [0]
    changed = result.significant("node_measures")
    assert (changed.query("node == 0")["difference"] > 0).any()
    assert "network of group a was the stronger" in result.findings


def test_a_small_group_is_not_called_stronger_for_its_noise():
    rows = [
        nst.compare_correlations(
            *samples(seed), **MEASURED, **QUICK | {"permutations": 39}, localize=False
        )
        .measures.set_index("measure")
        .loc["mean_weight"]
        for seed in range(40)
    ]
    assert all(row["raw_mean_a"] > row["raw_mean_b"] for row in rows)
    low, high = binomial_band(40, 0.5)
    assert low <= np.mean([row["difference"] > 0 for row in rows]) <= high


def partials(matrix):
    precision = np.linalg.inv(matrix)
    return -precision / np.sqrt(np.outer(*[precision.diagonal()] * 2))


def test_partial_correlations_tell_a_chain_from_its_shortcut():
    """In group a, 0 drives 1 and 1 drives 2. So 0 and 2 correlate, but not directly."""
    values = np.random.default_rng(0).normal(size=(1200, 5))
    values[:600, 1] += 0.6 * values[:600, 0]
    values[:600, 2] += 0.6 * values[:600, 1]
    found = {
        method: nst.compare_correlations(values, two_groups(600, 600), method=method, **QUICK)
        for method in ("pearson", "partial")
    }
    pairs = {
        name: set(map(tuple, own.significant("edges")[["node1", "node2"]].to_numpy()))
        for name, own in found.items()
    }
    assert pairs == {"pearson": {(0, 1), (1, 2), (0, 2)}, "partial": {(0, 1), (1, 2)}}
    # The test takes normal scores, which with so many samples are close to the values.
    expected = partials(nst.shrinkage_correlation(values[:600])[0])[np.triu_indices(5, 1)]
    assert_allclose(found["partial"].population.to_edges()[0], expected, atol=0.02)


def test_a_covariance_estimator_is_accepted_with_a_warning_of_its_cost(monkeypatch):
    monkeypatch.setattr("netspectest.correlation._estimators._LONG_SECONDS", 0)
    values, meta = samples(hub=1, sizes=(200, 200))
    with pytest.warns(nst.NetspectestWarning, match=r"LedoitWolf.* took"):
        result = nst.compare_correlations(
            values, meta, method=LedoitWolf(), **QUICK | {"permutations": 19}
        )
    expected = partials(LedoitWolf().fit(stats.zscore(values[:200])).covariance_)
    assert_allclose(result.population.to_edges()[0], expected[np.triu_indices(12, 1)], atol=0.05)


def assert_all_levels(found):
    for name in found[0]:
        assert np.mean([own[name] for own in found]) <= binomial_band(len(found))[1], name


@pytest.mark.level
def test_the_level_of_measures_on_real_networks(data_dir):
    pool, designs = cohorts.abide(10).to_edges(), (nulls.halves, nulls.unequal_random_groups)
    trials = (
        nulls.trial(own, pool, k, permutations=59, **MEASURED)
        for own in designs
        for k in range(150)
    )
    assert_all_levels(list(map(rejections, trials)))


@pytest.mark.level
@pytest.mark.parametrize("options", [MEASURED | {"localize": False}, {"method": "partial"}])
def test_the_level_on_real_counts(options, data_dir):
    table, found = count_tables.commonest(count_tables.table("Schubert")[0], 20), []
    for seed in range(150):
        values, first = count_tables.split(table, 30, 100, np.random.default_rng(seed))
        quick = QUICK | {"permutations": 39, "rng": seed}
        found.append(
            rejections(
                nst.compare_correlations(values, {"group": first}, counts=True, **options, **quick)
            )
        )
    assert_all_levels(found)
