"""What a permutation moves (a network, or a subject's mean), and within which blocks."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, listing, quote
from netspectest._core.tables import column_of, factorize
from netspectest._groups import repeats_warning


@dataclass(frozen=True)
class Units:
    """The exchangeable units of a study."""

    members: Array  # each network's unit, or -1 if it cannot inform the test
    blocks: Array  # each unit's block
    scheme: str  # how labels move, in words
    alike: bool = True  # False if units rest on different amounts of data, so differ in variance
    warnings: tuple[str, ...] = ()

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


def find_units(
    meta: pd.DataFrame, values: Array, subject: Hashable | None, strata: Hashable | None
) -> Units:
    """Decide how `values`, each network's group code or predictor, may be permuted."""
    count = len(meta)
    sites, site_names = np.zeros(count, np.intp), [None]
    if strata is not None:
        sites, site_names = factorize(column_of(meta, strata, "strata"))
    within = "" if strata is None else f" within each {strata}"
    if subject is None:
        units = Units(
            np.arange(count),
            sites,
            f"between networks{within}",
            True,
            repeats_warning(meta, "pass"),
        )
    else:
        people, names = factorize(column_of(meta, subject, "subject"))
        varies = _varies(values, people)
        if (moved := ~varies & _varies(sites, people)).any():
            raise InputError(
                f"Subject {quote(names[people[moved][0]])} is permuted whole, but has networks in "
                f"more than one {quote(strata)} (strata). Pass that column in covariates instead."
            )
        units = _by_subject(values, people, names, varies, sites, within)
    idle = np.unique(sites[~_varies(values, sites)])
    if strata is None or len(idle) in (0, len(site_names)):
        return units
    message = (
        f"Within {strata} {listing(site_names[k] for k in idle)} the tested column does not "
        "vary, so those networks say nothing about it."
    )
    return Units(units.members, units.blocks, units.scheme, units.alike, (*units.warnings, message))


def _by_subject(
    values: Array, people: Array, names: list[Any], varies: Array, sites: Array, within: str
) -> Units:
    """A subject whose value varies is a block of its own; any other is one unit."""
    unit_keys = np.where(varies, len(names) + np.arange(len(values)), people)
    block_keys = np.where(varies, people + 1, 0) * (sites.max() + 1) + sites
    used = np.ones(len(values), bool)
    warnings: tuple[str, ...] = ()
    if varies.any():
        used = varies | _varies(values, block_keys)
    if not used.all():
        alone = [names[k] for k in np.unique(people[~used])]
        warnings = (
            f"Left out {counted(len(alone), 'subject')} seen under one condition only, with "
            f"nothing to be compared with: {listing(alone, 50)}.",
        )
    members = np.full(len(values), -1)
    members[used] = pd.factorize(unit_keys[used])[0]
    first = np.unique(members[used], return_index=True)[1]
    blocks = pd.factorize(block_keys[used][first])[0]
    scans = np.bincount(members[used])
    paired, whole = len(set(people[varies])), len(set(people[used & ~varies]))
    ways = [f"within each of {counted(paired, 'subject')}"] if paired else []
    if whole:
        averaged = ", each the mean of its networks" if scans.max() > 1 else ""
        ways.append(f"between {whole:,} whole subjects{within}{averaged}")
    alike = len(ways) == 1 and scans.min() == scans.max()
    return Units(members, blocks, ", and ".join(ways), bool(alike), warnings)


def _varies(values: Array, keys: Array) -> Array:
    """Tell for each network whether `values` differ among the networks with its key."""
    _, first, codes = np.unique(keys, return_index=True, return_inverse=True)
    return np.asarray(np.bincount(codes, values != values[first][codes])[codes] > 0)
