import pytest


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache, and no folder of data."""
    monkeypatch.setenv("NETSPECTEST_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("NETSPECTEST_DATA", raising=False)
    return tmp_path / "cache"
