"""Give each network its row of metadata: by id, and by order only where there are no ids."""

from collections.abc import Hashable, Sequence
from itertools import takewhile

import pandas as pd

from netspectest._core.errors import InputError, counted, listing, quote
from netspectest.io._files import stem
from netspectest.io._ids import Identity, Match, match_ids
from netspectest.io._names import as_text, is_id, is_session, plain
from netspectest.io._numbers import counts_up
from netspectest.io._paths import FOLDER, SESSION, SUBJECT, add_levels
from netspectest.io._reading import Reading
from netspectest.io._sessions import narrow_rows

_NAMES = ("file", "network")  # columns that may contain an id, but are not one
_BY_ORDER = "If its rows are in the networks' order, pass join='order'."


def join_meta(
    found: pd.DataFrame, meta: pd.DataFrame | None, reading: Reading
) -> tuple[list[int], pd.DataFrame]:
    """Return the positions of the networks that have a row of `meta`, and their table.

    `found` has a row per network, with what its path and its file say of it.
    """
    kept = list(range(len(found)))
    if meta is None:
        keys = [name for name in found if name in ("subject", FOLDER) or is_session(name)]
        if "subject" in found and (twice := found.duplicated(keys)).any():
            reading.caution(
                f"There are several networks for {listing(found['subject'][twice].unique(), 3)}, "
                "and no session tells them apart. If they are of several kinds, select one."
            )
        return kept, _name_guesses(found, reading)
    networks = _identities(found, meta, reading)
    has_ids = len(found) > 1 and any(n.labels or n.text for n in networks)
    several_files = "file" in found and found["file"].nunique() > 1
    if reading.join == "order" or not (has_ids or several_files or len(meta) > len(found) == 1):
        rows = _by_order(networks, meta, has_ids, reading)
    else:
        column, matches = _choose_column(networks, meta, reading)
        options = narrow_rows(matches, networks, found, meta.drop(columns=[column]), reading)
        kept = [k for k in kept if options[k]]
        _report(networks, options, meta, column, reading)
        rows = _merge_rows(meta, [options[k] for k in kept], column, reading)
        found = found.iloc[kept].reset_index(drop=True)
        if SUBJECT in found and not plain(column).startswith(("file", "path")):
            found[SUBJECT] = rows[column]
        if rows[column].duplicated().any():
            _note_repeats([networks[k] for k in kept], rows[column], found, reading)
            if FOLDER not in found and not any(map(is_session, [*found, *rows])):
                add_levels(found, SESSION, [match.rest for k in kept if (match := matches[k])])
    return kept, _name_guesses(_side_by_side(rows, found, reading), reading)


def _identities(found: pd.DataFrame, meta: pd.DataFrame, reading: Reading) -> list[Identity]:
    ids = [name for name in found if is_id(name) and name not in (*_NAMES, SUBJECT)]
    ids = [name for name in ids if plain(name) in map(plain, meta)] or ids
    # Of several columns of ids, the likeliest is one that does more than count the rows.
    ids.sort(key=lambda name: counts_up(found[name].map(as_text)))
    if len(ids) > 1:
        reading.note(f"Of the files' own columns {listing(ids)}, took the first for the ids.")
    own_file = "file" in found and (found["file"].is_unique or reading.id_column is not None)
    networks = []
    for row in found.to_dict("records"):
        labels = tuple(filter(None, (as_text(row[name]) for name in ids[:1])))
        file, entry = row["file"] if own_file else "", as_text(row.get("network"))
        parts = [stem(file) or row.get(FOLDER), entry] if file or entry or labels else []
        networks.append(Identity(labels, file, "/".join(filter(None, map(as_text, parts)))))
    return networks


def _by_order(
    networks: list[Identity], meta: pd.DataFrame, has_ids: bool, reading: Reading
) -> pd.DataFrame:
    if len(meta) != len(networks):
        raise InputError(
            f"meta has {counted(len(meta), 'row')} for {counted(len(networks), 'network')}, which "
            "are matched by order. Give one row per network, in the networks' order."
        )
    if reading.join == "order":
        order = f": {listing(networks, 3, quoted=False)}" if has_ids else ""
        reading.note(f"Matched the rows of meta to the networks by order{order}.")
    else:
        reading.caution(
            "The networks have no ids, so the rows of meta were matched to them by order. Check "
            "that the orders agree; join='order' confirms it."
        )
    return meta


