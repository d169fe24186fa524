"""Many networks: no array grows as their square, and their paths agree with the plain one."""

import tracemalloc

import numpy as np
import pytest

from netspectest.engine import stages as _stages
from tests.permutation.helpers import noise, run, two_groups


@pytest.mark.parametrize("paired", [False, True])
def test_memory_grows_as_the_number_of_networks(paired):
    peaks = []
    for count in (40, 3000, 12_000):  # the first compiles
        edges = noise(count, 6)
        edges[::7, 0] = np.nan
        meta = {"group": np.arange(count) % 2, "id": np.arange(count) // 2, "age": edges[:, 1] ** 2}
        tracemalloc.start()
        run(edges, meta, covariates="age", subject="id" if paired else None, permutations=19)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 5 * peaks[1]


def test_whitening_across_edges_equals_whitening_across_networks(monkeypatch):
    edges, meta = noise(60, 8), two_groups(25, 35)
    plain = run(edges, meta, focus="local")
    monkeypatch.setattr(_stages, "GRAM_LIMIT", 40)
    found = run(edges, meta, focus="local").null.drop(columns="combined")
    assert found.to_numpy() == pytest.approx(
        plain.null.drop(columns="combined"), rel=1e-3, abs=1e-4
    )


def test_damping_the_strongest_patterns_equals_whitening_where_they_are_all(monkeypatch):
    edges, meta = noise(60, 14), two_groups(25, 35)
    plain = run(edges, meta, focus="local")
    monkeypatch.setattr(_stages, "GRAM_LIMIT", 40)
    found = run(edges, meta, focus="local")
    assert found.null["energy"].to_numpy() == pytest.approx(plain.null["energy"], rel=1e-3)
