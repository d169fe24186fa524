"""Which densities to use, and the weight at which each one cuts a network."""

from collections.abc import Sequence
from decimal import ROUND_DOWN, Context
from itertools import compress
from typing import Any, Literal, TypeAlias

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing, warn
from netspectest._core.options import check_number, one_or_more
from netspectest._core.remedies import Option, OptionName

DensityRule: TypeAlias = Literal["given", "reachable", "sparsest", "own"]

_USUAL = np.arange(1, 11) / 20


def _edge_counts(densities: Array, observed: Any) -> Array:
    """Return the number of edges at each density. Halves round up, as in BCT."""
    return np.asarray(np.floor(densities * observed + 0.5), np.int64)


def cut_weights(row: Array, densities: Array) -> tuple[Array, Array, int]:
    """Return the least weight kept at each density, the edges kept, and the edges observed.

    `row` is one network's edges. Every cut is positive and finite, so ``weight >= cut`` keeps
    all the edges that tie, and none that is zero, negative or missing.
    """
    observed = row.size - int(np.count_nonzero(np.isnan(row)))
    positive = np.compress(row > 0, row).astype(np.float64, copy=False)
    if not positive.size:
        return np.ones(len(densities)), np.zeros(len(densities), np.int64), observed
    wanted = np.minimum(_edge_counts(densities, observed), positive.size)
    cuts, kept = _largest(positive, np.maximum(wanted, 1))
    return np.where(wanted > 0, cuts, np.nextafter(cuts, np.inf)), kept * (wanted > 0), observed


def _largest(positive: Array, ranks: Array) -> tuple[Array, Array]:
    """Return the values of these ranks, where 1 is the largest, and how many reach each.

    Sorting every edge would take longer than most measures do. Positive floats are ordered as
    their bits are, so the leading bits put them in bins, and only the ranks' bins are sorted.
    """
    bins = positive.view(np.int64) >> 45
    bins -= bins.min()
    counts, places = np.bincount(bins), positive.size - ranks
    holding = np.searchsorted(np.cumsum(counts), places, "right")
    needed = np.zeros(len(counts), bool)
    needed[holding] = True
    skipped = np.cumsum(counts * ~needed)[holding]
    rising = np.sort(np.compress(needed[bins], positive))
    values = rising[places - skipped]
    return values, positive.size - skipped - np.searchsorted(rising, values)


def given_densities(densities: Any) -> Array:
    """Return the user's densities, checked and in rising order."""
    if isinstance(densities, np.ndarray):
        densities = densities.tolist()
    values = [check_number("densities", d, 0, 1) for d in one_or_more("densities", densities)]
    if min(values) == 0:
        raise InputError(
            OptionName("densities") + " includes 0, which keeps no edge. Start higher, as at 0.05."
        )
    if repeated := sorted({d for d in values if values.count(d) > 1}):
        raise InputError(OptionName("densities") + f" repeats {listing(repeated)}. Give each once.")
    return np.sort(values)


def default_densities(rows: Sequence[Array], names: Sequence[str]) -> tuple[Array, DensityRule]:
    """Return the usual densities that every network can reach, or else what stands in for them."""
    positive, observed, graded = np.array([_census(row) for row in rows]).T
    if not graded.any():  # binary networks have no stronger edges to keep
        return np.ones(1), "own"
    if not positive.all():
        empty = compress(names, positive == 0)
        raise InputError(
            f"No density can be reached by every network, because no weight is positive in "
            f"{listing(empty, 4, quoted=False)}. Leave out each such network, use abs(pop) if "
            "negative weights should count, or choose them yourself with "
            + Option("densities")
            + "."
        )
    wanted = _edge_counts(_USUAL[:, None], observed)  # densities x networks
    reached = ((wanted >= 1) & (wanted <= positive)).all(axis=1)
    # Among a few nodes, one step of density may add no edge, and would repeat the last graph.
    adds_edges = np.diff(wanted, axis=0, prepend=0).any(axis=1)
    if (usable := reached & adds_edges).any():
        return _USUAL[usable], "reachable"
    sparsest = Context(2, ROUND_DOWN).create_decimal(str((positive / observed).min()))
    return np.array([float(sparsest)]), "sparsest"


def _census(row: Array) -> tuple[int, int, bool]:
    """Count the positive and the observed edges, and say whether the positive ones differ."""
    positive = row[row > 0]
    graded = bool(positive.size and positive.min() < positive.max())
    return positive.size, row.size - int(np.count_nonzero(np.isnan(row))), graded


def check_reached(
    rows: Sequence[Array], densities: Array, names: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Warn of the networks that fall short of a density, and of those that ties take past one.

    Returns the names of both. A density of 1 asks for every positive edge, so none falls short.
    """
    short, tied = np.zeros((2, len(rows), len(densities)), bool)
    for k, row in enumerate(rows):
        _, kept, observed = cut_weights(row, densities)
        wanted = _edge_counts(densities, observed)
        short[k] = (kept < wanted) & (densities < 1)
        tied[k] = kept - wanted > np.maximum(1, 0.05 * wanted)  # as `Population.threshold` allows
    sparse, dense = (list(compress(names, map(any, missed))) for missed in (short, tied))
    if sparse:
        warn(
            f"Too few weights are positive for a density of {densities[short.any(axis=0)][0]:g} "
            f"in {listing(sparse, 4, quoted=False)}. All their positive edges were kept, so their "
            "measures also reflect a lower density. Choose lower ones with "
            + Option("densities")
            + "."
        )
    if dense:
        warn(
            f"Edges tie at the cut for a density of {listing(densities[tied.any(axis=0)], 3)} in "
            f"{listing(dense, 4, quoted=False)}. Tied edges were all kept, so their measures also "
            "reflect a higher density. Choose others with "
            + Option("densities")
            + "; 1 takes each network as it is."
        )
    return sparse, dense
