"""Small invented files, each in the layout of real ones that were once misread or refused."""

import shutil
import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from netspectest import InputError, NetspectestWarning, compare, from_timeseries, read_networks
from netspectest._core.remedies import AsCategory, LeaveOut, Option, remedies_of

pytestmark = pytest.mark.filterwarnings("error")
BY_ORDER = {"meta": "people.csv", "join": "order"}


@pytest.fixture
def enter(monkeypatch):
    return lambda name: monkeypatch.chdir(Path(__file__).with_name("network_files") / name)


def hollow(matrix):
    return matrix * (1 - np.eye(len(matrix)))


def correlations(series):
    return hollow(np.corrcoef(series, rowvar=False))


def test_a_code_for_a_missing_score_is_named(enter):
    enter("missing_code_9999")
    population = read_networks("nets.npy", **BY_ORDER)
    with pytest.raises(InputError, match=r"'iq'.*-9999") as caught:
        compare(population, covariates=["iq"])
    assert remedies_of(caught.value) == [LeaveOut("iq", (-9999,))]


def test_a_region_padded_with_zeros(enter):
    enter("zero_padded_region")
    stack = np.array([hollow(matrix) for matrix in np.load("nets.npy")])
    with pytest.warns(NetspectestWarning, match="exactly 0 for node 3 in 7 networks") as caught:
        assert_array_equal(read_networks("nets.npy", **BY_ORDER).to_numpy(), stack)
    assert remedies_of(caught[0].message) == [Option("absent", "missing"), Option("absent", "zero")]
    assert_array_equal(read_networks("nets.npy", absent="zero").to_numpy(), stack)
    stack[(stack == 0) & ~np.eye(6, dtype=bool)] = np.nan
    assert_array_equal(read_networks("nets.npy", absent="missing").to_numpy(), stack)


def test_many_measures_are_not_pooled(enter):
    enter("many_measures_pooled")
    with pytest.raises(InputError, match="Choose one with variable="):
        read_networks("recon")
    population = read_networks("recon", variable="dti_fa r2r")
    assert population.meta["subject"].tolist() == ["sub-01", "sub-02"]
    expected = loadmat("recon/sub-02.connectivity.mat")["dti_fa r2r"]
    assert_array_equal(population.to_numpy()[1], hollow(expected))


@pytest.mark.parametrize("atlas", ["alpha", "beta"])
def test_each_atlas_keeps_its_own_labels(enter, atlas):
    enter("wrong_atlas_labels")
    population = read_networks("recon", variable=f"{atlas}4_count_connectivity")
    assert list(population.nodes.index) == [f"{atlas[0]}{k}" for k in (1, 2, 3, 4)]


def test_scans_with_different_regions_are_not_turned(enter):
    enter("regions_differ_transposed")
    with pytest.raises(InputError, match="6, 5, 4 regions") as caught:
        from_timeseries("scans")
    assert not remedies_of(caught.value)  # time_axis=1 would make nodes of the volumes


def test_matrices_are_not_correlated_again(enter):
    enter("matrices_as_timeseries")
    series = np.loadtxt("out/sub-02_desc-clean_timeseries.tsv", skiprows=1)
    assert_allclose(from_timeseries("out", method="pearson").to_numpy()[1], correlations(series))
    with pytest.warns(NetspectestWarning, match="Passed over .*relmat"):
        assert len(from_timeseries("out/*.tsv")) == 2
    with pytest.raises(InputError, match=r"read_networks.*pop\.fisher_z"):
        from_timeseries("out/*relmat.tsv", fisher_z=True)
    assert_allclose(read_networks("out").fisher_z().to_numpy()[0, 0, 1], np.arctanh(0.447))


@pytest.mark.parametrize(
    ("case", "names"),
    [
        ("codes_labelled_by_position", ["west_a", "west_b", "east_a", "east_b"]),
        ("lut_superset_or_background", ["west_a", "west_b", "east_a"]),
    ],
)
def test_regions_are_named_by_their_codes(enter, case, names):
    enter(case)
    population = from_timeseries("scans", nodes="atlas_dseg.tsv", method="pearson")
    assert list(population.nodes.index) == names
    assert_allclose(population.to_numpy()[0], correlations(np.loadtxt("scans/p1.1D")))


@pytest.mark.parametrize(
    ("name", "nodes"), [("toy.node", ["west", "east", "back"]), ("repeats.node", [0, 1, 2])]
)
def test_brainnet_nodes(enter, name, nodes):
    enter("brainnet_node_coordinates")
    table = read_networks("nets.npy", nodes=name).nodes
    assert list(table.index) == nodes
    expected = [[-10, 5, 20, 1], [10, 5, 20, 1], [0, -40, 8, 2]]
    assert_array_equal(table[["x", "y", "z", "system"]], expected)


