"""From measurements to networks: shrinkage correlation and SparCC."""

from netspectest.correlation._shrinkage import shrinkage_correlation
from netspectest.correlation._sparcc import sparcc_correlation

__all__ = ["shrinkage_correlation", "sparcc_correlation"]
