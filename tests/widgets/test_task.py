import contextvars
import threading
import warnings

import pytest

from netspectest._core.errors import InputError, warn
from netspectest.widgets._task import Shown, Task, wait_for
from tests.widgets.looking import PATIENCE, markup


class Gate:
    """Work that does not end, and ignores Cancel, until the test lets it."""

    def __init__(self, end):
        self.end, self.thread = end, None
        self.entered, self.opened = threading.Event(), threading.Event()

    def __call__(self, job):
        self.thread = threading.current_thread()
        self.entered.set()
        assert self.opened.wait(PATIENCE)
        return self.end(job)

    def finish(self):
        self.opened.set()
        self.thread.join(PATIENCE)
        assert not self.thread.is_alive()


def gives(value):
    return lambda job: Shown(value, value)


def fails(error):
    def work(job):
        raise error

    return work


def started(*works):
    queue = iter(works)
    task = Task(lambda: next(queue))
    task.start()
    if isinstance(works[0], Gate):
        assert works[0].entered.wait(PATIENCE)
    return task


@pytest.mark.parametrize("end", [gives("old"), fails(InputError("old"))])
def test_a_stale_result_or_error_is_never_shown(end):
    old = Gate(end)
    task = started(old, gives("new"))
    shown = []
    task.view.observe(lambda change: shown.append(change.new), "value")
    task.start()
    old.finish()
    assert (shown, task.result, task.error) == (["new"], "new", None)


def test_requests_that_are_replaced_while_they_wait_never_run():
    ran, first = [], Gate(gives("first"))
    task = started(first, ran.append, ran.append, gives("last"))
    for _ in range(3):
        task.start()
    first.finish()
    assert (ran, task.result) == ([], "last")


def test_cancel_takes_effect_at_once_and_the_late_result_is_dropped():
    work = Gate(gives("late"))
    task = started(work)
    assert task.run_button.disabled
    task.cancel_button.click()
    assert (task.busy, task.status.value, task.run_button.disabled) == (False, "Cancelled.", False)
    work.finish()
    assert (task.result, task.view.value) == (None, "")


def test_progress_is_shown_and_stops_cancelled_work():
    reached = []
    gate = Gate(lambda job: (job.progress(2, 4), reached.append("end")))
    task = Task(lambda: lambda job: (job.progress(1, 4), gate(job)))
    task.start()
    assert gate.entered.wait(PATIENCE)
    assert (task.meter.value, task.status.value) == (0.25, "Working… 25%")
    task.cancel()
    gate.finish()
    assert not reached


def test_work_has_the_context_of_its_request_as_ipykernel_needs():
    parent = contextvars.ContextVar("parent")
    parent.set("request")
    task = started(lambda job: Shown(parent.get(), ""))
    wait_for([task], PATIENCE)
    assert task.result == "request"


def test_waiting_can_time_out():
    work = Gate(gives("done"))
    task = started(work)
    with pytest.raises(TimeoutError):
        wait_for([task], 0)
    work.finish()
    assert task.result == "done"


@pytest.mark.parametrize(
    ("error", "sentence"),
    [
        (InputError("Column <b> is absent."), "Column &lt;b&gt; is absent."),
        (MemoryError(), "not enough memory"),
        (ZeroDivisionError("no way"), "This could not be done (ZeroDivisionError: no way)."),
    ],
)
def test_an_error_is_a_sentence_and_the_next_run_clears_it(error, sentence):
    task = started(fails(error), gives("fine"))
    with pytest.raises(type(error)):
        wait_for([task], PATIENCE)
    assert sentence in markup(task.cautions)
    task.start()
    wait_for([task], PATIENCE)
    assert task.view.value == "fine"


def test_the_jobs_warnings_go_to_the_widget_and_others_do_not():
    def work(job):
        warn("ours")
        warnings.warn("a library's", stacklevel=1)
        return Shown(None, "")

    with warnings.catch_warnings(record=True) as escaped:
        warnings.simplefilter("always")
        passed_on = []
        warnings.showwarning = lambda message, *_: passed_on.append(str(message))
        gate = Gate(work)
        task = started(gate)
        warn("the notebook's own")
        gate.finish()
    assert (passed_on, escaped) == (["the notebook's own"], [])
    assert markup(task.cautions).count("nst-warning") == 2
    assert ">ours<" in markup(task.cautions)
    assert "a library" in markup(task.cautions)


def test_a_warning_shows_while_the_work_goes_on():
    gate = Gate(gives("done"))

    def work(job):
        warn("This will take hours.")
        return gate(job)

    task = started(work)
    assert gate.entered.wait(PATIENCE)
    assert "This will take hours." in markup(task.cautions)
    gate.finish()
    assert markup(task.cautions).count("This will take hours.") == 1
