"""Random subsamples that keep subjects whole and strata in proportion."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.tables import column_of, factorize


@dataclass(frozen=True)
class Pool:
    """Some networks of a population, in units that are drawn whole: subjects, or networks."""

    rows: Array  # the networks' positions in the population
    units: Array  # each of those networks' unit, numbered from 0
    strata: Array  # each unit's stratum, numbered from 0

    @classmethod
    def of(
        cls, meta: pd.DataFrame, rows: Array, subject: Hashable | None, strata: Hashable | None
    ) -> Pool:
        """Gather `rows`. A subject that is seen in several strata is drawn with its first."""
        units = np.arange(len(rows)) if subject is None else codes(meta, rows, subject, "subject")
        sites = np.zeros(len(rows), int) if strata is None else codes(meta, rows, strata, "strata")
        return cls(rows, units, pd.factorize(sites[np.unique(units, return_index=True)[1]])[0])

    def __len__(self) -> int:
        return len(self.strata)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Return the rows of `size` units."""
        return self._rows_of(self._choose(size, rng))

    def split(self, size: int, rng: np.random.Generator) -> list[Array]:
        """Return the rows of two disjoint sets of `size` units, as alike in strata as can be."""
        chosen = rng.permutation(self._choose(2 * size, rng))
        turn = rng.permutation(self.strata.max() + 1)
        dealt = chosen[np.argsort(turn[self.strata[chosen]], kind="stable")]
        return [self._rows_of(dealt[0::2]), self._rows_of(dealt[1::2])]

    def _choose(self, size: int, rng: np.random.Generator) -> Array:
        """Sample systematically from a list that is shuffled within each stratum.

        Each unit then has the same chance, and each stratum gets its share to within one unit.
        """
        listed = np.lexsort((rng.random(len(self)), self.strata))
        return listed[(np.arange(size) * len(self) + rng.integers(len(self))) // size]

    def _rows_of(self, units: Array) -> Array:
        chosen = np.zeros(len(self), bool)
        chosen[units] = True
        return np.asarray(self.rows[chosen[self.units]])


def codes(meta: pd.DataFrame, rows: Array, name: Hashable, role: str) -> Array:
    """Number the values of a column in `rows`, by first appearance."""
    return np.asarray(pd.factorize(factorize(column_of(meta.iloc[rows], name, role))[0])[0])


def unit_name(subject: Hashable | None) -> str:
    """Return what a size counts."""
    return "network" if subject is None else "subject"