def _choose_column(
    networks: list[Identity], meta: pd.DataFrame, reading: Reading
) -> tuple[Hashable, list[Match | None]]:
    """Return the column whose ids match the most networks, and each network's match."""
    if reading.id_column is not None and reading.id_column not in meta:
        raise InputError(
            f"id_column={reading.id_column!r} is not a column of meta, which has "
            f"{listing(meta.columns, 15)}."
        )
    named = [reading.id_column] if reading.id_column is not None else list(filter(is_id, meta))
    found = {name: match_ids(networks, _ids(meta, name)) for name in named}
    if reading.id_column is None and not any(map(all, found.values())):
        for name in (name for name in meta if name not in found and _may_be_ids(meta, name, named)):
            matches = match_ids(networks, _ids(meta, name))
            # Numbers such as ages can agree with ids by chance.
            if not pd.api.types.is_numeric_dtype(meta[name]) or all(matches):
                found[name] = matches
    scores = {
        name: (sum(map(bool, matches)), len({match.rows for match in matches if match}))
        for name, matches in found.items()
    }
    best = max(scores, key=scores.__getitem__, default=None)
    least = min(len(networks), len(meta)) / 2 if reading.id_column is None else 1
    # CONN numbers subjects by their place in its project, which need not be their id.
    if reading.id_column is None and "resultsROI_Subject" in networks[0].file:
        least = max(len(networks), len(meta))
    if best is None or scores[best][0] < max(least, 1):
        raise InputError(_no_ids(networks, meta, best, scores[best][0] if best is not None else 0))
    for name in (name for name in found if scores[name] == scores[best]):
        for network, one, other in zip(networks, found[best], found[name], strict=True):
            if one and other and not set(one.rows) & set(other.rows):
                raise InputError(
                    f"Columns {quote(best)} and {quote(name)} of meta both hold the networks' ids, "
                    f"but in different rows for {network}. Choose one with id_column=."
                )
    return best, found[best]


def _ids(meta: pd.DataFrame, name: Hashable) -> list[str]:
    """Return a column's ids; of paths, only the part below the folder that they share."""
    values = [as_text(value).replace("\\", "/") for value in meta[name]]
    folders = [value.split("/")[:-1] for value in values if value]
    levels = takewhile(lambda names: len(set(names)) == 1, zip(*folders, strict=False))
    shared = sum(len(names[0]) + 1 for names in levels)
    return [value[shared:] for value in values]


def _may_be_ids(meta: pd.DataFrame, name: Hashable, named: Sequence[Hashable]) -> bool:
    column = meta[name].map(as_text)
    if pd.api.types.is_numeric_dtype(meta[name]):
        # Small numbers are more often ages or scores.
        return (
            not named
            and column.is_unique
            and (name == meta.columns[0] or column.str.len().min() > 2)
        )
    return column.is_unique or (any(map(is_session, meta)) and 8 * column.nunique() > len(meta) > 8)


def _no_ids(networks: list[Identity], meta: pd.DataFrame, best: Hashable, count: int) -> str:
    shown = listing(dict.fromkeys(filter(None, map(str, networks))), 3)
    if not shown:
        return f"The networks come from several files and have no ids to find in meta. {_BY_ORDER}"
    if best is None:
        return (
            f"No column of meta ({listing(meta.columns, 8)}) holds the networks' ids ({shown}). "
            f"Add one, or name it with id_column=. {_BY_ORDER}"
        )
    return (
        f"Only {count:,} of {counted(len(networks), 'network')} ({shown}) match an id in column "
        f"{quote(best)} of meta ({listing(meta[best], 3)}). Make the ids agree, or name their "
        f"column with id_column=. {_BY_ORDER}"
    )


