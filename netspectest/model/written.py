"""`design=` with `contrast=`: a user's own model, as the same draft that `by=` would give.

How a model is resampled depends on what it tests: groups, a score or an interaction. That is read
from the model's columns, so a formula, a matrix and the options give one answer for one model.

References
----------
Winkler, Ridgway, Webster, Smith and Nichols (2014). Permutation inference for the general linear
model. NeuroImage 92, 381-397. Appendix A has the partition.
"""

from collections.abc import Hashable
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import linalg

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing, quote
from netspectest._core.files import as_path
from netspectest._core.remedies import Option
from netspectest.model.contrast import Contrast, contrast_of
from netspectest.model.formula import from_formula, is_formula
from netspectest.model.hypothesis import Nuisance, indicators, unit_columns
from netspectest.model.kinds import Draft, Written, interaction, main_effect, score_sd
from netspectest.model.matrix import ModelMatrix, from_matrix, is_file
from netspectest.model.options import Specification
from netspectest.model.terms import Term
from netspectest.model.units import find_units, labels_of, varies, within_subjects

_DEMEANED = 0.02  # of a column's SD: the mean that rounding to a few digits can leave
_MOST_CROSSED = 12  # columns among which the two sides of an interaction are looked for


def written_model(meta: pd.DataFrame, spec: Specification, kept: Array | None) -> Draft:
    """Return the draft of any linear model. `kept` marks the networks that `meta` still has."""
    formula = spec.design.strip() if is_formula(spec.design) else None
    file = as_path(spec.design).name if is_file(spec.design) else None
    model = from_formula(meta, formula) if formula else from_matrix(meta, spec.design, kept)
    contrast = contrast_of(spec.contrast, model)
    tested, nuisance = _partition(model, contrast, f"the model {formula}" if formula else file)
    nuisance, warnings = _with_intercept(model, contrast, tested, nuisance)
    values, touched = model.table.to_numpy(), np.asarray(contrast.weights.any(axis=0))
    terms = [term for term, own in model.terms.items() if touched[own].any()]
    factors = _factors(meta, spec, model, terms, tested, nuisance)
    named = formula is not None and all(factor.name in model.variables for factor in factors)
    if not factors:
        draft = _general(meta, spec, tested, nuisance, contrast.name)
    else:
        # A formula takes its differences from each column's first label.
        first = [factor.labels[0] if factor.labels else None for factor in factors]
        if len(factors) == 1:
            draft = main_effect(meta, spec, factors[0], first[0])
        else:
            draft = interaction(meta, spec, factors[0], factors[1], first)
        own = [] if draft.own_nuisance is None else [draft.own_nuisance]
        draft.own_nuisance = np.hstack([*own, draft.units.average(nuisance)])
        _take_coefficients(draft, draft.units.average(tested), named)
    if draft.kind == "contrast":
        draft.name, draft.step = contrast.name, score_sd(values[:, touched])
    crossed = {part for term in model.terms if ":" in term for part in term.split(":")}
    others = [t for t, own in model.terms.items() if t not in terms and np.ptp(values[:, own])]
    straight = [v for v in model.variables if v in others and v in model.table and v not in crossed]
    if draft.kind == "interaction":  # whose main effects go without saying
        others = [term for term in others if term not in terms[0].split(":")]
    return replace(
        draft,
        untested=tuple(others),
        written=Written(formula, file, at_baseline=contrast.name in crossed),
        fixed=tuple(Term.of(meta, name, "design") for name in straight),
        variables=tuple(name for name in model.variables if name not in model.as_labels),
        warnings=(*warnings, *(draft.warnings if draft.kind != "contrast" else ())),
    )


def _basis(columns: Array) -> Array:
    """Return orthonormal columns with the same span, whatever the columns' units."""
    if not columns.size:
        return columns
    return np.asarray(linalg.orth(unit_columns(columns, centre=False)[0], 1e-10))


