"""The widgets as a user meets them. Every step waits for what it needs, never for a time."""

import re
import shutil

import nbformat
import numpy as np
import pytest

import netspectest as nst
from netspectest._core.display import format_pvalue
from notebooks import refresh
from tests.widgets.driving import button, download, enter, output, turn_to, upload

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.browser

DASHBOARD = """
import netspectest as nst
dashboard = nst.explore(rng=0, n_jobs=1)
dashboard
"""
DIRECTED = """
import numpy as np, netspectest as nst
networks = np.arange(9.0).reshape(3, 3) * (1 - np.eye(3)) * np.ones((4, 1, 1))
whole = nst.Population(networks, nodes=["a", "b", "c"], directed=True)
dashboard = nst.explore(whole.select(edges=[("a", "b"), ("b", "c"), ("c", "a")]))
dashboard.tabs.selected_index = 5
dashboard
"""
ODD_NAMES = """
import numpy as np
networks = nst.example_cohort().to_numpy()[:, :4, :4]
networks[5] = np.nan
meta = {"group": ["<b>x</b>", "a_$b$"] * 36, "$c$ <i>d</i>": np.arange(72)}
odd = nst.Population(networks, meta, ["<b>n</b>", "$m_1$", "\\\\(k\\\\)", "脳"])
nst.widgets.ComparisonWidget(odd, covariates="$c$ <i>d</i>", permutations=99, rng=0)
"""


@pytest.fixture(scope="module")
def page(lab, new_window):
    with new_window() as page:
        lab.open(page, DASHBOARD, ODD_NAMES)
        yield page


@pytest.fixture
def run_all(lab, window):
    """Return a function that runs a shipped notebook to its end, in a window of its own."""
    page = window

    def run(name):
        notebook = nbformat.read(refresh.FOLDER / name, as_version=4)
        code = [cell for cell in notebook.cells if cell.cell_type == "code"]
        saved = [o for cell in code for o in cell.outputs if "image/png" in o.get("data", {})]
        for cell in code:
            cell.execution_count = None
        lab.run(page, notebook, name)
        expect(page.locator(".jp-InputPrompt").filter(has_text=re.compile(r"\d"))).to_have_count(
            len(code)
        )
        # Each saved picture has become a live widget or a new figure, and none is left over.
        expect(page.locator(".jp-RenderedImage, .nst:not(.nst .nst)")).to_have_count(len(saved))
        expect(page.locator(".jp-OutputArea [data-mime-type$='stderr']")).to_have_count(0)
        return page

    return run


def assert_no_stray_output(page):
    """No figure, warning or traceback has landed under a cell."""
    expect(page.locator(".jp-OutputArea-child")).to_have_count(2)
    expect(page.locator(".nst-error:visible")).to_have_count(0)


def assert_follows_slider(area, pop, **design):
    """Drag the slider to the left, and compare what is shown with a calculation made here."""
    expect(area.get_by_text("corrected over", exact=False).first).to_be_visible()
    handle, readout = area.locator(".noUi-handle:visible"), area.locator(".widget-readout:visible")
    before, figure = readout.inner_text(), area.get_by_alt_text("mean networks")
    picture = figure.get_attribute("src")

    handle.hover()
    box, mouse = handle.bounding_box(), area.page.mouse
    mouse.down()
    mouse.move(box["x"] - 120, box["y"], steps=6)
    mouse.up()
    expect(readout).not_to_have_text(before)

    threshold = float(readout.inner_text())
    binary = pop.threshold(threshold)
    pvalue = nst.compare(binary, **design, permutations=999, localize=False, rng=0).pvalue
    density = np.mean(binary.to_numpy()) * 48 / 47
    tiles = [f"{threshold:g}", f"{density:.1%}", "0 of 72", format_pvalue(pvalue)]
    expect(area.locator(".nst-tiles b")).to_have_text(tiles)
    expect(figure).not_to_have_attribute("src", picture)
    expect(area.locator("img")).to_have_count(3)


