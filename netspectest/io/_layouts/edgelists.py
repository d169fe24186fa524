"""Edge lists: one network in a file, or many in one long table."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing
from netspectest._core.remedies import Option
from netspectest.io._layouts.bundle import Bundle, Links, no_info
from netspectest.io._layouts.pairs import JOINERS, split_pairs
from netspectest.io._matching.layers import names_layers
from netspectest.io._names import (
    is_edge_id,
    is_id,
    is_numbered,
    is_session,
    matching,
    pattern,
    plain,
)
from netspectest.io._reading import Reading
from netspectest.io._tables.columns import Columns, Labels, table_columns
from netspectest.io._tables.meta import typed_frame
from netspectest.io._tables.numbers import MISSING, is_number, is_text, mostly_text, whole_numbers
from netspectest.io._tables.subjects import takes_as_subjects
from netspectest.io._tables.table import TextTable

KIND = "edge lists"
_NODE = "(?:node|roi|region|area|parcel|vertex|taxon|otu|asv|gene|var|label|name|index|id|v|n)?"
_END_NAMES = [
    ("source", "target"),
    ("from", "to"),
    ("seed", "target"),
    ("src", "dst"),
    ("row", "col"),
    ("row", "column"),
    ("start", "end"),
    ("1", "2"),
    ("a", "b"),
    ("i", "j"),
    ("u", "v"),
]
_ROWS = 2**16  # compared at a time, so that no copy of a whole column is made
_PAIR = re.compile(
    r"((node|roi|region|parcel|channel|taxon|taxa)s?)?(pair|edge|connection|link)s?(name|label|id)?"
    r"|nodes|rois|regions|channels"
)
_NUMBERED = re.compile(r"(e|edge|pair|link|conn|connection|v|x)\W?_?\d+", re.IGNORECASE)
_WEIGHT = re.compile(
    r"(edge)?(weights?|w|values?|strength|connectivity|conn|fc|corr?|correlation|r|rho|z|fisherz)"
)


@dataclass(frozen=True)
class Ends:
    """Each row's two nodes, as positions in `names`, and the `columns` that gave them."""

    columns: tuple[int, ...]
    names: Array
    source: Array
    target: Array


def end_columns(table: TextTable, reading: Reading) -> tuple[int, int] | None:
    """Find the two columns that hold each edge's nodes, by the names in the first row."""
    header = table.header[:99]
    names = [plain(name) for name in header]
    if reading.node_columns and len(reading.node_columns) == 1:
        return None
    if reading.node_columns:
        first, second = map(plain, reading.node_columns)
        return (names.index(first), names.index(second)) if {first, second} <= set(names) else None
    if len(header) < 5 and not all(map(is_text, filter(None, header))):
        return None  # an edge, such as "roi1 roi2 0.5"
    if len(header) == 2 and _is_like_its_column(table):
        return None
    for start, end in _END_NAMES:
        for k, name in enumerate(names):
            if (match := re.fullmatch(f"({_NODE}){start}({_NODE})", name)) and is_text(name):
                partner = end.join(match.groups())
                third = {"1": "3", "a": "c"}.get(start, "?").join(match.groups())
                if partner in names and third not in names:
                    return k, names.index(partner)
    return None


def _is_like_its_column(table: TextTable) -> bool:
    """Tell a first row such as "a b" or "roi1 roi2" that is an edge, not a header."""
    below = set(table.cells[1:].flat)
    if all(len(name) == 1 for name in (*table.header, *below)) and any(map(is_text, below)):
        return True
    return not set(map(pattern, table.header)).isdisjoint(map(pattern, below))


def looks_like_edges(table: TextTable) -> bool:
    """Tell two or three columns, of which the first two hold names or whole numbers."""
    if table.cells.shape[1] not in (2, 3):
        return False
    ends = table.cells[int(len(table.cells) > 1) :, :2][:50]
    named = all(any(map(is_text, column)) for column in ends.T)
    return named or all(map(str.isdigit, ends.flat)) or whole_numbers(ends.flat) is not None


