"""The tests of Chen, Josephs, Lin, Zhou and Kolaczyk (Statistica Sinica 34, 2024, 87-110).

"The paper" is its first preprint, arXiv:2011.12416v1, which we follow. Beside it, read `_moments`
(A-bar), `_estimators` (P and Sigma) and `_statistic` (Z, theta and their laws). `_independence` and
`_calibration` check that those laws apply. `_directed` is our own extension to directed networks.

The names beside the two tests and their results serve the other packages, and not users.
"""

from netspectest.spectral._directed import DirectedStatistic
from netspectest.spectral._estimators import BANDWIDTH
from netspectest.spectral._frobenius_test import frobenius_test
from netspectest.spectral._moments import Moments
from netspectest.spectral._options import require_triangles, resolve_blocks, stays_sparse
from netspectest.spectral._repeated import (
    GroupSummary,
    Summariser,
    dependence,
    frobenius_pvalue,
    spectral_statistic,
)
from netspectest.spectral._results import FrobeniusResult, SpectralResult
from netspectest.spectral._spectral_test import spectral_test

__all__ = [
    "BANDWIDTH",
    "DirectedStatistic",
    "FrobeniusResult",
    "GroupSummary",
    "Moments",
    "SpectralResult",
    "Summariser",
    "dependence",
    "frobenius_pvalue",
    "frobenius_test",
    "require_triangles",
    "resolve_blocks",
    "spectral_statistic",
    "spectral_test",
    "stays_sparse",
]
