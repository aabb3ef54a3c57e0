/** The size of a claim from place to place, for a model with regression severity. */

import { modelPath } from "./api.js";
import { amountScale, themed } from "./colours.js";
import { note } from "./dom.js";
import { TIMELESS } from "./download.js";
import { exact, money } from "./format.js";
import { mapButton } from "./map-image.js";
import { hasPlace, mapOf, MOST_NAMED, namePlaces, placeOf, plain } from "./map.js";
import { TOTAL } from "./model.js";
import { figures } from "./table.js";

const GRID = { columns: 40, rows: 40, clip: true };

/** Half the distance between lines of the grid, whose outermost ones have claims. @param {number[]} degrees @param {number} lines */
const halfStep = (degrees, lines) => (Math.max(...degrees) - Math.min(...degrees)) / (lines - 1) / 2;

/** @param {Desk} desk @param {Model} model @param {string} month */
export async function drawSurface(desk, model, month) {
  /** @type {{ predictions: Prediction[] }} */
  const { predictions } = await desk.ask({ path: modelPath(model.name, "predictions"), body: { grid: GRID, month } });
  const format = money(model.unit);
  const scale = amountScale(
    predictions.map((cell) => cell.median),
    "Median claim",
    format,
  );
  const height = halfStep(
    predictions.map((cell) => cell.lat),
    GRID.rows,
  );
  const width = halfStep(
    predictions.map((cell) => cell.lon),
    GRID.columns,
  );
  /** @param {Prediction} cell @returns {L.LatLngTuple[]} */
  const corners = ({ lat, lon }) => [
    [lat - height, lon - width],
    [lat + height, lon + width],
  ];
  /** @param {L.Map} map */
  function decorate(map) {
    for (const cell of predictions) {
      const style = { className: "cell", stroke: false, fillColor: scale.colour(cell.median), fillOpacity: 0.8 };
      const text = () => plain(`Median ${format(cell.median)}, mean ${format(cell.mean)}`);
      L.rectangle(corners(cell), style).bindTooltip(text).addTo(map);
    }
    const places = new Map(model.sites.filter(hasPlace).map((site) => [site.site, placeOf(site)]));
    const named = places.size <= MOST_NAMED;
    const dot = {
      className: "site",
      radius: named ? 4 : 1.5,
      color: themed("card"),
      fillColor: themed("text"),
      weight: named ? 1.5 : 0,
      fillOpacity: 1,
      interactive: false,
    };
    for (const place of places.values()) L.circleMarker(place, dot).addTo(map);
    if (named) namePlaces(map, places);
  }
  const columns = [
    { title: "Latitude", number: exact },
    { title: "Longitude", number: exact },
    { title: "Median claim", number: format },
    { title: "Mean claim", number: format },
  ];
  const about = { ...TIMELESS, Region: TOTAL, Month: month };
  const [label, extent] = ["Map of the median claim", predictions.flatMap(corners)];
  const areas = predictions.map((cell) => {
    const [[south, west], [north, east]] = corners(cell);
    const ring = /** @type {L.LatLngTuple[]} */ ([
      [south, west],
      [north, west],
      [north, east],
      [south, east],
    ]);
    return { shape: { properties: {}, rings: [ring] }, fill: scale.colour(cell.median), text: "" };
  });
  desk.show(
    note(
      "What one claim costs at each place in this month: half of the claims are smaller, and half larger. Only cells with a past claim in or beside them are drawn.",
      model.cases.length > 1 && " The year and scenario above do not change it.",
    ),
    await mapOf(desk.signal, label, extent, decorate),
    scale.legend,
    mapButton({ label, extent, areas, dots: [], radius: 0, legend: scale.legend }, about),
    figures(`${model.name} claims`, columns, () => predictions.map((at) => [at.lat, at.lon, at.median, at.mean]), {
      about,
    }),
  );
}
