"""Numbers and tables as text, and as escaped HTML."""

import math
from html import escape
from typing import Any

import numpy as np
import pandas as pd

# MathJax would typeset a label such as a_$b$; these classes make it pass over an element.
NO_MATH = "tex2jax_ignore mathjax_ignore"


def format_number(value: float) -> str:
    """Show three significant digits, and whole numbers of ordinary size in full."""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.3g}"


def format_pvalue(pvalue: float, relation: str = "=") -> str:
    """Return 'p = 0.012', with the digits that it takes not to round across 0.05 or 0.01."""
    digits = 2
    while digits < 6 and pvalue not in (0.05, 0.01) and f"{pvalue:.{digits}g}" in ("0.05", "0.01"):
        digits += 1
    return "p < 1e-300" if pvalue < 1e-300 else f"p {relation} {pvalue:.{digits}g}"


def html_block(markup: str) -> str:
    """Wrap markup for a notebook, so that no label in it is typeset as mathematics."""
    return f'<div class="{NO_MATH}" style="max-width:60em">{markup}</div>'


def facts_html(facts: list[tuple[str, str]]) -> str:
    """Render (label, text) rows as an escaped HTML table."""
    left = 'style="text-align:left;vertical-align:top"'
    rows = (f"<tr><th {left}>{escape(a)}</th><td {left}>{escape(b)}</td></tr>" for a, b in facts)
    return f'<table style="margin-left:0">{"".join(rows)}</table>'


def table_html(table: pd.DataFrame) -> str:
    """Render a table as escaped HTML, with text on the left and numbers on the right."""
    table = with_index_columns(table)
    sides = ["right" if pd.api.types.is_numeric_dtype(kind) else "left" for kind in table.dtypes]

    def row(tag: str, values: Any) -> str:
        cells = (
            f'<{tag} style="text-align:{side}">{escape(cell_text(value))}</{tag}>'
            for value, side in zip(values, sides, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(row("td", values) for values in table.itertuples(index=False))
    head = row("th", table.columns)
    return f'<table style="margin-left:0"><thead>{head}</thead><tbody>{body}</tbody></table>'


def with_index_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Turn a named index into columns, and drop one that only counts the rows."""
    return table.reset_index(drop=all(name is None for name in table.index.names))


def cell_text(value: Any) -> str:
    """Show one value of a table; a missing one is blank."""
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else format_number(float(value))
    return "" if value is None or value is pd.NA else str(value)
