"""The tested matrix of each kind of design."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, listing, quote
from netspectest._core.remedies import AsCategory, LeaveOut, Option
from netspectest.model.exchangeability import products
from netspectest.model.hypothesis import Nuisance, indicators, unit_columns
from netspectest.model.options import Specification
from netspectest.model.terms import Term
from netspectest.model.units import (
    Units,
    find_units,
    labels_of,
    require_one_stratum,
    varies,
    within_subjects,
)

Kind: TypeAlias = Literal["groups", "score", "mean", "interaction", "contrast"]

_FEW_VALUES = 6  # a number with no more values than this may be meant as labels


@dataclass(frozen=True)
class Written:
    """A model as the user wrote it. With neither a formula nor a file, it was a matrix."""

    formula: str | None
    file: str | None  # the name alone
    at_baseline: bool  # whether the tested term also stands in an interaction


@dataclass
class Draft:
    """What one kind of design decides. `build_design` adds the covariates, and checks it."""

    kind: Kind
    name: str
    units: Units
    raw: Array  # the tested matrix, with columns of about unit length
    rank: int
    differences: Array
    signed: bool = True
    step: float = 1.0
    by: Term | None = None
    other: Term | None = None
    intercept: bool = True
    permuted: bool = True
    main_effects: tuple[Term, ...] = ()
    own_nuisance: Array | None = None  # further columns of Z, with a row for each unit
    # In a group x time design: the subjects' group and stratum, and the networks' time.
    crossed: tuple[Array, Array, Array] | None = None
    untested: tuple[str, ...] = ()  # the other terms of a user's model
    warnings: tuple[str, ...] = ()
    fixed: tuple[Term, ...] = ()  # straight lines in a formula, which are checked but not changed
    variables: tuple[Hashable, ...] = ()
    written: Written | None = None

    @property
    def is_main_effect(self) -> bool:
        """Whether the tested matrix is one column's own labels or numbers."""
        return self.by is not None and self.other is None


@dataclass(frozen=True)
class _Coding:
    """A term as tested columns, and the differences that their coefficients give."""

    columns: Array
    rank: int
    differences: Array
    signed: bool
    reference: int | None = None


def _code(term: Term, reference: Any, first_minus_second: bool = True) -> _Coding:
    """Code a term so that each difference is "other minus reference", where there is one."""
    labels, name = term.labels, term.name
    if not labels:
        if reference is not None:
            raise InputError(
                f"Column {quote(name)} is tested as a number, so it has no reference group. Leave "
                "out "
                + Option("reference")
                + ", or make it a category with "
                + AsCategory(name)
                + "."
            )
        return _Coding(term.values[:, None], 1, np.ones((1, 1)), True)
    base = int(first_minus_second) if reference is None else _position(term, reference)
    if len(labels) == 2:
        return _Coding((term.values != base)[:, None] * 1.0, 1, np.ones((1, 1)), True, base)
    each = np.eye(len(labels))
    if reference is None:
        pairs = np.array([first - second for first, second in combinations(each, 2)])
    else:
        pairs = np.delete(each, base, axis=0) - each[base]
    return _Coding(
        indicators(term.values),
        len(labels) - 1,
        pairs,
        reference is not None,
        None if reference is None else base,
    )


def _position(term: Term, reference: Any) -> int:
    """Find a label as it is, or as it prints: the command line has only text."""
    for labels, wanted in ((term.labels, reference), (list(map(str, term.labels)), str(reference))):
        if np.ndim(reference) == 0 and wanted in labels:
            return labels.index(wanted)
    raise InputError(
        Option("reference", reference) + f" is not a value of column {quote(term.name)}. Choose "
        f"one of {listing(term.labels, 12)}."
    )


def main_effect(meta: pd.DataFrame, spec: Specification, by: Term, reference: Any) -> Draft:
    """Groups, or a score."""
    units = find_units(meta, by.values, spec.subject, spec.strata)
    _require_variation(by, by.values[units.first], spec)
    coding = _code(by, reference)
    columns = coding.columns[units.first]
    if coding.rank > 1:
        raw, scale = columns / len(columns) ** 0.5, len(columns) ** 0.5
    else:
        raw, (scale,) = unit_columns(columns)
    return Draft(
        kind="groups" if by.labels else "score",
        name=str(by.name),
        units=units,
        raw=raw,
        rank=coding.rank,
        differences=coding.differences / scale,
        signed=coding.signed,
        step=1.0 if by.labels else float(columns.std(ddof=1)),
        by=replace(by, reference=coding.reference),
    )


def score_sd(columns: Array) -> float:
    """Return the standard deviation of a lone score, and 1 for columns that code groups."""
    is_score = columns.shape[1] == 1 and len(np.unique(columns)) > 2
    return float(columns.std(ddof=1)) if is_score else 1.0


