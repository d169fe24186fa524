from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import netspectest as nst
from netspectest.correlation._timeseries import timeseries_population
from netspectest.data import provenance

OFF = 1 - np.eye(4)


@pytest.fixture
def scans():
    rng = np.random.default_rng(0)
    return [rng.normal(size=(n, 4)) + rng.normal(size=(n, 1)) for n in (30, 40, 50)]


def named(scan, names="abcd"):
    return pd.DataFrame(scan, columns=list(names))


def test_partial_correlations_are_those_of_the_shrunk_matrix(scans):
    pop = timeseries_population(scans, method="partial", fisher_z=True)
    for found, scan in zip(pop.to_numpy(), scans, strict=True):
        r = nst.shrinkage_correlation(scan)[0]
        # The covariance of two regions that is left once the others are regressed out.
        left = r[:2, :2] - r[:2, 2:] @ np.linalg.solve(r[2:, 2:], r[2:, :2])
        assert np.tanh(found[0, 1]) == pytest.approx(left[0, 1] / np.sqrt(left[0, 0] * left[1, 1]))
    assert [type(step) for step in pop.steps] == [provenance.TimeSeriesEdges, provenance.FisherZ]
    assert pop.steps[0].method == "partial"


def test_a_covariance_estimator_gives_partial_correlations_and_warns_of_the_cost(scans):
    from sklearn.covariance import GraphicalLasso, graphical_lasso

    with pytest.warns(nst.NetspectestWarning, match="each of 3 scans.*method='partial'"):
        pop = nst.from_timeseries(scans, method=GraphicalLasso(alpha=0.3))
    for found, scan in zip(pop.to_numpy(), scans, strict=True):
        precision = graphical_lasso(np.corrcoef(scan.T), 0.3)[1]
        scale = np.sqrt(precision.diagonal())
        assert_allclose(found, -precision / np.outer(scale, scale) * OFF, atol=1e-8)
    assert pop.steps[0].estimator == "GraphicalLasso(alpha=0.3)"


def test_what_was_done_to_the_scans_is_recorded_as_steps(scans):
    scans[1][:2], scans[2][:, 0] = np.nan, 1
    with pytest.warns(nst.NetspectestWarning):
        steps = nst.from_timeseries(scans, equalize=True).steps
    assert {replace(step, note="") for step in steps} == {
        provenance.TimeSeriesEdges(method="shrinkage"),
        provenance.TruncatedScans(length=30),
        provenance.CensoredTimePoints(count=2),
        provenance.MissingRegions(),
    }


def test_shrinkage_is_the_default_and_is_recorded(scans):
    pop = timeseries_population(scans, {"group": list("xyx")})
    matrices, intensities = zip(*map(nst.shrinkage_correlation, scans), strict=True)
    assert_allclose(pop.to_numpy(), np.array(matrices) * OFF)
    assert pop.meta.to_dict("list") == {
        "group": list("xyx"),
        "n_samples": [30, 40, 50],
        "intensity": list(intensities),
    }


def test_fisher_z_of_pearson(scans):
    pop = timeseries_population(scans, method="pearson", fisher_z=True)
    assert_allclose(pop.to_numpy(), [np.arctanh(np.corrcoef(scan.T) * OFF) for scan in scans])


@pytest.mark.parametrize("kind", ["correlation", "partial correlation", "tangent"])
def test_a_nilearn_measure_is_used_and_left_unfitted(scans, kind):
    from nilearn.connectome import ConnectivityMeasure

    measure = ConnectivityMeasure(kind=kind, vectorize=True)
    expected = ConnectivityMeasure(kind=kind).fit_transform(scans) * OFF
    assert_allclose(timeseries_population(scans, method=measure).to_numpy(), expected, atol=1e-12)
    assert measure.vectorize
    assert not hasattr(measure, "mean_")
    if kind == "tangent":
        with pytest.raises(nst.InputError, match="Fisher z applies to correlations"):
            timeseries_population(scans, method=measure, fisher_z=True)


def test_regions_and_scans_are_aligned_by_name(scans):
    series = {"s1": named(scans[0]), "s2": named(scans[1])[list("dbca")], "s3": named(scans[2])}
    meta = pd.DataFrame({"subject": ["s3", "s1", "s2"], "age": [3, 1, 2]})
    pop = timeseries_population(series, meta, nodes=list("badc"))
    order = [1, 0, 3, 2]
    assert_allclose(pop.to_numpy(), timeseries_population(scans).to_numpy()[:, order][:, :, order])
    assert pop.meta["age"].tolist() == [1, 2, 3]
    assert list(pop.nodes.index) == list("badc")


