"""The records of layers that shared their labellings, corrected over them all."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest.engine.posthoc import Bound
from netspectest.engine.pvalues import (
    benjamini_hochberg,
    combined_pvalue,
    holm,
    inverse_pvalues,
    over_layers,
)
from netspectest.outcomes.columns import Nulls
from netspectest.outcomes.tables import Localization
from netspectest.results.record import Record

Tables = Mapping[str, pd.DataFrame]


def joint_null(records: Mapping[Any, Record]) -> pd.DataFrame:
    """Return each labelling's ``combined`` evidence: one over the harmonic mean of the p-values."""
    inverses = [inverse_pvalues(record.null["combined"].to_numpy()) for record in records.values()]
    return pd.DataFrame({"combined": np.mean(inverses, axis=0)})


def corrected_verdicts(records: Mapping[Any, Record]) -> Array:
    """Return each layer's p-value, with the family-wise error controlled over the layers."""
    raw = np.array([combined_pvalue(record.null) for record in records.values()])
    return over_layers(raw, [[record.null["combined"].to_numpy()] for record in records.values()])


def corrected_records(records: Mapping[Any, Record], alpha: float) -> dict[Any, Record]:
    """Return the records with every table corrected over all the layers."""
    own = [replace(record, layers=tuple(records)) for record in records.values()]
    if places := [record.where for record in own if record.where]:
        tables = _corrected([(where.tables, where.nulls) for where in places])
        level = _level_of_bounds(places, alpha)
        pairs = [record.pairs for record in own if record.pairs is not None]
        adjusted = _split(
            holm(np.concatenate([t["unadjusted"].to_numpy(float) for t in pairs])), pairs
        )
        own = [
            replace(record, where=_bounded(where, table, level), pairs=pair.assign(pvalue=pvalues))
            for record, where, table, pair, pvalues in zip(
                own, places, tables, pairs, adjusted, strict=True
            )
        ]
    if measured := [record.measures for record in own if record.measures]:
        tables = _corrected([(measures.tables, measures.nulls) for measures in measured])
        own = [
            replace(record, measures=replace(measures, tables=table))
            for record, measures, table in zip(own, measured, tables, strict=True)
        ]
    return dict(zip(records, own, strict=True))


def _split(values: Array, parts: Sequence[Any]) -> list[Array]:
    return np.split(values, np.cumsum([len(part) for part in parts])[:-1])


def _corrected(layers: Sequence[tuple[Tables, Nulls]]) -> list[dict[str, pd.DataFrame]]:
    """Return copies of each layer's tables, with their p-values and FDR over all the layers."""
    tables = [{name: table.copy() for name, table in own.items()} for own, _ in layers]
    for name, column in dict.fromkeys(key for _, nulls in layers for key in nulls.maxima):
        having = [k for k, (_, nulls) in enumerate(layers) if (name, column) in nulls.maxima]
        maxima = [layers[k][1].maxima[name, column] for k in having]
        if shown := [tables[k][name] for k in having if column in tables[k][name]]:
            together = np.concatenate([table[column].to_numpy(float) for table in shown])
            for table, own in zip(shown, _split(over_layers(together, maxima), shown), strict=True):
                table[column] = own
    for name in {name for _, nulls in layers for name in nulls.uncorrected}:
        having = [k for k, (_, nulls) in enumerate(layers) if name in nulls.uncorrected]
        raw = [layers[k][1].uncorrected[name] for k in having]
        for k, rates in zip(
            having, _split(benjamini_hochberg(np.concatenate(raw)), raw), strict=True
        ):
            tables[k][name]["fdr"] = rates
    return tables


def _level_of_bounds(places: Sequence[Localization], alpha: float) -> float:
    """Return the level at which all layers' post hoc bounds hold, with confidence 1 - alpha."""
    nulls = [[-np.log(np.maximum(own, 1e-300)) for own in where.bound.nulls] for where in places]
    levels = np.arange(1, len(nulls[0][0]) + 1) / len(nulls[0][0])
    return float(levels[over_layers(levels, nulls) <= alpha].max(initial=0))


def _bounded(where: Localization, tables: dict[str, pd.DataFrame], level: float) -> Localization:
    bound = Bound.calibrated(where.bound.z_bins, where.bound.nulls, level)
    for name, members in where.members.items():
        tables[name]["at_least"] = bound.of_each(members)
    return replace(where, tables=tables, bound=bound)
