"""What the observed labelling says: each edge's difference, and the size of the whole effect.

References
----------
MacKinnon and White (1985). Some heteroskedasticity-consistent covariance matrix estimators with
improved finite sample properties. Journal of Econometrics 29, 305-325. Their HC2 is Welch's
standard error when two groups are compared.
"""

import numpy as np
from scipy import special

from netspectest._core.edges import Array
from netspectest.engine.stages import EdgeData
from netspectest.engine.statistic import EdgeStatistic
from netspectest.model.design import Design
from netspectest.model.hypothesis import indicators, summing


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


def estimates(
    columns: Array, data: EdgeData, design: Design, alpha: float, equal_var: bool
) -> dict[str, Array]:
    """Return the means, difference, Cohen's d with its interval, and t or F of each column.

    `data` holds `columns`, which has a row for each network, standardised.
    """
    hypothesis, statistic = data.hypothesis, EdgeStatistic(data, two_sided=True)
    (contrasts,), (root,) = data.nuisance.contrasts(hypothesis.tested[None])
    scores = data.scores(hypothesis.tested[None]).astype(float)
    squares, scores = statistic.squares(scores)[0], scores[0]
    gain = np.ones(scores.shape) if data.seen is None else data.gain(contrasts.astype(np.float32))
    coefficients = root @ (scores * gain)
    differences = hypothesis.differences @ coefficients
    chosen = np.abs(differences).argmax(axis=0)
    effect = differences[chosen, np.arange(len(chosen))]
    lone, noise = untestable(data), statistic.noise(squares)
    effect = np.where(lone, np.nan, effect if hypothesis.signed else np.abs(effect))

    # Each difference is a weighted sum of the units, which gives its standard error.
    weights = hypothesis.differences @ root @ contrasts
    df = np.maximum(data.df - hypothesis.rank, 1)
    variance = noise
    if not equal_var:
        variance, robust_df = _robust_variance(
            data, design, contrasts, scores * gain, weights, chosen
        )
        df = np.minimum(df, robust_df)
    variance = variance * (weights**2).sum(axis=1)[chosen] * (gain**2).mean(axis=0)
    standardized = effect / np.sqrt(noise)
    error = np.sqrt(
        variance / noise + standardized**2 / (2 * np.maximum(data.df - hypothesis.rank, 1))
    )
    levels, level = np.unique(df, return_inverse=True)
    # With no degrees of freedom, a column is either constant, or too seldom observed to tell.
    idle = 0 if data.seen is None else np.where(data.seen.all(axis=0), 0, np.nan)
    margin = np.where(data.df > 0, special.stdtrit(levels, 1 - alpha / 2)[level] * error, idle)
    height = statistic.f(squares)
    table = _means(columns, data, design, coefficients * data.sd, lone) | {
        "difference": effect * data.sd,
        **_from_reference(differences * data.sd, lone, design),
        "standardized": standardized * design.step,
        "standardized_low": (standardized - margin) * design.step,
        "standardized_high": (standardized + margin) * design.step,
        "statistic": np.sign(differences[0]) * np.sqrt(height) if hypothesis.rank == 1 else height,
    }
    return table if data.seen is None else table | {"n_observed": data.seen.sum(axis=0)}


def _robust_variance(
    data: EdgeData, design: Design, contrasts: Array, fitted: Array, weights: Array, chosen: Array
) -> tuple[Array, Array]:
    """Return the noise's variance among the units that each difference rests on, and its df."""
    clusters = summing(design.units.clusters)
    kept = np.maximum(data.nuisance.freedom - (contrasts**2).sum(axis=0), 1e-9)
    # A subject's own mean takes nothing from a sum whose weights add to 0 within the subject.
    if clusters.shape[0] < len(kept):
        inside = np.bincount(design.units.clusters)[design.units.clusters]
        kept = np.minimum(kept + (inside > 1) / inside, 1)
    variance, contrasts = np.zeros(len(chosen)), contrasts.astype(np.float32)
    for chunk in data.chunks:
        left = data.values[:, chunk] - contrasts.T @ fitted[:, chunk].astype(np.float32)
        own = weights.T.astype(np.float32)[:, chosen[chunk] if len(weights) > 1 else [0]]
        if data.seen is not None:
            own = own * data.seen[:, chunk]
        sums = clusters @ (own * left / np.sqrt(kept, dtype=np.float32)[:, None])
        variance[chunk] = (sums**2).sum(axis=0) / np.maximum((own**2).sum(axis=0), 1e-30)
    shares = clusters @ weights.T**2
    df = shares.sum(axis=0) ** 2 / (shares**2).sum(axis=0)
    return variance, np.maximum(df - 1 - (data.nuisance.blocks is not None), 1)[chosen]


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
