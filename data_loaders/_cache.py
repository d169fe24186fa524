"""Build a population once from its files, and keep it until they, or the code, change."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from data_loaders._sources import RemoteFile, cache_folder, download, download_path
from netspectest import correlation
from netspectest._core.errors import InputError, collect_warnings, listing, warn
from netspectest._core.progress import Progress
from netspectest._core.version import __version__
from netspectest.data.archive import read_archive
from netspectest.data.population import from_edges, revised
from netspectest.data.provenance import UnverifiedFile
from netspectest.population import Population

_TOO_LARGE_TO_HASH = 50_000_000  # bytes; on every load, that is


def cached(
    name: str,
    sources: Sequence[RemoteFile],
    files: Sequence[Path],
    build: Callable[[], Population],
    progress: Progress,
) -> Population:
    """Return ``build()``, which reads `files`. `name` must spell out every option of it."""
    population = _read(_entry(name, files))
    if population is None:
        doubts = map(UnverifiedFile, unpublished(sources, files, progress))
        with collect_warnings():  # they are in the notes; a first load says no more than a second
            population = build()
        population = revised(population, steps=(*doubts, *population.steps))
        _write(population, _entry(name, files))
    for step in population.steps:
        if isinstance(step, UnverifiedFile):
            warn(step.note)
    return population


@contextmanager
def reading(file: Path, kind: str) -> Iterator[None]:
    """Turn whatever a parser raises on a damaged or foreign file into a clear error."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"Cannot read {file} as {kind} ({type(error).__name__}: {error}). If it is damaged "
            "or another file, delete it and get it again."
        ) from error


def unpublished(
    sources: Sequence[RemoteFile], files: Sequence[Path], progress: Progress
) -> list[str]:
    """Replace damaged downloads, and return a note on the user's own files that differ."""
    faults = {}
    for source, file in zip(sources, files, strict=True):
        with reading(file, "a file"):
            if fault := source.fault(file):
                faults[source] = file, fault
    download([s for s, (file, _) in faults.items() if file == download_path(s)], progress)
    own = [(file.name, fault) for s, (file, fault) in faults.items() if file != download_path(s)]
    if not own:
        return []
    others = f" The same goes for {listing((n for n, _ in own[1:]), 3)}." if own[1:] else ""
    return [f"Not the published data: {own[0][0]} differs from the original ({own[0][1]}).{others}"]


def _entry(name: str, files: Sequence[Path]) -> Path:
    inputs = [(file.name, _fingerprint(file)) for file in files]
    key = hashlib.sha256(repr((_code(), inputs)).encode()).hexdigest()[:16]
    return cache_folder() / "networks" / f"{name}.{key}.nst"


def _fingerprint(file: Path) -> str:
    """Identify a file in a way that survives copying it into a container's image."""
    with reading(file, "a file"):
        stat = file.stat()
        if stat.st_size > _TOO_LARGE_TO_HASH:
            return f"{stat.st_size} {int(stat.st_mtime)}"
        return hashlib.sha256(file.read_bytes()).hexdigest()


@cache
def _code() -> str:
    """Fingerprint the code and tables that build the networks."""
    digest = hashlib.sha256(__version__.encode())
    for folder in (Path(__file__).parent, Path(correlation.__file__).parent):
        for file in sorted(folder.glob("*")):
            if file.suffix in (".py", ".csv"):
                digest.update(file.read_bytes())
    return digest.hexdigest()


def _read(entry: Path) -> Population | None:
    try:
        values, meta, nodes, about = read_archive(entry)
    except InputError:
        return None
    return from_edges(values, meta, nodes, **about)


def _write(population: Population, entry: Path) -> None:
    try:
        population.save(entry)
    except InputError as error:
        warn(f"The networks were not cached; NETSPECTEST_CACHE names another folder. {error}")
        return
    for stale in entry.parent.glob(f"{entry.name.partition('.')[0]}.*.nst"):
        if stale != entry:
            with suppress(OSError):
                stale.unlink()
