"""Columns of `meta` as terms of the linear model, and the shape that a numeric one is given.

References
----------
Harrell (2015). Regression Modeling Strategies, second edition, section 2.4: restricted (natural)
cubic splines, with knots at quantiles.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.design_columns import checked_column
from netspectest._core.edges import Array
from netspectest._core.tables import factorize
from netspectest.model.hypothesis import indicators

# The quantiles of the knots, from the stiffest curve to the most supple.
KNOTS = {
    3: (0.1, 0.5, 0.9),
    4: (0.05, 0.35, 0.65, 0.95),
    7: tuple(np.linspace(0.025, 0.975, 7)),
    12: (0.005, 0.025, *np.linspace(0.1, 0.9, 8), 0.975, 0.995),
}


@dataclass(frozen=True)
class Covariate:
    """Something that the model adjusts for, and the form in which it does."""

    name: str
    categories: int = 0  # 0 for a number
    knots: int = 0  # of a natural cubic spline; 0 for a straight line
    times: str | None = None  # the within-subject column whose change it adjusts
    as_written: bool = False  # a term or column of the user's own model, of whatever form


@dataclass(frozen=True)
class Term:
    """A column of `meta`: labels, or numbers if `labels` is empty."""

    name: Hashable
    values: Array  # each network's position in `labels`, or its number
    labels: list[Any]
    reference: int | None = None  # the position of the label that differences are taken from

    @classmethod
    def of(cls, meta: pd.DataFrame, name: Hashable, role: str) -> "Term":
        """Read numbers and dates as numbers, and all else as labels."""
        column = checked_column(meta, name, role)
        numeric = pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
        if role == "continuous" or (numeric and role != "by"):
            return cls(name, column.to_numpy(dtype=float), [])
        return cls(name, *factorize(column))

    def columns(self, knots: int = 0) -> Array:
        """Return a row for each network: indicators, or the numbers and any spline's columns."""
        if self.labels:
            return indicators(self.values)
        return np.column_stack([self.values, self.nonlinear(knots)])

    def nonlinear(self, knots: int) -> Array:
        """Return the columns that a natural cubic spline adds to a straight line."""
        distinct = np.unique(self.values)
        if not knots or len(distinct) < 3:
            return np.empty((len(self.values), 0))
        places = np.unique(np.quantile(self.values, KNOTS[knots]))
        if len(distinct) <= knots:
            places = distinct
        elif len(places) < knots:  # most networks share a value, such as a dose of 0
            places = np.quantile(distinct, KNOTS[knots])
        beyond = np.maximum(self.values[:, None] - places, 0) / np.ptp(places)
        # Each cubic is cancelled by those at the last two knots, so that the tails are straight.
        slopes = (beyond[:, :-1] ** 3 - beyond[:, -1:] ** 3) / (places[-1] - places[:-1])
        return np.asarray((slopes[:, :-1] - slopes[:, -1:]) * np.ptp(places))

    def as_covariate(self, knots: int, times: str | None) -> Covariate:
        """Return how the column enters the model. Tied values can leave it fewer knots."""
        added = 0 if self.labels else self.nonlinear(knots).shape[1]
        return Covariate(str(self.name), len(self.labels), added + 2 if added else 0, times)


def numbers(meta: pd.DataFrame, name: Hashable) -> Array:
    """Return a column that must hold finite numbers."""
    return Term.of(meta, name, "continuous").values
