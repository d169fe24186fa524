import json
import tracemalloc
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import netspectest as nst
from netspectest.outcomes.correlations.differences import GroupCorrelations
from netspectest.outcomes.correlations.scores import normal_scores
from tests.bands import assert_level, binomial_band
from tests.io.test_count_files import FILES

pytestmark = pytest.mark.filterwarnings("ignore::netspectest.NetspectestWarning")
QUICK = {"permutations": 99, "rng": 0, "n_jobs": 1, "progress": False}


def run(values, group, **options):
    meta = group if isinstance(group, dict) else {"group": group}
    return nst.compare_correlations(values, meta, **QUICK | options)


def normal(seed, rows=120, columns=8):
    """Simulated variables that share one factor."""
    rng = np.random.default_rng(seed)
    return rng.normal(size=(rows, columns)) + 0.7 * rng.normal(size=(rows, 1)), rng


def reads(seed, rows=120, depth=2):
    logs, rng = normal(seed, rows, 12)
    return rng.poisson(np.exp(logs + np.linspace(-1, 2, 12) + depth)), rng


def by_edge(result):
    return result.edges.sort_values(["node1", "node2"])


def test_normal_scores_are_the_normal_laws_means_over_each_share_of_ranks():
    scores = normal_scores(np.array([[0.0], [0], [0], [5], [2]]))[:, 0]
    limits = stats.norm.ppf([[0, 0.6], [0.8, 1], [0.6, 0.8]])
    assert_allclose(scores[2:], [stats.truncnorm.mean(*ends) for ends in limits])


@settings(max_examples=10)
@given(st.integers(2, 4), st.integers(0, 99))
def test_each_labellings_correlations_are_the_plain_weighted_ones(groups, seed):
    values, rng = normal(seed, 40, 5)
    codes, weights = np.arange(40) % (groups + 1) % groups, rng.uniform(0.2, 1, 40)
    other = rng.permutation(codes)
    covariances = [
        np.cov(values[other == k].T, aweights=weights[other == k]) for k in range(groups)
    ]
    plain = np.array(
        [(c / np.sqrt(np.outer(*[c.diagonal()] * 2)))[np.triu_indices(5, 1)] for c in covariances]
    )
    low, high = np.triu_indices(5, 1)
    centred = values - np.average(values, axis=0, weights=weights)
    whole = np.cov(values.T, aweights=weights)
    pooled = whole[low, high] / np.sqrt(whole[low, low] * whole[high, high])
    noise = ((centred[:, low] * centred[:, high] - pooled) ** 2).sum(axis=1)
    sizes = np.bincount(other, weights) ** 2 / np.bincount(other, weights * noise / noise.mean())
    between = sizes @ (plain - np.average(plain, axis=0, weights=sizes)) ** 2
    found = GroupCorrelations(values, weights, codes).differences(other[None])[0]
    assert_allclose((found**2).sum(axis=0), between, atol=1e-4)
    assert_allclose(
        GroupCorrelations(values, weights, other).networks(other[None])[0], plain, atol=1e-5
    )


def test_a_changed_correlation_is_found_with_its_sign_and_size():
    values = np.random.default_rng(0).normal(size=(600, 6))
    values[:200, 1] = 0.6 * values[:200, 4] + 0.8 * values[:200, 1]
    group = np.repeat(["b", "a"], [200, 400])
    result = run(values, group, permutations=999)
    top, first, second = result.edges.iloc[0], values[200:], values[:200]
    assert (top["node1"], top["node2"]) == (1, 4)
    assert (result.edges["pvalue"] <= 0.05).sum() == 1
    plain = [np.corrcoef(own.T)[1, 4] for own in (first, second)]
    assert_allclose([top["mean_a"], top["mean_b"]], plain, atol=0.02)
    assert top["standardized"] == pytest.approx(
        np.arctanh(top["mean_a"]) - np.arctanh(top["mean_b"])
    )
    # Fisher's interval, whose standard error 400 permutations give to within 3.3 / sqrt(800).
    margin = 1.96 * np.sqrt(1 / 197 + 1 / 397)
    assert top["standardized_high"] - top["standardized"] == pytest.approx(margin, rel=0.12)
    assert top["statistic"] < 0 > top["difference"]
    assert "lower in group a than in group b" in result.findings
    assert result.groups == {"a": 400, "b": 200}
    turned = run(values, group, permutations=999, reference="a")
    for column in ("difference", "statistic", "standardized"):
        assert_allclose(by_edge(turned)[column], -by_edge(result)[column], atol=1e-5)
    assert turned.pvalue == result.pvalue


def test_one_seed_gives_one_result_however_it_is_run():
    values, _ = reads(0)
    group = np.arange(120) % 3
    whole = run(values, group, counts=True, permutations=600)
    assert_array_equal(run(values, group, counts=True, permutations=600, n_jobs=2).null, whole.null)
    brief = run(values, group, counts=True, permutations=600, localize=False)
    assert_allclose(brief.null, whole.null, rtol=1e-4)
    assert 0.01 < brief.pvalue == whole.pvalue


