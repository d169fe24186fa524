"""The thresholding widget: one threshold on a slider, and a p-value over all of them."""

import math
from collections.abc import Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import ipywidgets as w
import numpy as np

from netspectest import plot
from netspectest._core.display import format_pvalue
from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing
from netspectest._core.options import Rng, check_number, resolve_jobs
from netspectest._core.remedies import Option
from netspectest._core.tables import move_label
from netspectest.experiments import SweepResult
from netspectest.experiments._null import NESTED_CAUTION
from netspectest.experiments._thresholds import (
    Grid,
    choose_grid,
    default_thresholds,
    network_densities,
    thresholds_to_empty,
)
from netspectest.experiments._unadjusted import unadjusted_fact
from netspectest.plot.gallery import figure_of
from netspectest.population import Population
from netspectest.widgets import _html
from netspectest.widgets._background import Job
from netspectest.widgets._choice import DesignChoice
from netspectest.widgets._controls import (
    SPLITS,
    TESTS,
    NumberList,
    count,
    field,
    level_and_seed,
    menu,
    reveal,
    row,
    slider,
    slider_value,
    styled,
    tick,
)
from netspectest.widgets._design import DesignControls
from netspectest.widgets._figures import WIDE, Picture, picture, picture_of
from netspectest.widgets._panel import Panel
from netspectest.widgets._script import Script, write_call
from netspectest.widgets._task import Shown, Task, Work

_MODES = {"threshold": "above a threshold", "density": "up to a density"}
_GRIDS = {"threshold": "thresholds", "density": "densities"}
_OF_SWEEP = ("thresholds", "densities", "to_empty", "repeats", "design")
_DENSITIES = [0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5]
_SWEEP_PURPOSE = (
    "Choosing the threshold with the smallest p-value inflates false positives. This p-value is "
    "corrected for the choice, so it is the one to report."
)
_REPEATS = 50  # of the null experiment, where the nested split is chosen without any
_LINE = "The upright line follows the slider."
_MEASURES = (
    "The measures are of the weights' magnitudes. The upright line is the slider's mean density."
)
_UNMEASURED = (
    "The spectral tests assume independent edges: set Null repeats to see how often each test "
    "rejects here when nothing differs, beside its power."
)
_POWER = (
    "As in Chen et al., power is the share of random diagonals with which a spectral test rejects "
    "between the groups; compare decides once, so it is at 0 or 1. Rejections mean nothing where "
    "false positives are common."
)
_WHY_NESTED_DIFFERS = (
    "A nested split tests a group against half of itself, so the shared networks shrink the "
    "difference and hide false positives that two disjoint halves, like two real groups, would "
    "give. compare cannot take groups that overlap."
)


