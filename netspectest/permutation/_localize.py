"""Where the groups differ: edges, nodes, subnetworks and pairs of systems.

Everything here uses the plain Z, since whitening leaks an effect into edges that have none.
Each family's p-values come from the distribution of its maximum over the permutations.
"""

import threading
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from netspectest._core.edges import Array, edge_ends
from netspectest._core.threads import slices
from netspectest.permutation import _kernels
from netspectest.permutation import _statistics as statistics
from netspectest.permutation._combine import pvalues
from netspectest.permutation._design import Design
from netspectest.permutation._estimates import estimates, t_or_f
from netspectest.permutation._scan import scan
from netspectest.permutation._shuffles import Shuffles
from netspectest.permutation._systems import system_means
from netspectest.permutation._view import View
from netspectest.population import Population

_BINS_PER_UNIT = 128  # of Z^2, in the histogram behind the false discovery rate
_BINS = 2**14


def localize(
    population: Population,
    view: View,
    design: Design,
    shuffles: Shuffles,
    t_threshold: float,
    advance: Callable[[int], None],
) -> dict[str, pd.DataFrame]:
    """Return the tables for a plain view of the population."""
    scales = statistics.Scales(view, design.rank, t_threshold)
    pool = _Pool()
    families = [pool.largest, statistics.node, statistics.extent, statistics.intensity]
    edge_null, node_null, *subnetwork_null = scan(view, scales, shuffles, families, advance).T
    contrasts, _ = view.model.contrasts(design.predictor[None])
    observed = statistics.Batch(view.scores(contrasts), scales)
    squares, names = observed.squares[0], population.nodes.index
    low, high = edge_ends(len(names))
    subnetworks, membership = _subnetworks(squares, scales, *subnetwork_null)
    edges = pd.DataFrame({"node1": names[low], "node2": names[high]}).assign(
        **estimates(population._edges(), view, design),
        pvalue=pvalues(edge_null, np.sqrt(squares)),
        fdr=pool.false_discovery_rates(squares),
        subnetwork=pd.arrays.IntegerArray(membership, membership < 0),
    )
    return {
        "nodes": _nodes(population.nodes, observed, node_null),
        "edges": _ranked(edges, squares),
        "subnetworks": subnetworks,
        "systems": _systems(population, view, design, shuffles),
    }


def _ranked(table: pd.DataFrame, strength: Array) -> pd.DataFrame:
    return table.iloc[np.argsort(-strength, kind="stable")].reset_index(drop=True)


class _Pool:
    """Z^2 of all edges under all labellings, as one histogram."""

    def __init__(self) -> None:
        self._counts: dict[int, Array] = {}

    def largest(self, batch: statistics.Batch) -> Array:
        """Count the batch's edges, and return the largest of each labelling."""
        if (thread := threading.get_ident()) not in self._counts:
            self._counts[thread] = np.zeros(_BINS, np.int64)
        _kernels.tally(batch.squares, _BINS_PER_UNIT, self._counts[thread])
        return statistics.edge(batch)

    def false_discovery_rates(self, squares: Array) -> Array:
        """Return the Benjamini-Hochberg adjustment of each edge's rank in the pool.

        A pool resolves p-values far below 1 / permutations, which a lone edge needs in order to
        survive the adjustment.
        """
        counts = np.sum(list(self._counts.values()), axis=0)
        labellings = counts.sum() // len(squares)
        reaching = np.cumsum(counts[::-1])[::-1]
        bins = np.minimum(squares * (1 - 1e-5) * _BINS_PER_UNIT, _BINS - 1).astype(int)
        order = np.argsort(-squares)
        ratios = reaching[bins[order]] / labellings / np.arange(1, len(order) + 1)
        rates = np.empty(len(squares))
        rates[order] = np.minimum.accumulate(ratios[::-1])[::-1]
        return np.minimum(rates, 1)


def _nodes(described: pd.DataFrame, observed: statistics.Batch, null: Array) -> pd.DataFrame:
    scores, scales = observed.node_scores[0], observed.scales
    above = (observed.squares > scales.cuts).astype(np.float32)
    table = described[[name for name in described if name == "system"]].assign(
        statistic=scores.astype(float),
        pvalue=np.where(scales.degrees > 0, pvalues(null, scores), 1),
        strong_edges=_kernels.node_sums(above, scales.n_nodes)[0].astype(int),
    )
    return table.iloc[np.lexsort((-scores, table["pvalue"]))]


def _subnetworks(
    squares: Array, scales: statistics.Scales, extents: Array, intensities: Array
) -> tuple[pd.DataFrame, Array]:
    """Return the subnetworks, largest first, and each edge's subnetwork or -1."""
    above = np.flatnonzero(squares > scales.cuts)
    low, high = (ends[above] for ends in edge_ends(scales.n_nodes))
    graph = sparse.csr_array((np.ones(len(above)), (low, high)), shape=(scales.n_nodes,) * 2)
    count, parts = csgraph.connected_components(graph, directed=False)
    height, least = (
        np.sqrt(t_or_f(values[above], scales.df[above], scales.rank))
        for values in (squares, scales.cuts)
    )
    extent = np.bincount(parts[low], minlength=count)
    intensity = np.bincount(parts[low], height - least, minlength=count).astype(float)
    order = np.lexsort((-intensity, -extent))
    membership = np.full(len(squares), -1)
    membership[above] = np.argsort(order)[parts[low]]
    order = order[: np.count_nonzero(extent)]
    table = pd.DataFrame(
        {
            "n_nodes": np.bincount(parts)[order],
            "extent": extent[order],
            "pvalue": pvalues(extents, extent[order]),
            "intensity": intensity[order],
            "pvalue_intensity": pvalues(intensities, intensity[order], 1e-3),
        }
    )
    return table.rename_axis("subnetwork"), membership


def _systems(
    population: Population, edge_view: View, design: Design, shuffles: Shuffles
) -> pd.DataFrame:
    """Test the mean weight within each system and between each pair, as if it were an edge."""
    table, means = system_means(population)
    if table.empty:
        return table.assign(statistic=np.empty(0), pvalue=np.empty(0))
    view = View(means, design, 1, gaps=bool(np.isnan(means).any()))
    if not design.units.alike:
        view.reweight(edge_view.model.weights)

    def sizes(numbers: slice) -> Array:
        contrasts, _ = view.model.contrasts(shuffles.predictors(numbers))
        return np.asarray(np.linalg.norm(view.scores(contrasts), axis=1))

    step = 2**18 // (max(means.shape) * shuffles.directions)
    null = np.concatenate([sizes(part).max(axis=1) for part in slices(shuffles.count, step)])
    observed = sizes(slice(0, 1))[0]
    table = table.assign(**estimates(means, view, design), pvalue=pvalues(null, observed))
    return _ranked(table, observed)
