"""Choose among a subject's rows of metadata, by what else the network's name says."""

from collections import Counter
from collections.abc import Hashable, Sequence

import pandas as pd

from netspectest._core.errors import InputError, listing, quote
from netspectest.io._matching.ids import Identity, Key, Match, without_zeros
from netspectest.io._matching.paths import bids_entity
from netspectest.io._names import as_text, is_session, plain, tokens
from netspectest.io._reading import Reading

_MOST_LABELS = 30
_OWN_ROLES = ("run", "task", "acq", "condition")


def narrow_rows(
    matches: Sequence[Match | None],
    networks: Sequence[Identity],
    found: pd.DataFrame,
    meta: pd.DataFrame,
    reading: Reading,
) -> list[list[int]]:
    """Return each network's rows of `meta` whose session and labels agree with its name."""
    rows = [list(match.rows) if match else [] for match in matches]
    rests = [_singular(without_zeros(match.rest)) if match else None for match in matches]
    taken = [row for options in rows for row in options]
    repeats = len(set(taken)) < len(taken) or any(len(options) > 1 for options in rows)
    for name in sorted(meta, key=lambda name: not is_session(name)):
        values = [_label(as_text(value)) for value in meta[name]]
        stated = _in_column(name, values, found, reading)
        if stated is None and (repeats or not is_session(name)):
            stated = _in_names(name, values, rests)
        if stated is None:
            continue
        claims = Counter(row for options in rows for row in options)
        wrong = []
        for k, (options, label) in enumerate(zip(rows, stated, strict=True)):
            agreeing = [row for row in options if not label or values[row] == label]
            agreeing = agreeing or [row for row in options if not values[row]]
            if agreeing or is_session(name):
                rows[k] = agreeing
            elif options:
                wrong.append(k)
        if any(claims[row] > 1 for k in wrong for row in rows[k]):
            raise InputError(
                f"By its id, {networks[wrong[0]]} belongs to a row of meta whose {quote(name)} "
                "contradicts its name. If ids repeat between groups, give each network its row, "
                "or add a column 'file' with the files' paths."
            )
        if wrong:
            reading.caution(
                f"Column {quote(name)} of meta contradicts the name or folder of "
                f"{listing((networks[k] for k in wrong), quoted=False)}. The table was followed."
            )
    return rows


def _label(text: str) -> Key:
    """Return what ses-01, session1 and 1 have in common, or Patient and patients."""
    parts = tokens(text)
    parts = parts[1:] if len(parts) > 1 and is_session(parts[0]) else parts
    return _singular(without_zeros(parts))


def _singular(key: Key) -> Key:
    return tuple(part.removesuffix("s") if len(part) > 3 else part for part in key)


def _role(name: Hashable) -> str:
    own = [role for role in _OWN_ROLES if plain(name).startswith(role)]
    return plain(name) if not is_session(name) else own[0] if own else "ses"


def _in_column(
    name: Hashable, values: list[Key], found: pd.DataFrame, reading: Reading
) -> list[Key] | None:
    """Return each network's own value of a column, where it has one in the same terms."""
    if not is_session(name) and not 1 < len(set(values)) <= _MOST_LABELS:
        return None
    sources = [list(map(as_text, found[own])) for own in found if _role(own) == _role(name)]
    if is_session(name) and "file" in found:
        sources.append([bids_entity(file, _role(name)) or "" for file in found["file"]])
    for source in sources:
        stated = list(map(_label, source))
        shared = (set(stated) & set(values)) - {()}
        if shared and (is_session(name) or set(stated) <= {(), *values}):
            return stated
    if is_session(name) and any(values) and any(map(any, sources)):
        reading.caution(f"Column {quote(name)} of meta has none of the networks' own values of it.")
    return None


def _in_names(name: Hashable, values: list[Key], rests: list[Key | None]) -> list[Key] | None:
    """Return the one label of a column that each name holds, if most names hold one."""
    labels = {label for label in values if label}
    if not is_session(name):
        labels = {label for label in labels if len(label[0]) > 1 and not label[0].isdigit()}
    if not labels or len(labels) > _MOST_LABELS:
        return None
    counts = [Counter(_mentions(rest, labels)) for rest in rests if rest is not None]
    # What every name holds says nothing, unless it is a session in words, such as "post".
    idle = [label for label in labels if not is_session(name) or label[0].isdigit()]
    everywhere = Counter({label: min(count[label] for count in counts) for label in idle})
    held = iter([list(count - everywhere) for count in counts])
    stated = []
    for rest in rests:
        own = [] if rest is None else next(held)
        longest = [label for label in own if len(label) == max(map(len, own))]
        stated.append(longest[0] if len(longest) == 1 else ())
    if not is_session(name):
        return stated if all(a or b is None for a, b in zip(stated, rests, strict=True)) else None
    if not any(stated):
        return None
    # A name with no known session belongs to none of the sessions in the table.
    return [label or ("?",) for label in stated]


def _mentions(name: Key, labels: set[Key]) -> list[Key]:
    spans = (name[k : k + n] for n in set(map(len, labels)) for k in range(len(name) - n + 1))
    return [span for span in spans if span in labels]
