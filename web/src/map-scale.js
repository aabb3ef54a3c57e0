/** Colours for amounts on a map, where the largest is often a thousand times the usual one. */

import { amountScale } from "./colours.js";
import { h } from "./dom.js";

const NOTHING = "var(--nothing)";
const WIDEST_LINEAR = 20;
const MOST_BREAKS = 6;

/** Round amounts between the two, by half powers of ten if those are few enough. @param {number} least @param {number} most */
function breaksBetween(least, most) {
  const first = Math.floor(Math.log10(least));
  const powers = Array.from({ length: Math.ceil(Math.log10(most)) - first + 1 }, (_, i) => first + i);
  const times = (/** @type {number[]} */ digits) =>
    powers
      .flatMap((power) => digits.map((digit) => Number(`${digit}e${power}`)))
      .filter((at) => at > least && at <= most);
  return (times([1, 3]).length <= MOST_BREAKS ? times([1, 3]) : times([1])).slice(-MOST_BREAKS);
}

/** @param {string} colour @param {string} text */
export function legendEntry(colour, text) {
  const swatch = h("span", { class: "swatch shade" });
  swatch.style.background = colour;
  return h("span", {}, swatch, text);
}

/** A ramp for amounts of one size, and otherwise classes. @param {number[]} values @param {string} title @param {(value: number) => string} format */
export function mapScale(values, title, format) {
  const positive = values.filter((value) => value > 0);
  const [least, most] = [Math.min(...positive), Math.max(...positive)];
  if (!(most / least > WIDEST_LINEAR) || values.some((value) => value < 0)) return amountScale(values, title, format);
  const breaks = breaksBetween(least, most);
  const shade = amountScale([0, breaks.length], title, String).colour;
  const names = [`under ${format(breaks[0])}`, ...breaks.map((at) => `from ${format(at)}`)];
  const zero = positive.length < values.length && legendEntry(NOTHING, format(0));
  return {
    colour: (/** @type {number} */ value) => (value === 0 ? NOTHING : shade(breaks.filter((at) => value >= at).length)),
    legend: h(
      "div",
      { class: "legend" },
      h("b", {}, title),
      zero,
      ...names.map((name, i) => legendEntry(shade(i), name)),
    ),
  };
}
