"""Turn in-memory networks of any accepted kind into checked rows of edges."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array, edge_count, edge_ends, edge_index, ends_of
from netspectest._core.errors import InputError, quote, warn
from netspectest._core.memory import require_memory
from netspectest._core.remedies import Call, Option, OptionName
from netspectest._core.rows import is_sparse, stack_rows
from netspectest._core.tables import check_node_names, node_index, node_order

SYMMETRIZE = ("mean", "max", "min", "upper", "lower")

# Mirror entries this close, relative to the network's typical weight, differ by rounding alone.
_ROUNDING = 1e-4
_SINGLE_PRECISION = 1e-6  # a few units in the last place of a float32


@dataclass(frozen=True)
class _Matrix:
    """One square matrix, dense or sparse, with its nodes' names if it came with any."""

    values: Any
    names: pd.Index | None


def is_graph(value: object) -> bool:
    """Tell a networkx graph, without importing networkx."""
    networkx = sys.modules.get("networkx")
    return bool(networkx and isinstance(value, networkx.Graph))


def coerce_networks(
    networks: Sequence[Any] | Array,
    where: Sequence[str],
    wanted: pd.Index | None,
    symmetrize: str | None,
    weight: str | None,
) -> tuple[Any, pd.Index | None]:
    """Return (networks x edges) values and the nodes' names, if there are any.

    The values are a CSR array when every network is scipy.sparse, and dense otherwise. `where`
    names each network in errors, and `wanted` is the caller's order of nodes.
    """
    matrices = [_as_matrix(item, name, weight) for item, name in zip(networks, where, strict=True)]
    names = _common_names(matrices, where, wanted)
    n_nodes = matrices[0].values.shape[0]
    shown = pd.RangeIndex(n_nodes) if names is None else names
    dtype = _common_dtype(matrices)
    if all(map(is_sparse, networks)):
        rows = [
            _sparse_row(matrix.values.astype(dtype), name, shown, symmetrize)
            for matrix, name in zip(matrices, where, strict=True)
        ]
        return stack_rows(rows), names
    require_memory(
        (len(matrices) * dtype.itemsize + 64) * edge_count(n_nodes),
        f"Holding {len(matrices):,} networks of {n_nodes:,} nodes",
        "Pass scipy.sparse matrices, or use fewer nodes.",
    )
    edges = np.empty((len(matrices), edge_count(n_nodes)), dtype)
    low, high = edge_ends(n_nodes)
    above, below = low * n_nodes + high, high * n_nodes + low
    for k, matrix in enumerate(matrices):
        flat = np.ravel(_in_order(matrix, shown)).astype(dtype, copy=False)
        edges[k] = _join_halves(flat[above], flat[below], None, where[k], shown, symmetrize)
    return edges, names


def coerce_directed(
    networks: Sequence[Any] | Array,
    where: Sequence[str],
    wanted: pd.Index | None,
    sources: str,
    weight: str | None,
) -> tuple[Array, Array, pd.Index | None]:
    """Return dense (networks x edges) values, a mask of the edges, and the nodes' names if any.

    The mask is sources x targets, and marks the diagonal only where it varies. `sources` is "rows"
    or "columns", and the other arguments are as in `coerce_networks`.
    """
    for item, name in zip(networks, where, strict=True):
        if is_graph(item) and sources == "columns":
            raise InputError(
                f"{_start(name)} is a graph, which names the source of each edge itself. Use "
                + Option("directed", True)
                + "."
            )
    matrices = [
        _as_matrix(item, name, weight, loops=True)
        for item, name in zip(networks, where, strict=True)
    ]
    names = _common_names(matrices, where, wanted)
    n_nodes = matrices[0].values.shape[0]
    shown = pd.RangeIndex(n_nodes) if names is None else names
    dtype = _common_dtype(matrices)
    require_memory(
        (2 * len(matrices) * dtype.itemsize + 32) * n_nodes**2,
        f"Holding {len(matrices):,} directed networks of {n_nodes:,} nodes",
        "Directed networks are held dense, so use fewer nodes.",
    )
    stack = np.empty((len(matrices), n_nodes, n_nodes), dtype)
    for k, matrix in enumerate(matrices):
        values = _in_order(matrix, shown)
        stack[k] = values if sources == "rows" else values.T
    is_edge = ~np.eye(n_nodes, dtype=bool)
    np.fill_diagonal(is_edge, varies(np.diagonal(stack, axis1=1, axis2=2)))
    cells = np.flatnonzero(is_edge)
    edges = np.take(stack.reshape(len(stack), -1), cells, axis=1)
    if np.isinf(edges).any():
        k, column = np.argwhere(np.isinf(edges))[0]
        source, target = (quote(shown[end]) for end in divmod(cells[column], n_nodes))
        raise InputError(
            f"In {where[k]}, the edge from {source} to {target} is infinite. Give it a finite "
            "value, or NaN to mark it missing."
        )
    if all(np.array_equal(matrix, matrix.T, equal_nan=True) for matrix in stack):
        warn(
            "Every network is symmetric, so each edge will be tested twice. Leave out "
            + OptionName("directed")
            + " unless the networks really have a direction."
        )
    return edges, is_edge, names


