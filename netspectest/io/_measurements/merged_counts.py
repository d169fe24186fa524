"""Join tables of counts that each hold some of the samples: one per group, run or sample."""

import re
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, counted, listing
from netspectest._core.taxonomy import is_lineage, lineage_parts, rank_table
from netspectest.io._measurements.biom import Counts, has_row_numbers
from netspectest.io._reading import Reading

_NUMBERED = re.compile(r"(z?otu|asv|denovo)[ _]?\d+", re.IGNORECASE)


def is_renumbered(name: object) -> bool:
    """Tell ids such as Otu001, which each run of a pipeline gives out afresh."""
    return _NUMBERED.fullmatch(str(name)) is not None


def merge_counts(tables: dict[str, Counts], label: str, reading: Reading, counts: bool) -> Counts:
    """Return taxa x samples. The samples gain the column `label`, which names their table."""
    turned = _taxa_in_rows(tables)
    _check_alike(turned, counts)
    parts = []
    clash = pd.Index([name for own in turned.values() for name in own.values]).has_duplicates
    for name, table in turned.items():
        ids: pd.Index[Any] = table.values.columns
        if isinstance(ids, pd.RangeIndex) or (clash and has_row_numbers(ids)):
            ids = pd.Index([f"{name} {int(k) + 1}" for k in ids])
        samples = table.columns if label in table.columns else table.columns.assign(**{label: name})
        parts.append(Counts(table.values.set_axis(ids, axis=1), table.rows, samples.set_axis(ids)))
    samples = pd.concat([part.columns for part in parts])
    if samples.index.has_duplicates:
        twice = samples.index[samples.index.duplicated()][0]
        owners = (name for name, part in zip(turned, parts, strict=True) if twice in part.values)
        raise InputError(
            f"Sample {twice!r} comes more than once, in {listing(owners)}. Give each sample its "
            "own id, or leave out the copy."
        )
    described = pd.concat([part.rows for part in parts])
    _check_same_taxa(described, reading)
    taxa = described[~described.index.duplicated()]
    values = pd.concat([part.values.reindex(taxa.index, fill_value=0) for part in parts], axis=1)
    note = f"Joined {counted(len(parts), 'table')}"
    if partial := int((described.index.value_counts() < len(parts)).sum()):
        note += f"; {partial:,} of {len(taxa):,} taxa are not in all of them, and count 0 elsewhere"
    reading.note(note + ".")
    return Counts(values, taxa, samples)


def _taxa_in_rows(tables: dict[str, Counts]) -> dict[str, Counts]:
    """Turn each table so that its rows are the side which the tables share."""
    first, *others = tables.values()
    elsewhere = {name for table in others for axis in table.values.axes for name in axis}
    taxa = set(_turned(first, elsewhere).values.index)
    return {name: _turned(table, taxa) for name, table in tables.items()}


def _turned(table: Counts, taxa: set[object]) -> Counts:
    down, across = (
        # Rows that are only numbered are samples, so they lose to any names.
        -1 if isinstance(axis, pd.RangeIndex) else axis.isin(taxa).mean()
        for axis in table.values.axes
    )
    numbered = has_row_numbers(table.values.index) and not has_row_numbers(table.values.columns)
    if down > across or (down == across and down >= 0 and not numbered):
        return table
    return Counts(table.values.T, table.columns, table.rows)


def _check_alike(tables: dict[str, Counts], counts: bool) -> None:
    first, reference = next(iter(tables.items()))
    # A sample that is 100% unclassified, or empty, has whole numbers on any scale.
    scales = {name: _scale(table) for name, table in tables.items() if _shows_scale(table)}
    example, expected = next(iter(scales.items()), ("", ""))
    for name, table in tables.items():
        ids = table.values.index
        if ids.has_duplicates:
            raise InputError(
                f"{name} has {listing(ids[ids.duplicated()].unique())} more than once. Give each "
                "its own name."
            )
        if counts and (scale := scales.get(name, expected)) != expected:
            raise InputError(
                f"{example} holds {expected}, but {name} {scale}. Give them one scale."
            )
        if not counts and len(odd := ids.symmetric_difference(reference.values.index, sort=False)):
            raise InputError(
                f"Only one of {first} and {name} has {listing(odd)}. Give every table the same "
                "variables."
            )


def _shows_scale(table: Counts) -> bool:
    return not np.isin(table.values.to_numpy(float), (0, 100)).all()


def _scale(table: Counts) -> str:
    values = table.values.to_numpy(float).T
    # MetaPhlAn lists every rank, and each adds up to 100 on its own.
    top = [len(lineage_parts(n)) == 1 if is_lineage(n) else True for n in table.values.index]
    totals = values[:, top if any(top) else slice(None)].sum(axis=1)
    if ((values % 1).any() and totals.max() < 101) or (totals == 100).all():
        return "percentages" if totals.max() > 1.01 else "proportions"
    return "counts"


def _check_same_taxa(described: pd.DataFrame, reading: Reading) -> None:
    shared = described[described.index.duplicated(keep=False)]
    if not len(shared) or not all(map(is_renumbered, shared.index)):
        return
    ranks = rank_table(shared)
    if not ranks.shape[1]:
        reading.caution(
            f"Took ids such as {shared.index[0]!r} to mean the same taxon in every table. That "
            "holds only if the tables were cut from one run of the pipeline."
        )
    elif (differs := (ranks.groupby(level=0).nunique() > 1).any(axis=1)).any():
        raise InputError(
            f"The tables give {listing(differs.index[differs], 3)} different taxonomies, so their "
            "ids do not mean the same taxa. Run the pipeline on all the samples together."
        )
