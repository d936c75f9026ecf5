// Figures and states in plain words.

const STORIES = {
  running: "The server is computing.",
  suspended: "No program is attached.",
  damaged: "What the server has stored of this solve cannot be read.",
  converged: "It found a minimizer, to the tolerance that was asked for.",
  partly_converged: "Its last solve converged.",
  target_reached: "The objective fell to the target that was asked for.",
  max_iterations: "It used all of its iterations. You can resume it with more.",
  max_calls: "It used all of its calls. You can resume it with more.",
  time_limit: "It ran out of time. You can resume it with more.",
  cancelled: "It was cancelled. You can resume it.",
  stalled: "It could make no more progress, and has not met the tolerance.",
  diverged: "The objective seems to have no minimum, or the step is too long.",
  infeasible: "It found no point that meets the constraints.",
  oracle_error: "One of your functions failed, or gave an answer that cannot be right.",
};

const POINTS = { best: "its best point", last: "its last point", averaged: "the mean of its points" };

export function number(value, digits = 8) {
  if (value === null) return "–";
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size !== 0 && (size < 1e-3 || size >= 1e9) ? rounded.toExponential() : String(rounded);
}

export function duration(seconds) {
  const units = [["days", 86400], ["h", 3600], ["min", 60], ["s", 1], ["ms", 1e-3]];
  const [name, size] = units.find(([, size]) => seconds >= size) ?? units.at(-1);
  return `${Number((seconds / size).toPrecision(3))} ${name}`;
}

export function moment(seconds) {
  return new Date(1000 * seconds).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });
}

export function count(amount, noun) {
  return `${amount.toLocaleString()} ${noun}${amount === 1 ? "" : "s"}`;
}

// Its method and when it began, without the date if that is today's.
export function origin({ method, created }) {
  const date = new Date(1000 * created);
  const isToday = date.toDateString() === new Date().toDateString();
  const style = isToday ? { timeStyle: "medium" } : { dateStyle: "short", timeStyle: "short" };
  return [method, date.toLocaleString([], style)].filter(Boolean).join(", ");
}

export function title({ name, dimension, id }) {
  return name || `Unnamed${dimension ? `, ${count(dimension, "variable")}` : ""}, id ${id.slice(0, 8)}`;
}

export function state(solve) {
  return solve.state.replace("_", " ");
}

export const succeeded = (solve) => ["converged", "target_reached"].includes(solve.state);

export function tone(solve) {
  if (succeeded(solve)) return "good";
  const faults = ["partly_converged", "stalled", "diverged", "infeasible", "oracle_error", "damaged"];
  return faults.includes(solve.state) ? "bad" : "";
}

function violating({ violation }) {
  return `is infeasible: it violates the constraints by ${number(violation, 3)}, so its objective may be below the minimum`;
}

// What its variables are, if they are not a solution.
function holding(solve) {
  if (!solve.finished) return solve.violation > 0 ? `Its latest point ${violating(solve)}.` : "";
  if (!solve.point || succeeded(solve) || solve.state === "partly_converged") return "";
  const holds = `It holds ${POINTS[solve.point]}`;
  if (solve.violation === null) return `${holds}, which may violate the constraints.`;
  return solve.infeasible ? `${holds}, which ${violating(solve)}.` : `${holds}.`;
}

function course({ finished, unconverged, validation, stage, stages, folds }) {
  const earlier = unconverged ? `Of the earlier solves of its path, ${unconverged} did not converge. ` : "";
  if (validation?.chose_least) return `${earlier}It chose the weakest penalty, so a weaker one or none may be better.`;
  if (!folds || validation) return earlier;
  const fold = Math.ceil((stage * folds) / (stages - 1));
  const where = stage < stages ? `fold ${fold} of ${folds}` : "the fit on all rows";
  return `${earlier}Its cross-validation ${finished ? "ended" : "is"} at ${where}.`;
}

function standing(solve) {
  if (solve.state !== "waiting") return STORIES[solve.state] ?? state(solve);
  if (!solve.shards.length) return "It is waiting for its client to answer.";
  return `It is waiting for the workers of these shards: ${solve.shards.join(", ")}.`;
}

export function story(solve) {
  return [standing(solve), holding(solve), course(solve)].filter(Boolean).join(" ").trim();
}

function wayOn({ needs_client: needsClient, client_parts: parts, name }) {
  if (!needsClient) return needsClient === false ? "It needs none, so you can resume it here." : "";
  const own = parts.length ? "the names of your own functions" : "your functions for the dots, as `minimize` had them";
  const line = `paste this line into Python, with ${own}`;
  return name ? `To go on, run its program again, or ${line}.` : `To go on, ${line}.`;
}

export function detail(solve) {
  if (solve.finished) return solve.message ? `The server says: ${solve.message}.` : "";
  if (solve.state === "suspended") return wayOn(solve);
  if (!solve.waiting_since) return "";
  const waited = Math.max(Date.now() / 1000 - solve.waiting_since, 0);
  return `The query has been open since ${moment(solve.waiting_since)}, for ${duration(waited)}.`;
}
