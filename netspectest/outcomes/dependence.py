"""Dependence that the design does not declare: copies, and relatives named in an unused column."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import spatial, special

from netspectest._core.edges import Array
from netspectest._core.tables import is_blank, network_names
from netspectest._groups import SUBJECT_COLUMNS
from netspectest.model.design import Design

_COLUMNS = 4096  # evenly spaced edges, which stand for them all
_ROWS = 600  # whose likeness is measured
# Chosen by trial, with benchmarks/families.py: sets of relatives are small and many, and a column
# of unrelated people's ages or scores must not pass the level.
_FEWEST_SETS, _LARGEST_MEAN_SIZE, _LEVEL = 5, 15, 2e-4
_COPY = 0.05  # of the usual distance between two networks
_SKETCH = 10  # random projections, in which near neighbours are found
_FEWEST_DIFFERENCES = 20  # between two usual networks, or else some are equal by chance


@dataclass(frozen=True)
class Copies:
    """The names of each two networks or samples that are the same, or nearly."""

    pairs: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Undeclared:
    """An unused column whose values repeat in small sets of units that are alike."""

    column: Hashable
    n_sets: int  # of two or more


def _spaced(columns: Array) -> Array:
    return columns[:, :: -(-columns.shape[1] // _COLUMNS)]


def find_copies(values: Array, meta: pd.DataFrame) -> Iterator[Copies]:
    """Look for copies among rows x columns of raw values, which may have NaN."""
    values = _spaced(values)
    # Medians of a few rows set the scale, so that one row in the wrong units cannot.
    some = np.nan_to_num(values[:: -(-len(values) // 64)])
    steps = np.abs(np.diff(some, axis=0))
    if len(values) < 5 or np.median(np.count_nonzero(steps, axis=1)) < _FEWEST_DIFFERENCES:
        return
    typical = np.quantile(steps, 0.9, axis=0)
    scale = np.divide(1, typical, out=np.zeros(len(typical)), where=typical > 0)
    usual = np.median(np.linalg.norm(steps * scale, axis=1))
    mixing = np.random.default_rng(0).standard_normal((values.shape[1], _SKETCH)) * scale[:, None]
    sketch = np.array([(np.nan_to_num(row) - some[0]) @ mixing for row in values]) / _SKETCH**0.5
    distances, nearest = spatial.KDTree(sketch).query(sketch, 2)
    pairs = set()
    for row in np.flatnonzero(distances[:, 1] < 3 * _COPY * usual).tolist():
        other = int(nearest[row, int(nearest[row, 0] == row)])
        one, two = both = np.nan_to_num(values[[row, other]]) * scale
        # Networks that are nearly empty lie close together, and are no copies for that.
        if np.linalg.norm(one - two) < _COPY * min(usual, *np.linalg.norm(both, axis=1)):
            pairs.add((min(row, other), max(row, other)))
    if pairs:
        names = network_names(meta)
        yield Copies(tuple((names[one], names[other]) for one, other in sorted(pairs)))


def find_undeclared(residuals: Array, meta: pd.DataFrame, design: Design) -> Iterator[Undeclared]:
    """Look for a column that names relatives, given units x columns of standardised residuals.

    A set is compared with the sets next to it in the column's order, and not with all others. So an
    age or a date, along which the networks drift, does not pass for a family.
    """
    if design.specification.exchangeability is not None:
        return
    seen: list[Array] = []
    # A column of subjects that repeats is warned of whatever the networks show.
    named = SUBJECT_COLUMNS if design.specification.subject is None else ()
    for name in [name for name in meta if name not in (*design.columns, *named)]:
        sets = _small_sets(meta[name].iloc[design.units.first], design.units.clusters)
        if sets is None or any(np.array_equal(pd.factorize(sets)[0], own) for own in seen):
            continue
        seen.append(pd.factorize(sets)[0])
        if _likeness_pvalue(_spaced(residuals), sets, design.units.clusters) < _LEVEL:
            yield Undeclared(name, int((np.bincount(sets[sets >= 0]) > 1).sum()))


def _small_sets(column: pd.Series, clusters: Array) -> Array | None:
    """Return each unit's set in the column's order, or -1, if the column could name families."""
    if column.dtype.kind == "f" and (column.dropna() % 1 != 0).any():
        return None
    values = column if column.dtype.kind in "iufM" else column.astype(str)
    sets = pd.factorize(values.mask(is_blank(column)), sort=True)[0]
    members = np.unique(np.column_stack([sets, clusters])[sets >= 0], axis=0)[:, 0]
    sizes = np.bincount(members)  # in clusters, since the design allows for those
    sizes = sizes[sizes > 1]
    return sets if len(sizes) >= _FEWEST_SETS and sizes.mean() <= _LARGEST_MEAN_SIZE else None


def _likeness_pvalue(residuals: Array, sets: Array, clusters: Array) -> float:
    """Test whether units are more like their own set than like the two sets beside it."""
    shared = np.flatnonzero(np.bincount(sets[sets >= 0]) > 1)
    near = np.flatnonzero(np.isin(sets, np.r_[shared - 1, shared, shared + 1]) & (sets >= 0))
    rows = near[np.argsort(sets[near], kind="stable")][:_ROWS]
    values, sets, apart = residuals[rows], sets[rows], clusters[rows] != clusters[rows, None]
    values = values / np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-6)
    # Damp the few patterns in which everyone varies, as the verdict does, for they are only noise.
    sizes, vectors = np.linalg.eigh((values @ values.T).astype(float))
    likeness = (vectors * (sizes / (sizes + 3))) @ vectors.T
    excess = []
    for own in shared:
        inside = sets == own
        beside = np.abs(sets - own) == 1
        within, between = (likeness[inside][apart[inside] & mask] for mask in (inside, beside))
        if within.size and between.size:
            excess.append(within.mean() - between.mean())
    if len(excess) < _FEWEST_SETS or not np.std(excess):
        return 1.0
    # Neighbouring sets share their comparison, which adds up to a half to the variance.
    t = np.mean(excess) / np.std(excess, ddof=1) * np.sqrt(len(excess) / 1.5)
    return float(special.stdtr(len(excess) - 1, -t))
