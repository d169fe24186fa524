"""From a specification to a checked hypothesis with its covariates, and the way to resample it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.design_columns import column_cautions
from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, listing, quote
from netspectest._core.remedies import Option, joined
from netspectest._core.tables import row_noun
from netspectest._groups import repeats_warning
from netspectest.model.blocks import Tree, read_blocks
from netspectest.model.exchangeability import Exchangeability, products
from netspectest.model.families import check_families, with_families
from netspectest.model.hypothesis import Hypothesis, Nuisance, indicators, unit_columns
from netspectest.model.kinds import (
    Draft,
    Kind,
    Written,
    interaction,
    main_effect,
    one_sample,
)
from netspectest.model.options import ALTERNATIVES, Specification
from netspectest.model.terms import KNOTS, Covariate, Term
from netspectest.model.units import (
    Units,
    varies,
)
from netspectest.model.written import written_model

_CONFOUNDED = 0.1  # warn when adjustment leaves less than this share of the predictor


@dataclass(frozen=True)
class Design:
    """A hypothesis, how to resample it, and the labels that present it."""

    specification: Specification
    kind: Kind
    name: str  # of what is tested
    units: Units
    hypothesis: Hypothesis
    exchangeability: Exchangeability | None  # None if only signs can be flipped
    labels: list[Any]  # the groups of `by`, if it has any
    values: Array  # each unit's position in `labels`, or the tested number
    other: Term | None  # the column of an interaction, with a value for each unit
    step: float  # a standardised difference is per this much of a score, such as its SD
    # The spline's columns that each numeric covariate could be given, by their number of knots.
    curves: dict[Hashable, dict[int, Array]]
    warnings: tuple[str, ...]
    by: Term | None  # the tested column, with a value for each unit
    covariates: tuple[Covariate, ...]
    written: Written | None
    numeric_covariates: tuple[Hashable, ...]  # the columns of meta that are adjusted for as numbers
    columns: tuple[Hashable, ...] = ()  # of meta, that it uses

    @property
    def groups(self) -> list[Any]:
        """The groups that `values` counts, even where a contrast has no words for them."""
        return self.by.labels if self.by else []

    @property
    def flips_are_permutations(self) -> bool:
        """Whether every block is a pair, whose swap is a flip of its sign."""
        is_main_effect = self.by is not None and self.other is None
        return is_main_effect and bool((np.bincount(self.units.blocks) == 2).all())


def build_design(
    meta: pd.DataFrame,
    specification: Specification,
    *,
    by: Term | None = None,
    knots: Mapping[Hashable, int] | None = None,
    kept: Array | None = None,
) -> Design:
    """Return the design for networks with this `meta`, or raise what is wrong with it.

    `by` stands in for the tested column, `knots` gives covariates their splines, and `kept` marks
    the rows of a design matrix that `meta` still has.
    """
    spec, knots = specification, knots or {}
    roles = {spec.subject: "subject", spec.strata: "strata", spec.interaction: "interaction"}
    roles[spec.family] = "family"
    roles |= dict.fromkeys(spec.covariates, "covariates")
    if spec.design is not None:
        draft = written_model(meta, spec, kept)
        roles |= dict.fromkeys(draft.variables, "design")
    elif by is None and spec.by is None:
        draft = one_sample(meta, spec)
    else:
        if by is None:
            roles[spec.by] = "continuous" if spec.continuous else "by"
            by = Term.of(meta, spec.by, roles[spec.by])
        if spec.interaction is None:
            draft = main_effect(meta, spec, by, spec.reference)
        else:
            other = Term.of(meta, spec.interaction, "interaction")
            draft = interaction(meta, spec, by, other, spec.reference)
    if ALTERNATIVES[spec.alternative] and draft.rank > 1:
        raise InputError(
            Option("alternative", spec.alternative) + f" needs one signed difference, but "
            f"{quote(draft.name)} has {draft.rank} degrees of freedom. Compare two groups, or "
            "leave that option out."
        )
    tree = None
    if spec.exchangeability is not None:
        tree = read_blocks(spec.exchangeability, np.ones(len(meta), bool) if kept is None else kept)
    draft.units = with_families(draft.units, meta, spec, tree)
    design = _complete(draft, meta, spec, knots, tree)
    few = check_families(design.units, design.hypothesis, design.by, design.name, meta, spec)
    roles.pop(None, None)
    doubts = [text for name, role in roles.items() for text in column_cautions(meta, name, role)]
    warnings = (*undeclared_repeats(meta, spec, design.units), *design.warnings, *few, *doubts)
    return replace(design, warnings=warnings, columns=tuple(roles))


def undeclared_repeats(meta: pd.DataFrame, spec: Specification, units: Units) -> tuple[str, ...]:
    """Warn of a column of subjects that repeats, unless each one lies within one family."""
    if spec.subject is not None or spec.exchangeability is not None:
        return ()
    if units.families is not None:
        meta = meta.loc[:, [_spans(meta[name], units.families) for name in meta]]
    return repeats_warning(meta, "use", families=True)


def _spans(column: pd.Series, families: Array) -> bool:
    return bool(varies(families, pd.factorize(column.astype(str))[0]).any())


def _complete(
    draft: Draft,
    meta: pd.DataFrame,
    spec: Specification,
    knots: Mapping[Hashable, int],
    tree: Tree | None,
) -> Design:
    """Add the covariates to a draft, and decide what a permutation moves."""
    terms = [Term.of(meta, name, "covariates") for name in spec.covariates]
    terms = [term for term in terms if draft.other is None or term.name != draft.other.name]
    hypothesis, warnings = _hypothesis(draft, terms, knots, spec, row_noun(meta))
    by, first = draft.by, draft.units.first
    shaped = [term for term in draft.main_effects if knots.get(term.name)]
    covariates = [Covariate(name, as_written=True) for name in draft.untested]
    for term in [*terms, *shaped]:
        times = str(draft.main_effects[0].name) if _adjusts_change(draft, term) else None
        covariates.append(term.as_covariate(knots.get(term.name, 0), times))
    return Design(
        specification=spec,
        kind=draft.kind,
        name=draft.name,
        units=draft.units,
        hypothesis=hypothesis,
        exchangeability=_exchangeability(draft, hypothesis, terms, knots, tree),
        labels=by.labels if by and draft.kind != "contrast" else [],
        values=by.values[first] if by else draft.raw[:, 0] / draft.differences[0, 0],
        other=draft.other and replace(draft.other, values=draft.other.values[first]),
        step=draft.step,
        curves=_curves(draft, terms) if spec.splines else {},
        by=by and replace(by, values=by.values[first]),
        covariates=tuple(covariates),
        written=draft.written,
        numeric_covariates=tuple(t.name for t in [*terms, *draft.fixed] if not t.labels),
        warnings=(*draft.units.warnings, *draft.warnings, *warnings),
    )


def _adjusts_change(draft: Draft, term: Term) -> bool:
    """Whether a covariate describes the subject in group x time, and so adjusts their change."""
    units = draft.units
    return bool(draft.crossed and not varies(term.values[units.first], units.blocks).any())


def _entered(draft: Draft, term: Term, columns: Array) -> Array:
    """Return some of a covariate's networks x columns as units x columns of Z."""
    columns = unit_columns(draft.units.average(columns))[0]
    if draft.crossed and _adjusts_change(draft, term):
        return unit_columns(products(columns, draft.crossed[2]))[0]
    return columns


