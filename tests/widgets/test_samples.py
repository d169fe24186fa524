"""The dashboard on tables with one sample per subject."""

import numpy as np
import pandas as pd
import pytest

import netspectest as nst
from netspectest.widgets._task import wait_for
from tests.widgets.looking import PATIENCE, change, press, text
from tests.widgets.test_remedies import assert_repeats, said

pytestmark = pytest.mark.filterwarnings("ignore::netspectest.NetspectestWarning")
IDS = pd.Index([f"s{k}" for k in range(40)], name="sample")


@pytest.fixture
def opened(make, tmp_path, monkeypatch):
    """Return a function that opens files in the working folder, and turns to the comparison."""
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"group": ["a", "b"] * 20, "site": [1, 1, 2, 2, 3] * 8}, IDS).to_csv("meta.csv")

    def open_files(by="group", **controls):
        dashboard = make(nst.explore, n_jobs=1)
        change(dashboard, reader="compare_correlations", **controls)
        wait_for([dashboard.read()._loader.task], PATIENCE)
        change(dashboard.comparison, permutations=19, by=by)
        dashboard.tabs.selected_index = 1
        return dashboard

    return open_files


@pytest.fixture
def thickness():
    names = ["lh_a", "lh_b", "lh_c", "rh_a", "rh_b", "insula, left"]
    return pd.DataFrame(np.random.default_rng(0).normal(size=(40, 6)), IDS, names)


def test_variables_are_chosen_by_name_or_pattern(opened, thickness):
    thickness.to_csv("table.csv")
    dashboard = opened(path="table.csv", meta="meta.csv", counts=False)
    change(dashboard.comparison, variables="lh_*, insula, left,rh_b")
    chosen = assert_repeats(dashboard).population.nodes.index
    assert list(chosen) == ["lh_a", "lh_b", "lh_c", "rh_b", "insula, left"]
    change(dashboard.comparison, variables="cortex*")
    assert "“Variables” asks for 'cortex*'" in said(dashboard.comparison)


def test_a_button_leaves_out_the_samples_with_blanks(opened, thickness):
    thickness.loc["s3", "rh_a"] = np.nan
    thickness.to_csv("table.csv")
    dashboard = opened(path="table.csv", meta="meta.csv", counts=False)
    assert "the button “Leave out samples with blanks”" in said(dashboard.comparison)
    press(dashboard, "Leave out samples with blanks")
    result = assert_repeats(dashboard)
    assert result.groups == {"a": 20, "b": 19}
    assert result.population.left_out.to_numpy().tolist() == [["s3", "no value for 'rh_a'"]]


def test_a_doubtful_column_is_named_and_can_become_a_covariate(opened, thickness):
    thickness.assign(score=np.arange(40) * 7 % 23).to_csv("table.csv")
    dashboard = opened(path="table.csv", meta="meta.csv", counts=False)
    assert "for holding whole numbers: 'score'" in text(dashboard)
    assert assert_repeats(dashboard).population.n_nodes == 7
    change(dashboard.comparison, covariates=["score"])
    result = assert_repeats(dashboard)
    assert (result.population.n_nodes, "score" in result.hypothesis) == (6, True)


def test_two_kingdoms_become_two_systems(opened):
    rng = np.random.default_rng(0)
    for name, depth in {"bacteria": 500, "fungi": 40}.items():
        pd.DataFrame(rng.poisson(depth, (40, 5)), IDS).add_prefix(name[0]).to_csv(f"{name}.csv")
    dashboard = opened(path="bacteria.csv", more_counts="fungi.csv", meta="meta.csv")
    systems = assert_repeats(dashboard).population.nodes["system"]
    assert systems.value_counts().to_dict() == {"bacteria": 5, "fungi": 5}
    assert "['bacteria.csv', 'fungi.csv']" in text(dashboard)
