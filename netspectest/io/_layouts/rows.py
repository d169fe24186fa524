"""One row per network, with the edges as columns."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from netspectest._core.edges import Array, edge_count, node_count
from netspectest._core.errors import InputError, counted, listing
from netspectest._core.remedies import Call, Option
from netspectest.data.edge_index import EdgeIndex
from netspectest.io._layouts.bundle import Bundle, matrix_bundle, no_info
from netspectest.io._layouts.pairs import EdgeColumns
from netspectest.io._names import is_id, natural_key, pattern
from netspectest.io._reading import Reading
from netspectest.io._tables.meta import typed_frame
from netspectest.io._tables.numbers import counts_up, is_text
from netspectest.io._tables.table import TextTable

_KIND = "one row of edges per network"
_ORDERS = (
    Option("edge_order", "nilearn")
    + " (12, 13, 23, 14, as R's upper.tri and MATLAB's triu give) or "
    + Option("edge_order", "squareform")
    + " (12, 13, 14, 23, as numpy.triu_indices and R's dist give)"
)


def named_rows(table: TextTable, found: EdgeColumns, reading: Reading) -> Bundle:
    """Read a table whose header names each edge's two nodes."""
    table.require_rectangle()
    size, where = len(found.names), table.where
    given = np.zeros((size, size), int)
    np.add.at(given, (found.first, found.second), 1)
    if given.max() > 1:
        twice = [found.names[k] for k in np.argwhere(given > 1)[0]]
        raise InputError(f"{where} has two columns for the edge {listing(twice)}. Remove one.")
    listed = given > 0 if reading.directed else given + given.T > 0
    if absent := int(np.sum(~EdgeIndex(size, bool(reading.directed)).to_edges(listed))):
        reading.caution(f"no column for {counted(absent, 'edge')}, read as missing.", where)
    example = table.header[found.columns[0]]
    reading.note(f"took each edge's nodes from its column's name, as in {example!r}.", where)

    def matrices(values: Array) -> Iterator[Array]:
        for row in values:
            matrix = np.full((size, size), np.nan)
            if not reading.directed:
                matrix[found.second, found.first] = row
            matrix[found.first, found.second] = row
            yield matrix

    values = table.take(slice(1, None), found.columns).numbers(reading)
    info = _other_columns(table, found.columns, reading)
    return matrix_bundle(matrices(values), found.names, where, reading, info, _KIND)


def transposed(table: TextTable) -> TextTable:
    """Turn a table with one row per edge into one with one row per network."""
    table.require_rectangle()
    cells = table.cells.T.copy()
    cells[0, 0] = "subject"
    count = len(cells)
    return replace(table, cells=cells, lines=np.arange(count), widths=np.full(count, len(cells.T)))


def unnamed_rows(table: TextTable, reading: Reading) -> Bundle:
    """Read a table whose columns are edges in an order that it does not state."""
    table.require_rectangle()
    header = table.header
    if len(header) == 1:  # one network, written as a column
        body = table.take(slice(int(is_text(header[0])), None))
        return array_rows(body.numbers(reading).T, table.where, reading)
    usual = Counter(map(pattern, header)).most_common(1)[0][0]
    columns = [k for k, name in enumerate(header) if pattern(name) == usual]
    if is_text(usual):  # a program may have sorted V10 before V2
        columns.sort(key=lambda k: natural_key(header[k]))
    counting = counts_up(re.sub(r"\D", "", header[k]).lstrip("0") or "0" for k in columns)
    counting &= is_text(usual) or counts_up(header[k] for k in columns)
    if len(columns) > 2 and (counting or is_text(usual)):
        if not counting:
            reading.caution("the edges' names do not count up; they were sorted.", table.where)
        values = table.take(slice(1, None), columns).numbers(reading)
        _refuse_covariates(table, columns)
        return array_rows(values, table.where, reading, _other_columns(table, columns, reading))
    body = table.take(slice(int(sum(map(is_text, header)) > len(header) / 2), None))
    first = list(body.cells[:, 0])
    fits = [_fits(len(header) - drop, reading.edge_order) for drop in (0, 1)]
    numbered = fits == [False, True] and all(map(str.isdigit, first))
    if not (numbered or all(map(is_text, first))):
        return array_rows(body.numbers(reading), table.where, reading)
    values = body.take(columns=slice(1, None)).numbers(reading)
    return array_rows(values, table.where, reading, pd.DataFrame({"subject": first}))


