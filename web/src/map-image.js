/** A map as a PNG file, with its legend and credit. */

import { themed } from "./colours.js";
import { h } from "./dom.js";
import { imageButton, SHARPNESS } from "./image.js";
import { CREDIT } from "./map-shapes.js";
import { frameOf, HEIGHT, WIDTH } from "./map-static.js";

const LINE = 20;
const LINES = 3; // two for the legend, and the credit
const [SWATCH, RAMP, GAP] = [12, 160, 6];

/** A canvas knows no variables. @param {string} colour */
const resolved = (colour) => colour.replace(/var\(--(.+)\)/, (_, name) => themed(name));

/** @param {CanvasRenderingContext2D} pen @param {HTMLElement} legend */
function drawLegend(pen, legend) {
  let [x, y] = [0, HEIGHT + LINE];
  const textOf = (/** @type {Node} */ node) => node.textContent ?? "";
  for (const entry of legend.childNodes) {
    if (x + SWATCH + GAP + pen.measureText(textOf(entry)).width > WIDTH) [x, y] = [0, y + LINE];
    for (const part of entry instanceof Text ? [entry] : entry.childNodes) {
      if (part instanceof HTMLElement) {
        const width = part.matches(".ramp") ? RAMP : SWATCH;
        const stops = resolved(part.style.background).match(/#\w+|rgb\(.+?\)/g) ?? [];
        const paint = pen.createLinearGradient(x, 0, x + width, 0);
        stops.forEach((stop, i) => paint.addColorStop(i / (stops.length - 1 || 1), stop));
        pen.fillStyle = paint;
        pen.fillRect(x, y - SWATCH + 2, width, SWATCH);
        pen.strokeRect(x, y - SWATCH + 2, width, SWATCH);
        x += width + GAP;
      } else {
        pen.fillStyle = themed("text");
        pen.fillText(textOf(part), x, y);
        x += pen.measureText(textOf(part)).width + GAP;
      }
    }
    x += GAP;
  }
}

/** @param {Scene} scene */
async function drawn({ extent, areas, dots, radius, legend }) {
  const { project, outline, land } = await frameOf(extent);
  const canvas = h("canvas", { width: SHARPNESS * WIDTH, height: SHARPNESS * (HEIGHT + LINES * LINE) });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  /** @param {Path2D} path @param {string} fill */
  function paint(path, fill) {
    pen.fillStyle = resolved(fill);
    pen.fill(path, "evenodd");
    pen.stroke(path);
  }
  pen.scale(SHARPNESS, SHARPNESS);
  const font = `12px ${getComputedStyle(document.body).fontFamily}`;
  Object.assign(pen, {
    font,
    fillStyle: themed("muted"),
    strokeStyle: themed("muted"),
    lineWidth: 0.4,
    lineJoin: "round",
  });
  pen.fillText(CREDIT, 0, HEIGHT + LINES * LINE - GAP / 2);
  drawLegend(pen, legend);

  const sea = new Path2D(`M0,0H${WIDTH}V${HEIGHT}H0Z`);
  pen.clip(sea);
  paint(sea, themed("sea"));
  for (const { d } of land) paint(new Path2D(d), themed("land"));
  for (const { shape, fill } of areas) paint(new Path2D(outline(shape)), fill);
  for (const { place, fill } of dots) {
    const [[x, y], dot] = [project(place), new Path2D()];
    dot.arc(x, y, radius, 0, 2 * Math.PI);
    paint(dot, fill);
  }
  return canvas;
}

/** @param {Scene} scene @param {import("./download.js").About} [about] */
export const mapButton = (scene, about) =>
  h(
    "div",
    { class: "map-button" },
    imageButton(scene.label, () => drawn(scene), about),
  );
