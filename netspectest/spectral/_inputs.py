"""What both tests do first: split the networks by group, summarise them, and check them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netspectest._core.errors import warn
from netspectest._core.remedies import Call
from netspectest._groups import Groups, missingness_warning, repeats_warning
from netspectest.spectral._calibration import Fault
from netspectest.spectral._independence import find_dependence
from netspectest.spectral._residuals import Residuals
from netspectest.spectral._sample import Sample
from netspectest.spectral._support import Support

_MOST_CHECKED = 500


@dataclass(frozen=True)
class Inputs:
    """The groups of one call, on a shared support."""

    groups: Groups
    support: Support
    networks: Sequence[Any]  # each group's networks x edges array, dense or CSR
    samples: Sequence[Sample]

    @classmethod
    def of(cls, groups: Groups) -> "Inputs":
        """Split and summarise."""
        values, binary = groups.population._values, groups.population.is_binary
        support = Support.of(values)
        networks = [values[np.flatnonzero(groups.codes == k)] for k in range(len(groups.labels))]
        samples = [Sample.from_edges(rows, binary, support) for rows in networks]
        return cls(groups, support, networks, samples)

    @cached_property
    def residuals(self) -> list[Residuals]:
        """Each group's residuals."""
        return list(map(Residuals, self.networks, self.samples))

    def dependence(self) -> Fault | None:
        """Return how the edges depend on each other, if they do."""
        if evidence := find_dependence(list(map(self._thinned, self.networks, self.residuals))):
            return Fault(
                "the edges are not independent",
                f"The test assumes independent edges, but {evidence}. That is usual in "
                "correlation networks, and can make it reject when nothing differs.",
            )
        return None

    def _thinned(self, networks: Any, whole: Residuals) -> Residuals:
        """Spare the check most of a very large group: its cost grows with the size squared."""
        if whole.size <= _MOST_CHECKED:
            return whole
        some = networks[:: math.ceil(whole.size / _MOST_CHECKED)]
        return Residuals(some, Sample.from_edges(some, whole.sample.is_binary, self.support))

    def fields(self, fault: Fault | None, caution: str | None) -> dict[str, Any]:
        """Warn, and return the fields that the two kinds of result share."""
        groups, population = self.groups, self.groups.population
        uneven = missingness_warning(population.n_missing, groups.codes, groups.labels)
        repeats = repeats_warning(population.meta, "use " + Call("compare()") + " with")
        messages = [message for message in (*groups.warnings, *repeats, uneven, caution) if message]
        if fault:
            messages.append(
                fault.detail + " The p-value cannot be trusted: use " + Call("compare()") + "."
            )
        for message in messages:
            warn(message)
        return {
            "groups": groups.sizes,
            "n_nodes": population.n_nodes,
            "missing_edges": int(population.n_missing.sum()),
            "warnings": tuple(messages),
            "simulated": population.simulated,
            "_left_out": population._about.left_out,
            "_fault": fault and fault.reason,
        }
