"""The package's error and warning, and helpers for wording them."""

import inspect
import warnings
from collections.abc import Iterable
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_OWN_FOLDERS = (_PACKAGE, _PACKAGE.with_name("data_loaders"))


class InputError(ValueError):
    """Bad input. The message names the file, network or node, the cause and the remedy."""

    __module__ = "netspectest"


class NetspectestWarning(UserWarning):
    """Something was left out or assumed, or a result needs care."""

    __module__ = "netspectest"


def warn(message: str) -> None:
    """Raise a `NetspectestWarning` that points at the user's own line."""
    level, frame = 1, inspect.currentframe()
    while frame and any(map(Path(frame.f_code.co_filename).is_relative_to, _OWN_FOLDERS)):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, NetspectestWarning, stacklevel=level)


def quote(value: object) -> str:
    """Show a label as a user would type it: text in quotes, numbers bare."""
    return repr(str(value)) if isinstance(value, str) else str(value)


def listing(values: Iterable[object], most: int = 6, *, quoted: bool = True) -> str:
    """Join labels for a message, ending a long list with how many more there are."""
    items = list(values)
    shown = ", ".join(map(quote if quoted else str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def counted(number: int, noun: str) -> str:
    """Return '1 edge' or '2,000 edges'."""
    return f"{number:,} {noun}" + ("" if number == 1 else "s")
