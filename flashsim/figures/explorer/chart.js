// Plotly's traces and layout for the chosen rows.

// Plotly reads tags in its strings, so users' text is escaped.
const asText = (text) => String(text).replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const plottedX = (row) => (view().named ? asText(xOf(row)) : xOf(row));
const heightOf = (row) => pointOf(row).value ?? pointOf(row).bound ?? 0;

// What a point can be besides a plain value: how that is drawn, and its line in the key.
const MARKS = [
  {
    has: (point) => "bound" in point,
    says: "\u25bd none was seen: a 95% upper bound",
    look: (marker) => ({ marker: { ...marker, symbol: "triangle-down-open" } }),
  },
  {
    has: (point) => point.isLowerBound,
    says: "\u2191 a lower bound: the true rate may be higher",
    look: ({ color }) => ({ mode: "text", text: "\u2191", textposition: "top center", textfont: { color, size: 18 } }),
  },
  {
    has: (point) => "why" in point,
    says: "\u00d7 in the strip below: no estimate",
    look: (marker) => ({ marker: { ...marker, symbol: "x-thin" }, yaxis: "y2" }),
  },
];

function keyTo(chosen) {
  const marks = [{ has: (point) => "low" in point, says: "Bars are 95% intervals" }, ...MARKS];
  return marks.filter(({ has }) => chosen.map(pointOf).some(has)).map(({ says }) => says);
}

function tracesOf(curve, own, layer) {
  const { named, labels } = view();
  if (!named) own.sort((a, b) => xOf(a) - xOf(b));
  const color = colourOf(curve);
  const symbol = `${SYMBOLS[curve % SYMBOLS.length]}-open`;
  // Earlier curves are larger, so that those which coincide all show.
  const marker = { color, symbol, size: 7 + 13 * layer, line: { width: 1.5, color } };
  const trace = (chosen, more) => ({
    x: chosen.map(plottedX),
    y: chosen.map(heightOf),
    customdata: chosen,
    hoverinfo: "none",
    showlegend: false,
    mode: "markers",
    marker,
    ...more,
  });
  const points = own.map(pointOf);
  const reach = (end) => points.map((point) => (end in point ? Math.abs(point[end] - point.value) : null));
  const isDense = own.length > 300;
  const line = trace(own, {
    y: points.map((point) => point.value ?? null),
    meta: { label: labels[curve] },
    mode: named ? "markers" : isDense ? "lines" : "lines+markers",
    line: { color, width: 1.5 + 1.5 * layer },
    error_y: { array: reach("high"), arrayminus: reach("low"), color, thickness: 1, width: isDense ? 0 : 3 },
  });
  const marks = MARKS.map(({ has, look }) => trace(own.filter((row) => has(pointOf(row))), look(marker)));
  return [line, ...marks.filter((each) => each.x.length)];
}

function traces(chosen) {
  const curves = [...new Set(chosen.map((row) => view().curves[row]))];
  return curves.flatMap((curve, index) => {
    const own = chosen.filter((row) => view().curves[row] === curve);
    return tracesOf(curve, own, (curves.length - 1 - index) / Math.max(3, curves.length - 1));
  });
}

// An axis's ends, in decades if it is logarithmic. `least` gives its least length, from its top.
function range(numbers, isLog, least = () => 0) {
  const scaled = numbers.filter((v) => v !== undefined && (!isLog || v > 0)).map(isLog ? Math.log10 : Number);
  if (!scaled.length) return undefined;
  const [low, high] = [Math.min, Math.max].map((end) => scaled.reduce((a, b) => end(a, b)));
  const margin = Math.max(0.05 * (high - low), (least(high) - (high - low)) / 2) || 0.5;
  return [low - margin, high + margin];
}

function xScale() {
  const places = rows.map(plottedX);
  if (view().named) {
    const names = [...new Set(places)];
    return { type: "category", categoryarray: names, range: [-0.5, names.length - 0.5] };
  }
  const isLog = byId("log").checked;
  return { type: isLog ? "log" : "linear", range: range(places, isLog) };
}

// A decade, or a fifth of the values, at the least: a trifling difference must not look large.
function yScale(points) {
  const isLog = column().isRate;
  const numbers = points.flatMap(({ value, low, high, bound }) => [value, low, high, bound]);
  const ends = range(numbers, isLog, (top) => (isLog ? 1.1 : 0.2 * top));
  // Within two decades there may be only one power of ten, which would not show the scale.
  const ticks = isLog && ends && ends[1] - ends[0] < 2.5 ? { tickformat: ".0e" } : {};
  return { type: isLog ? "log" : "linear", range: ends, ...ticks };
}

function landmarks() {
  return Object.entries(byId("log").checked ? view().landmarks : {}).map(([text, hours]) => ({
    text, x: Math.log10(hours / hoursInUnit()), y: 1, yref: "paper",
    ax: 0, ay: -14, arrowhead: 0, arrowwidth: 1, arrowcolor: "#555", font: { size: 11, color: "#555" },
  }));
}

// The ranges cover all settings of the sliders, so that the curves move and the axes stay.
function layout() {
  const points = rowsOfCheckedCodes().map(pointOf);
  const frame = { showline: true, zeroline: false, exponentformat: "power", automargin: true };
  return {
    showlegend: false,
    hovermode: "closest",
    margin: { t: 50, r: 16, b: 50, l: 60 },
    uirevision: "kept", // A zoom outlasts the move of a slider.
    annotations: landmarks(),
    xaxis: { ...frame, ...xScale(), title: { text: asText(xTitle()) }, anchor: "free", position: 0 },
    yaxis: {
      ...frame,
      ...yScale(points),
      title: { text: asText(column().title), standoff: 8 },
      domain: [points.some((point) => "why" in point) ? 0.08 : 0, 1],
    },
    yaxis2: { domain: [0, 0.06], range: [-1, 1], fixedrange: true, zeroline: false, showgrid: false,
      tickvals: [0], ticktext: ["no estimate"], automargin: true },
  };
}
