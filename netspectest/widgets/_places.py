"""Where the Data tab's files are: at a path, in an upload, or inside a zip file of either."""

import os
import re
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections import Counter
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import Any

import ipywidgets as w

from netspectest._core.errors import InputError
from netspectest._core.files import as_path
from netspectest._core.remedies import Message, message_of
from netspectest.io._limits import MAX_FILES, check_unpacked
from netspectest.io._names import natural_key
from netspectest.widgets._background import Job
from netspectest.widgets._controls import field, row, styled
from netspectest.widgets._script import Variable, literal
from netspectest.widgets._upload import Transfer, Upload

_SUGGESTIONS = 200
_IN_ZIP = re.compile(r"(.*?\.zip)(?:[/\\](.*))?", re.IGNORECASE)
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".sav", ".zsav", ".dta", ".node")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError)


class Place:
    """A path, or uploaded files in its stead. Whichever was given last counts."""

    def __init__(self, label: str, example: str, multiple: bool = False) -> None:
        self._example = example
        self.path = field(w.Combobox, label, example, placeholder=example)
        self.upload = Upload(multiple)
        self.box = row(styled(self.path, "nst-path"), self.upload)
        self.path.observe(self._typed, "value")
        self.upload.observe(self._uploading, "status")
        self.path.options = suggest("")

    def read(self) -> str | Transfer | None:
        """Return the path, or the upload, which may still be arriving."""
        found: str | Transfer = self.upload.transfer or self.path.value.strip().strip("\"'")
        return found or None

    def zipped_tables(self) -> list[str]:
        """List the tables in this place's zip files, those with an unusual name first."""
        place, names = self.read(), []
        if isinstance(place, Transfer):
            whole = not place.arriving and not place.fault
            paths = {name: place.folder / name for name in place.names if whole}
        else:
            paths = {place: Path(os.path.expanduser(place))} if place else {}  # noqa: PTH111
        for name, path in paths.items():
            try:
                if name.lower().endswith(".zip"):
                    with zipfile.ZipFile(path) as archive:
                        names += [f"{name}/{m}" for m in map(_slashed, archive.namelist())]
            except (OSError, *_DAMAGE):  # Open says what is wrong with it
                continue
        names = [name for name in names if name.lower().endswith(_TABLES) and "/._" not in name]
        alike = Counter(re.sub(r"\d+", "", name) for name in names)
        return sorted(names, key=lambda name: alike[re.sub(r"\d+", "", name)])[:_SUGGESTIONS]

    def _typed(self, change: Any) -> None:
        if change.new:
            self.upload.value = ()
        if os.path.dirname(change.new) != os.path.dirname(change.old):  # noqa: PTH120
            self.path.options = suggest(change.new) or self.path.options

    def _uploading(self, change: Any) -> None:
        self.path.placeholder = change.new or self._example
        if change.new:
            self.path.value = ""


