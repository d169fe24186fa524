"""Choose the samples and the variables of a table, and record each sample that goes, and why."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.dates import parse_dates
from netspectest._core.design_columns import checked_column
from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, listing, quote, value_text
from netspectest._core.remedies import AsDate, LeaveOut, Option, OptionName
from netspectest._core.tables import describe_value, factorize, is_blank
from netspectest._groups import differs_by_group
from netspectest.correlation._equalize import UNEQUAL, matched_amounts, medians_text
from netspectest.correlation._measured import describe_cells, missing_codes
from netspectest.correlation._options import IDS, SampleOptions
from netspectest.correlation._samples import SampleTable, named_variables, refuse_unmatched
from netspectest.correlation._taxa import describe_nodes, is_unclassified
from netspectest.data.provenance import SelectedNodes, notes_of

ID_KEYS = (IDS, "sample", "network")


def select_samples(
    table: SampleTable, columns: Sequence[Hashable], options: SampleOptions
) -> SampleTable:
    """Return what can be tested, by a design that uses these `columns` of meta."""
    if absent := [name for name in columns if name not in table.meta]:
        raise InputError(
            f"meta has no column {listing(absent)}. It has {listing(table.meta.columns, 15)}: name "
            "one of those."
        )
    used = {*columns, *(options.leave_out or ())}
    doubts = [doubt for doubt in table.doubts if doubt.column in used]
    cautions = (*table.cautions, *notes_of(doubts))
    table = replace(table, steps=(*table.steps, *doubts), cautions=cautions, doubts=())
    if options.variables is not None and not options.counts:  # taxa are chosen once merged
        table = _with_variables(table, options.variables)
    table = leave_out_and_convert(table, options)
    if options.counts:
        table = _without_empty(table, options.rank)
    for name in columns:
        table = _without(table, is_blank(table.meta[name]), f"no value for {quote(name)}")
    if not options.counts:
        table = _without(table, table.values.isna().all(axis=1).to_numpy(), "no values")
        table = _without_codes(table, options.blanks)
    return _without_blanks(table, options.blanks)


def leave_out_and_convert(table: SampleTable, options: SampleOptions) -> SampleTable:
    """Apply those two options. Values are matched as spelled, and blanks also once converted."""
    leave_out = options.leave_out or {}
    table = _converted(_without_values(table, leave_out), options.convert or {})
    blank = {name: (None,) for name, values in leave_out.items() if any(v is None for v in values)}
    return _without_values(table, blank)


def _without_values(table: SampleTable, leave_out: Mapping[Hashable, Sequence[Any]]) -> SampleTable:
    """Leave out the samples that have any of these values in a column. None stands for a blank."""
    reasons: dict[int, str] = {}
    for name, values in leave_out.items():
        column = sample_column(table, name)
        are_ids = name not in table.meta or list(column) == list(table.values.index)
        for row in np.flatnonzero(_has_value(column, values)):
            reason = "chosen by the user" if are_ids else describe_value(name, column.iloc[row])
            reasons.setdefault(int(row), reason)
    if len(reasons) == len(table.meta):
        raise InputError(
            f"Nothing is left after the selection by {listing(leave_out)}. Select more widely."
        )
    rows = sorted(reasons)
    return table.without(np.isin(np.arange(len(table.meta)), rows), [reasons[k] for k in rows])


def _converted(table: SampleTable, convert: Mapping[Hashable, Sequence[str]]) -> SampleTable:
    meta, cautions = table.meta.copy(), list(table.cautions)
    for name, kind in ((name, kind) for name, kinds in convert.items() for kind in kinds):
        if name not in meta:
            raise InputError(
                f"There is no column {quote(name)} to convert. The samples' columns are "
                f"{listing(meta.columns, 15)}."
            )
        before = meta[name]
        if kind == "category":
            meta[name] = before.astype("category")
        elif kind == "number":
            meta[name] = pd.to_numeric(before.astype(object), errors="coerce")
        else:
            try:
                meta[name] = parse_dates(before, kind)
            except ValueError as error:
                raise InputError(
                    AsDate(name, kind, samples=True) + f": {error}. Write it as in %d/%m/%Y."
                ) from error
        words = list(before[meta[name].isna() & ~is_blank(before)].unique())
        if words and kind == "number":
            cautions.append(f"Read as numbers, column {quote(name)} is blank for {listing(words)}.")
        elif words:
            raise InputError(
                f"Column {quote(name)} has {listing(words, 3)}, which is no date in the format "
                f"{kind}. Give another format, or use "
                + LeaveOut(name, tuple(words[:3]), samples=True)
                + "."
            )
    return replace(table, meta=meta, cautions=tuple(cautions))


def sample_column(table: SampleTable, name: Hashable) -> pd.Series:
    """Return a column of meta, or the samples' ids."""
    if name in table.meta:
        column: pd.Series = table.meta[name]
        return column
    if name in (*ID_KEYS, table.values.index.name) and name is not None:
        return pd.Series(table.values.index, name=name)
    raise InputError(
        OptionName("leave_out") + f" names {quote(name)}, but the samples' columns are "
        f"{listing(table.meta.columns, 15)}. Name one of those, or {IDS!r} for their ids."
    )


def _has_value(column: pd.Series, values: Sequence[Any]) -> Array:
    """Match as text, in which 3.0 is 3 and spaces at the ends do not count, or else by value."""
    texts = np.where(is_blank(column), "", [_text(value) for value in column])
    wanted = pd.Series(list(values), dtype=object)
    found, absent = np.zeros(len(column), bool), []
    for value, blank in zip(wanted, is_blank(wanted) if len(wanted) else (), strict=True):
        own = texts == ("" if blank else _text(value))
        if not blank and not own.any():
            own = (column == value).to_numpy(bool, na_value=False)
            absent += [] if own.any() else [value]
        found |= own
    if absent:
        raise InputError(
            OptionName("leave_out") + f" asks for {listing(absent)}, but column "
            f"{quote(column.name)} has {listing(filter(None, dict.fromkeys(texts)), 12)}."
        )
    return found


