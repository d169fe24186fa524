"""Tell which side of a file of counts holds the samples, and spell their ids as meta does."""

import re
from collections.abc import Hashable
from typing import Any

import pandas as pd

from netspectest._core.errors import InputError, listing
from netspectest.io._matching.ids import Identity, match_ids
from netspectest.io._measurements.biom import Counts
from netspectest.io._measurements.counts import (
    as_list,
)
from netspectest.io._names import as_text, is_id, plain
from netspectest.io._reading import Reading

_Samples = tuple[Any, pd.DataFrame, pd.DataFrame]  # samples x taxa, and the table of each


def own_samples(counts: Counts, by: Any) -> _Samples:
    """Return samples x taxa counts, and the file's own tables of the samples and the taxa."""
    for values, samples, taxa in (
        (counts.values.T, counts.columns, counts.rows),
        (counts.values, counts.rows, counts.columns),
    ):
        if all(name in samples for name in as_list(by)):
            return values, samples, taxa
    raise InputError(
        f"The file of counts does not say whose each sample is (it has no {by!r}). Give meta=, a "
        "table with one row per sample."
    )


def described_samples(counts: Counts, meta: pd.DataFrame, reading: Reading) -> _Samples:
    """Return samples x taxa counts with the ids that `meta` uses, `meta` indexed so, and taxa."""
    options = []
    for values, taxa in ((counts.values.T, counts.rows), (counts.values, counts.columns)):
        if isinstance(values.index, pd.RangeIndex):
            continue
        # R writes the header 001 as X001.
        samples = [Identity((name, re.sub(r"^X(?=\d)", "", name))) for name in values.index]
        for name in (name for name in meta if _may_name_samples(meta, name)):
            matches = match_ids(samples, list(meta[name]))
            shared = sum(map(bool, matches))
            exact = len(set(values.index) & set(meta[name].map(as_text)))
            options.append(((shared, exact, shared == len(samples)), name, matches, values, taxa))
    best = max(options, key=lambda option: option[0], default=None)
    if best is None or not best[0][0]:
        if isinstance(counts.values.index, pd.RangeIndex):
            reading.caution("The samples have no ids, so meta was matched to them by order.")
            return counts.values.to_numpy(), meta, counts.columns
        raise InputError(
            f"No column of meta ({listing(meta.columns, 8)}) holds the ids of the table's columns "
            f"({listing(counts.values.columns, 3)}) or rows ({listing(counts.values.index, 3)}). "
            "Make the samples' ids agree."
        )
    score, name, matches, values, taxa = best
    if any(option[0] == score and option[3] is not values for option in options):
        raise InputError(
            "The ids in meta fit the rows of the table of counts as well as its columns, so either "
            "could be the samples. Give the taxa names that differ from the samples' ids."
        )
    side = "rows" if values is counts.values else "columns"
    reading.note(f"The table's {side} are the samples, matched to meta by its column {name!r}.")
    ids = meta[name].map(as_text)
    own = zip(values.index, matches, strict=True)
    spelled = [ids.iloc[match.rows[0]] if match else sample for sample, match in own]
    return values.set_axis(spelled), meta.drop(columns=name).set_axis(ids), taxa


def _may_name_samples(meta: pd.DataFrame, name: Hashable) -> bool:
    column = meta[name]
    if plain(name).startswith("sample") and is_id(name):
        return True
    plausible = is_id(name) or name == meta.columns[0] or not pd.api.types.is_numeric_dtype(column)
    return plausible and column.map(as_text).is_unique
