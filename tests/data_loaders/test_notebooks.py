"""The notebooks of the two studies whose files are not at hand, run on generated ones."""

import re
from pathlib import Path

import nbformat
import pytest

import netspectest as nst
from data_loaders import load_starplus
from notebooks.refresh import execute, is_widget
from tests.data_loaders.generated import real_layout, write_cobre, write_starplus

pytestmark = pytest.mark.notebook
FOLDER = Path(__file__).parents[2] / "notebooks"


def run(name):
    """Return the text, and the numbers of figures and widgets, of the part on a study's data."""
    notebook = nbformat.read(FOLDER / name, as_version=4)
    for cell in notebook.cells:
        cell.source = cell.source.replace("real = False", "real = True")
        cell.source = re.sub(r'"repeats": \d+', '"repeats": 2', cell.source)
        # The simulated part's widgets are tested elsewhere.
        cell.source = re.sub(r"(?m)^nst\.widgets\..*", "", cell.source)
    cells = execute(notebook).cells
    start = next(k for k, cell in enumerate(cells) if "pop = None" in cell.source)
    outputs = [output for cell in cells[start:] for output in cell.get("outputs", [])]
    shown = [output.get("data") or {"text/plain": output.get("text", "")} for output in outputs]
    text = " ".join(data.get("text/plain", "") for data in shown)
    figures = sum("image/png" in data for data in shown)
    return " ".join(text.split()), (figures, sum(map(is_widget, outputs)))


def test_cobre_on_a_generated_power_file(cache):
    write_cobre(cache.parent / "data/cobre-power/COBRE.data.rda")
    text, figures = run("07-cobre.ipynb")
    assert "124 weighted networks on 263 nodes" in text
    assert "Not the published data" in text
    assert "The networks differ between control and schizophrenia" in text
    assert figures == (3, 2)


def test_starplus_on_generated_files(data_dir, cache):
    write_starplus(cache.parent / "data/starplus", *real_layout(data_dir))
    text, figures = run("08-starplus.ipynb")
    assert "64 weighted networks on 24 nodes" in text
    assert "Not the published data" in text
    assert nst.compare(load_starplus(per_subject=True), subject="subject").verdict in text
    assert "Chen et al. here avg 0.1 to 0.2" in text
    assert figures == (1, 2)


@pytest.mark.parametrize("name", ["06-microbiome.ipynb", "07-cobre.ipynb", "08-starplus.ipynb"])
def test_without_data_a_notebook_says_so_and_shows_no_result(cache, name):
    text, figures = run(name)
    assert "Cannot get" in text
    assert "p = " not in text
    assert figures == (0, 0)
