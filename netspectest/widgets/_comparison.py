"""The comparison widget: whether the groups differ, and where."""

from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from typing import Any

import ipywidgets as w

from netspectest._core.errors import listing
from netspectest._core.options import Rng, check_number, resolve_jobs
from netspectest._core.result import Result
from netspectest.population import Population
from netspectest.widgets import _html
from netspectest.widgets._background import Job
from netspectest.widgets._choice import DesignChoice
from netspectest.widgets._controls import (
    NumberList,
    count,
    field,
    level_and_seed,
    menu,
    narrow,
    reveal,
    row,
    styled,
    tick,
)
from netspectest.widgets._design import AUTO, DesignControls
from netspectest.widgets._export import Gallery, export_task
from netspectest.widgets._findings import EdgeMatrix, Findings
from netspectest.widgets._panel import Panel
from netspectest.widgets._script import Script, literal
from netspectest.widgets._task import Shown, Task, Work

_DIRECTIONS = {"two-sided": "either way", "greater": "higher only", "less": "lower only"}
_OF_SAMPLES = ("by", "covariates", "subject", "strata", "family", "reference")
_METHODS = {"pearson": "plain", "partial": "partial"}
_BLANKS = {"refuse": "stop the test", "leave_out": "are left out"}
_DOUBTFUL = (
    "Doubtful as variables, for holding whole numbers: {}. One that you choose in a menu above is "
    "not correlated."
)
_NOT_OF_SAMPLES = ("alternative", "equal_var")


class ComparisonWidget(Panel):
    """Choose a design, read the verdict of `compare`, and browse where the groups differ.

    It runs at once, and again whenever a control changes. `result` is a `CompareResult`. Given
    layers, it is the `LayersResult` of `compare_layers`, and a menu chooses the layer to browse.

    Parameters
    ----------
    population : Population or dict of them
        The networks or their layers, with the columns to choose from in their ``meta``.
    by, covariates, subject, strata, family, interaction, measures, permutations, t_threshold
        The controls' first values, as in `compare`.
    alpha, rng
        Likewise.
    reference : label, "auto" or None
        As in `compare`. "auto" chooses a label such as "control", if there is one.
    n_jobs : int
        The most cores to use; -1 uses all.

    Attributes
    ----------
    controls : dict
        The controls, under the names of `compare`'s options. Set a control's ``value`` to move it
        from code.

    Examples
    --------
    >>> import netspectest as nst
    >>> widget = nst.widgets.ComparisonWidget(nst.example_cohort(), permutations=999, rng=0)
    >>> widget.controls["covariates"].value = ["age"]
    >>> widget.wait().pvalue < 0.05
    True
    """

    _title = "Comparison"
    _ignored = ("layer",)  # whose menu stands above the findings, and starts no run

    def __init__(
        self,
        population: Population | Mapping[Any, Population],
        *,
        by: Hashable = "group",
        covariates: Hashable | Iterable[Hashable] = (),
        subject: Hashable | None = None,
        strata: Hashable | None = None,
        family: Hashable | None = None,
        interaction: Hashable | None = None,
        reference: Any = AUTO,
        measures: bool = False,
        permutations: int = 9999,
        t_threshold: float = 3.0,
        alpha: float = 0.05,
        rng: Rng = None,
        n_jobs: int = -1,
    ) -> None:
        self._jobs = {"n_jobs": resolve_jobs(n_jobs)}
        columns = {"by": by, "covariates": covariates, "subject": subject, "strata": strata}
        design = DesignControls.of(
            population, **columns, family=family, interaction=interaction, reference=reference
        )
        self.controls = {
            "alternative": menu(
                "Direction",
                "The sign of the differences that the tables test, as against the reference",
                _DIRECTIONS,
                "alternative",
                "two-sided",
            ),
            "permutations": count(
                "Permutations", "More give a finer p-value", "permutations", permutations, 1000
            ),
            "t_threshold": narrow(
                w.FloatText,
                "t threshold",
                "Edges above it form the subnetworks",
                value=check_number("t_threshold", t_threshold),
                step=0.1,
            ),
            **level_and_seed(alpha, rng),
            "equal_var": tick(
                "Equal variances", about="Assume that groups vary alike, as NBS does"
            ),
        }
        for name in _NOT_OF_SAMPLES:
            reveal(self.controls[name], not design.source.samples)
        rare, of_measures = list(self.controls.values()), _measure_controls(measures)
        self.controls |= of_measures
        own = [row(*of_measures.values())]
        if samples := design.source.samples:
            self.controls |= (of_table := _table_controls(samples.variables))
            own.append(row(*of_table.values()))
            if samples.doubtful:
                own.append(w.HTML(_html.hint(_DOUBTFUL.format(listing(samples.doubtful, 8)))))
        self._gallery = Gallery()
        self._findings = Findings(lambda: self._gallery.select(self._findings.selected))
        self._export = export_task(lambda: self._whole)
        self._facts, self._of_layer = w.HTML(), w.HTML()
        self._layouts: dict[Any, EdgeMatrix] = {}
        reveal(self._of_layer, bool(design.source.layers))
        below = [
            w.VBox([design.controls["layer"], self._of_layer, self._findings.board]),
            self._facts,
            self._gallery.box,
        ]
        task = Task(self._plan, live=True, attached=[*below, self._findings.code, self._export.bar])
        task.followers.append(self._export)
        head = self._settings_for(design, *rare, beside=self._export.bar)
        exported = [self._export.view, self._export.cautions]
        body = [
            head,
            *own,
            styled(task.bar, "nst-afloat"),
            *exported,
            task.view,
            task.cautions,
            *below,
        ]
        body += [task.footer, self._findings.code]
        tasks = [task, self._gallery.task, self._export]
        self._gallery.box.children += (self._saver(self._gallery.task),)
        self._assemble(design, body, tasks)

    def _plan(self) -> Work:
        assert self._design
        options = self._values("permutations", "t_threshold", "alpha", "rng") | self._jobs
        if self.controls["measures"].value:
            densities = self.controls["densities"].read() or None
            options |= {"measures": True, "densities": densities, **self._values("binary")}
        if samples := self._design.source.samples:
            variables = _names(self.controls["variables"].value, samples.variables)
            options = {"variables": variables, **self._values("blanks", "method"), **options}
        else:
            options = self._values(*_NOT_OF_SAMPLES) | options
        return partial(self._compare, self._design.read(), options)

    def _compare(self, design: DesignChoice, options: dict[str, Any], job: Job) -> Shown:
        if samples := design.source.samples:
            script, files = Script(design.source), dict(samples.files)
            name, data = "nst.compare_correlations", files.pop("samples")
            chosen = design.pick(*_OF_SAMPLES) | design.of_samples()
            options = files | chosen | samples.options | options
        elif design.source.layers:
            script, data = design.begin_layers()
            name, options = "nst.compare_layers", design.options | options
        else:
            script, data = design.begin()
            name, options = "nst.compare", design.options | options
        result = script.call("result", name, data, **options, progress=job.progress)
        html = _html.verdict(result.verdict, text=dict(result.outline.facts)["findings"])
        parts = result.results if design.source.layers else {None: result}
        layouts = {layer: EdgeMatrix(own) for layer, own in parts.items()}
        return Shown(result, html, str(script), partial(self._show, result, layouts))

    def _show(self, result: Result, layouts: dict[Any, EdgeMatrix]) -> None:
        self._whole, self._layouts = result, layouts
        self._browse()

    def _browse(self) -> None:
        layer = self.controls["layer"].value
        layout = self._layouts[layer]
        (_, findings), *facts = layout.result.outline.facts
        self._of_layer.value = _html.hint(findings)
        self._facts.value = _html.heading("What was tested") + _html.facts(facts)
        variable = "result" if layer is None else f"result[{literal(layer)}]"
        self._gallery.show(layout.result, variable)
        self._findings.show(layout, variable)

    def _changed(self, name: str) -> None:
        if name != "layer":
            super()._changed(name)
        elif self._layouts:
            self._browse()


