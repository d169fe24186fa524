"""What the reader of a comparison should beware of."""

from collections.abc import Iterator
from itertools import combinations
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from netspectest._core.edges import Array
from netspectest._core.errors import counted, listing, quote
from netspectest._core.remedies import LeaveOut, Option
from netspectest._core.tables import network_names
from netspectest._groups import differs_by_group, missingness_warning
from netspectest.engine.pvalues import smallest_pvalue
from netspectest.model.design import Design
from netspectest.model.terms import Term
from netspectest.results.record import Record

_DOMINANT_SHARE = 0.5
_LEAST_UNITS = 10  # among fewer, one can hold that share by chance
_NOTABLE_RATIO = 1.1  # a smaller ratio of spreads, or of amounts of data, is not worth a warning
_SEPARATED = 0.9  # the chance that a member of one group exceeds one of the other
# The columns in which the readers record how much data each network rests on.
_EFFORT = {
    "n_samples": "number of samples or volumes",
    "read_depth": "sequencing depth",
    "depth": "sequencing depth",
}


def cautions(record: Record) -> Iterator[str]:
    """Yield the warnings of a record."""
    yield from record.checks
    for first, second, reason in record.untested_pairs:
        yield (
            f"The pair {quote(first)} and {quote(second)} cannot be tested on its own, and is "
            "listed with p = 1. " + reason
        )


def of_networks(population: Any, design: Design, settings: Any, outcome: Any) -> Iterator[str]:
    """Yield the warnings about an outcome."""
    analysis = SimpleNamespace(population=population, design=design, calibration=settings)
    yield from design.warnings
    yield from _notes(analysis)
    yield from overlap(design, population.meta)
    yield from unequal_effort(design, population.meta)
    yield from _gaps(analysis, outcome)
    yield from _dominant(analysis, outcome)
    yield from _powerless(analysis, outcome)
    yield from _spread(analysis, outcome)


def _notes(analysis: Any) -> Iterator[str]:
    """Repeat what the reader noted about the columns that the design uses, and only those."""
    starts = tuple(f"In column {quote(name)}, " for name in analysis.design.columns)
    yield from (note for note in analysis.population.notes if note.startswith(starts))


def overlap(design: Design, meta: pd.DataFrame) -> Iterator[str]:
    """Warn where adjustment has to guess how one group would look at the other's values."""
    for name in design.specification.covariates if design.labels else ():
        if (term := Term.of(meta, name, "covariates")).labels:
            continue
        values = design.units.average(term.values[:, None])[:, 0]
        for pair in combinations(range(len(design.labels)), 2):
            groups = [values[design.values == k] for k in pair]
            test = stats.mannwhitneyu(*groups) if np.ptp(np.concatenate(groups)) else None
            share = test.statistic / (len(groups[0]) * len(groups[1])) if test else 0.5
            if test and max(share, 1 - share) >= _SEPARATED and test.pvalue < 0.01:
                ranges = (
                    f"{design.labels[k]} {own.min():.4g} to {own.max():.4g}"
                    for k, own in zip(pair, groups, strict=True)
                )
                yield (
                    f"The groups barely overlap on {quote(name)} ({' and '.join(ranges)}), so no "
                    "adjustment can safely tell its effect from theirs. Keep the networks in the "
                    "range that they share, with " + LeaveOut() + "."
                )
                break


