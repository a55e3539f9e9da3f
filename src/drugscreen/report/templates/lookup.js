// Looking up a gene, or a cell line.
"use strict";

const descriptions = new Map(data.descriptions);
const MOST_PLOTS = 3;
// A synonym counts only if it is no gene's own name.
const geneSearch = searchAmong(
  featureNames.map((name, i) => [name, withoutMark(name), symbols[i], ...data.features.ids[i].split("|")].filter(Boolean)),
  data.features.synonyms.map((names) => names.split("|").filter(Boolean)),
);
// The study's lines come first, and then those that it left out.
const knownLines = [...data.lines.map((name, i) => [name, data.line_spellings[i], ""]), ...data.other_lines];
// A CCLE name such as A375_SKIN is also found without its tissue.
const lineSearch = searchAmong(
  knownLines.map(([name]) => [name]),
  knownLines.map(([name, spellings]) => [name, ...spellings].flatMap((one) => [one, withoutMark(one), one.split("_")[0]])),
);

function linksTo(key, names) {
  return names.flatMap((name) => [", ", link(key, name)]).slice(1);
}

function nothingCalled(sentence, key, near) {
  return near.length ? [`${sentence} These contain it: `, ...linksTo(key, near), "."] : [sentence];
}

function geneFindings(typed, features) {
  const names = features.map((feature) => featureNames[feature]);
  if (!features.length) return nothingCalled("There is no gene of that name.", "gene", geneSearch.near(typed).map((i) => featureNames[i]));
  const tests = testsWhere((_, feature) => features.includes(feature)).filter((test) => test.found);
  tests.sort((a, b) => a.q - b.q);
  const several = names.length > 1;
  const rows = tests.map(({ drug, feature, cells }) => [link("drug", drug.name), ...(several ? [featureNames[feature]] : []), ...cells]);
  const said = [];
  if (!names.some((name) => loose(withoutMark(name)) === loose(typed))) said.push(paragraph(`That is ${listed(features.map(geneLabel))}.`));
  for (const support of ["strong", "moderate", "weak"]) {
    const leadOf = data.leads.filter((lead) => names.includes(lead[1]) && lead[2] === support).map(([drug]) => drug);
    if (leadOf.length) said.push(element("p", {}, "It is the lead gene of ", ...linksTo("drug", leadOf), `, with ${support} support.`));
  }
  if (rows.length) {
    const columns = [["Drug"], ...(several ? [["As"]] : []), ...TEST_COLUMNS];
    said.push(paragraph(`${descriptions.get(names[0]) ?? ""} Found for:`), makeTable("gene", `${listed(names)}, drugs for which it was found`, columns, rows));
  } else {
    said.push(paragraph("It was not found for any drug. That does not show that it has no effect. Among thousands of genes, some plots look convincing by chance."));
  }
  if (!features.some(isDrawn)) said.push(paragraph("This page had no room for its values. Results.plot in Python draws any gene."));
  return said;
}

const isDrawn = (feature) => data.features.drawn.includes(feature);

function showGene() {
  const [typed, drug] = [view.get("gene") ?? "", chosenDrug()];
  let features = geneSearch.find(typed);
  if (!features.length) features = geneSearch.find(typed.replace(/^(\s*ENS[A-Z]+\d+)\.\d+/i, "$1")); // without its version
  [byId("gene").value, byId("against").value] = [typed, drug.name];
  byId("gene-view").replaceChildren(...(typed.trim() ? geneFindings(typed, features) : []));
  suggest(byId("gene-names"), featureNames, typed);

  byId("gene-plots").querySelectorAll(".js-plotly-plot").forEach((old) => Plotly.purge(old));
  const shown = features.filter(isDrawn).slice(0, MOST_PLOTS);
  byId("gene-plots").replaceChildren(...shown.map((_, k) => element("div", { id: `gene-plot-${k}` })));
  shown.forEach((feature, k) => plotFeature(`gene-plot-${k}`, feature, drug));
}

function lineFindings(typed) {
  const lines = lineSearch.find(typed);
  const nameOf = (line) => knownLines[line][0];
  if (!lines.length) return nothingCalled("No line of that name was tested.", "line", lineSearch.near(typed).map(nameOf));
  // Two lines that were left unmatched may have one name, and a link could not tell them apart.
  if (new Set(lines.map(nameOf)).size > 1) return ["That may be ", ...linksTo("line", lines.map(nameOf)), "."];
  const [line] = lines;
  if (line >= data.lines.length) return lines.map((one) => paragraph(knownLines[one][2]));

  const sign = data.sensitive === "low" ? -1 : 1;
  const rows = data.drugs.flatMap((drug) => {
    const i = drug.lines.indexOf(line);
    if (i < 0) return [];
    const mean = drug.observed.reduce((sum, y) => sum + y, 0) / drug.lines.length;
    const sd = Math.sqrt(drug.observed.reduce((sum, y) => sum + (y - mean) ** 2, 0) / drug.lines.length);
    const z = (value) => +((sign * (value - mean)) / (sd || 1)).toFixed(3);
    return [[link("drug", drug.name), z(drug.observed[i]), drug.predicts ? z(drug.predicted[i]) : null, drug.observed[i]]];
  });
  if (!rows.length) return [`${nameOf(line)} is in the study, but this run held it out for no drug: its fold was not run, or it lacks these drugs.`];
  rows.sort((a, b) => b[1] - a[1]);
  const way = data.sensitive ? "more sensitive than" : "above";
  const about = `${nameOf(line)}: ${data.tissues[line] || "no tissue"}. In standard deviations ${way} the drug's mean. Only drugs with a signal have a prediction.`;
  const columns = [["Drug"], ["Observed", 1], ["Predicted", 1], [data.measure, "digits"]];
  const partly = data.every_fold ? "" : " Drugs are missing for which its fold was not run.";
  return [paragraph(about + partly), makeTable("line", `${nameOf(line)}, its drugs`, columns, rows)];
}

function showLine() {
  const typed = view.get("line") ?? "";
  byId("line").value = typed;
  byId("line-view").replaceChildren(...(typed.trim() ? lineFindings(typed) : []));
}

for (const key of ["gene", "line"]) view.bind(byId(key), key, view.places[key]);
byId("against").append(...[...drugs.keys()].map((name) => element("option", { value: name }, name)));
byId("against").onchange = (event) => view.change({ drug: event.target.value, at: "of-gene" });
byId("line-names").append(...knownLines.map(([value]) => element("option", { value })));
view.watch(["gene", "drug"], showGene);
view.watch(["line"], showLine);
