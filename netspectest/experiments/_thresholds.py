"""The thresholds of a sweep, and what each leaves of the networks."""

import math
from collections.abc import Iterable

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.errors import InputError
from netspectest._core.options import check_number, one_or_more
from netspectest._core.remedies import Call, OptionName
from netspectest.data.requirements import require
from netspectest.population import Population

_KEPT = np.array([0.8, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05])  # shares of the nonzero weights

Grid = float | Iterable[float] | None


def choose_grid(population: Population, thresholds: Grid, densities: Grid) -> list[float]:
    """Return the checked thresholds, or densities, in increasing order."""
    if thresholds is not None and densities is not None:
        raise InputError(
            "Give " + OptionName("thresholds") + " or " + OptionName("densities") + ", not both."
        )
    require(population, "A sweep of thresholds", strengths=True)
    if population.is_binary:
        raise InputError(
            "Every weight is already 0 or 1, so there is nothing to threshold. Pass the weighted "
            "networks, or use " + Call("compare()") + " on these."
        )
    if thresholds is None and densities is None:
        return default_thresholds(population)
    name, most = ("thresholds", np.inf) if densities is None else ("densities", 1.0)
    given = one_or_more(name, thresholds if densities is None else densities)
    # Fifteen digits drop the noise of numpy.arange, so that a row can be found by its threshold.
    return sorted({float(f"{check_number(f'Each of {name}', x, 0, most):.15g}") for x in given})


def default_thresholds(population: Population) -> list[float]:
    """Return round numbers that keep from 80% to 5% of the nonzero weights.

    They ignore the groups, so choosing them from the data leaves a permutation test exact.
    """
    sizes = np.concatenate([row[row > 0] for row in map(np.abs, population._rows())])
    if not sizes.size:
        return [0.0]
    cuts = np.unique(np.quantile(sizes, 1 - _KEPT, overwrite_input=True)).astype(float)
    cuts = cuts[cuts < sizes.max()]
    if len(cuts) < 2:  # the weights take few values
        return [0.0, *cuts.tolist()]
    gaps = np.minimum(np.diff(cuts, prepend=0), np.diff(cuts, append=sizes.max()))
    pairs = zip(cuts.tolist(), gaps, strict=True)
    return sorted({round(cut, -math.floor(math.log10(gap))) for cut, gap in pairs})


def thresholds_to_empty(population: Population) -> list[float]:
    """Return the default thresholds, and up to three more, until half of the networks are empty."""
    grid = default_thresholds(population)
    strongest = [np.fmax.reduce(np.abs(row), initial=0) for row in population._rows()]
    step = (float(np.median(strongest)) - grid[-1]) / 3
    if step <= 0:
        return grid
    digits = -math.floor(math.log10(step / 2))
    more = (math.ceil((grid[-1] + k * step) * 10.0**digits) / 10.0**digits for k in (1, 2, 3))
    return sorted({*grid, *(round(cut, digits) for cut in more)})


def network_densities(population: Population) -> Array:
    """Return the share of each network's observed edges that are not 0."""
    missing = population._missing
    present = np.array([np.count_nonzero(row) for row in population._rows()]) - missing
    return np.asarray(present / np.maximum(len(population.edge_index) - missing, 1))
