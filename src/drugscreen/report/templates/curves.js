// Every curve with its wells, by drug and by cell line.
"use strict";

const [drugChoice, lineChoice, measureChoice] = ["drug", "line", "measure"].map((name) => byId(`curve-${name}`));
const PLOT = { width: 240, height: 150, left: 30, right: 232, top: 6, bottom: 128 };
const CURVES_IN_A_PAGE = 12;

function halfDoseInWords(k, { half, prefix }) {
  const [value, lower, upper] = [half, `${half}_lower`, `${half}_upper`].map((name) => curves[name](k));
  if (Number.isNaN(value)) return `No fit: ${curves[`${prefix}fit`](k) || "no values"}`;
  const bound = curves[`${half}_bound`](k);
  const estimate = [half.toUpperCase(), bound, inShort(value), curves.unit(k)].filter(Boolean).join(" ");
  if (bound) return estimate;
  if (lower && upper < Infinity) return `${estimate} (${inShort(lower, 2)} to ${inShort(upper, 2)})`;
  if (lower) return `${estimate} (over ${inShort(lower, 2)})`;
  return `${estimate} (${upper < Infinity ? `under ${inShort(upper, 2)}` : "no limits"})`;
}

function axes(x, y, [first, last], [low, high]) {
  const marks = [];
  const step = high - low > 3 ? Math.ceil((high - low) / 4) : 0.5;
  for (let level = Math.ceil(low / step) * step; level <= high; level += step) {
    marks.push(svg("line", { x1: PLOT.left, x2: PLOT.right, y1: y(level), y2: y(level), class: "grid" }));
    marks.push(svg("text", { x: PLOT.left - 4, y: y(level) + 3, "text-anchor": "end" }, inShort(level)));
  }
  const stride = Math.ceil((last - first) / 5);
  let ticks = [];
  for (let power = Math.ceil(first); power <= last; power += stride) ticks.push(power);
  if (ticks.length < 2) ticks = [first + 0.2, last - 0.2];
  for (const power of ticks) {
    marks.push(svg("line", { x1: x(power), x2: x(power), y1: PLOT.bottom, y2: PLOT.bottom + 4, class: "tick" }));
    marks.push(svg("text", { x: x(power), y: PLOT.bottom + 15, "text-anchor": "middle" }, inShort(10 ** power, 2)));
  }
  return marks;
}

function curvePlot(k, curveWells, measure, title) {
  const { prefix, half, range } = MEASURES[measure];
  const [doses, values] = [curveWells.map(wells.dose), curveWells.map(wells[measure])];
  const across = [Math.min(...doses) - 0.2, Math.max(...doses) + 0.2];
  const up = [Math.min(range[0], ...values) - 0.03, Math.max(range[1], ...values) + 0.03];
  const scale = ([low, high], from, to) => (v) => from + ((Math.min(Math.max(v, low), high) - low) / (high - low)) * (to - from);
  const [x, y] = [scale(across, PLOT.left, PLOT.right), scale(up, PLOT.bottom, PLOT.top)];
  const marks = curveWells.length ? axes(x, y, across, up) : [];

  const height = fittedCurve(k, prefix);
  if (height) {
    if (!curves[`${half}_bound`](k)) {
      const [from, to] = ["lower", "upper"].map((end) => x(Math.log10(curves[`${half}_${end}`](k))));
      marks.unshift(svg("rect", { x: from, width: Math.max(to - from, 1), y: PLOT.top, height: PLOT.bottom - PLOT.top, class: "limits" }));
    }
    const points = Array.from({ length: 81 }, (_, i) => {
      const dose = across[0] + 0.2 + ((across[1] - across[0] - 0.4) * i) / 80;
      return `${x(dose)},${y(height(dose))}`;
    });
    const fits = curves[`${prefix}fit`](k) === "sigmoid" && !curves[`${prefix}misfit`]?.(k);
    marks.push(svg("polyline", { points: points.join(" "), class: fits ? "fit" : "fit flat" }));
  }
  curveWells.forEach((well, i) => {
    const [cx, cy, status] = [x(doses[i]), y(values[i]), wells.status(well)];
    marks.push(status === "outlier" && !prefix ? cross(cx, cy, 3) : svg("circle", { cx, cy, r: 2.4, class: ["failed plate", "split controls"].includes(status) ? "well failed" : "well" }));
  });
  return svg("svg", { viewBox: `0 0 ${PLOT.width} ${PLOT.height}`, role: "img", "aria-label": title }, ...marks);
}

