"""Open the user's own files: by their paths, or as uploads."""

import ast
import inspect
import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import islice
from pathlib import Path, PureWindowsPath
from typing import Any

import ipywidgets as w

import netspectest
from netspectest._core.errors import InputError, listing
from netspectest._core.files import as_path
from netspectest._core.options import resolve_seed
from netspectest.io._names import natural_key
from netspectest.widgets import _html
from netspectest.widgets._background import Job
from netspectest.widgets._controls import field, menu, row, styled
from netspectest.widgets._script import Script, Source, write_call
from netspectest.widgets._task import Outcome, Task, Work

_READERS = {
    "read_networks": "networks (matrices, edge lists, graphs)",
    "from_timeseries": "regional time series",
    "from_counts": "read counts of taxa",
}
_PURPOSE = (
    "Type a path, or upload up to 10 MB. For more, drag the files into Jupyter's file browser, and "
    "type their path."
)
_SUGGESTIONS = 200
_Upload = Mapping[str, bytes]  # contents by file name


class _Place:
    """A path, or uploaded files in its stead. Whichever was given last counts."""

    def __init__(self, label: str, example: str, multiple: bool = False) -> None:
        self._example = example
        self.path = field(w.Combobox, label, example, placeholder=example)
        self.upload = w.FileUpload(description="Upload", multiple=multiple)
        self.box = row(styled(self.path, "nst-path"), self.upload)
        self.path.observe(self._typed, "value")
        self.upload.observe(self._uploaded, "value")
        self.path.options = _suggest("")

    def read(self) -> str | _Upload | None:
        """Return the path, or the uploads."""
        if not self.upload.value:
            return self.path.value.strip().strip("\"'") or None
        files = {PureWindowsPath(f["name"]).name: bytes(f["content"]) for f in self.upload.value}
        if len(files) < len(self.upload.value):
            raise InputError("Two uploaded files have the same name. Rename one, or type a path.")
        return files

    def _typed(self, change: Any) -> None:
        if change.new:
            self.upload.value = ()
        if os.path.dirname(change.new) != os.path.dirname(change.old):  # noqa: PTH120
            self.path.options = _suggest(change.new)

    def _uploaded(self, _: Any) -> None:
        names = listing((file["name"] for file in self.upload.value), 3, quoted=False)
        self.path.placeholder = f"uploaded: {names}" if names else self._example
        if names:
            self.path.value = ""


class Loader:
    """Reads a population in the background, and hands it to `on_load`."""

    def __init__(self, on_load: Callable[[Source], object]) -> None:
        self._on_load = on_load
        self._places = {
            "path": _Place("Data", "a file, a folder or a pattern such as data/*.csv", True),
            "meta": _Place(
                "Metadata", "a table with a row per subject: an id, the group, and more"
            ),
            "nodes": _Place("Nodes (optional)", "a table of names, x, y, z and system"),
        }
        reader = menu("The data are", "What the files hold", _READERS, "reader", "read_networks")
        example = 'only if a message asks for one, such as symmetrize="mean"'
        options = field(w.Text, "Options", "Keywords of the reader", placeholder=example)
        self.controls = {"reader": styled(reader, "nst-wide"), "options": options}
        for name, place in self._places.items():
            self.controls |= {name: place.path, f"{name}_upload": place.upload}
        self.task = Task(self._plan, "Open")
        self.task.run_button.icon = "folder-open"
        self.example = w.Button(description="Use the example", tooltip="A simulated cohort")
        self.example.on_click(self._use_example)
        self.box = w.VBox(
            [
                w.HTML(_html.hint(_PURPOSE)),
                *(place.box for place in self._places.values()),
                row(reader, styled(options, "nst-path")),
                row(self.task.bar, self.example, kind="nst-spread"),
                *(self.task.view, self.task.cautions, self.task.footer),
            ]
        )

    def describe(self, source: Source) -> None:
        """Show a population that was not read here."""
        self.task.present(_outcome(source))

    def _use_example(self, _: Any) -> None:
        source = example_source()
        self.describe(source)
        self._on_load(source)

    def _plan(self) -> Work:
        reader = self.controls["reader"].value
        places = {name: found for name, place in self._places.items() if (found := place.read())}
        if "path" not in places:
            raise InputError(
                "Under Data, type a path or upload files. Uploads above 10 MB do not arrive."
            )
        options = _parse_options(self.controls["options"].value, reader)
        if options.get("method") == "sparcc":
            options["rng"] = resolve_seed(options.get("rng"))
        return partial(self._read, reader, places, options)

    def _read(
        self, reader: str, places: dict[str, str | _Upload], options: dict[str, Any], job: Job
    ) -> Outcome:
        function = getattr(netspectest, reader)
        with tempfile.TemporaryDirectory() as folder:
            real = {name: _locate(place, Path(folder, name)) for name, place in places.items()}
            try:
                population = function(real.pop("path"), **real, **options, progress=job.progress)
            except InputError as error:
                raise InputError(_without(folder, list(places), str(error))) from error
        named = {name: _locate(place) for name, place in places.items()}
        lines = [write_call(f"pop = nst.{reader}", function, [named.pop("path")], named | options)]
        if not all(isinstance(place, str) for place in places.values()):
            lines.insert(0, "# Run this in the folder that holds the files that you uploaded.")
        source = Source(population, tuple(lines))
        return _outcome(source, partial(self._on_load, source))


