"""The result says when its p-value cannot be trusted, and is quiet otherwise."""

import warnings

import numpy as np
import pytest

import netspectest as nst
from data_loaders import load_cobre, load_microbiome
from tests.spectral import models


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def quiet(*groups, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", nst.NetspectestWarning)
        result = nst.spectral_test(*groups, draws=1, **options)
    assert result.reliable
    assert not result.warnings
    assert "compare" not in repr(result)


def distrusted(*groups, because, test=nst.spectral_test, **options):
    with pytest.warns(nst.NetspectestWarning) as caught:
        result = test(*groups, **options)
    assert [str(warning.message) for warning in caught] == list(result.warnings)
    assert caught[0].filename == __file__
    assert not result.reliable
    assert "cannot be trusted" in result.verdict
    assert "compare" in result.verdict
    assert because in result.warnings[-1]


@pytest.mark.parametrize("m", [10, 50])
@pytest.mark.parametrize("scale", [1, 0.25])
@pytest.mark.parametrize("differ", [False, True])
def test_quiet_on_the_papers_binary_models(rng, m, scale, differ):
    effect = differ * (1 if scale == 1 else 2) / (5 * np.log(m))
    base, subset = models.graphon(rng, 100), np.arange(100) < 10
    for laws in (
        (models.block_model(100), models.block_model(100, effect)),
        (base, base - effect * np.outer(subset, subset)),
    ):
        groups = [models.bernoulli(rng, scale * p, m) for p in laws]
        quiet(*groups)
        quiet(*groups, estimator="sbm")
        assert nst.frobenius_test(*groups).reliable


@pytest.mark.parametrize("sizes", [(2, 2), (3, 40), (10, 10, 10)])
@pytest.mark.parametrize("binary", [True, False])
def test_quiet_for_any_group_sizes(rng, binary, sizes):
    quiet(*models.draw(rng, binary, 60, sizes))


def test_missing_nodes_are_not_taken_for_dependence(rng):
    for _ in range(10):
        groups = models.draw(rng, False, 50, (12, 12))
        for group in groups:
            group[:6, :30] = group[:6, :, :30] = np.nan
        quiet(*groups)


@pytest.mark.parametrize("load", [lambda: load_cobre(atlas="aal"), load_microbiome])
def test_fires_on_real_networks(data_dir, load):
    pop = load()
    binary = [pop.threshold(0.1), pop.threshold(0.3), pop.threshold(density=0.1)]
    for networks in (pop, abs(pop), *binary):
        distrusted(networks, because="independent edges")
    distrusted(binary[0], because="independent edges", test=nst.frobenius_test)


def noise(rng, m, n=60):
    return models.mirror(rng.standard_normal((m, n, n)))


def test_fires_on_a_shared_factor(rng):
    pattern = noise(rng, 1)
    a, b = (noise(rng, 10) + 0.3 * rng.standard_normal((10, 1, 1)) * pattern for _ in range(2))
    distrusted(a, b, because="information of one")


@pytest.mark.parametrize("form", [np.array, models.as_sparse])
def test_very_large_groups_are_checked_too(rng, form):
    a, b = noise(rng, 520, 15), noise(rng, 30, 15)
    quiet(form(a), form(b))
    distrusted(form(a + rng.standard_normal((520, 1, 1))), form(b), because="information of one")


def test_fires_on_node_effects(rng):
    a, b = (
        noise(rng, 10) + 0.1 * (x + x.swapaxes(1, 2)) for x in rng.standard_normal((2, 10, 60, 1))
    )
    distrusted(a, b, because="total weights")


@pytest.mark.parametrize("n", [60, 300])
def test_fires_on_correlations_of_pure_noise(rng, n):
    a, b = ([np.corrcoef(rng.standard_normal((n, 150))) for _ in range(m)] for m in (10, 20))
    distrusted(a, b, because="triangle")


def test_fires_when_the_variances_are_too_small(rng):
    groups = noise(rng, 10), noise(rng, 10)
    quiet(*groups, variances=1)
    distrusted(*groups, variances=0.7, because="that were given")
    hub = np.where(np.arange(60) < 15, 3, 1)
    distrusted(*(x * np.outer(hub, hub) for x in groups), blocks=1, because="from SBM")


def test_fires_when_networks_are_too_sparse_or_too_small(rng):
    quiet(*(models.sparse_networks(rng, 500, 10, 3) for _ in range(2)), estimator="sbm")
    groups = [models.sparse_networks(rng, 500, 10, 0.15) for _ in range(2)]
    distrusted(*groups, estimator="sbm", because="triangles")
    groups = [models.sparse_networks(rng, 500, 4, 0.15) for _ in range(2)]
    distrusted(*groups, test=nst.frobenius_test, because="both halves")
    distrusted(noise(rng, 10, 4), noise(rng, 10, 4), because="triangles")


def test_avg_warns_with_few_networks_or_sparse_ones(rng):
    quiet(*models.draw(rng, True, 50, (30, 50)), estimator="avg")
    with pytest.warns(nst.NetspectestWarning, match="rejects too often.*one group has 10"):
        nst.spectral_test(*models.draw(rng, True, 50, (10, 10)), estimator="avg")
    with pytest.warns(nst.NetspectestWarning, match="p-value is too large"):
        nst.spectral_test(*(models.sparse_networks(rng, 200, 10, 3) for _ in "ab"), estimator="avg")


def test_fires_when_avg_is_biased_by_unequal_groups_of_skewed_edges(rng):
    p = np.full((200, 200), 0.15)
    a, b, c = (models.bernoulli(rng, p, m) for m in (30, 30, 90))
    quiet(a, b, estimator="avg")
    quiet(a, c)
    distrusted(a, c, estimator="avg", because="AVG is biased")
    distrusted(
        *(np.exp(noise(rng, m, 150)) for m in (30, 90)), estimator="avg", because="AVG is biased"
    )


def test_missing_networks_and_uneven_missingness_are_reported(rng):
    a, b = models.draw(rng, True, 40, (10, 10))
    expected = nst.spectral_test(a[1:], b).statistic
    a[0] = np.nan
    with pytest.warns(nst.NetspectestWarning, match="Left out 1 network.*network 0"):
        result = nst.spectral_test(a, b)
    assert (result.statistic, list(result.groups.values())) == (expected, [9, 10])
    with pytest.warns(nst.NetspectestWarning, match="Missingness differs by group"):
        result = nst.spectral_test(a[1:], models.with_gaps(rng, b, 0.2))
    assert f"{result.missing_edges:,} edges" in repr(result)


def test_mnbs_warns_around_hubs(rng):
    weights = np.outer(*[(np.arange(100) + 3.0) ** -0.6] * 2)
    groups = [
        models.bernoulli(rng, np.minimum(0.05 * weights / weights.mean(), 1), 20) for _ in "ab"
    ]
    with pytest.warns(nst.NetspectestWarning, match="around hubs"):
        assert nst.spectral_test(*groups, estimator="mnbs").reliable


@pytest.mark.parametrize("test", [nst.spectral_test, nst.frobenius_test])
def test_repeated_subjects_are_pointed_out(rng, test):
    networks = np.concatenate(models.draw(rng, True, 60, (10, 10)))
    meta = {"group": np.repeat(["a", "b"], 10), "subject": np.arange(20)}
    assert not test(nst.Population(networks, meta)).warnings
    with pytest.warns(nst.NetspectestWarning, match=r"use compare\(\) with subject='subject'"):
        test(nst.Population(networks, meta | {"subject": np.arange(20) // 2}))
