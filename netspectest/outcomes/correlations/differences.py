"""The edge statistic: differences between the groups' correlations, under every labelling.

A labelling costs one symmetric product for each group but the largest, whose sums are what the
others leave of the total. Nothing of the size samples x edges is ever made.

References
----------
Chung and Romano (2013). Exact and asymptotically robust permutation tests. Annals of Statistics
41(2), 484-507.
"""

from collections.abc import Callable

import numpy as np

from netspectest._core.edges import Array, edge_count, to_edges, to_matrices
from netspectest._core.jit import kernel
from netspectest._core.progress import checkpoint
from netspectest._core.threads import ordered_map, slices

_CONSTANT = 1e-4  # a score with less variance than this in a group does not vary there
_BATCH = 2**19  # differences that are held at once, while their moments are taken


class GroupCorrelations:
    """Weighted correlations of the scores within the groups of any labelling of the samples."""

    def __init__(self, scores: Array, weights: Array, codes: Array) -> None:
        self.codes, self.n_groups = codes, int(codes.max()) + 1
        self.directions = 1 if self.n_groups == 2 else self.n_groups
        self.n_edges = edge_count(scores.shape[1])
        self.weights = weights
        scores = scores - np.average(scores, axis=0, weights=weights)
        self._scores = scores.astype(np.float32)
        self._rows = np.ascontiguousarray(scores * np.sqrt(weights)[:, None], np.float32)
        self._total = self._rows.T @ self._rows
        checkpoint()
        self._noise = _noise(scores, self.pooled())
        self._order = np.argsort(np.bincount(codes), kind="stable")  # the largest group is last

    def pooled(self) -> Array:
        """Return each edge's correlation over all the samples."""
        roots = np.sqrt(np.diagonal(self._total).astype(float))
        roots[roots == 0] = np.inf
        return np.asarray(np.clip(to_edges(self._total / roots / roots[:, None]), -1, 1))

    def precisions(self, labellings: Array) -> Array:
        """Return each (labelling, group)'s size, lowered by as much as its samples are noisy.

        A group with heavier tails has less certain correlations. Scaling each labelling by its own
        groups' noise lets a permutation test allow for that (Chung and Romano 2013).
        """
        weighted = (labellings[:, None, :] == np.arange(self.n_groups)[:, None]) * self.weights
        return np.asarray(weighted.sum(axis=2) ** 2 / (weighted @ self._noise))

    def networks(self, labellings: Array) -> Array:
        """Return the (labellings, groups, edges) correlations."""
        each = np.broadcast_to(
            np.eye(self.n_groups), (len(labellings), self.n_groups, self.n_groups)
        )
        return np.asarray(np.clip(self._combined(labellings, each), -1, 1), float)

    def differences(self, labellings: Array, out: Array | None = None) -> Array:
        """Return (labellings, directions, edges) contrasts of the groups' correlations."""
        return self._combined(labellings, contrasts(self.precisions(labellings)), out)

    def _combined(self, labellings: Array, mixing: Array, out: Array | None = None) -> Array:
        count, n_nodes = len(labellings), self._rows.shape[1]
        members = labellings[:, None, :] == self._order[:, None]
        weighted = (members * self.weights).astype(np.float32)
        sizes = weighted.sum(axis=2)
        means = (weighted.reshape(-1, len(self._rows)) @ self._scores).reshape(*sizes.shape, -1)
        means /= sizes[:, :, None]
        mixed = mixing[:, :, self._order].astype(np.float32)
        shape = (count, mixed.shape[1], self.n_edges)
        found = np.empty(shape, np.float32) if out is None else out.reshape(shape)
        products = np.empty((self.n_groups - 1, n_nodes, n_nodes), np.float32)
        for k in range(count):
            checkpoint()
            for own, product in zip(members[k], products, strict=False):
                rows = self._rows[own]
                np.matmul(rows.T, rows, out=product)
            _mix(products, self._total, sizes[k], means[k], mixed[k].copy(), found[k])
        return found


