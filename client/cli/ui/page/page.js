// Follows the solves by asking `thalweg ui`, and passes the reader's actions on to it.

import { byId, notify, setText } from "./elements.js";
import { List } from "./list.js";
import { pathOf, showMessage, showSolve } from "./panel.js";
import { showCourses } from "./plots.js";
import { firstSolveLine } from "./programs.js";

let server = "";
let solves = []; // newest first
let panelId = ""; // the solve that the panel shows, and so the one on which its buttons act
let refusal = null; // of the latest action: its text, and whether it lasts only while the server is gone
let resumed = null; // the solve as it was before that action, if it was resumed
const compared = new Set();
const details = new Map(); // null for a solve that the server does not have

const openId = () => location.hash.slice(1);
const shownIds = () => [...new Set([openId(), ...compared])].filter(Boolean);
const listed = (id) => solves.find((solve) => solve.id === id);

// Until its details arrive, a solve is shown as the list has it.
const known = (id) => (details.has(id) ? details.get(id) : listed(id));

const list = new List(compared, {
  open(id) {
    if (id === openId()) byId("name").focus();
  },
  compare(id, isTicked) {
    isTicked ? compared.add(id) : compared.delete(id);
    refreshShown().catch(complain);
  },
});

async function ask(path, method = "GET") {
  const response = await fetch(path, { method }).catch(() => null);
  if (!response || response.status === 403) {
    throw new Error("`thalweg ui` has stopped. Run it again, and open the address that it prints.");
  }
  const body = await response.json();
  if (response.ok) return body;
  throw Object.assign(new Error(body.error), { status: response.status });
}

function complain(error) {
  notify("trouble", error.status === 503 ? `What you see may be old. ${error.message}` : error.message);
}

// A budget of calls can be above those made, and yet too small for a whole step.
function wasInVain(solve) {
  const isSame = (key) => solve[key] === resumed[key];
  return resumed && solve.state === "max_calls" && ["id", "stage", "counted_calls"].every(isSame);
}

function showPanel() {
  const solve = known(openId());
  panelId = solve?.id ?? "";
  byId("solve").hidden = !shownIds().length;
  if (solve) {
    showSolve(solve, server);
    const inVain = wasInVain(solve) ? "Its next step needs more calls than that." : "";
    notify("refusal", refusal?.text ?? inVain);
  } else if (solve === null) {
    showMessage("This solve is gone", "The server does not have it. It may have been deleted, or have expired.");
  } else {
    showMessage(openId() ? "Loading" : "Comparison", "");
  }
  showCourses(shownIds().map(known).filter(Boolean));
}

// A finished solve may have a million variables, so it is fetched again only when it has changed.
async function refreshShown() {
  for (const id of details.keys()) if (!shownIds().includes(id)) details.delete(id);
  showPanel();
  for (const id of shownIds()) {
    const [old, now] = [details.get(id), listed(id)];
    if (old?.finished && old.state === now?.state && old.calls === now.calls) continue;
    try {
      details.set(id, await ask(pathOf(id)));
    } catch (error) {
      if (error.status !== 404) throw error;
      details.set(id, null);
      compared.delete(id);
    }
  }
  showPanel();
}

async function refresh() {
  const found = await ask("solves");
  server = found.server;
  solves = found.solves.sort((a, b) => b.created - a.created || a.id.localeCompare(b.id));
  if (refusal?.passes) refusal = null;
  setText(byId("server"), server);
  setText(byId("first-solve"), firstSolveLine(server));
  byId("welcome").hidden = solves.length > 0;
  list.show(solves, openId());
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
  const [solve, name] = [known(panelId), byId("name").textContent];
  refusal = resumed = null;
  try {
    await ask(`${pathOf(solve.id)}/${action}`, "POST");
    details.delete(solve.id);
    await refresh().catch(complain);
    if (action.startsWith("resume")) resumed = solve;
    byId("name").focus(); // The button may be gone.
  } catch (error) {
    const text = solve.id === panelId ? error.message : `${name}: ${error.message}`;
    refusal = { text, passes: error.status === 503 };
  }
  showPanel();
}

byId("cancel").onclick = () => act("cancel");
byId("resume").onsubmit = (event) => {
  event.preventDefault();
  act(`resume?${new URLSearchParams(new FormData(event.target))}`);
};
byId("back").onclick = () => list.focus();
byId("solve").onkeydown = (event) => {
  if (event.key === "Escape") list.focus();
};
window.onhashchange = () => {
  refusal = resumed = null;
  list.show(solves, openId());
  refreshShown().catch(complain);
  byId("name").focus();
};
follow();
