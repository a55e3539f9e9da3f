// The view of one sample, and of one of its drugs.
"use strict";

const data = JSON.parse(byId("ranking-data").textContent);
const measured = new Map(data.measured.map((line) => [line.line, line]));
const NAMED = 3; // drugs, in the sentence that opens a view
const digits = (value) => formatted(value, "digits");
const chosenSample = () => data.samples[view.indexIn(data.samples.map((sample) => sample.name), "sample")] ?? data.samples[0];

function rowsOf(columns) {
  const names = Object.keys(columns);
  return (columns[names[0]] ?? []).map((_, i) => Object.fromEntries(names.map((name) => [name, columns[name][i]])));
}

function intervalBar({ percentile, percentile_lower: lower, percentile_upper: upper }) {
  if (lower === null) return element("span", {}, "–");
  const text = `${lower.toFixed(0)} to ${upper.toFixed(0)}`;
  const range = element("span", { className: "range" });
  const point = element("span", { className: "point" });
  Object.assign(range.style, { left: `${lower}%`, width: `${upper - lower}%` });
  point.style.left = `${percentile}%`;
  return element("span", { title: text }, element("span", { className: "bar" }, range, point), text);
}

function showCautions(sample) {
  const cautions = [
    [sample.outside, "This sample is unlike the screened lines, so do not trust its ranking."],
    [sample.byQuantiles, "It is on another scale, and was corrected only by its quantiles. That about halves the quality of a ranking. Give a panel on its platform as bridge_expression."],
    [sample.usesCohort, "Its correction used the other samples of the file, so its ranking depends on them."],
  ];
  byId("cautions").replaceChildren(...cautions.filter(([holds]) => holds).map(([, text]) => paragraph(text, "warning")));
}

function tissueInWords({ tissue, tissueIsGiven }, predictions) {
  if (!tissue) return "Its tissue is not known, so nothing shows what that alone would predict. The setting tissues gives it.";
  if (predictions.every((row) => row.tissue_percentile === null)) return `The screen has too few lines of its tissue, “${tissue}”, to show what that alone would predict.`;
  const source = tissueIsGiven ? `Its tissue is ${tissue}.` : `Its tissue was not given. Most of the lines like it are ${tissue}, which stands in for it.`;
  const isOfTissue = (row) => row.tissue_percentile >= data.least_percentile;
  const [all, alike] = [predictions.filter((row) => row.recommended), predictions.filter((row) => row.recommended && isOfTissue(row))];
  return all.length ? `${source} The tissue alone would suggest ${alike.length} of the ${all.length} recommended too.` : source;
}

function showFinding(sample, predictions) {
  const names = predictions.filter((row) => row.recommended).map((row) => data.drugs[row.drug].drug);
  const others = names.length > NAMED ? ` In all, ${names.length} drugs are worth an experiment.` : "";
  const sentences = [names.length ? `Test first: ${listed(names.slice(0, NAMED))}.${others}` : sample.whyNone];
  if (data.are_cell_lines) sentences.push(tissueInWords(sample, predictions));

  const standing = sample.pathways.filter((row) => row.stands_out);
  for (const [word, atThisEnd] of [["more", standing.filter((row) => row.percentile > 50)], ["less", standing.filter((row) => row.percentile < 50)]]) {
    if (atThisEnd.length) sentences.push(`Beside its other drugs, it should be ${word} sensitive to those on: ${atThisEnd.map((row) => row.pathway).join("; ")}.`);
  }
  if (sample.screenedAs) {
    sentences.push(`The screen has this line, as ${sample.screenedAs}. These models never saw it, and what was measured stands beside their predictions. Trust the measurement more.`);
  }
  byId("finding").replaceChildren(...sentences.map((text) => paragraph(text)));
}

function showRanking(sample, predictions) {
  const hasTargets = data.drugs.some((drug) => drug.target || drug.pathway);
  // A drug that cannot be predicted has no standing to show, and comes last.
  const columns = [
    [["Rank", 0], (row) => row.rank],
    [["Drug"], (row, drug) => view.link(drug.drug, { drug: drug.drug, at: "drug-name" })],
    data.are_cell_lines && [["Percentile", 0], (row, drug) => (drug.reliable ? row.percentile : null)],
    [["Advice"], (row) => row.advice],
    data.are_cell_lines && [["Interval"], (row, drug) => (drug.reliable ? intervalBar(row) : "–")],
    data.are_cell_lines && [["Tissue alone", 0], (row) => row.tissue_percentile],
    data.are_cell_lines && sample.screenedAs && [["As measured", 0], (row) => row.observed_percentile],
    [["Predicted", "digits"], (row) => row.predicted],
    [["Median line", "digits"], (row, drug) => drug.median],
    [["r", 2], (row, drug) => drug.r],
    hasTargets && [["Target"], (row, drug) => drug.target],
    hasTargets && [["Pathway"], (row, drug) => drug.pathway],
    [["Score", 2], (row) => row.score],
    [["Verdict"], (row, drug) => drug.verdict],
  ].filter(Boolean);
  const cells = predictions.map((row) => columns.map(([, value]) => value(row, data.drugs[row.drug])));
  const options = { also: predictions.map((row) => data.drugs[row.drug].synonyms), absent: data.absent };
  byId("ranking").replaceChildren(makeTable("ranking", `${sample.name}, drugs in order`, columns.map(([heading]) => heading), cells, options));
  const table = tables.get("ranking");
  table.rows.forEach((row, i) => {
    const line = table.nodeOf(row);
    line.classList.toggle("weak", !data.drugs[predictions[i].drug].reliable);
    line.classList.toggle("recommended", predictions[i].recommended);
    line.onclick = (event) => event.target.closest("a") || line.querySelector("a").click();
  });
}