function curveCards(shown) {
  const measure = measureChoice.value;
  const wellsOf = wellsOfCurves(shown, measure);
  return shown.map((k) => {
    const title = curveName(k);
    const curveWells = wellsOf.get(k);
    const figures = Object.entries(MEASURES[measure].figures).map(([label, name]) => `${label} ${inDecimals(curves[name](k))}`);
    if (curves[`${MEASURES[measure].prefix}fit`](k) === "not converged") figures.push("not converged");
    const misfit = curves[`${MEASURES[measure].prefix}misfit`]?.(k);
    const count = curves.experiments(k);
    const basis = count > 1 ? `${count} ${screenData.repeats}` : "One experiment; the limits cover only that one";
    const lines = [halfDoseInWords(k, MEASURES[measure]), figures.join(" · "), basis];
    if (misfit) lines.push(`The shape does not fit: a ${misfit}`);
    const caption = element("figcaption", {}, ...lines.map((line) => element("div", {}, line)));
    return element("figure", {}, element("b", { title }, title), curvePlot(k, curveWells, measure, title), caption);
  });
}

// In the address an empty drug is all drugs, and no drug is the first.
function chosenCurves() {
  const drug = view.get("curve-drug") === null ? +drugChoice.options[1].value : view.indexIn(screenData.drugs, "curve-drug");
  const anyDrug = view.get("curve-drug") === "";
  const lines = view.chosen.getAll("curve-line").map((name) => screenData.lines.indexOf(name));
  drugChoice.value = anyDrug ? "" : drug;
  lineChoice.value = lines.length ? view.indexIn(screenData.lines, "curve-line") : "";
  measureChoice.value = curves.gr50 && view.get("curve-measure") === "gr" ? "gr" : "viability";

  const chosen = [];
  for (let k = 0; k < curves.drug.size; k++) {
    if ((anyDrug || curves.drug(k) === drug) && (!lines.length || lines.includes(curves.line(k)))) chosen.push(k);
  }
  const area = (k) => (Number.isNaN(curves.area(k)) ? -1 : curves.area(k));
  return chosen.sort((a, b) => area(b) - area(a));
}

function showCurves() {
  const chosen = chosenCurves();
  const count = chosen.length === 1 ? "1 curve" : `${chosen.length.toLocaleString("en")} curves, the most sensitive first`;
  byId("curve-count").textContent = chosen.length ? count : "No such curve is in use: it was not measured, or its plates are left out.";
  showInPages("curve", chosen, CURVES_IN_A_PAGE, curveCards);
}

// The change of view that shows the curves of a drug, in these lines or in all.
function curvesOf(drug, lines = []) {
  return { "curve-drug": drug, "curve-line": lines, "curve-pages": null, overlay: null, at: "curve-view" };
}

// The same for the report, whose study may have another name for the line.
function curveOfStudy(drug, line) {
  const places = new Map(screenData.study_lines).get(line) ?? [];
  return curvesOf(drug, places.length ? places.map((k) => screenData.lines[k]) : [line]);
}

{
  const collator = new Intl.Collator(undefined, { numeric: true });
  for (const [choice, names] of [[drugChoice, screenData.drugs], [lineChoice, screenData.lines]]) {
    const order = [...names.keys()].sort((a, b) => collator.compare(names[a], names[b]));
    for (const k of order) choice.append(element("option", { value: k }, names[k]));
    choice.onchange = () => view.change(curvesOf(screenData.drugs[drugChoice.value] ?? "", screenData.lines[lineChoice.value]));
  }
  for (const { node, values } of tables.get("curve-drugs").rows) node.cells[0].replaceChildren(view.link(values[0], curvesOf(values[0])));
  byId("curve-measure-choice").hidden = !curves.gr50;
  measureChoice.onchange = () => view.change({ "curve-measure": measureChoice.value, at: "curve-view" });

  const keys = ["curve-drug", "curve-line", "curve-measure"];
  view.watch([...keys, "curve-pages"], showCurves);
  view.watch(keys, () => offerCurves(chosenCurves()));
  view.watch([...keys, "overlay"], () => drawOverlay(measureChoice.value));
}
