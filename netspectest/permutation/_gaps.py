"""How the missing edges fall among the labels."""

import numpy as np

from netspectest._core.edges import Array
from netspectest.permutation._combine import pvalues
from netspectest.permutation._design import Design
from netspectest.permutation._shuffles import Shuffles
from netspectest.permutation._view import View

_PERMUTATIONS = 999
_LEVEL = 0.05


def gaps_follow_labels(view: View, design: Design) -> bool:
    """Test the pattern of gaps as if it were the data, by its sum of squares between groups."""
    if view.seen is None:
        return False
    masks, pattern = view.patterns
    left = design.model.residuals(masks) * np.sqrt(np.bincount(pattern), dtype=np.float32)
    gram = (left @ left.T).astype(float)
    # A seed of its own: the choice of method must not vary from run to run.
    shuffles = Shuffles(design, _PERMUTATIONS, seed=0)
    contrasts, _ = design.model.contrasts(shuffles.predictors(slice(0, shuffles.count)))
    rows = contrasts.reshape(-1, len(gram))
    between = ((rows @ gram) * rows).reshape(len(contrasts), -1).sum(axis=1)
    return bool(pvalues(between, between[:1])[0] <= _LEVEL)


def one_sided(view: View, design: Design) -> Array:
    """Mark the edges that are observed under one label at most, and so compare nothing."""
    if view.seen is None:
        return np.zeros(len(view.df), bool)
    masks, pattern = view.patterns
    values = np.broadcast_to(design.values[:, None].astype(float), masks.shape)
    lowest = values.min(axis=0, where=masks > 0, initial=np.inf)
    return np.asarray(values.max(axis=0, where=masks > 0, initial=-np.inf) <= lowest)[pattern]
