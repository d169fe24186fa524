"""Level and power at one size of study, for one of the paper's scenarios or the user's model."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import listing
from netspectest._core.options import (
    Rng,
    check_alpha,
    check_choice,
    check_count,
    one_or_more,
    resolve_seed,
)
from netspectest._core.progress import Progress, track
from netspectest._core.rates import inflated, rate_table
from netspectest._core.result import Result
from netspectest._core.threads import one_blas_thread
from netspectest._hypothesis_tests import reported
from netspectest.simulation._studies import OwnStudy, PaperStudy, UserModel
from netspectest.simulation._trial import case_outcomes, simulation_plan


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LevelAndPowerResult(Result):
    """How often each test rejects, with no effect and with one.

    Attributes
    ----------
    table : DataFrame
        One row per ``case``, ``test`` and ``statistic``. The "seed-free" rows go by each test's
        ``pvalue``, and the "paper" rows by Algorithm 1 with one draw. ``rate`` is ``rejections``
        over ``repeats``, and ``low`` and ``high`` are its 95% interval. The rate is the level in
        the case "same", and the power in the others. Directed networks have no "paper" rows: their
        tests are netspectest's own extension.
    alpha : float
        The significance level.
    directed : bool
        Whether the simulated networks were directed.
    """

    table: pd.DataFrame
    alpha: float
    directed: bool = False

    _function = "level_and_power"

    def _verdict(self) -> str:
        rows = self.table[self.table["statistic"] == "seed-free"]
        liberal = inflated(rows[rows["case"] == "same"], self.alpha)["test"].tolist()
        sound = rows[(rows["case"] != "same") & ~rows["test"].isin(liberal)]
        parts = []
        if len(sound):
            sound = sound[sound["case"] == sound["case"].iloc[0]]
            best = sound.iloc[int(sound["rate"].argmax())]
            span = f"95% interval {best['low']:.2f} to {best['high']:.2f}"
            parts.append(f"the best power is {best['rate']:.2f} ({span}), with {best['test']}")
        if liberal:
            names = listing(liberal, quoted=False)
            parts.append(f"true nulls are rejected too often by {names}, whose power is no guide")
        return "; ".join(parts) + "."

    def _facts(self) -> list[tuple[str, str]]:
        shown = ("scenario", "n_nodes", "n_networks", "effect", "repeats", "alpha")
        options = {name: self.options[name] for name in shown} | {"seed": self.seed}
        if self.directed:
            options["direction"] = "directed, which is netspectest's extension of the paper"
        return [(k, f"{v:.3g}" if isinstance(v, float) else str(v)) for k, v in options.items()]

    def _numbers(self) -> dict[str, Any]:
        return {"table": self.table}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"rates": self.table}

    def _preview(self) -> dict[str, pd.DataFrame]:
        wide = self.table.pivot_table("rate", ["test", "statistic"], "case", sort=False)
        return {"Rejection rates": wide.rename_axis(columns=None)}


def level_and_power(
    scenario: str | UserModel = "sbm",
    *,
    n_nodes: int = 100,
    n_networks: int = 10,
    effect: float | None = None,
    tests: str | Iterable[str] | None = None,
    repeats: int = 200,
    focus: str = "broad",
    alpha: float = 0.05,
    rng: Rng = None,
    progress: Progress = True,
) -> LevelAndPowerResult:
    """Estimate each test's level and power by simulation, for one model and size of study.

    Parameters
    ----------
    scenario : str or callable
        A name in `SCENARIOS`, or your own ``model(n_nodes, n_networks, effect, rng)``, which
        returns one group's networks. It is called with an effect of 0 for the reference groups.
    n_nodes : int
        The size of the networks (n).
    n_networks : int
        The number of networks in each group (m).
    effect : float, optional
        The change under the alternative. The default is the paper's; your own model needs one.
    tests : str or list of str, optional
        Any of "avg", "sbm", "mnbs", "frobenius" and "compare". The default is those of the first
        four that apply. "compare" runs 10 / alpha - 1 permutations, and is by far the slowest.
    repeats : int
        Simulated studies for each rate.
    focus : {"broad", "local"}
        For "compare", as in `compare`.
    alpha : float
        The significance level.
    rng : int, numpy.random.Generator or None
        The seed.
    progress : bool or callable
        Show a bar, or call ``progress(done, total)``, which cancels by raising.

    Examples
    --------
    >>> from netspectest.simulation import level_and_power
    >>> result = level_and_power("sbm", n_nodes=60, effect=0.4, tests="sbm", repeats=20, rng=0)
    >>> result.table.query("case == 'different'")["rate"].tolist()
    [1.0, 1.0]
    """
    repeats, alpha, seed = check_count("repeats", repeats), check_alpha(alpha), resolve_seed(rng)
    study = (
        OwnStudy(scenario, n_nodes, n_networks, effect, seed)
        if callable(scenario)
        else PaperStudy(scenario, n_nodes, n_networks, effect, seed)
    )
    named = (study.tests or ("compare",)) if tests is None else one_or_more("tests", tests)
    role, allowed = f"For {study.name!r}, each of tests", (*study.tests, "compare")
    chosen = list(dict.fromkeys(check_choice(role, test, allowed) for test in named))
    labels = case_outcomes(study.cases, chosen)
    plan = simulation_plan(chosen, alpha, focus, study.blocks)
    counts = np.zeros(len(labels), int)
    with track(progress, repeats, "Simulating") as advance, one_blas_thread():
        for repeat in range(repeats):
            counts += study.decisions(repeat, plan)
            advance(1)
    rows = [(*label, count, repeats) for label, count in zip(labels, counts, strict=True)]
    return LevelAndPowerResult(
        table=reported(rate_table(rows, ["case", "test", "statistic"]), study.directed),
        alpha=alpha,
        directed=study.directed,
        options={
            "scenario": study.name,
            "n_nodes": study.n_nodes,
            "n_networks": study.n_networks,
            "effect": study.effect,
            "tests": chosen,
            "repeats": repeats,
            "focus": focus,
            "alpha": alpha,
        },
        seed=seed,
        warnings=(),
        simulated=True,
    )
