import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import netspectest as nst
from data_loaders import load_starplus
from data_loaders.starplus import _read_subject
from tests.data_loaders.generated import real_layout, small_layout, write_starplus, write_subject


def assert_built_from(pop, signals):
    for network, row in zip(pop.to_numpy(), pop.meta.itertuples(), strict=True):
        samples = signals.loc[[(row.order, row.time)], pop.nodes.index]
        expected = nst.shrinkage_correlation(samples)[0] - np.eye(pop.n_nodes)
        assert_allclose(network, expected, atol=1e-5)  # the files hold single precision


def test_the_real_trials_and_regions_give_the_planted_networks(data_dir, cache, tmp_path):
    signals = write_starplus(tmp_path / "files", *real_layout(data_dir))
    pop, every = (load_starplus(tmp_path / "files", all_times=flag) for flag in (False, True))
    assert (len(pop), len(every), pop.n_nodes) == (64, 108, 24)
    assert set(every.meta["n_samples"]) == {120}
    assert_built_from(every, signals)
    edge = pop.to_numpy()[:, pop.nodes.index.get_loc("CALC"), pop.nodes.index.get_loc("SMA")]
    assert (np.sign(edge) == np.where(pop.meta["group"] == "picture", 1, -1)).all()


def test_the_groups_are_the_papers(cache, tmp_path):
    signals = write_starplus(tmp_path, *small_layout())
    with pytest.warns(nst.NetspectestWarning, match="Not the published data"):
        pop = load_starplus(tmp_path)
    assert_built_from(pop, signals)
    assert list(pop.nodes.index) == ["LOPER", "LTRIA", "CALC", "SMA"]
    first, second = list(range(1, 17)), list(range(17, 33))
    assert pop.meta.groupby(["group", "order"])["time"].agg(list).to_dict() == {
        ("picture", "PS"): first,
        ("picture", "SP"): second,
        ("sentence", "PS"): second,
        ("sentence", "SP"): first,
    }


def test_per_subject_networks_pool_each_stimulus_over_both_orders(cache, tmp_path):
    signals = write_starplus(tmp_path, *small_layout()).reset_index().query("time <= 32")
    pop = load_starplus(tmp_path, per_subject=True)
    sentence = (signals["order"] == "SP") == (signals["time"] <= 16)
    expected = [
        nst.shrinkage_correlation(samples[pop.nodes.index])[0] - np.eye(4)
        for _, samples in signals.groupby(["subject", sentence])
    ]
    assert_allclose(pop.to_numpy(), expected, atol=1e-5)
    assert pop.meta["group"].tolist() == ["picture", "sentence"] * 6
    with pytest.raises(nst.InputError, match="leave out all_times"):
        load_starplus(tmp_path, per_subject=True, all_times=True)


def test_region_means_of_the_real_filler_segment(data_dir, tmp_path):
    segment = np.loadtxt(data_dir / "starplus/segment_04847.csv", delimiter=",")
    voxels = real_layout(data_dir)[1].query("subject == '04847'")
    trials = pd.DataFrame({"cond": [0, 2, 3], "firstStimulus": ["P", "P", "S"]})
    looped = np.tile(segment, (5, 1))[:55]
    write_subject(tmp_path / "real.mat", trials, voxels, [segment, looped, looped[:54]])
    names, found = _read_subject(tmp_path / "real.mat")
    values = pd.DataFrame(looped[:54].T, range(1, segment.shape[1] + 1)).loc[voxels["column"]]
    expected = values.groupby(voxels["roi"].to_numpy()).mean().drop("LIFG")
    assert sorted(names) == list(expected.index)
    assert [order for order, _ in found] == ["PS", "SP"]
    assert_allclose(found[0][1], expected.loc[names].T)


@pytest.mark.parametrize(
    ("trials", "voxels", "images", "message"),
    [
        ({}, {}, np.ones((40, 4)), "Trial 1 of .*05680.* 54 images"),
        ({}, {}, np.full((55, 4), np.nan), "finite values"),
        ({}, {}, np.ones((55, 3)), "voxels of region SMA"),
        ({}, {"SMA": "RT"}, np.ones((55, 4)), "lacks 'SMA' and also has 'RT'"),
        ({"S": "P"}, {}, np.ones((55, 4)), "lacks task trials"),
        ({"S": "?"}, {}, np.ones((55, 4)), "Cannot read .*05680"),
    ],
)
def test_a_faulty_subject_is_named(cache, tmp_path, trials, voxels, images, message):
    write_starplus(tmp_path, *small_layout())
    write_subject(
        tmp_path / "data-starplus-05680-v7.mat",
        pd.DataFrame({"cond": [2, 3], "firstStimulus": ["P", "S"]}).replace(trials),
        small_layout()[1].query("subject == '05680'").replace(voxels),
        [images, images],
    )
    with pytest.raises(nst.InputError, match=message):
        load_starplus(tmp_path)


def test_a_damaged_file_does_not_reach_scipy(cache, tmp_path):
    write_starplus(tmp_path, *small_layout())
    path = tmp_path / "data-starplus-05680-v7.mat"
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(nst.InputError, match=r"05680.*ends in the middle of a variable"):
        load_starplus(tmp_path)
