/** What a user may have, and the questions that each kind of model asks. Independence is never the usual answer. */

const GIVEN = ["tau", "parameters", "rotation", "correlation", "degrees_of_freedom"];
const FITTED = ["block_maxima", "year_starts", "deseasonalise", "method", "margins", "bootstrap", "seed", "families"];
const RECORD = ["merge_days", "exclude", "period", "year_starts", "absent_years", "min_loss", "years"];

/** @param {string} type @param {string} label @param {Partial<Answer>} [more] @returns {Answer} */
const answer = (type, label, more = {}) => ({ key: type, label, fields: { type }, ...more });

/** @param {string} type @param {string} label @param {string[]} [hides] */
const fitted = (type, label, hides) => answer(type, `Fitted: ${label}`, { observed: true, hides });

/** @param {string} type @param {string} label */
const given = (type, label) =>
  answer(type, `Assumed: ${label}`, {
    key: `given-${type}`,
    asks: ["tau!"],
    hides: [...FITTED, ...GIVEN, "criterion", "nesting"],
  });

const ONE_FAMILY = [...GIVEN, "families", "criterion"];

const COPULAS = [
  fitted("best", "the best of six copulas", GIVEN),
  fitted("gaussian", "a Gaussian copula", [...ONE_FAMILY, "nesting"]),
  fitted("student", "a Student copula", [...ONE_FAMILY, "nesting"]),
  fitted("gumbel", "a Gumbel copula, which ties high values", ONE_FAMILY),
  fitted("clayton", "a Clayton copula, which ties low values", ONE_FAMILY),
  fitted("frank", "a Frank copula", ONE_FAMILY),
  fitted("joe", "a Joe copula", ONE_FAMILY),
];

const ASSUMED = [
  given("gumbel", "large losses come together (Gumbel)"),
  given("gaussian", "a correlation (Gaussian)"),
  answer("comonotone", "Assumed: always hit together", {
    hides: ["within"],
    note: "All have their 100-year loss in the same year, so nothing is gained by spreading the risk.",
  }),
  answer("independent", "Assumed: independent", {
    hides: ["within"],
    note: "If they can be hit together, independence understates the rare losses of the total, often severalfold.",
  }),
];

const BETWEEN_SITES = [
  fitted("vine", "a vine, with a copula for each pair", ["model"]),
  ...COPULAS,
  answer("hubs", "Fitted: each site follows its region's hub", {
    observed: true,
    asks: ["nested"],
    note: "Unless they are nested, the regions are independent, which understates events that cross them.",
  }),
  fitted("factor", "a common factor"),
  fitted("neighbours", "losses spread to neighbours"),
  fitted("empirical", "the observed ranks"),
  fitted("kernel", "the observed ranks, smoothed"),
  answer("comonotone", "Assumed: together within a region, regions independent", {
    key: "regions",
    fields: { type: "comonotone", within: "region" },
    note: "If regions can be hit together, this understates the rare losses of the total.",
  }),
  ...ASSUMED,
];

/** @param {Answer[]} answers @param {Partial<Question>} [more] @returns {Question} */
const dependence = (answers, more) => ({ id: "dependence", label: "Dependence", part: "dependence", answers, ...more });

/** @param {Answer[]} answers @param {string} [usual] @returns {Question} */
const frequency = (answers, usual) => ({ id: "frequency", label: "Frequency", part: "frequency", answers, usual });

/** @param {string} part @param {Answer[]} answers @param {Partial<Question>} [more] @returns {Question} */
const method = (part, answers, more) => ({
  id: "method",
  label: "Method",
  part,
  answers,
  usual: answers[0].key,
  ...more,
});

const RATES = [
  answer("annual", "One loss a year at each site"),
  answer("poisson", "Several events a year (Poisson)", { asks: ["rate!"], hides: RECORD }),
  answer("negative_binomial", "Several events a year, in clusters", { asks: ["rate!", "size!"], hides: RECORD }),
];

/** @param {string} key @param {string} label @param {string} season @param {string} payoff @param {string[]} asks */
const index = (key, label, season, payoff, ...asks) => ({
  key,
  label,
  fields: { type: "index", index: key },
  asks: ["season", ...asks, "payoff", "strike_quantile", "strike", "tick", "limit", "detrend"],
  hides: ["window", "base"],
  hints: { season: `From month-day to month-day; by default ${season}.`, payoff: `By default a ${payoff}.` },
});

