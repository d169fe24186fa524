"""What the Methods of `compare` and of `compare_correlations` share: resamples, and the tables."""

from netspectest.engine.tfnbs import EXTENT_POWER, HEIGHT_POWER
from netspectest.permutation import CompareResult
from netspectest.plot._systems import system_noun
from netspectest.text.methods.words import Sentences
from netspectest.text.references import References


def resamples(result: CompareResult, kind: str, cite: References) -> str:
    """Say how many resamples of some kind gave the p-values."""
    if result.exact:
        return f"P-values came from all {len(result.null):,} distinct {kind}."
    return (
        f"P-values came from {result.permutations:,} random {kind}, with the observed data counted "
        f"as one more {cite('Phipson')}."
    )


def localisation(result: CompareResult, cite: References) -> Sentences:
    """Yield the sentences on the tests that say where."""
    design, words, systems = result._design, result._words, system_noun(result)
    sign, rank = design.hypothesis.alternative, design.hypothesis.rank
    yield (
        f"To locate the effect, we tested each edge, each {words.node} (by the sum of its edges' "
        f"squared scores), and the mean weight within and between {systems}. {_systems(result)} "
        f"A reported difference is {design.difference}."
    )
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
    letter, cut = "t" if result._function == "compare" else "z", result.options["t_threshold"]
    rule = {0: f"|{letter}| > {cut:g}", 1: f"t > {cut:g}", -1: f"t < \N{MINUS SIGN}{cut:g}"}[sign]
    yield (
        f"The network-based statistic {cite('Zalesky')} tested connected sets of edges with "
        f"{'a p-value below that of ' * (rank > 1)}{rule}, by their extent and by their intensity. "
        f"Its threshold-free form {cite('Baggio')} used E = {EXTENT_POWER:g} and "
        f"H = {HEIGHT_POWER:g}. Both control the family-wise error rate in the weak sense only."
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


def _systems(result: CompareResult) -> str:
    systems, nodes = result._located.systems, result._words.nodes
    count = len(systems.names)
    if count == 1:
        return f"All {nodes} were taken as one set."
    if systems.source == "column":
        return f"The {count} systems were defined beforehand."
    if systems.source == "names":
        return f"The {count} systems were those of the atlas, as the {nodes}' names give them."
    if systems.source != "modules":
        pooled = ", and the smaller groups were pooled" * ("other taxa" in systems.names)
        return f"The {nodes} were grouped by {systems.source}{pooled}."
    network = "mean network"
    if result._function == "compare_correlations":
        network = "pooled correlations"
    elif result._design.hypothesis.nuisance.blocks is None:
        network = "mean absolute weights"
    return (
        f"The {count} modules were found by spectral clustering of the {network}, without regard "
        "to the tested variable."
    )
