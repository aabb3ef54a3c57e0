/** The tables that a model can take, and first guesses from their headers. The form shows every guess. */

/** @param {string} header */
const plain = (header) => header.toLowerCase().replace(/[^a-z0-9]/g, "");

/** @param {string} name @param {string} [others] its further headers @param {Partial<Role>} [more] @returns {Role} */
const role = (name, others = "", more = {}) => ({
  name,
  headers: [plain(name), ...others.split(" ").filter(Boolean)],
  ...more,
});

/** @param {Role} optional */
const needed = (optional) => ({ ...optional, needed: true });

const DATE = role("date", "startdate eventdate lossdate datetime messdatum datum peakdt year", { like: /date|year/i });
const SITE = role("site", "siteno station stationsid staid gauge countrycode country state");
const LOSS = role("loss", "losses amount paid", { like: /loss(es)?(?![a-z])(?<!of_?loss)|damage|paid|cost/i });
const EVENT = role("event", "eventid");
const [REGION, YEAR, SCENARIO, VALUE] = ["region", "year", "scenario", "value"].map((name) => role(name));
const [LAT, LON] = [role("lat", "latitude"), role("lon", "longitude lng long")];
const EXPOSURE = role("exposure", "suminsured");
const PERIOD = role("return_period", "rp");
const CURVE = [needed(SITE), role("area"), REGION, YEAR, SCENARIO, role("protection")];

// These follow the names that the service reads in loss tables.
const MODELLED = role("loss", "meanloss grossloss grounduploss netloss expectedloss perspvalue mean");
const SUMMARY = role("region", "", { none: "None, or Oasis's summaries" });
const RATE = role("rate", "eventrate annualrate annualfrequency eventfrequency");
const SIMULATED = role("year", "", { headers: "period year yearid simyear periodid periodno trial".split(" ") });

/** @param {Header[]} columns @param {Role} wanted */
function candidates(columns, { headers, like }) {
  const exact = headers.map((header) => columns.find(({ name }) => plain(name) === header)).find(Boolean);
  return exact ? [exact] : columns.filter(({ name }) => like?.test(name));
}

/** The column for each role, where the headers leave no doubt. @param {Header[]} columns @param {Role[]} roles */
export function guessColumns(columns, roles) {
  const guesses = /** @type {Map<string, string>} */ (new Map());
  for (const wanted of roles) {
    const free = columns.filter(({ name }) => ![...guesses.values()].includes(name));
    let found = candidates(free, wanted);
    if (found.length === 0 && wanted.name === "date" && wanted.like) found = free.filter(({ type }) => type === "date");
    if (found.length === 1) guesses.set(wanted.name, found[0].name);
  }
  if (guesses.has("sd_independent") || guesses.has("sd_correlated")) guesses.delete("sd");
  return guesses;
}

/** @param {Header[]} columns @param {Role[]} roles */
const has = (columns, ...roles) => roles.every((wanted) => candidates(columns, wanted).length > 0);

/** @param {Header[]} columns */
export const periodColumns = (columns) => columns.filter(({ name }) => /^rp[-_ ]*\d/i.test(name));

/** @param {Header[]} columns */
const isWide = (columns) =>
  !has(columns, SITE) && !has(columns, LOSS) && columns.filter(({ type }) => type === "text").length <= 1;

/** @param {Header[]} columns */
const isDated = (columns) => has(columns, DATE) || columns.some(({ type }) => type === "date");

/** @param {Header[]} columns */
const isSeries = (columns) => isWide(columns) || (isDated(columns) && has(columns, SITE) && !has(columns, LOSS));

/** @param {Role[]} roles @param {string[]} [amounts] @returns {Layout[]} */
const only = (roles, amounts) => [{ key: "long", title: "", roles, amounts }];

/** @param {Role} date @returns {Pick<TableKind, "layouts" | "layoutOf" | "resembles">} */
const series = (date) => ({
  layouts: [
    { key: "wide", title: "A column for each site", roles: [date], without: ["site"], amounts: ["value"] },
    { key: "long", title: "A row for each site and date", roles: [DATE, SITE, VALUE].map(needed), amounts: ["value"] },
  ],
  layoutOf: (columns) => (has(columns, SITE) ? "long" : "wide"),
  resembles: isSeries,
});

const FAMILIES = [
  ["lognormal", "Lognormal", "meanlog sdlog"],
  ["normal", "Normal", "mean sd"],
  ["gamma", "Gamma", "shape scale"],
  ["weibull", "Weibull", "shape scale"],
  ["logistic", "Logistic", "location scale"],
  ["gpd", "Generalised Pareto", "shape scale", "location"],
  ["gev", "Generalised extreme value", "shape scale location"],
  ["beta", "Beta", "shape1 shape2", "lower upper"],
];

