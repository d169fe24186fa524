"""Labelled controls, and the boxes that hold them."""

import math
import re
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import ipywidgets as w
import traitlets

from netspectest._core.errors import InputError, listing
from netspectest._core.options import Rng, check_alpha, check_count, resolve_seed
from netspectest.plot.style import TEST_NAMES

TESTS = dict(TEST_NAMES)  # one name for each test, as in the figures
SPLITS = {"disjoint": "disjoint halves", "nested": "nested, as in Chen et al."}


def styled(widget: Any, *classes: str) -> Any:
    """Give a widget classes of the style sheet."""
    for name in classes:
        widget.add_class(name)
    return widget


def mark(widget: Any, name: str, marked: bool) -> None:
    """Give a widget a class of the style sheet, or take it away."""
    (widget.add_class if marked else widget.remove_class)(name)


def row(*children: Any, kind: str = "nst-row") -> Any:
    """Widgets side by side, wrapping where the window is narrow."""
    return styled(w.Box(children), kind)


def reveal(widget: Any, shown: bool) -> None:
    """Show or hide a widget."""
    widget.layout.display = None if shown else "none"


def dispose(widget: Any) -> None:
    """Close a widget and all it holds. Until then, ipywidgets keeps each one alive."""
    for name in ("layout", "style"):
        if isinstance(part := getattr(widget, name, None), w.Widget):
            part.close()
    widget.close()
    for child in getattr(widget, "children", ()):
        dispose(child)


def field(kind: Any, label: str, tooltip: str, **options: Any) -> Any:
    """A control under its label."""
    return styled(kind(description=label, tooltip=tooltip, **options), "nst-field")


class Menu(w.Dropdown):  # type: ignore[misc]
    """A drop-down list in which None can be a choice. ipywidgets would show a blank for it."""

    @traitlets.observe("value")
    def _propagate_value(self, change: Any) -> None:
        values = [value for _, value in self.options]
        self.index = values.index(change.new) if change.new in values else None


def menu(label: str, tooltip: str, choices: Mapping[Any, str], name: str, value: Any) -> Any:
    """A drop-down list of `choices`, which maps each value to its text, for the option `name`."""
    check_among(name, value, choices)
    options = [(text, choice) for choice, text in choices.items()]
    control = field(Menu, label, tooltip, options=options)
    control.index = list(choices).index(value)
    return control


def set_choices(control: Any, choices: Mapping[Any, str], wanted: Any = None) -> None:
    """Change a menu's choices. Choose `wanted`, or what was chosen, or else the first."""
    chosen = control.value if wanted is None else wanted
    if (options := tuple((text, choice) for choice, text in choices.items())) != control.options:
        control.options = options
    control.index = list(choices).index(chosen) if chosen in choices else 0


def check_among(name: str, value: Any, choices: Iterable[Any]) -> None:
    """Refuse a starting value that the control does not offer."""
    if not isinstance(value, Hashable) or value not in choices:
        named = listing((choice for choice in choices if choice is not None), 15)
        raise InputError(f"{name}={value!r} is not among the choices: {named or 'there are none'}.")


def count(label: str, tooltip: str, name: str, value: int, step: int = 1) -> Any:
    """A box for a whole number. The function that takes it says if it is out of range."""
    return narrow(w.IntText, label, tooltip, value=check_count(name, value, 0), step=step)


def narrow(kind: Any, label: str, tooltip: str, **options: Any) -> Any:
    """A short box under its label."""
    return styled(field(kind, label, tooltip, **options), "nst-narrow")


class NumberList(w.Text):  # type: ignore[misc]
    """A box for several numbers. From code, its ``value`` may be given as a list."""

    value = traitlets.CUnicode().tag(sync=True)

    def read(self) -> list[float]:
        """Return the numbers, which commas, semicolons or spaces separate."""
        words = re.findall(r"[^\s,;\[\]()]+", self.value)
        with suppress(ValueError):
            if not re.search(r"(?<![\d.])0,\d+(?![\d.])", self.value):  # a decimal comma
                return [float(word) for word in words]
        raise InputError(
            f"Under {self.description}, write numbers with a decimal point, such as 0.1, 0.4, 0.7, "
            "or nothing."
        )


