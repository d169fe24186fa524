"""The rows of the linear model (a network, or a subject's mean), and the blocks that they form."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.design_columns import checked_column
from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, listing, quote
from netspectest._core.remedies import Option
from netspectest._core.tables import factorize, row_noun

NOTHING_TO_COMPARE = "the subject was seen under one condition only"
FEWEST_CLUSTERS = 10  # fewer subjects have too few sign flips, so their networks flip one by one


@dataclass(frozen=True)
class Units:
    """The exchangeable units of a study."""

    members: Array  # each network's unit, or -1 if it cannot inform the test
    blocks: Array  # each unit's block
    clusters: Array  # units whose signs flip together
    alike: bool = True  # False if units rest on different amounts of data, so differ in variance
    warnings: tuple[str, ...] = ()
    # Each unit's family, from 0, where relatives were declared with family= or exchangeability=.
    # `clusters` then equals it.
    families: Array | None = None

    @cached_property
    def first(self) -> Array:
        """The first network of each unit."""
        units, first = np.unique(self.members, return_index=True)
        return first[units >= 0]

    @cached_property
    def _membership(self) -> Any:
        from scipy import sparse

        used = np.flatnonzero(self.members >= 0)
        shape = (len(self.blocks), len(self.members))
        return sparse.csr_array((np.ones(len(used)), (self.members[used], used)), shape=shape)

    def average(self, columns: Array) -> Array:
        """Return a float64 row per unit: the mean of its networks' observed values."""
        columns = columns.astype(float)
        if len(self.blocks) == len(self.members):
            return columns
        seen = ~np.isnan(columns)
        columns[~seen] = 0
        counts = self._membership @ seen
        return np.asarray(self._membership @ columns / np.where(counts > 0, counts, np.nan))


def labels_of(meta: pd.DataFrame, name: Hashable | None, role: str) -> tuple[Array, list[Any]]:
    """Return a column's codes and labels. With no column, all networks share one."""
    if name is None:
        return np.zeros(len(meta), np.intp), [None]
    return factorize(checked_column(meta, name, role))


def find_units(
    meta: pd.DataFrame, values: Array, subject: Hashable | None, strata: Hashable | None
) -> Units:
    """Decide how `values`, each network's group code or predictor, may be permuted."""
    sites, site_names = labels_of(meta, strata, "strata")
    if subject is None:
        each = np.arange(len(meta))
        units = Units(each, sites, each)
    else:
        people, names = labels_of(meta, subject, "subject")
        paired = varies(values, people)
        require_one_stratum(sites, people, ~paired, names, strata)
        units = _by_subject(values, people, names, paired, sites)
    idle = np.unique(sites[~varies(values, sites)])
    if strata is None or len(idle) in (0, len(site_names)):
        return units
    message = (
        f"Within {strata} {listing(site_names[k] for k in idle)} the tested column does not "
        f"vary, so those {row_noun(meta)}s say nothing about it."
    )
    return replace(units, warnings=(*units.warnings, message))


def require_one_stratum(
    sites: Array, people: Array, whole: Array, names: list[Any], strata: Hashable
) -> None:
    """Refuse a subject who is permuted `whole`, but was seen at several sites."""
    if (moved := whole & varies(sites, people)).any():
        raise InputError(
            f"Subject {quote(names[people[moved][0]])} is permuted whole, but was seen in "
            f"more than one {quote(strata)} (strata). Adjust for that column with "
            + Option("covariates", [strata])
            + " instead."
        )


def within_subjects(people: Array, names: list[Any], used: Array) -> Units:
    """Return the `used` networks as units, in a block for each subject."""
    members = np.where(used, np.cumsum(used) - 1, -1)
    blocks = pd.factorize(people[used])[0]
    return Units(members, blocks, blocks, True, _left_out(people[~used], names))


def _by_subject(
    values: Array, people: Array, names: list[Any], paired: Array, sites: Array
) -> Units:
    """A subject whose value varies is a block of its own; any other is one unit."""
    unit_keys = np.where(paired, len(names) + np.arange(len(values)), people)
    block_keys = np.where(paired, people + 1, 0) * (sites.max() + 1) + sites
    used = paired | varies(values, block_keys) if paired.any() else np.ones(len(values), bool)
    members = np.full(len(values), -1)
    members[used] = pd.factorize(unit_keys[used])[0]
    first = np.unique(members[used], return_index=True)[1]
    blocks, clusters = (pd.factorize(keys[used][first])[0] for keys in (block_keys, people))
    if clusters.max() + 1 < FEWEST_CLUSTERS:
        clusters = np.arange(len(blocks))
    scans = np.bincount(members[used])
    mixed = paired.any() and (used & ~paired).any()
    alike = bool(not mixed and scans.min() == scans.max())
    warnings = _left_out(people[~used], names)
    return Units(members, blocks, clusters, alike, warnings)


def _left_out(people: Array, names: list[Any]) -> tuple[str, ...]:
    if not (alone := [names[k] for k in np.unique(people)]):
        return ()
    return (
        f"Left out {counted(len(alone), 'subject')} seen under one condition only, with "
        f"nothing to be compared with: {listing(alone, 50)}.",
    )


def varies(values: Array, keys: Array) -> Array:
    """Tell for each network whether `values`, or their rows, differ among those with its key."""
    _, first, codes = np.unique(keys, return_index=True, return_inverse=True)
    differs = (values != values[first][codes]).reshape(len(values), -1).any(axis=1)
    return np.asarray(np.bincount(codes, differs)[codes] > 0)