def _refuse_covariates(table: TextTable, columns: list[int]) -> None:
    """Refuse as edges the numbered columns of a long table, which repeat for each id."""
    key, body = next((k for k, name in enumerate(table.header) if is_id(name)), 0), table.cells[1:]
    count = len(set(body[:, key]))
    if key in columns or not 0 < 2 * count <= len(body):
        return
    if len(set(map(tuple, body[:, [key, *columns]]))) == count:
        raise InputError(
            f"In {table.where}, {listing(table.cells[0, columns], 3)} repeat in every row of one "
            f"{table.header[key]}, so they are not edges. If each row is an edge, name the two "
            "columns of its nodes, or the one column of pairs, with " + Option("node_columns") + "."
        )


def _other_columns(table: TextTable, edges: list[int], reading: Reading) -> pd.DataFrame:
    others = sorted(set(range(table.cells.shape[1])) - set(edges))
    return typed_frame(table.take(columns=others), reading)


def _fits(count: int, order: str | None) -> bool:
    """Tell whether `count` numbers could be one network's edges."""
    square = count == math.isqrt(count) ** 2 and order in (None, "full")
    return count > 2 and (square or (order != "full" and count == edge_count(node_count(count))))


def array_rows(
    values: Array, where: str, reading: Reading, info: pd.DataFrame | None = None
) -> Bundle:
    """Read a networks x edges array, in the order that `edge_order` gives."""
    count, order = values.shape[1], reading.edge_order
    side = math.isqrt(count)
    info = no_info(len(values)) if info is None else info
    if not values.size:
        raise InputError(f"{where} has a header and no numbers. Export it again.")
    if _fits(count, "full") and order in (None, "full"):
        squares = values.reshape(-1, side, side).transpose(0, 2, 1)  # MATLAB fills by column
        if order or np.allclose(squares, squares.transpose(0, 2, 1), 1e-4, 0, equal_nan=True):
            reading.note(f"read each row as a whole {side} x {side} matrix.", where)
            return matrix_bundle(squares, None, where, reading, info, _KIND)
    if reading.directed and order != "full":
        raise InputError(
            f"{where} has {counted(len(values), 'row')} of {counted(count, 'number')}, so it is "
            "not a square matrix. Check that it is whole. If each row is a whole directed matrix, "
            "column by column, use "
            + Option("edge_order", "full")
            + ". The other orders hold one triangle, which has no direction."
        )
    if order is None or not _fits(count, order):
        raise InputError(_why_not_rows(values, where, order))
    size = node_count(count) - order.endswith("diagonal")
    written = _order_by_diagonal(values)
    if written not in (None, order):
        raise InputError(
            f"In {where}, the columns where "
            + Option("edge_order", written)
            + " has the diagonal all hold one value, so "
            + Option("edge_order", order)
            + " would scramble the edges. Use the former."
        )
    rows, columns = _positions(order, size)
    reading.note(f"read the columns in {order} order, as the edges of {size} nodes.", where)

    def matrices() -> Iterator[Array]:
        for row in values:
            matrix = np.zeros((size, size), values.dtype)
            matrix[rows, columns] = matrix[columns, rows] = row
            yield matrix

    return matrix_bundle(matrices(), None, where, reading, info, _KIND)


def _positions(order: str, size: int) -> tuple[Array, ...]:
    offset = int(not order.endswith("diagonal"))
    if order.startswith("nilearn"):
        return np.tril_indices(size, -offset)
    return np.triu_indices(size, offset)


def _order_by_diagonal(values: Array) -> str | None:
    """Return the order whose diagonal, and nothing else, is one constant throughout."""
    size = node_count(values.shape[1]) - 1
    if size < 3 or not values.size:
        return None
    constant = (values == values[0, 0]).all(axis=0)
    for order in ("nilearn+diagonal", "squareform+diagonal"):
        rows, columns = _positions(order, size)
        if np.array_equal(constant, rows == columns) and len(values) * size > 11:
            return order
    return None


def _why_not_rows(values: Array, where: str, order: str | None) -> str:
    height, count = values.shape
    shape = f"{where} has {counted(height, 'row')} of {counted(count, 'number')}"
    triangle = _fits(count, "nilearn")
    if order is not None:
        return (
            f"{shape}, which is not the number of edges of any network with "
            + Option("edge_order", order)
            + ". Check for columns that are not edges, and that each network is a row."
        )
    if triangle and (written := _order_by_diagonal(values)):
        return (
            f"{shape}, whose order it does not state. It looks like "
            + Option("edge_order", written)
            + "."
        )
    start = f"{shape}, so it is not a square matrix."
    if triangle:
        return (
            f"{start} If each row is one network, give the order of its columns: "
            + _ORDERS
            + ". Add '+diagonal' if that was kept, as nilearn does by default. For time series, "
            "use " + Call("from_timeseries") + "."
        )
    full = " If each row is a whole directed matrix, use " + Option("edge_order", "full") + "."
    return (
        f"{start} Check that it is whole. For time series, use "
        + Call("from_timeseries")
        + "."
        + (full if _fits(count, "full") else "")
    )
