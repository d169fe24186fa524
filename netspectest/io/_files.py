"""From a file, folder, glob or list to the data files in it."""

import glob
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from fnmatch import fnmatch
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from netspectest._core.errors import InputError, counted, listing
from netspectest._core.files import as_path, is_path
from netspectest._core.memory import require_memory
from netspectest._core.progress import Progress, track
from netspectest._core.remedies import Option
from netspectest.io._bytes import File, open_file
from netspectest.io._limits import MAX_FILES
from netspectest.io._names import is_numbered, natural_key, pattern, tokens
from netspectest.io._reading import Reading

Item = TypeVar("Item")

_LITTER = re.compile(r"\..*|~\$.*|.*~|__MACOSX|__pycache__|Thumbs\.db|desktop\.ini", re.IGNORECASE)
_NOT_DATA = re.compile(
    r"(read_?me|licen[sc]e|changes|changelog|participants)\b.*|.*_(sessions|scans)\.tsv"
    r"|.*\.(json|log|md|rst|html?|pdf|docx?|png|jpe?g|svg|tiff?|fig|gii|mgz|mif|tck|trk"
    r"|(?<!\.pconn\.)(?<!\.ptseries\.)nii(\.gz)?|node|annot"
    r"|z?sav|dta|py|ipynb|m|r|rmd|sh|ya?ml|toml|bib|tex|zip|tar|tar\.gz|bak)",
    re.IGNORECASE,
)
_SIDE_WORD = re.compile(
    r".*(labels?|coords?|coordinates|cog|lut)|nodes?|names|meta(data)?|demograph.*|pheno.*"
    r"|design.*|covariates?|notes?|subjects|targets|groups"
)
_XCPD_RESULT = re.compile(r"sub-.*(_(relmat|conmat|timeseries)\.tsv|\.(pconn|ptseries)\.nii)")
_RUN_ENTITIES = (re.compile(r"_run-\d+(?=_)"), re.compile(r"_(run|dir)-[^\W_]+(?=_)"))
_EXTENSION = re.compile(
    r"(\.(csv|tsv|txt|tab|dat|1d|xlsx|np[yz]|mat|rds|rda|rdata|graphml|gexf|xml|edges|edgelist|nst"
    r"|netcc|netts|grid|edge|nc|pconn\.nii|ptseries\.nii))?(\.(gz|bz2|xz))?$",
    re.IGNORECASE,
)


def find_files(
    source: Any, others: Sequence[Any], known: Sequence[str], reading: Reading
) -> dict[str, Path]:
    """Return the data files by their paths below the folder they share, in natural order.

    `others` are the call's other inputs, such as the metadata. In a folder, the first of the
    patterns `known` that any file matches marks a tool's output, and only those files are read.
    """
    listed = isinstance(source, list | tuple)
    if not all(map(is_path, source if listed else [source])) or not source:
        raise InputError(
            "Give the path of a file or folder, a glob, or a list of paths. For networks in "
            "memory, use Population."
        )
    skip = [Path(os.path.realpath(as_path(other))) for other in others if is_path(other)]
    paths = []
    for item in source if listed else [source]:
        paths += _expand(as_path(item), skip, known, reading)
    root = os.path.commonpath([path.parent for path in paths])
    files = {_shown(path.relative_to(root)): path for path in paths}
    if twice := [name for name, n in Counter(map(stem, files)).items() if n > 1]:
        raise InputError(
            f"{listing(name for name in files if stem(name) == twice[0])} look like copies of one "
            "file. Choose one format with a glob, such as 'folder/*.csv'."
        )
    return files


def _shown(path: Path) -> str:
    return unicodedata.normalize("NFC", path.as_posix().encode(errors="replace").decode())


def _expand(path: Path, skip: list[Path], known: Sequence[str], reading: Reading) -> list[Path]:
    path = Path(os.path.abspath(path))  # noqa: PTH100 (a link keeps its own name)
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        matches = [path]
    elif os.path.lexists(path):
        return [path]
    else:
        matches = list(map(Path, glob.iglob(str(path), recursive=True)))  # noqa: PTH207
        matches = [match for match in matches if not _LITTER.fullmatch(match.name)]
        if not matches:
            raise InputError(f"There is no file or folder {path}. Check the path.")
    seen: set[Path] = set()
    walked = (file for match in matches for file in _walk(match, seen))
    files = list(dict.fromkeys(islice(walked, MAX_FILES + 1)))
    if len(files) > MAX_FILES:
        raise InputError(f"{path} has more than {MAX_FILES:,} files. Give a narrower path.")
    files.sort(key=lambda file: natural_key(file.as_posix()))
    files = [file for file in files if not skip or Path(os.path.realpath(file)) not in skip]
    files = _without_joined_runs(_data_files(files, known if seen else (), reading), reading)
    if not files:
        raise InputError(f"There are no data files in {path}. Check the path.")
    return files


