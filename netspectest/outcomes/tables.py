"""Where the networks differ: edges, nodes, subnetworks and pairs of systems.

Everything here uses the plain Z, since whitening leaks an effect into edges that have none. Each
table's p-values come from the distribution of its maximum over the labellings. Where there are
two resampling schemes, the larger p-value is reported, so it holds if either scheme does. Nodes and
subnetworks add up many edges, and face the second scheme only if the spread may be unequal.

References
----------
Nichols and Holmes (2002). Nonparametric permutation tests for functional neuroimaging: a primer
with examples. Human Brain Mapping 15, 1-25.

Zalesky, Fornito and Bullmore (2010). Network-based statistic: identifying differences in brain
networks. NeuroImage 53, 1197-1207.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from netspectest._core.edges import Array
from netspectest._core.taxonomy import DISPLAY_NAME, display_names
from netspectest.data.edge_index import EdgeIndex
from netspectest.engine.posthoc import Bound, simes_slopes
from netspectest.engine.pvalues import benjamini_hochberg, largest_pvalues
from netspectest.engine.scan import Reduction, Scores, largest_node, largest_subnetwork, scan
from netspectest.engine.schemes import Scheme
from netspectest.engine.tfnbs import EXTENT_POWER, HEIGHT_POWER, largest_tfnbs, tfnbs_scores
from netspectest.engine.topology import Topology
from netspectest.model.settings import Settings
from netspectest.outcomes.columns import Nulls, PooledNull, Tested, column_tests, pooled_pvalues
from netspectest.outcomes.systems import Systems, membership

TFNBS_POWERS = EXTENT_POWER, HEIGHT_POWER  # which the Methods state
_SUM_TIE = 1e-3  # closer than this, two sums over many edges may differ by rounding alone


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
    nulls: Nulls


@dataclass(frozen=True)
class Places:
    """What the edges join."""

    index: EdgeIndex
    nodes: pd.DataFrame
    systems: Systems


def localize(
    edges: Tested,
    places: Places,
    means_of: Callable[[Any, bool], Tested],
    schemes: Sequence[Scheme],
    settings: Settings,
    advance: Callable[[int], None],
) -> Localization:
    """Return the tables of nodes, edges, subnetworks and pairs of systems.

    `means_of` gives the mean weight in each set of a sparse edges x sets matrix. It is told whether
    those will be resampled, as only the pairs of systems are, or just described.
    """
    statistic = edges.source.statistic
    observed = Scores(edges.observed, statistic, Topology(places.index, statistic.testable))
    squares, cuts = observed.squares[0], statistic.cuts(settings.t_threshold)
    nulls, pools = _edge_nulls(edges, observed, schemes, settings.t_threshold, advance)
    bound = Bound.calibrated(observed.z_bins[0], nulls["slope"], settings.alpha)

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
        skipped, count = ("statistic", "n_observed"), members.shape[1]
        estimates = means_of(members, False).estimates if count else edges.estimates
        return {name: column[:count] for name, column in estimates.items() if name not in skipped}

    subnetworks, subnetwork = _subnetworks(observed, cuts, nulls["subnetwork"])
    in_subnetwork = membership(subnetwork, len(subnetworks))
    subnetworks = subnetworks.assign(**contents(in_subnetwork), **sizes(in_subnetwork))

    node_table, in_node = _nodes(places, observed, nulls["node"])
    node_table = node_table.assign(**contents(in_node), **sizes(in_node))
    node_order = np.lexsort((-node_table["statistic"], node_table["pvalue"]))

    pairs, pair = places.systems.pairs(places.index)
    in_pair = membership(pair, len(pairs))
    means = column_tests(means_of(in_pair, True), schemes)
    pairs = pairs.assign(**means.table, **contents(in_pair))

    edge_order, uncorrected = np.argsort(-squares, kind="stable"), pooled_pvalues(pools, squares)
    enhanced = tfnbs_scores(observed.z_bins[0], observed.topology)
    edge_table = _edge_names(places.nodes, *places.index.ends).assign(
        **edges.estimates,
        pvalue=largest_pvalues(nulls["edge"], np.sqrt(squares)),
        fdr=benjamini_hochberg(uncorrected),
        subnetwork=pd.arrays.IntegerArray(subnetwork, subnetwork < 0),
        pvalue_tfnbs=largest_pvalues(nulls["tfnbs"], enhanced, _SUM_TIE),
    )
    tables = {
        "nodes": node_table.iloc[node_order],
        "edges": edge_table.iloc[edge_order].reset_index(drop=True),
        "subnetworks": subnetworks.drop(columns="strong_edges"),  # which is their extent
        "systems": pairs.iloc[means.order].reset_index(drop=True),
    }
    members = {
        "nodes": in_node[:, node_order],
        "subnetworks": in_subnetwork,
        "systems": in_pair[:, means.order],
    }
    labels = {name: tables[name].index for name in members}
    labels["systems"] = pd.MultiIndex.from_frame(tables["systems"][["system1", "system2"]])
    kept = _kept(nulls, uncorrected[edge_order], means.nulls("systems"))
    return Localization(tables, bound, places.systems, edge_order, members, labels, kept)


def _edge_nulls(
    edges: Tested,
    observed: Scores,
    schemes: Sequence[Scheme],
    t_threshold: float,
    advance: Callable[[int], None],
) -> tuple[dict[str, list[Array]], list[PooledNull]]:
    """Return each statistic's value on every labelling of each scheme, and each scheme's pool."""
    statistic, topology = observed.statistic, observed.topology
    always: dict[str, Reduction] = {
        "tfnbs": lambda scores: largest_tfnbs(scores.z_bins, topology),
        "slope": lambda scores: simes_slopes(scores.z_bins),
    }
    summed = {"node": largest_node, "subnetwork": largest_subnetwork(statistic, t_threshold)}
    first = {name: reduce(observed)[0] for name, reduce in (always | summed).items()}
    first["edge"] = np.sqrt(observed.squares.max())
    pools, nulls = [PooledNull() for _ in schemes], defaultdict(list)
    for position, (scheme, pool) in enumerate(zip(schemes, pools, strict=True)):
        reductions = {"edge": _counting(pool), **always}
        if position == 0 or edges.spread.doubtful:
            reductions |= summed
        found = scan(edges.resampled(position), statistic, topology, scheme, reductions, advance)
        for name, values in found.items():
            values[0] = first[name]  # not the widened one
            nulls[name].append(values)
    return nulls, pools


def _counting(pool: PooledNull) -> Reduction:
    return lambda scores: pool.largest(scores.squares)


def _kept(nulls: dict[str, list[Array]], uncorrected: Array, systems: Nulls) -> Nulls:
    """File each statistic's null under the table and the column that it calibrates."""
    maxima = {
        ("edges", "pvalue"): nulls["edge"],
        ("edges", "pvalue_tfnbs"): nulls["tfnbs"],
        ("subnetworks", "pvalue"): [null[:, 0] for null in nulls["subnetwork"]],
        ("subnetworks", "pvalue_intensity"): [null[:, 1] for null in nulls["subnetwork"]],
        **{("nodes", name): nulls["node"] for name in ("pvalue", "pvalue_out", "pvalue_in")},
    }
    return Nulls(maxima | systems.maxima, {"edges": uncorrected} | systems.uncorrected)


