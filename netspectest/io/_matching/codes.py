"""Give numbered or unnamed nodes their rows of an atlas's table, by code where there are codes."""

import re

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, listing
from netspectest._core.remedies import OptionName
from netspectest._core.tables import node_index
from netspectest.io._names import plain
from netspectest.io._reading import Reading
from netspectest.io._tables.nodes import node_codes

_NODES = OptionName("nodes")
_BACKGROUND = ("", "background", "unknown", "nothing", "none", "clearlabel", "unlabeled", "0")
# AFNI writes Mean_2001 or 001, and others ROI_12 or V12.
_CODED = re.compile(r"(?i:(?:(?:nz)?mean|roi|region|parcel|label|node|[vx])[ _.-]?)?([0-9]{1,18})")


def numbers_in(names: pd.Index) -> pd.Index | None:
    """Return the nodes' numbers, if their names are numbers and no more."""
    if pd.api.types.is_integer_dtype(names):
        return names
    matches = [_CODED.fullmatch(str(name)) for name in names]
    numbers = pd.Index([int(match[1]) for match in matches if match])
    return numbers if len(numbers) == len(names) and numbers.is_unique else None


def rows_by_code(
    table: pd.DataFrame, codes: pd.Index, numbers: pd.Index | None, size: int, reading: Reading
) -> pd.DataFrame:
    """Return a row of `table` for each of `size` nodes, whose rising `numbers` may be known."""
    if numbers is not None and list(numbers) == list(range(size)):
        numbers = None  # ROI_0, ROI_1 are positions; as a code, 0 is the background
    counting = numbers is None or list(numbers) == list(range(1, size + 1))
    if numbers is not None and numbers.isin(codes).all():
        if counting and np.count_nonzero(codes) > size and codes.max() > len(codes):
            reading.caution(
                f"The nodes are numbered 1 to {size}, which were taken as codes of the "
                f"{len(codes)} regions in " + _NODES + ". If they only count the nodes, give a "
                "table of just those nodes."
            )
        reading.note("Matched the nodes' numbers to the codes in the table of nodes.")
        return table.iloc[codes.get_indexer(numbers)]
    if numbers is not None and not counting:
        if set(codes) - {0} == set(range(1, size + 1)):  # the table only counts its rows
            reading.caution(
                f"The nodes' codes ({listing(numbers, 3)}) are not in " + _NODES + ", so its rows "
                "were given to them by rising code. To be sure, put their codes in a column 'code'."
            )
            return table[codes != 0]
        raise InputError(
            f"The nodes {listing(numbers[~numbers.isin(codes)])} are not among the codes in "
            + _NODES
            + f" ({listing(codes, 4)}). Give the table of the atlas that made these files."
        )
    return _by_position(table, codes, size, reading)


def without_background(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the row of code 0, if its name says that it is no region.

    A table with no codes may be one of nilearn's lists of labels, which start with that row.
    """
    if (codes := node_codes(table)) is None:
        return table.iloc[1:] if list(map(plain, table.index[:1])) == ["background"] else table
    return table[(codes != 0) | [plain(name) not in _BACKGROUND for name in table.index]]


def fit_labels(table: pd.DataFrame, size: int, reading: Reading) -> pd.DataFrame:
    """Drop the background from a list of labels that is one too long for `size` nodes."""
    if len(table) != size + 1 or plain(table.index[0]) not in set(_BACKGROUND) - {"0"}:
        return table
    reading.note(f"Left out {table.index[0]!r}, the first of the nodes' names, as the background.")
    return table.iloc[1:]


def _by_position(table: pd.DataFrame, codes: pd.Index, size: int, reading: Reading) -> pd.DataFrame:
    zero = table.index[codes == 0]
    if len(zero) and len(table) == size and plain(zero[0]) in _BACKGROUND:
        reading.caution(
            f"One of the {size} nodes was named {zero[0]!r}, which is the background in "
            + _NODES
            + ". If the networks do not include the background, the table is not theirs."
        )
    elif len(zero) and (len(table) == size + 1 or plain(zero[0]) in _BACKGROUND):
        reading.note(f"Left out {zero[0]!r} of the table of nodes, as code 0 is the background.")
        table, codes = table[codes != 0], codes[codes != 0]
    if len(table) < size == codes.max() and codes.min() > 0:
        # MRtrix gives code k the k-th row, and leaves empty the rows of codes that are not used.
        every = pd.RangeIndex(1, size + 1)
        names = dict(zip(codes, table.index, strict=True))
        reading.note(f"Took row k as code k; {listing(every[~every.isin(codes)])} have no name.")
        table = table.set_axis(codes).reindex(every)
        return table.set_axis(node_index([names.get(k, f"code {k}") for k in every]))
    if len(table) == size and not codes.is_monotonic_increasing:
        reading.caution(
            "The files do not name their nodes, so they were given the rows of " + _NODES + " in "
            f"order, though its codes do not rise ({listing(codes, 4)}). Most tools order nodes by "
            "rising code: if yours does, sort the table."
        )
    return table
