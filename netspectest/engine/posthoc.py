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

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.jit import kernel
from netspectest.engine.z_scores import BIN_PVALUES, TOP_BIN

# The largest k. More would help only where many thousands of edges differ.
DEPTH = 1000


def simes_slopes(z_bins: Array) -> Array:
    """Return each labelling's least p_(k) / k, from labellings x edges bins of z."""
    return _slopes(z_bins, BIN_PVALUES)


@kernel
def _slopes(z_bins: Array, pvalues: Array) -> Array:
    slopes = np.ones(len(z_bins))
    counts = np.zeros(TOP_BIN + 1, np.int32)
    sizes = np.empty(z_bins.shape[1], np.uint16)
    for row in range(len(z_bins)):
        own, top = z_bins[row], np.uint16(0)
        for k in range(len(own)):
            sizes[k] = abs(own[k])
            top = max(top, sizes[k])
        for k in range(len(own)):
            counts[sizes[k]] += 1
        # Bin 0 is no evidence, and holds the edges that cannot be tested.
        reached, z_bin = 0, int(top)
        while z_bin > 0 and reached < DEPTH:
            reached += counts[z_bin]
            slopes[row] = min(slopes[row], pvalues[z_bin] / min(reached, DEPTH))
            z_bin -= 1
        counts[: top + 1] = 0
    return slopes


@dataclass(frozen=True)
class Bound:
    """A lower confidence bound on the edges that differ, for all sets of edges at once."""

    z_bins: Array  # the observed ones
    # The slopes of each list of labellings, the observed one among them. The bound holds if any of
    # the lists is valid.
    nulls: Sequence[Array]
    ranks: Array  # each edge's least k with p < slope * k, or DEPTH + 1 if there is none

    @classmethod
    def calibrated(cls, z_bins: Array, nulls: Sequence[Array], alpha: float) -> "Bound":
        """Return the bound that holds with confidence 1 - alpha."""
        slope = min(np.sort(null)[int(alpha * len(null) + 1e-9)] for null in nulls)
        # An edge that lies on the line is not below it, whatever the rounding.
        ranks = np.floor(BIN_PVALUES[np.abs(z_bins)] / slope * (1 + 1e-9)) + 1
        ranks = np.where((z_bins != 0) & (ranks <= DEPTH), ranks, DEPTH + 1)
        return cls(z_bins, nulls, ranks.astype(np.int16))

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