class ThresholdWidget(Panel):
    """Move a threshold and watch the networks, their density and a test follow it.

    Below, `threshold_sweep` gives one p-value that is corrected over all thresholds. With
    `repeats`, it also draws the figure of Chen et al.: each test's false-positive rate and power
    against the threshold. `result` is the test at the slider's position, and `sweep` is the
    `SweepResult`. Ticking Graph measures adds their curves against density.

    Parameters
    ----------
    population : Population
        Weighted networks.
    threshold, density : float, optional
        Where the slider starts, as in `Population.threshold`. Give one at most.
    test : {"compare", "avg", "sbm", "mnbs", "frobenius"}
        The test that follows the slider.
    repeats : int
        Splits of the largest group at each threshold, for the sweep's false-positive rates.
    design : {"disjoint", "nested"}
        How that group is split, as in `threshold_sweep`. "nested" is the paper's way, and is drawn
        beside the disjoint split. It takes 50 repeats unless some are given, and its default
        thresholds go on until half of the networks are empty.
    thresholds : list of float, optional
        The thresholds of the sweep, as in `threshold_sweep`.
    by, covariates, subject, strata, permutations, alpha, rng
        The other controls' first values, as in `compare`.
    n_jobs : int
        The most cores to use; -1 uses all.

    Attributes
    ----------
    controls : dict
        The controls by name. Set a control's ``value`` to move it from code.
    """

    _title = "Thresholding"

    def __init__(
        self,
        population: Population,
        *,
        by: Hashable = "group",
        threshold: float | None = None,
        density: float | None = None,
        test: str = "compare",
        repeats: int = 0,
        design: str = "disjoint",
        thresholds: Grid = None,
        covariates: Hashable | Iterable[Hashable] = (),
        subject: Hashable | None = None,
        strata: Hashable | None = None,
        permutations: int = 999,
        alpha: float = 0.05,
        rng: Rng = None,
        n_jobs: int = -1,
    ) -> None:
        self._jobs = {"n_jobs": resolve_jobs(n_jobs)}
        shared = DesignControls.of(
            population, by=by, covariates=covariates, subject=subject, strata=strata
        )
        for name, value in {"threshold": threshold, "thresholds": thresholds}.items():
            if value is not None and density is not None:
                raise InputError(f"Give {name} or density, not both.")
        listed = [] if thresholds is None else choose_grid(shared.population, thresholds, None)
        self._to_empty = thresholds_to_empty(shared.population)
        mode = "threshold" if density is None else "density"
        share = 0.2 if density is None else check_number("density", density, 0, 1)
        self.controls = {
            "mode": menu("Keep edges", "By magnitude, either way", _MODES, "mode", mode),
            "threshold": _threshold_slider(shared.population, threshold),
            "density": slider("Density", "The share of edges to keep", share, 1.0, 0.01),
            "test": menu("Test", "The test that follows the slider", TESTS, "test", test),
            "permutations": count(
                "Permutations", "More give a finer p-value", "permutations", permutations, 1000
            ),
            **level_and_seed(alpha, rng),
            "measures": tick(
                "Graph measures", about="Draw each against density, and test its area"
            ),
            "repeats": count(
                "Null repeats", "Also measure false-positive rates", "repeats", repeats, 50
            ),
            "design": menu(
                "Split", "How a group is split to measure them", SPLITS, "design", design
            ),
            "thresholds": _grid_box("Thresholds", listed),
            "densities": _grid_box("Densities", _DENSITIES),
            "to_empty": tick(
                "up to empty networks",
                design == "nested",
                "Let the automatic thresholds go on until half of the networks are empty",
            ),
        }
        upper, rare, lower = (
            [self.controls[name] for name in names]
            for names in (
                ("test", "mode", *_MODES, "measures"),
                ("permutations", "alpha", "rng"),
                _OF_SWEEP,
            )
        )
        styled(self.controls["design"], "nst-medium")
        self._curves: dict[str, Picture] = {}
        self._curves_view, self._lines = w.HTML(), w.HTML()
        task = Task(self._plan, live=True)
        sweep = Task(self._plan_sweep, "Sweep", live=True, attached=[self._curves_view])
        self._measures_view = w.HTML()
        self._measured: Picture | None = None
        self._magnitudes = np.empty(0)  # quantiles, which give a threshold's density at once
        measures = Task(self._plan_measures, "Measure", live=True, attached=[self._measures_view])
        self._measures_box = w.VBox(
            [
                styled(measures.bar, "nst-steady"),
                self._measures_view,
                measures.view,
                measures.cautions,
            ]
        )
        heading = w.HTML("<hr>" + _html.heading("All thresholds at once", _SWEEP_PURPOSE))
        swept = [sweep.view, self._curves_view, self._lines, sweep.cautions]
        above = row(*upper, styled(task.bar, "nst-steady"))
        below = w.VBox([heading, row(*lower, styled(sweep.bar, "nst-steady")), *swept])
        for part in (above, below):
            reveal(part, not shared.population.is_binary)
        body = [
            self._settings_for(shared, *rare),
            above,
            task.view,
            task.cautions,
            self._measures_box,
            below,
        ]
        body += [self._saver(task, sweep, measures), task.footer, sweep.footer, measures.footer]
        self._follow_controls(split_chosen=True)
        self._assemble(shared, body, [task, sweep, measures])

    @property
    def sweep(self) -> SweepResult | None:
        """The sweep for the present settings, or None until there is one."""
        result: SweepResult | None = self._tasks[1].result
        return result

    def _cut(self) -> "_Cut":
        mode = self.controls["mode"].value
        return _Cut(mode, slider_value(self.controls[mode]))

    def _settings(self) -> DesignChoice:
        assert self._design
        if self._design.population.is_binary:
            raise InputError("Every weight is already 0 or 1, so there is nothing to threshold.")
        return self._design.read()

    def _plan(self) -> Work:
        options = self._values("permutations", "alpha", "rng") | self._jobs
        return partial(
            _test_at, self._settings(), self._cut(), self.controls["test"].value, options
        )

    def _plan_sweep(self) -> Work:
        design = self._settings()
        options = design.for_experiment("The sweep")
        options[_GRIDS[self._cut().mode]] = self._grid()
        options |= self._values("design", "repeats", "permutations", "alpha", "rng") | self._jobs
        if not (design.has_groups and options["repeats"]):  # there is no null experiment
            del options["design"]
        return partial(self._sweep, design, options)

    def _plan_measures(self) -> Work:
        if not self.controls["measures"].value:
            return lambda job: Shown(None, "")
        options = self._values("permutations", "alpha", "rng") | self._jobs
        return partial(self._measure, self._settings(), options)

    def _measure(self, design: DesignChoice, options: dict[str, Any], job: Job) -> Shown:
        script, pop = design.begin()
        sizes = script.assign("magnitudes", f"abs({pop})", abs(script.variables[pop]))
        options = design.options | options | {"measures": True, "localize": False}
        result = script.call("measured", "nst.compare", sizes, **options, progress=job.progress)
        script.lines.append(f"nst.plot.measures({script.name('measured')})")
        drawn = picture_of(job, "Graph measures by density", partial(figure_of, "measures", result))
        quantiles = np.nanquantile(script.variables[sizes].to_edges(), np.linspace(0, 1, 1001))
        return Shown(result, "", str(script), partial(self._show_measures, drawn, quantiles))

    def _show_measures(self, drawn: Picture, magnitudes: Array) -> None:
        self._measured, self._magnitudes = drawn, magnitudes
        self._measures_view.value = drawn.with_lines(f"nst-{self.model_id}-measures") + _html.hint(
            _MEASURES
        )
        self._move_lines()

    def _grid(self) -> list[float] | None:
        """Return the sweep's thresholds or densities. None leaves them to `threshold_sweep`."""
        mode = self._cut().mode
        typed: list[float] = self.controls[_GRIDS[mode]].read()
        if mode == "density":
            return typed or _DENSITIES
        return typed or (self._to_empty if self.controls["to_empty"].value else None)

    def _sweep(self, design: DesignChoice, options: dict[str, Any], job: Job) -> Shown:
        script, pop = design.begin()
        runs = {"sweep": options}
        if nested := options.get("design") == "nested":
            runs["disjoint"] = options | {"design": "disjoint"}
        sweeps = [
            script.call(name, "nst.threshold_sweep", pop, **own, progress=job.part(k, len(runs)))
            for k, (name, own) in enumerate(runs.items())
        ]
        # Only a disjoint sweep has compare among its tests.
        sweep, curves = sweeps[0], {}
        for show, text in {"pvalue": "P-values", "density": "Density"}.items():
            curves[show] = picture(
                job, f"{text} by threshold", plot.threshold_sweep, sweeps[-1], show=show
            )
        if sweep.options["repeats"]:
            curves["tradeoff"] = _tradeoff(job, script, nested)
        html = _html.verdict(
            sweep.verdict,
            sweep.outline.facts if options["repeats"] else unadjusted_fact(sweep.options),
        )
        then = partial(self._show_curves, curves, nested)
        return Shown(sweep, html, str(script), then, explained=(NESTED_CAUTION,))

    def _show_curves(self, curves: dict[str, Picture], nested: bool) -> None:
        self._curves = {f"nst-{self.model_id}-{show}": curve for show, curve in curves.items()}
        pvalues, density, *tradeoff = (c.with_lines(name) for name, c in self._curves.items())
        if tradeoff:
            tradeoff.append(_html.hint(f"{_WHY_NESTED_DIFFERS} {_POWER}" if nested else _POWER))
        caption = _html.hint(_LINE if tradeoff else f"{_LINE} {_UNMEASURED}")
        self._curves_view.value = "".join([*tradeoff, _html.columns(pvalues, density), caption])
        self._move_lines()

    def _move_lines(self) -> None:
        value = self._cut().value
        rules = [curve.lines_at(name, value) for name, curve in self._curves.items()]
        if self._measured:
            density = value if self._cut().mode == "density" else np.mean(self._magnitudes > value)
            rules.append(self._measured.lines_at(f"nst-{self.model_id}-measures", float(density)))
        self._lines.value = f"<style>{''.join(rules)}</style>"

    def _follow_controls(self, split_chosen: bool) -> None:
        """Show the controls that apply, and let the slider reach the last threshold."""
        controls, chosen = self.controls, self._cut().mode
        for mode, grid in _GRIDS.items():
            for name in (mode, grid):
                reveal(controls[name], mode == chosen)
        reveal(controls["to_empty"], chosen == "threshold" and not controls["thresholds"].value)
        reveal(self._measures_box, controls["measures"].value)
        if split_chosen and controls["design"].value == "nested" and not controls["repeats"].value:
            controls["repeats"].value = _REPEATS
        with suppress(InputError):  # the sweep says what is wrong with the text
            if chosen == "threshold":
                reached = filter(math.isfinite, self._grid() or ())
                controls["threshold"].max = max([controls["threshold"].max, *reached])

    def _changed(self, name: str) -> None:
        assert self._design
        with self._design.adjusting():
            self._follow_controls(split_chosen=name == "design")
        if name not in (*_OF_SWEEP, *_MODES, "mode", "test") or name == "design":
            self._renew(self._tasks[2])
        if name == "measures":
            return
        if name not in _OF_SWEEP or name == "design":  # which is also the name of the formula
            super()._changed(name)
        self._move_lines()
        if name not in (*_MODES, "test"):
            self._renew(self._tasks[1])


