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
from netspectest._groups import repeats_warning
from netspectest.model.exchangeability import Exchangeability, products
from netspectest.model.families import check_families, with_families
from netspectest.model.formula import Written
from netspectest.model.hypothesis import Hypothesis, Nuisance, indicators, unit_columns
from netspectest.model.kinds import (
    Draft,
    Kind,
    custom,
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

_CONFOUNDED = 0.1  # warn when adjustment leaves less than this share of the predictor


@dataclass(frozen=True)
class Design:
    """A hypothesis, how to resample it, and the words and labels that present it."""

    specification: Specification
    kind: Kind
    name: str  # of what is tested
    units: Units
    hypothesis: Hypothesis
    exchangeability: Exchangeability | None  # None if only signs can be flipped
    labels: list[Any]  # the groups of `by`, if it has any
    values: Array  # each unit's position in `labels`, or the tested number
    other: Term | None  # the column of an interaction, with a value for each unit
    statement: str  # the null hypothesis, as a sentence with no full stop
    difference: str  # what a reported difference is, as a noun phrase
    step: float  # a standardised difference is per this much of a score, such as its SD
    adjusted_for: tuple[str, ...]
    # The bends that each numeric covariate could be given, by their number of knots.
    curves: dict[Hashable, dict[int, Array]]
    warnings: tuple[str, ...]
    by: Term | None  # the tested column, with a value for each unit
    covariates: tuple[Covariate, ...]
    written: Written | None
    columns: tuple[Hashable, ...] = ()  # of meta, that it uses

    @property
    def flips_are_permutations(self) -> bool:
        """Whether every block is a pair, whose swap is a flip of its sign."""
        return self.kind in ("groups", "score") and bool(
            (np.bincount(self.units.blocks) == 2).all()
        )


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
        draft = custom(meta, spec, kept)
        roles |= dict.fromkeys(draft.variables, "design")
    elif by is None and spec.by is None:
        draft = one_sample(meta, spec)
    else:
        if by is None:
            roles[spec.by] = "continuous" if spec.continuous else "by"
            by = Term.of(meta, spec.by, roles[spec.by])
        draft = (main_effect if spec.interaction is None else interaction)(meta, spec, by)
    if ALTERNATIVES[spec.alternative] and draft.rank > 1:
        raise InputError(
            Option("alternative", spec.alternative) + f" needs one signed difference, but "
            f"{quote(draft.name)} has {draft.rank} degrees of freedom. Compare two groups, or "
            "leave that option out."
        )
    draft.units = with_families(draft.units, meta, spec)
    design = _complete(draft, meta, spec, knots)
    few = check_families(design.units, design.hypothesis, design.by, design.name, meta, spec)
    roles.pop(None, None)
    doubts = [text for name, role in roles.items() for text in column_cautions(meta, name, role)]
    warnings = (*_undeclared_repeats(meta, spec, design.units), *design.warnings, *few, *doubts)
    return replace(design, warnings=warnings, columns=tuple(roles))


def _undeclared_repeats(meta: pd.DataFrame, spec: Specification, units: Units) -> tuple[str, ...]:
    """Warn of a column of subjects that repeats, unless each one lies within one family."""
    if spec.subject is not None:
        return ()
    if units.families is not None:
        meta = meta.loc[:, [_spans(meta[name], units.families) for name in meta]]
    return repeats_warning(meta, "use", families=True)


def _spans(column: pd.Series, families: Array) -> bool:
    return bool(varies(families, pd.factorize(column.astype(str))[0]).any())


def _complete(
    draft: Draft, meta: pd.DataFrame, spec: Specification, knots: Mapping[Hashable, int]
) -> Design:
    """Add the nuisance to a draft."""
    units, rows = draft.units, len(draft.raw)
    effects = [units.average(term.columns(knots.get(term.name, 0))) for term in draft.main_effects]
    own = np.empty((rows, 0)) if draft.own_nuisance is None else draft.own_nuisance
    main = np.hstack([own, *(unit_columns(columns)[0] for columns in effects)])
    base = Nuisance(units.blocks if draft.intercept else None, main)
    _require_testable(base, draft, spec)
    terms = [Term.of(meta, name, "covariates") for name in spec.covariates]
    terms = [term for term in terms if draft.other is None or term.name != draft.other.name]

    def steady(term: Term) -> bool:
        """Whether a covariate describes the subject, and so adjusts the subject's change."""
        return bool(draft.crossed and not varies(term.values[units.first], units.blocks).any())

    def enter(term: Term, columns: Array) -> Array:
        columns = unit_columns(units.average(columns))[0]
        if draft.crossed and steady(term):
            return unit_columns(products(columns, draft.crossed[2]))[0]
        return columns

    covariates = {t.name: enter(t, t.columns(knots.get(t.name, 0))) for t in terms}
    nuisance, warnings = _adjust(base, covariates, draft)
    if nuisance.df <= draft.rank:
        raise InputError(
            f"{counted(rows, 'network')} or subjects are too few to test {quote(draft.name)} with "
            "this design: none is left to estimate the noise. Add networks, or use fewer "
            "covariates or strata."
        )
    # Groups and scores count the intercept alone, as they always have.
    refitted = np.ones((rows, 1))
    if draft.kind not in ("groups", "score"):
        strata = draft.intercept and draft.permuted and not draft.crossed
        means = indicators(units.blocks) if strata else refitted[:, : int(draft.intercept)]
        refitted = np.hstack([means, nuisance.covariates])
    hypothesis = Hypothesis(
        raw=draft.raw,
        nuisance=nuisance,
        rank=draft.rank,
        differences=draft.differences,
        signed=draft.signed,
        main_effects=unit_columns(refitted, centre=False)[0],
        alternative=ALTERNATIVES[spec.alternative],
    )
    exchangeability = None
    if draft.crossed:
        between = [t.columns(knots.get(t.name, 0))[units.first] for t in terms if steady(t)]
        exchangeability = _whole_subjects(units.blocks, *draft.crossed, between)
    elif draft.permuted:
        banded = draft.kind in ("groups", "score") and covariates
        exchangeability = Exchangeability(
            moved=hypothesis.tested,
            blocks=units.blocks,
            keys=np.column_stack([draft.raw, nuisance.covariates]).round(12),
            expected=base.residuals(draft.raw) - hypothesis.tested if banded else None,
        )
    curves: dict[Hashable, dict[int, Array]] = {}
    for term in [*terms, *draft.fixed, *draft.main_effects]:
        if spec.splines and not term.labels and len(np.unique(term.values)) > 2:
            curves[term.name] = {count: enter(term, term.bends(count)) for count in KNOTS}
    shaped = [term for term in draft.main_effects if knots.get(term.name)]
    described = [
        term.describe(knots.get(term.name, 0))
        + (f" x {draft.main_effects[0].name}" if steady(term) else "")
        for term in [*terms, *shaped]
    ]
    by, first = draft.by, units.first
    return Design(
        specification=spec,
        kind=draft.kind,
        name=draft.name,
        units=units,
        hypothesis=hypothesis,
        exchangeability=exchangeability,
        labels=by.labels if by else [],
        values=by.values[first] if by else draft.raw[:, 0] / draft.differences[0, 0],
        other=draft.other and replace(draft.other, values=draft.other.values[first]),
        statement=draft.statement,
        difference=draft.difference,
        step=draft.step,
        adjusted_for=(*draft.untested, *described),
        curves=curves,
        by=by and replace(by, values=by.values[first]),
        covariates=(
            *(Covariate(name, as_written=True) for name in draft.untested),
            *(
                term.as_covariate(
                    knots.get(term.name, 0),
                    str(draft.main_effects[0].name) if steady(term) else None,
                )
                for term in [*terms, *shaped]
            ),
        ),
        written=draft.written,
        warnings=(*units.warnings, *draft.warnings, *warnings),
    )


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
    return Exchangeability(moved, blocks, keys, crossed=(subjects, time))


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
    base: Nuisance, covariates: dict[Hashable, Array], draft: Draft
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
        if model.df == before.df:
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
