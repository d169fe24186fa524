"""Splines, unequal spread, and the warnings about what adjustment cannot mend."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

from netspectest.model.terms import KNOTS, Term
from tests.bands import binomial_band
from tests.permutation.helpers import in_edge_order, noise, run, two_groups


def natural_splines(values, count):
    """scipy's natural spline through each knot in turn, continued as straight lines."""
    knots = np.quantile(values, KNOTS[count])
    spline, inside = (
        CubicSpline(knots, np.eye(count), bc_type="natural"),
        values.clip(*knots[[0, -1]]),
    )
    return spline(inside) + spline(inside, 1) * (values - inside)[:, None]


def curved(count, seed=0, size=2):
    rng = np.random.default_rng(seed)
    motion = rng.lognormal(size=count)
    edges = noise(count, 6, seed) + size * np.log(motion)[:, None]
    return edges, {"group": rng.random(count) < 1 / (1 + 1 / motion), "motion": motion}


def said(result, text):
    return any(text in message for message in result.warnings)


@given(st.integers(0, 10**6), st.sampled_from(list(KNOTS)))
def test_the_bends_span_scipys_natural_splines(seed, count):
    values = np.random.default_rng(seed).lognormal(size=400)
    ours = np.column_stack([np.ones(400), Term("x", values, []).columns(count)])
    theirs = natural_splines(values, count)
    assert ours.shape == theirs.shape
    assert ours @ np.linalg.lstsq(ours, theirs)[0] == pytest.approx(theirs, abs=1e-5)


def test_a_curved_covariate_gets_a_spline_and_the_result_says_so():
    edges, meta = curved(90)
    result = run(edges, meta, covariates="motion", reference=False)
    assert "motion (natural cubic spline, 4 knots)" in repr(result)
    model = np.column_stack([meta["group"], natural_splines(meta["motion"], 4)])
    expected = [sm.OLS(y, model).fit().tvalues[0] for y in edges.T]
    assert in_edge_order(result)["statistic"].tolist() == pytest.approx(expected, abs=2e-4)
    assert "motion (linear)" in repr(run(edges, meta, covariates="motion", splines=False))


def test_the_shape_is_chosen_without_the_labels():
    for seed in range(8):
        edges, meta = curved(60, seed, size=0.25)
        labellings = meta["group"], meta["group"][::-1], np.arange(60) % 2
        results = (
            run(edges, meta | {"group": g}, covariates="motion", localize=False) for g in labellings
        )
        assert len({result.hypothesis.count("spline") for result in results}) == 1


def test_a_straight_covariate_mostly_stays_straight():
    results = []
    for seed in range(100):
        edges, meta = curved(60, seed, size=0)
        edges += meta["motion"][:, None]
        results.append(run(edges, meta, covariates="motion", permutations=1, localize=False))
    assert np.mean(["spline" in r.hypothesis for r in results]) <= binomial_band(100, 0.1)[1]


def test_a_small_sample_gets_what_it_can_afford():
    assert "3 knots" in run(*curved(18, size=9), covariates="motion").hypothesis
    edges, meta = curved(12, size=30)
    result = run(edges, meta | two_groups(6, 6), covariates="motion")
    assert "motion (linear)" in result.hypothesis
    assert said(result, "cannot afford a curve")


def test_a_formula_is_kept_as_written_but_warned_of():
    result = run(*curved(90), design="group + motion", contrast="group")
    assert "spline" not in result.hypothesis
    assert said(result, "Move it to covariates=['motion']")
    assert not said(run(*curved(90), design="group + np.log(motion)", contrast="group"), "straight")


def test_a_spline_never_swallows_the_tested_column():
    dose = np.tile([0.0, 1, 2], 20)
    result = run(
        noise(60) + 3 * (dose == 1)[:, None], {"group": dose == 1, "dose": dose}, covariates="dose"
    )
    assert said(result, "can still confound")


def test_groups_that_barely_overlap_on_a_covariate_are_warned_of():
    age = np.r_[np.linspace(20, 42, 15), np.linspace(38, 70, 15)]
    meta = two_groups(15, 15) | {"age": age, "mixed": np.cos(age)}
    assert said(
        run(noise(30), meta, covariates="age"), "barely overlap on 'age' (a 20 to 42 and b 38"
    )
    assert not said(run(noise(30), meta, covariates="mixed"), "overlap")


def test_unequal_amounts_of_data_are_warned_of():
    longer = {"n_samples": [120] * 14 + [120, 240] * 7}
    assert said(run(noise(28), two_groups(14, 14) | longer), "equalize=True")
    assert not run(noise(28), two_groups(14, 14) | {"n_samples": [120, 240] * 14}).warnings


def test_a_numbered_visit_is_said_to_be_a_trend():
    meta = pd.DataFrame({"id": np.arange(36) // 3, "visit": [1, 2, 3] * 12, **two_groups(18, 18)})
    assert said(run(noise(36), dict(meta), interaction="visit", subject="id"), "steady trend")


@pytest.mark.parametrize("noisier", [slice(None), slice(11)])
@pytest.mark.level
def test_the_tables_hold_their_level_when_the_small_group_varies_more(noisier):
    def rates(repeats, **options):
        found = []
        for seed in range(repeats):
            edges = noise(50, 12, seed)
            edges[:10, noisier] *= 2
            result = run(edges, two_groups(10, 40), permutations=39, rng=seed, **options)
            tables = result.edges, result.nodes, result.subnetworks, result.systems
            found.append([(table["pvalue"] <= 0.05).any() for table in tables])
        return np.mean(found, axis=0)

    assert rates(150).max() <= binomial_band(150)[1]
    assert rates(40, equal_var=True).max() > binomial_band(40)[1]
