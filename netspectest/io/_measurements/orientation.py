"""Tell which way round a table is, by where the ids or the columns of its samples are."""

import re
from collections.abc import Collection, Hashable, Iterable, Iterator
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, listing, quote
from netspectest._core.remedies import Option
from netspectest._core.taxonomy import rank_table
from netspectest.io._matching.ids import Identity, match_ids
from netspectest.io._measurements.biom import Counts
from netspectest.io._names import as_text, is_id, plain
from netspectest.io._reading import Reading
from netspectest.io._tables.meta import typed_frame
from netspectest.io._tables.table import TextTable, frame_table

_Sides = tuple[Any, pd.DataFrame, pd.DataFrame]  # samples x taxa, and the table of each


def lists_columns_down(frame: pd.DataFrame, wanted: Collection[Hashable]) -> bool:
    """Tell a frame that has a column of meta, such as the group, as one of its rows."""
    if not frame.size or any(name in frame for name in wanted):
        return False
    return bool(frame.index.isin(wanted).any() or frame.iloc[:, 0].isin(wanted).any())


def transposed(table: TextTable, wanted: Collection[Hashable], reading: Reading) -> TextTable:
    """Turn a table that has a column for each sample, and rows that describe them."""
    table.require_rectangle()
    reading.note("the samples are the columns, and the first column names the rows.", table.where)
    cells = table.cells.T.copy()
    if cells[0, 0] not in wanted:  # it headed the names of the rows
        cells[0, 0] = "id" if "sample" in cells[0, 1:] else "sample"
    lines, widths = np.arange(1, len(cells) + 1), np.full(len(cells), cells.shape[1])
    return TextTable(f"{table.where} (transposed)", cells, lines, widths)


def meta_by_sample(
    meta: pd.DataFrame, ids: Iterable[Any], wanted: Collection[Hashable], reading: Reading
) -> pd.DataFrame:
    """Return `meta` with a row for each sample, if it has a column for each of their `ids`."""
    if any(name in meta for name in wanted):
        return meta
    named = meta.columns.map(str).isin(list(map(str, ids)))
    if not lists_columns_down(meta, wanted) and not (named.sum() > 3 and named.mean() > 0.5):
        return meta
    reading.take_remarks(list(meta))  # they were on columns that are none
    return typed_frame(transposed(frame_table(meta, "meta"), wanted, reading), reading)


def _sides(counts: Counts) -> Iterator[_Sides]:
    """Yield the table with its columns as the samples, and then with its rows."""
    yield counts.values.T, counts.columns, counts.rows
    yield counts.values, counts.rows, counts.columns


def _describes_samples(table: pd.DataFrame) -> bool:
    return bool(len(table.columns)) and not len(rank_table(table).columns)


def own_samples(counts: Counts, wanted: Collection[Hashable]) -> _Sides:
    """Return samples x taxa counts, and the file's own tables of the samples and the taxa."""
    sides = list(_sides(counts))
    if not wanted:  # as before a design is chosen: the samples are what the file describes
        sides.sort(key=lambda side: not _describes_samples(side[1]))
    for values, samples, taxa in sides:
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


def described_samples(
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
