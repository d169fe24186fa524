"""The checks on a column of `meta` that a design uses, which may not be what it seems.

A fault that is clear is refused by `checked_column`, and a doubtful one is worded by
`column_cautions`. Both take the column's role in the design. "covariates", "interaction" and
"design" (a formula) read numbers as numbers and all else as labels; "continuous" must hold numbers;
"by", "subject", "family" and "strata" hold labels.
"""

import re
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from netspectest._core.dates import date_formats, parse_dates
from netspectest._core.errors import InputError, counted, listing, quote, value_text
from netspectest._core.missing_codes import find_missing_codes
from netspectest._core.remedies import AsCategory, AsDate, AsNumber, LeaveOut, Option
from netspectest._core.tables import column_of, is_blank, network_names, row_noun

_NUMERIC_ROLES = ("covariates", "design", "interaction", "continuous")
_TESTED_LABELS = ("by", "interaction")
_MOST_NUMERALS = 10  # text that holds more different numbers than this is a measurement
_PER_BATCH = 3  # dates that this many networks share, on average, are labels of batches
# The end of a name such as SITE_ID, ScannerNo or seq_batch, once it is split into words.
_LABEL_NAME = re.compile(
    r"(\b(site|scanner|cent(er|re)|hospital|clinic|lab|vendor|manufacturer|coil|protocol|batch|"
    r"plate|lane|kit|cage|litter|family|cohort|study|dataset|race|ethnicity|country|diagnosis|dx)"
    r" ?(id|code|no|nr|num|number|index)?|\b(id|code|type|category)|\b(seq|sequencing) ?run)$"
)
# "age at diagnosis" and "years of study" end as labels do, but are quantities.
_QUANTITY = re.compile(r"\b(age|years?|months?|days?|time|at|of|in|since|per|n)\b")

_listener: ContextVar[Callable[[pd.DataFrame], None] | None] = ContextVar("listener", default=None)


def checked_column(meta: pd.DataFrame, name: Hashable, role: str) -> pd.Series:
    """Return a column that is fit for its role. Dates that enter as numbers become days."""
    if role == "family" and isinstance(name, Hashable) and name in meta:
        _require_families(meta, name)
    column = column_of(meta, name, _option(role)).infer_objects()
    if role in _NUMERIC_ROLES:
        column = _as_measured(column, role)
        if _is_number(column) and np.isinf(column.to_numpy(float)).any():
            infinite = tuple(value for value in (-np.inf, np.inf) if (column == value).any())
            raise InputError(
                f"{_title(name, role)} is infinite for {_networks(meta, name, infinite)}. Correct "
                f"it, or leave those {row_noun(meta)}s out with " + LeaveOut(name, infinite) + "."
            )
    if refused := _codes(meta[name], role)[0]:
        message = _about_codes(meta, name, role, refused, "is")
        if role in _TESTED_LABELS:
            message += " If it names a real group, say so with " + AsCategory(name) + "."
        raise InputError(message)
    return column


def column_cautions(meta: pd.DataFrame, name: Hashable, role: str) -> tuple[str, ...]:
    """Return what is doubtful about a column that `checked_column` has accepted."""
    column, cautions = meta[name].infer_objects(), []
    if doubtful := _codes(column, role)[1]:
        cautions.append(_about_codes(meta, name, role, doubtful, "may be"))
    # Two values give the same model as numbers and as labels.
    if role in _NUMERIC_ROLES and _is_number(column) and column.nunique() > 2:
        if (column % 1 == 0).all() and column.between(19000101, 21001231).all():
            if parse_dates(column, "%Y%m%d").notna().all():
                cautions.append(
                    f"{_title(name, role)} looks like dates, such as {value_text(column.iloc[0])}, "
                    "but enters as plain numbers, which jump at each new month and year. Read it "
                    "as dates with " + AsDate(name, "%Y%m%d") + "."
                )
        elif _is_label_code(column):
            cautions.append(
                f"{_title(name, role)} enters as a number, but its values "
                f"({listing(map(value_text, np.unique(column)), quoted=False)}) look like codes. "
                "If they are, most differences between them are missed, and the p-value can be "
                "wrong. Make it a category with " + AsCategory(name) + "."
            )
    return tuple(cautions)


def announce(meta: pd.DataFrame) -> None:
    """Show a listener the networks' metadata, as soon as a reader knows it."""
    if (listener := _listener.get()) is not None:
        listener(meta)


