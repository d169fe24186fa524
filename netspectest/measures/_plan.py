"""`MeasurePlan`: which measures to compute, at which densities, and under which rules."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, and_, listing
from netspectest._core.options import check_choice, one_or_more
from netspectest._core.remedies import OptionName
from netspectest.data.edge_index import EdgeIndex
from netspectest.measures._densities import (
    DensityRule,
    check_reached,
    default_densities,
    given_densities,
)

_DIRECTED_ONLY = ("in_degree", "out_degree", "in_strength", "out_strength")
_UNDIRECTED_ONLY = ("eigenvector", "small_world")
_USE_PATHS = {"efficiency", "local_efficiency", "path_length", "small_world", "betweenness"}
_USE_CLUSTERING = {"clustering", "small_world"}
MEASURES = {
    "network": (
        "strength",
        "efficiency",
        "local_efficiency",
        "clustering",
        "path_length",
        "modularity",
        "assortativity",
        "small_world",
    ),
    "node": (
        "degree",
        "strength",
        "efficiency",
        "clustering",
        "betweenness",
        "eigenvector",
        "participation",
        *_DIRECTED_ONLY,
    ),
}
# Quick enough to compute again under every labelling. Those of nodes are the usual marks of a hub.
_DEFAULTS = {
    "network": ("efficiency", "local_efficiency", "clustering", "path_length", "modularity"),
    "node": ("degree", "efficiency", "betweenness", "eigenvector"),
}
_DIRECTED_DEFAULTS = _DEFAULTS | {"node": ("in_degree", "out_degree", "efficiency", "betweenness")}

# Chosen by trial: benchmarks/measures_speed.py compares the modularity with other tools'.
LOUVAIN_RUNS = 4
RANDOM_NETWORKS = 20
SWAPS_PER_EDGE = 10


@dataclass(frozen=True)
class MeasureRules:
    """How the measures were computed, as plain data. A rule that no measure used is None.

    Attributes
    ----------
    densities : tuple of float
        Rising. A density of 1 keeps every positive edge.
    density_rule : str
        "given" by the user; "reachable", those of 0.05 to 0.5 that every network can reach;
        "sparsest", that of the sparsest network, which reaches none of those; or "own", where the
        networks are binary and each is taken as it is.
    binary, directed : bool
    n_negative, n_missing : int
        How many networks have a negative weight, and how many a missing edge.
    too_sparse, tied : tuple of str
        The networks that fall short of a density, and those that ties take 5% past one.
    modules : str or None
        Participation is among the nodes' "systems", or the modules that "louvain" finds.
    louvain_runs, random_networks, swaps_per_edge, seed : int or None
        Modularity is the best of these runs. Small-worldness is relative to these networks of the
        same degrees, each made by trying this many swaps per edge.
    negative_weights, missing_edges, ties, disconnected, few_neighbours, undefined : str
        The rules that never vary. A node whose edges are all missing is left out of its network.
    edge_length, clustering_weights : str or None
        What weighted measures make of a weight.
    """

    densities: tuple[float, ...]
    density_rule: DensityRule
    binary: bool
    directed: bool
    n_negative: int
    n_missing: int
    too_sparse: tuple[str, ...]
    tied: tuple[str, ...]
    modules: Literal["systems", "louvain"] | None
    louvain_runs: int | None
    random_networks: int | None
    swaps_per_edge: int | None
    seed: int | None
    edge_length: Literal["1 / weight"] | None
    clustering_weights: Literal["divided by the network's largest"] | None
    negative_weights: Literal["dropped"] = "dropped"
    missing_edges: Literal["absent, and not counted in the density"] = (
        "absent, and not counted in the density"
    )
    ties: Literal["all kept"] = "all kept"
    disconnected: Literal["path length over reachable pairs"] = "path length over reachable pairs"
    few_neighbours: Literal["clustering, local efficiency and participation are 0"] = (
        "clustering, local efficiency and participation are 0"
    )
    undefined: Literal["NaN"] = "NaN"


@dataclass(frozen=True)
class MeasurePlan:
    """What `measure_curves` computes. Make it with `plan_measures`.

    Attributes
    ----------
    network, node : tuple of str
        The measures of a whole network and of a node, in the order of the curves' last axis.
        Either may be empty.
    rules : MeasureRules
    systems : tuple of int, optional
        Each node's module, from 0, where participation uses fixed ones.
    """

    network: tuple[str, ...]
    node: tuple[str, ...]
    rules: MeasureRules
    systems: tuple[int, ...] | None = None

    @property
    def densities(self) -> tuple[float, ...]:
        """The densities, rising."""
        return self.rules.densities


def plan_measures(
    measures: Any,
    densities: Any,
    binary: bool,
    edges: Array,
    index: EdgeIndex,
    *,
    seed: int,
    per: str | None = None,
    names: Sequence[str] | None = None,
    systems: Any = None,
) -> MeasurePlan:
    """Check the user's options against the networks, and warn of a density that one misses.

    Parameters
    ----------
    measures, densities, binary
        As in `graph_measures`. A name goes to each table that has such a measure.
    edges : array of shape (networks, edges)
    index : EdgeIndex
    seed : int
        Every network gets the same random numbers, so that its position cannot matter.
    per : {"network", "node"}, optional
        Plan this table alone.
    names : list of str, optional
        What messages call the networks.
    systems : sequence, optional
        Each node's system, as in ``pop.nodes.get("system")``.
    """
    if not isinstance(binary, bool | np.bool_):
        raise InputError(OptionName("binary") + f" must be True or False, not {binary!r}.")
    network, node = _chosen_measures(measures, per, index.directed)
    _require_whole_subnetwork(index)
    names = [f"network {k}" for k in range(len(edges))] if names is None else names
    rows = list(without_loops(edges, index))
    rule: DensityRule = "given"
    if densities is None:
        levels, rule = default_densities(rows, names)
    else:
        levels = given_densities(densities)
    too_sparse, tied = check_reached(rows, levels, names)

    codes = _system_codes(systems) if "participation" in node else None
    modules: Literal["systems", "louvain"] | None = None
    if "participation" in node:
        modules = "louvain" if codes is None else "systems"
    louvain = "modularity" in network or modules == "louvain"
    rewired = "small_world" in network
    weighted = set() if binary else {*network, *node}
    rules = MeasureRules(
        densities=tuple(levels.tolist()),
        density_rule=rule,
        binary=bool(binary),
        directed=index.directed,
        n_negative=sum(bool((row < 0).any()) for row in rows),
        n_missing=sum(bool(np.isnan(row).any()) for row in rows),
        too_sparse=tuple(too_sparse),
        tied=tuple(tied),
        modules=modules,
        louvain_runs=LOUVAIN_RUNS if louvain else None,
        random_networks=RANDOM_NETWORKS if rewired else None,
        swaps_per_edge=SWAPS_PER_EDGE if rewired else None,
        seed=seed if louvain or rewired else None,
        edge_length="1 / weight" if weighted & _USE_PATHS else None,
        clustering_weights="divided by the network's largest"
        if weighted & _USE_CLUSTERING
        else None,
    )
    return MeasurePlan(network, node, rules, codes)


def without_loops(edges: Array, index: EdgeIndex) -> Array:
    """Return (..., edges) without the self-connections, which no measure uses."""
    if not index.n_self_connections:
        return edges
    first, second = index.ends
    return edges[..., first != second]


def _chosen_measures(
    measures: Any, per: str | None, directed: bool
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the measures of networks and those of nodes, each in the user's order."""
    tables = list(MEASURES) if per is None else [check_choice("per", per, MEASURES)]
    if measures is True or measures is np.True_:
        chosen = _DIRECTED_DEFAULTS if directed else _DEFAULTS
    else:
        names = one_or_more("measures", measures)
        for name in names:
            _check_measure(name, tables, directed)
        names = list(dict.fromkeys(names))
        chosen = {t: tuple(name for name in names if name in MEASURES[t]) for t in MEASURES}
    network, node = (chosen[table] if table in tables else () for table in MEASURES)
    return network, node


