"use strict";
// Every text goes in through textContent, so that users' ids are never read as markup.
const PAGE_ROWS = 25;
const COLOURS = ["#0072B2", "#D55E00", "#009E73"];

function add(parent, tag, text, attributes = {}) {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const element = inSvg
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  if (text !== undefined) element.textContent = text;
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}

function shown(value) {
  if (typeof value !== "number") return value ?? "";
  const size = Math.abs(value);
  if (size >= 1e5 || (size > 0 && size < 1e-3)) return value.toExponential(2).replace("e+", "e");
  return size >= 1000 ? value.toFixed(0) : size === 0 ? "0" : value.toPrecision(3);
}

function logTicks(low, high) {
  const ticks = [];
  for (let decade = Math.floor(low); decade <= high; decade++) {
    for (const step of high - low > 3 ? [1] : [1, 2, 5]) {
      const at = decade + Math.log10(step);
      const label = Math.abs(decade) > 3 ? `${step}e${decade}` : `${Number(`${step}e${decade}`)}`;
      if (at >= low && at <= high) ticks.push([at, label]);
    }
  }
  return ticks;
}

function runsOf(values) {
  const runs = [[]];
  values.forEach((value, k) => (value === null ? runs.push([]) : runs.at(-1).push(k)));
  return runs.filter((run) => run.length);
}

function drawPlot(cell, plots, row) {
  const lines = plots.lines
    .map((line) => ({ name: line.name, values: line.values[row] }))
    .filter((line) => runsOf(line.values).length);
  if (!lines.length) return add(cell, "p", "Nothing was solved here.");
  const logF = plots.frequency.map(Math.log10);
  const main = lines[0].values;
  const edge = (k, sign) => main[k] + sign * Math.min(plots.half[row][k] ?? 0, 1000);
  const solved = runsOf(main).flat();
  const all = [...lines.flatMap((line) => line.values.filter((v) => v !== null)),
    ...solved.flatMap((k) => [edge(k, -1), edge(k, 1)])];
  const [low, high] = [Math.min(...all) / 1000 - 0.2, Math.max(...all) / 1000 + 0.2];
  const [first, last] = [logF[0] - 0.02, logF.at(-1) + 0.02];
  const x = (value) => 70 + (555 * (value - first)) / (last - first);
  const y = (value) => 300 - (272 * (value - low)) / (high - low);
  const point = (k, value) => `${x(logF[k])},${y(value / 1000)}`;
  const svg = add(cell, "svg", undefined, { viewBox: "0 0 640 345", role: "img", "aria-label": plots.label });
  for (const [at, label] of logTicks(first, last)) {
    add(svg, "line", undefined, { x1: x(at), x2: x(at), y1: 28, y2: 300, stroke: "#e4e4e4" });
    add(svg, "text", label, { x: x(at), y: 316, "text-anchor": "middle" });
  }
  for (const [at, label] of logTicks(low, high)) {
    add(svg, "line", undefined, { x1: 70, x2: 625, y1: y(at), y2: y(at), stroke: "#e4e4e4" });
    add(svg, "text", label, { x: 64, y: y(at) + 4, "text-anchor": "end" });
  }
  add(svg, "text", "Frequency (Hz)", { x: 348, y: 338, "text-anchor": "middle" });
  add(svg, "text", plots.label, { transform: "translate(14 164) rotate(-90)", "text-anchor": "middle" });
  for (const run of runsOf(main)) {
    const outline = [...run.map((k) => point(k, edge(k, 1))), ...[...run].reverse().map((k) => point(k, edge(k, -1)))];
    add(svg, "polygon", undefined, { points: outline.join(" "), fill: COLOURS[0], opacity: 0.2 });
  }
  lines.forEach((line, n) => {
    const style = { fill: "none", stroke: COLOURS[n], "stroke-width": 2, "stroke-linecap": "round", "stroke-dasharray": n ? "6 4" : "none" };
    for (const run of runsOf(line.values)) {
      add(svg, "polyline", undefined, { points: [run[0], ...run].map((k) => point(k, line.values[k])).join(" "), ...style });
    }
    add(svg, "line", undefined, { x1: 70 + 190 * n, x2: 94 + 190 * n, y1: 12, y2: 12, ...style });
    add(svg, "text", line.name, { x: 100 + 190 * n, y: 16 });
  });
}

function buildTable(holder) {
  const { columns, plots, omitted } = JSON.parse(holder.textContent);
  const size = columns[0].values.length;
  let order = [...Array(size).keys()];
  let limit = PAGE_ROWS;
  const texts = order.map((row) => columns.map((c) => (c.kind === "text" ? c.values[row] : "")).join("\n").toLowerCase());
  const tools = add(holder.parentNode, "div", undefined, { class: "tools" });
  const search = add(tools, "input", undefined, { type: "search", placeholder: "Search ids and flags", "aria-label": "Search" });
  const count = add(tools, "span", "", { class: "tally" });
  const more = add(tools, "button", "Show more");
  if (size <= 8 && !plots) tools.remove();
  const table = add(add(holder.parentNode, "div", undefined, { class: "scroll" }), "table");
  const head = add(add(table, "thead"), "tr");
  const body = add(table, "tbody");

  function toggle(line, row) {
    const open = line.getAttribute("aria-expanded") === "true";
    line.setAttribute("aria-expanded", !open);
    if (open) return line.nextSibling.remove();
    const below = add(body, "tr", undefined, { class: "plot" });
    line.after(below);
    drawPlot(add(below, "td", undefined, { colspan: columns.length }), plots, row);
  }

  function draw() {
    const wanted = search.value.trim().toLowerCase();
    const rows = order.filter((row) => texts[row].includes(wanted));
    body.replaceChildren();
    for (const row of rows.slice(0, limit)) {
      const line = add(body, "tr", undefined, plots ? { class: "opens", tabindex: 0 } : {});
      for (const column of columns) {
        const value = column.values[row];
        const text = column.kind === "number" ? shown(value) : String(value ?? "");
        const cell = add(line, "td", column.heading === "Flags" ? text.replaceAll(";", ", ") : text, { class: column.kind });
        if (text.length > 30) cell.classList.add("long");
        if (column.lo && column.lo[row] !== null) add(cell, "small", `${shown(column.lo[row])} – ${shown(column.hi[row])}`);
      }
      if (plots) {
        line.onclick = () => toggle(line, row);
        line.onkeydown = (event) => event.key === "Enter" && toggle(line, row);
      }
    }
    count.textContent = `${Math.min(limit, rows.length)} of ${rows.length} rows` + (omitted ? `; the CSV file has ${omitted} more` : "");
    more.hidden = rows.length <= limit;
  }

  for (const column of columns) {
    const cell = add(head, "th", undefined, { class: column.kind });
    add(cell, "button", column.heading);
    cell.onclick = () => {
      const sign = cell.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of head.children) other.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const empty = (row) => column.values[row] === null || column.values[row] === "";
      const compare = column.kind === "text" ? new Intl.Collator(undefined, { numeric: true }).compare : (a, b) => a - b;
      order = [...order].sort((a, b) => empty(a) - empty(b) || sign * compare(column.values[a], column.values[b]));
      draw();
    };
  }
  search.oninput = draw;
  more.onclick = () => { limit *= 4; draw(); };
  draw();
}

document.querySelectorAll("script.table").forEach(buildTable);
