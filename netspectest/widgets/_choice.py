"""The design at one moment, and the steps that prepare the data for it."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from netspectest._core.dates import parse_dates
from netspectest._core.errors import InputError
from netspectest._core.remedies import AsCategory, AsDate, AsNumber, LeaveOut, Option
from netspectest.widgets._script import Script, Source, Variable, literal

BLANK = "(blank values)"
Conversion = AsCategory | AsNumber | AsDate
_BY_HAND = "left out after a look at the network"


@dataclass(frozen=True)
class DesignChoice:
    """What the design's controls say. `options` are keywords of `compare`."""

    source: Source
    options: dict[str, Any]
    used: list[Hashable]  # the columns of the design
    left_out: tuple[str, ...]  # groups, and BLANK
    networks: dict[int, str]  # left out by hand: positions and names
    mends: tuple[Conversion | LeaveOut, ...]
    fisher_z: bool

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
        return self.pick("covariates", "subject", "strata", "splines", "focus")

    def for_experiment(self, name: str) -> dict[str, Any]:
        """Return the options of a sweep or a power curve, to which signs make no difference."""
        self.refuse_formula(name)
        return {"by": self.by, **self.pick("continuous", "interaction"), **self.adjustments}

    def refuse_formula(self, name: str) -> None:
        """Say that the experiment `name` cannot use a formula, if one is chosen."""
        if "design" in self.options:
            raise InputError(
                f"{name} cannot use a formula. Choose a column in " + Option("by") + "."
            )

    def begin(self) -> tuple[Script, Variable]:
        """Start a script, and return it with the variable that holds the networks to use."""
        script, pop = Script(self.source), self.source.population
        name = script.data
        assert pop is not None
        if self.networks:
            code = f"{name}.leave_out({list(self.networks)}, {_BY_HAND!r})"
            names = ", ".join(map(repr, self.networks.values()))
            pop = pop.leave_out(list(self.networks), _BY_HAND)
            name = script.assign("kept", f"{code}  # {names}", pop)
        for step in self._steps():
            if isinstance(step, LeaveOut):
                # One column at a time, so that each network's record names its own reason.
                code, mask = _mask(step, pop.meta, f"{name}.meta")
                if mask.any():
                    pop = pop.leave_out(mask)
                    name = script.assign("kept", f"{name}.leave_out({code})", pop)
                continue
            if name == script.data:
                pop = pop[:]  # the user's own table stays as it is
                name = script.assign("kept", f"{name}[:]", pop)
            script.lines.append(_convert(step, pop.meta, f"{name}.meta"))
        if self.fisher_z:
            name = script.assign("kept", f"{name}.fisher_z()", pop.fisher_z())
        return script, name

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
