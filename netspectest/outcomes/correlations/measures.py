"""Graph measures of each group's correlations, computed again under every labelling.

A smaller group's correlations are larger in size by noise alone, and its measures follow. So each
group's measure is taken from its mean over the labellings, and that gives the direction too.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from netspectest._core.edges import Array
from netspectest._core.threads import ordered_map, slices
from netspectest.measures import Curves, MeasurePlan, measure_curves
from netspectest.outcomes import measures
from netspectest.outcomes.columns import ColumnTests, Tested, column_tests
from netspectest.outcomes.correlations.analysis import CorrelationAnalysis, labelling_key
from netspectest.outcomes.correlations.differences import contrasts
from netspectest.outcomes.outcome import Advance

_BATCH = 4  # labellings, whose curves are held at once by one thread


def group_measures(
    analysis: CorrelationAnalysis,
    plan: MeasurePlan,
    nodes: pd.DataFrame,
    alpha: float,
    advance: Advance,
) -> measures.TestedMeasures:
    """Return the tests of the measures, which are those of the correlations' sizes."""
    scheme, n_groups = analysis.scheme, analysis.correlations.n_groups

    def measured(labellings: Array) -> tuple[Curves, dict[str, Array]]:
        sizes = np.abs(analysis.correlations.networks(labellings))
        for k, undefined in analysis.constancy.undefined(labellings):
            sizes[k, :, undefined] = np.nan
        sizes = sizes.reshape(-1, len(analysis.index))
        curves = measure_curves(sizes, analysis.index, plan)
        mean_size = np.nansum(sizes, axis=1) / np.maximum((~np.isnan(sizes)).sum(axis=1), 1)
        return curves, measures.areas(curves, plan, mean_size)

    def work(numbers: slice) -> tuple[list[bytes], dict[str, Array]]:
        labellings = analysis.labellings.groups(scheme.tested(numbers))
        return list(map(labelling_key, labellings)), measured(labellings)[1]

    curves, observed = measured(analysis.correlations.codes[None])
    areas = {name: np.empty((scheme.count, *own.shape), "f4") for name, own in observed.items()}
    batches, keys = slices(scheme.count, _BATCH), []
    for numbers, (own, found) in zip(
        batches, ordered_map(work, batches, analysis.jobs), strict=True
    ):
        keys += own
        for name, values in found.items():
            areas[name][numbers] = values.reshape(len(own), n_groups, values.shape[1])
        advance(len(own))
    rows = {key: row for row, key in enumerate(keys)}
    return measures.tested_measures(
        plan, curves, nodes, lambda name: _test(analysis, areas[name], rows, alpha)
    )


def _test(
    analysis: CorrelationAnalysis, areas: Array, rows: dict[bytes, int], alpha: float
) -> ColumnTests:
    """Test (labellings, groups, columns) areas, which are used up. `rows` finds a labelling's."""
    raw, known = areas[0].astype(float), ~np.isnan(areas)
    areas[~known] = 0
    chance = areas.sum(axis=0, dtype=float) / np.maximum(known.sum(axis=0), 1)
    areas -= chance.astype(np.float32)
    areas[~known] = 0  # a measure that is undefined under a labelling is no evidence there
    sizes = np.bincount(analysis.correlations.codes).astype(float)
    scores = contrasts(sizes[None])[0].astype(np.float32) @ areas
    rank = analysis.hypothesis.rank
    spread = np.sqrt(np.einsum("ldc,ldc->c", scores, scores) / (len(scores) * rank))
    testable = known[0].all(axis=0) & (spread > 1e-5 * np.abs(chance).max(axis=0))
    scores /= np.where(testable, spread, np.inf)

    def score(tested: Array, _: Array | None) -> Array:
        keys = map(labelling_key, analysis.labellings.groups(tested))
        return np.asarray(scores[[rows[key] for key in keys]])

    pairs, labels = analysis.labellings.pairs, analysis.design.labels
    means = np.where(known[0], areas[0] + sizes @ chance / sizes.sum(), np.nan)
    differences = pairs @ means
    chosen, each = np.nan_to_num(np.abs(differences)).argmax(axis=0), np.arange(len(spread))
    difference = differences[chosen, each]
    difference = difference if analysis.hypothesis.signed else np.abs(difference)
    margin = -special.ndtri(alpha / 2) * spread * np.sqrt(np.abs(pairs) @ (1 / sizes))[chosen]
    statistic = scores[0, 0] * pairs[0, 0] if rank == 1 else (scores[0] ** 2).sum(axis=0) / rank
    estimates: dict[str, Any] = {
        **{f"mean_{label}": row for label, row in zip(labels, means, strict=True)},
        **{f"raw_mean_{label}": row for label, row in zip(labels, raw, strict=True)},
        "difference": difference,
        "difference_low": difference - margin,
        "difference_high": difference + margin,
        "statistic": statistic.astype(float),
    }
    return column_tests(Tested(analysis.source(testable, score), estimates), [analysis.scheme])
