"""The verdict of `compare` alone, for experiments that run it many times."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.options import check_choice
from netspectest.model.description import Description, describe
from netspectest.model.design import build_design, undeclared_repeats
from netspectest.model.options import Specification
from netspectest.model.settings import FOCUSES
from netspectest.model.units import find_units
from netspectest.population import Population

if TYPE_CHECKING:
    from netspectest.outcomes.edges import Calibration


@dataclass(frozen=True)
class PermutationTest:
    """The options of `compare` that can move its verdict."""

    specification: Specification
    focus: str
    permutations: int
    jobs: int = 1
    kept: Array | None = None  # the rows of the exchangeability blocks that still have a network
    # `fixed` sets these two, which each run otherwise takes from its own networks.
    binary: bool | None = None
    knots: Mapping[Hashable, int] | None = None

    def __post_init__(self) -> None:
        check_choice("focus", self.focus, FOCUSES)

    @property
    def of_groups(self) -> bool:
        """Whether it tests a difference between groups, as the other tests do."""
        spec = self.specification
        return spec.by is not None and not spec.continuous and spec.interaction is None

    def describe(self, population: Population) -> tuple[Description, tuple[str, ...]]:
        """Return the model on all these networks, and its warnings, or raise what is wrong."""
        from netspectest.outcomes.checks import confounds
        from netspectest.text.cautions import caution

        meta = population.meta
        design = build_design(meta, self.specification, knots=self.knots, kept=self.kept)
        model = describe(design, meta)
        return model, (*design.warnings, *(caution(own, model) for own in confounds(design, meta)))

    def check_split(self, meta: pd.DataFrame) -> tuple[str, ...]:
        """Raise if these networks cannot be split into groups at random, or return warnings."""
        spec = self.specification
        if spec.family is not None:  # which says that the networks repeat, and allows for it
            return ()
        units = find_units(meta, np.zeros(len(meta)), spec.subject, spec.strata)
        return (*undeclared_repeats(meta, spec, units), *units.warnings)

    def fixed(self, population: Population, binary: bool) -> tuple["PermutationTest", list[str]]:
        """Return a test whose labellings are the same on every transform of these networks.

        The labellings depend on the covariates' splines, and on whether the networks are binary.
        The splines are chosen here, once and without the labels, and may come with warnings.
        """
        from netspectest.outcomes.edges import Analysis

        calibration = self._calibration(0, binary)
        analysis = Analysis(population, self.specification, calibration, kept=self.kept)
        return replace(self, binary=binary, knots=analysis.knots), list(analysis.design.warnings)

    def null(
        self,
        population: Population,
        groups: Sequence[Array],
        seed: int,
        advance: Callable[[int], None],
    ) -> pd.DataFrame:
        """Return the verdict's statistics on every labelling of the networks in `groups`.

        A test `of_groups` takes those rows as its labels. Any other reads its columns of meta.
        """
        from netspectest.outcomes.edges import Analysis

        binary = population.is_binary if self.binary is None else self.binary
        spec, calibration = self.specification, self._calibration(seed, binary)
        if spec.exchangeability is not None:  # which is only ever run on the whole study
            analysis = Analysis(population, spec, calibration, kept=self.kept, knots=self.knots)
        elif self.of_groups:
            numbered = dict(enumerate(groups))
            analysis = Analysis.between(population, numbered, spec, calibration, self.knots)
        else:
            chosen = population[np.sort(np.concatenate(groups))]
            analysis = Analysis(chosen, spec, calibration, knots=self.knots)
        return analysis.null(advance)

    def _calibration(self, seed: int, binary: bool) -> "Calibration":
        from netspectest.outcomes.edges import Calibration

        return Calibration(self.permutations, seed, self.jobs, binary, self.focus)