def bare_edges(table: TextTable, reading: Reading) -> Bundle:
    """Read columns of source, target and perhaps weight, whose names say nothing."""
    width = table.cells.shape[1]
    if width not in (2, 3):
        raise InputError(
            f"{table.where} has {width} columns, and its header does not show which hold the two "
            "nodes of an edge. Name them with " + Option("node_columns") + "."
        )
    table.require_rectangle()
    first, last = table.cells[0], table.cells[-1]
    lonely = len(table.cells) > 2 and set(first[:2]).isdisjoint(table.cells[1:, :2].flat)
    by_pandas = lonely and first[-1] == "0" and not is_number(first[0])  # its unnamed column
    if by_pandas or (is_text(first[-1]) and (width == 3 or is_number(last[0]))):
        if sum(is_id(name) and plain(name) not in ("id", "name") for name in first[:2]) == 1:
            raise InputError(
                f"{table.where} has the columns {listing(first)}, of which only one could hold "
                "nodes. If it holds pairs of them, name it with " + Option("node_columns") + "."
            )
        table = table.take(slice(1, None))
    elif lonely and is_text(first[-1]):
        reading.caution(
            f"read {listing(first)} as an edge. If it is a header, name its columns with "
            + Option("node_columns")
            + ".",
            table.where,
        )
    return unheaded_edges(table_columns(table, headed=False), reading)


def unheaded_edges(body: Columns, reading: Reading) -> Bundle:
    """Read the first two columns as an edge's nodes, and any third as its weight."""
    weighted = len(body.header) == 3
    columns = "source, target and weight" if weighted else "source and target, with no header"
    reading.note(f"read the columns as {columns}.", body.where)
    weights = _weights(body, 2 if weighted and reading.weight else None, reading)
    ends = two_columns(body, (0, 1))
    links = Links(body.where, ends.names, ends.source, ends.target, weights)
    return Bundle(body.where, KIND, no_info(), links=[links])


def two_columns(body: Columns, columns: tuple[int, int]) -> Ends:
    """Return the nodes that two columns name."""
    both = [body.labels(k) for k in columns]
    for labels in both:
        # NA is also the nucleus accumbens.
        blanks = [k for k, name in enumerate(labels.names) if name in MISSING - {"NA", "na"}]
        if blanks:
            line = body.line(int(np.isin(labels.codes, blanks).argmax()))
            raise InputError(
                f"Line {line} of {body.where} lacks the name of a node. Fill it in, or remove the "
                "line."
            )
    return _ends(columns, *both)


def may_hold_pairs(name: str, cells: Array, reading: Reading) -> bool:
    """Tell a column that was named as that of the pairs, or whose labels all hold a joiner."""
    if reading.node_columns:
        return [plain(name)] == list(map(plain, reading.node_columns))
    if not is_text(name) or is_id(name) or is_session(name) or not mostly_text(cells[:50]):
        return False
    if all(_NUMBERED.fullmatch(cell) for cell in cells[:50]):  # edge_1 is one edge's number
        return False
    shares = (np.mean([joiner in cell for cell in cells[:50]]) for joiner in JOINERS)
    return bool(max(shares) >= (0.5 if _PAIR.fullmatch(plain(name)) else 1))


def pair_column(body: Columns, reading: Reading) -> Ends | None:
    """Return the nodes that one column names in pairs, such as ACC_PCC, if there is one."""
    found = {}
    for k, (name, labels) in enumerate(zip(body.header, body.values, strict=True)):
        if isinstance(labels, Labels) and may_hold_pairs(name, labels.names, reading):
            expected = bool(reading.node_columns or _PAIR.fullmatch(plain(name)))
            if not expected and 2 * len(labels.names) > len(body):
                continue  # a long table repeats its pairs; these may be a matrix's rows
            if pairs := split_pairs(list(labels.names), expected=expected):
                found[k] = labels, pairs
            elif reading.node_columns or (expected and len(labels.names) < len(body)):
                raise _uncut(labels.names, name, body.where)
    if len(found) > 1:
        raise InputError(
            f"In {body.where}, any of {listing(body.header[k] for k in found)} could name each "
            "edge's two nodes. Name one with " + Option("node_columns") + "."
        )
    for k, (labels, pairs) in found.items():
        halves = (Labels(labels.codes, half) for half in np.array(pairs, object).T)
        return _ends((k,), *halves)
    return None


def _uncut(labels: Array, column: str, where: str) -> InputError:
    joiner = max(JOINERS, key=lambda mark: sum(mark in label for label in labels))
    odd = [label for label in labels if joiner not in label] or labels
    return InputError(
        f"In column {column!r} of {where}, it is not clear where to cut {listing(odd, 3)} into two "
        "nodes. Join every pair with one mark that no node's name has, such as '--'."
    )


def _ends(columns: tuple[int, ...], first: Labels, second: Labels) -> Ends:
    codes, names = pd.factorize(np.concatenate([first.names, second.names]))
    codes = codes.astype(np.min_scalar_type(len(names)))
    return Ends(columns, names, codes[first.codes], codes[len(first.names) :][second.codes])


