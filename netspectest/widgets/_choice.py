"""The design at one moment, and the steps that prepare the data for it."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from netspectest._core.dates import parse_dates
from netspectest._core.errors import InputError
from netspectest._core.remedies import AsCategory, AsDate, AsNumber, LeaveOut, Option, message_of
from netspectest._core.tables import id_column, network_ids
from netspectest.population import Population
from netspectest.widgets._script import Script, Source, Variable, literal

BLANK = "(blank values)"
Conversion = AsCategory | AsNumber | AsDate
Network = tuple[str, int]  # a name, and how many networks before it have that name too
_BY_HAND = "left out after a look at the network"


@dataclass(frozen=True)
class DesignChoice:
    """What the design's controls say. `options` are keywords of `compare`."""

    source: Source
    options: dict[str, Any]
    used: list[Hashable]  # the columns of the design
    left_out: tuple[str, ...]  # groups, and BLANK
    networks: tuple[Network, ...]  # left out by hand
    mends: tuple[Conversion | LeaveOut, ...]
    calls: tuple[tuple[str, dict[str, Any]], ...]  # methods of Population, with their options
    layer: Any

    @property
    def by(self) -> Hashable:
        """The column that is tested, or None for one sample or a formula."""
        return self.options.get("by")

    @property
    def has_groups(self) -> bool:
        """Whether the question is plainly whether some groups differ."""
        return self.by is not None and not (self.options["continuous"] or self.pick("interaction"))

    def pick(self, *names: str) -> dict[str, Any]:
        """Return those of the named options that have a value."""
        return {name: self.options[name] for name in names if self.options.get(name) is not None}

    @property
    def adjustments(self) -> dict[str, Any]:
        """The options that every experiment takes."""
        return self.pick("covariates", "subject", "strata", "family", "splines", "focus")

    def for_experiment(self, name: str) -> dict[str, Any]:
        """Return the options of a sweep or a power curve, to which signs make no difference."""
        self.refuse_models(name)
        return {"by": self.by, **self.pick("continuous", "interaction"), **self.adjustments}

    def refuse_models(self, name: str) -> None:
        """Say that the experiment `name` cannot use a formula or PALM's blocks, if given."""
        if "design" in self.options:
            raise InputError(
                f"{name} cannot use a formula. Choose a column in " + Option("by") + "."
            )
        if self.pick("exchangeability"):
            raise InputError(
                f"{name} cannot use a file of blocks. Clear " + Option("exchangeability") + ", "
                "and choose the column that marks the relatives in " + Option("family") + "."
            )

    def begin(self) -> tuple[Script, Variable]:
        """Start a script, and return it with the variable that holds the chosen layer, prepared."""
        script, pop = Script(self.source), self.source.populations[self.layer]
        name, kept = script.data, script.name("kept")
        if self.source.layers:
            name = script.assign("pop", f"{name}[{literal(self.layer)}]", pop)
        script.variables[kept], lines = self._prepare(pop, name, kept)
        script.lines += lines
        return script, kept if lines else name

    def begin_layers(self) -> tuple[Script, Variable]:
        """Do as `begin` for every layer. Layers that take the same steps share a loop."""
        script = Script(self.source)
        kept, layer = script.name("kept"), script.name("layer")
        prepared = {}
        loops: dict[tuple[str, ...], list[Any]] = {}
        for name, pop in self.source.layers.items():
            try:
                prepared[name], lines = self._prepare(pop, f"{script.data}[{layer}]", kept)
            except InputError as error:
                raise InputError(f"Layer {name}: " + message_of(error)) from error
            if lines:
                loops.setdefault(tuple(lines), []).append(name)
        if not loops:
            return script, script.data
        target = script.assign("prepared", f"dict({script.data})", prepared)
        for body, names in loops.items():
            script.lines.append(f"for {layer} in {literal(names)}:")
            script.lines += [f"    {line}" for line in (*body, f"{target}[{layer}] = {kept}")]
        return script, target

    def _prepare(self, pop: Population, name: str, kept: str) -> tuple[Population, list[str]]:
        """Return the networks to use, and the lines that make them from `name` and set `kept`."""
        lines: list[str] = []

        def now() -> str:
            return kept if lines else name

        if out := {
            k: own[0] for k, own in enumerate(networks_of(pop.meta)) if own in self.networks
        }:
            pop, names = pop.leave_out(list(out), _BY_HAND), ", ".join(map(repr, out.values()))
            lines.append(f"{kept} = {name}.leave_out({list(out)}, {_BY_HAND!r})  # {names}")
        for step in self._steps():
            if isinstance(step, LeaveOut):
                # One column at a time, so that each network's record names its own reason.
                code, mask = _mask(step, pop.meta, f"{now()}.meta")
                if mask.any():
                    pop = pop.leave_out(mask)
                    lines.append(f"{kept} = {now()}.leave_out({code})")
                continue
            if not lines:
                pop = pop[:]  # the user's own table stays as it is
                lines.append(f"{kept} = {name}[:]")
            lines.append(_convert(step, pop.meta, f"{kept}.meta"))
        for method, options in self.calls:
            pop = getattr(pop, method)(**options)
            words = ", ".join(f"{key}={literal(value)}" for key, value in options.items())
            lines.append(f"{kept} = {now()}.{method}({words})")
        return pop, lines

    def of_samples(self) -> dict[str, Any]:
        """Return the options with which `compare_correlations` takes the same steps itself."""
        leave_out: dict[Hashable, list[Any]] = {}
        convert: dict[Hashable, list[str]] = {}
        for step in self._steps():
            if isinstance(step, LeaveOut):
                leave_out.setdefault(step.column, []).extend(step.values or [None])
            elif isinstance(step, AsDate):
                convert.setdefault(step.column, []).append(step.format)
            else:
                kind = "category" if isinstance(step, AsCategory) else "number"
                convert.setdefault(step.column, []).append(kind)
        steps = {"leave_out": leave_out, "convert": convert}
        return {name: own for name, own in steps.items() if own}

    def _steps(self) -> list[Conversion | LeaveOut]:
        """Return the mends in the order of asking, then the exclusions of blanks and groups."""
        steps = list(self.mends)
        if BLANK in self.left_out:
            steps += [LeaveOut(name) for name in self.used]
        if labels := tuple(label for label in self.left_out if label != BLANK):
            steps.append(_Groups(self.by, labels))
        return steps


