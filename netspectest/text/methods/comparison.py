"""The Methods of `compare`: the model, the resampling and the overall test."""

from netspectest._core.errors import and_, counted
from netspectest.outcomes.checks import UnevenGaps
from netspectest.outcomes.verdict import BROAD, LOCAL
from netspectest.results.comparison import Comparison
from netspectest.text.hypothesis import adjusted_for, families, statement
from netspectest.text.methods.localisation import localisation, resamples
from netspectest.text.methods.measures import graph_measures
from netspectest.text.methods.words import Sentences, groups
from netspectest.text.references import References
from netspectest.text.vocabulary import words_of

_STATISTICS = {
    "overall": "the sum of squares over the whole whitened matrix",
    "node totals": "the sum of squares over the nodes' strengths, before whitening",
    "top node": "the largest effect on a node's strength",
    "top edge": "the largest effect on an edge",
    "triangles": "the trace of Z³",
    "mean": "the sum of Z",
    "strengths": "the variance of its row sums",
    "subnetwork": "the largest intensity of a connected set of edges with |t| > 3",
    "energy": "the trace of Z²",
    "low rank": "the trace of Z⁴",
    "node": "the largest sum of squares in a row",
    "hub": "the largest row sum",
    "edge": "the largest entry",
}
_PLAIN = 4  # the first local statistics are taken before whitening


def paragraphs(result: Comparison, cite: References) -> list[Sentences]:
    """Return the sentences of each paragraph. Some may have none."""
    model = (*_sample(result), *_model(result, cite), *_resampling(result, cite))
    where = tuple(localisation(result, cite)) if result.record.where else ()
    measures = tuple(graph_measures(result, cite))
    tables = tuple(_tables(result, cite)) if where or measures else ()
    last = (where + tables, measures) if where else (where, measures + tables)
    return [iter(model), _overall(result, cite), *map(iter, last)]


def _sample(result: Comparison) -> Sentences:
    population, model = result.population, result.record.model
    kind = "binary" if population.is_binary else "weighted"
    people = model.sample.n_subjects
    yield (
        f"We analysed {model.used.sum():,} {kind} networks"
        + (f" from {counted(people, 'subject')}" if people else "")
        + f", each of {population.n_nodes:,} {words_of(result).nodes} and "
        + counted(len(population.edge_index), "directed edge" if population.directed else "edge")
        + (f", in the groups {groups(result.groups)}." if result.groups else ".")
    )
    if model.sample.averaged:
        yield "A subject's repeated networks under one condition were averaged."
    if model.sample.family_sizes:
        source = "the exchangeability blocks" if model.family is None else model.family
        yield (
            f"They formed {families(model)}, as given by {source}. Only families were taken as "
            "independent, and their members were not averaged."
        )
    if result.missing_edges:
        yield (
            f"Each edge was tested on the networks that had it "
            f"({counted(result.missing_edges, 'value')} "
            f"{'was' if result.missing_edges == 1 else 'were'} missing in all)."
        )


def _model(result: Comparison, cite: References) -> Sentences:
    model, claim = result.record.model, statement(result.record.model)
    statistic = "a t statistic"
    if model.rank > 1:
        statistic = f"an F statistic with {model.rank} degrees of freedom"
    comma = "," if model.kind == "contrast" else ""
    yield (
        f"Each edge was fitted with a general linear model, and tested with {statistic}. The null "
        f"hypothesis was that{comma} {claim[0].lower()}{claim[1:]}."
    )
    if model.other and not model.other.labels:
        yield f"The interaction was linear in {model.other.name}."
    if model.sample.n_paired:
        yield "Each subject who was seen under several conditions had their own intercept."
    adjusted, flipped = adjusted_for(model), result.record.resampling.tables == ("sign flips",)
    if model.strata is not None and model.sample.crossed:
        adjusted.append(f"the change within each {model.strata}")
    # Where whole subjects are flipped, their own intercepts stand in for those of the strata.
    elif model.strata is not None and not (model.sample.n_paired and flipped):
        adjusted.append(str(model.strata))
    if adjusted:
        at = ", and the mean was tested at their averages" if model.kind == "mean" else ""
        yield f"The model adjusted for {and_(adjusted)}{at}."
    if model.shaped:
        yield (
            f"The shape of {and_(model.shaped)} was chosen without regard to the tested effect: a "
            f"natural cubic spline {cite('Harrell')} if a test of non-linearity gave p < 0.1 and "
            "the sample was large enough, and otherwise a straight line."
        )


def _resampling(result: Comparison, cite: References) -> Sentences:
    resampling = result.record.resampling
    yield resamples(result, cite)
    if flipped := resampling.verdict == "sign flips":
        yield "Sign flips assume that the errors are symmetric about zero."
    if resampling.residualized:
        yield (
            f"The tested regressor was {'flipped' if flipped else 'permuted'} after the other "
            "terms had been regressed out of it (Smith's method), which gives an approximate test "
            f"{cite('Winkler et al., 2014')}."
        )


