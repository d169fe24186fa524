"""The networks of one file, as rows of edges."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.coerce import coerce_networks
from netspectest._core.edges import Array, node_count
from netspectest._core.errors import InputError, quote
from netspectest._core.remedies import Option
from netspectest._core.rows import is_sparse, stack_rows
from netspectest._core.tables import check_node_names, node_index
from netspectest.data.edge_index import EdgeIndex
from netspectest.data.provenance import Symmetrized
from netspectest.io._limits import check_bytes, check_nodes
from netspectest.io._matching.paths import FOLDER
from netspectest.io._reading import Reading


@dataclass(frozen=True)
class Links:
    """One network as a list of edges, whose nodes are known only once every file is read."""

    where: str
    names: Array  # of nodes; the networks of one table share them
    source: Array  # positions in `names`
    target: Array
    weight: Array
    declared: pd.DataFrame | None = None  # a graph file's own list of nodes
    label: str = ""  # the network's id in a long table


@dataclass(frozen=True)
class Bundle:
    """What one file or variable holds: rows of `edges` between `names`, or else `links`."""

    where: str
    kind: str  # the layout, in words
    info: pd.DataFrame  # a row per network, with what the file says of it
    edges: Any = None
    names: pd.Index | None = None
    links: Sequence[Links] = ()
    nodes: pd.DataFrame | None = None  # what the file says of the nodes
    about: dict[str, Any] | None = None  # a saved population's description
    own_index: EdgeIndex | None = None  # of `edges`, unless they are a whole triangle
    both_ways: float | None = None  # what an edge and its reverse sum to, if only one is to be kept

    @property
    def index(self) -> EdgeIndex:
        """Which nodes each column of `edges` joins. Links have no nodes as yet."""
        if self.own_index is not None:
            return self.own_index
        return EdgeIndex(0 if self.edges is None else node_count(self.edges.shape[1]))


@lru_cache(maxsize=2)
def every_cell(size: int) -> EdgeIndex:
    """Return the index of a whole directed matrix, with its diagonal."""
    return EdgeIndex(size, True, np.arange(size * size))


def no_info(count: int = 1) -> pd.DataFrame:
    """Return the description of networks about which nothing is known."""
    return pd.DataFrame(index=range(count))


def called(bundles: list[Bundle], name: str) -> list[Bundle]:
    """Record the name of a variable or sheet: one network's own, or else that of their group."""
    if re.fullmatch(r"arr_\d+|Sheet\d+", name):  # given by numpy and Excel, and so not an id
        return bundles
    column = "network" if len(bundles) == len(bundles[0].info) == 1 else FOLDER
    return [replace(bundle, info=bundle.info.assign(**{column: name})) for bundle in bundles]


def name_index(names: Sequence[Any] | None, where: str) -> pd.Index | None:
    """Check the nodes' names. Numbers from 0, in order, are no names at all."""
    if names is None or list(names) == list(range(len(names))):
        return None
    index = node_index([None if name == "" else name for name in names])
    check_node_names(index, where)
    return index


def matrix_bundle(
    matrices: Iterable[Any],
    names: Sequence[Any] | None,
    where: str,
    reading: Reading,
    info: pd.DataFrame | None = None,
    kind: str = "matrices",
    listed: Array | None = None,
) -> Bundle:
    """Return square matrices of one size as a bundle. There is one, unless `info` has more rows.

    Where the file gives only some edges, `listed` flags their cells, and the others hold NaN.
    """
    info = no_info() if info is None else info
    index = name_index(names, where)
    as_row = _directed_edges if reading.directed else matrix_edges
    rows = [
        as_row(matrix, index, where if len(info) == 1 else f"{where} (network {k})", reading)
        for k, matrix in enumerate(matrices, 1)
    ]
    if not rows:
        raise InputError(f"{where} holds no network. Export it again, or leave it out.")
    values = stack_rows(rows)
    own = every_cell(math.isqrt(values.shape[1])) if reading.directed else None
    if listed is not None:
        if own is None:
            own, listed = EdgeIndex(len(listed)), listed | listed.T
        keep = own.to_edges(listed.T if reading.directed == "columns" else listed)
        values, own = values[:, keep], own.subset(keep)
    return Bundle(where, kind, info, values, index, own_index=own)