def _hypothesis(
    draft: Draft, terms: list[Term], knots: Mapping[Hashable, int], spec: Specification, noun: str
) -> tuple[Hypothesis, list[str]]:
    """Return the hypothesis with its whole nuisance, and the warnings about the covariates."""
    units, rows = draft.units, len(draft.raw)
    effects = [units.average(term.columns(knots.get(term.name, 0))) for term in draft.main_effects]
    own = np.empty((rows, 0)) if draft.own_nuisance is None else draft.own_nuisance
    main = np.hstack([own, *(unit_columns(columns)[0] for columns in effects)])
    base = Nuisance(units.blocks if draft.intercept else None, main)
    _require_testable(base, draft, spec)
    covariates = {t.name: _entered(draft, t, t.columns(knots.get(t.name, 0))) for t in terms}
    # Samples are not averaged, so they gain from a covariate that varies within a unit.
    within = [t.name for t in terms if noun == "sample" and varies(t.values, units.members).any()]
    nuisance, warnings = _adjust(base, covariates, draft, within)
    if nuisance.df <= draft.rank:
        raise InputError(
            f"{counted(rows, noun)} or subjects are too few to test {quote(draft.name)} with this "
            f"design: none is left to estimate the noise. Add {noun}s, or use fewer covariates or "
            "strata."
        )
    # A main effect is nearly orthogonal to Z on any subset of the rows, so the intercept will do.
    refitted = np.ones((rows, int(draft.intercept)))
    if not draft.is_main_effect:
        strata = draft.intercept and draft.permuted and not draft.crossed
        refitted = np.hstack(
            [indicators(units.blocks) if strata else refitted, nuisance.covariates]
        )
    hypothesis = Hypothesis(
        raw=draft.raw,
        nuisance=nuisance,
        rank=draft.rank,
        differences=draft.differences,
        signed=draft.signed,
        main_effects=unit_columns(refitted, centre=False)[0],
        alternative=ALTERNATIVES[spec.alternative],
    )
    return hypothesis, warnings


