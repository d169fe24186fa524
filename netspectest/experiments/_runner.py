"""Run numbered repeats: in this process at first, and on workers once they would pay."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from time import perf_counter
from typing import TypeVar

from netspectest._core.memory import available_bytes
from netspectest._core.processes import process_map
from netspectest._core.threads import one_blas_thread
from netspectest.population import Population

Value = TypeVar("Value")

_TRIAL_SECONDS = 0.3  # of work, before its pace is trusted
_WORKER_SECONDS = 3.0  # of work left, for each worker that is started
_CHUNK_SECONDS = 0.3  # of work in one task, which bounds the wait for progress and for a cancel
_CHUNK_BYTES = 10**8  # of networks, that a task may carry for each second of its work
_WORKER_BYTES = 2**28  # an interpreter with the libraries loaded
_COPIES = 4  # of the networks, that a repeat may hold


class RepeatRunner:
    """Runs `total` repeats, over one or more calls. A repeat may depend on its number alone."""

    def __init__(self, total: int, jobs: int, population: Population) -> None:
        self._left, self._most = total, jobs
        self._data_bytes = sum(row.nbytes for row in population._rows())
        self._workers = 1
        self._timed, self._seconds = -1, 0.0

    def run(
        self,
        trial: Callable[[int], Value],
        count: int,
        done: list[Value],
        advance: Callable[[int], None],
    ) -> None:
        """Append ``trial(0)`` to ``trial(count - 1)`` to `done`. `advance` cancels by raising."""

        def take(value: Value) -> None:
            done.append(value)
            advance(1)

        for repeat in range(count):
            if self._workers > 1:
                self._run_on_workers(trial, range(repeat, count), take)
                return
            start = perf_counter()
            (value,) = _run_chunk(trial, range(repeat, repeat + 1))
            self._record(perf_counter() - start)
            take(value)

    def _record(self, seconds: float) -> None:
        self._left -= 1
        self._timed += 1
        if self._timed:  # the first repeat also loads libraries and compiles
            self._seconds += seconds
        if self._most > 1 and self._timed and self._seconds >= _TRIAL_SECONDS:
            worth = self._left * self._seconds / self._timed / _WORKER_SECONDS
            if worth >= 2:
                room = available_bytes() // (_WORKER_BYTES + _COPIES * self._data_bytes)
                self._most = self._workers = int(min(self._most, worth, room))

    def _run_on_workers(
        self, trial: Callable[[int], Value], repeats: range, take: Callable[[Value], None]
    ) -> None:
        seconds = max(_CHUNK_SECONDS, self._data_bytes / _CHUNK_BYTES)
        paced = int(seconds * self._timed / self._seconds)
        step = max(1, min(paced, len(repeats) // self._workers))
        parts = (repeats[start : start + step] for start in range(0, len(repeats), step))
        with closing(process_map(partial(_run_chunk, trial), parts, self._workers)) as chunks:
            for chunk in chunks:
                for value in chunk:
                    take(value)


def _run_chunk(trial: Callable[[int], Value], repeats: range) -> list[Value]:
    with one_blas_thread():
        return [trial(repeat) for repeat in repeats]
