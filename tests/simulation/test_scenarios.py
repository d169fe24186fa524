"""The scenarios against the paper's recipes, and a repeat against the public tests."""

import numpy as np
import pytest

import netspectest as nst
from netspectest._core.edges import to_edges, to_matrices
from netspectest.simulation import SCENARIOS, _laws, scenario_networks
from netspectest.simulation._scenarios import law_of
from netspectest.simulation._trial import Trial, case_outcomes, simulation_plan
from netspectest.spectral._moments import Moments
from tests.bands import binomial_band

N, EPSILON = 100, 1 / (5 * np.log(10))


def laws(name, case):
    scenario = SCENARIOS[name]
    made = scenario._model.laws(N, scenario.effect(10), np.random.default_rng(0))
    return [made[law_of(group)] for group in scenario._groups[case]]


def chances(name, case):
    return [law.probabilities for law in laws(name, case)]


def sbm(epsilon):
    table = np.array([[0.5 + epsilon, 0.25], [0.25, 0.5]])
    return to_edges(np.repeat(np.repeat(table, [33, 67], 0), [33, 67], 1))


@pytest.mark.parametrize(
    ("name", "case", "expected"),
    [
        ("sbm", "same", [sbm(0), sbm(0)]),
        ("sbm", "different", [sbm(0), sbm(EPSILON)]),
        ("sbm-sparse", "different", [sbm(0) / 4, sbm(2 * EPSILON) / 4]),
        ("three-groups", "same", [sbm(0)] * 3),
        ("three-groups", "one differs", [sbm(0), sbm(0), sbm(EPSILON)]),
        ("three-groups", "all differ", [sbm(0), sbm(EPSILON), sbm(-EPSILON)]),
    ],
)
def test_block_models(name, case, expected):
    np.testing.assert_allclose(chances(name, case), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "scale", "drop"),
    [
        ("graphon", 1, EPSILON),
        ("graphon-sparse", 1 / 4, 2 * EPSILON / 4),
        ("graphon-scaled-first", 1 / 4, 2 * EPSILON),
    ],
)
def test_graphons(name, scale, drop):
    first, second = chances(name, "different")
    eta = np.random.default_rng(0).random(N, np.float32)
    half = (eta**2 + eta**0.5) / 4
    np.testing.assert_allclose(first, scale * to_edges(half[:, None] + half), rtol=1e-5)
    subset = to_matrices(first != second).any(axis=0)
    assert subset.sum() == N // 10
    expected = np.maximum(first - drop * to_edges(np.outer(subset, subset)), 0)
    np.testing.assert_allclose(second, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "case", "density", "overlap"),
    [
        ("correlated", "same", 0.9, 0.9),
        ("correlated", "different", 0.83, 0.83),
        ("correlated-independent", "same", 0.9, 0.9 * 0.9),
        ("correlated-independent", "different", 0.83, 0.9 * 0.83),
    ],
)
def test_correlated_parents(name, case, density, overlap):
    first, second = chances(name, case)
    assert set(first) == set(second) == {0, np.float32(0.8)}
    for present, rate in ((first, 0.9), (second, density), (first * second, overlap)):
        low, high = binomial_band(len(present), rate)
        assert low <= np.mean(present > 0) <= high


@pytest.mark.parametrize(("name", "density"), [("beta", 1), ("beta-sparse", 1 / 4)])
def test_beta_weights(name, density):
    same = to_edges(np.kron(np.eye(2), np.ones((50, 50))))[:, None] == 1
    for law, shift in zip(laws(name, "different"), (0, EPSILON), strict=True):
        expected = np.where(same, [2, 8], [4, 1]) + shift
        np.testing.assert_allclose(np.array(law.shapes)[law.kinds], expected)
        assert law.density == density


@pytest.mark.parametrize("estimator", ["avg", "sbm"])
def test_multiplying_beta_weights_by_a_quarter_changes_nothing(estimator):
    pop = scenario_networks("beta", n_nodes=40, rng=0)
    scaled = nst.Population(pop.to_numpy() / 4, pop.meta)
    found = [nst.spectral_test(p, estimator=estimator, rng=0).draws for p in (pop, scaled)]
    np.testing.assert_allclose(*found)


@pytest.mark.parametrize("name", [name for name in SCENARIOS if not SCENARIOS[name].directed])
def test_a_repeat_decides_as_the_public_tests_do(name, monkeypatch):
    """Single precision on sums, against double precision on the networks behind those sums."""

    def add_up(law, size, rng):
        edges = law.networks(size, rng).astype(np.float32)
        if isinstance(law, _laws.Beta):
            return _laws.GroupSummary(
                Moments.from_sums(size, edges.sum(0), (edges**2).sum(0)), None
            )
        return _laws.GroupSummary(
            Moments.from_sums(size, edges.sum(0)), edges.reshape(2, 5, 1, -1).sum(1)
        )

    for law in (_laws.Bernoulli, _laws.Beta):
        monkeypatch.setattr(law, "sums", add_up)
    scenario = SCENARIOS[name]
    # Above 128 nodes single precision stops the eigensolver early. That finds the same blocks
    # where there are any, but may move a node or two across a split that is only noise.
    n_nodes = 100 if name.startswith(("graphon", "correlated")) else 140
    trial = Trial(scenario._model, n_nodes, 10, scenario.effect(10) / 10, 0, 0)
    groups = scenario._groups[scenario.cases[-1]]
    networks = [to_matrices(trial.networks(group)) for group in groups]
    for test in scenario.tests:
        if test == "frobenius":
            pvalue = nst.frobenius_test(*networks).pvalue
        else:
            options = {"blocks": 2} if test == "sbm" else {}
            pvalue = nst.spectral_test(*networks, estimator=test, n_jobs=1, **options).pvalue
        around = (pvalue * 0.99, pvalue * 1.01 + 1e-300)
        assert (
            around[0] < trial.pvalues(groups, test, simulation_plan([test], 0.05))[-1] < around[1]
        )
    assert len(trial.decisions(scenario, simulation_plan(scenario.tests, 0.05))) == len(
        case_outcomes(scenario.cases, scenario.tests)
    )


def test_scenario_networks():
    pop = scenario_networks("three-groups", n_nodes=30, n_networks=4, effect=0.5, rng=0)
    assert pop.simulated
    assert pop.meta["group"].tolist() == [f"group {k}" for k in (1, 2, 3) for _ in range(4)]
    first_block = to_edges(pop.to_numpy()[:, :10, :10])
    assert first_block[4:8].all()
    assert not first_block[8:].any()
