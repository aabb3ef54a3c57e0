/** A map as one SVG picture, which scales with the page and prints whole. */

import { h, svg } from "./dom.js";
import { boxOf, CREDIT, landFor, middleOf, narrowing } from "./map-shapes.js";

export const [WIDTH, HEIGHT] = [720, 380];
const MARGIN = 16;
const LEAST_DEGREES = 0.05;

/** Where places and outlines fall in the picture, and the land in it. @param {L.LatLngTuple[]} extent */
export async function frameOf(extent) {
  const box = boxOf(extent);
  const [middle, narrow] = [middleOf(box), narrowing(box)];
  const scale = Math.min(
    (WIDTH - 2 * MARGIN) / Math.max((box.east - box.west) * narrow, LEAST_DEGREES),
    (HEIGHT - 2 * MARGIN) / Math.max(box.north - box.south, LEAST_DEGREES),
  );
  /** @param {L.LatLngTuple} place */
  const project = ([lat, lon]) => [
    WIDTH / 2 + (lon - middle[1]) * narrow * scale,
    HEIGHT / 2 - (lat - middle[0]) * scale,
  ];
  /** @param {L.LatLngTuple[]} ring */
  function inView(ring) {
    const { south, north, west, east } = boxOf(ring);
    const [[left, top], [right, bottom]] = [project([north, west]), project([south, east])];
    return right >= 0 && left <= WIDTH && bottom >= 0 && top <= HEIGHT;
  }
  /** To half a unit, without the points that then repeat. @param {L.LatLngTuple[]} ring */
  function trace(ring) {
    const points = ring.map((place) =>
      project(place)
        .map((at) => Math.round(2 * at) / 2)
        .join(),
    );
    return `M${points.filter((point, i) => point !== points[i - 1]).join(" ")}Z`;
  }
  const outline = (/** @type {Shape} */ { rings }) => rings.filter(inView).map(trace).join("");
  const land = (await landFor(box)).map((shape) => ({ class: `land ${shape.properties.kind}`, d: outline(shape) }));
  return { project, outline, land: land.filter(({ d }) => d !== "") };
}

/** @param {Scene} scene */
export async function staticMap({ label, extent, areas, dots, radius }) {
  const { project, outline, land } = await frameOf(extent);
  const picture = svg(
    "svg",
    { class: "static-map", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label },
    ...land.map((path) => svg("path", path)),
    ...areas.map(({ shape, fill, text }) =>
      svg("path", { class: "area", d: outline(shape), fill }, svg("title", {}, text)),
    ),
    ...dots.map(({ place, fill, text }) => {
      const [cx, cy] = project(place);
      return svg("circle", { cx, cy, r: radius, fill }, svg("title", {}, text));
    }),
  );
  return h("div", { class: "mapped" }, picture, h("small", {}, CREDIT));
}
