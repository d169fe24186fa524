import io
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import rdata
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.io import savemat

import netspectest as nst
from netspectest import InputError, NetspectestWarning, read_networks
from netspectest.io._arrays.matlab import read_matlab
from netspectest.io._bytes import open_file
from tests.io.samples import NAMES, frame, in_order, stack, write

S = stack()
LAST = S.transpose(1, 2, 0)


def cell(items):
    cells = np.empty((1, len(items)), object)
    for k, item in enumerate(items):
        cells[0, k] = item
    return cells


def save_v73(path, variables):
    """Write what MATLAB's -v7.3 does: reversed axes, UTF-16 text, and cells as references."""

    def put(group, name, value):
        if isinstance(value, dict):
            item = group.create_group(name)
            for key, field in value.items():
                put(item, key, field)
        elif sparse.issparse(value):
            item = group.create_group(name)
            item.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            item["data"], item["ir"], item["jc"] = value.data, value.indices, value.indptr
        elif isinstance(value, str):
            item = group.create_dataset(name, data=np.array([list(map(ord, value))], "u2").T)
            item.attrs["MATLAB_class"] = np.bytes_("char")
        elif value.dtype == object:
            refs = [put(store, f"{name}{k}", part).ref for k, part in enumerate(value.flat)]
            item = group.create_dataset(name, data=np.array([refs], h5py.ref_dtype).T)
        else:
            item = group.create_dataset(name, data=value.T)
        return item

    with h5py.File(path, "w", userblock_size=512) as root:
        store = root.create_group("#refs#")
        for name, value in variables.items():
            put(root, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.fixture(params=[savemat, save_v73])
def matlab(request, tmp_path):
    def save(name="data.mat", **variables):
        request.param(tmp_path / name, variables)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "array", [S, LAST, LAST[:, :, None], np.asfortranarray(S), S.astype(">f8")]
)
def test_npy_either_way_round(tmp_path, array):
    np.save(tmp_path / "s.npy", array)
    assert_array_equal(read_networks(tmp_path / "s.npy").to_numpy(), S)


@pytest.mark.parametrize("axis", [0, 2])
def test_a_cube_is_told_by_its_symmetry_or_by_the_option(tmp_path, axis):
    cube = stack(6)
    np.save(tmp_path / "s.npy", np.moveaxis(cube, 0, axis))
    assert_array_equal(read_networks(tmp_path / "s.npy").to_numpy(), cube)
    np.save(tmp_path / "s.npy", np.moveaxis(np.triu(cube), 0, axis))
    with pytest.raises(InputError, match="network_axis="):
        read_networks(tmp_path / "s.npy")
    assert_array_equal(read_networks(tmp_path / "s.npy", network_axis=axis).to_numpy(), cube)


def test_npz_with_ids_and_names(tmp_path):
    np.savez(tmp_path / "s.npz", fc=S, subjects=["03", "01", "02"], labels=NAMES, tr=2.0)
    population = read_networks(tmp_path / "s.npz", {"id": [1, 2, 3], "age": [10, 20, 30]})
    assert_array_equal(in_order(population), S)
    assert population.meta["age"].tolist() == [30, 10, 20]


def test_npz_with_one_array_per_subject(tmp_path):
    np.savez(tmp_path / "s.npz", sub10=S[2], sub2=S[1], sub1=S[0])
    population = read_networks(tmp_path / "s.npz", {"id": ["10", "1", "2"], "age": [3, 1, 2]})
    assert_array_equal(population.to_numpy(), S)
    assert population.meta["age"].tolist() == [1, 2, 3]
    np.savez(tmp_path / "s.npz", *stack(12))
    with pytest.warns(NetspectestWarning, match="by order"):
        population = read_networks(tmp_path / "s.npz", {"id": range(1, 13)})
    assert_array_equal(population.to_numpy(), stack(12))


def test_sparse_files_stay_sparse(tmp_path):
    for k, matrix in enumerate(S):
        sparse.save_npz(tmp_path / f"s{k}.npz", sparse.csr_array(np.triu(matrix)))
    population = read_networks(tmp_path)
    assert population._is_sparse
    assert_array_equal(population.to_numpy(), S)


def test_pickles_and_false_headers_are_refused(tmp_path):
    np.save(tmp_path / "p.npy", cell(list(S)), allow_pickle=True)
    with pytest.raises(InputError, match="pickled"):
        read_networks(tmp_path / "p.npy")
    header = io.BytesIO()
    shape = {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 3}
    np.lib.format.write_array_header_1_0(header, shape)
    with pytest.raises(InputError, match="too short"):
        read_networks(write(tmp_path, "big.npy", header.getvalue()))


