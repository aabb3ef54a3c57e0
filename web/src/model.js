/** What the views need to know of a model and of the reader's choice. */

import { modelPath } from "./api.js";

export const TOTAL = "total";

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
export const selection = ({ region, year, scenario, samples }) => ({ region, year, scenario, samples });

/** Risk at the chosen return period. @param {Choice} choice @param {Call["query"]} changes @returns {Call} */
export const riskCall = (choice, changes = {}) => ({
  path: modelPath(choice.model.name, "risk"),
  query: { ...selection(choice), return_periods: choice.period, ...changes },
});

/** The chosen region and those inside it. @param {Desk} desk @param {Choice} choice */
export async function regionResults(desk, choice) {
  if (!choice.model.regions.includes(choice.region)) throw new Error(`the model has no region '${choice.region}'`);
  /** @type {Risk} */
  const risk = await desk.ask(riskCall(choice, { region: undefined }));
  return risk.results.filter((result) => isWithin(result.region, choice.region));
}
