"""The paper's tests for experiments that run them many times: no checks, warnings or results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from netspectest._core.edges import Array
from netspectest._core.errors import InputError
from netspectest._groups import Groups
from netspectest.population import Population
from netspectest.spectral._directed import DirectedStatistic
from netspectest.spectral._estimators import Fit, fit
from netspectest.spectral._frobenius import frobenius, half_sums
from netspectest.spectral._inputs import Inputs
from netspectest.spectral._moments import Moments
from netspectest.spectral._pairs import Pairs
from netspectest.spectral._statistic import Statistic


@dataclass(frozen=True, eq=False)
class GroupSummary:
    """One group, reduced to what the paper's tests need. Each estimate is made once."""

    sample: Moments  # of the edges or, if they are directed, of each one plus its reverse
    # The Frobenius test needs one of these two.
    halves: Array | None = None  # `Pairs.indicators`, summed over the first and the next m // 2
    networks: Callable[[], list[Any]] | None = None  # `Pairs.indicators`
    differences: Moments | None = None  # of each directed edge less its reverse
    has_all_pairs: bool = True
    _fits: dict[str, Fit] = field(default_factory=dict, init=False)

    def fitted(self, estimator: str, blocks: int | Array | None, bandwidth: float) -> Fit:
        """Estimate the variances. A summary is only ever used with one choice of the options."""
        if estimator not in self._fits:
            self._fits[estimator] = fit(self.sample, estimator, blocks=blocks, bandwidth=bandwidth)
        return self._fits[estimator]


class Summariser:
    """Summarises selections of one population's networks, on one support."""

    def __init__(self, population: Population) -> None:
        self.population = population

    def __call__(self, rows: Array) -> GroupSummary:
        return self._whole if len(rows) == len(self.population) else self._summary(rows)

    @cached_property
    def _pairs(self) -> Pairs:
        return Pairs.of(self.population)

    @cached_property
    def _whole(self) -> GroupSummary:
        """Kept, since a nested experiment tests all the networks in every repeat."""
        return self._summary(slice(None))

    def _summary(self, rows: Array | slice) -> GroupSummary:
        sample, *differences = self._pairs[rows].samples()
        return GroupSummary(
            sample,
            networks=partial(self._indicators, rows),
            differences=differences[0] if differences else None,
            has_all_pairs=self.population.edge_index.has_all_pairs,
        )

    def _indicators(self, rows: Array | slice) -> list[Any]:
        return self._pairs[rows].indicators()


def spectral_statistic(
    groups: Sequence[GroupSummary], estimator: str, blocks: int | Array | None, bandwidth: float
) -> Statistic | DirectedStatistic:
    """Return the statistic of `spectral_test`. Only the undirected one has Algorithm 1's draws."""
    if not groups[0].has_all_pairs:
        raise InputError("The spectral test needs an edge for every pair of nodes. Use compare.")
    if differences := [group.differences for group in groups if group.differences]:
        sums = [group.sample for group in groups]
        return DirectedStatistic(sums, differences, estimator, blocks, bandwidth)
    return Statistic([group.fitted(estimator, blocks, bandwidth) for group in groups])


def frobenius_pvalue(first: GroupSummary, second: GroupSummary) -> float:
    """Return the p-value of `frobenius_test`."""
    if first.networks and second.networks:
        return frobenius(*half_sums(first.networks(), second.networks()))[1]
    assert first.halves is not None
    assert second.halves is not None
    return frobenius(first.halves - second.halves, first.halves + second.halves)[1]


def dependence(groups: Groups) -> str | None:
    """Say how the edges depend on each other, if they do. Both tests assume that they do not."""
    fault = Inputs.of(groups).dependence()
    return fault.detail if fault else None
