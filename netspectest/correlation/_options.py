"""The options that read a table of samples, and choose its samples and its variables."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import pandas as pd

from netspectest._core.errors import InputError
from netspectest._core.options import check_choice
from netspectest._core.remedies import Option, OptionName
from netspectest.correlation._taxa import TaxonChoice

BLANKS = ("refuse", "leave_out")
IDS = "id"  # the key of `leave_out` that means the samples' ids, unless a column has that name
_OF_SAMPLES = ("variables", "leave_out", "convert", "blanks")
_OF_TAXA = ("rank", "min_reads", "min_prevalence", "max_taxa", "taxa_by")


@dataclass(frozen=True, kw_only=True)
class SampleOptions:
    """Those options of `compare_correlations`, with its names and defaults. They are checked here.

    Afterwards `variables` is None or a tuple, and `leave_out` and `convert` are None or dicts of
    tuples.
    """

    counts: bool = False
    nodes: Any = None
    rank: str | None = None
    min_reads: int = 0
    min_prevalence: int = 0
    max_taxa: int | None = None
    taxa_by: str = "prevalence"
    variables: Any = None
    leave_out: Any = None
    convert: Any = None
    blanks: str = "refuse"
    variable: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "counts", bool(self.counts))
        check_choice("blanks", self.blanks, BLANKS)
        if self.variables is not None:
            object.__setattr__(self, "variables", _as_tuple(self.variables))
            if not self.variables:
                raise InputError(OptionName("variables") + " is empty. Name at least two.")
        if self.leave_out is not None:
            object.__setattr__(self, "leave_out", _as_exclusions(self.leave_out))
        if self.convert is not None:
            object.__setattr__(self, "convert", _as_conversions(self.convert))
        object.__setattr__(self, "rank", self.taxa.rank)
        if not self.counts and (given := [name for name in self._given() if name in _OF_TAXA]):
            raise InputError(
                Option(given[0]) + " chooses taxa, so it needs " + Option("counts", True) + "."
            )

    @property
    def taxa(self) -> TaxonChoice:
        """Those that choose the taxa."""
        return TaxonChoice(**{name: getattr(self, name) for name in _OF_TAXA}, names=self.variables)

    def record(self) -> dict[str, Any]:
        """Return the entries of a result's `options`."""
        chosen = [name for name in self._given() if name in _OF_SAMPLES]
        names = ["counts", *(_OF_TAXA if self.counts else ()), *chosen]
        return {name: getattr(self, name) for name in names}

    def _given(self) -> list[str]:
        own = (field for field in fields(self) if field.name != "nodes")
        return [field.name for field in own if getattr(self, field.name) != field.default]


def _as_tuple(values: Any) -> tuple[Any, ...]:
    return tuple(values) if pd.api.types.is_list_like(values) else (values,)


def _as_exclusions(leave_out: Any) -> dict[Hashable, tuple[Any, ...]]:
    if not isinstance(leave_out, Mapping):
        leave_out = {IDS: leave_out}
    exclusions = {name: _as_tuple(values) for name, values in leave_out.items()}
    if len(ids := pd.Series(exclusions.get(IDS, ()))) and pd.api.types.is_bool_dtype(ids):
        raise InputError(
            OptionName("leave_out") + " takes the samples' ids, or a dict such as "
            "{'site': ['A', 'B']}, and not a mask."
        )
    return exclusions


def _as_conversions(convert: Any) -> dict[Hashable, tuple[str, ...]]:
    if isinstance(convert, Mapping):
        conversions = {name: _as_tuple(kinds) for name, kinds in convert.items()}
        kinds = [kind for own in conversions.values() for kind in own]
        if all(kind in ("category", "number", "ISO8601") or "%" in str(kind) for kind in kinds):
            return conversions
    raise InputError(
        OptionName("convert") + " must give columns 'category', 'number' or the format of their "
        f"dates, as in {{'site': 'category', 'visit': '%d/%m/%Y'}}, not {convert!r}."
    )
