/** Regions shaded by their VaR: on a map that moves, or on one to print. */

import { chosen } from "./address.js";
import { themed } from "./colours.js";
import { disclosure, h, note } from "./dom.js";
import { counted, exact, money } from "./format.js";
import { keptBoundaries } from "./map-file.js";
import { mapButton } from "./map-image.js";
import { KINDS, lineOf, matchBuiltIn, matchFile } from "./map-match.js";
import { legendEntry, mapScale } from "./map-scale.js";
import { boxOf, builtInBorders, cornersOf, mainBoxOf, middleOf, spanOf } from "./map-shapes.js";
import { byRisk, sceneOfSites } from "./map-sites.js";
import { staticMap } from "./map-static.js";
import { hasPlace, mapOf, plain } from "./map.js";
import { isWithin, parentOf, regionResults, sitesOf, TOTAL } from "./model.js";
import { figures } from "./table.js";

const SMALLEST_SHARE = 1 / 150; // of the map's width: a smaller area gets a dot as well
const LAND = "var(--land)";
const MOST_LISTED = 40;

/** @param {Model} model @returns {Promise<Matching>} */
async function matchChosen(model) {
  const borders = chosen("borders");
  if (borders === "none") return { placings: new Map(), account: "Shading is turned off under Borders on the Map." };
  if (borders && !Object.hasOwn(KINDS, borders))
    throw new Error(`the address has borders=${borders}, but that must be countries, states or none`);
  const file = borders ? undefined : await keptBoundaries(model);
  if (!file) return matchBuiltIn(model, await builtInBorders(), /** @type {BorderKind | undefined} */ (borders));
  const { placings, account } = matchFile(model, file, chosen("property"));
  const skipped = file.skipped > 0 ? ` Left out, for lack of a polygon: ${counted(file.skipped, "feature")}.` : "";
  return { placings, account: account + skipped };
}

/**
 * The regions that together make up the chosen one, each with its place if it has one: the largest that have a
 * boundary, unless there is just one and it has parts to show.
 * @param {Choice} choice
 * @param {Map<string, Placing>} placings
 * @returns {(Placing & { region: string })[]}
 */
function partition({ model, region: whole }, placings) {
  const placed = [...placings.keys()].filter((region) => placings.get(region)?.shape && isWithin(region, whole));
  /** @param {string[]} regions */
  function outermost(regions) {
    const all = new Set(regions);
    return regions.filter((region) => !lineOf(parentOf(region)).some((outer) => all.has(outer)));
  }
  const top = outermost(placed);
  const shown = top.length === 1 && placed.length > 1 ? outermost(placed.filter((region) => region !== top[0])) : top;
  const reached = shown.length > 0 ? shown : [...placings.keys()].filter((region) => isWithin(region, whole));
  const opened = new Set([TOTAL, ...reached.flatMap((region) => lineOf(parentOf(region)))]);
  const parts = model.regions.filter(
    (region) => isWithin(region, whole) && !opened.has(region) && (region === whole || opened.has(parentOf(region))),
  );
  const uses = /** @type {Map<Shape | undefined, string[]>} */ (new Map());
  for (const region of parts) {
    const shape = placings.get(region)?.shape;
    if (shape) uses.set(shape, [...(uses.get(shape) ?? []), region]);
  }
  return parts.map((region) => {
    const placing = placings.get(region) ?? {};
    const twin = uses.get(placing.shape)?.find((other) => other !== region);
    if (twin) return { region, reason: `${twin} is the same place, and VaRs do not add up; choose one under Region` };
    return placing.shape?.rings.length === 0
      ? { region, reason: "too small to have an outline" }
      : { region, ...placing };
  });
}

/** @param {(Placing & { region: string })[]} parts */
function unmatchedList(parts) {
  const left = parts.filter((part) => !part.shape);
  if (left.length === 0) return null;
  const list = (/** @type {typeof left} */ some) =>
    h("ul", {}, ...some.map(({ region, reason }) => h("li", {}, region, reason && ` (${reason})`)));
  const rest = left.slice(MOST_LISTED);
  const more = rest.length > 0 && disclosure(`and ${exact(rest.length)} more`, () => [list(rest)]);
  const title = `Not shaded: ${exact(left.length)} of ${counted(parts.length, "region")}`;
  return h("div", { class: "unmatched" }, h("b", {}, title), list(left.slice(0, MOST_LISTED)), more);
}

