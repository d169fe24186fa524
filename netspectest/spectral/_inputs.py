"""What both tests do first: split the networks by group, summarise them, and check them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netspectest._core.errors import counted, warn
from netspectest._core.remedies import Call
from netspectest._groups import Groups, missingness_warning, repeats_warning
from netspectest.data.population import provenance_of
from netspectest.spectral._calibration import Fault
from netspectest.spectral._independence import find_dependence
from netspectest.spectral._moments import Moments
from netspectest.spectral._pairs import Pairs
from netspectest.spectral._residuals import Residuals
from netspectest.spectral._support import Support

_MOST_CHECKED = 500


@dataclass(frozen=True)
class Inputs:
    """The groups of one call, on a shared support."""

    groups: Groups
    support: Support
    pairs: Sequence[Pairs]  # each group's networks
    parts: Sequence[Sequence[Moments]]  # for each of `Pairs.parts`, each group's summary

    @classmethod
    def of(cls, groups: Groups) -> "Inputs":
        """Split and summarise."""
        whole = Pairs.of(groups.population)
        pairs = [whole[np.flatnonzero(groups.codes == k)] for k in range(len(groups.labels))]
        parts = list(zip(*(group.samples() for group in pairs), strict=True))
        return cls(groups, whole.support, pairs, parts)

    @property
    def samples(self) -> Sequence[Moments]:
        """Each group's undirected edges, or its sums of an edge and its reverse."""
        return self.parts[0]

    @cached_property
    def residuals(self) -> list[list[Residuals]]:
        """For each part, each group's residuals."""
        return _residuals(self.pairs, self.parts)

    def dependence(self) -> Fault | None:
        """Return how the edges depend on each other, if they do. A reverse edge is free to."""
        checked = self.residuals
        # Spare the check most of a very large group: its cost grows with the size squared.
        steps = [math.ceil(sample.size / _MOST_CHECKED) for sample in self.samples]
        if max(steps) > 1:
            some = [group[::step] for group, step in zip(self.pairs, steps, strict=True)]
            checked = _residuals(some, list(zip(*(group.samples() for group in some), strict=True)))
        if evidence := next(filter(None, map(find_dependence, checked)), None):
            usual = "correlation networks"
            if self.groups.population.directed:
                usual = "networks that are estimated from time series"
            return Fault(
                "the edges are not independent",
                f"The test assumes independent edges, but {evidence}. That is usual in {usual}, "
                "and can make it reject when nothing differs.",
            )
        return None

    def fields(self, fault: Fault | None, caution: str | None) -> dict[str, Any]:
        """Warn, and return the fields that the two kinds of result share."""
        groups, population = self.groups, self.groups.population
        uneven = missingness_warning(population.n_missing, groups.codes, groups.labels)
        repeats = repeats_warning(population.meta, "use " + Call("compare()") + " with")
        messages = [message for message in (*groups.warnings, *repeats, uneven, caution) if message]
        if loops := population.edge_index.n_self_connections:
            messages.append(
                f"This test leaves out the {counted(loops, 'self-connection')}. To test all, "
                "use " + Call("compare()") + "."
            )
        if fault:
            messages.append(
                fault.detail + " The p-value cannot be trusted: use " + Call("compare()") + "."
            )
        for message in messages:
            warn(message)
        return {
            "groups": groups.sizes,
            "directed": population.directed,
            "n_nodes": population.n_nodes,
            "missing_edges": int(population.n_missing.sum()),
            "warnings": tuple(messages),
            "simulated": population.simulated,
            "_left_out": provenance_of(population).left_out,
            "fault": fault and fault.reason,
        }


def _residuals(pairs: Sequence[Pairs], parts: Sequence[Sequence[Moments]]) -> list[list[Residuals]]:
    values = [group.parts() for group in pairs]
    return [
        [Residuals(values[g][k], sample, antisymmetric=k == 1) for g, sample in enumerate(part)]
        for k, part in enumerate(parts)
    ]