@dataclass(frozen=True)
class _Cut:
    mode: str
    value: float


def _grid_box(label: str, values: list[float]) -> Any:
    text, example = ", ".join(f"{value:.15g}" for value in values), "automatic, or 0.1, 0.4, 0.7"
    about = "Those that the sweep tries. Choose them before you see the result"
    box = field(NumberList, label, about, value=text, placeholder=example, continuous_update=False)
    return styled(box, "nst-path")


def _tradeoff(job: Job, script: Script, nested: bool) -> Picture:
    """Draw the paper's figure from the script's sweeps, and add the line that draws it."""
    sweep, options = script.name("sweep"), {"show": "tradeoff"}
    if not script.variables[sweep].directed:  # the paper has no statistic for those
        options["statistic"] = "paper"
    if nested:
        options["beside"] = script.name("disjoint")
    script.lines.append(
        write_call("nst.plot.threshold_sweep", plot.threshold_sweep, [sweep], options)
    )
    draw = partial(script.evaluate, "nst.plot.threshold_sweep", sweep, **options)
    return picture(job, "False positives and power by threshold", draw, size=(10, 3.8), fill=True)


def _threshold_slider(population: Population, start: float | None) -> Any:
    """Span the sweep's thresholds and a little more, in round steps."""
    grid = default_thresholds(population)
    top = 1.5 * max(grid[-1], check_number("threshold", start or 0)) or 1.0
    step = 10.0 ** math.floor(math.log10(top / 30))
    start = round(grid[len(grid) // 2] / step) * step if start is None else float(start)
    tooltip = "Keep edges of larger magnitude"
    return slider("Threshold", tooltip, start, math.ceil(top / step) * step, step)


def _test_at(
    design: DesignChoice, cut: _Cut, test: str, options: dict[str, Any], job: Job
) -> Shown:
    script, pop = design.begin()
    networks = script.call("networks", f"{pop}.threshold", **{cut.mode: cut.value})
    result = _run_test(script, design, test, options, job)
    densities = network_densities(networks)
    numbers = [
        ("Density asked for" if cut.mode == "density" else "Threshold", f"{cut.value:g}"),
        ("Mean density", f"{densities.mean():.1%}"),
        ("Empty networks", f"{(densities == 0).sum():,} of {len(densities):,}"),
        ("At this cut alone", format_pvalue(result.pvalue)),
    ]
    drawn, columns = result, {}
    if test != "compare":
        drawn, columns = _reference_last(networks, design), {"by": design.by}
    text = "The groups' mean networks"
    means = picture(job, text, plot.group_means, drawn, size=WIDE, fill=True, **columns)
    verdict = _html.verdict(result.verdict, doubtful=not getattr(result, "reliable", True))
    return Shown(result, verdict + _html.tiles(numbers) + means.html, str(script))


def _reference_last(networks: Population, design: DesignChoice) -> Population:
    """Order the groups so that a figure subtracts the reference, as the other tabs do."""
    if (reference := design.options.get("reference")) is None:
        return networks
    ordered = networks[:]
    ordered.meta[design.by] = move_label(networks.meta[design.by], reference, last=True)
    return ordered


def _run_test(
    script: Script, design: DesignChoice, test: str, options: dict[str, Any], job: Job
) -> Any:
    run = partial(script.call, "result")
    networks, by = script.name("networks"), design.by
    if test == "compare":
        options = {**design.options, **options}
        return run("nst.compare", networks, **options, localize=False, progress=job.progress)
    if not design.has_groups or design.used != [by]:
        columns = [name for name in design.used if name != by] or design.used
        raise InputError(
            f"{TESTS[test]} compares groups of independent networks, and cannot take "
            f"{listing(columns) or 'this design'} into account. Run it again with "
            + Option("test", "compare")
            + "."
        )
    if test == "frobenius":
        return run("nst.frobenius_test", networks, by=by, alpha=options["alpha"])
    shared = {name: options[name] for name in ("alpha", "rng", "n_jobs")}
    return run("nst.spectral_test", networks, by=by, estimator=test, **shared)
