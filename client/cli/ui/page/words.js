// Figures and states in plain words.

const STORIES = {
  running: "The server is computing.",
  suspended: "No program is attached. The solve goes on when its program runs again.",
  damaged: "What the server has stored of this solve cannot be read.",
  converged: "It found a minimizer, to the tolerance that was asked for.",
  target_reached: "The objective fell to the target that was asked for.",
  max_iterations: "It used all of its iterations. You can resume it with more.",
  max_calls: "It used all of its calls. You can resume it with more.",
  time_limit: "It ran out of time. You can resume it with more.",
  cancelled: "It was cancelled, and kept its best point. You can resume it.",
  stalled: "It could make no more progress, and has not met the tolerance.",
  diverged: "The objective seems to have no minimum, or the step is too long.",
  infeasible: "It found no point that meets the constraints.",
  oracle_error: "One of your functions failed, or gave an answer that cannot be right.",
};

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

// A client that names no solve makes up 32 hexadecimal digits.
export function title(solve) {
  return /^([0-9a-f]{32})?$/.test(solve.name) ? solve.id.slice(0, 8) : solve.name;
}

export function state(solve) {
  return solve.state.replace("_", " ");
}

export function tone(solve) {
  if (["converged", "target_reached"].includes(solve.state)) return "good";
  return ["stalled", "diverged", "infeasible", "oracle_error", "damaged"].includes(solve.state) ? "bad" : "";
}

export function story(solve) {
  if (solve.state !== "waiting") return STORIES[solve.state] ?? state(solve);
  if (!solve.shards.length) return "It is waiting for its client to answer.";
  return `It is waiting for the workers of these shards: ${solve.shards.join(", ")}.`;
}

export function detail(solve) {
  if (solve.finished) return `The server says: ${solve.message}.`;
  if (!solve.waiting_since) return "";
  const waited = Math.max(Date.now() / 1000 - solve.waiting_since, 0);
  return `The query has been open since ${moment(solve.waiting_since)}, for ${duration(waited)}.`;
}
