"""The Methods of `compare_correlations`."""

from netspectest._core.edges import edge_count
from netspectest._core.errors import and_, counted
from netspectest.outcomes.correlations.analysis import COMPONENTS
from netspectest.outcomes.correlations.checks import FloorEffect
from netspectest.results.comparison import Comparison
from netspectest.text.hypothesis import families
from netspectest.text.methods.localisation import localisation, resamples
from netspectest.text.methods.measures import graph_measures
from netspectest.text.methods.words import Sentences, groups
from netspectest.text.references import References
from netspectest.text.vocabulary import words_of

_STATISTICS = {
    "energy": "the mean of z²",
    "excess": "the sum of |z| beyond 2",
    "strength": "the sum of z, weighted by the pooled correlations",
    "node": "the largest sum of z² at one node",
    "edge": "the largest |z|",
}


def paragraphs(result: Comparison, cite: References) -> list[Sentences]:
    """Return the sentences of each paragraph."""
    where = [_tables(result, cite)] if result.record.where else []
    return [_networks(result, cite), _overall(result, cite), *where, graph_measures(result, cite)]


def _networks(result: Comparison, cite: References) -> Sentences:
    options, words, size = result.options, words_of(result), result.population.n_nodes
    yield (
        f"We tested whether the correlations of {size:,} {words.nodes} "
        f"({counted(edge_count(size), 'edge')}) differed between the groups "
        f"{groups(result.groups, 'sample')}."
    )
    model, estimation = result.record.model, result.record.correlations
    assert estimation is not None
    if model.sample.family_sizes:
        yield f"The samples came from {families(model)}, as given by {model.family}."
    if options["counts"]:
        yield (
            f"Abundances were taken as centred log-ratios {cite('Aitchison')}, with a pseudocount "
            "of 1 (for proportions, half the smallest one), and a taxon's zeros were tied at its "
            "lowest rank."
        )
    adjusted = [name for name in (*options["covariates"], model.strata) if name is not None]
    fitted = f", which were adjusted linearly for {and_(adjusted)}" if adjusted else ""
    yield (
        f"Each {words.node} was replaced by its rank-based normal scores{fitted}. "
        "Differences between the groups in the scores' distributions were removed as far as "
        "they exceeded chance."
    )
    if result.record.noticed(FloorEffect):
        yield (
            "The groups differed in their shares of values tied at an end of the scale. This does "
            "not remove that, and it can pass for a difference in correlation."
        )
    network = {
        "pearson": "the Pearson correlation matrix of these scores",
        "estimator": f"the scores' partial correlations, by scikit-learn's {estimation.estimator}",
    }.get(estimation.method)
    if network is None:
        network = (
            "the scores' partial correlations, from a correlation matrix that was shrunk with an "
            f"intensity estimated for that group {cite('Schäfer')}"
        )
    yield f"Each group's network was {network}."
    if estimation.weighted:
        owner = "family" if model.sample.family_sizes else "subject"
        yield (
            f"A {owner}'s m samples each had the weight 1 / (1 + (m \N{MINUS SIGN} 1) ICC), where "
            "ICC is their intraclass correlation."
        )


def _overall(result: Comparison, cite: References) -> Sentences:
    yield resamples(result, cite)
    parts = (f"{_STATISTICS[name]} (weight {own.weight:g})" for name, own in COMPONENTS.items())
    yield (
        "The groups' correlations were estimated again under each permutation, and each difference "
        "became a z score by its mean and spread over a separate set of permutations. One "
        f"two-sided test of the whole network joined {and_(parts)}. The weighted sum of their "
        "reciprocal p-values, in which each statistic's most extreme permutation was raised by its "
        f"lead over the next, was calibrated on the same permutations "
        f"{cite('Winkler et al., 2016')}. The test is approximate if the groups' distributions "
        f"differ in other ways. The significance level was {result.alpha:g}."
    )


def _tables(result: Comparison, cite: References) -> Sentences:
    yield from localisation(result, cite)
    yield (
        "The effect size is Cohen's q, the difference of the correlations' Fisher z. Its "
        "confidence intervals are approximate, and are not corrected for multiple comparisons."
    )
