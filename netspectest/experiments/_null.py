"""The null experiment: test one group against itself, so that every rejection is false."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from netspectest._core.design_columns import checked_column
from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, listing, quote
from netspectest._core.options import check_count, stream
from netspectest._core.remedies import Option, OptionName
from netspectest._core.tables import column_of, factorize
from netspectest._hypothesis_tests import AnalysisPlan, Selection
from netspectest.experiments._repeats import RepeatOutcome, run_repeat
from netspectest.experiments._sampling import SamplingFrame, unit_name
from netspectest.permutation import PermutationTest
from netspectest.population import Population
from netspectest.spectral import Summariser

NESTED_CAUTION = (
    "Nested groups share networks, which shrinks their difference: these rates understate how "
    "often a test would reject between separate groups. Use "
    + Option("design", "disjoint")
    + " to measure that."
)


def is_nested(design: object) -> bool:
    """Check the name of a way to split a group."""
    if not isinstance(design, str) or design not in ("disjoint", "nested"):
        raise InputError(
            "Here " + OptionName("design") + " says how a group is split, and must be one of "
            "'disjoint', 'nested'. Only compare takes a formula or a matrix: name the columns "
            "instead, as with " + Option("covariates") + "."
        )
    return design == "nested"


def choose_group(population: Population, by: str | None, group: Any) -> tuple[Any, Array]:
    """Return the label and rows of the group to subsample: by default, the largest."""
    if by is None:
        if group is not None:
            raise InputError(
                Option("group", group) + " needs " + Option("by") + ", the column that holds it."
            )
        return None, np.arange(len(population))
    if by == "group" and by not in population.meta:
        raise InputError(
            "The population's meta has no column 'group'. Name the column of groups with "
            + Option("by")
            + ", or use "
            + Option("by", None)
            + " to split all the networks."
        )
    codes, labels = factorize(column_of(population.meta, by, "by"))
    if group is not None and (np.ndim(group) or group not in labels):
        raise InputError(
            Option("group", group) + f" is not a value of column {quote(by)}. Choose one of "
            f"{listing(labels, 12)}."
        )
    code = int(np.bincount(codes).argmax()) if group is None else labels.index(group)
    return labels[code], np.flatnonzero(codes == code)


def size_limits(n_units: int, nested: bool) -> tuple[int, int]:
    """Return the default and the largest size of a subsample."""
    return n_units // 2, n_units - 1 if nested else n_units // 2


@dataclass(frozen=True)
class Split:
    """How one group is split."""

    group: Any
    rows: Array  # the group's networks in the whole population
    frame: SamplingFrame  # numbers them from 0
    size: int
    nested: bool
    warnings: tuple[str, ...]

    @classmethod
    def of(
        cls,
        population: Population,
        group: Any,
        rows: Array,
        compare: PermutationTest,
        size: int | None,
        nested: bool,
    ) -> Split:
        """Check that the group can be split as asked."""
        columns = compare.specification
        # Checked on all the networks, so that a message gives each its own number.
        roles = {columns.subject: "subject", columns.family: "family", columns.strata: "strata"}
        for name, role in (roles | dict.fromkeys(columns.covariates, "covariates")).items():
            if name is not None:
                checked_column(population.meta, name, role)
        meta = population.meta.iloc[rows]
        warnings = compare.check_split(meta)
        frame = SamplingFrame.of(meta, np.arange(len(rows)), columns)
        default, largest = size_limits(len(frame), nested)
        who = "The population" if group is None else f"Group {quote(group)}"
        has = f"{who} has {counted(len(frame), 'usable ' + unit_name(columns.options))}"
        if default < 2:
            raise InputError(
                f"{has}, and subsampling needs at least 4, to make two halves of 2. Choose a "
                "larger group with "
                + Option("group")
                + ", or in a sweep skip it with "
                + Option("repeats", 0)
                + "."
            )
        size = default if size is None else check_count("size", size, 2)
        if size > largest:
            raise InputError(
                f"{has}, so " + OptionName("size") + f" can be at most {largest}, not {size}."
            )
        return cls(group, rows, frame, size, nested, warnings)

    @property
    def sizes(self) -> tuple[int, int]:
        """The number of units on the two sides of each test."""
        return (len(self.frame) if self.nested else self.size, self.size)


class NullExperiment:
    """Runs numbered repeats of a split, whose halves depend on the seed and that number alone."""

    def __init__(self, population: Population, split: Split, plan: AnalysisPlan, seed: int) -> None:
        self._source = Summariser(population[split.rows])
        self._split, self._plan, self._seed = split, plan, seed

    def __call__(self, repeat: int) -> RepeatOutcome:
        frame, size = self._split.frame, self._split.size
        rng = stream(self._seed, repeat, "split")
        nested = self._split.nested
        groups = [frame.rows, frame.draw(size, rng)] if nested else frame.split(size, rng)
        return run_repeat(self._plan, Selection(self._source, groups), self._seed, repeat)


def describe(group: Any, design: str, sizes: tuple[int, int], unit: str) -> str:
    """Say in words what each repeat compares."""
    who = "the population" if group is None else str(group)
    first = counted(sizes[0], unit)
    if design == "nested":
        return f"all {first} of {who} against {sizes[1]:,} of those same ones"
    return f"{first} of {who} against {sizes[1]:,} others of it"
