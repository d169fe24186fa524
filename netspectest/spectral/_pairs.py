"""A population's edges, laid out by pairs of nodes as the tests' formulas need them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from netspectest._core.edges import Array, edge_ends
from netspectest.data.population import stored_edges
from netspectest.population import Population
from netspectest.spectral._moments import Moments
from netspectest.spectral._support import Support


@dataclass(frozen=True, eq=False)
class Pairs:
    """Networks x pairs arrays over the whole upper triangle. Only undirected ones can be CSR.

    Self-connections are left out. An edge that was not chosen is 0 in every network, which suits
    the Frobenius test only.
    """

    support: Support
    is_binary: bool
    forward: Any  # from the lower node to the higher, or the undirected edge
    backward: Array | None = None  # from the higher node to the lower; None if undirected

    @classmethod
    def of(cls, population: Population) -> Pairs:
        """Lay out a population. Whole undirected networks are not copied."""
        values, index = stored_edges(population), population.edge_index
        if index.is_triangle:
            return cls(Support.of(values), population.is_binary, values)
        low, high = edge_ends(index.n_nodes)
        columns = [index.positions(low, high)]
        if index.directed:
            columns.append(index.positions(high, low))
        ways = (np.where(column >= 0, values[:, column], 0) for column in columns)
        return cls(Support(index.n_nodes), population.is_binary, *ways)

    def __getitem__(self, rows: Array | slice) -> Pairs:
        backward = None if self.backward is None else self.backward[rows]
        return Pairs(self.support, self.is_binary, self.forward[rows], backward)

    def parts(self) -> list[Any]:
        """Return the undirected edges, or each pair's sum and difference of its two directions.

        A pair is missing if either direction is.
        """
        if self.backward is None:
            return [self.forward]
        # In single precision, the sum of unequal weights would lose the smaller one's digits.
        forward = self.forward if self.is_binary else self.forward.astype(np.float64)
        return [forward + self.backward, forward - self.backward]

    def indicators(self) -> list[Any]:
        """Return binary networks on the support: if directed, each way and then both at once."""
        if self.backward is None:
            return [self.support.narrow(self.forward)]
        return [self.forward, self.backward, self.forward * self.backward]

    def samples(self) -> list[Moments]:
        """Summarise each of `parts`."""
        binary = self.is_binary and self.backward is None
        return [Moments.from_edges(part, binary, self.support) for part in self.parts()]
