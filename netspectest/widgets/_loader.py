"""Open the user's own files: by their paths, or as uploads."""

import ast
import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as w

import netspectest
from netspectest._core import remedies as r
from netspectest._core.errors import InputError, counted, listing, warn
from netspectest._core.options import resolve_seed
from netspectest._core.taxonomy import RANKS
from netspectest.correlation._measured import doubtful_variables
from netspectest.correlation._options import SampleOptions
from netspectest.data.summary import facts, headline
from netspectest.io._measurements.samples import open_samples
from netspectest.io._tables.atlases import ATLASES
from netspectest.widgets import _html
from netspectest.widgets._background import Job
from netspectest.widgets._controls import count, field, menu, reveal, row, styled, tick
from netspectest.widgets._places import Locator, Place, Scratch, suggest
from netspectest.widgets._remedies import Action, Adviser, move, setting
from netspectest.widgets._script import Expression, Samples, Script, Source, literal, write_call
from netspectest.widgets._task import Shown, Task, Work
from netspectest.widgets._upload import Transfer

_SAMPLES = "compare_correlations"
_READERS = {
    "read_networks": "networks (matrices, edge lists, graphs)",
    "from_timeseries": "regional time series",
    "from_counts": "counts of taxa, many samples per subject",
    _SAMPLES: "a table with one sample per subject",
}
# The controls that each reader shows. All but atlas and partial have their option's name.
_SHOWN = {
    "read_networks": ("atlas", "absent", "directed", "layers"),
    "from_timeseries": ("atlas", "layers", "partial", "equalize"),
    "from_counts": ("by", "rank", "max_taxa", "taxa_by", "partial", "equalize"),
    _SAMPLES: ("counts", "rank", "max_taxa", "taxa_by"),
}
_OF_SAMPLES = (
    "counts",
    "rank",
    "max_taxa",
    "taxa_by",
    "min_reads",
    "min_prevalence",
    "variable",
    "encoding",
    "decimal",
)
_ABSENT = {None: "automatic", "missing": "missing", "zero": "zero"}
_DIRECTED = {False: "none", True: "row → column", "columns": "column → row"}
_TAXA_BY = {"prevalence": "the commonest", "variance": "the most variable"}
_SCANS = r.Option("layers", "condition")  # tells a subject's scans apart, which are no layers
_PURPOSE = (
    "Type a path, or upload files or a zip file of a folder. The other boxes offer the tables "
    "that are in the zip file."
)
_UNCHANGED = " The other tabs still show the earlier data."


