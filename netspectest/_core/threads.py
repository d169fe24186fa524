"""Run work that releases the GIL on several threads, with results that do not depend on them."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")

_lock = threading.Lock()
_limit = ExitStack()
_users = 0


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401 - its own BLAS must be loaded to be found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread, whose rounding is repeatable, until the last user leaves."""
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()


def ordered_map(
    function: Callable[[Item], Value], items: Sequence[Item], jobs: int
) -> Iterator[Value]:
    """Yield `function` of each item in order, running only a few ahead of the caller.

    So memory stays bounded, and an interrupt waits only for the items under way.
    """
    if jobs == 1 or len(items) < 2:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(jobs)
    pending: deque[Future[Value]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def slices(length: int, step: int) -> list[slice]:
    """Cut ``range(length)`` into pieces of `step` items, or of one if `step` is 0."""
    step = max(1, step)
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]
