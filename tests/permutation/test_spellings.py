"""One model gives one answer, however it is written."""

import json
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import netspectest as nst
from tests.permutation.helpers import in_edge_order, noise, population, run

RNG = np.random.default_rng(0)
GROUP = np.tile(["a", "b", "b"], 16)
META = {"group": GROUP, "age": RNG.normal(size=48) + (GROUP == "b"), "sex": list("ffmm") * 12}
B, MALE = 1.0 * (GROUP == "b"), np.tile([0.0, 0, 1, 1], 12)
QUICK = {"permutations": 199, "rng": 0, "n_jobs": 1, "progress": False}


def networks(kind):
    edges = noise(48) + 0.5 * META["age"][:, None] + 0.25 * B[:, None]
    if kind == "incomplete":
        edges[np.random.default_rng(1).random(edges.shape) < 0.1] = np.nan
    return edges > 0.6 if kind == "binary" else edges


def assert_same(first, second):
    assert first.pvalue == second.pvalue
    assert 1 / 200 < first.pvalue < 1, "a p-value at its limit would prove nothing"
    assert first.warnings == second.warnings
    tests = ["pvalue", "fdr", "pvalue_tfnbs"]
    assert_allclose(in_edge_order(first)[tests], in_edge_order(second)[tests], atol=1e-6)
    assert_allclose(*(in_edge_order(own)["difference"].abs() for own in (first, second)), atol=1e-5)


@pytest.mark.parametrize("kind", ["weighted", "binary", "incomplete"])
@pytest.mark.parametrize(
    "spelling",
    [
        {"design": "group + age", "contrast": "group"},
        {"design": "age + group", "contrast": "group"},
        {"design": "0 + group + age", "contrast": "group"},
        {"design": "group", "contrast": "group", "covariates": "age"},
        {"design": np.c_[np.ones(48), B, META["age"]], "contrast": [0, 1, 0]},
        {"design": np.c_[1 - B, B, META["age"]], "contrast": [1, -1, 0]},
    ],
)
def test_two_groups_with_a_covariate(kind, spelling):
    test = partial(run, networks(kind), META, splines=False)
    assert_same(test(covariates="age"), test(**spelling))


@pytest.mark.parametrize("kind", ["weighted", "binary", "incomplete"])
@pytest.mark.parametrize(
    ("named", "spelling"),
    [
        ({"interaction": "sex"}, {"design": "group * sex", "contrast": "group:sex"}),
        (
            {"interaction": "sex"},
            {"design": np.c_[np.ones(48), B, MALE, B * MALE], "contrast": [0, 0, 0, 1]},
        ),
        ({"by": "sex"}, {"design": "0 + sex", "contrast": "sex"}),
    ],
)
def test_other_models(kind, named, spelling):
    test = partial(run, networks(kind), META)
    assert_same(test(**named), test(**spelling))


@pytest.fixture
def study():
    """Patients are higher by 2. The ids are numbers, as in ABIDE."""
    patient = np.arange(20) % 2
    pop = population(0.1 * noise(20) + 2 * patient[:, None], subject=50001 + np.arange(20))
    design = pd.DataFrame({"intercept": 1, "patient": patient}, pop.meta["subject"])
    return pop, design.sort_values("patient", kind="stable")


def difference(pop, **options):
    return nst.compare(pop, **options, **QUICK).edges["difference"].mean()


def test_rows_are_matched_by_their_numeric_ids_wherever_those_stand(study, tmp_path):
    pop, design = study
    design.rename_axis(None).to_csv(path := tmp_path / "design.csv")
    for given in (design, design.reset_index(), design.rename_axis(None), path):
        assert difference(pop[::-1], design=given, contrast="patient") == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_named_weights_go_by_their_names(study, kind):
    pop, design = study
    design = design.assign(intercept=1 - design["patient"]).rename(columns={"intercept": "control"})
    weights = kind({"patient": 1, "control": -1})
    assert difference(pop, design=design, contrast=weights) == pytest.approx(2, abs=0.1)


def test_a_saved_summary_repeats_its_design(study):
    pop, design = study
    pop = population(noise(20), subject=pop.meta["subject"])
    first = nst.compare(pop, design=design, contrast="patient", **QUICK)
    summary = json.loads(first.to_json())
    assert_same(first, nst.compare(pop, **summary["options"], rng=summary["seed"], progress=False))


def test_a_contrast_of_the_overall_mean_is_warned_of():
    groups = np.eye(3)[np.arange(24) % 3]
    with pytest.warns(nst.NetspectestWarning, match="mean"):
        run(1 + noise(24), {}, design=groups, contrast=np.eye(3))
    anova = run(1 + noise(24), {}, design=groups, contrast=[[1, -1, 0], [0, 1, -1]])
    assert anova.pvalue == run(1 + noise(24), {"group": np.arange(24) % 3}).pvalue


def test_a_demeaned_design_gets_an_intercept():
    edges = 5 + noise(48) + 0.2 * B[:, None]
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = run(edges, {}, design=(B - B.mean())[:, None], contrast=[1])
    assert found.pvalue == run(edges, META).pvalue
    assert "intercept" in str(caught[0].message)


def test_contrast_files(tmp_path):
    test = partial(run, noise(48), {}, design=np.c_[1 - B, B, META["age"]])
    (path := tmp_path / "contrast.txt").write_text("[1 -1 0]\n")
    assert_same(test(contrast=path), test(contrast=[1, -1, 0]))
    (path := tmp_path / "contrast.mat").write_text(
        "/NumWaves 3\n/NumContrasts 2\n/Matrix\n1 -1 0\n0 0 1\n"
    )
    with pytest.raises(nst.InputError, match="2 contrasts"):
        test(contrast=path)


def test_a_quoted_name_in_a_formula():
    meta = META | {"mean fd": META["age"]}
    quoted = run(noise(48), meta, design="group + Q('mean fd')", contrast="group")
    assert_same(quoted, run(noise(48), meta, covariates="mean fd", splines=False))


def test_a_power_in_a_formula_is_not_dropped():
    with pytest.raises(nst.InputError, match=r"I\(age ?\*\* ?2\)"):
        run(noise(48), META, design="group + age + age^2", contrast="group")
