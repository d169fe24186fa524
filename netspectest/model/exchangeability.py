"""What a permutation may exchange with what."""

from dataclasses import dataclass, replace

import numpy as np

from netspectest._core.edges import Array
from netspectest.model.blocks import Tree

_BAND = 8  # units in a band of matched covariates


@dataclass(frozen=True)
class Exchangeability:
    """What a permutation moves, and within which blocks."""

    moved: Array  # a row for each thing that moves: a network, or a whole subject
    blocks: Array
    keys: Array  # things with equal rows here are interchangeable
    expected: Array | None = None  # the part of the labels that the covariates predict
    # In a group x time design, each network's subject, and the time that its group multiplies.
    crossed: tuple[Array, Array] | None = None
    adjusted: bool = False  # whether covariates were regressed out of what moves
    tree: Tree | None = None  # takes the place of `blocks` and `keys`

    def matched(self) -> "Exchangeability":
        """Split each block into bands of units whose covariates predict a similar label.

        A binary edge's variance follows its mean, and so the covariates, as does the label's.
        Permuting across bands would break that tie, and the null distribution would be too narrow.
        """
        from scipy.stats import rankdata

        if self.expected is None:
            return self
        vectors, sizes, _ = np.linalg.svd(self.expected, full_matrices=False)
        score, counts = (vectors[:, 0] * sizes[0]).round(9), np.bincount(self.blocks)
        score = score * np.sign(score[np.abs(score).argmax()])  # whichever group is first
        bands = np.zeros(len(self.blocks), int)
        for block in np.flatnonzero(counts >= 2 * _BAND):
            inside, count = self.blocks == block, counts[block]
            bands[inside] = (rankdata(score[inside]) - 0.5) * (count // _BAND) // count
        blocks = np.unique(self.blocks * len(bands) + bands, return_inverse=True)[1]
        # Within bands the labels themselves can move, and so stay as discrete as the edges.
        if counts.min() < 2 * _BAND:
            return replace(self, blocks=blocks)
        return replace(self, moved=self.moved + self.expected, blocks=blocks, adjusted=False)


def products(first: Array, second: Array) -> Array:
    """Return the product of each column of `first` with each of `second`, row by row."""
    return np.asarray(first[..., None] * second[:, None, :]).reshape(*first.shape[:-1], -1)
