import math

import numpy as np
import pandas as pd
import pytest

import netspectest as nst
from netspectest.engine.schemes import Permutations
from netspectest.model.design import build_design
from netspectest.model.options import Specification
from tests.permutation.helpers import noise, population, run, two_groups

GROUP = np.repeat(["a", "b"], 6)


def said(result, text):
    return any(text in message for message in result.warnings)


@pytest.mark.parametrize(
    ("meta", "options", "count"),
    [
        (two_groups(4, 5), {}, math.comb(9, 4)),
        ({"group": list("aabbcc")}, {}, 90),
        ({"group": GROUP, "id": [*range(6)] * 2}, {"subject": "id"}, 2**6),
        ({"group": GROUP, "id": [0, 0, 0, 1, 2, 2, 3, 4, 4, 5, 5, 5]}, {"subject": "id"}, 20),
        ({"group": GROUP, "site": [0, 1] * 6}, {"strata": "site"}, 20 * 20),
        ({"group": [1.0, 2.0, 2.0, 4.0, 7.0]}, {"continuous": True}, 60),
        (two_groups(3, 3) | {"age": [1, 5, 2, 4, 3, 9]}, {"covariates": "age"}, 720),
    ],
)
def test_few_labellings_are_enumerated_and_need_no_seed(meta, options, count):
    edges = noise(len(meta["group"]))
    first, second = (run(edges, meta, permutations=999, rng=k, **options) for k in (0, 1))
    assert first.exact
    assert len(first.null) == count
    assert first.null.equals(second.null)


@pytest.mark.parametrize("permutations", [50, 999])
def test_labellings_stay_in_their_strata_and_do_not_depend_on_the_batch(permutations):
    codes, site = np.repeat([0, 1], 6), np.array([0, 1, 1, 0, 1, 1, 0, 0, 0, 1, 0, 1])
    design = build_design(pd.DataFrame({"g": codes, "s": site}), Specification("g", strata="s"))
    shuffles = Permutations(design.exchangeability, permutations, seed=0)
    whole = shuffles.tested(slice(0, shuffles.count))
    assert np.array_equal(whole[0], design.hypothesis.tested)
    assert np.array_equal(whole[17:30], shuffles.tested(slice(17, 30)))
    for k in (0, 1):
        assert np.ptp(np.sort(whole[:, site == k, 0]), axis=0).max() == 0
    assert len(np.unique(whole > 0, axis=0)) >= (225 if shuffles.exact else 35)


def test_binary_networks_are_permuted_among_similar_covariates():
    age = np.arange(32.0)
    codes = (age + 12 * (age % 3) > 26).astype(int)
    design = build_design(pd.DataFrame({"g": codes, "age": age}), Specification("g", "age"))
    shuffles = Permutations(design.exchangeability.matched(), 99, seed=0)
    second = shuffles.tested(slice(0, 100))[..., 0] < 0
    assert (second.reshape(100, 4, 8).sum(axis=2) == codes.reshape(4, 8).sum(axis=1)).all()
    assert len(np.unique(second, axis=0)) > 50


def test_it_says_when_it_cannot_reject():
    edges = noise(6)
    edges[:3] += 50
    result = run(edges, two_groups(3, 3))
    assert result.pvalue == 0.1
    assert said(result, "only 20 distinct labellings, so the smallest possible p-value is 0.1")
    assert said(run(noise(20), two_groups(10, 10), permutations=9), "only 9 permutations")
    assert not run(noise(20), two_groups(10, 10)).warnings


def test_a_covariates_effect_and_units_change_nothing():
    edges, age = noise(12), np.arange(12.0) ** 2
    plain = run(edges, {"group": GROUP, "age": age}, covariates="age")
    aged = edges + np.outer(age, noise(1, seed=1))
    moved = run(aged, {"group": GROUP, "age": 1e9 + 1e4 * age}, covariates="age")
    assert moved.pvalue == plain.pvalue
    assert moved.effect_interval == pytest.approx(plain.effect_interval, abs=1e-5)


