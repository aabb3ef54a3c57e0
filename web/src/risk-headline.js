/** The headline figures, with what they assume of the dependence and what the record says of them. */

import { dependenceOf } from "./assumptions.js";
import { backtestOf, verdict } from "./backtest.js";
import { h, note } from "./dom.js";
import { exact, percent } from "./format.js";
import { estimateNote, figureIn, sourceOf } from "./key-figures.js";
import { TOTAL } from "./model.js";
import { headlineRisk } from "./precision.js";

/** @param {Choice} choice @param {Partial<Measure>} measure @param {Partial<Result>} result */
function figuresOf({ model, period }, measure, result) {
  const figure = figureIn(model.unit);
  const [years, chance] = [exact(period), percent(1 / period)];
  const exceeded = `A year's loss is larger than this once in ${years} years: a chance of ${chance} each year.`;
  const beyond = `The average loss in the worst ${chance} of years.`;
  const usual = "What a year costs in the long run, good and bad years together.";
  const held = `What to hold beyond the average loss to get through a 1-in-${years} year: VaR less the average.`;
  return h(
    "dl",
    { class: "headline" },
    figure("var", "Value at Risk (VaR)", exceeded, measure.var, measure.var_ci),
    figure("es", "Expected Shortfall (ES)", beyond, measure.es, measure.es_ci),
    figure("mean", "Average yearly loss", usual, result.mean, result.mean_ci),
    figure("capital", "Capital", held, measure.capital),
  );
}

/** @param {Choice} choice */
export function headlineTitle({ region, year, scenario, period }) {
  const subject = [region === TOTAL ? "all regions" : region, year, scenario].filter(Boolean).join(", ");
  return `The ${exact(period)}-year loss: ${subject}`;
}

/** @param {Desk} desk @param {Choice} choice @param {() => void} [onFigure] called when there is one to read */
export async function headline(desk, choice, onFigure) {
  const { model, region } = choice;
  const record = h("dd", {}, verdict(model, model.fit.backtest, region));
  const grounds = h(
    "dl",
    { class: "grounds" },
    h("div", { id: "assumed" }, h("dt", {}, "Dependence"), h("dd", {}, dependenceOf(model))),
    h("div", { id: "verdict" }, h("dt", {}, "Against the record"), record),
  );
  desk.show(figuresOf(choice, {}, {}), grounds);
  /** @param {Estimate} estimate */
  function showEstimate({ samples, measures: [measure] }) {
    if (!measure) return;
    desk.show(figuresOf(choice, measure, {}), estimateNote(samples), grounds);
    onFigure?.();
  }
  const risk = await headlineRisk(desk, choice, showEstimate).catch((error) => {
    if (!desk.signal.aborted) desk.show(); // an estimate is not to be taken for the answer
    throw error;
  });
  const [result] = risk.results;
  desk.show(figuresOf(choice, result.measures[0], result), note(sourceOf(model, risk)), grounds);
  onFigure?.();
  if (model.fit.backtest && region !== TOTAL) record.prepend(verdict(model, await backtestOf(desk, choice)));
}

/** What a pool of index contracts must charge and hold. @param {Desk} desk @param {Choice} choice */
export async function bufferFund(desk, choice) {
  const [{ pool, mean_ci }] = (await headlineRisk(desk, choice)).results;
  if (!pool) return desk.show(note("A pool needs a region with two sites or more."));
  const [level] = pool.levels;
  const figure = figureIn(choice.model.unit);
  const held = `What the pool holds beyond the premium to get through a 1-in-${exact(choice.period)} year.`;
  const saved = "The fund, as a share of what the sites would need on their own. At 100% pooling saves nothing.";
  desk.show(
    h(
      "dl",
      { class: "headline" },
      figure("buffer-fund", "Buffer fund", held, level.buffer_fund),
      figure("premium", "Fair premium", "What all the contracts pay in an average year.", pool.fair_premium, mean_ci),
      figure("buffer-load", "Buffer load", "The fund for each contract.", level.buffer_load),
      level.diversification_effect !== null &&
        figureIn(null, percent)("pooling", "Diversification effect", saved, level.diversification_effect),
    ),
  );
}
