"""From a population or a comparison to the networks and columns that a figure shows."""

import re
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

MOST_GROUPS = 12
_EARLIER = re.compile(r"(?<![a-z])(pre|before|baseline)(?![a-z])", re.IGNORECASE)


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
    design, population = result._design, result.population
    if design.kind == "mean":
        return _together(population)
    if design.kind == "contrast":
        return _contrasted(result)
    found = _column(population, result.by, not design.labels)
    if design.other:
        other = _column(population, design.other.name, not design.other.labels)
        return replace(found, other=_in_time_order(other))
    if not has_subjects(result):
        return replace(found, samples=np.array([result.groups[name] for name in found.labels]))
    return found if design.specification.subject is None else _in_time_order(found)


def _in_time_order(found: Labelled) -> Labelled:
    """Put "pre" before "post", which the alphabet does not. A category keeps its own order."""
    if not found.labels or found.population.meta[found.by].dtype == "category":
        return found
    order = np.argsort([not _EARLIER.search(str(label)) for label in found.labels], kind="stable")
    labels = [found.labels[k] for k in order]
    return replace(found, values=np.argsort(order)[found.values], labels=labels)


def _contrasted(result: CompareResult) -> Labelled:
    """Return the column that a model's tested term names, or else the tested regressor."""
    design, population = result._design, result.population
    # A term is written group, C(group) or group[T.patient].
    named = re.fullmatch(r"(?:C\()?([^:()\[\]]+)\)?(?:\[[^:\]]*\])?", design.name)
    if named and named[1] in design.columns:
        column = population.meta[named[1]]
        numeric = pd.api.types.is_numeric_dtype(column) and column.nunique() > 2
        if column.nunique() <= MOST_GROUPS or numeric:
            return _column(population, named[1], numeric and design.hypothesis.rank == 1)
    if design.hypothesis.rank > 1 or np.ptp(design.values) < 1e-9:
        return _together(population)
    # A subject who was seen once has nothing left of a regressor that varies within subjects.
    values = np.where(design.units.members < 0, 0, design.values[design.units.members])
    return Labelled(population, f"{design.name} (other terms removed)", values, [])


def is_adjusted(result: CompareResult) -> bool:
    """Whether the test removed covariates or strata, which a figure of raw weights does not."""
    return bool(result._design.adjusted_for) or result.options["strata"] is not None


def has_subjects(data: Population | CompareResult) -> bool:
    """Tell networks of subjects from the one network that each group's samples make."""
    return not isinstance(data, CompareResult) or data._function != "compare_correlations"


def require_subjects(data: Population | CompareResult, figure: str) -> None:
    """Refuse a figure with a point per subject where subjects have no networks."""
    if not has_subjects(data):
        raise InputError(
            f"plot.{figure} draws one point for each subject's network, but compare_correlations "
            "has only one network for each group. Draw those with plot.group_networks or "
            "plot.group_means."
        )
