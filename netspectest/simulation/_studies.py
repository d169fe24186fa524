"""A model at one size of study: one of the paper's scenarios, or the user's own function."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from netspectest._core.errors import InputError
from netspectest._core.options import (
    Rng,
    check_choice,
    check_count,
    check_number,
    resolve_seed,
    stream,
)
from netspectest._core.remedies import Option
from netspectest._groups import resolve_groups
from netspectest._hypothesis_tests import PAPER_TESTS, TESTS, AnalysisPlan, Selection
from netspectest.population import Population
from netspectest.simulation._scenarios import SCENARIOS
from netspectest.simulation._trial import BLOCKS, Trial, check_nodes, require_trial_memory

UserModel: TypeAlias = Callable[[int, int, float, np.random.Generator], Any]


def scenario_networks(
    scenario: str = "sbm",
    *,
    n_nodes: int = 100,
    n_networks: int = 10,
    effect: float | None = None,
    rng: Rng = None,
) -> Population:
    """Draw the networks of one study from a scenario: one of the paper's, or a directed one.

    Parameters
    ----------
    scenario : str
        A name in `SCENARIOS`.
    n_nodes : int
        The size of the networks (n).
    n_networks : int
        The number of networks in each group (m).
    effect : float, optional
        How the groups differ. The default is the paper's alternative, and 0 is its null. In
        "three-groups" the second group gains the effect, and the third loses it.
    rng : int, numpy.random.Generator or None
        The seed.

    Returns
    -------
    Population
        Simulated networks, with ``meta["group"]``: "group 1", "group 2" and so on.
    """
    study = PaperStudy(scenario, n_nodes, n_networks, effect, resolve_seed(rng))
    description = f"Simulated networks. {study.scenario.title}; effect {study.effect:.3g}."
    return study.trial(0).population(study.scenario._groups[study.cases[-1]], description)


class PaperStudy:
    """One of the paper's scenarios. Its tests see sums of networks, with K = 2 for SPE-SBM."""

    blocks: int | None = BLOCKS

    def __init__(
        self, name: str, n_nodes: int, n_networks: int, effect: float | None, seed: int
    ) -> None:
        self.scenario = scenario = SCENARIOS[check_choice("scenario", name, SCENARIOS)]
        self.name, self.tests, self.cases, self._seed = name, scenario.tests, scenario.cases, seed
        self.directed = scenario.directed
        self.n_nodes = check_nodes(n_nodes)
        self.n_networks = check_count("n_networks", n_networks, 2)
        effect = scenario.effect(self.n_networks) if effect is None else effect
        self.effect = check_number("effect", effect, 0, scenario.max_effect)
        require_trial_memory(self.n_nodes, directed=self.directed)

    def trial(self, repeat: int) -> Trial:
        """Start one repeat."""
        model = self.scenario._model
        return Trial(model, self.n_nodes, self.n_networks, self.effect, self._seed, repeat)

    def decisions(self, repeat: int, plan: AnalysisPlan) -> list[bool]:
        """Return whether each outcome of one repeat rejects."""
        return self.trial(repeat).decisions(self.scenario, plan)


class OwnStudy:
    """The user's model. Its networks are tested as the public functions' defaults would."""

    cases = ("same", "different")
    blocks = None

    def __init__(
        self, model: UserModel, n_nodes: int, n_networks: int, effect: float | None, seed: int
    ) -> None:
        if effect is None:
            raise InputError(
                "Your own model has no default effect. Use " + Option("effect") + ", such as 0.1."
            )
        self._model, self._seed = model, seed
        self.name: str = getattr(model, "__name__", type(model).__name__)
        self.n_nodes = check_count("n_nodes", n_nodes, 3)
        self.n_networks = check_count("n_networks", n_networks, 2)
        self.effect = check_number("effect", effect, -1e300, 1e300)
        groups = self._groups(0)
        binary, whole = all(group.is_binary for group in groups), groups[0].edge_index.has_all_pairs
        self.directed = groups[0].directed
        self.tests = tuple(
            name
            for name in PAPER_TESTS
            if (binary or not TESTS[name].binary_only) and (whole or not TESTS[name].diagonal)
        )

    def decisions(self, repeat: int, plan: AnalysisPlan) -> list[bool]:
        """Return whether each outcome of one repeat rejects."""
        first, *others = self._groups(repeat)
        pvalues = []
        for case, other in zip(self.cases, others, strict=True):
            pair = resolve_groups([first, other], "group")
            if any(TESTS[t].binary_only for t in plan.tests) and not pair.population.is_binary:
                raise InputError(
                    "The model gave binary networks at first, and now weighted ones. Keep to one "
                    "kind, or use " + Option("tests", ["compare", "avg", "sbm"]) + "."
                )
            data, seed = (
                Selection.whole(pair.population, pair.codes),
                resolve_seed(stream(self._seed, repeat, case)),
            )
            pvalues += [p for test in plan.tests for p in plan.run(test, data, seed).by_statistic()]
        return [pvalue <= plan.alpha for pvalue in pvalues]

    def _groups(self, repeat: int) -> list[Population]:
        """Draw the reference group, another like it, and one with the effect."""
        groups = []
        for number, effect in enumerate((0.0, 0.0, self.effect)):
            rng = stream(self._seed, repeat, number)
            drawn = self._model(self.n_nodes, self.n_networks, effect, rng)
            groups.append(drawn if isinstance(drawn, Population) else Population(drawn))
            if (len(groups[-1]), groups[-1].n_nodes) != (self.n_networks, self.n_nodes):
                raise InputError(
                    f"The model gave {len(groups[-1])} networks of {groups[-1].n_nodes} nodes. It "
                    f"must return one group: n_networks={self.n_networks}, n_nodes={self.n_nodes}."
                )
        first, second = (group.to_edges() for group in groups[:2])
        if repeat == 0 and np.array_equal(first, second) and np.ptp(first, axis=0).any():
            raise InputError(
                "The model gave the same networks twice. Draw them with the rng that it is "
                "passed, not with a seed of its own."
            )
        return groups
