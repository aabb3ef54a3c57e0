/** What the views need to know of a model and of the reader's choice. */

import { modelPath } from "./api.js";

export const TOTAL = "total";
export const LEAST_BEYOND = 10; // samples, which the API asks of a level
const BUDGET = 100_000; // simulated years
const BUDGET_OF_CLAIMS = 20_000; // each year has hundreds of claims to draw
const YEARS_BEYOND = 100;

/** @param {Model} model */
export const hasIndex = (model) => model.specification.severity?.type === "index";

/** A year loss table, of which nothing is simulated. @param {Model} model */
export const hasGivenYears = (model) => model.specification.events?.type === "ylt";

/** Those of the fit, and that its data have changed since. @param {Model} model @returns {Warning[]} */
export function warningsOf({ stale, warnings }) {
  const message =
    "a dataset or a member has changed since the fit: the risk rests on the old data, and diagnostics on the new";
  return [...(stale ? [{ code: "stale", message }] : []), ...warnings];
}

/** @param {Model} model */
export const hasClaims = (model) => model.specification.severity?.type === "regression";

/** Between its sites; given events bring their own footprints. @param {Model} model */
export const hasCopula = (model) => Boolean(model.specification.severity);

/** Whether it has sites or members that can be made independent. @param {Model} model */
export const canCompare = (model) => hasCopula(model) || (model.specification.members?.length ?? 0) > 1;

/** @param {string} region @param {string} outer */
export const isWithin = (region, outer) => outer === TOTAL || region === outer || region.startsWith(`${outer}/`);

/** @param {string} region */
export const parentOf = (region) => (region.includes("/") ? region.slice(0, region.lastIndexOf("/")) : TOTAL);

/** The regions among the results that hold others among them. @param {Result[]} results */
export function parentsOf(results) {
  const regions = results.map(({ region }) => region);
  const parents = new Set(regions.filter((region) => region !== TOTAL).map(parentOf));
  return regions.filter((region) => parents.has(region));
}

/** @param {string} region */
export const regionName = (region) => (region === TOTAL ? "All regions" : region);

/** A site without a region may be one itself. @param {Site} site */
export const regionOf = (site) => site.region ?? site.site;

/** All of them if the region has none of its own, as when only the curves name regions. @param {Choice} choice */
export function sitesOf({ model, region }) {
  const own = model.sites.filter((site) => isWithin(regionOf(site), region));
  return own.length > 0 ? own : model.sites;
}

/** The parameters that every request for risk shares. @param {Choice} choice */
export const selection = ({ model, region, year, scenario, samples }) => ({
  ...{ region, year, scenario },
  samples: hasGivenYears(model) ? undefined : samples,
});

/** Risk at the chosen return period. @param {Choice} choice @param {Call["query"]} changes @returns {Call} */
export const riskCall = (choice, changes = {}) => ({
  path: modelPath(choice.model.name, "risk"),
  query: { ...selection(choice), return_periods: choice.period, ...changes },
});

/** Changes to a request for many figures at once, unless the reader has set the samples. @param {Choice} choice @param {number} share of the usual budget */
export function onBudget({ automatic, model, period }, share = 1) {
  if (!automatic || hasGivenYears(model)) return {};
  const years = Math.max(hasClaims(model) ? BUDGET_OF_CLAIMS : BUDGET, YEARS_BEYOND * period);
  return { sampling: "auto", samples: Math.ceil(share * years) };
}

/** The chosen region and those inside it. @param {Desk} desk @param {Choice} choice */
export async function regionResults(desk, choice) {
  if (!choice.model.regions.includes(choice.region)) throw new Error(`the model has no region '${choice.region}'`);
  /** @type {Risk} */
  const risk = await desk.ask(riskCall(choice, { region: undefined, ...onBudget(choice) }));
  return risk.results.filter((result) => isWithin(result.region, choice.region));
}
