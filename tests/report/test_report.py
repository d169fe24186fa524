import base64
import gzip
import io
import json
import re
from collections import Counter
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import netspectest as nst
from netspectest.report import _figures, _sections
from netspectest.report._tables import tables
from tests.plot.drawing import AWKWARD, QUIET, compare, population, results


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.strings, self.frames = Counter(), [], [], []
        self.source = path.read_text("utf-8")
        self.feed(self.source)
        self.text = " ".join(self.strings)

    def handle_starttag(self, tag, attrs):
        self.tags[tag] += 1
        self.links += [value for name, value in attrs if name in ("src", "href")]
        self.frames += [dict(attrs) for _ in range(tag == "iframe")]

    def handle_data(self, data):
        self.strings.append(data)


@pytest.fixture(autouse=True)
def coarse_pictures(monkeypatch):
    monkeypatch.setattr(_figures, "_DPI", 40)


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr(_sections, "pictures", lambda result: [])


@pytest.fixture(scope="module")
def everything():
    simulated = {"n_nodes": 20, "n_networks": 4, "tests": "avg", "repeats": 3, "rng": 0}
    return results() | {
        "level_and_power": nst.simulation.level_and_power(**simulated, progress=False),
        "simulation_study": nst.simulation_study(scenarios="sbm", **simulated | QUIET),
    }


def test_one_file_holds_every_kind_of_result_and_needs_nothing_else(everything, tmp_path):
    figures = plt.get_fignums()
    path = nst.save_report(everything, tmp_path / "new" / "all.html", title="<i>Ours</i>")
    page = Page(path)
    assert list(path.parent.iterdir()) == [path]
    assert plt.get_fignums() == figures
    for heading, result in everything.items():
        assert {heading, result.verdict} <= set(page.strings)
        assert all(message in page.text for message in result.warnings)
        assert result.seed is None or f"rng={result.seed}" in page.text
    assert {"<i>Ours</i>", "Simulated data", *AWKWARD[:3]} <= set(page.strings)
    assert f"netspectest {nst.__version__}" in page.text
    assert not {"b", "i", "script", "link"} & set(page.tags)
    assert not re.search(r"url\(|@import|https?:", page.source)
    files = [link for link in page.links if not link.startswith("#")]
    pictures = [link for link in files if link.startswith("data:image/webp")]
    assert (
        sum(link.startswith("data:application/pdf") for link in files)
        == len(pictures)
        > len(everything)
    )
    assert len(page.source) < 5e6
    numbers = re.findall(r"<strong>Figure (\d+)\. ", page.source)
    assert list(map(int, numbers)) == list(range(1, len(pictures) + 1))
    for link in pictures:
        image = Image.open(io.BytesIO(base64.b64decode(link.split("data:image/webp;base64,")[1])))
        assert np.ptp(np.asarray(image.convert("L"))) > 150
    cited = set(re.findall(r"\(([A-Z]\w+|van)[\w .]*, (\d{4})\)", page.text))
    listed = set(re.findall(r"<li>(\w+) [^(]*\((\d{4})\)", page.source))
    assert cited == listed
    assert len(cited) >= 7


@pytest.mark.parametrize(
    ("labels", "options", "drawn", "absent"),
    [
        ("abcd", {"strata": "site"}, "subnetwork", "connectome"),
        ("ab", {"by": "age", "continuous": True, "t_threshold": 50}, "mean-weights", "subnetwork"),
        ("abcdefghijklm", {"localize": False}, "components", "group-means"),
    ],
)
def test_other_designs_get_the_figures_that_apply(labels, options, drawn, absent, tmp_path):
    result = compare(population(labels=labels, shift=8), **options)
    page = Page(nst.save_report(result, tmp_path / "r.html"))
    names = re.findall(r'download="figure-\d+-(.*?)\.svg"', page.source)
    assert drawn in names
    assert absent not in names
    assert ("Pairs of groups" in page.strings) == (labels == "abcd")


def test_a_brain_gets_editable_figures_and_a_3d_view_without_the_users_text(tmp_path):
    places = np.random.default_rng(0).uniform(-50, 50, (8, 3))
    names = [f"</script>node{k}" for k in range(8)]
    nodes = pd.DataFrame(places, names, list("xyz"))
    result = compare(population(nodes=nodes, shift=8))
    page = Page(nst.save_report(result, tmp_path / "r.html", figures=tmp_path / "figures"))
    (frame,) = page.frames
    assert frame["sandbox"] == "allow-scripts"
    view = gzip.decompress(
        base64.b64decode(re.search(r'atob\("(.*?)"', frame["srcdoc"])[1])
    ).decode()
    assert "Plotly" in view
    assert "node0" not in view
    assert not re.search(r"<(script|link)[^>]* (src|href)=.http", view)
    offered = dict(re.findall(r'download="(.*?)" href="data:.*?;base64,(.*?)"', page.source))
    saved = {path.name: path.read_bytes() for path in (tmp_path / "figures").iterdir()}
    assert saved.items() >= {name: base64.b64decode(own) for name, own in offered.items()}.items()
    assert {name for name in saved if name.endswith(".pdf")} <= offered.keys()
    assert saved["figure-01-overview.pdf"].startswith(b"%PDF")
    texts = "".join(ElementTree.fromstring(saved["figure-01-overview.svg"]).itertext())
    assert names[0] in texts
    assert "imulated" in texts


