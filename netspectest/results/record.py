"""The record of a comparison: what ran, and what was found. Words and figures are made from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import pandas as pd

if TYPE_CHECKING:
    from netspectest.model.description import Description
    from netspectest.outcomes.correlations.outcome import Estimation
    from netspectest.outcomes.effect import Effect
    from netspectest.outcomes.measures import TestedMeasures
    from netspectest.outcomes.outcome import Component, Resampling
    from netspectest.outcomes.tables import Localization

Check = TypeVar("Check")


@dataclass(frozen=True, eq=False)
class Record:
    """What a comparison ran and found, as plain facts.

    Attributes
    ----------
    outcome : {"edges", "correlations"}
        What was compared: each subject's network, or each group's correlations.
    model : Description
    resampling : Resampling
    null : DataFrame
        The verdict's components, and their ``combined`` evidence, on every labelling.
    components : mapping
        What each of those sees, and its weight.
    smallest_pvalue : float
        The least that these labellings could have given.
    effect : Effect
    where : Localization or None
        The tables of edges, nodes, subnetworks and systems, and the edges of each row.
    pairs : DataFrame or None
    untested_pairs : tuple
        Each two labels that could not be tested alone, with the error's message.
    measures : TestedMeasures or None
    checks : tuple
        What was noticed about the data, from which the warnings are written.
    correlations : Estimation or None
        How the samples became networks, if the outcome is "correlations".
    layers : tuple
        The names of all the layers that the p-values are corrected over, if there are several.
    """

    outcome: Literal["edges", "correlations"]
    model: Description
    resampling: Resampling
    null: pd.DataFrame
    components: Mapping[str, Component]
    smallest_pvalue: float
    effect: Effect
    where: Localization | None
    pairs: pd.DataFrame | None
    untested_pairs: tuple[tuple[Any, Any, str], ...]
    measures: TestedMeasures | None
    checks: tuple[Any, ...]
    correlations: Estimation | None
    layers: tuple[Any, ...] = ()

    def noticed(self, kind: type[Check]) -> Check | None:
        """Return the first of the `checks` that is of some kind, or None."""
        return next((check for check in self.checks if isinstance(check, kind)), None)
