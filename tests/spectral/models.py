"""Small random-network models for the spectral tests, written apart from the package's own."""

import numpy as np
from scipy import sparse


def mirror(matrices):
    upper = np.triu(matrices, 1)
    return upper + upper.swapaxes(-1, -2)


def bernoulli(rng, p, m):
    return mirror((rng.random((m, *p.shape)) < p).astype(float))


def block_model(n, effect=0.0):
    """The paper's SBM."""
    block = (np.arange(n) >= n // 3).astype(int)
    return np.array([[0.5 + effect, 0.25], [0.25, 0.5]])[block][:, block]


def graphon(rng, n):
    u = rng.random(n)
    g = (u**2 + np.sqrt(u)) / 4
    return g[:, None] + g


def beta(rng, n, m, effect=0.0):
    """The paper's weighted model, whose blocks are heavier between than within."""
    first = np.arange(n) < n // 2
    within = first[:, None] == first
    return mirror(
        rng.beta(np.where(within, 2, 4) + effect, np.where(within, 8, 1) + effect, (m, n, n))
    )


def draw(rng, binary, n, sizes):
    return [bernoulli(rng, block_model(n), m) if binary else beta(rng, n, m) for m in sizes]


def with_gaps(rng, networks, share):
    return np.where(mirror(rng.random(networks.shape) < share), np.nan, networks)


def as_sparse(networks):
    return [sparse.csr_array(network) for network in networks]


def sparse_networks(rng, n, m, degree):
    networks = []
    for _ in range(m):
        ends = rng.integers(n, size=(2, rng.poisson(n * degree / 2)))
        matrix = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), (n, n))
        networks.append(matrix + matrix.T > 0)
    return networks
