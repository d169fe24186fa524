"""Browse where a comparison found differences: one selection in the matrix, brain and tables."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import ipywidgets as w
import numpy as np
import pandas as pd

from netspectest._core.display import format_pvalue
from netspectest._core.edges import Array
from netspectest._core.errors import counted
from netspectest._core.tables import move_label
from netspectest.permutation import CompareResult
from netspectest.plot.labels import directions
from netspectest.report.headings import ABOUT, effect_heading, readable
from netspectest.results.sets import mean_weights
from netspectest.text.vocabulary import effect_name, words_of
from netspectest.widgets import _html
from netspectest.widgets._background import SCREEN
from netspectest.widgets._board import Board, Sheet, node_scene, pack, point_chart
from netspectest.widgets._script import literal

Part = list[int] | int  # a block of the matrix, or the number of a subnetwork

_RED, _BLUE, _PURPLE = "#d0303f", "#2b7bd0", "#8760c8"  # the figures' hues, fit for both themes
_MOST_DRAWN = 100
_FULL_COLOUR = 5.0  # the |t| that the scale reaches at least, so that noise stays pale
_MOST_STRIPS = 8
_HALVES = {  # by whether the edges are directed
    False: " (lower left), and of the significant ones (upper right)",
    True: ", from its row to its column. Those that are not significant are paler",
}


class EdgeMatrix:
    """A result's edges as the matrix shows them. It is made off the screen, as it can be large."""

    def __init__(self, result: CompareResult) -> None:
        self.result, self.edges, nodes = result, result.edges, result.population.nodes
        system = result.nodes["system"].reindex(nodes.index)
        index = result.population.edge_index
        self.scene = node_scene(nodes.assign(system=system), index)
        self.ids, self.size = nodes.index[self.scene["order"]], len(nodes)
        self.directed = index.directed
        # For each row of the table of edges: its row and column in the matrix, where an undirected
        # edge is in the lower triangle, and its place in the population's own order.
        ends = pd.Index(self.edges["node1"]), pd.Index(self.edges["node2"])
        cells = np.array([self.ids.get_indexer(end) for end in ends])
        self.rows, self.columns = cells if self.directed else np.sort(cells, axis=0)[::-1]
        order = index.positions(*(nodes.index.get_indexer(end) for end in ends))
        self.sure = (self.edges[["pvalue", "fdr"]].min(axis=1) <= result.alpha).to_numpy()
        self.spans = {name: span for name, *span in self.scene["systems"]}
        self.sheets = {
            name: self._sheet(name)
            for name in ABOUT
            if (result.record.measures or not name.endswith("measures"))
            and len(getattr(result, name)) > (name == "pairs")
        }
        fields = {effect_name(result).column: effect_heading(result), "difference": "Difference"}
        fields |= {"pvalue": "Corrected p", "fdr": "FDR q"}
        self.cells = pack(index, *self.edges[list(fields)].to_numpy(float)[np.argsort(order)].T)
        words = directions(result)
        self.scene |= {
            "fields": list(fields.values()),
            "filter": {"fields": [2, 3], "most": result.alpha},
            "limit": self._limit(),
            "colors": [_RED, _BLUE] if words.down else [_PURPLE] * 2,
            "directions": [words.up, words.down],
            "nouns": words_of(result).nodes,
            "selectable": True,
            "caption": f"{effect_heading(result)} of every edge{_HALVES[self.directed]}. Click an "
            "edge or a system, or drag over a block. Hold Shift to add more.",
        }

    def _limit(self) -> float:
        columns = effect_name(self.result).column, "statistic"
        sizes, t = (self.edges[name].abs().to_numpy(float) for name in columns)
        t = np.sqrt(t) if self.result.record.model.rank > 1 else t
        if not (known := np.isfinite(sizes) & np.isfinite(t) & (t > 0)).any():
            return 1.0
        least = _FULL_COLOUR * np.median(sizes[known] / t[known])
        return float(f"{max(least, np.quantile(sizes[known], 0.99)):.2g}") or 1.0

    def _sheet(self, name: str) -> Sheet:
        table, headings = readable(self.result, name)
        smallest = table.filter(["pvalue", "fdr"]).min(axis=1)
        return Sheet(
            ABOUT[name],
            table,
            headings,
            lambda label: self.part_of(name, label),
            lambda label: name == "components" or smallest[label] <= self.result.alpha,
        )

    def part_of(self, table: str, label: Any) -> Part | None:
        """Return the selection that a table's row stands for."""
        if table == "edges":
            return [int(end[label]) for end in (self.rows, self.rows, self.columns, self.columns)]
        if table == "nodes":
            return [*[int(self.ids.get_indexer([label])[0])] * 2, 0, self.size - 1]
        if table == "systems":
            names = self.result.systems.loc[label, ["system1", "system2"]]
            spans = [self.spans[str(name)] for name in names]
            rows, columns = spans if self.directed else sorted(spans, reverse=True)
            return [*rows, *columns]
        if table == "node_measures":
            return self.part_of("nodes", self.result.node_measures["node"][label])
        return int(label) if table == "subnetworks" else None

    def row_of(self, parts: list[Part], chosen: Array) -> tuple[str, Any] | None:
        """Return the table and the row that a selection is, if it is one."""
        if len(parts) != 1:
            return None
        if isinstance(part := parts[0], int):
            return "subnetworks", part
        if chosen.sum() == 1:
            return "edges", int(chosen.argmax())
        if part[0] == part[1] and part[2:] == [0, self.size - 1]:
            return "nodes", self.ids[part[0]]
        names = {name for name, span in self.spans.items() if span in (part[:2], part[2:])}
        pairs = self.result.systems[["system1", "system2"]].astype(str)
        labels = pairs.index[pairs.isin(names).all(axis=1)]
        return next((("systems", k) for k in labels if self.part_of("systems", k) == part), None)

    def mask(self, parts: list[Part]) -> Array:
        """Mark the selected rows of the table of edges. With no part, that is all of them."""
        chosen = np.full(len(self.edges), not parts)
        for part in parts:
            if isinstance(part, int):
                chosen |= self.edges["subnetwork"].eq(part).to_numpy(bool, na_value=False)
                continue
            top, bottom, left, right = part
            ends = [(self.rows, self.columns), (self.columns, self.rows)]
            # Whole rows stand for nodes, and so for their edges in both directions.
            for a, b in ends[:1] if self.directed and part[2:] != [0, self.size - 1] else ends:
                chosen |= (top <= a) & (a <= bottom) & (left <= b) & (b <= right)
        return chosen

    def code(self, parts: list[Part], result: str) -> str:
        """Return the Python that gives a selection and its bound. `result` is a variable."""
        lines = [f"edges = {result}.edges"]
        for number, part in enumerate(parts):
            start = "chosen |=" if number else "chosen ="
            if isinstance(part, int):
                lines.append(f"{start} edges['subnetwork'].isin([{part}])")
                continue
            a, b = (literal(list(self.ids[low : high + 1])) for low, high in (part[:2], part[2:]))
            if part[2:] == [0, self.size - 1]:
                lines += [f"a = {a}", f"{start} edges.node1.isin(a) | edges.node2.isin(a)"]
            else:
                both = "edges.node1.isin({}) & edges.node2.isin({})".format
                back = "" if self.directed else f" | {both('b', 'a')}"
                lines += [f"a = {a}", f"b = {b}", f"{start} {both('a', 'b')}{back}"]
        return "\n".join([*lines, f"at_least = {result}.at_least(edges[chosen])"]) if parts else ""


