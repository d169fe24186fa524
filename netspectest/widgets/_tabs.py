"""Tabs that still work after the page is reloaded, which those of ipywidgets do not."""

from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import anywidget
import ipywidgets as w
import traitlets

from netspectest.widgets._controls import styled


class TabBar(anywidget.AnyWidget):  # type: ignore[misc]
    """The row of titles, with a `note` and the badge of simulated data at its end.

    The browser hides the other pages itself, so tabs can be turned while the kernel is busy.
    """

    _esm = files(__package__).joinpath("tabs.js").read_text(encoding="utf-8")
    tabs = traitlets.Tuple().tag(sync=True)  # each one's number and title, from left to right
    selected = traitlets.Int().tag(sync=True)
    note = traitlets.Unicode().tag(sync=True)
    simulated = traitlets.Bool().tag(sync=True)


class Tabs(w.VBox):  # type: ignore[misc]
    """Pages, of which one is in view. The owner puts `bar` directly above this box.

    As in ``ipywidgets.Tab``, `titles` and `selected_index` go by the order of the children. The
    bar lists the titles as in `order`.
    """

    selected_index = traitlets.CInt()

    def __init__(self, pages: dict[str, Any], order: Sequence[str], selected: int) -> None:
        super().__init__(list(pages.values()))
        self.titles, self.selected_index = tuple(pages), selected
        tabs = [[self.titles.index(title), title] for title in order]
        self.bar = styled(TabBar(tabs=tabs), "nst-tabs")
        traitlets.link((self, "selected_index"), (self.bar, "selected"))
        styled(self, "nst-pages")

    @traitlets.validate("selected_index")
    def _check(self, proposal: Any) -> Any:
        if not 0 <= proposal.value < len(self.children):
            raise traitlets.TraitError(f"The tabs are numbered from 0 to {len(self.children) - 1}.")
        return proposal.value
