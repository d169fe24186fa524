"""What the observed labelling says of each column: least squares on the networks that have it.

References
----------
MacKinnon and White (1985). Some heteroskedasticity-consistent covariance matrix estimators with
improved finite sample properties. Journal of Econometrics 29, 305-325. Their HC2 is Welch's
standard error when two groups are compared.

Bell and McCaffrey (2002). Bias reduction in standard errors for linear regression with
multi-stage samples. Survey Methodology 28, 169-181.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from netspectest._core.edges import Array
from netspectest._core.threads import ordered_map
from netspectest.engine.stages import EdgeData
from netspectest.engine.statistic import UNEXPLAINED_FLOOR
from netspectest.model.description import EffectSize
from netspectest.model.design import Design
from netspectest.model.hypothesis import indicators, inverse_root, summing

_MANY_FAMILIES = 200  # among more, no family has enough leverage to be worth finding


def untestable(data: EdgeData) -> Array:
    """Mark the edges that are observed under one label at most, and so compare nothing."""
    if data.patterns is None:
        return np.zeros(len(data.df), bool)
    masks, pattern = data.patterns
    lone = np.asarray(~masks.any(axis=0))
    if data.nuisance.blocks is not None:
        codes = np.unique(data.hypothesis.raw, axis=0, return_inverse=True)[1].reshape(-1, 1)
        codes = np.broadcast_to(codes, masks.shape)
        lowest = codes.min(axis=0, where=masks > 0, initial=len(codes))
        lone = codes.max(axis=0, where=masks > 0, initial=0) <= lowest
    contrasts, _ = data.nuisance.contrasts(data.hypothesis.tested[None])
    return np.asarray(lone[pattern] | ~data.gain(contrasts[0].astype(np.float32)).any(axis=0))


@dataclass(frozen=True)
class _Fit:
    """The tested matrix fitted to some columns, in standardised units. Columns come first."""

    coefficients: Array  # columns x directions
    differences: Array  # columns x differences; NaN where a group is never observed
    effect: Array  # the largest of them
    f: Array
    noise: Array  # the variance that the full model leaves
    df: Array  # of that
    leverage: Array  # the effect's variance, if the noise had variance 1
    variance: Array  # the effect's variance, as the interval takes it
    variance_df: Array


def estimates(
    columns: Array, data: EdgeData, design: Design, size: EffectSize, alpha: float, equal_var: bool
) -> dict[str, Array]:
    """Return the means, the difference, its size with an interval, and t or F of each column.

    `data` holds `columns`, which has a row for each network, standardised.
    """
    hypothesis, fit = data.hypothesis, _fit_all(data, design, equal_var)
    lone = untestable(data) | np.isnan(fit.effect)
    effect = np.where(lone, np.nan, fit.effect if hypothesis.signed else np.abs(fit.effect))
    standardized = effect / np.sqrt(fit.noise)
    error = np.sqrt(fit.variance / fit.noise + standardized**2 / (2 * fit.df))
    levels, level = np.unique(fit.variance_df.round(2), return_inverse=True)
    # With no degrees of freedom, a column is either constant, or too seldom observed to tell.
    idle = 0 if data.seen is None else np.where(data.seen.all(axis=0), 0, np.nan)
    margin = np.where(data.df > 0, special.stdtrit(levels, 1 - alpha / 2)[level] * error, idle)
    limits = {"": standardized, "_low": standardized - margin, "_high": standardized + margin}
    # A change between two visits has twice the variance of the model's noise.
    unit = 0.5**0.5 if size == "d_z" else design.step
    table = _means(columns, data, design, fit.coefficients.T * data.sd, lone) | {
        "difference": effect * data.sd,
        **_from_reference(fit.differences.T * data.sd, lone, design),
        **{f"standardized{end}": value * unit for end, value in limits.items()},
    }
    if size == "partial r":  # t / sqrt(t^2 + df)
        spread = np.maximum(fit.df * fit.leverage, 1e-30)
        table |= {f"partial_r{end}": d / np.sqrt(d**2 + spread) for end, d in limits.items()}
    signs = np.sign(np.nan_to_num(fit.effect))
    table["statistic"] = signs * np.sqrt(fit.f) if hypothesis.rank == 1 else fit.f
    return table if data.seen is None else table | {"n_observed": data.seen.sum(axis=0)}


def _fit_all(data: EdgeData, design: Design, equal_var: bool) -> _Fit:
    """Fit every column. Complete ones share their regressors, and each of the rest has its own."""
    nuisance, count = data.nuisance, len(data.df)
    tested = data.hypothesis.tested * nuisance.weights[:, None]
    shared = nuisance.residuals(tested).T[None]
    pooled = equal_var and design.units.families is None
    kept = None if pooled else _variance_kept(data, design)
    holed = np.zeros(count, bool) if data.seen is None else ~np.asarray(data.seen.all(axis=0))
    step = max(16, data.chunks[0].stop // tested.shape[1])
    parts = [
        own[start : start + step]
        for own in (np.flatnonzero(~holed), np.flatnonzero(holed))
        for start in range(0, len(own), step)
    ]

    def work(own: Array) -> _Fit:
        regressors = shared
        if data.seen is not None and holed[own[0]]:
            seen = data.seen[:, own]
            each = (np.broadcast_to(column[:, None], seen.shape) for column in tested.T)
            left = [nuisance.partial_residuals(column, seen)[0] for column in each]
            regressors = np.array(left).transpose(2, 0, 1)
        return _fit(data.values[:, own], regressors, data.df[own], design, kept)

    fits, order = list(ordered_map(work, parts, data.jobs)), np.argsort(np.concatenate(parts))
    joined = {name: np.concatenate([vars(fit)[name] for fit in fits]) for name in vars(fits[0])}
    return _Fit(**{name: values[order] for name, values in joined.items()})


def _fit(values: Array, regressors: Array, df: Array, design: Design, kept: Array | None) -> _Fit:
    """Fit units x columns residuals on (columns or 1, directions, units) regressors.

    Both are free of the nuisance, and 0 where a column is missing. With `kept`, the share of each
    unit's variance that its residual keeps, the effect's variance allows for unequal spread and for
    clusters.
    """
    wanted, each = design.hypothesis.differences, np.arange(values.shape[1])
    gram = regressors @ regressors.swapaxes(1, 2)
    root, rank = inverse_root(gram)
    contrasts = root @ regressors
    shared = len(contrasts) == 1
    scores = (contrasts[0] @ values).T if shared else np.einsum("cdn,nc->cd", contrasts, values)
    coefficients = (root @ scores[:, :, None])[:, :, 0]
    lost = np.abs(wanted - wanted @ root @ gram @ root).max(axis=2) > 1e-4 * np.abs(wanted).max()
    differences = np.where(lost, np.nan, coefficients @ wanted.T)
    chosen = np.nan_to_num(np.abs(differences), nan=-1).argmax(axis=1)
    squares, left_df = (scores**2).sum(axis=1), np.maximum(df - rank, 1)
    noise = np.where(df > 0, np.maximum(df - squares, UNEXPLAINED_FLOOR * df) / left_df, 1)

    # Each difference is a weighted sum of the units, which gives its standard error.
    weights = (wanted @ root @ contrasts).astype(np.float32)
    if shared:
        weights = weights[0].T[:, chosen] if len(wanted) > 1 else weights[0].T
    else:
        weights = weights[each, chosen].T
    leverage = np.broadcast_to((weights**2).sum(axis=0, dtype=float), len(each))
    variance, variance_df = noise * leverage, left_df
    if kept is not None:
        if shared:
            fitted = contrasts[0].T.astype(np.float32) @ scores.T.astype(np.float32)
        else:
            fitted = np.einsum("cdn,cd->nc", contrasts, scores)
        variance, robust_df = _robust_variance(values - fitted, weights, kept, design)
        variance_df = np.minimum(left_df, robust_df)
    f, effect = squares / np.maximum(rank, 1) / noise, differences[each, chosen]
    return _Fit(
        coefficients, differences, effect, f, noise, left_df, leverage, variance, variance_df
    )


def _variance_kept(data: EdgeData, design: Design) -> Array:
    """Return the share of each unit's variance that the full model's residuals keep."""
    (contrasts,), _ = data.nuisance.contrasts(data.hypothesis.tested[None])
    kept = np.maximum(data.nuisance.freedom - (contrasts**2).sum(axis=0), 1e-9)
    units = design.units
    if units.families is not None and units.families.max() < _MANY_FAMILIES:
        # What a family adds to an estimate lies along its own part of the contrast.
        parts = [indicators(units.families) * own[:, None] for own in contrasts]
        left = [data.nuisance.residuals(own) - contrasts.T @ (contrasts @ own) for own in parts]
        before, after = (np.square(own).sum(axis=(0, 1)) for own in (parts, left))
        return np.asarray(np.clip(after / np.maximum(before, 1e-12), 0.05, 1)[units.families])
    # A subject's own mean takes nothing from a sum whose weights add to 0 within the subject.
    inside = np.bincount(units.clusters if units.families is None else units.blocks)
    inside = inside[units.clusters if units.families is None else units.blocks]
    return np.asarray(np.minimum(kept + (inside > 1) / inside, 1))


def _robust_variance(
    left: Array, weights: Array, kept: Array, design: Design
) -> tuple[Array, Array]:
    """Return the variance of each column's weighted sum, and Satterthwaite's df for it.

    `left` has the full model's units x columns residuals, and `weights` broadcasts against it.
    """
    clusters = summing(design.units.clusters).astype(np.float32)
    sums = clusters @ (weights / np.sqrt(kept, dtype=np.float32)[:, None] * left)
    shares = (clusters @ weights**2).astype(float)
    if design.units.families is not None:  # whose members move together
        shares += (clusters @ weights) ** 2
    df = shares.sum(axis=0) ** 2 / np.maximum((shares**2).sum(axis=0), 1e-300)
    lost = 1 + (design.hypothesis.nuisance.blocks is not None)
    return (sums**2).sum(axis=0, dtype=float), np.maximum(df - lost, 1)


def _means(
    columns: Array, data: EdgeData, design: Design, coefficients: Array, lone: Array
) -> dict[str, Array]:
    """Return each group's mean. Where the model adjusts them, the raw ones are named as such."""
    codes, labels = design.values, design.labels
    if design.other and design.other.labels and labels:
        codes = codes * len(design.other.labels) + design.other.values
        labels = [f"{first}_{second}" for first in labels for second in design.other.labels]
    if not labels:
        return {}
    members = indicators(codes).T
    means, counts = np.empty((2, len(members), columns.shape[1]))
    for chunk in data.chunks:
        part = design.units.average(columns[:, chunk])
        seen = ~np.isnan(part)
        counts[:, chunk], means[:, chunk] = members @ seen, members @ np.where(seen, part, 0)
    means /= np.where(counts > 0, counts, np.nan)

    def named(prefix: str, rows: Array) -> dict[str, Array]:
        return {f"{prefix}_{label}": row for label, row in zip(labels, rows, strict=True)}

    if design.kind != "groups":
        return named("raw_mean", means)
    if data.nuisance.df == len(codes) - 1 and data.stage == "standardised":
        return named("mean", means)
    # The fitted means of groups that all had the whole sample's covariates.
    effects = data.hypothesis.raw[members.argmax(axis=1)] @ coefficients
    centre = np.nansum(counts * (means - effects), axis=0) / np.maximum(counts.sum(axis=0), 1)
    adjusted = np.where(lone | (counts == 0), means, effects + centre)
    return named("mean", adjusted) | named("raw_mean", means)


def _from_reference(differences: Array, lone: Array, design: Design) -> dict[str, Array]:
    if design.kind != "groups" or len(differences) < 2 or not design.hypothesis.signed:
        return {}
    others = design.hypothesis.differences.argmax(axis=1)
    rows = np.where(lone, np.nan, differences)
    return {f"difference_{design.labels[k]}": row for k, row in zip(others, rows, strict=True)}
