"""The tests of directed networks, and of a choice of edges."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import netspectest as nst
from benchmarks import spectral_directed as models
from netspectest._hypothesis_tests import Selection
from netspectest.simulation import block_networks, level_and_power
from netspectest.simulation._trial import simulation_plan
from netspectest.text.methods import methods
from netspectest.text.references import References
from tests.bands import assert_level

pytestmark = pytest.mark.filterwarnings("ignore::netspectest.NetspectestWarning")
ESTIMATORS = ["avg", "sbm", "mnbs"]


def draw(sizes, n=12, seed=0, binary=True, missing=0.0):
    """Groups of matrices with two blocks, one of which sends, and dependent reverse edges."""
    rates = [[0.8, 0.4], [0.1, 0.7]]
    options = {"n_networks": sum(sizes), "rng": seed, "directed": True, "reciprocity": 0.5}
    stack = block_networks([n // 3, n - n // 3], rates, **options).to_numpy()
    rng = np.random.default_rng(seed)
    if not binary:
        stack *= rng.lognormal(size=stack.shape)
    stack[(rng.random(stack.shape) < missing) & ~np.eye(n, dtype=bool)] = np.nan
    return np.split(stack, np.cumsum(sizes)[:-1])


def directed(groups):
    return [nst.Population(group, directed=True) for group in groups]


def by_triangles(groups):
    """Wald's statistic under AVG, from a list of every triangle's terms."""
    n, columns = groups[0].shape[1], []
    parts = [[g + sign * g.swapaxes(1, 2) for g in groups] for sign in (1, -1)]
    for q in range(1 if len(groups) == 2 else len(groups)):
        matrices = []
        for part in parts:
            everyone = np.concatenate(part)
            own, total = (np.isfinite(x).sum(axis=0) for x in (part[q], everyone))
            spread = np.nanvar(everyone, axis=0, ddof=1) * (1 / own - 1 / total)
            difference = np.nanmean(part[q], axis=0) - np.nanmean(everyone, axis=0)
            matrices.append(difference / np.sqrt(np.where(spread > 0, spread, np.inf)))
        sides = [((i, j), (j, k), (k, i)) for i, j, k in itertools.combinations(range(n), 3)]
        s, a = matrices
        columns.append([s[x] * s[y] * s[z] for x, y, z in sides])
        columns.append(
            [s[x] * a[y] * a[z] + a[x] * s[y] * a[z] + a[x] * a[y] * s[z] for x, y, z in sides]
        )
    terms = np.array(columns)
    return terms.sum(axis=1) @ np.linalg.solve(terms @ terms.T, terms.sum(axis=1)), len(terms)


@pytest.mark.parametrize("sizes", [(7, 9), (7, 9, 12)])
@pytest.mark.parametrize(("binary", "missing"), [(True, 0), (False, 0), (False, 0.05)])
def test_the_statistic_is_the_sum_over_triangles(sizes, binary, missing):
    groups = draw(sizes, binary=binary, missing=missing)
    result = nst.spectral_test(*directed(groups), estimator="avg")
    statistic, freedom = by_triangles(groups)
    assert (result.statistic, result.degrees_of_freedom) == (pytest.approx(statistic), freedom)
    assert result.pvalue == pytest.approx(stats.chi2.sf(statistic, freedom))


@given(st.integers(0, 99), st.sampled_from(ESTIMATORS), st.sampled_from([(4, 6), (3, 4, 5)]))
def test_transposing_and_reordering_change_nothing(seed, estimator, sizes):
    groups = draw(sizes, 24, seed, binary=estimator == "mnbs", missing=0.02 * (seed % 2))
    order = np.random.default_rng(seed).permutation(24)
    variants = [groups, [g.swapaxes(1, 2) for g in groups], groups[::-1]]
    variants.append([g[:, order][:, :, order] for g in groups])
    first, *others = (nst.spectral_test(*directed(v), estimator=estimator) for v in variants)
    for other in others:
        assert other.statistic == pytest.approx(first.statistic, rel=1e-6)
        assert other.reliable == first.reliable


def test_sbm_gives_each_direction_between_blocks_its_own_mean():
    groups, labels = draw((5, 5), binary=False), np.arange(12) % 2
    found = nst.spectral_test(*directed(groups), blocks=labels)
    flows = [g - g.swapaxes(1, 2) for g in groups]
    between = np.concatenate(flows)[:, labels == 0][:, :, labels == 1]
    expected = (flows[0].mean(0) - flows[1].mean(0))[0, 1] / np.sqrt(between.var(ddof=1) * 0.4 * 12)
    assert found._antisymmetric[0][0] == pytest.approx(expected)


def test_mnbs_recovers_the_variances_of_a_block_model():
    options = {"n_networks": 60, "directed": True, "reciprocity": 0.5}
    rates = [[0.9, 0.6], [0.1, 0.5]]
    groups = [block_networks([60, 60], rates, rng=seed, **options) for seed in (0, 1)]
    # With the right variances, S and A each fill the semicircle, whose variance is 1.
    spectra = nst.spectral_test(*groups, estimator="mnbs").eigenvalues
    np.testing.assert_allclose(spectra.var(axis=1), [1, 1], atol=4 * np.sqrt(2 / 7140) + 1 / 120)


@pytest.mark.parametrize("shape", [np.triu, lambda x: np.triu(x) + np.triu(x).swapaxes(1, 2)])
def test_feed_forward_and_symmetric_networks_have_one_trace(shape):
    groups = [shape(group) for group in draw((6, 6))]
    assert nst.spectral_test(*directed(groups), estimator="avg").degrees_of_freedom == 1


@pytest.mark.level
@pytest.mark.parametrize(
    "model",
    [
        models.binary([models.blocks(30, 0.9)] * 2, [5, 20]),
        models.binary([models.uniform(30, 0.3, 0.03)] * 3, [4, 6, 12]),
        models.weighted(30, [5, 15], missing=0.1),
    ],
    ids=["reciprocal", "one way, three groups", "log-normal with gaps"],
)
def test_the_level_holds(model):
    rng = np.random.default_rng(0)
    for _, pvalues in pd.DataFrame([models.pvalues(model(rng)) for _ in range(300)]).items():
        if pvalues.name in ESTIMATORS:
            assert_level(pvalues)


def test_the_second_trace_finds_what_symmetrising_loses():
    """Of three blocks, 1 sends to 2 and 3 rather than receiving, and 2 and 3 bind more."""
    before, change = np.full((3, 3), 0.4), np.zeros((3, 3))
    change[0, 1:], change[1:, 0], change[1, 2], change[2, 1] = 0.1, -0.1, 0.1, 0.1
    groups = [
        block_networks([30] * 3, rates, n_networks=20, rng=seed, directed=True, reciprocity=0.5)
        for seed, rates in enumerate([before, before + change])
    ]
    result = nst.spectral_test(*groups)
    assert result.reliable
    assert result.pvalue < 1e-6
    summed = [group.to_numpy() + group.to_numpy().swapaxes(1, 2) for group in groups]
    assert nst.spectral_test(*summed).pvalue > 1e-3


def test_the_result_says_whose_test_it_is_and_has_no_draws():
    result = nst.spectral_test(*directed(draw((8, 8), 30)))
    assert result.reliable
    assert result.warnings == ()
    assert "netspectest's own extension" in repr(result)
    assert "rejection rate" not in repr(result)
    summary = json.dumps(json.loads(result.to_json()))
    assert '"rejection_rate": null' in summary
    assert '"degrees_of_freedom": 2' in summary
    assert (
        "AVG can reject" in nst.spectral_test(*directed(draw((8, 8))), estimator="avg").warnings[0]
    )


@pytest.mark.parametrize("test", [nst.spectral_test, nst.frobenius_test])
def test_real_granger_networks_are_not_to_be_trusted(data_dir, test):
    granger = np.load(data_dir / "cohorts/eeg.npz")["granger"]
    pop = nst.Population(granger, pd.read_csv(data_dir / "cohorts/eeg.csv"), directed=True)
    result = test(pop if test is nst.spectral_test else pop.threshold(density=0.3))
    assert "cannot be trusted, because the edges are not independent" in result.verdict


def test_dependence_that_is_only_in_the_directions_is_found():
    rng = np.random.default_rng(0)
    rank = 0.15 * rng.normal(size=(20, 40, 1))
    stack = (rng.normal(size=(20, 40, 40)) + rank - rank.swapaxes(1, 2)) * (1 - np.eye(40))
    assert "net outflows" in nst.spectral_test(*directed([stack[:10], stack[10:]])).warnings[0]


def test_too_few_nodes_are_not_to_be_trusted():
    assert nst.spectral_test(*directed(draw((8, 8), 6))).fault == "too few edges vary"


@pytest.mark.parametrize("test", [nst.spectral_test, nst.frobenius_test])
def test_self_connections_are_left_out_aloud(test):
    groups = draw((6, 6))
    loops = np.arange(6)[:, None, None] % 2 * np.eye(12)
    result = test(*directed(np.array(groups) + loops))
    assert result.statistic == test(*directed(groups)).statistic
    assert any("12 self-connections" in message for message in result.warnings)


def test_what_is_not_defined_is_refused():
    groups = draw((6, 6), binary=False)
    with pytest.raises(nst.InputError, match="for undirected networks"):
        nst.spectral_test(*directed(groups), variances=1)
    lead = [(0.5 + (g - g.swapaxes(1, 2)) / 99).astype(np.float32) for g in groups]
    with pytest.raises(nst.InputError, match="always have the same sum"):
        nst.spectral_test(*directed(lead))


def test_frobenius_is_its_formula_and_unchanged_by_symmetric_networks():
    groups = draw((6, 6))
    (a1, a2), (b1, b2) = ([half.sum(axis=0) for half in np.split(g, 2)] for g in groups)
    m1, m2 = np.reshape([g * g.swapaxes(1, 2) for g in groups], (2, 2, 3, 12, 12)).sum(axis=(0, 2))
    expected = ((a1 - b1) * (a2 - b2)).sum() / np.sqrt(((a1 + b1) * (a2 + b2) + m1 * m2).sum())
    for variant in (groups, [g.swapaxes(1, 2) for g in groups]):
        assert nst.frobenius_test(*directed(variant)).statistic == pytest.approx(expected)
    mutual = [g * g.swapaxes(1, 2) for g in groups]
    undirected = nst.frobenius_test(*mutual).statistic
    assert nst.frobenius_test(*directed(mutual)).statistic == pytest.approx(undirected)


@pytest.mark.parametrize("is_directed", [True, False])
def test_a_choice_of_edges_suits_frobenius_only(is_directed):
    stack = np.concatenate(draw((6, 6)))
    stack = stack if is_directed else stack * stack.swapaxes(1, 2)
    meta, mask = {"group": list("aaaaaabbbbbb")}, np.add.outer(range(12), range(12)) % 3 == 0
    np.fill_diagonal(mask, False)
    chosen = nst.Population(stack, meta, directed=is_directed).select(edges=mask)
    zeroed = nst.Population(stack * mask, meta, directed=is_directed)
    assert nst.frobenius_test(chosen).statistic == nst.frobenius_test(zeroed).statistic != 0
    data, plan = Selection.whole(chosen, np.arange(12) // 6), simulation_plan(["sbm"], 0.05)
    for call in (lambda: nst.spectral_test(chosen), lambda: plan.run("sbm", data, 0)):
        with pytest.raises(nst.InputError, match="an edge for every pair of nodes"):
            call()


@pytest.mark.parametrize("test", [*ESTIMATORS, "frobenius"])
def test_the_experiments_get_the_public_pvalue(test):
    stack = np.concatenate(draw((6, 8), 20, missing=0.02))
    codes = (np.arange(14) >= 6).astype(int)
    pop = nst.Population(stack, {"group": codes}, directed=True)
    found = simulation_plan([test], 0.05, blocks=None).run(test, Selection.whole(pop, codes), 0)
    public = (
        nst.frobenius_test(pop) if test == "frobenius" else nst.spectral_test(pop, estimator=test)
    )
    assert found.pvalue == pytest.approx(public.pvalue)


def test_the_methods_say_what_was_done_and_whose_it_is():
    def said(result):
        return " ".join(methods(result, References()))

    groups = directed(draw((8, 8, 8), 30))
    spectral = said(nst.spectral_test(*groups, estimator="sbm"))
    for phrase in ("own extension", "6 degrees of freedom", "symmetrised mean", "pairs of nodes"):
        assert phrase in spectral
    assert "random diagonal" not in spectral
    assert "own extension" in said(nst.frobenius_test(*groups[:2]))
    for scenario in ("sbm", "sbm-directed"):
        simulated = said(level_and_power(scenario, n_nodes=20, tests="sbm", repeats=1))
        assert ("netspectest's own" in simulated) == (scenario == "sbm-directed")