def test_numbered_regions_are_aligned_too(scans):
    series = [pd.DataFrame(scans[0])[[2, 0, 3, 1]], pd.DataFrame(scans[1])]
    expected = timeseries_population(scans[:2]).to_numpy()
    assert_allclose(timeseries_population(series).to_numpy(), expected)


def test_an_unnamed_table_of_nodes_takes_the_series_names(scans):
    pop = timeseries_population(map(named, scans), nodes=pd.DataFrame({"x": [1, 2, 3, 4]}))
    assert pop.nodes["x"].to_dict() == {"a": 1, "b": 2, "c": 3, "d": 4}


@pytest.mark.parametrize("method", ["shrinkage", "pearson"])
@pytest.mark.parametrize("value", [0, 7.1, np.nan])
def test_a_region_without_signal_has_missing_edges(scans, value, method):
    scans[1][:, 3] = value
    with pytest.warns(nst.NetspectestWarning, match="Region 'd' has no signal in network 1"):
        matrices = timeseries_population(list(map(named, scans)), method=method).to_numpy()
    assert np.isnan(matrices[1, 3, :3]).all()
    assert np.isnan(matrices).sum() == 6
    rest = timeseries_population([scans[1][:, :3]], method=method)
    assert_allclose(matrices[1, :3, :3], rest.to_numpy()[0])


def test_censored_time_points_are_left_out_and_the_input_is_kept(scans):
    expected = timeseries_population([scans[0][5:]]).to_numpy()
    scans[0][:5] = np.nan
    before = scans[0].copy()
    with pytest.warns(nst.NetspectestWarning, match="Left out 5 time points"):
        pop = timeseries_population(scans[:1])
    assert_allclose(pop.to_numpy(), expected)
    assert_array_equal(scans[0], before)
    assert pop.meta["n_samples"].tolist() == [25]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda s: s[0], {}, "For a single scan"),
        (lambda s: [], {}, "no time series"),
        (lambda s: [s[0], s[1].T], {}, r"40 regions \(columns\) in the time series of network 1"),
        (lambda s: [s[0], s[1][:2]], {}, "network 1 has 2"),
        (lambda s: [s[0] * np.nan], {}, "network 0 has 0"),
        (lambda s: [s[0][:, :1]], {}, "two regions"),
        (lambda s: [named(s[0]), named(s[1], "abce")], {}, "lacks 'd' and also has 'e'"),
        (lambda s: [named(s[0], "aabc")], {}, "more than one node 'a'"),
        (lambda s: [named(s[0]), s[1]], {}, "cannot be aligned"),
        (lambda s: [np.where(s[0] == s[0][3, 2], np.nan, s[0])], {}, "row 3 of column 2 is nan"),
        (lambda s: s, {"nodes": list("abc")}, "but 3 in the table of nodes"),
        (lambda s: s, {"method": "spearman"}, "'shrinkage', 'pearson'"),
        (
            lambda s: [named(s[0][:, [0, 1, 2, 0]])],
            {"method": "pearson", "fisher_z": True},
            "'a' and 'd' correlate perfectly",
        ),
    ],
)
def test_bad_input(scans, change, options, message):
    with pytest.raises(nst.InputError, match=message):
        timeseries_population(change(scans), **options)


def test_equalize_keeps_the_first_usable_time_points_of_each_scan():
    series = list(np.random.default_rng(0).normal(size=(3, 30, 4)))
    series[0], series[1][:2] = series[0][:24], np.nan
    pop = nst.from_timeseries(series, {"n_samples": [24, 30, 30]}, method="pearson", equalize=True)
    for found, kept in zip(
        pop.to_numpy(), (series[0], series[1][2:26], series[2][:24]), strict=True
    ):
        assert_allclose(found + np.eye(4), np.corrcoef(kept.T))
    assert pop.meta["n_samples"].tolist() == [24] * 3
    assert pop.meta["n_samples_given"].tolist() == [24, 30, 30]


def test_equalize_names_the_scan_that_costs_the_others_their_data():
    series = list(np.random.default_rng(0).normal(size=(12, 30, 4)))
    series[5] = series[5][:10]
    with pytest.warns(nst.NetspectestWarning, match="cut to 10 time points because of network 5,"):
        nst.from_timeseries(series, equalize=True)
