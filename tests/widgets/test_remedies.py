"""Messages speak of subjects and controls, and their buttons do what they say."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netspectest as nst
from netspectest.widgets import ComparisonWidget
from netspectest.widgets._task import wait_for
from tests.widgets.looking import PATIENCE, change, press, run_shown_code, text

pytestmark = [
    pytest.mark.usefixtures("no_figures"),
    pytest.mark.filterwarnings("ignore::netspectest.NetspectestWarning"),
]
AGES = list(range(20, 44))
DAYS = [f"{1 + k % 12:02}/{1 + k // 2:02}/2020" for k in range(24)]
SAMPLES = Path(__file__).parents[1] / "io" / "count_files" / "cross_sectional"


def said(widget):
    """Return the messages, once the widget is at rest."""
    with suppress(nst.InputError):
        widget.wait(PATIENCE)
    task = widget._tasks[0] if hasattr(widget, "_tasks") else widget._loader.task
    return text(task.cautions)


def assert_repeats(widget, **variables):
    result = widget.wait(PATIENCE)
    assert run_shown_code(widget, **variables)["result"].to_json() == result.to_json()
    return result


@pytest.mark.parametrize(
    ("values", "words", "button", "adjusted", "size"),
    [
        (
            [*AGES[:4], None, *AGES[5:]],
            "no value for s4.",
            "Leave out those whose x is blank",
            "linear",
            23,
        ),
        (
            [*AGES[:4], -9999, *AGES[5:]],
            "network: s4.",
            "Leave out those whose x is -9999",
            "linear",
            23,
        ),
        (list(map(str, AGES)), "stored as text", "Read x as numbers", "linear", 24),
        (DAYS, "two ways", "Read x as dates (day/month/year)", "linear", 24),
    ],
)
def test_a_faulty_column_is_mended_by_a_button(make, pop, values, words, button, adjusted, size):
    pop.meta["subject"], pop.meta["x"] = [f"s{k}" for k in range(24)], values
    before = pop.meta.copy()
    widget = make(ComparisonWidget, pop, covariates="x", permutations=99)
    message = said(widget)
    assert all(part in message for part in (words, "'x' (Covariates)", f"the button “{button}”"))
    assert not re.search(r"pop\b|network \d", message)
    press(widget, button)
    result = assert_repeats(widget, pop=pop)
    assert (len(result.population), f"x ({adjusted}" in result.hypothesis) == (size, True)
    pd.testing.assert_frame_equal(pop.meta, before)
    widget.controls["mends"].strip.children[0].click()
    assert words in said(widget)


def test_site_codes_become_a_category(make, pop):
    pop.meta["site"] = [1, 2, 3] * 8
    widget = make(ComparisonWidget, pop, covariates="site", permutations=99)
    assert "look like codes" in said(widget)
    press(widget, "Read site as a category")
    assert "site (3 categories)" in assert_repeats(widget, pop=pop).hypothesis
    assert "look like codes" not in said(widget)


def test_a_network_that_a_warning_blames_can_be_left_out(make, pop):
    networks = pop.to_numpy()
    networks[7] *= 100
    odd = nst.Population(networks, pop.meta.assign(subject=[f"s{k}" for k in range(24)]))
    widget = make(ComparisonWidget, odd, permutations=99)
    assert "comes from s7," in said(widget)
    press(widget, "Leave out s7")
    assert assert_repeats(widget, pop=odd).groups == {"a": 11, "b": 12}


def test_fisher_z_transforms_the_networks(make, pop):
    pop = nst.Population(np.tanh(pop.to_numpy()), pop.meta)
    widget = make(ComparisonWidget, pop, permutations=99)
    change(widget, fisher_z=True)
    tested = assert_repeats(widget, pop=pop).population.to_numpy()
    np.testing.assert_allclose(tested, np.arctanh(pop.to_numpy()), atol=1e-6)


@pytest.fixture
def scans(make, tmp_path, monkeypatch):
    """A dashboard that points at 16 scans of 90 regions. Those of group b are shorter."""
    monkeypatch.chdir(tmp_path)
    rng, ids = np.random.default_rng(0), [f"sub-{k:02}" for k in range(16)]
    for k, name in enumerate(ids):
        np.save(name, rng.normal(size=(100 if k > 7 else 200, 90)))
    meta = {"subject": ids, "group": ["a"] * 8 + ["b"] * 8, "age": AGES[:8] * 2}
    pd.DataFrame(meta).to_csv("people.csv", index=False)
    dashboard = make(nst.explore, n_jobs=1)
    dashboard.tabs.selected_index = 0
    change(dashboard, path="sub-*.npy", meta="people.csv")
    return dashboard


def test_the_comparisons_button_reads_the_files_again_and_keeps_the_design(scans):
    change(scans, atlas="aal90")
    assert "“The data are” set to regional time series" in said(scans.read())
    press(scans, "Set The data are to regional time series")
    wait_for([scans._loader.task], PATIENCE)
    change(scans.comparison, permutations=19, covariates=["age"], networks=[3])
    scans.tabs.selected_index = 1
    assert "the tick at “Equal amounts of data” on the Data tab" in said(scans.comparison)
    press(scans, "Tick “Equal amounts of data”")
    result = assert_repeats(scans)
    assert scans.tabs.selected_index == 1
    assert set(result.population.meta["n_samples"]) == {100}
    assert (result.options["covariates"], result.groups) == (["age"], {"a": 7, "b": 8})
    assert result.population.nodes.index[0] == "Precentral_L"


def test_a_table_with_one_sample_each_goes_from_files_to_a_result(make, monkeypatch):
    monkeypatch.chdir(SAMPLES)
    dashboard = make(nst.explore, n_jobs=1)
    change(dashboard, reader="from_counts", path="table.tsv", meta="meta.csv", max_taxa=12)
    assert "set to a table with one sample per subject" in said(dashboard.read())
    press(dashboard, "Set The data are to a table with one sample per subject")
    wait_for([dashboard._loader.task], PATIENCE)
    change(dashboard.comparison, permutations=99)
    dashboard.tabs.selected_index = 1
    options = {"counts": True, "max_taxa": 12, "permutations": 99, "rng": 1}
    reference = dashboard.comparison.controls["reference"].value
    expected = nst.compare_correlations("table.tsv", "meta.csv", reference=reference, **options)
    assert assert_repeats(dashboard).to_json() == expected.to_json()
    dashboard.tabs.selected_index = 2
    assert "needs a network for each subject" in text(dashboard)


@pytest.mark.parametrize("columns", [["participant_id", "sex"], ["sex"]])
def test_a_wide_table_that_describes_its_own_rows_is_not_turned(make, tmp_path, columns):
    values = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 4)), columns=list("wxyz"))
    people = {"participant_id": [f"sub-{k}" for k in range(30)], "sex": ["F", "M"] * 15}
    pd.DataFrame(people)[columns].join(values).to_csv(
        path := tmp_path / "thickness.csv", index=False
    )
    dashboard = make(nst.explore)
    change(dashboard, reader="compare_correlations", path=str(path), counts=False)
    with pytest.raises(nst.InputError, match="choose the column"):
        dashboard.read().wait(PATIENCE)
    change(dashboard.comparison, by="sex", permutations=19)
    assert dashboard.comparison.wait(PATIENCE).population.nodes.index.tolist() == list("wxyz")
