"""`graph_measures`: the measures of a population, as a table."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError
from netspectest._core.options import Rng, check_choice, resolve_jobs, resolve_seed
from netspectest._core.progress import Progress, track
from netspectest._core.tables import network_names
from netspectest.data.population import Population
from netspectest.data.requirements import require
from netspectest.measures._curves import measure_curves
from netspectest.measures._plan import MEASURES, plan_measures


def graph_measures(
    pop: Population,
    measures: bool | str | Sequence[str],
    densities: float | Sequence[float] | None = None,
    binary: bool = True,
    per: str = "network",
    *,
    rng: Rng = None,
    n_jobs: int = -1,
    progress: Progress = True,
) -> pd.DataFrame:
    """Compute graph measures of each network, or of each node, over a range of densities.

    At each density a network keeps its largest positive weights, and all that tie at the cut.
    Negative weights are dropped; pass ``abs(pop)`` to use their sizes. A missing edge is absent,
    and a node whose edges are all missing is left out of that network. Path length is the mean
    over the pairs that a path joins. A measure that is undefined is NaN.

    Parameters
    ----------
    pop : Population
    measures : True, str or list of str
        Of a network: "strength", "efficiency", "local_efficiency", "clustering", "path_length",
        "modularity", "assortativity" and "small_world". Of a node: "degree", "strength",
        "efficiency", "clustering", "betweenness", "eigenvector" and "participation". Directed
        networks add "in_degree", "out_degree", "in_strength" and "out_strength", and lack
        "eigenvector" and "small_world". True gives a few of the commonest.
    densities : float or list of float, optional
        The shares of the observed edges to keep; 1 keeps every positive edge. The default is
        those of 0.05 to 0.5, in steps of 0.05, that every network can reach. Binary networks are
        taken as they are, each at its own density.
    binary : bool
        Count each kept edge as 1. False keeps its weight, and its length is then 1 / weight.
        Strength sums the kept weights either way.
    per : {"network", "node"}
    rng : int or numpy.random.Generator, optional
        Seeds the search for modules, and the random networks of "small_world". One seed gives a
        network one result, whatever the other networks and `n_jobs` are.
    n_jobs, progress
        As in `compare`. The threads share out the networks, and progress counts them.

    Returns
    -------
    DataFrame
        A row per ``network``, ``density`` and (if asked) ``node``, in that order, and a column
        per measure. ``network`` is the row of ``pop.meta``. ``attrs["rules"]`` records the rules
        that were followed, and the seed.

    Examples
    --------
    >>> import netspectest as nst
    >>> pop = nst.example_cohort()
    >>> table = nst.graph_measures(pop, ["efficiency", "clustering"], densities=[0.1, 0.2])
    >>> list(table.columns)
    ['network', 'density', 'efficiency', 'clustering']
    >>> means = table.join(pop.meta["group"], on="network").groupby(["group", "density"]).mean()
    """
    if not isinstance(pop, Population):
        raise InputError(
            f"graph_measures takes a Population, not {type(pop).__name__}. Make one with "
            "Population([network, ...]) or read_networks."
        )
    require(pop, "A graph measure", strengths=True)
    check_choice("per", per, MEASURES)
    jobs, edges, index = resolve_jobs(n_jobs), pop.to_edges(), pop.edge_index
    plan = plan_measures(
        measures,
        densities,
        binary,
        edges,
        index,
        seed=resolve_seed(rng),
        per=per,
        names=network_names(pop.meta),
        systems=pop.nodes.get("system"),
    )
    with track(progress, len(pop), "Graph measures") as advance:
        curves = measure_curves(edges, index, plan, jobs=jobs, advance=advance)

    own = plan.rules.density_rule == "own"
    density = curves.density.ravel() if own else np.tile(plan.densities, len(pop))
    rows_each = pop.n_nodes if per == "node" else 1
    columns: dict[str, Any] = {
        "network": np.arange(len(pop)).repeat(len(plan.densities) * rows_each),
        "density": density.repeat(rows_each),
    }
    if per == "node":
        columns["node"] = pop.nodes.index[np.tile(np.arange(pop.n_nodes), len(density))]
    names, values = (plan.node, curves.node) if per == "node" else (plan.network, curves.network)
    table = pd.DataFrame(columns | {name: values[..., k].ravel() for k, name in enumerate(names)})
    table.attrs = {"rules": asdict(plan.rules), "simulated": pop.simulated}
    return table
