"""Clear refusals, for the analyses that are not defined on every population."""

from netspectest._core.errors import InputError
from netspectest._core.remedies import Call, Option
from netspectest.data.population import Population
from netspectest.data.weights import distorted_by


def require(
    population: Population,
    what: str,
    *,
    undirected: bool = False,
    all_edges: bool = False,
    strengths: bool = False,
) -> None:
    """Raise unless a population is as an analysis needs it. `what` starts the sentence.

    Set `undirected` to refuse directed networks, `all_edges` to refuse a choice of edges, and
    `strengths` to refuse ranks and signed logarithms, in which a weight's size no longer says how
    strong its edge is.
    """
    index = population.edge_index
    if undirected and index.directed:
        raise InputError(
            f"{what} needs undirected networks, and these are directed. To ignore the direction, "
            "read them with " + Option("symmetrize", "mean") + " instead."
        )
    if all_edges and not index.has_all_pairs:
        raise InputError(
            f"{what} needs an edge for every pair of nodes, and these networks have only "
            f"{len(index):,} chosen edges on {index.n_nodes:,} nodes. Use the whole networks, or "
            "choose nodes alone with " + Call("pop.select(nodes)") + "."
        )
    if strengths and (transform := distorted_by(population)):
        raise InputError(
            f"{what} needs weights whose size is the edge's strength, and these are {transform}. "
            "Use the weights as they were before."
        )
