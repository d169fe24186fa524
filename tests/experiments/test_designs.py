"""Sweeps and power curves of an interaction, a score and one sample, and covariates' splines."""

import itertools
import json

import numpy as np
import pytest

import netspectest as nst
from netspectest._core.remedies import Option, remedies_of
from netspectest.permutation import PermutationTest
from tests.bands import assert_level
from tests.experiments.populations import QUIET, labelled, noise, pvalues_of, shifted

WHO, VISIT = np.repeat(np.arange(16), 2), np.tile(["before", "after"], 16)
META = {"who": WHO, "visit": VISIT, "sex": WHO % 2, "iq": np.cos(WHO)}
# Subjects 0 and 9 each missed a visit.
TRIAL = labelled(noise(32) + noise(16, seed=1)[WHO], **META)[np.delete(np.arange(32), [1, 19])]
DESIGNS = {
    "group x time": {"interaction": "visit", "subject": "who"},
    "group x sex": {"interaction": "sex", "subject": "who"},
    "group x score": {"interaction": "iq", "subject": "who"},
    "score": {"by": "iq", "continuous": True, "subject": "who"},
    "one sample": {"by": None, "subject": "who"},
}


def verdict(population, **options):
    return nst.compare(population, localize=False, **options, **QUIET).pvalue


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("group x time", "the effect of group on the networks depends on visit"),
        ("score", "the networks vary with iq"),
        ("one sample", "the mean network differs from zero"),
    ],
)
def test_each_threshold_is_what_compare_gives(name, words):
    options = DESIGNS[name] | {"permutations": 99}
    sweep = nst.threshold_sweep(TRIAL, thresholds=[0.5, 1.5], binary=False, **options, **QUIET)
    direct = [verdict(TRIAL.threshold(cut, binary=False), **options) for cut in (0.5, 1.5)]
    assert sweep.thresholds["pvalue"].tolist() == direct
    assert words in sweep.verdict.lower()
    assert "not measured" in repr(sweep)
    assert set(sweep.table["case"]) == {"between"}
    summary = json.loads(sweep.to_json())
    assert nst.threshold_sweep(TRIAL, **summary["options"], **QUIET).pvalue == sweep.pvalue


def test_a_sweep_of_group_x_time_holds_its_level_under_large_main_effects():
    # Groups and visits differ on separate edges, so that no threshold makes them interact.
    effects = np.zeros((32, 8, 8))
    effects[:16, :4, :4], effects[VISIT == "after", 4:, 4:] = 2, 2
    options = {"thresholds": [0.5, 1.5], "permutations": 19, "alpha": 0.25, "n_jobs": 1}
    pvalues = [
        nst.threshold_sweep(
            labelled(noise(32, seed=k) + noise(16, seed=k + 1000)[WHO] + effects, **META),
            **DESIGNS["group x time"],
            **options,
            rng=k,
        ).pvalue
        for k in range(60)
    ]
    assert_level(pvalues, 0.25)


@pytest.mark.parametrize(
    ("name", "columns", "pilot_size", "words"),
    [
        ("group x time", ["group"], 8, "4 subjects a group"),
        ("group x sex", ["group", "sex"], 4, "4 subjects in each combination of group and sex"),
        ("group x score", ["group"], 8, "4 subjects a group"),
        ("score", [], 16, "4 subjects in all"),
        ("one sample", [], 16, "4 subjects in all"),
    ],
)
def test_a_size_counts_whole_subjects_in_each_cell(name, columns, pilot_size, words, monkeypatch):
    drawn, null = [], PermutationTest.null

    def recording(self, population, groups, *rest):
        drawn.append(population.meta.iloc[np.concatenate(groups)])
        return null(self, population, groups, *rest)

    monkeypatch.setattr(PermutationTest, "null", recording)
    curve = nst.power_curve(TRIAL, sizes=4, repeats=3, **DESIGNS[name], **QUIET)
    assert (curve.pilot_size, len(drawn)) == (pilot_size, 3)
    assert words in curve.verdict
    for meta in drawn:
        counts = meta.assign(all=0).groupby(["all", *columns])["who"].nunique()
        assert counts.tolist() == [4] * 2 ** len(columns)
        assert len(meta) == TRIAL.meta["who"].isin(meta["who"]).sum()


