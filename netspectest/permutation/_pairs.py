"""Which groups differ: the same test on each pair, adjusted for their number."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, quote
from netspectest.permutation._combine import holm
from netspectest.permutation._design import build_design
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
            outcome = whole if len(pairs) == 1 else _run(job, codes, pair, lambda _: advance(0))
            rows.append((*names, outcome.effect.size, outcome.pvalue))
        except _UntestableError as error:
            rows.append((*names, 0.0, 1.0))
            messages.append(
                f"The pair {quote(names[0])} and {quote(names[1])} cannot be tested on its own, "
                f"and is listed with p = 1. {error}"
            )
        advance(steps(pairs, job.permutations) // len(pairs))
    table = pd.DataFrame(rows, columns=["group1", "group2", "effect_size", "unadjusted"])
    return table.assign(pvalue=holm(table["unadjusted"].to_numpy(float))), messages


class _UntestableError(Exception):
    """The pair's own networks do not make a design."""


def _run(job: Job, codes: Array, pair: Pair, advance: Callable[[int], None]) -> Outcome:
    chosen = np.isin(codes, pair)
    population, names = job.population[chosen], [job.design.labels[k] for k in pair]
    second = (codes[chosen] == pair[1]).astype(int)
    try:
        design = build_design(population.meta, second, names, job.design.columns)
    except InputError as error:
        raise _UntestableError(error) from error
    return Job(population, design, job.permutations, job.seed, job.jobs).run(None, advance)
