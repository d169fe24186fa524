import itertools
import os
import warnings

import joblib
import pandas as pd
import pytest

import netspectest as nst
from netspectest.experiments import _runner
from tests.experiments.populations import shifted


@pytest.fixture
def eager(monkeypatch):
    """Start workers after two repeats, however small the job."""
    monkeypatch.setattr(_runner, "_TRIAL_SECONDS", 0)
    monkeypatch.setattr(_runner, "_WORKER_SECONDS", 1e-12)
    monkeypatch.setattr(_runner, "_CHUNK_SECONDS", 0)


def run(count, jobs, advance=lambda steps: None):
    done = []
    _runner.RepeatRunner(count, jobs, shifted()).run(
        lambda k: (k, os.getpid()), count, done, advance
    )
    return done


def test_a_small_job_starts_no_worker():
    assert run(50, 2) == [(k, os.getpid()) for k in range(50)]


def test_workers_change_nothing_and_can_be_cancelled(eager):
    numbers, processes = zip(*run(20, 2), strict=True)
    assert numbers == tuple(range(20))
    assert os.getpid() not in processes[2:]

    steps = []

    def cancel(step):
        steps.append(step)
        if len(steps) == 5:
            raise LookupError

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(LookupError):
            run(10**6, 2, cancel)
    assert len(steps) == 5

    population = shifted()
    calls = {
        nst.subsample_null: {},
        nst.power_curve: {"sizes": [4, 6], "tests": ["compare", "sbm"]},
        nst.threshold_sweep: {"thresholds": [0.5, 1], "design": "nested", "permutations": 19},
    }
    for function, options in calls.items():
        one, two = (function(population, repeats=6, rng=3, n_jobs=n, **options) for n in (1, 2))
        pd.testing.assert_frame_equal(one.pvalues, two.pvalues, check_exact=True)
        assert one.to_json() == two.to_json()


def test_workers_ignore_the_callers_joblib_backend(eager):
    with joblib.parallel_config(backend="multiprocessing"):  # which cannot yield as it goes
        numbers, processes = zip(*run(8, 2), strict=True)
    assert numbers == tuple(range(8))
    assert os.getpid() not in processes[2:]


def test_interrupting_one_job_leaves_another_running(eager):
    inner, outer = itertools.count(1), itertools.count(1)

    def interrupt(_):
        if next(inner) == 4:
            raise KeyboardInterrupt

    def meanwhile(_):
        if next(outer) == 4:
            with pytest.raises(KeyboardInterrupt):
                run(10**6, 2, interrupt)

    assert [number for number, _ in run(30, 2, meanwhile)] == list(range(30))


def test_no_worker_starts_without_the_memory_for_it(eager, monkeypatch):
    monkeypatch.setattr(_runner, "available_bytes", lambda: 2**20)
    assert run(10, 2) == [(k, os.getpid()) for k in range(10)]
