// Figures and states in plain words.

const STORIES = {
  running: "The server is computing.",
  suspended: "No program is attached. The solve goes on when its program runs again.",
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

// The time of day for today, and otherwise the date.
export function brief(seconds) {
  const date = new Date(1000 * seconds);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], isToday ? { timeStyle: "short" } : { dateStyle: "short" });
}

// A client may make up 32 hexadecimal digits without saying so.
export function title(solve) {
  return /^([0-9a-f]{32})?$/.test(solve.name) ? solve.id.slice(0, 8) : solve.name;
}

export function state(solve) {
  return solve.state.replace("_", " ");
}

const succeeded = (solve) => ["converged", "target_reached"].includes(solve.state);

export function tone(solve) {
  if (succeeded(solve)) return "good";
  const faults = ["partly_converged", "stalled", "diverged", "infeasible", "oracle_error", "damaged"];
  return faults.includes(solve.state) ? "bad" : "";
}

// What its variables are, if they are not a solution.
function holding(solve) {
  if (!solve.point || succeeded(solve) || solve.state === "partly_converged") return "";
  const holds = `It holds ${POINTS[solve.point]}`;
  // A best point is always one that meets the constraints closely enough.
  if (solve.violation === 0 || solve.point === "best") return `${holds}.`;
  if (solve.violation === null) return `${holds}, which may violate the constraints.`;
  return `${holds}, which is infeasible: it violates the constraints by ${number(solve.violation, 3)}.`;
}

function shortfall({ unconverged }) {
  return unconverged ? `Of the earlier solves of its path, ${unconverged} did not converge.` : "";
}

export function story(solve) {
  if (solve.state !== "waiting") {
    return [STORIES[solve.state] ?? state(solve), holding(solve), shortfall(solve)].join(" ").trim();
  }
  if (!solve.shards.length) return "It is waiting for its client to answer.";
  return `It is waiting for the workers of these shards: ${solve.shards.join(", ")}.`;
}

export function detail(solve) {
  if (solve.finished) return solve.message ? `The server says: ${solve.message}.` : "";
  if (!solve.waiting_since) return "";
  const waited = Math.max(Date.now() / 1000 - solve.waiting_since, 0);
  return `The query has been open since ${moment(solve.waiting_since)}, for ${duration(waited)}.`;
}
