"""Run work that releases the GIL on several threads, with results that do not depend on them."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache
from typing import Any, TypeVar

from netspectest._core.progress import POLL_SECONDS, checkpoint

Item = TypeVar("Item")
Value = TypeVar("Value")


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401 - its own BLAS must be loaded to be found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class _SharedLimit:
    """Holds the process-wide limit from its first user's arrival until its last user has left.

    Those may be different threads, and threadpoolctl lets only the thread that set OpenBLAS's
    limit restore it. So a thread of its own does both.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Start afresh, as in a forked child, which has none of its parent's other threads."""
        self.users: set[int] = set()
        self._lock = threading.Lock()
        self._holder: tuple[threading.Thread, threading.Event] | None = None

    def join(self) -> None:
        """Count this thread as a user."""
        with self._lock:
            self.users.add(threading.get_ident())
            if self._holder is None:
                held, release = threading.Event(), threading.Event()
                thread = threading.Thread(target=_hold, args=(_blas(), held, release), daemon=True)
                self._holder = thread, release
                thread.start()
                held.wait()

    def leave(self) -> None:
        """Undo `join`, even one that was interrupted."""
        with self._lock:
            self.users.discard(threading.get_ident())
            if self._holder and not self.users:
                (thread, release), self._holder = self._holder, None
                release.set()
                if thread.is_alive():
                    thread.join()


def _hold(blas: Any, held: threading.Event, release: threading.Event) -> None:
    try:
        with blas.limit(limits=1):
            held.set()
            release.wait()
    finally:
        held.set()


_shared = _SharedLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_shared.reset)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread, whose rounding is repeatable. Any threads may overlap in this.

    The limit is process-wide in the OpenBLAS of numpy's wheels. It is per thread in MKL and in
    OpenBLAS built on OpenMP, so each user also sets its own. threadpoolctl cannot limit Apple's
    Accelerate, which reads only VECLIB_MAXIMUM_THREADS, when it is loaded.
    """
    if threading.get_ident() in _shared.users:
        yield
        return
    try:
        _shared.join()
        with _blas().limit(limits=1):
            yield
    finally:
        _shared.leave()


def ordered_map(
    function: Callable[[Item], Value], items: Sequence[Item], jobs: int
) -> Iterator[Value]:
    """Yield `function` of each item in order, running only a few ahead of the caller.

    So memory stays bounded, and an interrupt waits only for the items under way. The workers
    inherit the caller's limit on BLAS, and its context, which says where warnings go.
    """
    if jobs == 1 or len(items) < 2:
        for item in items:
            checkpoint()
            yield function(item)
        return
    if threading.get_ident() in _shared.users:
        function = one_blas_thread()(function)
    pool = ThreadPoolExecutor(jobs)
    pending: deque[Future[Value]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(copy_context().run, function, item))
            if len(pending) > 2 * jobs:
                yield _awaited(pending.popleft())
        while pending:
            yield _awaited(pending.popleft())
    finally:
        pool.shutdown(cancel_futures=True)


def _awaited(future: Future[Value]) -> Value:
    checkpoint()
    while not wait([future], POLL_SECONDS).done:
        checkpoint()
    return future.result()


def slices(length: int, step: int) -> list[slice]:
    """Cut ``range(length)`` into pieces of `step` items, or of one if `step` is 0."""
    step = max(1, step)
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]
