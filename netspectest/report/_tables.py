"""A result's tables as text, under headings that a reader can follow."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netspectest._core.display import with_index_columns
from netspectest._core.errors import counted
from netspectest._core.result import Result
from netspectest.permutation import CompareResult
from netspectest.plot.style import MINUS, STATISTIC_NAMES, TEST_NAMES
from netspectest.report.headings import ABOUT, column_texts, readable
from netspectest.text.methods.networks import left_out
from netspectest.text.vocabulary import effect_name, system_noun, words_of

_MOST_ROWS = 20
_MOST_MEANS = 4
_WHOLE = ("pairs", "measures")  # tables that are shown with their rows that are not significant
# What fits a page. The CSV files have the other columns.
_COLUMNS = {
    "pairs": "effect_size unadjusted pvalue",
    "systems": "n_edges means effect at_least pvalue fdr",
    "nodes": "system side n_higher n_lower effect at_least pvalue",
    "edges": "means effect statistic pvalue fdr pvalue_tfnbs",
    "subnetworks": "n_nodes extent n_higher n_lower at_least pvalue pvalue_intensity",
    "measures": "means effect unadjusted pvalue",
    "node_measures": "means effect pvalue fdr",
}
_HEADINGS = {  # of the other results' tables
    "pvalue": "p",
    "rate": "Rejection rate",
    "unadjusted": "Uncorrected p",
    "effect_size": "Variance explained",
    "n_edges": "Edges",
    "low": "95% CI from",
    "high": "95% CI to",
    "n_nodes": "Nodes",
    "n_networks": "Networks in a group",
}


@dataclass(frozen=True)
class ReportTable:
    """A table as text."""

    title: str
    caption: str
    columns: list[tuple[str, bool]]  # each heading, and whether it holds numbers
    rows: list[tuple[tuple[str, ...], bool]]  # each row's cells, and whether it is significant
    notes: list[tuple[str, str]]  # headings, with their meanings


def tables(result: Result) -> list[ReportTable]:
    """Return the tables of any result."""
    if isinstance(result, CompareResult):
        found = [_counts(result), *_findings(result)] if _titles(result) else []
    else:
        found = [
            _plain(name, "", _renamed(table)) for name, table in result.outline.preview.items()
        ]
    noun, by_reason = left_out(result)
    if by_reason:
        rows = [(reason, len(ids), "; ".join(ids)) for reason, ids in by_reason.items()]
        caption = f"{counted(len(result.left_out), noun)} took no part in this analysis."
        listed = pd.DataFrame(rows, columns=["Reason", "Number", "Ids"])
        found.append(_plain(f"{noun.capitalize()}s that were left out", caption, listed))
    return found


def _renamed(table: pd.DataFrame) -> pd.DataFrame:
    table = with_index_columns(table)
    names = {"test": TEST_NAMES, "statistic": STATISTIC_NAMES}
    return table.replace({name: own for name, own in names.items() if name in table})


def _titles(result: CompareResult) -> dict[str, str]:
    """Return the titles of the tables that a result has."""
    titles, nodes = {}, words_of(result).nodes
    if result.record.where:
        titles["pairs"], titles["systems"] = "Pairs of groups", f"Pairs of {system_noun(result)}"
        titles |= {
            "nodes": nodes.capitalize(),
            "edges": "Edges",
            "subnetworks": "Subnetworks (NBS)",
        }
    if result.record.measures:
        titles["measures"] = "Graph measures of the whole network"
        if len(result.node_measures):
            titles["node_measures"] = f"Graph measures of the {nodes}"
    return titles


def _counts(result: CompareResult) -> ReportTable:
    rows = []
    for name, title in _titles(result).items():
        table = result.table(name)
        if name == "pairs" and len(table) < 2:
            continue
        tested = int(table["difference"].count()) if name in ("edges", "systems") else len(table)
        lenient = len(result.significant(name, "fdr")) if "fdr" in table else None
        rows.append((title, tested, len(result.significant(name)), lenient))
        if name == "edges":
            found = len(result.significant(name, "pvalue_tfnbs"))
            rows.append(("Edges, by threshold-free NBS", tested, found, None))
    level = f"≤ {result.alpha:g}"
    table = pd.DataFrame(rows, columns=["Test", "Tested", f"Corrected p {level}", f"FDR q {level}"])
    caption = (
        "A corrected p-value controls the family-wise error rate within its kind of test. The "
        "false discovery rate (FDR) is more lenient."
    )
    return _plain("How many tests were significant", caption, table.convert_dtypes())


def _findings(result: CompareResult) -> Iterator[ReportTable]:
    """Yield the significant rows of each table that has any, and the short tables whole."""
    for name, title in _titles(result).items():
        whole = result.table(name)
        tests = whole.filter(["pvalue", "fdr", "pvalue_intensity", "pvalue_tfnbs"])
        passed = whole if name in _WHOLE else whole[(tests <= result.alpha).any(axis=1)]
        if len(passed) <= (name == "pairs"):
            continue
        rows = passed if name in _WHOLE else passed.iloc[:_MOST_ROWS]
        caption = ABOUT[name]
        if len(rows) < len(passed):
            caption += f" These are the first {len(rows)} of {len(passed):,} that pass some test."
        elif name not in _WHOLE:
            caption += " Only those that pass some test are listed."
        yield _finding(result, name, rows, title, caption)


def _finding(
    result: CompareResult, name: str, rows: pd.DataFrame, title: str, caption: str
) -> ReportTable:
    table, headings = readable(result, name, rows)
    names = table.columns
    means = [c for c in names if c.startswith("mean_")] or [c for c in names if "raw_mean" in c]
    means = means if 0 < len(means) <= _MOST_MEANS else ["difference"]
    effect = effect_name(result).columns
    if effect[0] not in table:  # graph measures of correlations have only their own units
        effect = ["difference", "difference_low", "difference_high"]
    stands_for = {"means": means, "effect": effect[:1]}
    wanted = dict.fromkeys(c for own in _COLUMNS[name].split() for c in stands_for.get(own, [own]))
    shown = ["name", *(column for column in wanted if column in table)]
    cells = {column: column_texts(table[column]) for column in shown}
    if "effect_size" in cells:
        cells["effect_size"] = [f"{share:.2%}" for share in table["effect_size"]]
    if effect[0] in cells and effect[1] in table:
        form = (
            "{:z.2g} ({:z.2g} to {:z.2g})"
            if effect[0] == "difference"
            else "{:z.2f} ({:z.2f} to {:z.2f})"
        )
        sizes = ("" if np.isnan(row[0]) else form.format(*row) for row in table[effect].to_numpy())
        cells[effect[0]] = [size.replace("-", MINUS) for size in sizes]
        heading, meaning = headings[effect[0]]
        headings[effect[0]] = f"{heading} ({100 * (1 - result.alpha):g}% CI)", meaning
    significant = (table["pvalue"] <= result.alpha).tolist()
    if not all(significant) and any(significant):
        caption += f" Shaded rows have a corrected p of {result.alpha:g} or less."
    else:
        significant = [False] * len(table)
    notes = {headings[column][1]: headings[column][0] for column in shown[:0:-1]}
    return ReportTable(
        title,
        caption,
        [(headings[column][0], column not in ("name", "system", "side")) for column in shown],
        list(zip(zip(*cells.values(), strict=True), significant, strict=True)),
        [(heading, meaning) for meaning, heading in reversed(notes.items())],
    )


def _plain(title: str, caption: str, table: pd.DataFrame) -> ReportTable:
    columns = [
        (_heading(str(name)), pd.api.types.is_numeric_dtype(kind))
        for name, kind in table.dtypes.items()
    ]
    rows = zip(*(column_texts(column) for _, column in table.items()), strict=True)
    return ReportTable(title, caption, columns, [(row, False) for row in rows], [])


def _heading(name: str) -> str:
    return _HEADINGS.get(name) or name[:1].upper() + name[1:].replace("_", " ")
