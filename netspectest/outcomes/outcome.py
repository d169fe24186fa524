"""What an outcome gives the orchestration, which is the same for edges and for correlations."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol

import pandas as pd

if TYPE_CHECKING:
    from netspectest.engine.schemes import Scheme
    from netspectest.model.description import Description
    from netspectest.model.design import Design
    from netspectest.model.settings import Settings
    from netspectest.outcomes.correlations.outcome import Estimation
    from netspectest.outcomes.effect import Effect
    from netspectest.outcomes.measures import TestedMeasures
    from netspectest.outcomes.tables import Localization
    from netspectest.population import Population

MEAN_WEIGHT = "mean_weight"  # the row that is always tested beside the graph measures
Advance = Callable[[int], None]
SchemeName = Literal["permutations", "sign flips"]


class Component(NamedTuple):
    """One way in which groups of networks can differ."""

    sees: str
    weight: float  # in its verdict


@dataclass(frozen=True)
class Resampling:
    """How the labellings were made.

    Attributes
    ----------
    verdict : {"permutations", "sign flips"}
        Where the sample has families, sign flips are of whole families.
    tables : tuple of those
        A table's p-value is the largest under these schemes.
    exact : bool
        Whether the verdict used every distinct labelling.
    tree : bool
        Whether permutations kept to multi-level blocks.
    n_bands : int
        The bands of similar covariates that permutations kept within, or 0.
    residualized : bool
        Whether other terms were regressed out of what moved (Smith's method).
    icc : float or None
        The edges' intraclass correlation within families, if there are any.
    """

    verdict: SchemeName
    tables: tuple[SchemeName, ...]
    exact: bool
    tree: bool = False
    n_bands: int = 0
    residualized: bool = False
    icc: float | None = None


@dataclass(frozen=True, eq=False)
class Found:
    """What one run of an outcome found."""

    null: pd.DataFrame  # the verdict's components, and "combined", on every labelling
    components: Mapping[str, Component]  # those of `null`
    effect: Effect
    resampling: Resampling
    where: Localization | None = None
    measures: TestedMeasures | None = None
    checks: tuple[Any, ...] = ()  # what the reader should beware of, as outcomes.checks has it
    correlations: Estimation | None = None


class Outcome(Protocol):
    """Something that is computed under every labelling of one design."""

    design: Design
    description: Description
    schemes: list[Scheme]  # the verdict's is first

    @property
    def population(self) -> Population:
        """The networks that the result shows."""

    def steps(self, settings: Settings) -> int:
        """Return the total against which `run` reports its progress."""

    def run(self, settings: Settings, advance: Advance) -> Found:
        """Return the verdict, and whatever else the settings ask for."""

    def test_pair(self, pair: tuple[int, int]) -> tuple[float, float]:
        """Return the effect size and p-value of two groups alone, or raise why they have none."""

    def whole_null(self, null: pd.DataFrame) -> pd.DataFrame:
        """Return the verdict's null table, with any components that the verdict did not use."""