def networks_of(meta: pd.DataFrame) -> list[Network]:
    """Return what tells the networks apart, in whichever order a layer or a reading has them."""
    ids = network_ids(meta)
    names = pd.Series(ids if id_column(meta) else [f"network {k}" for k in ids])
    return list(zip(names, names.groupby(names).cumcount(), strict=True))


class _Groups(LeaveOut):
    """Leave out groups, by their labels as text."""


def _mask(step: LeaveOut, meta: pd.DataFrame, owner: str) -> tuple[str, "pd.Series[bool]"]:
    code, column, values = f"{owner}[{literal(step.column)}]", meta[step.column], list(step.values)
    if isinstance(step, _Groups):
        code, column = f"{code}.astype(str)", column.astype(str)
    if values:
        return f"{code}.isin({literal(values)})", column.isin(values)
    return f"{code}.isna()", column.isna()


def _convert(step: Conversion, meta: pd.DataFrame, owner: str) -> str:
    """Convert a column of `meta` in place, and return the line that does the same."""
    column = meta[step.column]
    if isinstance(step, AsCategory):
        meta[step.column] = column.astype("category")
    elif isinstance(step, AsNumber):
        meta[step.column] = pd.to_numeric(column, errors="coerce")
    else:
        meta[step.column] = parse_dates(column, step.format)
    line = (
        str(replace(step, samples=False))
        .replace("pop.meta[", f"{owner}[")
        .replace("= pandas.", "= pd.")
    )
    return line[:-1] + ", errors='coerce')" if isinstance(step, AsDate) else line