def _edge_names(nodes: pd.DataFrame, low: Array, high: Array) -> pd.DataFrame:
    table = pd.DataFrame({"node1": nodes.index[low], "node2": nodes.index[high]})
    if DISPLAY_NAME not in nodes:
        return table
    shown = pd.Index(display_names(nodes))
    return table.assign(display_name1=shown[low], display_name2=shown[high])


def _nodes(places: Places, observed: Scores, nulls: Sequence[Array]) -> tuple[pd.DataFrame, Any]:
    """Return the nodes' tests, and the sparse edges x nodes matrix of the edges that they are of.

    A directed node has two tests, corrected together. Its row describes the stronger side.
    """
    described, members = places.nodes, observed.topology.node_members()
    scores, has_edges = observed.node_scores[0].astype(float), observed.topology.degrees > 0
    pvalues = np.where(has_edges, largest_pvalues(nulls, scores), 1)
    shown = {DISPLAY_NAME: display_names(described)} if DISPLAY_NAME in described else {}
    table = pd.DataFrame(shown, described.index).assign(system=places.systems.labels.array)
    if not places.index.directed:
        return table.assign(statistic=scores, pvalue=pvalues), members
    side = np.where(has_edges, scores, -np.inf).reshape(2, -1).argmax(axis=0)
    chosen = side * len(table) + np.arange(len(table))
    table = table.assign(
        side=np.array(["out", "in"])[side], statistic=scores[chosen], pvalue=pvalues[chosen]
    )
    for name, column in (("statistic", scores), ("pvalue", pvalues)):
        table[f"{name}_out"], table[f"{name}_in"] = column.reshape(2, -1)
    return table, members[:, chosen]


def _subnetworks(
    observed: Scores, cuts: Array, nulls: Sequence[Array]
) -> tuple[pd.DataFrame, Array]:
    """Return the subnetworks, largest first, and each edge's subnetwork or -1."""
    squares, topology = observed.squares[0], observed.topology
    above = np.flatnonzero(squares > cuts)
    low, high = (ends[above] for ends in topology.index.ends)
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