class Loader:
    """Reads data in the background, and hands them to `on_load`.

    That is also told whether the files are those of the last time. A remedy's button changes a
    control and calls `read_again`.
    """

    def __init__(
        self, on_load: Callable[[Source, bool], object], read_again: Callable[[], object]
    ) -> None:
        self._on_load, self._read_again = on_load, read_again
        self._opened: dict[str, str | Transfer] = {}  # the places of the data in use
        self._places = {
            "path": Place("Data", "a file, a folder or a pattern such as data/*.csv", True),
            "more_counts": Place(
                "More counts (optional)", "other taxa of the same samples, such as fungi", True
            ),
            "meta": Place("Metadata", "a table with a row per subject: an id, the group, and more"),
            "nodes": Place(
                "Nodes (optional)", "names, x, y, z and system; a label image; a taxonomy"
            ),
        }
        reader = menu("The data are", "What the files hold", _READERS, "reader", "read_networks")
        atlases = {None: "none"} | {key: text.partition(" (")[0] for key, text in ATLASES.items()}
        ranks = {None: "as in the table"} | {rank: rank for rank in RANKS}
        example = 'only if a message asks for one, such as symmetrize="mean"'
        options = field(w.Text, "Options", "Keywords of the reader", placeholder=example)
        self.controls = {
            "reader": styled(reader, "nst-wide"),
            "atlas": styled(
                menu("Atlas", "It names and places the regions", atlases, "atlas", None), "nst-wide"
            ),
            "absent": menu(
                "Absent edges are",
                "Edges that a file omits, or regions that are all zero",
                _ABSENT,
                "absent",
                None,
            ),
            "directed": menu(
                "Direction", "Tools differ on which are the sources", _DIRECTED, "directed", False
            ),
            "layers": field(
                w.Text,
                "Layers (optional)",
                "A word for what tells one subject's networks apart. They are tested together",
                placeholder="such as band",
            ),
            "counts": tick("Counts of taxa", True, "Untick it for other measurements"),
            "by": field(w.Text, "Subject column", "It says whose each sample is", value="subject"),
            "rank": menu("Rank", "Add up the taxa at this rank", ranks, "rank", None),
            "max_taxa": count("Most taxa", "Keep this many; 0 keeps all", "max_taxa", 0, 10),
            "taxa_by": menu("Keep", "Which taxa those are", _TAXA_BY, "taxa_by", "prevalence"),
            "partial": tick("Partial correlations", about="Of two nodes, given all the others"),
            "equalize": tick("Equal amounts of data", about="Use as much data from every subject"),
        }
        kinds = row(*self.controls.values())
        self.controls["options"] = styled(options, "nst-path")
        self.task = Task(self._plan, "Open")
        self.task.adviser = Adviser(reader=self)
        for control in self.controls.values():
            control.observe(self._changed, "value")
        for name, place in self._places.items():
            self.controls |= {name: place.path, f"{name}_upload": place.upload}
            place.path.observe(self._changed, "value")
            place.upload.observe(self._changed, "transfer")
        self._places["path"].path.observe(self._offer_zipped, "value")
        self._places["path"].upload.observe(self._offer_zipped, "status")
        self.task.run_button.icon = "folder-open"
        self.example = w.Button(description="Use the example", tooltip="A simulated cohort")
        self.example.on_click(self._use_example)
        self.box = w.VBox(
            [
                kinds,
                *(place.box for place in self._places.values()),
                w.HTML(_html.hint(_PURPOSE)),
                row(options, self.task.bar, self.example),
                *(self.task.cautions, self.task.view, self.task.footer),
            ]
        )
        self._changed()

    def describe(self, source: Source) -> None:
        """Show a population that was not read here."""
        self.task.present(_outcome(source))

    @property
    def unchanged(self) -> bool:
        """Whether the tab names the files that the data in use were read from."""
        return bool(self._opened) and self._named() == self._opened

    def _named(self) -> dict[str, str | Transfer]:
        names = [name for name in self._places if name != "more_counts" or self._reads_counts()]
        return {name: found for name in names if (found := self._places[name].read())}

    def _reads_counts(self) -> bool:
        return "max_taxa" in self._shown()

    def word(self, remedy: r.Remedy) -> str | None:
        """Name the control that a remedy needs, if this tab has one."""
        if isinstance(remedy, r.Call) and remedy.name in _READERS:
            return setting(self.controls["reader"], remedy.name)
        if not isinstance(remedy, r.Option | r.OptionName):
            return None
        name, value = remedy.name, getattr(remedy, "value", ...)
        if (name in self._shown() and remedy != _SCANS) or name in ("meta", "equalize"):
            return setting(self.controls[name], value)
        if name == "nodes":
            return "“Nodes” or “Atlas”" if "atlas" in self._shown() else "“Nodes”"
        return f"{remedy} under “Options”" if name in self._keywords() else None

    def action(self, remedy: r.Remedy) -> Action | None:
        """Return a button that applies a remedy and reads the files again, if one can."""
        found = None
        if isinstance(remedy, r.Call) and remedy.name in _READERS:
            found = move(self.controls["reader"], remedy.name)
        elif isinstance(remedy, r.Option) and remedy.name in self._shown() and remedy != _SCANS:
            found = move(self.controls[remedy.name], remedy.value)
        elif isinstance(remedy, r.Option) and remedy.name in self._keywords():
            typed = self.controls["options"].value.replace('"', "'")
            if remedy.value is not ... and str(remedy) not in typed:
                found = f"Use {remedy}", partial(self._add_option, remedy.name, remedy.value)
        return found and (found[0], partial(self._apply, found[1]))

    def _apply(self, change: Callable[[], object]) -> None:
        change()
        self._read_again()

    def _add_option(self, name: str, value: Any) -> None:
        control = self.controls["options"]
        try:
            options = _parse_options(control.value) | {name: value}
        except InputError:  # reading again says what is wrong with the text
            return
        control.value = ", ".join(f"{key}={literal(own)}" for key, own in options.items())

    def _shown(self) -> tuple[str, ...]:
        reader = self.controls["reader"].value
        plain = reader == _SAMPLES and not self.controls["counts"].value
        return ("counts",) if plain else _SHOWN[reader]

    def _keywords(self) -> list[str]:
        """Return the options that may be typed for the chosen reader."""
        if (reader := self.controls["reader"].value) == _SAMPLES:
            return list(_OF_SAMPLES)
        _, *names = inspect.signature(getattr(netspectest, reader)).parameters
        return [name for name in names if name not in ("meta", "nodes", "progress")]

    def _changed(self, _: Any = None) -> None:
        """Fade what was read, so that it cannot be taken for the files now named."""
        for name in {name for names in _SHOWN.values() for name in names}:
            reveal(self.controls[name], name in self._shown())
        reveal(self._places["more_counts"].box, self._reads_counts())
        self.task.invalidate()

    def _offer_zipped(self, _: Any) -> None:
        options = self._places["path"].zipped_tables() or suggest("")
        for name in ("more_counts", "meta", "nodes"):
            self._places[name].path.options = options

    def _use_example(self, _: Any) -> None:
        source = example_source()
        self.describe(source)
        self._use(source, {})

    def _use(self, source: Source, places: dict[str, str | Transfer]) -> None:
        same = bool(places) and all(places.get(n) == self._opened.get(n) for n in ("path", "meta"))
        self._opened = places
        self._on_load(source, same)

    def _plan(self) -> Work:
        reader = self.controls["reader"].value
        places = self._named()
        if "path" not in places:
            raise InputError("Under Data, type a path or upload files.")
        options = {name: value for name in self._shown() if (value := self.controls[name].value)}
        if options.pop("partial", False):
            options["method"] = "partial"
        if layers := options.pop("layers", "").strip():
            options["layers"] = layers
        if atlas := options.pop("atlas", None):
            if "nodes" in places:
                raise InputError("Both Atlas and Nodes name the regions. Clear one of them.")
            options["nodes"] = atlas
        if len(columns := [name.strip() for name in options.get("by", "").split(",")]) > 1:
            options["by"] = columns
        typed = _parse_options(self.controls["options"].value)
        if unknown := [name for name in typed if name not in self._keywords()]:
            known = listing(self._keywords(), 20)
            raise InputError(f"{reader} has no option {listing(unknown)}. It has {known}.")
        options |= typed
        split = options["layers"] if layers else None
        if reader == "from_counts" and (options.get("method") == "sparcc" or "equalize" in options):
            options["rng"] = resolve_seed(options.get("rng"))
        return partial(self._read, reader, places, options, split)

    def _read(
        self,
        reader: str,
        places: dict[str, str | Transfer],
        options: dict[str, Any],
        split: str | None,
        job: Job,
    ) -> Shown:
        folder, source = Scratch(), None
        locator = Locator(folder.path, job, keep=reader == _SAMPLES)
        try:
            found = {name: locator.locate(place) for name, place in places.items()}
            if more := found.pop("more_counts", None):
                real, shown = map(_joined, found["path"], more)
                found["path"] = real, shown
            files = {
                name: Expression(real, literal(shown)) for name, (real, shown) in found.items()
            }
            lines = list(locator.lines)
            if not all(isinstance(place, str) for place in places.values()):
                lines.insert(0, "# Run this in the folder that holds the files that you uploaded.")
            if reader == _SAMPLES:
                source, html = _open_samples(files, options, lines, folder)
                return Shown(None, html, then=partial(self._use, source, places))
            function, data = getattr(netspectest, reader), files.pop("path")
            paths = {name: file.value for name, file in files.items()}
            population = function(data.value, **paths, **options, progress=job.progress)
        except InputError as error:
            raise InputError(locator.without_folders(error) + _UNCHANGED) from error
        finally:
            if source is None:
                folder.remove()
        lines.append(write_call(f"pop = nst.{reader}", function, [data], files | options))
        if split:
            lines.append(f"layers = pop.split({split!r})")
        source = Source(population.split(split) if split else population, tuple(lines))
        return _outcome(source, partial(self._use, source, places))


