"""From a results file to rejection rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, counted, listing
from netspectest._core.files import PathLike, as_path
from netspectest._core.rates import inflated, rate_table
from netspectest._core.result import Result
from netspectest.experiments.study._store import Cell, Repeat, Store, StudyParameters, open_store
from netspectest.simulation import SCENARIOS
from netspectest.simulation._trial import case_outcomes


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class StudyResult(Result):
    """The rejection rates of a simulation study.

    Attributes
    ----------
    table : DataFrame
        One row per ``scenario``, ``n_nodes``, ``n_networks``, ``case``, ``test`` and
        ``statistic``: "paper" is Algorithm 1 with one draw, and "seed-free" has no random
        diagonal. ``rate`` is ``rejections`` over ``repeats``, and ``low`` and ``high`` are its
        95% interval. The rate is the level in the case "same", and the power in the others. The
        directed scenarios and their tests are netspectest's own, and have no "paper" rows.
    cost : DataFrame
        The mean CPU ``seconds`` of one repeat of each cell. Work that scenarios share is charged
        to the first of them.
    alpha : float
        The significance level.
    """

    table: pd.DataFrame
    cost: pd.DataFrame
    alpha: float

    _function = "simulation_study"

    @property
    def directed(self) -> bool:
        """Whether any scenario is directed, and so netspectest's own."""
        return any(SCENARIOS[name].directed for name in self.options["scenarios"])

    def _verdict(self) -> str:
        alpha, null = self.alpha, self.table[self.table["case"] == "same"]
        high = inflated(null, alpha)
        if high.empty:
            return f"no test rejected a true null clearly more often than {alpha:g}."
        worst = high.iloc[int(high["rate"].argmax())]
        verb = "is" if len(high) == 1 else "are"
        return (
            f"{len(high):,} of {counted(len(null), 'null rejection rate')} {verb} clearly above "
            f"{alpha:g}; the highest is {worst['rate']:.2f}, for {worst['test']} in scenario "
            f"{worst['scenario']}."
        )

    def _facts(self) -> list[tuple[str, str]]:
        rows = [(name, listing(self.options[name], 12, quoted=False)) for name in _GRID]
        counts = sorted({self.cost["repeats"].min(), self.cost["repeats"].max()})
        seconds = (self.cost["seconds"] * self.cost["repeats"]).sum()
        if self.directed:
            rows.append(
                ("direction", "directed scenarios are netspectest's extension of the paper")
            )
        return [
            *rows,
            ("repeats", " to ".join(f"{count:,}" for count in counts)),
            ("CPU time", f"{seconds:,.1f} s"),
            ("seed", str(self.seed)),
        ]

    def _numbers(self) -> dict[str, Any]:
        return {"table": self.table}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"rates": self.table, "cost": self.cost}

    def _preview(self) -> dict[str, pd.DataFrame]:
        rows = self.table[self.table["statistic"] == "seed-free"]
        rows = rows[rows["n_nodes"] == rows.groupby("scenario")["n_nodes"].transform("max")]
        wide = rows.pivot_table("rate", [*Cell._fields, "case"], "test", sort=False)
        return {"Rejection rates at the largest n, seed-free": wide.rename_axis(columns=None)}


_GRID = ("scenarios", "n_nodes", "n_networks")


def read_study(path: PathLike) -> StudyResult:
    """Summarise every repeat in a results file, even while a run is adding to it.

    Parameters
    ----------
    path : str or Path
        A file that `simulation_study` wrote.
    """
    if not as_path(path).is_file():
        raise InputError(f"There is no file {path}. Name one that simulation_study wrote.")
    with open_store(path) as store:
        if settings := store.settings():
            store.find_waiting(settings)
        if settings is None or not (cells := store.cells()):
            raise InputError(f"{path} holds no repeats yet. Run simulation_study on it first.")
        if unknown := {cell.scenario for cell in cells} - set(SCENARIOS):
            raise InputError(
                f"{path} has unknown scenarios: {listing(unknown)}. Upgrade netspectest."
            )
        return summarise(store, settings, cells)


def summarise(
    store: Store, settings: StudyParameters, cells: list[Cell], repeats: int | None = None
) -> StudyResult:
    """Count the rejections in `cells`, among the first `repeats` if that is given."""
    cells = sorted(cells, key=lambda cell: (list(SCENARIOS).index(cell.scenario), cell))
    rates, costs = [], []
    for cell in cells:
        saved = [row for row in store.repeats(cell) if repeats is None or row.number < repeats]
        rates += _count(saved, settings, store.name)
        costs.append((*cell, len(saved), np.mean([row.seconds for row in saved])))
    cost = pd.DataFrame(costs, columns=[*Cell._fields, "repeats", "seconds"])
    grid = [cost["scenario"].unique(), np.unique(cost["n_nodes"]), np.unique(cost["n_networks"])]
    return StudyResult(
        table=rate_table(rates, [*Cell._fields, "case", "test", "statistic"]),
        cost=cost,
        alpha=settings.alpha,
        options={name: values.tolist() for name, values in zip(_GRID, grid, strict=True)}
        | {"tests": list(settings.tests), "repeats": int(cost["repeats"].max())}
        | {"alpha": settings.alpha},
        seed=settings.rng,
        warnings=(),
        simulated=True,
    )


def _count(saved: list[Repeat], settings: StudyParameters, name: str) -> list[tuple[Any, ...]]:
    cell = saved[0].cell
    scenario = SCENARIOS[cell.scenario]
    labels = case_outcomes(
        scenario.cases, [test for test in scenario.tests if test in settings.tests]
    )
    texts = [str(row.rejected) for row in saved]
    if any(len(text) != len(labels) or text.strip("01") for text in texts):
        raise InputError(f"{name} is damaged, in {cell}. Restore it, or start a new file.")
    counts = [column.count("1") for column in zip(*texts, strict=True)]
    return [
        (*cell, *label, k, len(saved))
        for label, k in zip(labels, counts, strict=True)
        if not (scenario.directed and label[-1] == "paper")  # the paper has no directed test
    ]