def varies(diagonals: Array) -> Array:
    """Flag the columns of networks x nodes whose finite values differ by more than rounding."""
    finite = np.where(np.isfinite(diagonals), diagonals, np.nan).astype(float)
    spread = np.fmax.reduce(finite) - np.fmin.reduce(finite)
    return np.asarray(spread > _SINGLE_PRECISION * np.fmax.reduce(np.abs(finite)))


def _common_dtype(matrices: list[_Matrix]) -> np.dtype[Any]:
    single = all(np.can_cast(matrix.values.dtype, np.float32) for matrix in matrices)
    return np.dtype(np.float32 if single else np.float64)


def _in_order(matrix: _Matrix, names: pd.Index) -> Array:
    """Return a matrix as a dense array, with its nodes in the order of `names`."""
    values = matrix.values.toarray() if is_sparse(matrix.values) else matrix.values
    if matrix.names is not None and not matrix.names.equals(names):
        order = matrix.names.get_indexer(names)
        values = values[np.ix_(order, order)]
    return np.asarray(values)


def _as_matrix(item: Any, where: str, weight: str | None, loops: bool = False) -> _Matrix:
    names = None
    if is_graph(item):
        return _from_graph(item, where, weight, loops)
    if isinstance(item, pd.DataFrame):
        item, names = _from_frame(item, where)
    elif isinstance(item, np.ma.MaskedArray):
        item = np.ma.filled(item.astype(float), np.nan)
    if not is_sparse(item):
        try:
            item = np.asarray(item)
            if item.dtype.kind == "O":
                item = np.where(pd.isna(item), np.nan, item).astype(float)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{_start(where)} is not a matrix of numbers ({error}). Pass an array, a "
                "DataFrame, a scipy.sparse matrix or a networkx graph."
            ) from error
    if item.dtype.kind not in "biuf":
        raise InputError(
            f"{_start(where)} holds {item.dtype} values, not real numbers. Convert them; for "
            "files, use read_networks."
        )
    if item.ndim != 2 or item.shape[0] != item.shape[1] or item.shape[0] < 2:
        raise InputError(
            f"{_start(where)} has shape {item.shape}. A network is a square matrix of at least "
            "two nodes; for time series, use " + Call("from_timeseries") + "."
        )
    return _Matrix(item, names)


def _from_frame(frame: pd.DataFrame, where: str) -> tuple[Array, pd.Index | None]:
    if frame.shape[0] != frame.shape[1]:
        raise InputError(
            f"{_start(where)} has shape {frame.shape}, but a network is square. If a column "
            "holds the nodes' names, make it the index."
        )
    rows, columns = node_index(list(frame.index)), node_index(list(frame.columns))
    check_node_names(rows, f"the index of {where}")
    check_node_names(columns, f"the header of {where}")
    values = frame.to_numpy()
    plain = pd.RangeIndex(len(rows))
    if rows.equals(plain) and columns.equals(plain):
        return values, None
    if set(rows) != set(columns):
        if rows.equals(plain) and set(rows.astype(str)) != set(columns):
            return values, columns
        if columns.equals(plain):
            return values, rows
        # read_csv(index_col=0) reads numbered nodes as numbers in the index, text in the header.
        columns = columns.astype(str)
        order = node_order(columns, rows.astype(str), f"the columns of {where}", "its rows")
    else:
        order = columns.get_indexer(rows)
    return values[:, order], rows


def _from_graph(graph: Any, where: str, weight: str | None, loops: bool) -> _Matrix:
    import networkx as nx

    if graph.is_multigraph():
        if any(graph.number_of_edges(u, v) > 1 for u, v in graph.edges() if loops or u != v):
            raise InputError(f"{_start(where)} has parallel edges. Merge them into one weight.")
        graph = nx.DiGraph(graph) if graph.is_directed() else nx.Graph(graph)
    links = [(u, v, data) for u, v, data in graph.edges(data=True) if loops or u != v]
    bare = [(u, v) for u, v, data in links if weight not in data]
    if weight is not None and bare:
        others = {key for *_, data in links for key, value in data.items() if _is_number(value)}
        if len(bare) < len(links) or others or weight != "weight":
            hint = f" (its edges have {', '.join(map(quote, sorted(others)))})" if others else ""
            raise InputError(
                f"In {where}, edge {quote(bare[0][0])} - {quote(bare[0][1])} has no {weight!r}"
                f"{hint}. Name the attribute with "
                + Option("weight")
                + ", or use "
                + Option("weight", None)
                + " for binary networks."
            )
    if len(graph) < 2:
        raise InputError(f"{_start(where)} has {len(graph)} nodes; a network needs at least two.")
    names = node_index(list(graph))
    position = {node: k for k, node in enumerate(graph)}
    values = np.zeros((len(names), len(names)))
    for u, v, data in links:
        value = 1.0 if bare else data[weight]
        if not _is_number(value):
            raise InputError(
                f"In {where}, edge {quote(u)} - {quote(v)} has the weight {value!r}. Weights "
                "must be numbers."
            )
        values[position[u], position[v]] = value
        if not graph.is_directed():
            values[position[v], position[u]] = value
    return _Matrix(values, names)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | np.integer | np.floating | np.bool_)