def example_source() -> Source:
    """Return the simulated cohort."""
    script = Script()
    return Source(script.call("pop", "nst.example_cohort"), tuple(script.lines))


def _outcome(source: Source, then: Callable[[], object] | None = None) -> Outcome:
    population = source.population
    html = _html.verdict(population._headline() + ".", population._facts())
    html += _html.hint("These networks are in use in the next three tabs.")
    return Outcome(population, html, str(Script(source)) * ("=" in source.lines[-1]), then)


def _locate(place: str | _Upload, folder: Path | None = None) -> str | list[str]:
    """Return a path as it is, and the names of uploads; with `folder`, write them there."""
    if isinstance(place, str):
        return place
    names = sorted(place, key=natural_key)
    if folder:
        folder.mkdir()
        for name, content in place.items():
            (folder / name).write_bytes(content)
        names = [str(folder / name) for name in names]
    return names if len(names) > 1 else names[0]


def _without(folder: str, parts: Sequence[str], message: str) -> str:
    """Take the temporary folder out of a message, since the user has never seen it."""
    for part in parts:
        message = message.replace(f"{Path(folder, part)}{os.sep}", "")
    return message


def _suggest(text: str) -> list[str]:
    """List the folder that `text` points into."""
    start = text[: max(text.rfind("/"), text.rfind(os.sep)) + 1]
    try:
        entries = sorted(islice(as_path(start).iterdir(), 10 * _SUGGESTIONS))
        shown = [entry for entry in entries if not entry.name.startswith(".")][:_SUGGESTIONS]
        names = [start + entry.name + "/" * entry.is_dir() for entry in shown]
    except (OSError, ValueError):  # the path is still being typed
        return []
    return [name for name in names if name.isprintable()]


def _parse_options(text: str, reader: str) -> dict[str, Any]:
    """Read keywords with plain values. Nothing in the text is run."""
    try:
        call = ast.parse(f"f({text})", mode="eval").body
        if not isinstance(call, ast.Call) or call.args or not isinstance(call.func, ast.Name):
            raise ValueError(text)
        options = {str(word.arg): ast.literal_eval(word.value) for word in call.keywords}
    except (SyntaxError, ValueError, TypeError) as error:
        raise InputError(
            'Write the options as in Python, with text in quotes: layout="rows", decimal=",".'
        ) from error
    _, *names = inspect.signature(getattr(netspectest, reader)).parameters
    known = [name for name in names if name not in ("meta", "nodes", "progress")]
    if unknown := [name for name in options if name not in known]:
        raise InputError(f"{reader} has no option {listing(unknown)}. It has {listing(known, 20)}.")
    return options