def headed_edges(body: Columns, ends: Ends, reading: Reading) -> Bundle:
    """Read an edge list with a header, which may have columns that tell networks apart."""
    where, header = body.where, body.header
    if len(ends.columns) == 1:
        pair = listing(ends.names[[ends.source[0], ends.target[0]]])
        reading.note(f"cut column {header[ends.columns[0]]!r} into nodes, such as {pair}.", where)
    if reading.directed:
        first = header[ends.columns[0]]
        sources = f"column {first!r}" if len(ends.columns) == 2 else "the first node of each pair"
        reading.note(f"took {sources} as the source.", where)
    others = [k for k, name in enumerate(header) if k not in ends.columns and name]
    keys = _key_columns(body, others, ends, reading.layers)
    network, firsts = _groups([body.comparable(k) for k in keys], len(body))
    uneven = {
        k: firsts[:0] if k in keys else _uneven(body.comparable(k), network, firsts) for k in others
    }
    numeric = [k for k in others if k not in keys and not mostly_text(body.text(k, slice(50)))]
    if not keys and (columns := _network_columns(body, numeric, reading)):
        return _network_per_column(body, columns, ends, reading)
    numeric = [k for k in numeric if not (is_id(header[k]) or is_edge_id(header[k]))]
    varying = [k for k in numeric if 2 * len(uneven[k]) > len(firsts)]
    candidates = varying if varying or keys else numeric
    weight = _weight_column(header, numeric, candidates, where, reading, single=not keys)
    weights = _weights(body, weight, reading)
    if not keys:
        whole = Links(where, ends.names, ends.source, ends.target, weights)
        return Bundle(where, KIND, no_info(), links=[whole])
    reading.note(f"read one network per {' and '.join(header[k] for k in keys)}.", where)
    labels = [", ".join(row) for row in body.table(firsts, keys).cells[1:]]
    for k in others:
        # A column that is constant within most networks describes them, and has a slip in it.
        if k != weight and 0 < len(uneven[k]) <= len(firsts) / 2:
            slip = f"dropped column {header[k]!r}, which varies within {labels[uneven[k][0]]}."
            reading.caution(slip, where)
    described = [k for k in others if k != weight and not len(uneven[k])]
    info = typed_frame(body.table(firsts, described), reading)
    if weight not in keys:
        _refuse_two_spellings(info.iloc[:, list(map(described.index, keys))], labels, firsts, body)
    order = slice(None) if (network[1:] >= network[:-1]).all() else network.argsort(kind="stable")
    cuts = np.cumsum(np.bincount(network))[:-1]
    parts = (np.split(column[order], cuts) for column in (ends.source, ends.target, weights))
    links = [
        Links(f"{where} ({label})", ends.names, source, target, own, label=label)
        for label, source, target, own in zip(labels, *parts, strict=True)
    ]
    return Bundle(where, KIND, info, links=links)


def _refuse_two_spellings(
    keys: pd.DataFrame, labels: list[str], firsts: Array, body: Columns
) -> None:
    """Refuse a network whose rows were split in two by a slip, such as 'Alpha' for 'alpha'.

    Each network has a row of `keys` (whose spellings are unified), a label as it is written, and
    the position of its first row in `body`.
    """
    same = keys.groupby(list(keys), dropna=False, observed=True).ngroup()
    if same.duplicated().any():
        first, second = np.flatnonzero(same == same[same.duplicated()].iloc[0])[:2]
        raise InputError(
            f"In {body.where}, one network is spelled {labels[first]!r} on line "
            f"{body.line(firsts[first])} and {labels[second]!r} on line "
            f"{body.line(firsts[second])}. Spell it alike in every row."
        )


def _network_columns(body: Columns, numeric: list[int], reading: Reading) -> list[int]:
    """Return the columns of weights, if each is a network."""
    names = [body.header[k] for k in numeric]
    if reading.weight is None or len(names) < 2 or plain(reading.weight) in map(plain, names):
        return []
    if reading.weight == "weight":
        return numeric if takes_as_subjects(names, body.where, reading) else []
    return [k for k in numeric if body.header[k] in matching(reading.weight, names)]


def _network_per_column(body: Columns, columns: list[int], ends: Ends, reading: Reading) -> Bundle:
    reading.note("read each column of weights as a network.", body.where)
    names = [body.header[k] for k in columns]
    links = [
        Links(f"{body.where} ({name})", ends.names, ends.source, ends.target, weights)
        for name, weights in zip(names, body.numbers(columns, reading), strict=True)
    ]
    return Bundle(body.where, KIND, pd.DataFrame({"subject": names}), links=links)


