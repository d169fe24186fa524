"""The subsampling widget: watch each test's false-positive rate build up."""

from collections.abc import Hashable, Iterable
from functools import partial
from time import monotonic
from typing import Any

import ipywidgets as w

from netspectest import plot
from netspectest._core.options import Rng, check_number, resolve_jobs
from netspectest.experiments import SubsampleResult
from netspectest.experiments._null import size_limits
from netspectest.population import Population
from netspectest.widgets import _html
from netspectest.widgets._background import Job
from netspectest.widgets._choice import DesignChoice
from netspectest.widgets._controls import (
    SPLITS,
    TESTS,
    check_among,
    count,
    level_and_seed,
    menu,
    narrow,
    reveal,
    row,
    set_choices,
    styled,
)
from netspectest.widgets._design import DesignControls
from netspectest.widgets._figures import picture
from netspectest.widgets._panel import Panel
from netspectest.widgets._task import Shown, Task, Work

_PAPER_TESTS = {name: text for name, text in TESTS.items() if name != "compare"}
_NEED_BINARY = ("mnbs", "frobenius")
_NESTED = "compare is not shown: nested groups overlap, so their labels cannot be permuted."
_HINT = (
    "Can a test be trusted on these networks? Press Run to split one group at random, many times, "
    "and test it against itself. Every rejection is then a false positive, so a valid test rejects "
    "no more often than alpha."
)
_WORK_PER_DRAWING = 2  # so that drawing takes a third of the time at most


class SubsampleWidget(Panel):
    """Split one group at random, many times, and watch how often each test rejects.

    Nothing but chance separates the parts, so every rejection is false. One of the paper's tests
    runs beside `compare`. It starts on Run, or `run`. `result` is a `SubsampleResult`; while it
    runs, and after Cancel, that holds the repeats so far.

    Parameters
    ----------
    population : Population
        The networks.
    test : {"avg", "sbm", "mnbs", "frobenius"}
        The paper's test.
    density : float
        For "mnbs" and "frobenius", weighted networks are first made binary at this density.
    by, group, design, size, repeats, covariates, subject, strata, family, alpha, rng
        The other controls' first values, as in `subsample_null`.
    n_jobs : int
        The most cores to use; -1 uses all.

    Attributes
    ----------
    controls : dict
        The controls by name. Set a control's ``value`` to move it from code.
    """

    _title = "Within-class subsampling"
    _ignored = ("reference", "baseline", "interaction", "design", "contrast")

    def __init__(
        self,
        population: Population,
        *,
        by: Hashable = "group",
        group: Any = None,
        design: str = "disjoint",
        size: int | None = None,
        test: str = "sbm",
        density: float = 0.2,
        repeats: int = 200,
        covariates: Hashable | Iterable[Hashable] = (),
        subject: Hashable | None = None,
        strata: Hashable | None = None,
        family: Hashable | None = None,
        alpha: float = 0.05,
        rng: Rng = None,
        n_jobs: int = -1,
    ) -> None:
        self._jobs = {"n_jobs": resolve_jobs(n_jobs)}
        columns = {"subject": subject, "strata": strata, "family": family}
        shared = DesignControls.of(population, by=by, covariates=covariates, **columns)
        self._design = shared
        classes = _classes(shared)
        group = next(iter(classes)) if group is None else group
        share = check_number("density", density, 0, 1)
        self.controls = {
            "group": menu("Group to split", "The group to split", classes, "group", group),
            "design": menu("Split", "How it is split", SPLITS, "design", design),
            "size": menu(
                "Size", "Networks, subjects or families in each part", {None: ""}, "size", None
            ),
            "test": menu("Test", "It runs beside compare", _PAPER_TESTS, "test", test),
            "density": narrow(
                w.FloatText, "Density", "This test needs binary networks", value=share, step=0.05
            ),
            "repeats": count("Repeats", "The number of splits", "repeats", repeats, 50),
            **level_and_seed(alpha, rng),
        }
        styled(self.controls["size"], "nst-narrow")
        self._follow_design()
        check_among("size", size, self._sizes())
        set_choices(self.controls["size"], self._sizes(), size)
        task = Task(self._plan, hint=_HINT)
        *own, alpha_box, seed_box = self.controls.values()
        body = [self._settings_for(shared, alpha_box, seed_box), row(*own, task.bar)]
        body += [task.cautions, task.view, self._saver(task), task.footer]
        self._assemble(shared, body, [task])

    def _sizes(self) -> dict[int | None, str]:
        assert self._design
        units = self._design.units(self.controls["group"].value)
        half, most = size_limits(units, self.controls["design"].value == "nested")
        return {None: f"half ({half})"} | {size: str(size) for size in range(2, most + 1)}

    def _thresholded(self) -> bool:
        assert self._design
        return self.controls["test"].value in _NEED_BINARY and not self._design.population.is_binary

    def _follow_design(self) -> None:
        assert self._design
        with self._design.adjusting():
            set_choices(self.controls["group"], _classes(self._design))
            set_choices(self.controls["size"], self._sizes())
            reveal(self.controls["density"], self._thresholded())

    def _changed(self, name: str) -> None:
        self._follow_design()
        super()._changed(name)

    def _plan(self) -> Work:
        assert self._design
        design = self._design.read()
        design.refuse_models("Subsampling")
        options = self._values("group", "design", "size")
        beside = [] if options["design"] == "nested" else ["compare"]
        options |= {"tests": [*beside, self.controls["test"].value], **design.adjustments}
        options |= self._values("repeats", "alpha", "rng") | self._jobs
        density = self.controls["density"].value if self._thresholded() else None
        return partial(self._subsample, design, density, options)

    def _subsample(
        self, design: DesignChoice, density: float | None, options: dict[str, Any], job: Job
    ) -> Shown:
        script, pop = design.begin()
        if density is not None:
            script.call("networks", f"{pop}.threshold", density=density)
            pop = script.name("networks")
        options = {"by": None if design.options.get("continuous") else design.by, **options}
        next_drawing = 0.0

        def outcome(result: SubsampleResult) -> Shown:
            so_far = options | {"repeats": result.options["repeats"]}
            code = script.preview("result", "nst.subsample_null", pop, **so_far)
            return Shown(result, _markup(job, result), code)

        def watch(result: SubsampleResult) -> None:
            nonlocal next_drawing
            if (start := monotonic()) >= next_drawing:
                job.publish(self._tasks[0].show, outcome(result), job)
                next_drawing = start + (1 + _WORK_PER_DRAWING) * (monotonic() - start)

        hooks = {"progress": job.progress, "watch": watch}
        return outcome(script.evaluate("nst.subsample_null", pop, **options, **hooks))


def _classes(design: DesignControls) -> dict[Any, str]:
    return {label: str(label) for label in design.labels()} or {None: "all networks"}


def _markup(job: Job, result: SubsampleResult) -> str:
    nested, text = result.design == "nested", "Each test's rate as the repeats add up"
    statistic = "paper" if nested and not result.directed else "seed-free"
    running = picture(job, text, plot.running_rate, result, statistic=statistic)
    rates = picture(job, "Each test's false-positive rate", plot.subsample_null, result)
    note = _html.hint(_NESTED) if nested else ""
    figures = _html.columns(running.html, rates.html)
    return _html.verdict(result.verdict) + figures + note + _html.facts(result.outline.facts)
