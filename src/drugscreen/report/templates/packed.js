// The curves and wells that report/curves_page.py packs, and what their drawings share.
"use strict";

const screenData = JSON.parse(document.getElementById("curve-data").textContent);
const curves = unpack(screenData.curves);
const wells = unpack(screenData.wells);

// What is shown, for viability and for GR values.
const MEASURES = {
  viability: { label: "Relative viability", prefix: "", half: "ic50", range: [-0.1, 1.25], figures: { Area: "area", Emax: "emax", Slope: "slope" } },
  gr: { label: "GR value", prefix: "gr_", half: "gr50", range: [-1.05, 1.25], figures: { AOC: "gr_aoc", GRmax: "gr_max" } },
};

// The rows of a table for which `keyOf` gives one of these keys, by key.
function rowsByKey(table, keys, keyOf) {
  const found = new Map(keys.map((key) => [key, []]));
  for (let i = 0; i < table.drug.size; i++) found.get(keyOf(i))?.push(i);
  return found;
}

// For each of these curves, its wells that have a dose and a value.
function wellsOfCurves(shown, measure) {
  const pair = (table, i) => table.drug(i) * (screenData.lines.length + 1) + table.line(i);
  const byPair = rowsByKey(wells, shown.map((k) => pair(curves, k)), (i) => pair(wells, i));
  const hasValue = (i) => !Number.isNaN(wells.dose(i) + wells[measure](i));
  return new Map(shown.map((k) => [k, byPair.get(pair(curves, k)).filter(hasValue)]));
}

// A curve's height as a function of the log dose, or null if it has no fit.
function fittedCurve(k, prefix) {
  const [top, bottom, middle, steepness] = ["top", "bottom", "middle", "steepness"].map((name) => curves[prefix + name](k));
  return Number.isNaN(top) ? null : (dose) => bottom + (top - bottom) / (1 + 10 ** (steepness * (dose - middle)));
}

function svg(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function cross(x, y, size) {
  const d = `M${x - size},${y - size}l${2 * size},${2 * size}m0,${-2 * size}l${-2 * size},${2 * size}`;
  return svg("path", { d, class: "outlier" });
}

const inShort = (value, digits = 3) => (Number.isFinite(value) ? String(+value.toPrecision(digits)).replace("-", "−") : "–");
const inDecimals = (value) => formatted(Number.isFinite(value) ? value : null, 2);
const curveName = (k) => `${screenData.lines[curves.line(k)]} · ${screenData.drugs[curves.drug(k)]}`;

// Draws a page of cards at a time, as there may be thousands. `cardsOf` makes those of some items.
function showInPages(name, items, pageSize, cardsOf) {
  const [cards, more] = [byId(`${name}-cards`), byId(`${name}-more`)];
  const pages = Math.max(1, Math.floor(+view.get(`${name}-pages`)) || 1);
  cards.replaceChildren(...cardsOf(items.slice(0, pages * pageSize)));
  more.hidden = pages * pageSize >= items.length;
  more.onclick = () => view.change({ [`${name}-pages`]: pages + 1, at: `${name}-view` });
}
