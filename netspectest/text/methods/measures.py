"""The Methods of the graph measures."""

from netspectest._core.errors import and_, counted
from netspectest.measures import MeasureRules
from netspectest.results.comparison import Comparison
from netspectest.text.methods.words import Sentences
from netspectest.text.references import References
from netspectest.text.vocabulary import measure_name, words_of


def graph_measures(result: Comparison, cite: References) -> Sentences:
    """Yield the paragraph, which is empty if no measures were tested."""
    if (tested := result.record.measures) is None:
        return
    plan, node, of_groups = tested.plan, words_of(result).node, bool(result.record.correlations)
    asked = []
    if plan.network:
        asked.append(f"of each network ({and_(map(measure_name, plan.network))})")
    if plan.node:
        names = (measure_name(name, of_node=True) for name in plan.node)
        asked.append(f"of each {node} ({and_(names)})")
    yield f"We computed graph measures {and_(asked)} {cite('Rubinov')}."
    if of_groups:
        yield "They were taken on the absolute values of each group's correlations."
    yield from _rules(plan.rules, {*plan.network, *plan.node}, cite)
    value = "each measure"
    if len(plan.densities) > 1:
        value = "the trapezoid area under each measure's curve against density"
    if of_groups:
        yield (
            f"We computed {value} again for each group under every permutation, and tested the "
            "groups' difference from its mean over the permutations, since a smaller group's "
            "correlations are larger in size by chance alone. Hubs were a group's most central 5% "
            "of the nodes, and were not tested."
        )
    else:
        yield f"We tested {value} with the same model and resamples as the edges."
    nodes = f", and separately over all {node}-wise tests" if plan.node else ""
    yield (
        "The mean weight was tested beside them, because graph measures follow overall strength "
        f"and noise {cite('van den Heuvel')}. The family-wise error rate was controlled over it "
        f"and the measures of the whole network{nodes}, by the maximum statistic "
        f"{cite('Nichols')}. None of this entered the overall test."
    )


def _rules(rules: MeasureRules, names: set[str], cite: References) -> Sentences:
    densities = [f"{density:g}" for density in rules.densities]
    if rules.density_rule == "own":
        yield "Each binary network was taken at its own density."
    else:
        at = f"densities of {and_(densities)}" if densities[1:] else f"a density of {densities[0]}"
        kept = "set to 1" if rules.binary else "kept with their weights"
        yield f"At {at}, the largest positive weights were {kept}, with all that tied at the cut."
    if rules.n_negative:
        yield f"Negative weights, which {counted(rules.n_negative, 'network')} had, were dropped."
    if rules.n_missing:
        yield "A missing edge was taken as absent, and was not counted in the density."
    if rules.too_sparse:
        yield (
            f"In {counted(len(rules.too_sparse), 'network')}, too few weights were positive for "
            "some density, and all of those were kept."
        )
    if rules.edge_length:
        yield "An edge's length was the inverse of its weight."
    if rules.clustering_weights:
        yield "Weighted clustering was Onnela's, on weights divided by the network's largest."
    if names & {"path_length", "small_world"}:
        yield "Path length was the mean over the pairs of nodes that a path joined."
    if rules.louvain_runs:
        yield f"Modules were the best of {rules.louvain_runs} Louvain runs {cite('Blondel')}."
    if rules.modules == "systems":
        yield "The participation coefficient was taken over the nodes' given systems."
    if rules.random_networks:
        yield (
            f"Small-worldness was relative to {rules.random_networks} random networks of the same "
            "degrees."
        )
