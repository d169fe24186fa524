"""Random networks, as simulated populations."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from netspectest._core.edges import Array, edge_ends, to_edges
from netspectest._core.errors import InputError
from netspectest._core.memory import require_memory
from netspectest._core.options import Rng, check_count, check_number, resolve_seed
from netspectest.data.edge_index import EdgeIndex
from netspectest.data.population import from_edges
from netspectest.data.provenance import Directed
from netspectest.data.requirements import require
from netspectest.population import Population
from netspectest.simulation._laws import Bernoulli, Beta, Law, Reciprocal
from netspectest.simulation._scenarios import paper_graphon


def bernoulli_networks(
    probabilities: ArrayLike, *, n_networks: int = 10, rng: Rng = None
) -> Population:
    """Draw binary networks with independent edges from a matrix of link probabilities.

    Parameters
    ----------
    probabilities : array or DataFrame of shape (n, n)
        The paper's P: symmetric, from 0 to 1. The diagonal is ignored, and a DataFrame's labels
        name the nodes.
    n_networks : int
        How many networks to draw (m).
    rng : int, numpy.random.Generator or None
        The seed. Give each group its own, or the groups will not be independent.
    """
    try:
        matrix = Population([probabilities])
    except InputError as error:
        raise InputError(f"probabilities must be one symmetric matrix. {error}") from error
    law = Bernoulli(_in_unit_range("probabilities", matrix.to_edges()[0]))
    return _draw(law, matrix.nodes, n_networks, rng, "a matrix of link probabilities")


def block_networks(
    sizes: Sequence[int],
    probabilities: ArrayLike,
    *,
    n_networks: int = 10,
    rng: Rng = None,
    directed: bool = False,
    reciprocity: float = 0.0,
) -> Population:
    """Draw binary networks from a stochastic block model.

    Parameters
    ----------
    sizes : list of int
        The number of nodes in each of K blocks. ``nodes["system"]`` records the blocks.
    probabilities : array of shape (K, K)
        The link probabilities within and between blocks: symmetric, unless `directed`.
    n_networks : int
        How many networks to draw (m).
    rng : int, numpy.random.Generator or None
        The seed. Give each group its own, or the groups will not be independent.
    directed : bool
        Draw directed networks, with the rows of `probabilities` as the sources.
    reciprocity : float
        For directed networks, how much an edge depends on its reverse, from 0 to 1. It is their
        correlation if they are equally likely.

    Examples
    --------
    >>> from netspectest.simulation import block_networks
    >>> block_networks([20, 40], [[0.5, 0.25], [0.25, 0.5]], n_networks=10, rng=0).n_nodes
    60
    """
    nodes, kinds = _blocks(sizes)
    if check_number("reciprocity", reciprocity, 0, 1) and not directed:
        raise InputError("reciprocity ties an edge to its reverse, so it needs directed=True.")
    if directed not in (True, False):
        raise InputError("directed must be True or False: the rows of probabilities are sources.")
    table = _per_block("probabilities", probabilities, len(sizes), symmetric=not directed)
    _in_unit_range("probabilities", table)
    if directed:
        reverse = table.reshape(len(sizes), -1).T.ravel()
        law = Reciprocal(table[kinds], reverse[kinds], reciprocity)
        return _draw(law, nodes, n_networks, rng, "a directed stochastic block model")
    return _draw(Bernoulli(table[kinds]), nodes, n_networks, rng, "a stochastic block model")


def graphon_networks(
    positions: ArrayLike,
    graphon: Callable[[Array, Array], ArrayLike] | None = None,
    *,
    n_networks: int = 10,
    rng: Rng = None,
) -> Population:
    """Draw binary networks from a graphon.

    Parameters
    ----------
    positions : array of shape (n,)
        Each node's position from 0 to 1 (the paper's eta). Groups that are alike share them.
    graphon : callable, optional
        A symmetric ``f(u, v)`` that takes arrays of positions and returns link probabilities.
        The default is the paper's, ``(u**2 + v**2 + sqrt(u) + sqrt(v)) / 4``.
    n_networks : int
        How many networks to draw (m).
    rng : int, numpy.random.Generator or None
        The seed. Give each group its own, or the groups will not be independent.
    """
    places = _numbers("positions", positions)
    if places.ndim != 1 or len(places) < 2:
        raise InputError(
            "positions must list two or more nodes' positions, such as rng.random(100)."
        )
    _in_unit_range("positions", places)
    require_room(len(places), 1)
    u, v = (places[end] for end in edge_ends(len(places)))
    function = paper_graphon if graphon is None else graphon
    chances = _in_unit_range("The graphon's values", _numbers("graphon(u, v)", function(u, v)))
    if chances.shape not in ((), u.shape) or not np.allclose(chances, function(v, u)):
        raise InputError("graphon(u, v) must give one value per pair, equal to graphon(v, u).")
    law = Bernoulli(np.broadcast_to(chances, u.shape))
    return _draw(law, pd.DataFrame({"position": places}), n_networks, rng, "a graphon")


def correlated_networks(
    parent: ArrayLike | Population, retention: float = 0.8, *, n_networks: int = 10, rng: Rng = None
) -> Population:
    """Draw networks that each keep a random share of one parent network's edges.

    With an Erdős-Rényi parent, such as ``block_networks([n], [[0.9]], n_networks=1)``, this is
    the correlated Erdős-Rényi model.

    Parameters
    ----------
    parent : array of shape (n, n), or a Population of one network
        A binary network.
    retention : float
        The probability that a network keeps an edge of the parent (the paper's epsilon_3).
    n_networks : int
        How many networks to draw (m).
    rng : int, numpy.random.Generator or None
        The seed. Give each group its own, or the groups will not be independent.
    """
    one = parent if isinstance(parent, Population) else Population([parent])
    if len(one) != 1 or not one.is_binary or one.n_missing.any():
        raise InputError("parent must be a single network in which every edge is 0 or 1.")
    require(one, "correlated_networks", undirected=True, all_edges=True)
    law = Bernoulli(check_number("retention", retention, 0, 1) * one.to_edges()[0])
    return _draw(law, one.nodes, n_networks, rng, "the edges of one parent network")


def beta_networks(
    sizes: Sequence[int],
    a: ArrayLike,
    b: ArrayLike,
    *,
    density: float = 1.0,
    n_networks: int = 10,
    rng: Rng = None,
) -> Population:
    """Draw weighted networks whose independent edges are Beta(a, b), by blocks of nodes.

    Parameters
    ----------
    sizes : list of int
        The number of nodes in each of K blocks. ``nodes["system"]`` records the blocks.
    a, b : arrays of shape (K, K)
        The symmetric, positive shapes of the Beta distributions within and between blocks.
    density : float
        The probability that an edge is present in a network. An absent one has weight 0.
    n_networks : int
        How many networks to draw (m).
    rng : int, numpy.random.Generator or None
        The seed. Give each group its own, or the groups will not be independent.
    """
    nodes, kinds = _blocks(sizes)
    shapes = np.column_stack([_per_block("a", a, len(sizes)), _per_block("b", b, len(sizes))])
    if (shapes <= 0).any():
        raise InputError("a and b are the shapes of Beta distributions, so must be above 0.")
    law = Beta(tuple(map(tuple, shapes)), kinds, check_number("density", density, 0, 1))
    return _draw(law, nodes, n_networks, rng, "Beta distributions, by blocks of nodes")


def _draw(law: Law, nodes: pd.DataFrame, n_networks: int, rng: Rng, source: str) -> Population:
    size, seed = check_count("n_networks", n_networks), resolve_seed(rng)
    directed = isinstance(law, Reciprocal)
    require_room(len(nodes), size, directed)
    # A stream apart from default_rng(seed), which the caller may have used for the model itself.
    edges = law.networks(size, np.random.default_rng(seed).spawn(1)[0])
    description = f"Simulated networks, drawn from {source} with seed {seed}."
    return simulated(edges, None, len(nodes), description, directed, nodes)


def simulated(
    edges: Array, meta: Any, n_nodes: int, description: str, directed: bool, nodes: Any = None
) -> Population:
    """Return drawn networks x edges as a population that is labelled as simulated."""
    return from_edges(
        edges,
        meta,
        nodes,
        index=EdgeIndex(n_nodes, directed),
        description=description,
        simulated=True,
        steps=(Directed(),) if directed else (),
    )


def require_room(n_nodes: int, n_networks: int, directed: bool = False) -> None:
    """Raise if the networks would not fit in memory."""
    job = f"Drawing {n_networks:,} networks of {n_nodes:,} nodes"
    require_memory(
        (8 * n_networks + 64) * len(EdgeIndex(n_nodes, directed)), job, "Use fewer of either."
    )


def _blocks(sizes: Sequence[int]) -> tuple[pd.DataFrame, Array]:
    """Return the nodes, and each edge's position in a flattened K x K table."""
    if np.ndim(sizes) != 1 or sum(check_count("Each of sizes", size) for size in sizes) < 2:
        raise InputError("sizes must list each block's nodes, two or more in all, as in [20, 40].")
    require_room(sum(sizes), 1)
    labels = np.repeat(np.arange(len(sizes)), sizes)
    nodes = pd.DataFrame({"system": [f"block {label + 1}" for label in labels]})
    return nodes, to_edges(labels[:, None] * len(sizes) + labels)


def _per_block(name: str, values: ArrayLike, n_blocks: int, *, symmetric: bool = True) -> Array:
    table = _numbers(name, values)
    if table.shape != (n_blocks, n_blocks) or (
        symmetric and not np.allclose(table, table.T, atol=0)
    ):
        kind = "a symmetric" if symmetric else "a"
        raise InputError(
            f"{name} must be {kind} {n_blocks} x {n_blocks} table: a row and a column for each of "
            "sizes."
        )
    return table.ravel()


def _numbers(name: str, values: ArrayLike) -> Array:
    try:
        return np.asarray_chkfinite(values, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of finite numbers ({error}).") from error


def _in_unit_range(name: str, values: Array) -> Array:
    if (outside := values[~((values >= 0) & (values <= 1))]).size:
        raise InputError(f"{name} must lie from 0 to 1, but one is {outside[0]:g}.")
    return values
