"""Graph measures as an outcome: the areas under their curves, tested like edges."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from netspectest._core.edges import Array
from netspectest.measures import MeasurePlan
from netspectest.outcomes.tables import Nulls

MEAN_WEIGHT = "mean_weight"  # the row that is always tested beside the measures


@dataclass(frozen=True, eq=False)
class TestedMeasures:
    """The measures of the result's networks, and their tests.

    Attributes
    ----------
    plan : MeasurePlan
        The measures' names, the densities and the rules.
    curves : array of shape (networks, densities, measures of a network)
    node_areas : array of shape (networks, nodes, measures of a node)
    tables : mapping
        "measures", with a column ``measure``, and "node_measures", which has ``node`` too.
    nulls : Nulls
    """

    plan: MeasurePlan
    curves: Array
    node_areas: Array
    tables: Mapping[str, pd.DataFrame]
    nulls: Nulls = field(default_factory=Nulls)
