"""What `spectral_test` and `frobenius_test` return."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from netspectest._core.display import format_number, format_pvalue
from netspectest._core.edges import Array
from netspectest._core.errors import counted, listing
from netspectest._core.memory import require_memory
from netspectest._core.result import Result
from netspectest._groups import describe_sizes
from netspectest.spectral._support import Support


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class _AsymptoticResult(Result):
    """A test whose p-value comes from a limiting law, which may not apply."""

    statistic: float
    pvalue: float
    alpha: float
    groups: dict[Any, int]
    n_nodes: int
    missing_edges: int
    _fault: str | None  # why the limiting law does not apply

    _name: ClassVar[str]

    @property
    def reliable(self) -> bool:
        """False if the data break an assumption of the p-value. The verdict then says which."""
        return self._fault is None

    def _verdict(self) -> str:
        pvalue = format_pvalue(self.pvalue)
        if self._fault:
            return (
                f"The {self._name} gives {pvalue}, but that p-value cannot be trusted, because "
                f"{self._fault}: use compare() instead."
            )
        finding = "The groups differ" if self.pvalue <= self.alpha else "No difference was found"
        return f"{finding} ({self._name}, {pvalue})."

    def _data_facts(self) -> list[tuple[str, str]]:
        facts = [("groups", describe_sizes(self.groups)), ("nodes", f"{self.n_nodes:,}")]
        if self.missing_edges:
            facts.append(("missing", f"{counted(self.missing_edges, 'edge')} over all networks"))
        return facts

    def _numbers(self) -> dict[str, Any]:
        names = ("statistic", "pvalue", "alpha", "reliable", "groups", "n_nodes", "missing_edges")
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FrobeniusResult(_AsymptoticResult):
    """The result of `frobenius_test`.

    Attributes
    ----------
    statistic, pvalue : float
        DFRO, and its two-sided p-value against N(0, 1).
    reliable : bool
        False if the edges look dependent, so that the p-value cannot be trusted.
    alpha : float
        The level of the verdict.
    groups : dict
        The number of networks in each group.
    networks_used : int
        The number taken from each group: the smaller group's size, rounded down to be even.
    n_nodes, missing_edges : int
        The number of nodes, and of missing edges over all networks.
    """

    networks_used: int

    _function = "frobenius_test"
    _name = "Frobenius test"

    def _facts(self) -> list[tuple[str, str]]:
        return [
            ("statistic", f"{format_number(self.statistic)}, against N(0, 1)"),
            *self._data_facts(),
            ("used", f"the first {self.networks_used:,} networks of each group"),
        ]

    def _numbers(self) -> dict[str, Any]:
        return super()._numbers() | {"networks_used": self.networks_used}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SpectralResult(_AsymptoticResult):
    """The result of `spectral_test`.

    Attributes
    ----------
    statistic : float
        Tr(W^3) / sqrt(6), where W is the paper's Z with a zero diagonal. With more than two
        groups, the sum of its squares over the groups. It does not depend on the seed.
    pvalue : float
        Its p-value: two-sided against N(0, 1), or from the gamma law for more than two groups.
    reliable : bool
        False if the p-value cannot be trusted: the edges look dependent, the variances do not
        fit, or the networks are too small or sparse. The verdict says which.
    draws : ndarray
        The paper's theta for each random diagonal.
    rejection_rate : float
        The share of the draws that reject at `alpha`: the output of the paper's Algorithm 1.
    eigenvalues : ndarray
        The spectrum of W.
    estimator : {"avg", "sbm", "mnbs", "known"}
        Where the edges' variances came from.
    blocks : DataFrame or None
        For SBM, each node's community (rows) in each group (columns).
    alpha : float
        The level of the verdict and of the rejection rate.
    groups : dict
        The number of networks in each group.
    n_nodes : int
        The number of nodes.
    constant_edges : int
        Edges with one value in every network. They contribute 0.
    separated_edges : int
        Edges with a difference but no estimated variance. They are scaled by the variance over
        all networks.
    missing_edges : int
        Missing values over all networks.
    untested_edges : int
        Edges that some group observes too rarely (never, or just once for AVG). They contribute 0.
    """

    draws: Array
    rejection_rate: float
    estimator: str
    blocks: pd.DataFrame | None
    constant_edges: int
    separated_edges: int
    untested_edges: int
    _support: Support
    _contrasts: list[Array]

    _function = "spectral_test"
    _name = "spectral test"

    @cached_property
    def eigenvalues(self) -> Array:
        """The eigenvalues of W, ascending: one row per group if there are more than two.

        With no difference and independent edges, they fill a semicircle from -2 to 2.
        """
        require_memory(
            24 * self.n_nodes**2,
            f"The spectrum of {self.n_nodes:,} nodes",
            "The test itself does not need it.",
        )
        spectra = [np.linalg.eigvalsh(self._support.dense(values)) for values in self._contrasts]
        return spectra[0] if len(spectra) == 1 else np.array(spectra)

    def _facts(self) -> list[tuple[str, str]]:
        law = "N(0, 1)" if len(self.groups) == 2 else "a gamma law"
        draws = counted(len(self.draws), "draw")
        facts = [
            ("statistic", f"{format_number(self.statistic)}, against {law}"),
            ("rejection rate", f"{self.rejection_rate:.1%} of {draws}, at alpha = {self.alpha:g}"),
            ("variances", self._describe_estimator()),
            *self._data_facts(),
        ]
        edges = {
            "the same in every network": self.constant_edges,
            "with a difference but no estimated variance": self.separated_edges,
            "too rarely observed to test": self.untested_edges,
        }
        odd = "; ".join(f"{number:,} {kind}" for kind, number in edges.items() if number)
        return [*facts, ("edges", odd)] if odd else facts

    def _describe_estimator(self) -> str:
        if self.blocks is None:
            return "given" if self.estimator == "known" else self.estimator.upper()
        return f"SBM; blocks in each group: {listing(self.blocks.nunique(), 12)}"

    def _numbers(self) -> dict[str, Any]:
        edges = ("constant_edges", "separated_edges", "untested_edges")
        own = {name: getattr(self, name) for name in ("rejection_rate", "estimator", *edges)}
        return super()._numbers() | own
