"""Transforms of a population's weights, dense or CSR, and when to suggest one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from netspectest._core.edges import Array, ends_of
from netspectest._core.errors import InputError, quote
from netspectest._core.options import check_number
from netspectest._core.remedies import Call, LeaveOut
from netspectest._core.rows import is_sparse, stored_values
from netspectest._core.tables import network_names
from netspectest._core.threshold import keep_above, keep_densest
from netspectest.data import provenance as kinds

if TYPE_CHECKING:
    from netspectest.data.population import Population

# Chosen from real cohorts, as benchmarks/transforms.py prints them: it lies between coherences,
# which are bounded, and streamline counts and Granger causality, which are not.
_VERY_SKEWED = 4.0
_ENOUGH_NETWORKS = 50  # for a median of their skewness
_BLOCK = 2**20  # weights that are ranked at once, to bound the temporary arrays


def fisher_z(population: Population) -> Population:
    """Do `Population.fisher_z`."""
    if any(isinstance(step, kinds.FisherZ | kinds.PublishedFisherZ) for step in population.steps):
        raise InputError("The weights are already Fisher z. Use them as they are.")
    _require_untransformed(population, "Fisher z")
    largest = [np.fmax.reduce(np.abs(row), initial=0) for row in population._rows()]
    if largest[k := int(np.argmax(largest))] >= 1:
        raise InputError(_not_correlations(population, k))
    values = (
        population._values.arctanh() if population._is_sparse else np.arctanh(population._values)
    )
    return population._after(kinds.FisherZ("Took the weights' Fisher z."), values)


def log(population: Population) -> Population:
    """Do `Population.log`."""
    _require_untransformed(population, "Logarithms")
    for k, row in enumerate(population._rows()):
        if (row < 0).any():
            column = int(np.nanargmin(population[k].to_edges()[0]))
            weight = _weight_in_words(population, k, column)
            raise InputError(
                f"A negative weight has no logarithm, and {weight}. Use "
                + Call("pop.rank()")
                + " or, for correlations, "
                + Call("pop.fisher_z()")
                + "."
            )
    if population.is_binary:
        raise InputError("The networks are binary, so logarithms would change no test.")
    values, offset = _logarithms(population._values)
    note = "Took the weights' logarithms."
    if offset:
        ratio = "w" if offset == 1 else f"w / {offset:.3g}"
        note = f"Took log(1 + {ratio}) of each weight w, since some are 0."
    return population._after(kinds.Logarithms(note, offset=offset), values)


def rank(population: Population) -> Population:
    """Do `Population.rank`."""
    if len(population) < 2:
        raise InputError("Ranks are taken across networks, so they need at least two.")
    note = f"Ranked each edge across the {len(population):,} networks."
    return population._after(
        kinds.Ranks(note, n_networks=len(population)), _ranks(population.to_edges())
    )


def threshold(
    population: Population, cut: float | None, density: float | None, binary: bool
) -> Population:
    """Do `Population.threshold`."""
    if (cut is None) == (density is None):
        raise InputError("Give one of threshold and density, as in pop.threshold(0.2).")
    if transform := distorted_by(population):
        raise InputError(
            f"A threshold keeps the weights of largest magnitude, but these are {transform}. "
            "Apply it to the weights as they were before."
        )
    if density is None:
        cut = check_number("threshold", cut)
        values = keep_above(population._values, cut, binary)
        note = f"Kept edges of magnitude above {cut:g}."
        return population._after(kinds.WeightThreshold(note, cut=cut, binary=binary), values)
    share = check_number("density", density, 0, 1)
    values = keep_densest(population._values, share, binary, network_names(population.meta))
    note = f"Kept each network's strongest edges, to a density of {share:g}."
    return population._after(kinds.DensityThreshold(note, density=share, binary=binary), values)


def _not_correlations(population: Population, k: int) -> str:
    """Name network k's largest weight, which has no Fisher z."""
    row = population[k].to_edges()[0]
    column = int(np.nanargmax(np.abs(row)))
    cause = (
        "The weights may be Fisher z already, or another measure: use them as they are."
        if abs(row[column]) > 1 or population.is_binary
        else "Remove a node that repeats another, or leave the network out with " + LeaveOut() + "."
    )
    return (
        "Fisher z needs correlations strictly between -1 and 1, but "
        f"{_weight_in_words(population, k, column)}. " + cause
    )


