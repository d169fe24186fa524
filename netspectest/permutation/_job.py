"""One design run on one population: what it needs, what it finds, and what to beware of."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array, edge_count
from netspectest._core.errors import counted
from netspectest._core.memory import require_memory
from netspectest._groups import missingness_warning
from netspectest.permutation._combine import smallest_pvalue
from netspectest.permutation._components import COMPONENTS, SCANS, null_table
from netspectest.permutation._design import Columns, Design, build_design
from netspectest.permutation._effect import Effect, measure_effect
from netspectest.permutation._gaps import gaps_follow_labels
from netspectest.permutation._localize import localize
from netspectest.permutation._scan import batch_size
from netspectest.permutation._shuffles import Shuffles
from netspectest.permutation._view import View
from netspectest.population import Population

_BUFFERS = 2**28  # bytes for all workers' batches, unless the data themselves take more


@dataclass(frozen=True)
class Outcome:
    """What a job found."""

    null: pd.DataFrame
    effect: Effect
    locations: dict[str, pd.DataFrame]
    testable: int  # edges that vary, on enough networks
    uneven_gaps: bool  # whether which edges are missing depends on the labels


class Job:
    """A run that is known to fit in memory."""

    def __init__(
        self, population: Population, design: Design, permutations: int, seed: int, jobs: int
    ) -> None:
        self.population, self.design = population, design
        self.permutations, self.seed = permutations, seed
        self._gaps = bool(population._missing.any())
        self.shuffles = Shuffles(design, permutations, seed, population.is_binary)
        self.jobs = self._plan_memory(jobs)

    @classmethod
    def between(
        cls,
        population: Population,
        groups: Mapping[Any, Array],
        columns: Columns,
        permutations: int,
        seed: int,
        jobs: int,
    ) -> "Job":
        """Plan the test of some of the networks: each group's rows, under its label."""
        rows = np.concatenate(list(groups.values()))
        codes = np.repeat(np.arange(len(groups)), [len(own) for own in groups.values()])
        part = population[np.sort(rows)]
        design = build_design(part.meta, codes[np.argsort(rows)], list(groups), columns)
        return cls(part, design, permutations, seed, jobs)

    def _plan_memory(self, jobs: int) -> int:
        """Refuse a job that is too large, and return how many workers it can afford."""
        units, directions = self.design.predictor.shape
        n_nodes = self.population.n_nodes
        n_edges = edge_count(n_nodes)
        data = n_edges * units * (4 + 5 * self._gaps + 8 * self.population._is_sparse)
        batch = 4 * directions * n_edges * batch_size(n_edges, directions) * (1 + 3 * self._gaps)
        worker = batch + (12 * directions + 16) * n_nodes**2
        jobs = min(jobs, max(2, max(_BUFFERS, data) // worker))
        labelling = 40 * len(COMPONENTS) + 12 * units * self.shuffles.exact
        tables = (200 + 16 * directions) * n_edges + labelling * self.shuffles.count
        require_memory(
            data + jobs * worker + tables + 48 * units**2,
            f"Comparing {len(self.population):,} networks of {n_nodes:,} nodes with "
            f"{self.shuffles.count - 1:,} permutations",
            "Use fewer nodes, networks or permutations, or a larger machine.",
        )
        return int(jobs)

    def steps(self, localized: bool) -> int:
        """Return the total that a run reports its progress against."""
        return (SCANS + localized) * self.shuffles.count

    def run(self, t_threshold: float | None, advance: Callable[[int], None]) -> Outcome:
        """Run the test and measure the effect. With a `t_threshold`, localise it too."""
        view = self._view()
        effect, testable = measure_effect(view, self.design), int(np.count_nonzero(view.df))
        self._even_out(view)
        locations = {}
        if t_threshold is not None:
            locations = localize(
                self.population, view, self.design, self.shuffles, t_threshold, advance
            )
        uneven = gaps_follow_labels(view, self.design)
        null = null_table(view, self.shuffles, self.design.rank, uneven, advance)
        return Outcome(null, effect, locations, testable, uneven)

    def null(self, advance: Callable[[int], None]) -> pd.DataFrame:
        """Return `Outcome.null` alone, which is all that the verdict needs."""
        view = self._view()
        self._even_out(view)
        uneven = gaps_follow_labels(view, self.design)
        return null_table(view, self.shuffles, self.design.rank, uneven, advance)

    def _view(self) -> View:
        return View(self.population._edges(), self.design, self.jobs, self._gaps)

    def _even_out(self, view: View) -> None:
        if not self.design.units.alike:
            view.balance()

    def warnings(self, outcome: Outcome, values: Array, alpha: float) -> Iterator[str]:
        """Yield what the reader of this outcome should know; `values` has one per network."""
        yield from self.design.warnings
        if self._gaps and (message := self._missingness(values, outcome.uneven_gaps)):
            yield message
        smallest = smallest_pvalue(outcome.null)
        if not outcome.testable:
            yield (
                "No edge varies between the networks that the design compares, so there is "
                "nothing to find. If they were thresholded, try another threshold."
            )
        elif smallest > alpha:
            if self.shuffles.exact:
                count = counted(self.shuffles.count, "distinct labelling")
                cause, remedy = f"This design has only {count}", "It needs more subjects"
            elif 1 / self.shuffles.count > alpha:
                cause = f"There are only {counted(self.permutations, 'permutation')}"
                remedy = "Use more"
            else:
                cause, remedy = "Most labellings tie", "Too few networks differ from the rest"
            yield (
                f"{cause}, so the smallest possible p-value is {smallest:.3g}, above alpha = "
                f"{alpha:g}: the test cannot reject, however large the difference. {remedy}."
            )
        yield from outcome.effect.warnings

    def _missingness(self, values: Array, uneven: bool) -> str | None:
        labels, by = self.design.labels, self.design.columns.by
        message = missingness_warning(self.population._missing, values, labels) if labels else None
        if not uneven:
            return message
        start = message or f"Missingness differs by {by}, which may bias the observed edges too."
        return f"{start} Edges with gaps were not whitened, which costs some power."
