/** The headline's figures, which are worked out to a precision unless the reader sets a number of years. */

import { onBudget, riskCall } from "./model.js";

const TOLERANCE = 0.01; // that of sampling=auto
const MOST_BUDGETS = 5; // for a whole curve, of which one point may lie at a jump

/** Half the interval, over the value. @param {number | null} value @param {Interval} interval */
export const errorOf = (value, interval) => (value && interval ? (interval[1] - interval[0]) / 2 / value : null);

/**
 * The answer behind the headline. Every panel that repeats one of its figures takes it from here.
 * @param {Desk} desk
 * @param {Choice} choice
 * @param {(estimate: Estimate) => void} [onEstimate]
 * @returns {Promise<Risk>}
 */
export async function headlineRisk(desk, choice, onEstimate) {
  const budget = onBudget(choice);
  if (!budget.samples) return desk.ask(riskCall(choice), onEstimate);
  /** @type {Risk} */
  const risk = await desk.ask(riskCall(choice, { sampling: "auto", samples: undefined }), onEstimate);
  const [result] = risk.results;
  // The tolerance is on VaR alone, which a few thousand steered years may settle while the mean is still rough.
  const rough = (errorOf(result.mean, result.mean_ci) ?? 0) > TOLERANCE;
  if (!rough || risk.method === "compound" || risk.samples >= budget.samples) return risk;
  onEstimate?.({ samples: risk.samples, measures: result.measures });
  return desk.ask(riskCall(choice, budget));
}

/**
 * Changes to a request for other return periods of the headline's loss. Plain years are in the cache already, at its precision.
 * @param {Choice} choice
 * @param {Risk} headline
 * @returns {{ sampling?: string, samples?: number, max_samples?: number, precision?: string }}
 */
export function likeHeadline(choice, { method, samples, precision }) {
  const budget = onBudget(choice);
  if (!budget.samples) return budget;
  if (method === "compound")
    return { sampling: "auto", samples: undefined, max_samples: Math.max(MOST_BUDGETS * budget.samples, samples) };
  return method === "plain" && samples > budget.samples ? { samples, precision } : budget;
}

/** The results, with the headline's in place of a rougher one. @param {Desk} desk @param {Choice} choice @param {Result[]} results */
export async function withHeadline(desk, choice, results) {
  if (!onBudget(choice).samples) return results;
  const [own] = (await headlineRisk(desk, choice)).results;
  const same = (/** @type {Result} */ { region, year, scenario }) =>
    region === own.region && year === own.year && scenario === own.scenario;
  return results.map((result) => (same(result) ? own : result));
}
