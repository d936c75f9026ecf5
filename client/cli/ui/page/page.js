// Follows the solves by asking `thalweg ui`. Whatever a user has named is only ever set as text.

import { Plot } from "./plots.js";
import * as words from "./words.js";

const ROWS = 25;
const RESUMABLE = ["max_iterations", "max_calls", "time_limit", "cancelled", "oracle_error"];

const byId = (id) => document.getElementById(id);
const plots = [new Plot("objective"), new Plot("certificate")];

let solves = []; // newest first
let page = 0;
let offered = ""; // the end for which the form has its budget
let panelId = ""; // the solve that the panel shows, and so the one on which its buttons act
const compared = new Set();
const details = new Map();

// Until its details arrive, a solve is shown as the list has it.
const NO_DETAILS = { warnings: [], x: [], course: { calls: [] } };

const openId = () => location.hash.slice(1);
const pathOf = (id) => `solves/${encodeURIComponent(id)}`;
const shownIds = () => [...new Set([openId(), ...compared])].filter(Boolean);
const listed = (id) => solves.find((solve) => solve.id === id);
const known = (id) => details.get(id) ?? (listed(id) && { ...NO_DETAILS, ...listed(id) });

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// An unchanged text is left alone, so that a selection stays and a screen reader is silent.
function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

function notify(id, text) {
  setText(byId(id), text);
  byId(id).hidden = !text;
}

function setPairs(list, pairs) {
  while (list.children.length > pairs.length) list.lastChild.remove();
  pairs.forEach(([term, value], k) => {
    if (!list.children[k]) list.append(element("div", {}, element("dt"), element("dd")));
    setText(list.children[k].firstChild, term);
    setText(list.children[k].lastChild, String(value));
  });
}

async function ask(path, method = "GET") {
  const response = await fetch(path, { method }).catch(() => null);
  if (!response || response.status === 403) {
    throw new Error("`thalweg ui` has stopped. Run it again, and open the address that it prints.");
  }
  const body = await response.json();
  if (response.ok) return body;
  const gone = response.status === 503 ? "The server is gone, so what you see may be old: " : "";
  throw Object.assign(new Error(gone + body.error), { status: response.status });
}

function makeRow({ id }) {
  const box = element("input", { type: "checkbox", checked: compared.has(id) });
  box.onchange = () => {
    box.checked ? compared.add(id) : compared.delete(id);
    refreshShown().catch(complain);
  };
  const link = element("a", { href: `#${id}` });
  const cells = [
    element("td", {}, box),
    element("td", {}, link, element("small")),
    element("td"),
    element("td", { className: "number" }),
    element("td", { className: "number wide" }),
  ];
  return element("tr", { solveId: id }, ...cells);
}

function fillRow(row, solve) {
  const [box, name, state, calls, objective] = row.children;
  box.firstChild.ariaLabel = `Compare ${words.title(solve)}`;
  name.firstChild.ariaCurrent = String(solve.id === openId());
  setText(name.firstChild, words.title(solve));
  setText(name.lastChild, `${solve.method}, ${words.brief(solve.created)}`);
  setText(state, words.state(solve));
  state.className = words.tone(solve);
  setText(calls, solve.calls.toLocaleString());
  setText(objective, words.number(solve.objective, 6));
}

// Rows stay in place from one refresh to the next, so the keyboard's focus does too.
function showList() {
  const wanted = byId("filter").value.toLowerCase();
  const found = solves.filter((solve) =>
    [solve.name, solve.id, words.state(solve), solve.method].some((text) =>
      text.toLowerCase().includes(wanted),
    ),
  );
  page = Math.max(0, Math.min(page, Math.ceil(found.length / ROWS) - 1));
  const visible = found.slice(page * ROWS, (page + 1) * ROWS);
  const body = byId("solves");
  for (const row of [...body.children]) {
    if (!visible.some((solve) => solve.id === row.solveId)) row.remove();
  }
  visible.forEach((solve, k) => {
    if (body.children[k]?.solveId !== solve.id) body.insertBefore(makeRow(solve), body.children[k]);
    fillRow(body.children[k], solve);
  });
  const range = `${page * ROWS + 1} to ${page * ROWS + visible.length} of ${found.length}`;
  const none = solves.length ? "No solve matches." : "You have no solves on this server yet.";
  setText(byId("count"), found.length ? range : none);
  byId("newer").disabled = page === 0;
  byId("older").disabled = (page + 1) * ROWS >= found.length;
}

