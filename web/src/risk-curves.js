/** The exceedance curve with the record's years on it, and VaR over the years. */

import { modelPath } from "./api.js";
import { backtestOf } from "./backtest.js";
import { plot } from "./charts.js";
import { note } from "./dom.js";
import { exact, money, returnPeriod } from "./format.js";
import { estimateNote } from "./key-figures.js";
import { canCompare, LEAST_BEYOND, onBudget, riskCall, selection } from "./model.js";
import { headlineRisk, likeHeadline, withHeadline } from "./precision.js";

/** @typedef {import("./charts.js").Series} Series */

const PERIOD_TICKS = [1, 2, 10, 50, 200, 1000, 10000];
const LONGEST_DRAWN = 1000; // years; a longer axis would flatten the record

/** The k-th largest of n years stands at (n + 1) / k, which owes nothing to the model. @param {Backtest} backtest @returns {Series} */
function recordSeries({ years }) {
  const ranked = [...years].sort((a, b) => b.loss - a.loss);
  const points = ranked.map(({ year, loss }, i) => ({ x: (years.length + 1) / (i + 1), y: loss, name: String(year) }));
  return { label: "The record's years", points: points.reverse(), style: "dots", kind: 7 };
}

/** @param {Measure[]} measures */
const pointsOf = (measures) => measures.map((at) => ({ x: at.return_period, y: at.var, interval: at.var_ci }));

/** The two extremes of dependence, less the one that the model is. @param {Model} model */
function comparisonsFor(model) {
  const { dependence, members } = model.specification;
  if (!canCompare(model) || (members ?? model.sites).length === 1) return [];
  const own = dependence?.within ? undefined : dependence?.type;
  return ["independent", "comonotone"].filter((type) => type !== own);
}

/** @param {Desk} desk @param {Choice} choice @param {number[]} periods @param {string} parts @returns {Promise<Series[]>} */
async function comparedSeries(desk, choice, periods, parts) {
  // Plain years, since those that are steered towards this model's tail may miss that of another.
  const samples = onBudget(choice, 0.5).samples ?? choice.samples;
  const return_periods = periods.filter((period) => period * LEAST_BEYOND * (choice.automatic ? 5 : 1) <= samples);
  const body = { ...selection(choice), samples, return_periods, compare: comparisonsFor(choice.model) };
  /** @type {Risk} */
  const risk = await desk.ask({ path: modelPath(choice.model.name, "risk"), body, varOnly: true });
  return (risk.results[0].comparisons ?? []).map((comparison) => ({
    label: `${comparison.with === "independent" ? "Independent" : "Comonotone"} ${parts}`,
    points: pointsOf(comparison.measures),
    kind: comparison.with === "independent" ? 1 : 2,
  }));
}

