"""Where the networks came from: the data, who was left out, and every step that made the edges."""

from collections import defaultdict

from netspectest._core.result import Result
from netspectest.population import Population
from netspectest.text.methods.words import Sentences
from netspectest.text.provenance import describe_exclusions, describe_steps
from netspectest.text.references import References


def data(result: Result, population: Population | None, cite: References) -> Sentences:
    """Yield the paragraph on the data."""
    if result.simulated:
        yield "The data were simulated."
    if population is not None and population.citation:
        yield f"The data are from {cite.data(population.citation)}."
    noun, by_reason = left_out(result)
    yield from describe_exclusions(by_reason, noun)
    if population is not None:
        given = result.function == "compare" and not result.simulated
        yield from describe_steps(population.steps, cite, given_networks=given)


def left_out(result: Result) -> tuple[str, dict[str, list[str]]]:
    """Return what the result's rows are called, and the ids that were left out for each reason."""
    by_reason = defaultdict(list)
    for name, reason in result.left_out:
        by_reason[reason].append(name)
    return "sample" if result.function == "compare_correlations" else "network", by_reason