class GroupPartials(GroupCorrelations):
    """Partial correlations, which `estimate` gives as a matrix for one group's scores."""

    def __init__(
        self, scores: Array, weights: Array, codes: Array, estimate: Callable[[Array], Array]
    ) -> None:
        self._values, self._estimate = scores, estimate
        super().__init__(scores, weights, codes)

    def pooled(self) -> Array:
        """Return each edge's partial correlation over all the samples."""
        return to_edges(self._estimate(self._values))

    def precisions(self, labellings: Array) -> Array:
        """Return each (labelling, group)'s size. Shrinkage already answers to a group's noise."""
        members = labellings[:, None, :] == np.arange(self.n_groups)[:, None]
        return np.asarray(members @ self.weights)

    def _combined(self, labellings: Array, mixing: Array, out: Array | None = None) -> Array:
        shape = (len(labellings), mixing.shape[1], self.n_edges)
        found = np.empty(shape, np.float32) if out is None else out.reshape(shape)
        for k, labelling in enumerate(labellings):
            checkpoint()
            groups = (self._values[labelling == code] for code in range(self.n_groups))
            found[k] = mixing[k] @ np.array([to_edges(self._estimate(own)) for own in groups])
        return found


def _noise(scores: Array, pooled: Array) -> Array:
    """Return how far each sample's products lie from the correlations, relative to the mean."""
    matrix, squares = to_matrices(pooled), scores**2
    checkpoint()
    own = squares.sum(axis=1) ** 2 - (squares**2).sum(axis=1)
    noise = own - 2 * ((scores @ matrix) * scores).sum(axis=1) + (matrix**2).sum()
    return np.asarray(np.maximum(noise / (noise.mean() or 1), 1e-3))


def contrasts(sizes: Array) -> Array:
    """Return (labellings, directions, groups) contrasts for groups of these effective sizes.

    Their squares add up to the sum of squares between groups, so that a labelling which moves
    subjects with many samples is on the same scale as any other.
    """
    if sizes.shape[1] == 2:
        return np.asarray(np.sqrt(sizes.prod(axis=1) / sizes.sum(axis=1))[:, None, None] * [1, -1])
    shares = sizes / sizes.sum(axis=1, keepdims=True)
    return np.asarray(np.sqrt(sizes)[:, :, None] * (np.eye(sizes.shape[1]) - shares[:, None, :]))


@kernel
def _mix(
    products: Array, total: Array, sizes: Array, means: Array, mixed: Array, out: Array
) -> None:
    """Turn the groups' sums of products into correlations, and write `mixed` times them."""
    last, n_nodes = products.shape[:2]
    scale = np.zeros((last + 1, n_nodes), np.float32)
    for i in range(n_nodes):
        for group in range(last + 1):
            square = (
                products[group, i, i] if group < last else total[i, i] - products[:, i, i].sum()
            )
            variance = square / sizes[group] - means[group, i] ** 2
            if variance > _CONSTANT:
                scale[group, i] = 1 / np.sqrt(variance)
    rest, start = np.empty(n_nodes, np.float32), 0
    out[:] = 0
    for i in range(n_nodes - 1):
        length = n_nodes - i - 1
        whole = total[i, i + 1 :]
        for j in range(length):
            rest[j] = whole[j]
        for group in range(last + 1):
            sums = products[group, i, i + 1 :] if group < last else rest[:length]
            if group < last:
                for j in range(length):
                    rest[j] -= sums[j]
            inverse, own = np.float32(1) / sizes[group], means[group, i]
            others, scales = means[group, i + 1 :], scale[group, i + 1 :]
            for direction in range(len(out)):
                factor = mixed[direction, group] * scale[group, i]
                row = out[direction, start : start + length]
                for j in range(length):
                    row[j] += factor * scales[j] * (sums[j] * inverse - own * others[j])
        start += length


def null_moments(
    differences: Callable[[Array], Array], labellings: Array, size: int, jobs: int
) -> tuple[Array, Array]:
    """Return the (directions, columns) mean over some labellings, and each column's variance.

    That is summed over the directions. `size` is the number of differences in one labelling.
    """

    def sums(part: slice) -> tuple[Array, Array]:
        values = differences(labellings[part])
        return values.sum(axis=0).astype(float), np.einsum("lde,lde->e", values, values)

    total, squares = np.zeros(()), np.zeros(())
    for first, second in ordered_map(sums, slices(len(labellings), _BATCH // size), jobs):
        total, squares = total + first, squares + second
    mean = total / len(labellings)
    return mean, np.maximum(squares / len(labellings) - (mean**2).sum(axis=0), 0)