def test_the_quick_start_runs_and_its_slider_works(run_all):
    dashboard = run_all("01-quick-start.ipynb").locator(".nst").first
    expect(dashboard.get_by_role("status")).to_contain_text("The networks differ")
    tab = turn_to(dashboard.page, "Thresholding")
    assert_follows_slider(tab, nst.example_cohort(rng=0), covariates=["age"], strata="site")


def test_the_thresholding_notebook_runs_and_both_its_widgets_work(run_all):
    slider, splits = run_all("04-thresholding-and-subsampling.ipynb").locator(".nst").all()
    assert_follows_slider(slider, nst.example_cohort(rng=0))
    expect(splits.locator("pre")).to_contain_text("repeats=100")
    splits.get_by_label("Split", exact=True).select_option("nested, as in Chen et al.")
    enter(splits, "Repeats", 5)
    button(splits, "Run").click()
    expect(splits.locator("pre")).to_contain_text(re.compile(r"nested.*repeats=5\b", re.S))
    expect(splits.get_by_text("compare is not shown")).to_be_visible()

    enter(slider, "Thresholds", "0, 0.7")
    enter(slider, "Null repeats", 2)
    slider.get_by_label("Split", exact=True).select_option("nested, as in Chen et al.")
    expect(slider.get_by_text("A nested split tests a group against half")).to_be_visible()
    expect(slider.locator("pre").last).to_contain_text("thresholds=[0.0, 0.7]")
    figure = slider.locator("figure", has=slider.page.get_by_alt_text("False positives and power"))
    expect(figure.locator(".nst-marker:visible")).to_have_count(3)

    # The server was started with the Makefile's own arguments.
    slider.page.get_by_role("link", name="The manual").click()
    manual = slider.page.locator(".jp-MarkdownViewer")
    expect(manual.get_by_role("heading", name="power_curve").first).to_be_visible()
    slider.page.evaluate("jupyterapp.shell.currentWidget.close()")
    expect(slider).to_be_visible()


def test_the_comparison_gives_a_verdict_and_a_report(page):
    tab = turn_to(page, "Comparison")
    options = {"covariates": "age", "reference": "control", "permutations": 199, "rng": 0}
    expected = nst.compare(nst.example_cohort(), **options)
    button(tab, "More").click()
    enter(tab, "Permutations", 199)
    button(tab, "More").click()
    tab.get_by_label("Covariates", exact=True).select_option("age")
    expect(tab.get_by_role("status")).to_contain_text(expected.verdict)
    expect(tab.get_by_role("status")).to_contain_text("Simulated data")
    expect(tab.locator("pre").first).to_contain_text("permutations=199")

    button(tab, "Export").click()
    assert expected.verdict in download(tab, "report.html")

    button(tab, "adjust for age").click()
    expect(tab.get_by_role("status")).not_to_contain_text("adjusting")
    expect(tab.get_by_label("Covariates", exact=True)).to_have_value("none")
    for choice, code in (("site", "strata='site'"), ("none", "reference='control', permutations")):
        tab.get_by_label("Strata").select_option(choice)
        expect(tab.locator("pre").first).to_contain_text(code)
        expect(tab.get_by_label("Strata")).to_have_value(choice)
    assert_no_stray_output(page)