def _exchangeability(
    draft: Draft,
    hypothesis: Hypothesis,
    terms: list[Term],
    knots: Mapping[Hashable, int],
    tree: Tree | None,
) -> Exchangeability | None:
    """Return what a permutation moves, or None if only signs can be flipped."""
    units, nuisance = draft.units, hypothesis.nuisance
    if draft.crossed:
        steady = [term for term in terms if _adjusts_change(draft, term)]
        between = [term.columns(knots.get(term.name, 0))[units.first] for term in steady]
        return _whole_subjects(units.blocks, *draft.crossed, between)
    if not draft.permuted:
        return None
    blocks = Nuisance(units.blocks, draft.raw[:, :0])
    adjusted = nuisance.df < blocks.df
    banded = adjusted and draft.is_main_effect and tree is None
    return Exchangeability(
        moved=hypothesis.tested,
        blocks=units.blocks,
        keys=np.column_stack([draft.raw, nuisance.covariates]).round(10) + 0.0,
        expected=blocks.residuals(draft.raw) - hypothesis.tested if banded else None,
        tree=tree,
        adjusted=adjusted,
    )


def _curves(draft: Draft, terms: list[Term]) -> dict[Hashable, dict[int, Array]]:
    """Return the columns that each number of knots would add for each numeric covariate."""
    return {
        term.name: {count: _entered(draft, term, term.nonlinear(count)) for count in KNOTS}
        for term in [*terms, *draft.fixed, *draft.main_effects]
        if not term.labels and len(np.unique(term.values)) > 2
    }


def _whole_subjects(
    subjects: Array, between: Array, sites: Array, time: Array, covariates: list[Array]
) -> Exchangeability:
    """Permute the subjects' groups, which stays exact however many visits each one missed."""
    first = np.unique(subjects, return_index=True)[1]
    blocks = pd.factorize(sites[first])[0]
    described = np.hstack(
        [between[first, :0], *(unit_columns(own[first])[0] for own in covariates)]
    )
    moved = Nuisance(blocks, described).residuals(between[first])
    keys = np.column_stack([between[first], described])
    return Exchangeability(moved, blocks, keys, crossed=(subjects, time), adjusted=bool(covariates))


def _require_testable(base: Nuisance, draft: Draft, spec: Specification) -> None:
    if base.rank(draft.raw) >= draft.rank:
        return
    roles = [role for role in ("subject", "strata") if getattr(spec, role) is not None]
    if not roles:
        raise InputError(
            f"{quote(draft.name)} cannot be estimated: it follows from the main effects, as when a "
            "score is constant within a group. Check both columns."
        )
    raise InputError(
        f"{quote(draft.name)} is confounded with "
        + joined(" and ", (Option(role, getattr(spec, role)) for role in roles))
        + ": some of its values never meet within one, so they cannot be compared there. Leave "
        "that option out, or compare only groups that do meet."
    )


def _adjust(
    base: Nuisance, covariates: dict[Hashable, Array], draft: Draft, useful: list[Hashable]
) -> tuple[Nuisance, list[str]]:
    """Add the covariates one at a time, so that a message can name the one at fault."""
    model, warnings, names = base, [], list(covariates)
    for k, name in enumerate(names):
        before, model = model, model.extended(covariates[name])
        if model.rank(draft.raw) < draft.rank:
            alone = base.extended(covariates[name]).rank(draft.raw) < draft.rank
            together = "" if alone else f", together with {listing(names[:k])},"
            raise InputError(
                f"Covariate {quote(name)}{together} is collinear with {quote(draft.name)}: it "
                "tells the tested values apart, so their effects cannot be separated. Remove it "
                "from the covariates."
            )
        if model.df == before.df and name not in useful:
            warnings.append(
                f"Covariate {quote(name)} adds nothing: it is constant, or follows from the "
                "subjects, strata or covariates before it."
            )
    left = (model.residuals(draft.raw) ** 2).sum() / (base.residuals(draft.raw) ** 2).sum()
    if left < _CONFOUNDED:
        warnings.append(
            f"The covariates ({listing(names)}) explain {1 - left:.0%} of {quote(draft.name)}, so "
            "the test has little power, and relies on the shape that they were given."
        )
    return model, warnings
