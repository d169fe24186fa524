"""The Methods of a manuscript, which say what was run and nothing that was not."""

from netspectest._core.result import Result
from netspectest._core.version import __version__
from netspectest.permutation import LayersResult
from netspectest.population import Population
from netspectest.results.comparison import Comparison
from netspectest.text.methods import comparison, correlations, layers, networks
from netspectest.text.methods.others import WRITERS
from netspectest.text.references import References


def methods(result: Result, cite: References, population: Population | None = None) -> list[str]:
    """Return the paragraphs for any result. `population` is for one that keeps no networks."""
    if isinstance(result, LayersResult):
        parts = layers.paragraphs(result, cite)
    elif isinstance(result, Comparison):
        writer = correlations if result.record.correlations else comparison
        parts = [networks.data(result, result.population, cite), *writer.paragraphs(result, cite)]
    else:
        parts = [networks.data(result, population, cite), WRITERS[result.function](result, cite)]
    paragraphs = [text for own in parts if (text := " ".join(own))]
    seed = "" if result.seed is None else f", with random seed {result.seed}"
    paragraphs[-1] += f" The analysis used netspectest {__version__}{seed}."
    return paragraphs