function showPathways(sample) {
  const side = (row) => (row.percentile > 50 ? "more sensitive" : "less sensitive");
  const standing = (row) => (data.are_cell_lines ? [row.percentile, row.stands_out ? side(row) : ""] : []);
  const rows = sample.pathways.map((row) => [row.pathway, row.drugs, row.score, ...standing(row)]);
  const columns = [["Pathway"], ["Drugs", 0], ["Lead", 2], ...(data.are_cell_lines ? [["Percentile", 0], ["Stands out"]] : [])];
  const none = "No pathway has enough predictable drugs. The setting drug_targets gives the drugs' pathways.";
  byId("pathways").replaceChildren(rows.length ? makeTable("pathways", `${sample.name}, pathways`, columns, rows) : paragraph(none));
}

function showSample() {
  const sample = chosenSample();
  const predictions = rowsOf(sample.predictions);
  byId("sample").selectedIndex = data.samples.indexOf(sample);
  showCautions(sample);
  showFinding(sample, predictions);
  showRanking(sample, predictions);
  showPathways(sample);
}

function drugInWords(row, drug) {
  let said = `Predicted ${data.measure}${data.are_cell_lines ? "" : ", for a cell line with this expression"}: ${digits(row.predicted)}`;
  if (row.lower !== null) said += `, with an interval of ${digits(row.lower)} to ${digits(row.upper)}`;
  if (row.observed !== null) said += `; measured: ${digits(row.observed)}`;
  said += `. The median line has ${digits(drug.median)}`;
  if (row.tissue_predicted !== null) said += `, and the tissue alone predicts ${digits(row.tissue_predicted)}`;
  said += `. The verdict is “${drug.verdict}”`;
  if (drug.r !== null) said += `, with r = ${formatted(drug.r, 2)} (${formatted(drug.r_lower, 2)} to ${formatted(drug.r_upper, 2)})`;
  said += `. ${row.recommended ? "It is worth an experiment." : `It is not recommended: ${row.advice}.`}`;
  return drug.reliable ? said : `${said} Do not rely on this prediction, or on its genes.`;
}

function showDrug() {
  const sample = chosenSample();
  const predictions = rowsOf(sample.predictions);
  const place = view.indexIn(predictions.map((one) => data.drugs[one.drug].drug), "drug");
  const row = predictions[place] ?? predictions.find((one) => one.recommended) ?? predictions[0];
  const drug = data.drugs[row.drug];
  byId("drug-name").textContent = `${drug.drug}, rank ${row.rank}`;
  byId("drug-finding").textContent = drugInWords(row, drug);

  const subject = `${sample.name}, ${drug.drug}`;
  const genes = rowsOf(sample.genes).filter((gene) => gene.drug === row.drug);
  const geneRows = genes.map((gene) => [gene.gene, gene.level, gene.shift, gene.shift > 0 ? "sensitive" : "resistant"]);
  byId("genes").replaceChildren(makeTable("genes", `${subject}, genes that moved it`, [["Gene"], ["Level", 1], ["Shift", 2], ["Towards"]], geneRows));

  const lineRows = sample.similar.map(({ similar_line: name, tissue, r }) => {
    const line = measured.get(name);
    return [name, tissue, r, line.response[row.drug], line.percentile[row.drug]];
  });
  const columns = [["Line"], ["Tissue"], ["Likeness", 2], ["Measured", "digits"], ["Percentile", 0]];
  byId("similar").replaceChildren(makeTable("similar", `${subject}, similar lines`, columns, lineRows));
  tables.get("ranking").rows.forEach(({ node }, i) => node.classList.toggle("chosen", predictions[i] === row));
}

byId("sample").append(...data.samples.map((sample) => element("option", {}, sample.name)));
byId("sample").onchange = (event) => view.change({ sample: data.samples[event.target.selectedIndex].name, drug: null, at: null });
view.watch(["sample"], showSample);
view.watch(["sample", "drug"], showDrug);
