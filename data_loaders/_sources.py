"""Find a data set's files: the user's copy, the cache, or a verified download."""

import hashlib
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from netspectest._core.errors import InputError, counted, listing
from netspectest._core.files import PathLike, as_path, atomic_path, is_offline
from netspectest._core.progress import Progress, track

GITHUB = "https://raw.githubusercontent.com"
_STEPS_PER_FILE = 100


class MissingDataError(InputError):
    """A data set's file is neither here nor downloadable. The message says where to put it."""

    __module__ = "data_loaders"


@dataclass(frozen=True)
class RemoteFile:
    """One published file, and what is known of its content."""

    folder: str
    name: str
    url: str
    sha256: str = ""
    git_blob: str = ""
    starts_with: bytes = b""  # all that can be checked of a file with no known digest

    def fault(self, file: Path) -> str:
        """Say how `file` differs from the published one; nothing, if it is not known to."""
        with file.open("rb") as stream:
            if not (self.sha256 or self.git_blob):
                start = stream.read(len(self.starts_with))
                return "" if start == self.starts_with else "it is another kind of file"
            header = b"blob %d\0" % file.stat().st_size
            digest = hashlib.sha256() if self.sha256 else hashlib.sha1(header)
            found = hashlib.file_digest(stream, lambda: digest).hexdigest()
        kind, expected = ("SHA-256", self.sha256) if self.sha256 else ("git blob id", self.git_blob)
        return "" if found == expected else f"its {kind} is {found}, not {expected}"


Downloader: TypeAlias = Callable[[Sequence[RemoteFile], Progress], None]


def cache_folder() -> Path:
    """Return the folder that holds downloads and built networks."""
    if folder := os.environ.get("NETSPECTEST_CACHE"):
        return as_path(folder)
    import pooch

    return Path(pooch.os_cache("netspectest"))


def download_path(source: RemoteFile) -> Path:
    """Return where `source` is kept once it is downloaded."""
    return cache_folder() / source.folder / source.name


def fetch(
    sources: Sequence[RemoteFile],
    path: PathLike | None,
    progress: Progress,
    get: Downloader | None = None,
) -> list[Path]:
    """Return the file of each source. With `path`, look only there.

    `get` takes the place of pooch, for a data set that another library knows how to download.
    """
    if path is not None:
        return _under(as_path(path), sources)
    data = os.environ.get("NETSPECTEST_DATA")
    roots = [*([as_path(data)] if data else []), cache_folder()]
    found = {s: _first_file([root / s.folder / s.name for root in roots]) for s in sources}
    download([source for source, file in found.items() if file is None], progress, get)
    return [file or download_path(source) for source, file in found.items()]


def download(
    sources: Sequence[RemoteFile], progress: Progress, get: Downloader | None = None
) -> None:
    """Put each source in the cache, whole and verified, or not at all."""
    if not sources:
        return
    if is_offline():
        raise cannot_get(sources, "NETSPECTEST_OFFLINE forbids downloads")
    (get or _with_pooch)(sources, progress)


def _with_pooch(sources: Sequence[RemoteFile], progress: Progress) -> None:
    import pooch

    with track(progress, _STEPS_PER_FILE * len(sources), "Downloading") as advance:
        for k, source in enumerate(sources):
            meter = _Meter(advance)
            downloader = pooch.HTTPDownloader(progressbar=meter, chunk_size=2**16)
            with atomic_path(download_path(source)) as partial, partial.open("wb") as stream:
                try:
                    downloader(source.url, stream, None)
                except OSError as error:
                    raise cannot_get(sources[k:], f"the download failed ({error})") from error
                stream.flush()
                if fault := source.fault(partial):
                    raise cannot_get(sources[k:], f"the download was discarded because {fault}")


class _Meter:
    """Turn the bytes that pooch reports for one file into steps of the whole job."""

    def __init__(self, advance: Callable[[int], None]) -> None:
        self.total = self._bytes = self._steps = 0
        self._advance = advance

    def update(self, size: int) -> None:
        self._bytes += size
        if self.total:
            self._reach(min(_STEPS_PER_FILE, _STEPS_PER_FILE * self._bytes // self.total))

    def reset(self) -> None:
        """Keep the count: pooch resets a bar only to fill it."""

    def close(self) -> None:
        self._reach(_STEPS_PER_FILE)

    def _reach(self, steps: int) -> None:
        if steps > self._steps:
            self._advance(steps - self._steps)
            self._steps = steps


def _first_file(candidates: Sequence[Path]) -> Path | None:
    return next((file for file in candidates if file.is_file()), None)


def _under(path: Path, sources: Sequence[RemoteFile]) -> list[Path]:
    if len(sources) == 1 and path.is_file():
        return [path]
    if not path.is_dir():
        raise MissingDataError(
            f"path={str(path)!r} is not a folder. Name the folder that holds "
            f"{listing((source.name for source in sources), 2, quoted=False)}."
        )
    found = {s: _first_file([path / s.name, path / s.folder / s.name]) for s in sources}
    if absent := [source for source, file in found.items() if file is None]:
        raise cannot_get(absent, f"path= looks only in {path}", path)
    return [file for file in found.values() if file]


def cannot_get(
    sources: Sequence[RemoteFile], cause: str, folder: Path | None = None
) -> MissingDataError:
    lines = [f"  {source.name} from {source.url}" for source in sources[:6]]
    if rest := sources[6:]:
        lines.append(f"  and {counted(len(rest), 'more file')} like them, up to {rest[-1].name}")
    advice = f"Put in {folder or download_path(sources[0]).parent}"
    if folder is None:
        advice += f" (or in $NETSPECTEST_DATA/{sources[0].folder}, or pass path=)"
    head = f"Cannot get {counted(len(sources), 'file')} of {sources[0].folder}: {cause}."
    return MissingDataError("\n".join([f"{head} {advice}:", *lines]))