class Findings:
    """A board on one `CompareResult`. It calls `on_select` when other edges have been selected."""

    layout: EdgeMatrix  # the board is hidden until there is one

    def __init__(self, on_select: Callable[[], object]) -> None:
        self._on_select = on_select
        self.board, self.code = Board(self._clear), w.HTML()
        self.board.observe(self._select, "selection")

    @property
    def selected(self) -> pd.DataFrame:
        """The selected rows of the table of edges."""
        return self.layout.edges[self._chosen]

    def show(self, layout: EdgeMatrix, variable: str) -> None:
        """Browse another result, from the whole network."""
        self.layout, self._variable, board = layout, variable, self.board
        found = (n for n in ("systems", "nodes", "edges", "subnetworks") if self._has_findings(n))
        table = board.table if board.table in layout.sheets else next(found, "systems")
        with board.hold_sync():
            board.scene, board.cells = layout.scene, layout.cells
            board.show_sheets(layout.sheets, table)
            self._clear()

    def _has_findings(self, table: str) -> bool:
        return bool(len(self.layout.result.significant(table)))

    def _clear(self) -> None:
        if self.board.selection:
            self.board.selection = {}
        else:
            self._select()

    def _select(self, _: Any = None) -> None:
        with SCREEN, self.board.hold_sync():
            layout, board = self.layout, self.board
            parts, origin = board.selection.get("parts", []), board.selection.get("from")
            self._chosen = chosen = layout.mask(parts)
            row = layout.row_of(parts, chosen)
            # The means over a large block take longest, so they wait for the end of a drag.
            values = board.reading["values"] if origin == "drag" else _values(layout, chosen)
            board.reading = _reading(layout, parts, chosen, row) | {"values": values}
            if origin == "drag":
                return
            self.code.value = _html.code(
                layout.code(parts, self._variable), "The selection in Python"
            )
            if origin != "table" or board.table != "edges":
                self._narrow(chosen if parts and chosen.sum() > 1 else None, origin, row)
            self._on_select()

    def _narrow(
        self, chosen: Array | None, origin: str | None, row: tuple[str, Any] | None
    ) -> None:
        """List only the selected edges, and turn to them unless a table made the selection."""
        sheets, board = dict(self.layout.sheets), self.board
        if chosen is not None:
            edges = sheets["edges"]
            sheets["edges"] = replace(edges, rows=edges.rows[chosen], within="selected")
        board.show_sheets(sheets, "edges" if origin == "matrix" else board.table)
        if origin != "table":
            board.query = ""
            board.turn_to(row[1] if row and row[0] == board.table else None)