def unequal_effort(design: Design, meta: pd.DataFrame) -> Iterator[str]:
    """A network from less data is noisier and, under shrinkage or SparCC, has other means."""
    for name, words in _EFFORT.items():
        if name not in meta or name == design.name or (name == "depth" and "read_depth" in meta):
            continue
        if name == "depth" and "n_samples" not in meta:  # the user's own, such as a depth of water
            continue
        column = pd.to_numeric(meta[name], errors="coerce").to_numpy(float)
        amounts = design.units.average(column[:, None])[:, 0]
        if design.kind == "mean" or not np.isfinite(amounts).all() or not np.ptp(amounts):
            continue
        if design.labels:
            means = np.bincount(design.values, amounts) / np.bincount(design.values)
            each = (
                f"{label} {mean:,.0f}" for label, mean in zip(design.labels, means, strict=True)
            )
            found = f"differs by {design.name} (means: {listing(each, quoted=False)})"
            clear = (
                differs_by_group(amounts, design.values) <= 0.05 or means.max() > 1.5 * means.min()
            )
            if not clear or means.max() < _NOTABLE_RATIO * means.min():
                continue
        else:
            found = f"changes with {design.name}"
            if not np.ptp(design.values) or stats.spearmanr(amounts, design.values).pvalue > 0.01:
                continue
        yield (
            f"The {words} behind each network ({name}) {found}. That alone can make the networks "
            "differ, and adjusting for it does not help. Build them again from equal amounts of "
            "data, with " + Option("equalize", True) + "."
        )


def _gaps(analysis: Any, outcome: Any) -> Iterator[str]:
    design, message = analysis.design, None
    if design.labels:
        used = design.units.members >= 0
        codes = design.values[design.units.members[used]]
        message = missingness_warning(analysis.population._missing[used], codes, design.labels)
    if outcome.uneven_gaps:
        other = f"Missingness differs by {design.name}, which may bias the observed edges too."
        yield (
            f"{message or other} To keep the level, the whitened components used the complete "
            "edges only, or no whitening if those are under half. That costs some power."
        )
    elif message:
        yield message
    if outcome.untestable:
        yield (
            f"{counted(outcome.untestable, 'edge')} could not be tested, being observed for one "
            f"value of {design.name} at most. Such an edge is listed with p = 1."
        )


def _dominant(analysis: Any, outcome: Any) -> Iterator[str]:
    unit = int(outcome.shares.argmax())
    if len(outcome.shares) >= _LEAST_UNITS and outcome.shares[unit] > _DOMINANT_SHARE:
        name = network_names(analysis.population.meta)[analysis.design.units.first[unit]]
        yield (
            f"Most of the edges' variance ({outcome.shares[unit]:.0%}) comes from {name}, which "
            "can hide a difference among the others. Check its units and its file, or leave it "
            "out with " + LeaveOut() + "."
        )


def _powerless(analysis: Any, outcome: Any) -> Iterator[str]:
    scheme, calibration = (
        SimpleNamespace(exact=outcome.exact, count=len(outcome.null)),
        analysis.calibration,
    )
    if not outcome.testable:
        yield (
            "No edge varies between the networks that the design compares, so there is nothing "
            "to find. If they were thresholded, try another threshold."
        )
    elif (smallest := smallest_pvalue(outcome.null)) > calibration.alpha:
        if scheme.exact:
            count = counted(scheme.count, "distinct labelling")
            cause, remedy = f"This design has only {count}", "It needs more subjects"
        elif 1 / scheme.count > calibration.alpha:
            count = counted(calibration.permutations, "permutation")
            cause, remedy = f"There are only {count}", "Use more"
        else:
            cause, remedy = "Most labellings tie", "Too few networks differ from the rest"
        yield (
            f"{cause}, so the smallest possible p-value is {smallest:.3g}, above alpha = "
            f"{calibration.alpha:g}: the test cannot reject, however large the difference. "
            f"{remedy}."
        )


def _spread(analysis: Any, outcome: Any) -> Iterator[str]:
    spread, distances = outcome.effect.spread, outcome.effect.distances
    known: Array = np.isfinite(distances)
    if not spread or max(spread.values()) <= _NOTABLE_RATIO * min(spread.values()):
        return
    if differs_by_group(distances[known], analysis.design.values[known]) > 0.05:
        return
    each = listing((f"{label} {size:.2f}" for label, size in spread.items()), quoted=False)
    start = f"The groups differ in spread (distance from their own mean network: {each}). "
    if analysis.calibration.equal_var:
        yield (
            start + "With " + Option("equal_var", True) + ", that alone can give small p-values "
            "for edges, nodes and subnetworks when the smaller group is the more variable. Leave "
            "that option out."
        )
    else:
        yield (
            start
            + "The tests allow for that, and speak of the means. Report it as a finding of its own."
        )
