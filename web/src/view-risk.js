/** The first screen: headline figures, the exceedance curve, the years ahead, and the regions. */

import { link } from "./address.js";
import { modelPath } from "./api.js";
import { plot } from "./charts.js";
import { h, note } from "./dom.js";
import { exact, money, percent, share } from "./format.js";
import { canCompare, parentOf, parentsOf, regionName, regionResults, riskCall, selection, TOTAL } from "./model.js";
import { panel } from "./panel.js";
import { table } from "./table.js";

const PERIOD_TICKS = [2, 10, 50, 200, 1000, 10000];

/** @type {Record<string, string>} */
const COMPARISONS = { independent: "Independent sites", comonotone: "Comonotone sites" };

/** Changes to a request for one region's VaR, which have it worked out to 1%. @param {Choice} choice */
const toPrecision = ({ automatic }) => (automatic ? { samples: undefined, sampling: "auto" } : {});

/** @param {Desk} desk @param {Choice} choice */
async function headline(desk, choice) {
  /** @type {Risk} */
  const risk = await desk.ask(riskCall(choice, toPrecision(choice)));
  const [result] = risk.results;
  const [measure] = result.measures;
  const [inFull, short] = [money(choice.model.unit, true), money(choice.model.unit)];
  const years = exact(choice.period);
  /** @param {string} id @param {string} name @param {number | null} value @param {Interval} interval @param {string} meaning */
  function figure(id, name, value, interval, meaning) {
    const [low, high] = (interval ?? []).map((end) => h("data", { value: end }, short(end)));
    const amount = value === null ? "Not finite" : h("data", { value }, inFull(value));
    return h(
      "div",
      { id },
      h("dt", {}, name),
      h("dd", { class: "amount" }, amount),
      h("dd", { class: "interval" }, ...(low ? ["95% interval ", low, " to ", high] : [])),
      h("dd", {}, meaning),
    );
  }
  const exceeded = `A year's loss is larger than this once in ${years} years: a chance of ${percent(1 / choice.period)} each year.`;
  const beyond = `The average loss in the worst ${percent(1 / choice.period)} of years.`;
  const held = `What to hold beyond the average loss to get through a 1-in-${years} year: VaR less the average.`;
  desk.show(
    h(
      "dl",
      { class: "headline" },
      figure("var", "Value at Risk (VaR)", measure.var, measure.var_ci, exceeded),
      figure("es", "Expected Shortfall (ES)", measure.es, measure.es_ci, beyond),
      figure(
        "mean",
        "Average yearly loss",
        result.mean,
        result.mean_ci,
        "What a year costs in the long run, good and bad years together.",
      ),
      figure("capital", "Capital", measure.capital, null, held),
      result.pool &&
        figure("buffer-fund", "Buffer fund", result.pool.levels[0].buffer_fund, null, "The pool's capital."),
    ),
    note(
      risk.samples === 0
        ? "Worked out from the table, with no simulation. The intervals cover rounding, not the error of the data or the model."
        : `From ${exact(risk.samples)} simulated years. The intervals cover the error of simulation, not that of the data or the model.`,
    ),
  );
}

/** The model's own curve shows first, since the comparisons need a simulation of their own. @param {Desk} desk @param {Choice} choice */
async function exceedance(desk, choice) {
  const { name, unit } = choice.model;
  /** @type {Exceedance} */
  const curve = await desk.ask({ path: modelPath(name, "exceedance"), query: selection(choice) });
  const points = curve.results[0].points.map((at) => ({ x: at.return_period, y: at.loss, interval: at.loss_ci }));
  const periods = points.map((point) => point.x);
  const x = {
    title: "Return period (years)",
    format: exact,
    logarithmic: true,
    ticks: PERIOD_TICKS,
    min: periods[0],
    max: periods.at(-1),
  };
  const y = { title: "Loss in a year", format: money(unit), beginAtZero: true };
  const compared = canCompare(choice.model);
  /** @param {import("./charts.js").Series[]} others */
  const show = (others) =>
    desk.show(
      note(
        "The loss that is exceeded once in so many years, with its 95% band.",
        compared && ` Comonotone ${choice.model.specification.members ? "members" : "sites"} are always hit together.`,
      ),
      plot(desk.signal, "Exceedance curve", x, y, [{ label: "This model", points }, ...others]),
    );
  show([]);
  if (!compared) return;
  const body = { ...selection(choice), return_periods: periods, compare: Object.keys(COMPARISONS) };
  /** @type {Risk} */
  const risk = await desk.ask({ path: modelPath(name, "risk"), body });
  show(
    (risk.results[0].comparisons ?? []).map((comparison) => ({
      label: COMPARISONS[comparison.with],
      points: comparison.measures.map((at) => ({ x: at.return_period, y: at.var, interval: at.var_ci })),
    })),
  );
}