@pytest.mark.parametrize(
    ("design", "rows"),
    [({"by": None}, range(6)), ({"by": "iq", "continuous": True}, range(0, 12, 2))],
    ids=["one sample", "score"],
)
def test_a_curve_holds_compares_pvalues_on_the_subsamples(design, rows):
    pilot = labelled(noise(32), **META)[list(rows)]
    subsets = itertools.combinations(range(6), 5)  # small enough to list every labelling
    exact = {verdict(pilot[list(subset)], **design) for subset in subsets}
    curve = nst.power_curve(pilot, sizes=5, repeats=40, **design, **QUIET)
    assert set(pvalues_of(curve, "compare")) == exact
    assert len(exact) > 1


def test_a_curve_of_group_x_time_sees_the_interaction_and_not_the_groups():
    treated = (WHO < 8)[:, None, None]
    after = (VISIT == "after")[:, None, None]
    options = {"sizes": 6, "repeats": 5, **DESIGNS["group x time"], **QUIET}
    plain, main, both = (
        pvalues_of(nst.power_curve(labelled(noise(32) + effect, **META), **options), "compare")
        for effect in (0, 3 * treated + 3 * after, 3 * treated * after)
    )
    assert main == pytest.approx(plain)
    assert both.max() <= 0.05


def bent():
    """Edges that follow age along a parabola, from well below to well above a threshold of 3."""
    age = np.random.default_rng(0).uniform(-1, 1, 60)
    return labelled(noise(60) + 6 * age[:, None, None] ** 2, age=age)


def test_a_sweep_fits_one_spline_at_every_threshold(monkeypatch):
    from netspectest.outcomes.edges import Analysis

    seen, null = [], Analysis.null

    def recording(self, advance):
        seen.append(self.schemes[0].tested(slice(0, 20)))
        return null(self, advance)

    monkeypatch.setattr(Analysis, "null", recording)
    options = {"covariates": "age", "repeats": 0, "permutations": 19, "tests": "compare", **QUIET}
    # The empty networks at 99 would, on their own, be given a straight line.
    sweep = nst.threshold_sweep(bent(), thresholds=[3, 99], **options)
    assert "age (natural cubic spline" in sweep.hypothesis
    np.testing.assert_array_equal(*seen)
    linear = nst.threshold_sweep(bent(), thresholds=3, splines=False, **options)
    assert "age (linear)" in linear.hypothesis
    assert not np.allclose(seen[0], seen[2])


@pytest.mark.parametrize(
    ("function", "options"), [(nst.subsample_null, {"by": None}), (nst.power_curve, {"sizes": 22})]
)
def test_subsamples_are_adjusted_by_splines_unless_told_not_to(function, options):
    options = options | {"covariates": "age", "tests": "compare", "repeats": 3, **QUIET}
    curved, straight = (function(bent(), splines=s, **options) for s in ("auto", False))
    assert not curved.pvalues.equals(straight.pvalues)


@pytest.mark.parametrize(
    ("options", "message", "remedy"),
    [
        ({"by": None}, "set to 1 never are", Option("binary", False)),
        (
            {"interaction": "sex", "tests": "sbm"},
            "only compares groups",
            Option("tests", "compare"),
        ),
        ({"interaction": "sex", "group": "a"}, "has none", Option("group")),
        ({"interaction": "sex", "design": "nested"}, "has none", Option("design")),
        ({"interaction": "sex", "permutations": 0}, "needs permutations", Option("permutations")),
        ({"design": "group * sex"}, "Only compare takes a formula", Option("covariates")),
    ],
)
def test_what_has_no_meaning_in_a_sweep_is_refused(options, message, remedy):
    with pytest.raises(nst.InputError, match=message) as error:
        nst.threshold_sweep(TRIAL, **options)
    assert remedy in remedies_of(error.value)


@pytest.mark.parametrize("function", [nst.threshold_sweep, nst.power_curve])
def test_separate_groups_have_no_score(function):
    with pytest.raises(nst.InputError, match="one population, not separate groups"):
        function(shifted()[:12], shifted()[12:], continuous=True)


@pytest.mark.parametrize("function", [nst.threshold_sweep, nst.power_curve])
def test_confounds_that_compare_warns_of_are_named(function):
    population = shifted(n_samples=[100] * 12 + [300] * 12, age=np.arange(24) + np.tile([0, 3], 12))
    result = function(population, covariates="age", repeats=1, permutations=19, **QUIET)
    direct = nst.compare(population, covariates="age", permutations=19, localize=False, **QUIET)
    for words in ("equal amounts of data", "barely overlap"):
        (message,) = (text for text in direct.warnings if words in text)
        assert message in result.warnings
