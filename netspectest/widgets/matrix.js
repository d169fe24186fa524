// The matrix of a board: its cells on a canvas, and its systems and selection in an SVG above.
const SVG = "http://www.w3.org/2000/svg";
const SIDE = 300, LEFT = 80, TOP = 2, FOOT = 12; // in the SVG's units

// Make an element. Text goes in as text, so a name can never become markup.
function make(tag, attributes = {}, ...children) {
  const drawn = /^(svg|g|path|line|rect|circle|text|title)$/.test(tag);
  const element = drawn ? document.createElementNS(SVG, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else if (value != null && value !== false) element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child != null));
  return element;
}

// Names often differ only at the end, as in ses-pre and ses-post, so the middle goes.
function brief(text, most) {
  const end = Math.min(4, most - 2);
  return text.length > most ? `${text.slice(0, most - end - 1)}…${end > 0 ? text.slice(-end) : ""}` : text;
}
const number = (x) => (Number.isNaN(x) ? "missing" : `${+x.toPrecision(3)}`.replace(/^-/, "−"));
const adds = (event) => event.shiftKey || event.ctrlKey || event.metaKey;

// Colours fade to transparent at zero, so the matrix suits a light page and a dark one.
function paint(scene, fields, edgeAt) {
  const n = scene.names.length, image = new ImageData(n, n);
  const [up, down] = scene.colors.map((hex) => [1, 3, 5].map((k) => parseInt(hex.substr(k, 2), 16)));
  const passes = (edge) => scene.filter.fields.some((k) => fields[k][edge] <= Math.fround(scene.filter.most));
  for (let row = 0; row < n; row++) {
    for (let column = 0; column < n; column++) {
      const edge = edgeAt(row, column), value = edge < 0 ? NaN : fields[0][edge];
      if (edge < 0 && row !== column) continue;
      // Directed edges fill both halves, so those that do not pass are paler instead.
      const weak = scene.filter && edge >= 0 && !passes(edge);
      if (weak && column > row && !scene.directed) continue;
      const opacity = (weak && scene.directed ? 80 : 255) * Math.min(1, Math.abs(value) / scene.limit) ** 1.3;
      const pixel = Number.isNaN(value) ? [128, 128, 128, 90] : [...(value < 0 ? down : up), opacity];
      image.data.set(pixel, 4 * (row * n + column));
    }
  }
  const canvas = make("canvas", { width: n, height: n });
  canvas.getContext("2d").putImageData(image, 0, 0);
  // Blocks stay sharp when enlarged, but when shrunk no row may be skipped.
  canvas.style.imageRendering = n <= SIDE ? "pixelated" : "auto";
  return canvas;
}

function colorKey(scene) {
  const [up, down] = scene.colors, [high, low] = scene.directions;
  const bar = make("i");
  bar.style.background = `linear-gradient(to right, ${low ? `${down}, ` : ""}transparent, ${up})`;
  const ends = (...texts) => texts.map((text) => make("span", { title: text }, text));
  const [least, most] = ends(number(low ? -scene.limit : 0), number(scene.limit));
  return make("div", { class: "nst-key" }, make("div", {}, least, bar, most), make("div", {}, ends(low, high)));
}

