"""CIFTI as nibabel writes it, and the layouts of MNE-Connectivity, CONN, DSI Studio and DPABI."""

import h5py
import nibabel
import numpy as np
import pytest
from nibabel import cifti2
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from netspectest import InputError, NetspectestWarning, from_timeseries, read_networks
from tests.io.samples import NAMES, by_number, numbered, stack, write
from tests.io.test_measurements import PEARSON, SERIES
from tests.io.test_stacks import cell

pytestmark = pytest.mark.filterwarnings("error")
S = stack()
VERTICES = cifti2.BrainModelAxis.from_mask(np.ones(6), "cortex_left")
TIME = cifti2.SeriesAxis(0, 0.8, 20)


def parcels(order=range(6)):
    return cifti2.ParcelsAxis.from_brain_models([(NAMES[k], VERTICES[k : k + 1]) for k in order])


def save_cifti(path, values, *axes):
    cifti2.Cifti2Image(values, axes).to_filename(path)
    return path


def test_cifti_time_series_are_aligned_by_name(tmp_path):
    for k, order in enumerate([range(6), [5, 4, 3, 2, 1, 0], range(6)]):
        save_cifti(tmp_path / f"sub-{k}.ptseries.nii", SERIES[k][:, order], TIME, parcels(order))
        save_cifti(tmp_path / f"sub-{k}.pconn.nii", S[k], parcels(), parcels())
        save_cifti(tmp_path / f"sub-{k}.dtseries.nii", SERIES[k], TIME, VERTICES)
    population = from_timeseries(tmp_path, method="pearson")
    assert list(population.nodes.index) == NAMES
    assert_allclose(population.to_numpy(), PEARSON, atol=1e-12)
    assert_array_equal(read_networks(tmp_path).to_numpy(), S)
    for read, name, message in (
        (read_networks, "sub-0.ptseries.nii", "from_timeseries"),
        (from_timeseries, "sub-0.pconn.nii", "read_networks"),
        (from_timeseries, "sub-0.dtseries.nii", "cifti-parcellate"),
    ):
        with pytest.raises(InputError, match=message):
            read(tmp_path / name)


def test_an_image_is_not_time_series(tmp_path):
    nibabel.Nifti1Image(np.zeros((2, 2, 2, 5)), np.eye(4)).to_filename(tmp_path / "bold.nii.gz")
    with pytest.raises(InputError, match="image of voxels"):
        from_timeseries(tmp_path / "bold.nii.gz")


def save_mne(path, values, indices="n/a", method="coh", names=NAMES, **axes):
    with h5py.File(path, "w") as root:
        data = root.create_dataset("__xarray_dataarray_variable__", data=values)
        data.attrs.update(node_names=names, indices=indices, method=method)
        for k, (name, ticks) in enumerate(
            {"node_in -> node_out": range(len(values)), **axes}.items()
        ):
            root.create_dataset(name, data=list(ticks)).make_scale(name)
            data.dims[k].attach_scale(root[name])
    return path


def test_mne_asks_which_band(tmp_path):
    path = save_mne(tmp_path / "a.nc", np.tril(S).reshape(3, 36).T, freqs=[6.0, 10.5, 21.5])
    with pytest.raises(InputError, match=r"'6', '10\.5', '21\.5'.*variable='6'"):
        read_networks(path)
    assert_array_equal(read_networks(path, variable="10.50").to_numpy(), S[[1]])
    with pytest.raises(InputError, match="each of 3 times"):
        read_networks(save_mne(path, S.reshape(3, 36).T, times=[0, 1, 2]))


def test_mne_with_some_pairs_only(tmp_path):
    path = save_mne(tmp_path / "a.nc", S[0][np.triu_indices(6)], "symmetric")
    assert_array_equal(read_networks(path).to_numpy(), S[:1])
    population = read_networks(save_mne(path, [0.1, 0.2], [[0, 2], [1, 0]]))
    assert_array_equal(population.to_edges(), [[0.1, 0.2]])
    assert list(population.nodes.index) == NAMES[:3]
    matrix = read_networks(path, absent="zero").to_numpy()[0]
    assert_array_equal(matrix[0, :4], [0, 0.1, 0.2, np.nan])


