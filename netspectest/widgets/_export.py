"""What a comparison leaves behind: the report, the tables, and figures for a paper."""

import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w
import pandas as pd

import netspectest
from netspectest._core.result import Result
from netspectest.permutation import CompareResult
from netspectest.plot.gallery import TITLES, figure_of, figures_for
from netspectest.widgets import _html
from netspectest.widgets._background import Job
from netspectest.widgets._controls import Menu, field, row, set_choices, styled
from netspectest.widgets._figures import drawing, picture_of
from netspectest.widgets._task import Shown, Task, Work

# Figures of the selection: the function, its option for the edges, and a title.
_OF_SELECTION = {
    "selected": ("subnetwork", "edges", "The selected edges"),
    "selected_weights": ("mean_weights", "rows", "The selected edges by subject"),
}


def export_task(result: Callable[[], Result]) -> Task:
    """Return the Export button's task."""
    task = Task(lambda: partial(_export, result()), "Export")
    task.run_button.icon = "download"
    task.run_button.tooltip = "Make an HTML report and CSV tables to download"
    styled(task.bar, "nst-compact")
    return task


def _export(result: Result, job: Job) -> Shown:
    with tempfile.TemporaryDirectory() as folder:
        report, tables = Path(folder, "report.html"), Path(folder, "tables")
        with drawing:
            netspectest.save_report(result, report)
        job.check()
        result.to_csv(tables)
        result.to_json(tables / "summary.json")
        archive = Path(shutil.make_archive(str(tables), "zip", tables))
        links = _html.download(report.name, report.read_bytes(), "text/html")
        links += _html.download(archive.name, archive.read_bytes(), "application/zip")
    more = "Single figures, as SVG or PDF, are under “Figures for a paper” below."
    return Shown(None, f'<div class="nst-ready">Click to save:{links}{_html.hint(more)}</div>')


class Gallery:
    """A menu of the figures that suit a result. One is drawn only when it is chosen."""

    def __init__(self) -> None:
        self.task = Task(self._plan)
        self.menu = styled(field(Menu, "Figure", "It can be saved as SVG or PDF"), "nst-wide")
        self.menu.observe(self._draw, "value")
        heading = w.HTML(_html.heading("Figures for a paper"))
        shown = [self.task.cautions, self.task.view, self.task.footer]
        self.box = w.VBox([heading, row(self.menu, self.task.status), *shown])

    def show(self, result: CompareResult, variable: str) -> None:
        """Offer the figures of the result that `variable` holds. `select` must follow."""
        self._variable = variable
        self._result, self._captions, self._edges = result, figures_for(result), result.edges
        titles = {name: TITLES[name] for name in self._captions}
        for name, (function, _, title) in _OF_SELECTION.items():
            titles |= {name: title} if function == "subnetwork" or function in titles else {}
        set_choices(self.menu, {None: "choose…", **titles})
        self._draw()

    def select(self, edges: pd.DataFrame) -> None:
        """Follow the selection in the matrix."""
        self._edges = edges
        if self.menu.value in _OF_SELECTION:
            self._draw()

    def _draw(self, _: Any = None) -> None:
        if self.menu.value is None:
            self.task.clear()
        else:
            self.task.start()

    def _plan(self) -> Work:
        name, options, arguments = self.menu.value, {}, self._variable
        title, caption = self.menu.label, self._captions.get(name, "")
        if name in _OF_SELECTION:
            name, option, _ = _OF_SELECTION[name]
            options[option], whole = self._edges, len(self._edges) == len(self._result.edges)
            arguments += f", {option}={self._variable + '.edges' if whole else 'edges[chosen]'}"
        make = partial(figure_of, name, self._result, **options)
        code = f"nst.plot.{name}({arguments}).figure.savefig('figure.svg')"
        return lambda job: Shown(
            None, picture_of(job, title, make).html + _html.hint(caption), code
        )
