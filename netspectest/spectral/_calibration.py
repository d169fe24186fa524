"""Whether Tr(W^3) can be expected to follow its normal law, given independent edges.

Tr(W^3) / 6 is a sum over triangles. If S_ij is the true variance of W_ij, a triangle adds
S_ij S_jk S_ki to the null variance. The sample variances estimate S without bias and without any
model, so they show both a wrong total, and a total that rests on few triangles.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.remedies import Call, Option
from netspectest.spectral._directed import DirectedStatistic
from netspectest.spectral._estimators import Fit
from netspectest.spectral._residuals import Residuals
from netspectest.spectral._statistic import Statistic, contrast_variance
from netspectest.spectral._support import Support

_FEW_TERMS = 30
_FEW_NETWORKS = 30  # for AVG
_TOO_OFTEN, _TOO_SELDOM = 0.10, 0.005  # expected null rejection rates of a test at 0.05
_SOMEWHAT_OFTEN = 0.0625  # a quarter too many; the paper's own models stay below it
_HIGHER_ORDERS = 2  # AVG's bias on binary edges over its first order, from 30 networks a group
_LARGEST_RATIO = 1e3  # keeps the sums within single precision


class Fault(NamedTuple):
    """Why a p-value cannot be trusted."""

    reason: str  # ends the verdict's "because ..."
    detail: str


@dataclass(frozen=True)
class NullDiagnostics:
    """What to expect of the statistic under the null: at worst, if there are several contrasts."""

    estimator: str
    shift: float  # the size of its mean, which should be 0
    variance: float  # which should be 1
    triangles: float  # the effective number
    smallest_group: float

    @classmethod
    def of(
        cls,
        estimator: str,
        fits: Sequence[Fit],
        statistic: Statistic,
        residuals: Sequence[Residuals],
    ) -> "NullDiagnostics":
        """Estimate these from the variation within the groups."""
        support, samples = statistic.support, [fit.sample for fit in fits]
        own = [np.where(f.sample.count > 1, f.sample.variance, f.variance) for f in fits]
        variances, triangles = [], []
        for contrast in statistic.contrasts:
            found = contrast_variance(samples, contrast.weights, own)
            profile = found / np.maximum(contrast.spread, found / _LARGEST_RATIO)
            profile[contrast.separated] = 1
            total, effective = _triangle_variances(support, profile)
            variances.append(total / statistic.coverage / support.n_nodes**3)
            triangles.append(effective)
        shift = _HIGHER_ORDERS * _avg_shift(statistic, residuals) if estimator == "avg" else 0.0
        return cls(estimator, shift, max(variances), min(triangles), min(statistic.sizes))

    def fault(self) -> Fault | None:
        """Return why the p-value cannot be trusted, if it cannot."""
        if few := too_few_terms(self.triangles, "triangles of edges that vary"):
            return few
        if self.estimator == "avg":
            # The excess variance of AVG comes from small groups, and has a caution of its own.
            if _level(self.shift, min(self.variance, 1)) <= _TOO_OFTEN:
                return None
            return Fault(
                "AVG is biased for these groups",
                "AVG is biased when edges are skewed and the groups are unequal, or more than "
                "two, and here that alone can make it reject. The default estimator avoids this.",
            )
        if (level := _level(0, self.variance)) <= _TOO_OFTEN:
            return None
        known = self.estimator == "known"
        source = "that were given" if known else f"from {self.estimator.upper()}"
        hint = " Setting the hubs apart with " + Option("blocks") + " may help."
        return Fault(
            "the edges' variances do not fit the data",
            f"The variances {source} are too small where it matters: with no real difference, a "
            f"test at 0.05 would reject about {level:.0%} of the time."
            + (hint if self.estimator == "sbm" else ""),
        )

    def caution(self) -> str | None:
        """Return a warning about the estimator, where its level is known to be off."""
        if _level(self.shift, self.variance) < _TOO_SELDOM:
            cause, remedy = (
                (
                    "Many edges never vary, and add nothing to the statistic",
                    Option("estimator", "sbm"),
                )
                if self.estimator == "avg"
                else ("The edges vary less than the statistic assumes", Call("compare()"))
            )
            return (
                f"{cause}: its null variance is about {self.variance:.2g}, not 1. The p-value is "
                f"too large, so real differences may be missed. Try " + remedy + "."
            )
        if self.estimator == "avg" and round(self.smallest_group) < _FEW_NETWORKS:
            return (
                f"AVG rejects too often with fewer than {_FEW_NETWORKS} networks in a group, and "
                f"one group has {self.smallest_group:.0f}. With 10, a test at 0.05 rejects "
                "over twice as often as it should. Prefer the default estimator."
            )
        if self.estimator != "avg" and (level := _level(0, self.variance)) > _SOMEWHAT_OFTEN:
            return (
                "The edges vary more than the statistic assumes, as they do around hubs: with no "
                f"real difference, a test at 0.05 would reject {level:.0%} of the time or more. "
                "If the p-value is near alpha, check it with " + Call("compare()") + "."
            )
        return None


def _triangle_variances(support: Support, profile: Array) -> tuple[float, float]:
    """Return Tr(P^3) for the edges' variances P, and the effective number of its triangles."""
    peak = float(profile.max(initial=0)) or 1.0
    profile = (profile / peak).astype(np.float32)
    total, squares = support.trace_cubed(profile), support.trace_cubed(profile**2)
    return total * peak**3, total**2 / squares / 6 if squares else 0.0


