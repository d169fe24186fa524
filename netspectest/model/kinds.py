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
from netspectest.model.formula import Written, partition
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


@dataclass
class Draft:
    """What one kind of design decides. `build_design` adds the covariates, and checks it."""

    kind: Kind
    name: str
    units: Units
    raw: Array  # the tested matrix, with columns of about unit length
    rank: int
    differences: Array
    statement: str
    difference: str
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


@dataclass(frozen=True)
class _Coding:
    """A term as tested columns, and the differences that their coefficients give."""

    columns: Array
    rank: int
    differences: Array
    signed: bool
    words: str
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
        return _Coding(term.values[:, None], 1, np.ones((1, 1)), True, f"the slope on {name}")
    base = int(first_minus_second) if reference is None else _position(term, reference)
    if len(labels) == 2:
        words = f"{labels[1 - base]} minus {labels[base]}"
        return _Coding((term.values != base)[:, None] * 1.0, 1, np.ones((1, 1)), True, words, base)
    each = np.eye(len(labels))
    if reference is None:
        pairs = np.array([first - second for first, second in combinations(each, 2)])
        words = f"the highest minus the lowest {name}"
    else:
        pairs = np.delete(each, base, axis=0) - each[base]
        words = f"the {name} furthest from {labels[base]}, minus {labels[base]}"
    return _Coding(
        indicators(term.values),
        len(labels) - 1,
        pairs,
        reference is not None,
        words,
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


def main_effect(meta: pd.DataFrame, spec: Specification, by: Term) -> Draft:
    """Groups, or a score."""
    units = find_units(meta, by.values, spec.subject, spec.strata)
    _require_variation(by, by.values[units.first], spec)
    coding = _code(by, spec.reference)
    columns = coding.columns[units.first]
    if coding.rank > 1:
        raw, scale = columns / len(columns) ** 0.5, len(columns) ** 0.5
    else:
        raw, (scale,) = unit_columns(columns)
    if not by.labels:
        statement = f"No edge rises or falls with {by.name}"
    elif len(by.labels) == 2:
        statement = f"Each edge has the same mean in {by.labels[0]} as in {by.labels[1]}"
    else:
        statement = f"Each edge has the same mean in all {len(by.labels)} groups of {by.name}"
    return Draft(
        kind="groups" if by.labels else "score",
        name=str(by.name),
        units=units,
        raw=raw,
        rank=coding.rank,
        differences=coding.differences / scale,
        signed=coding.signed,
        statement=statement,
        difference=coding.words,
        step=1.0 if by.labels else float(columns.std(ddof=1)),
        by=replace(by, reference=coding.reference),
    )


def _step(columns: Array) -> float:
    """Return the standard deviation of a lone score, and 1 for columns that code groups."""
    is_score = columns.shape[1] == 1 and len(np.unique(columns)) > 2
    return float(columns.std(ddof=1)) if is_score else 1.0


def one_sample(meta: pd.DataFrame, spec: Specification) -> Draft:
    """The mean network, at the covariates' means."""
    units = _flipped(find_units(meta, np.zeros(len(meta)), spec.subject, spec.strata), spec)
    rows = len(units.blocks)
    return Draft(
        kind="mean",
        name="the mean network",
        units=units,
        raw=np.full((rows, 1), rows**-0.5),
        rank=1,
        differences=np.full((1, 1), rows**-0.5),
        statement="Each edge has a mean of zero",
        difference="the mean weight",
        intercept=False,
        permuted=False,
        own_nuisance=None if spec.strata is None else unit_columns(indicators(units.blocks))[0],
    )


def _flipped(units: Units, spec: Specification) -> Units:
    things = "network" if spec.subject is None else "whole subject"
    return replace(units, scheme=f"as sign flips of {counted(len(units.blocks), things)}")


def interaction(meta: pd.DataFrame, spec: Specification, by: Term) -> Draft:
    """Whether the effect of `by` depends on another column, when both may have main effects."""
    other = Term.of(meta, spec.interaction, "interaction")
    if other.name == by.name:
        raise InputError(f"Column {quote(by.name)} cannot interact with itself. Name another.")
    both = isinstance(spec.reference, list | tuple) and len(spec.reference) == 2
    references = spec.reference if both else (spec.reference, None)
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
    if not other.labels:
        change = f"its change per unit of {other.name}"
    else:
        change = second.words if second.rank == 1 else f"its largest change with {other.name}"
    draft = Draft(
        kind="interaction",
        name=f"{by.name} x {other.name}",
        units=units,
        raw=raw / scale,
        rank=first.rank * second.rank,
        differences=np.kron(*[first.differences, second.differences][order]) / scale,
        signed=first.signed and second.signed,
        statement=f"The effect of {by.name} on each edge does not depend on {other.name}, "
        "though each may have an effect of its own",
        difference=f"a difference of differences: {first.words}, and then {change}",
        by=replace(by, reference=first.reference),
        step=_step(terms[0].columns()) * _step(terms[1].columns()),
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
        return within_subjects(people, names, used, "as sign flips of {}"), "neither"
    sites = labels_of(meta, spec.strata, "strata")[0]
    require_one_stratum(sites, people, used, names, spec.strata)
    scheme = "between {}" + ("" if spec.strata is None else f" within each {spec.strata}")
    return within_subjects(people, names, used, scheme), "other" if changes[0].any() else "by"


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


def custom(meta: pd.DataFrame, spec: Specification, kept: Array | None) -> Draft:
    """Any linear model. With subjects, the contrast is tested within them if it can be."""
    parts = partition(meta, spec.design, spec.contrast, kept)
    raw, scales = unit_columns(parts.tested, centre=False)
    nuisance, none = parts.nuisance, np.empty((len(meta), 0))
    rank = Nuisance(None, none).rank(raw)
    intercept = not Nuisance(None, nuisance).rank(np.full((len(meta), 1), len(meta) ** -0.5))
    people, names = labels_of(meta, spec.subject, "subject")
    repeated = np.bincount(people)[people] > 1
    inside = spec.subject is not None and Nuisance(people, nuisance).rank(raw) == rank
    if inside:
        units = within_subjects(people, names, repeated, "as sign flips of {}")
    else:
        units = find_units(meta, np.zeros(len(meta)), spec.subject, spec.strata)
        units = units if intercept else _flipped(units, spec)
    nuisance = units.average(nuisance)
    if not (intercept or inside) and spec.strata is not None:
        nuisance = np.hstack([nuisance, unit_columns(indicators(units.blocks))[0]])
    return Draft(
        kind="contrast",
        name=parts.name,
        units=units,
        raw=units.average(raw),
        rank=rank,
        differences=np.diag(1 / scales),
        statement=parts.statement,
        difference=f"the estimate of {parts.name}"
        if rank == 1
        else f"the largest part of {parts.name}",
        step=_step(parts.touched),
        intercept=intercept or inside,
        permuted=intercept and not inside,
        own_nuisance=nuisance,
        untested=parts.others,
        written=parts.written,
        fixed=tuple(Term.of(meta, name, "design") for name in parts.straight),
        variables=tuple(name for name in parts.variables if f"C({name}" not in spec.design),
    )


def _require_variation(term: Term, values: Array, spec: Specification) -> None:
    if len(term.labels) < 2 and np.ptp(values) == 0:
        only = quote(term.labels[0]) if term.labels else f"{values[0]:g}"
        raise InputError(
            f"Column {quote(term.name)} is {only} for every network, so there is nothing to test. "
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
