"""The tables of a comparison under headings that a reader can follow, each with its meaning."""

import numpy as np
import pandas as pd

from netspectest._core.display import cell_text, format_pvalue
from netspectest._core.taxonomy import display_names
from netspectest.permutation import CompareResult
from netspectest.plot.labels import link
from netspectest.plot.style import MINUS
from netspectest.text.hypothesis import difference
from netspectest.text.vocabulary import capitalized, effect_name, measure_name

ABOUT = {
    "systems": "The mean weight within each system and between each two, strongest first.",
    "nodes": "Each node, judged by all of its edges together, strongest first.",
    "edges": "Each edge on its own, strongest first.",
    "subnetworks": "Connected sets of edges above the t threshold, as in the network-based "
    "statistic (NBS). A p-value speaks of the set as a whole.",
    "measures": "The area under each graph measure's curve against density, and the mean weight.",
    "node_measures": "The area under the curve of each graph measure of each node.",
    "pairs": "Each two groups, tested on their own networks.",
    "components": "The statistics behind the overall test. Their p-values are not corrected, so "
    "they describe the result and are not findings of their own.",
}
# The columns that come first, since a laptop shows only about five without scrolling.
_FIRST = ("pvalue", "partial_r", "standardized", "at_least", "fdr", "extent", "n_edges")
_FIRST_OF_NODES = ("pvalue", "at_least", "n_higher", "n_lower", "system")
_PVALUES = (
    "pvalue",
    "pvalue_intensity",
    "pvalue_tfnbs",
    "pvalue_in",
    "pvalue_out",
    "unadjusted",
    "fdr",
)
_WITH_INTERVALS = ("standardized", "partial_r", "difference")
_FIXED = {
    "fdr": (
        "FDR q",
        "The p-value adjusted for the false discovery rate over all tests of this kind.",
    ),
    "pvalue_tfnbs": (
        "TFNBS p",
        "The corrected p-value of the threshold-free network-based statistic. An edge can borrow "
        "this significance from its neighbours.",
    ),
    "subnetwork": ("Subnetwork", "The subnetwork that holds this edge, if it is in one."),
    "system": ("System", "The system that the node belongs to."),
    "n_edges": ("Edges", "The number of edges that are averaged."),
    "n_nodes": ("Nodes", "The number of nodes that the subnetwork joins."),
    "extent": ("Edges", "The number of edges in the subnetwork, which its p-value tests."),
    "intensity": ("Intensity", "By how much the edges exceed the t threshold, added up."),
    "pvalue_intensity": ("Intensity p", "The corrected p-value of the intensity."),
    "strong_edges": ("Strong edges", "The number of its edges that are above the t threshold."),
    "n_higher": ("Higher", "Edges above the t threshold whose difference is positive."),
    "n_lower": ("Lower", "Edges above the t threshold whose difference is negative."),
    "effect_size": ("Variance explained", "The share of the edges' variance that is explained."),
    "unadjusted": ("Uncorrected p", "The p-value of this row alone, with no correction."),
    "side": ("Side", "Whether the row describes the node's outgoing or its incoming edges."),
    "pvalue_out": ("Outgoing p", "The corrected p-value of the edges that leave the node."),
    "pvalue_in": ("Incoming p", "The corrected p-value of the edges that reach the node."),
    "sees": ("Sensitive to", "The kind of difference that this statistic picks up."),
}
_STATISTICS = {
    "nodes": "The squared z of the node's edges, added up and standardised.",
    "components": "The value of the statistic in these data.",
}


