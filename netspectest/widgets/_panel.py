"""What the widgets share: their frame, their controls, and a result to wait for."""

from importlib.resources import files
from typing import Any, ClassVar, Self

import anywidget
import ipywidgets as w

from netspectest._core.display import NO_MATH
from netspectest.widgets import _html
from netspectest.widgets._background import SCREEN
from netspectest.widgets._controls import dispose, reveal, row, styled
from netspectest.widgets._design import DesignControls
from netspectest.widgets._figures import downloads
from netspectest.widgets._remedies import Adviser
from netspectest.widgets._task import Shown, Task, Work, wait_for

_STYLE = files(__package__).joinpath("style.css").read_text(encoding="utf-8")
_ALONE = "This uses the chosen layer alone, so nothing here is corrected over the layers."


class Heartbeat(anywidget.AnyWidget):  # type: ignore[misc]
    """Echoes the browser, which fades the results and says why whenever no echo comes."""

    _esm = files(__package__).joinpath("heartbeat.js").read_text(encoding="utf-8")

    def __init__(self) -> None:
        super().__init__()
        self.add_class("nst-heartbeat")
        self.on_msg(lambda widget, message, _: widget.send(message))


class Frame(w.VBox):  # type: ignore[misc]
    """A box with the style sheet, in which no text is typeset as mathematics."""

    def __init__(self, *children: Any) -> None:
        sheet = w.HTML(f"<style>{_STYLE}</style>", layout={"display": "none"})
        super().__init__([sheet, Heartbeat(), *children])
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
    """Base of the widgets, and of the dashboard's other tabs."""

    controls: dict[str, Any]
    _title: ClassVar[str]
    _ignored: ClassVar[tuple[str, ...]] = ("reference", "baseline")  # of the design's controls
    _helpers: tuple[Task, ...] = ()  # tasks that follow the others, such as the saving of figures

    def _settings_for(self, design: DesignControls, *rare: Any, beside: Any = None) -> Any:
        """Return the design's controls, with its rare ones and the widget's own behind More."""
        more = w.ToggleButton(description="More", icon="sliders", tooltip="More settings")
        fold = styled(w.VBox([*design.rare, row(*rare)]), "nst-fold")
        more.observe(lambda change: reveal(fold, change.new), "value")
        reveal(fold, False)
        top = row(design.main(without=self._ignored), more, *filter(None, [beside]), kind="nst-top")
        alone = design.source.layers and "layer" not in self._ignored
        return w.VBox([top, fold, design.chips, *([w.HTML(_html.hint(_ALONE))] if alone else [])])

    def _saver(self, *tasks: Task) -> Any:
        """Return a button that offers the figures of `tasks` as SVG and PDF."""

        def plan() -> Work:
            figures = {name: make for t in tasks for name, make in t.figures.items()}
            return lambda job: Shown(None, downloads(job, figures))

        saver = Task(plan, "Save as SVG or PDF")
        saver.run_button.icon, saver.run_button.button_style = "download", ""
        box = row(saver.bar, saver.view, saver.cautions, kind="nst-bar")
        tasks[0].attached.append(box)
        reveal(box, False)
        for task in tasks:
            task.followers.append(saver)
        self._helpers += (saver,)
        return box

    def _assemble(
        self, design: DesignControls | None, body: list[Any], tasks: list[Task], titled: bool = True
    ) -> None:
        """Lay the widget out. The first task gives its result. A dashboard's tab has no title."""
        host = design.host if design else None
        self._design, self._tasks, self._shown = design, [*tasks, *self._helpers], host is None
        watched = [*(design.controls if design else {}).items(), *self.controls.items()]
        self.controls = dict(watched)  # of two with one name, the widget's own
        for task in self._tasks:
            task.adviser = Adviser(self.controls, design, host.reader if host else None)
        title = []
        if host:
            host.observe(self._follow_tab, "in_view")
        elif titled:
            simulated = design.population.simulated if design else True
            title = [w.HTML(_html.heading(self._title, simulated=simulated))]
        super().__init__(*title, *body)
        for name, control in watched:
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

    def _follow_tab(self, change: Any) -> None:
        """A dashboard's tab works only once it is looked at."""
        with SCREEN:
            self._shown = change.new is self
            if self._shown:
                self._refresh()
