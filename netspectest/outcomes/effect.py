"""The size of the whole effect: the share of the edges' variance that it explains."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from netspectest._core.edges import Array
from netspectest.engine.stages import EdgeData, typical_variance
from netspectest.model.design import Design


@dataclass(frozen=True)
class Effect:
    """The mean over edges of the variance explained beyond chance (epsilon squared)."""

    estimate: float  # unbiased, so it can be negative
    rank: int
    df: int
    dimensions: float  # the number of independent edges that would be as informative
    spread: dict[Any, float]  # each group's typical distance from its own mean network
    distances: Array  # the same for each unit; NaN where the model fits it exactly

    @property
    def size(self) -> float:
        """The estimate, kept from 0 to 1."""
        return float(np.clip(self.estimate, 0, 1))

    def interval(self, alpha: float) -> tuple[float, float]:
        """Invert the noncentral F law that `dimensions` independent edges would follow."""
        from scipy import optimize

        if not self.dimensions:
            return self.size, self.size
        above, below = self.dimensions * self.rank, self.dimensions * (self.df - self.rank)
        ratio = 1 + self.estimate * self.df / (self.rank * max(1 - self.estimate, 1e-9))

        def excess(share: float, tail: float) -> float:
            # Patnaik's central F with the same two moments, which stays fast at any noncentrality.
            centre = self.dimensions * self.df * share / (1 - share)
            matched = (above + centre) ** 2 / (above + 2 * centre)
            point = max(ratio, 0) * above / (above + centre)
            return float(special.fdtr(matched, below, point) - tail)

        def bound(tail: float) -> float:
            if excess(0, tail) <= 0 or excess(1 - 1e-9, tail) >= 0:
                return float(excess(0, tail) > 0)
            return float(optimize.brentq(excess, 0, 1 - 1e-9, args=(tail,)))

        return min(bound(1 - alpha / 2), self.size), max(bound(alpha / 2), self.size)


def measure_effect(data: EdgeData, design: Design, usable: Array) -> Effect:
    """Return the effect of the observed labelling on the `usable` edges of standardised data."""
    rank, df = data.hypothesis.rank, data.nuisance.df
    if not usable.any():
        return Effect(
            0.0, rank, df, 0.0, dict.fromkeys(design.groups, 0.0), np.zeros(len(data.values))
        )
    squares = (data.scores(data.hypothesis.tested[None])[0].astype(float) ** 2).sum(axis=0)[usable]
    estimate = np.mean((np.minimum(squares, data.df[usable]) - rank) / (data.df[usable] - rank))
    (contrast,), _ = data.nuisance.contrasts(data.hypothesis.tested[None])
    effect = contrast.astype(np.float32) @ data.values
    crossed = sum((effect[:, part] @ data.values[:, part].T).astype(float) for part in data.chunks)
    fitted = crossed @ contrast.T
    coupling = crossed - fitted @ contrast  # the effect's products with each residual
    # What the effect leaves: each row's squared length, and the products of a sample of rows.
    lengths, rows = (
        data.row_squares - (contrast * (crossed + coupling)).sum(axis=0),
        data.sample_rows(),
    )
    noise = data.gram(rows) - contrast[:, rows].T @ np.asarray(crossed)[:, rows]
    noise -= coupling[:, rows].T @ contrast[:, rows]
    dimensions = _dimensions(noise, lengths, coupling, float(np.trace(fitted)), df - rank)
    freedom = (data.nuisance.freedom - (contrast**2).sum(axis=0)) * data.edges_per_row
    distances = np.sqrt(np.maximum(lengths, 0) / np.where(freedom > 1e-6, freedom, np.nan)).round(3)
    groups = [distances[(design.values == k) & (freedom > 1e-6)] for k in range(len(design.groups))]
    means = [float(own.mean()) for own in groups] if all(map(len, groups)) else []
    spread = dict(zip(design.groups, means, strict=False))
    return Effect(float(estimate), rank, df, dimensions, spread, distances)


def _dimensions(noise: Array, lengths: Array, coupling: Array, fitted: float, df: int) -> float:
    """Return the total variance of the noise, over its variance in the direction that matters.

    That is a typical direction, or the effect's own if that is noisier.
    """
    total = float(lengths.sum())
    if total <= 1e-6 * fitted or df <= 2:
        return 1.0
    own = (coupling**2).sum() / max(fitted, 1e-9 * total) / df
    return float(
        np.clip(total / df / max(typical_variance(noise, lengths, df), own, 1e-12), 1, 1e6)
    )
