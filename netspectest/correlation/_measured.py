"""What to refuse, and what to beware of, in a table of measurements that are not counts."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import listing, value_text
from netspectest._core.missing_codes import find_missing_codes, is_spelled_as_code
from netspectest._core.remedies import Option
from netspectest.correlation._sparcc import are_proportions

_MOST_POOLED = 5000  # distinct values, from both ends, by which the whole table is judged


def missing_codes(values: Array) -> tuple[Array, Array]:
    """Flag the cells that clearly hold a code for a missing value, and those that may.

    Among thousands of skewed variables, some will have 99 as their one large value. So a code
    has to stand apart in its own column, and also in the table as a whole: from all the other
    values, or by standing apart in most of the cells that hold it.
    """
    clear, doubtful = np.zeros((2, *values.shape), bool)
    ends = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    candidates = np.flatnonzero(is_spelled_as_code(ends[0]) | is_spelled_as_code(ends[1]))
    found: dict[float, list[int]] = defaultdict(list)
    for k in candidates.tolist():
        column = values[:, k]
        for code in find_missing_codes(column[~np.isnan(column)])[0]:
            found[code].append(k)
    if not len(candidates):
        return clear, doubtful
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) > _MOST_POOLED:
        distinct = np.r_[distinct[: _MOST_POOLED // 2], distinct[-_MOST_POOLED // 2 :]]
    everywhere, perhaps = find_missing_codes(distinct)
    for code, columns in found.items():
        cells = values == code
        apart = cells & np.isin(np.arange(values.shape[1]), columns)
        if code < 0 or (apart.sum() > 1 and 2 * apart.sum() > cells.sum()):
            clear |= apart
        elif apart.sum() == cells.sum():
            doubtful |= apart
    clear |= np.isin(values, everywhere)
    return clear, (doubtful | np.isin(values, perhaps)) & ~clear


def describe_cells(frame: pd.DataFrame, cells: Array) -> str:
    """Return "-99 in column 'a', for sample 's1'"."""
    codes = listing(map(value_text, np.unique(frame.to_numpy()[cells])), quoted=False)
    ids, columns = (axis[np.unique(k)] for axis, k in zip(frame.axes, cells.nonzero(), strict=True))
    return f"{codes} in column {listing(columns)}, for sample {listing(ids)}"


def doubtful_variables(frame: pd.DataFrame) -> list[object]:
    """Return the few columns of whole numbers among fractions, which are often covariates."""
    whole = (np.nan_to_num(frame.to_numpy()) % 1 == 0).all(axis=0)
    return list(frame.columns[whole]) if 3 * whole.sum() <= len(whole) else []


def cautions_about(frame: pd.DataFrame, *, chosen: bool) -> Iterator[str]:
    """Yield the warnings. `chosen` says that the user has named the variables."""
    if frame.shape[1] > 2 and _look_like_abundances(frame.to_numpy()):
        yield (
            "The values look like counts or proportions, but were taken as plain measurements, so "
            "a sample's total can pass for correlation. If they are, use "
            + Option("counts", True)
            + "."
        )
    elif not chosen and (odd := doubtful_variables(frame)):
        yield (
            f"Column {listing(odd, 8)} was correlated too, though it holds whole numbers, unlike "
            "the other variables. If it is an id or a covariate, choose the variables with "
            + Option("variables")
            + "."
        )


def _look_like_abundances(values: Array) -> bool:
    if (values < 0).any():
        return False
    totals = values.sum(axis=1)
    if np.ptp(totals) <= 0.01 * totals.max():
        return True
    # Ratings on a short scale are whole numbers too, but far less skewed.
    skewed = values.max() > 50 * max(np.median(values), values[values > 0].min())
    return bool(skewed and (not (values % 1).any() or are_proportions(values)))
