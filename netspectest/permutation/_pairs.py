"""Which groups differ: the same test on each pair, adjusted for their number."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, quote
from netspectest.permutation._combine import combined_pvalue, holm
from netspectest.permutation._job import Job, Outcome

Pair = tuple[int, int]


def pairs_of(labels: Sequence[Any]) -> list[Pair]:
    """Return the positions of every two groups."""
    return list(itertools.combinations(range(len(labels)), 2))


def steps(pairs: Sequence[Pair], permutations: int) -> int:
    """Return the progress that the pairs add. A lone pair is the main test itself."""
    return 0 if len(pairs) == 1 else len(pairs) * permutations


def test_pairs(
    job: Job, whole: Outcome, codes: Array, pairs: Sequence[Pair], advance: Callable[[int], None]
) -> tuple[pd.DataFrame, list[str]]:
    """Return the table of pairs, and a message for each that the design cannot test.

    A pair is permuted on its own networks, so a third group that differs cannot distort it.
    """
    labels, rows, messages = job.design.labels, [], []
    for pair in pairs:
        names = [labels[k] for k in pair]
        try:
            own = job if len(pairs) == 1 else _alone(job, codes, pair)
        except InputError as error:
            rows.append((*names, 0.0, 1.0))
            messages.append(
                f"The pair {quote(names[0])} and {quote(names[1])} cannot be tested on its own, "
                f"and is listed with p = 1. {error}"
            )
        else:
            outcome = whole if own is job else own.run(None, lambda _: advance(0))
            rows.append((*names, outcome.effect.size, combined_pvalue(outcome.null)))
        advance(steps(pairs, job.permutations) // len(pairs))
    table = pd.DataFrame(rows, columns=["group1", "group2", "effect_size", "unadjusted"])
    return table.assign(pvalue=holm(table["unadjusted"].to_numpy(float))), messages


def _alone(job: Job, codes: Array, pair: Pair) -> Job:
    population, design = job.population, job.design
    groups = {design.labels[k]: np.flatnonzero(codes == k) for k in pair}
    options = job.permutations, job.seed, job.jobs, population.is_binary
    return Job.between(population, groups, design.columns, *options)
