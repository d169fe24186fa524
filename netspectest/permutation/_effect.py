"""How large the difference is, and whether the groups also differ in spread."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from netspectest._core.edges import Array
from netspectest._core.errors import listing
from netspectest._groups import differs_by_group
from netspectest.permutation._design import Design
from netspectest.permutation._view import View

_NOTABLE_SPREAD = 1.1  # a smaller ratio of spreads is not worth a warning


@dataclass(frozen=True)
class Effect:
    """The mean over edges of the variance explained beyond chance (epsilon squared)."""

    estimate: float  # unbiased, so it can be negative
    rank: int
    df: int
    dimensions: float  # the number of independent edges that would be as informative
    spread: dict[object, float]  # each group's typical distance from its own mean network
    warnings: tuple[str, ...]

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


def measure_effect(view: View, design: Design, usable: Array) -> Effect:
    """Return the effect of the observed labelling on the `usable` edges of an unweighted view."""
    if not usable.any():
        return Effect(0.0, design.rank, view.model.df, 0.0, dict.fromkeys(design.labels, 0.0), ())
    contrasts, _ = view.model.contrasts(design.predictor[None])
    squares = (view.scores(contrasts)[0].astype(float) ** 2).sum(axis=0)[usable]
    df = view.df[usable]
    estimate = np.mean((np.minimum(squares, df) - design.rank) / (df - design.rank))
    gram, contrast = view.gram(), contrasts[0]
    crossed = contrast @ gram
    fitted = crossed @ contrast.T
    coupling = crossed - fitted @ contrast  # the effect's products with each residual
    noise = gram - contrast.T @ crossed - coupling.T @ contrast
    dimensions = _dimensions(noise, coupling, fitted, view.model.df - design.rank)
    freedom = (view.model.freedom - (contrast**2).sum(axis=0)) * view.edges_per_row
    spread, warnings = _spread(noise.diagonal(), freedom, design)
    return Effect(float(estimate), design.rank, view.model.df, dimensions, spread, warnings)


def _dimensions(noise: Array, coupling: Array, fitted: Array, df: int) -> float:
    """Return the total variance of the noise, over its variance in the direction that matters.

    That is a typical direction (Satterthwaite's rule), or the effect's own if that is noisier.
    """
    total = float(np.trace(noise))
    if total <= 1e-6 * np.trace(fitted):
        return 1.0
    typical = ((noise**2).sum() - total**2 / df) / total * df / (df + 2) / max(df - 1, 1)
    own = (coupling**2).sum() / max(np.trace(fitted), 1e-9 * total) / df
    return float(np.clip(total / df / max(typical, own, 1e-12), 1, 1e6)) if df > 2 else 1.0


def _spread(
    squares: Array, freedom: Array, design: Design
) -> tuple[dict[object, float], tuple[str, ...]]:
    known = freedom > 1e-6
    codes = design.values[known]
    if not design.labels or len(set(codes)) < len(design.labels):
        return {}, ()
    distances = np.sqrt(np.maximum(squares[known] / freedom[known], 0)).round(3)
    spread = {label: float(distances[codes == k].mean()) for k, label in enumerate(design.labels)}
    sizes = spread.values()
    if max(sizes) <= _NOTABLE_SPREAD * min(sizes) or differs_by_group(distances, codes) > 0.05:
        return spread, ()
    each = listing((f"{label} {size:.2f}" for label, size in spread.items()), quoted=False)
    return spread, (
        f"The groups differ in spread (distance from their own mean network: {each}). That "
        "alone can give small p-values, most of all for edges, nodes and subnetworks when the "
        "smaller group is the more variable, so a rejection need not mean that the means differ.",
    )
