"""Experiments on a population (subsampling, thresholds, power), and the simulation study.

The names beside the experiments and their results serve the other packages, and not users.
"""

from netspectest.experiments._null import NESTED_CAUTION, size_limits
from netspectest.experiments._power import PowerCurveResult, power_curve
from netspectest.experiments._sampling import unit_name
from netspectest.experiments._subsample import SubsampleResult, subsample_null
from netspectest.experiments._sweep import SweepResult, threshold_sweep
from netspectest.experiments._thresholds import (
    Grid,
    choose_grid,
    default_thresholds,
    network_densities,
    thresholds_to_empty,
)
from netspectest.experiments._unadjusted import unadjusted_fact, unadjusted_tests
from netspectest.experiments.study import StudyResult, read_study, simulation_study

__all__ = [
    "NESTED_CAUTION",
    "Grid",
    "PowerCurveResult",
    "StudyResult",
    "SubsampleResult",
    "SweepResult",
    "choose_grid",
    "default_thresholds",
    "network_densities",
    "power_curve",
    "read_study",
    "simulation_study",
    "size_limits",
    "subsample_null",
    "threshold_sweep",
    "thresholds_to_empty",
    "unadjusted_fact",
    "unadjusted_tests",
    "unit_name",
]