def test_units_and_rising_transformations_do_not_matter():
    values, _ = normal(0)
    group = np.arange(120) < 50
    assert_array_equal(run(np.exp(3 * values) * range(1, 9), group).null, run(values, group).null)


def test_a_small_design_is_listed_whole():
    result = run(normal(0, 8)[0], list("aaaabbbb"))
    assert (result.exact, len(result.null)) == (True, 70)
    assert result.pvalue * 35 == pytest.approx(round(result.pvalue * 35))  # mirror images tie


def test_several_groups_are_tested_in_pairs_on_their_own_samples():
    values, _ = normal(0, 300)
    values[200:, :4] = np.random.default_rng(1).normal(size=(100, 4))
    group = np.repeat(list("abc"), 100)
    result = run(values, group, permutations=199)
    for row, pair in zip(result.pairs.itertuples(), combinations("abc", 2), strict=True):
        own = np.isin(group, pair)
        assert row.unadjusted == run(values[own], group[own], permutations=199).pvalue
    assert (result.pairs["pvalue"] <= 0.05).tolist() == [False, True, True]
    means = result.edges[["mean_a", "mean_b", "mean_c"]]
    assert_allclose(result.edges["difference"], means.max(axis=1) - means.min(axis=1), atol=1e-6)


def test_systems_are_the_means_of_their_edges():
    values, _ = normal(0)
    values[:60, :3] += 2 * np.random.default_rng(1).normal(size=(60, 1))
    result = run(values, np.arange(120) >= 60, nodes=pd.DataFrame({"system": list("xxxyyyyy")}))
    edges, systems = result.edges, result.systems.sort_values(["system1", "system2"])
    means = edges.groupby([edges["node1"] >= 3, edges["node2"] >= 3])["difference"].mean()
    assert_allclose(systems["difference"], means, atol=1e-5)
    assert (systems["pvalue"] <= 0.05).iloc[0]


def test_adjusting_gives_the_difference_within_strata():
    """The sites' correlations are 0 and 0.5 and the groups' are alike, but most of b is at one."""
    rng = np.random.default_rng(0)
    site = np.arange(3000) % 2
    group = rng.random(3000) < 0.15 + 0.7 * site
    for effect in (0, 0.3):
        r, (x, e) = 0.5 * site + effect * group, rng.normal(size=(2, 3000))
        values, meta = np.c_[x, r * x + np.sqrt(1 - r**2) * e], {"group": group, "site": site}
        assert run(values, meta).edges["difference"][0] < -effect - 0.25
        # The standard error is under sqrt(4 / (3000 * 0.51)) = 0.051.
        for option in ("strata", "covariates"):
            found = run(values, meta, **{option: "site"}).edges["difference"][0]
            assert found == pytest.approx(-effect, abs=3.3 * 0.051)


def shifted(seed):
    values, rng = normal(seed)
    values[:30] = np.exp(values[:30] * rng.uniform(0.3, 3, 8)) + 3 * rng.normal(size=8)
    return values, np.arange(120) < 30, {}


def heavy(seed):
    values, rng = normal(seed, columns=20)
    values[:25] *= rng.lognormal(0, 0.5, (25, 1))
    return values, np.arange(120) < 25, {}


def shallow(seed):
    values, rng = reads(seed)
    values[:60] = rng.binomial(values[:60], 0.05)
    return values, np.arange(120) < 60, {"counts": True}


def confounded(seed):
    values, rng = normal(seed, 200)
    age = rng.normal(size=200)
    values += np.exp(age / 2)[:, None] * rng.normal(size=(200, 1)) + age[:, None]
    return values, {"group": age + rng.normal(size=200) > 0, "age": age}, {"covariates": "age"}


def repeated(seed):
    person = np.repeat(range(30), [4] * 10 + [10] * 20)
    values = normal(seed, 240)[0] + 2 * normal(seed + 1000, 30)[0][person]
    return values, {"group": person < 10, "person": person}, {"subject": "person"}


@pytest.mark.parametrize("draw", [shifted, heavy, shallow, confounded, repeated])
@pytest.mark.level
def test_level(draw):
    trials = map(draw, range(80))
    assert_level(
        [run(x, g, **own, rng=k, localize=False).pvalue for k, (x, g, own) in enumerate(trials)]
    )


@pytest.mark.parametrize("draw", [confounded, repeated])
def test_those_designs_do_need_their_options(draw):
    rejected = [run(*draw(seed)[:2], localize=False).pvalue <= 0.05 for seed in range(15)]
    assert np.mean(rejected) > binomial_band(15)[1]


def test_level_on_a_real_table_with_unequal_groups_and_depths(data_dir):
    counts = pd.read_csv(
        data_dir / "counts/schubert.shared", sep="\t", usecols=range(3, 33)
    ).to_numpy()
    pvalues = []
    for seed in range(80):
        rng = np.random.default_rng(seed)
        values = rng.permutation(counts)[:120]
        values[:30] = rng.binomial(values[:30], 0.2)
        pvalues.append(
            run(values, np.arange(120) < 30, counts=True, rng=seed, localize=False).pvalue
        )
    assert_level(pvalues)


