"""A population in a few lines, for its repr, the report and the command line."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from netspectest._core.errors import counted, listing

if TYPE_CHECKING:
    from netspectest.data.population import Population

_MOST_LEVELS = 4  # a column with more distinct values is shown by its name alone


def headline(population: Population) -> str:
    """Return 'Population of 40 weighted networks on 116 nodes'."""
    kind = "binary network" if population.is_binary else "weighted network"
    if population.directed:
        kind = f"directed {kind}"
    if population.simulated:
        kind = f"simulated {kind}"
    text = f"Population of {counted(len(population), kind)} on {population.n_nodes:,} nodes"
    index = population.edge_index
    return text if index.has_all_pairs else f"{text}, with {counted(len(index), 'chosen edge')}"


def facts(population: Population) -> list[tuple[str, str]]:
    """Return a label and a line of text for each thing that is known about a population."""
    columns = [_column(name, column) for name, column in population._meta.items()]
    nodes = listing(population.nodes.index, 4, quoted=False)
    if len(population.nodes.columns):
        nodes += f"; with {listing(population.nodes.columns, 8, quoted=False)}"
    missing = population.n_missing
    gaps = f"{counted(int(missing.sum()), 'edge')} in "
    gaps += counted(int(np.count_nonzero(missing)), "network")
    left_out = (f"{network} ({reason})" for network, reason in population._about.left_out)
    lines = [
        ("meta", listing(columns, 12, quoted=False)),
        ("nodes", nodes),
        ("missing", gaps if missing.any() else ""),
        ("left out", listing(left_out, 4, quoted=False)),
        ("about", population.description),
        ("cite", population.citation),
        ("terms", population.terms),
        *(("note", note) for note in population.notes),
    ]
    return [(label, text) for label, text in lines if text]


def _column(name: Hashable, column: pd.Series) -> str:
    """Return 'group (control 83, patient 69)', or only the name of a column of many values."""
    counts = column.dropna().astype(str).value_counts().sort_index()
    if not 0 < len(counts) <= _MOST_LEVELS:
        return str(name)
    if len(counts) == 1 and column.notna().all():
        return f"{name} (all {counts.index[0]})"
    gap = ": " if pd.api.types.is_numeric_dtype(column) else " "
    return f"{name} ({', '.join(f'{label}{gap}{count}' for label, count in counts.items())})"
