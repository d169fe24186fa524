"""Notice a table of counts that was pasted together from two, such as bacteria and fungi.

Two tables have two depths, so all the taxa of one rise and fall together against the other's.
Related taxa can do that too, such as the species of Bacteroides. So the warning also needs a seam
at the same place: a change of kingdom, or of the way that the taxa are named or ordered.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing
from netspectest._core.taxonomy import rank_table
from netspectest.correlation._taxa import WholeTable, describe_nodes

# Chosen by trial, in benchmarks/two_kingdoms.py.
_SEPARATION, _OVER_CHANCE = 0.4, 3
_COMMON, _FEWEST_TAXA, _FEWEST_SAMPLES = 0.3, 5, 10
_STYLE = re.compile(r"[a-z]__|(?i:bact?(eria)?|fung?i?|16s|18s|its\d?|[bf])[_.:-]|\D+(?=\d+$)")


def joined_caution(table: WholeTable) -> str | None:
    """Return a warning if the table looks like two."""
    values, names = table.counts.to_numpy()[table.depth > 0], list(map(str, table.nodes.index))
    # A table of every rank is one profile of all the DNA, whatever kingdoms it holds.
    if len(values) < _FEWEST_SAMPLES or len(table.names) > len(names):
        return None
    first = _fixed_share(values)
    if first is None:
        seams = _seams(table, names)
        first = next((side for side in seams if separation(values, side) > _SEPARATION), None)
    if first is None:
        return None
    one, other = (listing(np.array(names, object)[side], 2) for side in (first, ~first))
    return (
        f"The table looks like two that were joined, one of {one} and one of {other}. If they were "
        "sequenced apart, one log-ratio over both makes their correlations negative, and can give "
        "false findings. Give them as two tables."
    )


def separation(values: Array, first: Array) -> float:
    """Return how sharply the taxa flagged `first` move as one block against the others, 0 to 1.

    Each common taxon's log count is regressed on the samples' contrast between the two blocks.
    This is the share of the slopes' variance that lies between the blocks. Zeros take no part.
    """
    common = (values > 0).mean(axis=0) >= _COMMON
    values, first = values[:, common], first[common]
    if min(first.sum(), (~first).sum()) < _FEWEST_TAXA:
        return 0.0
    seen = values > 0
    logs = np.log(np.where(seen, values, 1))
    for axis in (0, 1) * 5:  # with gaps, removing the taxa's and the samples' means takes turns
        sizes = np.maximum(seen.sum(axis=axis, keepdims=True), 1)
        logs = (logs - logs.sum(axis=axis, keepdims=True) / sizes) * seen
    counts = [np.maximum(seen[:, side].sum(axis=1), 1) for side in (first, ~first)]
    one, other = logs[:, first].sum(axis=1) / counts[0], logs[:, ~first].sum(axis=1) / counts[1]
    # A taxon is part of the contrast, so independent taxa would be separated too.
    by_chance = np.mean(logs[seen] ** 2) * np.mean(1 / counts[0] + 1 / counts[1])
    if np.var(one - other) <= _OVER_CHANCE * by_chance:
        return 0.0
    slopes = logs.T @ (one - other) / np.maximum(seen.T @ (one - other) ** 2, 1e-12)
    return float(np.corrcoef(slopes, first)[0, 1] ** 2) if np.ptp(slopes) > 1e-9 else 0.0


def _fixed_share(values: Array) -> Array | None:
    """Flag the first taxa, if they and the rest each add up to one total in every sample.

    That is so where two tables were rarefied, or made proportions, before they were joined.
    """
    before = values.cumsum(axis=1)
    sums = np.array([before, before[:, -1:] - before])
    fixed = (np.ptp(sums, axis=1) < 1e-3 * sums.min(axis=1)).all(axis=0)
    if not fixed.any() or not np.ptp(values, axis=0).any():
        return None
    return np.asarray(np.arange(values.shape[1]) <= fixed.argmax())


def _seams(table: WholeTable, names: list[str]) -> Iterator[Array]:
    """Yield flags for the taxa on one side of each place where two tables may meet."""
    styles = np.array([found[0] if (found := _STYLE.match(name)) else "" for name in names])
    for style in dict.fromkeys(styles[[0, -1]]):
        if style and np.count_nonzero(np.diff(styles == style)) == 1:
            yield styles == style
    # Programs sort by character code, or without regard to case, or by the number in an id.
    numbers = [int(found[0]) if (found := re.search(r"\d+", name)) else 0 for name in names]
    for keys in map(np.array, (names, [name.lower() for name in names], numbers)):
        if len(restarts := np.flatnonzero(keys[1:] < keys[:-1])) == 1:
            yield np.arange(len(names)) <= restarts[0]
    with suppress(InputError):  # the taxonomy need not list the taxa that will be left out
        taxa = describe_nodes(table.names, table.positions, table.described_by)
        kingdoms = rank_table(taxa).get("kingdom")
        if kingdoms is not None:
            yield kingdoms.isin(["Fungi", "Eukaryota"]).to_numpy()
