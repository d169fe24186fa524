"""Tell a subject's layers, such as bands or measures of one scan, from its runs and visits."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import combinations

import pandas as pd

from netspectest._core.errors import InputError, listing
from netspectest._core.remedies import Option
from netspectest.io._files import stem
from netspectest.io._matching.ids import Identity, match_ids
from netspectest.io._matching.paths import FOLDER, bids_entity
from netspectest.io._names import (
    are_subjects,
    as_text,
    id_key,
    is_id,
    is_numbered,
    is_subject_name,
    plain,
    tokens,
    visit_of,
    without_measure,
)
from netspectest.io._reading import Reading

Words = tuple[str, ...]

_GROUP = re.compile(r"(patient|control|case)s?|ctrl|ctl|hc|pat|healthy")
_WORD = re.compile(r"(?:[^\W_]|(?<=\d)\.(?=\d))+")
_UNMARKED = "plain"  # the layer of fc.csv, beside fc_norm.csv
_MOST_FILES = 30  # of one scan, that are compared with each other


def refuse_measures(files: Sequence[str], rows: Sequence[int] | None) -> None:
    """Refuse files that are several measures of one scan, lest they be averaged as repeats.

    `rows` are the files' rows of meta. Two files of one subject are such measures if their names
    differ only in a known measure or atlas, or if they differ as those of most subjects do, in
    anything but a run or a visit.
    """
    if rows and len(set(rows)) == len(rows):
        return
    owners: Sequence[Hashable] = rows or [_subject_in(file) for file in files]
    seen: dict[Hashable, str] = {}
    for file, row in zip(files, rows or [0] * len(files), strict=True):
        rest = without_measure(stem(file))
        # With no number left, the files are not a subject's: alpha.csv and beta.csv.
        if is_numbered(["".join(rest)]) and (twin := seen.setdefault((rest, row), file)) != file:
            raise _two_measures(twin, file)
    subjects: dict[frozenset[Words], set[Hashable]] = defaultdict(set)
    examples: dict[frozenset[Words], tuple[str, str]] = {}
    for (owner, _), own in _grouped(files, owners, by_visit=True).items():
        for pair in combinations(own[:_MOST_FILES], 2):
            difference = frozenset(_differences(pair))
            subjects[difference].add(owner)
            examples.setdefault(difference, pair)
    for difference, holders in subjects.items():
        if len(holders) > max(1, len(set(owners)) / 2):
            raise _two_measures(*examples[difference])


def _subject_in(file: str) -> Hashable:
    """Return what a path says of its subject, up to the id. One with no clear id is its own."""
    if bids_entity(file, "sub"):
        return file[: file.index("sub-")], bids_entity(file, "sub")
    start = re.match(r".*?\d+", stem(file))
    return (start[0], _groups_in(file)) if start and is_subject_name(start[0]) else file


def _groups_in(file: str) -> Words:
    """Return the words by which patient 1 and control 1 are two people."""
    return tuple(filter(_GROUP.fullmatch, tokens(file)))


def _grouped(
    files: Iterable[str], owners: Iterable[Hashable], *, by_visit: bool
) -> dict[tuple[Hashable, Words], list[str]]:
    groups = defaultdict(list)
    for file, owner in dict.fromkeys(zip(files, owners, strict=True)):
        groups[owner, visit_of(stem(file)) if by_visit else ()].append(file)
    return groups


def _differences(files: Sequence[str]) -> list[Words]:
    """Return the words of each path that not all of them have."""
    words = [Counter(_WORD.findall(stem(file))) for file in files]
    shared = words[0].copy()
    for own in words:
        shared &= own
    return [tuple(own - shared) for own in words]


def _two_measures(one: str, other: str) -> InputError:
    *folders, name = one.split("/")
    starred, changed = re.subn(r"(sub|ses|run)-[^\W_]+", r"\1-*", name)
    name = starred if changed else re.sub(r"\d+", "*[0-9]", name, count=1)
    own = [f"{folder}/**/" for folder in folders if folder not in other.split("/")]
    return InputError(
        f"{one} and {other} look like two measures or atlases of one scan, and not like two scans. "
        f"Read one kind, with a glob such as {'folder/**/' + ''.join(own) + name!r}, or read them "
        "all as layers, with "
        + Option("layers", "measure")
        + ". If they are two scans after all, "
        + Option("layers", "condition")
        + " reads them with a column that tells them apart."
    )


def layer_column(table: pd.DataFrame, name: str) -> Hashable | None:
    """Return the column that is called as the layers are, in the singular or the plural."""
    return next((column for column in table if names_layers(column, name)), None)


def names_layers(column: Hashable, name: str | None) -> bool:
    """Tell 'bands' or 'band_names' for the layers 'band'."""
    if name is None:
        return False
    ends = ("", "s", "name", "names", "label", "labels")
    return plain(column) in (plain(name) + end for end in ends)


def find_layers(
    files: Sequence[str], inside: pd.DataFrame, meta: pd.DataFrame | None, reading: Reading
) -> tuple[pd.Series, Hashable | None]:
    """Return each network's layer, and the column of `inside` that gave it, if one did.

    There is one of `files` for each network, and a row of `inside` with what the file says of it.
    """
    name = str(reading.layers)
    column = layer_column(inside, name) or _variables_column(inside, reading)
    if column is not None:
        labels = inside[column]
    elif len(set(files)) < len(files) and _hold_one_subject_each(files, inside, meta):
        labels = pd.Series(files).groupby(list(files)).cumcount() + 1
    else:
        labels = pd.Series(files).map(_file_layers(list(dict.fromkeys(files)), name, meta))
    if labels.nunique() < 2 or (labels.is_unique and len(set(files)) > 2 and column is None):
        raise InputError(
            Option("layers", name) + " found nothing that tells one subject's layers apart in "
            f"{listing(dict.fromkeys(files), 3)}. Name the files as in 'sub-01_{name}-A.csv', give "
            f"the table a column {name!r}, or list the variables that are layers with "
            + Option("variable")
            + "."
        )
    if (unknown := labels.isna()).any():
        raise InputError(
            f"{files[int(unknown.argmax())]} is of none of the layers "
            f"{listing(labels.dropna().unique())}. Rename it, or leave it out with a glob."
        )
    return labels, column


def _variables_column(inside: pd.DataFrame, reading: Reading) -> Hashable | None:
    """Return the column of the variables', sheets' or cells' names, unless they are subjects."""
    for column in inside.columns.intersection(["network", FOLDER]):
        names = [as_text(name) for name in inside[column].unique()]
        known = any(id_key(name) in reading.ids for name in names) and len(names) == len(inside)
        subjects = known or (are_subjects(names) and all(map(is_subject_name, names)))
        if len(names) > 1 and not subjects and not any(map(_groups_in, names)):
            return str(column)
    return None


