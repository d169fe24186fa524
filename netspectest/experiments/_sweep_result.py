"""What `threshold_sweep` returns."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from netspectest._core.display import format_pvalue
from netspectest._core.result import Result
from netspectest._groups import describe_sizes
from netspectest.experiments import _tally


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SweepResult(Result):
    """The tests at each threshold, and one p-value over them all.

    Attributes
    ----------
    pvalue : float or None
        From `compare` at every threshold on shared permutations, so it needs no further correction
        for trying them all. None if ``permutations=0``.
    thresholds : DataFrame
        One row per ``threshold``: the networks' mean ``density``, how many are ``empty`` and how
        many ``full``, and the uncorrected ``pvalue`` of `compare`.
    pvalues : DataFrame
        The uncorrected ``pvalue`` between the groups, for each ``threshold`` and ``test``.
    table : DataFrame
        One rejection rate per ``threshold``, ``case``, ``test`` and ``statistic``, with
        ``density``, ``empty`` and the columns of `SubsampleResult.table`. The case "null" is
        `subsample_null`. The case "between" tests the whole groups: its "paper" rows are Algorithm
        1's rate over the draws, and its "seed-free" rows are one decision, so 0 or 1.
    by_density : bool
        Whether the ``threshold`` columns hold the densities that were asked for.
    groups : dict
        The number of networks in each group.
    alpha : float
        The significance level.
    """

    pvalue: float | None
    thresholds: pd.DataFrame
    pvalues: pd.DataFrame
    table: pd.DataFrame
    by_density: bool
    groups: dict[Any, int]
    alpha: float
    _split: str | None  # the null experiment, in words

    _function = "threshold_sweep"

    def _verdict(self) -> str:
        count = len(self.thresholds)
        one, many = ("density", "densities") if self.by_density else ("threshold", "thresholds")
        tried = f"1 {one}" if count == 1 else f"{count} {many}"
        if self.pvalue is None:
            return f"Tested {tried}, with no correction for trying several."
        found = self.pvalue <= self.alpha
        answer = "The groups differ" if found else "No difference between the groups was found"
        return f"{answer} ({format_pvalue(self.pvalue)}, corrected over {tried})."

    def _facts(self) -> list[tuple[str, str]]:
        facts = [("groups", describe_sizes(self.groups))]
        if self.pvalue is not None:
            most = self.options["permutations"]
            facts.append(("p-value", f"compare, on up to {most:,} shared permutations"))
        if self._split:
            facts.append(("null", f"{self._split}, {self.options['repeats']:,} times"))
            facts.append(("intervals", _tally.INTERVALS))
        return [*facts, ("seed", str(self.seed))]

    def _numbers(self) -> dict[str, Any]:
        return {"pvalue": self.pvalue, "thresholds": self.thresholds, "table": self.table}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"thresholds": self.thresholds, "pvalues": self.pvalues, "rates": self.table}

    def _preview(self) -> dict[str, pd.DataFrame]:
        between = self.pvalues.pivot_table("pvalue", "threshold", "test", sort=False)
        left = self.thresholds.set_index("threshold")[["density", "empty"]]
        tables = {"Uncorrected p-values between the groups": left.join(between)}
        if self._split:
            null = self.table[self.table["case"] == "null"]
            tables["False-positive rates"] = _tally.wide(null, "threshold")
        return tables
