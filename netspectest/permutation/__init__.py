"""`compare`: the general linear model on every edge, calibrated by resampling.

The names beside `compare` and its result serve the other packages, and are not for users.
"""

from netspectest.engine.pvalues import combined_pvalue, corrected_pvalue, smallest_pvalue
from netspectest.model.design import Design
from netspectest.model.options import Covariates, Specification
from netspectest.permutation._compare import check_design, compare
from netspectest.permutation._correlations import compare_correlations
from netspectest.permutation._layers import LayersResult, compare_layers
from netspectest.permutation._repeated import PermutationTest
from netspectest.permutation._result import CompareResult

__all__ = [
    "CompareResult",
    "Covariates",
    "Design",
    "LayersResult",
    "PermutationTest",
    "Specification",
    "check_design",
    "combined_pvalue",
    "compare",
    "compare_correlations",
    "compare_layers",
    "corrected_pvalue",
    "smallest_pvalue",
]
