/** Which questions a model can answer, so that no panel sends a request that would be refused. */

import { listNames, modelPath, send } from "./api.js";
import { exact } from "./format.js";
import { parentOf, TOTAL } from "./model.js";

export const LEAST_TAIL_SAMPLES = 10;
const LONGEST_JOINED_PERIOD = 100_000;
const CHANGED = "A member has changed since this portfolio was fitted, so the page cannot tell";

/** Not a fault, so a panel shows it as a note. */
export class Unavailable extends Error {}

/** @param {Model} model */
export const fitted = (model) => /** @type {Decisions.Fitted} */ (model);

/** @param {Model} model @param {string} region */
export const partsOf = (model, region) => model.regions.filter((name) => name !== TOTAL && parentOf(name) === region);

/** @param {Decisions.Fitted} model */
const isJoined = ({ fit }) =>
  fit.members !== undefined && fit.members.length > 1 && fit.dependence?.independent_groups !== fit.members.length;

/** Those, at any depth, that are still as they were at the portfolio's fit. @param {Decisions.Fitted} model @param {AbortSignal} signal */
async function membersOf({ members }, signal) {
  if (!members) return { known: [], complete: true };
  const stored = await listNames("models", signal);
  const names = [...new Set(members.map(({ model }) => model))].filter((name) => stored.includes(name));
  /** @type {Decisions.Fitted[]} */
  const now = await Promise.all(names.map((name) => send({ path: modelPath(name) }, signal)));
  const found = members.map(({ model, version }) => now.find((it) => it.name === model && it.version === version));
  return { known: found.flatMap((member) => member ?? []), complete: found.every(Boolean) };
}

/** Weights can reach beyond the number of years; the curve stops where they do. @param {Model} model @param {AbortSignal} signal */
async function longestWeighted({ name }, signal) {
  /** @type {Exceedance} */
  const { results } = await send({ path: modelPath(name, "exceedance"), query: { region: TOTAL } }, signal);
  return results[0].points.at(-1)?.return_period ?? 0;
}

/** @param {Decisions.Fitted} model @param {number} samples @param {AbortSignal} signal @returns {Promise<Decisions.Scope>} */
export async function scopeOf(model, samples, signal) {
  const { known, complete } = await membersOf(model, signal);
  const all = [model, ...known];
  const only = all.every(({ fit }) => (fit.members?.length ?? 1) === 1) && all.find(({ fit }) => !fit.members);
  const table = only && only.fit.events?.type === "ylt" ? only.fit.events : undefined;
  const givenYears = table && Number(table.years) * (table.samples ?? 1);
  const joined = all.some(isJoined);
  const nested = (model.members?.length ?? 0) > new Set(model.fit.members?.map((member) => member.model)).size;
  /** @type {Decisions.Scope} */
  const scope = {
    model,
    givenYears,
    longestPeriod: givenYears ?? Math.min(samples / LEAST_TAIL_SAMPLES, joined ? LONGEST_JOINED_PERIOD : Infinity),
    steerable: Boolean(only) && !table,
    oneLossAYear: only ? only.fit.frequency.type === "annual" : false,
  };
  if (table?.weighted) scope.longestPeriod = Math.max(scope.longestPeriod, await longestWeighted(model, signal));
  if (joined)
    scope.noEvents = "This portfolio's copula joins whole years, and does not say which of their events coincide.";
  else if (nested && !complete) scope.noEvents = `${CHANGED} whether it has single events; fit it again.`;
  if (!all.some(({ specification }) => specification.severity?.type === "curves"))
    scope.noProtection = complete
      ? "Only a model of loss curves, such as a river flood model, has standards of protection. This one has none to take away or to raise."
      : `${CHANGED} whether it has standards of protection; fit it again.`;
  return scope;
}

/** @param {Decisions.Scope} scope @param {Choice} choice */
export function checkChoice({ model, givenYears, longestPeriod }, { region, period, samples }) {
  if (!model.regions.includes(region)) throw new Unavailable(`The model ${model.name} has no region '${region}'.`);
  if (period <= 1) throw new Unavailable("A return period must be longer than a year.");
  if (period <= longestPeriod) return;
  const years = givenYears ? `The ${exact(givenYears)} years of ${model.name}` : `${exact(samples)} simulated years`;
  const more = !givenYears && samples < period * LEAST_TAIL_SAMPLES ? ", or more simulated years" : "";
  throw new Unavailable(`${years} cannot give a ${exact(period)}-year loss. Choose a shorter return period${more}.`);
}