def test_a_column_of_pairs(enter):
    enter("long_table_pair_column")
    population = read_networks("long.tsv")
    assert list(population.nodes.index) == ["back", "east", "west"]
    assert population.to_numpy()[:, 2].tolist() == [[0.5, 0.09, 0], [0.89, 0.76, 0]]
    assert list(population.meta) == ["subject", "group", "T_1", "T_2", "T_3"]
    with pytest.raises(InputError, match="so they are not edges"):
        read_networks("long.tsv", edge_order="nilearn")


def test_a_mistyped_id(enter):
    enter("mistyped_id_in_long_table")
    with pytest.warns(NetspectestWarning) as caught:
        population = read_networks("long.csv")
    assert "'sub-1O' is a slip for 'sub-01'" in str(caught[0].message)
    matrix = population[population.meta["subject"] == "sub-01"].to_numpy()[0]
    gaps = population.nodes.index[np.isnan(matrix).any(axis=0)]
    assert list(gaps) == ["Insula_L", "Insula_R"]


def test_dates_and_scanners_as_covariates(enter):
    enter("date_covariate")
    population = read_networks("nets.npy", **BY_ORDER)
    dates = population.meta["scan_date"]
    assert dates[1] == pd.Timestamp(2021, 1, 26)
    population.meta["day"] = (dates - dates[0]).dt.days
    with warnings.catch_warnings(action="ignore", category=NetspectestWarning):
        by_date, by_day, by_scanner = (
            compare(population, covariates=[name], permutations=99, rng=0)
            for name in ("scan_date", "day", "scanner")
        )
    assert_allclose(by_date.edges["pvalue"], by_day.edges["pvalue"])
    assert any(AsCategory("scanner") in remedies_of(text) for text in by_scanner.warnings)


def test_cifti_matrices(enter):
    enter("cifti_pconn")
    for path in ("pconn", "pconn/*.pconn.nii"):
        population = read_networks(path)
        assert (len(population), list(population.nodes.index)) == (2, ["P", "Q", "R"])
        assert_allclose(population.to_numpy()[0, 0], [0, 0.469, 0.388], rtol=1e-6)


def test_a_file_that_mne_saved(enter):
    enter("mne_nc")
    population = read_networks("sub-01_conn.nc")
    with h5py.File("sub-01_conn.nc") as root:
        lower = root["__xarray_dataarray_variable__"][()].reshape(5, 5)
    assert list(population.nodes.index) == list("ABCDE")
    assert_array_equal(population.to_numpy()[0], lower + lower.T)


def test_a_connectogram(enter):
    enter("dsi_connectogram")
    population = read_networks("k1.connectogram.txt")
    assert list(population.nodes.index) == ["P", "Q", "R"]
    assert population.to_numpy().tolist() == [[[0, 2, 3], [2, 0, 5], [3, 5, 0]]]


def test_conns_time_series(enter):
    enter("conn_roi_timeseries")
    name = "ROI_Subject001_Condition000.mat"
    population = from_timeseries(name, method="pearson")
    assert list(population.nodes.index) == ["P", "Q", "R"]
    assert_allclose(population.to_numpy()[0], correlations(np.hstack(loadmat(name)["data"][0])))


def test_conns_numbers_are_not_ids(enter):
    enter("conn_subject_index")
    with pytest.raises(InputError, match="positions in the CONN project") as caught:
        read_networks("firstlevel", meta="people.csv")
    assert remedies_of(caught.value) == [Option("id_column")]
    meta = pd.read_csv("people.csv").drop(index=1).assign(place=range(1, 7))
    population = read_networks("firstlevel", meta, id_column="place")
    assert population.meta["participant_id"][1] == "sub-03"


def test_a_tools_other_files_are_passed_over(enter):
    enter("tool_folder_side_files")
    expected = [hollow(np.loadtxt(f"out/sub-0{k}_desc-correlation_matrix.tsv")) for k in (1, 2)]
    assert_array_equal(read_networks("out").to_numpy(), expected)
    assert from_timeseries("out").meta["subject"].tolist() == ["sub-01", "sub-02"]
    for meta in (None, {"id": ["sub-01", "sub-02"]}):
        with pytest.raises(InputError, match="two measures or atlases of one scan"):
            read_networks("out/*_matrix.tsv", meta)


def test_fractions_in_an_attribute_of_whole_numbers(enter):
    enter("graphml_int_holds_float")
    assert read_networks("g.graphml").to_numpy()[0, 1].tolist() == [2.5, 0, 4]


def test_mrtrixs_lookup_table(enter):
    enter("mrtrix_lut")
    nodes = read_networks("nets.npy", nodes="lut.txt").nodes
    assert nodes["code"].to_dict() == {"west-a": 1, "west-b": 2, "east-a": 3}


def test_a_design_matrix_as_meta(enter):
    enter("nbs_design_matrix")
    meta = read_networks("nets.npy", meta="design.txt", join="order").meta
    assert list(meta) == ["x1", "x2", "x3"]
    assert_array_equal(meta, np.loadtxt("design.txt"))


