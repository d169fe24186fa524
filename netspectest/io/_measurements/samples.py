"""From a table of samples and its metadata, on disk or in memory, to one row of each per sample."""

import os
import re
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import pandas as pd

from netspectest._core.errors import InputError, collect_warnings, listing, quote
from netspectest._core.files import as_path, is_path
from netspectest._core.remedies import Option
from netspectest.correlation._options import SampleOptions
from netspectest.correlation._samples import SampleTable, as_frame
from netspectest.correlation._selection import ID_KEYS, select_samples
from netspectest.io._files import find_files, stem
from netspectest.io._matching.ids import Identity, match_ids
from netspectest.io._matching.samples import match_samples
from netspectest.io._measurements.biom import Counts
from netspectest.io._measurements.counts import read_counts, split_frame
from netspectest.io._measurements.merged_counts import merge_counts
from netspectest.io._measurements.taxonomy import read_taxa
from netspectest.io._names import as_text, is_id, plain
from netspectest.io._reading import Reading
from netspectest.io._tables.meta import read_meta

_ABOUT = ("description", "citation", "terms")  # which a loader leaves in a DataFrame's attrs
_Sides = tuple[Any, pd.DataFrame, pd.DataFrame]  # samples x taxa, and the table of each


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
    reading = Reading(encoding=options.encoding, decimal=options.decimal, variable=options.variable)
    keys = list(options.leave_out or ())
    wanted = list(dict.fromkeys([*columns, *(key for key in keys if not _names_samples(key))]))
    table = read_samples(samples, meta, options.nodes, wanted, reading, counts=options.counts)
    # The column that named the rows has become their index.
    if lost := [key for key in keys if key not in table.meta and is_id(key)]:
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
    found = _read_tables(table, meta, nodes, wanted, reading, counts)
    if found is None:
        meta, taxa = read_meta(meta, reading) if is_path(meta) else meta, None
    elif meta is None:
        table, meta, taxa = _own_samples(found, wanted)
    else:
        table, meta, taxa = _described_samples(found, read_meta(meta, reading), wanted, reading)
    values, rows, cautions, unmatched = match_samples(table, meta)
    nodes = taxa if nodes is None else read_taxa(nodes, values.columns, reading)
    if isinstance(values.index, pd.RangeIndex) and (ids := _ids_among(rows)) is not None:
        values = values.set_axis(ids)
    gone = tuple((str(name), "no row in meta") for name in unmatched)
    return SampleTable(values, rows, nodes, tuple(cautions), about, gone)


def _ids_among(meta: pd.DataFrame) -> pd.Index | None:
    """Return the names that meta has for samples which their own table only numbers."""
    for k, (name, column) in enumerate(meta.items()):
        named = is_id(name) or (k == 0 and pd.api.types.is_string_dtype(column))
        if named and column.is_unique and not column.hasnans:
            return pd.Index(list(column))
    return None


def _read_tables(
    source: Any, meta: Any, nodes: Any, wanted: Collection[Hashable], reading: Reading, counts: bool
) -> Counts | None:
    """Return one or several tables as one, or None for a plain table in memory."""

    def read(item: Any) -> Counts:
        if is_path(item):
            return read_counts(as_path(item), wanted, reading, counts=counts, alone=meta is None)
        frame = item if isinstance(item, pd.DataFrame) else as_frame(item, "a table")
        return split_frame(frame, wanted, reading, guess=counts or meta is None)

    listed = isinstance(source, list | tuple) and len(source) > 0
    if isinstance(source, Mapping) and source and all(map(_is_table, source.values())):
        tables, label = {str(name): read(item) for name, item in source.items()}, "group"
    elif listed and all(isinstance(item, pd.DataFrame) for item in source):
        tables, label = {f"table {k + 1}": read(item) for k, item in enumerate(source)}, "table"
    elif is_path(source) and os.path.isfile(as_path(source)):  # noqa: PTH113 (never raises)
        return read(source)
    elif is_path(source) or (listed and all(map(is_path, source))):
        files = find_files(source, [meta, nodes], (), reading)
        tables, label = {stem(name): read(path) for name, path in files.items()}, "file"
    elif meta is None and isinstance(source, pd.DataFrame) and any(c in source for c in wanted):
        return read(source)
    else:
        return None
    if len(tables) == 1:
        return next(iter(tables.values()))
    return merge_counts(tables, label, reading, counts)


def _is_table(item: Any) -> bool:
    return is_path(item) or getattr(item, "ndim", 0) == 2


def _sides(counts: Counts) -> Iterator[_Sides]:
    """Yield the table with its columns as the samples, and then with its rows."""
    yield counts.values.T, counts.columns, counts.rows
    yield counts.values, counts.rows, counts.columns


