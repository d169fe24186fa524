"""Pairs of groups with a known kind of difference, for the power benchmark.

Each scenario takes a random generator and returns two networks x edges arrays. The components of
`compare` were chosen on TUNED. HELD_OUT was run only afterwards.
"""

from functools import cache, partial

import numpy as np

from data_loaders import load_cobre, load_microbiome
from netspectest._core.edges import edge_ends


@cache
def cobre(method="pearson"):
    return load_cobre("aal", method=method, fisher_z=method == "pearson")


@cache
def microbiome():
    return load_microbiome()


def draw(rng, population, mask, size):
    return population._edges()[rng.choice(np.flatnonzero(mask), size, replace=False)]


def patients(rng, sizes, method="pearson"):
    population = cobre(method)
    control = population.meta["group"] == "control"
    return draw(rng, population, control, sizes[0]), draw(rng, population, ~control, sizes[1])


def controls(rng, size=20):
    both = draw(rng, cobre(), cobre().meta["group"] == "control", 2 * size)
    return both[:size], both[size:]


def among(nodes, others, n_nodes):
    low, high = edge_ends(n_nodes)
    one_way = np.isin(low, nodes) & np.isin(high, others)
    return one_way | np.isin(high, nodes) & np.isin(low, others)


def sbm(rng, *changes):
    """The paper's block model on 100 nodes, with (nodes, nodes, shift) changes in one group."""
    low, high = edge_ends(100)
    base = np.where((low < 33) == (high < 33), 0.5, 0.25)
    changed = base + sum(shift * among(a, b, 100) for a, b, shift in changes)
    return tuple((rng.random((10, len(base))) < p).astype(float) for p in (base, changed))


def planted(rng, count, shift, star=False):
    nodes = rng.choice(116, count, replace=False)
    first, second = controls(rng)
    return first, second + shift * among(nodes, range(116) if star else nodes, 116)


def shifted(rng, shift, system=None):
    nodes = np.flatnonzero(cobre().nodes["system"] == system) if system else range(116)
    first, second = controls(rng)
    return first, second + shift * among(nodes, nodes, 116)


def shared_signal(rng, count, share):
    """Mix one more signal into some regions, so that the networks stay correlation matrices."""
    weights = np.zeros(116)
    weights[rng.choice(116, count, replace=False)] = share
    low, high = edge_ends(116)
    first, second = controls(rng)
    kept = np.sqrt((1 - weights[low]) * (1 - weights[high]))
    return first, np.arctanh(np.tanh(second) * kept + np.sqrt(weights[low] * weights[high]))


def thresholded(rng, cut=None, density=None):
    groups = [np.abs(group) for group in patients(rng, (20, 20), "shrinkage")]
    cuts = [cut or np.quantile(g, 1 - density, axis=1, keepdims=True) for g in groups]
    return tuple((group > cut).astype(float) for group, cut in zip(groups, cuts, strict=True))


def hemisphere(rng):
    left = np.flatnonzero(cobre().nodes["x"] < -2)
    return tuple(group[:, among(left, left, 116)] for group in patients(rng, (20, 20)))


def ages(rng):
    age = cobre().meta["age"]
    return draw(rng, cobre(), age <= 30, 20), draw(rng, cobre(), age >= 45, 20)


def sexes(rng):
    sex = cobre().meta["sex"]
    return tuple(draw(rng, cobre(), sex == value, 25) for value in sorted(sex.unique()))


def taxa(rng):
    both = draw(rng, microbiome(), microbiome().meta["group"] == "term", 26)
    nodes = rng.choice(63, 10, replace=False)
    return both[:13], both[13:] + 0.12 * among(nodes, nodes, 63)


def path(rng):
    """A chain of edges: connected, but with no triangle and no hub."""
    nodes = rng.choice(116, 21, replace=False)
    chain = sum(among(nodes[[k]], nodes[[k + 1]], 116) for k in range(20))
    first, second = controls(rng)
    return first, second + 0.15 * chain


def streamlines(rng):
    """Skewed counts with many zeros and a factor per subject, as tractography gives."""
    means = np.exp(rng.normal(1, 2, 1770))
    loss = 1 - 0.3 * among(range(8), range(8), 60)
    noise = rng.normal(0, 0.5, (40, 1770)) + rng.normal(0, 0.25, (40, 1))
    return rng.poisson(means * np.exp(noise[:20])), rng.poisson(means * loss * np.exp(noise[20:]))


FIRST, SECOND = range(33), range(33, 100)
REQUIRED = {
    "COBRE, 15 patients and 15 controls": partial(patients, sizes=(15, 15)),
    "COBRE, 30 and 30": partial(patients, sizes=(30, 30)),
    "SBM, +0.13 in one block": lambda rng: sbm(rng, (FIRST, FIRST, 0.13)),
    "SBM, +0.15 between two sets of 20 nodes": lambda r: sbm(r, (range(20), range(50, 70), 0.15)),
    "SBM, +0.18 on one node": lambda rng: sbm(rng, ([0], range(100), 0.18)),
    "COBRE controls, +0.12 among 12 nodes": partial(planted, count=12, shift=0.12),
    "COBRE controls, +0.15 on one node": partial(planted, count=1, shift=0.15, star=True),
    "COBRE controls, +0.35 on one edge": partial(planted, count=2, shift=0.35),
}
TUNED = REQUIRED | {
    "COBRE controls, +0.05 on every edge": partial(shifted, shift=0.05),
    "COBRE controls, +0.12 in the occipital lobe": partial(shifted, shift=0.12, system="Occipital"),
    "COBRE controls, a signal shared by 12 regions": partial(shared_signal, count=12, share=0.05),
    "SBM, +0.08 in one block and -0.02 in the other": lambda rng: sbm(
        rng, (FIRST, FIRST, 0.08), (SECOND, SECOND, -0.02)
    ),
}
HELD_OUT = {
    "COBRE shrinkage, 20 and 20": partial(patients, sizes=(20, 20), method="shrinkage"),
    "COBRE, 40 controls and 12 patients": partial(patients, sizes=(40, 12)),
    "COBRE, threshold 0.4": partial(thresholded, cut=0.4),
    "COBRE, density 0.1": partial(thresholded, density=0.1),
    "COBRE, left hemisphere": hemisphere,
    "COBRE, 20 aged up to 30 and 20 from 45": ages,
    "COBRE, 25 women and 25 men": sexes,
    "COBRE controls, +0.15 along a chain of 20 edges": path,
    "Microbiome, +0.12 among 10 taxa": taxa,
    "Simulated streamline counts, -30% among 8 nodes": streamlines,
}
