"""The rejection rate under true nulls, on real networks.

For speed, COBRE is cut to every fourth region, and each design has fewer repeats than in
benchmarks/compare_level.py.
"""

import numpy as np
import pytest
from scipy import stats

import netspectest as nst
from benchmarks import cohorts
from data_loaders import load_cobre, load_microbiome
from netspectest._core.edges import to_edges
from tests.bands import FALSE_ALARM, assert_level, binomial_band
from tests.permutation import nulls
from tests.permutation.helpers import noise, run, two_groups

REPEATS = 500
PERMUTATIONS = 39  # so that p <= 0.05 has a chance of exactly 2 in 40

pytestmark = pytest.mark.level


@pytest.fixture(scope="module")
def pools(data_dir):
    cobre, microbiome = load_cobre("aal"), load_microbiome()
    controls = cobre[cobre.meta["group"] == "control"].to_numpy()[:, ::4, ::4]
    term = microbiome[microbiome.meta["group"] == "term"].to_numpy()
    return {"controls": to_edges(controls), "term": to_edges(term)}


def pvalues(design, pool, repeats=REPEATS):
    return np.array([nulls.verdict(design, pool, k, PERMUTATIONS) for k in range(repeats)])


@pytest.mark.parametrize("design", [nulls.age_confound_thresholded, nulls.group_by_time])
def test_the_quick_pvalue_is_that_of_compare(design):
    pool = noise(80, 10)
    results = [nulls.trial(design, pool, k, permutations=PERMUTATIONS) for k in range(5)]
    assert pvalues(design, pool, 5).tolist() == [result.pvalue for result in results]


@pytest.mark.parametrize("thresholded", [False, True])
@pytest.mark.parametrize("name", ["controls", "term"])
def test_random_halves(pools, name, thresholded):
    sizes = np.abs(pools[name])
    pool = sizes > np.quantile(sizes, 0.9) if thresholded else pools[name]
    assert_level(pvalues(nulls.halves, pool))


@pytest.mark.parametrize("designs", [nulls.DESIGNS, nulls.MODELS], ids=["designs", "models"])
def test_each_design_and_their_pooled_rate(pools, designs):
    """One design's band is wide, so a small excess that they share shows only when pooled."""
    found = {design.__name__: pvalues(design, pools["controls"], 250) for design in designs}
    # The band is widened for the number of designs, so that they too fail once in 1,000 runs.
    high = stats.binom.isf(FALSE_ALARM / len(designs), 250, 0.05) / 250
    rates = {name: np.mean(own <= 0.05) for name, own in found.items()}
    assert not {name: rate for name, rate in rates.items() if rate > high}
    assert_level(np.concatenate(list(found.values())))


def test_real_head_motion_is_adjusted_for(data_dir):
    abide, design = cohorts.abide(8), nulls.confounded("motion", 400, strata="site")

    def rates(repeats, **options):
        options |= {"permutations": PERMUTATIONS, "localize": True}
        results = [nulls.trial(design, abide, k, **options) for k in range(repeats)]
        tables = [[r.pvalue, r.edges["pvalue"].min(), r.nodes["pvalue"].min()] for r in results]
        return np.mean(np.array(tables) <= 0.05, axis=0)

    assert rates(100).max() <= binomial_band(100)[1]
    assert rates(60, splines=False).max() > binomial_band(60)[1]


def test_a_real_group_by_time_study_equals_the_test_of_its_changes(data_dir):
    study = cohorts.training()
    options = {"subject": "subject", "reference": ("c", "ses-pre"), "permutations": 99}
    result = nst.compare(study, interaction="session", **options)
    assert any("Left out 1 subject" in message for message in result.warnings)
    top = result.edges.iloc[0]
    ends = study.nodes.index.get_indexer([top["node1"], top["node2"]])
    table = study.meta.assign(weight=study.to_numpy()[:, ends[0], ends[1]])
    visits = table.pivot_table("weight", ["group", "subject"], "session").dropna()
    changes = visits["ses-post"] - visits["ses-pre"]
    assert top["statistic"] == pytest.approx(stats.ttest_ind(changes["p"], changes["c"])[0], 1e-4)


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
    trials = (nulls.trial(design, pools["controls"], k, False, permutations=39) for k in range(40))
    assert np.mean([result.pvalue <= 0.05 for result in trials]) > binomial_band(40)[1]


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
