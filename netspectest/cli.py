"""The ``netspectest`` command. Results go to standard output, and all else to standard error."""

import copy
import errno
import io
import json
import os
import shlex
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import netspectest as nst
from netspectest._cli.flags import SIMULATE, SPECTRAL, given, parse
from netspectest._cli.remedies import in_flags
from netspectest._core.errors import InputError, collect_warnings
from netspectest._core.files import as_path, check_writable

if TYPE_CHECKING:
    from netspectest._core.result import Result

_SYSTEM_FAILURES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)
_DEMO_FOLDER = "netspectest-demo"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 0, or 2 for bad input, or 130 if interrupted."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            options = {"progress": sys.stderr.isatty()} | parse(arguments)
            _run(_repeatable(options, sys.argv[1:] if arguments is None else arguments))
        finally:
            sys.stdout.flush()
    except InputError as error:
        _tell(f"netspectest: error: {in_flags(error)}")
        return 1 if getattr(error.__cause__, "errno", None) in _SYSTEM_FAILURES else 2
    except KeyboardInterrupt:
        _tell("netspectest: interrupted")
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes at exit
        return 141
    except (MemoryError, OSError) as error:
        _tell(f"netspectest: error: {str(error) or 'out of memory'}")
        return 1
    return 0


def _repeatable(options: dict[str, Any], words: Sequence[str]) -> dict[str, Any]:
    """Add the command that repeats a test, with one seed for building the networks and testing."""
    if options["command"] not in ("compare", "layers", "correlations", "spectral"):
        return options
    from netspectest._core.options import resolve_seed

    if "rng" not in options:
        options = options | {"rng": resolve_seed(None)}
        end = words.index("--") if "--" in words else len(words)
        words = [*words[:end], "--rng", str(options["rng"]), *words[end:]]
    return options | {"repeat": shlex.join(["netspectest", *words])}


def _run(options: dict[str, Any]) -> None:
    command = options["command"]
    if command == "demo":
        options.setdefault("out", _DEMO_FOLDER)
    if "out" in options:
        _check_folder(as_path(options["out"]))
    commands = {
        "correlations": _correlations,
        "layers": _layers,
        "inspect": _inspect,
        "demo": _demo,
        "simulate": _simulate,
    }
    with collect_warnings() as warnings:
        try:
            commands.get(command, _test)(options, warnings)
        finally:
            _tell_warnings(warnings)


def _check_folder(folder: Path) -> None:
    """Find out before a long run, not after it, that its results cannot be written."""
    try:
        check_writable(folder)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Give --out a folder you can write to."
        ) from error


def _tell(text: str) -> None:
    print(text, file=sys.stderr)


def _tell_warnings(warnings: list[str], shown: Sequence[str] = ()) -> None:
    """Print and forget the warnings so far, but for those that standard output has `shown`."""
    for message in dict.fromkeys(warnings):
        if (text := in_flags(message)) not in shown:
            _tell(f"warning: {text}")
    warnings.clear()


def _load(options: dict[str, Any], warnings: list[str]) -> "tuple[nst.Population, dict[str, Any]]":
    """Return the population, and the record of how it was read."""
    from netspectest._cli.design import check_design
    from netspectest._cli.population import load, transformed
    from netspectest.data.population import revised

    word = partial(in_flags, of_counts="counts" in options)
    try:
        population = load(options, partial(check_design, options))
        if options["command"] != "layers":  # whose weights are transformed layer by layer
            population = transformed(population, options)
    except InputError as error:
        raise InputError(word(error)) from error
    finally:
        warnings[:] = map(word, warnings)
    population = revised(population, notes=tuple(map(word, population.notes)))
    record = _record(population, options, warnings)
    _tell_warnings(warnings)
    return population, record


def _record(
    population: "nst.Population", options: dict[str, Any], warnings: list[str]
) -> dict[str, Any]:
    return {
        **({"command": options["repeat"]} if "repeat" in options else {}),
        "arguments": {k: value for k, value in options.items() if k not in ("progress", "repeat")},
        "notes": population.notes,
        "warnings": list(map(in_flags, warnings)),
        "left_out": population.left_out.to_dict("records"),
    }


def _worded(result: "Result") -> "Result":
    """Return a copy of a result whose warnings name flags."""
    result = copy.copy(result)
    object.__setattr__(result, "warnings", tuple(map(in_flags, result.warnings)))
    return result


