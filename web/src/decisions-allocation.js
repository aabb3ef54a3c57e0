/** Capital allocated to the parts of a region, as their contributions to its ES. */

import { chosen } from "./address.js";
import { amounts, bars, ends, picker, sideBySide } from "./decisions-parts.js";
import { partsOf, Unavailable } from "./decisions-scope.js";
import { Mistake, termsOf } from "./decisions-terms.js";
import { aboutTreaty, draftOf } from "./decisions-tower.js";
import { h, note } from "./dom.js";
import { denoised, exact, percent, share } from "./format.js";
import { keyFigures } from "./key-figures.js";
import { TOTAL } from "./model.js";
import { table } from "./table.js";

const MOST_BARS = 8;
const MANY_PARTS = 50; // allocating to more at every level of the tower's curve takes seconds

/** @type {[string, string][]} */
const PERSPECTIVES = [
  ["gross", "Gross"],
  ["net", "Net of the tower"],
  ["ceded", "Ceded to the tower"],
];

export const perspective = () => chosen("perspective") ?? "gross";

/** @param {Decisions.Context} context */
async function treatyFields(context) {
  if (!PERSPECTIVES.some(([known]) => known === perspective())) throw new Unavailable("Choose the loss to allocate.");
  if (perspective() === "gross") return {};
  try {
    const terms = termsOf(await draftOf(context), context.scope);
    if (terms) return { terms, perspective: perspective() };
  } catch (error) {
    if (!(error instanceof Mistake)) throw error;
  }
  throw new Unavailable(`There is no ${perspective()} loss until the tower above has been priced.`);
}

/** @param {Desk} desk @param {Decisions.Context} context */
async function allocate(desk, context) {
  const { model, region, period } = context.choice;
  const alone = context.steered && partsOf(model, region).length > MANY_PARTS;
  const treaty = await treatyFields(context);
  const [result] = await context.atPeriod({ allocate: true, ...treaty }, alone);
  const [{ es, diversification_benefit: benefit, regions }] = result.allocation;
  if (es === null) throw new Unavailable("This loss has no finite mean, and so no Expected Shortfall to allocate.");
  const parts = [...regions].sort((a, b) => Number(b.contribution) - Number(a.contribution));
  const nameOf = (/** @type {string} */ part) => (part === region ? "In no smaller region" : part);
  const columns = [
    { title: "Region" },
    ...amounts(model.unit, "Contribution to ES", "95% low", "95% high"),
    { title: "Share of ES", number: share },
    ...amounts(model.unit, "ES on its own", "Diversification benefit"),
  ];
  const rows = parts.map((part) => [
    ...[nameOf(part.region), part.contribution, ...ends(part.contribution_ci), part.share],
    ...[part.stand_alone, part.diversification_benefit],
  ]);
  const meaning = `The average ${perspective()} loss in the worst ${percent(1 / period)} of years.`;
  desk.show(
    sideBySide(
      keyFigures(model.unit, [
        {
          id: "allocated",
          name: `${exact(period)}-year ES to allocate`,
          value: es,
          interval: result.measures[0].es_ci,
          meaning,
        },
        {
          id: "diversified",
          name: "Diversification benefit",
          value: denoised(benefit, es),
          meaning: "How much more the parts would need, each on its own.",
        },
      ]),
      h(
        "div",
        {},
        bars(
          model.unit,
          parts.slice(0, MOST_BARS).map((part) => [nameOf(part.region), Number(part.contribution), true]),
        ),
        parts.length > MOST_BARS && note(`The largest ${MOST_BARS} of ${exact(parts.length)}.`),
      ),
    ),
    note(
      "A part's contribution is its average loss in those worst years (Euler's allocation), so the contributions sum to the Expected Shortfall. They do not sum to the figure called Capital elsewhere, which is VaR less the average.",
      perspective() !== "gross" && " On its own a part has the whole tower to itself, so its benefit can be negative.",
      alone && " With so many parts this panel draws years of its own, so its ES differs a little from the tower's.",
    ),
    table(`${model.name} contributions to ${perspective()} ES`, columns, rows, {
      alike: true,
      about: { Loss: perspective(), ...(treaty.terms && aboutTreaty(treaty.terms)) },
    }),
  );
}

/** @param {() => unknown} redraw @param {Choice} choice */
export function allocation(redraw, { model, region }) {
  const divided = partsOf(model, region).length > 0;
  const reason =
    region === TOTAL
      ? "This model has no regions to share the capital among."
      : `${region} has no smaller regions to share the capital among. Choose a larger one above.`;
  return {
    controls: divided && picker("Loss", "perspective", PERSPECTIVES, perspective(), redraw),
    draw: divided ? allocate : () => Promise.reject(new Unavailable(reason)),
  };
}
