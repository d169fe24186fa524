"""Figures of populations and results.

Every function draws into one matplotlib Axes and returns it. Without ``ax=``, it makes a pyplot
figure of a suitable size. With it, pyplot is not touched, so it works from any thread.
"""

from netspectest.plot._experiments import power_curve, running_rate, subsample_null, threshold_sweep
from netspectest.plot._matrices import group_means
from netspectest.plot._null import components, null_distribution, spectrum
from netspectest.plot._study import level_and_power, simulation_study
from netspectest.plot._subjects import edge_weights, subjects
from netspectest.plot._subnetwork import subnetwork

__all__ = [
    "components",
    "edge_weights",
    "group_means",
    "level_and_power",
    "null_distribution",
    "power_curve",
    "running_rate",
    "simulation_study",
    "spectrum",
    "subjects",
    "subnetwork",
    "subsample_null",
    "threshold_sweep",
]
