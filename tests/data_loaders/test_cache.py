import hashlib
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from data_loaders._cache import cached
from data_loaders._sources import RemoteFile
from netspectest import NetspectestWarning, Population

SOURCE = RemoteFile("set", "weight.txt", "", hashlib.sha256(b"1").hexdigest())


class Loader:
    """A data set of one number, which counts how often it is built."""

    def __init__(self, file):
        self.file, self.builds = file, 0
        file.write_text("1")

    def build(self):
        self.builds += 1
        networks = np.full((3, 4, 4), float(self.file.read_text()))
        return Population(networks, {"group": list("aab")}, citation="Someone")

    def __call__(self, name="set"):
        return cached(name, [SOURCE], [self.file], self.build, False)


@pytest.fixture
def load(cache, tmp_path):
    return Loader(tmp_path / "weight.txt")


def test_a_second_load_is_the_same_and_builds_nothing(load):
    first = load()
    description = repr(first)
    first.meta["mine"] = 0
    assert repr(load()) == description
    assert load.builds == 1


def test_each_set_of_options_keeps_its_own_entry(load):
    for name in ("set", "set-z", "set", "set-z"):
        load(name)
    assert load.builds == 2


def test_a_changed_file_is_read_again_and_flagged_on_every_load(load, cache):
    load()
    load.file.write_text("2.5")
    for _ in range(2):
        with pytest.warns(NetspectestWarning, match=r"weight\.txt differs from the original"):
            assert load().to_numpy().max() == 2.5
    assert load.builds == 2
    assert len(list((cache / "networks").iterdir())) == 1


def test_a_copy_of_the_same_file_uses_the_same_entry(load, tmp_path):
    load()
    (tmp_path / "elsewhere").mkdir()
    copy = Loader(tmp_path / "elsewhere/weight.txt")
    assert len(copy()) == 3
    assert copy.builds == 0


def test_a_large_file_is_known_by_its_size_and_time(load, monkeypatch):
    monkeypatch.setattr("data_loaders._cache._TOO_LARGE_TO_HASH", 0)
    for seconds, builds in ((1000.5, 1), (1000, 1), (1001, 2)):
        os.utime(load.file, (seconds, seconds))
        load()
        assert load.builds == builds


def test_changed_code_builds_again(load, monkeypatch):
    load()
    monkeypatch.setattr("data_loaders._cache._code", lambda: "another release")
    load()
    assert load.builds == 2


@pytest.mark.parametrize("keep", [0, 0.5, 0.95])
def test_a_damaged_entry_is_rebuilt(load, cache, keep):
    load()
    (entry,) = (cache / "networks").iterdir()
    entry.write_bytes(entry.read_bytes()[: int(keep * entry.stat().st_size)])
    assert load().to_numpy().max() == load().to_numpy().max() == 1
    assert load.builds == 2


def test_a_cache_that_cannot_be_written_only_warns(load, cache):
    cache.write_text("a file, not a folder")
    with pytest.warns(NetspectestWarning, match="not cached"):
        assert len(load()) == 3


def test_concurrent_loads_all_succeed_and_leave_one_entry(load, cache):
    with ThreadPoolExecutor(8) as pool:
        assert [len(pop) for pop in pool.map(load, ["set"] * 32)] == [3] * 32
    assert len(list((cache / "networks").iterdir())) == 1