/** @type {Record<string, Kind>} */
export const KINDS = {
  losses: {
    title: "Past losses",
    about: "A list of events and what they cost",
    tables: ["losses", "prices", "insured", "sites", "scenarios"],
    questions: [
      method("events", [
        answer("record", "Past events, resized", {
          asks: ["period"],
          note: "Sites are hit together as they were in the record. A site that it never hit has no loss.",
        }),
        answer("parametric", "A distribution for each site, and a copula", {
          part: "severity",
          fields: { type: "parametric", family: "spliced" },
          asks: ["period"],
          hints: { cap: "The most that one loss can be, after the scale and before any sum insured." },
          note: "Each site keeps its own losses, with a fitted tail. Sites that were never hit together can be.",
        }),
      ]),
      dependence(BETWEEN_SITES, { under: "parametric" }),
      frequency(
        [
          { key: "record", label: "As the record suggests" },
          answer("poisson", "Poisson", { asks: ["trend"], hides: RECORD }),
          answer("negative_binomial", "In clusters (negative binomial)", { asks: ["trend"], hides: RECORD }),
        ],
        "record",
      ),
    ],
  },
  curves: {
    title: "Gauges and curves",
    about: "Losses by return period, with or without river flows",
    tables: ["curves", "gauges", "sites", "scenarios"],
    questions: [
      method("severity", [answer("curves", "Loss curves", { asks: ["below", "above"] })]),
      dependence(BETWEEN_SITES),
      frequency(RATES, "annual"),
    ],
  },
  claims: {
    title: "Claims",
    about: "Single claims with their day and position",
    tables: ["claims", "prices", "scenarios"],
    questions: [
      method("severity", [answer("regression", "The size of a claim", { asks: ["covariates", "errors"] })]),
      dependence([answer("factor", "Fitted: a common factor for each day's claims"), ...ASSUMED], { usual: "factor" }),
      frequency([answer("hurdle", "Storm days and their claims, fitted to the table", { hides: RECORD })], "hurdle"),
    ],
  },
  weather: {
    title: "Weather",
    about: "Daily rain or temperature, for index insurance",
    tables: ["weather", "sites", "scenarios"],
    questions: [
      method(
        "severity",
        [
          index("cri", "Total rain", "04-01 to 06-30", "put"),
          index("pfi", "Wettest run of days", "01-01 to 12-31", "call", "window"),
          index("gdd", "Growing degree days", "03-01 to 10-31", "put", "base"),
          answer("index", "The table holds an index for each year", {
            asks: ["payoff!", "strike_quantile", "strike", "tick", "limit", "detrend"],
            hides: ["index", "season", "window", "base", "max_missing"],
          }),
        ],
        { label: "Index", usual: undefined },
      ),
      dependence(BETWEEN_SITES, { usual: "best" }),
    ],
  },
  elt: {
    title: "Event loss table",
    about: "An ELT: modelled events with rates",
    tables: ["elt", "scenarios"],
    questions: [
      method("events", [answer("elt", "The table's events")]),
      frequency(
        [
          { key: "poisson", label: "Events come independently, at their rates (Poisson)" },
          answer("negative_binomial", "Events come in clusters (negative binomial)", {
            asks: ["size!"],
            hides: [...RECORD, "rate", "trend", "base_year", "until"],
          }),
        ],
        "poisson",
      ),
    ],
  },
  ylt: {
    title: "Year loss table",
    about: "A YLT: simulated years, as from Oasis",
    tables: ["ylt"],
    questions: [method("events", [answer("ylt", "The table's years", { asks: ["years"] })])],
  },
  distributions: {
    title: "Distributions",
    about: "Parameters that were fitted elsewhere",
    tables: ["distributions", "gauges", "sites", "scenarios"],
    questions: [
      method("severity", [
        answer("parametric", "Each site's loss", {
          asks: ["scale", "cap"],
          hints: { cap: "The most that one loss can be, after the scale and before any sum insured." },
          hides: [...RECORD, "family", "tail_level", "tail_estimator"],
        }),
      ]),
      dependence(BETWEEN_SITES),
      frequency(RATES),
    ],
  },
  portfolio: {
    title: "Models to combine",
    about: "A portfolio of perils or books",
    tables: ["years", "scenarios"],
    questions: [dependence([...ASSUMED, ...COPULAS])],
  },
};