def _spans(basis: Array, columns: Array) -> bool:
    """Tell whether columns are combinations of some orthonormal ones."""
    left = columns - basis @ (basis.T @ columns)
    return bool((left**2).sum() <= 1e-14 * (columns**2).sum())


def _partition(model: ModelMatrix, contrast: Contrast, source: str | None) -> tuple[Array, Array]:
    """Return X, whose coefficients are the contrast's estimates, and an orthonormal basis of Z."""
    values, weights = model.table.to_numpy(), contrast.weights
    # Columns of one length, so that neither their units nor their offsets decide the rank.
    scaled, lengths = unit_columns(values, centre=False)
    estimable, rows = linalg.orth(scaled.T, 1e-10), weights / lengths
    lost = np.abs(rows - rows @ estimable @ estimable.T) > 1e-7 * np.abs(rows).max(axis=1)[:, None]
    if lost.any():
        raise InputError(
            f"Contrast {quote(contrast.name)} cannot be estimated from {source or 'the design'}, "
            f"because {listing(model.table.columns[lost.any(axis=0)])} are zero, or follow from "
            "one another. Remove a redundant column, or test a difference that the data determine."
        )
    untested = linalg.null_space(rows / np.linalg.norm(rows, axis=1)[:, None], 1e-8)
    vectors, sizes, _ = np.linalg.svd(scaled @ untested, full_matrices=False)
    return values @ np.linalg.pinv(weights), vectors[:, sizes > 1e-10]


def _with_intercept(
    model: ModelMatrix, contrast: Contrast, tested: Array, nuisance: Array
) -> tuple[Array, tuple[str, ...]]:
    """Give a demeaned model its intercept, and warn where the overall mean enters the test."""
    values, constant = model.table.to_numpy(), np.ones((len(tested), 1))
    if _spans(nuisance, constant) or _spans(_basis(constant), tested):
        return nuisance, ()
    if (np.abs(values.mean(axis=0)) <= _DEMEANED * values.std(axis=0)).all():
        return _basis(np.hstack([nuisance, constant])), (
            "The design is demeaned and has no intercept, so one was added, as FSL's -D does.",
        )
    return nuisance, (
        f"Contrast {quote(contrast.name)} also tests whether the edges' overall mean is zero, "
        "which it seldom is, so a small p-value need not mean that the networks differ. To "
        "compare groups, give the design an intercept, or make each row of the contrast sum to "
        "zero, as in " + Option("contrast", [[1, -1, 0], [0, 1, -1]]) + " for three groups.",
    )


def _factors(
    meta: pd.DataFrame,
    spec: Specification,
    model: ModelMatrix,
    terms: list[str],
    tested: Array,
    nuisance: Array,
) -> tuple[Term, ...]:
    """Return the one factor whose main effect is tested, the two of an interaction, or none."""
    if not _spans(nuisance, np.ones((len(tested), 1))):
        return ()
    whole = _basis(np.hstack([nuisance, tested]))
    rank = whole.shape[1] - nuisance.shape[1]

    def explain(*factors: Term) -> bool:
        """Whether the factors' main effect, or their product, is exactly what is tested."""
        product = factors[0].columns()
        if len(factors) == 2:
            if not all(_spans(nuisance, factor.columns()) for factor in factors):
                return False
            product = linalg.khatri_rao(product.T, factors[1].columns().T).T
        return _spans(whole, product) and _spans(_basis(np.hstack([nuisance, product])), tested)

    names = model.factors.get(terms[0], ()) if len(terms) == 1 else ()
    if len(names) in (1, 2) and None not in names:
        named = [_variable(meta, name, model) for name in names]
        if explain(*named):
            return tuple(named)
    if rank == 1 and model.table.shape[1] <= _MOST_CROSSED:
        columns = [_factor(name, own.to_numpy()[:, None]) for name, own in model.table.items()]
        for pair in combinations([own for own in columns if np.ptp(own.values)], 2):
            if explain(*pair):
                return pair
    lone = _factor(terms[0], tested)
    if max(len(lone.labels) - 1, 1) != rank or _may_be_product(meta, spec, tested, nuisance):
        return ()
    if lone.labels and np.bincount(lone.values).min() < 2:
        return ()
    return (lone,) if explain(lone) else ()


