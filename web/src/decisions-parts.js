/** What the panels of the Decisions view are made of. */

import { remember } from "./address.js";
import { plot } from "./charts.js";
import { field, h, select } from "./dom.js";
import { exact, money } from "./format.js";

/**
 * A list whose value is kept in the address under `name`.
 * @param {string} label
 * @param {string} name
 * @param {Parameters<typeof select>[1]} options
 * @param {string | number} value
 * @param {() => unknown} redraw
 */
export function picker(label, name, options, value, redraw) {
  const change = (/** @type {string} */ next) => {
    remember({ [name]: next });
    redraw();
  };
  return field(label, select(name, options, String(value), change));
}

/** @type {Map<string | null, import("./format.js").Format>} */
const formats = new Map();

/** Columns that share one format, with all others of the unit, in a table that is `alike`. @param {string | null} unit @param {string[]} titles */
export function amounts(unit, ...titles) {
  const number = formats.get(unit) ?? money(unit);
  formats.set(unit, number);
  return titles.map((title) => ({ title, number, low: title === "95% low" }));
}

/** The average, VaR, ES and capital. @param {Decisions.Figures} loss @param {number} index of the level */
export function summaryOf({ mean, measures }, index = 0) {
  const at = measures[index];
  return [mean, at.var, at.es, at.capital];
}

/** @param {Interval} interval */
export const ends = (interval) => interval ?? [null, null];

/** @param {string} id @param {string} title @param {Child[]} content */
export const block = (id, title, ...content) => h("div", { id, class: "block" }, h("h3", {}, title), ...content);

/** @param {Child[]} blocks */
export const sideBySide = (...blocks) => h("div", { class: "abreast" }, ...blocks);

/** Exceedance curves with their bands. @param {Desk} desk @param {string} label @param {string | null} unit @param {[string, Decisions.Figures][]} losses @param {import("./download.js").About} about */
export function curves(desk, label, unit, losses, about) {
  const periods = losses[0][1].measures.map((at) => at.return_period);
  const range = { min: periods[0], max: periods.at(-1), ticks: [2, 10, 50, 200, 1000, 10000] };
  const x = { title: "Return period (years)", format: exact, logarithmic: true, ...range };
  const y = { title: "Loss in a year", format: money(unit), beginAtZero: true };
  const series = losses.map(([name, { measures }]) => ({
    label: name,
    points: measures.map((at) => ({ x: at.return_period, y: at.var, interval: at.var_ci })),
  }));
  return plot(desk.signal, label, x, y, series, { about });
}

/** Labelled bars in the order given, the longest as wide as there is room. @param {string | null} unit @param {[string, number, boolean?][]} entries the last picks one out */
export function bars(unit, entries) {
  const most = Math.max(...entries.map(([, value]) => value));
  const rows = entries.map(([name, value, own]) => {
    const bar = h("span", { class: own ? "bar own" : "bar" });
    bar.style.width = `calc((100% - 6rem) * ${most > 0 ? Math.max(value, 0) / most : 0})`;
    return h("div", {}, h("dt", {}, name), h("dd", {}, bar, h("data", { value }, money(unit)(value))));
  });
  return h("dl", { class: "bars" }, ...rows);
}
