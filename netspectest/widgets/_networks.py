"""The Networks tab: look at each network, with the outliers marked, and leave one out."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import ipywidgets as w
import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, listing
from netspectest.plot.embedding import embed, outlying
from netspectest.population import Population
from netspectest.widgets import _html
from netspectest.widgets._background import SCREEN, Job
from netspectest.widgets._board import Board, Sheet, node_scene, pack, point_chart
from netspectest.widgets._choice import networks_of
from netspectest.widgets._design import DesignControls
from netspectest.widgets._panel import Panel
from netspectest.widgets._task import Shown, Task, Work

_TEAL, _BROWN = "#12968a", "#b8741f"  # the figures' hues for weights
_MOST_STRIPS = 12
_ABOUT = "Every network: those that are left out, and then the most unusual."
_HEADINGS = {
    "name": ("Network", _ABOUT),
    "mark": ("Mark", "An outlier is far from the rest, over all edges or along their main trends."),
    "group": ("Group", "Its value in the column that is tested."),
    "distance": (
        "Distance",
        "How far its edges lie from the mean of the networks in use, in standard deviations. About "
        "1 is usual.",
    ),
    "mean": ("Mean weight", "The mean of its edges."),
    "missing": ("Missing", "The number of its edges that have no value."),
}
_ADVICE = (
    "The marks do not use the groups. Leave a network out for a fault that you can name, such as "
    "motion or a wrong file, and never for what it does to the p-value. The report lists it."
)


@dataclass(frozen=True)
class _Survey:
    population: Population
    table: pd.DataFrame
    outliers: list[int]
    kept: Array  # marks the networks in use, from which alone the distances come
    scene: dict[str, Any]


class NetworksPanel(Panel):
    """A board on the networks themselves. `result` is a table with a row for each."""

    def __init__(self, design: DesignControls) -> None:
        self.controls = {}
        self._survey: _Survey | None = None
        self._kept = design.in_use()
        self.board = Board(self._toggle)
        self.board.observe(self._show, "selection")
        frame = w.VBox([self.board])
        task = Task(self._plan, live=True, attached=[frame])
        body = [design.controls["layer"], design.chips, task.bar, task.view, task.cautions, frame]
        self._assemble(design, body, [task])

    def _plan(self) -> Work:
        assert self._design
        return partial(self._measure, self._design.population, self._kept)

    def _measure(self, population: Population, kept: Array, job: Job) -> Shown:
        if not kept.any():
            raise InputError("Every network is left out. Click a button above to put some back.")
        survey = _survey(population, kept)
        names = survey.table["name"][survey.outliers]
        those = f"the {counted(int(kept.sum()), 'network')}{'' if kept.all() else ' in use'}"
        sentence = f"None of {those} lies far from the rest."
        if survey.outliers:
            far = f"{len(names)} of {those} {'lies' if len(names) == 1 else 'lie'}"
            sentence = f"{far} far from the rest: {listing(names, 5, quoted=False)}."
        html = _html.verdict(sentence, doubtful=bool(survey.outliers), text=_ADVICE)
        return Shown(survey.table, html, then=partial(self._use, survey))

    def _use(self, survey: _Survey) -> None:
        # Stay on the network that was just left out, or put back, or seen in another layer.
        names = survey.table["name"]
        if self._survey:
            (k,) = self.board.selection["parts"]
            if names.get(k) != (name := self._survey.table["name"][k]):
                k = names.eq(name).idxmax()
        else:
            k = names.index[0]
        with self.board.hold_sync():
            self._survey, self.board.scene = survey, survey.scene
            self.board.selection = {"parts": [int(k)]}
            self._show()

    def _changed(self, name: str) -> None:
        assert self._design
        if not np.array_equal(kept := self._design.in_use(), self._kept) or name == "layer":
            self._kept = kept
            super()._changed(name)
        elif name in ("by", "networks") and self._survey:
            self._show()

    def _toggle(self) -> None:
        assert self._design
        control = self._design.controls["networks"]
        control.value = tuple(sorted(set(control.value) ^ {self._place()}))

    def _place(self) -> int:
        """Return the selected network's position among those of every layer."""
        assert self._design
        assert self._survey
        (k,) = self.board.selection["parts"]
        return self._design.networks.index(networks_of(self._survey.population.meta)[k])

    def _show(self, change: Any = None) -> None:
        assert self._design
        assert self._survey
        with SCREEN, self.board.hold_sync():
            population, board, outliers = self._survey.population, self.board, self._survey.outliers
            meta, by = population.meta, self._design.controls["by"].value
            out, (k,) = np.flatnonzero(~self._survey.kept).tolist(), board.selection["parts"]
            action = "" if k in out else "Leave out"  # a whole group is put back by its chip
            if self._place() in self._design.controls["networks"].value:
                action = "Put back"
            table = self._survey.table.copy()
            marks = dict.fromkeys(outliers, "outlier") | dict.fromkeys(out, "left out")
            table.insert(1, "mark", [marks.get(row, "") for row in table.index])
            if by in meta:
                table.insert(2, "group", meta[by].to_numpy()[table.index])
            labelled = [by] if by in meta and meta[by].nunique() <= _MOST_STRIPS else []
            distances, own = table["distance"].sort_index().to_numpy(), table.loc[k]
            board.cells = pack(population.edge_index, population[[k]].to_edges()[0])
            board.reading = {
                "headline": f"{own['name']} ({own['mark']})" if own["mark"] else own["name"],
                "detail": ", ".join(
                    f"{c} {meta[c].iloc[k]}" for c in meta if meta[c].dtype.kind != "f"
                )
                or f"It has {counted(own['missing'], 'missing edge')}.",
                "action": action,
                "values": point_chart(
                    "Distance from the mean network", distances, meta, labelled, ringed=outliers
                ),
            }
            sheet = Sheet(_ABOUT, table, _HEADINGS, int, lambda row: row not in out)
            board.show_sheets({"networks": sheet}, "networks")
            if change and board.selection.get("from") == "matrix":
                board.turn_to(k)


def _survey(population: Population, kept: Array) -> _Survey:
    names = [name for name, _ in networks_of(population.meta)]
    edges: Array = population.to_edges()
    used, distances = edges if kept.all() else edges[kept], np.full(len(edges), np.nan)
    points, _, distances[kept] = embed(used)
    outliers = np.flatnonzero(kept)[outlying(points, distances[kept])].tolist()
    seen = np.maximum(edges.shape[1] - population.n_missing, 1)
    means = [np.nansum(row) for row in edges] / seen
    columns = {"name": names, "distance": distances, "mean": means, "missing": population.n_missing}
    order = np.lexsort([-distances, ~np.isin(range(len(names)), outliers), kept])
    # One scale for all, from the typical network, so that a faulty one looks faulty.
    sizes = [
        np.quantile(np.abs(row[np.isfinite(row)]), 0.98) for row in used if np.isfinite(row).any()
    ]
    scene = node_scene(population.nodes, population.edge_index) | {
        "brain": None,
        "fields": ["Weight"],
        "limit": float(f"{np.median(sizes or [1]):.2g}") or 1.0,
        "colors": [_TEAL, _BROWN],
        "directions": ["positive", "negative" if (edges < 0).any() else ""],
        "nouns": "nodes",
        "selectable": False,
        "caption": "The selected network's weights, on one scale for all networks. Missing edges "
        "are grey. Click a point or a row to see another network.",
    }
    return _Survey(population, pd.DataFrame(columns).iloc[order], outliers, kept, scene)
