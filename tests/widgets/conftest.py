import os
from contextlib import contextmanager

import numpy as np
import pytest

import netspectest as nst
from netspectest.widgets import _figures
from tests.widgets.lab import chromium_page, find_chromium, jupyter_lab
from tests.widgets.looking import PATIENCE


@pytest.fixture(scope="package")
def lab(tmp_path_factory):
    """One server for all the tests in a browser."""
    if not find_chromium():
        reason = "needs Chromium on PATH (on Debian: apt-get install chromium)"
        (pytest.fail if os.environ.get("NETSPECTEST_REQUIRE_ALL") else pytest.skip)(reason)
    with jupyter_lab(tmp_path_factory.mktemp("lab")) as served:
        yield served


@pytest.fixture(scope="package")
def new_window(lab):
    """Open windows of one browser. Each one's kernel is shut down as it closes."""

    @contextmanager
    def opened():
        page = first.context.browser.new_page(viewport=first.viewport_size)
        page.set_default_timeout(1000 * PATIENCE)
        yield page
        lab.stop(page)
        page.close()

    with chromium_page() as first:
        yield opened


@pytest.fixture
def window(new_window):
    with new_window() as page:
        yield page


@pytest.fixture
def pop():
    """24 networks on 10 nodes. Edges among the first four nodes are stronger in group b."""
    rng = np.random.default_rng(0)
    upper = np.triu(rng.normal(0.3, 0.15, (24, 10, 10)), 1)
    upper[12:, :4, :4] += 0.4 * np.triu(np.ones((4, 4)), 1)
    meta = {
        "group": ["a"] * 12 + ["b"] * 12,
        "person": np.repeat(np.arange(12), 2),
        "age": rng.uniform(20, 60, 24),
        "site": ["x", "x", "y", "y"] * 6,
    }
    nodes = {"node": [f"n{k}" for k in range(10)], "system": ["front"] * 4 + ["back"] * 6}
    return nst.Population(upper + upper.swapaxes(1, 2), meta, nodes)


@pytest.fixture
def make():
    """Build widgets that are closed when the test ends."""
    made = []

    def build(kind, *arguments, **options):
        made.append(kind(*arguments, **{"rng": 1} | options))
        return made[-1]

    yield build
    for widget in made:
        widget.close()


@pytest.fixture
def no_figures(monkeypatch):
    """Skip the drawing, which takes most of the time, in tests that are about something else."""
    monkeypatch.setattr(_figures, "_render", lambda *_: _figures.Picture("<figure></figure>"))
