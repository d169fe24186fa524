"""Work in a background thread, where only the newest request may show what it finds."""

import atexit
import threading
import time
import warnings
import weakref
from collections.abc import Callable
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any

from netspectest._core.errors import collect_warnings

# Held for every change to what a widget shows. One lock for all, so none can wait on another.
SCREEN = threading.Condition(threading.RLock())

_PROGRESS_SECONDS = 0.1
_runners: "weakref.WeakSet[Runner]" = weakref.WeakSet()
_current: "ContextVar[Job | None]" = ContextVar("job", default=None)


class Cancelled(Exception):
    """Unwinds a job that nobody wants."""


class _Warnings(list[str]):
    """A list that tells of each addition."""

    def __init__(self, tell: Callable[[], object]) -> None:
        self._tell = tell

    def append(self, message: str) -> None:
        super().append(message)
        self._tell()


class Job:
    """One request. Once it is cancelled or replaced, it can show nothing more."""

    def __init__(
        self,
        work: Callable[["Job"], None],
        report: Callable[[int, int], None],
        caution: Callable[[list[str]], None],
    ) -> None:
        self.work = work
        self.wanted = True
        self.warnings: list[str] = _Warnings(lambda: self.publish(caution, self.warnings))
        self.figures: dict[str, Callable[[], Any]] = {}  # how to draw each one again, by its name
        self._report = report
        self._reported = 0.0

    def check(self) -> None:
        """Stop here if the job is no longer wanted."""
        if not self.wanted:
            raise Cancelled

    def publish(self, show: Callable[..., object], *arguments: Any) -> None:
        """Call `show`, unless a newer request or Cancel came first."""
        with SCREEN:
            self.check()
            show(*arguments)

    def progress(self, done: int, total: int) -> None:
        """Serve as the ``progress`` of a long function."""
        self.check()
        if (now := time.monotonic()) - self._reported >= _PROGRESS_SECONDS:
            self._reported = now
            self.publish(self._report, done, total)

    def part(self, number: int, parts: int) -> Callable[[int, int], None]:
        """Return the ``progress`` for one of several functions that run in turn, from 0."""
        return lambda done, total: self.progress(number * total + done, parts * total)


class Runner:
    """Runs one job at a time. Requests that are replaced while they wait never start."""

    def __init__(self) -> None:
        self._job: Job | None = None
        self._thread: threading.Thread | None = None
        _runners.add(self)

    @property
    def busy(self) -> bool:
        """Whether a wanted job is waiting or under way."""
        return self._job is not None

    def start(self, job: Job) -> None:
        """Cancel the job under way, and run `job` as soon as that has stopped."""
        with SCREEN:
            if self._job:
                self._job.wanted = False
            self._job = job
            if self._thread is None:
                # ipykernel 7.0 can update a widget only with the context variables of a request.
                serve = partial(copy_context().run, self._serve)
                self._thread = threading.Thread(target=serve, name="netspectest", daemon=True)
                self._thread.start()

    def cancel(self) -> None:
        """Give up the job. Its thread stops at the next report of progress."""
        with SCREEN:
            if self._job:
                self._job.wanted = False
            self._job = None
            SCREEN.notify_all()

    def stop(self, timeout: float) -> None:
        """Give up the job, and wait for its thread."""
        self.cancel()
        if thread := self._thread:
            thread.join(timeout)

    def _serve(self) -> None:
        while job := self._next():
            _route_warnings()
            _current.set(job)
            try:
                with collect_warnings(job.warnings):
                    job.work(job)
            except Cancelled:
                pass
            finally:
                with SCREEN:
                    if self._job is job:
                        self.cancel()

    def _next(self) -> Job | None:
        with SCREEN:
            if self._job is None:
                self._thread = None
            return self._job


class _WarningRouter:
    """Hands other libraries' warnings to the job that raised them, and passes on all others.

    Jupyter would print them under whichever cell ran last, and `warnings.catch_warnings` is not
    safe in a thread.
    """

    def __init__(self, fallback: Callable[..., None]) -> None:
        self._fallback = fallback

    def __call__(self, message: Any, category: type[Warning], *rest: Any, **named: Any) -> None:
        if (job := _current.get()) is None:
            self._fallback(message, category, *rest, **named)
        elif issubclass(category, UserWarning | RuntimeWarning):
            job.warnings.append(str(message))


def _route_warnings() -> None:
    with SCREEN:
        if not isinstance(warnings.showwarning, _WarningRouter):
            warnings.showwarning = _WarningRouter(warnings.showwarning)


@atexit.register
def _stop_all() -> None:
    """Let the threads leave compiled code before the interpreter is taken down."""
    for runner in list(_runners):
        runner.stop(timeout=5)
