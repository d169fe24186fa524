import io
import json
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

import netspectest as nst
from netspectest.widgets import ComparisonWidget
from tests.widgets.looking import (
    PATIENCE,
    change,
    downloads,
    figures,
    markup,
    press,
    run_shown_code,
    text,
)


@pytest.fixture
def widget(make, pop):
    return make(ComparisonWidget, pop, permutations=99)


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(
    ("controls", "options"),
    [
        ({}, {}),
        ({"covariates": ["age"], "strata": "site"}, {"covariates": ["age"], "strata": "site"}),
        ({"family": "person"}, {"family": "person"}),
        (
            {"measures": True, "densities": "0.2, 0.3", "binary": False},
            {"measures": True, "densities": [0.2, 0.3], "binary": False},
        ),
        ({"subject": "person", "alpha": 0.1}, {"subject": "person", "alpha": 0.1}),
        ({"reference": "b", "alternative": "less"}, {"reference": "b", "alternative": "less"}),
        (
            {"interaction": "site", "reference": "a", "baseline": "y"},
            {"interaction": "site", "reference": ("a", "y")},
        ),
        ({"by": "(one sample)", "equal_var": True}, {"by": None, "equal_var": True}),
        (
            {"by": "(formula)", "design": "group * site + age", "contrast": "group:site"},
            {"design": "group * site + age", "contrast": "group:site"},
        ),
        (
            {"covariates": ["age"], "splines": False, "focus": "local"},
            {"covariates": ["age"], "splines": False, "focus": "local"},
        ),
        ({"by": "age", "t_threshold": 2}, {"by": "age", "continuous": True, "t_threshold": 2}),
    ],
)
def test_it_shows_what_compare_gives_and_code_that_repeats_it(widget, pop, controls, options):
    change(widget, **controls)
    result = widget.wait(PATIENCE)
    assert result.verdict in text(widget)
    expected = nst.compare(pop, permutations=99, rng=1, **options)
    for other in (expected, run_shown_code(widget, pop=pop)["result"]):
        assert other.to_json() == result.to_json()
        pd.testing.assert_frame_equal(other.null, result.null)


@pytest.mark.usefixtures("no_figures")
def test_without_a_seed_the_code_has_the_one_that_was_drawn(make, pop):
    widget = make(ComparisonWidget, pop, permutations=99, rng=None)
    null = widget.wait(PATIENCE).null
    pd.testing.assert_frame_equal(run_shown_code(widget, pop=pop)["result"].null, null)


@pytest.mark.usefixtures("no_figures")
def test_networks_are_left_out_only_on_request_and_the_code_says_so(make, pop):
    pop.meta["group"] = ["a"] * 10 + ["it's"] * 3 + [None] + ["b"] * 10
    widget = make(ComparisonWidget, pop, permutations=99)
    with pytest.raises(nst.InputError, match="has no value for network 13"):
        widget.wait(PATIENCE)
    assert "has no value for network 13" in text(widget)
    assert (widget.result, widget.code) == (None, "")
    change(widget, leave_out=["(blank values)", "it's"])
    assert widget.wait(PATIENCE).groups == {"a": 10, "b": 10}
    assert run_shown_code(widget, pop=pop)["result"].to_json() == widget.result.to_json()
    recorded = json.loads(widget.result.to_json())["left_out"]
    assert [(row["network"], row["reason"]) for row in recorded] == [
        ("13", "group is blank"),
        *((str(k), "group is it's") for k in (10, 11, 12)),
    ]


@pytest.mark.usefixtures("no_figures")
def test_covariates_are_added_from_the_menu_and_removed_by_their_chips(widget):
    for name in ("site", "age"):
        widget.controls["covariates"].menu.value = name
    assert widget.wait(PATIENCE).options["covariates"] == ["site", "age"]
    press(widget, "Remove site")
    assert widget.wait(PATIENCE).options["covariates"] == ["age"]


@pytest.mark.usefixtures("no_figures")
def test_cancel_stops_a_long_run_and_run_starts_it_again(widget):
    widget.wait(PATIENCE)
    change(widget, permutations=10**6)
    press(widget, "Cancel")
    assert widget.wait(PATIENCE) is None
    assert "Cancelled." in text(widget)
    assert "differ between" not in text(widget)
    press(widget, "Run")
    assert "Working" in text(widget)


