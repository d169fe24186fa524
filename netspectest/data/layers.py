"""Several populations of the same subjects, brought into one order."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, and_, counted, listing, quote, value_text
from netspectest._core.remedies import Call
from netspectest._core.tables import VISIT_COLUMNS, network_ids
from netspectest.data.population import Population, provenance_of, revised

_IDS = ("subject", "participant_id", "id", "network", "file")  # a file's name may hold its band


@dataclass(frozen=True)
class MatchedLayers:
    """Layers whose networks are of the same subjects, row by row."""

    layers: dict[Any, Population]
    by: tuple[Hashable, ...]  # the columns that matched them; none if their order did
    kept: Array  # the networks of the first layer that remain
    warnings: tuple[str, ...]


def match_layers(layers: Any, subject: Hashable | None, used: Sequence[Hashable]) -> MatchedLayers:
    """Match the layers' networks by id. `used` are the design's columns, which must agree."""
    _check(layers)
    by = _key_columns([layer.meta for layer in layers.values()], subject, used)
    if not by and len({len(layer) for layer in layers.values()}) > 1:
        sizes = and_(f"{len(layer):,} in {quote(name)}" for name, layer in layers.items())
        raise InputError(
            f"The layers have different numbers of networks ({sizes}), and no column of ids to "
            "match them by. Give each layer's meta a column 'subject', and 'session' for visits."
        )
    keys = {name: _keys(layer.meta, by) for name, layer in layers.items()}
    present = {
        name: set(keys[name][layer.n_missing < len(layer.edge_index)])
        for name, layer in layers.items()
    }
    lacking = {
        key: f"it lacks layer {listing(absent)}"
        for own in keys.values()
        for key in own
        if (absent := [name for name in layers if key not in present[name]])
    }
    first = next(iter(keys.values()))
    if not (kept := ~first.isin(list(lacking))).any():
        raise InputError(f"No subject has all the layers {listing(layers)}. Check their ids.")
    matched = {}
    for name, layer in layers.items():
        left_out = (*provenance_of(layer).left_out, *lacking.items())
        matched[name] = revised(layer[keys[name].get_indexer(first[kept])], left_out=left_out)
    warnings = []
    if lacking:
        named = listing((f"{key} ({why})" for key, why in lacking.items()), 50, quoted=False)
        warnings.append(f"Left out {counted(len(lacking), 'subject')} of every layer: {named}.")
    return MatchedLayers(_agreeing(matched, used), by, kept, tuple(warnings))


def _check(layers: Any) -> None:
    if not isinstance(layers, Mapping) or len(layers) < 2:
        raise InputError(
            "Give two or more layers as a dict of populations, such as {'alpha': a, 'beta': b}. "
            + Call("pop.split('band')")
            + " makes one from a column."
        )
    for name, layer in layers.items():
        if not isinstance(layer, Population):
            raise InputError(
                f"Layer {quote(name)} is {type(layer).__name__}, and not a Population. Make one "
                "with Population(networks, meta) or read_networks."
            )


def _key_columns(
    tables: list[pd.DataFrame], subject: Hashable | None, used: Sequence[Hashable]
) -> tuple[Hashable, ...]:
    """Return the columns that tell a layer's networks apart, with values that all layers share."""
    common = [name for name in tables[0] if all(name in table for table in tables)]
    named = [name for name in (subject, *_IDS) if name in common]
    others = [
        name
        for name in common
        if name not in (*named, *used) and tables[0][name].dtype.kind in "iuO"
    ]
    visits = [name for name in (*VISIT_COLUMNS, *used) if name in common]
    for name in [*named, *others]:
        extra = [own for own in dict.fromkeys(visits) if own != name] if name in named else []
        for count in range(len(extra) + 1):
            keys = [_keys(table, (name, *extra[:count])) for table in tables]
            if all(own.is_unique for own in keys):
                if set.intersection(*map(set, keys)):
                    return (name, *extra[:count])
                break
    for name in [name for name in named if name not in ("network", "file")]:
        if any(not _keys(table, (name,)).equals(_keys(tables[0], (name,))) for table in tables):
            raise InputError(
                f"The layers cannot be matched by {quote(name)}: its values repeat, or no value is "
                "in every layer. Spell the ids alike, and tell visits apart in a column 'session'."
            )
    return ()


def _keys(meta: pd.DataFrame, by: tuple[Hashable, ...]) -> pd.Index:
    if not by:
        return pd.Index([str(k) for k in range(len(meta))])
    parts = [meta[by[0]].map(value_text).astype(str)]
    parts += [f"{name} " + meta[name].map(value_text).astype(str) for name in by[1:]]
    return pd.Index([", ".join(row) for row in zip(*parts, strict=True)])


def _agreeing(layers: dict[Any, Population], used: Sequence[Hashable]) -> dict[Any, Population]:
    """Give every layer the design's columns, from the first that has each, or raise a conflict."""
    shared = {}
    for column in used:
        holders = {name: own.meta[column] for name, own in layers.items() if column in own.meta}
        for name, values in holders.items():
            first = next(iter(holders))
            shared[column] = holders[first]
            mine, theirs = (
                np.array(list(map(value_text, own))) for own in (values, shared[column])
            )
            for row in np.flatnonzero(mine != theirs):
                raise InputError(
                    f"Layers {quote(first)} and {quote(name)} disagree on column {quote(column)} "
                    f"for {network_ids(layers[first].meta)[row]}: {theirs[row]} and {mine[row]}. "
                    "The layers share one design, so give them the same values, and ids to match."
                )
    completed = {}
    for name, layer in layers.items():
        meta = layer.meta.copy()
        for column, values in shared.items():
            meta[column] = values
        completed[name] = revised(layer, meta=meta)
    return completed
