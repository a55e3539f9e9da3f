// Finding what a user typed among the names of genes, cell lines, drugs and plates.
"use strict";

// A name without case, accents, spaces and punctuation.
const loose = (name) => name.normalize("NFKD").toLowerCase().replace(/[^\p{L}\p{N}]/gu, "") || name;
const withoutMark = (name) => name.replace(/ \[[^\][]*\]$/, "");
const listed = (names) => new Intl.ListFormat("en-GB").format(names);
const MOST_SUGGESTIONS = 8;

// Gives a test of whether some loose texts have every word that was typed.
function hasWords(typed) {
  const words = typed.split(/\s+/).filter(Boolean).map(loose);
  return (texts) => words.every((word) => texts.some((text) => text.includes(word)));
}

// Each of `tiers` has a list of spellings for every item, and the first tier that has a name wins.
// `find` gives the items with the typed spelling; failing that, those that have it loosely.
// `near` gives a few whose names only contain it.
function searchAmong(...tiers) {
  let looseTiers; // made on first use, as there may be thousands
  const inLooseForm = () => (looseTiers ??= tiers.map((tier) => tier.map((names) => names.map(loose))));
  const having = (tier, fits) => [...tier.keys()].filter((i) => tier[i].some(fits));
  return {
    find(typed) {
      const [exactly, loosely] = [typed.trim(), loose(typed.trim())];
      if (!exactly) return [];
      for (const [k, tier] of tiers.entries()) {
        let found = having(tier, (name) => name === exactly);
        if (!found.length) found = having(inLooseForm()[k], (name) => name === loosely);
        if (found.length) return found;
      }
      return [];
    },
    near(typed) {
      const wanted = loose(typed.trim());
      return wanted ? having(inLooseForm()[0], (name) => name.includes(wanted)).slice(0, MOST_SUGGESTIONS) : [];
    },
  };
}

// A list of thousands of options would slow the page, so it holds only the first that fit.
function suggest(list, names, typed) {
  const start = typed.trim().toLowerCase();
  const fitting = names.filter((name) => name.toLowerCase().startsWith(start)).slice(0, 30);
  list.replaceChildren(...fitting.map((value) => element("option", { value })));
}