def test_a_little_file_that_claims_to_be_vast_is_refused(tmp_path):
    for name, size in (("a.mat", 10**3), ("b.mat", 10**5)):
        save_v73(tmp_path / name, {})
        with h5py.File(tmp_path / name, "a") as root:
            root.create_dataset("W", (200, size, size), float, chunks=True)
        with pytest.raises(InputError, match=r"past the limit|GB of memory"):
            read_networks(tmp_path / name)


def test_an_unused_pickle_does_not_keep_the_rest_from_being_read(tmp_path):
    np.savez(tmp_path / "s.npz", fc=S, settings={"tr": 2})
    with pytest.warns(NetspectestWarning, match="'settings'.*pickled"):
        assert_array_equal(read_networks(tmp_path / "s.npz").to_numpy(), S)


@pytest.mark.parametrize(
    "value",
    [LAST, S, cell(S), cell([sparse.csc_array(matrix) for matrix in S]), {"conn": LAST}],
    ids=["last", "first", "cell", "sparse", "struct"],
)
def test_matlab(matlab, value):
    path = matlab(Mat=value, roi_names=cell(NAMES), ids=cell(["b", "c", "a"]), TR=np.array([[2.0]]))
    population = read_networks(path, {"subject": ["a", "b", "c"], "age": [3, 1, 2]})
    assert_array_equal(in_order(population), S)
    assert population.meta["age"].tolist() == [1, 2, 3]


def test_matlab_keeps_rows_and_columns_apart(matlab):
    directed = np.arange(48.0).reshape(4, 4, 3)
    upper = read_networks(matlab(W=directed), symmetrize="upper").to_numpy()
    assert_array_equal(upper[:, 0, 3], directed[0, 3])


def test_a_real_v73_file_has_matlabs_axes(data_dir):
    file = open_file(data_dir / "formats/matlab_v73_3x1x4x2.mat", "it")
    assert read_matlab(file)["data"].shape == (3, 1, 4, 2)


def test_a_struct_array(tmp_path):
    subjects = np.array([(f"s{k}", S[k]) for k in range(3)], [("id", object), ("fc", object)])
    savemat(tmp_path / "s.mat", {"subj": subjects})
    population = read_networks(tmp_path / "s.mat")
    assert_array_equal(population.to_numpy(), S)
    assert population.meta["id"].tolist() == ["s0", "s1", "s2"]


def test_several_variables_need_a_choice(matlab):
    path = matlab(patients=LAST[:, :, :2], controls=LAST)
    with pytest.raises(InputError, match=r"'patients' \(6 x 6 x 2\).*variable="):
        read_networks(path)
    assert_array_equal(read_networks(path, variable="controls").to_numpy(), S)
    both = read_networks(path, variable=["patients", "controls"])
    assert both.meta["group"].tolist() == ["patients"] * 2 + ["controls"] * 3
    with pytest.raises(InputError, match=r"'p' \(6 x 6\).*variable="):
        read_networks(matlab(r=S[0], p=S[1]))


def test_a_file_per_group(tmp_path):
    np.save(tmp_path / "group1.npy", S)
    np.save(tmp_path / "group2.npy", S[:2])
    assert read_networks(tmp_path).meta["group"].tolist() == ["group1"] * 3 + ["group2"] * 2
    with pytest.raises(InputError, match="join='order'"):
        read_networks(tmp_path, {"id": range(1, 6)})


def test_conn(matlab):
    targets = ["Grey Matter", *NAMES[::-1]]
    z = np.concatenate([np.ones((6, 1, 3)), LAST[:, ::-1]], axis=1)
    z[range(6), range(6, 0, -1)] = z[:, :, 1] = np.nan
    path = matlab("resultsROI_Condition001.mat", Z=z, names=cell(NAMES), names2=cell(targets), SE=z)
    with pytest.warns(NetspectestWarning, match="Every edge is missing in network 1"):
        population = read_networks(path)
    assert_array_equal(in_order(population)[[0, 2]], S[[0, 2]])
    assert "Grey Matter" in str(population.notes)


