"""Each fast path against its plain formula."""

import networkx as nx
import numpy as np
import pytest
from scipy import linalg

from netspectest._core.edges import to_edges, to_matrices
from netspectest.model.options import Specification
from netspectest.model.settings import Settings
from netspectest.outcomes import verdict as _verdict
from netspectest.outcomes.edges import Analysis, Calibration
from tests.permutation.helpers import noise, population, run, two_groups


def standardise(rows, weights):
    left = rows - np.outer(weights, weights @ rows) / (weights @ weights)
    return left / np.sqrt((left**2).sum(axis=0) / (len(rows) - 1))


def balance(rows, weights):
    for _ in range(2):
        new = weights * np.sqrt((1 - weights**2 / (weights @ weights)) / (rows**2).mean(axis=1))
        new = np.minimum(new / np.median(new), 3)
        rows, weights = standardise(rows * (new / weights)[:, None], new), new
    return rows, weights


def damper(moment, ridge, rank):
    ridged = moment / (np.trace(moment) / rank) + ridge * np.eye(len(moment))
    return linalg.fractional_matrix_power(ridged, -0.5).real


def z_matrix(rows, weights, first):
    contrast = weights * (first - weights**2 @ first / (weights @ weights))
    return to_matrices(contrast / np.linalg.norm(contrast) @ rows)


def intensity(z, df):
    t = np.abs(z) * np.sqrt((df - 1) / (df - z**2))
    graph = nx.from_numpy_array(np.where(t > 3, t - 3, 0))
    return max(graph.subgraph(part).size("weight") for part in nx.connected_components(graph))


@pytest.mark.parametrize("n", [5, 40, 150])  # 150 nodes take several panels
def test_components_equal_the_formulas(n):
    edges, first = noise(19, n), np.repeat([1.0, 0.0], [8, 11])
    edges[:8, :6] += 2
    rows, weights = balance(standardise(edges, np.ones(19)), np.ones(19))
    z = z_matrix(rows, weights, first)
    networks = to_matrices(rows)
    root = damper(sum(f @ f for f in networks), _verdict._NODE_RIDGE, n)
    rows, weights = balance(standardise(to_edges(root @ networks @ root), weights), weights)
    rows = standardise(damper(rows @ rows.T, _verdict._NETWORK_RIDGE, 18) @ rows, weights)
    w = z_matrix(rows, weights, first)
    expected = {
        "triangles": np.trace(z @ z @ z) / np.sqrt(6 * n**3),
        "mean": abs(to_edges(z).sum()) / np.sqrt(n * (n - 1) / 2),
        "strengths": z.sum(axis=0).var() / (n - 1),
        "subnetwork": intensity(z, 18),
        "energy": np.trace(w @ w) / (n * (n - 1)),
        "low rank": np.trace(w @ w @ w @ w) / n**3,
        "node": ((w @ w).diagonal().max() - (n - 1)) / np.sqrt(2 * (n - 1)),
        "hub": np.abs(w.sum(axis=0)).max() / np.sqrt(n - 1),
        "edge": np.abs(w).max(),
    }
    found = run(edges, two_groups(8, 11), permutations=19).components["statistic"]
    assert found.iloc[:9].to_dict() == pytest.approx(expected, rel=2e-4, abs=1e-4)


def broad_components(edges, tested, nuisance):
    """The broad verdict's statistics, by weighted least squares on whole matrices."""
    df, n = len(edges) - nuisance.shape[1], len(to_matrices(edges[0]))

    def fit(rows, weights):
        basis = linalg.orth(nuisance * weights[:, None])
        left = np.eye(len(rows)) - basis @ basis.T
        return left @ (rows * weights[:, None]), left.diagonal()

    def balanced(rows, weights, standardised):
        for _ in range(2):
            left, freedom = fit(rows, weights)
            left = left / np.linalg.norm(left, axis=0) if standardised else left
            weights = weights * np.sqrt(freedom / (left**2).sum(axis=1))
            weights = np.minimum(weights / np.median(weights), 3)
        contrast = fit(tested[:, None], weights)[0][:, 0]
        return fit(rows, weights)[0], weights, contrast / np.linalg.norm(contrast)

    def share(rows, contrast):
        return ((contrast @ rows) ** 2).sum() / (rows**2).sum() * df

    rows, weights, contrast = balanced(edges, np.ones(len(edges)), standardised=True)
    sd = np.linalg.norm(rows, axis=0)
    networks = to_matrices(rows * np.minimum(1, 2 * np.median(sd) / sd))
    totals = share(networks.sum(axis=2), contrast)
    root = damper(sum(f @ f for f in networks), 1, n)
    whitened = (root @ networks @ root).reshape(len(edges), -1) / weights[:, None]
    rows, weights, contrast = balanced(whitened, weights, standardised=False)
    z = (contrast @ rows / np.linalg.norm(rows, axis=0)).reshape(n, n) * (1 - np.eye(n)) * df**0.5
    return {
        "overall": share(rows, contrast),
        "node totals": totals,
        "top node": np.abs(z.sum(axis=0)).max() / np.sqrt(n - 1),
        "top edge": np.abs(z).max(),
    }