@pytest.mark.usefixtures("no_pictures")
def test_the_tables_count_what_is_significant_and_list_it():
    result = results()["compare"]
    found = {table.title: table for table in tables(result)}
    counts = {row[0]: row[1:3] for row, _ in found["How many tests were significant"].rows}
    significant = result.edges[result.edges["pvalue"] <= 0.05]
    assert counts["Edges"] == ("28", str(len(significant)))
    assert 0 < len(significant) <= len(found["Edges"].rows) < 28
    for (cells, _), edge in zip(found["Edges"].rows, significant.itertuples(), strict=False):
        assert cells[0] == f"{edge.node1} \N{EN DASH} {edge.node2}"
        assert cells[3].startswith(f"{edge.standardized:.2f} (")


@pytest.mark.usefixtures("no_pictures")
def test_the_data_are_credited_once_and_not_called_simulated(tmp_path):
    plain = population()
    pop = nst.Population(plain.to_numpy(), plain.meta, citation="Ünal & Co <2020>", terms="CC0")
    for chosen in ([nst.spectral_test(pop, rng=0)], [compare(pop), compare(pop, by="site")]):
        page = Page(nst.save_report(chosen, tmp_path / "r.html", population=pop))
        assert page.strings.count("Ünal & Co <2020>") == page.strings.count("CC0") == 1
        assert "<li>Ünal &amp; Co &lt;2020&gt;</li>" in page.source
        assert "imulated" not in page.text


def test_a_failure_leaves_the_old_report_whole(tmp_path, monkeypatch):
    def fail(result):
        raise KeyboardInterrupt

    path = tmp_path / "r.html"
    path.write_text("old")
    monkeypatch.setattr(_sections, "pictures", fail)
    with pytest.raises(KeyboardInterrupt):
        nst.save_report(results()["compare"], path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda r, folder: ([], folder / "r.html"), "given nothing"),
        (lambda r, folder: (r.population, folder / "r.html"), "given a Population"),
        (lambda r, folder: (r.edges, folder / "r.html"), "given a DataFrame"),
        (lambda r, folder: (r, r), "several results in a list"),
        (lambda r, folder: (r, folder / "participants.csv"), r"must end in \.html"),
        (lambda r, folder: (r, folder), "is a folder"),
    ],
)
def test_bad_arguments_are_explained_and_write_nothing(arguments, message, tmp_path):
    with pytest.raises(nst.InputError, match=message):
        nst.save_report(*arguments(results()["compare"], tmp_path))
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("no_pictures")
@pytest.mark.parametrize("test", [nst.compare, nst.spectral_test])
@pytest.mark.parametrize("count", [2, 30])
def test_every_network_that_was_left_out_is_named(tmp_path, test, count):
    cohort = nst.example_cohort(rng=0)
    names = cohort.meta["subject"][: 2 * count : 2].tolist()
    kept = cohort.leave_out(cohort.meta["subject"].isin(names), "moved <b>a lot</b>")
    result = test(kept, rng=0, **({"permutations": 19} if test is nst.compare else {}))
    recorded = [{"network": name, "reason": "moved <b>a lot</b>"} for name in names]
    assert json.loads(result.to_json())["left_out"] == recorded
    page = Page(nst.save_report(result, tmp_path / "report.html"))
    assert {"; ".join(names), "moved <b>a lot</b>"} <= set(page.strings)
    assert f"We left out {count} networks" in page.text


@pytest.mark.usefixtures("no_pictures")
def test_taxa_are_shown_by_name_and_not_by_id(tmp_path):
    nodes = {"node": [f"9f{k}c" for k in range(4)], "display_name": [f"Taxon {k}" for k in "abcd"]}
    result = compare(population(4, nodes=nodes, shift=8))
    page = Page(nst.save_report(result, tmp_path / "report.html"))
    assert "Taxon a \N{EN DASH} Taxon b" in page.strings
    shown = page.text.rpartition("Record of the analysis")[0]
    assert not any(name in shown for name in nodes["node"])


def test_a_report_of_400_nodes_can_be_mailed(tmp_path):
    rng = np.random.default_rng(0)
    stack = rng.normal(size=(16, 400, 400)).astype("f4")
    stack[:8, :30, :30] += 2
    nodes = pd.DataFrame(rng.uniform(-55, 55, (400, 3)), columns=list("xyz"))
    pop = nst.Population(stack + stack.swapaxes(1, 2), {"group": [0] * 8 + [1] * 8}, nodes)
    page = Page(path := nst.save_report(compare(pop), tmp_path / "r.html"))
    assert page.frames
    assert path.stat().st_size < 5e6


def test_measures_and_layers_have_their_tables_and_one_text_of_methods(tmp_path):
    pop = population(shift=8)
    options = {"measures": ["efficiency"], "permutations": 99, "rng": 0, "progress": False}
    result = nst.compare_layers({"<b>x": pop, "y": pop}, localize=False, **options)
    page = Page(nst.save_report(result, tmp_path / "r.html"))
    assert {"Layer <b>x", "Global efficiency", "Mean weight"} <= set(page.strings)
    assert page.text.count("The analysis used netspectest") == 1
