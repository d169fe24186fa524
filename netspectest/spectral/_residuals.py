"""What is left of a group's networks once its mean is taken out, for the checks of the model."""

from typing import Any

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.threads import slices
from netspectest.spectral._moments import Moments, dense_row

_VALUES_AT_ONCE = 2**20


class Residuals:
    """Each edge's residuals across the networks, as a unit vector u_e.

    They are made a network or a few edges at a time, so sparse networks are never all dense.
    """

    def __init__(self, values: Any, sample: Moments, *, antisymmetric: bool = False) -> None:
        self.antisymmetric = antisymmetric  # differences of an edge and its reverse
        self.sample, self.size, self.support = sample, sample.size, sample.support
        self._values = sample.support.narrow(values)
        length = np.sqrt(sample.deviations)
        self.varies = length > 0
        # Single precision is ample for 0s and 1s, but not for weights of any offset and scale.
        dtype = np.float32 if sample.is_binary else np.float64
        self._mean = sample.mean.astype(dtype, copy=False)
        self._scale = np.divide(1, length, out=np.zeros_like(self._mean), where=self.varies)

    def network(self, row: int) -> Array:
        """Return one network's residuals, with 0 for missing edges."""
        scaled = dense_row(self._values, row) - self._mean
        scaled *= self._scale
        return np.asarray(np.nan_to_num(scaled) if np.ndim(self.sample.count) else scaled)

    def node_totals(self, row: int) -> Array:
        """Return one network's residuals, summed over each node's edges."""
        if self.antisymmetric:
            return np.asarray(self.support.antisymmetric(self.network(row)).sum(axis=1))
        return self.support.node_sums(self.network(row))

    def gram(self) -> tuple[Array, int]:
        """Return the sum of u_e u_e' over the edges that are never missing, and their number."""
        kept = self.varies & (self.sample.count == self.size)
        total = np.zeros((self.size, self.size))
        for part in slices(len(kept), _VALUES_AT_ONCE // self.size):
            block = self._values[:, part]
            block = block if isinstance(block, np.ndarray) else block.toarray()
            scaled = block - self._mean[part]
            scaled *= self._scale[part]
            if np.ndim(self.sample.count):
                scaled[:, ~kept[part]] = 0
            total += scaled @ scaled.T
        return total, int(kept.sum())

    def skewness(self) -> Array:
        """Return each edge's sample skewness, which is 0 if it is constant."""
        cubes = sum(u * u * u for u in map(self.network, range(self.size)))
        return np.asarray(np.sqrt(self.sample.count) * cubes)