def _hold_one_subject_each(
    files: Sequence[str], inside: pd.DataFrame, meta: pd.DataFrame | None
) -> bool:
    """Tell sub-01.npy, whose networks are its layers, from alpha.npy, whose are subjects."""
    counts = Counter(files)
    if len(counts) < 2 or len(set(counts.values())) > 1 or any(map(is_id, inside)):
        return False
    return all(map(is_subject_name, counts)) or _rows_of(list(counts), meta) is not None


def _rows_of(files: list[str], meta: pd.DataFrame | None) -> list[Hashable] | None:
    """Return the rows of meta whose id each file bears, if there is a column that most match."""
    networks = [Identity((), file, stem(file)) for file in files]
    best: list[Hashable] = []
    for name, column in () if meta is None else meta.items():
        if not (is_id(name) or (column.dtype.kind != "f" and is_numbered(map(as_text, column)))):
            continue
        try:
            matches = match_ids(networks, list(column))
        except InputError:  # a name holds several of its values, so it is no column of ids
            continue
        rows: list[Hashable] = [match and match.rows for match in matches]
        if 2 * rows.count(None) < len(rows) and len(set(rows)) > len(set(best)):
            best = rows
    return best or None


def _file_layers(files: list[str], name: str, meta: pd.DataFrame | None) -> dict[str, str | None]:
    """Return each file's layer: a BIDS entity, or the words in which one scan's files differ."""
    entities = [bids_entity(file, re.escape(name)) for file in files]
    if all(entities):
        pairs = zip(files, entities, strict=True)
        return {file: str(entity).removeprefix(f"{name}-") for file, entity in pairs}
    rows = _rows_of(files, meta) or [None] * len(files)
    scans = [row or _groups_in(file) for row, file in zip(rows, files, strict=True)]
    subjects = [row or _subject_in(file) for row, file in zip(rows, files, strict=True)]
    # Where no scan has several files, the layers asked for are the subjects' conditions or visits.
    for owners, by_visit in ((scans, True), (subjects, False)):
        groups = list(_grouped(files, owners, by_visit=by_visit).values())
        most = max(map(len, groups))
        if most > 1:
            break
    else:
        return {}
    # A subject who lacks some layers shares more words among its files, so go by the fullest.
    known = {words for own in groups if len(own) == most for words in _differences(own)}
    known |= {
        words
        for own in groups
        if 1 < len(own) < most
        for words in _differences(own)
        if words and not any(set(words) & set(other) for other in known)
    }
    ordered = sorted(known, key=lambda words: (-len(words), words))
    layers: dict[str, str | None] = {}
    for file in files:
        own = set(_WORD.findall(stem(file)))
        found = next((words for words in ordered if own.issuperset(words)), None)
        layers[file] = None if found is None else "-".join(found) or _UNMARKED
    return layers


def without_layer(name: str | None, layer: object) -> str | None:
    """Return a subject's name that was guessed from a file's, less the words of its layer."""
    if not isinstance(name, str):
        return name
    rest = name
    for word in _WORD.findall(str(layer)):
        # The last mention, since a number may also be the subject's.
        rest = re.sub(rf"^(.*)(?<![^\W_]){re.escape(word)}(?![^\W_])", r"\1", rest, count=1)
    return re.sub(r"([\W_])[\W_]+", r"\1", rest).strip("_-. ") or name
