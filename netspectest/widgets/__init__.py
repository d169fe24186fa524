"""Jupyter widgets over the tests and experiments, alone or together in `explore`."""

from netspectest.widgets._comparison import ComparisonWidget
from netspectest.widgets._explorer import Explorer, explore
from netspectest.widgets._simulation import SimulationWidget
from netspectest.widgets._subsample import SubsampleWidget
from netspectest.widgets._threshold import ThresholdWidget

__all__ = [
    "ComparisonWidget",
    "Explorer",
    "SimulationWidget",
    "SubsampleWidget",
    "ThresholdWidget",
    "explore",
]
