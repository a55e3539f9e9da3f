// What every page needs: elements, numbers, saved files and print.
// Users' text only ever enters the page as text nodes.
"use strict";

const byId = (id) => document.getElementById(id);
const STUDY = document.body.dataset.study;
const LONGEST_FILE_NAME = 60; // letters, of up to four bytes each

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const paragraph = (text, className = "") => element("p", { className }, text);
const saveButton = (label, onclick) => element("button", { className: "save", onclick }, label);

// As `_number` in report/html.py. A style is a count of decimals, "+" and such a count, "digits" or "p".
function formatted(value, style) {
  if (value === null || Number.isNaN(value)) return "–";
  if (style === "p") {
    if (value >= 0.001) return value.toFixed(3);
    return value > 1e-300 ? value.toExponential(1) : "< 1e-300";
  }
  const size = Math.abs(value);
  const digits = style === "digits" ? String(+size.toPrecision(3)) : size.toFixed(+style);
  if (value < 0 && +digits) return `−${digits}`;
  return String(style).startsWith("+") ? `+${digits}` : digits;
}

// What a saved table or picture is called inside.
const inFull = (title) => `${title} (${STUDY})`;

function saveFile(title, suffix, content) {
  const plain = title.replace(/[\p{Cc}<>:"/\\|?*]+/gu, " ").replace(/\s+/g, " ");
  const name = [...plain].slice(0, LONGEST_FILE_NAME).join("").trim();
  const link = element("a", { href: URL.createObjectURL(content), download: `${name}.${suffix}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// The title has a column, as a line above the headings would stop programs from reading the file.
// Numbers are written as they are. A spreadsheet would run text that starts like a formula.
function saveRows(title, headings, rows, remark = "") {
  const quoted = (text) => `"${text.replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
  const line = (row) => row.map((value) => (typeof value === "string" ? quoted(value) : (value ?? ""))).join(",");
  const lines = [[...headings, "Title"], ...rows.map((row) => [...row, inFull(title + remark)])].map(line);
  saveFile(title, "csv", new Blob(["\ufeff", lines.join("\r\n"), "\r\n"], { type: "text/csv" }));
}

if (byId("methods-text")) {
  const text = () => [...byId("methods-text").querySelectorAll("p, li")].map((part) => part.innerText).join("\n\n");
  const save = () => saveFile(`Methods for ${STUDY}`, "txt", new Blob([text(), "\n"], { type: "text/plain" }));
  byId("methods-text").after(saveButton("Save as text", save));
}

// Paper cannot be unfolded.
addEventListener("beforeprint", () => {
  const folded = [...document.querySelectorAll("details:not([open])")];
  const setOpen = (open) => folded.forEach((details) => (details.open = open));
  setOpen(true);
  addEventListener("afterprint", () => setOpen(false), { once: true });
});

document.body.classList.add("live");
