"""The components of the verdict, and the views of the data that they are computed on."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest.permutation import _statistics as statistics
from netspectest.permutation._combine import combine, pvalues
from netspectest.permutation._scan import scan
from netspectest.permutation._shuffles import Shuffles
from netspectest.permutation._view import View
from netspectest.permutation._whiten import whiten_networks, whiten_nodes

# Fixed, so that the user's choice of threshold cannot move the verdict.
_T_THRESHOLD = 3.0
SCANS = 2


class Component(NamedTuple):
    """One way in which groups of networks can differ."""

    statistic: statistics.Statistic
    sees: str
    weight: float = 2.0  # real differences are more often broad than confined to one place


PLAIN = {
    "triangles": Component(statistics.triangles, "a community that strengthens or weakens"),
    "mean": Component(statistics.mean, "all edges moving one way"),
    "strengths": Component(statistics.strengths, "some nodes gaining while others lose"),
    "subnetwork": Component(statistics.intensity, "a connected set of strong changes"),
}
WHITENED = {
    "energy": Component(statistics.energy, "many small changes"),
    "low rank": Component(statistics.low_rank, "changes within or between systems"),
    "node": Component(statistics.node, "one node whose edges change", 1.0),
    "hub": Component(statistics.hub, "one node whose edges move one way", 1.0),
    "edge": Component(statistics.edge, "one connection", 1.0),
}
COMPONENTS = PLAIN | WHITENED


def null_table(
    view: View, shuffles: Shuffles, rank: int, uneven_gaps: bool, advance: Callable[[int], None]
) -> pd.DataFrame:
    """Return every component, and their combination, on every labelling. Uses up `view`."""

    def run(components: dict[str, Component]) -> Array:
        scales = statistics.Scales(view, rank, _T_THRESHOLD)
        return scan(view, scales, shuffles, [c.statistic for c in components.values()], advance)

    view.balance()
    plain = run(PLAIN)
    # Whitening spreads a gap's mark over the whole network. If one group has more gaps, that
    # would pass for a difference.
    if not uneven_gaps or view.keep_complete():
        whiten_nodes(view)
        view.balance()
        whiten_networks(view)
    table = np.hstack([plain, run(WHITENED)])
    combined = combine(_one_sided(table), [component.weight for component in COMPONENTS.values()])
    return pd.DataFrame(np.column_stack([table, combined]), columns=[*COMPONENTS, "combined"])


def component_table(null: pd.DataFrame) -> pd.DataFrame:
    """Return each component's observed value and its own p-value."""
    table = null.to_numpy()[:, : len(COMPONENTS)]
    return pd.DataFrame(
        {
            "statistic": table[0],
            "pvalue": [pvalues(column, column[:1])[0] for column in _one_sided(table).T],
            "sees": [component.sees for component in COMPONENTS.values()],
        },
        index=pd.Index(list(COMPONENTS), name="component"),
    )


def _one_sided(table: Array) -> Array:
    """Only Tr(Z^3) has a sign, and either sign is evidence."""
    return np.where([name == "triangles" for name in COMPONENTS], np.abs(table), table)