class Scratch:
    """A temporary folder, which goes when `remove` is called or nothing holds it any more."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp())
        self.remove = weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


class Locator:
    """Turns places into paths for one reading, and unpacks zip files into the folder `scratch`.

    Each path comes in two forms: the real one, and the one for the code that is shown, which
    runs beside the user's own files after the `lines` that unpack them. With `keep`, uploads
    are copied into `scratch` too, so that the paths outlast them.
    """

    def __init__(self, scratch: Path, job: Job, keep: bool = False) -> None:
        self._keep = keep
        self.lines: list[str] = []
        self._scratch, self._job = scratch, job
        self._hidden: dict[str, str] = {}  # temporary folders, and what to call them
        self._unpacked: dict[Path, Path] = {}
        self._variables: dict[Path, str] = {}  # what the code calls the folder of each zip file
        self._uploaded: dict[str, Path] = {}

    def locate(self, place: str | Transfer) -> tuple[str | list[str], str | list[str]]:
        """Return the real and the shown form of a place."""
        if isinstance(place, str):
            return self._resolve(place, self._uploaded)
        place.wait(self._job)
        folder = place.folder
        if self._keep:
            folder = Path(shutil.copytree(folder, self._scratch / f"upload-{len(self._uploaded)}"))
        own = {name: folder / name for name in sorted(place.names, key=natural_key)}
        self._uploaded |= own
        self._hidden[f"{folder}{os.sep}"] = ""
        pairs = [self._resolve(name, own) for name in own]
        real = [str(own.get(path, path)) for path, _ in pairs]
        return (real, [shown for _, shown in pairs]) if pairs[1:] else (real[0], pairs[0][1])

    def without_folders(self, error: InputError) -> Message:
        """Take the temporary folders out of a message, since the user has never seen them."""
        parts = message_of(error).parts
        for folder, name in self._hidden.items():
            parts = tuple(p.replace(folder, name) if isinstance(p, str) else p for p in parts)
        return Message(*parts)

    def _resolve(self, path: str, uploaded: dict[str, Path]) -> tuple[str, str]:
        if not (match := _IN_ZIP.fullmatch(path)):
            return path, path
        name, inside = match[1], match[2] or ""
        if not (archive := uploaded.get(name) or as_path(name)).is_file():
            return path, path
        if archive not in self._unpacked:
            folder = self._unpacked[archive] = (
                self._scratch / f"{len(self._unpacked)}/{archive.stem}"
            )
            _unpack(archive, name, folder, self._job)
            self._hidden[str(folder)] = name
            # A new folder on every run, or an earlier zip file's contents would be read too.
            variable = self._variables[archive] = f"unpacked{len(self._variables) or ''}"
            self.lines += [
                f"{variable} = tempfile.mkdtemp() + {literal('/' + archive.stem)}",
                f'shutil.unpack_archive({literal(os.path.expanduser(name))}, {variable}, "zip")',  # noqa: PTH111
            ]
        shown = self._variables[archive]
        if inside := inside.rstrip("/"):
            shown += f" + {literal('/' + inside)}"
        return str(self._unpacked[archive] / inside), Variable(shown)


def _unpack(path: Path, name: str, folder: Path, job: Job) -> None:
    """Unpack a zip file. zipfile checks each member's checksum, and keeps it within `folder`."""
    try:
        folder.mkdir(parents=True)
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if not _slashed(m.filename).endswith("/")]
            size = sum(member.file_size for member in members)
            check_unpacked(size, path.stat().st_size, name)
            if len(members) > MAX_FILES or size > shutil.disk_usage(folder).free:
                raise InputError(f"There is no room to unpack {name}. Zip only the files to read.")
            written = set()
            for done, member in enumerate(members):
                job.progress(done, len(members))
                member.filename = _slashed(member.filename)
                status = Path(archive.extract(member, folder)).stat()
                if status.st_ino and status.st_ino in written:  # a disk may ignore case
                    twice = PurePosixPath(member.filename).name
                    raise InputError(f"{name} holds two files named {twice}. Rename one.")
                written.add(status.st_ino)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot unpack {name}: {error.strerror}. Zip it again.") from error
    except _DAMAGE as error:
        cause = "it needs a password" if "password" in str(error) else error
        raise InputError(f"Cannot unpack {name}: {cause}. Zip the folder again.") from error


def _slashed(member: str) -> str:
    return member.replace("\\", "/")  # as some tools on Windows write the folders


def suggest(text: str) -> list[str]:
    """List the folder that `text` points into."""
    start = text[: max(text.rfind("/"), text.rfind(os.sep)) + 1]
    try:
        entries = sorted(islice(as_path(start).iterdir(), 10 * _SUGGESTIONS))
        shown = [entry for entry in entries if not entry.name.startswith(".")][:_SUGGESTIONS]
        names = [start + entry.name + ("/" if entry.is_dir() else "") for entry in shown]
    except (OSError, ValueError):  # the path is still being typed
        return []
    return [name for name in names if name.isprintable()]
