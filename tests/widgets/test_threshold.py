import re
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import netspectest as nst
from netspectest.widgets import ThresholdWidget
from tests.widgets.looking import PATIENCE, change, figures, markup, run_shown_code, text


@pytest.fixture
def widget(make, pop):
    return make(ThresholdWidget, pop, permutations=99)


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("test", ["compare", "avg", "sbm", "mnbs", "frobenius"])
def test_density_and_test_follow_the_slider(widget, pop, test):
    change(widget, test=test)
    for value in (0.1, 0.5, 0.1 + 0.2):
        change(widget, threshold=value)
    result, binary = widget.wait(PATIENCE), pop.threshold(0.3)
    if test == "compare":
        expected = nst.compare(binary, permutations=99, rng=1)
    elif test == "frobenius":
        expected = nst.frobenius_test(binary)
    else:
        expected = nst.spectral_test(binary, estimator=test)
    assert (result.pvalue, result.verdict) == (expected.pvalue, expected.verdict)
    assert f"{(np.abs(pop.to_numpy()) > 0.3).sum() / (24 * 90):.1%}" in text(widget)
    assert "pop.threshold(threshold=0.3)" in widget.code
    assert run_shown_code(widget, pop=pop)["result"].to_json() == result.to_json()


@pytest.mark.usefixtures("no_figures")
def test_the_sweep_follows_the_mode_and_the_design(widget, pop):
    change(widget, mode="density", density=0.4, strata="site", repeats=3)
    widget.wait(PATIENCE)
    assert "40.0%" in text(widget)
    sweep = widget.sweep
    assert (sweep.by_density, sweep.options["strata"], sweep.options["repeats"]) == (
        True,
        "site",
        3,
    )
    assert sweep.verdict in text(widget)
    assert run_shown_code(widget, 1, pop=pop)["sweep"].to_json() == sweep.to_json()


def test_the_slider_moves_a_marker_and_does_not_repeat_the_sweep(widget):
    widget.wait(PATIENCE)
    sweep, places = widget.sweep, []
    for value in sweep.thresholds["threshold"].iloc[[0, -1]]:
        change(widget, threshold=value)
        places.append(float(re.search("left:([0-9.]+)%", markup(widget))[1]))
    widget.wait(PATIENCE)
    assert widget.sweep is sweep
    assert 5 < places[0] < 30 < 60 < places[1] < 95
    assert len(figures(widget)) == 3


@pytest.mark.usefixtures("no_figures")
def test_the_papers_tests_do_not_ignore_a_design(widget):
    change(widget, test="sbm", subject="person")
    with pytest.raises(nst.InputError, match="cannot take 'person' into account"):
        widget.wait(PATIENCE)


def test_binary_networks_have_nothing_to_threshold(make, pop):
    widget = make(ThresholdWidget, pop.threshold(0.3))
    assert text(widget).count("nothing to threshold") == 1


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_slider_fits_the_weights(make, pop, scale):
    widget = make(
        ThresholdWidget, nst.Population(scale * pop.to_numpy(), pop.meta), permutations=99
    )
    slider = widget.controls["threshold"]
    assert 0.5 < slider.max / scale < 2
    assert 30 <= slider.max / slider.step <= 301
    assert widget.wait(PATIENCE).pvalue <= 0.05


def test_a_threshold_above_every_weight_gives_no_false_finding(make, pop):
    widget = make(ThresholdWidget, pop, threshold=5, permutations=19)
    assert widget.wait(PATIENCE).pvalue == 1
    assert "24 of 24" in text(widget)


@pytest.mark.filterwarnings("ignore::netspectest.NetspectestWarning")
def test_the_papers_figure_has_both_splits_and_the_power_with_compare(make, pop):
    options = {"thresholds": [0.3, 0.5, 0.9], "repeats": 4, "permutations": 99}
    widget = make(ThresholdWidget, pop, design="nested", n_jobs=1, **options)
    widget.wait(PATIENCE)
    nested, disjoint = (
        nst.threshold_sweep(pop, design=design, rng=1, n_jobs=1, **options)
        for design in ("nested", "disjoint")
    )
    assert widget.sweep.to_json() == nested.to_json()
    assert "Nested groups share networks" not in text(widget)  # the caption says it
    (ax,) = widget._tasks[1].figures["False positives and power by threshold"]().axes

    def rates(sweep, case):
        rows = sweep.table.query("case == @case and (statistic == 'paper' or test == 'compare')")
        return [list(own["rate"]) for _, own in rows.groupby("test", sort=False)]

    panels = [rates(nested, "null"), rates(disjoint, "null"), rates(disjoint, "between")]
    assert list(map(len, panels)) == [3, 4, 4]
    for panel, expected in zip(ax.child_axes, panels, strict=True):
        assert [list(line.get_ydata()) for line in panel.lines[: len(expected)]] == expected
    assert "some networks are empty" in [entry.get_text() for entry in ax.get_legend().texts]
    assert run_shown_code(widget, 1, pop=pop)["disjoint"].to_json() == disjoint.to_json()
    plt.close("all")


@pytest.mark.usefixtures("no_figures")
def test_the_grid_and_the_slider_can_reach_the_empty_networks(widget, pop):
    change(widget, to_empty=True)
    widget.wait(PATIENCE)
    last = widget.sweep.thresholds.iloc[-1]
    assert (np.abs(pop.to_edges()).max(axis=1) <= last["threshold"]).sum() == last["empty"] >= 12
    change(widget, thresholds=[0.2, 7])
    widget.wait(PATIENCE)
    assert widget.sweep.options["thresholds"] == [0.2, 7]
    assert widget.controls["threshold"].max == 7


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("typed", ["low", "0,1 0,2"])
def test_thresholds_that_are_no_numbers_are_refused(widget, typed):
    change(widget, thresholds=typed)
    widget.wait(PATIENCE)
    assert widget.sweep is None
    assert "Under Thresholds, write numbers with a decimal point" in text(widget)


@pytest.mark.usefixtures("no_figures")
def test_choosing_the_nested_split_asks_for_repeats(make, pop):
    widget = make(ThresholdWidget, pop, design="nested", permutations=19)
    widget.cancel()
    assert widget.controls["repeats"].value == 50
    assert widget.controls["to_empty"].value


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("name", ["cohort", "networks", "layers['alpha']"])
def test_the_code_uses_the_notebooks_own_variable_and_leaves_it_alone(make, pop, monkeypatch, name):
    notebook = {"layers": {"alpha": pop}} if "[" in name else {name: pop}
    for key, value in notebook.items():
        monkeypatch.setattr(sys.modules["__main__"], key, value, raising=False)
    widget = make(ThresholdWidget, pop, thresholds=[0.3], permutations=19)
    result = widget.wait(PATIENCE)
    after = run_shown_code(widget, **notebook)
    assert after["result"].to_json() == result.to_json()
    assert eval(name, after) is pop


def test_the_measures_are_computed_once_and_their_line_follows_the_slider(widget):
    change(widget, mode="density", measures=True)
    widget.wait(PATIENCE)
    measured, places = widget._tasks[2].result, []
    for density in (0.1, 0.3):
        change(widget, density=density)
        places.append(float(re.search(r"-measures-0\{left:([\d.]+)%", markup(widget))[1]))
    assert places[0] < places[1]
    assert widget._tasks[2].result is measured
    assert len(measured.measures) == 6
