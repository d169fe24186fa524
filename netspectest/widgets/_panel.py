"""What the widgets share: their frame, their controls, and a result to wait for."""

from importlib.resources import files
from typing import Any, ClassVar, Self

import ipywidgets as w

from netspectest._core.display import NO_MATH
from netspectest.widgets import _html
from netspectest.widgets._background import SCREEN
from netspectest.widgets._controls import dispose, styled
from netspectest.widgets._design import Design
from netspectest.widgets._task import Task, Work, wait_for

_STYLE = files(__package__).joinpath("style.css").read_text(encoding="utf-8")


class Frame(w.VBox):  # type: ignore[misc]
    """A box with the style sheet, in which no text is typeset as mathematics."""

    def __init__(self, *children: Any) -> None:
        sheet = w.HTML(f"<style>{_STYLE}</style>", layout={"display": "none"})
        super().__init__([sheet, *children])
        styled(self, "nst", *NO_MATH.split())

    def close(self) -> None:
        """Stop all work, and remove the widget."""
        if self.comm is not None:
            self._stop()
            super().close()
            dispose(self)

    def _stop(self) -> None:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: run this cell in Jupyter to use it>"


class Panel(Frame):
    """Base of the four widgets."""

    controls: dict[str, Any]
    _title: ClassVar[str]
    _purpose: ClassVar[str]

    def _assemble(
        self, design: Design | None, shared: bool, body: list[Any], tasks: list[Task]
    ) -> None:
        """Lay the widget out. The first task gives its result; `shared` puts it in a dashboard."""
        self._design, self._tasks, self._shown = design, tasks, not shared
        self.controls = (design.controls if design else {}) | self.controls
        simulated = design.population.simulated if design else True
        title = _html.heading(self._title, self._purpose, simulated)
        head = w.HTML(_html.hint(self._purpose) if shared else title)
        super().__init__(head, *([design.box] if design else []), *body)
        for name, control in self.controls.items():
            control.observe(lambda _, name=name: self._on_change(name), "value")
        if self._shown:
            self._refresh()

    @property
    def result(self) -> Any:
        """The result for the present settings, or None until there is one. See `wait`."""
        return self._tasks[0].result

    @property
    def code(self) -> str:
        """The Python that reproduces `result`."""
        outcome = self._tasks[0].outcome
        return outcome.code if outcome else ""

    def run(self) -> Self:
        """Start a run in the background with the present settings, and return the widget."""
        self._tasks[0].start()
        return self

    def cancel(self) -> None:
        """Stop whatever the widget is working on."""
        for task in self._tasks:
            task.cancel()

    def wait(self, timeout: float | None = None) -> Any:
        """Wait until the widget is at rest, and return `result`.

        It raises the error that the widget shows, if any, and TimeoutError after `timeout`
        seconds. The result is None if the run was cancelled, or has not been started.
        """
        with SCREEN:
            if not self._shown:
                self._refresh()
            wait_for(self._tasks, timeout)
            return self.result

    def _stop(self) -> None:
        for task in self._tasks:
            task.close()

    def _plan(self) -> Work:
        """Read the controls, and return the work that they ask for."""
        raise NotImplementedError

    def _values(self, *names: str) -> dict[str, Any]:
        return {name: self.controls[name].value for name in names}

    def _on_change(self, name: str) -> None:
        with SCREEN:
            if self._design is None or self._design.settled:
                self._changed(name)

    def _changed(self, name: str) -> None:
        self._renew(self._tasks[0])

    def _renew(self, task: Task) -> None:
        if task.live and self._shown:
            task.start()
        else:
            task.invalidate()

    def _refresh(self) -> None:
        for task in self._tasks:
            if task.live and not task.fresh:
                task.start()

    def _set_shown(self, shown: bool) -> None:
        """A dashboard's tab works only once it is looked at."""
        with SCREEN:
            self._shown = shown
            if shown:
                self._refresh()