def test_conns_confounds_are_not_regions(tmp_path):
    signals = [SERIES[1, :, :1], SERIES[1], SERIES[2], *np.split(SERIES[0], 6, axis=1)]
    names = ["Grey Matter", "White Matter", "CSF", *NAMES]
    savemat(tmp_path / "a.mat", {"data": cell(signals), "names": cell(names)})
    population = from_timeseries(tmp_path / "a.mat", method="pearson")
    assert list(population.nodes.index) == NAMES
    assert_allclose(population.to_numpy(), PEARSON[:1], atol=1e-12)


def test_conns_covariates_and_uneven_weights(tmp_path):
    weights = np.sin(np.linspace(-1, 3, 20))
    signals = [*np.split(SERIES[0, :, :5], 5, axis=1), np.full((20, 1), 0.1), SERIES[1, :, :1]]
    places = [np.array([k, 0.0, 0]) for k in range(6)] + [np.full(3, np.nan)]
    variables = {"data": signals, "names": [*NAMES, "pulse"], "xyz": places}
    variables["conditionweights"] = [weights[:, None], np.ones((20, 1))]
    savemat(tmp_path / "a.mat", {name: cell(items) for name, items in variables.items()})
    with pytest.warns(NetspectestWarning, match="'V1' has no signal"):
        population = from_timeseries(tmp_path / "a.mat", method="pearson")
    assert list(population.nodes.index) == NAMES
    w = weights.clip(0)
    x, y = (w * (signal - w @ signal / w.sum()) for signal in SERIES[0].T[:2])
    assert population.to_numpy()[0, 0, 1] == pytest.approx(x @ y / np.sqrt((x @ x) * (y @ y)))
    assert population.meta["n_samples"].item() == np.count_nonzero(w)


def test_xcpds_joined_directions_beside_a_single_run(tmp_path):
    names = ["1_dir-AP_run-1", "1_dir-PA_run-1", "1", "2_dir-AP_run-1"]
    numbered(tmp_path, [f"sub-{name}_seg-A_relmat.tsv" for name in names])
    assert by_number(read_networks(tmp_path), "subject") == {3: "sub-1", 4: "sub-2"}


def test_dsi_studio_keeps_its_names_as_bytes(tmp_path):
    names = np.frombuffer(("\n".join(NAMES) + "\n").encode(), np.uint8)
    savemat(tmp_path / "a.mat", {"connectivity": S[0], "name": names}, format="4")
    assert list(read_networks(tmp_path / "a.mat").nodes.index) == NAMES


def test_dpabis_folder(tmp_path):
    for k in range(3):
        kinds = {"ROISignals": SERIES, "ROICorrelation": PEARSON, "ROICorrelation_FisherZ": S}
        for kind, values in kinds.items():
            savemat(tmp_path / f"{kind}_Sub_00{k}.mat", {kind: values[k]})
            write(tmp_path, f"{kind}_Sub_00{k}.txt", values[k])
        write(tmp_path, f"ROI_OrderKey_Sub_00{k}.tsv", "Order\tLabel in Mask\tROI Definition\n")
    meta = {"id": ["Sub_000", "Sub_001", "Sub_002"]}
    assert_array_equal(read_networks(tmp_path, meta).to_numpy(), S)
    assert_allclose(from_timeseries(tmp_path, meta, method="pearson").to_numpy(), PEARSON)


def test_a_subject_without_the_tools_result_is_named(tmp_path):
    for name in ("sub-1_relmat.tsv", "sub-2_relmat.tsv", "sub-3_motion.tsv"):
        write(tmp_path, name, S[0])
    with pytest.warns(NetspectestWarning, match=r"no file named \*_relmat.tsv for 'sub-3'"):
        read_networks(tmp_path)
