"""The simulation widget: level and power in the paper's models."""

from functools import partial
from typing import Any

from netspectest import plot
from netspectest._core.display import table_html, with_index_columns
from netspectest._core.options import Rng, check_number
from netspectest.simulation import SCENARIOS
from netspectest.widgets import _html
from netspectest.widgets._background import Job
from netspectest.widgets._controls import (
    TESTS,
    count,
    level_and_seed,
    menu,
    row,
    slider,
    slider_value,
    styled,
    tick,
)
from netspectest.widgets._figures import picture
from netspectest.widgets._panel import Panel
from netspectest.widgets._script import Script
from netspectest.widgets._task import Shown, Task, Work

_HINT = (
    "How often does each test reject when simulated groups are the same (its level), and when "
    "they differ (its power)? Press Run to find out."
)


class SimulationWidget(Panel):
    """Choose one of the paper's models, its size and an effect, and see level and power.

    It starts on Run, or `run`. `result` is what `simulation.level_and_power` returns.

    Parameters
    ----------
    scenario, n_nodes, n_networks, effect, repeats, alpha, rng
        The controls' first values, as in `simulation.level_and_power`. Until the effect is given
        or moved, it follows the paper's for the model and the number of networks.
    compare : bool
        Also run `compare`, which takes much longer than the paper's tests.

    Attributes
    ----------
    controls : dict
        The controls by name. Set a control's ``value`` to move it from code.
    """

    _title = "Simulation"

    def __init__(
        self,
        scenario: str = "sbm",
        *,
        n_nodes: int = 100,
        n_networks: int = 10,
        effect: float | None = None,
        compare: bool = False,
        repeats: int = 200,
        alpha: float = 0.05,
        rng: Rng = None,
        _shared: bool = False,
    ) -> None:
        titles = {name: found.title for name, found in SCENARIOS.items()}
        model = menu(
            "Model", "A kind of random network from Chen et al.", titles, "scenario", scenario
        )
        most = SCENARIOS[scenario].max_effect
        start = 0.0 if effect is None else check_number("effect", effect, 0, most)
        self.controls = {
            "scenario": styled(model, "nst-wide"),
            "n_nodes": count("Nodes (n)", "The size of each network", "n_nodes", n_nodes, 10),
            "n_networks": count("Per group (m)", "Networks per group", "n_networks", n_networks),
            "effect": slider("Effect", "The change between the groups", start, most, 0.001),
            "paper_effect": tick("as in Chen et al.", effect is None),
            "repeats": count("Repeats", "Simulated studies per rate", "repeats", repeats, 100),
            **level_and_seed(alpha, rng),
            "compare": tick("also run compare (slow)", compare),
        }
        self._follow_model()
        controls = list(self.controls.values())
        task = Task(self._plan, hint=_HINT)
        body = [row(*controls[:5]), row(*controls[5:], task.bar)]
        body += [task.cautions, task.view, self._saver(task)]
        self._assemble(None, [*body, task.footer], [task], titled=not _shared)

    def _paper_effect(self) -> float:
        scenario = SCENARIOS[self.controls["scenario"].value]
        return round(scenario.effect(max(2, self.controls["n_networks"].value)), 3)

    def _follow_model(self) -> None:
        effect = self.controls["effect"]
        with effect.hold_trait_notifications():
            effect.max = SCENARIOS[self.controls["scenario"].value].max_effect
            follows = self.controls["paper_effect"].value
            effect.value = self._paper_effect() if follows else min(effect.value, effect.max)

    def _changed(self, name: str) -> None:
        if name != "effect":
            self._follow_model()
        elif slider_value(self.controls["effect"]) != self._paper_effect():
            self.controls["paper_effect"].value = False
        super()._changed(name)

    def _plan(self) -> Work:
        name, options = self.controls["scenario"].value, self._values("n_nodes", "n_networks")
        if not self.controls["paper_effect"].value:
            options["effect"] = slider_value(self.controls["effect"])
        if self.controls["compare"].value:
            options["tests"] = ["compare", *SCENARIOS[name].tests]
        return partial(_simulate, name, options | self._values("repeats", "alpha", "rng"))


def _simulate(scenario: str, options: dict[str, Any], job: Job) -> Shown:
    script = Script()
    result = script.call(
        "result", "nst.simulation.level_and_power", scenario, **options, progress=job.progress
    )
    rates = picture(
        job, "Each test's level and power", plot.level_and_power, result, size=(6.4, 3.6)
    )
    (table,) = result.outline.preview.values()
    table = with_index_columns(table).replace({"test": TESTS})
    table = table.rename(columns={"same": "level", "different": "power"})
    numbers = table_html(table.rename(columns=str.capitalize))
    html = _html.verdict(result.verdict) + _html.columns(rates.html, numbers)
    return Shown(result, html, str(script))
