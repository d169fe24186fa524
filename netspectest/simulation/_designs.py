"""A model at one size of study: one of the paper's scenarios, or the user's own function."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from netspectest._core.errors import InputError, collect_warnings
from netspectest._core.options import (
    Rng,
    check_choice,
    check_count,
    check_number,
    repeat_permutations,
    resolve_seed,
    stream,
)
from netspectest.population import Population
from netspectest.simulation._generators import require_room
from netspectest.simulation._scenarios import LEAST_NODES, PAPER_TESTS, SCENARIOS
from netspectest.simulation._trial import Trial, require_trial_memory
from netspectest.spectral import frobenius_test, spectral_test

UserModel: TypeAlias = Callable[[int, int, float, np.random.Generator], Any]


def scenario_networks(
    scenario: str = "sbm",
    *,
    n_nodes: int = 100,
    n_networks: int = 10,
    effect: float | None = None,
    rng: Rng = None,
) -> Population:
    """Draw the networks of one study from one of the paper's scenarios.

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
    design = PaperDesign(scenario, n_nodes, n_networks, effect, resolve_seed(rng))
    return design.population(design.trial(0), design.cases[-1])


class PaperDesign:
    """One of the paper's scenarios. Its tests see sums of networks, with K = 2 for SPE-SBM."""

    def __init__(
        self, name: str, n_nodes: int, n_networks: int, effect: float | None, seed: int
    ) -> None:
        self._scenario = scenario = SCENARIOS[check_choice("scenario", name, SCENARIOS)]
        self.name, self.tests, self.cases, self._seed = name, scenario.tests, scenario.cases, seed
        self.n_nodes = check_count("n_nodes", n_nodes, LEAST_NODES)
        self.n_networks = check_count("n_networks", n_networks, 2)
        effect = scenario.effect(self.n_networks) if effect is None else effect
        self.effect = check_number("effect", effect, 0, scenario.max_effect)
        require_trial_memory(self.n_nodes)

    def trial(self, repeat: int) -> Trial:
        """Start one repeat."""
        model = self._scenario._model
        return Trial(model, self.n_nodes, self.n_networks, self.effect, self._seed, repeat)

    def population(self, trial: Trial, case: str) -> Population:
        """Draw the whole networks of one case."""
        groups = self._scenario._groups[case]
        require_room(self.n_nodes, 2 * len(groups) * self.n_networks)
        labels = np.repeat([f"group {k + 1}" for k in range(len(groups))], self.n_networks)
        effect = 0 if case == "same" else self.effect
        return Population._from_edges(
            np.concatenate([trial.networks(group) for group in groups]),
            {"group": labels},
            description=f"Simulated networks. {self._scenario.title}; effect {effect:.3g}.",
            simulated=True,
        )

    def decisions(self, repeat: int, tests: Sequence[str], alpha: float) -> list[bool]:
        """Return whether each outcome of one repeat rejects."""
        trial, found = self.trial(repeat), []
        for case, groups in self._scenario._groups.items():
            for test in tests:
                found += (
                    _decide([self.population(trial, case)], test, alpha, trial.stream("compare"))
                    if test == "compare"
                    else trial.decide(groups, test, alpha)
                )
        return found


class OwnDesign:
    """The user's model. Its networks go through the public tests, with their defaults."""

    cases = ("same", "different")

    def __init__(
        self, model: UserModel, n_nodes: int, n_networks: int, effect: float | None, seed: int
    ) -> None:
        if effect is None:
            raise InputError("Your own model has no default effect. Pass effect=, such as 0.1.")
        self._model, self._seed = model, seed
        self.name: str = getattr(model, "__name__", type(model).__name__)
        self.n_nodes = check_count("n_nodes", n_nodes, 3)
        self.n_networks = check_count("n_networks", n_networks, 2)
        self.effect = check_number("effect", effect, -1e300, 1e300)
        binary = all(group.is_binary for group in self._groups(0))
        self.tests = PAPER_TESTS if binary else PAPER_TESTS[:2]

    def decisions(self, repeat: int, tests: Sequence[str], alpha: float) -> list[bool]:
        """Return whether each outcome of one repeat rejects."""
        first, *others = self._groups(repeat)
        return [
            rejected
            for case, other in zip(self.cases, others, strict=True)
            for test in tests
            for rejected in _decide([first, other], test, alpha, stream(self._seed, repeat, case))
        ]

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
        first, second = (group._edges() for group in groups[:2])
        if repeat == 0 and np.array_equal(first, second) and np.ptp(first, axis=0).any():
            raise InputError(
                "The model gave the same networks twice. Draw them with the rng that it is "
                "passed, not with a seed of its own."
            )
        return groups


def _decide(
    groups: list[Population], test: str, alpha: float, rng: np.random.Generator
) -> list[bool]:
    """Return whether each of a public test's statistics rejects."""
    with collect_warnings():  # they say that a level may not hold, which is what is measured
        if test == "frobenius":
            return [frobenius_test(*groups).pvalue < alpha]
        if test != "compare":
            found = spectral_test(*groups, estimator=test, alpha=alpha, draws=1, rng=rng, n_jobs=1)
            return [found.rejection_rate == 1, found.pvalue < alpha]
        from netspectest.permutation import compare

        permutations = repeat_permutations(alpha)
        result = compare(
            *groups, permutations=permutations, rng=rng, localize=False, n_jobs=1, progress=False
        )
        return [result.pvalue <= alpha]
