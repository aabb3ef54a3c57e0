/** Lines, scatters and bars in the page's theme, each with its figures as a table. */

import { kindColour, themed } from "./colours.js";
import { h } from "./dom.js";
import { imageButton, SHARPNESS } from "./image.js";
import { figures } from "./table.js";

/** @typedef {{ x: number, y: number, interval?: Interval, name?: string }} Point */
/** @typedef {{ label: string, points: Point[], style?: "line" | "marked" | "dots" | "guide", kind?: number }} Series */

/**
 * @typedef {object} Axis
 * @property {string} title
 * @property {import("./format.js").Format} format
 * @property {boolean} [logarithmic]
 * @property {number[]} [ticks]
 * @property {number} [min]
 * @property {number} [max]
 * @property {boolean} [beginAtZero]
 */

/**
 * @typedef {object} Options
 * @property {string} [seriesTitle] of the column that names the series
 * @property {string} [pointTitle] of the column for the points' names
 * @property {import("./download.js").About} [about] where the chart is not about what the reader has chosen
 */

const IMAGE = { width: 860, height: 440 };
const DASHES = [[], [7, 4], [2, 3], [10, 3, 2, 3]]; // so that colour is not the only difference
const MOST_ROWS_OF_GRID = 7;
const MOST_LARGE_DOTS = 100;
const BAR_HEIGHT = 26;

/** @param {Axis} axis @param {number} [maxTicksLimit] by default as many as fit */
function scaleOf({ title, format, logarithmic, ticks, ...range }, maxTicksLimit) {
  return {
    ...range,
    type: logarithmic ? "logarithmic" : "linear",
    title: { display: true, text: title },
    grid: { color: themed("grid"), borderColor: themed("line") },
    ticks: { callback: format, maxRotation: 0, maxTicksLimit, autoSkipPadding: 14 },
    afterBuildTicks(/** @type {import("chart.js").Scale} */ scale) {
      if (ticks) scale.ticks = ticks.filter((at) => at >= scale.min && at <= scale.max).map((value) => ({ value }));
    },
  };
}

/** A series, and the two edges of its band. @param {Series} series @param {number} index */
function datasetsOf({ label, points, style = "line", kind }, index) {
  const colour = style === "guide" ? themed("muted") : kindColour(kind ?? index);
  const line = {
    label,
    data: points,
    showLine: style !== "dots",
    clip: 5, // whole dots at the edges
    borderColor: colour,
    backgroundColor: style === "dots" ? `${colour}99` : colour,
    borderWidth: { line: 2, marked: 2, guide: 1, dots: 0 }[style],
    borderDash: DASHES[index % DASHES.length],
    pointRadius: { line: 0, marked: 3.5, guide: 0, dots: points.length > MOST_LARGE_DOTS ? 2.5 : 3.5 }[style],
  };
  const edges = [0, 1].map((side) => ({
    label: "",
    data: points.flatMap(({ x, interval }) => (interval ? [{ x, y: interval[side] }] : [])),
    showLine: true,
    borderWidth: 0,
    pointRadius: 0,
    pointHoverRadius: 0,
    backgroundColor: `${colour}38`,
    fill: side === 1 && "-1",
  }));
  return edges[0].data.length > 0 ? [line, ...edges] : [line];
}

/** A stroke for a line, and a dot for dots. @param {import("chart.js").Chart<"line">} chart */
const generateLabels = ({ data }) =>
  data.datasets.map((set, datasetIndex) => ({
    datasetIndex,
    text: set.label,
    fontColor: themed("muted"),
    pointStyle: "line",
    strokeStyle: set.borderColor,
    lineWidth: set.showLine ? 2 : 5,
    lineCap: set.showLine ? "butt" : "round",
    lineDash: set.showLine ? set.borderDash : [0, 10],
  }));

/** At one size, whatever the screen's. @param {any} configuration @param {number} height */
function drawnForFile(configuration, height) {
  Object.assign(configuration.options, { responsive: false, devicePixelRatio: SHARPNESS });
  const chart = new Chart(h("canvas", { width: IMAGE.width, height }), configuration);
  const copy = h("canvas", { width: chart.canvas.width, height: chart.canvas.height });
  copy.getContext("2d")?.drawImage(chart.canvas, 0, 0);
  chart.destroy();
  return copy;
}

/**
 * A chart, and the button that saves it.
 * @param {AbortSignal} signal
 * @param {string} label
 * @param {() => any} configure gives the configuration, which Chart.js takes for its own
 * @param {{ height?: number, about?: Options["about"] }} options
 */
