/** A matrix of Kendall's tau as coloured squares. */

import { signedScale } from "./colours.js";
import { h, svg } from "./dom.js";
import { number } from "./format.js";
import { figures } from "./table.js";

const SIDE = 360;
const MOST_LABELS = 26;
const LONGEST_LABEL = 18;
const LETTER_WIDTH = 7.4;

/** @param {string} name */
const shortened = (name) => (name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name);

/** @param {string[]} names @param {(number | null)[][]} taus @param {(first: string, second: string) => void} onPair */
export function heatMap(names, taus, onPair) {
  const { colour, legend } = signedScale("Kendall's tau", number);
  const size = SIDE / names.length;
  const squares = taus.map((row, i) => {
    const cells = row.map((tau, j) => {
      const box = { x: j * size, y: i * size, width: size, height: size, fill: tau === null ? "none" : colour(tau) };
      const onclick = i === j ? undefined : () => onPair(names[i], names[j]);
      return svg("rect", { ...box, onclick }, svg("title", {}, `${names[i]} and ${names[j]}: ${number(tau)}`));
    });
    return svg("g", {}, ...cells);
  });
  const every = Math.ceil(names.length / MOST_LABELS);
  const labels = names.flatMap((name, i) => {
    const middle = (i + 0.5) * size;
    const places = [`translate(-6 ${middle})`, `translate(${middle} ${SIDE + 6}) rotate(-90)`];
    return i % every === 0 ? places.map((transform) => svg("text", { transform }, shortened(name))) : [];
  });
  const margin = 10 + LETTER_WIDTH * Math.max(...names.map((name) => shortened(name).length));
  const viewBox = `${-margin} 0 ${SIDE + margin} ${SIDE + margin}`;
  const picture = svg(
    "svg",
    { class: "heat", viewBox, role: "img", "aria-label": "Kendall's tau" },
    ...squares,
    ...labels,
  );
  const pairs = () => taus.flatMap((row, i) => row.slice(0, i).map((tau, j) => [names[j], names[i], tau]));
  const columns = [{ title: "First" }, { title: "Second" }, { title: "Tau", number }];
  return h("figure", {}, picture, legend, figures("Kendall's tau", columns, pairs));
}
