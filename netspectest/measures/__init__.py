"""Graph measures of each network and node, over a range of densities.

`graph_measures` is public. Code that tests the measures makes a `MeasurePlan` once, with
`plan_measures`, and then calls `measure_curves` and `curve_areas`. numba is loaded only when a
measure is computed.
"""

from netspectest.measures._curves import Curves, curve_areas, measure_curves
from netspectest.measures._plan import MeasurePlan, MeasureRules, plan_measures
from netspectest.measures._table import graph_measures

__all__ = [
    "Curves",
    "MeasurePlan",
    "MeasureRules",
    "curve_areas",
    "graph_measures",
    "measure_curves",
    "plan_measures",
]