/** @param {Desk} desk @param {Choice} choice */
async function overTheYears(desk, choice) {
  /** @type {Risk} */
  const { results } = await desk.ask(riskCall(choice, { year: undefined, scenario: undefined, ...toPrecision(choice) }));
  const all = [...new Set(results.map((result) => result.scenario))];
  const baseline = results.filter((result) => result.scenario === "baseline");
  const goesOn = baseline.some((result) => result.year === choice.model.years.at(-1));
  const series = all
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
  const { years, unit } = choice.model;
  const x = { title: "Year", format: String, ticks: years, min: years[0], max: years.at(-1) };
  const y = { title: `${exact(choice.period)}-year VaR`, format: money(unit), beginAtZero: true };
  desk.show(
    note(
      `How the ${exact(choice.period)}-year loss changes${series.length > 1 ? " under each scenario" : ""}, with its 95%  band.`,
    ),
    plot(desk.signal, "VaR over the years", x, y, series),
  );
}

/** @param {Desk} desk @param {Choice} choice */
async function regions(desk, choice) {
  const results = await regionResults(desk, choice);
  const { name, unit } = choice.model;
  const shares = /** @type {Map<string, number | null>} */ (new Map());
  const regionLink = (/** @type {string} */ region) => h("a", { href: link({ region }) }, regionName(region));
  const columns = [
    { title: "Region", text: regionLink },
    ...["Average", "VaR", "ES", "Capital"].map((title) => ({ title, number: money(unit) })),
    { title: "Share of capital", number: share },
    { title: "Part of", text: regionName },
  ];
  const rows = () =>
    results.map(({ region, mean, measures: [at] }) => [
      ...[region, mean, at.var, at.es, at.capital],
      shares.get(region) ?? null,
      region === TOTAL ? null : parentOf(region),
    ]);
  const show = () =>
    desk.show(
      note(
        "Each region's own figures, which do not add up. Its share of capital is what it contributes to the ES of the region that it is part of; those do add up.",
      ),
      table(`${name} regions`, columns, rows()),
    );
  show();
  const parents = parentsOf(results);
  if (parents.length === 0) return;
  const body = { ...selection(choice), region: parents, return_periods: choice.period, allocate: true };
  /** @type {Risk} */
  const risk = await desk.ask({ path: modelPath(name, "risk"), body });
  for (const { allocation } of risk.results)
    for (const part of allocation?.[0].regions ?? []) shares.set(part.region, part.share);
  show();
}

/** @param {Choice} choice @param {AbortSignal} signal */
export function riskView(choice, signal) {
  const { model, region, year, scenario, period } = choice;
  const subject = [region === TOTAL ? "all regions" : region, year, scenario].filter(Boolean).join(", ");
  const title = `The ${exact(period)}-year loss: ${subject}`;
  const changing = model.years.length > 1;
  return [
    panel({ id: "headline", title, signal, wide: true, openWarnings: true }, (desk) => headline(desk, choice)),
    panel({ id: "exceedance", title: "Exceedance curve", signal, wide: !changing }, (desk) => exceedance(desk, choice)),
    changing && panel({ id: "years", title: "VaR over the years", signal }, (desk) => overTheYears(desk, choice)),
    panel({ id: "regions", title: "Regions", signal, wide: true }, (desk) => regions(desk, choice)),
  ].map((shown) => shown && shown.element);
}