def directed_fault(statistic: DirectedStatistic) -> Fault | None:
    """Return why a directed test cannot be trusted. Variances that fit badly only cost it power."""
    triangles = _triangle_variances(statistic.support, statistic.profile)[1]
    return too_few_terms(triangles, "triangles of edges that vary")


def directed_caution(estimator: str) -> str | None:
    """Warn of AVG always, since a few networks show too little of the skew that biases it."""
    if estimator != "avg":
        return None
    return (
        "On directed networks, AVG can reject when the groups have the same mean, if skewed edges "
        "vary more in one group than in another. The default estimator avoids this."
    )


def too_few_terms(number: float, kind: str) -> Fault | None:
    """Return a fault if a sum has too few terms to be normal."""
    if number >= _FEW_TERMS:
        return None
    return Fault(
        "too few edges vary",
        f"The statistic sums over {kind}, and there are in effect {int(number)}. Its normal law "
        f"needs at least {_FEW_TERMS}, so these networks are too small, too sparse or too alike.",
    )


def _level(mean: float, variance: float) -> float:
    """Return how often a normal statistic with these moments rejects at 0.05."""
    if not variance:
        return 0.0
    law, critical = NormalDist(mean, math.sqrt(variance)), NormalDist().inv_cdf(0.975)
    return law.cdf(-critical) + 1 - law.cdf(critical)


def _avg_shift(statistic: Statistic, groups: Sequence[Residuals]) -> float:
    """Return the size of the statistic's null mean under AVG.

    A skewed edge's sample variance is correlated with its sample mean. To first order that gives
    sqrt(n) W the mean -skewness / 2 * sum(w^3 / m^2) / sum(w^2 / m)^(3/2), over the groups' weights
    w and sizes m. It cancels for two equal groups, and otherwise adds up over all the triangles.
    """
    counts = [np.maximum(group.sample.count, 1) for group in groups]
    skewness = sum(m * g.skewness() for m, g in zip(counts, groups, strict=True)) / sum(counts)
    traces = []
    for contrast in statistic.contrasts:
        terms = list(zip(contrast.weights, counts, strict=True))
        third, second = (sum(w**k / m ** (k - 1) for w, m in terms) for k in (3, 2))
        bias: Array = np.zeros(len(statistic.support))
        np.divide(skewness * third / 2, second**1.5, out=bias, where=statistic.usable)
        traces.append(abs(statistic.support.trace_cubed(bias)))
    return max(traces) / math.sqrt(6 * statistic.coverage * statistic.support.n_nodes**3)