def one_sample(meta: pd.DataFrame, spec: Specification) -> Draft:
    """The mean network, at the covariates' means."""
    units = find_units(meta, np.zeros(len(meta)), spec.subject, spec.strata)
    rows = len(units.blocks)
    return Draft(
        kind="mean",
        name="the mean network",
        units=units,
        raw=np.full((rows, 1), rows**-0.5),
        rank=1,
        differences=np.full((1, 1), rows**-0.5),
        intercept=False,
        permuted=False,
        own_nuisance=None if spec.strata is None else unit_columns(indicators(units.blocks))[0],
    )


def interaction(
    meta: pd.DataFrame, spec: Specification, by: Term, other: Term, reference: Any
) -> Draft:
    """Whether the effect of `by` depends on another column, when both may have main effects."""
    if other.name == by.name:
        raise InputError(f"Column {quote(by.name)} cannot interact with itself. Name another.")
    both = isinstance(reference, list | tuple) and len(reference) == 2
    references = reference if both else (reference, None)
    units, crossing = _interaction_units(meta, spec, by, other)
    terms = [replace(term, values=term.values[units.first]) for term in (by, other)]
    for term in terms:
        _require_variation(term, term.values, spec)
    _require_cells(*terms)
    first, second = _code(terms[0], references[0]), _code(terms[1], references[1], False)
    centred = [coding.columns - coding.columns.mean(axis=0) for coding in (first, second)]
    # The between-subject factor comes first, as `Permutations` rebuilds the product that way.
    order = slice(None, None, -1 if crossing == "other" else 1)
    raw = products(*centred[order])
    scale = float(np.linalg.norm(raw))
    draft = Draft(
        kind="interaction",
        name=f"{by.name} x {other.name}",
        units=units,
        raw=raw / scale,
        rank=first.rank * second.rank,
        differences=np.kron(*[first.differences, second.differences][order]) / scale,
        signed=first.signed and second.signed,
        by=replace(by, reference=first.reference),
        step=score_sd(terms[0].columns()) * score_sd(terms[1].columns()),
        other=replace(other, reference=second.reference),
        permuted=crossing != "neither",
        main_effects=(by, other),
        warnings=_numbered_levels(other),
    )
    if crossing in ("by", "other"):
        between, time = centred[order]
        sites = labels_of(meta, spec.strata, "strata")[0][units.first]
        time = Nuisance(units.blocks, np.empty((len(time), 0))).residuals(time)
        draft.crossed = between / scale, sites, time
        # The subjects' own means already hold the main effect of their group.
        draft.main_effects = draft.main_effects[order][1:]
        if spec.strata is not None:
            draft.own_nuisance = unit_columns(products(indicators(sites), time))[0]
    return draft


def _interaction_units(
    meta: pd.DataFrame, spec: Specification, by: Term, other: Term
) -> tuple[Units, str]:
    """Return the units, and which column is constant within each subject."""
    people, names = labels_of(meta, spec.subject, "subject")
    changes = [varies(term.values, people) & (spec.subject is not None) for term in (by, other)]
    if not np.any(changes):
        cells = np.unique(np.column_stack([by.values, other.values]), axis=0, return_inverse=True)
        return find_units(meta, cells[1].ravel(), spec.subject, spec.strata), "both"
    used = changes[0] | changes[1]
    if changes[0].any() and changes[1].any():
        return within_subjects(people, names, used), "neither"
    sites = labels_of(meta, spec.strata, "strata")[0]
    require_one_stratum(sites, people, used, names, spec.strata)
    return within_subjects(people, names, used), "other" if changes[0].any() else "by"


def _numbered_levels(term: Term) -> tuple[str, ...]:
    distinct = np.unique(term.values)
    if term.labels or not 2 < len(distinct) <= _FEW_VALUES:
        return ()
    return (
        f"Column {quote(term.name)} (interaction) holds the numbers "
        f"{listing((f'{value:g}' for value in distinct), quoted=False)}, so only a steady trend "
        "along them was tested. To test any difference among them, make it a category with "
        + AsCategory(term.name)
        + ".",
    )


def _require_variation(term: Term, values: Array, spec: Specification) -> None:
    if len(term.labels) < 2 and np.ptp(values) == 0:
        only = quote(term.labels[0]) if term.labels else f"{values[0]:g}"
        raise InputError(
            f"Column {quote(term.name)} is {only} throughout, so there is nothing to test. "
            "Choose a column that varies."
        )
    sizes = np.bincount(values, minlength=len(term.labels)) if term.labels else np.empty(0)
    for label, size in zip(term.labels, sizes, strict=True):
        if size < 2:
            raise InputError(
                f"Group {quote(label)} of column {quote(term.name)} has "
                f"{counted(int(size), 'usable subject')}, and the test needs at least 2 in each. "
                "Merge small groups, or leave them out with " + LeaveOut() + "."
            )


def _require_cells(by: Term, other: Term) -> None:
    if by.labels and other.labels:
        counts = indicators(by.values).T @ indicators(other.values)
        for first, second in np.argwhere(counts == 0):
            raise InputError(
                f"No usable network has {by.name} {quote(by.labels[first])} and {other.name} "
                f"{quote(other.labels[second])}, so the interaction cannot be estimated. Leave "
                "out one of those two values with " + LeaveOut() + "."
            )
