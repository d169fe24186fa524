"""The options that several functions share: their checks, defaults and seeds."""

import math
import numbers
import zlib
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeAlias, TypeVar

import numpy as np

from netspectest._core.errors import InputError, listing
from netspectest._core.remedies import OptionName

Rng: TypeAlias = int | np.random.Generator | None
Options = TypeVar("Options")


@dataclass(frozen=True)
class Flag:
    """How the command line offers an option. Without a `metavar` it is a switch.

    A switch sets the option to True, or to False if it has a `name` of its own.
    """

    help: str
    metavar: str | None = None
    name: str | None = None  # where it is not the option's name, with hyphens
    several: bool = False
    convert: Callable[[str], Any] | None = None  # from the typed text


def option(
    default: Any, text: str, metavar: str | None = None, *, flag: str | None = None, **more: Any
) -> Any:
    """Declare a field of a dataclass of options, with the `Flag` under its metadata's "flag"."""
    return field(default=default, metadata={"flag": Flag(text, metavar, flag, **more)})


def picked(kind: type[Options], given: Mapping[str, Any]) -> Options:
    """Return a dataclass of options, from those of a call's arguments that it declares."""
    names = [own.name for own in fields(kind)]  # type: ignore[arg-type]
    return kind(**{name: given[name] for name in names if name in given})


def check_count(name: str, value: object, least: int = 1) -> int:
    """Return `value` as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(
            OptionName(name) + f" must be a whole number of at least {least}, not {value!r}."
        )
    return int(value)


def check_number(name: str, value: object, low: float = 0.0, high: float = np.inf) -> float:
    """Return `value` as a float, if it is finite and from `low` to `high` inclusive."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if np.isfinite(number) and low <= number <= high:
            return number
    span = f"of at least {low:g}" if high == np.inf else f"from {low:g} to {high:g}"
    raise InputError(OptionName(name) + f" must be a number {span}, not {value!r}.")


def check_alpha(alpha: object) -> float:
    """Return the significance level, if it lies strictly between 0 and 1."""
    if not isinstance(alpha, numbers.Real) or not 0 < float(alpha) < 1:
        raise InputError(
            OptionName("alpha") + f" must lie between 0 and 1, such as 0.05, not {alpha!r}."
        )
    return float(alpha)


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value`, if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            OptionName(name) + f" must be one of {listing(choices, 20)}, not {value!r}."
        )
    return value


def resolve_seed(rng: Rng) -> int:
    """Return an integer seed that repeats the run when it is passed back as ``rng``."""
    if rng is None or isinstance(rng, np.random.Generator):
        # Below 2**53, so that the seed survives JSON readers and spreadsheets.
        return int(np.random.default_rng(rng).integers(10**12))
    if isinstance(rng, bool) or not isinstance(rng, int | np.integer) or rng < 0:
        raise InputError(
            OptionName("rng")
            + f" must be None, a whole number of at least 0 or a numpy Generator, not {rng!r}."
        )
    return int(rng)


def resolve_jobs(n_jobs: object) -> int:
    """Return the number of workers; -1 means every core, as in joblib."""
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise InputError(
            OptionName("n_jobs") + f" must be a number of workers, or -1 for all, not {n_jobs!r}."
        )
    if int(n_jobs) > 0:
        return int(n_jobs)
    import joblib

    return max(1, int(joblib.cpu_count()) + 1 + int(n_jobs))


def one_or_more(name: str, values: object) -> list[Any]:
    """Return an option that takes one value or several as a list."""
    found = (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
    if not found:
        raise InputError(OptionName(name) + " is empty. Give at least one value.")
    return found


def stream(seed: int, *names: int | str) -> np.random.Generator:
    """Return random numbers that are independent of those under any other names."""
    key = [zlib.crc32(name.encode()) if isinstance(name, str) else name for name in names]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def repeat_permutations(alpha: float) -> int:
    """Return the fewest permutations that lose little power, for a test that is run many times."""
    return math.ceil(10 / alpha) - 1
