/** A stress test: the losses everywhere, given a rare event at one site. */

import { chosen, chosenNumber } from "./address.js";
import { inYears, PERIODS } from "./choice.js";
import { amounts, picker } from "./decisions-parts.js";
import { fitted, partsOf, Unavailable } from "./decisions-scope.js";
import { h, note } from "./dom.js";
import { exact, number } from "./format.js";
import { keyFigures } from "./key-figures.js";
import { regionName, sitesOf } from "./model.js";
import { table } from "./table.js";

const USUAL_PERIOD = 100;
const LEVELS = [0.5, 0.9];

/** @type {[string, string][]} */
const SIZES = [
  ["exactly", "Just that rare"],
  ["at_least", "That or rarer"],
];

/** @param {Decisions.Fitted} model */
function whyNot({ specification: { members, events, dependence }, fit }) {
  const what = "A stress test fixes a rare event at one site, and draws the other sites given it.";
  if (members) return `${what} A portfolio cannot do that: choose the member that has the site as the model.`;
  if (events)
    return `${what} This model's events come whole from a ${events.type === "record" ? "record" : "loss table"}, so there is nothing to draw.`;
  if (fit.frequency.type === "hurdle") return `${what} Here a site's loss is a sum of claims, which cannot be fixed.`;
  if (["neighbours", "empirical", "kernel"].includes(String(dependence?.type)))
    return `${what} This model's dependence (${dependence?.type}) cannot do that exactly; a vine or a parametric copula can.`;
  return undefined;
}

/** @param {Choice} choice */
const stressOf = (choice) => ({
  site: chosen("stress") ?? sitesOf(choice)[0].site,
  period: chosenNumber("stress_period") ?? USUAL_PERIOD,
  size: chosen("stress_size") ?? "exactly",
});

/** Events a year. @param {Choice} choice */
function rateIn({ model, year }) {
  const { rate = 1, trend, base_year: base } = fitted(model).fit.frequency;
  return trend ? rate * Math.exp(trend * (Number(year) - Number(base))) : rate;
}

/** @param {Desk} desk @param {Decisions.Context} context */
async function stress(desk, { choice, scope, ask, atPeriod }) {
  const { model } = choice;
  const { site, period, size } = stressOf(choice);
  if (!model.sites.some((known) => known.site === site)) throw new Unavailable(`The model has no site '${site}'.`);
  if (!SIZES.some(([known]) => known === size)) throw new Unavailable("Choose the size of the event.");
  const shortest = Math.max(1, 1 / rateIn(choice));
  if (period <= shortest)
    throw new Unavailable(
      `The event's return period must be above ${number(shortest)} (years), the average time between this model's events. Choose a rarer one.`,
    );
  const parts = partsOf(model, choice.region);
  const given = { site, return_period: period, at_least: size === "at_least" };
  const basis = scope.oneLossAYear ? undefined : "event";
  const region = [choice.region, ...parts];
  const { results: stressed } = await ask({ region, given, basis, levels: LEVELS });
  const usual = await atPeriod({}); // on its own, since steering depends on the regions too
  if (parts.length > 0) usual.push(...(await ask({ region: parts, return_periods: choice.period })).results);
  const others =
    scope.model.fit.dependence?.type === "independent"
      ? "This model's sites are independent, so the others fare as usual."
      : "The other sites follow by the model's dependence.";
  const [
    {
      mean,
      mean_ci: interval,
      measures: [middle, bad],
    },
  ] = stressed;
  const span = scope.oneLossAYear ? "year" : "event";
  const columns = [
    { title: "Region", text: regionName },
    ...amounts(model.unit, "Average under stress", "Median under stress", "90th percentile under stress"),
    ...amounts(model.unit, "Average year, no stress", `${exact(choice.period)}-year loss, no stress`),
  ];
  const rows = stressed.map((result, i) => [
    ...[result.region, result.mean, ...result.measures.map((at) => at.var)],
    ...[usual[i].mean, usual[i].measures[0].var],
  ]);
  desk.show(
    note(
      `Suppose that ${site} has its ${exact(period)}-year event${given.at_least ? ", or a worse one" : ""}. ${model.sites.length > 1 ? others : ""} These are the gross losses of that ${span}.`,
    ),
    keyFigures(model.unit, [
      {
        id: "stress-mean",
        name: "Average loss",
        value: mean,
        interval,
        meaning: `What such ${scope.oneLossAYear ? "a year" : "an event"} is expected to cost.`,
      },
      {
        id: "stress-median",
        name: "Median",
        value: middle.var,
        interval: middle.var_ci,
        meaning: `At most half of such ${span}s cost more.`,
      },
      {
        id: "stress-bad",
        name: "90th percentile",
        value: bad.var,
        interval: bad.var_ci,
        meaning: `At most one in ten of such ${span}s costs more.`,
      },
    ]),
    table(
      `${model.name} given the ${period}-year event${given.at_least ? " or worse" : ""} at ${site}`,
      columns,
      rows,
      { alike: true, about: { Stress: `${size.replace("_", " ")} the ${period}-year event at ${site}` } },
    ),
  );
}

/** @param {() => unknown} redraw @param {Choice} choice */
export function stressTest(redraw, choice) {
  const reason = whyNot(fitted(choice.model));
  if (reason) return { draw: () => Promise.reject(new Unavailable(reason)) };
  const { site, period, size } = stressOf(choice);
  const controls = h(
    "div",
    { class: "row" },
    picker(
      "Site",
      "stress",
      choice.model.sites.map((known) => known.site),
      site,
      redraw,
    ),
    picker(
      "Its event, once in",
      "stress_period",
      inYears(PERIODS.filter((years) => years * rateIn(choice) > 1)),
      period,
      redraw,
    ),
    picker("Size", "stress_size", SIZES, size, redraw),
  );
  return { controls, draw: stress };
}
