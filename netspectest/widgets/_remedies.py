"""The dashboard's words for the remedies that messages carry, and the buttons that apply them."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

import ipywidgets as w

from netspectest._core import remedies as r
from netspectest.widgets._controls import Chips, label_of
from netspectest.widgets._design import ONE_SAMPLE, DesignControls, describe

Action = tuple[str, Callable[[], object]]  # a button's label, and what it does

_NAMED = re.compile(r"\bnetwork \d+ \(([^()]+)\)")
_ROLE = re.compile(r"(?<=' \()\w+(?=\))")  # as in: Column 'iq' (covariates)
_WITHOUT_BLANKS = "Leave out samples with blanks"
# The control and its value for each method of Population.
_METHODS = {
    "fisher_z": ("fisher_z", True),
    "log": ("transform", "log"),
    "rank": ("transform", "rank"),
    "select": ("select", ...),
}


class DataTab(Protocol):
    """The Data tab, as far as remedies need it."""

    @property
    def unchanged(self) -> bool:
        """Whether the tab names the files that the data in use were read from."""

    def word(self, remedy: r.Remedy) -> str | None:
        """Name the control that a remedy needs, if the tab has one."""

    def action(self, remedy: r.Remedy) -> Action | None:
        """Return a button that applies a remedy and reads the files again, if one can."""


@dataclass
class Adviser:
    """Words messages for one widget: by its own `controls` first, and then by the Data tab's."""

    controls: Mapping[str, Any] = field(default_factory=dict)
    design: DesignControls | None = None
    reader: DataTab | None = None

    def text(self, message: object) -> str:
        """Return an error or a warning with subjects by their ids, and controls by their labels."""
        text = r.worded(message, self._word)
        text = _NAMED.sub(lambda m: f"network {m[1]}" if m[1].isdigit() else m[1], text)
        return _ROLE.sub(
            lambda m: label_of(self.controls[m[0]]) if m[0] in self.controls else m[0], text
        )

    def actions(self, message: object) -> list[Action]:
        """Return a button for each remedy in a message that can be applied as it stands."""
        found = (own for remedy in r.remedies_of(message) for own in self._actions(remedy, message))
        return list(dict(found).items())

    def _word(self, remedy: r.Remedy) -> str | None:
        match remedy:
            case r.Option("by", None) if self.design:
                return "“Group” set to no groups"
            case r.Option("blanks", "leave_out") if "blanks" in self.controls:
                return f"the button “{_WITHOUT_BLANKS}”"
            case r.Option(name, value) if name in self.controls:
                return setting(self.controls[name], value)
            case r.OptionName(name) if name in self.controls:
                return setting(self.controls[name])
            case r.LeaveOut(None) if self.design:
                if self.reader and not self.design.source.samples:
                    return "“Leave out” (under More) or the Networks tab"
                return "“Leave out” (under More)"
            case r.LeaveOut() | r.AsCategory() | r.AsNumber() | r.AsDate() if self.design:
                return f"the button “{_button(remedy)}”"
            case r.Call() if remedy.name in _METHODS and self.design:
                name, value = _METHODS[remedy.name]
                return f"{setting(self.design.controls[name], value)} (under More)"
            case r.Call() if remedy.name in _METHODS and self.reader:
                return "the settings under More on the Comparison tab"
            case r.Call() if remedy.name == "threshold" and self.reader:
                return "the Thresholding tab"
            case r.Call() if remedy.name in ("compare", "compare_layers") and self.reader:
                return "the Comparison tab"
        words = self.reader.word(remedy) if self.reader else None
        return f"{words} on the Data tab" if words and self.design else words

    def _actions(self, remedy: r.Remedy, message: object) -> Iterator[Action]:
        design = self.design
        match remedy:
            case r.Option("blanks", "leave_out") if "blanks" in self.controls:
                yield (
                    _WITHOUT_BLANKS,
                    partial(setattr, self.controls["blanks"], "value", "leave_out"),
                )
            case r.Option(name, value) if name in self.controls:
                value = ONE_SAMPLE if (name, value) == ("by", None) else value
                if action := move(self.controls[name], value):
                    yield action
            case r.LeaveOut(None) if design:
                yield from _named_exclusions(design, str(message))
            case r.LeaveOut() | r.AsCategory() | r.AsNumber() | r.AsDate() if design:
                yield _button(remedy), partial(design.apply, remedy)
            case r.Call() if remedy.name in _METHODS and design:
                name, value = _METHODS[remedy.name]
                if action := move(design.controls[name], value):
                    yield action
            case _ if self.reader and (design is None or self.reader.unchanged):
                if action := self.reader.action(remedy):
                    yield action


def setting(control: Any, value: Any = ...) -> str:
    """Name a control, with the value to give it."""
    name = f"“{label_of(control)}”"
    if isinstance(control, w.Checkbox):
        return f"the tick at {name}" if value else f"no tick at {name}"
    return name if value is ... else f"{name} set to {_shown(control, value)}"


def move(control: Any, value: Any) -> Action | None:
    """Return a button that gives a control a value, if it can take it and has another."""
    name = label_of(control)
    if isinstance(control, w.Checkbox):
        # A message that names a tick which is already set is blaming it.
        label = f"{'Untick' if control.value else 'Tick'} “{name}”"
        return label, partial(setattr, control, "value", not control.value)
    if value is ... or value == control.value:
        return None
    if isinstance(control, Chips):
        added = [item for item in value if item in control.choices and item not in control.value]
        label = f"Add {_shown(control, added)} to {name}"
        return (label, partial(control.add, *added)) if added else None
    if isinstance(control, w.Dropdown) and value not in [own for _, own in control.options]:
        return None
    typed = _shown(control, value) if isinstance(control, w.Text) else value
    return f"Set {name} to {_shown(control, value)}", partial(setattr, control, "value", typed)


def _shown(control: Any, value: Any) -> str:
    options = control.options if isinstance(control, w.Dropdown) else ()
    plain = ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return next((text for text, own in options if own == value), plain)


def _button(remedy: r.LeaveOut | r.AsCategory | r.AsNumber | r.AsDate) -> str:
    words = describe(remedy)
    return f"Leave out{words[7:]}" if isinstance(remedy, r.LeaveOut) else f"Read {words}"


def _named_exclusions(design: DesignControls, message: str) -> Iterator[Action]:
    """Offer to leave out the one network, or the one group, that a message is about."""
    controls = design.controls
    if len(ids := _NAMED.findall(message)) == 1 and (ids[0], 0) in design.networks:
        position = design.networks.index((ids[0], 0))
        yield f"Leave out {ids[0]}", partial(controls["networks"].add, position)
    for label in controls["leave_out"].choices:
        if message.startswith((f"Group {label!r} ", f"Group {label} ")):
            yield f"Leave out {label}", partial(controls["leave_out"].add, label)
