"""The findings on graph measures."""

from collections.abc import Iterator

import pandas as pd

from netspectest._core.display import format_pvalue
from netspectest._core.errors import and_, counted
from netspectest.outcomes.outcome import MEAN_WEIGHT
from netspectest.results.comparison import Comparison
from netspectest.text.phrases import phrases, sentence, size
from netspectest.text.vocabulary import group_name, measure_name, place_name, words_of

_MOST_HUBS = 5  # of each group, that are named


def measure_findings(result: Comparison) -> Iterator[str]:
    """Yield the sentences, for a result that has measures."""
    table, found = result.measures, result.significant("measures")
    found = found[found["measure"] != MEAN_WEIGHT]
    if len(found):
        claims = (_claim(result, row, measure_name(row["measure"])) for _, row in found.iterrows())
        yield f"Among the graph measures, {and_(claims)}."
    elif (count := len(table) - 1) == 1:
        name = measure_name(next(name for name in table["measure"] if name != MEAN_WEIGHT))
        yield f"After correction, there was no evidence that {phrases(result, name).claim}."
    elif count:
        yield (
            f"None of the {count} graph measures of the whole network was significant after "
            "correction."
        )
    yield from _nodes(result)
    yield from _strength(result, table[table["measure"] == MEAN_WEIGHT].iloc[0])
    if result.record.outcome == "correlations":
        yield from _hubs(result)


def _claim(result: Comparison, row: pd.Series, subject: str) -> str:
    words = phrases(result, subject)
    return f"{_said(result, row, subject)} ({size(result, row, words.turned)})"


def _said(result: Comparison, row: pd.Series, subject: str) -> str:
    words = phrases(result, subject)
    if words.around is None or result.record.model.rank > 1:
        return words.claim
    return words.directed(words.ways[int(row["difference"] < 0)])


def _nodes(result: Comparison) -> Iterator[str]:
    if result.node_measures.empty:
        return
    words, found = words_of(result), result.significant("node_measures")
    if found.empty:
        yield f"No {words.node}'s own measures were significant after correction."
        return
    row, count = found.iloc[0], found["node"].nunique()
    node = place_name(words.node, list(found.get("display_name", found["node"]))[0])  # noqa: RUF015
    claim = _claim(result, row, f"the {measure_name(row['measure'], of_node=True)} of {node}")
    if len(found) == 1:
        yield sentence(claim)
    else:
        nodes = f"one {words.node}" if count == 1 else f"{count:,} {words.nodes}"
        yield f"The measures of {nodes} were significant; most clearly, {claim}."


def _strength(result: Comparison, row: pd.Series) -> Iterator[str]:
    """Say whether the mean weight differs. As a caveat, it needs no correction."""
    differs, pvalue = (
        row["unadjusted"] <= result.alpha,
        f"uncorrected {format_pvalue(row['unadjusted'])}",
    )
    caveat = "so the graph measures may only reflect overall strength or noise"
    if result.record.outcome == "edges":
        if differs:
            yield sentence(f"{_said(result, row, 'the mean weight itself')} ({pvalue}), {caveat}")
        return
    means = {label: row[f"mean_{label}"] for label in result.groups}
    if not differs:
        yield (
            "No group's network was clearly the stronger, by the mean size of its correlations "
            f"({pvalue})."
        )
        return
    strongest = group_name(result.by, max(means, key=means.__getitem__))
    yield (
        f"The network of {strongest} was the {'stronger' if len(means) == 2 else 'strongest'}, by "
        f"the mean size of its correlations beyond what its number of samples explains ({pvalue}), "
        f"{caveat}."
    )


def _hubs(result: Comparison) -> Iterator[str]:
    if (hubs := result.hubs).empty:
        return
    noun, parts = words_of(result).node, []
    for label in result.groups:
        own = hubs[hubs["group"] == label]
        names = [place_name(noun, name) for name in own.get("display_name", own["node"])]
        if len(names) > _MOST_HUBS:
            names[_MOST_HUBS - 1 :] = [counted(len(names) - _MOST_HUBS + 1, "other")]
        parts.append(f"in {group_name(result.by, label)}, {and_(names)}")
    measure = measure_name(hubs["measure"].iloc[0], of_node=True)
    yield f"The hubs by {measure}, which are described and not tested, were: {'; '.join(parts)}."
