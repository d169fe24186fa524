"""Give each network its row of metadata: by id, and by order only where there are no ids."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from netspectest._core.design_columns import announce
from netspectest._core.errors import InputError, counted, listing, quote
from netspectest._core.remedies import Call, Option
from netspectest.io._files import stem
from netspectest.io._matching.id_column import choose_column, is_from_conn
from netspectest.io._matching.ids import Identity
from netspectest.io._matching.layers import (
    find_layers,
    layer_column,
    refuse_measures,
    without_layer,
)
from netspectest.io._matching.paths import FOLDER, SESSION, SUBJECT, add_levels, describe_networks
from netspectest.io._matching.sessions import narrow_rows
from netspectest.io._names import as_text, is_id, is_session, plain
from netspectest.io._reading import Reading
from netspectest.io._tables.numbers import counts_up

_NAMES = ("file", "network")  # columns that may contain an id, but are not one
_LAYER = re.compile(r"(freq(uency)?)?band|freq(uency)?|measure|metric|modality|atlas|layer")


def match_networks(
    files: Sequence[str], infos: Sequence[pd.DataFrame], meta: pd.DataFrame | None, reading: Reading
) -> tuple[list[int], pd.DataFrame]:
    """Describe what was read from each of `files`, and then do as `join_meta` does.

    Each of `infos` has a row per network. Layers are matched apart, as if each were read alone.
    """
    if (name := reading.layers) is None:
        found = describe_networks(files, infos)
        _point_out_layers(found, reading)
        return join_meta(found, meta, reading)
    inside = pd.concat(infos, ignore_index=True)
    sources = pd.Series(files).repeat(list(map(len, infos))).reset_index(drop=True)
    layers, column = find_layers(sources.tolist(), inside, meta, reading)
    inside = inside.drop(columns=[column], errors="ignore")
    parts = []
    for layer, own in inside.groupby(layers, sort=False):
        by_file = {str(file): rows for file, rows in own.groupby(sources, sort=False)}
        found = describe_networks(list(by_file), list(by_file.values()))
        for guess in found.columns.intersection([SUBJECT, SESSION]):
            found[guess] = [without_layer(text, layer) for text in found[guess]]
        kept, table = join_meta(found, _rows_of_layer(meta, layer, reading), reading)
        parts.append(table.assign(**{name: layer}).set_axis(own.index[kept]))
    reading.left_out[:] = dict.fromkeys(reading.left_out)
    text = f"Column {name!r} tells apart {listing(layers.unique(), 12)}."
    if not is_session(name):
        text += " To test these layers, give " + Call(f"pop.split({name!r})") + " to "
        text += Call("compare_layers") + "."
    reading.note(text)
    table = pd.concat(_with_ids(parts, meta, reading)).sort_index()
    return table.index.tolist(), table.reset_index(drop=True)


def _rows_of_layer(meta: pd.DataFrame | None, layer: Any, reading: Reading) -> pd.DataFrame | None:
    """Return the rows of a table that has one for each subject and layer, or else all of it."""
    if meta is None or (column := layer_column(meta, str(reading.layers))) is None:
        return meta
    own = meta[column].map(as_text).map(plain) == plain(as_text(layer))
    if not own.any():
        raise InputError(
            f"Column {quote(column)} of meta has {listing(meta[column].unique())}, but not the "
            f"layer {quote(layer)}. Spell them alike, or give "
            + Option("layers")
            + " another name."
        )
    return meta[own].drop(columns=[column]).reset_index(drop=True)


def _with_ids(
    layers: list[pd.DataFrame], meta: pd.DataFrame | None, reading: Reading
) -> list[pd.DataFrame]:
    """Number the subjects of stacks that have no ids, so that their layers can be paired."""
    if any(is_id(name) and name != "file" for name in layers[0]) or reading.id_column:
        return layers
    if meta is not None and any(
        meta[name].is_unique and meta[name].dtype.kind == "O" for name in meta
    ):
        return layers
    if len(set(map(len, layers))) > 1:
        raise InputError(
            f"The layers hold {listing(map(len, layers))} networks, and no ids say whose they are. "
            "Save the subjects' ids beside each stack, in a variable 'subject'."
        )
    reading.note("Numbered the subjects by their position, which has to agree between the layers.")
    return [table.assign(subject=range(1, len(table) + 1)) for table in layers]


def _point_out_layers(found: pd.DataFrame, reading: Reading) -> None:
    """Warn of a table whose subjects each have a network for several bands or measures."""
    ids = [name for name in found if is_id(name) and name not in _NAMES]
    for name in found if ids and found.duplicated(ids).any() else ():
        if _LAYER.fullmatch(plain(name)) and found[name].nunique() > 1:
            reading.caution(
                f"A subject has a network for each {name} ({listing(found[name].unique(), 4)}). "
                "These are layers, and not repeats to be averaged: read them with "
                + Option("layers", name)
                + "."
            )


def join_meta(
    found: pd.DataFrame, meta: pd.DataFrame | None, reading: Reading
) -> tuple[list[int], pd.DataFrame]:
    """Return the positions of the networks that have a row of `meta`, and their table.

    `found` has a row per network, with what its path and its file say of it.
    """
    kept = list(range(len(found)))
    if meta is None:
        if "file" in found:
            refuse_measures(list(found["file"]), None)
        _note_twins(found, reading)
        return kept, _name_guesses(found, reading)
    networks = _identities(found, meta, reading)
    has_ids = len(found) > 1 and any(n.labels or n.text for n in networks)
    several_files = "file" in found and found["file"].nunique() > 1
    if reading.join == "order" or not (has_ids or several_files or len(meta) > len(found) == 1):
        rows = _by_order(networks, meta, has_ids, reading)
    else:
        kept, rows, found = _by_id(networks, found, meta, reading)
    return kept, _name_guesses(_side_by_side(rows, found, reading), reading)


def preview_meta(
    files: list[str], meta: pd.DataFrame | None, reading: Reading, first: list[Any]
) -> None:
    """Announce the networks' metadata before the files are parsed, if their names settle it.

    The command line then checks the design at once, and not after a long read. `first` is
    what the first file holds, which has to be one network and nothing that describes it.
    """
    bare = [item.info.shape for item in first] == [(1, 0)]
    if meta is None or len(files) < 2 or not bare or reading.layers:
        return
    found = describe_networks(files, [pd.DataFrame(index=range(1))] * len(files))
    try:
        table = join_meta(found, meta, Reading(id_column=reading.id_column, join=reading.join))[1]
    except InputError:  # the ids may be inside the files
        return
    announce(table)


def _by_id(
    networks: list[Identity], found: pd.DataFrame, meta: pd.DataFrame, reading: Reading
) -> tuple[list[int], pd.DataFrame, pd.DataFrame]:
    """Return the networks that have a row, with their rows of `meta` and of `found`."""
    column, matches = choose_column(networks, meta, reading.id_column)
    options = narrow_rows(matches, networks, found, meta.drop(columns=[column]), reading)
    _report(networks, options, meta, column, reading)
    kept = [k for k, rows in enumerate(options) if rows]
    if "file" in found:
        refuse_measures(list(found["file"].iloc[kept]), [options[k][0] for k in kept])
    rows = _merge_rows(meta, [options[k] for k in kept], column, reading)
    found = found.iloc[kept].reset_index(drop=True)
    if SUBJECT in found and not plain(column).startswith(("file", "path")):
        found[SUBJECT] = rows[column]
    if rows[column].duplicated().any():
        _note_repeats([networks[k] for k in kept], rows[column], found, reading)
        if FOLDER not in found and not any(map(is_session, [*found, *rows])):
            add_levels(found, SESSION, [match.rest for k in kept if (match := matches[k])])
    return kept, rows, found


def _tells_apart(column: Hashable) -> bool:
    """Tell a column that says why a subject has several networks."""
    return is_session(column) or _LAYER.fullmatch(plain(column)) is not None


def _note_twins(found: pd.DataFrame, reading: Reading) -> None:
    keys = [name for name in found if name in ("subject", FOLDER) or _tells_apart(name)]
    if "subject" in found and (twice := found.duplicated(keys)).any():
        reading.caution(
            f"There are several networks for {listing(found['subject'][twice].unique(), 3)}, and "
            "no session tells them apart. If they are of several kinds, select one."
        )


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
        if has_ids and not is_from_conn(networks):
            _check_order(networks, meta, reading)
        order = f": {listing(networks, 3, quoted=False)}" if has_ids else ""
        reading.note(f"Matched the rows of meta to the networks by order{order}.")
    else:
        reading.caution(
            "The networks have no ids, so the rows of meta were matched to them by order. Check "
            "that the orders agree; " + Option("join", "order") + " confirms it."
        )
    return meta


def _check_order(networks: list[Identity], meta: pd.DataFrame, reading: Reading) -> None:
    """Warn where the ids that both sides have contradict the order."""
    try:
        column, matches = choose_column(networks, meta, reading.id_column)
    except InputError:
        return
    for k, match in enumerate(matches):
        if match and k not in match.rows:
            reading.caution(
                f"By order, {networks[k]} was given the row of {quote(meta[column].iloc[k])}, "
                f"though meta has a row for {quote(meta[column].iloc[match.rows[0]])}. To match "
                "by id, use " + Option("join", "id") + "."
            )
            return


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
        reading.left_out += [(str(network), "no row in meta") for network in alone]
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
    for name, differ in differing.items():
        whose = listing(rows[column].iloc[differ].unique(), 4)
        reading.remark(name, f"the several rows for {whose} differ, so it was left empty for them.")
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
        "when you compare them, name the column of ids with " + Option("subject") + "."
    )
    expected = any(_tells_apart(name) and name != SESSION for name in found)
    (reading.note if expected else reading.caution)(text)


def _side_by_side(rows: pd.DataFrame, found: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Put the files' own columns after those of meta, which win where the names are the same."""
    for name in found.columns.intersection(rows.columns):
        same = found[name].map(as_text).equals(rows[name].map(as_text))
        if not (same or is_id(name) or is_session(name)):
            reading.remark(name, "the values of meta replaced the files' own, which differ.")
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
