/** The bar in which the model, region, year, scenario and return period are chosen. */

import { chosen, chosenNumber, freshLink, go } from "./address.js";
import { modelPath, send } from "./api.js";
import { field, h, select } from "./dom.js";
import { exact } from "./format.js";
import { hasClaims, hasGivenYears, regionName, TOTAL } from "./model.js";

export const PERIODS = [10, 20, 50, 100, 200, 250, 500, 1000];
const USUAL_PERIOD = 200;
const DEEPEST = 4; // that portfolios nest
const SAMPLES = [10_000, 100_000, 1_000_000, 10_000_000];
const USUAL_SAMPLES = 1_000_000;
const USUAL_SAMPLES_OF_CLAIMS = 100_000; // each year has hundreds of claims to draw

/** @param {number[]} periods @returns {[string, string][]} */
export const inYears = (periods) => periods.map((years) => [String(years), `${exact(years)} years`]);

/** Those that reach the year. @param {Model} model @param {number} [year] */
export function scenariosIn({ cases, scenarios }, year) {
  const named = cases.filter((given) => given.scenario !== null);
  const next = Math.min(...named.map((given) => given.year ?? Infinity).filter((at) => at >= (year ?? 0)));
  const reaching = named.filter((given) => given.year === next).map((given) => String(given.scenario));
  return reaching.length > 0 ? reaching : scenarios;
}

/**
 * The last year of the record to which a trend was fitted, be it a member's; 0 without one.
 * @param {Model} model
 * @param {string[]} names of the stored models, which a member may have left
 * @param {AbortSignal} signal
 * @returns {Promise<number>}
 */
export async function endOfTrend({ specification, fit, years, members = [] }, names, signal, depth = 0) {
  if (years.length < 2) return 0;
  const { trend, first_year, counts } = fit.frequency;
  if (trend && first_year && counts) return first_year + counts.length - 1;
  if ((trend || specification.severity?.trend) && fit.record) return parseInt(fit.record.period[1]);
  const stored = depth < DEEPEST ? members.filter(({ model }) => names.includes(model)) : [];
  const ends = stored.map(async ({ model }) =>
    endOfTrend(await send({ path: modelPath(model) }, signal), names, signal, depth + 1),
  );
  return Math.max(0, ...(await Promise.all(ends)));
}

/** Those that a year loss table is long enough for. @param {Model} model */
function periodsOf(model) {
  const { years = Infinity, samples = 1 } = (hasGivenYears(model) && model.fit.events) || {};
  const served = PERIODS.filter((period) => period <= years * samples);
  return served.length > 0 ? served : [years * samples];
}

/**
 * A name that the model lacks is passed on, for each panel to report.
 * @param {Model} model
 * @param {number} present the year on which it opens, or the latest before; by default its first
 * @returns {Choice}
 */
export function readChoice(model, present = 0) {
  const year = chosenNumber("year") ?? model.years.filter((at) => at <= present).at(-1) ?? model.years[0];
  const samples = chosen("samples") === "auto" ? undefined : chosenNumber("samples");
  return {
    model,
    region: chosen("region") ?? TOTAL,
    year,
    scenario: chosen("scenario") ?? scenariosIn(model, year)[0],
    period: chosenNumber("period") ?? Math.min(USUAL_PERIOD, Math.max(...periodsOf(model))),
    samples: samples ?? (hasClaims(model) ? USUAL_SAMPLES_OF_CLAIMS : USUAL_SAMPLES),
    automatic: samples === undefined,
  };
}

/** @param {string[]} names @param {string} name */
export function modelField(names, name) {
  const change = (/** @type {string} */ model) => (location.hash = freshLink({ view: chosen("view"), model }));
  return field("Model", select("model", names, name, change));
}

/** @param {string[]} names @param {Choice} choice */
export function choiceBar(names, { model, region, year, scenario, period, samples, automatic }) {
  /** @param {string} label @param {string} name @param {Parameters<typeof select>[1]} options @param {unknown} value */
  const choose = (label, name, options, value) =>
    value !== undefined &&
    field(
      label,
      select(name, options, String(value), (next) => go({ [name]: next })),
    );
  /** @param {string} next */
  function changeYear(next) {
    const reaching = scenariosIn(model, Number(next));
    const wanted = chosen("scenario") ?? scenario; // it may have been chosen since this bar was drawn
    go({ year: next, scenario: reaching.find((name) => name === wanted) ?? reaching[0] });
  }
  return h(
    "div",
    { class: "choices", role: "group", "aria-label": "What to show" },
    modelField(names, model.name),
    choose(
      "Region",
      "region",
      model.regions.map((name) => [name, regionName(name)]),
      region,
    ),
    year !== undefined && field("Year", select("year", model.years.map(String), String(year), changeYear)),
    choose("Scenario", "scenario", scenariosIn(model, year), scenario),
    choose("Return period", "period", inYears(periodsOf(model)), period),
    choose(
      "Simulated years",
      "samples",
      [
        ["auto", "Automatic"],
        ...SAMPLES.map((count) => /** @type {[string, string]} */ ([String(count), exact(count)])),
      ],
      hasGivenYears(model) ? undefined : automatic ? "auto" : samples,
    ),
  );
}
