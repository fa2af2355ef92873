// This script fills Bokeh's figures and the tables from DATA, and ties them together.
// Names reach the page only as text, and never as HTML.
"use strict";

const ROWS_AT_ONCE = 200, MOST_LABELS = 60;
const REACH = 12; // The pointer finds what is within this many pixels.
const SHORT = 16; // A link of fewer pixels gets a ring.
const { names, x, y, existing, colours } = DATA;
const byId = (id) => document.getElementById(id);
const range = (length) => Array.from({ length }, (_, k) => k);
const findModel = (name) => Bokeh.documents.map((each) => each.get_model_by_name(name)).find(Boolean);
let map, plan, paths, chosen;

function format(value) {
  if (value === null || Number.isNaN(value)) return "";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number") return value;
  const size = Math.abs(value);
  if (size === Infinity) return value > 0 ? "infinite" : "−infinite";
  if (size && (size < 1e-4 || size >= 1e15)) return value.toExponential(2);
  return value.toLocaleString("en", size >= 1000 ? { maximumFractionDigits: 1 } : { maximumSignificantDigits: 4 });
}

function append(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// Give one of the map's sources these rows, each of which is an object with its columns.
function fill(name, rows) {
  const source = findModel(name);
  source.data = Object.fromEntries(source.columns().map((key) => [key, rows.map((row) => row[key])]));
}

// ---- Tables

function drawTable(table, columns, choose, more) {
  const order = range(columns[0].values.length), collator = new Intl.Collator("en", { numeric: true });
  const classes = columns.map(({ values }) => (values.some((v) => typeof v === "number") ? "number" : ""));
  const activate = (element, action) => Object.assign(element, {
    tabIndex: 0, onclick: action, onkeydown: (event) => event.key === "Enter" && action(),
  });
  table.replaceChildren();
  const head = table.createTHead().insertRow(), body = table.createTBody();
  function addRows() {
    for (const row of order.slice(body.rows.length, body.rows.length + (more ? ROWS_AT_ONCE : Infinity))) {
      const line = activate(body.insertRow(), () => choose(row));
      line.dataset.row = row;
      columns.forEach(({ values }, k) => append(line, "td", { textContent: format(values[row]), className: classes[k] }));
    }
    const left = order.length - body.rows.length;
    if (more) Object.assign(more, { hidden: !left, textContent: `Show more (${format(left)} left)`, onclick: addRows });
  }
  columns.forEach(({ title, meaning, values }, k) => {
    const cell = append(head, "th", { textContent: title, title: meaning, className: classes[k] });
    const compare = classes[k] ? (a, b) => (a > b) - (a < b) : collator.compare;
    activate(cell, () => {
      const sign = cell.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of head.cells) other.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      order.sort((a, b) => sign * compare(values[a], values[b]));
      body.replaceChildren();
      addRows();
    });
  });
  addRows();
}

function markRow(table, row) {
  for (const line of table.tBodies[0].rows) line.classList.toggle("chosen", +line.dataset.row === row);
}

// ---- The map

const pixelsPerUnit = () => byId("map").clientWidth / (map.x_range.end - map.x_range.start);
const toPixels = (px, py, scale = pixelsPerUnit()) => [(px - map.x_range.start) * scale, (map.y_range.end - py) * scale];

function lookAt(cx, cy, scale) {
  if (!(scale > 0)) return; // The map has no size while it is hidden.
  const [dx, dy] = [byId("map").clientWidth / scale / 2, byId("map").clientHeight / scale / 2];
  map.x_range.setv({ start: cx - dx, end: cx + dx });
  map.y_range.setv({ start: cy - dy, end: cy + dy });
}

function zoom(factor) {
  const middle = ({ start, end }) => (start + end) / 2;
  lookAt(middle(map.x_range), middle(map.y_range), factor * pixelsPerUnit());
}