def _variable(meta: pd.DataFrame, name: Hashable, model: ModelMatrix) -> Term:
    return Term.of(meta, name, "by" if name in model.as_labels else "design")


def _factor(name: Hashable, columns: Array) -> Term:
    """Return columns as groups, if they have just enough distinct rows, or else as a score."""
    rounded = (columns / (np.abs(columns).max() or 1)).round(9) + 0.0
    _, first, codes = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    if len(first) > columns.shape[1] + 1:
        return Term(name, columns[:, 0], [])
    labels = [f"{value:g}" for value in columns[first, 0]]
    return Term(name, codes.ravel(), labels if len(first) == 2 else list(range(1, len(first) + 1)))


def _may_be_product(
    meta: pd.DataFrame, spec: Specification, tested: Array, nuisance: Array
) -> bool:
    """Tell an interaction whose two sides are not columns of the model, as with cell means."""
    rows, width = nuisance.shape
    if 2 < width <= _MOST_CROSSED and width * (width + 1) // 2 < rows - 1:
        products = linalg.khatri_rao(nuisance.T, nuisance.T).T
        if _spans(linalg.orth(products, 1e-10), tested):
            return True
    people = labels_of(meta, spec.subject, "subject")[0]
    if spec.subject is None or np.bincount(people).max() <= 2 or not varies(tested, people).any():
        return False
    # Group x time, without a column for the group: each subject's X follows their own times.
    visits = np.split(np.argsort(people, kind="stable"), np.cumsum(np.bincount(people))[:-1])
    return all(_spans(linalg.orth(nuisance[own], 1e-10), tested[own]) for own in visits)


def _take_coefficients(draft: Draft, tested: Array, named: bool) -> None:
    """Make a draft report the user's own contrast, whose X is `tested`.

    It keeps the words of its kind if it is `named` by columns of meta, and if that contrast is
    the one that the draft would have reported anyway.
    """
    assert draft.own_nuisance is not None
    model = Nuisance(draft.units.blocks, draft.own_nuisance)
    differences = np.linalg.pinv(model.residuals(tested), 1e-10) @ model.residuals(draft.raw)
    same_shape, slack = (
        differences.shape == draft.differences.shape,
        1e-9 * np.abs(differences).max(),
    )
    if named and same_shape and np.allclose(differences, draft.differences, 1e-6, slack):
        return
    if draft.rank == 1 and differences[0, 0] < 0:  # so that "greater" means what it says
        draft.raw, differences = -draft.raw, -differences
        if draft.crossed:
            draft.crossed = (-draft.crossed[0], *draft.crossed[1:])
    draft.kind, draft.differences = "contrast", differences


def _general(
    meta: pd.DataFrame, spec: Specification, tested: Array, nuisance: Array, name: str
) -> Draft:
    """Any other contrast. With subjects, it is tested within them if it can be."""
    raw, scales = unit_columns(tested - nuisance @ (nuisance.T @ tested), centre=False)
    rank = Nuisance(None, raw[:, :0]).rank(raw)
    intercept = _spans(nuisance, np.ones((len(meta), 1)))
    people, names = labels_of(meta, spec.subject, "subject")
    inside = spec.subject is not None and Nuisance(people, nuisance).rank(raw) == rank
    if inside:
        units = within_subjects(people, names, np.bincount(people)[people] > 1)
    else:
        units = find_units(meta, np.zeros(len(meta)), spec.subject, spec.strata)
    nuisance = units.average(nuisance)
    if not (intercept or inside) and spec.strata is not None:
        nuisance = np.hstack([nuisance, unit_columns(indicators(units.blocks))[0]])
    return Draft(
        kind="contrast",
        name=name,
        units=units,
        raw=units.average(raw),
        rank=rank,
        differences=np.diag(1 / scales),
        intercept=intercept or inside,
        permuted=intercept and not inside,
        own_nuisance=nuisance,
    )
