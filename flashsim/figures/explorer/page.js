// Draws the rows that the controls select. Every number and name comes from explorer.py.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const rows = data.counts.map((_, row) => row);
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "cross", "star", "pentagon"];
const GLYPHS = ["\u25cf", "\u25a0", "\u25c6", "\u25b2", "\u271a", "\u2605", "\u2b1f"];
const hidden = new Set();

// Plotly reads tags in its strings, so users' text is escaped.
const asText = (text) => String(text).replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const written = (rate) => rate.toExponential(2);
const colourOf = (curve) => data.colours[curve % data.colours.length];
const view = () => data.views[byId("x").selectedIndex];
const rate = () => data.rates[byId("y").selectedIndex];

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const sliders = data.keys.map((key) => {
  const input = element("input", { type: "range", max: key.labels.length - 1, value: 0 });
  const caption = element("span");
  byId("keys").append(element("label", {}, caption, input));
  return { input, caption };
});

function listCodes() {
  const boxes = view().labels.map((label, curve) => {
    const box = element("input", { type: "checkbox", checked: !hidden.has(label) });
    box.oninput = () => (box.checked ? hidden.delete(label) : hidden.add(label));
    const swatch = element("span", {}, ` ${GLYPHS[curve % GLYPHS.length]} `);
    swatch.style.color = colourOf(curve);
    return element("label", {}, box, swatch, label);
  });
  byId("codes").replaceChildren(element("legend", {}, "Codes"), ...boxes);
}

function chooseView() {
  const canBeLog = !view().named && view().places.every((place) => place > 0);
  Object.assign(byId("log"), { checked: view().log, disabled: !canBeLog });
  listCodes();
}

function describe(row) {
  const point = rate().points[row];
  let result = `no estimate: ${point}`;
  if (Array.isArray(point)) {
    const [value, low, high, bound] = point;
    result = value === null ? `below ${written(bound)} (95% upper bound)` : written(value);
    if (rate().lowerBounds.includes(row)) result = `at least ${result}`;
    if (low !== null) result += `, 95% interval ${written(low)} to ${written(high)}`;
  }
  const settings = data.keys.map((key) => key.labels[key.places[row]] ?? `${key.name} not swept`);
  const lines = [data.codes[row], ...settings, result, ...data.counts[row].split("\n")];
  return lines.map(asText).join("<br>");
}

function tracesOf(curve, own, layer) {
  const { places, named } = view();
  if (!named) own.sort((a, b) => places[a] - places[b]);
  const number = (row, part) => (Array.isArray(rate().points[row]) ? rate().points[row][part] : null);
  const color = colourOf(curve);
  // Earlier curves are larger, so that those which coincide all show.
  const size = 7 + 13 * layer;
  const trace = (chosen, y, symbol, more) => ({
    x: chosen.map((row) => (named ? asText(places[row]) : places[row])),
    y: chosen.map(y),
    hovertext: chosen.map(describe),
    hoverinfo: "text",
    hoverlabel: { bgcolor: "white", bordercolor: color, font: { color: "#222" }, align: "left" },
    mode: "markers",
    marker: { color, symbol, size, line: { width: 1.5, color } },
    ...more,
  });
  const reach = (part) =>
    own.map((row) => (number(row, part) === null ? null : Math.abs(number(row, part) - number(row, 0))));
  const isDense = own.length > 300;
  const line = trace(own, (row) => number(row, 0), `${SYMBOLS[curve % SYMBOLS.length]}-open`, {
    mode: named ? "markers" : isDense ? "lines" : "lines+markers",
    line: { color, width: 1.5 + 1.5 * layer },
    error_y: { array: reach(2), arrayminus: reach(1), color, thickness: 1, width: isDense ? 0 : 3 },
  });
  const bounds = own.filter((row) => number(row, 3) !== null);
  const unknown = own.filter((row) => !Array.isArray(rate().points[row]));
  return [
    line,
    trace(bounds, (row) => number(row, 3), "triangle-down-open"),
    trace(own.filter((row) => rate().lowerBounds.includes(row)), (row) => number(row, 0), "circle", {
      mode: "text", text: "\u2191", textposition: "top center", textfont: { color, size: 18 } }),
    trace(unknown, () => 0, "x-thin", { yaxis: "y2" }),
  ].filter((each) => each.x.length);
}

// Over all settings of the sliders, so that the curves move and the axes stay.
function range(numbers, isLog) {
  const scaled = numbers.filter((v) => v !== null && (!isLog || v > 0)).map(isLog ? Math.log10 : Number);
  if (!scaled.length) return undefined;
  const [low, high] = [Math.min, Math.max].map((end) => scaled.reduce((a, b) => end(a, b)));
  const margin = 0.05 * (high - low) || 0.5;
  return [low - margin, high + margin];
}

function draw() {
  const { held, curves, labels, places, named, title } = view();
  sliders.forEach(({ input, caption }, index) => {
    const key = data.keys[index];
    input.disabled = !held.includes(index);
    caption.textContent = input.disabled ? `${key.name}: along x` : key.labels[input.value];
  });
  const settings = held.map((index) => [data.keys[index].places, Number(sliders[index].input.value)]);
  const visible = rows.filter((row) => !hidden.has(labels[curves[row]]));
  const groups = new Map();
  for (const row of visible) {
    if (settings.every(([own, chosen]) => own[row] === chosen || own[row] < 0)) {
      if (!groups.has(curves[row])) groups.set(curves[row], []);
      groups.get(curves[row]).push(row);
    }
  }
  const traces = [...groups].flatMap(([curve, own], index) =>
    tracesOf(curve, own, (groups.size - 1 - index) / Math.max(3, groups.size - 1)));
  const points = visible.map((row) => rate().points[row]);
  const hasUnknown = !points.every(Array.isArray);
  const isLog = byId("log").checked;
  const frame = { showline: true, mirror: true, zeroline: false, exponentformat: "power", automargin: true };
  const layout = {
    showlegend: false,
    hovermode: "closest",
    margin: { t: 30, r: 10 },
    uirevision: `${title} ${rate().title} ${isLog}`,
    xaxis: {
      ...frame,
      title: { text: asText(title) },
      type: named ? "category" : isLog ? "log" : "linear",
      range: named ? undefined : range(places, isLog),
      anchor: "free",
      position: 0,
    },
    yaxis: {
      ...frame,
      title: { text: asText(rate().title) },
      type: rate().log ? "log" : "linear",
      range: range(points.filter(Array.isArray).flat(), rate().log),
      domain: [hasUnknown ? 0.08 : 0, 1],
    },
    yaxis2: { domain: [0, 0.06], range: [-1, 1], fixedrange: true, zeroline: false, showgrid: false,
      tickvals: [0], ticktext: ["no estimate"] },
  };
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]] };
  return Plotly.react("plot", traces, layout, config);
}

byId("conditions").textContent = data.conditions;
byId("keys").hidden = !data.keys.length;
byId("x").append(...data.views.map((each) => new Option(each.title)));
byId("y").append(...data.rates.map((each) => new Option(each.title)));
byId("x").oninput = chooseView;
document.forms[0].oninput = draw;
chooseView();
draw();
