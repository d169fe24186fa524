"""The tests of Chen, Josephs, Lin, Zhou and Kolaczyk (arXiv:2011.12416).

Beside the paper, read `_sample` (A-bar), `_estimators` (P and Sigma) and `_statistic` (Z, theta and
their laws). `_independence` and `_calibration` check that those laws apply.
"""

from netspectest.spectral._frobenius_test import frobenius_test
from netspectest.spectral._results import FrobeniusResult, SpectralResult
from netspectest.spectral._spectral_test import spectral_test

__all__ = ["FrobeniusResult", "SpectralResult", "frobenius_test", "spectral_test"]