def _check_measure(name: Any, tables: list[str], directed: bool) -> None:
    barred = _UNDIRECTED_ONLY if directed else _DIRECTED_ONLY
    offered = list(dict.fromkeys(m for t in tables for m in MEASURES[t] if m not in barred))
    homes = [table for table in MEASURES if isinstance(name, str) and name in MEASURES[table]]
    if not homes:
        raise InputError(
            OptionName("measures")
            + f" must be True, or names among {listing(offered, 20)}, not {name!r}."
        )
    if name in barred and directed:
        raise InputError(
            f"{name!r} has no standard definition for directed networks. Make the networks "
            f"undirected, or choose among {listing(offered, 20)}."
        )
    if name in barred:
        raise InputError(
            f"{name!r} needs directed networks, and these are undirected. Use "
            f"{name.partition('_')[2]!r}."
        )
    if name not in offered:
        raise InputError(
            f"{name!r} is a measure of each {homes[0]}, and not of each {and_(tables)}. Pass "
            f"per={homes[0]!r}, or choose among {listing(offered, 20)}."
        )


def _require_whole_subnetwork(index: EdgeIndex) -> None:
    """Refuse chosen edges that leave out a pair of their nodes, whose paths would be unknown."""
    if index.cells is None:
        return
    first, second = (without_loops(end, index) for end in index.ends)
    n_nodes = len(np.union1d(first, second))
    pairs = len(EdgeIndex(n_nodes, index.directed))
    if not pairs or len(first) < pairs:
        raise InputError(
            f"Graph measures need every edge among a set of nodes, but the chosen edges are "
            f"{len(first):,} of the {pairs:,} among their {n_nodes:,} nodes. Choose whole nodes, "
            "with pop.select(nodes), or use the networks as they were before the choice."
        )


def _system_codes(systems: Any) -> tuple[int, ...] | None:
    """Number the systems, with one more for the nodes that have none. One system is of no use."""
    if systems is None:
        return None
    codes, labels = pd.factorize(pd.Series(systems), use_na_sentinel=False)
    return tuple(codes.tolist()) if len(labels) > 1 else None