def _directed_edges(matrix: Any, names: pd.Index | None, where: str, reading: Reading) -> Array:
    """Return a square matrix as one row of all its cells, in the order of their sources."""
    size = matrix.shape[0]
    check_nodes(size, where)
    if size < 2:
        raise InputError(f"{where} has one node, and a network needs at least two. Check the file.")
    if is_sparse(matrix):
        check_bytes(8 * size**2, where)
        matrix = matrix.toarray()
    matrix = matrix.T if reading.directed == "columns" else matrix
    for source, target in np.argwhere(np.isinf(matrix)):
        if source != target:
            raise infinite_edge(
                where, pd.RangeIndex(size) if names is None else names, source, target
            )
    return np.array(matrix, np.result_type(matrix.dtype, np.float32), order="C").reshape(1, -1)


def infinite_edge(where: str, names: pd.Index, source: int, target: int) -> InputError:
    """Return the error for a directed edge whose weight is infinite."""
    return InputError(
        f"In {where}, the edge from {quote(names[source])} to {quote(names[target])} is infinite. "
        "Give it a finite value, or NaN to mark it missing."
    )


def matrix_edges(matrix: Any, names: pd.Index | None, where: str, reading: Reading) -> Any:
    """Return a square matrix as one row of edges, mirroring a triangle and averaging rounding."""
    check_nodes(matrix.shape[0], where)
    rule = reading.symmetrize
    if is_sparse(matrix):
        from scipy import sparse

        upper, lower = sparse.triu(matrix, 1).data != 0, sparse.tril(matrix, -1).data != 0
        if upper.any() != lower.any():
            rule = _mirror("upper" if upper.any() else "lower", where, reading)
        elif rule and (matrix != matrix.T).nnz:
            note_symmetrized(reading)
    elif len(matrix) > 1:
        above = ~np.tri(len(matrix), dtype=bool)
        upper, lower = matrix[above], matrix.T[above]
        if not np.array_equal(upper, lower, equal_nan=True):
            rule = _rule(upper, lower, where, reading)
        elif matrix.dtype == np.float64 and not np.isinf(upper).any():
            return upper[None]
    return coerce_networks([matrix], [where], names, rule, None)[0]


def _rule(upper: Array, lower: Array, where: str, reading: Reading) -> str | None:
    """Say how to make one value of each edge's two."""
    for is_blank in (lambda half: np.isnan(half).all(), lambda half: not half.any()):
        if is_blank(lower) or is_blank(upper):
            return _mirror("upper" if is_blank(lower) else "lower", where, reading)
    if reading.symmetrize:
        note_symmetrized(reading)
        return reading.symmetrize
    reading.note("averaged the two triangles, which differ by rounding.", where)
    return "mean" if _differ_in_last_digit(upper, lower) else None


def note_symmetrized(reading: Reading) -> None:
    """Record that the option `symmetrize` has changed a network."""
    note = "made undirected by " + Option("symmetrize", reading.symmetrize) + "."
    reading.note(Symmetrized(note, rule=str(reading.symmetrize)))


def _mirror(half: str, where: str, reading: Reading) -> str:
    reading.note(f"mirrored the {half} triangle, since the other is blank.", where)
    return half


def _differ_in_last_digit(upper: Array, lower: Array) -> bool:
    """Tell halves that were printed with few decimals, and differ only in the last of them."""
    known = np.isfinite(upper)
    if not known.any() or not np.array_equal(known, np.isfinite(lower)):
        return False
    halves = np.array([upper[known], lower[known]], float)
    if (largest := np.abs(halves).max()) > 1e6:
        return False
    for decimals in range(7):
        if np.allclose(halves, halves.round(decimals), rtol=1e-7, atol=0):
            unit = 10.0**-decimals
            return bool(
                decimals and unit < largest / 50 and np.ptp(halves, axis=0).max() < 1.5 * unit
            )
    return False
