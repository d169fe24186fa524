"""Sets of a result's edges: which edges some rows stand for, and their mean weights."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing, quote
from netspectest._core.remedies import Option

if TYPE_CHECKING:
    from netspectest.outcomes.tables import Localization
    from netspectest.results.comparison import Comparison
    from netspectest.results.record import Record


def located(record: Record) -> Localization:
    """Return the tables of where the networks differ, or raise how to get them."""
    if record.where is None:
        raise InputError(
            "This result has no tables of where the networks differ: run compare with "
            + Option("localize", True)
            + "."
        )
    return record.where


def mean_weights(result: Comparison, rows: Any) -> pd.DataFrame:
    """Return what `Comparison.mean_weights` does, without its warning."""
    from netspectest.outcomes import systems

    where = located(result.record)
    if not isinstance(rows, str):
        chosen = np.full(len(result.edges), -1)
        chosen[edge_numbers(result, rows)] = 0
        members, columns = systems.membership(chosen, 1), pd.Index(["mean_weight"])
    elif rows in where.members:
        # The columns follow the table as it was made, even if a user has since sorted it.
        members, columns = where.members[rows], where.labels[rows]
    else:
        raise InputError(
            f"There are no mean weights of {quote(rows)}. Name one of "
            f"{listing(where.members)}, or pass rows of .edges."
        )
    means = systems.mean_weights(result.population.to_edges(), members)
    return pd.DataFrame(means, result.population.meta.index, columns)


def edge_numbers(result: Comparison, rows: Any) -> Array:
    """Return the distinct edges that `rows` stands for, in the population's numbering."""
    order, index = located(result.record).order, result.edges.index
    if rows is None:
        return order
    if isinstance(rows, pd.DataFrame):
        return np.unique(_named_edges(result, rows))
    chosen = index[rows] if isinstance(rows, slice) else rows
    values = np.atleast_1d(np.asarray(list(chosen) if isinstance(chosen, set) else chosen))
    if getattr(rows, "dtype", None) == "boolean":  # as from edges["subnetwork"] == 0
        values = rows.to_numpy(bool, na_value=False)
    if values.dtype == bool:
        if values.shape != order.shape:
            raise InputError(
                f"The mask has {values.size:,} values, but .edges has {len(order):,} rows. "
                "Make it from the whole table, or pass the chosen rows themselves."
            )
        values = np.asarray(rows.index if isinstance(rows, pd.Series) else index)[values]
    if not values.size:
        return order[:0]
    labelled = values.ndim == 1 and values.dtype.kind in "iu"
    if not (labelled and 0 <= values.min() <= values.max() < len(order)):
        raise InputError(
            "Choose edges with rows of .edges, a mask over it, or its rows' labels (0 to "
            f"{len(order) - 1:,}), as in result.edges[result.edges['fdr'] <= 0.05]."
        )
    if len(values) == len(order) > 2 and values.max() <= 1:
        raise InputError("These 0s and 1s look like a mask. Make it one with .astype(bool).")
    return np.asarray(order[np.bincount(values.astype(np.intp), minlength=len(order)) > 0])


def _named_edges(result: Comparison, rows: pd.DataFrame) -> Array:
    """Find edges by their nodes, so that the rows may be renumbered, or another study's."""
    if not {"node1", "node2"} <= set(rows.columns):
        raise InputError(
            "These are not rows of .edges: they have no node1 and node2. The other tables "
            "give the bound of each of their rows in the column at_least."
        )
    names = result.population.nodes.index
    ends = [names.get_indexer(pd.Index(rows[end])) for end in ("node1", "node2")]
    numbers = result.population.edge_index.positions(*ends)
    for first, second in rows[["node1", "node2"]][numbers < 0].to_numpy():
        place = "from {} to {}" if result.population.directed else "between {} and {}"
        raise InputError(
            f"These networks have no edge {place.format(quote(first), quote(second))}. Name the "
            "nodes as .edges does."
        )
    return numbers
