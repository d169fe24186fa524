"""Tell an edge that is 0 from one that is missing, where a file writes both alike."""

from collections.abc import Sequence
from difflib import SequenceMatcher

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import counted, listing
from netspectest._core.remedies import Option
from netspectest.data.edge_index import EdgeIndex
from netspectest.data.provenance import MissingRegions
from netspectest.io._layouts.bundle import Links
from netspectest.io._reading import Reading

TO_MISSING = Option("absent", "missing")
TO_ZERO = Option("absent", "zero")
_CHANCE = 0.01  # of an empty node anywhere, below which sparsity does not explain one


def chosen_edges(values: Array, listed: Array, index: EdgeIndex, reading: Reading) -> Array | None:
    """Flag the edges that a study is about, if its lists give the same ones and not every pair."""
    anywhere = np.asarray(listed.any(axis=0))
    if not anywhere.any() or index.subset(anywhere).has_all_pairs:
        return None
    short = listed.sum(axis=1) < anywhere.sum()
    if not _mostly_complete(short):
        return None
    weights = values[listed]
    if short.any() and _are_counts(weights):  # lists of counts leave out their zeros
        return None
    return anywhere if may_be_choice(weights, len(values), reading) else None


def may_be_choice(weights: Array, n_networks: int, reading: Reading) -> bool:
    """Rule out a choice of edges for one network, and for binary ones, whose data is the gaps."""
    return reading.absent is None and n_networks > 1 and bool((weights != weights[:1]).any())


def _mostly_complete(short: Array) -> bool:
    """Lists that leave out their zeros differ from each other; those of measured edges do not."""
    return int(np.sum(~short)) > max(1, len(short) / 2)


def _are_counts(weights: Array) -> bool:
    return bool(((weights > 0) & (weights % 1 == 0)).all())


def unlisted_are_missing(
    values: Array, listed: Array, networks: Sequence[Links], reading: Reading
) -> Array:
    """Set to NaN the edges that a list lacks, where they are not zeros. Say in which networks.

    `listed` flags the edges that each network's list gives.
    """
    counts, anywhere = listed.sum(axis=1), np.asarray(listed.any(axis=0))
    short = counts < anywhere.sum()
    complete = _mostly_complete(short)
    _point_out_strays(listed, counts, complete, networks, reading)
    if reading.absent == "missing":
        values[~listed] = np.nan
        reading.note("An edge that a list does not give is missing.")
        return np.ones(len(short), bool)
    if reading.absent or not (complete and short.any()):
        return np.zeros(len(short), bool)
    lacks = (
        f"{networks[k].where} lacks {anywhere.sum() - counts[k]:,}"
        for k in np.flatnonzero(short).tolist()
    )
    start = (
        f"Most networks list the same {counted(int(anywhere.sum()), 'edge')}, but "
        f"{listing(lacks, 4, quoted=False)}. "
    )
    if _are_counts(values[listed]):
        reading.caution(
            start + "The weights are counts, so those edges were read as 0. If they were not "
            "measured, use " + TO_MISSING + "; " + TO_ZERO + " confirms the zeros."
        )
        return np.zeros(len(short), bool)
    values[~listed & anywhere] = np.nan
    reading.caution(start + "Those edges were read as missing. If they are 0, use " + TO_ZERO + ".")
    return np.asarray(short)


def _point_out_strays(
    listed: Array, counts: Array, complete: bool, networks: Sequence[Links], reading: Reading
) -> None:
    """Warn of a network of a long table that has a few edges, all of which another one lacks."""
    few = counts <= np.median(counts) / (2 if complete else 10)
    for k in np.flatnonzero(few & (counts > 0))[:10]:
        label = networks[k].label
        lacking = np.flatnonzero(~listed[:, listed[k]].any(axis=1) & ~few)
        if label and lacking.size:
            others = (networks[j].label for j in lacking.tolist())
            twin = max(others, key=lambda other: SequenceMatcher(None, label, other).ratio())
            reading.caution(
                f"Network {label!r} has only {counted(int(counts[k]), 'edge')}, which {twin!r} "
                f"lacks. If {label!r} is a slip for {twin!r}, correct it in the table."
            )


def settle_empty_nodes(
    values: Array, index: EdgeIndex, nodes: pd.Index, names: Sequence[str], reading: Reading
) -> Array:
    """Return the edges with empty nodes missing if that was asked for, and else warn of them.

    Pipelines write zeros for a region that a scan does not cover. Read as weights, they make the
    groups differ wherever coverage does.
    """
    if reading.absent == "zero" or len(nodes) < 3:
        return values
    low, high = index.ends
    apart, ways = low != high, 2 if index.directed else 1
    density = np.ones((len(values), len(nodes)))  # of each node, among those that have an edge
    for own, row in zip(density, values, strict=True):
        if not row.all():
            zero, known = (
                sum(np.bincount(end[flags], minlength=len(nodes)) for end in (low, high))
                for flags in ((row == 0) & apart, ~np.isnan(row) & apart)
            )
            linked = int(np.count_nonzero(known - zero))
            own[:] = np.where(known, (known - zero) / (ways * max(linked - 1, 1)), 1)
    empty = density == 0
    if reading.absent is None:
        empty &= _too_dense_to_be_empty(density)
    if not empty.any():
        return values
    affected = np.flatnonzero(empty.any(axis=1))
    which = (
        f"node {listing(nodes[np.any(empty, axis=0)])} in {counted(len(affected), 'network')}: "
        f"{listing(np.array(names)[affected], 4, quoted=False)}"
    )
    if reading.absent is None:
        reading.caution(
            f"The networks are otherwise dense, but every edge is exactly 0 for {which}. Pipelines "
            "fill a region that has no signal with zeros, which can make groups that are alike "
            "seem to differ. Read such edges as missing with "
            + TO_MISSING
            + ", or confirm the zeros with "
            + TO_ZERO
            + "."
        )
        return values
    reading.note(MissingRegions(f"Read as missing the edges, all 0, of {which}."))
    values = values.copy()
    for k in affected:
        values[k, empty[k, low] | empty[k, high]] = np.nan
    return values


def _too_dense_to_be_empty(density: Array) -> Array:
    """Flag the networks and nodes for which having no edge would not happen by chance."""
    used = density > 0
    of_node, of_network = (
        density.sum(axis=axis, keepdims=True) / np.maximum(used.sum(axis=axis, keepdims=True), 1)
        for axis in (0, 1)
    )
    # A node that is empty everywhere cannot differ. A network that is empty throughout can.
    share = np.minimum(of_node, np.where(of_network > 0, of_network, 1))
    chance = (1 - share) ** (density.shape[1] - 1) * density.size
    return np.asarray((share > 0.5) & (chance < _CHANCE) & (used.sum(axis=1, keepdims=True) != 2))
