// Each plate as a heat map of viability.
"use strict";

const PLATES_IN_A_PAGE = 6;
const PLATE_SIZES = [[8, 12], [16, 24], [32, 48]];
const HIGHEST_VIABILITY = 1.5;
// Viridis, in even steps from a viability of 0 to the highest.
const SHADES = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];

function shade(viability) {
  if (Number.isNaN(viability)) return "#bbb";
  const place = Math.min(Math.max(viability / HIGHEST_VIABILITY, 0), 0.9999) * (SHADES.length - 1);
  const [below, above] = SHADES.slice(Math.floor(place));
  return `rgb(${below.map((part, k) => Math.round(part + (above[k] - part) * (place % 1)))})`;
}

const rowLetters = (row) => (row < 26 ? "" : "A") + String.fromCharCode(65 + (row % 26));

function wellMarks(i, size) {
  const [x, y, isTreated] = [wells.column(i), wells.row(i), wells.type(i) === "treated"];
  const held = isTreated ? `${screenData.drugs[wells.drug(i)]} at ${inShort(10 ** wells.dose(i), 2)}` : wells.type(i);
  const about = [rowLetters(y) + (x + 1), screenData.lines[wells.line(i)], held, `viability ${inDecimals(wells.viability(i))}`, wells.status(i)];
  const square = svg("rect", { x: x * size, y: y * size, width: size * 0.94, height: size * 0.94, fill: shade(wells.viability(i)) }, svg("title", {}, about.filter(Boolean).join(", ")));
  const centre = [(x + 0.47) * size, (y + 0.47) * size];
  if (isTreated) square.onclick = () => view.goTo(curvesOf(screenData.drugs[wells.drug(i)], [screenData.lines[wells.line(i)]]));
  if (wells.status(i) === "outlier") return [square, cross(...centre, size * 0.3)];
  return isTreated ? [square] : [square, svg("circle", { cx: centre[0], cy: centre[1], r: size * 0.13, class: "control" })];
}

function heatMap(plateWells, name) {
  const holdsAll = ([rows, columns]) => plateWells.every((i) => wells.row(i) < rows && wells.column(i) < columns);
  const [rows, columns] = PLATE_SIZES.find(holdsAll);
  const [size, stride] = [288 / columns, columns / 12];
  const labels = [];
  for (let k = 0; k < columns; k += stride) labels.push(svg("text", { x: (k + 0.47) * size, y: -4, "text-anchor": "middle" }, k + 1));
  for (let k = 0; k < rows; k += stride) labels.push(svg("text", { x: -4, y: (k + 0.47) * size + 3, "text-anchor": "end" }, rowLetters(k)));
  const ground = svg("rect", { width: columns * size, height: rows * size, fill: "#f3f3f3" });
  return svg("svg", { viewBox: "-20 -14 310 208", role: "img", "aria-label": name }, ground, ...labels, ...plateWells.flatMap((i) => wellMarks(i, size)));
}

function plateCards(shown) {
  const wellsOf = rowsByKey(wells, shown, wells.plate);
  return shown.map((k) => {
    const { name, z_prime: zPrime, edge_effect: edge, fault, in_part: inPart } = screenData.plates[k];
    const said = [zPrime === null ? "No Z′" : `Z′ ${inDecimals(zPrime)}`];
    if (edge !== null) said.push(`edge effect ${inDecimals(edge)}`);
    if (fault) said.push(`${inPart ? "partly " : ""}left out: ${fault}`);
    const map = heatMap(wellsOf.get(k).filter((i) => wells.row(i) >= 0), name);
    return element("figure", {}, element("b", { title: name }, name), map, element("figcaption", { className: fault ? "warning" : "" }, said.join(" · ")));
  });
}

function showPlates() {
  const [{ plates }, typed] = [screenData, view.get("plate-search") ?? ""];
  const matches = hasWords(typed);
  const chosen = [...plates.keys()].filter((k) => matches([plates[k].name, ...plates[k].lines].map(loose)));
  // A name that has the text as it was typed comes first, so that `P3,` is ahead of P30.
  const isLoose = (k) => !plates[k].name.toLowerCase().includes(typed.trim().toLowerCase());
  chosen.sort((a, b) => isLoose(a) - isLoose(b) || !plates[a].fault - !plates[b].fault || (plates[a].z_prime ?? 1) - (plates[b].z_prime ?? 1));
  byId("plate-search").value = typed;
  byId("plate-count").textContent = typed ? `${chosen.length} of ${plates.length} plates match “${typed}”.` : "";
  showInPages("plate", chosen, PLATES_IN_A_PAGE, plateCards);
}

if (screenData.plates.length) {
  byId("plate-view").hidden = false;
  byId("plate-scale").style.background = `linear-gradient(to right, ${SHADES.map((one) => `rgb(${one})`)})`;
  view.bind(byId("plate-search"), "plate-search", "plate-view");
  view.watch(["plate-search", "plate-pages"], showPlates);
}
