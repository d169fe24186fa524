"""The Methods of `compare_correlations`."""

from netspectest._core.edges import edge_count
from netspectest._core.errors import and_, counted
from netspectest.outcomes.correlations.analysis import COMPONENTS
from netspectest.permutation import CompareResult
from netspectest.text.methods.localisation import localisation, resamples
from netspectest.text.methods.words import Sentences, groups
from netspectest.text.references import References

_STATISTICS = {
    "energy": "the mean of z²",
    "excess": "the sum of |z| beyond 2",
    "strength": "the sum of z, weighted by the pooled correlations",
    "node": "the largest sum of z² at one node",
    "edge": "the largest |z|",
}


def paragraphs(result: CompareResult, cite: References) -> list[Sentences]:
    """Return the sentences of each paragraph."""
    where = [_tables(result, cite)] if result._where else []
    return [_networks(result, cite), _overall(result, cite), *where]


def _networks(result: CompareResult, cite: References) -> Sentences:
    options, words, size = result.options, result._words, result.population.n_nodes
    yield (
        f"We tested whether the correlations of {size:,} {words.nodes} "
        f"({counted(edge_count(size), 'edge')}) differed between the groups "
        f"{groups(result.groups, 'sample')}."
    )
    if any(text.startswith("Sequencing depth differs") for text in result.warnings):
        yield (
            "Because sequencing depth differed between the groups, the deeper samples were "
            "rarefied until all groups had the same distribution of depths."
        )
    if options["counts"]:
        yield (
            f"Abundances were taken as centred log-ratios {cite('Aitchison')}, with a pseudocount "
            "of 1 (for proportions, half the smallest one), and a taxon's zeros were tied at its "
            "lowest rank."
        )
    adjusted = [*options["covariates"], *[options["strata"]] * (options["strata"] is not None)]
    fitted = f", which were adjusted linearly for {and_(adjusted)}" if adjusted else ""
    yield (
        f"Each {words.node} was replaced by its rank-based normal scores{fitted}. "
        "Differences between the groups in the scores' distributions were removed as far as "
        "they exceeded chance, so that a difference in mean or spread could not pass for one in "
        "correlation. Each group's network was the Pearson correlation matrix of these scores."
    )
    units = result._design.units
    if len(units.blocks) < (units.members >= 0).sum():
        yield (
            "A subject's m samples each had the weight 1 / (1 + (m \N{MINUS SIGN} 1) ICC), where "
            "ICC is their intraclass correlation."
        )


def _overall(result: CompareResult, cite: References) -> Sentences:
    yield resamples(result, f"permutations {result._design.units.scheme}", cite)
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


def _tables(result: CompareResult, cite: References) -> Sentences:
    yield from localisation(result, cite)
    yield (
        "The effect size is Cohen's q, the difference of the correlations' Fisher z. Its "
        "confidence intervals are approximate, and are not corrected for multiple comparisons."
    )
