"""Every test behind one interface, for the experiments and simulations that repeat them.

A new test is one function and one line of `TESTS`. The p-values are those of the public functions,
without their warnings, tables and results.
"""

import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
import pandas as pd

from netspectest import permutation, spectral
from netspectest._core.edges import Array
from netspectest.population import Population

Seed: TypeAlias = int | np.random.Generator  # a whole number acts as a public function's `rng`
Advance: TypeAlias = Callable[[int], None]


class Dataset(Protocol):
    """The groups of one repeat, in the two forms that tests take. Each is made only if needed."""

    @property
    def summaries(self) -> Sequence[spectral.GroupSummary]:
        """Each group's sums."""

    @property
    def networks(self) -> tuple[Population, Sequence[Array]]:
        """A population, and each group's rows in it."""


@dataclass(frozen=True)
class Selection:
    """A `Dataset` whose groups are rows of one population."""

    source: spectral.Summariser
    groups: Sequence[Array]

    @classmethod
    def whole(cls, population: Population, codes: Array) -> "Selection":
        """Select every network, into the group that its code gives."""
        groups = [np.flatnonzero(codes == code) for code in range(codes.max() + 1)]
        return cls(spectral.Summariser(population), groups)

    @cached_property
    def summaries(self) -> Sequence[spectral.GroupSummary]:
        """Each group's sums."""
        return list(map(self.source, self.groups))

    @property
    def networks(self) -> tuple[Population, Sequence[Array]]:
        """The population, and each group's rows in it."""
        return self.source.population, self.groups


class PValues(NamedTuple):
    """What one test gave."""

    pvalue: float
    drawn: Array | None = None  # of a spectral test: Algorithm 1's p-value on each random diagonal
    null: pd.DataFrame | None = None  # of compare: its statistics on every labelling

    def by_statistic(self) -> list[float]:
        """Return a p-value for each of the test's `statistics`, from the first draw."""
        drawn = [] if self.drawn is None else [max(float(self.drawn[0]), sys.float_info.min)]
        return [*drawn, self.pvalue]


@dataclass(frozen=True)
class AnalysisPlan:
    """The tests to run on each data set, and their options."""

    tests: tuple[str, ...]
    alpha: float
    compare: permutation.PermutationTest
    blocks: int | Array | None = None
    bandwidth: float = spectral.BANDWIDTH
    draws: int = 1

    def run(
        self, test: str, data: Dataset, seed: Seed, advance: Advance = lambda steps: None
    ) -> PValues:
        """Run one test. A long one calls `advance` as it goes, which can cancel by raising."""
        return TESTS[test].run(self, data, seed, advance)


def _compare(plan: AnalysisPlan, data: Dataset, seed: Seed, advance: Advance) -> PValues:
    seed = seed if isinstance(seed, int) else int(seed.integers(2**62))
    null = plan.compare.null(*data.networks, seed, advance)
    return PValues(permutation.combined_pvalue(null), null=null)


def _spectral(name: str, plan: AnalysisPlan, data: Dataset, seed: Seed, _: Advance) -> PValues:
    statistic = spectral.spectral_statistic(data.summaries, name, plan.blocks, plan.bandwidth)
    if isinstance(statistic, spectral.DirectedStatistic):
        # It has no random diagonal, so every draw would give this p-value.
        return PValues(statistic.pvalue, np.full(plan.draws, statistic.pvalue))
    thetas = statistic.thetas(plan.draws, np.random.default_rng(seed))
    return PValues(statistic.pvalue, statistic.draw_pvalues(thetas))


def _frobenius(plan: AnalysisPlan, data: Dataset, seed: Seed, _: Advance) -> PValues:
    return PValues(spectral.frobenius_pvalue(*data.summaries))


class HypothesisTest(NamedTuple):
    """How to run a test, and what it applies to."""

    run: Callable[[AnalysisPlan, Dataset, Seed, Advance], PValues]
    permutes: bool = False  # so it takes any design, but not groups that overlap
    diagonal: bool = False  # whether it sums over triangles, with the paper's random diagonal
    binary_only: bool = False
    two_groups_only: bool = False

    @property
    def statistics(self) -> tuple[str, ...]:
        """The names of the decisions that it makes."""
        return ("paper", "seed-free") if self.diagonal else ("seed-free",)


TESTS = {
    "compare": HypothesisTest(_compare, permutes=True),
    "avg": HypothesisTest(partial(_spectral, "avg"), diagonal=True),
    "sbm": HypothesisTest(partial(_spectral, "sbm"), diagonal=True),
    "mnbs": HypothesisTest(partial(_spectral, "mnbs"), diagonal=True, binary_only=True),
    "frobenius": HypothesisTest(_frobenius, binary_only=True, two_groups_only=True),
}
PAPER_TESTS = tuple(name for name, test in TESTS.items() if not test.permutes)


def reported(table: pd.DataFrame, directed: bool) -> pd.DataFrame:
    """Return a table's rows, but not the "paper" ones if directed: the paper has no such test."""
    return table[table["statistic"] != "paper"].reset_index(drop=True) if directed else table


def outcomes(tests: Iterable[str]) -> list[tuple[str, str]]:
    """List the (test, statistic) of each p-value of a repeat, in order."""
    return [(test, name) for test in tests for name in TESTS[test].statistics]
