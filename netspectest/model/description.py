"""A design as plain facts, from which its words and figures are made."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest.model.design import Design
from netspectest.model.kinds import Kind, Written
from netspectest.model.terms import Covariate, Term

EffectSize = Literal["d", "d_z", "partial r", "standardized"]


@dataclass(frozen=True, eq=False)
class Predictor:
    """A tested column: groups, or numbers if it has no `labels`.

    `values` has each network's position in `labels`, or its number. It means nothing for a
    network that was not used. Differences are taken from `reference`, which is None for a number,
    and for three or more groups whose difference is a range.
    """

    name: Hashable
    labels: tuple[Any, ...]
    values: Array
    reference: int | None

    @property
    def versus(self) -> tuple[Any, Any] | None:
        """For two groups, the labels of which a difference is the first minus the second."""
        if len(self.labels) != 2 or self.reference is None:
            return None
        return self.labels[1 - self.reference], self.labels[self.reference]


@dataclass(frozen=True)
class Sample:
    """The rows of the linear model. The counts of subjects are 0 unless they were named."""

    n_units: int  # networks, or subjects' means
    n_subjects: int
    n_paired: int  # subjects seen under several conditions, who have an intercept of their own
    averaged: bool  # whether any unit is the mean of several networks
    weighted: bool  # whether units rest on unequal amounts of data, and so are weighted
    crossed: bool  # whether whole subjects' groups move, while their visits stay
    n_clusters: int  # sets of units that are independent of each other
    family_sizes: tuple[int, ...]  # in units; empty unless relatives were declared


@dataclass(frozen=True, eq=False)
class Description:
    """What was tested, on which networks, and what was adjusted for.

    Attributes
    ----------
    kind : {"groups", "score", "mean", "interaction", "contrast"}
    name : str
        Of what was tested.
    by, other : Predictor or None
        The tested column, and the one that it interacts with.
    regressor : array
        Each network's value of the first tested column of the model; 0 if it was not used.
    used : array of bool
        The networks that could inform the test.
    rank : int
        The degrees of freedom that were tested.
    signed : bool
        Whether a difference has a sign, or is a range over several groups.
    alternative : int
        +1 or -1 if the tables test differences of that sign only.
    effect_size : {"d", "d_z", "partial r", "standardized"}
        The field's name for the size of this kind of effect.
    intercept : bool
        Whether the null model has one. Without it, the mean network is itself under test.
    per_sd : bool
        Whether a standardised effect is per standard deviation of a score.
    covariates : tuple of Covariate
    shaped : tuple
        The numeric columns that could have been given a spline.
    subject, strata, family : column name or None
    written : Written or None
        The user's own formula or matrix.
    columns : tuple
        All the columns of `meta` that the model uses.
    sample : Sample
    """

    kind: Kind
    name: str
    by: Predictor | None
    other: Predictor | None
    regressor: Array
    used: Array
    rank: int
    signed: bool
    alternative: int
    effect_size: EffectSize
    intercept: bool
    per_sd: bool
    covariates: tuple[Covariate, ...]
    shaped: tuple[Hashable, ...]
    subject: Hashable | None
    strata: Hashable | None
    family: Hashable | None
    written: Written | None
    columns: tuple[Hashable, ...]
    sample: Sample

    @property
    def labels(self) -> tuple[Any, ...]:
        """The groups of the tested column, if it has any."""
        return self.by.labels if self.by else ()

    @property
    def groups(self) -> dict[Any, int]:
        """The networks used from each group."""
        codes = self.by.values[self.used] if self.by else np.empty(0)
        return {label: int(np.sum(codes == k)) for k, label in enumerate(self.labels)}


def describe(design: Design, meta: pd.DataFrame) -> Description:
    """Return the facts of a design that was built on this `meta`."""
    spec, hypothesis, members = design.specification, design.hypothesis, design.units.members
    sample = _sample(design, meta)

    def predictor(term: Term | None) -> Predictor | None:
        if term is None or design.kind == "contrast":
            return None
        return Predictor(term.name, tuple(term.labels), term.values[members], term.reference)

    return Description(
        kind=design.kind,
        name=design.name,
        by=predictor(design.by),
        other=predictor(design.other),
        regressor=np.where(members < 0, 0, _regressor(design)[members]),
        used=members >= 0,
        rank=hypothesis.rank,
        signed=hypothesis.signed,
        alternative=hypothesis.alternative,
        effect_size=_effect_size(design, sample),
        intercept=hypothesis.nuisance.blocks is not None,
        per_sd=design.step != 1,
        covariates=design.covariates,
        shaped=tuple(n for n in design.curves if spec.design is None or n in spec.covariates),
        subject=spec.subject,
        strata=spec.strata,
        family=spec.family,
        written=design.written,
        columns=design.columns,
        sample=sample,
    )


def _regressor(design: Design) -> Array:
    """Return each unit's value of what is tested: its group, its score or a contrast's column."""
    if design.kind != "contrast":
        return design.values
    return np.asarray(design.hypothesis.raw @ np.linalg.pinv(design.hypothesis.differences))[:, 0]


def _sample(design: Design, meta: pd.DataFrame) -> Sample:
    units, subject = design.units, design.specification.subject
    people = (
        np.empty(0, int) if subject is None else pd.factorize(meta[subject].iloc[units.first])[0]
    )
    visits = np.bincount(people)
    return Sample(
        n_units=len(units.blocks),
        n_subjects=len(visits),
        n_paired=int(np.count_nonzero(visits > 1)),
        averaged=bool(len(units.blocks) < np.count_nonzero(units.members >= 0)),
        weighted=not units.alike,
        crossed=bool(design.exchangeability and design.exchangeability.crossed),
        n_clusters=int(units.clusters.max()) + 1,
        family_sizes=() if units.families is None else tuple(np.bincount(units.families).tolist()),
    )


def _effect_size(design: Design, sample: Sample) -> EffectSize:
    if design.kind == "mean":
        return "d"
    if design.kind == "groups":
        cells = np.column_stack([design.units.blocks, design.values])
        once = len(np.unique(cells, axis=0)) == len(cells)  # no condition is repeated
        if design.flips_are_permutations or (once and 0 < sample.n_paired == sample.n_subjects):
            return "d_z"
        # With some subjects paired and some not, the noise is neither that of d nor of d_z.
        return "standardized" if sample.n_paired else "d"
    is_slope = design.kind == "score" or (design.kind == "contrast" and design.step != 1)
    return "partial r" if is_slope else "standardized"