def test_the_matrix_answers_the_mouse_and_fits_a_laptop(page):
    tab, pop, mouse = turn_to(page, "Comparison"), nst.example_cohort(), page.mouse
    button(tab, "More").click()
    enter(tab, "Permutations", 299)
    button(tab, "More").click()
    expect(tab.locator("pre").first).to_contain_text("permutations=299")
    result = nst.compare(pop, reference="control", permutations=299, rng=0)
    edges, reading = result.edges, tab.locator(".nst-reading")
    expect(reading).to_contain_text(f"At least {result.at_least()} of the 1,128 edges differ.")

    names = pop.nodes.index[np.argsort(pop.nodes["system"].factorize()[0], kind="stable")]
    box = tab.locator(".nst-surface").bounding_box()

    def move(row, column):
        x, y = ((place + 0.5) * box["width"] / len(names) for place in (column, row))
        mouse.move(box["x"] + x, box["y"] + y, steps=3)

    column, row = sorted(names.get_indexer(edges.loc[0, ["node1", "node2"]]))
    move(row, column)
    expect(tab.get_by_role("tooltip")).to_contain_text(f"{names[row]} \N{EN DASH} {names[column]}")
    expect(tab.get_by_role("tooltip")).to_contain_text(f"{abs(edges['difference'][0]):.3g}")
    mouse.down()
    mouse.up()
    expect(reading).to_contain_text(f"Cohen's d = {edges['standardized'][0]:.2f}")
    expect(tab.locator("tr[aria-selected=true]")).to_contain_text(names[row])

    move(row, 0)
    mouse.down()
    move(len(names) - 1, column)
    mouse.up()
    tall, wide = names[row:], names[: column + 1]
    ends = edges["node1"], edges["node2"]
    block = ends[0].isin(tall) & ends[1].isin(wide) | ends[0].isin(wide) & ends[1].isin(tall)
    expect(reading).to_contain_text(f"At least {result.at_least(block)} of these {block.sum()} ")

    button(tab, "Nodes").click()
    tab.get_by_role("cell", name=result.nodes.index[1], exact=True).click()
    expect(reading).to_contain_text(f"At least {result.nodes['at_least'].iloc[1]} of these 47 ")

    # With the sidebar open, a notebook's output has 850 x 600 pixels of a 1280 x 720 screen.
    frame = output(page, 0).locator(".nst").first
    frame.evaluate("frame => frame.style.width = '850px'")
    whole, last = frame.bounding_box(), tab.locator(".nst-pager").bounding_box()
    export = button(tab, "Export").bounding_box()
    frame.evaluate("frame => frame.style.width = ''")
    assert last["y"] + last["height"] - whole["y"] < 600
    assert export["x"] + export["width"] <= whole["x"] + whole["width"]


def test_the_density_and_the_test_follow_the_slider(page):
    tab, pop = turn_to(page, "Thresholding"), nst.example_cohort()
    assert_follows_slider(tab, pop)
    assert_no_stray_output(page)


def test_a_run_builds_up_and_can_be_cancelled(page):
    tab = turn_to(page, "Subsampling")
    enter(tab, "Repeats", 1_000_000)
    button(tab, "Run").click()
    expect(tab.locator(".nst-status").first).to_contain_text("Working")
    expect(tab.get_by_role("status")).to_contain_text("compare")
    button(tab, "Cancel").click()
    expect(tab.locator(".nst-status").first).to_have_text("Cancelled.")
    expect(tab.locator("img")).to_have_count(2)

    enter(tab, "Repeats", 0)
    button(tab, "Run").click()
    expect(tab.get_by_role("alert")).to_contain_text("“Repeats” must be a whole number")
    enter(tab, "Repeats", 3)
    button(tab, "Run").click()
    expect(tab.locator("pre")).to_contain_text("repeats=3,")
    assert_no_stray_output(page)


def test_a_simulation_uses_the_papers_effect(page):
    tab = turn_to(page, "Simulation")
    enter(tab, "Nodes (n)", 30)
    enter(tab, "Repeats", 5)
    button(tab, "Run").click()
    expect(tab.get_by_role("status")).to_contain_text("Simulated data")
    expect(tab.locator("pre")).to_contain_text("n_nodes=30, repeats=5")
    expect(tab.get_by_label("as in Chen et al.")).to_be_checked()
    assert_no_stray_output(page)


