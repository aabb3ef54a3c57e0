/**
 * Finds the boundary of each region by its name. A blank on the map is better than the wrong place, so a name is
 * judged together with the names beside it, the region above it and the positions of its sites.
 */

import { counted } from "./format.js";
import { boxOf, spanOf } from "./map-shapes.js";
import { hasPlace, placeOf } from "./map.js";
import { parentOf, regionOf, TOTAL } from "./model.js";

/** @type {Record<BorderKind, string>} */
export const KINDS = { countries: "Countries", states: "US states" };
const AS_KIND = { countries: "countries", states: "US states" };
const UNITED_STATES = "United States";
const MISSING = "NA"; // among states, it is no sign of Namibia
const LEAST_SHARE_OF_CODES = 0.9; // most Swiss cantons and German states have some country's code
const OTHER_CODES = {
  "points of the compass": ["NE", "NW", "SE", "SW"],
  continents: ["AF", "AN", "AS", "EU", "NA", "OC", "SA"],
  perils: ["CS", "EQ", "FL", "HU", "ST", "TC", "TY", "WF", "WS"],
};
const MOST_DEGREES_OUTSIDE = 1;
const ROW_NUMBER = /^(fid|gid|objectid(_\d+)?|ogc_fid|cartodb_id|index)$/i;

/** @param {string} region */
const ownName = (region) => region.slice(region.lastIndexOf("/") + 1);

/** @param {string} name */
const isCode = (name) => /^[a-z]{2,3}$/i.test(name);

/** Without case, accents or punctuation. @param {string} name */
const keyOf = (name) =>
  name
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\u0300-\u036f'’]/g, "")
    .replaceAll("&", " and ")
    .replace(/[^\p{L}\p{M}\p{N}]+/gu, " ")
    .replace(/(^| )the /g, "$1")
    .replace(/^st /, "saint ")
    .trim() || name;

/** @template T @param {T[]} items @param {(item: T) => string[]} keysOf */
function grouped(items, keysOf) {
  const groups = /** @type {Map<string, T[]>} */ (new Map());
  for (const item of items)
    for (const key of new Set(keysOf(item))) (groups.get(key) ?? groups.set(key, []).get(key))?.push(item);
  return groups;
}

/** The region and those that hold it, short of the total. @param {string} region @returns {string[]} */
export const lineOf = (region) => (region === TOTAL ? [] : [region, ...lineOf(parentOf(region))]);

/** Whether any site is in or near the box of a part of the shape. @param {Shape} shape @param {Site[]} sites */
function isNear({ rings }, sites) {
  return rings.map(boxOf).some((box) => {
    const margin = Math.min(MOST_DEGREES_OUTSIDE, 0.1 + spanOf(box) / 2);
    /** @param {number} value @param {number} low @param {number} high */
    const between = (value, low, high) => value >= low - margin && value <= high + margin;
    return sites
      .map(placeOf)
      .some(
        ([lat, lon]) =>
          between(lat, box.south, box.north) && [-360, 0, 360].some((turn) => between(lon + turn, box.west, box.east)),
      );
  });
}

/**
 * @param {Model} model
 * @param {Shape[]} shapes
 * @param {(shape: Shape) => string[]} namesOf the first is the one to show
 * @returns {(region: string) => Placing}
 */
