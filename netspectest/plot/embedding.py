"""Each network's place on the first two principal components of the edges."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.linalg import svds

from netspectest._core.edges import Array
from netspectest._core.threads import slices

_FAR = 5  # robust standard deviations of the distance from the mean network
_ASIDE = 4  # standard deviations in the plane
_MOST_PAIRED = 1000  # networks, whose products with each other then take 8 MB


def embed(edges: Array) -> tuple[Array, Array, Array]:
    """Return the points of (networks, edges), the axes' shares of variance, and the distances.

    The points have shape (networks, 2). A distance is from the mean network, in standard
    deviations per observed edge. Time and memory grow in step with the number of networks.
    """
    squares, observed = np.zeros((2, len(edges)))
    for part, seen in _standardized(edges):
        squares += np.square(part).sum(axis=1)
        observed += seen.sum(axis=1)
    points = np.zeros((len(edges), 2))
    if squares.any():
        points = _from_products(edges) if len(edges) <= _MOST_PAIRED else _by_lanczos(edges)
    signs = np.sign(points[np.abs(points).argmax(axis=0), [0, 1]])
    shares = np.square(points).sum(axis=0) / (squares.sum() or 1)
    return points * signs, shares, np.sqrt(squares / np.maximum(observed, 1))


def _standardized(edges: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the edges that vary as z scores, a block at a time, and where they were observed."""
    for chunk in slices(edges.shape[1], 2**20 // len(edges)):
        part = edges[:, chunk].astype(float)
        part = part[:, np.fmax.reduce(part) > np.fmin.reduce(part)]
        seen = ~np.isnan(part)
        part = np.where(seen, part - np.nansum(part, axis=0) / seen.sum(axis=0), 0)
        yield part / np.sqrt((part**2).sum(axis=0) / seen.sum(axis=0)), seen


def _from_products(edges: Array) -> Array:
    """Decompose the networks x networks products, which needs no copy of the edges."""
    products = sum(part @ part.T for part, _ in _standardized(edges))
    values, vectors = np.linalg.eigh(products)
    return np.asarray(vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0)))


def _by_lanczos(edges: Array) -> Array:
    """Decompose one copy of the edges. It has spare columns, since `svds` needs more than two."""
    scores, start = np.zeros((len(edges), edges.shape[1] + 2), np.float32), 0
    for part, _ in _standardized(edges):
        scores[:, start : start + part.shape[1]] = part
        start += part.shape[1]
    first = np.random.default_rng(0).normal(size=min(scores.shape))
    vectors, values, _ = svds(scores, 2, v0=first.astype(np.float32))
    return np.asarray((vectors * values)[:, np.argsort(-values)], float)


def outlying(points: Array, distances: Array) -> Array:
    """Return the networks that are far from the rest, in the plane or over all edges."""
    middle = np.median(distances)
    typical = max(1.4826 * np.median(np.abs(distances - middle)), 0.02 * middle)
    aside = np.linalg.norm(points / np.maximum(points.std(axis=0), 1e-6), axis=1) > _ASIDE
    far = np.flatnonzero(aside | (distances - middle > _FAR * typical))
    return far[np.argsort(-distances[far])]
