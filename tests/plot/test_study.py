import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import netspectest as nst
from netspectest.experiments import read_study
from netspectest.plot._study import level_and_power, simulation_study

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def study():
    grid = {"scenarios": ["beta", "three-groups"], "n_nodes": [20, 30], "n_networks": [4, 6]}
    return nst.simulation_study(**grid, tests="avg", repeats=5, alpha=0.4, rng=0, n_jobs=1)


def texts(ax):
    return [text.get_text() for text in (*ax.texts, *ax.get_legend().get_texts())]


def test_each_panel_shows_its_own_rates_and_intervals(study):
    ax = simulation_study(study, ax=Figure((11, 8)).add_axes((0, 0, 1, 1)))
    ax.figure.draw_without_rendering()
    panels = {panel.get_title("left"): panel for panel in ax.child_axes}
    assert len(panels) == 4 + 6
    panel = panels["Three groups\nPower, all differ, 6 a group"]
    rows = study.table.query("case == 'all differ' and n_networks == 6 and statistic == 'paper'")
    assert (panel.lines[0].get_linestyle(), panel.lines[1].get_linestyle()) == ("--", "-")
    assert np.rint(panel.lines[0].get_xdata()).tolist() == [20, 30]
    assert list(panel.lines[0].get_ydata()) == rows["rate"].tolist()
    ends = np.array(panel.collections[0].get_segments())[..., 1]
    np.testing.assert_array_equal(ends, rows[["low", "high"]])
    assert {"Simulated data", "spectral (avg)", "significance level 0.4"} <= set(texts(ax))


def test_a_single_row_of_a_table_can_be_drawn(study):
    ax = simulation_study(study.table.head(1), "beta", alpha=0.4, ax=Figure().add_subplot())
    ax.figure.draw_without_rendering()
    assert [panel.get_title("left") for panel in ax.child_axes] == [
        "Beta weights, dense\nFalse positives, 4 a group"
    ]


def test_level_and_power_shows_every_rate():
    result = nst.simulation.level_and_power(n_nodes=20, effect=0.5, repeats=5, rng=0)
    ax = level_and_power(result, ax=Figure().add_subplot())
    drawn = np.array([line.get_ydata() for line in ax.lines[:-1]])
    assert drawn.T.ravel().tolist() == result.table["rate"].tolist()
    assert [label.get_text() for label in ax.get_xticklabels()] == ["False positives", "Power"]
    assert {"Simulated data", "Frobenius", "the paper's statistic"} <= set(texts(ax))


def test_wrong_input_is_refused(study):
    with pytest.raises(nst.InputError, match="one of 'beta', 'three-groups', not 'sbm'"):
        simulation_study(study, "sbm")
    with pytest.raises(nst.InputError, match="rows of a study's table"):
        simulation_study(study.cost)
    with pytest.raises(nst.InputError, match="not a StudyResult"):
        level_and_power(study)


def test_one_command_makes_the_table_and_five_figures(tmp_path):
    stored = ROOT / "tests" / "experiments" / "study" / "format-1.db"
    script = ROOT / "benchmarks" / "study_report.py"
    subprocess.run([sys.executable, script, stored, tmp_path], check=True, capture_output=True)
    assert len(list(tmp_path.glob("*.png"))) == 5
    assert pd.read_csv(tmp_path / "rates.csv")["rate"].equals(read_study(stored).table["rate"])
