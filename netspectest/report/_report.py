"""`save_report`: gather the sections, and fill the template."""

import base64
import platform
from collections.abc import Iterable, Iterator, Mapping, Sequence, ValuesView
from datetime import date
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netspectest._core.errors import InputError
from netspectest._core.files import PathLike, as_path, atomic_path, is_path
from netspectest._core.result import Result
from netspectest._core.version import __version__
from netspectest.data.population import provenance_of
from netspectest.data.summary import facts
from netspectest.permutation import CompareResult, LayersResult
from netspectest.population import Population

if TYPE_CHECKING:
    from netspectest.report._figures import ReportFigure
    from netspectest.report._sections import Section

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "matplotlib")
_MOST_BYTES = 4.7e6  # of figures, so that a report can be mailed
_ELSEWHERE = ("left out", "cite")  # facts of a population that have a place of their own


def save_report(
    result: Result | Iterable[Result] | Mapping[str, Result],
    path: PathLike,
    *,
    title: str | None = None,
    population: Population | None = None,
    figures: PathLike | None = None,
) -> Path:
    """Write results to one HTML file that needs nothing else to be read, mailed or printed.

    It reads as a paper's Results and Methods: the findings and warnings, numbered figures and
    tables, what was done, and the references. Figures can be saved from it as PDF or SVG, as far
    as those fit in 5 MB. It also has the options, seed and versions that repeat the run.

    Parameters
    ----------
    result : a result, or a list or dict of results
        From any test or experiment. A dict's keys become the headings.
    path : str or Path
        The file is replaced whole or not at all. Its folder is made if need be.
    title : str, optional
    population : Population, optional
        The networks that were tested, for their credit and the steps that built them. A result
        of `compare` has its own.
    figures : str or Path, optional
        A folder that also gets each figure as SVG and as PDF, numbered as in the report.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import netspectest as nst
    >>> result = nst.compare(nst.example_cohort(rng=0), permutations=999, rng=0)
    >>> path = nst.save_report(result, "report.html")  # doctest: +SKIP
    """
    return write_report(result, path, title, population, figures)[0]


def write_report(
    result: Any,
    path: PathLike,
    title: str | None = None,
    population: Population | None = None,
    figures: PathLike | None = None,
    command: str = "",
) -> list[Path]:
    """Write the report and any figures, and return their paths. `command` repeats the run."""
    from netspectest.report._sections import section  # loads matplotlib
    from netspectest.text.methods import methods
    from netspectest.text.references import References

    named, cite = _named(result), References()
    parts = [part for heading, own in named for part in _parts(heading, own)]
    populations = _populations([own for _, own, _ in parts], population)
    written = [_target(path)]
    if figures is not None and not is_path(figures):
        raise InputError(f"figures must name a folder, not be a {type(figures).__name__}.")
    with atomic_path(written[0]) as temporary:
        temporary.touch()  # fails now, before the figures are drawn, if it is going to
        sections = [
            section(own, heading, [] if is_layer else methods(own, cite, population))
            for heading, own, is_layer in parts
        ]
        page = _render(sections, populations, cite.cited(), title, command)
        temporary.write_text(page, "utf-8", "backslashreplace")
    if figures is not None:
        written += _write_figures(sections, as_path(figures))
    return written


def _parts(heading: str | None, result: Result) -> Iterator[tuple[str | None, Result, bool]]:
    """Yield a result, and then its layers. Those are marked, since they share its Methods."""
    yield heading, result, False
    for name, layer in result.results.items() if isinstance(result, LayersResult) else ():
        yield f"{heading}: layer {name}" if heading else f"Layer {name}", layer, True


def _file_name(number: int, name: str, kind: str) -> str:
    return f"figure-{number:02}-{name}.{kind}"


def _write_figures(sections: "list[Section]", folder: Path) -> Iterator[Path]:
    for number, picture in enumerate((own for part in sections for own in part.pictures), 1):
        for kind in sorted(picture.files):
            path = folder / _file_name(number, picture.name, kind)
            with atomic_path(path) as temporary:
                temporary.write_bytes(picture.files[kind])
            yield path


def _target(path: Any) -> Path:
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise InputError(
            f"path must name a file, not be a {type(path).__name__}. Put several results in a "
            "list, as in save_report([first, second], 'report.html')."
        )
    target = as_path(path)
    if target.suffix.lower() not in (".html", ".htm") and not target.is_dir():
        raise InputError(
            f"The report is HTML, so {target} must end in .html. For a PDF, print it from a "
            "browser; for tables, use result.to_csv(folder)."
        )
    return target


def _named(result: Any) -> list[tuple[str | None, Result]]:
    if isinstance(result, Mapping):
        named: list[tuple[str | None, Any]] = [(str(key), item) for key, item in result.items()]
    else:
        several = isinstance(result, Sequence | Iterator | ValuesView) and not isinstance(
            result, str
        )
        named = [(None, item) for item in (result if several else [result])]
    if not named or not all(isinstance(item, Result) for _, item in named):
        others = [type(item).__name__ for _, item in named if not isinstance(item, Result)]
        given = f"a {others[0]}" if others else "nothing"
        raise InputError(
            "save_report takes what a test or experiment returns, such as compare(pop), or a "
            f"list or dict of those. It was given {given}."
        )
    return named


def _populations(results: list[Result], given: Population | None) -> list[Population]:
    """Return the data sets to describe, each once."""
    if given is not None and not isinstance(given, Population):
        raise InputError(f"population must be a Population, not a {type(given).__name__}.")
    found = [] if given is None else [given]
    found += [result.population for result in results if isinstance(result, CompareResult)]
    return list({(provenance_of(p), p.n_nodes, len(p)): p for p in found}.values())


def _embedded(pictures: "list[ReportFigure]") -> set[tuple[int, str]]:
    """Return the number and kind of each vector file that fits: PDF first, and small ones first."""
    room = _MOST_BYTES - sum(len(own.page) + 4 / 3 * len(own.image) for own in pictures)
    files = [
        (kind != "pdf", len(content), number, kind)
        for number, picture in enumerate(pictures, 1)
        for kind, content in picture.files.items()
    ]
    chosen = set()
    for _, size, number, kind in sorted(files):
        if 4 / 3 * size <= room:  # as base64
            room -= 4 / 3 * size
            chosen.add((number, kind))
    return chosen


def _render(
    sections: "list[Section]",
    populations: list[Population],
    references: list[str],
    title: str | None,
    command: str,
) -> str:
    import jinja2

    from netspectest.plot.files import MEDIA

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("netspectest.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    versions = {"netspectest": __version__, "Python": platform.python_version()}
    return environment.get_template("report.html").render(
        title=sections[0].question if title is None else str(title),
        sections=sections,
        simulated=sum(part.result.simulated for part in sections),
        scripted=any(picture.page for part in sections for picture in part.pictures),
        media=MEDIA,
        embedded=_embedded([picture for part in sections for picture in part.pictures]),
        file_name=_file_name,
        command=command,
        data=[[row for row in facts(own) if row[0] not in _ELSEWHERE] for own in populations],
        references=references,
        versions=versions | {name: metadata.version(name) for name in _LIBRARIES},
        date=date.today().isoformat(),
    )
