"""From what users pass to `Population`, to rows of edges with their index and first steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.coerce import SYMMETRIZE, coerce_directed, coerce_networks, is_graph
from netspectest._core.edges import Array, node_count
from netspectest._core.errors import InputError, counted
from netspectest._core.options import check_choice
from netspectest._core.remedies import Option, OptionName
from netspectest._core.rows import is_sparse
from netspectest.data.edge_index import EdgeIndex
from netspectest.data.provenance import Directed, Step, Symmetrized


def sources_of(directed: object, symmetrize: str | None) -> str | None:
    """Check the two options on direction. Return "rows" or "columns", or None if undirected."""
    if symmetrize is not None:
        check_choice("symmetrize", symmetrize, SYMMETRIZE)
    if isinstance(directed, bool | np.bool_):
        sources = "rows" if directed else None
    elif isinstance(directed, str) and directed in ("rows", "columns"):
        sources = directed
    else:
        raise InputError(
            OptionName("directed") + " must be False, True (rows are the sources) or 'columns' "
            f"(columns are), not {directed!r}."
        )
    if sources and symmetrize:
        raise InputError(
            Option("directed", directed)
            + " keeps the direction, and "
            + Option("symmetrize", symmetrize)
            + " removes it. Give only one."
        )
    return sources


def direction_step(sources: str | None, index: EdgeIndex) -> Directed:
    """Record a direction. `sources` is None where the input names each edge's source itself."""
    note = "The networks are directed"
    if sources:
        way = "row to its column" if sources == "rows" else "column to its row"
        note += f": each edge runs from its {way}"
    if count := index.n_self_connections:
        note += f". Kept {counted(count, 'self-connection')}, where the diagonal varies"
    return Directed(f"{note}.", sources=sources, self_connections=count)


def read_in_memory(
    networks: Sequence[Any] | Array,
    where: Sequence[str],
    wanted: pd.Index | None,
    sources: str | None,
    symmetrize: str | None,
    weight: str | None,
) -> tuple[Any, EdgeIndex, pd.Index | None, tuple[Step, ...]]:
    """Return networks x edges, their index, the nodes' names if any, and what was done."""
    if sources:
        values, is_edge, names = coerce_directed(networks, where, wanted, sources, weight)
        index = EdgeIndex(len(is_edge), True, np.flatnonzero(is_edge))
        step = direction_step(None if all(map(is_graph, networks)) else sources, index)
        return values, index, names, (step,)
    values, names = coerce_networks(networks, where, wanted, symmetrize, weight)
    index = EdgeIndex(node_count(values.shape[1]))
    if not symmetrize:
        return values, index, names, ()
    note = f"Any directed network was made undirected by symmetrize={symmetrize!r}."
    return values, index, names, (Symmetrized(note, rule=symmetrize),)


def as_sequence(networks: Any) -> Sequence[Any] | Array:
    """Return the networks as a list, or say what else they seem to be."""
    if isinstance(networks, str | bytes) or hasattr(networks, "__fspath__"):
        raise InputError("Population takes networks in memory. For files, use read_networks.")
    flat = isinstance(networks, np.ndarray) and networks.ndim == 2
    if flat or isinstance(networks, pd.DataFrame) or is_graph(networks) or is_sparse(networks):
        raise InputError(
            "A population is several networks: pass an (m, n, n) array or a list, such as "
            "[network]. For a table with one row of edges per subject, use read_networks."
        )
    if isinstance(networks, np.ndarray) and networks.ndim == 3:
        first, second, third = networks.shape
        if first == second != third:
            raise InputError(
                f"The array has shape {networks.shape}, but networks go on the first axis, as "
                "(m, n, n). Pass numpy.moveaxis(array, -1, 0)."
            )
    try:
        items = list(networks)
    except TypeError as error:
        raise InputError(
            f"networks must be an (m, n, n) array or a list, not {type(networks).__name__}."
        ) from error
    if not items:
        raise InputError("There are no networks. Pass at least one.")
    return items
