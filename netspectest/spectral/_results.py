"""What `spectral_test` and `frobenius_test` return."""

from collections.abc import Sequence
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
    directed: bool
    fault: str | None  # why the limiting law does not apply

    _name: ClassVar[str]

    @property
    def reliable(self) -> bool:
        """False if the data break an assumption of the p-value. The verdict then says which."""
        return self.fault is None

    def _verdict(self) -> str:
        pvalue = format_pvalue(self.pvalue)
        if self.fault:
            return (
                f"The {self._name} gives {pvalue}, but that p-value cannot be trusted, because "
                f"{self.fault}: use compare() instead."
            )
        finding = "The groups differ" if self.pvalue <= self.alpha else "No difference was found"
        return f"{finding} ({self._name}, {pvalue})."

    def _data_facts(self) -> list[tuple[str, str]]:
        facts = [("groups", describe_sizes(self.groups)), ("nodes", f"{self.n_nodes:,}")]
        if self.directed:
            facts.append(("direction", "directed, by netspectest's own extension of the test"))
        if self.missing_edges:
            facts.append(("missing", f"{counted(self.missing_edges, 'edge')} over all networks"))
        return facts

    def _numbers(self) -> dict[str, Any]:
        names = ("statistic", "pvalue", "alpha", "reliable", "groups", "n_nodes", "missing_edges")
        return {name: getattr(self, name) for name in (*names, "directed")}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FrobeniusResult(_AsymptoticResult):
    """The result of `frobenius_test`.

    Attributes
    ----------
    statistic, pvalue : float
        DFRO, and its two-sided p-value against N(0, 1).
    reliable : bool
        False if the edges look dependent, so that the p-value cannot be trusted.
    fault : str or None
        Why not, in a few words.
    directed : bool
        Whether the networks were directed.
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
        groups, the sum of its squares over the groups. It does not depend on the seed. For
        directed networks, Wald's statistic of Tr(S^3) and Tr(S A^2), where S and A are the W of
        each network plus its transpose and minus it.
    pvalue : float
        Its p-value: two-sided against N(0, 1), or from the gamma law for more than two groups.
        For directed networks it is from the chi-square law.
    degrees_of_freedom : int or None
        Those of the chi-square law: 2 for two groups, and 2 a group for more. They are fewer if
        one trace repeats another, and None for undirected networks.
    directed : bool
        Whether the networks were directed, and so took netspectest's extension of the test.
    reliable : bool
        False if the p-value cannot be trusted: the edges look dependent, the variances do not
        fit, or the networks are too small or sparse. The verdict says which.
    fault : str or None
        Why not, in a few words.
    draws : ndarray
        The paper's theta for each random diagonal. Directed networks have none.
    rejection_rate : float
        The share of the draws that reject at `alpha`: the output of the paper's Algorithm 1.
        It is NaN for directed networks.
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
    degrees_of_freedom: int | None = None
    _antisymmetric: Sequence[Array] = ()

    _function = "spectral_test"
    _name = "spectral test"

    @cached_property
    def eigenvalues(self) -> Array:
        """The eigenvalues of W, ascending: one row per group if there are more than two.

        With no difference and independent edges, they fill a semicircle from -2 to 2. Directed
        networks have the rows of S, and then those of the Hermitian matrix iA.
        """
        require_memory(
            24 * self.n_nodes**2,
            f"The spectrum of {self.n_nodes:,} nodes",
            "The test itself does not need it.",
        )
        spectra: list[Array] = [
            np.linalg.eigvalsh(self._support.dense(values)) for values in self._contrasts
        ]
        for values in self._antisymmetric:
            spectra.append(np.linalg.eigvalsh(1j * self._support.antisymmetric(values)))
        return spectra[0] if len(spectra) == 1 else np.array(spectra)

    def _facts(self) -> list[tuple[str, str]]:
        law = "N(0, 1)" if len(self.groups) == 2 else "a gamma law"
        if self.directed:
            law = f"chi-square with {self.degrees_of_freedom} df"
        facts = [("statistic", f"{format_number(self.statistic)}, against {law}")]
        if len(self.draws):
            share = f"{self.rejection_rate:.1%} of {counted(len(self.draws), 'draw')}"
            facts.append(("rejection rate", f"{share}, at alpha = {self.alpha:g}"))
        facts += [("variances", self._describe_estimator()), *self._data_facts()]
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
        if self.directed:
            return f"SBM; {counted(self.blocks.iloc[:, 0].nunique(), 'block')}"
        return f"SBM; blocks in each group: {listing(self.blocks.nunique(), 12)}"

    def _numbers(self) -> dict[str, Any]:
        edges = ("constant_edges", "separated_edges", "untested_edges")
        own = {name: getattr(self, name) for name in ("rejection_rate", "estimator", *edges)}
        if self.directed:
            own |= {"rejection_rate": None, "degrees_of_freedom": self.degrees_of_freedom}
        return super()._numbers() | own