def _own_samples(counts: Counts, wanted: Collection[Hashable]) -> _Sides:
    """Return samples x taxa counts, and the file's own tables of the samples and the taxa."""
    for values, samples, taxa in _sides(counts):
        if all(name in samples for name in wanted):
            return values, samples, taxa
    own = [*counts.columns, *counts.rows]
    lacking = [name for name in wanted if name not in own] or wanted
    has = f" It has {listing(own, 15)}." if own else ""
    raise InputError(
        f"The table does not describe its samples by {listing(lacking)}.{has} Give "
        + Option("meta")
        + ", a table with one row per sample, or name another column."
    )


def _described_samples(
    counts: Counts, meta: pd.DataFrame, wanted: Collection[Hashable], reading: Reading
) -> _Sides:
    """Return samples x taxa counts with the ids that `meta` uses, `meta` indexed so, and taxa."""
    sides = list(_sides(counts))
    options = _matchings(sides, meta, bare=False) or _matchings(sides, meta, bare=True)
    if not options:
        if isinstance(counts.values.index, pd.RangeIndex):
            reading.caution("The samples have no ids, so meta was matched to them by order.")
            return counts.values, meta, counts.columns
        raise InputError(
            f"No column of meta ({listing(meta.columns, 8)}) holds the ids of the table's columns "
            f"({listing(counts.values.columns, 3)}) or rows ({listing(counts.values.index, 3)}). "
            "Make the samples' ids agree."
        )
    score, side, name, matches = max(options, key=lambda option: option[0])
    if any(option[0] == score and option[1] != side for option in options):
        raise InputError(
            "The ids in meta fit the rows of the table of counts as well as its columns, so either "
            "could be the samples. Give the taxa names that differ from the samples' ids."
        )
    values, own, taxa = sides[side]
    ids = meta[name].map(as_text)
    pairs = list(zip(values.index, matches, strict=True))
    spelled = [ids.iloc[match.rows[0]] if match else sample for sample, match in pairs]
    note = f"The table's {('columns', 'rows')[side]} are the samples, matched to meta by its "
    changed = ((a, b) for a, b in zip(values.index, spelled, strict=True) if str(a) != str(b))
    example = next((f" ({quote(a)} is {quote(b)})" for a, b in changed), "")
    reading.note(f"{note}column {name!r}{example}.")
    # A column of ids that is also asked for, as where each subject has one sample, has to stay.
    meta = meta.drop(columns=[] if name in wanted else name).set_axis(ids)
    if (extra := [c for c in wanted if c in own and c not in meta]) and len(set(spelled)) == len(
        own
    ):
        meta = meta.join(own[extra].set_axis(spelled))
    return values.set_axis(spelled), meta, taxa


def _matchings(sides: list[_Sides], meta: pd.DataFrame, *, bare: bool) -> list[tuple[Any, ...]]:
    """Return a score, the side, the column of `meta` and the matches, for each that share ids."""
    options = []
    for side, (values, _, _) in enumerate(sides):
        if isinstance(values.index, pd.RangeIndex):
            continue
        names = list(map(str, values.index))
        # R writes the header 001 as X001.
        forms = (
            _without_affixes(names) if bare else [(n, re.sub(r"^X(?=\d)", "", n)) for n in names]
        )
        samples = [Identity(tuple(dict.fromkeys(form))) for form in forms]
        for name in (name for name in meta if _may_name_samples(meta, name)):
            matches = match_ids(samples, list(meta[name]))
            if shared := sum(map(bool, matches)):
                exact = len(set(names) & set(meta[name].map(as_text)))
                options.append(((shared, exact, shared == len(samples)), side, name, matches))
    return options


def _without_affixes(names: list[str]) -> list[tuple[str, ...]]:
    """Spell ids without what a pipeline added to them all, as in S1_profile and run2_S1.bracken."""
    parts = [re.split(r"(?=[._-])", name) for name in names]
    head, tail = (
        len(list(takewhile(lambda column: len(set(column)) == 1, zip(*rows, strict=False))))
        for rows in (parts, [part[::-1] for part in parts])
    )
    forms = []
    for part in parts:
        # The least is cut first. A number alone is no evidence, once a prefix is gone.
        cuts = ((a, b) for a in range(head + 1) for b in range(tail + 1))
        texts = ((a, "".join(part[a : len(part) - b]).lstrip("._-")) for a, b in cuts)
        forms.append(tuple(text for a, text in texts if text and not (a and text.isdigit())))
    return forms


def _may_name_samples(meta: pd.DataFrame, name: Hashable) -> bool:
    column = meta[name]
    if plain(name).startswith("sample") and is_id(name):
        return True
    plausible = is_id(name) or name == meta.columns[0] or not pd.api.types.is_numeric_dtype(column)
    return plausible and column.map(as_text).is_unique
