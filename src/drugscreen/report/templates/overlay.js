// The chosen curves, as OVERLAY in report/pictures.py describes them. The picture carries its own
// styles, so that it can be saved.
"use strict";

const FRAME = { left: 56, right: 448, top: 30, bottom: 280, row: 17, letter: 7.2 };
const OVERLAY = screenData.overlay;
const MARKER_RADIUS = 4;
const MOST_CHOICES = 2000;
const overlayPart = (name) => byId(`overlay-${name}`);
const average = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

function valuesBy(items, keyOf) {
  const found = new Map();
  for (const item of items) found.set(keyOf(item), [...(found.get(keyOf(item)) ?? []), item]);
  return found;
}

// The mean and standard deviation at each dose: of the experiments' means, or of one experiment's wells.
function doseMeans(k, curveWells, measure) {
  const inUse = curveWells.filter((well) => wells.status(well) === "used");
  return [...valuesBy(inUse, wells.dose)].sort(([a], [b]) => a - b).map(([dose, atDose]) => {
    const repeats = valuesBy(atDose, curves.experiments(k) > 1 ? wells.experiment : (well) => well);
    const values = [...repeats.values()].map((repeat) => average(repeat.map(wells[measure])));
    const mean = average(values);
    const variance = (average(values.map((value) => (value - mean) ** 2)) * values.length) / (values.length - 1);
    return { dose, mean, sd: values.length > 1 ? Math.sqrt(variance) : 0 };
  });
}

// What the curves have in common is the title, and what differs names each.
function overlayNames(shown) {
  const [drug, line] = [(k) => screenData.drugs[curves.drug(k)], (k) => screenData.lines[curves.line(k)]];
  const isShared = (name) => new Set(shown.map(name)).size === 1;
  if (isShared(drug)) return { title: drug(shown[0]), nameOf: line };
  if (isShared(line)) return { title: line(shown[0]), nameOf: drug };
  return { title: "Dose response", nameOf: (k) => `${line(k)}, ${drug(k)}` };
}

function polygon(x, y, [corners, turn]) {
  const angles = Array.from({ length: corners }, (_, i) => 2 * Math.PI * (i / corners + turn / 360));
  return angles.map((a) => `${(x - MARKER_RADIUS * Math.sin(a)).toFixed(2)},${(y - MARKER_RADIUS * Math.cos(a)).toFixed(2)}`).join(" ");
}

function overlayText(x, y, text, attributes = {}) {
  return svg("text", { x, y, ...attributes }, text.replace(/\p{Cc}/gu, " ")); // a saved SVG cannot hold those
}

function overlayAxes(x, y, [first, last], [low, high], xTitle, yTitle) {
  const { left, right, top, bottom } = FRAME;
  const middle = { "text-anchor": "middle" };
  let d = `M${left},${top}V${bottom}H${right}`;
  const labels = [];
  const step = high - low > 3 ? Math.ceil((high - low) / 6) : high - low > 2 ? 0.5 : 0.25;
  for (let level = Math.ceil(low / step) * step; level <= high; level += step) {
    d += `M${left},${y(level)}h-5`;
    labels.push(overlayText(left - 8, y(level) + 4, inShort(level), { "text-anchor": "end" }));
  }
  const stride = Math.ceil((last - first) / 7);
  const labelled = last - first < 2 ? [1, 2, 5] : [1];
  for (let power = Math.floor(first); power <= last; power++) {
    for (let times = 1; times < 10; times++) {
      const dose = power + Math.log10(times);
      const hasLabel = labelled.includes(times) && power % stride === 0;
      if (dose < first || dose > last) continue;
      d += `M${x(dose)},${bottom}v${hasLabel ? 5 : 2.5}`;
      if (hasLabel) labels.push(overlayText(x(dose), bottom + 18, inShort(10 ** dose), middle));
    }
  }
  return [
    svg("path", { d, fill: "none", stroke: "#000" }),
    ...labels,
    overlayText((left + right) / 2, bottom + 37, xTitle, middle),
    overlayText(0, 0, yTitle, { ...middle, transform: `translate(14,${(top + bottom) / 2}) rotate(-90)` }),
  ];
}

function overlayCaption(shown, hasMisfit) {
  const counts = shown.map(curves.experiments).filter((count) => count > 1);
  const range = [...new Set([Math.min(...counts), Math.max(...counts)])].join(" to ");
  const kind = !counts.length ? "wells" : counts.length === shown.length ? "repeats" : "mixed";
  const caption = OVERLAY.captions[kind].replace("{count}", range).replace("{repeats}", screenData.repeats);
  return hasMisfit ? [caption, OVERLAY.captions.dotted] : [caption];
}