function fit(xs, ys, room, least) {
  const ends = (values) => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const [[left, right], [bottom, top]] = [ends(xs), ends(ys)], { clientWidth, clientHeight } = byId("map");
  const scale = Math.min(clientWidth / Math.max(right - left, least), clientHeight / Math.max(top - bottom, least));
  lookAt((left + right) / 2, (bottom + top) / 2, scale / room);
}

// Return the points along a row's link, which is bent where it would run through another node.
function tracePath(row) {
  const [i, j, bend] = [plan.i[row], plan.j[row], plan.bends[row]], [dx, dy] = [x[j] - x[i], y[j] - y[i]];
  const steps = bend ? range(17).map((k) => k / 16) : [0, 0.5, 1], aside = (t) => 4 * t * (1 - t) * bend;
  const xs = steps.map((t) => x[i] + t * dx - aside(t) * dy), ys = steps.map((t) => y[i] + t * dy + aside(t) * dx);
  const kind = plan.kinds[row], middle = steps.length >> 1;
  return { xs, ys, x: xs[middle], y: ys[middle], length: Math.hypot(dx, dy), isNode: i === j,
    kind, colour: colours[kind], share: plan.shares[row] };
}

function colourNodes() {
  const values = byId("after")?.checked ? plan.after : DATA.today;
  fill("nodes", values.map((value, k) => ({ x: x[k], y: y[k], value: Number.isFinite(value) ? value : NaN })));
}

// Draw what depends on the zoom: the rings around short links, and the labels that have room.
function annotate() {
  const scale = pixelsPerUnit(), { clientWidth, clientHeight } = byId("map"), boxes = [], labels = [];
  const size = Math.max(7, Math.min(22, 150 / Math.sqrt(paths.length)));
  const mark = (at, marker, colour, fill = null) => ({ x: at.x, y: at.y, marker, colour, fill, size });
  const isShort = (path) => !path.isNode && path.length * scale < SHORT;
  fill("marks", [
    ...DATA.leaders.map((k) => mark({ x: x[k], y: y[k] }, "star", colours["new leader"])),
    ...paths.filter((path) => path.kind === "new leader").map((path) => mark(path, "star", path.colour, path.colour)),
    ...paths.filter((path) => path.kind === "drifts most" || isShort(path)).map((path) => mark(path, "circle", path.colour)),
    ...paths.filter((path) => path.kind === "removed").map((path) => ({ ...mark(path, "x", path.colour), size: size / 2 })),
  ]);
  byId("ring-key").hidden = !paths.some(isShort);

  const isInside = (px, py, w = 0, h = 0) => px > w && px < clientWidth - w && py > h && py < clientHeight - h;
  const visible = range(DATA.today.length).filter((k) => isInside(...toPixels(x[k], y[k], scale)));
  const areFew = visible.length <= MOST_LABELS;
  function write(text, at, sides, colour, fill) {
    const [w, h] = [3.4 * text.length + 4, 9], [px, py] = toPixels(at.x, at.y, scale);
    for (const [dx, dy] of sides.map(([a, b]) => [a * (w + 9), b * (h + 8)])) {
      const overlaps = ([bx, by, bw, bh]) => Math.abs(px + dx - bx) < w + bw && Math.abs(py + dy - by) < h + bh;
      if (labels.length >= 2 * MOST_LABELS || !isInside(px + dx, py + dy, w, h) || boxes.some(overlaps)) continue;
      boxes.push([px + dx, py + dy, w, h]);
      return labels.push({ x: at.x, y: at.y, text, dx, dy, colour, fill });
    }
  }
  const around = [[0, -1], [1, 0], [-1, 0], [0, 1], [0.7, -0.9], [-0.7, -0.9], [0.7, 0.9], [-0.7, 0.9]];
  const isNumbered = ["step", "rank"].includes(plan.columns[0].key);
  byId("number-key").hidden = !isNumbered;
  byId("number-name").textContent = `${plan.columns[0].key} in the table`;
  const rows = range(paths.length).filter((row) => isInside(...toPixels(paths[row].x, paths[row].y, scale))).slice(0, MOST_LABELS / 2);
  if (chosen !== undefined) rows.unshift(...(rows.includes(chosen) ? rows.splice(rows.indexOf(chosen), 1) : [chosen]));
  // A number sits on its link, so that it cannot be taken for a neighbour's, unless it would hide it.
  const number = (row, sides) => isNumbered && write(`${row + 1}`, paths[row], sides, "white", paths[row].colour);
  for (const row of rows) if (!isShort(paths[row])) number(row, [[0, 0]]);
  if (areFew) for (const k of visible) boxes.push([...toPixels(x[k], y[k], scale), 6, 6]);
  for (const row of rows) if (isShort(paths[row])) number(row, around);
  const named = areFew || rows.length <= 10 ? rows : rows.slice(0, chosen === undefined ? 0 : 1);
  const ends = new Set(named.flatMap((row) => [plan.i[row], plan.j[row]]));
  for (const k of new Set([...ends, ...(areFew ? visible : [])])) {
    write(names[k], { x: x[k], y: y[k] }, around, ends.has(k) ? "#000000" : "#66717e", "#ffffffcc");
  }
  fill("labels", labels);
}

