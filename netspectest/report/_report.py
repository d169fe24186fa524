"""`save_report`: gather the sections, and fill the template."""

import platform
from collections.abc import Iterable, Iterator, Mapping, Sequence, ValuesView
from datetime import date
from importlib import metadata
from pathlib import Path
from typing import Any

from netspectest._core.errors import InputError
from netspectest._core.files import PathLike, as_path, atomic_path
from netspectest._core.result import Result
from netspectest._core.version import __version__
from netspectest.permutation import CompareResult
from netspectest.population import Population

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "matplotlib")


def save_report(
    result: Result | Iterable[Result] | Mapping[str, Result],
    path: PathLike,
    *,
    title: str | None = None,
    population: Population | None = None,
) -> Path:
    """Write results to one HTML file that needs nothing else to be read, mailed or printed.

    It holds the verdict, design, warnings, figures and tables, a methods paragraph with its
    references, the data's credit, and the options, seed and versions that repeat the run.

    Parameters
    ----------
    result : a result, or a list or dict of results
        From any test or experiment. A dict's keys become the headings.
    path : str or Path
        The file is replaced whole or not at all. Its folder is made if need be.
    title : str, optional
    population : Population, optional
        The networks, for their description and credit. A result of `compare` has its own.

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
    named = _named(result)
    populations = _populations([item for _, item in named], population)
    target = _target(path)
    with atomic_path(target) as temporary:
        temporary.touch()  # fails now, before the figures are drawn, if it is going to
        temporary.write_text(_render(named, populations, title), "utf-8", "backslashreplace")
    return target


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
    return list({(p._about, p.n_nodes, len(p)): p for p in found}.values())


def _render(
    named: list[tuple[str | None, Result]], populations: list[Population], title: str | None
) -> str:
    import jinja2

    from netspectest.report._methods import methods
    from netspectest.report._references import References
    from netspectest.report._sections import section  # loads matplotlib

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("netspectest.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    references = References()
    sections = [section(result, heading, methods(result, references)) for heading, result in named]
    versions = {"netspectest": __version__, "Python": platform.python_version()}
    return environment.get_template("report.html").render(
        title=sections[0].question if title is None else str(title),
        sections=sections,
        simulated=sum(result.simulated for _, result in named),
        data=[(population._headline(), population._facts()) for population in populations],
        references=references.cited(),
        versions=versions | {name: metadata.version(name) for name in _LIBRARIES},
        date=date.today().isoformat(),
    )
