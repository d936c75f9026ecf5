// The objective and the certificate against calls, for one solve or several.

import { number, title } from "./words.js";

// These stay apart for readers who confuse red and green, and the dashes help too.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"];
const DASHES = [[], [7, 3], [2, 2]];

Chart.defaults.color = getComputedStyle(document.documentElement).getPropertyValue("--quiet");
Chart.defaults.borderColor = "#8883";

export class Plot {
  constructor(figure) {
    this.figure = figure;
    this.chart = new Chart(document.getElementById(figure), {
      type: "line",
      data: { datasets: [] },
      options: {
        animation: false,
        maintainAspectRatio: false,
        interaction: { mode: "nearest", intersect: false },
        scales: { x: { type: "linear", min: 0, title: { display: true, text: "calls" } } },
      },
    });
  }

  show(solves) {
    const curves = solves.map(({ course }) =>
      course.calls.map((x, k) => ({ x, y: course[this.figure][k] })).filter(({ y }) => y !== null),
    );
    const values = curves.flat().map(({ y }) => y);
    const positive = values.filter((y) => y > 0);
    const isLogarithmic =
      this.figure === "certificate" ||
      (values.every((y) => y >= 0) && Math.max(...positive) > 100 * Math.min(...positive));
    const isDecade = (y) => Math.abs(Math.log10(y) - Math.round(Math.log10(y))) < 1e-9;
    this.chart.options.scales.y = {
      type: isLogarithmic ? "logarithmic" : "linear",
      ticks: { callback: (y) => (!isLogarithmic || isDecade(y) ? number(y) : null) },
    };
    this.chart.options.plugins.legend.display = solves.length > 1;
    this.chart.data.datasets = curves.map((points, k) => ({
      label: title(solves[k]).slice(0, 40),
      data: points.filter(({ y }) => !isLogarithmic || y > 0),
      borderColor: COLOURS[k % COLOURS.length],
      borderDash: DASHES[k % DASHES.length],
      borderWidth: 2,
      pointRadius: points.length > 1 ? 0 : 3,
    }));
    this.chart.update();
  }
}
