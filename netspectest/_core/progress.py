"""Progress of long jobs: a bar, a caller's function, or nothing."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Progress: TypeAlias = bool | Callable[[int, int], object]

_QUIET_SECONDS = 2.0


@contextmanager
def track(progress: Progress, total: int, label: str) -> Iterator[Callable[[int], None]]:
    """Yield a function that counts finished steps.

    True shows a bar, in a terminal or a notebook, once the job has run for two seconds. A
    function is called with ``(done, total)``, and cancels the job by raising.
    """
    if callable(progress):
        done = 0

        def advance(steps: int) -> None:
            nonlocal done
            done += steps
            progress(done, total)

        advance(0)
        yield advance
    elif progress:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # tqdm complains where a notebook has no widgets
            from tqdm.auto import tqdm
        with tqdm(total=total, desc=label, delay=_QUIET_SECONDS, leave=False) as bar:
            yield bar.update
    else:
        yield lambda steps: None
