// Tables that sort, search and save. All three work on every row, however few are drawn.
"use strict";

const DRAWN_ROWS = 500; // more would make the page slow
const FEWEST_TO_SEARCH = 13;
const tables = new Map();

class Table {
  // `columns` holds [heading] for text, and [heading, style] for numbers; see `formatted`.
  // A row has `values`, and may have its `node`, and `also`: further names by which it is found.
  // `absent` holds [names, sentence] for what a reader may look for in vain.
  constructor(node, columns, rows, { title, absent = [] }) {
    Object.assign(this, { node, columns, rows, title, absent, name: node.id.replace(/-table$/, "") });
    const box = document.querySelector(`input[data-searches="${this.name}"]`);
    this.sortKey = this.name === "drug" ? "sort" : `sort-${this.name}`;
    this.searchKey = box?.id ?? `search-${this.name}`;
    this.box = box ?? element("input", { type: "search", placeholder: "Search this table", ariaLabel: `Search: ${title}` });
    this.hasOwnBox = !box;
    view.bind(this.box, this.searchKey, `${this.name}-whole`);

    [...node.tHead.rows[0].cells].forEach((heading, column) => {
      heading.replaceChildren(element("button", {}, heading.textContent));
      heading.onclick = () => this.sortBy(column);
    });
    const frame = Object.assign(node.parentElement, { tabIndex: 0, role: "region", ariaLabel: title });
    this.status = element("span", { className: "quiet count", role: "status" });
    if (!box) frame.before(this.box);
    frame.after(saveButton("Save as CSV", () => this.save()), this.status);
    tables.set(this.name, this);
    this.show();
  }

  get sorting() {
    const [, heading, order] = view.get(this.sortKey)?.match(/^(.*),(ascending|descending)$/) ?? [];
    const column = this.columns.findIndex(([text], place) => text === heading || String(place) === heading);
    return column < 0 ? {} : { column, order };
  }

  sortBy(column) {
    const [heading, style] = this.columns[column];
    const [first, other] = style === undefined ? ["ascending", "descending"] : ["descending", "ascending"];
    const order = this.sorting.column === column && this.sorting.order === first ? other : first;
    view.change({ [this.sortKey]: `${heading},${order}`, at: `${this.name}-whole` });
  }

  show() {
    const [typed, { column, order }] = [view.get(this.searchKey) ?? "", this.sorting];
    const state = JSON.stringify([typed, column, order]);
    if (state === this.state) return;
    this.state = state;
    this.box.value = typed;
    if (this.hasOwnBox) this.box.hidden = this.rows.length < FEWEST_TO_SEARCH && !typed && this.box !== document.activeElement;

    const matches = hasWords(typed);
    this.shown = typed ? this.rows.filter((row) => matches((row.words ??= wordsOf(row)))) : [...this.rows];
    if (order) sortRows(this.shown, column, order);
    [...this.node.tHead.rows[0].cells].forEach((heading, place) => (heading.ariaSort = place === column ? order : null));
    this.node.tBodies[0].replaceChildren(...this.shown.slice(0, DRAWN_ROWS).map((row) => this.nodeOf(row)));

    const [count, all] = [this.shown.length, this.rows.length].map((number) => number.toLocaleString("en"));
    const said = typed ? [`${count} of ${all} rows match “${typed}”.`] : [];
    if (this.shown.length > DRAWN_ROWS) said.push(`The first ${DRAWN_ROWS} of ${count} are shown. Sorting, searching and saving use all.`);
    if (typed) said.push(...this.absent.filter(([names]) => matches(names.map(loose))).slice(0, MOST_SUGGESTIONS).map(([, why]) => why));
    this.status.textContent = said.join(" ");
  }

  nodeOf(row) {
    const cell = (value, place) => {
      const style = this.columns[place][1];
      if (style !== undefined) return element("td", { className: "number" }, formatted(value, style));
      return element("td", { title: value }, row.cells?.[place] ?? value);
    };
    return (row.node ??= element("tr", {}, ...row.values.map(cell)));
  }

  save() {
    const typed = view.get(this.searchKey);
    const [headings, rows] = [this.columns.map(([heading]) => heading), this.shown.map((row) => row.values)];
    saveRows(this.title, headings, rows, typed ? `; only rows that match “${typed}”` : "");
  }
}

const wordsOf = ({ values, also = [] }) => [...values.filter((value) => typeof value === "string"), ...also].map(loose);

// Empty cells come last, either way.
function sortRows(rows, column, order) {
  const words = new Intl.Collator(undefined, { numeric: true });
  const sign = order === "ascending" ? 1 : -1;
  const isEmpty = (value) => value === null || value === "";
  rows.sort(({ values: { [column]: a } }, { values: { [column]: b } }) => {
    if (isEmpty(a) || isEmpty(b)) return isEmpty(a) - isEmpty(b);
    return sign * (typeof a === "number" ? a - b : words.compare(a, b));
  });
}

// A row is a list of cells, of which any that is not a number may be an element. `also` is by row.
function makeTable(name, title, columns, rows, { also = [], absent } = {}) {
  const heading = ([text, style]) => element("th", { scope: "col", className: style === undefined ? "" : "number" }, text);
  const head = element("thead", {}, element("tr", {}, ...columns.map(heading)));
  const node = element("table", { id: `${name}-table` }, head, element("tbody"));
  const whole = element("div", { id: `${name}-whole` }, element("div", { className: "scroll tall" }, node));
  const made = rows.map((cells, i) => ({ cells, values: cells.map((cell) => cell?.textContent ?? cell), also: also[i] }));
  new Table(node, columns, made, { title, absent });
  return whole;
}

// A table that came with the page. A long one has its further rows as JSON; see LongTable in report/html.py.
function enliven(node) {
  const { title, absent = "[]" } = node.dataset;
  const rest = JSON.parse(byId(node.id.replace(/table$/, "rest"))?.textContent ?? '{"styles": [], "rows": []}');
  const columns = [...node.tHead.rows[0].cells].map((heading, place) => {
    const style = rest.styles[place] ?? "digits";
    return heading.classList.contains("number") ? [heading.textContent, style] : [heading.textContent];
  });
  const value = (cell) => ("value" in cell.dataset ? (cell.dataset.value ? +cell.dataset.value : null) : cell.textContent);
  const drawn = [...node.tBodies[0].rows].map((row) => ({ node: row, values: [...row.cells].map(value), also: JSON.parse(row.dataset.also ?? "[]") }));
  new Table(node, columns, drawn.concat(rest.rows.map((values) => ({ values }))), { title, absent: JSON.parse(absent) });
}

document.querySelectorAll("table").forEach(enliven);
for (const picture of document.images) Object.assign(picture.parentElement, { tabIndex: 0, role: "region", ariaLabel: picture.alt });
view.watch(null, () => tables.forEach((table) => table.show()));
