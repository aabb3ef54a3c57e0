/** How heavy the tail is: Q-Q, Hill and mean-excess plots of simulated losses, or of a site's record. */

import { chosen, remember } from "./address.js";
import { plot } from "./charts.js";
import { field, h, note, select } from "./dom.js";
import { TIMELESS } from "./download.js";
import { exact, money, number } from "./format.js";
import { hasGivenYears, onBudget, sitesOf } from "./model.js";
import { hasObservations, observationsOf } from "./observations.js";
import { panel } from "./panel.js";

const MOST_SAMPLES = 2_000_000; // that the analysis takes
const LEAST_SHAPE = -3; // far into the bounded tails

/** The range of an axis that leaves out spikes, which few or tied values give; none if there are none. @param {number[]} shapes */
function withoutSpikes(shapes) {
  const sorted = shapes.filter((shape) => shape >= LEAST_SHAPE).sort((a, b) => a - b);
  const [low, high] = [0.25, 0.75].map((share) => sorted[Math.floor(share * sorted.length)]);
  const reach = Math.max(2 * (high - low), 0.25);
  const kept = sorted.filter((shape) => shape >= low - reach && shape <= high + reach);
  if (kept.length === 0 || kept.length === shapes.length) return null;
  return { min: Math.floor(5 * kept[0]) / 5, max: Math.floor(5 * kept[kept.length - 1] + 1) / 5 };
}

/** @param {Desk} desk @param {Choice} choice @param {string} site empty for the simulated losses */
async function requestFor(desk, choice, site) {
  const { model, region, year, scenario } = choice;
  const samples = Math.min(onBudget(choice).samples ?? choice.samples, MOST_SAMPLES);
  if (!site) return { model: model.name, region, year, scenario, samples };
  const { dataset, rows, columns, block_maxima } = (await observationsOf(desk, model)) ?? {};
  return { dataset, rows, columns, block_maxima, column: site };
}

/** @param {Desk} desk @param {Choice} choice @param {string} site */
async function tailPlots(desk, choice, site) {
  /** @type {Tail} */
  const { values, threshold, plots } = await desk.ask({
    path: "v1/analyses/tail",
    body: await requestFor(desk, choice, site),
  });
  const format = money(site ? null : choice.model.unit);
  /** @type {import("./download.js").About} */
  const about = site ? { ...TIMELESS, Site: site, "Unit of losses": null } : { "Return period (years)": null };
  /**
   * @param {string} title
   * @param {string} meaning
   * @param {import("./charts.js").Axis} x
   * @param {import("./charts.js").Axis} y
   * @param {import("./charts.js").Series[]} series
   */
  function part(title, meaning, x, y, series) {
    const drawn = series[0].points.length > 0;
    const picture = drawn ? plot(desk.signal, title, x, y, series, { about }) : note("These values give no such plot.");
    return h("div", {}, h("h3", {}, title), note(meaning), picture);
  }
  const quantiles = plots.gpd_qq.flatMap(({ fitted, observed }) =>
    fitted === null ? [] : [{ x: fitted, y: observed }],
  );
  const ends = [Math.min, Math.max].map((end) => end(...quantiles.map((point) => point.x)));
  /** @param {"hill" | "dekkers_einmahl_de_haan"} estimator */
  const shapes = (estimator) => plots.hill.flatMap(({ k, [estimator]: y }) => (y === null ? [] : [{ x: k, y }]));
  const range = withoutSpikes([...shapes("hill"), ...shapes("dekkers_einmahl_de_haan")].map((point) => point.y));
  const excesses = plots.mean_excess.map((at) => ({ x: at.threshold, y: at.mean_excess, interval: at.mean_excess_ci }));
  desk.show(
    note(
      `From ${exact(values)} ${site ? "observations" : hasGivenYears(choice.model) ? "given years" : "simulated years"}. A generalised Pareto distribution is fitted to those above ${format(threshold)}.`,
    ),
    h(
      "div",
      { class: "trio" },
      part(
        "Q-Q plot",
        "The fit is good where the dots follow the line.",
        { title: "Fitted", format },
        { title: site ? "Observed" : "Simulated", format },
        [
          { label: "Quantiles", points: quantiles, style: "dots" },
          { label: "Perfect fit", points: ends.map((end) => ({ x: end, y: end })), style: "guide" },
        ],
      ),
      part(
        "Hill plot",
        `Read the shape where a line is flat. Higher is heavier.${range ? " Spikes run off the scale." : ""}`,
        { title: "Largest values used", format: exact, logarithmic: true, ticks: [10, 100, 1e3, 1e5] },
        { title: "Shape", format: number, ...range },
        [
          { label: "Hill", points: shapes("hill") },
          { label: "Dekkers-Einmahl-de Haan", points: shapes("dekkers_einmahl_de_haan") },
        ],
      ),
      part(
        "Mean-excess plot",
        "A rising line is a heavy tail; a falling one, a bounded tail.",
        { title: "Threshold", format },
        { title: "Mean excess", format },
        [{ label: "Mean excess", points: excesses }],
      ),
    ),
  );
}

/** @param {Choice} choice @param {AbortSignal} signal */
export function tailPanel(choice, signal) {
  const recorded = hasObservations(choice.model) ? sitesOf(choice).map(({ site }) => site) : [];
  const series = select("series", [["", "Simulated losses"], ...recorded], chosen("series") ?? "", (site) => {
    remember({ series: site || undefined });
    load();
  });
  const options = {
    id: "tail",
    title: "The tail",
    signal,
    wide: true,
    controls: [recorded.length > 0 && field("Series", series)],
  };
  const { element, load } = panel(options, (desk) => tailPlots(desk, choice, series.value));
  return element;
}
