"""What must not change the answer, and input at the edge of what can be tested."""

import json
import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import netspectest as nst
from netspectest._core import memory
from netspectest._core.edges import to_edges, to_matrices
from tests.permutation.helpers import noise, population, run, two_groups

SEEDS = st.integers(0, 10**6)
KINDS = st.sampled_from(["weighted", "binary", "gaps"])


def sample(kind, count, seed):
    edges = noise(count, 7, seed)
    if kind == "gaps":
        edges[np.random.default_rng(seed).random(edges.shape) < 0.1] = np.nan
    return (edges > 0.3).astype(float) if kind == "binary" else edges


def assert_same(first, second):
    """The designs are enumerated, so both see the same labellings, up to float32 rounding.

    That rounding can carry one labelling across the edge of the tolerance for ties.
    """
    assert first.exact
    one_labelling = 1.01 / len(first.null)
    ours, theirs = (np.sort(r.null.drop(columns="combined").abs(), axis=0) for r in (first, second))
    assert ours == pytest.approx(theirs, rel=1e-3, abs=1e-5)
    assert first.pvalue == pytest.approx(second.pvalue, abs=one_labelling)
    assert first.effect_size == pytest.approx(second.effect_size, abs=1e-5)
    for name in ("components", "edges", "nodes", "subnetworks"):
        ours, theirs = (sorted(getattr(result, name)["pvalue"]) for result in (first, second))
        assert ours == pytest.approx(theirs, abs=one_labelling)


@given(KINDS, SEEDS, st.permutations(range(7)), st.permutations(range(9)))
def test_the_order_of_nodes_networks_and_groups(kind, seed, nodes, networks):
    edges, labels = sample(kind, 9, seed), np.repeat([0, 1], [4, 5])
    moved = to_edges(to_matrices(edges)[np.ix_(networks, nodes, nodes)])
    assert_same(run(edges, {"group": labels}), run(moved, {"group": 1 - labels[networks]}))


@given(SEEDS, st.permutations(range(3)))
def test_the_names_of_several_groups(seed, names):
    edges, codes = noise(7, 7, seed), np.repeat([0, 1, 2], [2, 2, 3])
    renamed = np.array(names)[codes]
    assert_same(*(run(edges, {"group": g}, permutations=999) for g in (codes, renamed)))


@given(KINDS, SEEDS, st.sampled_from([(1e9, 0), (1e-9, 0), (-1, 0), (1, 1e6), (1e90, 0)]))
def test_the_units_of_the_weights(kind, seed, change):
    edges = sample(kind, 9, seed)
    assert_same(run(edges, two_groups(4, 5)), run(edges * change[0] + change[1], two_groups(4, 5)))


def test_sparse_storage():
    networks = to_matrices(sample("binary", 9, 0))
    kept = nst.Population([sparse.csr_array(a) for a in networks], two_groups(4, 5))
    assert_same(nst.compare(kept), run(to_edges(networks), two_groups(4, 5)))


def test_one_seed_gives_one_result_for_any_workers_and_batches(monkeypatch):
    edges, meta = noise(30, 70), two_groups(12, 18)
    one, three = (run(edges, meta, permutations=999, n_jobs=jobs) for jobs in (1, 3))
    assert one.null.equals(three.null)
    assert one.edges.equals(three.edges)
    monkeypatch.setattr("netspectest.engine.scan._MOST", 37)
    rebatched = run(edges, meta, permutations=999)
    assert rebatched.pvalue == one.pvalue
    assert rebatched.edges["pvalue"].equals(one.edges["pvalue"])
    assert not one.null.equals(run(edges, meta, permutations=999, rng=1).null)


def test_the_summary_repeats_the_run():
    cohort = population(noise(20), age=np.arange(20) % 7, **two_groups(10, 10))
    first = nst.compare(cohort, covariates="age", permutations=99)
    summary = json.loads(first.to_json())
    assert nst.compare(cohort, rng=summary["seed"], **summary["options"]).null.equals(first.null)


def with_constant_edges():
    edges = noise(12)
    edges[:, :20] = 0.1
    return edges


def observed_in_one_group():
    edges = noise(12)
    edges[:6, :7] = edges[:, 9] = np.nan
    return edges


@pytest.mark.parametrize(
    ("edges", "pvalue"),
    [
        (noise(4), None),
        (noise(12, 3), None),
        (noise(12, 2), None),
        (np.zeros((12, 10)), 1),
        (np.tile(noise(1), (12, 1)), 1),
        (np.tile(noise(6), (2, 1)), 1),
        (with_constant_edges(), None),
        (observed_in_one_group(), None),
        (np.eye(12)[:, :1] * np.ones(10), 1),
        (np.repeat([[0.0], [1.0]], 6, axis=0) * np.ones(10), 2 / 924),
        (np.repeat(noise(2), 6, axis=0), 2 / 924),
    ],
)
def test_degenerate_networks_get_a_right_answer(edges, pvalue):
    half = len(edges) // 2
    result = run(edges, two_groups(half, half), permutations=999)
    assert 0 < result.pvalue <= 1
    assert pvalue in (None, result.pvalue)
    assert 0 <= result.effect_interval[0] <= result.effect_size <= result.effect_interval[1] <= 1
    for table in (result.components, result.edges, result.nodes, result.subnetworks):
        assert table["pvalue"].between(1e-3, 1).all()
        assert np.isfinite(table.filter(["statistic", "intensity", "fdr"]).to_numpy(float)).all()
    observed = result.edges[["mean_a", "mean_b"]].notna().all(axis=1)
    for name in ("difference", "standardized"):
        assert np.isfinite(result.edges[name]).equals(observed)
    assert "nan" not in repr(result)


def test_a_job_too_large_is_refused_with_the_estimate(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**9)
    empty = nst.Population([sparse.csr_array((20_000, 20_000))] * 8, two_groups(4, 4))
    with pytest.raises(nst.InputError, match=r"20,000 nodes .* needs about \d+\.\d GB"):
        nst.compare(empty)
    with pytest.raises(nst.InputError, match="1,000,000,000 permutations needs about"):
        run(noise(60), two_groups(30, 30), permutations=10**9)
    with pytest.raises(nst.InputError, match="needs about"):  # few enough to be enumerated
        run(noise(36), two_groups(18, 18), permutations=10**13)


def test_memory_per_permutation_is_a_few_numbers():
    edges, peaks = noise(30, 30), []
    # The first run compiles. The other two are long enough to fill every batch.
    for permutations in (99, 19_999, 39_999):
        tracemalloc.start()
        run(edges, two_groups(15, 15), permutations=permutations)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert (peaks[2] - peaks[1]) / 20_000 < 8 * 50


def test_progress_reaches_its_total_and_an_interrupt_leaves_no_thread():
    calls, meta = [], {"group": np.arange(30) % 3}
    run(noise(30), meta, progress=lambda *call: calls.append(call))
    assert calls[-1][0] == calls[-1][1]
    assert calls == sorted(calls)

    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        run(noise(30), meta, permutations=10**6, n_jobs=2, progress=interrupt)
    assert set(threading.enumerate()) <= before


def test_names_stay_text(tmp_path):
    edges = noise(16, 3)
    edges[:8] += 9
    result = run(edges, {"group": ["<b>x</b>"] * 8 + ["y"] * 8}, ["=1+1", "<i>", "c"])
    assert "<b>x" not in result._repr_html_()
    assert "<i>" not in result._repr_html_()
    result.to_csv(tmp_path)
    assert "'=1+1" in set(pd.read_csv(tmp_path / "nodes.csv")["node"])
