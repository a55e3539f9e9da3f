// The views of a drug, a gene and a line. The address after # holds all that was chosen.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("explorer-data").textContent);
const drugs = new Map(data.drugs.map((drug) => [drug.name, drug]));
const descriptions = new Map(data.descriptions);
const drugTable = byId("drug-table");
const drugRows = [...drugTable.tBodies[0].rows];
const state = new URLSearchParams();
const PLACES = { drug: "drug-view", gene: "lookup", line: "lookup" };
// Paul Tol's muted colours; further tissues take another symbol.
const COLOURS = ["#332288", "#88CCEE", "#44AA99", "#117733", "#999933", "#DDCC77", "#CC6677", "#882255", "#AA4499"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up"];

const sizes = new Map();
for (const tissue of data.tissues) sizes.set(tissue, (sizes.get(tissue) ?? 0) + 1);
const tissues = [...sizes.keys()].sort((a, b) => !a - !b || sizes.get(b) - sizes.get(a));

// Plotly reads a few HTML tags in its labels.
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const shortened = (text) => (text.length > 22 ? `${text.slice(0, 21)}…` : text);

function choose(key, value, { scroll = false, remember = true } = {}) {
  if (value) state.set(key, value);
  else state.delete(key);
  history[remember ? "pushState" : "replaceState"](null, "", `#${state}`);
  VIEWS[key](value);
  if (scroll) byId(PLACES[key]).scrollIntoView({ block: key === "drug" ? "nearest" : "start" });
}

function link(key, name, label = name) {
  const onclick = (event) => {
    event.preventDefault();
    choose(key, name, { scroll: true });
  };
  return element("a", { href: `#${new URLSearchParams({ [key]: name })}`, title: label, onclick }, label);
}

function plot(drug) {
  const traces = tissues.flatMap((tissue, k) => {
    const own = [...drug.lines.keys()].filter((i) => data.tissues[drug.lines[i]] === tissue);
    const pick = (values) => own.map((i) => values[i]);
    const color = tissue || tissues.length === 1 ? COLOURS[k % COLOURS.length] : "#999999";
    const text = own.map((i) => {
      const interval = drug.half ? ` ± ${drug.half[i]}` : "";
      const who = `<b>${literal(data.lines[drug.lines[i]])}</b> ${literal(tissue)}`;
      return `${who}<br>Observed ${drug.observed[i]}<br>Predicted ${drug.predicted[i]}${interval}`;
    });
    const trace = {
      type: "scatter",
      mode: "markers",
      name: literal(shortened(tissue || "No tissue")),
      x: pick(drug.predicted),
      y: pick(drug.observed),
      customdata: pick(drug.lines),
      text,
      hoverinfo: "text",
      marker: { color, size: 7, opacity: 0.85, symbol: SYMBOLS[Math.floor(k / COLOURS.length) % SYMBOLS.length] },
    };
    return own.length ? [trace] : [];
  });
  // Each line's interval stands on the diagonal, so a point outside the grey has missed it.
  const bars = (ends) => drug.predicted.flatMap((value, i) => [...ends(value, drug.half[i]), null]);
  const guide = { type: "scatter", mode: "lines", hoverinfo: "skip" };
  const ends = [Math.min(...drug.predicted), Math.max(...drug.predicted)];
  const behind = [{ ...guide, x: ends, y: ends, showlegend: false, line: { color: "#444", width: 1 } }];
  if (drug.half) {
    const line = { color: "#e2e2e2", width: 2 };
    behind.unshift({ ...guide, name: "Interval", line, x: bars((v) => [v, v]), y: bars((v, h) => [v - h, v + h]) });
  }
  const narrow = byId("drug-plot").clientWidth < 600;
  const axis = (word) => ({ title: { text: `${word} ${literal(data.measure)}`, standoff: 8 }, zeroline: false, automargin: true });
  const layout = {
    height: narrow ? 520 : 440,
    margin: { t: 24, r: 8, b: 48, l: 52 },
    xaxis: axis("Predicted"),
    yaxis: axis("Observed"),
    hovermode: "closest",
    dragmode: narrow ? false : "zoom",
    legend: { font: { size: 11 }, ...(narrow && { orientation: "h", y: -0.3 }) },
    font: { family: "system-ui, sans-serif" },
  };
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] };
  return Plotly.react("drug-plot", [...behind, ...traces], layout, config);
}

