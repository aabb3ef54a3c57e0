/** What a model assumes, in words. */

import { copulaName, counted, exact, money, number, percent, words } from "./format.js";

/** @type {Record<string, string>} */
const EVENTS = {
  record: "Sites are hit together as in the record's past events.",
  elt: "Regions are hit together as in the events of the loss table.",
  ylt: "Regions are hit together as in the years of the loss table.",
};

/** @type {Record<string, string>} */
const LINKS = {
  vine: "A vine copula ties the sites, pair by pair.",
  neighbours: "An event spreads from site to neighbouring site.",
  hubs: "Sites are tied through hubs.",
  factor: "Common factors tie the sites in each event.",
  empirical: "Sites move together as in the rows of the data.",
  kernel: "Sites move together as in the rows of the data, smoothed.",
};

/** @type {Record<string, string>} */
const LOSSES = {
  record: "Past events, resized, with a generalised Pareto tail.",
  elt: "The events of an event loss table.",
  ylt: "The years of a year loss table, as given.",
  curves: "A curve of loss by return period at each site.",
  parametric: "A distribution of loss at each site.",
  index: "Contracts that pay on a weather index.",
  regression: "A regression of the claims' size.",
};

/** @type {Record<string, string>} */
const CHANGES = {
  lower_threshold: "a lower threshold",
  higher_threshold: "a higher threshold",
  other_estimator: "the other estimator",
  double_cap: "twice the cap",
};

/** @param {Model} model */
export function dependenceOf({ specification: { dependence, events, members }, fit, sites, warnings }) {
  if (events) return EVENTS[String(events.type)];
  const parts = members ? "members" : "sites";
  if ((members ?? sites).length === 1 || !dependence) return `None is needed: there is one ${parts.slice(0, -1)}.`;
  const type = String(dependence.type);
  const caution = "If they are in truth hit together, a rare loss is likely to be larger.";
  if (type.startsWith("independen")) return `The ${parts} are taken to be independent. ${caution}`;
  if (type === "comonotone" && dependence.within)
    return `The sites of a region are always hit together, and the regions are taken to be independent. ${caution}`;
  if (type === "comonotone") return `The ${parts} are always hit together (comonotone).`;
  const copula = fit.dependence?.copula;
  const name = copulaName({ family: copula?.family ?? type, rotation: copula?.rotation ?? 0, tau: 0 });
  const { clusters = [], links = [] } = fit.dependence ?? {};
  const groups = clusters.length - links.length;
  return [
    LINKS[type]?.replace(/[Ss]ites/, (word) => (word === "sites" ? parts : words(parts))) ??
      `A copula ties the ${parts}: ${name}.`,
    groups > 1 && `They fall into ${exact(groups)} clusters, which are taken to be independent. ${caution}`,
    warnings.some(({ code }) => code === "regions_independent") &&
      `The regions are taken to be independent. ${caution}`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** @param {Model} model */
function frequencyOf({ fit: { frequency } }) {
  const { type, rate, trend, base_year } = frequency;
  if (type === "annual") return "One joint outcome a year.";
  if (rate === undefined) return null;
  const law = { poisson: "Poisson", hurdle: "with a count of claims for each" }[type] ?? type.replace("_", " ");
  const drift = trend ? ` That is in ${base_year}, and it changes by ${percent(Math.expm1(trend))} a year.` : "";
  return `${number(rate)} events a year on average, ${law}.${drift}`;
}

/** @param {unknown} value of a specification @returns {string} */
function plain(value) {
  if (Array.isArray(value)) return value.length > 12 ? `${exact(value.length)} entries` : value.map(plain).join(", ");
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "object" || value === null) return String(value);
  const count = Object.keys(value).length;
  return count > 12 ? `${exact(count)} entries` : `(${settingsOf(value)})`;
}

/** Long lists and tables are counted, not printed. @param {object} part */
export const settingsOf = (part) =>
  Object.entries(part)
    .map(([name, value]) =>
      name === "rows" && Array.isArray(value) ? `${counted(value.length, "row")} given` : `${name}: ${plain(value)}`,
    )
    .join("; ");

/** Each is a subject, a sentence, and the part of the specification behind it. @param {Model} model */
export function assumptionsOf(model) {
  const { severity, events, dependence, frequency, members, sites, scenarios } = model.specification;
  const { record, tail_sensitivity: tail } = model.fit;
  const losses = events ?? severity;
  const moved = tail?.changes.flatMap(({ change, ratio }) =>
    ratio === null ? [] : `${ratio < 1 ? "" : "+"}${percent(Number((ratio - 1).toFixed(3)))} with ${CHANGES[change]}`,
  );
  /** @type {[string, string | null | undefined, Part?][]} */
  const all = [
    ["Losses", losses && LOSSES[String(losses.type)], losses],
    ...(members ?? []).map(
      (member) =>
        /** @type {[string, string, Part]} */ ([
          `Member ${member.name ?? member.model}`,
          `${percent(Number(member.share ?? 1))} of the losses of the model ${member.model}.`,
          member,
        ]),
    ),
    ["Dependence", dependenceOf(model), dependence],
    ["Frequency", events?.type === "ylt" ? null : frequencyOf(model), frequency],
    [
      "Record",
      record &&
        `${counted(record.events, record.by_year ? "year" : "event")} from ${record.period.join(" to ")}, at ${money(model.unit)(record.annual_mean)} a year.`,
    ],
    ["The tail's fit", moved?.length ? `The 200-year loss of all regions moves by ${moved.join(", ")}.` : null],
    ["Sites", model.sites.length > 0 ? `${counted(model.sites.length, "site")}.` : null, sites],
    ["Scenarios", model.scenarios.length > 0 ? `${model.scenarios.join(", ")}.` : null, scenarios],
    ["Unit", model.unit ?? "None was given: amounts are in the unit of the data."],
  ];
  return all.flatMap(([subject, text, part]) => (text ? [{ subject, text, part }] : []));
}
