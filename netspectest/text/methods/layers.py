"""The Methods of `compare_layers`."""

from collections.abc import Mapping
from typing import Any

from netspectest._core.errors import and_
from netspectest.permutation import LayersResult
from netspectest.text.methods import comparison, networks
from netspectest.text.methods.words import Sentences
from netspectest.text.references import References


def paragraphs(result: LayersResult, cite: References) -> list[Sentences]:
    """Return the sentences of each paragraph."""
    each = {
        name: [networks.data(own, own.population, cite), *comparison.paragraphs(own, cite)]
        for name, own in result.results.items()
    }
    data, *analysis = (
        _merged(dict(zip(each, own, strict=True))) for own in zip(*each.values(), strict=True)
    )
    return [data, _joined(result, cite), *analysis]


def _merged(layers: Mapping[Any, Sentences]) -> Sentences:
    """Yield each sentence once, with the layers that it holds for unless that is all of them."""
    order: list[str] = []
    holders: dict[str, list[Any]] = {}
    for name, sentences in layers.items():
        place = 0
        for text in sentences:
            if text not in holders:
                order.insert(place, text)
            place = order.index(text) + 1
            holders.setdefault(text, []).append(name)
    for text in order:
        yield text if len(holders[text]) == len(layers) else f"For {and_(holders[text])}: {text}"


def _joined(result: LayersResult, cite: References) -> Sentences:
    matched = and_(result.matched_by) if result.matched_by else "their order"
    yield (
        f"We tested {len(result.results)} layers ({and_(result.results)}), whose networks were "
        f"matched by {matched}. Each was analysed as follows, with the same resamples. The "
        "harmonic mean of the layers' overall p-values was calibrated on those resamples, to give "
        f"one joint test {cite('Winkler et al., 2016')}. Each layer's family-wise p-values were "
        f"corrected over the layers by the distribution of the smallest p-value {cite('Westfall')}."
    )
    if result.options["localize"]:
        yield (
            "False discovery rates, post hoc bounds and any pairs of groups covered all the layers."
        )
