"""Progress of long jobs: a bar, a caller's function, or nothing."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TypeAlias

Progress: TypeAlias = bool | Callable[[int, int], object]

_QUIET_SECONDS = 2.0
_LOG_SECONDS = 60.0
POLL_SECONDS = 0.2


class _Repeater:
    """A caller's function, with its last report, which is repeated to let it cancel."""

    def __init__(self, progress: Callable[[int, int], object], total: int) -> None:
        self._progress, self._last, self._time = progress, (0, total), time.monotonic()
        self._thread, self._cancelled = threading.get_ident(), False

    def __call__(self, done: int, total: int) -> None:
        self._last, self._time = (done, total), time.monotonic()
        try:
            self._progress(done, total)
        except BaseException:
            self._cancelled = True
            raise

    def repeat(self) -> None:
        if threading.get_ident() != self._thread:
            if self._cancelled:
                raise CancelledError  # nobody waits for this worker's result
        elif time.monotonic() - self._time >= POLL_SECONDS:
            self(*self._last)


_repeater: ContextVar[_Repeater | None] = ContextVar("repeater", default=None)


@contextmanager
def cancellable(progress: Progress, total: int) -> Iterator[Progress]:
    """Yield `progress` in a form that each `checkpoint` in this block can call as well."""
    repeater = _Repeater(progress, total) if callable(progress) else None
    token = _repeater.set(repeater)
    try:
        yield repeater or progress
    finally:
        _repeater.reset(token)


def checkpoint() -> None:
    """Let the caller cancel, in long work that finishes no step. Any thread may call this.

    The caller's function is only ever called in the caller's own thread.
    """
    if repeater := _repeater.get():
        repeater.repeat()


@contextmanager
def track(
    progress: Progress, total: int, label: str, *, steps: int | None = None
) -> Iterator[Callable[[int], None]]:
    """Yield a function that counts finished steps.

    `total` is in the units that the user asked for, such as permutations. A job that counts finer
    steps gives their number as `steps`, and the user sees the same share of `total`.

    True shows a bar, in a terminal or a notebook, once the job has run for two seconds. A log gets
    a few plain lines instead. A function is called with ``(done, total)`` after every step, and
    cancels the job by raising.
    """
    with ExitStack() as stack:
        if callable(progress):
            show = progress
        elif not progress or sys.stderr is None:
            show = _ignore
        else:
            show = stack.enter_context(_bar(total, label)) if _watched() else _log(label)
        counted = 0

        def advance(finished: int) -> None:
            nonlocal counted
            counted += finished
            show(min(total, counted * total // steps if steps else counted), total)

        advance(0)
        yield advance


def _ignore(done: int, total: int) -> None:
    pass


def _watched() -> bool:
    """Whether a bar can be redrawn in place, as in a terminal or a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or bool(getattr(sys.stderr, "isatty", bool)())


@contextmanager
def _bar(total: int, label: str) -> Iterator[Callable[[int, int], object]]:
    from tqdm.auto import tqdm

    with tqdm(total=total, desc=label, delay=_QUIET_SECONDS, leave=False) as bar:
        yield lambda done, _: bar.update(done - bar.n)


def _log(label: str) -> Callable[[int, int], object]:
    """Write at most a line a minute, and at most one for each tenth of the job."""
    last, tenths = time.monotonic(), 0

    def show(done: int, total: int) -> None:
        nonlocal last, tenths
        reached = 10 * done // max(total, 1)
        if reached > tenths and time.monotonic() - last >= _LOG_SECONDS:
            last, tenths = time.monotonic(), reached
            print(f"{label}: {done:,} of {total:,}", file=sys.stderr, flush=True)

    return show
