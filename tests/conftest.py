import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["NETSPECTEST_OFFLINE"] = "1"
os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data. Tests that need it skip without it, but CI requires it."""
    folder = os.environ.get("NETSPECTEST_DATA")
    if folder and Path(folder).is_dir():
        return Path(folder).resolve()
    if os.environ.get("NETSPECTEST_REQUIRE_ALL"):
        pytest.fail("NETSPECTEST_DATA must name the folder of real data")
    return pytest.skip("needs the real data: set NETSPECTEST_DATA")


def pytest_make_parametrize_id(val, argname):
    """Keep file contents out of test names: gzip stamps the time, and workers must agree."""
    return argname if isinstance(val, bytes) else None