def test_what_was_done_to_the_samples_is_said():
    values, group, options = shallow(0)
    values = pd.DataFrame(values, columns=list("abcdefghijkl"))
    values.loc[:59, "k"], values.loc[2:59, "l"], values.loc[70] = 0, 0, 0
    values.loc[:1, "l"] = 9
    meta = {"group": np.where(group, "thin", "full"), "age": [np.nan, *range(119)]}
    with pytest.warns(nst.NetspectestWarning):
        result = run(values, meta, covariates="age", **options)
    said = " ".join(result.warnings)
    for text in ("with no reads", "1 sample with no value for 'age'", "depth differs by group"):
        assert text in said
    assert "Group 'thin' hardly has" in said
    assert "'k' does not vary within one of the groups" in said
    lost = result.edges[(result.edges[["node1", "node2"]] == "k").any(axis=1)]
    assert lost["pvalue"].tolist() == [1] * 11
    assert lost[["difference", "mean_thin"]].isna().all(axis=None)
    assert "look like counts" in run(reads(0)[0], group).warnings[0]
    assert "120 of the 240 samples" in run(*repeated(0)[:2], subject="person").warnings[0]


def test_every_form_of_input_gives_one_result(tmp_path):
    folder = FILES / "cross_sectional"
    table = pd.read_csv(folder / "table.tsv", sep="\t", index_col=0).T
    meta = pd.read_csv(folder / "meta.csv", index_col=0)
    meta.join(table).to_csv(tmp_path / "wide.csv")
    forms = [
        (folder / "table.tsv", folder / "meta.csv"),
        (table.T, meta[::-1]),
        (table.join(meta),),
        (tmp_path / "wide.csv",),
        ({label: rows for label, rows in table.groupby(meta["group"])},),  # noqa: C416
        (FILES / "phyloseq_rds/ps.rds",),
    ]
    first, *others = (nst.compare_correlations(*form, counts=True, **QUICK) for form in forms)
    for other in others:
        assert_array_equal(other.null, first.null)


def test_freesurfers_measures_of_the_whole_head_are_covariates_and_not_regions(tmp_path):
    ids = pd.Index([f"s{k}" for k in range(120)], name="lh.aparc.thickness")
    names = [*(f"lh_{name}_thickness" for name in "abcdef"), "lh_MeanThickness_thickness", "eTIV"]
    pd.DataFrame(normal(0)[0], ids, names).to_csv(tmp_path / "lh.tsv", sep="\t")
    result = run(tmp_path / "lh.tsv", {"id": ids, "group": np.arange(120) % 2}, covariates="eTIV")
    assert list(result.population.nodes.index) == names[:6]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda x, g: (x, g), {"by": "arm"}, "no column 'arm'. It has 'group'"),
        (lambda x, g: (x, g), {"by": None}, "must name the one column"),
        (lambda x, g: (x, g), {"max_taxa": 5}, "needs counts=True"),
        (lambda x, g: (x, g), {"counts": True}, "never negative"),
        (lambda x, g: (x, np.arange(120) < 3), {}, "fewer than 4 samples"),
        (lambda x, g: (x, g * 0), {}, "is 0 throughout"),
        (lambda x, g: (x[:, :1], g), {}, "two variables"),
        (lambda x, g: (np.where(x > 3, np.nan, x), g), {}, "blanks='leave_out'"),
        (lambda x, g: (x, {"group": g, "site": g}), {"strata": "site"}, "confounded"),
        (lambda x, g: (nst.Population(np.ones((4, 3, 3))), g), {}, "networks already"),
    ],
)
def test_bad_input(change, options, message):
    with pytest.raises(nst.InputError, match=message):
        run(*change(normal(0)[0], np.arange(120) % 2), **options)


def test_variables_that_never_vary_give_a_p_of_one():
    assert run(np.ones((20, 4)), np.arange(20) % 2).pvalue == 1


def test_memory_is_far_below_samples_by_edges():
    values = normal(0, 2000, 150)[0]
    run(values[:40, :5], np.arange(40) % 2)  # compiles
    tracemalloc.start()
    run(values, np.arange(2000) % 2, permutations=19, localize=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * 2000 * (150 * 149 // 2) / 2


def test_the_report_and_summary_speak_of_correlations(tmp_path):
    values, group, options = shallow(0)
    result = run(values, group, **options)
    page = nst.save_report(result, tmp_path / "report.html").read_text()
    for text in ("differ in their correlations?", "(60 samples)", "samples were rarefied"):
        assert text in page
    assert "residual standard deviations" not in page
    summary = json.loads(result.to_json())
    assert summary["function"] == "compare_correlations"
    again = nst.compare_correlations(
        values, {"group": group}, **summary["options"], rng=summary["seed"]
    )
    assert again.pvalue == summary["pvalue"]


def test_an_error_names_the_sample_by_its_id():
    values = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 4))).rename("s{}".format)
    meta = pd.DataFrame({"group": list("ab") * 6, "age": [*range(11), np.inf]}, values.index)
    with pytest.raises(nst.InputError, match=r"infinite for sample 11 \(s11\)"):
        nst.compare_correlations(values, meta, covariates="age")