function overlayFigure(shown, measure) {
  const { prefix, half, range, label } = MEASURES[measure];
  const { left, right, top, bottom, row, letter } = FRAME;
  const wellsOf = wellsOfCurves(shown, measure);
  const means = shown.map((k) => doseMeans(k, wellsOf.get(k), measure));
  const all = means.flat();
  const across = [Math.min(...all.map((one) => one.dose)) - OVERLAY.margin, Math.max(...all.map((one) => one.dose)) + OVERLAY.margin];
  const up = [Math.min(range[0], ...all.map((one) => one.mean - one.sd)), Math.max(OVERLAY.least_top, ...all.map((one) => one.mean + one.sd))];
  const scale = ([low, high], from, to) => (v) => +(from + ((v - low) / (high - low)) * (to - from)).toFixed(2);
  const [x, y] = [scale(across, left, right), scale(up, bottom, top)];
  const { title, nameOf } = overlayNames(shown);
  const unit = curves.unit(shown[0]);
  const hasFit = (k) => OVERLAY.fits.includes(curves[`${prefix}fit`](k)) && !curves[`${prefix}misfit`]?.(k);

  const drawn = shown.map((k, place) => {
    const colour = OVERLAY.colours[place % OVERLAY.colours.length];
    const shape = OVERLAY.markers[place % OVERLAY.markers.length];
    const marker = (cx, cy) => svg("polygon", { points: polygon(cx, cy, shape), fill: colour });
    const doses = means[place];
    let path = doses.map(({ dose, mean }) => [dose, mean]);
    if (hasFit(k)) {
      const [from, to, height] = [doses[0].dose, doses.at(-1).dose, fittedCurve(k, prefix)];
      path = Array.from({ length: OVERLAY.points }, (_, i) => from + ((to - from) * i) / (OVERLAY.points - 1)).map((dose) => [dose, height(dose)]);
    }
    const bars = doses.filter(({ sd }) => sd).map(({ dose, mean, sd }) => `M${x(dose) - 2},${y(mean - sd)}h4h-2V${y(mean + sd)}h-2h4`);
    const points = path.map(([dose, value]) => `${x(dose)},${y(value)}`).join(" ");
    const value = [half.toUpperCase(), curves[`${half}_bound`](k), inShort(curves[half](k), 2), unit].filter(Boolean).join(" ");
    const keyHeight = bottom + 58 + row * place;
    return svg(
      "g",
      {},
      svg("polyline", { points, fill: "none", stroke: colour, "stroke-width": 1.6, "stroke-dasharray": hasFit(k) ? "none" : "2 3" }),
      svg("path", { d: bars.join("") || "M0,0", fill: "none", stroke: colour }),
      ...doses.map(({ dose, mean }) => marker(x(dose), y(mean))),
      marker(left, keyHeight - 4),
      overlayText(left + 10, keyHeight, Number.isNaN(curves[half](k)) ? nameOf(k) : `${nameOf(k)} (${value})`),
    );
  });
  const below = bottom + 62 + row * shown.length;
  const caption = [...overlayCaption(shown, !shown.every(hasFit)), STUDY];
  const longest = Math.max(title.length, STUDY.length, ...drawn.map((group) => group.textContent.length));
  const width = Math.ceil(Math.max(right + 12, left + 10 + letter * longest));
  const height = below + row * caption.length;
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, width, height, role: "img", "aria-label": title, "font-family": "Arial, Helvetica, sans-serif", "font-size": 12 },
    overlayText(left, 18, title, { "font-weight": "bold", "font-size": 14 }),
    ...overlayAxes(x, y, across, up, unit ? `Dose (${unit})` : "Dose", label),
    ...drawn,
    ...caption.map((line, i) => overlayText(left - 4, below + row * i, line, { fill: "#444", "font-size": 11 })),
  );
}

const overlayBoxes = () => [...overlayPart("choices").querySelectorAll("input")];

// With no `overlay` in the address the boxes are as they were offered, and with an empty one clear.
function drawOverlay(measure) {
  const names = new Set(view.chosen.getAll("overlay"));
  for (const box of overlayBoxes()) box.checked = names.size ? names.has(curveName(+box.value)) : box.defaultChecked;
  const ticked = overlayBoxes().filter((box) => box.checked).map((box) => +box.value);
  const shown = ticked.filter((k) => curves[`${MEASURES[measure].prefix}fit`](k));
  let figure = paragraph("Tick the curves to overlay.", "quiet");
  if (new Set(shown.map(curves.unit)).size > 1) figure.textContent = "These doses are in different units, and cannot share an axis.";
  else if (shown.length) figure = overlayFigure(shown, measure);
  overlayPart("figure").replaceChildren(figure);
  for (const button of ["save", "print"]) overlayPart(button).hidden = figure.tagName !== "svg";
}

// Offers these curves, with a few of them ticked.
function offerCurves(chosen) {
  const offered = chosen.length <= MOST_CHOICES ? chosen : [];
  byId("overlay").hidden = !offered.length;
  const { nameOf } = overlayNames(offered);
  const isOneDrug = new Set(offered.map(curves.drug)).size === 1;
  const isOfTheDrugsFigure = (k) => curves.chosen(k) === 1 || offered.length === 1;
  const boxes = offered.map((k, place) => {
    const defaultChecked = isOneDrug ? isOfTheDrugsFigure(k) : place < OVERLAY.colours.length;
    return element("label", {}, element("input", { type: "checkbox", value: k, defaultChecked }), ` ${nameOf(k)}`);
  });
  overlayPart("choices").replaceChildren(element("legend", {}, "Curves to overlay"), ...boxes);
}

overlayPart("choices").onchange = () => {
  const names = overlayBoxes().filter((box) => box.checked).map((box) => curveName(+box.value));
  view.change({ overlay: names.length ? names : "", at: "curve-view" });
};

overlayPart("none").onclick = () => view.change({ overlay: "", at: "curve-view" });

overlayPart("save").onclick = () => {
  const figure = overlayPart("figure").firstChild;
  const text = new XMLSerializer().serializeToString(figure);
  saveFile(`${figure.getAttribute("aria-label")}, curves`, "svg", new Blob([text], { type: "image/svg+xml" }));
};

overlayPart("print").onclick = () => {
  const sheet = element("div", { id: "overlay-sheet" }, overlayPart("figure").firstChild.cloneNode(true));
  document.body.append(sheet);
  addEventListener("afterprint", () => sheet.remove(), { once: true });
  print();
};
