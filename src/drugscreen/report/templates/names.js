// Finding what a user typed among genes and cell lines.
"use strict";

const loose = (name) => name.normalize("NFKC").toLowerCase().replace(/[^\p{L}\p{N}]/gu, "") || name;
const withoutMark = (name) => name.replace(/ \[[^\][]*\]$/, "");

// `spellings` has a list for each item. The search gives the items that have the typed spelling;
// failing that, those that have it but for case and punctuation.
function searchAmong(spellings) {
  let looseSpellings; // made on first use, as there may be thousands
  const having = (lists, wanted) => [...lists.keys()].filter((i) => lists[i].includes(wanted));
  return (typed) => {
    if (!typed.trim()) return [];
    const exact = having(spellings, typed.trim());
    if (exact.length) return exact;
    looseSpellings ??= spellings.map((names) => names.map(loose));
    return having(looseSpellings, loose(typed));
  };
}

// A list of thousands of options would slow the page, so it holds only the first that fit.
function suggest(list, names, typed) {
  const start = typed.trim().toLowerCase();
  const fitting = names.filter((name) => name.toLowerCase().startsWith(start)).slice(0, 30);
  list.replaceChildren(...fitting.map((value) => element("option", { value })));
}