function predictionRows(drug) {
  const end = (i, sign) => (drug.half ? +(drug.predicted[i] + sign * drug.half[i]).toPrecision(10) : null);
  const row = (line, i) => [data.lines[line], data.tissues[line], drug.observed[i], drug.predicted[i], end(i, -1), end(i, 1)];
  return [["cell_line", "tissue", "observed", "predicted", "lower", "upper"], ...drug.lines.map(row)];
}

const geneLabel = (gene, symbol) => (symbol && symbol !== gene ? `${gene} (${symbol})` : gene);
const GENE_COLUMNS = [["Rank", 0], ["Effect", 3], ["sd", 3], [data.sure, 2], ["Folds", 1]];

function showDrug(name) {
  const drug = drugs.get(name) ?? drugs.get(drugRows[0].cells[0].textContent);
  drugRows.forEach((row) => row.classList.toggle("chosen", row.cells[0].textContent === drug.name));
  const [target, pathway] = drug.target;
  const about = [`${data.method} on ${drug.lines.length} held-out lines.`];
  if (data.sensitive) about.push(`${data.sensitive === "low" ? "Low" : "High"} is sensitive.`);
  if (target) about.push(`Target: ${target}.`);
  if (pathway) about.push(`Pathway: ${pathway}.`);
  byId("drug-name").textContent = drug.name;
  const save = saveButton("Save these predictions", "predictions", () => predictionRows(drug));
  byId("drug-about").replaceChildren(`${about.join(" ")} `, save);
  plot(drug);

  const part = (title, id, columns, rows) => (rows.length ? [element("h4", {}, title), makeTable(id, columns, rows)] : []);
  const genes = drug.genes.map(([gene, symbol, ...rest]) => [link("gene", gene, geneLabel(gene, symbol)), ...rest]);
  const similar = drug.similar.map(([other, ...rest]) => [
    drugs.has(other) ? link("drug", other) : other,
    ...rest,
    drugs.get(other)?.target[0] ?? "",
  ]);
  const alike = [["Drug"], ["r", 2], ["Lines", 0]];
  const withTargets = similar.some((row) => row[3]);
  const scores = [["Method"], ["Mean r", 2], ["Spearman", 2], ["RMSE", 2], ["R²", 2], ["In tissues", 2], ["Coverage", 2]];
  const panes = [
    part("Genes", "genes", [["Gene"], ...GENE_COLUMNS], genes),
    [
      ...part("Similar drugs", "similar", [...alike, ...(withTargets ? [["Target"]] : [])], similar.map((row) => row.slice(0, 3 + withTargets))),
      ...part("Similar drugs in the reference", "reference", alike, drug.reference),
    ],
    part("All methods", "scores", scores, drug.scores),
  ].filter((pane) => pane.length);
  byId("drug-parts").replaceChildren(...panes.map((pane) => element("div", {}, ...pane)));
  byId("drug-parts").lastChild.style.gridColumn = "1 / -1";
}

// The exact name if there is one, or else the only one that differs just in case.
function lookUp(names, typed) {
  const alike = names.filter((name) => name.toLowerCase() === typed.trim().toLowerCase());
  return names.includes(typed) ? typed : alike.length === 1 ? alike[0] : undefined;
}

const geneNames = [...new Set(data.drugs.flatMap((drug) => drug.genes.flatMap((row) => row.slice(0, 2))))].filter(Boolean).sort();

