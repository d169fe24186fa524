import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import netspectest as nst
from netspectest.correlation._shrinkage import shrink_partial


def sample(seed, n_samples=15, n_variables=6):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(n_samples, n_variables)) + rng.normal(size=(n_samples, 1))


def plain_formula(x):
    """Schäfer and Strimmer 2005, table 2 (target D) and appendix A."""
    n = len(x)
    z = (x - x.mean(axis=0)) / x.std(axis=0, ddof=1)
    w = z[:, :, None] * z[:, None, :]
    r = n / (n - 1) * w.mean(axis=0)
    variance = n / (n - 1) ** 3 * ((w - w.mean(axis=0)) ** 2).sum(axis=0)
    off = ~np.eye(len(r), dtype=bool)
    intensity = min(1, variance[off].sum() / (r[off] ** 2).sum())
    return np.where(off, (1 - intensity) * r, 1), intensity


@pytest.mark.parametrize(
    ("rows", "columns", "intensity"),
    [(150, 116, 0.13715880032010033), (12, 20, 0.60431791882609986)],
)
def test_equals_corpcor(data_dir, rows, columns, intensity):
    series = pd.read_csv(data_dir / "cobre-aal/sub-A00000368_embed.csv", index_col=0)
    expected = np.loadtxt(data_dir / f"reference/corpcor_{rows}x{columns}.csv", delimiter=",")
    correlation, found = nst.shrinkage_correlation(series.iloc[:rows, :columns])
    assert_allclose(correlation, expected, rtol=0, atol=1e-10)
    assert found == pytest.approx(intensity, abs=1e-10)


@given(st.integers(0, 10**6), st.integers(3, 30), st.integers(2, 12))
def test_equals_the_plain_formula(seed, n_samples, n_variables):
    x = sample(seed, n_samples, n_variables)
    before = x.copy()
    correlation, intensity = nst.shrinkage_correlation(x)
    expected, expected_intensity = plain_formula(x)
    assert_allclose(correlation, expected, atol=1e-12)
    assert intensity == pytest.approx(expected_intensity)
    assert_array_equal(correlation, correlation.T)
    assert_array_equal(x, before)


@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1e9, 1e200])
def test_units_and_origin_do_not_matter(scale):
    x = sample(0)
    moved = nst.shrinkage_correlation((x + 1000) * scale * np.arange(1, 7))[0]
    assert_allclose(moved, nst.shrinkage_correlation(x)[0], atol=1e-10)


@pytest.mark.parametrize("level", [0.0, 0.1, 1e9])
def test_a_constant_variable_is_uncorrelated_and_changes_nothing_else(level):
    x = sample(1)
    with pytest.warns(nst.NetspectestWarning, match="'flat' of x is constant"):
        correlation, intensity = nst.shrinkage_correlation(pd.DataFrame(x).assign(flat=level))
    expected, expected_intensity = plain_formula(x)
    assert_array_equal(correlation[-1], [0, 0, 0, 0, 0, 0, 1])
    assert_allclose(correlation[:-1, :-1], expected)
    assert intensity == pytest.approx(expected_intensity)


@pytest.mark.parametrize(
    ("x", "reason"), [(sample(2, 2, 3), "Two samples"), (np.ones((5, 3)), "constant")]
)
def test_no_information_gives_the_identity(x, reason):
    with pytest.warns(nst.NetspectestWarning, match=reason):
        correlation, intensity = nst.shrinkage_correlation(x)
    assert_array_equal(correlation, np.eye(3))
    assert intensity == 1


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([[1, 2, 3]], "one sample"),
        ([1, 2, 3], "shape"),
        (np.empty((0, 3)), "no values"),
        ([[1, 2], [3]], "differ in length"),
        ([[1, 2], [3, np.nan], [4, 5]], "row 1 of column 1 is nan"),
        (np.ma.masked_equal([[1, 2], [3, 9], [4, 5]], 9), "row 1 of column 1 is nan"),
        ([[1, 2], [np.inf, 1], [4, 5]], "row 1 of column 0 is inf"),
        (pd.DataFrame({"id": list("abc"), "v": [1, 2, 3]}), "column 'id'"),
        (np.ones((3, 2), complex), "real numbers"),
    ],
)
def test_bad_input(x, message):
    with pytest.raises(nst.InputError, match=message):
        nst.shrinkage_correlation(x)


@pytest.mark.parametrize("shape", [(40, 6), (8, 12)])
def test_partial_correlations_are_those_of_the_residuals(shape):
    rng = np.random.default_rng(0)
    values = rng.normal(size=shape) + rng.normal(size=(shape[0], 1))
    shrunk, intensity = nst.shrinkage_correlation(values)
    partial, same = shrink_partial(np.c_[values, np.ones(shape[0])])
    assert 0 < intensity < 1
    assert same == pytest.approx(intensity)
    assert not partial[-1, :-1].any()
    for pair in itertools.combinations(range(shape[1]), 2):
        rest = np.setdiff1d(range(shape[1]), pair)
        cross = shrunk[np.ix_(pair, rest)]
        given = shrunk[np.ix_(pair, pair)] - cross @ np.linalg.solve(
            shrunk[np.ix_(rest, rest)], cross.T
        )
        assert partial[pair] == pytest.approx(given[0, 1] / np.sqrt(given[0, 0] * given[1, 1]))


def test_partial_correlations_are_corpcors():
    i, j = np.mgrid[1:10, 1:5]
    partial = shrink_partial((i * j * j + i * i) % 7.0 + i)[0]
    expected = [0.409043766182698, -0.003095877631947, 0.253615082056223, 0.672051616851730]
    np.testing.assert_allclose(partial[[0, 0, 1, 2], [1, 2, 2, 3]], expected, atol=1e-12)