// Describe what is nearest to a place on the map. Nodes go first, and unchanged links last.
function describe(px, py) {
  const scale = pixelsPerUnit(), [u, v] = [map.x_range.start + px / scale, map.y_range.end - py / scale];
  function measure(x0, y0, x1, y1) {
    const [dx, dy] = [x1 - x0, y1 - y0];
    const t = Math.max(0, Math.min(1, ((u - x0) * dx + (v - y0) * dy) / (dx * dx + dy * dy) || 0));
    return Math.hypot(x0 + t * dx - u, y0 + t * dy - v) * scale;
  }
  let [nearest, tell] = [REACH, () => []];
  const consider = (distance, lines) => { if (distance < nearest) [nearest, tell] = [distance, lines]; };
  const nameLink = (i, j) => `${names[i]} – ${names[j]}`;
  existing.i.forEach((i, k) => {
    const j = existing.j[k];
    consider(measure(x[i], y[i], x[j], y[j]) + 6, () => [nameLink(i, j), "Existing link", `Strength: ${format(existing.weights[k])}`]);
  });
  paths.forEach(({ xs, ys, isNode }, row) => {
    const figures = () => plan.columns.filter(({ key, values }) => key !== "from" && key !== "to" && values[row] !== null)
      .map(({ title, values }) => `${title}: ${format(values[row])}`);
    for (let k = 1; k < xs.length && !isNode; k++) {
      consider(measure(xs[k - 1], ys[k - 1], xs[k], ys[k]), () => [nameLink(plan.i[row], plan.j[row]), ...figures()]);
    }
  });
  const favour = DATA.today.length < 2000 || scale > 4000 ? 5 : -1; // In a crowd, nodes would hide every change.
  DATA.today.forEach((today, k) => consider(measure(x[k], y[k], x[k], y[k]) - favour, () => [
    names[k], `Drift today: ${format(today)}`, ...(plan.after ? [`With the plan: ${format(plan.after[k])}`] : []),
  ]));
  return tell().join("\n");
}

function showTip(event) {
  const frame = byId("map").getBoundingClientRect(), [px, py] = [event.clientX - frame.left, event.clientY - frame.top];
  const tip = byId("tip"), isDragging = event.type === "pointermove" && event.buttons;
  tip.textContent = isDragging ? "" : describe(px, py);
  tip.hidden = !tip.textContent;
  tip.style.left = `${Math.max(0, Math.min(px + 14, frame.width - tip.offsetWidth))}px`;
  tip.style.top = `${py + 14 + tip.offsetHeight < frame.height ? py + 14 : Math.max(0, py - 14 - tip.offsetHeight)}px`;
}

function showRow(row) {
  markRow(byId("changes"), row);
  chosen = row;
  fill("chosen", [paths[row]]);
  fit(paths[row].xs, paths[row].ys, 1.6, Math.min(0.5, 4 / Math.sqrt(names.length)));
  annotate();
  byId("map").scrollIntoView({ block: "nearest" });
}

