"""Bands and measures of one scan are layers, and are never taken for repeats."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from netspectest import InputError, NetspectestWarning, from_timeseries, read_networks
from netspectest._core.errors import collect_warnings
from tests.io.samples import NAMES, in_order, numbered, stack, write
from tests.io.test_stacks import cell

pytestmark = pytest.mark.filterwarnings("error")
BANDS = ["theta", "alpha"]
IDS = [f"s{k}" for k in range(1, 8)]
META = {"subject": IDS, "age": range(20, 27)}
DATA = stack(14).reshape(7, 2, 6, 6)  # subjects x bands


def check(population, bands=BANDS, ids=IDS, column="band"):
    """Each subject's network of each band is in its place."""
    meta, named = population.meta, population.nodes.index[0] != 0
    matrices = in_order(population) if named else population.to_numpy()
    assert len(meta) == 14
    for matrix, subject, band in zip(matrices, meta["subject"], meta[column], strict=True):
        assert_array_equal(matrix, DATA[ids.index(subject), bands.index(band)])
    assert not {"group", "folder", "network"} & set(meta)


def save(folder, form, bands=BANDS):
    for k, own in enumerate(DATA, 1):
        for band, matrix in zip(bands, own, strict=True):
            write(folder, form.format(k=k, band=band), matrix)
    return folder


@pytest.mark.parametrize("meta", [None, META])
@pytest.mark.parametrize(
    ("form", "bands"),
    [
        ("s{k}_{band}.txt", BANDS),
        ("s{k}/{band}.txt", BANDS),
        ("{band}/s{k}.txt", BANDS),
        ("fc_{band}_s{k}.txt", ["lowfreq", "highfreq"]),
        ("s{k}_{band}.txt", ["4-8Hz", "8-13Hz"]),
        ("s{k}_{band}.txt", ["band1", "band2"]),
        ("s{k}_ses-1_band-{band}_fc.txt", ["1", "2"]),
    ],
)
def test_files_that_differ_by_band(tmp_path, form, bands, meta):
    population = read_networks(save(tmp_path, form, bands), meta, layers="band")
    check(population, bands, list(dict.fromkeys(population.meta["subject"])))
    assert population.meta["subject"].nunique() == 7


@pytest.mark.parametrize("meta", [None, META])
@pytest.mark.parametrize(
    ("form", "kinds"),
    [
        ("s{k}/{band}.csv", ["connectome_norm", "new_connectome"]),
        ("s{k}_{band}.csv", ["r", "z"]),
        ("s{k}_pre_conn{band}.csv", ["", "_invlen"]),
        ("s{k}_{band}.csv", ["4-8Hz", "8-13Hz"]),
    ],
)
def test_two_measures_need_a_choice_whatever_their_names(tmp_path, form, kinds, meta):
    with pytest.raises(InputError, match=r"two measures.*layers='measure'") as caught:
        read_networks(save(tmp_path, form, kinds), meta)
    assert "subject=" not in str(caught.value)
    glob = str(caught.value).split("'")[1].replace("folder", str(tmp_path))
    assert len(read_networks(glob, meta)) == 7
    counts = read_networks(tmp_path, meta, layers="measure").meta["measure"].value_counts()
    assert counts.tolist() == [7, 7]


def test_a_folder_for_each_measure_gets_a_glob_of_one_folder(tmp_path):
    with pytest.raises(InputError, match="two measures") as caught:
        read_networks(save(tmp_path, "{band}/s{k}.csv", ["streams", "reach"]), META)
    glob = str(caught.value).split("'")[1].replace("folder", str(tmp_path))
    assert_array_equal(read_networks(glob, META).to_numpy(), DATA[:, 1])


@pytest.mark.parametrize(
    "visits",
    [
        ["pre", "post"],
        ["Baseline", "FollowUp"],
        ["1", "2"],
        ["a", "b"],
        ["2020-01-01", "2021-03-01"],
        ["ses-x", "ses-y"],
        ["task-nback", "task-faces"],
        ["placebo", "ketamine"],
    ],
)
def test_visits_are_repeats(tmp_path, visits):
    with collect_warnings():
        assert len(read_networks(save(tmp_path, "s{k}_{band}.csv", visits), META)) == 14


def test_two_scans_with_any_names_can_be_told_apart(tmp_path):
    for k, names in enumerate((["faces", "houses"], ["pre", "post"])):
        folder = save(tmp_path / str(k), "s{k}_{band}.csv", names)
        check(read_networks(folder, META, layers="condition"), names, column="condition")


@pytest.mark.parametrize("form", ["{group}{k}.csv", "{group}s/s{k}.csv", "s{k}_{group}.csv"])
def test_groups_that_are_numbered_alike_are_not_measures(tmp_path, form):
    names = [form.format(group=group, k=k) for group in ("patient", "control") for k in (1, 2, 3)]
    assert len(read_networks(numbered(tmp_path, names))) == 6