// Twice the budget that ran out. An empty form keeps the old budgets.
function offerBudget(solve) {
  const end = `${solve.id} ${solve.state} ${solve.calls}`;
  if (offered === end) return;
  offered = end;
  const fields = byId("resume").elements;
  const seconds = Math.ceil(solve.oracle_seconds + solve.server_seconds);
  fields.max_iter.value = solve.state === "max_iterations" ? 2 * solve.iterations + 10 : "";
  fields.max_calls.value = solve.state === "max_calls" ? 2 * solve.calls + 10 : "";
  fields.time_limit.value = solve.state === "time_limit" ? seconds + 10 : "";
}

function showSolve() {
  const solve = known(shownIds()[0]);
  panelId = solve?.id ?? "";
  byId("solve").hidden = !solve;
  if (!solve) return;
  setText(byId("name"), words.title(solve));
  setText(byId("id"), `It began on ${words.moment(solve.created)}, and its id is ${solve.id}.`);
  setText(byId("story"), words.story(solve));
  setText(byId("detail"), words.detail(solve));
  byId("story").className = words.tone(solve);
  byId("warnings").hidden = !solve.warnings.length;
  byId("warnings").replaceChildren(...solve.warnings.map((text) => element("li", {}, text)));

  byId("cancel").hidden = solve.finished;
  byId("resume").hidden = !RESUMABLE.includes(solve.state);
  offerBudget(solve);
  for (const format of ["csv", "json"]) {
    byId(format).hidden = !solve.finished;
    byId(format).href = `${pathOf(solve.id)}/result.${format}`;
  }

  setPairs(byId("figures"), [
    ["Objective", words.number(solve.objective)],
    ["Certificate", words.number(solve.certificate, 3)],
    ["Must fall to", words.number(solve.threshold, 3)],
    ["Calls", solve.calls.toLocaleString()],
    ["Iterations", solve.iterations.toLocaleString()],
    ["Method", solve.method],
    ["Oracle time", words.duration(solve.oracle_seconds)],
    ["Server time", words.duration(solve.server_seconds)],
  ]);
  byId("share").value = solve.oracle_seconds / (solve.oracle_seconds + solve.server_seconds) || 0;
  for (const plot of plots) plot.show(shownIds().map(known).filter(Boolean));

  const part = `: the first ${solve.x.length} of ${solve.dimension.toLocaleString()}`;
  setText(byId("variables-title"), `Variables${solve.x.length < solve.dimension ? part : ""}`);
  setPairs(byId("variables"), solve.x.map((entry, k) => [`x[${k}]`, words.number(entry)]));
}

// A finished solve may have a million variables, so it is fetched again only when it has changed.
async function refreshShown() {
  for (const id of details.keys()) if (!shownIds().includes(id)) details.delete(id);
  showSolve();
  for (const id of shownIds()) {
    const [old, now] = [details.get(id), listed(id)];
    if (old?.finished && old.state === now?.state && old.calls === now.calls) continue;
    try {
      details.set(id, await ask(pathOf(id)));
    } catch (error) {
      if (error.status !== 404) throw error;
      details.delete(id);
      compared.delete(id);
    }
  }
  showSolve();
}

function complain(error) {
  notify("trouble", error.message);
}

async function refresh() {
  const list = await ask("solves");
  setText(byId("server"), list.server);
  solves = list.solves.sort((a, b) => b.created - a.created || a.id.localeCompare(b.id));
  showList();
  await refreshShown();
  notify("trouble", "");
}

// The longer a refresh takes, the longer the pause, so the page costs the server little.
async function follow() {
  const start = performance.now();
  if (!document.hidden) await refresh().catch(complain);
  setTimeout(follow, Math.min(Math.max(700, 8 * (performance.now() - start)), 5000));
}

async function act(action) {
  const [id, name] = [panelId, byId("name").textContent];
  try {
    await ask(`${pathOf(id)}/${action}`, "POST");
    notify("refusal", "");
  } catch (error) {
    notify("refusal", id === panelId ? error.message : `${name}: ${error.message}`);
  }
  await refresh().catch(complain);
  byId("name").focus(); // The button may be gone.
}

function turn(pages) {
  page += pages;
  showList();
}

byId("filter").oninput = () => turn(-page);
byId("newer").onclick = () => turn(-1);
byId("older").onclick = () => turn(1);
byId("cancel").onclick = () => act("cancel");
byId("resume").onsubmit = (event) => {
  event.preventDefault();
  act(`resume?${new URLSearchParams(new FormData(event.target))}`);
};
window.onhashchange = async () => {
  notify("refusal", "");
  showList();
  await refreshShown().catch(complain);
  byId("name").focus();
};
follow();