/** @type {Record<string, TableKind>} */
export const TABLES = {
  losses: {
    title: "Past losses",
    about: "Dated losses. With a site there are figures by place, and rows of one event count together.",
    into: "losses",
    layouts: [
      {
        key: "long",
        title: "A row for each loss",
        roles: [needed(DATE), needed(LOSS), SITE, REGION, EVENT, LAT, LON],
        amounts: ["loss"],
      },
      {
        key: "wide",
        title: "A column for each site",
        roles: [needed(DATE), EVENT],
        without: ["site", "loss"],
        amounts: ["value"],
      },
    ],
    // Columns of numbers may be sites, whose losses add up, or a loss beside a count; only the user knows.
    layoutOf: (columns) => (isWide(columns) && columns.length > 2 ? "" : "long"),
    resembles: (columns) => isDated(columns) && has(columns, LOSS),
  },
  curves: {
    title: "Loss curves",
    about: "What each site's flood of a given return period costs.",
    into: "losses",
    layouts: [
      {
        key: "long",
        title: "A row for each return period",
        roles: [CURVE[0], needed(PERIOD), needed(LOSS), ...CURVE.slice(1)],
        amounts: ["loss"],
      },
      {
        key: "wide",
        title: "A column for each return period",
        roles: CURVE,
        without: ["return_period"],
        amounts: ["loss"],
        periods: true,
      },
    ],
    layoutOf: (columns) => (has(columns, PERIOD) ? "long" : "wide"),
    resembles: (columns) => has(columns, PERIOD) || periodColumns(columns).length > 0,
  },
  gauges: {
    title: "Gauge records",
    about: "Discharges or other observations, which show which sites are hit together.",
    into: "dependence",
    ...series(DATE),
  },
  claims: {
    title: "Claims",
    about: "Single claims, each with its day and position.",
    into: "losses",
    layouts: only([...[DATE, LOSS, LAT, LON].map(needed), role("site"), REGION, EVENT], ["loss"]),
    resembles: (columns) => isDated(columns) && has(columns, LOSS, LAT, LON),
  },
  weather: {
    title: "Weather",
    about: "Daily rain in millimetres or mean temperature in degrees; or an index for each year.",
    into: "losses",
    ...series(needed(DATE)),
  },
  elt: {
    title: "Event loss table",
    about: "Modelled events, each with its annual rate and mean loss. A standard deviation needs a sum insured.",
    into: "losses",
    layouts: only(
      [
        needed(RATE),
        needed(MODELLED),
        role("event", "eventid id"),
        SUMMARY,
        role("sd", "sdloss stddev standarddeviation"),
        role("sd_independent", "stddevi sdevi sdi"),
        role("sd_correlated", "stddevc sdevc sdc"),
        role("exposure", "maxloss expvalue exposurevalue exp maximpactedexposure footprintexposure"),
      ],
      ["loss", "sd", "sd_independent", "sd_correlated", "exposure"],
    ),
    resembles: (columns) => has(columns, RATE, MODELLED),
  },
  ylt: {
    title: "Year loss table",
    about: "The losses of simulated years.",
    into: "losses",
    layouts: only(
      [
        needed(SIMULATED),
        needed(MODELLED),
        EVENT,
        SUMMARY,
        role("sample", "sampleid sidx"),
        role("weight", "periodweight"),
      ],
      ["loss"],
    ),
    resembles: (columns) => has(columns, SIMULATED, MODELLED),
  },
  distributions: {
    title: "Distributions",
    about: "The parameters of each site's loss in an event, or of its damage ratio beside a sum insured.",
    into: "losses",
    layouts: FAMILIES.map(([family, title, parameters, optional]) => ({
      key: family,
      title,
      fields: { family },
      roles: [
        needed(SITE),
        ...parameters.split(" ").map((name) => needed(role(name))),
        ...(optional?.split(" ") ?? []).map((name) => role(name)),
        ...[role("p_zero"), EXPOSURE, REGION, LAT, LON],
      ],
    })),
    layoutOf: (columns) => (has(columns, role("meanlog")) ? "lognormal" : ""),
    resembles: (columns) => has(columns, SITE, role("meanlog", "sd scale shape1")),
  },
  years: {
    title: "Annual losses",
    about: "A column for each model, by its name here. Without it, the years that their records share are used.",
    into: "dependence",
    layouts: only([DATE]),
    resembles: isWide,
  },
  sites: {
    title: "Sites",
    about: "Regions and positions for the map, sums insured, and river links.",
    into: "sites",
    layouts: only([needed(SITE), REGION, LAT, LON, EXPOSURE, role("downstream")]),
    resembles: (columns) =>
      has(columns, SITE) &&
      [LAT, REGION, EXPOSURE].some((wanted) => has(columns, wanted)) &&
      ![LOSS, VALUE, role("date", "year meanlog sd scale shape1 returnperiod")].some((one) => has(columns, one)) &&
      periodColumns(columns).length === 0,
  },
  prices: {
    title: "Price index",
    about: "Brings old losses to one year's prices. Without it, growth makes every figure too low.",
    into: "prices",
    layouts: only([needed(YEAR), needed(role("index", "", { like: /index|cpi|price/i }))]),
    resembles: (columns) => columns.length === 2 && has(columns, YEAR, role("index", "", { like: /cpi|price/i })),
  },
  insured: {
    title: "Sums insured",
    about: "By site and year. They bring old losses to today's values, in place of a price index.",
    into: "sums_insured",
    layouts: only([SITE, YEAR, EXPOSURE].map(needed)),
    resembles: (columns) => has(columns, SITE, YEAR, EXPOSURE) && !has(columns, LOSS),
  },
  scenarios: {
    title: "Scenarios",
    about: "Factors on frequency, severity and exposure, by scenario, year and region.",
    into: "scenarios",
    layouts: only([SCENARIO, YEAR, REGION, role("frequency"), role("severity"), role("exposure")]),
    resembles: (columns) => has(columns, SCENARIO, role("frequency", "severity exposure")) && !has(columns, SITE),
  },
};

/** A table of years and losses may be past or simulated, so only other headers tell. @param {Header[]} columns */
export function guessKind(columns) {
  if (has(columns, role("periodweight", "simyear yearid trial"), MODELLED)) return "ylt";
  const kind = ["elt", "curves", "claims", "distributions"].find((key) => TABLES[key].resembles(columns));
  return kind ?? (has(columns, LOSS) && columns.some(({ type }) => type === "date") ? "losses" : undefined);
}