def _weight_in_words(population: Population, k: int, column: int) -> str:
    """Return "in network 3 nodes 'a' and 'b' have 1.5"."""
    index = population.edge_index
    if index.is_triangle:  # which may be too large to list
        ends = [end[0] for end in ends_of(np.array([column]), population.n_nodes)]
    else:
        ends = [end[column] for end in index.ends]
    first, second = (quote(population.nodes.index[end]) for end in ends)
    edge = f"nodes {first} and {second} have"
    if population.directed:
        edge = f"the edge from {first} to {second} is"
    return f"in {network_names(population.meta)[k]} {edge} {population._values[k, column]:g}"


def _require_untransformed(population: Population, what: str) -> None:
    for step in population.steps:
        if isinstance(step, kinds.Logarithms | kinds.Ranks):
            done = "ranks" if isinstance(step, kinds.Ranks) else "logarithms"
            raise InputError(
                f"{what} cannot be taken, since the weights are already {done}. Use them as "
                "they are."
            )


def _logarithms(values: Any) -> tuple[Any, float]:
    """Return the logarithms of weights that are not negative, and the offset that they took.

    With no zero, the offset is 0. Otherwise it is the smallest positive weight c, and w becomes
    log(1 + w / c): zeros stay 0, the order is kept, and the units of w do not matter.
    """
    stored = stored_values(values)
    if not (stored == 0).any() and stored.size == np.prod(values.shape):
        return np.log(values.toarray() if is_sparse(values) else values), 0
    offset = float(np.min(stored, where=stored > 0, initial=np.inf))
    # As log(1 + w / c), but the ratio cannot overflow.
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.logaddexp(0, np.log(stored, dtype=float) - np.log(offset)).astype(stored.dtype)
    if is_sparse(values):
        logs = type(values)((logs, values.indices, values.indptr), shape=values.shape)
    return logs, offset


def _ranks(edges: Array) -> Array:
    """Return each column of networks x edges as ranks over one more than its observed count.

    The scale gives every edge a mean of 1/2, however many networks miss it.
    """
    from scipy.stats import rankdata

    ranked = np.empty(edges.shape)
    width = max(1, _BLOCK // len(edges))
    for start in range(0, edges.shape[1], width):
        block = edges[:, start : start + width]
        missing = np.isnan(block)
        own = rankdata(np.where(missing, np.inf, block), axis=0) / ((~missing).sum(axis=0) + 1)
        ranked[:, start : start + width] = np.where(missing, np.nan, own)
    return ranked


def distorted_by(population: Population) -> str | None:
    """Name the transform, if any, after which a larger magnitude is not a stronger edge."""
    for step in population.steps:
        if isinstance(step, kinds.Ranks):
            return "each edge's ranks across the networks"
        if isinstance(step, kinds.Logarithms) and (stored_values(population._values) < 0).any():
            return "logarithms, some of them negative"
    return None


def typical_skewness(population: Population) -> float | None:
    """Return the median, over networks, of the skewness of a network's positive weights.

    Zeros are absent edges, which no transform would spread. Signed and binary networks give None.
    """
    rows = population._rows()
    if any((row < 0).any() for row in rows):
        return None
    found = []
    for row in rows[:: -(-len(rows) // _ENOUGH_NETWORKS)]:
        positive = row[row > 0].astype(float)
        if positive.size and np.ptp(positive):
            deviations = (positive - positive.mean()) / positive.max()
            found.append(np.mean(deviations**3) / np.mean(deviations**2) ** 1.5)
    return float(np.median(found)) if found else None


def strong_skewness(population: Population) -> float | None:
    """Return the `typical_skewness` if it calls for logarithms or ranks, and else None."""
    if any(isinstance(step, kinds.Logarithms | kinds.Ranks) for step in population.steps):
        return None
    skewness = typical_skewness(population)
    return skewness if skewness is not None and skewness > _VERY_SKEWED else None
