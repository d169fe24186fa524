"""Least squares on what is not being tested: a mean per block, and the covariates."""

from functools import cached_property

import numpy as np

from netspectest._core.edges import Array

_RANK = 1e-9  # a direction with less than this share of a unit variance is rounding


def indicators(codes: Array) -> Array:
    """Return one 0/1 column for each code."""
    return np.asarray(codes[:, None] == np.arange(codes.max() + 1), float)


def inverse_root(gram: Array) -> tuple[Array, Array]:
    """Return G^(-1/2) on the range of each matrix G, and its rank. Entries are of order 1."""
    values, vectors = np.linalg.eigh(gram)
    kept = values > _RANK
    roots = kept / np.sqrt(np.where(kept, values, 1))
    return (vectors * roots[..., None, :]) @ vectors.swapaxes(-1, -2), kept.sum(axis=-1)


class Model:
    """The nuisance model for rows that have been multiplied by `weights`.

    `covariates` has columns of unit length, so that one tolerance decides every rank.
    """

    def __init__(self, blocks: Array, covariates: Array, weights: Array | None = None) -> None:
        self.blocks, self.covariates = blocks, covariates
        self.weights = np.ones(len(blocks)) if weights is None else weights
        means = indicators(blocks) * self.weights[:, None]
        self.basis = means / np.linalg.norm(means, axis=0)
        if covariates.size:
            rest = self.residuals(covariates * self.weights[:, None])
            vectors, sizes, _ = np.linalg.svd(rest, full_matrices=False)
            self.basis = np.hstack([self.basis, vectors[:, sizes**2 > _RANK]])
        self.df = len(blocks) - self.basis.shape[1]

    @cached_property
    def freedom(self) -> Array:
        """The share of each row's variance that stays in its residual: 1 - leverage."""
        return np.asarray(1 - (self.basis**2).sum(axis=1))

    def reweighted(self, weights: Array) -> "Model":
        """Return the same model for other weights."""
        return Model(self.blocks, self.covariates, weights)

    def residuals(self, columns: Array) -> Array:
        """Return what the model leaves of each column, in the columns' own precision."""
        basis = self.basis.astype(columns.dtype, copy=False)
        return np.asarray(columns - basis @ (basis.T @ columns))

    def partial_residuals(self, columns: Array, seen: Array) -> tuple[Array, Array]:
        """Fit each column on its `seen` rows. Return residuals, 0 where unseen, and their df."""
        members = indicators(self.blocks)
        mask = seen.T * self.weights  # columns x rows, like everything below
        totals = mask**2 @ members
        df = seen.sum(axis=0) - np.count_nonzero(totals, axis=1)
        totals[totals == 0] = 1

        def centred(values: Array) -> Array:
            means = (values * mask) @ members / totals
            return np.asarray(values - mask * means[..., self.blocks])

        left = centred(np.where(seen, columns, 0).T)
        if self.covariates.size:
            design = centred(self.covariates.T[:, None, :] * mask).swapaxes(0, 1)
            root, rank = inverse_root(design @ design.swapaxes(1, 2))
            basis = root @ design
            left -= (basis * (basis @ left[:, :, None])).sum(axis=1)
            df -= rank
        return left.T, df

    def contrasts(self, predictors: Array) -> tuple[Array, Array]:
        """Orthonormalise (labellings, rows, directions) predictors against the model.

        Return the contrasts as (labellings, directions, rows), and the matrices that made them.
        The symmetric root treats every group alike, so their order cannot matter.
        """
        count, rows, width = predictors.shape
        weighted = (predictors * self.weights[:, None]).swapaxes(0, 1).reshape(rows, -1)
        left = self.residuals(weighted).T.reshape(count, width, rows)
        root, _ = inverse_root(left @ left.swapaxes(1, 2))
        return root @ left, root

    def rank(self, predictor: Array) -> int:
        """Return how many directions of a predictor the model leaves to be tested."""
        left = self.residuals(predictor * self.weights[:, None])
        return int(inverse_root(left.T @ left)[1])
