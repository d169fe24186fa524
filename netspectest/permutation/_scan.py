"""Evaluate statistics on every labelling, in batches that bound the memory."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.threads import ordered_map, slices
from netspectest.permutation._shuffles import Shuffles
from netspectest.permutation._statistics import Batch, Scales, Statistic
from netspectest.permutation._view import View

# Batch sizes follow from the problem alone, so the rounding never depends on the workers.
_PRODUCT = 2**22  # entries of Z from one matrix product
_CACHED = 2**17  # entries of Z that are summarised together, while they are in the cache
_MOST = 256  # labellings in one product


def batch_size(n_edges: int, directions: int) -> int:
    """Return how many labellings go into one matrix product."""
    return int(np.clip(_PRODUCT // (n_edges * directions), max(1, 16 // directions), _MOST))


def scan(
    view: View,
    scales: Scales,
    shuffles: Shuffles,
    statistics: Sequence[Statistic],
    advance: Callable[[int], None],
) -> Array:
    """Return a row for each labelling and a column for each statistic."""
    n_edges, directions = view.values.shape[1], shuffles.directions
    size = min(batch_size(n_edges, directions), shuffles.count)
    step = max(1, _CACHED // (n_edges * directions))
    table = np.empty((shuffles.count, len(statistics)))
    buffers = threading.local()

    def work(numbers: slice) -> int:
        if not hasattr(buffers, "scores"):
            buffers.scores = np.empty((size * directions, n_edges), np.float32)
            shape = (2, min(step, size) * directions, scales.n_nodes, scales.n_nodes)
            buffers.matrices = np.zeros(shape, np.float32)
        contrasts, _ = view.model.contrasts(shuffles.predictors(numbers))
        scores = view.scores(contrasts, buffers.scores[: len(contrasts) * directions])
        for part in slices(len(scores), step):
            batch = Batch(scores[part], scales, buffers.matrices)
            for column, statistic in enumerate(statistics):
                table[numbers][part, column] = statistic(batch)
        return len(scores)

    for done in ordered_map(work, slices(shuffles.count, size), view.jobs):
        advance(done)
    return table
