"""Where the networks differ: edges, nodes, subnetworks and pairs of systems.

Everything here uses the plain Z, since whitening leaks an effect into edges that have none. Each
family's p-values come from the distribution of its maximum over the labellings. Where there are
two resampling schemes, the larger p-value is reported, so it holds if either scheme does. Nodes and
subnetworks pool many edges, and face the second scheme only if the spread may be unequal.

References
----------
Nichols and Holmes (2002). Nonparametric permutation tests for functional neuroimaging: a primer
with examples. Human Brain Mapping 15, 1-25.

Zalesky, Fornito and Bullmore (2010). Network-based statistic: identifying differences in brain
networks. NeuroImage 53, 1197-1207.
"""

import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from netspectest._core.edges import Array
from netspectest._core.taxonomy import DISPLAY_NAME, display_names
from netspectest._core.threads import slices
from netspectest.engine import kernels
from netspectest.engine.posthoc import Bound, simes_slopes
from netspectest.engine.pvalues import largest_pvalues
from netspectest.engine.schemes import Scheme
from netspectest.engine.spread import Spread
from netspectest.engine.statistic import (
    EdgeStatistic,
    Family,
    Scores,
    ScoreSource,
    largest_edge,
    largest_node,
    largest_subnetwork,
    scan,
)
from netspectest.engine.tfnbs import largest_tfnbs, tfnbs_scores
from netspectest.outcomes.systems import Systems, membership

_BINS_PER_UNIT = 128  # of Z^2, in the histogram behind the false discovery rate
_BINS = 2**14
_SUM_TIE = 1e-3  # closer than this, two sums over many edges may differ by rounding alone


@dataclass(frozen=True)
class Tested:
    """Columns that are tested one by one: their scores, and the estimates for their table."""

    source: ScoreSource
    estimates: dict[str, Array]
    spread: Spread = field(default_factory=Spread)

    def resampled(self, position: int) -> ScoreSource:
        """Return the scores for a scheme. Those of the first may be widened, even in row 0."""
        return (position == 0 and self.spread.widened) or self.source


