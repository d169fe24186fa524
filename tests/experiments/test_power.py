import itertools
from dataclasses import replace

import numpy as np
import pytest

import netspectest as nst
from tests.bands import binomial_band
from tests.experiments.populations import QUIET, labelled, noise, pvalues_of, shifted, with_gaps


def test_the_rate_is_the_share_of_all_subsamples_that_reject():
    pilot = shifted(per_group=4, shift=0.2, n_nodes=12)
    subsets = [list(rows) for rows in itertools.combinations(range(4), 3)]
    exact = [
        nst.spectral_test(pilot[:4][a], pilot[4:][b], estimator="avg", draws=1).pvalue
        for a, b in itertools.product(subsets, subsets)
    ]
    alpha = float(np.median(exact))
    curve = nst.power_curve(pilot, sizes=3, tests="avg", repeats=200, alpha=alpha, **QUIET)
    assert np.unique(pvalues_of(curve, "avg")) == pytest.approx(np.sort(exact))
    low, high = binomial_band(200, 0.5)
    assert low <= curve.table.set_index("statistic")["rate"]["seed-free"] <= high


def test_at_the_pilots_own_size_it_repeats_the_pilot_and_says_so():
    pilot = with_gaps(shifted(per_group=6, n_groups=3, shift=0.3))
    with pytest.warns(nst.NetspectestWarning, match="pilot's own verdict"):
        curve = nst.power_curve(pilot, sizes=6, tests="sbm", repeats=3, **QUIET)
    assert pvalues_of(curve, "sbm") == pytest.approx([nst.spectral_test(pilot).pvalue] * 3)


def test_the_default_curve_rises_and_stops_short_of_the_pilot():
    curve = nst.power_curve(shifted(per_group=12, shift=3), repeats=4, **QUIET)
    assert curve.table["group_size"].tolist() == [4, 5, 6, 7, 8, 9]
    assert curve.table["independent"].tolist() == [3, 2, 2, 1, 1, 1]
    assert curve.table["rate"].iloc[-1] == 1
    assert curve.warnings == ()
    assert f"reaches 80% power by {curve.size_for()} networks" in curve.verdict


def test_size_for_needs_the_rate_to_stay_high():
    curve = nst.power_curve(shifted(), sizes=[4, 5, 6, 7], tests="avg", repeats=1, **QUIET)
    curve = replace(curve, table=curve.table.assign(rate=np.repeat([0.85, 0.7, 0.8, 0.9], 2)))
    assert [curve.size_for(power) for power in (0.5, 0.8, 0.9, 0.95)] == [4, 6, 7, None]
    with pytest.raises(nst.InputError, match="one of 'avg'"):
        curve.size_for(test="sbm")


def test_pairs_are_drawn_together_and_tested_as_pairs():
    networks = np.tile(20 * noise(10, seed=1), (2, 1, 1)) + noise(20)
    networks[:10] += 3
    pilot = labelled(networks, who=list(range(10)) * 2)[1:]
    paired = nst.power_curve(pilot, sizes=6, subject="who", repeats=10, **QUIET)
    assert paired.pilot_size == 9
    assert any("1 subject not seen in every group" in message for message in paired.warnings)
    # Six pairs have 64 labellings, and each ties with its mirror image.
    assert pvalues_of(paired, "compare") == pytest.approx([2 / 64] * 10)


def test_repeated_scans_count_as_one_subject():
    pilot = shifted(shift=5, who=np.repeat(np.arange(12), 2))
    curve = nst.power_curve(pilot, sizes=4, subject="who", repeats=3, **QUIET)
    assert curve.pilot_size == 6
    assert pvalues_of(curve, "compare") == pytest.approx([2 / 70] * 3)


def test_strata_are_drawn_in_proportion_and_permuted_within():
    pilot = shifted(shift=5, site=[0, 1] * 12)
    curve = nst.power_curve(pilot, sizes=4, strata="site", repeats=5, **QUIET)
    assert pvalues_of(curve, "compare") == pytest.approx([2 / 36] * 5)


def test_the_papers_tests_on_dependent_edges_come_with_a_warning():
    with pytest.warns(nst.NetspectestWarning, match="power of sbm is no guide"):
        nst.power_curve(nst.example_cohort(rng=0), sizes=5, tests="sbm", repeats=1, **QUIET)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sizes": [5, 13]}, "cannot see beyond the pilot"),
        ({"sizes": [1]}, "at least 2"),
        ({"sizes": [4.5]}, "whole number"),
        ({"tests": "frobenius"}, "takes two groups"),
        ({"subject": "who"}, "in every group"),
        ({"sizes": 2, "covariates": "kind"}, "cannot be run on any subsample"),
    ],
)
def test_bad_options_are_refused(options, message):
    who = [*range(12), *range(6), *range(12, 18), *range(6, 18)]
    pilot = shifted(n_groups=3, who=who, kind=list("abcdefghijkl") * 3).threshold(1)
    with pytest.raises(nst.InputError, match=message):
        nst.power_curve(pilot, repeats=1, **options, **QUIET)
