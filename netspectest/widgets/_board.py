"""A matrix that answers the mouse, beside small charts and a table.

The browser only draws and reports what was picked. Every sentence and statistic is made in the
kernel, by the board's owner.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import anywidget
import numpy as np
import pandas as pd
import traitlets
from matplotlib.path import Path

from netspectest._core.display import cell_text
from netspectest._core.edges import Array
from netspectest._core.tables import network_ids
from netspectest._core.taxonomy import display_names
from netspectest.data.edge_index import EdgeIndex
from netspectest.plot.brain import VIEWS, mni_coordinates, outline
from netspectest.plot.labels import by_system
from netspectest.report.headings import column_texts

PAGE = 6
_SCRIPTS = ("matrix.js", "charts.js", "board.js")
# The figures' hues for groups, without the dark grey that a dark theme would hide.
_GROUP_COLORS = ("#009e73", "#e69f00", "#cc79a7", "#888888", "#999933", "#66ccbb", "#8c510a")
_COMMANDS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}


@dataclass(frozen=True)
class Sheet:
    """One of a board's tables. The functions take a row's label."""

    about: str
    rows: pd.DataFrame  # the first column names the row, and is searched
    headings: Mapping[str, tuple[str, str]]  # each column's heading and explanation
    part: Callable[[Any], Any] = lambda _: None  # what a click on the row selects
    strong: Callable[[Any], bool] = lambda _: True  # the others are greyed
    within: str = ""  # says what the rows were narrowed to


class Board(anywidget.AnyWidget):  # type: ignore[misc]
    """The widget. Its owner sets `scene`, `cells` and `reading`, and observes `selection`.

    `cells` is what `pack` returns for the scene's ``fields``. The ``parts`` of a
    selection are blocks of the matrix as drawn, ``[first row, last row, first column, last
    column]``, or whole numbers that mean something to the owner. Its ``from`` is "table",
    "matrix", or "drag" while the mouse is still down.
    """

    _esm = "\n".join(files(__package__).joinpath(n).read_text(encoding="utf-8") for n in _SCRIPTS)
    scene = traitlets.Dict().tag(sync=True)
    cells = traitlets.Bytes().tag(sync=True)
    reading = traitlets.Dict().tag(sync=True)
    selection = traitlets.Dict().tag(sync=True)
    table = traitlets.Unicode().tag(sync=True)
    query = traitlets.Unicode().tag(sync=True)
    page_number = traitlets.Int().tag(sync=True)
    page = traitlets.Dict().tag(sync=True)

    def __init__(self, action: Callable[[], object]) -> None:
        super().__init__()
        self._sheets: Mapping[str, Sheet] = {}
        self.on_msg(lambda *_: action())  # the button beside the reading
        self.observe(lambda _: self.turn_to(None), ["table", "query"])
        self.observe(self._show_page, "page_number")

    def show_sheets(self, sheets: Mapping[str, Sheet], name: str) -> None:
        """Replace the tables, and show the one called `name` at the present page."""
        self._sheets, self.table = sheets, name
        self._show_page()

    def turn_to(self, label: Any) -> None:
        """Show the page that holds a row, or else the first."""
        (found,) = np.nonzero(self._found().index == label)
        self.page_number = int(found[0]) // PAGE if len(found) else 0
        self._show_page()

    def _found(self) -> pd.DataFrame:
        rows = self._sheets[self.table].rows
        if not (text := self.query.strip()):
            return rows
        return rows[rows.iloc[:, 0].astype(str).str.contains(text, case=False, regex=False)]

    def _show_page(self, _: Any = None) -> None:
        sheet, found = self._sheets[self.table], self._found()
        last = max(len(found) - 1, 0) // PAGE
        number = max(0, min(self.page_number, last))
        rows = found.iloc[number * PAGE : (number + 1) * PAGE]
        texts = [column_texts(column) for _, column in rows.items()]
        span = f"{number * PAGE + 1:,} to {number * PAGE + len(rows):,} of {len(found):,}"
        self.page = {
            "name": self.table,
            "tables": [[name, name.capitalize(), own.about] for name, own in self._sheets.items()],
            "columns": [[*sheet.headings[c], rows[c].dtype.kind in "iuf"] for c in rows.columns],
            "rows": [
                {
                    "cells": cells,
                    "part": sheet.part(label),
                    "strong": bool(sheet.strong(label)),
                }
                for label, *cells in zip(rows.index, *texts, strict=True)
            ],
            "count": f"{span if len(rows) else 'No rows'} {sheet.within}".strip(),
            "number": number,
            "last": number == last,
        }


def node_scene(nodes: pd.DataFrame, index: EdgeIndex) -> dict[str, Any]:
    """Return the part of a scene that places the nodes: by system, and in the brain if they can."""
    order, codes, systems = by_system(nodes)
    names, points = display_names(nodes), mni_coordinates(nodes)
    spans = [np.flatnonzero(codes[order] == code) for code in range(len(systems))]
    return {
        "order": order.tolist(),
        "directed": index.directed,
        "edges": len(index),
        "listed": not index.is_triangle,
        "names": [names[k] for k in order],
        "systems": [
            [str(name), int(span[0]), int(span[-1])]
            for name, span in zip(systems, spans, strict=True)
        ],
        "brain": None if points is None else {"points": points[order].tolist(), "views": _views()},
    }


@cache
def _views() -> list[dict[str, Any]]:
    """Return the glass brain from the side and from above, as SVG paths in millimetres."""
    views = []
    for direction, sides in (("x", ""), ("z", "LR")):
        steps = (
            _COMMANDS[code] + " ".join(f"{value:.1f}" for value in points)
            for path, _ in outline(direction)
            for points, code in path.iter_segments(simplify=False)
        )
        axes, box = VIEWS[direction]
        views.append({"path": "".join(steps), "axes": axes, "box": box, "sides": list(sides)})
    return views


def pack(index: EdgeIndex, *fields: Any) -> bytes:
    """Return arrays with a value for each edge as a board's `cells`, in float32.

    Unless the edges are the whole upper triangle, their two ends follow as two more arrays.
    """
    return np.asarray([*fields, *(() if index.is_triangle else index.ends)], "<f4").tobytes()


def point_chart(
    title: str,
    values: Array,
    meta: pd.DataFrame,
    labelled: Sequence[Any],
    number: Any = None,
    ringed: Sequence[int] | None = None,
) -> dict[str, Any]:
    """Return a point for each network: in a strip for each value of the `labelled` columns.

    With the column `number`, that is the x axis instead. With `ringed`, a click picks the network.
    """
    cells = [meta[name].astype("category").cat.remove_unused_categories() for name in labelled]
    codes = np.column_stack([cell.cat.codes for cell in cells] or [np.zeros(len(meta), int)])
    _, first, x = np.unique(codes, axis=0, return_index=True, return_inverse=True)
    strips = [[cell_text(cell.iloc[k]) or "blank" for cell in cells] or ["all"] for k in first]
    if number is not None:
        x = pd.to_numeric(meta[number], errors="coerce").to_numpy(float)
    x, names = np.ravel(x), network_ids(meta)
    points = [
        [
            float(x[k]),
            float(values[k]),
            _GROUP_COLORS[codes[k, 0] % len(_GROUP_COLORS)],
            names[k],
            None if ringed is None else k,
            k in (ringed or ()),
        ]
        for k in np.flatnonzero(np.isfinite(values) & np.isfinite(x)).tolist()
    ]
    strips_or_axis = {"strips": strips} if number is None else {"axis": str(number)}
    return {"title": title, "points": points, **strips_or_axis}
