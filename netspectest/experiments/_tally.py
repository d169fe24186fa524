"""From the repeats of an experiment to its tables and warnings."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, counted, warn
from netspectest.experiments._battery import Repeat, Settings
from netspectest.population import Population
from netspectest.simulation._rates import rate_table

INTERVALS = "95%, for the random subsampling of these networks only, not for a new study"


def rates(repeats: Sequence[Repeat], settings: Settings) -> pd.DataFrame:
    """Return one row per test and statistic, with its rejection rate."""
    counts = (np.array([repeat.pvalues for repeat in repeats]) <= settings.alpha).sum(axis=0)
    rows = [(*name, k, len(repeats)) for name, k in zip(settings.outcomes, counts, strict=True)]
    return rate_table(rows, ["test", "statistic"])


def pvalue_table(repeats: Sequence[Repeat], settings: Settings) -> pd.DataFrame:
    """Return one row per repeat, test and statistic."""
    tests, names = zip(*settings.outcomes, strict=True)
    return pd.DataFrame(
        {
            "repeat": np.repeat(np.arange(len(repeats)), len(tests)),
            "test": tests * len(repeats),
            "statistic": names * len(repeats),
            "pvalue": np.ravel([repeat.pvalues for repeat in repeats]),
        }
    )


def stack(tables: Mapping[Any, pd.DataFrame], name: str) -> pd.DataFrame:
    """Join tables, with each one's key in a first column."""
    joined: pd.DataFrame = pd.concat(tables, names=[name])
    return joined.reset_index(name).reset_index(drop=True)


def untested(repeats: Sequence[Repeat]) -> list[str]:
    """Return a warning for each test that some subsamples defeated, and raise if all did."""
    counts = Counter(test for repeat in repeats for test in repeat.problems)
    messages = []
    for test, count in counts.items():
        reason = next(repeat.problems[test] for repeat in repeats if test in repeat.problems)
        if count == len(repeats):
            raise InputError(f"Test {test!r} cannot be run on any subsample. {reason}")
        messages.append(
            f"Test {test!r} could not be run on {count:,} of {counted(len(repeats), 'subsample')}, "
            f"which count as not rejected. In the first: {reason}"
        )
    if powerless := sum(repeat.powerless for repeat in repeats):
        messages.append(
            f"In {powerless:,} of {counted(len(repeats), 'subsample')} the groups were too small "
            "for compare to reject, however large the difference: they have too few labellings."
        )
    return messages


def announce(messages: Iterable[str | None]) -> tuple[str, ...]:
    """Raise each distinct message as a warning, and return them."""
    distinct = tuple(message for message in dict.fromkeys(messages) if message)
    for message in distinct:
        warn(message)
    return distinct


def data_bytes(population: Population) -> int:
    """Return the memory that the networks take."""
    return sum(row.nbytes for row in population._rows())


def wide(table: pd.DataFrame, index: str) -> pd.DataFrame:
    """Return the seed-free rates with a column per test, for display."""
    rows = table[table["statistic"] == "seed-free"]
    return rows.pivot_table("rate", index, "test", sort=False).rename_axis(columns=None)
