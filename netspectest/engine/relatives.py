"""Contrasts for rows that come in families, whose members share a part of their variance.

The working model is one intraclass correlation for all families and edges. The p-values do not
rest on it, since whole families are resampled. It only makes the labellings' scores comparable,
and weighs the differences between families against those within.

References
----------
Liang and Zeger (1986). Longitudinal data analysis using generalized linear models. Biometrika 73,
13-22.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netspectest._core.edges import Array
from netspectest.model.hypothesis import Nuisance, inverse_root, summing

_LARGEST_ICC = 0.95  # at 1, the differences between families would count for nothing


def intraclass_correlation(parts: Iterable[Array], families: Array) -> float:
    """Return the mean correlation of two relatives, from units x columns pieces of residuals."""
    adding, sizes = summing(families).astype(np.float32), np.bincount(families)
    together, alone = np.zeros(len(sizes)), np.zeros(len(families))
    for part in parts:
        sums = adding @ part
        together += np.einsum("ij,ij->i", sums, sums)
        alone += np.einsum("ij,ij->i", part, part)
    own, related = np.bincount(families, alone), sizes > 1
    shared = ((together - own)[related] / (sizes[related] - 1)).sum()
    return float(np.clip(shared / (own[related].sum() or 1), 0, _LARGEST_ICC))


@dataclass(frozen=True, eq=False)
class Relatives:
    """Each row's family, and the correlation within one.

    Contrasts are (labellings, directions, rows), orthonormal and orthogonal to the nuisance.
    """

    families: Array
    icc: float

    @cached_property
    def _adding(self) -> Any:
        return summing(self.families)

    def _sums(self, contrasts: Array) -> Array:
        flat = contrasts.reshape(-1, contrasts.shape[2])
        return np.asarray((self._adding @ flat.T).T).reshape(*contrasts.shape[:2], -1)

    def covariances(self, contrasts: Array) -> Array:
        """Return the (labellings, directions, directions) covariances of the contrasts' scores."""
        sums = self._sums(contrasts)
        own, shared = contrasts @ contrasts.swapaxes(1, 2), sums @ sums.swapaxes(1, 2)
        return np.asarray((1 - self.icc) * own + self.icc * shared)

    def efficient(self, contrasts: Array, nuisance: Nuisance) -> Array:
        """Return the contrasts of generalised least squares, whose scores have variance 1."""
        shrink = self.icc / (1 + (np.bincount(self.families) - 1) * self.icc)
        solved = contrasts - (self._sums(contrasts) * shrink)[:, :, self.families]
        left = nuisance.residuals(solved.reshape(-1, solved.shape[2]).T).T.reshape(solved.shape)
        return np.asarray(inverse_root(self.covariances(left))[0] @ left)

    def rescaled(self, contrasts: Array, observed: Array) -> Array:
        """Return the contrasts, each scaled to give scores as variable as the `observed` one."""
        target, own = (
            np.trace(self.covariances(c), axis1=1, axis2=2) for c in (observed, contrasts)
        )
        return np.asarray(contrasts * np.sqrt(target / np.maximum(own, 1e-12))[:, None, None])
