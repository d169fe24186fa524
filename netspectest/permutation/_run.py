"""The one orchestration: run an outcome, test its pairs of groups, and make the record."""

from collections.abc import Iterable
from functools import partial
from itertools import combinations
from typing import Any

import pandas as pd

from netspectest._core.errors import InputError, warn
from netspectest._core.progress import Progress, track
from netspectest._core.remedies import message_of
from netspectest.engine.pvalues import combined_pvalue, holm, smallest_pvalue
from netspectest.model.settings import Settings
from netspectest.outcomes.outcome import Advance, Found, Outcome
from netspectest.permutation._result import CompareResult
from netspectest.results.record import Record
from netspectest.text.cautions import cautions


def run(outcomes: list[Outcome], settings: Settings, progress: Progress) -> list[Record]:
    """Run outcomes that share their labellings, under one progress bar."""
    scheme = outcomes[0].schemes[0]
    steps = sum(
        outcome.steps(settings) + settings.permutations * len(_own_pairs(outcome, settings))
        for outcome in outcomes
    )
    with track(progress, scheme.count - 1, "permuting", steps=steps) as advance:
        return [_record(outcome, settings, advance) for outcome in outcomes]


def _record(outcome: Outcome, settings: Settings, advance: Advance) -> Record:
    found = outcome.run(settings, advance)
    pairs, untested = _test_pairs(outcome, found, settings, advance)
    return Record(
        outcome="edges" if found.correlations is None else "correlations",
        model=outcome.description,
        resampling=found.resampling,
        null=found.null,
        components=found.components,
        smallest_pvalue=smallest_pvalue(found.null),
        effect=found.effect,
        where=found.where,
        pairs=pairs if settings.localize else None,
        untested_pairs=untested,
        measures=found.measures,
        checks=found.checks,
        correlations=found.correlations,
    )


def _own_pairs(outcome: Outcome, settings: Settings) -> list[tuple[int, int]]:
    """Return the pairs of groups that need a run of their own, which two groups alone do not."""
    count = len(outcome.description.labels)
    if settings.localize and outcome.description.kind == "groups" and count > 2:
        return list(combinations(range(count), 2))
    return []


def _test_pairs(
    outcome: Outcome, whole: Found, settings: Settings, advance: Advance
) -> tuple[pd.DataFrame, tuple[tuple[Any, Any, str], ...]]:
    """Return the test of each two groups, and those that cannot be tested, with the reason.

    A pair is permuted on its own networks, so a third group that differs cannot distort it.
    """
    labels, rows, untested = outcome.description.labels, [], []
    if outcome.description.kind == "groups" and len(labels) == 2:
        rows.append((*labels, whole.effect.size, combined_pvalue(whole.null)))
    for first, second in _own_pairs(outcome, settings):
        try:
            size, pvalue = outcome.test_pair((first, second))
        except InputError as error:
            size, pvalue = 0.0, 1.0
            untested.append((labels[first], labels[second], message_of(error)))
        rows.append((labels[first], labels[second], size, pvalue))
        advance(settings.permutations)
    table = pd.DataFrame(rows, columns=["group1", "group2", "effect_size", "unadjusted"])
    return table.assign(pvalue=holm(table["unadjusted"].to_numpy(float))), tuple(untested)


def result_of(
    outcome: Outcome,
    record: Record,
    options: dict[str, Any],
    seed: int,
    earlier: Iterable[str],
    pvalue: float | None = None,
) -> CompareResult:
    """Return the result of a record. `earlier` are the warnings from preparing the data.

    `pvalue` takes the place of the verdict's own, as when it has been corrected over layers.
    """
    return CompareResult(
        pvalue=combined_pvalue(record.null) if pvalue is None else pvalue,
        population=outcome.population,
        exact=outcome.schemes[0].exact,
        record=record,
        options=options,
        seed=seed,
        warnings=(*earlier, *cautions(record, options["alpha"])),
        simulated=outcome.population.simulated,
        _whole_null=partial(outcome.whole_null, record.null),
    )


def warned(result: CompareResult) -> CompareResult:
    """Give a result's warnings, and return it."""
    for message in result.warnings:
        warn(message)
    return result