def _overall(result: Comparison, cite: References) -> Sentences:
    yield (
        "One two-sided test was made of the whole network. For it, each edge's residuals were "
        "standardised, and each network was weighted by the inverse of its residual standard "
        "deviation, up to three times the median weight."
    )
    if result.options["focus"] == "broad":
        parts = [f"{_STATISTICS[name]} (weight {own.weight:g})" for name, own in BROAD.items()]
        yield (
            "The edges then got back their relative standard deviations, up to twice the median. "
            f"The networks were whitened across nodes {cite('Ng et al., 2016')}, which damps the "
            "patterns in which all of them vary, and were weighted again to equal variance "
            f"{cite('Wang')}. None of these steps used the "
            f"tested variable. The statistics of the effect were {and_(parts)}. The weighted "
            f"harmonic mean of their p-values {cite('Wilson, 2019')} was calibrated on the same "
            f"resamples {cite('Winkler et al., 2016')}."
        )
    else:
        parts = [f"{_STATISTICS[name]} (weight {own.weight:g})" for name, own in LOCAL.items()]
        yield (
            f"The edges' scores formed a matrix Z, as in the spectral test {cite('Chen')}, from "
            f"which we took {and_(parts[:_PLAIN])}. The data were then whitened across nodes and "
            "across networks, which damps the patterns in which all networks vary and does not use "
            f"the tested variable, and from their Z we took {and_(parts[_PLAIN:])}. The weighted "
            "sum of the reciprocal p-values, in which each statistic's most extreme resample was "
            "raised by its lead over the next, was calibrated on the same resamples "
            f"{cite('Winkler et al., 2016')}."
        )
    if result.population.directed:
        yield "The sources and the targets were whitened apart, and each had its own strength."
    if result.record.resampling.icc is not None:
        yield (
            "The scores of this test weighed the differences between and within families by "
            f"generalised least squares, with one intraclass correlation {cite('Liang')}, which "
            f"was {result.record.resampling.icc:.2f} before whitening."
        )
    if (gaps := result.record.noticed(UnevenGaps)) and gaps.whitening_limited:
        yield (
            "Because the pattern of missing edges depended on the tested variable (p ≤ 0.05), the "
            "whitened statistics used only the complete edges, or were taken without whitening if "
            "fewer than half were complete."
        )
    elif result.missing_edges:
        yield "For the whitening alone, a missing edge stood at its fitted value."
    yield (
        "The overall effect size is the share of an edge's variance that the tested variable "
        "explains beyond chance (ε²), averaged over the edges, with an approximate "
        f"{100 * (1 - result.alpha):g}% confidence interval. The significance level was "
        f"{result.alpha:g}."
    )


def _tables(result: Comparison, cite: References) -> Sentences:
    """Yield what only `compare` does to its tables."""
    model, schemes = result.record.model, result.record.resampling.tables
    yield "These tests used no whitening, " + (
        "but had the inverse-variance weights, as the subjects had unequal amounts of data."
        if model.sample.weighted
        else "and gave all networks the same weight."
    )
    if model.sample.family_sizes:
        yield (
            "They used ordinary least squares, and each resample's scores were scaled to the "
            "variance that the observed contrast has among these families."
        )
    if schemes == ("permutations", "sign flips") and not model.sample.family_sizes:
        yield (
            "To allow for unequal variances, they were also calibrated by sign flips "
            f"{cite('De Santis')}, and the larger p-value is reported. Nodes and subnetworks had "
            "to pass the sign flips only if a permutation test of the squared residuals suggested "
            "unequal variances. If that test was significant, the permuted scores were also "
            "scaled up to the variance of the observed contrast."
        )
    elif len(schemes) > 1:
        yield f"They were also calibrated by {schemes[1]}, and the larger p-value is reported."
    elif (
        result.options["equal_var"] and schemes == ("permutations",) and model.effect_size != "d_z"
    ):
        yield "They were calibrated by permutation alone, which assumes equal variances."
    errors = "pooled standard errors"
    if model.sample.family_sizes:
        errors = "bias-corrected standard errors that were clustered by family"
    elif not result.options["equal_var"]:
        errors = f"heteroscedasticity-consistent (HC2) standard errors {cite('MacKinnon')}"
        if model.sample.n_clusters < model.sample.n_units:
            errors += ", clustered by subject"
    unit = ", per standard deviation of the predictor," if model.per_sd else ""
    definition = {
        "d": "Cohen's d is the estimate divided by the model's residual standard deviation",
        "d_z": "Cohen's d_z is the mean change divided by the standard deviation of the changes",
        "partial r": "The effect size is the partial correlation, given the other terms",
        "standardized": f"The standardised effect is the estimate{unit} divided by the model's "
        "residual standard deviation",
    }[model.effect_size]
    yield (
        f"{definition}. Its confidence intervals use {errors}, and are not corrected for multiple "
        "comparisons."
    )
