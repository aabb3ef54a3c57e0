/** Areas from GeoJSON: the built-in borders, and a reader's own. */

import { send } from "./api.js";

export const CREDIT = "Borders: Natural Earth, public domain. They imply no view on any dispute.";

/** @param {any} position @returns {L.LatLngTuple} */
function readPosition(position) {
  const [lon, lat] = Array.isArray(position) ? position : [];
  if (typeof lon !== "number" || typeof lat !== "number") throw new Error("a position is not a pair of numbers");
  if (Math.abs(lat) > 90.001 || lon < -180.001 || lon > 360)
    throw new Error(`(${lon}, ${lat}) is no longitude and latitude; export the boundaries in WGS 84 (EPSG:4326)`);
  return [lat, lon];
}

/** @param {any} value @returns {any[]} */
function listOf(value) {
  if (!Array.isArray(value)) throw new Error("a polygon's coordinates are not lists of positions");
  return value;
}

/** Points and lines have none. @param {any} geometry @returns {L.LatLngTuple[][]} */
function readRings(geometry) {
  if (geometry?.type === "GeometryCollection") return listOf(geometry.geometries).flatMap(readRings);
  if (!["Polygon", "MultiPolygon"].includes(geometry?.type)) return [];
  const polygons = geometry.type === "Polygon" ? [geometry.coordinates] : listOf(geometry.coordinates);
  return polygons
    .flatMap(listOf)
    .map((ring) => listOf(ring).map(readPosition))
    .filter((ring) => ring.length > 2);
}

/** A feature's `id` counts among its properties if it is text. @param {any} json @returns {Shape[]} */
export function readShapes(json) {
  const features = json?.type === "Feature" ? [json] : json?.features;
  if (json?.type === "Topology") throw new Error("it is TopoJSON; export it as GeoJSON");
  if (!Array.isArray(features)) throw new Error("it is not a GeoJSON FeatureCollection");
  return features.map((feature) => ({
    properties: { ...(typeof feature?.id === "string" && { id: feature.id }), ...feature?.properties },
    rings: readRings(feature?.geometry),
  }));
}

/** @type {Promise<Atlas> | undefined} */
let atlas;

export function builtInBorders() {
  atlas ??= send({ path: "assets/borders.geojson" }).then(
    (json) => {
      const shapes = readShapes(json);
      const ofKind = (/** @type {BorderKind} */ kind) => shapes.filter((shape) => shape.properties.kind === kind);
      return { countries: ofKind("countries"), states: ofKind("states"), provinces: json.provinces };
    },
    (error) => {
      atlas = undefined;
      throw error;
    },
  );
  return atlas;
}

/** @param {L.LatLngTuple[]} places @returns {Box} */
export function boxOf(places) {
  const box = { south: Infinity, north: -Infinity, west: Infinity, east: -Infinity };
  for (const [lat, lon] of places) {
    [box.south, box.north] = [Math.min(box.south, lat), Math.max(box.north, lat)];
    [box.west, box.east] = [Math.min(box.west, lon), Math.max(box.east, lon)];
  }
  return box;
}

/** @param {Box} box @returns {L.LatLngTuple[]} */
export const cornersOf = ({ south, north, west, east }) => [
  [south, west],
  [north, east],
];

/** @param {Box} box @returns {L.LatLngTuple} */
export const middleOf = ({ south, north, west, east }) => [(south + north) / 2, (west + east) / 2];

/** Its longer side, in degrees. @param {Box} box */
export const spanOf = ({ south, north, west, east }) => Math.max(north - south, east - west);

/** The box of its large parts, so that small islands and those across the date line do not set the frame. @param {Shape} shape */
export function mainBoxOf({ rings }) {
  const boxes = rings.map(boxOf);
  const largest = boxes.reduce((a, b) => (spanOf(b) > spanOf(a) ? b : a));
  const large = boxes.filter((box) => spanOf(box) >= spanOf(largest) / 4 && Math.abs(box.west - largest.west) < 180);
  return boxOf(large.flatMap(cornersOf));
}

/** The width of a degree of longitude, over that of latitude, in the middle of the box. @param {Box} box */
export const narrowing = (box) => Math.max(Math.cos((middleOf(box)[0] * Math.PI) / 180), 0.2);

/** The land behind a map, repeated to the east for longitudes that run past 180°. @param {Box} box */
export async function landFor(box) {
  const { countries, states } = await builtInBorders();
  const land = [...countries, ...states].filter((shape) => shape.rings.length > 0);
  /** @param {Shape} shape @returns {Shape} */
  const shifted = ({ properties, rings }) => ({
    properties,
    rings: rings.map((ring) => ring.map(([lat, lon]) => [lat, lon + 360])),
  });
  return box.east > 181 ? [...land, ...land.map(shifted)] : land;
}
