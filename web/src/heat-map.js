/** A matrix of Kendall's tau as coloured squares. */

import { signedScale, themed } from "./colours.js";
import { h, svg } from "./dom.js";
import { TIMELESS } from "./download.js";
import { number } from "./format.js";
import { imageButton, SHARPNESS } from "./image.js";
import { figures } from "./table.js";

const SIDE = 360;
const MOST_LABELS = 26;
const LONGEST_LABEL = 18;
const LETTER_WIDTH = 7.4;

/** @param {string} name */
const shortened = (name) => (name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name);

/**
 * The same picture, with its scale beside it.
 * @param {string[]} names
 * @param {(number | null)[][]} taus
 * @param {(tau: number) => string} colour
 * @param {number} margin for the names
 */
function drawnForFile(names, taus, colour, margin) {
  const canvas = h("canvas", { width: SHARPNESS * (margin + SIDE + 120), height: SHARPNESS * (margin + SIDE) });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.setTransform(SHARPNESS, 0, 0, SHARPNESS, SHARPNESS * margin, 0);
  const size = SIDE / names.length;
  /** @param {number} tau @param {[number, number, number, number]} box */
  const paint = (tau, ...box) => Object.assign(pen, { fillStyle: colour(tau) }).fillRect(...box);
  taus.forEach((row, i) => row.forEach((tau, j) => tau !== null && paint(tau, j * size, i * size, size, size)));
  for (let y = 0; y < SIDE; y++) paint(1 - (2 * y) / SIDE, SIDE + 24, y, 14, 1);
  const font = `12px ${getComputedStyle(document.body).fontFamily}`;
  Object.assign(pen, { font, fillStyle: themed("muted"), textBaseline: "middle" });
  for (const tau of [1, 0, -1]) pen.fillText(number(tau), SIDE + 44, 6 + ((1 - tau) * (SIDE - 12)) / 2);
  pen.textAlign = "end";
  for (const edge of [-6, -SIDE - 6]) {
    const every = Math.ceil(names.length / MOST_LABELS);
    names.forEach((name, i) => i % every === 0 && pen.fillText(shortened(name), edge, (i + 0.5) * size));
    pen.rotate(-Math.PI / 2);
  }
  return canvas;
}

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
  const about = { ...TIMELESS, "Unit of losses": null };
  const image = imageButton("Kendall's tau", () => drawnForFile(names, taus, colour, Math.ceil(margin)), about);
  return h("figure", {}, picture, legend, image, figures("Kendall's tau", columns, pairs, { about }));
}
