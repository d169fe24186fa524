"""One design run on one population: what it needs, and what it finds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array, edge_count
from netspectest._core.memory import require_memory
from netspectest.permutation._components import COMPONENTS, SCANS, null_table
from netspectest.permutation._design import Columns, Design, build_design
from netspectest.permutation._effect import Effect, measure_effect
from netspectest.permutation._gaps import gaps_follow_labels, one_sided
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
    testable: int  # edges that vary, on enough networks and under more than one label
    one_sided: int  # edges that are observed under one label at most
    uneven_gaps: bool  # whether which edges are missing depends on the labels
    shares: Array  # of the edges' variance, that each unit holds


class Job:
    """A run that is known to fit in memory.

    Runs with the same design, seed and `binary` have the same permutations.
    """

    def __init__(
        self,
        population: Population,
        design: Design,
        permutations: int,
        seed: int,
        jobs: int,
        binary: bool,
    ) -> None:
        self.population, self.design = population, design
        self.permutations, self.seed = permutations, seed
        self._gaps = bool(population._missing.any())
        self.shuffles = Shuffles(design, permutations, seed, binary)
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
        binary: bool,
    ) -> "Job":
        """Plan the test of some of the networks: each group's rows, under its label."""
        rows = np.concatenate(list(groups.values()))
        codes = np.repeat(np.arange(len(groups)), [len(own) for own in groups.values()])
        part = population[np.sort(rows)]
        design = build_design(part.meta, codes[np.argsort(rows)], list(groups), columns)
        return cls(part, design, permutations, seed, jobs, binary)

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
        lone = one_sided(view, self.design)
        testable = (view.df > 0) & ~lone
        effect, shares = measure_effect(view, self.design, testable), view.shares
        self._even_out(view)
        locations = {}
        if t_threshold is not None:
            locations = localize(
                self.population, view, self.design, self.shuffles, t_threshold, advance
            )
        uneven = gaps_follow_labels(view, self.design)
        null = null_table(view, self.shuffles, self.design.rank, uneven, advance)
        return Outcome(
            null, effect, locations, int(testable.sum()), int(lone.sum()), uneven, shares
        )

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
