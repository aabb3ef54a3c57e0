/** Colours that stay apart for colour-blind readers: Okabe and Ito's for kinds, viridis for amounts. */

import { h } from "./dom.js";

const KINDS = 8;
const VIRIDIS = ["#fde725", "#90d743", "#35b779", "#21918c", "#31688e", "#443983", "#440154"];

/** A colour of the present theme. @param {string} name in style.css */
export const themed = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export const isDark = () => getComputedStyle(document.documentElement).colorScheme === "dark";

/** @param {number} index */
export const kindColour = (index) => themed(`kind-${index % KINDS}`);

/** @param {string[]} stops as #rrggbb @param {number} share from 0 to 1 */
function blend(stops, share) {
  const position = Math.min(Math.max(share, 0), 1) * (stops.length - 1);
  const low = Math.min(Math.floor(position), stops.length - 2);
  const channels = [1, 3, 5].map((at) => {
    const [from, to] = [stops[low], stops[low + 1]].map((stop) => parseInt(stop.slice(at, at + 2), 16));
    return Math.round(from + (to - from) * (position - low));
  });
  return `rgb(${channels.join()})`;
}

/**
 * @param {string[]} stops
 * @param {number} least
 * @param {number} most
 * @param {string} title
 * @param {(value: number) => string} format
 */
function scale(stops, least, most, title, format) {
  const ramp = h("span", { class: "ramp" });
  ramp.style.background = most > least ? `linear-gradient(to right, ${stops.join()})` : stops[0];
  return {
    colour: (/** @type {number} */ value) => blend(stops, (value - least) / (most - least || 1)),
    legend: h("div", { class: "legend" }, h("b", {}, title), h("span", {}, format(least), ramp, format(most))),
  };
}

/**
 * The largest amounts stand out most from the page, in either theme.
 * @param {number[]} values
 * @param {string} title
 * @param {(value: number) => string} format
 */
export function amountScale(values, title, format) {
  const stops = isDark() ? [...VIRIDIS].reverse() : VIRIDIS;
  return scale(stops, Math.min(...values), Math.max(...values), title, format);
}

/** From −1 to 1. @param {string} title @param {(value: number) => string} format */
export const signedScale = (title, format) => scale(["negative", "zero", "positive"].map(themed), -1, 1, title, format);

/** @param {string[]} names */
export function kindLegend(names) {
  const entries = names.slice(0, KINDS).map((name, index) => {
    const swatch = h("span", { class: "swatch" });
    swatch.style.background = kindColour(index);
    return h("span", {}, swatch, name);
  });
  return h(
    "div",
    { class: "legend" },
    ...entries,
    names.length > KINDS && `The colours repeat for the other ${names.length - KINDS}.`,
  );
}
