"""What every result shares: a verdict, display, and export to JSON and CSV."""

import json
import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from netspectest._core.files import PathLike, atomic_path
from netspectest._core.version import __version__

SUMMARY_FORMAT = 1
_WIDTH = 100
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

# MathJax would typeset a label such as a_$b$; these classes make it pass over an element.
NO_MATH = "tex2jax_ignore mathjax_ignore"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(ABC):
    """Base of all results.

    Attributes
    ----------
    options : dict
        The keyword options of the call.
    seed : int or None
        Pass it as ``rng`` to repeat the run. None where nothing is random.
    warnings : tuple of str
        What was left out, and what to be careful of.
    simulated : bool
        Whether the networks were simulated.
    """

    options: dict[str, Any]
    seed: int | None
    warnings: tuple[str, ...]
    simulated: bool

    _function: ClassVar[str]  # the public function that returns this kind of result

    @property
    def verdict(self) -> str:
        """The answer in one plain sentence."""
        return ("Simulated data: " if self.simulated else "") + self._verdict()

    @abstractmethod
    def _verdict(self) -> str:
        """Return the sentence."""

    @abstractmethod
    def _facts(self) -> list[tuple[str, str]]:
        """Return the (label, text) rows that are shown under the verdict."""

    @abstractmethod
    def _numbers(self) -> dict[str, Any]:
        """Return the values that go into the JSON summary."""

    def _tables(self) -> dict[str, pd.DataFrame]:
        """Return every table, under the name of its CSV file."""
        return {}

    def _preview(self) -> dict[str, pd.DataFrame]:
        """Return the short tables that are shown with the verdict, under their headings."""
        return {}

    def to_json(self, path: PathLike | None = None) -> str:
        """Return the summary as JSON, and write it to `path` if one is given.

        It holds the verdict, the numbers, and the options, seed and version that repeat the run.
        """
        summary = {
            "format": "netspectest-summary",
            "format_version": SUMMARY_FORMAT,
            "version": __version__,
            "function": self._function,
            "verdict": self.verdict,
            **self._numbers(),
            "simulated": self.simulated,
            "warnings": self.warnings,
            "options": self.options,
            "seed": self.seed,
        }
        text = json.dumps(_plain(summary), indent=2, ensure_ascii=False, allow_nan=False)
        if path is not None:
            with atomic_path(path) as temporary:
                temporary.write_text(text + "\n", encoding="utf-8")
        return text

    def to_csv(self, folder: PathLike) -> list[Path]:
        """Write each table to ``folder/<name>.csv``, and return the paths.

        Text that a spreadsheet would run as a formula gets a leading apostrophe. Tables of
        simulated networks get a ``simulated`` column.
        """
        tables = self._tables() or {"summary": pd.DataFrame([_scalars(self._numbers())])}
        paths = []
        for name, table in tables.items():
            paths.append(Path(folder).expanduser() / f"{name}.csv")
            write_csv(table.assign(simulated=True) if self.simulated else table, paths[-1])
        return paths

    def __repr__(self) -> str:
        facts = self._facts()
        width = max((len(label) for label, _ in facts), default=0)
        lines = [textwrap.fill(self.verdict, _WIDTH), ""]
        for label, text in facts:
            start = f"  {label:<{width}}  "
            lines.append(
                textwrap.fill(
                    text, _WIDTH, initial_indent=start, subsequent_indent=" " * len(start)
                )
            )
        for heading, table in self._preview().items():
            body = _flat(table).to_string(index=False, float_format=format_number, na_rep="")
            lines += ["", f"{heading}:", textwrap.indent(body, "  ")]
        for message in self.warnings:
            lines += ["", textwrap.fill(f"Warning: {message}", _WIDTH)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        parts = [f'<p style="font-size:1.1em"><strong>{escape(self.verdict)}</strong></p>']
        parts.append(facts_html(self._facts()))
        for heading, table in self._preview().items():
            parts.append(f'<p style="margin:0.8em 0 0.2em"><em>{escape(heading)}</em></p>')
            parts.append(table_html(table))
        style = "border-left:4px solid #e69f00;padding:0.2em 0.7em;margin:0.6em 0"
        parts += [f'<p style="{style}">{escape(message)}</p>' for message in self.warnings]
        return html_block("".join(parts))


def format_number(value: float) -> str:
    """Show three significant digits, and whole numbers of ordinary size in full."""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.3g}"


def format_pvalue(pvalue: float) -> str:
    """Return 'p = 0.012', with the digits that it takes not to round across 0.05 or 0.01."""
    digits = 2
    while digits < 6 and pvalue not in (0.05, 0.01) and f"{pvalue:.{digits}g}" in ("0.05", "0.01"):
        digits += 1
    return "p < 1e-300" if pvalue < 1e-300 else f"p = {pvalue:.{digits}g}"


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
    table = _flat(table)
    sides = ["right" if pd.api.types.is_numeric_dtype(kind) else "left" for kind in table.dtypes]

    def row(tag: str, values: Any) -> str:
        cells = (
            f'<{tag} style="text-align:{side}">{escape(_cell(value))}</{tag}>'
            for value, side in zip(values, sides, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(row("td", values) for values in table.itertuples(index=False))
    head = row("th", table.columns)
    return f'<table style="margin-left:0"><thead>{head}</thead><tbody>{body}</tbody></table>'


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table that spreadsheets open with its accents intact and its text as text."""
    table = _flat(table).rename(columns=_as_text)
    for name, kind in table.dtypes.items():
        if not pd.api.types.is_numeric_dtype(kind):
            table[name] = table[name].astype(object).map(_as_text)
    with atomic_path(path) as temporary:
        table.to_csv(temporary, index=False, encoding="utf-8-sig")


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    return table.reset_index(drop=all(name is None for name in table.index.names))


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else format_number(float(value))
    return "" if value is None or value is pd.NA else str(value)


def _as_text(value: Any) -> Any:
    risky = isinstance(value, str) and (
        value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
    )
    return f"'{value}" if risky else value


def _scalars(numbers: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in numbers.items() if np.isscalar(value)}


def _plain(value: Any) -> Any:
    """Return `value` in the types that strict JSON has."""
    if isinstance(value, pd.DataFrame):
        return _plain(_flat(value).to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or value is pd.NA:
        return None
    return value if isinstance(value, str | int) else str(value)
