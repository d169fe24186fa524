"""The tables' estimates and intervals, against statsmodels and plain formulas."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from tests.permutation.helpers import in_edge_order, noise, run, two_groups


def test_a_paired_effect_is_d_z():
    edges = noise(40) + np.repeat([0, 0.6], 20)[:, None]
    result = run(edges, two_groups(20, 20) | {"id": [*range(20)] * 2}, subject="id", reference="a")
    change = edges[20:] - edges[:20]
    expected = change.mean(axis=0) / change.std(axis=0, ddof=1)
    assert_allclose(in_edge_order(result)["standardized"], expected, atol=1e-4)
    assert "d_z = " in result.findings


def test_a_score_has_its_partial_correlation():
    age, score = np.random.default_rng(1).normal(size=(2, 40))
    edges = noise(40) + np.outer(age + score, np.linspace(0, 1.5, 28))
    result = run(
        edges,
        {"age": age, "score": score},
        by="score",
        continuous=True,
        covariates="age",
        splines=False,
    )
    left = [sm.OLS(column, sm.add_constant(age)).fit().resid for column in (score, *edges.T)]
    assert_allclose(in_edge_order(result)["partial_r"], np.corrcoef(left)[0, 1:], atol=1e-4)
    assert "partial r = " in result.findings


def test_with_gaps_a_difference_is_least_squares_on_the_networks_that_have_the_edge():
    rng, second = np.random.default_rng(2), np.repeat([0, 1], [14, 22])
    age = rng.normal(size=36) + second
    edges = np.where(rng.random((36, 28)) < 0.15, np.nan, noise(36) + age[:, None])
    result = run(edges, {"group": second, "age": age}, covariates="age", reference=0, splines=False)
    fits = [sm.OLS(y, np.c_[np.ones(36), second, age], missing="drop").fit() for y in edges.T]
    table = in_edge_order(result)
    assert_allclose(table["difference"], [fit.params[1] for fit in fits], atol=1e-4)
    assert_allclose(table["statistic"], [fit.tvalues[1] for fit in fits], atol=1e-3)
    assert_allclose(
        table["standardized"], [fit.params[1] / fit.scale**0.5 for fit in fits], atol=1e-4
    )


def test_a_group_that_never_has_an_edge_has_no_difference_there():
    code, edges = np.arange(60) % 3, 0.01 * noise(60)
    edges[:, 0] += np.array([0, 1, np.nan])[code]
    row = in_edge_order(run(edges, {"group": np.array(list("abc"))[code]}, reference="a")).iloc[0]
    assert float(row["difference_b"]) == pytest.approx(1, abs=0.02)
    assert pd.isna(row["difference_c"])


def margins(table):
    """Half of each interval, in the weights' own units."""
    width = (table["standardized_high"] - table["standardized_low"]) / 2
    return width * table["difference"] / table["standardized"]


def test_intervals_are_welchs_where_the_effect_is_tiny():
    first, second = 3 * noise(10), noise(30, seed=1)
    edges = np.r_[first - first.mean(axis=0) + 0.01, second - second.mean(axis=0)]
    error = np.sqrt(first.var(axis=0, ddof=1) / 10 + second.var(axis=0, ddof=1) / 30)
    ratios = margins(in_edge_order(run(edges, two_groups(10, 30)))) / error
    # The degrees of freedom lie between those of the small group and those of both.
    assert (stats.t.isf(0.025, 38) < ratios).all()
    assert (ratios < stats.t.isf(0.025, 9)).all()


def test_intervals_of_an_interaction_count_subjects_and_not_scans():
    subject, visit = np.divmod(np.arange(40), 2)
    change = noise(20)
    change -= np.repeat([change[:8].mean(axis=0) - 0.01, change[8:].mean(axis=0)], [8, 12], axis=0)
    edges = 5 * noise(20, seed=1)[subject] + visit[:, None] * change[subject]
    meta = {"group": subject < 8, "visit": visit.astype(str), "id": subject}
    table = in_edge_order(run(edges, meta, interaction="visit", subject="id"))
    error = np.sqrt(change[:8].var(axis=0, ddof=1) / 8 + change[8:].var(axis=0, ddof=1) / 12)
    assert_allclose(margins(table) / error, stats.t.isf(0.025, 16), rtol=0.06)


def test_intervals_of_families_are_those_of_the_families_means():
    family = np.repeat(range(24), 3)
    shared = noise(24)
    edges = shared[family] + 0.3 * noise(72, seed=1)
    edges -= np.repeat([edges[:36].mean(axis=0) - 0.01, edges[36:].mean(axis=0)], 36, axis=0)
    table = in_edge_order(run(edges, {"group": family < 12, "kin": family}, family="kin"))
    means = edges.reshape(2, 12, 3, -1).mean(axis=2)
    error = np.sqrt(means.var(axis=1, ddof=1).sum(axis=0) / 12)
    assert_allclose(margins(table), stats.t.isf(0.025, 22) * error, rtol=0.01)


def test_a_network_in_the_wrong_units_is_named_in_the_paragraph():
    edges = 1 + 0.1 * noise(30) + 0.2 * np.repeat([1, 0], 15)[:, None]
    edges[20] *= 1000
    with pytest.warns(UserWarning, match="s20"):
        result = run(edges, two_groups(15, 15) | {"subject": [f"s{k}" for k in range(30)]})
    assert "s20" in result.findings
