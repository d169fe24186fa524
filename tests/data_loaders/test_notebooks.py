"""The notebooks of the two studies whose files are not at hand, run on generated ones."""

from pathlib import Path

import pytest

from notebooks.refresh import execute
from tests.data_loaders.generated import real_layout, write_cobre, write_starplus

pytestmark = pytest.mark.notebook
FOLDER = Path(__file__).parents[2] / "notebooks"


def run(name):
    """Return a notebook's text output, and its number of figures."""
    outputs = [
        output for cell in execute(FOLDER / name).cells for output in cell.get("outputs", [])
    ]
    shown = [output.get("data") or {"text/plain": output.get("text", "")} for output in outputs]
    text = " ".join(data.get("text/plain", "") for data in shown)
    return " ".join(text.split()), sum("image/png" in data for data in shown)


def test_cobre_on_a_generated_power_file(cache):
    write_cobre(cache.parent / "data/cobre-power/COBRE.data.rda")
    text, figures = run("07-cobre.ipynb")
    assert "124 weighted networks on 263 nodes" in text
    assert "Not the published data" in text
    assert "The networks differ between control and schizophrenia" in text
    assert figures == 3


def test_starplus_on_generated_files(data_dir, cache):
    write_starplus(cache.parent / "data/starplus", *real_layout(data_dir))
    text, figures = run("08-starplus.ipynb")
    assert "64 weighted networks on 24 nodes" in text
    assert "Not the published data" in text
    assert "The networks differ between picture and sentence (p = 0.031)" in text
    assert figures == 3


@pytest.mark.parametrize("name", ["06-microbiome.ipynb", "07-cobre.ipynb", "08-starplus.ipynb"])
def test_without_data_a_notebook_says_so_and_shows_no_result(cache, name):
    text, figures = run(name)
    assert "where to get them" in text or "Cannot get" in text
    assert "p = " not in text
    assert figures == 0