def _report(
    networks: list[Identity],
    options: list[list[int]],
    meta: pd.DataFrame,
    column: Hashable,
    reading: Reading,
) -> None:
    """Say how the two sides were matched, and what is left over on each."""
    pairs = [(network, rows[0]) for network, rows in zip(networks, options, strict=True) if rows]
    if not pairs:
        raise InputError("No network has a row of meta with its session. Make the sessions agree.")
    example = f"{pairs[0][0]} is {quote(meta[column].iloc[pairs[0][1]])}"
    reading.note(f"Matched the networks to meta by its column {quote(column)}: {example}.")
    if alone := [network for network, rows in zip(networks, options, strict=True) if not rows]:
        reading.caution(
            f"Left out {counted(len(alone), 'network')} with no row in meta: "
            f"{listing(alone, 50, quoted=False)}."
        )
    unused = meta.drop(index=list({row for rows in options for row in rows}))
    if len(unused):
        labels = unused[[column, *(name for name in meta if is_session(name) and name != column)]]
        rows = (" ".join(filter(None, map(as_text, row))) for row in labels.to_numpy(object))
        shown = listing(dict.fromkeys(rows), 50)
        reading.caution(f"No network was found for {counted(len(unused), 'row')} of meta: {shown}.")


def _merge_rows(
    meta: pd.DataFrame, options: list[list[int]], column: Hashable, reading: Reading
) -> pd.DataFrame:
    """Return one row per network. Where it has several, keep only what they agree on."""
    rows = meta.iloc[[choices[0] for choices in options]].reset_index(drop=True)
    repeated = [k for k, choices in enumerate(options) if len(choices) > 1]
    differing = {}
    for name in meta.columns.drop([column]) if repeated else ():
        values = list(map(as_text, meta[name]))
        if differ := [k for k in repeated if len({values[row] for row in options[k]}) > 1]:
            differing[name] = differ
    if not differing:
        return rows
    ids = rows[column].iloc[sorted(set().union(*differing.values()))].unique()
    start = f"meta has several rows for {listing(ids, 4)}, and they differ in {listing(differing)}"
    # A table with a row per scan repeats most subjects, and agrees on most of what it says.
    per_scan = 2 * len(repeated) > len(options) and 2 * len(differing) < len(meta.columns) - 1
    if not per_scan or rows[column].duplicated().any():
        raise InputError(
            f"{start}. Keep one row each, or tell them apart with a column 'session' that is "
            "spelled as in the files' names, or a column 'file'."
        )
    reading.caution(f"{start}; what they differ in was left empty.")
    for name, differ in differing.items():
        rows[name] = rows[name].mask(rows.index.isin(differ))
    return rows


def _note_repeats(
    networks: list[Identity], ids: pd.Series, found: pd.DataFrame, reading: Reading
) -> None:
    first = ids[ids.duplicated()].iloc[0]
    same = listing(
        (n for n, own in zip(networks, ids, strict=True) if own == first), 3, quoted=False
    )
    text = (
        f"Some ids have several networks, as {quote(first)} has {same}. They are not independent: "
        "give compare the column of ids as subject=."
    )
    expected = any(is_session(name) and name != SESSION for name in found)
    (reading.note if expected else reading.caution)(text)


def _side_by_side(rows: pd.DataFrame, found: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Put the files' own columns after those of meta, which win where the names are the same."""
    for name in found.columns.intersection(rows.columns):
        same = found[name].map(as_text).equals(rows[name].map(as_text))
        if not (same or is_id(name) or is_session(name)):
            reading.caution(f"Column {quote(name)} of meta replaced the files' own, which differs.")
    return pd.concat([rows, found.drop(columns=rows.columns, errors="ignore")], axis=1)


def _name_guesses(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    if FOLDER in table:
        name = "group" if "group" not in map(plain, table) else "folder"
        labels = listing(table[FOLDER].dropna().unique())
        reading.note(f"Column {name!r} holds where each network was found: {labels}.")
    else:
        name = "folder"
    final = {SUBJECT: "subject", SESSION: "session", FOLDER: name}
    taken = [guess for guess, name in final.items() if name in table]
    if "file" in table and table["file"].nunique() == 1 < len(table):
        taken.append("file")
    return table.drop(columns=taken, errors="ignore").rename(columns=final)