def readable(
    result: CompareResult, name: str, rows: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, dict[str, tuple[str, str]]]:
    """Return a table with one column that names its rows, and each column's heading and meaning.

    `rows` are some rows of the result's table of that name, in place of them all.
    """
    table, nodes = getattr(result, name) if rows is None else rows, result.population.nodes
    shown = dict(zip(nodes.index, display_names(nodes), strict=True))
    ends = [column for column in table.columns if column[:-1] in ("node", "system", "group")]
    if ends:
        first, second = (table[end].map(shown) if name == "edges" else table[end] for end in ends)
        between = " \N{EN DASH} " if name == "pairs" else link(result.population)
        names = first.astype(str) + between + second.astype(str)
        if name == "systems":
            names = names.where(
                first.astype(str) != second.astype(str), "within " + first.astype(str)
            )
    elif "measure" in table:
        ends, of_node = ["node", "measure"], "node" in table
        names = table["measure"].map(lambda measure: measure_name(measure, of_node=of_node))
        names = (
            table["node"].map(shown).astype(str) + ": " + names
            if of_node
            else names.map(capitalized)
        )
    else:
        names = table.index.map(shown if name == "nodes" else str)
    lead = _FIRST_OF_NODES if name == "nodes" else _FIRST
    rest = [c for c in table.columns if c not in (*ends, *lead) and "display_name" not in c]
    table = table[[*(column for column in lead if column in table), *rest]]
    headings = {column: _heading(result, name, column) for column in table.columns}
    title = {"systems": "Systems", "pairs": "Groups"}.get(
        name, name[:-1].replace("_", " ").capitalize()
    )
    table = pd.concat([pd.Series(names, table.index, name="name"), table], axis=1)
    return table, {"name": (title, ABOUT[name]), **headings}


def effect_heading(result: CompareResult) -> str:
    """Name the effect size that is quoted."""
    name = effect_name(result).name
    return {"partial correlation": "Partial r", "standardised effect": "Std. effect"}.get(
        name, name
    )


def _heading(result: CompareResult, table: str, column: str) -> tuple[str, str]:
    level, meaning = f"{100 * (1 - result.alpha):g}%", difference(result.record.model)
    measured, effect = table.endswith("measures"), effect_name(result).column
    of_set = (
        "" if table == "edges" or measured else " It is that of the mean weight of the row's edges."
    )
    value = "area" if measured else "weight"
    if column == "pvalue" and table == "components":
        return _FIXED["unadjusted"][0], "The p-value of this statistic alone."
    if column.startswith("raw_mean"):
        return f"Raw mean {column[9:]}", f"The plain mean {value}, with nothing adjusted for."
    if column.startswith("mean"):
        return f"Mean {column[5:]}", f"The mean {value}, adjusted as the test was."
    if column.endswith(("_low", "_high")) and column.rpartition("_")[0] in _WITH_INTERVALS:
        end, heading = ("lower", "CI from") if column.endswith("_low") else ("upper", "CI to")
        return heading, f"The {end} end of the {level} interval of {column.rpartition('_')[0]}."
    if column.startswith("difference_"):
        return f"Difference {column[11:]}", "This group's mean minus that of the reference."
    scale = "in standard deviations"
    if result.function == "compare_correlations":
        scale = "as a difference of Fisher z"
    own = {
        "pvalue": (
            "Corrected p",
            "The p-value corrected for all tests of this kind (the family-wise error rate).",
        ),
        "at_least": (
            "At least",
            f"With {level} confidence, at least this many of the row's edges truly differ. Zero "
            "does not mean that none do.",
        ),
        "standardized": (
            effect_heading(result) if effect == "standardized" else "Std. slope",
            f"The size of {meaning}, {scale}.{of_set}",
        ),
        "partial_r": ("Partial r", f"The partial correlation with {result.by}.{of_set}"),
        "difference": ("Difference", f"This is {meaning}, in its own units.{of_set}"),
        "statistic": ("Statistic", _STATISTICS.get(table, "The test statistic: t, F or z.")),
    }
    plain = column.replace("_", " ").capitalize(), f"The column {column} of the result's table."
    return (_FIXED | own).get(column, plain)


def column_texts(column: pd.Series) -> list[str]:
    """Show a column, with its decimal points in line where the numbers are of like size."""
    if column.name in _PVALUES:
        return [format_pvalue(value).removeprefix("p = ").removeprefix("p ") for value in column]
    if pd.api.types.is_integer_dtype(column) and column.name != "system":
        return ["" if value is pd.NA else f"{value:,}" for value in column]
    if not pd.api.types.is_float_dtype(column):
        return [cell_text(value) for value in column]
    sizes, effect = (
        column[column != 0].abs(),
        str(column.name).startswith(("standardized", "partial_r")),
    )
    if effect or 1e-3 <= sizes.max() < min(1e3, 1e3 * sizes.min()):
        digits = 2 if effect else 2 - int(np.floor(np.log10(sizes.max())))
        texts = ["" if np.isnan(x) else f"{round(x, digits) + 0.0:.{digits}f}" for x in column]
    else:
        texts = [cell_text(value) for value in column]
    return [MINUS + text[1:] if text.startswith("-") else text for text in texts]
