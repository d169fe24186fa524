import threading

import pandas as pd
import pytest

import netspectest as nst
from netspectest.widgets import SubsampleWidget
from tests.widgets.looking import PATIENCE, change, figures, markup, press, run_shown_code, text


@pytest.fixture
def widget(make, pop):
    pop.meta["band"] = pd.qcut(pop.meta["age"], 2)
    return make(SubsampleWidget, pop, repeats=4, n_jobs=1)


def test_it_waits_for_run_and_sets_the_papers_test_beside_compare(widget, pop):
    assert widget.wait(PATIENCE) is None
    change(widget, group="b", size=5, test="avg")
    press(widget, "Run")
    result = widget.wait(PATIENCE)
    expected = nst.subsample_null(
        pop, group="b", size=5, tests=["compare", "avg"], repeats=4, rng=1
    )
    pd.testing.assert_frame_equal(result.pvalues, expected.pvalues)
    assert result.verdict in text(widget)
    assert len(figures(widget)) == 2

    change(widget, repeats=5)
    assert widget.result is None
    assert "The settings have changed" in text(widget)


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(
    "controls",
    [
        {"design": "nested", "size": 11},
        {"test": "mnbs"},
        {"subject": "person"},
        {"by": "age"},
        {"by": "band"},
    ],
)
def test_the_code_repeats_the_result(widget, pop, controls):
    change(widget, **controls)
    result = widget.run().wait(PATIENCE)
    repeated = run_shown_code(widget, pop=pop)["result"]
    pd.testing.assert_frame_equal(repeated.pvalues, result.pvalues)
    assert repeated.options == result.options
    assert ("nested groups overlap" in text(widget)) == (result.design == "nested")


@pytest.mark.usefixtures("no_figures")
def test_the_rate_builds_up_and_cancel_keeps_the_repeats_so_far(widget, pop):
    counts, enough = [], threading.Event()

    def cancel_at_the_second_showing(_):
        counts.append(widget.result.options["repeats"])
        if len(counts) == 2:
            widget.cancel()
            enough.set()

    change(widget, repeats=10**6)
    widget._tasks[0].footer.observe(cancel_at_the_second_showing, "value")
    widget.run()
    assert enough.wait(PATIENCE)
    result = widget.wait(PATIENCE)
    assert counts[0] < counts[1] == result.table["repeats"].max()
    assert "Cancelled." in text(widget)
    assert "<figure" in markup(widget)
    pd.testing.assert_frame_equal(run_shown_code(widget, pop=pop)["result"].pvalues, result.pvalues)


def test_classes_and_sizes_follow_the_design(widget):
    def offered(name):
        return [value for _, value in widget.controls[name].options]

    assert (offered("group"), offered("size")[-1]) == (["a", "b"], 6)
    change(widget, design="nested", size=9)
    assert offered("size")[-1] == 11
    change(widget, subject="person")
    assert (offered("size")[-1], widget.controls["size"].value) == (5, None)
    change(widget, by="site", leave_out=["x"])
    assert offered("group") == ["y"]


@pytest.mark.usefixtures("no_figures")
def test_with_the_nested_split_the_headline_gives_the_papers_statistic_too(widget):
    change(widget, design="nested", test="avg", repeats=40, alpha=0.5)
    result = widget.run().wait(PATIENCE)
    rates = result.table.set_index("statistic")["rate"]
    assert rates["paper"] != rates["seed-free"]
    assert f"{rates['paper']:.0%} with the paper's statistic" in text(widget)
    assert f"{rates['seed-free']:.0%} with the seed-free statistic" in text(widget)


def test_a_formula_is_refused_and_not_ignored(widget):
    widget.controls["by"].value = "(formula)"
    widget._design.controls["design"].value = "group + age"
    with pytest.raises(nst.InputError, match="Subsampling cannot use a formula"):
        widget.run().wait(PATIENCE)
