"""What the reader of a comparison should beware of, as facts."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from netspectest._core.edges import Array
from netspectest.model.design import Design
from netspectest.model.settings import Settings
from netspectest.outcomes.effect import Effect
from netspectest.outcomes.tables import Localization
from netspectest.population import Population


@dataclass(frozen=True, eq=False)
class Observed:
    """What a run saw of the networks."""

    null: pd.DataFrame
    exact: bool
    effect: Effect
    where: Localization | None
    testable: int  # edges that vary, on enough networks and under more than one label
    untestable: int  # edges that are observed under one label at most
    uneven_gaps: bool  # whether which edges are missing depends on the labels
    shares: Array  # of the edges' variance, that each unit holds


def check_networks(
    population: Population, design: Design, settings: Settings, observed: Observed
) -> tuple[Any, ...]:
    """Return what was noticed about the networks and the design."""
    from netspectest.text.cautions import of_networks

    return tuple(of_networks(population, design, settings, observed))
