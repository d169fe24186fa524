import json

import pandas as pd
import pytest

import netspectest as nst
from netspectest.experiments.study import read_study, simulation_study
from netspectest.simulation import SCENARIOS, level_and_power

# At alpha = 0.5 every decision is a coin toss, so any change of stream shows.
SMALL = {"n_nodes": 20, "n_networks": 4, "repeats": 25, "alpha": 0.5, "rng": 7, "n_jobs": 1}


@pytest.fixture(scope="module")
def whole():
    return simulation_study(**SMALL)


def test_every_scenario_gets_every_test_that_applies(whole):
    tests = whole.table.groupby("scenario", sort=False)["test"].unique().map(tuple).to_dict()
    assert tests == {name: found.tests for name, found in SCENARIOS.items() if not found.directed}
    assert (whole.table["repeats"] == 25).all()
    assert (whole.cost["seconds"] >= 0).all()


def test_a_cell_does_not_depend_on_the_rest_of_the_grid(whole):
    options = SMALL | {"scenarios": "three-groups", "tests": "sbm", "n_networks": [2, 4]}
    part = simulation_study(**options).table.query("n_networks == 4")
    expected = whole.table.query("scenario == 'three-groups' and test == 'sbm'")
    pd.testing.assert_frame_equal(part.reset_index(drop=True), expected.reset_index(drop=True))


def test_a_cell_equals_level_and_power(whole):
    options = {name: value for name, value in SMALL.items() if name != "n_jobs"}
    alone = level_and_power("graphon-sparse", **options).table
    expected = whole.table.query("scenario == 'graphon-sparse'")[alone.columns]
    pd.testing.assert_frame_equal(alone, expected.reset_index(drop=True))


def test_a_file_grows_and_runs_only_what_it_lacks(whole, tmp_path):
    path, seen = tmp_path / "new folder" / "résultats?.db", []
    simulation_study(path, **SMALL | {"scenarios": ["sbm", "beta"], "repeats": 10})
    resumed = simulation_study(path, **SMALL | {"rng": None}, progress=lambda *x: seen.append(x))
    assert (seen[1], seen[-1]) == ((20, 250), (250, 250))
    assert resumed.seed == 7
    pd.testing.assert_frame_equal(resumed.table, whole.table)
    pd.testing.assert_frame_equal(read_study(path).table, whole.table)

    fewer = SMALL | {"scenarios": "sbm", "repeats": 5}
    before = path.read_bytes()
    assert simulation_study(path, **fewer).table.equals(simulation_study(**fewer).table)
    assert path.read_bytes() == before


def test_cancelling_keeps_what_was_done(tmp_path):
    def stop(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulation_study(tmp_path / "s.db", **SMALL, scenarios="sbm", progress=stop)
    assert read_study(tmp_path / "s.db").cost["repeats"].tolist() == [20]


def test_the_verdict_names_a_test_that_fails():
    options = {"n_nodes": 100, "n_networks": 10, "tests": "frobenius", "repeats": 20, "rng": 0}
    bad = simulation_study(scenarios=["sbm", "correlated-independent"], n_jobs=1, **options)
    assert bad.verdict == (
        "Simulated data: 1 of 2 null rejection rates is clearly above 0.05; the highest is 1.00, "
        "for frobenius in scenario correlated-independent."
    )
    assert "no test rejected" in simulation_study(scenarios="sbm", n_jobs=1, **options).verdict


def test_display_and_export(whole, tmp_path):
    assert "three-groups" in repr(whole)
    assert "three-groups" in whole._repr_html_()
    summary = json.loads(whole.to_json())
    again = simulation_study(**summary["options"] | {"scenarios": "beta"}, rng=7, n_jobs=1)
    assert again.table["rate"].tolist() == whole.table.query("scenario == 'beta'")["rate"].tolist()
    rates, _ = whole.to_csv(tmp_path)
    pd.testing.assert_frame_equal(pd.read_csv(rates), whole.table.assign(simulated=True))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenarios": ["sbm", "er"]}, "scenarios must be one of"),
        ({"scenarios": "beta", "tests": "mnbs"}, "'beta' takes the tests 'avg', 'sbm' only"),
        ({"tests": "compare"}, "tests must be one of"),
        ({"n_nodes": []}, "n_nodes is empty"),
        ({"n_nodes": [100, 2.5]}, "n_nodes must be a whole number"),
        ({"n_nodes": 10**6}, "GB of memory"),
        ({"n_networks": 1}, "at least 2"),
        ({"repeats": 0}, "repeats"),
        ({"alpha": 5}, "alpha"),
    ],
)
def test_bad_options_are_refused_before_a_file_is_made(options, message, tmp_path):
    with pytest.raises(nst.InputError, match=message):
        simulation_study(tmp_path / "s.db", **SMALL | options)
    assert not list(tmp_path.iterdir())
