"""What the Methods of `compare` and of `compare_correlations` share: resamples, and the tables."""

from netspectest.outcomes.tables import TFNBS_POWERS
from netspectest.results.comparison import Comparison
from netspectest.results.sets import located
from netspectest.text.hypothesis import difference, labellings
from netspectest.text.methods.words import Sentences
from netspectest.text.references import References
from netspectest.text.vocabulary import numbering_note, system_noun, words_of


def resamples(result: Comparison, cite: References) -> str:
    """Say how many resamples gave the p-values, and of what kind."""
    kind = labellings(result.record)
    if result.record.resampling.tree:
        kind += f" {cite('Winkler et al., 2015')}"
    if result.exact:
        return f"P-values came from all {len(result.record.null):,} distinct {kind}."
    return (
        f"P-values came from {result.permutations:,} random {kind}, with the observed data counted "
        f"as one more {cite('Phipson')}."
    )


def localisation(result: Comparison, cite: References) -> Sentences:
    """Yield the sentences on the tests that say where."""
    model, words, systems = result.record.model, words_of(result), system_noun(result)
    sign = model.alternative
    yield (
        f"To locate the effect, we tested each edge, each {words.node} (by the sum of its edges' "
        f"squared scores), and the mean weight within and between {systems}."
    )
    yield _systems(result)
    if result.population.directed:
        yield (
            f"A {words.node}'s outgoing and incoming edges were tested apart, pairs of {systems} "
            "were ordered from source to target, and subnetworks were weakly connected."
        )
    if result.missing_edges and result.record.outcome == "edges":
        yield (
            "In the mean weight of a set of edges, a missing edge stood at its mean over the "
            "networks that had it."
        )
    if note := numbering_note(result.population, words):
        yield note
    yield f"A reported difference is {difference(model)}."
    if sign:
        side = "above" if sign > 0 else "below"
        yield f"These tests were one-sided, for differences {side} zero."
    else:
        yield "These tests were two-sided."
    yield (
        "The family-wise error rate was controlled within each kind of test, and not across them, "
        f"by the resampling distribution of the maximum statistic {cite('Nichols')}. For edges and "
        f"{systems}, we also report the false discovery rate {cite('Benjamini')}, from null "
        "distributions that were pooled over the tests."
    )
    letter, cut = "z" if result.record.correlations else "t", result.options["t_threshold"]
    rule = {0: f"|{letter}| > {cut:g}", 1: f"t > {cut:g}", -1: f"t < \N{MINUS SIGN}{cut:g}"}[sign]
    yield (
        f"The network-based statistic {cite('Zalesky')} tested connected sets of edges with "
        f"{'a p-value below that of ' if model.rank > 1 else ''}{rule}, by their extent and by "
        f"their intensity. Its threshold-free form {cite('Baggio')} used "
        f"E = {TFNBS_POWERS[0]:g} and H = {TFNBS_POWERS[1]:g}. Both control the family-wise error "
        "rate in the weak sense only."
    )
    yield (
        "A statement that at least so many edges are affected is a post hoc bound "
        f"{cite('Blanchard')}, which holds with {100 * (1 - result.alpha):g}% confidence for all "
        "sets of edges at once."
    )
    if len(result.pairs) > 1:
        yield (
            "The overall test was repeated for each pair of groups alone, with Holm's correction "
            f"{cite('Holm')}."
        )


def _systems(result: Comparison) -> str:
    systems, nodes = located(result.record).systems, words_of(result).nodes
    count = len(systems.names)
    if count == 1:
        return f"All {nodes} were taken as one set."
    if systems.source == "column":
        return f"The {count} systems were defined beforehand."
    if systems.source == "names":
        return f"The {count} systems were those of the atlas, as the {nodes}' names give them."
    if systems.source != "modules":
        pooled = ", and the smaller groups were pooled" if "other taxa" in systems.names else ""
        return f"The {nodes} were grouped by {systems.source}{pooled}."
    network = "mean network"
    if result.record.correlations:
        network = "pooled correlations"
    elif not result.record.model.intercept:
        network = "mean absolute weights"
    return (
        f"The {count} modules were found by spectral clustering of the {network}, without regard "
        "to the tested variable."
    )
