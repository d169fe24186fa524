"""The scenarios of section 4 of the paper, and our own directed versions of its block model."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from types import MappingProxyType

import numpy as np

from netspectest._core.edges import Array, edge_count, edge_ends
from netspectest._hypothesis_tests import PAPER_TESTS
from netspectest.simulation._laws import Bernoulli, Beta, Law, Reciprocal

LEAST_NODES = 20  # below this, the graphon's changed tenth of the nodes has no edge
_SPARSE = 1 / 4  # the paper's rho
_PARENT_DENSITY = 0.9  # its p_1
_RETENTION = 0.8  # its epsilon_3 and epsilon_4
_RECIPROCITY = 0.5  # of the directed models
_ONE_WAY = 0.15  # their edges between the blocks have probability 0.25 plus or minus this


@dataclass(frozen=True)
class Model:
    """The laws of the groups in one repeat. Scenarios with one model share their groups."""

    name: str
    laws: Callable[[int, float, np.random.Generator], dict[str, Law]]
    effect: Callable[[int], float]
    max_effect: float
    directed: bool = False


@dataclass(frozen=True)
class Scenario:
    """A simulation setting, as found in `SCENARIOS`.

    Attributes
    ----------
    title : str
        A few words for a figure or a menu.
    tests : tuple of str
        The tests that apply.
    cases : tuple of str
        "same" (the null hypothesis), then the alternatives.
    max_effect : float
        The largest effect that the model takes.
    directed : bool
        Whether the networks are directed. Those scenarios are netspectest's, and not the paper's.
    """

    title: str
    tests: tuple[str, ...]
    _model: Model = field(repr=False)
    # Each case's groups. Groups "base 1" and "base 2" are independent draws from the law "base".
    _groups: Mapping[str, tuple[str, ...]] = field(repr=False)

    @property
    def cases(self) -> tuple[str, ...]:
        return tuple(self._groups)

    @property
    def max_effect(self) -> float:
        return self._model.max_effect

    @property
    def directed(self) -> bool:
        return self._model.directed

    def effect(self, n_networks: int) -> float:
        """Return the paper's effect (its epsilon) for groups of `n_networks`."""
        return min(self._model.effect(n_networks), self.max_effect)


def law_of(group: str) -> str:
    """Return the name of the law that a group is drawn from."""
    return group.split()[0]


def paper_graphon(u: Array, v: Array) -> Array:
    """The paper's f_0, from Chan and Airoldi (2014)."""
    return np.asarray((u**2 + v**2 + np.sqrt(u) + np.sqrt(v)) / 4)


def _ends_among(members: Array) -> Array:
    """Count, for each edge, its ends among the nodes that `members` marks."""
    low, high = edge_ends(len(members))
    marks = members.astype(np.uint8)
    return np.asarray(marks.take(low) + marks.take(high))


