"""From a population or a comparison to the networks and columns that a figure shows."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, quote, warn
from netspectest._core.remedies import LeaveOut
from netspectest._core.tables import column_of, factorize
from netspectest._groups import drop_missing
from netspectest.model.terms import numbers
from netspectest.permutation import CompareResult
from netspectest.plot import style
from netspectest.population import Population
from netspectest.text.vocabulary import is_control

MOST_GROUPS = 12


@dataclass(frozen=True)
class Labelled:
    """Networks, each with a group or a number."""

    population: Population
    by: Hashable
    values: Array  # each network's position in `labels`, or its number
    labels: list[Any]  # empty for a continuous column
    tested: bool = False  # whether this is what a comparison tested
    other: "Labelled | None" = None  # the second column of an interaction
    samples: Array | None = None  # each group's samples, where it has one network made of them

    @property
    def sizes(self) -> Array:
        """The networks, or the samples, in each group."""
        if self.samples is not None:
            return self.samples
        return np.bincount(self.values) if self.labels else np.array([len(self.values)])

    def halves(self) -> "Labelled":
        """Return a number as two groups, cut at its median, for figures that need groups."""
        if self.labels:
            return self
        cut = np.median(self.values)
        if cut == self.values.max():
            cut = self.values[self.values < cut].max(initial=self.values.min())
        names = [f"{style.shorten(self.by, 16)} {sign} {cut:.4g}" for sign in "≤>"]
        above = (self.values > cut).astype(int)
        return replace(self, values=above, labels=names[: above.max() + 1])

    def as_groups(self) -> "Labelled":
        """Return groups for any design: halves of numbers, and an interaction's combinations."""
        return replace(self, other=self.other and self.other.halves()).halves().cells()

    def cells(self) -> "Labelled":
        """Return the combinations of an interaction's two columns as groups, if there are few."""
        other = self.other
        if other is None or not 0 < len(self.labels) * len(other.labels) <= MOST_GROUPS:
            return self
        names = [f"{first}, {second}" for first in self.labels for second in other.labels]
        values = self.values * len(other.labels) + other.values
        used, values = np.unique(values, return_inverse=True)
        return replace(self, values=values, labels=[names[k] for k in used], other=None)


def labelled(data: Population | CompareResult, by: Hashable | None, continuous: bool) -> Labelled:
    """Return what to draw. Numbers with too many values to be groups are continuous."""
    if isinstance(data, CompareResult):
        if by is None or by == data.by:
            return replace(_tested(data), tested=True)
        population = data.population
    elif isinstance(data, Population):
        population, messages = drop_missing(data)
        for message in messages:
            warn(message)
    else:
        raise InputError(
            f"This figure draws a Population or the result of compare(), not a "
            f"{type(data).__name__}."
        )
    if by is None and "group" not in population.meta:
        return _together(population)
    return _column(population, "group" if by is None else by, continuous or None)


def _together(population: Population) -> Labelled:
    return Labelled(population, "", np.zeros(len(population), int), ["all networks"])


def _column(population: Population, by: Hashable, continuous: bool | None) -> Labelled:
    """Read a column as numbers or as groups. None leaves that to the count of its values."""
    column = column_of(population.meta, by, "by")
    many = continuous is None and column.nunique() > MOST_GROUPS
    if continuous or (many and pd.api.types.is_numeric_dtype(column)):
        return Labelled(population, by, numbers(population.meta, by), [])
    if many:
        raise InputError(
            f"Column {quote(by)} has {column.nunique():,} values, and a figure can tell "
            f"{MOST_GROUPS} groups apart. Merge some, or leave some out with " + LeaveOut() + "."
        )
    return Labelled(population, by, *factorize(column))


def _tested(result: CompareResult) -> Labelled:
    """Return the networks by what the design tested."""
    model, population = result.record.model, result.population
    if model.kind == "mean":
        return _together(population)
    if model.kind == "contrast":
        return _contrasted(result)
    found = _column(population, result.by, not model.labels)
    if model.other:
        other = _column(population, model.other.name, not model.other.labels)
        return replace(found, other=_in_time_order(other))
    if not has_subjects(result):
        return replace(found, samples=np.array([result.groups[name] for name in found.labels]))
    return found if model.subject is None else _in_time_order(found)


def _in_time_order(found: Labelled) -> Labelled:
    """Put "pre" before "post", which the alphabet does not. A category keeps its own order."""
    if not found.labels or found.population.meta[found.by].dtype == "category":
        return found
    order = np.argsort([not is_control(label) for label in found.labels], kind="stable")
    labels = [found.labels[k] for k in order]
    return replace(found, values=np.argsort(order)[found.values], labels=labels)


def _contrasted(result: CompareResult) -> Labelled:
    """Return the tested regressor of a contrast that is no plain column of `meta`."""
    model, population = result.record.model, result.population
    if model.rank > 1 or np.ptp(model.regressor) < 1e-9:
        return _together(population)
    return Labelled(population, model.name, model.regressor, [])


def is_adjusted(result: CompareResult) -> bool:
    """Whether the test removed covariates or strata, which a figure of raw weights does not."""
    return bool(result.record.model.covariates) or result.record.model.strata is not None


def has_subjects(data: Population | CompareResult) -> bool:
    """Tell networks of subjects from the one network that each group's samples make."""
    return not isinstance(data, CompareResult) or data.function != "compare_correlations"


def require_subjects(data: Population | CompareResult, figure: str) -> None:
    """Refuse a figure with a point per subject where subjects have no networks."""
    if not has_subjects(data):
        raise InputError(
            f"plot.{figure} draws one point for each subject's network, but compare_correlations "
            "has only one network for each group. Draw those with plot.group_networks or "
            "plot.group_means."
        )
