/** Everything about one model on sheets of A4, for a reader who will not open the dashboard. */

import { assumptionsOf, settingsOf } from "./assumptions.js";
import { showBacktest } from "./backtest.js";
import { button, fill, h, note } from "./dom.js";
import { counted, money, percent, returnPeriod } from "./format.js";
import { regionMap } from "./map-regions.js";
import { hasGivenYears, hasIndex, isWithin, LEAST_BEYOND, riskCall, warningsOf } from "./model.js";
import { panel } from "./panel.js";
import { headlineRisk, likeHeadline } from "./precision.js";
import { exceedance, overTheYears } from "./risk-curves.js";
import { bufferFund, headline, headlineTitle } from "./risk-headline.js";
import { regions } from "./risk-regions.js";
import { table } from "./table.js";
import { messageList, messagesOf, warningsIn } from "./warnings.js";

const PERIODS = [10, 20, 50, 100, 200, 500, 1000];
const MOST_REGIONS_IN_TEXT = 20; // more go to an appendix

/** @param {Desk} desk @param {Choice} choice */
async function byReturnPeriod(desk, choice) {
  const { model, period } = choice;
  const main = await headlineRisk(desk, choice);
  const changes = likeHeadline(choice, main);
  const longest = (changes.samples ?? changes.max_samples ?? main.samples) / (hasGivenYears(model) ? 1 : LEAST_BEYOND);
  const others = PERIODS.filter((years) => years !== period && years <= longest);
  const measures = [...main.results[0].measures];
  if (others.length > 0) {
    /** @type {Risk} */
    const risk = await desk.ask(riskCall(choice, { ...changes, return_periods: others.map(String) }));
    measures.push(...risk.results[0].measures);
  }
  const amount = money(model.unit);
  const columns = [
    { title: "Return period (years)", number: returnPeriod },
    ...["VaR", "95% low", "95% high", "ES", "Capital"].map((title, i) => ({ title, number: amount, low: i === 1 })),
    { title: "Chance a year", number: percent },
  ];
  const rows = measures
    .sort((a, b) => a.return_period - b.return_period)
    .map((at) => [at.return_period, at.var, ...(at.var_ci ?? [null, null]), at.es, at.capital, 1 / at.return_period]);
  desk.show(table("Figures by return period", columns, rows, { alike: true }));
}

/** @param {[string, ...Child[]][]} entries */
const facts = (entries) =>
  h(
    "dl",
    { class: "facts" },
    ...entries.map(([name, ...content]) => h("div", {}, h("dt", {}, name), h("dd", {}, ...content))),
  );

/** @param {Model} model */
const assumptions = (model) =>
  facts(
    assumptionsOf(model).map(({ subject, text, part }) => [subject, text, part && h("small", {}, settingsOf(part))]),
  );

/** @param {string[]} messages */
function warningItems(messages) {
  if (messages.length === 0) return h("p", {}, "Neither the fit nor the simulations gave a warning.");
  return messageList(messages);
}

/** @param {Model} model @param {Map<string, Audit>} answers by their route and settings */
function auditTrail(model, answers) {
  const [first] = answers.values();
  const hashes = (/** @type {string[][]} */ pairs) =>
    pairs.map(([name, hash]) => h("div", {}, `${name} `, h("code", {}, hash)));
  const datasets = hashes(Object.entries(model.datasets));
  const members = hashes((model.members ?? []).map((member) => [member.model, member.version]));
  const requests = [...answers.keys()].sort().map((request) => h("div", { class: "request" }, h("code", {}, request)));
  /** @type {[string, ...Child[]][]} */
  const entries = [
    ["Model", ...hashes([[model.name, model.version]])],
    ["Members", ...members],
    ["Datasets", ...datasets],
    ["Engine", `Tailwater ${first?.engine ?? model.engine}`, first && `, arithmetic ${first.arithmetic}`],
    ["Address", h("code", {}, location.href)],
    ["Settings", ...requests],
  ];
  return [
    note("The same settings, sent to the same version of the model, give the same figures."),
    facts(entries.filter((entry) => entry.length > 1)),
  ];
}

/** @param {string} id @param {string} title @param {Child} content */
const section = (id, title, content) =>
  h(
    "section",
    { id, class: "panel", "aria-labelledby": `${id}-title` },
    h("h2", { id: `${id}-title` }, title),
    content,
  );

/** @param {Choice} choice @param {AbortSignal} signal */
export function reportView(choice, signal) {
  const { model } = choice;
  const warnings = warningsOf(model);
  const answers = /** @type {Map<string, Audit>} */ (new Map());
  const [caveats, audit] = [h("div", { class: "body" }), h("div", { class: "body" })];
  const pointer = h("b");
  const printer = button("Print, or save as PDF", () => print(), { id: "print", class: "primary", disabled: true });

  /** @param {Call} call @param {Partial<Audit> & { warnings?: Warning[] }} answer */
  function onAnswer(call, answer) {
    warnings.push(...warningsIn(call, answer));
    const request = `${call.path.split("/").at(-1)} ${JSON.stringify(answer.settings)}`;
    if (answer.settings) answers.set(request, /** @type {Audit} */ (answer));
  }
  function onChange() {
    const messages = messagesOf(warnings);
    fill(caveats, warningItems(messages));
    fill(pointer, messages.length > 0 && `Read these figures with the ${counted(messages.length, "warning")} below.`);
    fill(audit, ...auditTrail(model, answers));
    printer.disabled = answers.size === 0 || Boolean(printer.closest(".report")?.querySelector("[aria-busy=true]"));
  }
  /** @param {string} id @param {string} title @param {(desk: Desk, choice: Choice) => Promise<void>} draw */
  const part = (id, title, draw) =>
    panel({ id, title, signal, onAnswer, onChange }, (desk) => draw(desk, choice)).element;

  const listed = model.regions.filter((region) => isWithin(region, choice.region)).length;
  const today = new Date().toLocaleDateString("en-GB", { dateStyle: "long" });
  return [
    h(
      "article",
      { class: "report wide" },
      h(
        "div",
        { class: "title" },
        h("h2", {}, `Risk report: ${model.name}`),
        printer,
        model.specification.description && h("p", {}, model.specification.description),
        note(`Made with Tailwater on ${today}. `, pointer),
        model.stale && h("p", { class: "contradiction" }, "The data have changed since this model was fitted."),
      ),
      part("headline", headlineTitle(choice), headline),
      hasIndex(model) && part("fund", "The pool", bufferFund),
      part("periods", "Figures by return period", byReturnPeriod),
      part("exceedance", "Exceedance curve", exceedance),
      model.years.length > 1 && part("years", "VaR over the years", overTheYears),
      part("map", "Map", regionMap),
      listed > 1 && listed <= MOST_REGIONS_IN_TEXT && part("regions", "Regions", regions),
      part("backtest", "Backtest", (desk) => showBacktest(desk, choice, true)),
      section("assumptions", "Assumptions", assumptions(model)),
      section("caveats", "Warnings", caveats),
      section("audit", "Audit trail", audit),
      listed > MOST_REGIONS_IN_TEXT && part("regions", "Appendix: the regions", regions),
    ),
  ];
}
