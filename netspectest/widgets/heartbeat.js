// The browser's half of Heartbeat in _panel.py. Only the browser can tell that the kernel is silent.
const GRACE = 600; // milliseconds that an answer may take unnoticed
const RETRY = 5000; // after which a question may have been lost with the connection
const EVENTS = ["change", "click", "keyup", "pointermove", "pointerup"];
const WAITING = "Waiting for the kernel, which may be running a cell. What is shown does not follow the controls yet.";
const GONE = "The kernel has been restarted or stopped, so this no longer follows its controls. Run the cell again.";

function render({ model, el }) {
  const notice = Object.assign(document.createElement("p"), { hidden: true });
  el.role = "log";
  el.append(notice);
  let asked = 0, answered = 0, since = 0, repeated = 0, touchedAgain = false, changed = false;

  // A tab of the dashboard has a frame of its own, but the outermost one speaks for all.
  function frame() {
    const own = el.closest(".nst");
    return own?.parentElement?.closest(".nst") ? null : own;
  }

  // Jupyter's widget manager knows its kernel. Other front ends may not, and then only wait.
  const manager = model.widget_manager, kernel = manager?.kernel;
  let gone = false;
  const onStatus = (_, status) => (gone ||= /restarting|dead|terminating/.test(status));
  kernel?.statusChanged?.connect(onStatus);

  function show() {
    const box = frame();
    if (!box) return;
    const lost = gone || Boolean(kernel?.isDisposed) || box.classList.contains("jupyter-widgets-disconnected");
    const late = answered < asked && Date.now() - since > GRACE;
    const text = lost ? GONE : late ? WAITING : "";
    if (notice.textContent !== text) Object.assign(notice, { textContent: text, hidden: !text });
    box.classList.toggle("nst-unanswered", lost || (late && changed));
    if (late && !lost && Date.now() - repeated > RETRY) send();
  }

  function send() {
    repeated = Date.now();
    model.send({ beat: asked });
  }

  // The kernel takes messages in order, so an answer means that it has seen the earlier changes.
  function ask() {
    touchedAgain = answered < asked;
    if (touchedAgain) return;
    asked++, (since = Date.now());
    send();
  }

  function touched(event) {
    if (event.type === "pointermove" && !event.buttons) return;
    const control = event.target.closest?.("input, select, button, .nst-slider, .nst-board");
    if (!control || !frame()?.contains(control)) return;
    changed ||= control.role !== "tab";
    setTimeout(ask); // after the control has sent its own message
  }

  function answer({ beat }) {
    if (beat !== asked) return;
    answered = beat;
    if (touchedAgain) ask();
    else changed = false;
    show();
  }

  const timer = setInterval(show, 200);
  EVENTS.forEach((name) => document.addEventListener(name, touched, true));
  model.on("msg:custom", answer);
  return () => {
    clearInterval(timer);
    EVENTS.forEach((name) => document.removeEventListener(name, touched, true));
    kernel?.statusChanged?.disconnect(onStatus);
    model.off("msg:custom", answer);
  };
}

export default { render };
