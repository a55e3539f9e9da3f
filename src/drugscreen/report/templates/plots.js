// Scatter plots: of cell lines, coloured by tissue, and of the genes' tests.
"use strict";

const data = JSON.parse(byId("explorer-data").textContent);
// Paul Tol's muted colours; further tissues take another symbol.
const COLOURS = ["#332288", "#88CCEE", "#44AA99", "#117733", "#999933", "#DDCC77", "#CC6677", "#882255", "#AA4499"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up"];
const SAVED = { width: 900, height: 560, letter: 10, legendRow: 20, margins: 150 };
const PRINTED_WIDTH = 640;

const sizes = new Map();
for (const tissue of data.tissues) sizes.set(tissue, (sizes.get(tissue) ?? 0) + 1);
const tissues = [...sizes.keys()].sort((a, b) => !a - !b || sizes.get(b) - sizes.get(a));

// Plotly reads a few HTML tags in its labels.
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const shortened = (text) => (text.length > 22 ? `${text.slice(0, 21)}…` : text);

// The drug's observed responses against `x`, which has a value or null for each of its lines.
function scatter(id, drug, x, { title, xTitle, describe, behind = [], xAxis = {} }) {
  const traces = tissues.flatMap((tissue, k) => {
    const inTissue = [...drug.lines.keys()].filter((i) => data.tissues[drug.lines[i]] === tissue && x[i] !== null);
    const pick = (values) => inTissue.map((i) => values[i]);
    const color = tissue || tissues.length === 1 ? COLOURS[k % COLOURS.length] : "#999999";
    const text = inTissue.map((i) => {
      const line = `<b>${literal(data.lines[drug.lines[i]])}</b> ${literal(tissue)}`;
      return `${line}<br>Observed ${drug.observed[i]}<br>${describe(i)}`;
    });
    const trace = {
      type: "scatter",
      mode: "markers",
      name: literal(shortened(tissue || "No tissue")),
      showlegend: tissues.length > 1,
      x: pick(x),
      y: pick(drug.observed),
      customdata: pick(drug.lines),
      text,
      hoverinfo: "text",
      marker: { color, size: 7, opacity: 0.85, symbol: SYMBOLS[Math.floor(k / COLOURS.length) % SYMBOLS.length] },
    };
    return inTissue.length ? [trace] : [];
  });
  return drawPlot(id, title, [...behind, ...traces], {
    height: isNarrow(id) && tissues.length > 1 ? 520 : 420,
    xaxis: { ...axis(xTitle), ...xAxis },
    yaxis: axis(isNarrow(id) ? data.measure : `Observed ${data.measure}`),
  });
}

const isNarrow = (id) => byId(id).clientWidth < 600;
const axis = (text) => ({ title: { text: literal(text), standoff: 8 }, zeroline: false, automargin: true });

// Draw traces in an element, with a button that saves the picture.
function drawPlot(id, title, traces, sizeAndAxes) {
  const narrow = isNarrow(id);
  const layout = {
    ...sizeAndAxes,
    margin: { t: 24, r: 8, b: 48, l: 52 },
    hovermode: "closest",
    dragmode: narrow ? false : "zoom",
    legend: { font: { size: 11 }, ...(narrow && { orientation: "h", y: -0.3 }) },
    font: { family: "system-ui, sans-serif" },
  };
  const save = () => savePlot(byId(id), title);
  const camera = { name: "save", title: "Download plot as a PNG", icon: Plotly.Icons.camera, click: save };
  const config = { responsive: true, displaylogo: false, modeBarButtons: [[camera, "resetScale2d"]] };
  Object.assign(byId(id), { role: "figure", ariaLabel: title });
  byId(`${id}-save`)?.remove();
  byId(id).after(Object.assign(saveButton("Save this picture", save), { id: `${id}-save` }));
  return Plotly.react(id, traces, layout, config);
}

// On the page a heading names the plot. A saved one needs that inside.
async function savePlot(plot, title) {
  const { legend, margin, ...rest } = plot.layout;
  const heading = { text: literal(title), subtitle: { text: literal(STUDY) }, x: 0.02, xanchor: "left" };
  const layout = { ...rest, title: heading, margin: { ...margin, t: 84 }, legend: { font: legend.font } };
  const width = Math.max(SAVED.width, SAVED.letter * Math.max(title.length, STUDY.length));
  // A picture's legend cannot scroll, so it needs room for every entry.
  const height = Math.max(SAVED.height, SAVED.margins + SAVED.legendRow * plot.data.length);
  const address = await Plotly.toImage({ data: plot.data, layout }, { width, height, scale: 2 });
  saveFile(title, "png", new Blob([bytes(atob(address.split(",")[1]))], { type: "image/png" }));
}

// A plot has the size of the window that it was drawn in, which paper may not have.
for (const [event, width] of [["beforeprint", PRINTED_WIDTH], ["afterprint", null]]) {
  addEventListener(event, () => {
    for (const plot of document.querySelectorAll(".js-plotly-plot")) Plotly.relayout(plot, { width, autosize: !width });
  });
}

function plotPredictions(drug) {
  // Each line's interval stands on the diagonal, so a point outside the grey has missed it.
  const bars = (ends) => drug.predicted.flatMap((value, i) => [...ends(value, i), null]);
  const guide = { type: "scatter", mode: "lines", hoverinfo: "skip" };
  const ends = [Math.min(...drug.predicted), Math.max(...drug.predicted)];
  const behind = [{ ...guide, x: ends, y: ends, showlegend: false, line: { color: "#444", width: 1 } }];
  if (drug.lower) {
    const line = { color: "#e2e2e2", width: 2 };
    behind.unshift({ ...guide, name: "Interval", line, x: bars((v) => [v, v]), y: bars((_, i) => [drug.lower[i], drug.upper[i]]) });
  }
  const limit = (values, i, end) => literal(`${drug.marks?.[i][end] ?? ""}${values[i]}`);
  const interval = (i) => (drug.lower ? `, from ${limit(drug.lower, i, 0)} to ${limit(drug.upper, i, 1)}` : "");
  const describe = (i) => `Predicted ${drug.predicted[i]}${interval(i)}`;
  const title = `${drug.name}, observed against predicted`;
  return scatter("drug-plot", drug, drug.predicted, { title, xTitle: `Predicted ${data.measure}`, describe, behind });
}

// See `_packed_features` in report/explorer.py.
const [LEVELS, MISSING] = [254, 255];
let packed;

// `feature` is a place among those that are `drawn`.
function featureValues(feature) {
  packed ??= { values: atob(data.features.values), ranges: new Float32Array(bytes(atob(data.features.ranges)).buffer) };
  const [low, high] = packed.ranges.slice(2 * feature, 2 * feature + 2);
  const codes = bytes(packed.values.substr(feature * data.lines.length, data.lines.length));
  return [...codes].map((code) => (code === MISSING ? null : +(low + (code / LEVELS) * (high - low)).toPrecision(4)));
}

function plotFeature(id, feature, drug) {
  const [values, name] = [featureValues(data.features.drawn.indexOf(feature)), data.features.names[feature]];
  const x = drug.lines.map((line) => values[line]);
  if (name.endsWith(data.mutation_suffix)) return plotMutation(id, name, x, drug);
  return scatter(id, drug, x, { title: `${drug.name} against ${name}`, xTitle: name, describe: (i) => `${literal(name)} ≈ ${x[i]}` });
}

function median(values) {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
}

// As MUTATION in report/pictures.py describes it.
function plotMutation(id, name, values, drug) {
  const { groups, width, step, bar: reach, range } = data.mutation;
  const group = values.map((value) => (value === null ? null : +(value > 0)));
  const responses = groups.map((_, k) => drug.observed.filter((_, i) => group[i] === k));
  const bar = (y, k) => ({ type: "scatter", mode: "lines", hoverinfo: "skip", showlegend: false, line: { color: "#222", width: 2 }, x: [k - reach, k + reach], y: [y, y] });
  const behind = responses.flatMap((y, k) => (y.length ? [bar(median(y), k)] : []));
  const x = group.map((k, i) => (k === null ? null : k + width * (((i * step) % 1) - 0.5)));
  const xAxis = { tickvals: [0, 1], ticktext: groups.map((label, k) => `${label} (${responses[k].length})`), range, showgrid: false };
  return scatter(id, drug, x, { title: `${drug.name} against ${name}`, xTitle: name, describe: (i) => groups[group[i]], behind, xAxis });
}

// As VOLCANO in report/pictures.py describes it. `label` names a feature.
function plotVolcano(drug, label) {
  const { feature, effect, height, found } = unpack(drug.volcano);
  const traces = data.volcano.groups.map(([name, color], isFound) => {
    const points = [...Array(feature.size).keys()].filter((i) => found(i) === isFound);
    const describe = (i) => `<b>${literal(label(feature(i)))}</b><br>Effect ${formatted(effect(i), 2)}, p ${formatted(10 ** -height(i), "p")}`;
    const values = { x: points.map(effect), y: points.map(height), customdata: points.map(feature), text: points.map(describe) };
    return { type: "scatter", mode: "markers", name, hoverinfo: "text", showlegend: true, marker: { color, size: 6, opacity: 0.8 }, ...values };
  });
  return drawPlot("drug-volcano", `${drug.name}, all genes' tests`, traces, { height: 380, xaxis: axis(data.volcano.x), yaxis: axis(data.volcano.y) });
}
