// Tables that sort and save. Users' text only ever enters the page as text nodes.
"use strict";

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function sortTable(table, column, order) {
  const headings = [...table.tHead.rows[0].cells];
  const numeric = headings[column].classList.contains("number");
  const key = (row) => (numeric ? row.cells[column].dataset.value : row.cells[column].textContent);
  const words = new Intl.Collator(undefined, { numeric: true });
  const sign = order === "ascending" ? 1 : -1;
  const rows = [...table.tBodies[0].rows].map((row) => [key(row), row]);
  // Empty cells come last, either way.
  rows.sort(([a], [b]) => (a === "") - (b === "") || sign * (numeric ? a - b : words.compare(a, b)));
  table.tBodies[0].append(...rows.map(([, row]) => row));
  headings.forEach((heading) => heading.removeAttribute("aria-sort"));
  headings[column].setAttribute("aria-sort", order);
}

// Numbers are written as they are. A spreadsheet would run text that starts like a formula.
function saveRows(name, rows) {
  const quoted = (text) => `"${text.replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
  const lines = rows.map((row) => row.map((v) => (typeof v === "string" ? quoted(v) : (v ?? ""))));
  saveFile(`${name}.csv`, new Blob(["\ufeff", lines.join("\r\n"), "\r\n"], { type: "text/csv" }));
}

function saveFile(name, file) {
  const link = element("a", { href: URL.createObjectURL(file), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function saveButton(label, name, rows) {
  return element("button", { className: "save", onclick: () => saveRows(name, rows()) }, label);
}

function enliven(table) {
  [...table.tHead.rows[0].cells].forEach((heading, column) => {
    heading.replaceChildren(element("button", {}, heading.textContent));
    heading.onclick = () => {
      const first = heading.classList.contains("number") ? "descending" : "ascending";
      const other = first === "ascending" ? "descending" : "ascending";
      const order = heading.getAttribute("aria-sort") === first ? other : first;
      sortTable(table, column, order);
      table.dispatchEvent(new CustomEvent("sorted", { detail: `${column},${order}` }));
    };
  });
  const value = (cell) =>
    "value" in cell.dataset ? (cell.dataset.value ? +cell.dataset.value : null) : cell.textContent;
  const shown = () => [...table.rows].filter((row) => !row.hidden).map((row) => [...row.cells].map(value));
  table.parentElement.after(saveButton("Save as CSV", table.id.replace(/-table$/, ""), shown));
}

// `columns` holds [heading] for text, and [heading, decimals] for numbers.
function makeTable(name, columns, rows) {
  const cell = (value, decimals) => {
    if (decimals === undefined) return element("td", { title: value.title ?? value }, value);
    const shown = value === null ? "–" : value.toFixed(decimals).replace("-", "−");
    const made = element("td", { className: "number" }, shown);
    made.dataset.value = value ?? "";
    return made;
  };
  const heading = ([text, decimals]) =>
    element("th", { scope: "col", className: decimals === undefined ? "" : "number" }, text);
  const body = rows.map((row) => element("tr", {}, ...row.map((v, k) => cell(v, columns[k][1]))));
  const head = element("thead", {}, element("tr", {}, ...columns.map(heading)));
  const table = element("table", { id: `${name}-table` }, head, element("tbody", {}, ...body));
  const whole = element("div", {}, element("div", { className: "scroll tall" }, table));
  enliven(table);
  return whole;
}

document.body.classList.add("live");
document.querySelectorAll("table").forEach(enliven);
