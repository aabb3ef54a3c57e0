/** The view's requests. Its panels draw the same years, so that a gross figure is the same wherever it stands. */

import { modelPath, send } from "./api.js";
import { PERIODS } from "./choice.js";

const CURVE_PERIODS = [2, 5, ...PERIODS];
const BUDGET = { least: 100_000, beyond: 100, most: 10_000_000 }; // simulated years
const ROUGH = { least: 10_000, beyond: 20 };

/** A tolerance would hold for VaR alone, and end each panel at other years; so Automatic is a number of them. @param {Choice} choice */
export const budgeted = (choice) =>
  choice.automatic
    ? { ...choice, samples: Math.min(Math.max(BUDGET.least, Math.ceil(BUDGET.beyond * choice.period)), BUDGET.most) }
    : choice;

/** Enough years for a first look. @param {Choice} choice */
export const roughSamples = ({ samples, period }) =>
  Math.min(samples, Math.max(ROUGH.least, Math.ceil(ROUGH.beyond * period)));

/** @param {Decisions.Outcome} result @param {number} index of the one level to keep */
const narrowed = (result, index) => ({
  ...result,
  measures: [result.measures[index]],
  allocation: result.allocation && [result.allocation[index]],
  comparisons: result.comparisons?.map((other) => ({ ...other, measures: [other.measures[index]] })),
});

/** @param {Desk} desk @param {Choice} choice @param {Decisions.Scope} scope @returns {Decisions.Context} */
export function contextOf(desk, choice, scope) {
  const { region, year, scenario, samples, period, automatic } = choice;
  const periods = [...new Set([...CURVE_PERIODS, period])]
    .filter((years) => years <= scope.longestPeriod)
    .sort((a, b) => a - b);
  const sampling = automatic && scope.steerable ? "auto" : undefined;
  const usual = { region, year, scenario, samples: scope.givenYears ? undefined : samples, sampling };
  /** @param {object} fields */
  const call = (fields) => ({ path: modelPath(scope.model.name, "risk"), body: { ...usual, ...fields } });
  /** @type {Decisions.Context["ask"]} */
  const ask = (fields) => desk.ask(call(fields));
  return {
    choice,
    scope,
    periods,
    steered: Boolean(sampling),
    ask,
    async atPeriod(fields, alone) {
      const asked = sampling && !alone ? periods : [period]; // steered years depend on the levels that are asked for
      const { results } = await ask({ ...fields, return_periods: asked });
      return results.map((result) => narrowed(result, asked.indexOf(period)));
    },
    roughly(fields, signal = desk.signal) {
      const few = scope.givenYears ? undefined : roughSamples(choice);
      return send(call({ ...fields, samples: few, sampling: undefined }), signal);
    },
  };
}