/** The model's own curve shows first, since the rest needs simulations of its own. @param {Desk} desk @param {Choice} choice */
export async function exceedance(desk, choice) {
  const { model } = choice;
  const parts = model.specification.members ? "members" : "sites";
  let points = /** @type {Series["points"]} */ ([]);
  let compared = /** @type {Series[]} */ ([]);
  const backtest = await backtestOf(desk, choice);
  const record = backtest ? [recordSeries(backtest)] : [];
  let rough = 0; // the simulated years of an estimate that is showing
  function show() {
    if (points.length === 0) return;
    const longest = Math.min(points.at(-1)?.x ?? 0, Math.max(LONGEST_DRAWN, choice.period));
    const ends = { min: backtest ? 1 : points[0].x, max: Math.max(longest, record[0]?.points.at(-1)?.x ?? 0) };
    const x = { title: "Return period (years)", format: returnPeriod, logarithmic: true, ticks: PERIOD_TICKS, ...ends };
    const y = { title: "Loss in a year", format: money(model.unit), beginAtZero: true };
    const series = [{ label: rough ? "A first estimate" : "This model", points }, ...compared, ...record];
    desk.show(
      rough > 0 && estimateNote(rough),
      note(
        "The loss that is exceeded once in so many years, with its 95% band.",
        compared.some(({ label }) => label.startsWith("Comonotone")) && ` Comonotone ${parts} are always hit together.`,
        backtest && ` The dots are the record's ${backtest.years.length} years, each placed by its rank.`,
        backtest && model.cases.length > 1 && " They are not moved to the chosen year or scenario.",
      ),
      plot(desk.signal, "Exceedance curve", x, y, series, { pointTitle: "Year of the record" }),
    );
  }
  /** @param {Call["query"]} changes @param {(estimate: Estimate) => void} [onEstimate] */
  async function draw(changes, onEstimate) {
    const query = { ...selection(choice), ...changes };
    /** @type {Exceedance} */
    const curve = await desk
      .ask({ path: modelPath(model.name, "exceedance"), query, varOnly: true }, onEstimate)
      .catch((error) => {
        if (rough && !desk.signal.aborted) desk.show(); // an estimate that will not be refined
        throw error;
      });
    rough = 0;
    points = curve.results[0].points.map((at) => ({ x: at.return_period, y: at.loss, interval: at.loss_ci }));
    show();
  }
  const budget = onBudget(choice);
  const drawOnBudget = () =>
    draw(budget, ({ measures, samples }) => {
      [points, rough] = [pointsOf(measures), samples];
      show();
    });
  if (budget.samples) {
    // The headline settles the method. While it is slow, a curve on the budget stands in.
    let early = /** @type {Promise<void> | undefined} */ (undefined);
    const main = await headlineRisk(desk, choice, () => (early ??= drawOnBudget()).catch(() => {}));
    await early;
    const changes = likeHeadline(choice, main);
    if (!early || changes.samples !== budget.samples) await draw(changes);
    const [own] = pointsOf(main.results[0].measures);
    points = points.map((point) => (point.x === own.x ? own : point));
    show();
  } else await drawOnBudget();
  if (comparisonsFor(model).length === 0) return;
  const periods = points.map((point) => point.x);
  compared = await comparedSeries(desk, choice, periods, parts);
  show();
}

/** @param {Desk} desk @param {Choice} choice */
export async function overTheYears(desk, choice) {
  const { years, unit, scenarios } = choice.model;
  /** @param {Result[]} results */
  function show(results) {
    const baseline = results.filter((result) => result.scenario === "baseline");
    const goesOn = baseline.some((result) => result.year === years.at(-1));
    const series = [...new Set(results.map((result) => result.scenario))]
      .filter((scenario) => scenario !== "baseline" || goesOn)
      .map((scenario) => {
        const own = results.filter((result) => result.scenario === scenario);
        const earlier = baseline.filter((result) => Number(result.year) < Number(own[0].year));
        const points = [...earlier, ...own].map(({ year, measures: [at] }) => ({
          x: Number(year),
          y: at.var,
          interval: at.var_ci,
        }));
        return { label: scenario ?? "VaR", points, style: /** @type {const} */ ("marked") };
      });
    const x = { title: "Year", format: String, ticks: years, min: years[0], max: years.at(-1) };
    const y = { title: `${exact(choice.period)}-year VaR`, format: money(unit), beginAtZero: true };
    const each = series.length > 1 ? " under each scenario" : "";
    desk.show(
      note(`How the ${exact(choice.period)}-year loss changes${each}, with its 95% band.`),
      plot(desk.signal, "VaR over the years", x, y, series, scenarios.length > 0 ? { seriesTitle: "Scenario" } : {}),
    );
  }
  const call = riskCall(choice, { year: undefined, scenario: undefined, ...onBudget(choice) });
  /** @type {Risk} */
  const { results } = await desk.ask({ ...call, varOnly: true });
  show(results);
  if (choice.automatic) show(await withHeadline(desk, choice, results));
}
