import datetime as dt
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import netspectest as nst
from netspectest.data.archive import MANIFEST, read_archive

FILES = Path(__file__).with_name("files")


def reopened(population, path):
    population.save(path)
    values, meta, nodes, about = read_archive(path)
    return nst.Population._from_edges(values, meta, nodes, **about)


def stack(dtype=float):
    half = np.random.default_rng(0).normal(size=(3, 4, 4)).astype(dtype)
    return half + half.transpose(0, 2, 1)


def test_tables_keep_every_type(tmp_path):
    days = pd.to_datetime(["2020-01-02 03:04:05", None, "2021-07-01 00:00:00"])
    meta = pd.DataFrame(
        {
            "subject": ["001", "010", None],
            "group": pd.Categorical(["b", None, "a"], ["b", "a", "unused"], ordered=True),
            "band": pd.cut([1, 5, 9], [0, 3, 10]),
            "age": np.array([1.1, np.nan, np.inf], np.float32),
            "visits": pd.array([1, None, 2**62 + 1], "Int64"),
            "smoker": pd.array([True, None, False], "boolean"),
            "text": pd.array(["NA", None, "é=1"], "string"),
            "day": days,
            "local": days.tz_localize("Europe/Paris"),
            "month": days.to_period("M"),
            "wait": days - days[0],
            "mixed": [1, "1", (dt.date(2020, 1, 2), None)],
            7: np.array([1, 2, 3], np.uint8),
        }
    )
    nodes = pd.DataFrame({"x": [1.0, 2, 3, 4]}, index=pd.Index([3, "3", (0, 1), 2.5]))
    saved = nst.Population(stack(), meta, nodes, description="d", terms="t", simulated=True)
    saved = abs(saved)
    back = reopened(saved, tmp_path / "p.nst")
    pd.testing.assert_frame_equal(back.meta, saved.meta, check_exact=True)
    pd.testing.assert_frame_equal(back.nodes, saved.nodes)
    assert back._about == saved._about


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
def test_edges_keep_their_values_and_storage(tmp_path, kind, dtype):
    networks = stack(dtype)
    networks[1, 0, 2] = networks[1, 2, 0] = np.nan
    saved = nst.Population([kind(network) for network in networks])
    back = reopened(saved, tmp_path / "p.nst")
    np.testing.assert_array_equal(back.to_numpy(), saved.to_numpy())
    assert (back._is_sparse, back._values.dtype) == (saved._is_sparse, dtype)


def test_a_file_of_format_1_still_opens():
    values, meta, nodes, about = read_archive(FILES / "format-1.nst")
    np.testing.assert_array_equal(values, [[1, 2, 3], [4, np.nan, 6]])
    assert meta["subject"].tolist() == ["01", "02"]
    assert meta["group"].cat.categories.tolist() == ["patient", "control"]
    assert nodes["x"].to_dict() == {"a": -1.5, "b": 0, "c": 1.5}
    assert about["simulated"]


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    with zipfile.ZipFile(tmp_path / "new.nst", "w") as archive:
        archive.writestr(MANIFEST, json.dumps({"format_version": 99, "version": "9.0"}))
    with pytest.raises(nst.InputError, match=r"netspectest 9\.0.*Upgrade"):
        read_archive(tmp_path / "new.nst")


def test_a_changed_weight_is_noticed(tmp_path):
    data = (FILES / "format-1.nst").read_bytes()
    changed = data.replace(np.float64(6).tobytes(), np.float64(7).tobytes())
    (tmp_path / "p.nst").write_bytes(changed)
    with pytest.raises(nst.InputError, match="not a whole saved population"):
        read_archive(tmp_path / "p.nst")


def test_a_failed_save_leaves_the_old_file(tmp_path):
    path = tmp_path / "p.nst"
    path.write_bytes(b"old")
    with pytest.raises(nst.InputError, match="Column 'model': A value of type object"):
        nst.Population(stack(), {"model": [object()] * 3}).save(path)
    assert [(file, file.read_bytes()) for file in tmp_path.iterdir()] == [(path, b"old")]


@pytest.mark.parametrize("cells", [[2, 1], [1, 1], [1, 4], [-1, 1], [1, 11], [1.0, 2.0], [1, 2, 5]])
def test_a_damaged_list_of_edges_is_noticed(tmp_path, cells):
    nst.Population(np.ones((2, 3, 3))).select(between=(0, None)).save(tmp_path / "p.nst")
    with (
        zipfile.ZipFile(tmp_path / "p.nst") as old,
        zipfile.ZipFile(tmp_path / "q.nst", "w") as new,
    ):
        for name in (MANIFEST, "edges.npy"):
            new.writestr(name, old.read(name))
        with new.open("cells.npy", "w") as member:
            np.save(member, cells)
    with pytest.raises(nst.InputError, match="not a whole saved population"):
        read_archive(tmp_path / "q.nst")
