// The views of a drug, a gene and a line. The address after # holds all that was chosen.
"use strict";

const drugs = new Map(data.drugs.map((drug) => [drug.name, drug]));
const descriptions = new Map(data.descriptions);
const drugTable = byId("drug-table");
const drugRows = [...drugTable.tBodies[0].rows];
const state = new URLSearchParams();
const PLACES = { drug: "drug-view", gene: "lookup", line: "lookup" };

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

// As in predictions.tsv. The page itself holds the values without their batch's shift.
function predictionRows(drug) {
  const columns = ["observed", "predicted", "lower", "upper"];
  const value = (column, i) => (drug[column] ? +(drug[column][i] + (drug.batch_shift?.[i] ?? 0)).toPrecision(10) : null);
  const further = (i) => [...(drug.batch_shift ? [drug.batch_shift[i]] : []), ...(drug.marks?.[i] ?? [])];
  const row = (line, i) => [data.lines[line], data.tissues[line], ...columns.map((column) => value(column, i)), ...further(i)];
  const headings = [...(drug.batch_shift ? ["batch_shift"] : []), ...(drug.marks ? ["lower_bound", "upper_bound"] : [])];
  return [["cell_line", "tissue", ...columns, ...headings], ...drug.lines.map(row)];
}

const geneLabel = (gene, symbol) => (symbol && !gene.startsWith(symbol) ? `${gene} (${symbol})` : gene);
const GENE_COLUMNS = [["Effect", 2], ["q", 3], ...(data.sensitive ? [["High in"]] : [])];
const geneCells = (test) => [test.effect, test.q, ...(data.sensitive ? [test.high_in] : [])];
const chosenDrug = () => drugs.get(state.get("drug")) ?? drugs.get(drugRows[0].cells[0].textContent);

function showDrug() {
  const drug = chosenDrug();
  drugRows.forEach((row) => row.classList.toggle("chosen", row.cells[0].textContent === drug.name));
  const [target, pathway] = drug.target;
  const about = [`${data.method} on ${drug.lines.length} held-out lines.`];
  if (data.sensitive) about.push(`${data.sensitive === "low" ? "Low" : "High"} is sensitive.`);
  if (byId("curve-view")) about.push("Choose a point to see its curve.");
  if (target) about.push(`Target: ${target}.`);
  if (pathway) about.push(`Pathway: ${pathway}.`);
  byId("drug-name").textContent = drug.name;
  byId("drug-verdict").textContent = drug.verdict;
  byId("drug-evidence").replaceChildren(...drug.evidence.map((text) => element("p", {}, text)));
  const save = saveButton("Save these predictions", "predictions", () => predictionRows(drug));
  byId("drug-about").replaceChildren(`${about.join(" ")} `, save);
  plotPredictions(drug);
  byId("against").value = drug.name;
  showGene(state.get("gene") ?? "");

  const part = (title, id, columns, rows) => (rows.length ? [element("h4", {}, title), makeTable(id, columns, rows)] : []);
  const geneTable = (title, id, tests) => {
    const rows = tests.map((test) => [link("gene", test.gene, geneLabel(test.gene, test.symbol)), ...geneCells(test)]);
    return part(title, id, [["Gene"], ...GENE_COLUMNS], rows);
  };
  const found = drug.genes.filter((test) => test.found);
  const title = found.length < drug.found ? `The first ${found.length} of ${drug.found} genes found` : "Genes found";
  const genes = [
    ...(found.length ? geneTable(title, "genes", found) : [element("h4", {}, "Genes"), element("p", {}, "No gene was found for this drug.")]),
    ...geneTable("Genes of interest that were not found", "interest", drug.genes.filter((test) => !test.found)),
  ];
  const similar = drug.similar.map(([other, ...rest]) => [
    drugs.has(other) ? link("drug", other) : other,
    ...rest,
    drugs.get(other)?.target[0] ?? "",
  ]);
  const alike = [["Drug"], ["r", 2], ["Lines", 0]];
  const withTargets = similar.some((row) => row[3]);
  const ofFolds = data.by_fold ? [["Mean r", 2], ["Spearman", 2]] : [];
  const scores = [["Method"], ["r", 2], ...ofFolds, ["RMSE", 2], ["R²", 2], ["Beyond tissue", 2], ["Coverage", 2]];
  const panes = [
    genes,
    [
      ...part(`Similar drugs (chance can give r = ${drug.chance})`, "similar", [...alike, ...(withTargets ? [["Target"]] : [])], similar.map((row) => row.slice(0, 3 + withTargets))),
      ...part("Most alike in the reference, beyond general sensitivity", "reference", [...alike, ["Pathway"]], drug.reference),
    ],
    part("All methods", "scores", scores, drug.scores),
  ].filter((pane) => pane.length);
  byId("drug-parts").replaceChildren(...panes.map((pane) => element("div", {}, ...pane)));
  byId("drug-parts").lastChild.style.gridColumn = "1 / -1";
}

