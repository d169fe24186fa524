"""The Methods of a manuscript, which say what was run and nothing that was not."""

from netspectest._core.result import Result
from netspectest._core.version import __version__
from netspectest.permutation import CompareResult
from netspectest.population import Population
from netspectest.text.methods import comparison, correlations, networks
from netspectest.text.methods.others import WRITERS
from netspectest.text.references import References


def methods(result: Result, cite: References, population: Population | None = None) -> list[str]:
    """Return the paragraphs for any result. `population` is for one that keeps no networks."""
    if not isinstance(result, CompareResult):
        analysis = [WRITERS[result._function](result, cite)]
    else:
        writer = comparison if result._function == "compare" else correlations
        population, analysis = result.population, writer.paragraphs(result, cite)
    paragraphs = [" ".join(own) for own in (networks.data(result, population, cite), *analysis)]
    seed = "" if result.seed is None else f", with random seed {result.seed}"
    paragraphs[-1] += f" The analysis used netspectest {__version__}{seed}."
    return [paragraph for paragraph in paragraphs if paragraph]
