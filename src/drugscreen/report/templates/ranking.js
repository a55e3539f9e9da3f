// The view of one sample. The address holds the sample and the drug, so a view can be linked to.
"use strict";

const data = JSON.parse(document.getElementById("ranking-data").textContent);
const measured = new Map(data.measured.map((line) => [line.line, line]));
const NAMED = 3; // drugs, in the sentence that opens a view
const part = (id) => document.getElementById(id);
const paragraph = (text, className = "") => element("p", { className }, text);
const digits = (value, count = 3) => (value === null ? "–" : String(+value.toPrecision(count)).replace("-", "−"));
const listed = (names) => new Intl.ListFormat("en-GB").format(names);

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
  part("cautions").replaceChildren(...cautions.filter(([holds]) => holds).map(([, text]) => paragraph(text, "warning")));
}

function showFinding(sample, predictions) {
  const reliable = predictions.filter((row) => data.drugs[row.drug].reliable);
  const promising = reliable.filter((row) => row.score > 0).slice(0, NAMED);
  let first = "No drug can be suggested.";
  if (promising.length) first = `Test first: ${listed(promising.map((row) => data.drugs[row.drug].drug))}.`;
  else if (reliable.length) first = "It is not expected to be more sensitive than average to any drug that can be predicted.";
  const sentences = [first];

  const standing = sample.pathways.filter((row) => row.stands_out);
  for (const [word, atThisEnd] of [["more", standing.filter((row) => row.percentile > 50)], ["less", standing.filter((row) => row.percentile < 50)]]) {
    if (atThisEnd.length) sentences.push(`Beside its other drugs, it should be ${word} sensitive to those on: ${atThisEnd.map((row) => row.pathway).join("; ")}.`);
  }
  if (sample.screenedAs) {
    sentences.push(`The screen has this line, as ${sample.screenedAs}. These models never saw it, and what was measured stands beside their predictions. Trust the measurement more.`);
  }
  part("finding").replaceChildren(...sentences.map((text) => paragraph(text)));
}

function showRanking(sample, predictions) {
  const hasTargets = data.drugs.some((drug) => drug.target || drug.pathway);
  const columns = [
    [["Rank", 0], (row) => row.rank],
    [["Drug"], (row, drug) => element("a", { href: address(sample, drug), title: drug.drug }, drug.drug)],
    [["Percentile", 0], (row) => row.percentile],
    [["Interval"], intervalBar],
    sample.screenedAs && [["As measured", 0], (row) => row.observed_percentile],
    [["Score", 2], (row) => row.score],
    [["r", 2], (row, drug) => drug.r],
    hasTargets && [["Target"], (row, drug) => drug.target],
    hasTargets && [["Pathway"], (row, drug) => drug.pathway],
    [["Verdict"], (row, drug) => drug.verdict],
  ].filter(Boolean);
  const cells = predictions.map((row) => columns.map(([, value]) => value(row, data.drugs[row.drug])));
  const table = makeTable("ranking", columns.map(([heading]) => heading), cells);
  table.querySelectorAll("tbody tr").forEach((line, i) => {
    const drug = data.drugs[predictions[i].drug];
    line.dataset.drug = drug.drug;
    line.dataset.words = [drug.drug, drug.target, drug.pathway].join("\n").toLowerCase();
    line.classList.toggle("weak", !drug.reliable);
    line.onclick = () => {
      location.hash = address(sample, drug);
      part("genes").scrollIntoView({ block: "nearest" });
    };
  });
  part("ranking").replaceChildren(table);
  search();
}

function showPathways(sample) {
  const side = (row) => (row.percentile > 50 ? "more sensitive" : "less sensitive");
  const rows = sample.pathways.map((row) => [row.pathway, row.drugs, row.score, row.percentile, row.stands_out ? side(row) : ""]);
  const columns = [["Pathway"], ["Drugs", 0], ["Lead", 2], ["Percentile", 0], ["Stands out"]];
  const none = "No pathway has enough predictable drugs. The setting drug_targets gives the drugs' pathways.";
  part("pathways").replaceChildren(rows.length ? makeTable("pathways", columns, rows) : paragraph(none));
}

function showDrug(sample, row) {
  const drug = data.drugs[row.drug];
  let said = `Predicted ${data.measure}: ${digits(row.predicted)}`;
  if (row.lower !== null) said += `, with an interval of ${digits(row.lower)} to ${digits(row.upper)}`;
  if (row.observed !== null) said += `; measured: ${digits(row.observed)}`;
  said += `. The verdict is “${drug.verdict}”`;
  if (drug.r !== null) said += `, with r = ${digits(drug.r, 2)} (${digits(drug.r_lower, 2)} to ${digits(drug.r_upper, 2)})`;
  part("drug-name").textContent = `${drug.drug}, rank ${row.rank}`;
  part("drug-finding").textContent = `${said}.${drug.reliable ? "" : " Do not rely on this prediction, or on its genes."}`;

  const genes = rowsOf(sample.genes).filter((gene) => gene.drug === row.drug);
  const geneRows = genes.map((gene) => [gene.gene, gene.level, gene.shift, gene.shift > 0 ? "sensitive" : "resistant"]);
  part("genes").replaceChildren(makeTable("genes", [["Gene"], ["Level", 1], ["Shift", 2], ["Towards"]], geneRows));

  const lineRows = sample.similar.map(({ similar_line: name, tissue, r }) => {
    const line = measured.get(name);
    return [name, tissue, r, line.response[row.drug], line.percentile[row.drug]];
  });
  const columns = [["Line"], ["Tissue"], ["Likeness", 2], ["Measured", 2], ["Percentile", 0]];
  part("similar").replaceChildren(makeTable("similar", columns, lineRows));
  for (const line of part("ranking-table").tBodies[0].rows) line.classList.toggle("chosen", line.dataset.drug === drug.drug);
}

function search() {
  const wanted = part("search").value.trim().toLowerCase();
  for (const line of part("ranking-table").tBodies[0].rows) line.hidden = !line.dataset.words.includes(wanted);
}

function address(sample, drug) {
  return `#${new URLSearchParams({ sample: sample.name, ...(drug && { drug: drug.drug }) })}`;
}

let shown = null;

function show() {
  const wanted = new URLSearchParams(location.hash.slice(1));
  if (shown && location.hash && !wanted.has("sample")) return; // a link within the page
  const sample = data.samples.find((one) => one.name === wanted.get("sample")) ?? data.samples[0];
  const predictions = rowsOf(sample.predictions);
  if (sample !== shown) {
    shown = sample;
    part("sample").selectedIndex = data.samples.indexOf(sample);
    showCautions(sample);
    showFinding(sample, predictions);
    showRanking(sample, predictions);
    showPathways(sample);
  }
  showDrug(sample, predictions.find((row) => data.drugs[row.drug].drug === wanted.get("drug")) ?? predictions[0]);
}

part("sample").append(...data.samples.map((sample) => element("option", {}, sample.name)));
part("sample").onchange = (event) => (location.hash = address(data.samples[event.target.selectedIndex]));
part("search").oninput = search;
addEventListener("hashchange", show);
show();
