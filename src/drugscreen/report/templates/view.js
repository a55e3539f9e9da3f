// The address after # holds all that the reader has chosen, and the page follows the address.
// So a link gives the same view, and Back undoes a choice. The key `at` is the place on the page.
"use strict";

const view = {
  chosen: new URLSearchParams(),
  watchers: [],
  unknown: new Map(), // by key, what the address names and the page does not have
  places: {}, // where a key leads, in an address that has no `at`
  typingIn: null,

  get(key) {
    return this.chosen.get(key);
  },

  // Calls `show` at the start, and whenever any of these keys changes. With null, any key counts.
  watch(keys, show) {
    this.watchers.push({ keys, show, last: null });
  },

  // The address of this view with some changes. A value may be a list, and null removes its key.
  addressWith(changes) {
    const chosen = new URLSearchParams(this.chosen);
    for (const [key, value] of Object.entries(changes)) {
      chosen.delete(key);
      for (const one of [value ?? []].flat()) chosen.append(key, one);
    }
    return `#${chosen}`;
  },

  // All that is typed into one box at a stretch is one step for Back.
  change(changes, typingIn = null) {
    const address = this.addressWith(changes);
    const isSameStep = address === location.hash || (typingIn && typingIn === this.typingIn);
    history[isSameStep ? "replaceState" : "pushState"]({}, "", address);
    this.typingIn = typingIn;
    this.follow();
  },

  goTo(changes) {
    this.change(changes);
    this.scroll();
  },

  link(label, changes) {
    return Object.assign(element("a", { href: this.addressWith(changes), title: label }, label), { changes });
  },

  // Keeps a box of text and a key in step.
  bind(input, key, at) {
    input.oninput = () => this.change({ [key]: input.value || null, at }, key);
    input.value = this.get(key) ?? "";
  },

  // The place of the chosen name among `names`, or −1. A name that is not there is reported.
  indexIn(names, key) {
    const name = this.get(key);
    const place = names.indexOf(name);
    if (name && place < 0) this.unknown.set(key, name);
    return place;
  },

  follow() {
    const address = location.hash.slice(1);
    this.chosen = new URLSearchParams(address && !address.includes("=") ? { at: address } : address);
    for (const watcher of this.watchers) {
      const now = watcher.keys && JSON.stringify(watcher.keys.map((key) => this.chosen.getAll(key)));
      if (!now || now !== watcher.last) watcher.show();
      watcher.last = now;
    }
    const names = [...this.unknown].filter(([key, name]) => this.get(key) === name).map(([, name]) => `“${name}”`);
    byId("address-warning").textContent = `The address asks for ${listed(names)}, which this page does not have.`;
    byId("address-warning").hidden = !names.length;
  },

  // The keyboard goes on from where the page has moved to.
  scroll() {
    const key = [...this.chosen.keys()].findLast((one) => Object.hasOwn(this.places, one));
    const place = byId(this.get("at") ?? this.places[key]);
    if (!place) return;
    if (!place.hasAttribute("tabindex") && place.tabIndex < 0) place.tabIndex = -1;
    place.focus({ preventScroll: true });
    place.scrollIntoView();
  },

  start() {
    // An entry with no state was typed or pasted. For the others, the browser restores the place.
    const arrive = () => {
      this.typingIn = null;
      this.follow();
      if (history.state) return;
      history.replaceState({}, "");
      this.scroll();
    };
    addEventListener("popstate", arrive);
    arrive();
  },
};

{
  const linkOf = (event) => {
    const link = event.target.closest?.('a[href^="#"]');
    if (link) link.changes ??= { at: link.hash.slice(1) };
    return link;
  };
  // A link that is copied, or opened in another tab, must hold the view as it is by then.
  for (const kind of ["pointerdown", "focusin"]) {
    addEventListener(kind, (event) => {
      const link = linkOf(event);
      if (link) link.href = view.addressWith(link.changes);
    });
  }
  addEventListener("click", (event) => {
    const link = linkOf(event);
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    view.goTo(link.changes);
  });

  const folds = [...document.querySelectorAll("details")];
  view.watch(["open"], () => folds.forEach((details) => (details.open = view.chosen.getAll("open").includes(details.id))));
  for (const details of folds) {
    details.firstElementChild.onclick = (event) => {
      event.preventDefault();
      const open = folds.filter((one) => one.open !== (one === details)).map((one) => one.id);
      view.change({ open, at: details.id });
    };
  }
}
