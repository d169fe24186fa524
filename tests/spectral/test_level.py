"""Level and power by simulation. The null law is a limit, so the networks cannot be tiny."""

import numpy as np
import pytest
from scipy import stats

from netspectest._core.edges import to_edges
from netspectest.spectral._estimators import fit
from netspectest.spectral._frobenius import frobenius
from netspectest.spectral._moments import Moments
from netspectest.spectral._statistic import Statistic
from tests.bands import FALSE_ALARM, assert_level, binomial_band
from tests.spectral import models

N, REPEATS = 80, 400
P = to_edges(models.block_model(N))
WITHIN = P == 0.5
LOW, HIGH = np.triu_indices(N, 1)


def binary(rng, m, p=P):
    return Moments.from_sums(m, (rng.random((m, len(p)), np.float32) < p).sum(axis=0))


def weighted(rng, m, shift=0.0):
    edges = rng.random((m, len(P))) ** 2 * (1 + WITHIN) + shift * WITHIN
    return Moments.from_edges(edges, False)


def gapped(rng, m, lost):
    edges = np.where(lost, np.nan, rng.random((m, len(P))) < P)
    return Moments.from_edges(edges, True)


def graphon(rng):
    p = to_edges(models.graphon(rng, N))
    return binary(rng, 10, p), binary(rng, 10, p)


def simulate(draw, estimator, repeats=REPEATS):
    rng = np.random.default_rng(0)
    for _ in range(repeats):
        result = Statistic([fit(sample, estimator) for sample in draw(rng)])
        yield result, result.thetas(1, rng)


NULLS = {
    "sbm": ("sbm", lambda rng: [binary(rng, 10), binary(rng, 10)]),
    "avg with many networks": ("avg", lambda rng: [binary(rng, 60), binary(rng, 60)]),
    "unequal and sparse": ("mnbs", lambda rng: [binary(rng, 8, P / 4), binary(rng, 30, P / 4)]),
    "graphon": ("mnbs", graphon),
    "weighted": ("sbm", lambda rng: [weighted(rng, 6), weighted(rng, 12)]),
    "three groups": ("mnbs", lambda rng: [binary(rng, m) for m in (6, 10, 25)]),
    "four weighted groups": ("sbm", lambda rng: [weighted(rng, 5) for _ in range(4)]),
    "scattered gaps": (
        "mnbs",
        lambda rng: [gapped(rng, 10, rng.random((10, len(P))) < share) for share in (0.4, 0.05)],
    ),
    "lost nodes": ("sbm", lambda rng: [gapped(rng, 10, HIGH >= 55), binary(rng, 10)]),
}


@pytest.mark.parametrize("case", NULLS)
@pytest.mark.level
def test_level(case):
    estimator, draw = NULLS[case]
    runs = [(r.pvalue, r.draw_pvalues(thetas)[0]) for r, thetas in simulate(draw, estimator)]
    seed_free, drawn = zip(*runs, strict=True)
    assert_level(seed_free)
    assert_level(drawn)
    # At 0.3 a test that is too cautious fails as well. The draws of several groups are strongly
    # correlated, and the gamma law, which matches two moments, is not meant for that quantile.
    assert_level(seed_free, alpha=0.3)
    if "groups" not in case:
        assert_level(drawn, alpha=0.3)


def test_avg_rejects_too_often_with_ten_networks():
    runs = simulate(NULLS["sbm"][1], "avg")
    assert np.mean([result.pvalue <= 0.05 for result, _ in runs]) > binomial_band(REPEATS)[1]


@pytest.mark.parametrize(
    ("estimator", "draw"),
    [
        *(
            (name, lambda rng: [binary(rng, 10), binary(rng, 10, P + 0.25 * (HIGH < N // 3))])
            for name in ("avg", "sbm", "mnbs")
        ),
        ("sbm", lambda rng: [weighted(rng, 10), weighted(rng, 10, 0.15)]),
        ("mnbs", lambda rng: [binary(rng, 10), binary(rng, 10), binary(rng, 10, P + 0.1)]),
    ],
)
def test_power(estimator, draw):
    rate = np.mean([result.pvalue <= 0.05 for result, _ in simulate(draw, estimator, 50)])
    assert rate >= binomial_band(50, 0.95)[0]


def test_the_seed_free_statistic_is_more_powerful_than_one_draw():
    runs = simulate(
        lambda rng: [binary(rng, 10), binary(rng, 10, P + 0.15 * (HIGH < N // 3))], "mnbs", 200
    )
    free, drawn = np.array([(r.pvalue, r.draw_pvalues(t)[0]) for r, t in runs]).T <= 0.05
    wins = stats.binomtest((free & ~drawn).sum(), (free != drawn).sum(), alternative="greater")
    assert wins.pvalue < FALSE_ALARM


def test_frobenius_holds_its_level_on_sparse_networks_and_has_power():
    rng = np.random.default_rng(0)

    def pvalue(p, q):
        a, b = (rng.binomial(5, x, (2, len(P))) for x in (p, q))
        return frobenius((a - b)[:, None], (a + b)[:, None])[1]

    assert_level([pvalue(0.02, 0.02) for _ in range(REPEATS)])
    assert np.mean([pvalue(0.02, 0.08) <= 0.05 for _ in range(50)]) >= binomial_band(50, 0.95)[0]