def test_names_stay_text_and_warnings_stay_in_the_widget(page):
    widget = output(page, 1)
    expect(widget.get_by_role("status")).to_contain_text("<b>x</b> and a_$b$")
    expect(widget.locator(".nst-warning").first).to_contain_text("Left out 1 network")
    expect(button(widget, "$c$ <i>d</i>")).to_be_visible()
    button(widget, "Edges").click()
    for name in ("<b>n</b>", "$m_1$", "\\(k\\)"):
        expect(widget.get_by_role("cell", name=name)).to_have_count(3)
    expect(widget.locator("mjx-container, .MathJax, b:not(.nst-tip > b), td i")).to_have_count(0)
    assert_no_stray_output(page)


def test_uploaded_files_replace_the_example(page, tmp_path):
    cohort = nst.example_cohort()
    files = [tmp_path / f"s{k}.csv" for k in range(8)]
    for file, network in zip(files, cohort.to_numpy(), strict=False):
        np.savetxt(file, network[:6, :6], delimiter=",")
    rows = (f"s{k},{'ab'[k % 2]}\n" for k in range(9))
    (tmp_path / "people.csv").write_text("".join(["id,group\n", *rows]))

    tab = turn_to(page, "Data")
    for place, chosen in enumerate([files, tmp_path / "people.csv"]):
        upload(tab, place, chosen)
        expect(tab.get_by_placeholder("uploaded:")).to_have_count(place + 1)
    button(tab, "Open").click()
    expect(tab.get_by_role("status")).to_contain_text("8 weighted networks on 6 nodes")
    expect(tab.locator(".nst-warning")).to_contain_text("s8")
    expect(output(page, 0).locator(".nst-badge")).to_have_count(0)
    expect(turn_to(page, "Comparison").locator(".nst-facts")).to_contain_text("a (4), b (4)")

    button(turn_to(page, "Data"), "Use the example").click()
    expect(output(page, 0).locator(".nst-badge")).to_have_text("Simulated data")
    assert_no_stray_output(page)


def test_a_study_past_jupyters_limit_replaces_the_last_upload_also_as_a_zip(page, tmp_path):
    (folder := tmp_path / "study").mkdir()
    networks = np.random.default_rng(0).normal(size=(6, 600, 600))
    for k, network in enumerate(networks):
        np.save(folder / f"s{k}.npy", network + network.T)
    (tmp_path / "s0.csv").write_text("0,1,2\n1,0,3\n2,3,0\n")
    tab = turn_to(page, "Data")
    for remove in tab.locator(".nst-upload button[title]:visible").all()[::-1]:
        remove.click()
    upload(tab, 0, tmp_path / "s0.csv")
    button(tab, "Open").click()
    expect(tab.get_by_role("status")).to_contain_text("on 3 nodes")

    upload(tab, 0, sorted(folder.iterdir()))
    button(tab, "Open").click()  # at once, while the 17 MB are on their way
    expect(tab.get_by_role("status")).to_contain_text("6 weighted networks on 600 nodes")

    (folder / "s5.npy").unlink()
    (folder / "people.csv").write_text("id,arm\ns0,a\ns1,a\ns2,b\ns3,b\ns4,b\n")
    upload(tab, 0, shutil.make_archive(folder, "zip", tmp_path, "study"))  # with checksums
    expect(tab.get_by_placeholder("uploaded: study.zip")).to_be_visible()
    enter(tab, "Metadata", "study.zip/study/people.csv")
    button(tab, "Open").click()
    expect(tab.get_by_role("status")).to_contain_text("5 weighted networks on 600 nodes")
    expect(tab.locator(".nst-facts")).to_contain_text("arm")
    assert_no_stray_output(page)


def test_the_matrix_reads_directed_edges_from_row_to_column(lab, window):
    lab.open(window, DIRECTED, name="directed.ipynb")
    surface = window.locator(".nst-surface:visible")
    side = surface.bounding_box()["width"] / 3
    for row, column, words in [
        (0, 1, "a → bWeight: 1"),
        (2, 0, "c → aWeight: 6"),
        (1, 0, "not among"),
    ]:
        surface.hover(position={"x": (column + 0.5) * side, "y": (row + 0.5) * side})
        expect(window.locator(".nst-tip:visible")).to_contain_text(words)
