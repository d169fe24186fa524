"""What the reader of a comparison should beware of, as facts. `text.cautions` words them."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from netspectest._core.edges import Array
from netspectest._core.tables import network_names
from netspectest._groups import differs_by_group
from netspectest.data.population import Population, skewness_to_transform
from netspectest.data.provenance import ColumnDoubt
from netspectest.model.design import Design
from netspectest.model.terms import Term

if TYPE_CHECKING:  # which loads numba
    from netspectest.outcomes.effect import Effect

_DOMINANT_SHARE = 0.5
_LEAST_UNITS = 10  # among fewer, one can hold that share by chance
_NOTABLE_RATIO = 1.1  # a smaller ratio of spreads, or of amounts of data, is not worth a warning
_SEPARATED = 0.9  # the chance that a member of one group exceeds one of the other
# The columns in which the readers record how much data each network rests on.
_EFFORT = ("n_samples", "read_depth", "depth")


@dataclass(frozen=True)
class PoorOverlap:
    """Adjustment has to guess how one group would look at the other's values of a covariate."""

    covariate: Hashable
    ranges: dict[Any, tuple[float, float]]  # of the two groups


@dataclass(frozen=True)
class UnequalEffort:
    """A network from less data is noisier and, under shrinkage or SparCC, has other means."""

    column: str
    means: dict[Any, float]  # by group; empty if what is tested is a number


@dataclass(frozen=True)
class UnevenGaps:
    """Which edges are missing, or how many, depends on what is tested."""

    missing: dict[Any, float]  # per network of each group, if those numbers differ
    whitening_limited: bool


@dataclass(frozen=True)
class Untestable:
    """Edges that are observed under one label at most."""

    count: int


@dataclass(frozen=True)
class NothingVaries:
    """No edge can be tested."""


@dataclass(frozen=True)
class Dominant:
    """One network holds most of the edges' variance."""

    name: str
    share: float


@dataclass(frozen=True)
class UnequalSpread:
    """The groups' networks lie at different distances from their own means."""

    equal_var: bool  # whether the tables assume otherwise


@dataclass(frozen=True)
class SkewedWeights:
    """A few weights are so large that a transform may serve the tables better."""

    skewness: float


def confounds(design: Design, meta: pd.DataFrame) -> Iterator[PoorOverlap | UnequalEffort]:
    """Yield what the table of subjects alone shows."""
    yield from poor_overlap(design, meta)
    yield from _unequal_effort(design, meta)


def check_networks(
    population: Population,
    design: Design,
    effect: "Effect",
    row_squares: Array,
    *,
    uneven_gaps: bool,
    equal_var: bool,
) -> Iterator[Any]:
    """Yield what the networks show. `row_squares` has each unit's squared residuals."""
    doubts = (step for step in population.steps if isinstance(step, ColumnDoubt))
    yield from (doubt for doubt in doubts if doubt.column in design.columns)
    yield from confounds(design, population.meta)
    missing = _missing_by_group(population, design)
    if missing or uneven_gaps:
        yield UnevenGaps(missing, uneven_gaps)
    unit, total = int(row_squares.argmax()), row_squares.sum()
    if len(row_squares) >= _LEAST_UNITS and row_squares[unit] > _DOMINANT_SHARE * total:
        name = network_names(population.meta)[design.units.first[unit]]
        yield Dominant(name, float(row_squares[unit] / total))
    elif (skewness := skewness_to_transform(population)) is not None:
        yield SkewedWeights(skewness)
    spread, known = effect.spread.values(), np.isfinite(effect.distances)
    unequal = bool(spread) and max(spread) > _NOTABLE_RATIO * min(spread)
    if unequal and differs_by_group(effect.distances[known], design.values[known]) <= 0.05:
        yield UnequalSpread(equal_var)


def poor_overlap(design: Design, meta: pd.DataFrame) -> Iterator[PoorOverlap]:
    """Yield each numeric covariate on which some two groups barely meet."""
    for name in design.numeric_covariates if design.groups else ():
        values = design.units.average(Term.of(meta, name, "covariates").values[:, None])[:, 0]
        for pair in combinations(range(len(design.groups)), 2):
            groups = {design.groups[k]: values[design.values == k] for k in pair}
            first, second = groups.values()
            if not np.ptp(np.r_[first, second]):
                continue
            test = stats.mannwhitneyu(first, second)
            share = test.statistic / (len(first) * len(second))
            if max(share, 1 - share) >= _SEPARATED and test.pvalue < 0.01:
                yield PoorOverlap(name, {k: (own.min(), own.max()) for k, own in groups.items()})
                break


def _unequal_effort(design: Design, meta: pd.DataFrame) -> Iterator[UnequalEffort]:
    for name in _EFFORT:
        if name not in meta or name == design.name or design.kind == "mean":
            continue
        # Without n_samples, a depth is the user's own, such as a depth of water.
        if name == "depth" and ("read_depth" in meta or "n_samples" not in meta):
            continue
        column = pd.to_numeric(meta[name], errors="coerce").to_numpy(float)
        amounts = design.units.average(column[:, None])[:, 0]
        if not np.isfinite(amounts).all() or not np.ptp(amounts) or not np.ptp(design.values):
            continue
        if not design.groups:
            if stats.spearmanr(amounts, design.values).pvalue <= 0.01:
                yield UnequalEffort(name, {})
            continue
        means = np.bincount(design.values, amounts) / np.bincount(design.values)
        clear = differs_by_group(amounts, design.values) <= 0.05 or means.max() > 1.5 * means.min()
        if clear and means.max() >= _NOTABLE_RATIO * means.min():
            yield UnequalEffort(name, dict(zip(design.groups, means, strict=True)))


def _missing_by_group(population: Population, design: Design) -> dict[Any, float]:
    if not design.groups:
        return {}
    used = design.units.members >= 0
    missing, codes = population.n_missing[used], design.values[design.units.members[used]]
    if differs_by_group(missing, codes) > 0.05:
        return {}
    return {label: missing[codes == k].mean() for k, label in enumerate(design.groups)}
