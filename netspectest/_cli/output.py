"""What --out writes. The folder holds the run before it whole, or else the new one."""

import json
import shutil
import signal
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from netspectest._core.errors import InputError
from netspectest._core.result import Result
from netspectest.permutation import CompareResult
from netspectest.population import Population
from netspectest.report import write_report

_SUMMARY, _EXPORT = "summary.json", "significant"
_LOCATED = ("nodes", "edges", "subnetworks", "systems", "pairs")
_MEASURED = ("measures", "node_measures", "hubs")
_TABLES = {  # that each function always writes
    "compare": ("components",),
    "compare_correlations": ("components",),
    "compare_layers": ("components", "layers"),
    "spectral_test": ("summary",),
    "simulation_study": ("rates", "cost"),
}


def write_run(
    folder: Path, results: list[Result], summary: str, population: Population | None, command: str
) -> None:
    """Write the first result's tables, and the report of all, in place of any earlier run's."""
    folder.mkdir(parents=True, exist_ok=True)
    staging = folder / f".{uuid.uuid4().hex}.part"
    new = staging / "new"
    try:
        results[0].to_csv(new)
        _export(results[0], new)
        (new / _SUMMARY).write_text(summary + "\n", encoding="utf-8")
        write_report(results, new / "report.html", None, population, new / "figures", command)
        with _uninterrupted():
            _swap(folder, new, staging / "old")
    finally:
        with _uninterrupted():
            shutil.rmtree(staging, ignore_errors=True)


def _export(result: Result, folder: Path) -> None:
    """Write what is significant, if anything is, for Cytoscape and for BrainNet Viewer."""
    if not isinstance(result, CompareResult) or not result.record.where:
        return
    if len(result.significant("edges")) or len(result.significant("subnetworks")):
        result.to_graphml(folder / f"{_EXPORT}.graphml")
        if result.population.nodes.reindex(columns=["x", "y", "z"]).notna().to_numpy().all():
            result.to_brainnet(folder / _EXPORT)


def _earlier_run(folder: Path) -> list[Path]:
    """Return the files of the run that the folder's summary describes. Others are the user's."""
    try:
        summary = json.loads((folder / _SUMMARY).read_bytes())
        options, tables = summary["options"], [*_TABLES[summary["function"]]]
    except (OSError, ValueError, KeyError, TypeError):
        return []
    tables += _LOCATED if options.get("localize") else ()
    tables += _MEASURED if options.get("measures") else ()
    names = [f"{_EXPORT}.{kind}" for kind in ("graphml", "node", "edge")]
    names += [f"{table}.csv" for table in tables]
    figures = (
        path
        for kind in ("svg", "pdf")
        for path in folder.glob(f"figures/figure-[0-9][0-9]*.{kind}")
    )
    return [*(folder / name for name in names), *figures]


def _swap(folder: Path, new: Path, old: Path) -> None:
    """Move the earlier run out and the new one in. If a move fails, undo those before it."""
    names = [path.relative_to(new) for path in new.rglob("*") if path.is_file()]
    names.sort(key=lambda name: name == Path(_SUMMARY))  # it comes last, and leaves first
    for name in names:
        if (folder / name).is_dir():
            raise InputError(f"Cannot write {folder / name}: it is a folder. Move it away.")
    leaving = dict.fromkeys([*(folder / name for name in names[::-1]), *_earlier_run(folder)])
    moves = [(path, old / path.relative_to(folder)) for path in leaving if path.is_file()]
    moves += [(new / name, folder / name) for name in names]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C, and a scheduler's request to stop, until the block has ended."""
    held: list[int] = []
    main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if main else ()
    before = {n: signal.signal(n, lambda number, _: held.append(number)) for n in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])
