"""From a table of samples and its metadata, on disk or in memory, to one row of each per sample."""

import os
import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, collect_warnings, counted, listing, quote
from netspectest._core.files import as_path, is_path
from netspectest._core.remedies import Call, message_of
from netspectest._core.rows import is_sparse
from netspectest._core.tables import network_table, node_index
from netspectest.correlation._options import SampleOptions
from netspectest.correlation._samples import SampleTable, as_frame
from netspectest.correlation._selection import ID_KEYS, select_samples
from netspectest.io._files import find_files, stem
from netspectest.io._matching.samples import match_samples
from netspectest.io._measurements.biom import Counts, has_row_numbers
from netspectest.io._measurements.counts import read_counts, split_frame
from netspectest.io._measurements.merged_counts import merge_counts
from netspectest.io._measurements.orientation import (
    described_samples,
    lists_columns_down,
    meta_by_sample,
    own_samples,
)
from netspectest.io._measurements.same_samples import join_tables, nodes_of_each, share_samples
from netspectest.io._measurements.sample_columns import doubt_names, names_an_id
from netspectest.io._measurements.taxonomy import read_taxa
from netspectest.io._names import is_id
from netspectest.io._reading import Reading, parsing
from netspectest.io._tables.meta import read_meta

_ABOUT = ("description", "citation", "terms")  # which a loader leaves in a DataFrame's attrs
_KRAKEN_REPORT = re.compile(rb" *[\d.]+\t(\d+\t){2,4}[UR-]\t[01]\t *(unclassified|root)")


def load_samples(
    samples: Any, meta: Any, columns: Sequence[Hashable], options: SampleOptions
) -> SampleTable:
    """Read and select the samples for a design that uses these `columns` of meta.

    No warning is raised: they are the table's `cautions`. `samples` may be a table that
    `open_samples` has returned, so that a front end reads its files once.
    """
    if not isinstance(samples, SampleTable):
        samples = open_samples(samples, meta, columns, options)
    return select_samples(samples, columns, options)


def open_samples(
    samples: Any, meta: Any, columns: Sequence[Hashable], options: SampleOptions
) -> SampleTable:
    """Read all the samples, and select none yet. `columns` are never taken for variables."""
    reading = Reading(
        encoding=options.encoding,
        decimal=options.decimal,
        variable=options.variable,
        chosen_variables=options.variables or (),
        can_choose_variables=True,
    )
    keys = list(options.leave_out or ())
    wanted = list(
        dict.fromkeys(
            [*columns, *(options.convert or ()), *(key for key in keys if not _names_samples(key))]
        )
    )
    table = read_samples(samples, meta, options.nodes, wanted, reading, counts=options.counts)
    # The column that named the rows has become their index.
    if lost := [key for key in keys if key not in table.meta and names_an_id(key)]:
        table = replace(table, values=table.values.rename_axis(lost[0]))
    doubts = reading.take_remarks(list(table.meta))
    with collect_warnings() as cautions:
        steps = reading.finish_steps()
    return replace(table, steps=steps, doubts=doubts, cautions=(*cautions, *table.cautions))


def _names_samples(key: Hashable) -> bool:
    return key in ID_KEYS or is_id(key)


