"""Random subsamples that keep families and subjects whole, and strata in proportion."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.tables import column_of, factorize
from netspectest.permutation import Specification


@dataclass(frozen=True)
class SamplingFrame:
    """Some networks of a population, in the units that are drawn whole (see `unit_name`)."""

    rows: Array  # the networks' positions in the population
    units: Array  # each of those networks' unit, numbered from 0
    strata: Array  # each unit's stratum, numbered from 0

    @classmethod
    def of(
        cls, meta: pd.DataFrame, rows: Array, model: Specification, kinds: Array | None = None
    ) -> SamplingFrame:
        """Gather `rows`. A unit that is seen in several strata is drawn with its first.

        `kinds` has a whole number for each of `rows`, which divides the strata further.
        """
        units = sampling_units(meta, rows, model)
        strata = np.zeros(len(rows), int)
        if model.strata is not None:
            strata = codes(meta, rows, model.strata, "strata")
        first = np.unique(units, return_index=True)[1]
        if kinds is None:
            return cls(rows, units, pd.factorize(strata[first])[0])
        # Numbered kind by kind, so that a systematic sample gives each kind its share too.
        keys = (kinds * (strata.max() + 1) + strata)[first]
        return cls(rows, units, np.unique(keys, return_inverse=True)[1])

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


def unit_name(options: Mapping[str, Any]) -> str:
    """Return what is drawn whole under these options, and so what a size counts."""
    return next(
        (role for role in ("family", "subject") if options.get(role) is not None), "network"
    )


def sampling_units(meta: pd.DataFrame, rows: Array, model: Specification) -> Array:
    """Number the family, or else the subject, or else the network, of each of `rows`."""
    role = unit_name(model.options)
    if role == "network":
        return np.arange(len(rows))
    return codes(meta, rows, getattr(model, role), role)