def _sbm(n_nodes: int, effect: float, _: np.random.Generator, scale: float) -> dict[str, Law]:
    kinds = _ends_among(np.arange(n_nodes) < n_nodes // 3)
    return {
        name: Bernoulli((scale * np.array([0.5, 0.25, 0.5 + shift], np.float32)).take(kinds))
        for name, shift in (("base", 0), ("changed", effect), ("opposite", -effect))
    }


def _directed_sbm(
    n_nodes: int, effect: float, _: np.random.Generator, scale: float
) -> dict[str, Law]:
    """The paper's block model, but the small block sends more to the large one than it receives.

    "changed" and "opposite" are as in the paper. "turned" moves edges between the blocks from one
    direction to the other, so the symmetrised networks keep their mean.
    """
    kinds = _ends_among(np.arange(n_nodes) < n_nodes // 3)

    def law(shift: float, one_way: float) -> Law:
        forward, backward = (
            (scale * np.array([0.5, 0.25 + way, 0.5 + shift])).take(kinds)
            for way in (one_way, -one_way)
        )
        return Reciprocal(forward, backward, _RECIPROCITY)

    return {
        "base": law(0, _ONE_WAY),
        "changed": law(effect, _ONE_WAY),
        "opposite": law(-effect, _ONE_WAY),
        "turned": law(0, _ONE_WAY - effect),
    }


def _graphon(n_nodes: int, effect: float, rng: np.random.Generator, scale: float) -> dict[str, Law]:
    low, high = edge_ends(n_nodes)
    positions = rng.random(n_nodes, np.float32)
    base = scale * paper_graphon(positions.take(low), positions.take(high))
    drop = np.float32(effect) * (_ends_among(rng.permutation(n_nodes) < n_nodes // 10) == 2)
    return {
        "base": Bernoulli(base),
        "changed": Bernoulli(np.maximum(base - scale * drop, 0)),
        "scaled-first": Bernoulli(np.maximum(base - drop, 0)),
    }


def _correlated(n_nodes: int, effect: float, rng: np.random.Generator) -> dict[str, Law]:
    shared, own = rng.random((2, edge_count(n_nodes)), np.float32)
    parents = {
        "base": shared < _PARENT_DENSITY,
        "changed": shared < _PARENT_DENSITY - effect,
        "unrelated": own < _PARENT_DENSITY,
        "unrelated-changed": own < _PARENT_DENSITY - effect,
    }
    return {name: Bernoulli(np.float32(_RETENTION) * parent) for name, parent in parents.items()}


def _beta(n_nodes: int, effect: float, _: np.random.Generator, density: float) -> dict[str, Law]:
    between = _ends_among(np.arange(n_nodes) < n_nodes // 2) % 2
    return {
        name: Beta(((2 + shift, 8 + shift), (4 + shift, 1 + shift)), between, density)
        for name, shift in (("base", 0.0), ("changed", effect))
    }


def _epsilon(n_networks: int, times: int = 1) -> float:
    return times / (5 * math.log(n_networks))


def _two(null: str = "base 2", alternative: str = "changed") -> dict[str, tuple[str, ...]]:
    return {"same": ("base 1", null), "different": ("base 1", alternative)}


_twice = partial(_epsilon, times=2)
_SBM = Model("sbm", partial(_sbm, scale=1.0), _epsilon, 0.5)
_SBM_SPARSE = Model("sbm-sparse", partial(_sbm, scale=_SPARSE), _twice, 0.5)
_GRAPHON = Model("graphon", partial(_graphon, scale=1.0), _epsilon, 1.0)
_GRAPHON_SPARSE = Model("graphon-sparse", partial(_graphon, scale=_SPARSE), _twice, 1.0)
_CORRELATED = Model("correlated", _correlated, lambda _: 0.07, _PARENT_DENSITY)
_BETA = Model("beta", partial(_beta, density=1.0), _epsilon, 1.0)
_BETA_SPARSE = Model("beta-sparse", partial(_beta, density=_SPARSE), _epsilon, 1.0)
_DIRECTED = Model("sbm-directed", partial(_directed_sbm, scale=1.0), _epsilon, 0.4, True)
_DIRECTED_SPARSE = Model(
    "sbm-directed-sparse", partial(_directed_sbm, scale=_SPARSE), _twice, 0.4, True
)
_THREE = {
    "same": ("base 1", "base 2", "base 3"),
    "one differs": ("base 1", "base 2", "changed"),
    "all differ": ("base 1", "changed", "opposite"),
}

SCENARIOS: Mapping[str, Scenario] = MappingProxyType(
    {
        "sbm": Scenario("Block model, dense", PAPER_TESTS, _SBM, _two()),
        "sbm-sparse": Scenario("Block model, sparse", PAPER_TESTS, _SBM_SPARSE, _two()),
        "graphon": Scenario("Graphon, dense", PAPER_TESTS, _GRAPHON, _two()),
        "graphon-sparse": Scenario("Graphon, sparse", PAPER_TESTS, _GRAPHON_SPARSE, _two()),
        "graphon-scaled-first": Scenario(
            "Graphon, sparse, scaled first",
            PAPER_TESTS,
            _GRAPHON_SPARSE,
            _two(alternative="scaled-first"),
        ),
        "correlated": Scenario("Correlated ER, shared parent", PAPER_TESTS, _CORRELATED, _two()),
        "correlated-independent": Scenario(
            "Correlated ER, independent parents",
            PAPER_TESTS,
            _CORRELATED,
            _two("unrelated", "unrelated-changed"),
        ),
        "beta": Scenario("Beta weights, dense", PAPER_TESTS[:2], _BETA, _two()),
        "beta-sparse": Scenario("Beta weights, sparse", PAPER_TESTS[:2], _BETA_SPARSE, _two()),
        "three-groups": Scenario("Three groups", PAPER_TESTS[:3], _SBM, _THREE),
        "sbm-directed": Scenario(
            "Directed blocks (netspectest), dense", PAPER_TESTS, _DIRECTED, _two()
        ),
        "sbm-directed-sparse": Scenario(
            "Directed blocks (netspectest), sparse", PAPER_TESTS, _DIRECTED_SPARSE, _two()
        ),
        "sbm-directed-turned": Scenario(
            "Directed blocks (netspectest), turned",
            PAPER_TESTS,
            _DIRECTED,
            _two(alternative="turned"),
        ),
        "three-groups-directed": Scenario(
            "Directed blocks (netspectest), three groups", PAPER_TESTS[:3], _DIRECTED, _THREE
        ),
    }
)
"""The paper's simulation settings by name, and then netspectest's own directed ones."""
