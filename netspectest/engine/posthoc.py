"""How many edges of any set truly differ: a post hoc bound, calibrated on the labellings.

Take the slope that the sorted p-values stay above, p_(k) >= slope * k for every k up to
`DEPTH`, in 1 - alpha of the labellings. Then, with that confidence, fewer than k null edges
have p < slope * k, for all k at once. Whatever a set holds beyond those k - 1 truly differs.
The event does not mention the set, so the set may be chosen after looking at the data.

References
----------
Blanchard, Neuvial and Roquain (2020). Post hoc confidence bounds on false positives using
reference families. Annals of Statistics 48(3).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.jit import kernel
from netspectest.engine.z_scores import GRADE_PVALUES, TOP_GRADE

# The largest k. More would help only where many thousands of edges differ.
DEPTH = 1000


def simes_slopes(grades: Array) -> Array:
    """Return each labelling's least p_(k) / k, from labellings x edges grades."""
    return _slopes(grades, GRADE_PVALUES)


@kernel
def _slopes(grades: Array, pvalues: Array) -> Array:
    slopes = np.ones(len(grades))
    counts = np.zeros(TOP_GRADE + 1, np.int32)
    sizes = np.empty(grades.shape[1], np.uint16)
    for row in range(len(grades)):
        own, top = grades[row], np.uint16(0)
        for k in range(len(own)):
            sizes[k] = abs(own[k])
            top = max(top, sizes[k])
        for k in range(len(own)):
            counts[sizes[k]] += 1
        # Grade 0 is no evidence, and holds the edges that cannot be tested.
        reached, grade = 0, int(top)
        while grade > 0 and reached < DEPTH:
            reached += counts[grade]
            slopes[row] = min(slopes[row], pvalues[grade] / min(reached, DEPTH))
            grade -= 1
        counts[: top + 1] = 0
    return slopes


@dataclass(frozen=True)
class Bound:
    """A lower confidence bound on the edges that differ, for all sets of edges at once."""

    ranks: Array  # each edge's least k with p < slope * k, or DEPTH + 1 if there is none

    @classmethod
    def calibrated(cls, grades: Array, nulls: Iterable[Array], alpha: float) -> "Bound":
        """Return the bound for the observed grades.

        Each of `nulls` has the slopes of one list of labellings, the observed one among them.
        The bound holds if any of the lists is valid.
        """
        slope = min(np.sort(null)[int(alpha * len(null) + 1e-9)] for null in nulls)
        # An edge that lies on the line is not below it, whatever the rounding.
        ranks = np.floor(GRADE_PVALUES[np.abs(grades)] / slope * (1 + 1e-9)) + 1
        return cls(np.where((grades != 0) & (ranks <= DEPTH), ranks, DEPTH + 1).astype(np.int16))

    def of(self, edges: Array | slice) -> int:
        """Return the bound for a mask over the edges, or for distinct positions."""
        below = np.bincount(self.ranks[edges], minlength=DEPTH + 1)[1 : DEPTH + 1].cumsum()
        return int((below - np.arange(DEPTH)).max())

    def of_each(self, members: Any) -> Array:
        """Return the bound of every set, from a sparse edges x sets matrix of their members."""
        telling = np.flatnonzero(self.ranks <= DEPTH)
        edges, sets = members[telling].nonzero()
        ranks = self.ranks[telling[edges]]
        order = np.lexsort((ranks, sets))
        ranks, sets = ranks[order], sets[order]
        below = np.arange(1, len(sets) + 1) - np.searchsorted(sets, sets)
        bounds = np.zeros(members.shape[1], int)
        np.maximum.at(bounds, sets, below - ranks + 1)
        return bounds