@pytest.mark.parametrize(
    ("meta", "options", "message"),
    [
        ({"dose": [0] * 6 + [5] * 6}, {"covariates": "dose"}, "'dose' is collinear with 'group'"),
        (
            {"x": np.arange(12), "y": np.arange(12) + (GROUP == "a")},
            {"covariates": ["x", "y"]},
            "'y', together with 'x', is collinear",
        ),
        ({"age": [np.nan, *range(11)]}, {"covariates": "age"}, "'age' .* no value for network 0"),
        ({"age": [np.inf, *range(11)]}, {"covariates": "age"}, "'age' .* infinite for network 0"),
        ({"age": ["89+", *map(str, range(11))]}, {"covariates": "age"}, "text, because of '89\\+'"),
        ({}, {"covariates": ["age"]}, "covariates='age' is not a column"),
        ({}, {"covariates": np.ones((12, 2))}, "names of columns"),
        ({"site": GROUP}, {"strata": "site"}, "confounded with strata='site'"),
        ({"id": [0] * 6 + [1, 2] * 3}, {"subject": "id"}, "'a' of .* has 1 usable subject"),
        (
            {"id": np.arange(12) // 2, "site": [0, 1] * 6},
            {"subject": "id", "strata": "site"},
            "Subject 0 is permuted whole",
        ),
        ({}, {"continuous": True}, "must hold numbers"),
        ({"age": [3] * 12}, {"by": "age", "continuous": True}, "is 3 throughout"),
        ({"age": range(12)}, {"by": "age"}, "continuous=True"),
        ({"k": [*range(6), 0, *range(6, 11)]}, {"strata": "k"}, "too few"),
        ({}, {"permutations": 0}, "permutations must be"),
        ({}, {"alpha": 5}, "alpha must"),
    ],
)
def test_a_bad_design_is_named(meta, options, message):
    with pytest.raises(nst.InputError, match=message):
        run(noise(12), {"group": GROUP} | meta, **options)


@pytest.mark.parametrize(
    ("meta", "options", "message"),
    [
        ({"subject": [*range(6)] * 2}, {}, "use subject='subject'"),
        ({"id": [*range(6), *range(5), 0]}, {"subject": "id"}, "Left out 1 subject"),
        ({"site": [2, 2] + [0, 1] * 5}, {"strata": "site"}, "Within site 2"),
        ({"c": [1] * 12}, {"covariates": "c"}, "'c' adds nothing"),
        ({"c": (GROUP == "a") + np.arange(12) % 2 / 10}, {"covariates": "c"}, "explain 99%"),
    ],
)
def test_a_doubtful_design_is_warned_of(meta, options, message):
    with pytest.warns(nst.NetspectestWarning, match=message):
        result = run(noise(12), {"group": GROUP} | meta, **options)
    assert said(result, message)


def test_numeric_codes_are_groups():
    codes = np.repeat([1, 2, 3], 8)
    numbered, named = (run(noise(24), {"group": g}) for g in (codes, np.array(list("_abc"))[codes]))
    assert numbered.pvalue == named.pvalue
    assert numbered.groups == {1: 8, 2: 8, 3: 8}


def test_a_wholly_missing_network_is_left_out_by_name():
    edges = noise(13)
    edges[12] = np.nan
    result = run(edges, two_groups(6, 7) | {"subject": [f"s{k}" for k in range(13)]})
    assert said(result, "network 12 (s12)")
    assert result.null.equals(run(edges[:12], two_groups(6, 6)).null)


def test_missingness_that_differs_by_group_is_warned_of():
    edges = noise(24)
    edges[:10, :7] = np.nan
    result = run(edges, two_groups(12, 12))
    assert said(result, "Missingness differs by group")
    assert "70 missing values in 10 networks" in repr(result)


def test_groups_that_miss_different_edges_are_warned_of():
    edges = noise(24)
    edges[:8, :3] = edges[16:, 3:6] = np.nan
    assert said(run(edges, two_groups(12, 12)), "Missingness differs by group")
    assert not run(edges, {"group": [0, 1] * 12}).warnings


def test_a_difference_in_spread_is_reported():
    edges = noise(40, 12)
    edges[:15] *= 2
    result = run(edges, two_groups(15, 25))
    assert said(result, "differ in spread")
    assert result.spread["a"] / result.spread["b"] == pytest.approx(2, rel=0.15)


def test_a_pair_that_never_meets_is_listed_and_named():
    meta = {"group": list("aaabbbbbbccc"), "site": [0] * 6 + [1] * 6}
    result = run(noise(12), meta, strata="site")
    assert said(result, "The pair 'a' and 'c' cannot be tested")
    assert result.pairs["unadjusted"][1] == 1


def test_separate_groups_equal_a_column():
    both = population(noise(14), **two_groups(6, 8))
    networks = both.to_numpy()
    assert nst.compare(networks[:6], networks[6:]).null.equals(nst.compare(both).null)


@pytest.mark.parametrize("options", [{}, {"covariates": "age"}, {"continuous": True}])
def test_an_edge_that_one_group_never_observes_has_no_difference(options):
    edges = noise(12)
    edges[:6, 0] = edges[:, 1] = edges[:3, 2] = np.nan
    result = run(edges, {"group": np.repeat([0, 1], 6), "age": np.cos(range(12))}, **options)
    rows = result.edges.sort_values(["node1", "node2"])
    assert rows["difference"].isna().tolist() == [True, True] + [False] * 26
    assert rows["pvalue"].tolist()[:2] == [1, 1]
    assert said(result, "2 edges could not be tested")


def test_edges_that_one_group_never_observes_do_not_dilute_the_effect():
    edges = noise(12) + np.repeat([2, 0], 6)[:, None]
    edges[:6, :7] = np.nan  # node 0
    whole, rest = run(edges, {"group": GROUP}), run(edges[:, 7:], {"group": GROUP})
    assert whole.effect_size == pytest.approx(rest.effect_size, rel=1e-5)


def test_groups_with_no_observed_edge_in_common_have_nothing_to_find():
    edges = noise(12)
    edges[:6, :14] = edges[6:, 14:] = np.nan
    result = run(edges, {"group": GROUP})
    assert result.pvalue == 1
    assert said(result, "nothing to find")


def test_a_network_in_other_units_is_named():
    edges, meta = noise(12), {"group": GROUP, "id": list("abcdefghijkl")}
    assert not said(run(edges, meta), "Most of the edges' variance")
    edges[3] *= 100
    assert said(run(edges, meta), "comes from network 3 (d)")
