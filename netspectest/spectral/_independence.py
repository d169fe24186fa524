"""A cheap check of the assumption behind the null laws: that edges are independent.

Within a group, each edge's residuals across the networks are scaled to a unit vector u_e, so that
u_e . u_f is the correlation of two edges. The three checks below are sums of products of
different edges' residuals. Their means under independence are known exactly, whatever the edges'
distributions, and a difference between the groups does not enter them.
"""

import math
from collections.abc import Sequence

import numpy as np

from netspectest.spectral._residuals import Residuals

_FALSE_ALARM = 1e-4  # for each check
_TOLERANCE = 1.1  # large networks reveal dependence that is too slight to matter
_TRIANGLE_BUDGET = 5e6  # multiplications per group


def find_dependence(groups: Sequence[Residuals]) -> str | None:
    """Describe how the edges depend on each other, or return None if they look independent."""
    found = _shared_factors(groups) or _shared_nodes(groups)
    # The cube of an antisymmetric matrix has no trace.
    return found if found or groups[0].antisymmetric else _triangles(groups)


def _shared_factors(groups: Sequence[Residuals]) -> str | None:
    """Do edges rise and fall together? This sums the squared correlations of all pairs."""
    from scipy import special

    found = expected = variance = 0.0
    for group in groups:
        gram, n_edges = group.gram()
        free = group.size - 1
        centring = np.eye(group.size) - 1 / group.size
        found += float(((gram - n_edges / free * centring) ** 2).sum())
        mean = n_edges * (1 - 1 / free)
        expected += mean
        # Sparse edges leave m - 1 degrees of freedom. Dense ones have more, so this is cautious.
        variance += 2 * mean**2 / free
    if not expected:
        return None
    ratio, freedom = found / expected, 2 * expected**2 / variance
    if ratio < _TOLERANCE or special.chdtrc(freedom, freedom * ratio) > _FALSE_ALARM:
        return None
    return f"edges vary together, so that {ratio:,.1f} of them carry the information of one"


def _shared_nodes(groups: Sequence[Residuals]) -> str | None:
    """Do a node's edges move together? This sums the correlations of edges that meet."""
    found = expected = variance = 0.0
    for group in groups:
        node_sums = group.support.node_sums
        found += sum(float((group.node_totals(k) ** 2).sum()) for k in range(group.size))
        degrees = node_sums(group.varies)
        expected += degrees.sum()
        spread = node_sums(group.varies / np.sqrt(np.maximum(group.sample.count - 1, 1)))
        variance += 2 * float((spread**2 * (1 - 1 / np.maximum(degrees, 1))).sum())
    if not _is_surprising(found - expected, variance, largest_term=2):
        return None
    if 1 / _TOLERANCE < (ratio := found / expected) < _TOLERANCE:
        return None
    totals = "net outflows" if groups[0].antisymmetric else "total weights"
    return f"the nodes' {totals} have {ratio:.2g} times the variance of independent edges"


def _triangles(groups: Sequence[Residuals]) -> str | None:
    """Do residuals close triangles? Correlation matrices do, even those of pure noise."""
    found = variance = 0.0
    for group in groups:
        number = min(group.size, math.ceil(_TRIANGLE_BUDGET / group.support.n_nodes**3))
        rows = list(range(group.size))
        if number < group.size:  # take the most typical networks, whatever their order
            rows.sort(key=lambda k: np.linalg.norm(group.network(k)))
            rows = rows[(group.size - number) // 2 :][:number]
        for row in rows:
            found += group.support.trace_cubed(group.network(row).astype(np.float32)) / 6
        # A residual's mean square is 1 / m. This bound also holds if edges go missing together.
        mean_square = group.varies / np.cbrt(np.maximum(group.sample.count, 1) ** 2 * group.size)
        variance += number * group.support.trace_cubed(mean_square.astype(np.float32)) / 6
    if not _is_surprising(found, variance, largest_term=1):
        return None
    sigmas = abs(found) / math.sqrt(variance)
    return f"edges that form a triangle vary together, by {sigmas:,.0f} standard errors"


def _is_surprising(total: float, variance: float, largest_term: float) -> bool:
    """Judge a sum of mean 0 by Bernstein's bound, which allows for a few rare, large terms."""
    reach = 2 * (variance + largest_term * abs(total) / 3)
    return variance > 0 and total**2 > reach * math.log(2 / _FALSE_ALARM)
