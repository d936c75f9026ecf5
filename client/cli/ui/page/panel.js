// The open solve: how it stands, what can be done with it, and what it has found.

import { byId, element, notify, setChildren, setPairs, setText } from "./elements.js";
import { showPenalties } from "./plots.js";
import { attachLine } from "./programs.js";
import * as words from "./words.js";

const RESUMABLE = ["max_iterations", "max_calls", "time_limit", "cancelled", "oracle_error"];

let offered = ""; // the end for which the form has its budget

export const pathOf = (id) => `solves/${encodeURIComponent(id)}`;

// About twice the budget that ran out. An empty form keeps the old budgets.
function offerBudget(solve) {
  const end = `${solve.id} ${solve.state} ${solve.calls}`;
  if (offered === end) return;
  offered = end;
  const fields = byId("resume").elements;
  const seconds = Math.ceil(solve.oracle_seconds + solve.server_seconds);
  const calls = Math.max(solve.counted_calls, solve.dimension);
  fields.max_iter.value = solve.state === "max_iterations" ? 2 * solve.iterations + 10 : "";
  fields.max_calls.value = solve.state === "max_calls" ? 2 * calls + 10 : "";
  fields.time_limit.value = solve.state === "time_limit" ? seconds + 10 : "";
}

function showActions(solve, server) {
  const isLeft = solve.state === "suspended";
  notify("attach", isLeft && solve.needs_client ? attachLine(solve, server) : "");
  byId("cancel").hidden = solve.finished;
  byId("resume").hidden = !RESUMABLE.includes(solve.state) && !(isLeft && solve.needs_client === false);
  offerBudget(solve);
  for (const format of ["csv", "json"]) {
    byId(format).hidden = !solve.finished;
    byId(format).href = `${pathOf(solve.id)}/result.${format}`;
    byId(format).download = `${solve.name || `solve-${solve.id.slice(0, 8)}`}.${format}`;
  }
}

function choice({ scales, weights, errors, standard_errors: spreads, chosen, chosen_l2: l2 }) {
  const weight = weights[chosen];
  return [
    weight ? ["Chosen l1 weight", words.number(weight, 6)] : ["Chosen scale", words.number(scales[chosen], 6)],
    ...(l2 ? [["Chosen l2 weight", words.number(l2, 6)]] : []),
    ["Held-out error", `${words.number(errors[chosen], 4)} ± ${words.number(spreads[chosen], 2)}`],
  ];
}

function showFigures(solve) {
  setPairs(byId("figures"), [
    ...(solve.validation ? choice(solve.validation) : []),
    ["Objective", words.number(solve.objective)],
    ...(solve.constrained ? [["Violation", words.number(solve.violation, 3)]] : []),
    ["Certificate", words.number(solve.certificate, 3)],
    ["Must fall to", words.number(solve.threshold, 3)],
    ["Calls", solve.calls.toLocaleString()],
    ...(solve.stages ? [["Stage", `${solve.stage} of ${solve.stages}`]] : []),
    [solve.stages ? "Its iterations" : "Iterations", solve.iterations.toLocaleString()],
    ["Method", solve.method],
    ["Oracle time", words.duration(solve.oracle_seconds)],
    ["Server time", words.duration(solve.server_seconds)],
  ]);
  byId("share").value = solve.oracle_seconds / (solve.oracle_seconds + solve.server_seconds) || 0;
}

const part = (shown, all) => (shown < all ? `: the first ${shown} of ${all.toLocaleString()}` : "");

// Without names they go by the numbers that they have in a download.
function showVariables({ x = [], names, standard_errors: errors = [], no_errors: why, dimension, path }) {
  const title = [
    path ? "Variables of the last stage" : "Variables",
    errors.length ? " ± standard errors" : "",
    names ? "" : ", counted from 1",
    part(x.length, dimension),
  ];
  notify("variables-title", x.length ? title.join("") : "");
  notify("no-errors", why ? `There are no standard errors: ${why}.` : "");
  const error = (k) => (errors.length ? ` ± ${words.number(errors[k], 3)}` : "");
  const pairs = x.map((entry, k) => [names?.[k] ?? String(k + 1), words.number(entry) + error(k)]);
  setPairs(byId("variables"), pairs);
}

function showMultipliers({ multipliers, row_multipliers: ofRows }) {
  const named = (kind, list) => (list?.first ?? []).map((rate, k) => [`${kind} ${k + 1}`, words.number(rate, 6)]);
  const pairs = [...named("constraint", multipliers), ...named("linear row", ofRows)];
  const title = "Multipliers, or how fast the minimum would rise with each limit";
  const all = (multipliers?.size ?? 0) + (ofRows?.size ?? 0);
  notify("multipliers-title", all ? title + part(pairs.length, all) : "");
  setPairs(byId("multipliers"), pairs);
}

// In place of a solve.
export function showMessage(title, text) {
  byId("state").hidden = byId("findings").hidden = true;
  setText(byId("name"), title);
  setText(byId("story"), text);
  byId("story").className = "";
}

export function showSolve(solve, server) {
  byId("state").hidden = byId("findings").hidden = false;
  setText(byId("name"), words.title(solve));
  setText(byId("id"), `It began on ${words.moment(solve.created)}, and its id is ${solve.id}.`);
  setText(byId("story"), words.story(solve));
  setText(byId("detail"), words.detail(solve));
  byId("story").className = words.tone(solve);
  setChildren(byId("warnings"), solve.warnings ?? [], () => element("li"), setText);
  showActions(solve, server);
  showFigures(solve);
  showPenalties(solve);
  showVariables(solve);
  showMultipliers(solve);
}
