"""The display of one piece of background work: its progress, outcome, warnings and code."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import ipywidgets as w

from netspectest._core.errors import InputError
from netspectest.widgets import _html
from netspectest.widgets._background import SCREEN, Job, Runner
from netspectest.widgets._controls import dispose, mark, reveal, row, styled
from netspectest.widgets._design import Unchosen
from netspectest.widgets._remedies import Adviser


@dataclass(frozen=True)
class Shown:
    """What a job found. `then` makes any further changes to the widget, at the same moment.

    `explained` are warnings that the markup already puts in its own words.
    """

    result: Any
    html: str
    code: str = ""
    then: Callable[[], object] | None = None
    explained: tuple[str, ...] = ()


Work = Callable[[Job], Shown]


class Task:
    """Runs what `plan` returns. The plan reads the controls, so the work never has to.

    Its owner lays out `bar`, `view`, `cautions`, which also holds any error, and `footer`, which
    holds the code. The widgets in `attached` belong to the outcome: they appear, fade and
    disappear with it.
    """

    def __init__(
        self,
        plan: Callable[[], Work],
        label: str = "Run",
        *,
        hint: str = "",
        live: bool = False,
        attached: Sequence[Any] = (),
    ) -> None:
        self.live = live  # whether its owner starts it whenever a setting changes
        self.outcome: Shown | None = None
        self.error: Exception | None = None
        self.fresh = False  # whether a run has been started with the present settings
        self._plan, self._hint, self._runner = plan, hint, Runner()
        self.attached = list(attached)
        self.adviser = Adviser()  # its owner gives it one that knows the controls
        self.figures: Mapping[str, Callable[[], Any]] = {}  # those of the outcome, if there is one
        self.followers: list[Task] = []  # tasks whose outcomes are void once this one's changes

        self.run_button = w.Button(description=label, icon="play", button_style="primary")
        self.run_button.on_click(lambda _: self.start())
        self.cancel_button = w.Button(description="Cancel", icon="stop")
        self.cancel_button.on_click(lambda _: self.cancel())
        self.meter = styled(w.FloatProgress(max=1), "nst-meter")
        self.status = styled(w.HTML(), "nst-status")
        self.bar = row(self.run_button, self.cancel_button, self.meter, self.status, kind="nst-bar")
        self.view, self.cautions, self.footer = w.HTML(), w.VBox(), w.HTML()
        styled(self.cautions, "nst-messages")
        self.clear()

    @property
    def busy(self) -> bool:
        """Whether work is under way."""
        return self._runner.busy

    @property
    def result(self) -> Any:
        """The result for the present settings, if there is one yet."""
        return self.outcome.result if self.outcome else None

    def start(self) -> None:
        """Run with the present settings, in place of any run under way."""
        with SCREEN:
            self._forget()
            self.fresh = True
            try:
                work = self._plan()
            except InputError as error:
                self._runner.cancel()
                self._fail(error, [])
                return
            self._set_state("Working…", running=True, faded=True)
            job = Job(partial(self._attempt, work), self._show_progress, self._warn_early)
            self._runner.start(job)

    def cancel(self) -> None:
        """Stop the run. What it has shown so far stays."""
        with SCREEN:
            if self.busy:
                self._runner.cancel()
                self.fresh = False
                if self.outcome is None:
                    self.clear()
                self._set_state("Cancelled.")

    def close(self) -> None:
        """Stop, and close the task's widgets, whether or not its owner laid them out."""
        self._runner.cancel()
        for part in (self.bar, self.view, self.cautions, self.footer):
            dispose(part)

    def clear(self) -> None:
        """Stop, and show nothing but the hint."""
        with SCREEN:
            self.invalidate()
            self._display(_html.hint(self._hint))
            self._set_state("")

    def invalidate(self) -> None:
        """Stop, and mark what is shown as belonging to earlier settings."""
        with SCREEN:
            self._runner.cancel()
            self._forget()
            shown = self.view.value != _html.hint(self._hint) or bool(self.cautions.children)
            again = f"The settings have changed: press {self.run_button.description}."
            self._set_state(again if shown else "", faded=shown)

    def present(self, outcome: Shown, job: Job | None = None) -> None:
        """Show a finished outcome, and stop any run."""
        with SCREEN:
            self.show(outcome, job)
            self.error = None
            self._set_state("")
            self._runner.cancel()

    def show(self, outcome: Shown, job: Job | None) -> None:
        """Show an outcome, which may be a part of the whole, with its job's warnings so far."""
        notes = [*getattr(outcome.result, "warnings", ()), *(job.warnings if job else ())]
        notes = [note for note in notes if note not in outcome.explained]
        # A copy, as the job may go on to draw figures that are never shown.
        self.outcome, self.figures = outcome, dict(job.figures) if job else {}
        if outcome.then:
            outcome.then()
        self._display(outcome.html, notes, outcome.code)
        self._fade(False)

    def _forget(self) -> None:
        """Drop the outcome, with all that was made from it, such as files to download."""
        self.outcome, self.error, self.fresh, self.figures = None, None, False, {}
        for task in self.followers:
            task.clear()

    def _attempt(self, work: Work, job: Job) -> None:
        try:
            job.publish(self.present, work(job), job)
        except Exception as error:
            job.publish(self._fail, error, job.warnings)

    def _fail(self, error: Exception, notes: list[str]) -> None:
        self.outcome, self.error, self.figures = None, error, {}
        self._display("", [error, *notes])
        self._set_state("")
        self._runner.cancel()

    def _display(self, html: str, notes: Sequence[str | Exception] = (), code: str = "") -> None:
        self.view.value, self.footer.value = html, _html.code(code)
        self._show_notes(notes)
        for part in self.attached:
            reveal(part, self.outcome is not None)
        for task in self.followers:
            task.clear()

    def _warn_early(self, notes: list[str]) -> None:
        """Show warnings while the work goes on, since one may say that it will take hours."""
        if self.outcome is None:
            self.view.value = self.view.value or _html.verdict("The test is under way.")
            self._show_notes(notes)
            mark(self.cautions, "nst-stale", False)

    def _show_notes(self, notes: Sequence[str | Exception]) -> None:
        old = self.cautions.children
        self.cautions.children = [self._notice(note) for note in dict.fromkeys(notes)]
        for part in old:
            dispose(part)

    def _notice(self, note: str | Exception) -> Any:
        """Show an error or a warning, with a button for each remedy that needs no more input."""
        text, buttons = self.adviser.text(note), []
        for label, apply in self.adviser.actions(note):
            buttons.append(w.Button(description=label, tooltip=label))
            buttons[-1].on_click(lambda _, apply=apply: apply())
        if isinstance(note, Unchosen):
            return w.HTML(_html.hint(text))
        if isinstance(note, Exception):
            return row(w.HTML(_html.failure(note, text)), *buttons, kind="nst-failure")
        return row(w.HTML(_html.caution(text)), *buttons, kind="nst-caution")

    def _show_progress(self, done: int, total: int) -> None:
        self.meter.value = done / max(total, 1)
        self.status.value = f"Working… {self.meter.value:.0%}"

    def _set_state(self, status: str, running: bool = False, faded: bool = False) -> None:
        self.status.value, self.meter.value = status, 0
        mark(self.bar, "nst-running", running)
        for part in (self.cancel_button, self.meter):
            reveal(part, running)
        self.run_button.disabled, self.cancel_button.disabled = running, not running
        reveal(self.run_button, not (self.live and self.fresh))
        self._fade(faded)

    def _fade(self, faded: bool) -> None:
        for part in (self.view, self.cautions, self.footer, *self.attached):
            mark(styled(part, "nst-outcome"), "nst-stale", faded)


def wait_for(tasks: Sequence[Task], timeout: float | None) -> None:
    """Wait until none of `tasks` is busy, and raise the first one's error, or any fault."""
    with SCREEN:
        if not SCREEN.wait_for(lambda: not any(task.busy for task in tasks), timeout):
            raise TimeoutError(f"The widget is still working after {timeout:g} seconds.")
        for task in tasks:
            if task.error and (task is tasks[0] or not isinstance(task.error, InputError)):
                raise task.error