const { names: featureNames, symbols } = data.features;
const findFeatures = searchAmong(featureNames.map((name, i) => [name, withoutMark(name), symbols[i]].filter(Boolean)));
// A CCLE name such as A375_SKIN is also found without its tissue.
const findLines = searchAmong(data.lines.map((name) => [name, withoutMark(name), name.split("_")[0]]));
const MOST_PLOTS = 3;

function showGene(typed) {
  const features = findFeatures(typed);
  const names = features.map((feature) => featureNames[feature]);
  const tests = data.drugs.flatMap((drug) => drug.genes.filter((test) => test.found && names.includes(test.gene)).map((test) => [drug.name, test]));
  tests.sort(([, a], [, b]) => a.q - b.q);
  const several = names.length > 1;
  const rows = tests.map(([drug, test]) => [link("drug", drug), ...(several ? [test.gene] : []), ...geneCells(test)]);
  const view = [];
  if (rows.length) {
    view.push(`${descriptions.get(names[0]) ?? ""} Found for:`, makeTable("gene", [["Drug"], ...(several ? [["As"]] : []), ...GENE_COLUMNS], rows));
  } else if (features.length) {
    view.push(data.drugs.some((drug) => drug.found > data.listed) ? `It is not among any drug's first ${data.listed} genes found.` : "It was not found for any drug.");
    view.push(" Among thousands of genes, some plots look convincing by chance.");
  } else if (typed) {
    view.push(data.features.left_out ? `This page has no gene of that name. It had no room for ${data.features.left_out}; Results.plot in Python has all.` : "There is no gene of that name.");
  }
  const leadOf = data.leads.filter(([, gene]) => names.includes(gene)).map(([drug]) => link("drug", drug));
  if (leadOf.length) view.unshift(element("p", {}, "It is the lead gene of ", ...leadOf.flatMap((drug) => [", ", drug]).slice(1), "."));
  byId("gene").value = typed;
  byId("gene-view").replaceChildren(...view);
  suggest(byId("gene-names"), featureNames, typed);

  [...byId("gene-plots").children].forEach((old) => Plotly.purge(old));
  const shown = features.slice(0, MOST_PLOTS);
  byId("gene-plots").replaceChildren(...shown.map((_, k) => element("div", { id: `gene-plot-${k}` })));
  shown.forEach((feature, k) => plotFeature(`gene-plot-${k}`, feature, chosenDrug()));
}

function showLine(typed) {
  const lines = findLines(typed);
  const exact = data.lines.indexOf(typed);
  const line = exact < 0 && lines.length === 1 ? lines[0] : exact;
  const sign = data.sensitive === "low" ? -1 : 1;
  const rows = data.drugs.flatMap((drug) => {
    const i = drug.lines.indexOf(line);
    if (i < 0) return [];
    const mean = drug.observed.reduce((sum, y) => sum + y, 0) / drug.lines.length;
    const sd = Math.sqrt(drug.observed.reduce((sum, y) => sum + (y - mean) ** 2, 0) / drug.lines.length);
    const z = (value) => +((sign * (value - mean)) / (sd || 1)).toFixed(3);
    return [[link("drug", drug.name), z(drug.observed[i]), drug.predicts ? z(drug.predicted[i]) : null, drug.observed[i]]];
  });
  rows.sort((a, b) => b[1] - a[1]);
  const way = data.sensitive ? "more sensitive than" : "above";
  const about = `${data.tissues[line] || "No tissue"}. In standard deviations ${way} the drug's mean. Only drugs with a signal have a prediction.`;
  const columns = [["Drug"], ["Observed", 1], ["Predicted", 1], [data.measure, 2]];
  const absent = lines.length > 1 ? `That may be ${lines.map((i) => data.lines[i]).join(" or ")}.` : "No line of that name was tested.";
  const view = rows.length ? [about, makeTable("line", columns, rows)] : [typed ? absent : ""];
  byId("line").value = typed;
  byId("line-view").replaceChildren(...view);
}

function search(typed) {
  const words = typed.split(/\s+/).map(loose);
  for (const row of drugRows) {
    const text = [...row.querySelectorAll("td:not(.number)")].map((cell) => loose(cell.textContent)).join("\n");
    row.hidden = !words.every((word) => text.includes(word));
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
byId("against").append(...[...drugs.keys()].map((name) => element("option", { value: name }, name)));
byId("against").onchange = (event) => choose("drug", event.target.value);
byId("line-names").append(...data.lines.map((value) => element("option", { value })));
addEventListener("popstate", () => followAddress(false));
followAddress(true);
byId("drug-plot").on("plotly_click", ({ points }) => {
  const [line, hasCurves] = [data.lines[points[0].customdata], Boolean(byId("curve-view"))];
  choose("line", line, { scroll: !hasCurves });
  if (hasCurves) goToCurveOf(chosenDrug().name, line);
});
