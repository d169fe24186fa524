"""From a population and the names of its columns to a checked linear model."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, listing, quote
from netspectest.permutation._covariates import encode, unit_columns
from netspectest.permutation._model import Model, indicators
from netspectest.permutation._units import Units, find_units

Covariates: TypeAlias = Hashable | Iterable[Hashable]

_CONFOUNDED = 0.1  # warn when adjustment leaves less than this share of the predictor


@dataclass(frozen=True)
class Columns:
    """The columns of `meta` that a call names."""

    by: str
    covariates: tuple[Hashable, ...]
    subject: Hashable | None
    strata: Hashable | None

    @classmethod
    def of(
        cls, by: str, covariates: Any, subject: Hashable | None, strata: Hashable | None
    ) -> "Columns":
        """Take `covariates` as one name, several or None."""
        names = list(covariates) if pd.api.types.is_list_like(covariates) else [covariates]
        if getattr(covariates, "ndim", 1) > 1 or not all(isinstance(n, Hashable) for n in names):
            raise InputError(
                "covariates takes names of columns of the population's meta, not their values. "
                "Add each as a column, as in pop.meta['age'] = ages, and pass covariates=['age']."
            )
        return cls(by, () if covariates is None else tuple(dict.fromkeys(names)), subject, strata)


@dataclass(frozen=True)
class Design:
    """What is tested, what is adjusted for, and what may be permuted."""

    columns: Columns
    units: Units
    model: Model
    labels: list[Any]  # the groups; empty for a continuous predictor
    values: Array  # each unit's position in `labels`, or its continuous value
    predictor: Array  # units x directions, after adjustment: one direction, or one per group
    expected: Array  # the same, for the part that the covariates predict
    scale: float  # `predictor` times this is in the user's units
    rank: int  # the degrees of freedom that are tested
    adjusted_for: tuple[str, ...]
    warnings: tuple[str, ...]


def build_design(
    meta: pd.DataFrame, values: Array, labels: Sequence[Any], columns: Columns
) -> Design:
    """Return the design that tests `values`: positions in `labels`, or numbers if it is empty."""
    units = find_units(meta, values, columns.subject, columns.strata)
    values = values[units.first]
    _require_two_each(values, labels, columns)
    if len(labels) > 2:
        scale = float(np.sqrt(len(values)))
        predictor, rank = indicators(values) / scale, len(labels) - 1
    else:
        # With two groups, a positive effect means that the first is higher.
        predictor, scales = unit_columns((1.0 - values if labels else values)[:, None])
        scale, rank = float(scales[0]), 1
    model = Model(units.blocks, np.empty((len(values), 0)))
    if model.rank(predictor) < rank:
        named = [f"{role}={getattr(columns, role)!r}" for role in ("subject", "strata")]
        raise InputError(
            f"Column {quote(columns.by)} is confounded with "
            f"{' and '.join(text for text in named if not text.endswith('=None'))}: some of its "
            "values never meet within one, so they cannot be compared there. Leave that option "
            "out, or compare only groups that do meet."
        )
    encoded = {name: encode(meta, name) for name in columns.covariates}
    covariates = {name: unit_columns(units.average(x))[0] for name, (x, _) in encoded.items()}
    unadjusted = model.residuals(predictor)
    model, warnings = _adjust(model, covariates, predictor, rank, columns.by)
    if model.df <= rank:
        raise InputError(
            f"{counted(len(values), 'network')} or subjects are too few to test "
            f"{quote(columns.by)} with this design: none is left to estimate the noise. Add "
            "networks, or use fewer covariates or strata."
        )
    adjusted = model.residuals(predictor)
    return Design(
        columns=columns,
        units=units,
        model=model,
        labels=list(labels),
        values=values,
        predictor=adjusted,
        expected=unadjusted - adjusted,
        scale=scale,
        rank=rank,
        adjusted_for=tuple(text for _, text in encoded.values()),
        warnings=(*units.warnings, *warnings),
    )


def _require_two_each(values: Array, labels: Sequence[Any], columns: Columns) -> None:
    if not labels:
        if np.ptp(values) == 0:
            raise InputError(
                f"Column {quote(columns.by)} is {values[0]:g} for every network, so there is "
                "nothing to test. Choose a column that varies."
            )
        return
    for label, size in zip(labels, np.bincount(values, minlength=len(labels)), strict=True):
        if size < 2:
            raise InputError(
                f"Group {quote(label)} has {counted(int(size), 'usable subject')} "
                f"(subject={columns.subject!r}), and the test needs at least 2 in each. Merge "
                "small groups, or leave them out with pop[mask]."
            )


def _adjust(
    base: Model, covariates: dict[Hashable, Array], predictor: Array, rank: int, by: str
) -> tuple[Model, list[str]]:
    """Add the covariates one at a time, so that a message can name the one at fault."""
    model, warnings = base, []
    names = list(covariates)
    for k, name in enumerate(names):
        before = model
        model = Model(base.blocks, np.hstack([before.covariates, covariates[name]]))
        if model.rank(predictor) < rank:
            alone = Model(base.blocks, covariates[name]).rank(predictor) < rank
            together = "" if alone else f", together with {listing(names[:k])},"
            raise InputError(
                f"Covariate {quote(name)}{together} is collinear with {quote(by)}: it tells the "
                "tested values apart, so their effects cannot be separated. Remove it from "
                "covariates."
            )
        if model.df == before.df:
            warnings.append(
                f"Covariate {quote(name)} adds nothing: it is constant, or follows from the "
                "subjects, strata or covariates before it."
            )
    left = (model.residuals(predictor) ** 2).sum() / (base.residuals(predictor) ** 2).sum()
    if left < _CONFOUNDED:
        warnings.append(
            f"The covariates ({listing(names)}) explain {1 - left:.0%} of {quote(by)}, so the "
            "test has little power, and relies on their effects being linear."
        )
    return model, warnings
