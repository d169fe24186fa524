"""One result as a section of the report."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netspectest._core.result import Result
from netspectest.permutation import CompareResult, LayersResult
from netspectest.report._figures import ReportFigure, pictures
from netspectest.report._tables import ReportTable, tables

_SAME = "Do these groups of networks differ?"
_KINDS = {
    "compare": ("Permutation test", _SAME),
    "compare_correlations": ("Permutation test", "Do these groups differ in their correlations?"),
    "compare_layers": ("All layers together", "Do these networks differ in any layer?"),
    "spectral_test": ("Spectral test", _SAME),
    "frobenius_test": ("Frobenius test", _SAME),
    "subsample_null": ("False-positive rates", "Can these tests be trusted on these networks?"),
    "threshold_sweep": ("Threshold sweep", "Does the answer depend on the threshold?"),
    "power_curve": ("Power curve", "How large must a study be?"),
    "level_and_power": ("Level and power", "How often does each test reject?"),
    "simulation_study": ("Simulation study", "How often does each test reject?"),
}
_ELSEWHERE = ("findings", "where")  # facts that have a place of their own


@dataclass(frozen=True)
class Section:
    """Everything that the template shows of a result."""

    heading: str
    question: str
    result: Result
    trusted: bool
    findings: str
    facts: list[tuple[str, str]]
    pictures: list[ReportFigure]
    tables: list[ReportTable]
    methods: list[str]
    call: str


def section(result: Result, heading: str | None, methods: list[str]) -> Section:
    """Draw and tabulate a result."""
    kind, question = _KINDS[result.function]
    options = result.options | ({} if result.seed is None else {"rng": result.seed})
    listed = ", ".join(f"{name}={_literal(value)}" for name, value in options.items())
    compared = isinstance(result, CompareResult | LayersResult)
    return Section(
        heading=kind if heading is None else heading,
        question=_question(result) or question,
        result=result,
        trusted=getattr(result, "reliable", True),
        findings=getattr(result, "findings", ""),
        facts=[row for row in result.outline.facts if not (compared and row[0] in _ELSEWHERE)],
        pictures=pictures(result),
        tables=tables(result),
        methods=methods,
        call=f"{result.function}(..., {listed})",
    )


def _question(result: Result) -> str:
    """Return the question of a design that does not simply compare groups."""
    if not isinstance(result, CompareResult) or result.record.model.kind == "groups":
        return ""
    other = result.record.model.other
    return {
        "mean": "Does the mean network differ from zero?",
        "interaction": f"Does the effect of {result.by} depend on {other and other.name}?",
    }.get(result.record.model.kind, f"Do these networks vary with {result.by}?")


def _literal(value: Any) -> str:
    return repr(value.tolist() if isinstance(value, np.ndarray | np.generic) else value)