// Returns the element, and a function that outlines the selected blocks.
function drawMatrix(scene, buffer, { pick, tip }) {
  const n = scene.names.length, cell = SIDE / n;
  const array = (k) => new Float32Array(buffer, 4 * scene.edges * k, scene.edges);
  const fields = scene.fields.map((_, k) => array(k));
  const listed = scene.listed && new Int32Array(n * n).fill(-1);
  if (listed) {
    const seconds = array(fields.length + 1);
    array(fields.length).forEach((a, edge) => {
      listed[a * n + seconds[edge]] = edge;
      if (!scene.directed) listed[seconds[edge] * n + a] = edge;
    });
  }
  // The edge in a cell, from its row to its column, or -1 if there is none.
  const edgeAt = (row, column) => {
    const a = scene.order[row], b = scene.order[column], low = Math.min(a, b);
    if (listed) return listed[a * n + b];
    return a === b ? -1 : (low * (2 * n - low - 1)) / 2 + Math.max(a, b) - low - 1;
  };
  const width = LEFT + SIDE + 1, height = TOP + SIDE + FOOT;
  const canvas = paint(scene, fields, edgeAt);
  const share = (part, whole) => `${(100 * part) / whole}%`;
  Object.assign(canvas.style, {
    left: share(LEFT, width), top: share(TOP, height), width: share(SIDE, width), height: share(SIDE, height),
  });
  const block = ([r0, r1, c0, c1], kind) =>
    make("rect", { class: kind, x: c0 * cell, y: r0 * cell, width: (c1 - c0 + 1) * cell, height: (r1 - r0 + 1) * cell });

  const guides = scene.systems.flatMap(([name, first, last]) => {
    const at = first * cell, size = (last - first + 1) * cell;
    const handlers = {
      class: "nst-system",
      onclick: (event) => scene.selectable && pick([first, last, 0, n - 1], adds(event), "matrix"),
      onpointermove: (event) => tip(event, name, [`${last - first + 1} ${scene.nouns}`]),
      onpointerleave: () => tip(),
    };
    return [
      first ? make("path", { class: "nst-rule", d: `M0 ${at}H${SIDE}M${at} 0V${SIDE}` }) : null,
      make("g", handlers,
        make("rect", { x: -LEFT, y: at, width: LEFT, height: size, fill: "transparent" }),
        make("rect", { class: "nst-band", x: -5, y: at + 0.5, width: 3, height: Math.max(size - 1, 0.5) }),
        make("rect", { class: "nst-band", x: at + 0.5, y: SIDE + 2, width: Math.max(size - 1, 0.5), height: 3 }),
        size >= 8 ? make("text", { x: -8, y: at + size / 2, dy: "0.35em", "text-anchor": "end" }, brief(name.replace(/ \(.*\)$/, ""), 11)) : null),
    ];
  });

  const outlines = make("g"), cursor = make("g");
  const surface = make("rect", { class: "nst-surface", width: SIDE, height: SIDE });
  const locate = (event) => {
    const box = surface.getBoundingClientRect();
    const index = (part) => Math.max(0, Math.min(n - 1, Math.floor(part * n)));
    return [index((event.clientY - box.top) / box.height), index((event.clientX - box.left) / box.width)];
  };
  let drag = null;
  const spanned = ([row, column]) => [
    Math.min(row, drag.row), Math.max(row, drag.row), Math.min(column, drag.column), Math.max(column, drag.column),
  ];
  surface.onpointerdown = (event) => {
    if (!scene.selectable || event.button) return;
    const [row, column] = locate(event);
    drag = { row, column, adds: adds(event), x: event.clientX, y: event.clientY, moved: false };
    surface.setPointerCapture(event.pointerId);
  };
  surface.onpointermove = (event) => {
    const [row, column] = locate(event);
    // A hand that shakes by a pixel or two has still clicked.
    if (drag && (drag.moved ||= Math.hypot(event.clientX - drag.x, event.clientY - drag.y) > 3)) {
      tip();
      cursor.replaceChildren(block(spanned([row, column]), "nst-chosen"));
      return pick(spanned([row, column]), drag.adds, "drag");
    }
    cursor.replaceChildren(block([row, row, 0, n - 1], "nst-cross"), block([0, n - 1, column, column], "nst-cross"));
    const edge = edgeAt(row, column);
    if (edge < 0 && row === column) return tip(event, scene.names[row], []);
    const lines = edge < 0 ? ["not among the chosen edges"] : scene.fields.map((label, k) => `${label}: ${number(fields[k][edge])}`);
    tip(event, `${scene.names[row]} ${scene.directed ? "→" : "–"} ${scene.names[column]}`, lines);
  };
  surface.onpointerup = (event) => {
    if (!drag) return;
    const { row, column, moved } = drag;
    // A click on the diagonal picks the node.
    const part = moved ? spanned(locate(event)) : row === column ? [row, row, 0, n - 1] : spanned([row, column]);
    pick(part, drag.adds, "matrix");
    drag = null;
    cursor.replaceChildren();
  };
  surface.onpointercancel = () => (drag = null);
  surface.onpointerleave = () => (tip(), cursor.replaceChildren());

  const svg = make("svg", { viewBox: `${-LEFT} ${-TOP} ${width} ${height}`, role: "img", "aria-label": scene.caption },
    guides, outlines, cursor, surface);
  const element = make("div", {}, make("div", { class: "nst-matrix" }, canvas, svg), colorKey(scene),
    make("p", { class: "nst-caption" }, scene.caption));
  const outline = (parts) => {
    const blocks = parts.filter(Array.isArray);
    outlines.replaceChildren(...blocks.flatMap(([r0, r1, c0, c1]) => {
      const ring = { class: "nst-chosen", cx: (c0 + 0.5) * cell, cy: (r0 + 0.5) * cell, r: cell + 4 };
      const own = r0 === r1 && c0 === c1 ? make("circle", ring) : block([r0, r1, c0, c1], "nst-chosen");
      // Whole rows stand for nodes, and so for their edges in both directions.
      const mirrored = !scene.directed || (c0 === 0 && c1 === n - 1);
      return mirrored ? [own, block([c0, c1, r0, r1], "nst-chosen nst-mirror")] : [own];
    }));
  };
  return { element, outline };
}
