// The table of solves, with its search and its pages.

import { byId, element, setText } from "./elements.js";
import * as words from "./words.js";

const ROWS = 25;

// Fewer digits than the page shows of an id would match by chance.
const SHORTEST_ID = 8;

function matches(solve, search) {
  const text = [solve.name || "unnamed", words.state(solve), solve.method].join(" ").toLowerCase();
  const has = (word) => text.includes(word) || (word.length >= SHORTEST_ID && solve.id.startsWith(word));
  return search.toLowerCase().split(/\s+/).every(has);
}

export class List {
  #page = 0;
  #solves = [];
  #openId = "";

  // `actions` are `open(id)` and `compare(id, isTicked)`.
  constructor(compared, actions) {
    this.compared = compared;
    this.actions = actions;
    byId("filter").oninput = () => this.#turnTo(0);
    byId("newer").onclick = () => this.#turnTo(this.#page - 1);
    byId("older").onclick = () => this.#turnTo(this.#page + 1);
  }

  show(solves, openId) {
    [this.#solves, this.#openId] = [solves, openId];
    this.#turnTo(this.#page);
  }

  focus() {
    (byId("solves").querySelector('[aria-current="true"]') ?? byId("filter")).focus();
  }

  // Rows stay in place from one refresh to the next, so the keyboard's focus does too.
  #turnTo(page) {
    const found = this.#solves.filter((solve) => matches(solve, byId("filter").value));
    this.#page = Math.max(0, Math.min(page, Math.ceil(found.length / ROWS) - 1));
    const first = this.#page * ROWS;
    const visible = found.slice(first, first + ROWS);
    const body = byId("solves");
    for (const row of [...body.children]) {
      if (!visible.some((solve) => solve.id === row.solveId)) row.remove();
    }
    visible.forEach((solve, k) => {
      if (body.children[k]?.solveId !== solve.id) body.insertBefore(this.#makeRow(solve), body.children[k]);
      this.#fillRow(body.children[k], solve);
    });
    const range = `${first + 1} to ${first + visible.length} of ${found.length}`;
    const none = this.#solves.length ? "No solve matches." : "You have no solves on this server yet.";
    setText(byId("count"), found.length ? range : none);
    byId("newer").hidden = byId("older").hidden = found.length <= ROWS;
    byId("newer").disabled = first === 0;
    byId("older").disabled = first + ROWS >= found.length;
  }

  #makeRow({ id }) {
    const box = element("input", { type: "checkbox", checked: this.compared.has(id) });
    box.onchange = () => this.actions.compare(id, box.checked);
    const link = element("a", { href: `#${id}`, onclick: () => this.actions.open(id) });
    const cells = [
      element("td", {}, box),
      element("td", {}, link, element("small")),
      element("td", {}, element("span"), element("small")),
      element("td", { className: "number wide" }, element("span"), element("small")),
    ];
    return element("tr", { solveId: id }, ...cells);
  }

  #fillRow(row, solve) {
    const [box, name, state, objective] = row.children;
    box.firstChild.ariaLabel = `Compare ${words.title(solve)}`;
    name.firstChild.ariaCurrent = String(solve.id === this.#openId);
    setText(name.firstChild, words.title(solve));
    setText(name.lastChild, words.origin(solve));
    setText(state.firstChild, words.state(solve));
    state.firstChild.className = words.tone(solve);
    setText(state.lastChild, words.count(solve.calls, "call"));
    setText(objective.firstChild, words.number(solve.objective, 6));
    const isAmiss = solve.violation > 0 && !words.succeeded(solve);
    setText(objective.lastChild, isAmiss ? `violation ${words.number(solve.violation, 2)}` : "");
  }
}
