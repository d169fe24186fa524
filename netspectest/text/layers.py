"""The findings of several layers."""

from collections.abc import Mapping
from typing import Any

from netspectest._core.display import format_pvalue
from netspectest._core.errors import and_
from netspectest.results.comparison import Comparison
from netspectest.text.findings import adjustment, allowed, findings_of_each
from netspectest.text.phrases import phrases, sentence
from netspectest.text.vocabulary import ANY, words_of

_MOST_LAYERS = 2  # whose own findings are given in full


def layer_findings(results: Mapping[Any, Comparison], pvalue: float) -> str:
    """Return the paragraph, given each layer's corrected result and the joint p-value."""
    first = next(iter(results.values()))
    kinds = {words_of(result) for result in results.values()}
    words = kinds.pop() if len(kinds) == 1 else ANY
    claim, found = phrases(first, words.subject, words.was).claim, pvalue <= first.alpha
    layers = f"of the {len(results)} layers"
    claim = (
        f"{claim} in at least one {layers}"
        if found
        else f"there was no evidence that {claim} in any {layers}"
    )
    parts = [sentence(f"{claim}{adjustment(first)} (joint test, {format_pvalue(pvalue)})")]
    ranked = sorted(results, key=lambda name: (results[name].pvalue, -results[name].effect_size))
    clear = [name for name in ranked if results[name].pvalue <= first.alpha]
    if clear:
        named = and_(f"{name} ({format_pvalue(results[name].pvalue)})" for name in clear)
        lead = "After" if found else "Without the joint test it is exploratory that, after"
        parts.append(f"{lead} correction over the layers, the effect was significant in {named}.")
        if len(clear) > _MOST_LAYERS:
            parts.append(f"The {_MOST_LAYERS} clearest follow.")
        own = findings_of_each(results[name] for name in clear[:_MOST_LAYERS])
        parts += [f"Layer {name}: {text}" for name, text in zip(clear, own, strict=False)]
    elif found:
        parts.append("No one layer was significant after correction over them all.")
    elif bound := allowed(results[widest := max(ranked, key=lambda name: _upper(results[name]))]):
        parts.append(f"Layer {widest}, which leaves the most room: {bound}")
    return " ".join(parts)


def _upper(result: Comparison) -> float:
    return result.effect_interval[1]