function finder(model, shapes, namesOf) {
  const index = grouped(shapes, (shape) => namesOf(shape).map(keyOf));
  const sites = grouped(model.sites.filter(hasPlace), (site) => lineOf(regionOf(site)));
  const taken = /** @type {Map<Shape, string[]>} */ (new Map()); // by a region of these parents, beyond doubt
  for (const region of model.regions) {
    const named = index.get(keyOf(ownName(region)));
    if (named?.length === 1) taken.set(named[0], [...(taken.get(named[0]) ?? []), parentOf(region)]);
  }
  /** The Congo beside DR Congo is the other one. @param {Shape[]} named @param {string} region */
  const notTakenBeside = (named, region) => named.filter((shape) => !taken.get(shape)?.includes(parentOf(region)));
  return (region) => {
    const whole = region.includes("/") ? index.get(keyOf(region)) : undefined;
    const named = whole?.filter((shape) => namesOf(shape)[0].includes("/")) ?? [];
    if (named.length === 0) named.push(...(index.get(keyOf(ownName(region))) ?? []));
    const own = sites.get(region);
    const free = named.length > 1 ? notTakenBeside(named, region) : named;
    const found = free.filter((shape) => !own || shape.rings.length === 0 || isNear(shape, own));
    if (found.length === 1) return { shape: found[0], name: namesOf(found[0])[0] };
    if (found.length === 0) return free.length > 0 ? { reason: `its sites are not in ${namesOf(free[0])[0]}` } : {};
    const [first, second] = found.map((shape) => namesOf(shape)[0]);
    const alike = keyOf(first) === keyOf(second);
    return { reason: alike ? `${found.length} boundaries have this name` : `it may be ${first} or ${second}` };
  };
}

/** @typedef {Record<BorderKind, (region: string) => Placing>} Finders */

/**
 * Which list the regions of one parent are from, if that is beyond doubt.
 * @param {string[]} regions
 * @param {Finders} find
 * @param {Atlas["provinces"]} provinces
 * @param {boolean} located whether the sites' positions have been checked
 * @returns {{ kind?: BorderKind, doubt?: string }}
 */
function judge(regions, find, provinces, located) {
  const codes = regions.filter((region) => isCode(ownName(region)));
  /** @param {BorderKind} kind @param {string[]} among */
  const count = (kind, among) => among.filter((region) => find[kind](region).shape).length;
  const [countries, states] = [count("countries", regions), count("states", regions)];
  const kind = countries >= states ? "countries" : "states";
  const most = Math.max(countries, states);
  if (most === 0) return {};
  if (most <= regions.length / 2 || count(kind, codes) < LEAST_SHARE_OF_CODES * codes.length)
    return {
      doubt: `Only ${most} of ${counted(regions.length, "name")} would fit ${AS_KIND[kind]}, perhaps by chance.`,
    };
  if (countries === states) return { doubt: "The names fit both countries and US states." };
  const used = [...codes, ...regions.filter((region) => find[kind](region).shape)].map(ownName);
  const fits = (/** @type {[string, string[]]} */ [, list]) => used.every((name) => list.includes(name.toUpperCase()));
  const [other] = Object.entries(OTHER_CODES).find(fits) ?? [];
  const [country] =
    Object.entries(provinces).find((entry) => fits(entry) && !(entry[0] === UNITED_STATES && kind === "states")) ?? [];
  const rival = other ?? (country && `parts of ${country}`);
  return rival && !located ? { doubt: `The codes fit both ${AS_KIND[kind]} and ${rival}.` } : { kind };
}

/**
 * In a list that mixes countries with states, a name that both have is neither. Puerto Rico is one place in both.
 * @param {string[]} regions @param {BorderKind} kind @param {Finders} find @returns {[string, Placing][]}
 */
function placeWithCare(regions, kind, find) {
  const other = find[kind === "countries" ? "states" : "countries"];
  const mixed = regions.some(
    (region) => ownName(region) !== MISSING && other(region).shape && !find[kind](region).shape,
  );
  return regions.map((region) => {
    const [own, rival] = [find[kind](region), other(region)];
    if (!mixed || !rival.shape) return [region, own];
    if (!own.shape) return [region, { reason: `it is not among the ${AS_KIND[kind]}` }];
    const same = boxOf(own.shape.rings.flat()).north === boxOf(rival.shape.rings.flat()).north;
    return [region, same ? own : { reason: "it may be a country or a US state" }];
  });
}

