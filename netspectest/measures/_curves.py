"""Each network's measures against density, and the areas under those curves."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.memory import require_memory
from netspectest._core.threads import ordered_map
from netspectest.data.edge_index import EdgeIndex
from netspectest.measures._densities import cut_weights
from netspectest.measures._plan import MeasurePlan, without_loops

_MATRICES_AT_WORK = 10  # nodes x nodes arrays of float64 that one thread may hold


@dataclass(frozen=True, eq=False)
class Curves:
    """The measures of a `MeasurePlan`, in its order. An undefined value is NaN.

    Attributes
    ----------
    network : array of shape (networks, densities, measures)
    node : array of shape (networks, densities, nodes, measures)
    density : array of shape (networks, densities)
        The share of each network's observed edges that was in fact kept.
    """

    network: Array
    node: Array
    density: Array


def measure_curves(
    edges: Array,
    index: EdgeIndex,
    plan: MeasurePlan,
    *,
    jobs: int = 1,
    advance: Callable[[int], None] | None = None,
) -> Curves:
    """Compute the measures of (networks, edges), which need not be those of the plan's making.

    A network's values depend on its own edges and on the plan alone. This never warns, and may
    be called from several threads at once. `advance` is called with 1 after each network.
    """
    shape = (len(edges), len(plan.densities))
    results = shape[0] * shape[1] * index.n_nodes * len(plan.node)
    require_memory(
        8 * (results + min(jobs, len(edges)) * _MATRICES_AT_WORK * index.n_nodes**2),
        f"Measuring {len(edges):,} networks of {index.n_nodes:,} nodes",
        "Use fewer nodes, densities or threads.",
    )
    curves = Curves(
        np.empty((*shape, len(plan.network))),
        np.empty((*shape, index.n_nodes, len(plan.node))),
        np.empty(shape),
    )
    measure = partial(_measure_network, index=index, plan=plan)
    for k, values in enumerate(ordered_map(measure, list(edges), jobs)):
        curves.network[k], curves.node[k], curves.density[k] = values
        if advance is not None:
            advance(1)
    return curves


def curve_areas(curves: Array, plan: MeasurePlan) -> Array:
    """Return the trapezoid areas under (networks, densities, ...), as (networks, ...).

    With a single density there is no area, and the value itself stands for it. A curve that is
    NaN at any density has a NaN area, since the area of a part would not compare with the others.
    """
    if len(plan.densities) == 1:
        return curves[:, 0]
    return np.asarray(np.trapezoid(curves, plan.densities, axis=1))


def _measure_network(row: Array, index: EdgeIndex, plan: MeasurePlan) -> tuple[Array, Array, Array]:
    """Return one network's part of each array in `Curves`."""
    from netspectest.measures._graphs import Graphs, weight_matrix  # loads numba

    cuts, kept, observed = cut_weights(without_loops(row, index), np.array(plan.densities))
    network = np.full((len(cuts), len(plan.network)), np.nan)
    node = np.full((len(cuts), index.n_nodes, len(plan.node)), np.nan)
    if not observed:
        return network, node, np.full(len(cuts), np.nan)

    weights, present = weight_matrix(row, index)
    systems = None if plan.systems is None else np.array(plan.systems)[present]
    graphs = Graphs(weights, cuts, plan.rules, systems)
    for column, name in enumerate(plan.network):
        network[:, column] = graphs.of_network(name)
    for column, name in enumerate(plan.node):
        node[:, present, column] = graphs.of_nodes(name)
    return network, node, kept / observed
