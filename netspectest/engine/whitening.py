"""Whitening, which damps the patterns in which all networks vary. It never sees the labels."""

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.threads import ordered_map, slices
from netspectest.data.edge_index import EdgeIndex
from netspectest.engine.stages import GRAM_LIMIT, EdgeData, balance

_PATTERNS = 256  # that are damped, where there are too many networks and edges to find them all


def whiten_nodes(
    data: EdgeData, index: EdgeIndex, ridge: float, scales: Array | float = 1
) -> EdgeData:
    """Replace each network F, its edges times `scales`, by A F A: A = (sum of F^2 + ridge)^(-1/2).

    In a correlation network, noise in one region's signal moves all its edges together, and
    neighbouring regions move alike. A undoes that dependence. The ridge is in units of the mean
    eigenvalue: weaker patterns than that are left alone. A directed network becomes A F B, with A
    from the sum of F F' and B from that of F' F.
    """
    data = data.become("whitened")
    data.values *= scales
    data.sd[:] = 1  # from here on, in the units of A F A
    n_nodes, nodes = index.n_nodes, np.arange(index.n_nodes)
    chunks = slices(len(data.values), 2**19 // n_nodes**2)
    bare = nodes[index.positions(nodes, nodes) < 0]  # whose place on the diagonal is not an edge

    def squares(chunk: slice) -> Array:
        matrices = index.to_matrices(data.values[chunk])
        sides = [matrices.swapaxes(1, 2), matrices] if index.directed else [matrices]
        stacks = [side.reshape(-1, n_nodes) for side in sides]
        return np.array([stack.T @ stack for stack in stacks], float)

    def transform(chunk: slice) -> Array:
        whitened = roots[0] @ index.to_matrices(data.values[chunk]) @ roots[-1]
        data.values[chunk] = index.to_edges(whitened)
        return np.asarray(whitened[:, bare, bare] / data.nuisance.weights[chunk, None])

    moments = sum(ordered_map(squares, chunks, data.jobs), np.zeros(()))
    roots = [_damper(own, ridge, int(np.count_nonzero(own.diagonal()))) for own in moments]
    data.diagonals = np.concatenate(list(ordered_map(transform, chunks, data.jobs)))
    return data.refit()


def whiten_networks(data: EdgeData, ridge: float) -> EdgeData:
    """Replace the rows X by (X X' + ridge)^(-1/2) X, which is also X (X'X + ridge)^(-1/2).

    That damps the factors along which subjects differ most, such as global signal and motion.
    """
    data = data.become("whitened")
    values, rank = data.values, data.nuisance.df
    if len(values) <= GRAM_LIMIT:
        root = _damper(data.gram(), ridge, rank)
        data.refit(lambda chunk: root @ values[:, chunk])
    elif values.shape[1] <= GRAM_LIMIT:
        root = _damper((values.T @ values).astype(float), ridge, rank)
        for rows in slices(len(values), GRAM_LIMIT):
            values[rows] = values[rows] @ root
        data.refit()
    else:
        patterns, sizes = _strongest_patterns(data)
        damping = (sizes / (data.row_squares.sum() / rank or 1) + ridge) ** -0.5
        # The patterns that were not found are damped like the weakest that was.
        removed = (patterns * (1 - damping / damping.max())).astype(np.float32)
        data.refit(lambda chunk: values[:, chunk] - removed @ (patterns.T @ values[:, chunk]))
    # Rows with gaps are shorter, so they were damped less.
    return data if data.seen is None else balance(data)


def _damper(moment: Array, ridge: float, rank: int) -> Array:
    values, vectors = np.linalg.eigh(moment)
    values = np.maximum(values, 0)
    mean = values.sum() / rank if values.any() else 1.0
    return np.asarray((vectors / np.sqrt(values / mean + ridge)) @ vectors.T, np.float32)


def _strongest_patterns(data: EdgeData) -> tuple[Array, Array]:
    """Return the leading eigenvectors and eigenvalues of X X', by subspace iteration.

    It starts from random mixtures of edges, so that it treats every network alike.
    """
    values = data.values
    mixtures = np.random.default_rng(0).standard_normal((values.shape[1], _PATTERNS), np.float32)
    for _ in range(2):
        parts = ordered_map(lambda r: values[r] @ mixtures, slices(len(values), 512), data.jobs)  # noqa: B023
        basis = np.linalg.qr(np.concatenate(list(parts)))[0]
        parts = ordered_map(lambda c: values[:, c].T @ basis, slices(len(mixtures), 512), data.jobs)  # noqa: B023
        mixtures = np.concatenate(list(parts))
    sizes, turn = np.linalg.eigh((mixtures.T @ mixtures).astype(float))
    return (basis @ turn).astype(np.float32), np.maximum(sizes, 0)