/** @param {Model} model @param {Atlas} atlas @param {BorderKind} [told] the reader's word for it @returns {Matching} */
export function matchBuiltIn(model, atlas, told) {
  const namesOf = (/** @type {Shape} */ shape) => shape.properties.names;
  const find = { countries: finder(model, atlas.countries, namesOf), states: finder(model, atlas.states, namesOf) };
  const placings = /** @type {Map<string, Placing>} */ (new Map());
  const [kinds, doubts] = [new Set(), new Set()];
  const families = grouped(
    model.regions.filter((region) => region !== TOTAL),
    (region) => [parentOf(region)],
  );
  for (const [parent, regions] of families) {
    // The Luxembourg in Belgium is no country, and the Washington in Texas no state.
    const above = lineOf(parent).flatMap((outer) => find.countries(outer).name ?? find.states(outer).name ?? []);
    if (above.some((name) => name !== UNITED_STATES) || (above.length > 0 && told === "countries")) continue;
    const given = above.length > 0 ? "states" : undefined;
    const verdict = judge(regions, find, atlas.provinces, model.sites.every(hasPlace));
    const fits = given && regions.filter((region) => find[given](region).shape).length > regions.length / 2;
    const kind = told ?? (given ? fits && given : verdict.kind);
    if (!kind) {
      if (verdict.doubt) doubts.add(`${verdict.doubt} If you know what they are, choose it under Borders on the Map.`);
      for (const region of regions) {
        const { reason } = find.countries(region);
        if (reason && !find.states(region).shape) placings.set(region, { reason });
      }
      continue;
    }
    if (regions.some((region) => find[kind](region).shape)) kinds.add(AS_KIND[kind]);
    if (told || given) for (const region of regions) placings.set(region, find[kind](region));
    else for (const [region, placing] of placeWithCare(regions, kind, find)) placings.set(region, placing);
  }
  const none = `No region clearly has the name or ISO code of ${told ? `one of the ${AS_KIND[told]}` : "a country or a US state"}.`;
  const read = kinds.size > 0 && `The names are read as ${[...kinds].join(" and ")}.`;
  return { placings, account: [read, [...doubts][0]].filter(Boolean).join(" ") || none };
}

/** Those that can name a feature. @param {BoundaryFile} file */
export function propertiesOf({ shapes }) {
  const names = new Set();
  for (const { properties } of shapes)
    for (const [name, value] of Object.entries(properties))
      if (["string", "number"].includes(typeof value)) names.add(name);
  return /** @type {string[]} */ ([...names]);
}

/**
 * A file is taken to hold one level of regions: the smallest, or those of one depth. The property and level that
 * place most regions win.
 * @param {Model} model @param {BoundaryFile} file @param {string} [told] the property @returns {Matching}
 */
export function matchFile(model, file, told) {
  const regions = model.regions.filter((region) => region !== TOTAL);
  const parents = new Set(regions.map(parentOf));
  const levels = [
    ...grouped(regions, (region) => [String(lineOf(region).length)]).values(),
    regions.filter((region) => !parents.has(region)),
  ];
  const properties = told ? [told] : propertiesOf(file).filter((name) => !ROW_NUMBER.test(name));
  const readings = properties.flatMap((property) => {
    const find = finder(model, file.shapes, ({ properties: { [property]: value } }) =>
      ["string", "number"].includes(typeof value) ? [String(value)] : [],
    );
    return levels.map((level) => {
      const placings = new Map(level.map((region) => [region, find(region)]));
      const shapes = new Set([...placings.values()].flatMap(({ shape }) => shape ?? []));
      const reasons = [...placings.values()].filter(({ reason }) => reason).length;
      return { property, placings, placed: shapes.size, reasons };
    });
  });
  readings.sort((a, b) => b.placed - a.placed || b.reasons - a.reasons || a.placings.size - b.placings.size);
  const [best] = readings;
  if (!best || best.placed + best.reasons === 0)
    return {
      placings: new Map(),
      account: `No region's name is in ${told ? `the property “${told}”` : "any property"} of ${file.name}.`,
    };
  const rival = readings.find(
    ({ property, placed, placings }) =>
      property !== best.property &&
      placed === best.placed &&
      [...placings].some(([region, { shape }]) => shape && (best.placings.get(region)?.shape ?? shape) !== shape),
  );
  if (rival)
    return {
      placings: new Map(),
      account: `In ${file.name}, “${best.property}” and “${rival.property}” put the regions in different places. Choose one under Named by.`,
    };
  return { placings: best.placings, account: `The names are matched to “${best.property}” in ${file.name}.` };
}
