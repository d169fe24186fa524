"""Messages that carry their remedy as data, so that each front end can word it in its own terms.

Join a remedy to text with ``+``::

    raise InputError(f"{path} has several sheets. Choose one with " + Option("variable") + ".")

The sum is a `Message`. It is an ordinary string in Python's wording, so it can go wherever text
goes: an error, a warning or a note. The command line and the dashboard call `worded` on it.
Every remedy is worded as a noun phrase. An f-string or ``str.join`` keeps only Python's wording,
so extend a message with ``+`` or `joined`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any


class Remedy:
    """Something that the user can do. Its ``str`` is the way to do it in Python."""

    def __add__(self, other: str | Remedy) -> Message:
        return Message(self, other)

    def __radd__(self, other: str) -> Message:
        return Message(other, self)


class Message(str):
    """Text in Python's wording, which remembers the remedies in it."""

    parts: tuple[str | Remedy, ...]

    def __new__(cls, *parts: str | Remedy) -> Message:
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(piece for part in parts for piece in _parts(part))
        return message

    def __add__(self, other: str | Remedy) -> Message:
        return Message(self, other)

    def __radd__(self, other: str) -> Message:
        return Message(other, self)


@dataclass(frozen=True)
class Option(Remedy):
    """Pass an option: ``join='order'``, or ``join=`` where the value is the user's to choose."""

    name: str
    value: Any = ...

    def __str__(self) -> str:
        return f"{self.name}={'' if self.value is ... else _literal(self.value)}"


@dataclass(frozen=True)
class OptionName(Remedy):
    """An option as the subject of a sentence, as in 'alpha must lie between 0 and 1'."""

    name: str

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Call(Remedy):
    """Use a function, such as ``from_timeseries``, or a method, such as ``pop.fisher_z()``."""

    code: str

    @property
    def name(self) -> str:
        """The function's bare name."""
        return self.code.partition("(")[0].rpartition(".")[2]

    def __str__(self) -> str:
        return self.code


@dataclass(frozen=True)
class ColumnRemedy(Remedy):
    """Something to do about a column of a population's `meta`, or of a table of `samples`."""

    column: Hashable = None
    samples: bool = field(default=False, kw_only=True, compare=False)

    @property
    def _cells(self) -> str:
        return f"pop.meta[{_literal(self.column)}]"

    def _conversion(self, kind: str, code: str) -> str:
        """Word a conversion: as an option for samples, and otherwise as this `code`."""
        if self.samples:
            return f"convert={{{_literal(self.column)}: {kind!r}}}"
        return f"{self._cells} = {code}"


@dataclass(frozen=True)
class LeaveOut(ColumnRemedy):
    """Leave out the networks with these `values` in `column`, or with no value if none is given.

    Without a column, the user chooses the networks.
    """

    values: tuple[Any, ...] = ()

    def __str__(self) -> str:
        if self.samples and self.column is None:
            return "leave_out="
        if self.samples:
            return f"leave_out={{{_literal(self.column)}: {_literal(list(self.values) or None)}}}"
        if self.column is None:
            return "pop[mask]"
        test = f"isin({_literal(list(self.values))})" if self.values else "isna()"
        return f"pop = pop.leave_out({self._cells}.{test})"


class AsCategory(ColumnRemedy):
    """Treat a column's values as labels."""

    def __str__(self) -> str:
        return self._conversion("category", f"{self._cells}.astype('category')")


class AsNumber(ColumnRemedy):
    """Read a column of text as numbers. What is not a number becomes blank."""

    def __str__(self) -> str:
        return self._conversion("number", f"pandas.to_numeric({self._cells}, errors='coerce')")


@dataclass(frozen=True)
class AsDate(ColumnRemedy):
    """Read a column of text as dates, written in this ``strptime`` format."""

    format: str = "ISO8601"

    def __str__(self) -> str:
        # A date with no separator was read as a number.
        text = self._cells
        if self.format == "%Y%m%d":
            text += ".astype('Int64').astype('string')"
        return self._conversion(self.format, f"pandas.to_datetime({text}, format={self.format!r})")


def joined(separator: str, parts: Iterable[str | Remedy]) -> Message:
    """Join as ``str.join`` does, but keep the remedies."""
    return Message(*[piece for part in parts for piece in (separator, part)][1:])


def message_of(source: object) -> Message:
    """Return the message of an error, a warning or a text, with any remedies that it carries."""
    if isinstance(source, BaseException) and source.args and isinstance(source.args[0], Message):
        return source.args[0]
    return source if isinstance(source, Message) else Message(str(source))


def remedies_of(source: object) -> list[Remedy]:
    """Return the remedies in an error, a warning or a text."""
    return [part for part in message_of(source).parts if isinstance(part, Remedy)]


def worded(source: object, word: Callable[[Remedy], str | None]) -> str:
    """Return a message with each remedy worded by `word`, or as in Python where that gives None."""
    parts = message_of(source).parts
    return "".join(part if isinstance(part, str) else word(part) or str(part) for part in parts)


def _parts(part: str | Remedy) -> tuple[str | Remedy, ...]:
    return part.parts if isinstance(part, Message) else (part,)


def _literal(value: Any) -> str:
    """Write a value as code, without the name of a NumPy type around it."""
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if getattr(value, "shape", None) == ():
        value = value.item()
    return f"float('{value}')" if isinstance(value, float) and math.isinf(value) else repr(value)