def test_conn_numbers_are_not_taken_for_ids(matlab, tmp_path):
    for k, matrix in enumerate(S, 1):
        name = f"resultsROI_Subject00{k}_Condition001.mat"
        matlab(name, Z=matrix, names=cell(NAMES), names2=cell(NAMES))
    assert read_networks(tmp_path, {"id": [3, 2, 1]}).meta["id"].tolist() == [1, 2, 3]
    with pytest.raises(InputError, match="join='order'"):
        read_networks(tmp_path, {"id": ["sub-01", "sub-03", "sub-04"]})


def r_array(values, *margins):
    """Return the R object of an array with dimnames, which rdata does not write by itself."""
    convert = rdata.conversion.convert_python_to_r_object
    array = convert(values)
    names = convert({"dim": np.array(values.shape, np.int32)}).attributes
    names.tag.value = convert(np.array(["dimnames"])).value[0]
    names.value = (convert([np.array(margin) for margin in margins]), names.value[1])
    array.attributes.value = (array.attributes.value[0], names)
    return array


def test_r_lists_arrays_and_frames(tmp_path):
    rdata.write_rds(tmp_path / "list.rds", {"bo": S[0], "al": S[1], "cy": S[2], "di": S[0]})
    population = read_networks(tmp_path / "list.rds", {"name": ["al", "bo", "cy"], "k": [1, 0, 2]})
    assert_array_equal(population.to_numpy(), S)
    assert population.meta["k"].tolist() == [0, 1, 2]
    rdata.write_rda(tmp_path / "all.RData", {"A": LAST, "note": "text"})
    assert_array_equal(read_networks(tmp_path / "all.RData").to_numpy(), S)
    frames = [frame(matrix).reset_index(drop=True) for matrix in S]
    rdata.write_rds(tmp_path / "frames.rds", frames)
    assert_array_equal(in_order(read_networks(tmp_path / "frames.rds")), S)


def test_r_dimnames(tmp_path):
    data = rdata.conversion.convert_python_to_r_data(LAST)
    data.object = r_array(LAST[:, ::-1], NAMES, NAMES[::-1], ["b", "c", "a"])
    rdata.unparser.unparse_file(tmp_path / "a.rds", data)
    population = read_networks(tmp_path / "a.rds")
    assert_array_equal(in_order(population), S)
    assert population.meta["subject"].tolist() == ["b", "c", "a"]


def test_an_r_list_with_a_repeated_name_loses_nothing_silently(tmp_path):
    rdata.write_rds(tmp_path / "a.rds", {"s1": S[0], "s2": S[1], "s3": S[2]}, compression=None)
    path = write(tmp_path, "a.rds", (tmp_path / "a.rds").read_bytes().replace(b"\2s3", b"\2s1"))
    with pytest.raises(InputError, match="same name to several"):
        read_networks(path)


def test_a_file_written_by_r(data_dir):
    population = read_networks(data_dir / "reference/cobre_layout.rda", edge_order="nilearn")
    low, high = np.triu_indices(263, 1)
    assert_array_equal(population.to_numpy()[2, low, high], 1000 * (low + 1) + high + 1 + 3 / 8)


def test_a_workbook_with_a_sheet_per_subject(tmp_path):
    with pd.ExcelWriter(tmp_path / "all.xlsx") as book:
        for k, matrix in enumerate(S.round(6)):
            frame(matrix).to_excel(book, sheet_name=f"P{k}", startrow=2, startcol=1)
    population = read_networks(tmp_path / "all.xlsx", {"id": ["P2", "P1", "P0"], "k": [2, 1, 0]})
    assert_array_equal(in_order(population), S.round(6))
    assert population.meta["k"].tolist() == [0, 1, 2]


def test_a_saved_population_opens_whole(tmp_path):
    saved = nst.example_cohort().threshold(0.2, binary=False)
    saved.save(tmp_path / "cohort.nst")
    population = read_networks(tmp_path / "cohort.nst")
    assert_array_equal(population.to_numpy(), saved.to_numpy())
    pd.testing.assert_frame_equal(population.meta, saved.meta)
    pd.testing.assert_frame_equal(population.nodes, saved.nodes)
    assert population._about == saved._about
    scores = pd.DataFrame({"participant_id": saved.meta["subject"], "score": range(72)})
    joined = read_networks(tmp_path / "cohort.nst", scores[::-1])
    assert joined.meta["score"].tolist() == list(range(72))
    assert joined.simulated


def test_a_fitted_model_beside_the_networks_gives_no_columns():
    path = Path(__file__).with_name("r") / "workspace.RData"
    assert list(read_networks(path, variable="networks").meta) == ["network"]