def slider(label: str, tooltip: str, value: float, top: float, step: float) -> Any:
    """A slider from 0 to `top`, whose number can also be typed."""
    decimals = coarsest = -math.floor(math.log10(step))
    while not math.isclose(round(value, decimals), value) and decimals < coarsest + 3:
        decimals += 1  # the browser would move the slider to the nearest step
        step = 10.0**-decimals
    shown = f".{max(decimals, 0)}f" if abs(decimals) <= 5 else ".2e"
    options = {"value": value, "max": top, "step": step, "readout_format": shown}
    return styled(field(w.FloatSlider, label, tooltip, **options), "nst-slider")


def slider_value(control: Any) -> float:
    """Return a slider's value without the rounding error of its steps."""
    return float(f"{control.value:.12g}")


def tick(label: str, value: bool = False, about: str | None = None) -> Any:
    """A check box."""
    box = w.Checkbox(bool(value), description=label, indent=False, tooltip=about)
    return styled(box, "nst-tick")


def label_of(control: Any) -> str:
    """Return the label that a control shows."""
    return str((control.menu if isinstance(control, Chips) else control).description)


def copy_values(old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
    """Give controls the values of their namesakes, as far as they offer them."""
    for name in (name for name in new if name in old):
        control, value = new[name], old[name].value
        if isinstance(control, w.Dropdown):
            offered = [choice for _, choice in control.options]
            control.index = offered.index(value) if value in offered else control.index
        elif isinstance(control, Chips):
            control.value = tuple(item for item in value if item in control.choices)
        else:
            control.value = value


def level_and_seed(alpha: float, rng: Rng) -> dict[str, Any]:
    """The two controls that every widget has."""
    return {
        "alpha": narrow(
            w.FloatText, "Alpha", "The significance level", value=check_alpha(alpha), step=0.01
        ),
        "rng": styled(count("Seed", "It repeats the run", "rng", resolve_seed(rng)), "nst-seed"),
    }


class Chips(w.VBox):  # type: ignore[misc]
    """Several choices from a list: a menu adds one, and a click on its chip removes it.

    The owner lays out the chips, which are in `strip`. `wording` makes a chip's text.
    """

    value = traitlets.Tuple()

    def __init__(self, label: str, tooltip: str, name: str, wording: str = "{}") -> None:
        self._name, self._wording = name, wording
        self.menu, self.strip = field(w.Dropdown, label, tooltip), row(kind="nst-strip")
        super().__init__([self.menu])
        styled(self, "nst-several")
        self.menu.observe(self._add, "value")
        self.observe(self._draw, "value")

    def offer(self, choices: Iterable[Any], value: Iterable[Any]) -> None:
        """Replace the list, which may map each choice to its text, and what is chosen from it."""
        self.choices = dict(choices) if isinstance(choices, dict) else {c: str(c) for c in choices}
        self.value = tuple(value)
        self._draw()

    @traitlets.validate("value")
    def _check(self, proposal: Any) -> Any:
        for item in proposal.value:
            check_among(self._name, item, self.choices)
        return proposal.value

    def add(self, *choices: Any) -> None:
        """Choose these as well."""
        self.value = tuple(dict.fromkeys((*self.value, *choices)))

    def _add(self, change: Any) -> None:
        if change.new is not None:
            self.add(change.new)

    def _remove(self, button: Any) -> None:
        self.value = tuple(item for item in self.value if item != button.choice)

    def _draw(self, _: Any = None) -> None:
        rest = [(text, choice) for choice, text in self.choices.items() if choice not in self.value]
        self.menu.index = None
        self.menu.options = [(f"{len(self.value)} chosen…" if self.value else "none", None), *rest]
        self.menu.index = 0
        old = self.strip.children
        self.strip.children = [self._chip(choice) for choice in self.value]
        for button in old:
            dispose(button)

    def _chip(self, choice: Any) -> Any:
        text = self.choices[choice]
        button = w.Button(
            description=self._wording.format(text), icon="times", tooltip=f"Remove {text}"
        )
        button.choice = choice
        button.on_click(self._remove)
        return button