def _walk(path: Path, seen: set[Path]) -> Iterator[Path]:
    if not path.is_dir():
        if path.is_file() or path.is_symlink():  # a broken link is reported, not passed over
            yield path
    elif (real := path.resolve()) not in seen:
        seen.add(real)
        try:
            entries = sorted(path.iterdir())
        except OSError as error:
            raise InputError(f"Cannot list {path}: {error.strerror}. Check its access.") from error
        for entry in entries:
            if not _LITTER.fullmatch(entry.name) and not _is_our_output(entry):
                yield from _walk(entry, seen)


def _is_our_output(folder: Path) -> bool:
    return all(os.path.exists(folder / name) for name in ("summary.json", "report.html"))  # noqa: PTH110


def _data_files(files: list[Path], known: Sequence[str], reading: Reading) -> list[Path]:
    for name in known:
        if chosen := [file for file in files if fnmatch(file.name, name)]:
            if len(chosen) < len(files):
                rest = counted(len(files) - len(chosen), "other file")
                reading.note(f"Read the files named {name}, and passed over {rest}.")
            if lacking := sorted(_bids_subjects(files) - _bids_subjects(chosen), key=natural_key):
                reading.caution(f"There is no file named {name} for {listing(lacking)}.")
            return chosen
    if ignored := [file.name for file in files if _NOT_DATA.fullmatch(file.name)]:
        reading.note(f"Passed over {listing(dict.fromkeys(ignored), 4)}: not data, by the name.")
    files = [file for file in files if not _NOT_DATA.fullmatch(file.name)]
    patterns = Counter(pattern(file.name) for file in files)
    side = {
        file
        for file in files
        if patterns[pattern(file.name)] == 1 and any(map(_SIDE_WORD.fullmatch, tokens(file.stem)))
    }
    if len(side) in (0, len(files)):
        return files
    reading.caution(
        f"Passed over {listing(sorted(file.name for file in side))}: by the name, a description "
        "of subjects or nodes. Give such a table as "
        + Option("meta")
        + " or "
        + Option("nodes")
        + "."
    )
    return [file for file in files if file not in side]


def _without_joined_runs(files: list[Path], reading: Reading) -> list[Path]:
    """Drop the runs whose concatenation lies beside them, since it holds the same time points.

    XCP-D names it as it does the runs, less their entities ``run`` and ``dir``.
    """
    present = {file for file in files if _XCPD_RESULT.fullmatch(file.name)}

    def is_joined(file: Path) -> bool:
        names = {entities.sub("", file.name) for entities in _RUN_ENTITIES} - {file.name}
        return any(file.with_name(name) in present for name in names)

    if not (runs := set(filter(is_joined, present))):
        return files
    reading.note(
        f"Passed over {counted(len(runs), 'file')} of single runs, such as {min(runs).name}, and "
        "read their concatenations. For the runs instead, use a glob with '_run-'."
    )
    return [file for file in files if file not in runs]


def _bids_subjects(files: list[Path]) -> set[str]:
    return {match[0] for file in files if (match := re.match(r"sub-[^\W_]+", file.name))}


def _strays(names: Collection[str]) -> set[str]:
    """Return the files with no number in their path, if most have one."""
    bare = {name for name in names if not is_numbered([stem(name)])}
    return bare if 2 * len(bare) < len(names) else set()


def stem(name: str) -> str:
    """Return a path without its extension."""
    return _EXTENSION.sub("", name, count=1)


def read_each(
    files: dict[str, Path],
    read: Callable[[File], list[Item]],
    reading: Reading,
    progress: Progress,
    on_first: Callable[[list[Item]], None] = lambda _: None,
) -> list[tuple[str, Item]]:
    """Return what `read` finds in each file, with the file's name.

    A file that cannot be read is an error, unless its name sets it apart from the others.
    `on_first` is shown what the first file holds, before any other is opened.
    """
    items, strays = [], _strays(files)
    sizes = sum(path.stat().st_size for path in files.values() if os.path.exists(path))  # noqa: PTH110
    require_memory(sizes / 2, f"Reading {counted(len(files), 'file')}", "Read fewer at a time.")
    with track(progress, len(files), "Reading") as advance:
        for name, path in files.items():
            try:
                items += [(name, item) for item in read(open_file(path, name))]
            except InputError as error:
                if name not in strays:
                    raise
                cause = str(error).split(". ")[0]
                reading.caution(f"Passed over {name}, which is unlike the other files: {cause}.")
            else:
                if name in strays:
                    reading.caution(f"Read {name} too, though it is named unlike the other files.")
            if name == next(iter(files)):
                on_first([item for _, item in items])
            advance(1)
    return items
