/** The data behind a model's dependence, and draws from it. */

import { modelPath } from "./api.js";
import { readCsv } from "./csv.js";

/** @param {Part} part */
const hasTable = (part) => Boolean(part.dataset ?? part.rows);

/** @param {Model} model */
export const hasObservations = ({ specification: { dependence, severity } }) =>
  Boolean(dependence && hasTable(dependence)) || severity?.type === "index";

/**
 * The fields by which an analysis gets the observations; null without any. Those of an index model are its yearly values.
 * @param {Desk} desk
 * @param {Model} model
 * @returns {Promise<Part | null>}
 */
export async function observationsOf(desk, model) {
  const { dependence, severity } = model.specification;
  if (!dependence || !severity || !hasObservations(model)) return null;
  const { dataset, rows, columns, block_maxima, deseasonalise, index } = hasTable(dependence) ? dependence : severity;
  if (!index) return { dataset, rows, columns, block_maxima, deseasonalise };
  const { season, window, base, max_missing, detrend } = severity;
  const body = { dataset, rows, columns, index, season, window, base, max_missing, detrend };
  /** @type {{ values: { site: string, year: number, value: number | null }[] }} */
  const { values } = await desk.ask({ path: "v1/analyses/index", body });
  return { rows: values.map(({ site, year, value }) => ({ date: `${year}-12`, site, value })) };
}

/**
 * Draws from the model's copula: a column of uniforms for each site.
 * @param {Desk} desk
 * @param {Model} model
 * @param {number} samples
 */
export async function copulaDraws(desk, model, samples) {
  const query = { scale: "uniform", basis: "event", samples };
  const [, ...rows] = readCsv(await desk.ask({ path: modelPath(model.name, "samples"), query }));
  // By position, since CSV escapes some names. The first column counts the samples.
  return new Map(model.sites.map(({ site }, i) => [site, rows.map((row) => Number(row[i + 1]))]));
}
