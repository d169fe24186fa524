"""`compare`: the paper's matrix, calibrated by permutation."""

from netspectest.permutation._compare import compare
from netspectest.permutation._result import CompareResult

__all__ = ["CompareResult", "compare"]