/** What either map draws. `picture` is missing if no region has a boundary. @param {Desk} desk @param {Choice} choice */
async function shading(desk, choice) {
  const { placings, account } = await matchChosen(choice.model);
  const parts = partition(choice, placings);
  const unmatched = unmatchedList(parts);
  if (!parts.some((part) => part.shape)) return { account, unmatched };

  const risks = new Map((await regionResults(desk, choice)).map(({ region, measures }) => [region, measures[0].var]));
  const [title, format] = [`${exact(choice.period)}-year VaR`, money(choice.model.unit)];
  const found = parts.flatMap(({ region, shape, name }) => {
    const value = risks.get(region);
    return shape ? [{ region, shape, name, value: value ?? null, box: mainBoxOf(shape) }] : [];
  });
  const values = found.flatMap(({ value }) => value ?? []);
  const scale = mapScale(values.length > 0 ? values : [0], title, format);
  scale.legend.append(legendEntry(LAND, "no figure"));
  const areas = found.map(({ region, shape, name, value, box }) => ({
    shape,
    box,
    fill: value === null ? LAND : scale.colour(value),
    text: `${name?.toLowerCase() === region.toLowerCase() ? name : `${region} (${name})`}. ${title}: ${format(value)}`,
  }));
  const outlying = found.filter(({ shape }) => shape.properties.outlying === true);
  const framed = outlying.length < found.length ? found.filter((area) => !outlying.includes(area)) : found;
  const extent = framed.flatMap(({ box }) => cornersOf(box));
  const smallest = SMALLEST_SHARE * spanOf(boxOf(extent));
  const dots = areas
    .filter(({ box }) => spanOf(box) < smallest)
    .map((area) => ({ ...area, place: middleOf(area.box) }));
  const beyond =
    framed !== found && outlying.length > 0 && ` Beyond the edge: ${outlying.map(({ name }) => name).join("; ")}.`;
  const columns = [{ title: "Region" }, { title, number: format }, { title: "Shaded as" }];
  const rows = () =>
    parts
      .map(({ region, name }) => [region, risks.get(region) ?? null, name ?? null])
      .sort((a, b) => Number(b[1]) - Number(a[1]));
  return {
    account: `Each region has the colour of its own ${title}. ${account}${beyond || ""}`,
    unmatched,
    picture: {
      label: `Map of the regions by ${title}`,
      extent,
      areas,
      dots,
      radius: 2.5,
      legend: scale.legend,
      columns,
      rows,
    },
  };
}

/** @param {Desk} desk @param {Choice} choice @param {boolean} located whether another panel maps the sites */
export async function drawRegions(desk, choice, located) {
  const { account, unmatched, picture } = await shading(desk, choice);
  if (!picture) {
    const advice = unmatched
      ? " To shade regions of your own, add their boundaries as GeoJSON."
      : " The model is not divided into regions.";
    return desk.show(note(!located && "There is no map: the sites have no coordinates. ", account, advice), unmatched);
  }
  const { label, extent, areas, dots, legend, columns, rows } = picture;
  /** @param {L.Map} map */
  function decorate(map) {
    /** @param {L.Path} layer @param {string} text */
    const add = (layer, text) => layer.bindTooltip(plain(text), { sticky: true }).addTo(map);
    const style = { color: themed("muted"), weight: 0.6, fillOpacity: 0.9 };
    for (const { shape, fill, text } of areas)
      add(
        L.polygon(
          shape.rings.map((ring) => [ring]),
          { ...style, className: "area", fillColor: fill },
        ),
        text,
      );
    for (const { place, fill, text } of dots)
      add(L.circleMarker(place, { ...style, className: "speck", radius: 3, fillColor: fill }), text);
  }
  desk.show(
    note(account),
    await mapOf(desk.signal, label, extent, decorate, { shaded: true }),
    legend,
    unmatched,
    mapButton(picture),
    figures(`${choice.model.name} map`, columns, rows),
  );
}

/**
 * Fills a panel with a static, printable map: the regions shaded, or else the sites, or else a note that says why not.
 * @param {Desk} desk
 * @param {Choice} choice
 */
export async function regionMap(desk, choice) {
  const { account, unmatched, picture } = await shading(desk, choice);
  if (picture) return desk.show(note(account), await staticMap(picture), picture.legend, unmatched, mapButton(picture));
  const sites = sitesOf(choice).filter(hasPlace);
  if (sites.length === 0) return desk.show(note("There is no map: the sites have no coordinates. ", account));
  const colouring = await byRisk(desk, choice);
  const scene = sceneOfSites(sites, colouring);
  const unplaced = sitesOf(choice).length - sites.length;
  desk.show(
    note(colouring.meaning, unplaced > 0 && ` Not shown, for lack of coordinates: ${counted(unplaced, "site")}.`),
    await staticMap(scene),
    scene.legend,
    mapButton(scene),
  );
}
