// The view of one drug.
"use strict";

const drugs = new Map(data.drugs.map((drug) => [drug.name, drug]));
const drugRows = tables.get("drug").rows;
const { names: featureNames, symbols } = data.features;
const geneTests = unpack(data.tests);
Object.assign(view.places, { drug: "drug-view", gene: "of-gene", line: "of-line" });

const link = (key, name, label = name) => view.link(label, { [key]: name, at: view.places[key] });
const chosenDrug = () => data.drugs[view.indexIn([...drugs.keys()], "drug")] ?? drugs.get(drugRows[0].values[0]);

// The rows of associations.tsv that were found, or are of interest, and that `fits` accepts.
function testsWhere(fits) {
  const tests = [];
  for (let i = 0; i < geneTests.drug.size; i++) {
    const [drug, feature] = [data.drugs[geneTests.drug(i)], geneTests.feature(i)];
    if (!fits(drug, feature)) continue;
    const [effect, q] = [+geneTests.effect(i).toFixed(4), +(10 ** geneTests.log_q(i)).toPrecision(4)];
    const cells = [effect, q].map((value) => (Number.isNaN(value) ? null : value));
    tests.push({ drug, feature, q, found: geneTests.found(i) === 1, cells: [...cells, ...(data.sensitive ? [geneTests.high_in(i)] : [])] });
  }
  return tests;
}

const TEST_COLUMNS = [["Effect", 2], ["q", "p"], ...(data.sensitive ? [["High in"]] : [])];

// As in predictions.tsv. The page itself holds the values without their batch's shift.
function savePredictions(drug) {
  const columns = ["observed", "predicted", "lower", "upper"];
  const value = (column, i) => (drug[column] ? +(drug[column][i] + (drug.batch_shift?.[i] ?? 0)).toPrecision(10) : null);
  const further = (i) => [...(drug.batch_shift ? [drug.batch_shift[i]] : []), ...(drug.marks?.[i] ?? [])];
  const row = (line, i) => [data.lines[line], data.tissues[line], ...columns.map((column) => value(column, i)), ...further(i)];
  const headings = [...(drug.batch_shift ? ["batch_shift"] : []), ...(drug.marks ? ["lower_bound", "upper_bound"] : [])];
  saveRows(`${drug.name}, held-out predictions`, ["cell_line", "tissue", ...columns, ...headings], drug.lines.map(row), ` by ${data.method}`);
}

function geneLabel(feature) {
  const [gene, symbol] = [featureNames[feature], symbols[feature]];
  return symbol && !gene.startsWith(symbol) ? `${gene} (${symbol})` : gene;
}

function drugPanes(drug) {
  const part = (heading, name, columns, rows, options) => {
    const title = `${drug.name}, ${heading[0].toLowerCase()}${heading.slice(1)}`;
    return rows.length ? [element("h4", {}, heading), makeTable(name, title, columns, rows, options)] : [];
  };
  const geneTable = (heading, name, tests) => {
    const rows = tests.map(({ feature, cells }) => [link("gene", featureNames[feature], geneLabel(feature)), ...cells]);
    return part(heading, name, [["Gene"], ...TEST_COLUMNS], rows, { also: tests.map(({ feature }) => otherGeneNames(feature)) });
  };
  const tests = testsWhere((one) => one === drug);
  const found = geneTable("Genes found", "genes", tests.filter((test) => test.found));
  const genes = [
    ...(found.length ? found : [element("h4", {}, "Genes"), paragraph("No gene was found for this drug.")]),
    ...geneTable("Genes of interest that were not found", "interest", tests.filter((test) => !test.found)),
  ];
  const similar = drug.similar.map(([other, ...rest]) => [
    drugs.has(other) ? link("drug", other) : other,
    ...rest,
    drugs.get(other)?.target[0] ?? "",
  ]);
  const alike = [["Drug"], ["r", 2], ["Lines", 0]];
  const withTargets = similar.some((row) => row[3]);
  const ofFolds = data.by_fold ? [["Mean r", 2], ["Spearman", 2]] : [];
  const scores = [["Method"], ["r", 2], ...ofFolds, ["RMSE", "digits"], ["R²", 2], ["Beyond tissue", 2], ["Coverage", 2]];
  return [
    genes,
    [
      ...part(`Similar drugs (chance can give r = ${drug.chance})`, "similar", [...alike, ...(withTargets ? [["Target"]] : [])], similar.map((row) => row.slice(0, 3 + withTargets))),
      ...part("Most alike in the reference, beyond general sensitivity", "reference", [...alike, ["Pathway"]], drug.reference.map(([name, r, lines, pathway]) => [name, r, lines, pathway ?? ""])),
    ],
    part("All methods", "scores", scores, drug.scores),
  ].filter((pane) => pane.length);
}

const otherGeneNames = (feature) => `${data.features.ids[feature]}|${data.features.synonyms[feature]}`.split("|").filter(Boolean);

function showDrug() {
  const drug = chosenDrug();
  drugRows.forEach((row) => row.node.classList.toggle("chosen", row.values[0] === drug.name));
  const [target, pathway] = drug.target;
  const about = [`${data.method} on ${drug.lines.length} held-out lines.`];
  if (data.repeats > 1) about.push(`The plot is of the first of ${data.repeats} repeats, and the scores are of all.`);
  if (data.sensitive) about.push(`${data.sensitive === "low" ? "Low" : "High"} is sensitive.`);
  if (byId("curve-view")) about.push("Choose a point to see its curve.");
  if (target) about.push(`Target: ${target}.`);
  if (pathway) about.push(`Pathway: ${pathway}.`);
  byId("drug-name").textContent = drug.name;
  byId("drug-verdict").textContent = drug.verdict;
  byId("drug-evidence").replaceChildren(...drug.evidence.map((text) => paragraph(text)));
  byId("drug-about").replaceChildren(`${about.join(" ")} `, saveButton("Save these predictions", () => savePredictions(drug)));
  byId("drug-parts").replaceChildren(...drugPanes(drug).map((pane) => element("div", {}, ...pane)));
  byId("drug-parts").lastChild.style.gridColumn = "1 / -1";
  plotPredictions(drug);
  byId("drug-plot").removeAllListeners("plotly_click");
  byId("drug-plot").on("plotly_click", ({ points }) => {
    const line = data.lines[points[0].customdata];
    view.goTo({ line, ...(byId("curve-view") ? curveOfStudy(drug.name, line) : { at: "of-line" }) });
  });
  plotVolcano(drug, geneLabel);
  byId("drug-volcano").removeAllListeners("plotly_click");
  byId("drug-volcano").on("plotly_click", ({ points }) => view.goTo({ gene: featureNames[points[0].customdata], at: "of-gene" }));
}

for (const { node, values } of drugRows) node.cells[0].replaceChildren(link("drug", values[0]));
view.watch(["drug"], showDrug);
