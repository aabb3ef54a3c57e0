/** The few large amounts that answer a panel's question, and the years that they come from. */

import { h } from "./dom.js";
import { exact, intervalEnds, money } from "./format.js";
import { hasGivenYears } from "./model.js";

/** @type {Record<string, string>} */
const METHODS = {
  importance: ", steered towards large losses and weighted back",
  compound: ", whose events are recombined into all possible years",
};

/** @param {string | null} unit @param {Interval | undefined} interval @param {number} value */
function intervalText(unit, interval, value) {
  if (!interval) return interval === null ? ["No interval can be given"] : [];
  const [low, high] = intervalEnds(unit, interval, value).map((text, end) => h("data", { value: interval[end] }, text));
  if (low.textContent === high.textContent) return ["No error of simulation"];
  return ["95% interval ", h("span", {}, low, " to ", high)];
}

/**
 * @param {string | null} unit
 * @param {import("./format.js").Format} format
 * @returns {(id: string, name: string, meaning: string, value?: number | null, interval?: Interval) => HTMLElement}
 */
export const figureIn =
  (unit, format = money(unit, true)) =>
  (id, name, meaning, value, interval) => {
    const amount =
      typeof value === "number" ? h("data", { value }, format(value)) : value === null ? "Not finite" : "…";
    return h(
      "div",
      { id },
      h("dt", {}, name),
      h("dd", { class: "amount" }, amount),
      h("dd", { class: "interval" }, ...(value === null ? [] : intervalText(unit, interval, value ?? 0))),
      h("dd", {}, meaning),
    );
  };

/** @typedef {{ id: string, name: string, value: number | null, interval?: Interval, meaning: string }} Key */

/** @param {string | null} unit @param {Key[]} keys */
export const keyFigures = (unit, keys) =>
  h(
    "dl",
    { class: "key-figures" },
    ...keys.map((key) => figureIn(unit)(key.id, key.name, key.meaning, key.value, key.interval)),
  );

/** @param {Model} model @param {Pick<Risk, "samples" | "method">} answer */
export function sourceOf(model, { samples, method }) {
  if (hasGivenYears(model))
    return `From the table's ${exact(samples)} years. The intervals are as wide as that number of years makes them.`;
  const limit = "not that of the data or the model.";
  if (samples === 0)
    return `Computed from the table's events, with no simulation. The intervals cover the error of rounding, ${limit}`;
  const how = METHODS[method ?? ""] ?? "";
  return `From ${exact(samples)} simulated years${how}. The intervals cover the error of simulation, ${limit}`;
}

/** @param {number} samples */
export const estimateNote = (samples) =>
  h(
    "p",
    { class: "note estimate", role: "status" },
    `A first estimate, from ${exact(samples)} simulated years. It is being refined.`,
  );
