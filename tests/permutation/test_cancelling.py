"""A function that is given as `progress` can stop a run in work that finishes no permutation."""

import threading
import time

import numpy as np
import pytest

import netspectest as nst
from netspectest._core import progress
from netspectest._core.threads import ordered_map
from netspectest.outcomes.correlations import analysis


class Stop(Exception):
    pass


def stop(done, total):
    raise Stop


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(progress, "POLL_SECONDS", 0)


@pytest.mark.usefixtures("eager")
def test_correlations_stop_before_their_pilot(monkeypatch):
    monkeypatch.setattr(analysis, "null_moments", lambda *_: pytest.fail("the pilot began"))
    samples = np.random.default_rng(0).normal(size=(2, 30, 6))
    with pytest.raises(Stop):
        nst.compare_correlations(dict(zip("ab", samples, strict=True)), progress=stop)


@pytest.mark.usefixtures("eager")
def test_repeated_reports_come_in_order_in_the_callers_thread_and_change_nothing():
    samples = dict(zip("ab", np.random.default_rng(0).normal(size=(2, 30, 6)), strict=True))
    reports, options = [], {"permutations": 999, "rng": 0, "n_jobs": 2}
    result = nst.compare_correlations(
        samples,
        **options,
        progress=lambda *at: reports.append((*at, threading.get_ident())),
    )
    assert reports == sorted(reports)
    assert {report[1:] for report in reports} == {(999, threading.get_ident())}
    assert result.null.equals(nst.compare_correlations(samples, **options, progress=False).null)


def test_workers_give_up_in_the_middle_of_an_item():
    finished = []

    def work(item):
        for _ in range(1000):
            progress.checkpoint()
            time.sleep(0.01)
        finished.append(item)

    with pytest.raises(Stop), progress.cancellable(stop, 1):
        list(ordered_map(work, range(2), 2))
    assert not finished
    progress.checkpoint()  # which is idle again
