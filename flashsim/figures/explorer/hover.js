// What the points under the pointer say. Plotly's own label would name only one of them.

const TOUCHING_PIXELS = 6;
const MOST_DETAILED = 3; // Of more points than this the counts are left out, so that all fit.
const MOST_LISTED = 12;

const plain = (number) =>
  number.toLocaleString("en", number >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 });
const written = (number) => (column().isRate ? number.toExponential(2) : plain(number));

function resultOf(row) {
  const { value, low, high, bound, why, isLowerBound } = pointOf(row);
  if (why !== undefined) return `no estimate: ${why}`;
  if (bound !== undefined) return `below ${written(bound)} (95% upper bound)`;
  const interval = low === undefined ? "" : `, 95% interval ${written(low)} to ${written(high)}`;
  return `${isLowerBound ? "at least " : ""}${written(value)}${interval}`;
}

function settingsOf(row) {
  const swept = data.keys.map((key) => key.labels[key.places[row]] ?? `${key.name} not swept`);
  return view().isColumn ? [...swept, `${xTitle()} = ${plain(xOf(row))}`] : swept;
}

// What all the points share is said once, above them.
function described(touching) {
  const listed = touching.slice(0, MOST_LISTED);
  const shared = settingsOf(listed[0]).filter((text) => listed.every((row) => settingsOf(row).includes(text)));
  const paragraphs = listed.map((row) => {
    const name = [data.codes[row], ...settingsOf(row).filter((text) => !shared.includes(text))].join(", ");
    const counts = touching.length > MOST_DETAILED ? "" : `\n${data.counts[row]}`;
    return [swatchOf(view().curves[row]), element("strong", {}, name), `\n${column().title}: ${resultOf(row)}${counts}`];
  });
  const rest = touching.length > listed.length ? [[`and ${touching.length - listed.length} more`]] : [];
  return [[shared.join(", ")], ...paragraphs, ...rest].map((parts) => element("p", {}, ...parts));
}

function showHover({ points: [{ customdata: hovered, xaxis, yaxis }], event: { clientX, clientY } }) {
  const apart = (row) =>
    Math.hypot(xaxis.d2p(plottedX(row)) - xaxis.d2p(plottedX(hovered)), yaxis.d2p(heightOf(row)) - yaxis.d2p(heightOf(hovered)));
  const isInStrip = (row) => "why" in pointOf(row);
  const touching = chosenRows().filter((row) => isInStrip(row) === isInStrip(hovered) && apart(row) <= TOUCHING_PIXELS);
  const box = byId("hover");
  box.replaceChildren(...described(touching));
  box.hidden = false;
  const { clientWidth, clientHeight } = document.documentElement;
  const [below, above] = [clientY + 14, clientY - 14 - box.offsetHeight];
  box.style.left = `${Math.max(0, Math.min(clientX, clientWidth - box.offsetWidth))}px`;
  box.style.top = `${Math.max(0, below + box.offsetHeight <= clientHeight ? below : above)}px`;
}

function hideHover() {
  byId("hover").hidden = true;
}
