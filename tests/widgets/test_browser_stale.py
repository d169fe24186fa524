"""Nothing that a browser shows, saves or offers as code belongs to other settings or files."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

from tests.widgets.driving import button, choose, download, enter, execute, turn_to, upload

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.browser

DASHBOARD = """
import netspectest as nst
cohort = nst.example_cohort().select(nst.example_cohort().nodes.index[:8])
cohort.meta["person"] = cohort.meta.groupby("group").cumcount() // 2
cohort.meta["person"] = cohort.meta["group"].astype(str) + cohort.meta["person"].astype(str)
dashboard = nst.explore(cohort, rng=0, n_jobs=1)
dashboard.comparison.controls["permutations"].value = 99
dashboard.thresholding.controls["permutations"].value = 99
dashboard.thresholding.controls["thresholds"].value = [0.1, 0.2]
dashboard
"""
BUSY = """
import os, time
while not os.path.exists({!r}):
    time.sleep(0.05)
"""


@pytest.mark.parametrize("front_end", ["lab", "notebook"])
def test_tabs_outlive_a_reload_and_results_fade_while_the_kernel_is_silent(
    lab, window, front_end, tmp_path
):
    release = tmp_path / "release"
    lab.open(window, DASHBOARD, name=f"{front_end}.ipynb", front_end=front_end)
    expect(window.get_by_role("status").filter(has_text="networks")).to_be_visible()
    window.evaluate("jupyterapp.shell.currentWidget.context.save()")
    window.reload()
    tab, notice = turn_to(window, "Thresholding"), window.get_by_role("log").locator("p:visible")
    result = tab.locator(".nst-outcome", has_text="At this cut alone")
    expect(tab.get_by_text("corrected over 2 thresholds")).to_be_visible()
    expect(result).to_have_css("opacity", "1")

    window.evaluate(
        """(code) => {
            jupyterapp.shell.currentWidget.sessionContext.session.kernel.requestExecute({ code });
        }""",
        BUSY.format(str(release)),
    )
    readout = tab.locator(".widget-readout:visible")
    before = readout.inner_text()
    tab.locator(".noUi-base:visible").click(position={"x": 40, "y": 2})
    expect(readout).not_to_have_text(before)
    expect(notice).to_contain_text("Waiting for the kernel")
    expect(result).to_have_css("opacity", "0.35")
    release.touch()
    expect(tab.locator(".nst-tiles b").first).to_have_text(f"{float(readout.inner_text()):g}")
    expect(result).to_have_css("opacity", "1")
    expect(notice).to_have_count(0)

    window.evaluate("jupyterapp.shell.currentWidget.sessionContext.session.kernel.restart()")
    expect(notice).to_contain_text("Run the cell again")
    expect(result).to_have_css("opacity", "0.35")


@pytest.fixture(scope="module")
def shared(lab, new_window):
    with new_window() as page:
        lab.open(page, DASHBOARD, name="stale.ipynb")
        expect(page.get_by_role("status").filter(has_text="networks")).to_be_visible()
        yield page


@pytest.fixture
def page(shared):
    """The shared window, with a new dashboard."""
    old = shared.locator(".nst-tabs").get_attribute("id")
    execute(shared, "dashboard.close()")
    shared.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    expect(shared.locator(f".nst-tabs:not(#{old})")).to_contain_text("72 networks")
    return shared


def pasted(tab, expression):
    """Run the code that a tab shows, and return the value of an expression."""
    return execute(tab.page, f"{tab.locator('pre').first.inner_text()}\nprint({expression})")


def test_save_gives_the_figures_of_the_cancelled_run_and_no_menu_is_ignored(page):
    tab = turn_to(page, "Subsampling")
    expect(tab.get_by_label("Covariates", exact=True)).to_be_visible()
    expect(tab.get_by_label("Interaction")).to_have_count(0)
    enter(tab, "Repeats", 2)
    button(tab, "Run").click()
    button(tab, "Save as SVG").click()
    assert "2 disjoint splits" in download(tab, "false-positive-rate.svg")

    enter(tab, "Repeats", 10**6)
    expect(tab.get_by_role("link")).to_have_count(0)
    choose(tab, "Size", "5")
    button(tab, "Run").click()
    expect(tab.locator("pre")).to_contain_text("size=5")
    button(tab, "Cancel").click()
    expect(tab.locator(".nst-status").first).to_have_text("Cancelled.")
    repeats = int(pasted(tab, "result.options['repeats']"))
    button(tab, "Save as SVG").click()
    saved = download(tab, "false-positive-rate.svg")
    assert re.search(f": {repeats:,} disjoint splits?, 5 against 5", saved)


def test_the_sweep_says_what_is_not_adjusted_and_what_it_counts(page):
    tab = turn_to(page, "Thresholding")
    choose(tab, "Covariates", "age")
    expect(tab.get_by_text("avg, sbm, mnbs cannot take age into account")).to_be_visible()
    expect(tab.locator(".nst-running")).to_have_count(0)
    button(tab, "Save as SVG").click()
    assert download(tab, "p-values-by-threshold.svg").count(">not adjusted<") == 3
    choose(tab, "Subject", "person")
    enter(tab, "Null repeats", 1)
    expect(tab.get_by_text("(36), counting networks and not subjects")).to_be_visible()


def test_what_is_left_out_and_put_back_leaves_no_trace(page):
    tab = turn_to(page, "Comparison")
    reference = tab.get_by_label("Reference")
    button(tab, "More").click()
    choose(tab, "Leave out", "control")
    expect(reference).to_have_value("none")
    networks = turn_to(page, "Networks")
    expect(networks.get_by_role("status")).to_contain_text("the 36 networks in use")
    expect(networks.locator(".nst-point")).to_have_count(36)
    button(networks, "without control").click()
    expect(networks.locator(".nst-point")).to_have_count(72)
    tab = turn_to(page, "Comparison")
    expect(reference).to_have_value("control")
    expect(tab.locator("pre").first).to_contain_text("reference='control'")


@pytest.mark.parametrize("width", [1000, 700])
def test_the_badges_never_cover_a_tab(shared, width):
    size = shared.viewport_size
    shared.set_viewport_size(size | {"width": width})
    shared.evaluate("jupyterapp.shell.expandLeft()")
    shared.wait_for_function(f"document.querySelector('.nst').offsetWidth < {width - 300}")
    overlaps = shared.locator(".nst-tabs").evaluate(
        """(bar) => {
            const a = bar.querySelector(".nst-corner").getBoundingClientRect();
            return [...bar.querySelectorAll("button")].map((tab) => tab.getBoundingClientRect())
                .map((b) => a.left < b.right && b.left < a.right &&
                    a.top < b.bottom && b.top < a.bottom);
        }"""
    )
    shared.evaluate("jupyterapp.shell.collapseLeft()")
    shared.set_viewport_size(size)
    assert overlaps == [False] * 7


def test_the_code_runs_as_pasted_also_for_a_second_zip_of_one_name(lab, page, tmp_path):
    tab = turn_to(page, "Comparison")
    expect(tab.locator("pre").first).to_contain_text("permutations=99")
    assert pasted(tab, "result.verdict") == tab.get_by_role("status").inner_text()

    tab = turn_to(page, "Data")
    for size, start in ((3, "a"), (2, "b")):
        (folder := tmp_path / start).mkdir()
        for k in range(size):
            np.save(folder / f"{start}{k}.npy", (k + 1.0) * (1 - np.eye(3)))
        upload(tab, 0, shutil.make_archive(lab.folder / "study", "zip", folder))
        button(tab, "Open").click()
        expect(tab.get_by_role("status")).to_contain_text(f"{size} weighted networks")
        assert pasted(tab, "len(pop)") == str(size)


def open_samples(page, folder, n_taxa):
    """Open counts of three groups. Their table is in Latin-1, with a space after one label."""
    ids, groups = [f"s{k}" for k in range(36)], ["santé", "malade", "autre "] * 12
    counts = np.random.default_rng(0).poisson(20, (36, n_taxa))
    pd.DataFrame(counts, pd.Index(ids, name="sample")).add_prefix("otu").to_csv(folder / "otu.csv")
    meta = pd.DataFrame({"sample": ids, "group": groups})
    meta.to_csv(folder / "meta.csv", index=False, encoding="latin-1")
    tab = turn_to(page, "Data")
    choose(tab, "The data are", "a table with one sample per subject")
    enter(tab, "Data", folder / "otu.csv")
    enter(tab, "Metadata", folder / "meta.csv")
    button(tab, "Open").click()
    expect(tab.get_by_role("status")).to_contain_text(f"36 samples and {n_taxa:,} taxa")
    tab = turn_to(page, "Comparison")
    button(tab, "More").click()
    return tab


def test_samples_are_left_out_of_the_products_own_table_for_the_true_reason(page, tmp_path):
    tab = open_samples(page, tmp_path, 6)
    enter(tab, "Permutations", 99)
    choose(tab, "Leave out", "autre")
    expect(tab.locator("pre").first).to_contain_text("leave_out={'group': ['autre']}")
    expect(tab.locator(".nst-facts")).not_to_contain_text("autre (")
    assert pasted(tab, "set(result.population.left_out['reason'])") == "{'group is autre'}"
    button(tab, "Export").click()
    report = download(tab, "report.html")
    assert "group is autre" in report
    assert "no row in meta" not in report


def test_a_huge_job_can_be_shrunk_after_a_setting_has_changed(page, tmp_path):
    tab = open_samples(page, tmp_path, 1200)
    expect(tab.locator(".nst-warning", has_text="1,200 taxa make")).to_be_visible()
    shrink = button(tab, "Set Most taxa").first
    most = re.search(r"\d+", shrink.inner_text())[0]
    # The warning is out of date only until the next run repeats it, so watch for that moment.
    tab.locator(".nst-messages", has=page.get_by_text("taxa make")).evaluate(
        """(box) => new MutationObserver(() => {
            if (box.matches(".nst-stale")) window.reach = getComputedStyle(box).pointerEvents;
        }).observe(box, { attributes: true })"""
    )
    enter(tab, "Permutations", 10**6)  # for days, unless it is stopped
    assert page.wait_for_function("window.reach").json_value() == "auto"
    expect(tab.locator(".nst-messages.nst-stale")).to_have_count(0)
    shrink.click()
    expect(tab.locator(".nst-warning", has_text=f"{most} taxa make")).to_be_visible()
    button(tab, "More").click()
    enter(tab, "Permutations", 19)
    expect(tab.locator("pre").first).to_contain_text(
        re.compile(f"max_taxa={most}.*permutations=19", re.S)
    )
