"""The comparison widget: whether the groups differ, and where."""

from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

import ipywidgets as w

from netspectest._core.errors import listing
from netspectest._core.options import Rng, check_number, resolve_jobs
from netspectest.population import Population
from netspectest.widgets import _html
from netspectest.widgets._background import Job
from netspectest.widgets._choice import DesignChoice
from netspectest.widgets._controls import (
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
from netspectest.widgets._design import AUTO, Design
from netspectest.widgets._export import Gallery, export_task
from netspectest.widgets._findings import Findings, Layout
from netspectest.widgets._panel import Panel
from netspectest.widgets._script import Script
from netspectest.widgets._task import Outcome, Task, Work

_DIRECTIONS = {"two-sided": "either way", "greater": "higher only", "less": "lower only"}
_OF_SAMPLES = ("by", "covariates", "subject", "strata", "reference")
_BLANKS = {"refuse": "stop the test", "leave_out": "are left out"}
_DOUBTFUL = (
    "Doubtful as variables, for holding whole numbers: {}. One that you choose in a menu above is "
    "not correlated."
)
_NOT_OF_SAMPLES = ("alternative", "equal_var")


class ComparisonWidget(Panel):
    """Choose a design, read the verdict of `compare`, and browse where the groups differ.

    It runs at once, and again whenever a control changes. `result` is a `CompareResult`.

    Parameters
    ----------
    population : Population
        The networks, with the columns to choose from in their ``meta``.
    by, covariates, subject, strata, interaction, permutations, t_threshold, alpha, rng
        The controls' first values, as in `compare`.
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
    _ignored = ()

    def __init__(
        self,
        population: Population,
        *,
        by: Hashable = "group",
        covariates: Hashable | Iterable[Hashable] = (),
        subject: Hashable | None = None,
        strata: Hashable | None = None,
        interaction: Hashable | None = None,
        reference: Any = AUTO,
        permutations: int = 9999,
        t_threshold: float = 3.0,
        alpha: float = 0.05,
        rng: Rng = None,
        n_jobs: int = -1,
    ) -> None:
        self._jobs = {"n_jobs": resolve_jobs(n_jobs)}
        columns = {"by": by, "covariates": covariates, "subject": subject, "strata": strata}
        design = Design.of(population, **columns, interaction=interaction, reference=reference)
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
        rare, own = list(self.controls.values()), []
        if samples := design.source.samples:
            self.controls |= (of_table := _table_controls(samples.variables))
            own = [row(*of_table.values())]
            if samples.doubtful:
                own.append(w.HTML(_html.hint(_DOUBTFUL.format(listing(samples.doubtful, 8)))))
        self._gallery = Gallery()
        self._findings = Findings(lambda: self._gallery.select(self._findings.selected))
        self._export = export_task(lambda: self._findings.layout.result)
        self._facts = w.HTML()
        below = [w.VBox([self._findings.board]), self._facts, self._gallery.box]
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
        if samples := self._design.source.samples:
            variables = _names(self.controls["variables"].value, samples.variables)
            options = {"variables": variables, **self._values("blanks"), **options}
        else:
            options = self._values(*_NOT_OF_SAMPLES) | options
        return partial(self._compare, self._design.read(), options)

    def _compare(self, design: DesignChoice, options: dict[str, Any], job: Job) -> Outcome:
        if samples := design.source.samples:
            script, files = Script(design.source), dict(samples.files)
            name, data = "nst.compare_correlations", files.pop("samples")
            chosen = design.pick(*_OF_SAMPLES) | design.of_samples()
            options = files | chosen | samples.options | options
        else:
            script, data = design.begin()
            name, options = "nst.compare", design.options | options
        result = script.call("result", name, data, **options, progress=job.progress)
        (_, findings), *facts = result.outline.facts
        html = _html.verdict(result.verdict, text=findings)
        return Outcome(result, html, str(script), partial(self._browse, Layout(result), facts))

    def _browse(self, layout: Layout, facts: list[tuple[str, str]]) -> None:
        self._facts.value = _html.heading("What was tested") + _html.facts(facts)
        self._gallery.show(layout.result)
        self._findings.show(layout)


def _table_controls(variables: list[str]) -> dict[str, Any]:
    """Return the controls that only a table with one sample per subject has."""
    about = "Names, or patterns such as lh_*, with commas between them"
    example = f"names, or patterns with *, from: {listing(variables, 3, quoted=False)}"
    box = field(w.Text, "Variables", about, placeholder=example, continuous_update=False)
    blanks = menu("Samples with blanks", "Nothing is filled in", _BLANKS, "blanks", "refuse")
    return {"variables": styled(box, "nst-path"), "blanks": blanks}


def _names(text: str, variables: list[str]) -> list[str] | None:
    """Split the text at its commas, but not at those within a variable's name."""
    names, parts = [], text.split(",")
    while parts:
        runs = (k for k in range(len(parts), 1, -1) if ",".join(parts[:k]).strip() in variables)
        length = next(runs, 1)
        names.append(",".join(parts[:length]).strip())
        del parts[:length]
    return [name for name in names if name] or None