@contextmanager
def listening(listener: Callable[[pd.DataFrame], None]) -> Iterator[None]:
    """Have `listener` check the metadata before this thread's reader parses the networks."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def _require_families(meta: pd.DataFrame, name: Hashable) -> None:
    """Refuse a blank, which may mean either no relatives or unknown ones."""
    column = meta[name]
    if (blank := is_blank(column)).any():
        spaces = () if column.hasnans else tuple(column[blank].unique())
        raise InputError(
            f"{_title(name, 'family')} has no value for "
            f"{listing(np.array(network_names(meta))[blank], quoted=False)}. Give anyone without "
            f"relatives a family of their own, such as their id, or leave those {row_noun(meta)}s "
            "out with " + LeaveOut(name, spaces, samples=row_noun(meta) == "sample") + "."
        )


def _as_measured(column: pd.Series, role: str) -> pd.Series:
    """Turn dates into days, and refuse text that stands for numbers."""
    is_text = not isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.kind in "OU"
    if is_text and (role == "continuous" or len(column) < _PER_BATCH * column.nunique()):
        column = _as_dates(column, role)
    if types.is_datetime64_any_dtype(column):
        column = column - column.min()
    if types.is_timedelta64_dtype(column):
        return pd.Series(column.dt.total_seconds() / 86400)
    if is_text:
        parsed = pd.to_numeric(column, errors="coerce")
        if parsed.nunique() > (1 if role == "continuous" else _MOST_NUMERALS):
            words = column[parsed.isna()].unique()
            because = f", because of {listing(words, 3)}" if len(words) else ""
            raise InputError(
                f"{_title(column.name, role)} looks like numbers but is stored as text{because}. "
                "Convert it with " + AsNumber(column.name) + ". If each value is a label, make it "
                "a category with " + AsCategory(column.name) + "."
            )
    if role == "continuous" and not types.is_numeric_dtype(column):
        raise InputError(
            f"{_title(column.name, role)} must hold numbers to be continuous, but has "
            f"{listing(column.unique(), 3)}. To compare groups, leave out "
            + Option("continuous", True)
            + "."
        )
    return column


def _as_dates(column: pd.Series, role: str) -> pd.Series:
    """Return text as dates if it can be read in just one way, or unchanged if it is no dates."""
    formats = date_formats(column)
    if not formats:
        return column
    dates, title = parse_dates(column, formats[0]), _title(column.name, role)
    if dates.hasnans:
        words = tuple(column[dates.isna()].unique())
        raise InputError(
            f"{title} holds dates, but also {listing(words, 3)}. Correct it, or leave those "
            "rows out with " + LeaveOut(column.name, words) + "."
        )
    for other in formats[1:]:
        if (differs := parse_dates(column, other) != dates).any():
            raise InputError(
                f"{title} holds dates such as {quote(column[differs].iloc[0])}, which can be read "
                "in two ways. Say which, with "
                + AsDate(column.name, formats[0])
                + " or "
                + AsDate(column.name, other)
                + "."
            )
    return dates


def _codes(column: pd.Series, role: str) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """Return the values, as the column holds them, to refuse and to warn of as missing codes."""
    column = column.infer_objects()
    if column.dtype.kind in "bmM":
        return (), ()
    cells = column.astype(object)
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    clear, doubtful = find_missing_codes(numbers[np.isfinite(numbers)])
    if role in ("subject", "family"):  # an id may be any number, and alone joins no networks
        clear, doubtful = [c for c in clear if c < 0 and np.sum(numbers == c) > 1], []
    elif isinstance(column.dtype, pd.CategoricalDtype) or not (
        role in _TESTED_LABELS or (role in _NUMERIC_ROLES and _is_number(column))
    ):
        # As one more label to adjust for, a code does little harm, and 99 often means "other".
        clear, doubtful = [], [code for code in clear if code < 0]
    refused, warned = (
        tuple(cells[np.isin(numbers, codes)].unique()) for codes in (clear, doubtful)
    )
    return refused, warned


def _about_codes(
    meta: pd.DataFrame, name: Hashable, role: str, codes: tuple[Any, ...], verb: str
) -> str:
    column = meta[name].infer_objects()
    coded = column.isin(codes)
    others, harm = column[~coded], "It would count as a label of its own."
    if role in _NUMERIC_ROLES and _is_number(column):
        harm = "Used as a number, it can make groups that are alike seem to differ."
    if _is_number(column) and others.nunique() > 1:
        harm = f"The other values run from {others.min():g} to {others.max():g}. {harm}"
    return (
        f"{_title(name, role)} has {' and '.join(map(value_text, codes))}, which {verb} a code for "
        f"a missing value, in {counted(int(coded.sum()), row_noun(meta))}: "
        f"{_networks(meta, name, codes)}. {harm} Fill in the true values, or leave those "
        f"{row_noun(meta)}s out with " + LeaveOut(name, codes) + "."
    )


def _is_label_code(column: pd.Series) -> bool:
    """Tell whole numbers that repeat, under a name that is given to labels."""
    words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", str(column.name)).strip().lower()
    repeats = (column % 1 == 0).all() and 2 * column.nunique() <= len(column)
    return bool(repeats and _LABEL_NAME.search(words) and not _QUANTITY.search(words))


def _is_number(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def _option(role: str) -> str:
    return "by" if role == "continuous" else role


def _title(name: Hashable, role: str) -> str:
    return f"Column {quote(name)} ({_option(role)})"


def _networks(meta: pd.DataFrame, name: Hashable, values: tuple[Any, ...]) -> str:
    return listing(np.array(network_names(meta))[meta[name].isin(values)], quoted=False)
