"""One repeat of a scenario: draw the groups, and record which tests reject."""

from collections.abc import Sequence

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.memory import require_memory
from netspectest._core.options import stream
from netspectest.simulation._laws import Sums
from netspectest.simulation._scenarios import Model, Scenario, law_of
from netspectest.spectral._estimators import ESTIMATORS, Fit, fit
from netspectest.spectral._statistic import Statistic, frobenius

BLOCKS = 2  # the K that SPE-SBM is given in every scenario


def require_trial_memory(n_nodes: int, at_once: int = 1) -> None:
    """Raise if that many trials do not fit in memory."""
    remedy = "Use fewer nodes" + (", or a smaller n_jobs." if at_once > 1 else ".")
    require_memory(160 * n_nodes**2 * at_once, f"Simulating {n_nodes:,} nodes", remedy)


def outcomes(cases: Sequence[str], tests: Sequence[str]) -> list[tuple[str, str, str]]:
    """List the (case, test, statistic) of each decision of a repeat, in order."""
    return [(case, test, name) for case in cases for test in tests for name in statistics(test)]


def statistics(test: str) -> tuple[str, ...]:
    """Name the decisions that a test makes. Only the spectral tests have a random diagonal."""
    return ("paper", "seed-free") if test in ESTIMATORS else ("seed-free",)


class Trial:
    """One repeat of a model. Groups and their estimates are made once, when first needed.

    Each random part has its own stream, named by what it is. So a decision does not depend on
    which other tests, scenarios or repeats are run, nor where, nor in what order.
    """

    def __init__(
        self, model: Model, n_nodes: int, n_networks: int, effect: float, seed: int, repeat: int
    ) -> None:
        self._seed, self._size = seed, n_networks
        self._key = (model.name, n_nodes, n_networks, repeat)
        self._laws = model.laws(n_nodes, effect, self.stream("laws"))
        self._drawn: dict[str, Sums] = {}
        self._fitted: dict[tuple[str, str], Fit] = {}
        self._decided: dict[tuple[tuple[str, ...], str, float], list[bool]] = {}

    def stream(self, name: str) -> np.random.Generator:
        """Return the random numbers of one part of this repeat."""
        return stream(self._seed, *self._key, name)

    def networks(self, group: str) -> Array:
        """Draw a group's networks x edges array."""
        return self._laws[law_of(group)].networks(self._size, self.stream(group))

    def decisions(self, scenario: Scenario, tests: Sequence[str], alpha: float) -> list[bool]:
        """Return whether each of `outcomes` rejects."""
        cases = scenario._groups.values()
        return [x for groups in cases for test in tests for x in self.decide(groups, test, alpha)]

    def decide(self, groups: tuple[str, ...], test: str, alpha: float) -> list[bool]:
        """Return whether each of a test's `statistics` rejects."""
        key = (groups, test, alpha)
        if key not in self._decided:
            self._decided[key] = (
                self._spectral(*key) if test in ESTIMATORS else [self._frobenius(groups) < alpha]
            )
        return self._decided[key]

    def _spectral(self, groups: tuple[str, ...], estimator: str, alpha: float) -> list[bool]:
        test = Statistic([self._fit(group, estimator) for group in groups])
        thetas = test.thetas(1, self.stream("diagonal " + ",".join(groups)))
        return [bool(test.draw_pvalues(thetas)[0] < alpha), test.pvalue < alpha]

    def _frobenius(self, groups: tuple[str, ...]) -> float:
        first, second = (self._sums(group).halves for group in groups)
        assert first is not None
        assert second is not None
        return frobenius(list(first - second), list(first + second))[1]

    def _sums(self, group: str) -> Sums:
        if group not in self._drawn:
            self._drawn[group] = self._laws[law_of(group)].sums(self._size, self.stream(group))
        return self._drawn[group]

    def _fit(self, group: str, estimator: str) -> Fit:
        if (group, estimator) not in self._fitted:
            self._fitted[group, estimator] = fit(self._sums(group).sample, estimator, blocks=BLOCKS)
        return self._fitted[group, estimator]