def test_layers_beside_visits_and_a_subject_who_lacks_one(tmp_path):
    names = [f"sub-{k}_ses-{v}_{band}.csv" for k in "12" for v in "12" for band in BANDS][:-1]
    meta = read_networks(numbered(tmp_path, names), layers="band").meta.set_index("file")
    for name in names:
        assert "{subject}_{session}_{band}.csv".format(**meta.loc[name]) == name


def test_a_row_of_meta_for_each_layer(tmp_path):
    meta = pd.DataFrame({"subject": IDS * 2, "band": np.repeat(BANDS, 7), "snr": range(14)})
    population = read_networks(save(tmp_path, "s{k}_{band}.txt"), meta, layers="band")
    check(population)
    assert population.meta.sort_values("snr")[list(meta)].to_dict("list") == meta.to_dict("list")


@pytest.mark.parametrize("axes", [(0, 1, 2, 3), (1, 0, 2, 3), (2, 3, 1, 0), (0, 2, 3, 1)])
def test_an_array_of_four_axes(tmp_path, axes):
    np.savez(tmp_path / "a.npz", fc=DATA.transpose(axes), bands=BANDS, mean=DATA.mean(axis=1))
    check(read_networks(tmp_path / "a.npz", META, join="order", layers="band"))
    np.save(tmp_path / "b.npy", DATA.transpose(axes))
    check(read_networks(tmp_path / "b.npy", layers="band"), [1, 2], list(range(1, 8)))
    with pytest.raises(InputError, match="layers='band'"):
        read_networks(tmp_path / "b.npy")


def test_axes_that_cannot_be_told_apart(tmp_path):
    np.save(tmp_path / "a.npy", DATA[:3])
    with pytest.raises(InputError, match="network_axis="):
        read_networks(tmp_path / "a.npy", layers="band")
    population = read_networks(tmp_path / "a.npy", layers="band", network_axis=0)
    assert_array_equal(population.to_numpy()[:3], DATA[:3, 0])


def test_a_stack_for_each_band(tmp_path):
    options = {"meta": META, "join": "order", "layers": "band"}
    stacks = dict(zip(BANDS, DATA.swapaxes(0, 1), strict=True))
    for band, values in stacks.items():
        np.save(tmp_path / f"fc_{band}.npy", values)
    check(read_networks(tmp_path / "*.npy", **options))
    savemat(tmp_path / "a.mat", stacks)
    check(read_networks(tmp_path / "a.mat", variable=BANDS, **options))
    savemat(tmp_path / "a.mat", {"fc": cell(list(stacks.values())), "bands": cell(BANDS)})
    check(read_networks(tmp_path / "a.mat", **options))
    with pytest.warns(NetspectestWarning, match="all hold equally many"):
        read_networks(tmp_path / "a.mat")


@pytest.mark.parametrize("meta", [None, META])
def test_a_file_of_all_bands_for_each_subject(tmp_path, meta):
    for subject, own in zip(IDS, DATA, strict=True):
        np.save(tmp_path / f"{subject}.npy", own)
        np.savez(tmp_path / f"{subject}.npz", fc=own, bands=BANDS)
        savemat(tmp_path / f"{subject}.mat", dict(zip(BANDS, own, strict=True)))
    check(read_networks(tmp_path / "*.npy", meta, layers="band"), [1, 2])
    check(read_networks(tmp_path / "*.npz", meta, layers="band"))
    check(read_networks(tmp_path / "*.mat", meta, layers="band", variable=BANDS))


@pytest.mark.parametrize("bands", [BANDS, [6, 10.5]])
def test_a_long_table_with_a_column_of_bands(tmp_path, bands):
    rows = [
        (IDS[k], bands[b], NAMES[i], NAMES[j], DATA[k, b, i, j])
        for k, b, i, j in np.ndindex(DATA.shape)
        if i < j
    ]
    table = pd.DataFrame(rows, columns=["subject", "band", "source", "target", "weight"])
    table.to_csv(tmp_path / "a.csv", index=False)
    check(read_networks(tmp_path / "a.csv", META, layers="band"), bands)
    if bands == BANDS:
        with pytest.warns(NetspectestWarning, match="not repeats to be averaged"):
            read_networks(tmp_path / "a.csv")


def test_no_layers_where_they_were_asked_for(tmp_path):
    np.save(tmp_path / "a.npy", DATA[:, 0])
    for path in (tmp_path / "a.npy", numbered(tmp_path / "b", ["s1", "s2", "s3"])):
        with pytest.raises(InputError, match="found nothing that tells"):
            read_networks(path, layers="band")


def test_time_series_in_layers(tmp_path):
    scans = iter(np.random.default_rng(0).normal(size=(4, 30, 4)))
    for name in ("s1_gsr", "s1_nogsr", "s2_gsr", "s2_nogsr"):
        write(tmp_path, f"{name}.txt", next(scans))
    with pytest.raises(InputError, match="two measures"):
        from_timeseries(tmp_path)
    meta = from_timeseries(tmp_path, layers="cleaning").meta
    assert (meta["subject"] + "_" + meta["cleaning"] + ".txt").equals(meta["file"])
