"""The Methods of `compare`: the model, the resampling and the overall test."""

import numpy as np

from netspectest._core.edges import edge_count
from netspectest._core.errors import and_, counted
from netspectest.outcomes.verdict import BROAD, LOCAL
from netspectest.permutation import CompareResult
from netspectest.text.methods.localisation import localisation, resamples
from netspectest.text.methods.words import Sentences, groups
from netspectest.text.references import References

_FLIPS = "as sign flips of "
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


def paragraphs(result: CompareResult, cite: References) -> list[Sentences]:
    """Return the sentences of each paragraph."""
    model = (*_sample(result), *_model(result, cite), *_resampling(result, cite))
    where = (*localisation(result, cite), *_tables(result, cite)) if result._where else ()
    return [iter(model), _overall(result, cite), *([iter(where)] if where else [])]


def _sample(result: CompareResult) -> Sentences:
    population, units, subject = result.population, result._design.units, result.options["subject"]
    used = units.members >= 0
    kind = "binary" if population.is_binary else "weighted"
    people = population.meta[subject][used].nunique() if subject is not None else 0
    yield (
        f"We analysed {used.sum():,} {kind} networks"
        + f" from {counted(people, 'subject')}" * bool(people)
        + f", each of {population.n_nodes:,} {result._words.nodes} and "
        + counted(edge_count(population.n_nodes), "edge")
        + (f", in the groups {groups(result.groups)}." if result.groups else ".")
    )
    if len(units.blocks) < used.sum():
        yield "A subject's repeated networks under one condition were averaged."
    if result.missing_edges:
        yield (
            f"Missing edges ({result.missing_edges:,} in all) were not imputed: each edge was "
            "tested on the networks that had it."
        )


def _model(result: CompareResult, cite: References) -> Sentences:
    design, spec = result._design, result._design.specification
    rank, claim = design.hypothesis.rank, design.statement[0].lower() + design.statement[1:]
    statistic = "a t statistic" if rank == 1 else f"an F statistic with {rank} degrees of freedom"
    yield (
        f"Each edge was fitted with a general linear model, and tested with {statistic}. The null "
        f"hypothesis was that{',' * (design.kind == 'contrast')} {claim}."
    )
    if design.other and not design.other.labels:
        yield f"The interaction was linear in {design.other.name}."
    within = False
    if spec.subject is not None:
        people = result.population.meta[spec.subject].iloc[design.units.first]
        if within := bool(people.duplicated().any()):
            yield "Each subject who was seen under several conditions had their own intercept."
    adjusted, exchange = list(design.adjusted_for), design.exchangeability
    # Where whole subjects are flipped, their own intercepts stand in for those of the strata.
    if spec.strata is not None and not (within and exchange is None):
        change = f"the change within each {spec.strata}"
        adjusted.append(change if exchange and exchange.crossed else str(spec.strata))
    if adjusted:
        at = ", and the mean was tested at their averages" * (design.kind == "mean")
        yield f"The model adjusted for {and_(adjusted)}{at}."
    if curved := [name for name in design.curves if spec.design is None or name in spec.covariates]:
        yield (
            f"The shape of {and_(curved)} was chosen without regard to the tested effect: a "
            f"natural cubic spline {cite('Harrell')} if a test of non-linearity gave p < 0.1 and "
            "the sample was large enough, and otherwise a straight line."
        )


def _resampling(result: CompareResult, cite: References) -> Sentences:
    design, exchange = result._design, result._design.exchangeability
    scheme, nuisance = design.units.scheme, design.hypothesis.nuisance.covariates.size
    if exchange is None:
        yield resamples(result, f"sign flips of the {scheme.removeprefix(_FLIPS)}", cite)
        yield "Sign flips assume that the errors are symmetric about zero."
        residual, verb = bool(nuisance), "flipped"
    else:
        scheme = scheme.replace(", each the mean of its networks", "")
        yield resamples(result, f"permutations {scheme}", cite)
        matched = exchange.matched() if result.population.is_binary else exchange
        if (bands := len(np.unique(matched.blocks))) > len(np.unique(exchange.blocks)):
            yield (
                f"Because the networks were binary, the permutations kept within {bands} bands of "
                "similar covariates."
            )
        adjusted = (
            exchange.keys.shape[1] > exchange.moved.shape[1] if exchange.crossed else nuisance
        )
        residual, verb = bool(adjusted) and matched.moved is exchange.moved, "permuted"
    if residual:
        yield (
            f"The tested regressor was {verb} after the other terms had been regressed out of it "
            f"(Smith's method), which gives an approximate test {cite('Winkler et al., 2014')}."
        )


def _overall(result: CompareResult, cite: References) -> Sentences:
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
    if result.missing_edges and result._design.exchangeability is not None:
        yield (
            "If the pattern of missing edges depended on the tested variable (p ≤ 0.05), the "
            "whitened statistics used only the complete edges, or were taken without whitening if "
            "fewer than half were complete."
        )
    yield (
        "The overall effect size is the share of an edge's variance that the tested variable "
        "explains beyond chance (ε²), averaged over the edges, with an approximate "
        f"{100 * (1 - result.alpha):g}% confidence interval. The significance level was "
        f"{result.alpha:g}."
    )


def _tables(result: CompareResult, cite: References) -> Sentences:
    """Yield what only `compare` does to its tables."""
    design, equal_var = result._design, result.options["equal_var"]
    yield "These tests used the edges without whitening, " + (
        "and gave all networks the same weight."
        if design.units.alike
        else "but with the inverse-variance weights, as the subjects had unequal amounts of data."
    )
    if result._flipped:
        yield (
            "To allow for unequal variances, they were also calibrated by sign flips "
            f"{cite('De Santis')}, and the larger p-value is reported. Nodes and subnetworks had "
            "to pass the sign flips only if a permutation test of the squared residuals suggested "
            "unequal variances. If that test was significant, the permuted scores were also "
            "scaled up to the variance of the observed contrast."
        )
    elif equal_var and design.exchangeability and not design.flips_are_permutations:
        yield "They were calibrated by permutation alone, which assumes equal variances."
    name = "Cohen's d" if result._effect_name == "d" else f"The {result._effect_name}"
    errors = "pooled standard errors"
    if not equal_var:
        errors = f"heteroscedasticity-consistent (HC2) standard errors {cite('MacKinnon')}"
        if len(np.unique(design.units.clusters)) < len(design.units.clusters):
            errors += ", clustered by subject"
    unit = ", per standard deviation of the predictor," * (design.step != 1)
    yield (
        f"{name} is the estimate{unit} divided by the model's residual standard deviation. Its "
        f"confidence intervals use {errors}, and are not corrected for multiple comparisons."
    )
