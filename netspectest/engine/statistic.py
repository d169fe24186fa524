"""The edge statistic: what a squared score is worth, as t, F, z or a p-value."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from netspectest._core.edges import Array
from netspectest.engine.z_scores import ZTable, linear_table, normal_table

# An edge that separates the groups perfectly has an infinite t. This floor under its share of
# unexplained variance keeps t finite, and clear of float32 rounding.
UNEXPLAINED_FLOOR = 1e-5


@dataclass(frozen=True, eq=False)
class EdgeStatistic(ABC):
    """The law of the edges' scores Z, each of which has variance 1 when nothing differs."""

    testable: Array  # a mask over the edges
    rank: int  # the degrees of freedom that are tested
    alternative: int  # +1 or -1 if only scores of that sign count

    def two_sided(self) -> Self:
        """Return the statistic that counts both signs."""
        return replace(self, alternative=0)

    @property
    def moments(self) -> tuple[float, float]:
        """The mean and variance of a squared score under the null. One side keeps half of them."""
        return (0.5, 1.25) if self.alternative else (self.rank, 2 * self.rank)

    def squares(self, scores: Array) -> Array:
        """Return Z^2 for (labellings, directions, edges). The wrong sign counts as 0."""
        if self.alternative:
            return np.asarray(np.square(np.maximum(self.alternative * scores[:, 0], 0)))
        if scores.shape[1] == 1:
            return np.square(scores[:, 0])
        return np.asarray(np.einsum("lde,lde->le", scores, scores))

    def cuts(self, threshold: float) -> Array:
        """Return each edge's Z^2 with the p-value that |t| = `threshold` has on a complete edge."""
        # An edge exactly at the threshold, as happens in binary data, is always below it.
        return np.asarray(self._squares_at(threshold) * (1 + 2e-6) + 1e-9, np.float32)

    def f(self, squares: Array) -> Array:
        """Return F, which is t^2 when one degree of freedom is tested."""
        return np.asarray(squares / self.rank / self.noise(squares))

    @abstractmethod
    def noise(self, squares: Array) -> Array:
        """Return the variance left under the full model, in standardised units."""

    @property
    @abstractmethod
    def shares(self) -> Array:
        """The share of each edge's variance that a Z^2 of 1 explains, in float32."""

    @property
    @abstractmethod
    def z_table(self) -> ZTable:
        """What turns squared scores into bins of z."""

    @abstractmethod
    def _squares_at(self, threshold: float) -> Array:
        """Return `cuts`, before any allowance for rounding."""


@dataclass(frozen=True, eq=False)
class LinearModel(EdgeStatistic):
    """Z is the product of a unit contrast with standardised residuals, and gives t or F."""

    df: Array  # each edge's degrees of freedom after the nuisance; 0 if it cannot be tested
    full_df: int  # of an edge that no network lacks

    @cached_property
    def shares(self) -> Array:
        """One over each edge's degrees of freedom."""
        return np.asarray(self.testable / np.maximum(self.df, 1), np.float32)

    def noise(self, squares: Array) -> Array:
        """Return the variance left under the full model."""
        left = np.maximum(self.df - squares, UNEXPLAINED_FLOOR * self.df)
        return np.where(self.testable, left / np.maximum(self.df - self.rank, 1), 1)

    def squares_at(self, tails: Array | float, df: Array) -> Array:
        """Return the Z^2 that F's law exceeds with these chances, for edges with these `df`."""
        unexplained = special.betaincinv(np.maximum(df - self.rank, 1) / 2, self.rank / 2, tails)
        return np.asarray(df * (1 - unexplained))

    @cached_property
    def z_table(self) -> ZTable:
        """What turns squared scores into bins of z."""
        return linear_table(self.df, self.squares_at)

    def _squares_at(self, threshold: float) -> Array:
        tail = 2 * special.stdtr(self.full_df - self.rank, -threshold)
        levels, level = np.unique(self.df.astype(float), return_inverse=True)
        return np.asarray(self.squares_at(tail, levels)[level])


@dataclass(frozen=True, eq=False)
class Normal(EdgeStatistic):
    """Z is standard normal, as a difference over its known spread is, and Z^2 is chi-square."""

    @cached_property
    def shares(self) -> Array:
        """Zero: the noise is known, and no effect takes from it."""
        return np.zeros(len(self.testable), np.float32)

    def noise(self, squares: Array) -> Array:
        """Return ones."""
        return np.ones(squares.shape)

    @cached_property
    def z_table(self) -> ZTable:
        """What turns squared scores into bins of z."""
        return normal_table(len(self.testable), self.rank)

    def _squares_at(self, threshold: float) -> Array:
        return np.full(len(self.testable), special.chdtri(self.rank, 2 * special.ndtr(-threshold)))
