/** A made-up table of each kind, to fill with one's own rows. Each is large enough to be fitted as it is. */

import { button } from "./dom.js";
import { save } from "./download.js";
import { TABLES } from "./upload-tables.js";

const SITES = ["Made-up A", "Made-up B", "Made-up C"];
const REGIONS = ["North", "North", "South"];
const DAY_MS = 86_400_000;

/** @typedef {(string | number)[]} Row */

/** @template T @param {number} count @param {(i: number) => T} make */
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

/** @param {number} year @param {number} day from 0 */
const date = (year, day) => new Date(Date.UTC(year, 0) + day * DAY_MS).toISOString().slice(0, 10);

/** The header, and then the rows. `size` draws an amount about the one that it is given. */
/** @type {Record<string, (size: (usual: number) => number, chance: () => number) => Row[]>} */
const TEMPLATES = {
  losses: (size) => [
    ["date", "event", "site", "region", "loss"],
    ...times(120, (i) => {
      const event = Math.floor(i / 2);
      const day = date(2001 + Math.floor(event / 3), 10 + 170 * (event % 3));
      return [day, `E${event + 1}`, SITES[i % 3], REGIONS[i % 3], 1000 * size(500)];
    }),
  ],
  curves: () => [
    ["site", "region", "protection", "rp2", "rp10", "rp50", "rp100", "rp500", "rp1000"],
    ...SITES.map((site, i) => [site, REGIONS[i], 10, ...[0, 2, 6, 9, 15, 18].map((loss) => loss * (i + 1) * 1e6)]),
  ],
  gauges: (size) => [
    ["year", ...SITES],
    ...times(40, (i) => {
      const shared = size(200);
      return [1981 + i, ...SITES.map(() => shared + size(60))];
    }),
  ],
  claims: (size, chance) => [
    ["date", "region", "lat", "lon", "loss"],
    ...times(60, (i) => {
      const day = date(2011 + Math.floor(i / 6), 60 * (i % 6) + Math.floor(50 * chance()));
      const usual = size(4000);
      return times(1 + Math.floor(8 * chance()), () => {
        const [lat, lon] = [47 + 2 * chance(), 10 + 3 * chance()];
        return [day, `Made-up ${lat > 48 ? "north" : "south"}`, lat.toFixed(2), lon.toFixed(2), size(usual)];
      });
    }).flat(),
  ],
  weather: (size, chance) => [
    ["date", ...SITES],
    ...times(20 * 93, (i) => {
      const shared = chance() < 0.4 ? size(4) : 0;
      return [date(2001 + Math.floor(i / 93), 90 + (i % 93)), ...SITES.map(() => shared && shared + size(1))];
    }),
  ],
  elt: (size) => [
    ["event", "rate", "region", "loss"],
    ...times(20, (i) => [`Made-up ${i + 1}`, (0.2 / (i + 1)).toFixed(4), REGIONS[i % 3], 1000 * size(500 * (i + 1))]),
  ],
  ylt: (size) => [
    ["year", "event", "region", "loss"],
    ...times(1000, (i) => [i + 1, `Made-up ${i + 1}`, REGIONS[i % 3], 1000 * size(500)]),
  ],
  distributions: () => [
    ["site", "region", "p_zero", "meanlog", "sdlog"],
    ...SITES.map((site, i) => [site, REGIONS[i], 0.5, 12 + i, 1]),
  ],
  years: (size) => [["year", "Made-up storm", "Made-up flood"], ...times(20, (i) => [2001 + i, size(1e6), size(2e6)])],
  sites: () => [["site", "region", "lat", "lon"], ...SITES.map((site, i) => [site, REGIONS[i], 49 - i, 10 + i])],
  prices: () => [["year", "index"], ...times(25, (i) => [2001 + i, 100 + 2 * i])],
  insured: () => [
    ["site", "year", "exposure"],
    ...SITES.flatMap((site) => times(20, (i) => [site, 2001 + i, 1e8 + 2e6 * i])),
  ],
  scenarios: () => [
    ["scenario", "year", "severity", "exposure"],
    ["baseline", 2025, 1, 1],
    ["made-up", 2050, 1.1, 1.3],
  ],
};

/** @param {string} key */
function download(key) {
  let state = 20_250_101;
  const chance = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  const size = (/** @type {number} */ usual) => Math.ceil(usual * Math.exp(2 * (chance() + chance() + chance()) - 3));
  const lines = TEMPLATES[key](size, chance).map((row) => `${row.join(",")}\r\n`);
  save(`made-up-${key}`, "csv", new Blob(lines, { type: "text/csv" }));
}

/** @param {string} key of a table */
export const templateButton = (key) => button(TABLES[key].title, () => download(key), { id: `${key}-template` });
