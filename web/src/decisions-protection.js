/** The benefit of today's protection, and of raising it. */

import { chosen, chosenNumber } from "./address.js";
import { inYears, PERIODS } from "./choice.js";
import { amounts, picker, summaryOf } from "./decisions-parts.js";
import { Unavailable } from "./decisions-scope.js";
import { h, note } from "./dom.js";
import { exact } from "./format.js";
import { keyFigures } from "./key-figures.js";
import { isWithin, regionName, TOTAL } from "./model.js";
import { table } from "./table.js";

const USUAL_STANDARD = 100;

/** @param {Choice} choice */
const raisingOf = ({ region }) => ({
  standard: chosenNumber("standard") ?? USUAL_STANDARD,
  place: chosen("protect") ?? region,
});

/** @param {Desk} desk @param {Decisions.Context} context */
async function benefit(desk, { choice, atPeriod }) {
  const { model, period } = choice;
  const { standard, place } = raisingOf(choice);
  if (!model.regions.includes(place)) throw new Unavailable(`The model has no region '${place}' to protect.`);
  if (standard < 1) throw new Unavailable("A standard of protection is at least one year.");
  const where = place === TOTAL ? "everywhere" : `in ${place}`;
  const [today] = await atPeriod({ compare: ["unprotected", { protection: standard, region: place }] });
  const [bare, raised] = today.comparisons;
  // A difference is today's loss less the other, so what today's protection avoids is its negative.
  const avoided = bare.mean_difference === null ? null : 0 - bare.mean_difference;
  const range = bare.mean_difference_ci;
  const [level] = raised.measures;
  /** @type {[string, Decisions.Figures][]} */
  const cases = [
    ["No protection", bare],
    ["As it stands", today],
    [`Raised to ${exact(standard)} years ${where}`, raised],
  ];
  desk.show(
    note(
      `Defences stop every loss up to their standard, and none beyond it. Here the standards below ${exact(standard)} years are raised to that ${where}. Losses are gross, and the cost of the works is not counted.`,
      avoided === 0 &&
        " The model as it stands has no protection that avoids a loss here; any that its curves already allow for cannot be taken away.",
      raised.mean_difference === 0 &&
        ` Raising the standards ${where} avoids nothing: they are as high already, or guard none of the losses shown.`,
    ),
    keyFigures(model.unit, [
      {
        id: "avoided-now",
        name: "Present protection avoids",
        value: avoided,
        interval: range && [0 - range[1], 0 - range[0]],
        meaning: "In an average year, against having none.",
      },
      {
        id: "avoided-more",
        name: "Raising it avoids a further",
        value: raised.mean_difference,
        interval: raised.mean_difference_ci,
        meaning: "In an average year: set this against the yearly cost.",
      },
      {
        id: "avoided-var",
        name: `It cuts the ${exact(period)}-year loss by`,
        value: level.var_difference,
        interval: level.var_difference_ci,
        meaning: "The fall in VaR from raising the standard.",
      },
    ]),
    table(
      `${model.name} protection`,
      [{ title: "Protection" }, ...amounts(model.unit, "Average", "VaR", "ES", "Capital")],
      cases.map(([name, loss]) => [name, ...summaryOf(loss)]),
      { alike: true },
    ),
  );
}

/** @param {() => unknown} redraw @param {Choice} choice */
export function protection(redraw, choice) {
  const { standard, place } = raisingOf(choice);
  const places = choice.model.regions.filter((name) => name === place || isWithin(name, choice.region));
  const controls = h(
    "div",
    { class: "row", hidden: true },
    picker("Raise standards to", "standard", inYears(PERIODS), standard, redraw),
    picker(
      "In",
      "protect",
      places.map((name) => [name, regionName(name)]),
      place,
      redraw,
    ),
  );
  /** @param {Desk} desk @param {Decisions.Context} context */
  function draw(desk, context) {
    if (context.scope.noProtection) throw new Unavailable(context.scope.noProtection);
    controls.hidden = false;
    return benefit(desk, context);
  }
  return { controls, draw };
}