function showGene(typed) {
  const name = lookUp(geneNames, typed);
  const own = ([gene, symbol]) => gene === name || symbol === name || gene.startsWith(`${name} [`);
  const found = data.drugs.flatMap((drug) => drug.genes.filter(own).map((row) => [drug.name, ...row]));
  found.sort((a, b) => a[3] - b[3] || b[6] - a[6]);
  const several = new Set(found.map((row) => row[1])).size > 1;
  const rows = found.map(([drug, gene, , ...rest]) => [link("drug", drug), ...(several ? [gene] : []), ...rest]);
  const view = found.length
    ? [descriptions.get(found[0][1]) ?? "", makeTable("gene", [["Drug"], ...(several ? [["As"]] : []), ...GENE_COLUMNS], rows)]
    : [typed ? "No drug has a gene of that name among its top ones." : ""];
  byId("gene").value = typed;
  byId("gene-view").replaceChildren(...view);
}

function showLine(typed) {
  const line = data.lines.indexOf(lookUp(data.lines, typed));
  const sign = data.sensitive === "low" ? -1 : 1;
  const rows = data.drugs.flatMap((drug) => {
    const i = drug.lines.indexOf(line);
    if (i < 0) return [];
    const mean = drug.observed.reduce((sum, y) => sum + y, 0) / drug.lines.length;
    const sd = Math.sqrt(drug.observed.reduce((sum, y) => sum + (y - mean) ** 2, 0) / drug.lines.length);
    const z = (value) => +((sign * (value - mean)) / (sd || 1)).toFixed(3);
    return [[link("drug", drug.name), z(drug.observed[i]), z(drug.predicted[i]), drug.observed[i]]];
  });
  rows.sort((a, b) => b[1] - a[1]);
  const way = data.sensitive ? "more sensitive than" : "above";
  const about = `${data.tissues[line] || "No tissue"}. In standard deviations ${way} the drug's mean:`;
  const columns = [["Drug"], ["Observed", 1], ["Predicted", 1], [data.measure, 2]];
  const view = rows.length ? [about, makeTable("line", columns, rows)] : [typed ? "No line of that name was tested." : ""];
  byId("line").value = typed;
  byId("line-view").replaceChildren(...view);
}

function search(typed) {
  const words = typed.toLowerCase().split(/\s+/);
  for (const row of drugRows) {
    const text = [...row.querySelectorAll("td:not(.number)")].map((cell) => cell.textContent).join("\n");
    row.hidden = !words.every((word) => text.toLowerCase().includes(word));
  }
  byId("search").value = typed;
}

function sort(choice) {
  const [column, order] = choice.split(",");
  if (order && drugTable.tHead.rows[0].cells.item(+column)) sortTable(drugTable, +column, order);
  else drugTable.tBodies[0].append(...drugRows);
}

const VIEWS = { drug: showDrug, gene: showGene, line: showLine, search, sort };

// An address that only names a section leaves the views as they are.
function followAddress(first) {
  if (!first && location.hash && !location.hash.includes("=")) return;
  const given = new URLSearchParams(location.hash.slice(1));
  for (const [key, view] of Object.entries(VIEWS)) {
    if (given.get(key)) state.set(key, given.get(key));
    else state.delete(key);
    view(given.get(key) ?? "");
  }
  const place = [...given.keys()].findLast((key) => Object.hasOwn(PLACES, key) && given.get(key));
  if (place) byId(PLACES[place]).scrollIntoView();
}

for (const row of drugRows) row.cells[0].replaceChildren(link("drug", row.cells[0].textContent));
for (const key of ["search", "gene", "line"]) {
  byId(key).oninput = (event) => choose(key, event.target.value, { remember: false });
}
drugTable.addEventListener("sorted", (event) => choose("sort", event.detail, { remember: false }));
byId("gene-names").append(...geneNames.map((value) => element("option", { value })));
byId("line-names").append(...data.lines.map((value) => element("option", { value })));
addEventListener("popstate", () => followAddress(false));
followAddress(true);
byId("drug-plot").on("plotly_click", ({ points }) => choose("line", data.lines[points[0].customdata], { scroll: true }));
