"""The manual's examples run, and its links lead somewhere."""

import doctest
import inspect
import re
from pathlib import Path
from urllib.parse import unquote

import pytest
from matplotlib import pyplot as plt

from docs import refresh
from tests.public import exports, public_objects

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
FENCED = re.compile(r"^```.*?^```$", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e-?\d+)?")


def name(path):
    return path.name


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def words_and_numbers(output):
    """Split output so that neither spacing nor another machine's last digits count."""
    words = NUMBER.sub("#", output).split()
    return words, pytest.approx(list(map(float, NUMBER.findall(output))), rel=0.02, abs=0.002)


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.usefixtures("in_empty_folder")
@pytest.mark.parametrize("page", list(filter(refresh.examples, PAGES)), ids=name)
def test_examples_run_and_print_what_the_page_shows(page, request):
    code = "".join(example["code"] for example in refresh.examples(page) if not example["skipped"])
    if re.search("data_loaders|cohorts/", code):
        request.getfixturevalue("data_dir")
    for example, printed, _ in refresh.run(page):
        if example["output"] is not None:
            words, numbers = words_and_numbers(example["output"])
            remedy = f"run: python docs/refresh.py docs/{page.name}"
            assert NUMBER.sub("#", printed).split() == words, remedy
            assert list(map(float, NUMBER.findall(printed))) == numbers, remedy


@pytest.mark.usefixtures("in_empty_folder")
@pytest.mark.parametrize(
    "public", [key for key, value in public_objects().items() if ">>>" in str(value.__doc__)]
)
def test_docstring_examples_run(public, request):
    text = public_objects()[public].__doc__
    if "data_loaders" in text:
        request.getfixturevalue("data_dir")
    test = doctest.DocTestParser().get_doctest(text, {}, public, None, 0)
    assert not doctest.DocTestRunner().run(test).failed


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS, ids=name)
def test_relative_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in prose(PAGES[0])] == []


def test_the_api_reference_lists_every_public_name():
    text = (ROOT / "docs" / "api.rst").read_text(encoding="utf-8")
    listed = set()
    for part in text.split(".. currentmodule:: ")[1:]:
        names = re.findall(r"^   ([\w.]+)$", part, re.MULTILINE)
        listed |= {f"{part.split()[0]}.{name}" for name in names}
    public = exports()
    assert not listed - public.keys(), "the reference lists a name that is not public"
    # A function that two modules export needs one page, and a constant needs only a mention.
    pages = [public[name] for name in listed]
    missing = [
        name
        for name, value in public.items()
        if not (value in pages or inspect.ismodule(value) or name.endswith("__"))
        and (callable(value) or name.rpartition(".")[2] not in text)
    ]
    assert not missing, "add these to docs/api.rst"
