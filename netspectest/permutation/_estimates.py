"""What the observed labelling says about each edge, in the networks' own units."""

import numpy as np

from netspectest._core.edges import Array
from netspectest.permutation._design import Design
from netspectest.permutation._gaps import one_sided
from netspectest.permutation._model import indicators
from netspectest.permutation._statistics import UNEXPLAINED_FLOOR
from netspectest.permutation._view import View


def _unexplained(squares: Array, df: Array, rank: int) -> Array:
    """Return the variance left under the full model, in standardised units."""
    left = np.maximum(df - squares.astype(float), UNEXPLAINED_FLOOR * df)
    return np.where(df > 0, left / np.maximum(df - rank, 1), 1)


def t_or_f(squares: Array, df: Array, rank: int) -> Array:
    """Turn Z^2 into F, which is t^2 when one degree of freedom is tested."""
    return np.asarray(squares / rank / _unexplained(squares, df, rank))


def estimates(columns: Array, view: View, design: Design) -> dict[str, Array]:
    """Return the group means, adjusted difference and t or F of each column of the view."""
    contrasts, root = view.model.contrasts(design.predictor[None])
    scores = view.scores(contrasts)[0].astype(float)
    gain = 1 if view.seen is None else view.gain(contrasts[0].astype(np.float32))
    effects = root[0] @ (scores * gain) / design.scale
    squares = (scores**2).sum(axis=0)
    statistic = t_or_f(squares, view.df, design.rank)
    if design.rank == 1:
        effect, statistic = effects[0], np.sign(scores[0]) * np.sqrt(statistic)
    else:
        effect = np.ptp(effects, axis=0)
    effect = np.where(one_sided(view, design), np.nan, effect)
    standardized = effect / np.sqrt(_unexplained(squares, view.df, design.rank))
    if not design.labels:
        standardized *= design.values.std(ddof=1)
    table = _group_means(columns, view, design) | {
        "difference": effect * view.sd,
        "standardized": standardized,
        "statistic": statistic,
    }
    return table if view.seen is None else table | {"n_observed": view.seen.sum(axis=0)}


def _group_means(columns: Array, view: View, design: Design) -> dict[str, Array]:
    if not design.labels:
        return {}
    members = indicators(design.values).T
    means = np.empty((len(members), columns.shape[1]))
    for chunk in view.chunks:
        part = design.units.average(columns[:, chunk])
        seen = ~np.isnan(part)
        counts = members @ seen
        means[:, chunk] = members @ np.where(seen, part, 0) / np.where(counts > 0, counts, np.nan)
    return {f"mean_{label}": row for label, row in zip(design.labels, means, strict=True)}
