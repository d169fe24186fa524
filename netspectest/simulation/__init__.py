"""Random-network models, the paper's scenarios and the example cohort."""

from netspectest.simulation._cohort import example_cohort

__all__ = ["example_cohort"]