def read_samples(
    table: Any,
    meta: Any,
    nodes: Any,
    wanted: Collection[Hashable],
    reading: Reading,
    *,
    counts: bool = True,
) -> SampleTable:
    """Read and match the samples. `wanted` are the columns of metadata that the caller needs."""
    attrs = table.attrs if isinstance(table, pd.DataFrame) else {}
    about = {name: str(attrs[name]) for name in _ABOUT if name in attrs}
    if isinstance(nodes, list) and len(nodes) == 1 and is_path(nodes[0]):
        nodes = nodes[0]
    sources, label = _sources(table, meta, nodes, reading)
    if not sources and _is_plain(table, meta, wanted, reading):
        _refuse_matrices(table, "The table")
        meta = read_meta(meta, reading) if is_path(meta) else meta
        if isinstance(meta, pd.DataFrame):
            meta = meta_by_sample(meta, _labels(table), wanted, reading)
        samples = _matched(table, meta, None, nodes, reading)
        if not counts:
            doubt_names(list(samples.values.columns), reading)
        return replace(samples, about=about)
    tables = {}
    for name, item in (sources or {"": table}).items():
        if is_path(item):
            found = read_counts(as_path(item), wanted, reading, counts=counts, alone=meta is None)
        else:
            frame = item if isinstance(item, pd.DataFrame) else as_frame(item, "a table")
            found = split_frame(frame, wanted, reading, counts=counts, alone=meta is None)
        _refuse_matrices(found.values, quote(name) if name else "The table")
        tables[name] = found
    described = None if meta is None else _read_sample_meta(meta, tables, wanted, reading)
    if not sources and described is not None and not _may_have_ids(described):
        # A frame in memory goes with such a meta row by row, as an array does.
        return replace(_matched(found.values, meta, found.columns, nodes, reading), about=about)
    if len(tables) == 1:
        return replace(_one_table(found, described, nodes, wanted, reading), about=about)
    # One of the tables may describe the samples of all.
    shared = _own_meta(tables, wanted) if described is None else described
    if shared is not None and _have_same_samples(tables, shared, wanted):
        each = zip(tables.items(), nodes_of_each(nodes, list(tables)), strict=True)
        matched = {}
        for (name, own), own_nodes in each:
            try:
                matched[name] = _one_table(own, shared, own_nodes, wanted, reading)
            except InputError as error:
                raise InputError(f"{name}: " + message_of(error)) from None
        return join_tables(matched, counts)
    return _one_table(
        merge_counts(tables, label, reading, counts), described, nodes, wanted, reading
    )


def _read_sample_meta(
    meta: Any, tables: dict[str, Counts], wanted: Collection[Hashable], reading: Reading
) -> pd.DataFrame:
    """Read `meta`. Its row numbers are kept as ids if a table in memory is indexed by them."""
    if isinstance(meta, pd.DataFrame) and has_row_numbers(meta.index) and "id" not in meta:
        indexes = [table.values.index for table in tables.values()]
        own = [i for i in indexes if has_row_numbers(i) and not isinstance(i, pd.RangeIndex)]
        if own and not any(map(is_id, meta)) and all(i.isin(meta.index).all() for i in own):
            meta = meta.rename_axis("id")
    ids = (label for table in tables.values() for label in _labels(table.values))
    return meta_by_sample(read_meta(meta, reading), ids, wanted, reading)


def _may_have_ids(meta: pd.DataFrame) -> bool:
    columns = ((name, column) for name, column in meta.items() if column.is_unique)
    return any(names_an_id(name) or column.dtype.kind == "O" for name, column in columns)


def _labels(table: Any) -> list[Any]:
    axes = table.axes if isinstance(table, pd.DataFrame) else ()
    return [label for axis in axes if not isinstance(axis, pd.RangeIndex) for label in axis]


def _one_table(
    found: Counts,
    meta: pd.DataFrame | None,
    nodes: Any,
    wanted: Collection[Hashable],
    reading: Reading,
) -> SampleTable:
    if meta is None:
        return _matched(*own_samples(found, wanted), nodes, reading)
    return _matched(*described_samples(found, meta, wanted, reading), nodes, reading)


def _matched(table: Any, meta: Any, taxa: Any, nodes: Any, reading: Reading) -> SampleTable:
    """Match samples to `meta`. `taxa` is the file's own table of them, which `nodes` replaces."""
    values, rows, cautions, unmatched = match_samples(table, meta)
    nodes = taxa if nodes is None else read_taxa(nodes, values.columns, reading)
    if isinstance(values.index, pd.RangeIndex) and (ids := _ids_among(rows)) is not None:
        values = values.set_axis(ids)
    gone = tuple((str(name), "no row in meta") for name in unmatched)
    return SampleTable(values, rows, nodes, tuple(cautions), {}, gone)


def _own_meta(tables: dict[str, Counts], wanted: Collection[Hashable]) -> pd.DataFrame | None:
    """Return the first table's description of its samples that has ids and the columns `wanted`."""
    for table in tables.values():
        for own in (table.columns, table.rows):
            if len(own.columns) and all(name in own for name in wanted):
                named = not has_row_numbers(own.index)
                return network_table(own, len(own)) if named else None
    return None


