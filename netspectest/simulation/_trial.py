"""One repeat of a scenario: draw the groups, and record which tests reject."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.memory import require_memory
from netspectest._core.options import check_count, repeat_permutations, resolve_seed, stream
from netspectest._core.remedies import OptionName
from netspectest._hypothesis_tests import TESTS, AnalysisPlan, outcomes
from netspectest.permutation import PermutationTest, Specification
from netspectest.population import Population
from netspectest.simulation._generators import require_room, simulated
from netspectest.simulation._scenarios import LEAST_NODES, Model, Scenario, law_of
from netspectest.spectral import GroupSummary

BLOCKS = 2  # the K that SPE-SBM is given in every scenario


def check_nodes(n_nodes: object) -> int:
    """Return the number of nodes, if every scenario can have that many."""
    return check_count("n_nodes", n_nodes, LEAST_NODES)


def require_trial_memory(n_nodes: int, at_once: int = 1, directed: bool = False) -> None:
    """Raise if that many trials do not fit in memory."""
    remedy = "Use fewer nodes" + (
        ", or a smaller " + OptionName("n_jobs") + "." if at_once > 1 else "."
    )
    per_entry = 480 if directed else 160  # bytes
    require_memory(per_entry * n_nodes**2 * at_once, f"Simulating {n_nodes:,} nodes", remedy)


def case_outcomes(cases: Sequence[str], tests: Sequence[str]) -> list[tuple[str, str, str]]:
    """List the (case, test, statistic) of each decision of a repeat, in order."""
    return [(case, *outcome) for case in cases for outcome in outcomes(tests)]


def simulation_plan(
    tests: Sequence[str], alpha: float, focus: str = "broad", blocks: int | None = BLOCKS
) -> AnalysisPlan:
    """Return the plan for simulated groups, which have no covariates, subjects or strata."""
    compare = PermutationTest(Specification(), focus, repeat_permutations(alpha))
    return AnalysisPlan(tuple(tests), alpha, compare, blocks)


class Trial:
    """One repeat of a model. Groups and their estimates are made once, when first needed.

    Each random part has its own stream, named by what it is. So a decision does not depend on
    which other tests, scenarios or repeats are run, nor where, nor in what order. A trial remembers
    its p-values, so all plans that it is given must have the same options.
    """

    def __init__(
        self, model: Model, n_nodes: int, n_networks: int, effect: float, seed: int, repeat: int
    ) -> None:
        self._seed, self._n_nodes, self.n_networks = seed, n_nodes, n_networks
        self._directed = model.directed
        self._key = (model.name, n_nodes, n_networks, repeat)
        self._laws = model.laws(n_nodes, effect, self.stream("laws"))
        self._summaries: dict[str, GroupSummary] = {}
        self._pvalues: dict[tuple[tuple[str, ...], str], list[float]] = {}

    def stream(self, name: str) -> np.random.Generator:
        """Return the random numbers of one part of this repeat."""
        return stream(self._seed, *self._key, name)

    def networks(self, group: str) -> Array:
        """Draw a group's networks x edges array."""
        return self._laws[law_of(group)].networks(self.n_networks, self.stream(group))

    def summary(self, group: str) -> GroupSummary:
        """Draw only a group's sums, which is much faster."""
        if group not in self._summaries:
            law = self._laws[law_of(group)]
            self._summaries[group] = law.sums(self.n_networks, self.stream(group))
        return self._summaries[group]

    def population(self, groups: Sequence[str], description: str = "") -> Population:
        """Draw the whole networks of some groups."""
        require_room(self._n_nodes, 2 * len(groups) * self.n_networks, self._directed)
        labels = np.repeat([f"group {k + 1}" for k in range(len(groups))], self.n_networks)
        edges = np.concatenate([self.networks(group) for group in groups])
        return simulated(edges, {"group": labels}, self._n_nodes, description, self._directed)

    def decisions(self, scenario: Scenario, plan: AnalysisPlan) -> list[bool]:
        """Return whether each of `case_outcomes` rejects."""
        return [
            pvalue <= plan.alpha
            for groups in scenario._groups.values()
            for test in plan.tests
            for pvalue in self.pvalues(groups, test, plan)
        ]

    def pvalues(self, groups: tuple[str, ...], test: str, plan: AnalysisPlan) -> list[float]:
        """Return the p-value of each of a test's statistics."""
        if (groups, test) not in self._pvalues:
            seed = (
                resolve_seed(self.stream(test))
                if TESTS[test].permutes
                else self.stream("diagonal " + ",".join(groups))
            )
            self._pvalues[groups, test] = plan.run(test, _Case(self, groups), seed).by_statistic()
        return self._pvalues[groups, test]


@dataclass(frozen=True)
class _Case:
    """Some groups of a trial, as a `Dataset`."""

    trial: Trial
    groups: tuple[str, ...]

    @property
    def summaries(self) -> list[GroupSummary]:
        return list(map(self.trial.summary, self.groups))

    @property
    def networks(self) -> tuple[Population, list[Array]]:
        population = self.trial.population(self.groups)
        return population, np.split(np.arange(len(population)), len(self.groups))
