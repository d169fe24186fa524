// The browser's half of _board.py, which describes the traits. It follows matrix.js and charts.js.
function render({ model, el }) {
  const send = (name, value) => (model.set(name, value), model.save_changes());
  const tooltip = make("div", { class: "nst-tip", role: "tooltip", hidden: "" });
  const [left, reading, charts, tabs, sheet, count] = ["left", "reading", "charts", "switch", "sheet", "count"].map(
    (name) => make("div", { class: `nst-${name}` }));
  reading.setAttribute("aria-live", "polite");
  const search = make("input", {
    type: "search", placeholder: "Find a name", "aria-label": "Find a name", oninput: () => send("query", search.value),
  });
  const turn = (label, sign, step) =>
    make("button", { title: label, "aria-label": label, onclick: () => send("page_number", model.get("page").number + step) }, sign);
  const earlier = turn("Earlier rows", "‹", -1), later = turn("Later rows", "›", 1);
  const right = make("div", { class: "nst-right" }, reading, charts, tabs, sheet, make("div", { class: "nst-pager" }, search, count, earlier, later));
  el.classList.add("nst-board");
  el.append(left, right, tooltip);

  function tip(event, title, lines) {
    tooltip.hidden = !event;
    if (!event) return;
    tooltip.replaceChildren(make("b", {}, title), ...lines.map((line) => make("div", {}, line)));
    const box = el.getBoundingClientRect(), y = event.clientY - box.top;
    tooltip.style.left = `${Math.max(0, Math.min(event.clientX - box.left + 14, box.width - tooltip.offsetWidth))}px`;
    tooltip.style.top = `${y > box.height / 2 ? y - tooltip.offsetHeight - 12 : y + 16}px`;
  }

  const parts = () => model.get("selection").parts ?? [];
  const same = (a, b) => `${a}` === `${b}`;
  let before = null, asked = 0; // the parts before this drag, and when it last asked the kernel
  function pick(part, add, from) {
    const kept = add && model.get("scene").selectable ? (before ?? parts()) : [];
    before = from === "drag" ? kept : null;
    if (from === "drag" && Date.now() - asked < 120) return;
    asked = Date.now();
    const others = kept.filter((other) => !same(other, part));
    send("selection", { parts: others.length < kept.length ? others : [...kept, part], from });
  }
  const mouse = { pick, tip };

  let matrix = null;
  function showMatrix() {
    const scene = model.get("scene"), cells = model.get("cells"), n = scene.names?.length;
    if (!n || cells.byteLength !== 4 * scene.edges * (scene.fields.length + (scene.listed ? 2 : 0))) return; // the other is on its way
    matrix = drawMatrix(scene, cells.buffer.slice(cells.byteOffset, cells.byteOffset + cells.byteLength), mouse);
    left.replaceChildren(matrix.element);
    matrix.outline(parts());
  }

  function showReading() {
    const scene = model.get("scene"), now = model.get("reading");
    if (!now.headline) return;
    const button = now.action && make("button", { onclick: () => model.send({ kind: "action" }) }, now.action);
    reading.replaceChildren(
      make("div", {}, make("strong", { title: now.headline }, now.headline), button || null),
      make("p", { title: now.detail }, now.detail));
    const network = now.edges && make("div", {}, drawNetwork(scene, now, mouse));
    const points = make("div", {}, drawPoints(now.values, network ? 170 : 460, parts(), mouse));
    charts.replaceChildren(...(network ? [network, points] : [points]));
    if (network) charts.append(make("p", { class: "nst-caption" }, now.drawn));
    tip();
  }

  function showPage() {
    const page = model.get("page");
    if (!page.columns) return;
    const explained = (title, text) => ({ onpointermove: (event) => tip(event, title, [text]), onpointerleave: () => tip(), "aria-description": text });
    tabs.replaceChildren(...page.tables.map(([name, label, about]) =>
      make("button", { "aria-pressed": `${name === page.name}`, onclick: () => (tip(), send("table", name)), ...explained(label, about) }, label)));
    const side = (k) => (page.columns[k][2] ? "nst-number" : null);
    const focused = [...sheet.querySelectorAll("tbody tr")].indexOf(document.activeElement);
    const rows = page.rows.map(({ cells, part, strong }) => make("tr", {
      class: strong ? null : "nst-weak",
      tabindex: part == null ? null : 0,
      "aria-selected": `${parts().some((other) => same(other, part))}`,
      onclick: (event) => part != null && pick(part, adds(event), "table"),
      onkeydown: (event) => {
        const row = event.currentTarget;
        const next = { ArrowDown: row.nextSibling, ArrowUp: row.previousSibling, Enter: row }[event.key];
        if (next) event.preventDefault(), event.stopPropagation(), next.focus(), next.click();
      },
    }, cells.map((text, k) => make("td", { class: side(k), title: side(k) ? null : text }, text))));
    const head = page.columns.map(([label, about], k) => make("th", { class: side(k), ...explained(label, about) }, label));
    sheet.replaceChildren(make("table", {}, make("thead", {}, make("tr", {}, head)), make("tbody", {}, rows)));
    rows[focused]?.focus({ preventScroll: true });
    count.textContent = page.count;
    earlier.disabled = !page.number;
    later.disabled = page.last;
    if (document.activeElement !== search) search.value = model.get("query");
  }

  // JupyterLab would take the arrow keys, and a click with Shift, to select cells of the notebook.
  el.setAttribute("data-lm-suppress-shortcuts", "true");
  el.onmousedown = (event) => adds(event) && (event.preventDefault(), event.stopPropagation());
  const listeners = {
    "change:scene": showMatrix,
    "change:cells": showMatrix,
    "change:reading": showReading,
    "change:page": showPage,
    "change:selection": () => (matrix?.outline(parts()), showPage()),
  };
  for (const [name, listener] of Object.entries(listeners)) model.on(name, listener);
  showMatrix(), showReading(), showPage();
  return () => Object.entries(listeners).forEach(([name, listener]) => model.off(name, listener));
}

export default { render };