function mount(signal, label, configure, { height, about }) {
  const printed = document.documentElement.classList.contains("paper");
  const devicePixelRatio = Math.max(window.devicePixelRatio, printed ? SHARPNESS : 1);
  Object.assign(Chart.defaults, { color: themed("muted"), animation: false, maintainAspectRatio: false });
  Object.assign(Chart.defaults, { devicePixelRatio });
  Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
  const canvas = h("canvas", { role: "img", "aria-label": label });
  const frame = h("div", { class: "chart" }, canvas);
  if (height) frame.style.height = `${height}px`;
  const chart = new Chart(canvas, configure());
  signal.addEventListener("abort", () => chart.destroy());
  return [frame, imageButton(label, () => drawnForFile(configure(), height ?? IMAGE.height), about)];
}

/**
 * @param {AbortSignal} signal
 * @param {string} label
 * @param {Axis} x
 * @param {Axis} y
 * @param {Series[]} series
 * @param {Options} options
 */
export function plot(signal, label, x, y, series, { seriesTitle = "Series", pointTitle = "Name", about } = {}) {
  /** @param {{ dataset: { label: string }, raw: Point }} item */
  const describe = ({ dataset, raw }) => `${raw.name ?? (dataset.label || "Edge of the 95% band")}: ${y.format(raw.y)}`;
  const title = (/** @type {{ raw: Point }[]} */ [item]) => `${x.title}: ${x.format(item.raw.x)}`;
  const filter = (/** @type {{ text: string }} */ entry) => entry.text !== "";
  const measured = series.filter(({ style }) => style !== "guide");
  const configure = () => ({
    type: "scatter",
    data: { datasets: series.flatMap(datasetsOf) },
    options: {
      scales: { x: scaleOf(x), y: scaleOf(y, MOST_ROWS_OF_GRID) },
      interaction: { mode: "nearest", intersect: false },
      plugins: {
        legend: {
          display: measured.length > 1,
          onClick: null,
          labels: { usePointStyle: true, pointStyleWidth: 28, filter, generateLabels },
        },
        tooltip: { callbacks: { title, label: describe } },
      },
    },
  });
  const banded = series.some(({ points }) => points.some((point) => point.interval));
  const named = series.some(({ points }) => points.some((point) => point.name));
  const titles = banded ? [y.title, "95% low", "95% high"] : [y.title];
  const columns = [
    { title: seriesTitle },
    { title: x.title, number: x.format },
    ...titles.map((name, i) => ({ title: name, number: y.format, low: i === 1 })),
    ...(named ? [{ title: pointTitle }] : []),
  ];
  const rows = () =>
    measured.flatMap(({ label: name, points }) =>
      points.map((point) => [
        ...[name, point.x, point.y],
        ...(banded ? (point.interval ?? [null, null]) : []),
        ...(named ? [point.name ?? null] : []),
      ]),
    );
  // An image names only what holds for all of it.
  const varying = Object.fromEntries([x.title, seriesTitle].map((name) => [name, null]));
  const picture = mount(signal, label, configure, { about: { ...about, ...varying } });
  return h("figure", {}, ...picture, figures(label, columns, rows, { about, alike: true }));
}

/**
 * Horizontal bars, the longest first. The table holds those for which there is no room, too.
 * @param {AbortSignal} signal
 * @param {string} label
 * @param {Axis} axis
 * @param {[string, number][]} entries
 * @param {number} most
 */
export function rankedBars(signal, label, axis, entries, most) {
  const ranked = [...entries].sort((a, b) => b[1] - a[1]);
  const shown = ranked.slice(0, most);
  const describe = (/** @type {{ raw: number }} */ item) => axis.format(item.raw);
  const configure = () => ({
    type: "bar",
    data: {
      labels: shown.map(([name]) => name),
      datasets: [{ data: shown.map(([, value]) => value), backgroundColor: kindColour(0), borderRadius: 2 }],
    },
    options: {
      indexAxis: "y",
      scales: { x: scaleOf(axis), y: { grid: { display: false }, ticks: { autoSkip: false, color: themed("text") } } },
      plugins: { legend: { display: false }, tooltip: { callbacks: { label: describe } } },
    },
  });
  const columns = [{ title: "Region" }, { title: axis.title, number: axis.format }];
  return h(
    "figure",
    {},
    ...mount(signal, label, configure, { height: BAR_HEIGHT * shown.length + 70 }),
    figures(label, columns, () => ranked),
  );
}