def _groups(columns: list[Array], count: int) -> tuple[Array, Array]:
    """Number the different rows as they appear, and say where each first does."""
    if not columns or not count:
        return np.zeros(count, np.uint8), np.arange(min(count, 1))
    changes = np.logical_or.reduce([column[1:] != column[:-1] for column in columns])
    if 4 * np.count_nonzero(changes) < count - 4:  # in long runs, only their first rows matter
        starts = np.append(0, np.flatnonzero(changes) + 1)
        codes, firsts = _groups([column[starts] for column in columns], len(starts))
        return np.repeat(codes, np.diff(starts, append=count)), starts[firsts]
    codes, distinct = pd.factorize(columns[0])
    for column in columns[1:]:
        codes, distinct = pd.factorize(codes * count + pd.factorize(column)[0])
    codes = codes.astype(np.min_scalar_type(len(distinct)))
    highest = np.maximum.accumulate(codes)
    return codes, np.append(0, np.flatnonzero(highest[1:] != highest[:-1]) + 1)


def _uneven(column: Array, network: Array, firsts: Array) -> Array:
    """Return the networks within which a column varies."""
    varies = np.zeros(len(firsts), bool)
    for start in range(0, len(network), _ROWS):
        own, cells = network[start : start + _ROWS], column[start : start + _ROWS]
        varies[own[column[firsts].take(own) != cells]] = True
    return np.flatnonzero(varies)


def _key_columns(body: Columns, others: list[int], ends: Ends, layers: str | None) -> list[int]:
    """Return the columns that say which network an edge belongs to."""
    count, header = len(body), body.header
    if not count:
        return []

    def groups(columns: list[int], *more: Array) -> tuple[Array, Array]:
        return _groups([*map(body.comparable, columns), *more], count)

    # Gephi and igraph give each edge an id or a name of its own.
    generic = [k for k in others if plain(header[k]) in ("id", "name", "label")]
    others = [k for k in others if k not in generic or len(body.labels(k).names) < count]
    keys = [k for k in others if is_id(header[k]) or is_session(header[k])]
    keys += [k for k in others if k not in keys and names_layers(header[k], layers)]
    texts = [k for k in others if k not in keys and is_text(body.text(k, [0])[0])]
    network, firsts = groups(keys if texts else [])
    texts = [k for k in texts if _uneven(body.comparable(k), network, firsts).size]
    # Another column of text is a key too if it tells apart rows that would list one edge twice.
    distinct = len(groups(keys, ends.source, ends.target)[1]) if texts else count
    for k in texts:
        if distinct < count:
            finer = len(groups([*keys, k], ends.source, ends.target)[1])
            keys, distinct = ([*keys, k], finer) if finer > distinct else (keys, distinct)
    for k in keys:
        labels = body.labels(k)
        if (blank := labels.names == "").any():
            line = body.line(int(blank[labels.codes].argmax()))
            raise InputError(f"Line {line} of {body.where} has no {header[k]}. Fill it in.")
    return keys


def _weight_column(
    header: list[str],
    numeric: list[int],
    varying: list[int],
    where: str,
    reading: Reading,
    *,
    single: bool,
) -> int | None:
    if reading.weight is None:
        return None
    named = [k for k, name in enumerate(header) if plain(name) == plain(reading.weight)]
    if reading.weight != "weight" and not named:
        raise InputError(
            f"{where} has no column {reading.weight!r}. Give "
            + Option("weight")
            + f" one of {listing(header, 12)}."
        )
    # A weight that is constant within each network, beside numbers that vary, may be a body's.
    if named and (named[0] in varying or not varying or reading.weight != "weight"):
        return named[0]
    usual = [k for k in varying or numeric if _WEIGHT.fullmatch(plain(header[k]))]
    options = [*named, *(usual if len(usual) == 1 else varying)]
    if len(options) > 1:
        each = " Only if each is another subject, read them all with " + Option("weight", "*") + "."
        raise InputError(
            f"In {where}, any of {listing(header[k] for k in options)} could be the edges' "
            "weights. Name one with "
            + Option("weight")
            + ", or use "
            + Option("weight", None)
            + " for binary networks."
            + (each if is_numbered(header[k] for k in options) and single else "")
        )
    if options:
        reading.note(f"took the weights from column {header[options[0]]!r}.", where)
    return options[0] if options else None


def _weights(body: Columns, column: int | None, reading: Reading) -> Array:
    if column is None:
        reading.note("gave every listed edge a weight of 1.", body.where)
        return np.ones(len(body))
    return body.numbers([column], reading)[0]
