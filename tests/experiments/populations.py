"""Small simulated populations whose truth is known."""

import numpy as np
from scipy import sparse

import netspectest as nst

QUIET = {"rng": 0, "n_jobs": 1, "progress": False}


def symmetric(upper):
    upper = np.triu(upper, 1)
    return upper + upper.swapaxes(-1, -2)


def noise(size, n_nodes=8, seed=0):
    return symmetric(np.random.default_rng(seed).normal(size=(size, n_nodes, n_nodes)))


def labelled(networks, n_groups=2, **meta):
    """Equal groups a, b, ... of consecutive networks."""
    groups = np.repeat(list("abc")[:n_groups], len(networks) // n_groups)
    return nst.Population(networks, meta={"group": groups, **meta}, simulated=True)


def shifted(per_group=12, shift=1.0, n_groups=2, n_nodes=8, **meta):
    """Independent normal edges, all higher by `shift` in the first group."""
    networks = noise(per_group * n_groups, n_nodes)
    networks[:per_group] += shift
    return labelled(networks, n_groups, **meta)


def with_gaps(population, share=0.1):
    networks = population.to_numpy()
    networks[symmetric(np.random.default_rng(1).random(networks.shape)) < share] = np.nan
    return nst.Population(networks, meta=population.meta)


def as_sparse(population):
    return nst.Population(list(map(sparse.csr_array, population.to_numpy())), meta=population.meta)


def pvalues_of(result, test, statistic="seed-free"):
    table = result.pvalues
    return table.loc[
        (table["test"] == test) & (table["statistic"] == statistic), "pvalue"
    ].to_numpy()