// ---- Plans

function showPlan(place) {
  plan = DATA.plans[place];
  paths = range(plan.kinds.length).map(tracePath);
  const width = Math.max(1.2, Math.min(4, (names.length > 500 ? 12 : 30) / Math.sqrt(paths.length))), isUpgrade = (path) => path.kind === "upgraded";
  fill("lines", paths.filter((path) => !path.isNode).map((path) => ({
    ...path, width: isUpgrade(path) ? width + 3 : Math.max(0.4, width * path.share),
    dash: ["removed", "weakened"].includes(path.kind) ? "dashed" : "solid",
  })));
  byId("width-key").hidden = plan.shares.every((share) => share === 1);
  fill("cores", paths.filter(isUpgrade));
  chosen = undefined;
  fill("chosen", []);
  colourNodes();
  annotate();
  byId("table-title").textContent = paths.length ? plan.title : "There is nothing to list";
  drawTable(byId("changes"), plan.columns, showRow, byId("more"));
  byId("meanings").replaceChildren();
  for (const { title, meaning } of plan.columns.filter((column) => column.meaning)) {
    append(byId("meanings"), "dt", { textContent: `${title}:` });
    append(byId("meanings"), "dd", { textContent: meaning });
  }
  if (!DATA.curve) return;
  byId("plan").value = place;
  byId("plan-summary").textContent = plan.sentences.join(" ");
  fill("point", [{ x: findColumn("size").values[place], y: findColumn("value").values[place] }]);
  markRow(byId("plans"), place);
}

const findColumn = (key) => DATA.curve.find((column) => column.key === key);

function connectCurve(view) {
  const [size, value] = [findColumn("size"), findColumn("value")];
  size.values.forEach((each, k) => byId("plan").add(new Option(`${k + 1}. ${size.title}: ${format(each)}`, k)));
  byId("plan").onchange = (event) => showPlan(+event.target.value);
  drawTable(byId("plans"), DATA.curve, showPlan);
  byId("curve").onclick = ({ clientX, clientY }) => {
    const { left, top } = byId("curve").getBoundingClientRect(), { x_scale, y_scale } = view.frame;
    const distances = size.values.map((each, k) =>
      Math.hypot(left + x_scale.compute(each) - clientX, top + y_scale.compute(value.values[k]) - clientY));
    showPlan(distances.indexOf(Math.min(...distances.filter(Number.isFinite))));
  };
}

async function start() {
  for (const figure of DATA.figures) await Bokeh.embed.embed_item(figure);
  map = findModel("map");
  const showWhole = () => fit(x.concat(paths.map((path) => path.x)), y.concat(paths.map((path) => path.y)), 1.18, 0.01);
  fill("existing", existing.i.map((i, k) => ({ x0: x[i], y0: y[i], x1: x[existing.j[k]], y1: y[existing.j[k]] })));
  if (DATA.curve) connectCurve(Bokeh.index.find_one(findModel("curve")));
  showPlan(DATA.plans.length - 1);
  showWhole();
  annotate();

  let waiting;
  map.x_range.change.connect(() => { clearTimeout(waiting); waiting = setTimeout(annotate, 120); });
  new ResizeObserver(() => zoom(1)).observe(byId("map")); // This keeps both axes to one scale.
  for (const type of ["pointermove", "pointerdown"]) byId("map").addEventListener(type, showTip, true);
  byId("map").onpointerleave = (event) => { byId("tip").hidden ||= event.pointerType === "mouse"; };
  byId("zoom-in").onclick = () => zoom(2);
  byId("zoom-out").onclick = () => zoom(0.5);
  byId("whole").onclick = showWhole;
  for (const choice of document.getElementsByName("when")) choice.onchange = colourNodes;
  requestAnimationFrame(() => requestAnimationFrame(() => document.body.classList.add("ready")));
}

start();
