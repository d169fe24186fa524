"""Make a call and write it down in one step, so that the code shown is the code that ran."""

import inspect
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

import netspectest
from netspectest.population import Population

_WIDTH = 88
_MOST_ENTRIES = 100  # of a dict in which to look for a population
_IMPORTS = {
    r"^shutil\.": "import shutil",
    r"= tempfile\.": "import tempfile",
    "": "import netspectest as nst",
    r"[=\[(] ?pd\.": "import pandas as pd",
}
_UNSEEN = ("progress", "watch", "n_jobs")  # they cannot change a result


class Variable(str):
    """An argument that is one of the script's variables."""


@dataclass(frozen=True)
class Expression:
    """An argument that the script writes in another way, such as an upload by its own name."""

    value: Any
    code: str


@dataclass(frozen=True)
class Samples:
    """A table with one sample per subject, which `compare_correlations` reads for itself."""

    meta: pd.DataFrame
    variables: list[str]
    doubtful: list[str]  # variables that look like covariates, which `meta` therefore has too
    files: dict[str, Any]  # its arguments samples, meta and nodes
    options: dict[str, Any]
    folder: object  # the temporary folder, which lasts as long as it is held here


@dataclass(frozen=True)
class Source:
    """Networks and the lines of code that read them, or else a table of samples.

    The lines put a population in ``pop``, or several in ``layers``. What the user passed has none.
    """

    networks: Population | Mapping[Any, Population] | None
    lines: tuple[str, ...] = ()
    samples: Samples | None = None

    @property
    def layers(self) -> Mapping[Any, Population]:
        """The layers by name. A single population has none."""
        return self.networks if isinstance(self.networks, Mapping) else {}

    @property
    def populations(self) -> Mapping[Any, Population]:
        """The layers by name, or a single population under None."""
        return {None: self.networks} if isinstance(self.networks, Population) else self.layers

    @property
    def metas(self) -> dict[Any, pd.DataFrame]:
        """The tables that describe the networks or the samples, as in `populations`."""
        if self.samples:
            return {None: self.samples.meta}
        return {layer: population.meta for layer, population in self.populations.items()}


class Script:
    """The calls that led to a result. `data` is the variable that holds the source's networks."""

    def __init__(self, source: Source | None = None) -> None:
        self.lines = list(source.lines) if source else []
        self.data = Variable("layers" if source and source.layers else "pop")
        networks = source.networks if source else None
        if networks is not None and not self.lines:
            if name := _name_in_notebook(networks):
                self.data = Variable(name)
            else:
                self.lines.append(f"# First set {self.data} to what you gave the widget.")
        self.variables: dict[str, Any] = {"nst": netspectest, self.data: networks}

    def __str__(self) -> str:
        return _with_imports(self.lines)

    def name(self, target: str) -> Variable:
        """Return the variable for `target`, which never overwrites the user's own population."""
        taken = self.variables[self.data] is not None and self.data.partition("[")[0] == target
        return Variable(f"{target}_" if taken else target)

    def assign(self, target: str, code: str, value: Any) -> Variable:
        """Record that the expression `code` gave `value`."""
        name = self.name(target)
        self.lines.append(f"{name} = {code}")
        self.variables[name] = value
        return name

    def call(self, target: str, name: str, /, *arguments: Any, **options: Any) -> Any:
        """Call the function with the dotted `name`, record the call, and return its value."""
        value, target = self.evaluate(name, *arguments, **options), self.name(target)
        self.lines.append(write_call(f"{target} = {name}", self._find(name), arguments, options))
        self.variables[target] = value
        return value

    def evaluate(self, name: str, /, *arguments: Any, **options: Any) -> Any:
        """Make a call without recording it."""
        named = {option: self._value(value) for option, value in options.items()}
        return self._find(name)(*map(self._value, arguments), **named)

    def preview(self, target: str, name: str, /, *arguments: Any, **options: Any) -> str:
        """Return the script as it would be after a call."""
        line = write_call(f"{self.name(target)} = {name}", self._find(name), arguments, options)
        return _with_imports([*self.lines, line])

    def _value(self, argument: Any) -> Any:
        if isinstance(argument, Variable):
            return self.variables[argument]
        return argument.value if isinstance(argument, Expression) else argument

    def _find(self, name: str) -> Any:
        owner, *path = name.split(".")
        return reduce(getattr, path, self.variables[owner])


def _name_in_notebook(networks: object) -> str | None:
    """Return what the notebook calls the networks: a variable, or an entry of a dict."""
    # IPython makes its namespace that of __main__. Copies, as a cell may be changing them.
    named = {k: v for k, v in vars(sys.modules["__main__"]).copy().items() if _is_variable(k)}
    for name, value in list(named.items()):
        if type(value) is dict and len(value) <= _MOST_ENTRIES:
            entries = value.copy().items()
            named |= {
                f"{name}[{k!r}]": v for k, v in entries if isinstance(k, str) and "." not in k
            }
    return next((name for name, value in named.items() if value is networks), None)


def _is_variable(name: object) -> bool:
    """Whether a name is the user's. IPython's own, such as _ and _3, change with every cell."""
    return isinstance(name, str) and name.isidentifier() and not name.startswith("_")


def _with_imports(lines: list[str]) -> str:
    imports = (line for use, line in _IMPORTS.items() if re.search(use, "\n".join(lines), re.M))
    return "\n".join([*imports, "", *lines])


def write_call(
    start: str, function: Callable[..., Any], arguments: Sequence[Any], options: dict[str, Any]
) -> str:
    """Return a call as code, without the options that are at their defaults."""
    defaults = {name: p.default for name, p in inspect.signature(function).parameters.items()}
    parts = [literal(argument) for argument in arguments]
    for name, value in options.items():
        usual = name != "by" and name in defaults and literal(value) == literal(defaults[name])
        if not usual and name not in _UNSEEN:
            parts.append(f"{name}={literal(value)}")
    if len(line := f"{start}({', '.join(parts)})") <= _WIDTH:
        return line
    if len(line := f"    {', '.join(parts)}") <= _WIDTH:
        return f"{start}(\n{line}\n)"
    return "\n".join([f"{start}(", *(f"    {part}," for part in parts), ")"])


def literal(value: Any) -> str:
    """Return a value as Python code."""
    if isinstance(value, Variable):
        return str(value)
    if isinstance(value, Expression):
        return value.code
    if isinstance(value, tuple) and len(value) > 1:
        return f"({', '.join(map(literal, value))})"
    if isinstance(value, float) and not np.isfinite(value):
        return f"float('{value}')"
    if isinstance(value, list) or (isinstance(value, tuple) and not value):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{literal(key)}: {literal(own)}' for key, own in value.items())}}}"
    if isinstance(value, pd.Interval | pd.Timestamp | pd.Timedelta):
        return f"pd.{value!r}"
    return repr(value.item() if isinstance(value, np.generic) else value)
