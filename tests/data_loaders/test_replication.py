from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import netspectest as nst
from benchmarks.replication import judge
from benchmarks.replication.measure import THRESHOLDS, Effort, measure
from benchmarks.replication.page import write_page
from benchmarks.replication.studies import STUDIES
from data_loaders import load_microbiome, load_starplus
from tests.data_loaders.generated import small_layout, write_starplus


@pytest.mark.parametrize(
    ("ours", "status"),
    [
        ([0.41], "reproduced"),
        ([0.2, 0.9], "reproduced"),
        ([0.3, 0.4], "differs"),
        ([0.6], "differs"),
    ],
)
def test_a_rate_is_reproduced_within_the_margin_of_our_range(ours, status):
    assert judge.rate_status(0.46, pd.Series(ours)) == status


def sweep_of(null, between, empty):
    rows = [
        (case, cut, test, "paper", curve(cut, test))
        for case, curve in (("null", null), ("between", between))
        for cut in THRESHOLDS
        for test in judge.ESTIMATORS
    ]
    return SimpleNamespace(
        table=pd.DataFrame(rows, columns=["case", "threshold", "test", "statistic", "rate"]),
        thresholds=pd.DataFrame({"threshold": THRESHOLDS, "empty": map(empty, THRESHOLDS)}),
    )


@pytest.mark.parametrize("check", [claim[-1] for claim in judge.CLAIMS])
def test_each_claim_holds_on_the_papers_curves_and_not_on_others(check):
    def power(cut, test):
        return 1 if cut >= (0.1 if test == "avg" else 0.55) else 0.81 * (cut >= 0.2)

    described = sweep_of(lambda cut, test: cut / 4, power, lambda cut: int(cut > 0.6))
    contrary = sweep_of(lambda cut, test: 1 - cut, lambda cut, test: 0.5, lambda cut: 1)
    assert check(described)[0] == "reproduced"
    assert check(contrary)[0] == "differs"


def test_the_page_shows_what_was_run_and_flags_generated_files(cache, tmp_path):
    write_starplus(tmp_path / "data/starplus", *small_layout())
    effort = Effort(repeats=10, fewer_repeats=5, permutations=19, n_jobs=1)
    results = {s.name: {v.name: measure(s, v, effort) for v in s.versions} for s in STUDIES}
    write_page(results, effort, tmp_path)
    page = (tmp_path / "replication.md").read_text(encoding="utf-8")
    rate = nst.spectral_test(load_starplus(), estimator="avg", rng=0).rejection_rate
    assert f"| StarPlus | between the groups | AVG | 1 | {rate:.2f} |" in page
    assert "| COBRE |" not in page
    assert page.lower().count("not run") == 1
    assert "COBRE (Power, ranks); COBRE (AAL" in page
    assert "The files of StarPlus were not the published ones" in page
    assert (tmp_path / "images/replication-starplus.png").is_file()


def test_the_papers_microbiome_rejection_does_not_survive_permutation(data_dir):
    pop = load_microbiome("sparcc", sites="all", draws=20)
    rates = [
        nst.spectral_test(pop, estimator=estimator, blocks=blocks, rng=0).rejection_rate
        for estimator, blocks in (("avg", None), ("sbm", 2))
    ]
    assert np.min(rates) >= 1 - judge.MARGIN
    result = nst.compare(pop, permutations=199, localize=False, rng=0, n_jobs=1)
    assert result.components.loc["triangles", "pvalue"] > 0.05