def _reading(
    layout: EdgeMatrix, parts: list[Part], chosen: Array, row: tuple[str, Any] | None
) -> dict[str, Any]:
    """Say what can be claimed of a selection, and choose which of its edges to draw."""
    result, total = layout.result, int(chosen.sum())
    bound, level = result.at_least(chosen), f"{100 * (1 - result.alpha):g}% confidence"
    these = f"{'these' if parts else 'the'} {total:,} edges"
    if bound:
        headline = f"At least {bound:,} of {these} {'differs' if bound == 1 else 'differ'}."
        detail = f"That holds with {level} for any selection, even one made by eye."
    else:
        headline = f"None of {these} can be said to differ."
        detail = "That does not show that they are the same."
    if not parts and not bound and result.pvalue <= result.alpha:
        headline = "The difference cannot be pinned on particular edges."
        detail = "Small changes in many edges can add up to a clear overall result."
    if row:
        sheet = layout.sheets[row[0]]
        own = sheet.rows.loc[row[1]]
        name = f"Subnetwork {own['name']}" if row[0] == "subnetworks" else own["name"]
        significant = "" if sheet.strong(row[1]) else ", not significant"
        test = f"corrected {format_pvalue(own['pvalue'])}"
        test += f", FDR q = {own['fdr']:.2g}" if "fdr" in own else ""
        effect = own[effect_name(result).column]
        size = f"{effect_heading(result)} = {effect:z.2f}, "
        detail = f"{size if np.isfinite(effect) else ''}{test}{significant}."
        headline, detail = (name, detail) if row[0] == "edges" else (headline, f"{name}: {detail}")
    if not total:
        headline, detail = "No edge is selected.", "Those cells hold none."
    return {
        "headline": headline,
        "detail": detail,
        "action": "Clear" if parts else "",
        **_drawn(layout, chosen, asked=bool(parts)),
    }


def _drawn(layout: EdgeMatrix, chosen: Array, asked: bool) -> dict[str, Any]:
    """Draw the significant edges. Others appear, faintly, only in a selection or a real finding."""
    edges, result = layout.edges, layout.result
    shown, what = chosen & layout.sure, "significant edge"
    if not shown.any() and (asked or result.pvalue <= result.alpha):
        shown = chosen if chosen.sum() == 1 else chosen & edges["subnetwork"].notna().to_numpy()
        what = ""
    total, rows = int(shown.sum()), np.flatnonzero(shown)[:_MOST_DRAWN]
    if not total:
        text = "No edge is drawn, because none is significant on its own."
    elif not what:
        text = "Dashed edges are not significant on their own."
    else:
        text = f"Drawn: the {len(rows)} strongest of " if total > len(rows) else "Drawn: "
        text += f"{counted(total, what)} (corrected p or FDR q ≤ {result.alpha:g})."
    lower = edges["difference"].to_numpy(float)[rows] < 0
    lines = np.column_stack([layout.rows[rows], layout.columns[rows], lower, layout.sure[rows]])
    return {"edges": lines.tolist(), "drawn": text}


def _values(layout: EdgeMatrix, chosen: Array) -> dict[str, Any]:
    """Chart each network's mean weight in the selected edges, by the columns that were tested."""
    result = layout.result
    model, meta = result.record.model, result.population.meta
    tested = [column for column in (model.by, model.other) if column]
    labelled = [column.name for column in tested if column.labels]
    number = next(
        (
            own.name
            for own in tested
            if not own.labels and own.name in meta and meta[own.name].dtype.kind in "iuf"
        ),
        None,
    )
    if model.kind == "contrast":
        labelled = [name for name in model.columns if meta[name].nunique() <= _MOST_STRIPS][:1]
    means = np.full(len(meta), np.nan)
    if chosen.any():
        means = mean_weights(result, chosen).to_numpy()[:, 0]
    reference, meta = result.options["reference"], meta.copy()
    firsts = reference if isinstance(reference, tuple | list) else [reference]
    for name, first in zip((result.by, result.options.get("interaction")), firsts, strict=False):
        if first is not None:  # the reference, or the baseline, goes on the left
            meta[name] = move_label(meta[name], first)
    what = "weight, unadjusted"
    if result.function == "compare_correlations":  # there is one network for each group
        what, meta = "correlation", meta.assign(subject=meta[result.by])
    title = what.capitalize() if chosen.sum() == 1 else f"Mean {what}"
    return point_chart(title, means, meta, labelled, number)
