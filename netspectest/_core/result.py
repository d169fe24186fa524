"""What every result shares: a verdict, display, and export to JSON and CSV."""

import json
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from html import escape
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from netspectest._core.display import (
    facts_html,
    format_number,
    html_block,
    table_html,
    with_index_columns,
)
from netspectest._core.export import as_json, write_csv
from netspectest._core.files import PathLike, as_path, atomic_path
from netspectest._core.version import __version__

SUMMARY_FORMAT = 1
# Flags such as --leave-out, and paths, stay whole so that they can be copied.
_fill = partial(textwrap.fill, width=100, break_on_hyphens=False, break_long_words=False)


@dataclass(frozen=True)
class Outline:
    """What a result shows under its verdict, for those who lay it out in their own way."""

    facts: list[tuple[str, str]]  # each label, and its text
    preview: dict[str, pd.DataFrame]  # the short tables, under their headings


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
    _left_out: tuple[tuple[str, str], ...] = ()  # as in Population: each network's id, and why

    _function: ClassVar[str]

    @property
    def function(self) -> str:
        """The name of the public function that returned this result."""
        return self._function

    @property
    def verdict(self) -> str:
        """The answer in one plain sentence."""
        return self._labelled(self._verdict())

    def _labelled(self, text: str) -> str:
        return f"Simulated data: {text}" if self.simulated else text

    @cached_property
    def outline(self) -> Outline:
        """The parts of the printed result: ``facts`` and ``preview``."""
        return Outline(self._facts(), self._preview())

    @property
    def left_out(self) -> tuple[tuple[str, str], ...]:
        """The id of each network that was left out before the test, with the reason."""
        population = getattr(self, "population", None)
        return self._left_out or (() if population is None else population._about.left_out)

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

        It holds the verdict, the numbers, the networks that were left out, and the options, seed
        and version that repeat the run.
        """
        summary = {
            "format": "netspectest-summary",
            "format_version": SUMMARY_FORMAT,
            "version": __version__,
            "function": self.function,
            "verdict": self.verdict,
            **self._numbers(),
            "simulated": self.simulated,
            "left_out": [{"network": name, "reason": why} for name, why in self.left_out],
            "warnings": self.warnings,
            "options": self.options,
            "seed": self.seed,
        }
        text = json.dumps(as_json(summary), indent=2, ensure_ascii=False, allow_nan=False)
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
            paths.append(as_path(folder) / f"{name}.csv")
            write_csv(table.assign(simulated=True) if self.simulated else table, paths[-1])
        return paths

    def __repr__(self) -> str:
        facts = self._facts()
        width = max((len(label) for label, _ in facts), default=0)
        lines = [_fill(self.verdict), ""]
        for label, text in facts:
            start = f"  {label:<{width}}  "
            lines.append(_fill(text, initial_indent=start, subsequent_indent=" " * len(start)))
        for heading, table in self._preview().items():
            body = with_index_columns(table).to_string(
                index=False, float_format=format_number, na_rep=""
            )
            lines += ["", f"{heading}:", textwrap.indent(body, "  ")]
        for message in self.warnings:
            lines += ["", _fill(f"Warning: {message}")]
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


def _scalars(numbers: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in numbers.items() if np.isscalar(value)}
