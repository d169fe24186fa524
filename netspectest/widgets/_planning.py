"""The Planning tab: how large the next study must be, from this one as its pilot."""

import re
from functools import partial
from typing import Any

import ipywidgets as w

from netspectest import plot
from netspectest._core.errors import InputError
from netspectest._core.options import Rng, resolve_jobs
from netspectest.widgets import _html
from netspectest.widgets._background import Job
from netspectest.widgets._choice import DesignChoice
from netspectest.widgets._controls import count, field, level_and_seed, row, styled
from netspectest.widgets._design import DesignControls
from netspectest.widgets._figures import picture
from netspectest.widgets._panel import Panel
from netspectest.widgets._task import Shown, Task, Work

_HINT = (
    "How many subjects does the next study need? Press Run to test many smaller studies drawn "
    "from this one, and see how often each size finds the difference."
)


class PlanningPanel(Panel):
    """Run `power_curve` on the dashboard's design. `result` is a `PowerCurveResult`."""

    def __init__(self, design: DesignControls, *, alpha: float, rng: Rng, n_jobs: int) -> None:
        self._jobs = {"n_jobs": resolve_jobs(n_jobs)}
        about = "The sizes of study to try. They cannot exceed this study's"
        sizes = field(w.Text, "Sizes", about, placeholder="automatic, or such as 10, 20, 40")
        repeats = count("Repeats", "The studies drawn at each size", "repeats", 100, 50)
        rare = level_and_seed(alpha, rng)
        self.controls = {"sizes": styled(sizes, "nst-wide"), "repeats": repeats, **rare}
        task = Task(self._plan, hint=_HINT)
        head = self._settings_for(design, *rare.values())
        body = [head, row(sizes, repeats, task.bar), task.cautions, task.view]
        self._assemble(design, [*body, self._saver(task), task.footer], [task])

    def _plan(self) -> Work:
        assert self._design
        design, words = self._design.read(), re.findall(r"[^\s,;]+", self.controls["sizes"].value)
        if not all(word.isdecimal() for word in words):
            raise InputError("Under Sizes, write whole numbers, such as 10, 20, 40, or nothing.")
        options = design.for_experiment("Planning") | {"sizes": list(map(int, words)) or None}
        return partial(
            _curve, design, options | self._values("repeats", "alpha", "rng") | self._jobs
        )


def _curve(design: DesignChoice, options: dict[str, Any], job: Job) -> Shown:
    script, pop = design.begin()
    result = script.call("result", "nst.power_curve", pop, **options, progress=job.progress)
    curve = picture(job, "Power by the size of the study", plot.power_curve, result)
    html = _html.verdict(result.verdict) + _html.columns(
        curve.html, _html.facts(result.outline.facts)
    )
    return Shown(result, html, str(script))
