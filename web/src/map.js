/** A Leaflet map. Without tiles, the built-in borders, lines of latitude and longitude and a scale give the bearings. */

import { send } from "./api.js";
import { themed } from "./colours.js";
import { h } from "./dom.js";
import { boxOf, CREDIT, landFor, narrowing } from "./map-shapes.js";

const GRID_STEPS = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60];
const LEAST_GRID_PIXELS = 90;
const CLOSEST_FIT = 12;
export const MOST_NAMED = 30;

/** Leaflet would read a string as markup. @param {string} text */
export const plain = (text) => h("span", {}, text);

/** @param {Site} site @returns {L.LatLngTuple} */
export const placeOf = ({ lat, lon }) => [Number(lat), Number(lon)];

/** @param {Site} site */
export const hasPlace = (site) => site.lat !== null && site.lon !== null;

/** @param {number} from @param {number} to @param {number} step */
function multiples(from, to, step) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, i) => Number(((first + i) * step).toFixed(2)));
}

/** @param {L.Map} map @param {L.LayerGroup} layer */
function drawGraticule(map, layer) {
  const box = map.getBounds();
  const [south, north, west, east] = [box.getSouth(), box.getNorth(), box.getWest(), box.getEast()];
  const step = GRID_STEPS.find((size) => (size / (east - west)) * map.getSize().x >= LEAST_GRID_PIXELS) ?? 90;
  /** @param {L.LatLngTuple} from @param {L.LatLngTuple} to @param {string} text @param {L.PointTuple} iconAnchor */
  function line(from, to, text, iconAnchor) {
    const icon = L.divIcon({ html: plain(text), className: "degrees", iconSize: undefined, iconAnchor });
    L.polyline([from, to], { color: themed("line"), weight: 0.6, interactive: false, pane: "graticule" }).addTo(layer);
    L.marker(from, { icon, interactive: false, keyboard: false }).addTo(layer);
  }
  layer.clearLayers();
  for (const lat of multiples(south, north, step))
    line([lat, west], [lat, east], `${Math.abs(lat)}°${lat < 0 ? "S" : "N"}`, [-4, 16]);
  for (const lon of multiples(west, east, step))
    line([north, lon], [south, lon], `${Math.abs(lon)}°${lon < 0 ? "W" : "E"}`, [-4, -2]);
}

/** @param {DOMRect} a @param {DOMRect} b */
const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

/** Writes each name below its place, unless it would cover another name or place. @param {L.Map} map @param {Map<string, L.LatLngTuple>} places */
export function namePlaces(map, places) {
  const labels = [...places].map(([name, place]) => {
    const label = plain(name);
    const icon = L.divIcon({ html: label, className: "site-name", iconSize: [0, 0] });
    L.marker(place, { icon, interactive: false, keyboard: false }).addTo(map);
    return label;
  });
  function thin() {
    const taken = [...map.getContainer().querySelectorAll(".site")].map((dot) => dot.getBoundingClientRect());
    for (const label of labels) {
      const box = label.getBoundingClientRect();
      const crowded = taken.some((other) => overlap(box, other));
      label.style.visibility = crowded ? "hidden" : "";
      if (!crowded) taken.push(box);
    }
  }
  map.on("moveend", thin);
  thin();
}

/** Evenly spaced degrees, true to scale in the middle of the box. Mercator's would swell the north. @param {Box} box */
function evenDegrees(box) {
  const across = narrowing(box) / 360;
  return L.Util.extend({}, L.CRS.EPSG4326, { transformation: new L.Transformation(across, 0.5, -1 / 360, 0.5) });
}

/** @param {L.Map} map @param {Shape[]} land */
function drawLand(map, land) {
  map.createPane("land").style.zIndex = "300";
  for (const { properties, rings } of land)
    L.polygon(
      rings.map((ring) => [ring]),
      { pane: "land", className: `land ${properties.kind}` },
    )
      .bindTooltip(plain(properties.name), { sticky: true })
      .addTo(map);
}

/**
 * The element of a map. Leaflet needs its size, so `decorate` runs once it is on the page.
 * @param {AbortSignal} signal
 * @param {string} label
 * @param {L.LatLngTuple[]} extent places that must be in view
 * @param {(map: L.Map) => void} decorate
 * @param {{ shaded?: boolean }} [look] shaded regions need neither lines of latitude nor room for names
 */
export async function mapOf(signal, label, extent, decorate, { shaded = false } = {}) {
  /** @type {{ tiles: string | null, tiles_credit: string | null }} */
  const settings = await send({ path: "assets/settings.json" }, signal);
  const box = boxOf(extent);
  const land = settings.tiles ? [] : await landFor(box);
  signal.throwIfAborted();
  const broad = (box.east - box.west) * narrowing(box) > 1.6 * (box.north - box.south);
  const element = h("div", {
    class: broad ? "map broad" : "map",
    role: "group",
    "aria-label": `${label}. Arrow keys move it, and + and - zoom.`,
  });
  const crs = settings.tiles ? L.CRS.EPSG3857 : evenDegrees(box);
  // The observer below follows the size; Leaflet's own timer for that would outlive the map.
  const options = {
    trackResize: false,
    attributionControl: false,
    scrollWheelZoom: false,
    zoomAnimation: false,
    zoomControl: false,
  };
  const map = L.map(element, { ...options, crs, zoomSnap: settings.tiles ? 1 : 0.1, maxZoom: 18 });
  L.control.zoom({ position: "bottomright" }).addTo(map);
  if (!shaded) L.control.scale({ imperial: false }).addTo(map);
  if (settings.tiles) {
    L.tileLayer(settings.tiles).addTo(map);
  } else if (!shaded) {
    map.createPane("graticule").style.zIndex = "350";
    const graticule = L.layerGroup().addTo(map);
    map.on("moveend", () => drawGraticule(map, graticule));
  }
  let decorated = false;
  const observer = new ResizeObserver(() => {
    if (element.clientWidth === 0) return;
    map
      .invalidateSize()
      .fitBounds(extent, { padding: shaded ? [8, 8] : [44, 36], maxZoom: CLOSEST_FIT, animate: false });
    if (decorated) return;
    drawLand(map, land);
    decorate(map);
    decorated = true;
  });
  observer.observe(element);
  signal.addEventListener("abort", () => {
    observer.disconnect();
    map.remove();
  });
  const credits = [settings.tiles && settings.tiles_credit, (shaded || !settings.tiles) && CREDIT];
  return h("div", { class: "mapped" }, element, ...credits.map((credit) => credit && h("small", {}, credit)));
}
