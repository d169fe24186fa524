"""What `compare_correlations` returns: a `CompareResult` in its own words."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from netspectest._core.edges import edge_count
from netspectest._core.errors import counted
from netspectest.permutation._result import CompareResult
from netspectest.text.findings import Words


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CorrelationResult(CompareResult):
    """A comparison of the groups' correlation networks, of which `population` has one each."""

    _function: ClassVar[str] = "compare_correlations"

    @property
    def _words(self) -> Words:
        if self.options["counts"]:
            return Words("correlations between taxa", "were", "taxon", "taxa")
        return Words("correlations", "were", "variable", "variables")

    @property
    def _effect_name(self) -> str:
        return "Cohen's q"

    def _exclusions(self) -> tuple[tuple[str, str], ...]:
        return self.population._about.left_out  # samples, which the population's rows are not

    def _verdict(self) -> str:
        return super()._verdict().replace("he networks differ", "he correlation networks differ", 1)

    def _facts(self) -> list[tuple[str, str]]:
        facts, population = dict(super()._facts()), self.population
        edges = edge_count(population.n_nodes)
        lost = int(np.isnan(population._edges()).any(axis=0).sum())
        facts["groups"] += " samples"
        facts["networks"] = (
            f"one for each group, of {population.n_nodes:,} {self._words.nodes} and "
            f"{counted(edges, 'correlation')}"
            + f", of which {lost:,} cannot be tested"
            * (lost > 0)
        )
        facts["effect size"] = facts["effect size"].replace(
            "the edges' variance", "the variance of the products that make up a correlation"
        )
        return list(facts.items())
