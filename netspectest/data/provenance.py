"""Where a population came from: its description, who was left out, and the steps that made it.

A step holds the facts of what was done, as plain values, beside the note that users read::

    steps.append(MergedTaxa(note, before=1271, after=63, rank="genus"))

Code asks for a step by its class, and `netspectest.text.provenance` words the Methods from the
fields. Nothing reads the note. Saved files hold the names of these classes and of their fields,
so neither may be renamed, and a new field needs a default.
"""

from collections.abc import Hashable, Iterable
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, TypeVar, dataclass_transform

import numpy as np


@dataclass(frozen=True)
class Step:
    """One thing that was done or assumed. With no `note`, it is not among a population's notes."""

    note: str = ""
    _: KW_ONLY

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, _plain(getattr(self, field.name)))


def _plain(value: Any) -> Any:
    """Turn NumPy's scalars into Python's and lists into tuples, so that a step can be hashed."""
    if isinstance(value, list | tuple):
        return tuple(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value


KINDS: dict[str, type[Step]] = {}
_S = TypeVar("_S", bound=Step)


@dataclass_transform(kw_only_default=True, frozen_default=True)
def _kind(cls: type[_S]) -> type[_S]:
    """Declare a kind of step, and list it under the name that saved files use."""
    KINDS[cls.__name__] = cls
    return dataclass(frozen=True, kw_only=True)(cls)


# Reading


@_kind
class Note(Step):
    """An assumption that only people read, such as which column held the weights."""


@_kind
class ColumnDoubt(Step):
    """A doubt about a column of meta. A test that uses the column repeats the note as a warning."""

    column: Hashable


@_kind
class UnverifiedFile(Step):
    """A data set's file was not the published one, by its checksum."""


# Preparing time series and counts


@_kind
class CensoredTimePoints(Step):
    """Time points with no values were left out: `count` over all scans."""

    count: int


@_kind
class ConditionWeights(Step):
    """Time series were cut to one condition of a CONN project, and weighted as CONN does."""


@_kind
class TruncatedScans(Step):
    """Every scan was cut to the `length` of the shortest."""

    length: int


@_kind
class JoinedTables(Step):
    """Several count tables of the same samples were joined, each with its own log-ratios."""

    names: tuple[str, ...]
    n_taxa: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class TableStep(Step):
    """A step on a table of counts. Where several are joined, `table` names the one."""

    table: str = ""


@_kind
class SingleRank(TableStep):
    """Of a table that lists clades at every rank, one rank was read."""

    rank: str


@_kind
class MergedTaxa(TableStep):
    """Taxa were summed to a rank. With `pooled`, some had no name there, and went by a higher."""

    before: int
    after: int
    rank: str
    pooled: bool = False


@_kind
class NamedTaxa(TableStep):
    """Taxa were kept by their names."""

    kept: int
    total: int


@_kind
class FilteredTaxa(TableStep):
    """Taxa were kept by their total reads, and by the number of samples that hold them."""

    kept: int
    total: int
    min_reads: int
    min_prevalence: int


@_kind
class MostPrevalentTaxa(TableStep):
    """The taxa that are in the most samples were kept."""

    kept: int
    total: int


@_kind
class MostVariableTaxa(TableStep):
    """The taxa that vary most were kept. `quantity` is what varies, in the plural."""

    kept: int
    total: int
    quantity: str = "centred log-ratios"


@_kind
class EqualizedSamples(TableStep):
    """Each network got this many `samples` at random, each rarefied to `reads` if they are."""

    samples: int
    reads: int | None = None


@_kind
class MatchedDepths(TableStep):
    """Deeper samples were rarefied until the groups had the same depths, with this `median`."""

    median: float


# Estimating the edges


@_kind
class TimeSeriesEdges(Step):
    """Edges are correlations of time series: `method` is "pearson", "shrinkage" or "partial"."""

    method: str


@_kind
class NilearnEdges(Step):
    """Edges are from nilearn's ConnectivityMeasure of this `kind`."""

    kind: str


@_kind
class EstimatorEdges(Step):
    """Edges are correlations, or `partial` ones, from a scikit-learn covariance `estimator`."""

    estimator: str
    partial: bool = False


@_kind
class LogRatioEdges(Step):
    """Edges are shrinkage correlations, or `partial` ones, of taxa's centred log-ratios.

    With `absent_taxa`, some network's samples all lacked a taxon, whose edges there are 0.
    """

    pseudocount: float
    absent_taxa: bool = False
    partial: bool = False
    estimator: str = ""  # of scikit-learn, in place of shrinkage
    pseudocounts: tuple[float, ...] = ()  # of each table, if they differ


@_kind
class SparCCEdges(Step):
    """Edges are SparCC correlations, from this many Dirichlet `draws`."""

    draws: int


@_kind
class PublishedFisherZ(Step):
    """The edges came as Fisher z, or as its ranks, with these covariates regressed out."""

    ranked: bool = False
    regressed_out: tuple[str, ...] = ()


# Changing the networks


@_kind
class Symmetrized(Step):
    """Directed networks were made undirected, by a `rule` of ``symmetrize=``."""

    rule: str


@_kind
class Directed(Step):
    """The networks are directed.

    `sources` is "rows" or "columns" for matrices, and None where the input names each source, as
    graphs and edge lists do. `self_connections` counts the nodes whose own edge was kept.
    """

    sources: str | None = None
    self_connections: int = 0


@_kind
class MissingRegions(Step):
    """The edges of regions with no signal were marked as missing."""


@_kind
class SelectedNodes(Step):
    """Some nodes were kept, with the edges among them. `names` are the nodes or their systems."""

    kept: int
    total: int
    names: tuple[str, ...] = ()


@_kind
class SelectedEdges(Step):
    """Some edges were kept, which join `n_nodes` nodes.

    If they are those between two sets of nodes, `between` describes each set. With `listed`, they
    are all the pairs that an edge list gave.
    """

    kept: int
    total: int
    n_nodes: int
    between: tuple[str, ...] = ()
    listed: bool = False


@_kind
class FisherZ(Step):
    """Correlations were transformed to Fisher's z."""


@_kind
class AbsoluteValues(Step):
    """Weights were replaced by their absolute values."""


@_kind
class Logarithms(Step):
    """Each weight w became log(w) or, with an `offset`, log(1 + w / offset)."""

    offset: float = 0


@_kind
class Ranks(Step):
    """Weights were replaced by their ranks: each edge's, across this many networks."""

    n_networks: int


@_kind
class WeightThreshold(Step):
    """Edges of absolute weight up to `cut` became 0 and, if `binary`, the others 1."""

    cut: float
    binary: bool


@_kind
class DensityThreshold(Step):
    """Each network kept its strongest edges, to a `density`; as 1 if `binary`."""

    density: float
    binary: bool


@dataclass(frozen=True)
class Provenance:
    """Where a population came from. It follows every subset and transform."""

    description: str = ""
    citation: str = ""
    terms: str = ""
    simulated: bool = False
    steps: tuple[Step, ...] = ()
    left_out: tuple[tuple[str, str], ...] = ()  # each network's id, and the reason


def as_steps(entries: Iterable[Step | str]) -> tuple[Step, ...]:
    """Return steps, with each bare text as a `Note`."""
    return tuple(Note(entry) if isinstance(entry, str) else entry for entry in entries)


def notes_of(steps: Iterable[Step]) -> tuple[str, ...]:
    """Return the steps' notes."""
    return tuple(step.note for step in steps if step.note)


def doubts_about(steps: Iterable[Step], columns: Iterable[Hashable]) -> tuple[str, ...]:
    """Return the notes that doubt any of these columns of meta."""
    used = set(columns)
    return notes_of(step for step in steps if isinstance(step, ColumnDoubt) and step.column in used)
