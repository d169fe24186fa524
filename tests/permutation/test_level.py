"""The rejection rate under true nulls, on real networks.

For speed, COBRE is cut to every fourth region, and each design has fewer repeats than the 1,000 of
benchmarks/compare_level.py.
"""

import numpy as np
import pytest

import netspectest as nst
from data_loaders import load_cobre, load_microbiome
from netspectest._core.edges import to_edges
from tests.bands import assert_level, binomial_band
from tests.permutation import nulls
from tests.permutation.helpers import noise, run, two_groups

REPEATS = 1000
PERMUTATIONS = 39  # so that p <= 0.05 has a chance of exactly 2 in 40


@pytest.fixture(scope="module")
def pools(data_dir):
    cobre, microbiome = load_cobre("aal"), load_microbiome()
    controls = cobre[cobre.meta["group"] == "control"].to_numpy()[:, ::4, ::4]
    term = microbiome[microbiome.meta["group"] == "term"].to_numpy()
    return {"controls": to_edges(controls), "term": to_edges(term)}


def pvalues(design, pool, repeats=REPEATS, **options):
    trials = (
        nulls.trial(design, pool, k, permutations=PERMUTATIONS, **options) for k in range(repeats)
    )
    return np.array([result.pvalue for result in trials])


@pytest.mark.parametrize("thresholded", [False, True])
@pytest.mark.parametrize("name", ["controls", "term"])
def test_random_halves(pools, name, thresholded):
    sizes = np.abs(pools[name])
    pool = sizes > np.quantile(sizes, 0.9) if thresholded else pools[name]
    assert_level(pvalues(nulls.halves, pool))


@pytest.mark.parametrize("design", nulls.DESIGNS)
def test_designs(pools, design):
    assert_level(pvalues(design, pools["controls"], 250))


@pytest.mark.parametrize(
    "design",
    [
        nulls.age_confound,
        nulls.site_as_strata,
        nulls.continuous,
        nulls.paired_with_motion,
        nulls.unequal_scans,
    ],
)
def test_the_unadjusted_test_fails_on_the_same_data(pools, design):
    rate = np.mean(pvalues(design, pools["controls"], 100, adjusted=False) <= 0.05)
    assert rate > binomial_band(100)[1]


def test_simulated_dependent_edges():
    assert_level(pvalues(nulls.age_confound, noise(200, 10), 400))


def test_schizophrenia_differs_and_preterm_does_not(data_dir):
    assert nst.compare(load_cobre("aal"), permutations=499, rng=0, localize=False).pvalue < 0.01
    assert nst.compare(load_microbiome(), permutations=499, rng=0, localize=False).pvalue > 0.05


def test_the_effect_size_is_unbiased_and_its_interval_covers():
    repeats, shift = 200, 0.8
    truth = (shift**2 / 4) / (shift**2 / 4 + 1.25)  # `noise` has variance 1.25
    results = []
    for seed in range(repeats):
        edges = noise(40, 10, seed)
        edges[:20] += shift
        results.append(run(edges, two_groups(20, 20), permutations=1, localize=False))
    sizes = np.array([result.effect_size for result in results])
    assert abs(sizes.mean() - truth) < 3.3 * sizes.std() / np.sqrt(repeats)
    missed = [not low <= truth <= high for low, high in (r.effect_interval for r in results)]
    assert np.mean(missed) <= binomial_band(repeats)[1]
