"""Whether Tr(W^3) can be expected to follow its normal law, given independent edges.

Tr(W^3) / 6 is a sum over triangles. If S_ij is the true variance of W_ij, a triangle adds
S_ij S_jk S_ki to the null variance. The sample variances estimate S without bias and without any
model, so they show both a wrong total, and a total that rests on few triangles.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from netspectest.spectral._estimators import Fit
from netspectest.spectral._statistic import Statistic, contrast_variance

FEW_TRIANGLES = 30
FEW_NETWORKS = 30  # for AVG
_INFLATED = 1.5  # a null variance at which a test at 0.05 rejects 0.11 of the time
_DEFLATED = 0.5  # and one at which it rejects 0.006
_LARGEST_RATIO = 1e9  # keeps the sums finite


@dataclass(frozen=True)
class Calibration:
    """The statistic's null variance, which should be 1, and the triangles that it rests on."""

    variance: float
    triangles: float

    @classmethod
    def of(cls, fits: Sequence[Fit], statistic: Statistic) -> "Calibration":
        """Measure both, and keep the worst over the contrasts."""
        support, samples = statistic.support, [fit.sample for fit in fits]
        own = [np.where(f.sample.count > 1, f.sample.variance, f.variance) for f in fits]
        variances, triangles = [], []
        for contrast in statistic.contrasts:
            found = contrast_variance(samples, contrast.weights, own)
            profile = found / np.maximum(contrast.spread, found / _LARGEST_RATIO)
            profile[contrast.separated] = 1
            total, squares = support.trace_cubed(profile), support.trace_cubed(profile**2)
            variances.append(total / statistic.coverage / support.n_nodes**3)
            triangles.append(total**2 / squares / 6 if squares else 0.0)
        return cls(max(variances), min(triangles))

    def level(self, alpha: float) -> float:
        """Return how often a normal statistic of this variance would reject at `alpha`."""
        critical = -NormalDist().inv_cdf(alpha / 2)
        return math.erfc(critical / math.sqrt(2 * self.variance)) if self.variance else 0.0


def find_fault(calibration: Calibration, estimator: str) -> tuple[str, str] | None:
    """Return why the p-value cannot be trusted, in brief and in full, or None."""
    if calibration.triangles < FEW_TRIANGLES:
        return (
            "too few edges vary",
            f"The statistic sums over triangles of edges that vary, and there are in effect "
            f"{calibration.triangles:.0f}. Its normal law needs at least {FEW_TRIANGLES}, so "
            "these networks are too small, too sparse or too alike.",
        )
    if calibration.variance > _INFLATED and estimator != "avg":
        source = "that were given" if estimator == "known" else f"from {estimator.upper()}"
        hint = " Blocks that set the hubs apart (blocks=) may fit better." * (estimator == "sbm")
        return (
            "the edges' variances do not fit the data",
            f"The variances {source} are too small where it matters: with no real difference, a "
            f"test at 0.05 would reject about {calibration.level(0.05):.0%} of the time.{hint}",
        )
    return None


def find_caution(calibration: Calibration, estimator: str, smallest_group: int) -> str | None:
    """Return a warning about the estimator, where its level is known to be off."""
    if calibration.variance < _DEFLATED:
        cause = (
            "Many edges never vary, and add nothing to the statistic"
            if estimator == "avg"
            else "The edges vary less than the test assumes"
        )
        return (
            f"{cause}: its null variance is about {calibration.variance:.2g}, not 1. The p-value "
            "is too large, so real differences may be missed."
        )
    if estimator == "avg" and smallest_group < FEW_NETWORKS:
        return (
            f"AVG rejects too often with fewer than {FEW_NETWORKS} networks in a group (about 0.12 "
            f"of the time at 0.05, with 10), and one group has {smallest_group}. The default "
            "estimator holds its level."
        )
    return None