def _have_same_samples(
    tables: dict[str, Counts], meta: pd.DataFrame, wanted: Collection[Hashable]
) -> bool:
    """Tell tables of other variables from tables of other samples, by the first two."""
    try:
        pair = [
            _one_table(own, meta, None, wanted, Reading()) for own in islice(tables.values(), 2)
        ]
    except InputError:  # such as a part of the samples, with no ids; the whole is checked later
        return False
    return share_samples(*pair)


def _refuse_matrices(table: Any, name: str) -> None:
    """Refuse a matrix of correlations or covariances, or a stack of them."""
    shape: tuple[int, ...] = getattr(table, "shape", ())
    if len(shape) not in (2, 3) or not shape[-1] == shape[-2] > 2 or is_sparse(table):
        return
    values = np.asarray(table)
    if values.dtype.kind != "f" or len(np.unique(values)) < 3:
        return
    if np.allclose(values, values.swapaxes(-1, -2), rtol=1e-3, atol=0, equal_nan=True):
        raise InputError(
            f"{name} is square and symmetric, so it holds correlations and not samples. One "
            "ready-made matrix for each group cannot be tested: its uncertainty comes from the "
            "samples, whose labels the test permutes. Give the table of samples by variables that "
            "it was computed from. If every subject has a matrix, use " + Call("compare") + "."
        )


def _ids_among(meta: pd.DataFrame) -> pd.Index | None:
    """Return the names that meta has for samples which their own table only numbers."""
    first = [name for name in meta.columns[:1] if pd.api.types.is_string_dtype(meta[name])]
    for name in (*filter(is_id, meta), *first, *filter(names_an_id, meta)):
        if meta[name].is_unique and not meta[name].hasnans:
            return node_index(list(meta[name]))
    return None


def _sources(source: Any, meta: Any, nodes: Any, reading: Reading) -> tuple[dict[str, Any], str]:
    """Return each path or table by its name, and the column for that name in the samples' meta.

    There are none if `source` is a single table in memory.
    """
    listed = isinstance(source, list | tuple) and len(source) > 0
    if isinstance(source, Mapping) and source and all(map(_is_table, source.values())):
        return {str(name): item for name, item in source.items()}, "group"
    if is_path(source) and os.path.isfile(as_path(source)):  # noqa: PTH113 (never raises)
        return {as_path(source).name: source}, "file"
    if is_path(source) or (listed and all(map(is_path, source))):
        others = [meta, *(nodes if isinstance(nodes, list | tuple) else [nodes])]
        files = _without_reports(find_files(source, others, (), reading), reading)
        return {stem(name): path for name, path in files.items()}, "file"
    if listed and all(map(_is_table, source)):
        return {f"table {k + 1}": item for k, item in enumerate(source)}, "table"
    return {}, ""


def _without_reports(files: dict[str, Path], reading: Reading) -> dict[str, Path]:
    """Pass over the reports of Kraken, which Bracken reads and writes beside its own tables."""
    tables = {}
    for name, path in files.items():
        with parsing(name, "a table"), path.open("rb") as stream:
            if not _KRAKEN_REPORT.match(stream.read(200)):
                tables[name] = path
    if not tables:
        raise InputError(
            f"{listing(files, 2)} are Kraken reports, which are not read. Give the tables that "
            "Bracken makes of them, or one table in the style of MetaPhlAn."
        )
    if reports := len(files) - len(tables):
        reading.note(f"Passed over {counted(reports, 'Kraken report')}.")
    return tables


def _is_plain(table: Any, meta: Any, wanted: Collection[Hashable], reading: Reading) -> bool:
    """Tell a table in memory of which every column is a variable or a sample."""
    if not isinstance(table, pd.DataFrame):
        return True
    if lists_columns_down(table, wanted) or any(name in table for name in wanted):
        return False
    has_text = any(dtype.kind not in "biuf" for dtype in table.dtypes)
    return meta is None or not (
        any(map(names_an_id, table.columns)) or (has_text and reading.chosen_variables)
    )


def _is_table(item: Any) -> bool:
    return is_path(item) or getattr(item, "ndim", 0) == 2
