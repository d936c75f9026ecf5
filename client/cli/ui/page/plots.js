// The curves: the course of one solve or several, and what a path has found for each penalty.

import { byId, element, setChildren, setText } from "./elements.js";
import * as words from "./words.js";

// These stay apart for readers who confuse red and green, and the dashes help too.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"];
const DASHES = { solid: [], dashed: [7, 3], dotted: [2, 2] };

// Values that differ by less than this share of their size are drawn as one.
const FLATTEST = 1e-13;

Chart.defaults.borderColor = "#8883";

const isDecade = (value) => Math.abs(Math.log10(value) - Math.round(Math.log10(value))) < 1e-9;

// As many digits as it takes to tell this tick from the next.
function tickLabel(value, _, ticks) {
  const gaps = ticks.slice(1).map((tick, k) => Math.abs(tick.value - ticks[k].value));
  const digits = Math.ceil(Math.log10(Math.abs(value) / Math.min(...gaps))) + 2;
  return words.number(value, Math.min(Math.max(digits || 0, 3), 17));
}

// It is logarithmic if the values span two decades, and none is negative.
function axisFor(values) {
  const positive = values.filter((value) => value > 0);
  const most = values.reduce((a, b) => Math.max(a, b), -Infinity);
  const least = values.reduce((a, b) => Math.min(a, b), Infinity);
  if (least >= 0 && positive.some((value) => 100 * value < most)) {
    return { type: "logarithmic", ticks: { callback: (value) => (isDecade(value) ? words.number(value) : null) } };
  }
  const room = values.length ? FLATTEST * Math.abs(most) : 0;
  const range = most - least < room ? { suggestedMin: least - 10 * room, suggestedMax: most + 10 * room } : {};
  return { type: "linear", ticks: { callback: tickLabel }, ...range };
}

function draw(id, curves, xTitle, xAxis) {
  Chart.defaults.color = getComputedStyle(document.documentElement).getPropertyValue("--quiet");
  const options = { animation: false, maintainAspectRatio: false, interaction: { mode: "nearest", intersect: false } };
  const chart = Chart.getChart(id) ?? new Chart(byId(id), { type: "line", options });
  const known = curves.map(({ x, y }) => x.map((own, k) => ({ x: own, y: y[k] })).filter((point) => point.y !== null));
  const along = (key) => axisFor(known.flat().map((point) => point[key]));
  const scales = { x: { ...(xAxis ?? along("x")), title: { display: true, text: xTitle } }, y: along("y") };
  const isDrawn = (point) => ["x", "y"].every((key) => scales[key].type === "linear" || point[key] > 0);
  chart.options.scales = scales;
  chart.options.plugins.legend.display = false;
  chart.data.datasets = curves.map(({ style }, k) => ({
    data: known[k].filter(isDrawn),
    borderColor: COLOURS[0],
    borderWidth: 2,
    pointRadius: known[k].length > 1 ? 0 : 3,
    ...style,
  }));
  chart.update();
}

// A solve keeps its colour for as long as it is shown.
const slots = new Map();

function assignSlots(ids) {
  for (const id of slots.keys()) if (!ids.includes(id)) slots.delete(id);
  for (const id of ids.filter((own) => !slots.has(own))) {
    const taken = new Set(slots.values());
    slots.set(id, ids.findIndex((_, slot) => !taken.has(slot)));
  }
}

function lineOf({ id }) {
  const slot = slots.get(id);
  const dash = Object.keys(DASHES)[(slot + Math.floor(slot / COLOURS.length)) % 3];
  return { colour: COLOURS[slot % COLOURS.length], dash };
}

export function showCourses(solves) {
  assignSlots(solves.map(({ id }) => id));
  const makeEntry = () => element("li", {}, element("span"), element("div"));
  const isComparison = solves.length > 1 || byId("state").hidden;
  setChildren(byId("legend"), isComparison ? solves : [], makeEntry, (entry, solve) => {
    const { colour, dash } = lineOf(solve);
    Object.assign(entry.firstChild.style, { borderTopColor: colour, borderTopStyle: dash });
    setText(entry.lastChild, `${words.title(solve)} (${words.origin(solve)})`);
  });
  // The last stage of a path starts next to its answer, so its course says little.
  byId("course-plots").hidden = !solves.length || (!isComparison && Boolean(solves[0].path ?? solves[0].validation));
  for (const figure of ["objective", "certificate"]) {
    const curves = solves.map((solve) => {
      const { colour, dash } = lineOf(solve);
      const style = { label: words.title(solve), borderColor: colour, borderDash: DASHES[dash] };
      return { x: solve.course?.calls ?? [], y: solve.course?.[figure] ?? [], style };
    });
    draw(figure, curves, "calls", { type: "linear", min: 0, ticks: { precision: 0 } });
  }
}

function showValidation({ measure, scales, weights, errors, standard_errors: spreads, chosen }) {
  setText(byId("measure"), `Held-out ${measure} ± its standard error, and the chosen penalty`);
  const x = weights[chosen] ? weights : scales;
  const edge = (sign) => errors.map((error, k) => (error === null ? null : error + sign * spreads[k]));
  const band = { borderWidth: 0, backgroundColor: `${COLOURS[0]}33` };
  const mark = { label: "chosen", pointRadius: 5, borderColor: COLOURS[5], backgroundColor: COLOURS[5] };
  const curves = [
    { x: [x[chosen]], y: [errors[chosen]], style: mark },
    { x, y: errors, style: { label: measure } },
    { x, y: edge(-1), style: { ...band, label: "less its standard error" } },
    { x, y: edge(1), style: { ...band, label: "plus its standard error", fill: "-1" } },
  ];
  draw("held-out", curves, weights[chosen] ? "l1 weight" : "scale of the penalty");
}

export function showPenalties({ validation, path }) {
  byId("validation-plot").hidden = !validation;
  byId("path-plots").hidden = !path;
  if (validation) showValidation(validation);
  if (!path) return;
  const x = path.map(({ scale }) => scale);
  for (const [id, key] of [["minima", "objective"], ["nonzeros", "nonzeros"]]) {
    const style = { label: key, pointRadius: 2 };
    draw(id, [{ x, y: path.map((stage) => stage[key]), style }], "scale of the penalty");
  }
}