@pytest.mark.parametrize("n", [4, 30])
@pytest.mark.parametrize("design", ["groups", "covariate", "paired", "one sample", "many"])
def test_broad_components_equal_the_formulas(n, design):
    count, rng = 1100 if design == "many" else 20, np.random.default_rng(1)  # too many for a Gram
    edges = noise(count, n) * rng.uniform(0.7, 1.5, (count, 1))
    edges *= rng.lognormal(0, 1, edges.shape[1])  # so that some edges' scales are capped
    meta = {"group": np.arange(count) % 2, "id": np.arange(count) // 2, "x": rng.normal(size=count)}
    ones = np.ones((count, 1))
    tested, nuisance, options = {
        "covariate": (meta["group"], np.c_[ones, meta["x"]], {"covariates": "x", "splines": False}),
        "paired": (meta["group"], meta["id"][:, None] == np.arange(10), {"subject": "id"}),
        "one sample": (ones[:, 0], ones[:, :0], {"by": None}),
    }.get(design, (meta["group"], ones, {}))
    found = run(edges, meta, permutations=19, localize=False, **options).components["statistic"]
    assert found.iloc[9:].to_dict() == pytest.approx(
        broad_components(edges, tested, nuisance), 5e-4
    )


def test_the_broad_verdict_is_the_weighted_harmonic_mean_of_four_pvalues():
    null = run(noise(20), two_groups(10, 10), localize=False).null
    shares = null[["overall", "node totals", "top node", "top edge"]].rank(
        method="max", ascending=False, pct=True
    )
    assert null["combined"].to_numpy() == pytest.approx(
        (1 / shares) @ [0.85, 0.05, 0.05, 0.05], 0.02
    )


@pytest.mark.parametrize("focus", ["broad", "local"])
def test_skipping_unused_components_changes_neither_the_verdict_nor_the_progress(focus):
    cohort = population(noise(20), **two_groups(10, 10))
    analysis = Analysis(cohort, Specification(), Calibration(199, 0, 1, False, focus))
    few, every, settings = [], [], Settings(permutations=199, focus=focus, localize=False)
    quick, found = analysis.null(few.append), analysis.run(settings, every.append).null
    assert quick.equals(found)
    assert quick.equals(analysis.whole_null(found)[quick.columns])
    assert len(quick.columns) == {"broad": 5, "local": 10}[focus]
    assert sum(few) == sum(every) == analysis.steps(settings)


def test_a_few_heavy_edges_do_not_hide_a_difference_in_the_rest():
    edges = np.random.default_rng(0).normal(size=(30, 435))
    edges[:15] += 0.4 * np.random.default_rng(1).choice([-1, 1], 435)
    edges[:, ::20] = 1000 * np.random.default_rng(2).normal(size=(30, 22))
    assert run(edges, two_groups(15, 15), localize=False).pvalue <= 0.01


def test_pvalues_are_shares_of_the_null_table():
    result = run(noise(20), two_groups(10, 10))
    null = result.null.assign(triangles=result.null["triangles"].abs())
    shares = (null >= null.iloc[0] - 1e-9).mean()
    assert result.pvalue == shares["combined"]
    assert result.components["pvalue"].to_dict() == shares.drop("combined").to_dict()


def test_triangles_is_standard_normal_on_independent_edges():
    edges = np.random.default_rng(0).normal(size=(60, 4950))
    theta = run(edges, two_groups(30, 30), permutations=1999, localize=False).null["triangles"]
    exact = np.sqrt(99 * 98) / 100
    assert abs(theta.std() - exact) < 3.3 / np.sqrt(2 * 2000)


def test_one_overwhelming_component_gets_the_smallest_pvalue():
    edges = noise(40, 20)
    edges[:20, 7] += 20
    assert run(edges, two_groups(20, 20), permutations=999, focus="local").pvalue <= 0.002


def test_one_overwhelming_edge_gets_a_twentieth_of_the_broad_verdict():
    edges = noise(40, 60)
    edges[:20, 7] += 20
    assert run(edges, two_groups(20, 20), permutations=1999, localize=False).pvalue <= 22 / 2000