def _measure_controls(tested: bool) -> dict[str, Any]:
    """Return the tick for graph measures, and the settings that it reveals."""
    about, example = "Shares of the edges to keep", "automatic, or 0.1, 0.2, 0.3"
    densities = field(NumberList, "Densities", about, placeholder=example, continuous_update=False)
    switch = tick("Graph measures", tested, "Also test efficiency, clustering, hubs and more")
    settings = {
        "densities": styled(densities, "nst-path"),
        "binary": tick("binary", True, "Ignore the weights"),
    }

    def follow(_: Any = None) -> None:
        for control in settings.values():
            reveal(control, switch.value)

    switch.observe(follow, "value")
    follow()
    return {"measures": switch, **settings}


def _table_controls(variables: list[str]) -> dict[str, Any]:
    """Return the controls that only a table with one sample per subject has."""
    about = "Names, or patterns such as lh_*, with commas between them"
    example = f"names, or patterns with *, from: {listing(variables, 3, quoted=False)}"
    box = field(w.Text, "Variables", about, placeholder=example, continuous_update=False)
    blanks = menu("Samples with blanks", "Nothing is filled in", _BLANKS, "blanks", "refuse")
    about = "Partial correlations leave out what the other variables explain"
    method = menu("Correlations", about, _METHODS, "method", "pearson")
    return {"variables": styled(box, "nst-path"), "blanks": blanks, "method": method}


def _names(text: str, variables: list[str]) -> list[str] | None:
    """Split the text at its commas, but not at those within a variable's name."""
    names, parts = [], text.split(",")
    while parts:
        runs = (k for k in range(len(parts), 1, -1) if ",".join(parts[:k]).strip() in variables)
        length = next(runs, 1)
        names.append(",".join(parts[:length]).strip())
        del parts[:length]
    return [name for name in names if name] or None