@pytest.mark.usefixtures("no_figures")
def test_a_label_such_as_control_is_the_reference_unless_another_is_given(make, pop):
    pop.meta["group"] = pop.meta["group"].map({"a": "HC", "b": "AD"})
    pop.meta["visit"] = ["pre", "post"] * 12
    widget = make(ComparisonWidget, pop, permutations=99)
    assert "difference is AD minus HC" in widget.wait(PATIENCE).hypothesis
    change(widget, subject="person", interaction="visit")
    assert "AD minus HC, and then post minus pre" in widget.wait(PATIENCE).hypothesis
    for reference, words in [("AD", "HC minus AD"), (None, "AD minus HC")]:
        result = make(ComparisonWidget, pop, permutations=99, reference=reference).wait(PATIENCE)
        assert (result.options["reference"], words in result.hypothesis) == (reference, True)


def test_a_figure_is_drawn_on_request_and_saved_as_svg_and_pdf(widget):
    widget.wait(PATIENCE)
    assert figures(widget) == []
    widget._findings.board.selection = {"parts": [[0, 3, 0, 3]], "from": "matrix"}
    widget._gallery.menu.value = "selected"
    widget.wait(PATIENCE)
    assert figures(widget) == ["The selected edges"]
    press(widget, "Save as SVG or PDF")
    widget.wait(PATIENCE)
    files = downloads(widget)
    assert b"6 selected edges" in files["the-selected-edges.svg"]
    assert files["the-selected-edges.pdf"].startswith(b"%PDF")
    widget._gallery.menu.value = None
    assert (figures(widget), downloads(widget)) == ([], {})


def test_names_stay_text(make, pop):
    names = ["<b>x</b>", "a_$b$", '"><img src=x>', *"defghij"]
    meta = {"<i>g</i>": ["<u>a</u>"] * 12 + ["$\\b$"] * 12}
    odd = nst.Population(pop.to_numpy(), meta, names)
    widget = make(ComparisonWidget, odd, by="<i>g</i>", permutations=99)
    result = widget.wait(PATIENCE)
    assert not re.search("<b>x|<i>g|<u>a|<img src=x", markup(widget))
    assert all(name in text(widget) for name in ("<u>a</u>", "$\\b$"))
    assert run_shown_code(widget, pop=odd)["result"].verdict == result.verdict


@pytest.mark.usefixtures("no_figures")
def test_a_warning_is_shown_once_in_the_widget(make, pop, recwarn):
    networks = pop.to_numpy()
    networks[3] = np.nan
    widget = make(ComparisonWidget, nst.Population(networks, pop.meta), permutations=99)
    widget.wait(PATIENCE)
    assert text(widget).count("Left out 1 network") == 1
    assert not [found for found in recwarn if not issubclass(found.category, DeprecationWarning)]


def test_export_offers_the_report_and_the_tables(widget):
    result = widget.wait(PATIENCE)
    press(widget, "Export")
    widget.wait(PATIENCE)
    files = downloads(widget)
    assert result.verdict in files["report.html"].decode()
    with zipfile.ZipFile(io.BytesIO(files["tables.zip"])).open("edges.csv") as edges:
        assert pd.read_csv(edges)["pvalue"].tolist() == result.edges["pvalue"].tolist()
    change(widget, rng=2)
    widget.wait(PATIENCE)
    assert "download=" not in markup(widget)


def test_without_a_group_column_it_asks_for_one(make, pop):
    widget = make(ComparisonWidget, nst.Population(pop.to_numpy()))
    assert "Under Group, choose the column" in text(widget)


@pytest.mark.parametrize(
    "options",
    [{"by": "nope"}, {"covariates": ["nope"]}, {"strata": ["site"]}, {"alpha": 2}, {"rng": "x"}],
)
def test_bad_starting_values_are_refused(pop, options):
    with pytest.raises(nst.InputError, match=next(iter(options))):
        ComparisonWidget(pop, **options)


def test_layers_are_tested_together_and_browsed_one_by_one(make, pop):
    layers = {"whole": pop, "back": pop.select("back")}
    widget = make(ComparisonWidget, layers, permutations=99)
    result = widget.wait(PATIENCE)
    assert result.layers.equals(nst.compare_layers(layers, permutations=99, rng=1).layers)
    widget.controls["layer"].value = "back"
    assert widget.wait(PATIENCE) is result
    assert result["back"].findings in text(widget)
    assert run_shown_code(widget, layers=layers)["result"].pvalue == result.pvalue


def test_a_button_declares_the_relatives_that_were_noticed(make):
    rng, kin = np.random.default_rng(0), np.repeat(range(20), 2)
    stack = rng.normal(size=(20, 12, 12))[kin] + rng.normal(size=(40, 12, 12))
    pop = nst.Population(stack + stack.swapaxes(1, 2), {"group": kin % 2, "litter": kin})
    widget = make(ComparisonWidget, pop, permutations=99)
    widget.wait(PATIENCE)
    press(widget, "Set Family to litter")
    assert widget.wait(PATIENCE).options["family"] == "litter"
