"""Damp the few strong patterns that dominate real networks, without looking at the labels."""

import numpy as np

from netspectest._core.edges import Array, node_count, to_edges, to_matrices
from netspectest._core.threads import ordered_map, slices
from netspectest.permutation._view import View

# Each ridge is in units of the mean eigenvalue: weaker patterns than that are left alone.
_NODE_RIDGE = 0.5
_NETWORK_RIDGE = 1.0


def whiten_nodes(view: View) -> None:
    """Replace each network F by A F A, with A = (sum of F^2 + ridge)^(-1/2).

    In a correlation network, noise in one region's signal moves all its edges together, and
    neighbouring regions move alike. A undoes that dependence.
    """
    n_nodes = node_count(view.values.shape[1])
    chunks = slices(len(view.values), 2**19 // n_nodes**2)

    def square(chunk: slice) -> Array:
        stacked = to_matrices(view.values[chunk]).reshape(-1, n_nodes)
        return np.asarray(stacked.T @ stacked)

    def transform(chunk: slice) -> None:
        view.values[chunk] = to_edges(root @ to_matrices(view.values[chunk]) @ root)

    moment = sum(ordered_map(square, chunks, view.jobs), np.zeros((n_nodes, n_nodes)))
    root = _damper(moment, _NODE_RIDGE, int(np.count_nonzero(moment.diagonal())))
    list(ordered_map(transform, chunks, view.jobs))
    view.refit()


def whiten_networks(view: View) -> None:
    """Replace the rows X by (X X' + ridge)^(-1/2) X.

    That damps the factors along which subjects differ most, such as global signal and motion.
    """
    root = _damper(view.gram(), _NETWORK_RIDGE, view.model.df)
    view.refit(lambda chunk: root @ view.values[:, chunk])
    if view.seen is not None:
        view.balance()  # rows with gaps are shorter, so they were damped less


def _damper(moment: Array, ridge: float, rank: int) -> Array:
    values, vectors = np.linalg.eigh(moment)
    values = np.maximum(values, 0)
    mean = values.sum() / rank if values.any() else 1.0
    return np.asarray((vectors / np.sqrt(values / mean + ridge)) @ vectors.T, np.float32)