def _joined(*places: str | list[str]) -> list[str]:
    return [path for place in places for path in ([place] if isinstance(place, str) else place)]


def example_source() -> Source:
    """Return the simulated cohort."""
    script = Script()
    return Source(script.call("pop", "nst.example_cohort"), tuple(script.lines))


def _outcome(source: Source, then: Callable[[], object] | None = None) -> Shown:
    (layer, population), *_ = source.populations.items()
    sentence = f"{headline(population)}."
    if source.layers:
        names = listing(source.layers, 12, quoted=False)
        sentence = f"{counted(len(source.layers), 'layer')}: {names}. In {layer}: {sentence}"
    text = "Look at them on the Networks tab, and test them on the Comparison tab."
    html = _html.verdict(sentence, facts(population), text=text)
    return Shown(source.networks, html, str(Script(source)) if source.lines else "", then)


def _open_samples(
    files: dict[str, Expression], options: dict[str, Any], lines: list[str], folder: Scratch
) -> tuple[Source, str]:
    """Read a table of samples once, to check it and to learn its metadata's columns."""
    path, meta, nodes = (files[k].value if k in files else None for k in ("path", "meta", "nodes"))
    table = open_samples(path, meta, (), SampleOptions(nodes=nodes, **options))
    for message in table.cautions:
        warn(message)
    named = {"samples" if name == "path" else name: file for name, file in files.items()}
    size, noun = table.values.shape, "taxa" if options.get("counts") else "variables"
    variables = list(map(str, table.values.columns))
    html = _html.verdict(
        f"A table of {size[0]:,} samples and {size[1]:,} {noun}.",
        [
            ("meta", listing(table.meta.columns, 20, quoted=False)),
            (noun, listing(variables, 8, quoted=False)),
        ],
        text="The Comparison tab tests whether their correlations differ between groups.",
    )
    odd = [] if options.get("counts") else doubtful_variables(table.values)
    described = table.meta.copy()
    for name in (name for name in odd if name not in described):
        described[name] = table.values[name].to_numpy()
    samples = Samples(described, variables, list(map(str, odd)), named, options, folder)
    return Source(None, tuple(lines), samples), html


def _parse_options(text: str) -> dict[str, Any]:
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
    return options
