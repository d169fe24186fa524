"""A hypothesis of the general linear model: a tested matrix and a nuisance matrix.

Each edge y follows ``y = X b + Z g + e``, and the null hypothesis is ``b = 0``. Groups,
interactions and formulas only build X and Z, so nothing here knows of labels.

References
----------
Winkler, Ridgway, Webster, Smith and Nichols (2014). Permutation inference for the general linear
model. NeuroImage 92, 381-397.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netspectest._core.edges import Array

_RANK = 1e-9  # a direction with less than this share of a unit variance is rounding
_FEW_BLOCKS = 16  # up to here, a dense matrix takes the blocks' means faster than a sparse one


def indicators(codes: Array) -> Array:
    """Return one 0/1 column for each code."""
    return np.asarray(codes[:, None] == np.arange(codes.max() + 1), float)


def summing(codes: Array, weights: Array | None = None) -> Any:
    """Return the sparse matrix that adds up the weighted rows of each code."""
    from scipy import sparse

    weights = np.ones(len(codes)) if weights is None else weights
    return sparse.csr_array((weights, (codes, np.arange(len(codes)))))


def unit_columns(columns: Array, centre: bool = True) -> tuple[Array, Array]:
    """Centre columns and scale them to length 1; constant ones become 0. Return the scales too."""
    spans = np.ptp(columns, axis=0) if centre else np.abs(columns).max(axis=0)
    varies = spans > 1e-13 * np.abs(columns).max(axis=0)
    centred = (columns - centre * columns.mean(axis=0)) * varies
    lengths = np.where(varies, np.linalg.norm(centred, axis=0), 1)
    return centred / lengths, lengths


def inverse_root(gram: Array) -> tuple[Array, Array]:
    """Return G^(-1/2) on the range of each matrix G, and its rank. Entries are of order 1."""
    values, vectors = np.linalg.eigh(gram)
    kept = values > _RANK
    roots = kept / np.sqrt(np.where(kept, values, 1))
    return (vectors * roots[..., None, :]) @ vectors.swapaxes(-1, -2), kept.sum(axis=-1)


class Nuisance:
    """Least squares on Z: a mean for each block, and the covariates.

    The rows have been multiplied by `weights`. Without `blocks` there is no intercept.
    `covariates` has columns of about unit length, so that one tolerance decides every rank.
    """

    def __init__(
        self, blocks: Array | None, covariates: Array, weights: Array | None = None
    ) -> None:
        self.blocks, self.covariates = blocks, covariates
        rows = len(covariates)
        self.weights = np.ones(rows) if weights is None else weights
        self._basis, self._sparse_means = np.empty((rows, 0)), None
        self.freedom = np.ones(rows)  # the share of a row's variance that its residual keeps
        self.df = rows
        if blocks is not None:
            loadings = self.weights / np.sqrt(np.bincount(blocks, self.weights**2))[blocks]
            self.freedom -= loadings**2
            self.df -= int(blocks.max()) + 1
            # A block for each subject must not make a rows x subjects array.
            if blocks.max() < _FEW_BLOCKS:
                self._basis = indicators(blocks) * loadings[:, None]
            else:
                self._sparse_means = summing(blocks, loadings)
        if covariates.size:
            rest = self.residuals(covariates * self.weights[:, None])
            vectors, sizes, _ = np.linalg.svd(rest, full_matrices=False)
            vectors = vectors[:, sizes**2 > _RANK]
            self._basis = np.hstack([self._basis, vectors])
            self.freedom -= (vectors**2).sum(axis=1)
            self.df -= vectors.shape[1]

    def reweighted(self, weights: Array) -> "Nuisance":
        """Return the same model for other weights."""
        return Nuisance(self.blocks, self.covariates, weights)

    def extended(self, columns: Array) -> "Nuisance":
        """Return the model with more covariates."""
        return Nuisance(self.blocks, np.hstack([self.covariates, columns]), self.weights)

    def residuals(self, columns: Array) -> Array:
        """Return what the model leaves of each column, in the columns' own precision."""
        basis = self._basis.astype(columns.dtype, copy=False)
        left = columns - basis @ (basis.T @ columns)
        if self._sparse_means is not None:
            means = self._sparse_means.astype(columns.dtype)
            left -= means.T @ (means @ columns)
        return np.asarray(left)

    @cached_property
    def _block_sums(self) -> Any:
        assert self.blocks is not None
        return summing(self.blocks)

    def comparable(self, seen: Array) -> Array:
        """Unmark each `seen` value that is alone in its block: its residual is always 0."""
        if self.blocks is None:
            return seen
        return np.asarray(seen & (self._block_sums @ seen > 1)[self.blocks])

    def partial_residuals(self, columns: Array, seen: Array) -> tuple[Array, Array]:
        """Fit each column on its `seen` rows. Return residuals, 0 where unseen, and their df."""
        mask, df = seen * self.weights[:, None], seen.sum(axis=0)
        # The columns, then each covariate as every column sees it: (1 + covariates, rows, columns).
        stack = np.concatenate([[np.where(seen, columns, 0)], self.covariates.T[..., None] * mask])
        if self.blocks is not None:
            totals = self._block_sums @ mask**2
            df -= np.count_nonzero(totals, axis=0)
            totals[totals == 0] = 1
            for layer in stack:
                layer -= mask * (self._block_sums @ (layer * mask) / totals)[self.blocks]
        left = stack[0]
        if self.covariates.size:
            design = np.ascontiguousarray(stack[1:].transpose(2, 0, 1))
            root, rank = inverse_root(design @ design.swapaxes(1, 2))
            basis = root @ design
            left -= (basis * (basis @ left.T[:, :, None])).sum(axis=1).T
            df -= rank
        return left, df

    def contrasts(self, tested: Array) -> tuple[Array, Array]:
        """Orthonormalise (labellings, rows, directions) tested matrices against the model.

        Return the contrasts as (labellings, directions, rows), and the matrices that made them.
        The symmetric root treats every group alike, so their order cannot matter.
        """
        count, rows, width = tested.shape
        weighted = (tested * self.weights[:, None]).swapaxes(0, 1).reshape(rows, -1)
        left = self.residuals(weighted).T.reshape(count, width, rows)
        root, _ = inverse_root(left @ left.swapaxes(1, 2))
        return root @ left, root

    def rank(self, tested: Array) -> int:
        """Return how many directions of a matrix the model leaves to be tested."""
        left = self.residuals(tested * self.weights[:, None])
        return int(inverse_root(left.T @ left)[1])


@dataclass(frozen=True)
class Hypothesis:
    """What is tested, what is adjusted for, and which differences are reported."""

    raw: Array  # X, as rows x directions; it may have more directions than `rank`
    nuisance: Nuisance
    rank: int  # the degrees of freedom that are tested
    differences: Array  # each row turns X's coefficients into a difference in the user's units
    signed: bool  # whether the largest difference keeps its sign, or is a range
    # The columns of Z that a contrast is made orthogonal to again on an edge that has gaps.
    main_effects: Array
    alternative: int = 0  # +1 or -1 if only differences of that sign count

    @cached_property
    def tested(self) -> Array:
        """What Z leaves of X."""
        return self.nuisance.residuals(self.raw)