def _text(value: Any) -> str:
    return value_text(value).strip().removesuffix(".0")


def _with_variables(table: SampleTable, wanted: Sequence[Any]) -> SampleTable:
    names = table.values.columns
    named, absent = named_variables(wanted, names)
    refuse_unmatched(absent, names)
    keep = np.flatnonzero(named)
    note = f"Kept the {len(keep):,} of {len(names):,} variables that were asked for."
    step = SelectedNodes(note, kept=len(keep), total=len(names), names=tuple(map(str, names[keep])))
    return replace(
        table,
        values=table.values.iloc[:, keep],
        nodes=None if table.nodes is None else describe_nodes(names, keep, table.nodes),
        steps=(*table.steps, step) if len(keep) < len(names) else table.steps,
    )


def _without(table: SampleTable, fault: Array, reason: str) -> SampleTable:
    if not fault.any():
        return table
    ids = table.values.index[fault]
    caution = f"Left out {counted(len(ids), 'sample')} with {reason}: {listing(ids)}."
    if fault.all():
        raise InputError(f"No sample is left. {caution} Check the table and meta.")
    return table.without(fault, [reason] * len(ids), caution)


def _without_empty(table: SampleTable, rank: str | None) -> SampleTable:
    """Leave out the samples that have nothing to take ratios of, in any one table of counts."""
    reasons = np.full(len(table.meta), "", object)
    for name, counts, _ in table.tables():
        where = f" in {name}" if name else ""
        reasons[is_unclassified(counts, rank)] = f"no classified reads{where}"
        reasons[(counts.to_numpy() == 0).all(axis=1)] = f"no reads{where}"
    for reason in dict.fromkeys(filter(None, reasons)):
        table, reasons = _without(table, reasons == reason, reason), reasons[reasons != reason]
    return table


def _without_codes(table: SampleTable, blanks: str) -> SampleTable:
    """Refuse codes for missing values such as -99, or make blanks of them if those may go."""
    clear, doubtful = missing_codes(table.values.to_numpy())
    cautions = list(table.cautions)
    if doubtful.any():
        cautions.append(
            f"The table of samples has {describe_cells(table.values, doubtful)}. That may be a "
            "code for a missing value, but was taken as measured. If it is one, make it blank."
        )
    if not clear.any():
        return replace(table, cautions=tuple(cautions))
    found = describe_cells(table.values, clear)
    if blanks == "refuse":
        raise InputError(
            f"The table of samples has {found}. That looks like a code for a missing value, and "
            "would pass for correlation. Leave those samples out with "
            + Option("blanks", "leave_out")
            + ", or correct the table. A true value may be changed a little: only its rank counts."
        )
    cautions.append(f"Took {found}, as a code for a missing value.")
    return replace(table, values=table.values.mask(clear), cautions=tuple(cautions))


def _without_blanks(table: SampleTable, blanks: str) -> SampleTable:
    gaps = table.values.isna()
    if not (fault := gaps.any(axis=1).to_numpy()).any():
        return table
    ids, by_variable = gaps.index[fault], gaps.sum().sort_values(ascending=False, kind="stable")
    names = by_variable.index[by_variable > 0]
    if blanks == "refuse" or fault.all():
        remedy = "Keep only other variables with " + Option("variables") + "."
        if not fault.all():
            remedy = (
                ("Leave those samples out with " + Option("blanks", "leave_out"))
                + (", or keep only other variables with " + Option("variables"))
                + ". Nothing is filled in."
            )
        raise InputError(
            f"In the table of samples, {len(ids):,} of the {len(fault):,} samples "
            f"{'has' if len(ids) == 1 else 'have'} a blank: {listing(ids)}. The blanks are in "
            f"column {listing(names)}. " + remedy
        )
    caution = (
        f"Left out {counted(len(ids), 'sample')} with a blank in {listing(names, 3)}: "
        f"{listing(ids)}."
    )
    reasons = [f"no value for {listing(gaps.columns[row], 2)}" for row in gaps.to_numpy()[fault]]
    return table.without(fault, reasons, caution)


def matched_repeats(
    table: SampleTable, by: Hashable, subject: Hashable, generator: np.random.Generator
) -> SampleTable:
    """Draw samples of each subject, if the groups' subjects gave different numbers of them.

    Subjects with few samples and with many cannot take each other's places in a permutation.
    """
    groups, labels = factorize(checked_column(table.meta, by, "by"))
    people = factorize(checked_column(table.meta, subject, "subject"))[0]
    sizes, of_each = np.bincount(people), pd.Series(groups).groupby(people)
    whole = np.flatnonzero(of_each.nunique() == 1)  # the subjects that are in one group
    codes = of_each.first().to_numpy()[whole]
    if len(set(codes)) < len(labels) or differs_by_group(sizes[whole], codes) > UNEQUAL:
        return table
    medians = medians_text(sizes[whole], codes, labels)
    sizes[whole] = matched_amounts(sizes[whole], codes)
    place = pd.Series(generator.random(len(people))).groupby(people).rank().to_numpy()
    gone = place > sizes[people]
    caution = (
        f"The number of samples per subject differs by group (medians: {medians}), which alone can "
        f"give small p-values. So {gone.sum():,} of the {len(gone):,} samples were "
        "left out at random, until the groups had the same numbers."
    )
    reason = "drawn at random, to match the groups' numbers of samples per subject"
    return table.without(gone, [reason] * int(gone.sum()), caution)