def _test(options: dict[str, Any], warnings: list[str]) -> None:
    from netspectest._cli.design import compare_keywords

    population, record = _load(options, warnings)
    result: Result
    if options["command"] == "compare":
        keywords = compare_keywords(options, population.meta)
        result = nst.compare(population, **keywords, progress=options["progress"])
    else:
        result = nst.spectral_test(population, **given(options, SPECTRAL))
    result = _worded(result)
    summary = json.loads(result.to_json()) | {"input": record}
    _finish([result], summary, repr(result), options, warnings, population)


def _layers(options: dict[str, Any], warnings: list[str]) -> None:
    from netspectest._cli.design import compare_keywords
    from netspectest._cli.population import transformed

    if "layers" not in options:
        raise InputError("Name what tells one subject's networks apart, as in --layers band.")
    population, record = _load(options, warnings)
    parts = population.split(options["layers"])
    layers = {name: transformed(layer, options) for name, layer in parts.items()}
    keywords = compare_keywords(options, population.meta)
    result = _worded(nst.compare_layers(layers, **keywords, progress=options["progress"]))
    _finish(
        [result], json.loads(result.to_json()) | {"input": record}, repr(result), options, warnings
    )


def _correlations(options: dict[str, Any], warnings: list[str]) -> None:
    from netspectest._cli.samples import correlate

    result = correlate(options)
    of_reading = [message for message in warnings if message not in result.warnings]
    record, shown = _record(result.population, options, of_reading), _worded(result)
    _finish(
        [shown], json.loads(shown.to_json()) | {"input": record}, repr(shown), options, warnings
    )


def _simulate(options: dict[str, Any], warnings: list[str]) -> None:
    keywords = given(options, SIMULATE)
    result = nst.simulation_study(options["path"], **keywords, progress=options["progress"])
    _finish([result], json.loads(result.to_json()), repr(result), options, warnings)


def _demo(options: dict[str, Any], warnings: list[str]) -> None:
    population = nst.example_cohort()
    spectral = nst.spectral_test(population, rng=0)
    compared = nst.compare(population, rng=0, progress=options["progress"])
    sections = {
        "The data: nst.example_cohort()": population,
        "The spectral test: nst.spectral_test(pop)": spectral,
        "The permutation test: nst.compare(pop)": compared,
    }
    text = "\n\n".join(f"{title}\n{'-' * len(title)}\n{body!r}" for title, body in sections.items())
    summary = json.loads(compared.to_json()) | {"spectral_test": json.loads(spectral.to_json())}
    _finish([compared, spectral], summary, text, options, warnings, population)


def _finish(
    results: "list[Result]",
    summary: dict[str, Any],
    text: str,
    options: dict[str, Any],
    warnings: list[str],
    population: "nst.Population | None" = None,
) -> None:
    """Print the results, and write the first one's tables and the report of all."""
    as_json = json.dumps(summary, indent=2)
    shown = [] if "json" in options else [text for result in results for text in result.warnings]
    _tell_warnings(warnings, shown)
    try:
        print(as_json if "json" in options else text, flush=True)
    finally:  # a closed pipe does not cost the files
        if "out" in options:
            from netspectest._cli.output import write_run

            folder = as_path(options["out"])
            write_run(folder, results, as_json, population, options.get("repeat", ""))
            report = folder / "report.html"
            _tell(f"\nWrote the tables, the figures, summary.json and the report. Open {report}")


def _inspect(options: dict[str, Any], warnings: list[str]) -> None:
    from netspectest._cli.population import overview

    population, record = _load(options, warnings)
    if "save" in options:
        population.save(options["save"])
    table = overview(population)
    if "json" not in options:
        listed = table.to_string(index=False, max_colwidth=60, float_format="{:.4g}".format)
        print(f"{population!r}\n\n{listed}")
        return
    summary = {
        "n_networks": len(population),
        "n_nodes": population.n_nodes,
        "binary": population.is_binary,
        "simulated": population.simulated,
        **record,
        "nodes": list(map(str, population.nodes.index)),
        "networks": json.loads(
            table.to_json(orient="records", date_format="iso", default_handler=str)
        ),
    }
    print(json.dumps(summary, indent=2))
