"""What the reader of a comparison of correlations should beware of, as facts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netspectest._core.edges import Array
from netspectest._groups import differs_by_group

# Chosen by trial, with benchmarks/correlations_level.py: the share of a group that is tied at one
# end of a scale, and its difference from another group's, from which false positives rise.
_TIED_SHARE, _TIED_GAP = 0.2, 0.1


@dataclass(frozen=True)
class ConstantVariables:
    """Variables that do not vary within some group, and the correlations that this costs."""

    names: tuple[str, ...]
    n_untestable: int


@dataclass(frozen=True)
class SmallGroup:
    """A group with too few samples for more than rough correlations."""

    label: Any
    size: int


@dataclass(frozen=True)
class FloorEffect:
    """Variables of which one group has far more values tied at an end of the scale."""

    names: tuple[str, ...]


def unequal_ties(values: Array, codes: Array) -> Array:
    """Flag the variables whose floor or ceiling holds far more of one group than of another.

    Ties weaken a correlation, so that group's would be weaker even if the traits behind the
    ratings were correlated alike.
    """
    flags = np.zeros(values.shape[1], bool)
    for end in (values.min(axis=0), values.max(axis=0)):
        tied = values == end
        shares = np.array([tied[codes == code].mean(axis=0) for code in range(codes.max() + 1)])
        for k in np.flatnonzero(
            (shares.max(axis=0) >= _TIED_SHARE) & (np.ptp(shares, 0) >= _TIED_GAP)
        ):
            flags[k] |= differs_by_group(values[:, k], codes) <= 0.05 / len(flags)
    return flags
