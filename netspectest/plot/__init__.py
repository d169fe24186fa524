"""Figures of populations and results.

Every function draws into one matplotlib Axes and returns it. Without ``ax=``, it makes a pyplot
figure of a suitable size. With it, pyplot is not touched, so it works from any thread.
"""

from netspectest.plot._experiments import power_curve, running_rate, subsample_null, threshold_sweep
from netspectest.plot._group_networks import group_networks
from netspectest.plot._matrices import group_means
from netspectest.plot._measures import measures
from netspectest.plot._nodes import node_map, node_measures
from netspectest.plot._null import components, layers, null_distribution, spectrum
from netspectest.plot._overview import overview
from netspectest.plot._study import level_and_power, simulation_study
from netspectest.plot._subjects import subjects
from netspectest.plot._subnetwork import subnetwork
from netspectest.plot._systems import system_map
from netspectest.plot._weights import edge_weights, mean_weights

__all__ = [
    "components",
    "edge_weights",
    "group_means",
    "group_networks",
    "layers",
    "level_and_power",
    "mean_weights",
    "measures",
    "node_map",
    "node_measures",
    "null_distribution",
    "overview",
    "power_curve",
    "running_rate",
    "simulation_study",
    "spectrum",
    "subjects",
    "subnetwork",
    "subsample_null",
    "system_map",
    "threshold_sweep",
]
