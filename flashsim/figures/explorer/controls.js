// The controls, and the rows that they select. Every number and name comes from page.py.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const rows = data.counts.map((_, row) => row);
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "hexagon", "star", "pentagon"];
const GLYPHS = ["\u25cb", "\u25a1", "\u25c7", "\u25b3", "\u2b21", "\u2606", "\u2b20"];
const hidden = new Set();

const view = () => data.views[byId("x").selectedIndex];
const column = () => data.columns[byId("y").selectedIndex];
const colourOf = (curve) => data.colours[curve % data.colours.length];
const xTitle = () => view().title + (view().unit ? ` (${byId("unit").value})` : "");
const hoursInUnit = () => data.hoursIn[byId("unit").value];
const xOf = (row) => (view().unit ? view().places[row] / hoursInUnit() : view().places[row]);

// A point has a `value` or a `bound`, or else says `why` it has neither.
const pointOf = (row) => column().points[row];

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function swatchOf(curve) {
  const swatch = element("span", {}, ` ${GLYPHS[curve % GLYPHS.length]} `);
  Object.assign(swatch.style, { color: colourOf(curve), webkitTextStroke: "1px" });
  return swatch;
}

const sliders = data.keys.map((key) => {
  const input = element("input", { type: "range", max: key.labels.length - 1, value: 0 });
  const caption = element("span");
  byId("keys").append(element("label", {}, caption, input));
  return { input, caption };
});

const settings = () => view().held.map((key) => data.keys[key].labels[sliders[key].input.value]);
const rowsOfCheckedCodes = () => rows.filter((row) => !hidden.has(view().labels[view().curves[row]]));

function chosenRows() {
  const held = view().held.map((key) => [data.keys[key].places, Number(sliders[key].input.value)]);
  return rowsOfCheckedCodes().filter((row) => held.every(([own, set]) => own[row] === set || own[row] < 0));
}

function captionSliders() {
  sliders.forEach(({ input, caption }, index) => {
    const key = data.keys[index];
    input.disabled = !view().held.includes(index);
    caption.textContent = input.disabled ? `${key.name}: along x` : key.labels[input.value];
    input.ariaValueText = caption.textContent;
  });
}

function listCodes() {
  const boxes = view().labels.map((label, curve) => {
    const box = element("input", { type: "checkbox", checked: !hidden.has(label) });
    box.oninput = () => (box.checked ? hidden.delete(label) : hidden.add(label));
    return element("label", {}, box, swatchOf(curve), label);
  });
  byId("codes").replaceChildren(element("legend", {}, "Codes"), ...boxes);
}

function chooseView() {
  const { named, places, log, unit } = view();
  Object.assign(byId("log"), { checked: log, disabled: named || places.some((place) => place <= 0) });
  byId("unit").value = unit;
  byId("unit").parentElement.hidden = !unit;
  listCodes();
}

function fillControls() {
  byId("conditions").textContent = data.conditions;
  byId("keys").hidden = !data.keys.length;
  byId("x").append(...data.views.map((each) => new Option(each.title)));
  byId("y").append(...data.columns.map((each) => new Option(each.title)));
  byId("unit").append(...Object.keys(data.hoursIn).map((name) => new Option(name)));
  byId("x").oninput = chooseView;
  chooseView();
}