def _common_names(
    matrices: list[_Matrix], where: Sequence[str], wanted: pd.Index | None
) -> pd.Index | None:
    named = [k for k, matrix in enumerate(matrices) if matrix.names is not None]
    names, reference = wanted, "the list of nodes"
    for k in named:
        own = matrices[k].names
        assert own is not None
        if names is None:
            names, reference = own, where[k]
            if set(own) == set(range(len(own))):
                names = pd.RangeIndex(len(own))
        node_order(own, names, where[k], reference)
    size = matrices[0].values.shape[0]
    for matrix, name in zip(matrices, where, strict=True):
        if matrix.values.shape[0] != size:
            raise InputError(
                f"{_start(name)} has {matrix.values.shape[0]} nodes, but {where[0]} has {size}. "
                "Every network needs the same nodes."
            )
    if names is not None and len(names) != size:
        raise InputError(f"nodes has {len(names)} names for networks of {size} nodes.")
    mixed = wanted is None and len(named) < len(matrices)
    if mixed and names is not None and not names.equals(pd.RangeIndex(size)):
        bare = next(k for k in range(len(matrices)) if k not in named)
        raise InputError(
            f"{_start(where[named[0]])} names its nodes and {where[bare]} does not, so they "
            "cannot be aligned. Use " + Option("nodes") + " with the order of the unnamed ones."
        )
    return names


def _sparse_row(matrix: Any, where: str, names: pd.Index, symmetrize: str | None) -> Any:
    from scipy import sparse

    entries = sparse.coo_array(matrix, copy=True)
    entries.sum_duplicates()
    off = entries.row != entries.col
    row, column, data = entries.row[off], entries.col[off], entries.data[off]
    places = edge_index(np.minimum(row, column), np.maximum(row, column), len(names))
    index, slot = np.unique(places, return_inverse=True)
    halves = np.zeros((2, len(index)), data.dtype)
    halves[(row > column).astype(int), slot] = data
    values = _join_halves(halves[0], halves[1], index, where, names, symmetrize)
    keep = values != 0
    return sparse.csr_array(
        (values[keep], index[keep], [0, int(keep.sum())]), shape=(1, edge_count(len(names)))
    )


def _join_halves(
    upper: Array, lower: Array, index: Array | None, where: str, names: pd.Index, rule: str | None
) -> Array:
    """Return one value per edge from the entries above and below the diagonal."""

    def first_edge(flags: Array) -> tuple[int, str]:
        k = int(flags.argmax())
        low, high = ends_of(np.array([k if index is None else index[k]]), len(names))
        return k, f"{quote(names[low[0]])} - {quote(names[high[0]])}"

    if rule in ("upper", "lower"):
        upper = lower = upper if rule == "upper" else lower
    infinite = np.isinf(upper) | np.isinf(lower)
    if infinite.any():
        raise InputError(
            f"In {where}, edge {first_edge(infinite)[1]} is infinite (Fisher z of a correlation "
            "of 1 does this). Give it a finite value, or NaN to mark it missing."
        )
    if np.array_equal(upper, lower, equal_nan=True):
        return upper
    if rule in ("max", "min"):
        return np.asarray((np.maximum if rule == "max" else np.minimum)(upper, lower))
    if rule is None:
        sizes = np.abs(upper[np.isfinite(upper) & (upper != 0)])
        typical = np.median(sizes) if sizes.size else 0.0
        room = _ROUNDING * np.maximum(typical, np.abs(upper))
        apart = (np.abs(upper - lower) > room) | (np.isnan(upper) != np.isnan(lower))
        if apart.any():
            k, edge = first_edge(apart)
            raise InputError(
                f"{_start(where)} is not symmetric: edge {edge} is {upper[k]:.6g} above the "
                f"diagonal and {lower[k]:.6g} below it. If the networks are directed, use "
                + Option("directed", True)
                + " where rows are the sources, or "
                + Option("directed", "columns")
                + " where columns are. To make them undirected, use "
                + Option("symmetrize", "mean")
                + ", 'max' or 'min', or 'upper' or 'lower' for one triangle."
            )
    return upper / 2 + lower / 2


def _start(text: str) -> str:
    """Capitalise 'network 3' at the start of a sentence, but never a file's name."""
    return "N" + text[1:] if text.startswith("network ") else text
