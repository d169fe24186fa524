"""Degenerate networks, through every test: a right answer or a clear error, never NaN or p = 0."""

import json
import re

import numpy as np
import pytest

import netspectest as nst
from netspectest.cli import main
from tests.experiments.populations import QUIET, as_sparse, labelled, noise

NOISE = noise(16, 6)


def levels(first, second):
    return np.repeat([first, second], 8)[:, None, None] * np.ones((1, 6, 6))


def compare(**options):
    return lambda pop: nst.compare(pop, permutations=99, **options, **QUIET)


def spectral(estimator):
    return lambda pop: nst.spectral_test(pop, estimator=estimator, draws=10, rng=0)


WEIGHTED = {
    "avg": spectral("avg"),
    "sbm": spectral("sbm"),
    "compare": compare(),
    "adjusted": compare(covariates="age", strata="site"),
    "paired": compare(subject="person"),
    "continuous": compare(by="dose", continuous=True),
}
TESTS = {**WEIGHTED, "mnbs": spectral("mnbs"), "frobenius": nst.frobenius_test}


def population(networks):
    k, half = np.arange(len(networks)), len(networks) // 2
    return labelled(networks, age=np.cos(k), site=k % 2, person=k % half, dose=k // half)


def pvalue(name, networks):
    """Run a test on dense and on sparse storage, and check everything that it shows."""
    dense = population(networks)
    result, again = TESTS[name](dense), TESTS[name](as_sparse(dense))
    assert again.pvalue == pytest.approx(result.pvalue)
    assert 0 < json.loads(result.to_json())["pvalue"] <= 1
    assert not re.search(r"\b(nan|inf)\b", repr(result) + result._repr_html_())
    for table in result._tables().values():
        numbers = table.select_dtypes(float)
        assert np.isfinite(numbers).all(axis=None)
        assert (numbers.filter(regex="pvalue|fdr") > 0).all(axis=None)
    return result.pvalue


@pytest.mark.parametrize("name", TESTS)
def test_networks_that_are_all_alike_show_nothing(name):
    for networks in (levels(0, 0), levels(1, 1), np.repeat(NOISE[:1] > 0, 16, axis=0)):
        assert pvalue(name, networks) == 1


@pytest.mark.parametrize("name", TESTS)
def test_perfectly_separated_groups_differ(name):
    assert pvalue(name, levels(0, 1)) <= 0.05


@pytest.mark.parametrize("name", WEIGHTED)
def test_extreme_units_change_nothing(name):
    plain = pvalue(name, NOISE)
    for networks in (NOISE * 1e9, NOISE * 1e-9, NOISE + 1e9):
        assert pvalue(name, networks) == pytest.approx(plain, rel=1e-4)


@pytest.mark.parametrize("name", WEIGHTED)
@pytest.mark.parametrize("value", [1e200, -np.finfo(float).max])
def test_a_weight_that_would_overflow_is_refused_by_name(name, value):
    networks = NOISE.copy()
    networks[5, 0, 1] = networks[5, 1, 0] = value
    with pytest.raises(nst.InputError, match=r"network 5.*Rescale.*NaN"):
        TESTS[name](population(networks))


@pytest.mark.parametrize("name", TESTS)
@pytest.mark.parametrize("shape", [(4, 6), (16, 3)], ids=["two a group", "three nodes"])
def test_the_smallest_studies_never_give_a_trusted_rejection_by_chance(name, shape):
    networks = noise(*shape) > 0
    if (name, shape[0]) == ("adjusted", 4):
        with pytest.raises(nst.InputError, match="too few"):
            pvalue(name, networks)
        return
    found, result = pvalue(name, networks), TESTS[name](population(networks))
    if not isinstance(result, nst.CompareResult):
        assert not result.reliable
    elif shape[0] == 4:
        assert found >= 1 / 3
        assert any("cannot reject" in message for message in result.warnings)


@pytest.mark.parametrize("name", ["compare", "adjusted", "paired", "continuous"])
def test_constant_edges_are_never_found(name):
    networks = NOISE.copy()
    networks[:, 0] = networks[:, :, 0] = 3
    pvalue(name, networks)
    edges = TESTS[name](population(networks)).edges.query("node1 == 0")
    assert edges[["difference", "statistic", "pvalue"]].to_numpy().tolist() == [[0, 0, 1]] * 5


@pytest.mark.parametrize(
    "networks", [levels(0, 0), levels(0, 1), noise(4, 3) * 1e-9], ids=["empty", "apart", "tiny"]
)
def test_the_command_line_writes_its_report(networks, tmp_path):
    saved = population(networks)
    saved.save(tmp_path / "pop.nst")
    for command, test in (("compare", nst.compare), ("spectral", nst.spectral_test)):
        out = tmp_path / command
        assert main([command, str(tmp_path / "pop.nst"), "--rng", "0", "--out", str(out)]) == 0
        assert json.loads((out / "summary.json").read_text())["pvalue"] == test(saved, rng=0).pvalue
        assert not re.search(r">\s*(nan|inf)\s*<", (out / "report.html").read_text())