@dataclass(frozen=True, eq=False)
class Nulls:
    """What it takes to correct some tables again, together with those of other layers."""

    # By table and column of p-values: the largest statistic of each labelling, for each scheme.
    maxima: dict[tuple[str, str], list[Array]] = field(default_factory=dict)
    # By table: the p-values behind its ``fdr``, in the order of its rows.
    uncorrected: dict[str, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Localization:
    """The tables, and what it takes to answer for any other set of edges."""

    tables: dict[str, pd.DataFrame]
    bound: Bound
    systems: Systems
    order: Array  # the number of the edge in each row of its table
    # For the other tables, a sparse edges x rows matrix that marks the edges of each row.
    members: dict[str, Any]
    labels: dict[str, pd.Index]  # of those rows


def localize(
    edges: Tested,
    nodes: pd.DataFrame,
    systems: Systems,
    summarise: Callable[[Any], Tested],
    schemes: Sequence[Scheme],
    t_threshold: float,
    alpha: float,
    advance: Callable[[int], None],
    spread_of: Callable[[Any], Spread] = lambda source: Spread(),
) -> Localization:
    """Return the tables of nodes, edges, subnetworks and pairs of systems.

    `summarise` gives the mean weight in each set of a sparse edges x sets matrix, as columns that
    can be tested. `spread_of` examines the source of any columns that are then resampled.
    """
    edges = replace(edges, spread=spread_of(edges.source))
    statistic = EdgeStatistic(edges.source)
    observed, cuts = Scores.observed(edges.source, statistic), statistic.cuts(t_threshold)
    squares, grades = observed.squares[0], observed.grades[0]
    nulls, pools = _edge_nulls(edges, statistic, schemes, t_threshold, advance)
    for slopes in nulls["slope"]:
        slopes[0] = simes_slopes(observed.grades)[0]  # not the widened one
    bound = Bound.calibrated(grades, nulls["slope"], alpha)

    def contents(members: Any) -> dict[str, Array]:
        """Say how many of each set's edges are strong, in which direction, and how many differ."""
        strong, difference = squares > cuts, edges.estimates["difference"]
        marks = {"strong_edges": strong}
        if edges.source.hypothesis.signed:
            marks |= {"n_higher": strong & (difference > 0), "n_lower": strong & (difference < 0)}
        counts = {name: (marked @ members).astype(int) for name, marked in marks.items()}
        return counts | {"at_least": bound.of_each(members)}

    def sizes(members: Any) -> dict[str, Array]:
        """Estimate the effect on each set's mean weight. Its t is not what these tables test."""
        estimates = summarise(members).estimates if members.shape[1] else edges.estimates
        skipped, count = ("statistic", "n_observed"), members.shape[1]
        return {name: column[:count] for name, column in estimates.items() if name not in skipped}

    subnetworks, subnetwork = _subnetworks(observed, cuts, nulls["subnetwork"])
    in_subnetwork = membership(subnetwork, len(subnetworks))
    subnetworks = subnetworks.assign(**contents(in_subnetwork), **sizes(in_subnetwork))

    in_node = observed.topology.node_members()
    node_table = _nodes(nodes, systems, observed, nulls["node"])
    node_table = node_table.assign(**contents(in_node), **sizes(in_node))
    node_order = np.lexsort((-node_table["statistic"], node_table["pvalue"]))

    pairs, pair = systems.pairs()
    in_pair = membership(pair, len(pairs))
    means = summarise(in_pair)
    tests, pair_order = _test_means(replace(means, spread=spread_of(means.source)), schemes)
    pairs = pairs.assign(**tests, **contents(in_pair))

    edge_order = np.argsort(-squares, kind="stable")
    edge_table = _edge_names(nodes, *observed.topology.ends).assign(
        **edges.estimates,
        pvalue=largest_pvalues(nulls["edge"], np.sqrt(squares)),
        fdr=_false_discovery_rates(pools, squares),
        subnetwork=pd.arrays.IntegerArray(subnetwork, subnetwork < 0),
        pvalue_tfnbs=largest_pvalues(nulls["tfnbs"], tfnbs_scores(grades), _SUM_TIE),
    )
    tables = {
        "nodes": node_table.iloc[node_order],
        "edges": edge_table.iloc[edge_order].reset_index(drop=True),
        "subnetworks": subnetworks.drop(columns="strong_edges"),  # which is their extent
        "systems": pairs.iloc[pair_order].reset_index(drop=True),
    }
    members = {
        "nodes": in_node[:, node_order],
        "subnetworks": in_subnetwork,
        "systems": in_pair[:, pair_order],
    }
    labels = {name: tables[name].index for name in members}
    labels["systems"] = pd.MultiIndex.from_frame(tables["systems"][["system1", "system2"]])
    return Localization(tables, bound, systems, edge_order, members, labels)


def _edge_nulls(
    edges: Tested,
    statistic: EdgeStatistic,
    schemes: Sequence[Scheme],
    t_threshold: float,
    advance: Callable[[int], None],
) -> tuple[dict[str, list[Array]], list["_Pool"]]:
    """Return each family's value on every labelling of each scheme, and each scheme's pool."""
    always: dict[str, Family] = {
        "tfnbs": lambda scores: largest_tfnbs(scores.grades),
        "slope": lambda scores: simes_slopes(scores.grades),
    }
    pooled = {"node": largest_node, "subnetwork": largest_subnetwork(statistic, t_threshold)}
    pools, nulls = [_Pool() for _ in schemes], defaultdict(list)
    for position, (scheme, pool) in enumerate(zip(schemes, pools, strict=True)):
        families = {"edge": pool.largest, **always}
        if position == 0 or edges.spread.doubtful:
            families |= pooled
        found = scan(edges.resampled(position), statistic, scheme, families, advance)
        for name, values in found.items():
            nulls[name].append(values)
    return nulls, pools


def _edge_names(nodes: pd.DataFrame, low: Array, high: Array) -> pd.DataFrame:
    table = pd.DataFrame({"node1": nodes.index[low], "node2": nodes.index[high]})
    if DISPLAY_NAME not in nodes:
        return table
    shown = pd.Index(display_names(nodes))
    return table.assign(display_name1=shown[low], display_name2=shown[high])


class _Pool:
    """Z^2 of all edges under all labellings, as one histogram."""

    def __init__(self) -> None:
        self._counts: dict[int, Array] = {}

    def add(self, squares: Array) -> None:
        """Count the edges of some labellings."""
        if (thread := threading.get_ident()) not in self._counts:
            self._counts[thread] = np.zeros(_BINS, np.int64)
        kernels.tally(squares, _BINS_PER_UNIT, self._counts[thread])

    def largest(self, scores: Scores) -> Array:
        """Count the edges, and return the largest of each labelling."""
        self.add(scores.squares)
        return largest_edge(scores)

    def expected(self, squares: Array) -> Array:
        """Return how many edges of a labelling reach each value, on average."""
        counts = np.sum(list(self._counts.values()), axis=0)
        bins = np.minimum(squares * (1 - 1e-5) * _BINS_PER_UNIT, _BINS - 1).astype(int)
        return np.asarray(np.cumsum(counts[::-1])[::-1][bins] / (counts.sum() // len(squares)))


def _false_discovery_rates(pools: Sequence[_Pool], squares: Array) -> Array:
    """Return the Benjamini-Hochberg adjustment of each edge's rank in the pool.

    A pool resolves p-values far below 1 / permutations, which a lone edge needs in order to
    survive the adjustment.
    """
    order = np.argsort(-squares)
    expected = np.max([pool.expected(squares) for pool in pools], axis=0)
    ratios = expected[order] / np.arange(1, len(order) + 1)
    rates = np.empty(len(squares))
    rates[order] = np.minimum.accumulate(ratios[::-1])[::-1]
    return np.minimum(rates, 1)


def _nodes(
    described: pd.DataFrame, systems: Systems, observed: Scores, nulls: Sequence[Array]
) -> pd.DataFrame:
    scores = observed.node_scores[0]
    shown = {DISPLAY_NAME: display_names(described)} if DISPLAY_NAME in described else {}
    return pd.DataFrame(shown, described.index).assign(
        system=systems.labels.array,
        statistic=scores.astype(float),
        pvalue=np.where(observed.topology.degrees > 0, largest_pvalues(nulls, scores), 1),
    )


def _subnetworks(
    observed: Scores, cuts: Array, nulls: Sequence[Array]
) -> tuple[pd.DataFrame, Array]:
    """Return the subnetworks, largest first, and each edge's subnetwork or -1."""
    squares, topology = observed.squares[0], observed.topology
    above = np.flatnonzero(squares > cuts)
    low, high = (ends[above] for ends in topology.ends)
    graph = sparse.csr_array((np.ones(len(above)), (low, high)), shape=(topology.n_nodes,) * 2)
    count, parts = csgraph.connected_components(graph, directed=False)
    height, least = (np.sqrt(observed.statistic.f(values)[above]) for values in (squares, cuts))
    extent = np.bincount(parts[low], minlength=count)
    intensity = np.bincount(parts[low], height - least, minlength=count).astype(float)
    order = np.lexsort((-intensity, -extent))
    subnetwork = np.full(len(squares), -1)
    subnetwork[above] = np.argsort(order)[parts[low]]
    order = order[: np.count_nonzero(extent)]
    table = pd.DataFrame(
        {
            "n_nodes": np.bincount(parts)[order],
            "extent": extent[order],
            "pvalue": largest_pvalues([null[:, 0] for null in nulls], extent[order]),
            "intensity": intensity[order],
            "pvalue_intensity": largest_pvalues(
                [n[:, 1] for n in nulls], intensity[order], _SUM_TIE
            ),
        }
    )
    return table.rename_axis("subnetwork"), subnetwork


def _test_means(means: Tested, schemes: Sequence[Scheme]) -> tuple[dict[str, Array], Array]:
    """Test mean weights as if they were edges. Return the columns, and the order of strength."""
    source, statistic = means.source, EdgeStatistic(means.source)
    step = 2**18 // (max(len(source.df), len(source.hypothesis.raw)) * schemes[0].directions)
    pools, nulls = [_Pool() for _ in schemes], []
    for position, (scheme, pool) in enumerate(zip(schemes, pools, strict=True)):
        nulls.append(np.empty(scheme.count))
        for numbers in slices(scheme.count, step):
            squares = statistic.squares(means.resampled(position).scores(scheme.tested(numbers)))
            pool.add(squares)
            nulls[-1][numbers] = np.sqrt(squares.max(axis=1))
    observed = statistic.squares(source.scores(source.hypothesis.tested[None]))[0]
    pvalues = {
        "pvalue": largest_pvalues(nulls, np.sqrt(observed)),
        "fdr": _false_discovery_rates(pools, observed),
    }
    return means.estimates | pvalues, np.argsort(-observed, kind="stable")
