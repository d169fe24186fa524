import shutil

import pytest


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache, and beside it an empty folder of data, ``tmp_path / "data"``."""
    monkeypatch.setenv("NETSPECTEST_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("NETSPECTEST_DATA", str(tmp_path / "data"))
    yield tmp_path / "cache"
    shutil.rmtree(tmp_path)  # generated files take up to 340 MB