def test_two_columns_with_one_name(enter):
    enter("duplicate_unused_column")
    meta = read_networks("nets.npy", **BY_ORDER).meta
    assert meta[["left", "left.1"]].to_numpy().tolist() == [[1, 2], [3, 4]]


def test_conns_conditions_are_cut_by_their_weights(enter):
    enter("conn_condition_files")
    for number, expected in ((1, 0.95), (2, -0.94)):
        population = from_timeseries(f"ROI_Subject001_Condition00{number}.mat", method="pearson")
        assert list(population.nodes.index) == [f"atlas.R{k}" for k in range(4)]
        assert population.to_numpy()[0, 0, 1] == pytest.approx(expected, abs=0.005)


def test_subjects_beside_their_means(enter):
    enter("subjects_beside_means")
    with pytest.raises(InputError, match=r"'sc', 'ave_sc'\. Choose one with variable="):
        read_networks("study.mat")
    population = read_networks("study.mat", variable="sc")
    stacks = loadmat("study.mat")["sc"].ravel()
    expected = [hollow(matrix) for stack in stacks for matrix in np.moveaxis(stack, 2, 0)]
    assert_array_equal(population.to_numpy(), expected)
    assert population.meta["group"].tolist() == ["CN"] * 16 + ["AD"] * 44 + ["FTD"] * 7
    assert population.nodes.index[-1] == "R9"


def test_joined_runs_are_not_a_further_scan(enter):
    enter("xcpd_runs_and_concatenation")
    for path in ("out", "out/**/*_relmat.tsv"):
        meta = read_networks(path).meta
        assert meta["subject"].tolist() == ["sub-01", "sub-02"]
        assert not meta["file"].str.contains("run-").any()
    assert read_networks("out/**/*_run-*").meta["run"].tolist() == ["run-1", "run-2"] * 2


def test_one_recording_in_two_orders_of_channels(enter):
    enter("mne_channel_order")
    with pytest.warns(NetspectestWarning, match="has a direction"):
        one, other = read_networks(["sub-01.nc", "sub-02.nc"]).to_numpy()
    assert one[0, 1] == pytest.approx(0.0639, abs=1e-4)
    assert_allclose(one, other)


def test_afnis_padded_labels_are_codes(enter, tmp_path):
    enter("afni_padded_labels")
    expected = hollow(np.loadtxt("sub-01_000.netcc", skiprows=6))
    (tmp_path / "more.csv").write_text("code,node\n5,E\n4,D\n3,C\n2,B\n1,A\n")
    for nodes in ("nodes.csv", tmp_path / "more.csv"):
        population = read_networks("sub-01_000.netcc", nodes=nodes)
        assert list(population.nodes.index) == list("ABCDE")
        assert_array_equal(population.to_numpy()[0], expected)
    (tmp_path / "edges.csv").write_text("source,target,weight\n001,005,0.5\n002,003,0.25\n")
    matrix = read_networks(tmp_path / "edges.csv", nodes="nodes.csv").to_numpy()[0]
    assert (matrix[0, 4], matrix[1, 2]) == (0.5, 0.25)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("header", ["", "index\tname\r\n"])
def test_the_table_beside_a_label_image(enter, tmp_path, header, encoding):
    enter("dseg_without_header")
    image = shutil.copy("atlas-Toy_dseg.nii.gz", tmp_path)
    text = header + Path("atlas-Toy_dseg.tsv").read_text().replace(
        "2\tRegion_2", "2.0e+00\tRégion, left"
    )
    (tmp_path / "atlas-Toy_dseg.tsv").write_text(text, encoding)
    nodes = read_networks("sub-01.txt", nodes=image).nodes
    assert list(nodes.index) == ["Region_1", "Région, left", "Region_3", "Region_4"]


def test_nilearns_labels_start_with_the_background(enter):
    enter("labels_with_background")
    labels = ["Background", *"ABCD"]
    assert list(read_networks("sub-01.txt", nodes=labels).nodes.index) == labels[1:]
    assert list(read_networks("sub-01.txt", nodes=labels[:4]).nodes.index) == labels[:4]
    scans = np.random.default_rng(0).normal(size=(2, 20, 4))
    assert list(from_timeseries(scans, nodes=labels).nodes.index) == labels[1:]
    with pytest.raises(InputError, match="describes 5 nodes"):
        read_networks("sub-01.txt", nodes=list("ABCDE"))


def test_names_that_hold_commas(enter, tmp_path):
    enter("conn_label_file")
    (tmp_path / "names.txt").write_text("Gyrus, anterior\nInsula\nPole\nCuneus\n")
    for path in (Path("networks.txt"), tmp_path / "names.txt"):
        names = path.read_text().splitlines()
        assert list(read_networks("sub-01.txt", nodes=path).nodes.index) == names
    names = Path("networks.txt").read_text().splitlines()
    (tmp_path / "sheet.csv").write_text("".join(f"{name},\n" for name in [*names, ","]))
    assert list(read_networks("sub-01.txt", nodes=tmp_path / "sheet.csv").nodes.index) == names
