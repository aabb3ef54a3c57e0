/** The model beside the years of its own record. */

import { modelPath } from "./api.js";
import { plot } from "./charts.js";
import { h, note } from "./dom.js";
import { TIMELESS } from "./download.js";
import { counted, exact, fixed, money, percent, share, tenths } from "./format.js";
import { TOTAL } from "./model.js";
import { table } from "./table.js";

const WORST_YEARS = 5;

/** The warnings by which a record speaks against a model that the tests pass. @type {Record<string, string>} */
const DOUBTS = {
  mean_mismatch: "the averages are far apart",
  year_above_var: "one of its years cost more than the 200-year loss",
};

/** Of the chosen region; none without a record. @param {Desk} desk @param {Choice} choice @returns {Promise<Backtest | undefined>} */
export async function backtestOf(desk, { model, region }) {
  if (!model.fit.backtest || region === TOTAL) return model.fit.backtest;
  return (await desk.ask({ path: modelPath(model.name, "backtest"), query: { region } })).results[0];
}

/** @param {string} finding @param {string} detail */
const objection = (finding, detail) => h("p", { class: "contradiction" }, h("strong", {}, finding), ` ${detail}`);

/** A portfolio has no record, but carries its members' warnings. @param {Model} model */
function untested({ specification, warnings }) {
  if (!specification.members) return h("p", {}, "Not tested: the model was not fitted to a record of dated losses.");
  const against = warnings.filter(({ code }) => code === "contradicts_record" || code in DOUBTS);
  if (against.length === 0) return h("p", {}, "Not tested as a whole. No member's record speaks against that member.");
  return objection("A member's record speaks against it:", against.map(({ message }) => message).join("; "));
}

/** @param {Model} model @param {Backtest} [backtest] @param {string} [chosen] the region beside whose figures it stands */
export function verdict(model, backtest, chosen = TOTAL) {
  if (!backtest) return untested(model);
  const { region, consistent, years, record_mean, model_mean } = backtest;
  const amount = money(model.unit);
  const record =
    region !== TOTAL ? `The record of ${region}` : `The record${chosen === TOTAL ? "" : " of all regions"}`;
  const average = model_mean === null ? "has no finite average" : amount(model_mean);
  const unmoved = model.cases.length > 1 ? ", whatever year or scenario is chosen" : "";
  const means = `Its ${counted(years.length, "year")} cost ${amount(record_mean)} on average, and the model ${average}${unmoved}.`;
  if (!consistent) return objection(`${record} contradicts this model.`, means);
  const doubts = region === TOTAL ? model.warnings.flatMap(({ code }) => DOUBTS[code] ?? []) : [];
  if (doubts.length > 0) return objection(`${record} passes the tests, but ${doubts.join(", and ")}.`, means);
  return h("p", {}, `${record} is consistent with this model. ${means}`);
}

/** @param {Backtest} backtest */
function testTable({ pit_test, shift_test, exceedances }) {
  const columns = [{ title: "Test" }, { title: "p-value", number: fixed(3) }, { title: "Found" }];
  const rows = [
    ["The years' ranks are even", pit_test.p_value, `off by up to ${share(pit_test.statistic)}`],
    ["Not too low or high throughout", shift_test.p_value, `a mean score of ${fixed(2)(shift_test.statistic)}`],
    ...exceedances.map(({ level, expected, observed, p_value }) => [
      `Years above the ${exact(Math.round(1 / (1 - level)))}-year loss`,
      p_value,
      `${observed}, with ${fixed(2)(expected)} expected`,
    ]),
  ];
  return table("Backtest", columns, rows, { about: TIMELESS });
}

/** @param {Model} model @param {Backtest["years"]} years */
function yearTable({ unit }, years) {
  const columns = [
    { title: "Year", number: String },
    { title: "Loss", number: money(unit) },
    { title: "Return period (years)", number: tenths },
  ];
  const rows = years.map(({ year, loss, return_period }) => [year, loss, return_period]);
  return table("Years of the record", columns, rows, { about: TIMELESS, sortedBy: 1 });
}

/** @param {AbortSignal} signal @param {Backtest} backtest */
function rankPlot(signal, { years }) {
  const points = [...years]
    .sort((a, b) => a.pit - b.pit)
    .map(({ year, pit }, i) => ({ x: (i + 1) / (years.length + 1), y: pit, name: String(year) }));
  const [x, y] = ["Rank in the record", "Rank in the model"].map((title) => ({
    ...{ title, format: percent, min: 0, max: 1 },
    ticks: [0, 0.25, 0.5, 0.75, 1],
  }));
  const line = [0, 1].map((end) => ({ x: end, y: end }));
  /** @type {import("./charts.js").Series[]} */
  const series = [
    { label: "Years", points, style: "dots" },
    { label: "Perfect fit", points: line, style: "guide" },
  ];
  return plot(signal, "Ranks of the record's years", x, y, series, { pointTitle: "Year", about: TIMELESS });
}

/** @param {Desk} desk @param {Choice} choice @param {boolean} [brief] lists only the worst years */
export async function showBacktest(desk, choice, brief = false) {
  const { model } = choice;
  const backtest = await backtestOf(desk, choice);
  if (!backtest) return desk.show(verdict(model));
  const years = [...backtest.years].sort((a, b) => b.loss - a.loss).slice(0, brief ? WORST_YEARS : undefined);
  const unseen = years.some((year) => year.return_period === null);
  /** @param {string} id @param {string} title @param {string} meaning @param {Child} content */
  const part = (id, title, meaning, content) => h("div", { id }, h("h3", {}, title), note(meaning), content);
  desk.show(
    verdict(model, backtest),
    note(`Passing does not confirm a rare loss: ${counted(backtest.years.length, "year")} say little about it.`),
    h(
      "div",
      { class: "backtest" },
      part(
        "backtest-ranks",
        "Each year's rank",
        "Dots above the line are years that cost more than the model expects.",
        rankPlot(desk.signal, backtest),
      ),
      part(
        "backtest-years",
        brief ? "The worst years" : "The years",
        `How rare the model holds each to be.${unseen ? " A dash: no simulated year was as bad." : ""}`,
        yearTable(model, years),
      ),
      part("backtest-tests", "The tests", "A p-value near 0 speaks against the model.", testTable(backtest)),
    ),
  );
}
