// The browser's half of _tabs.py.
function render({ model, el }) {
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const list = make("div", { role: "tablist" }), corner = make("div", { className: "nst-corner" }), rule = make("style");
  el.id = `nst-tabs-${Math.random().toString(36).slice(2)}`;
  const buttons = model.get("tabs").map(([number, title]) => make("button", {
    role: "tab", textContent: title, value: number,
    onclick: () => (model.set("selected", number), model.save_changes()),
  }));
  list.append(...buttons);
  el.append(list, corner, rule);

  function show() {
    const selected = model.get("selected");
    for (const button of buttons) button.ariaSelected = `${+button.value === selected}`;
    rule.textContent = `#${el.id} + .nst-pages > :not(:nth-child(${selected + 1})) { display: none }`;
    corner.replaceChildren(model.get("note"));
    if (model.get("simulated")) corner.append(make("span", { className: "nst-badge", textContent: "Simulated data" }));
  }

  const events = ["change:selected", "change:note", "change:simulated"];
  events.forEach((name) => model.on(name, show));
  show();
  return () => events.forEach((name) => model.off(name, show));
}

export default { render };
