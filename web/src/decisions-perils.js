/** A portfolio by peril, and the bounds that no dependence between the perils can break. */

import { amounts, bars, block, sideBySide } from "./decisions-parts.js";
import { partsOf, Unavailable } from "./decisions-scope.js";
import { note } from "./dom.js";
import { exact, share } from "./format.js";
import { TOTAL } from "./model.js";
import { figures, table } from "./table.js";

/** @param {Decisions.Outcome} whole @param {Choice} choice */
function bounds({ measures: [at], comparisons }, { model, period }) {
  const [[apart], [together]] = comparisons.map(({ measures }) => measures);
  /** @type {[string, number, Interval][]} */
  const entries = [
    ["Best possible", at.var_best, at.var_best_ci],
    ["Independent", apart.var, apart.var_ci],
    ["This model", at.var, at.var_ci],
    ["Always hit together", together.var, together.var_ci],
    ["Worst possible", at.var_worst, at.var_worst_ci],
  ];
  const columns = [{ title: "Dependence" }, ...amounts(model.unit, "VaR", "95% low", "95% high")];
  return block(
    "bounds",
    `Bounds on the ${exact(period)}-year loss`,
    note(
      "Whatever the dependence between the perils, the VaR lies between the best and the worst, up to the error of sampling. The worst can exceed the sum of the perils' own VaRs.",
    ),
    bars(
      model.unit,
      entries.map(([name, value]) => [name, value, name === "This model"]),
    ),
    figures(`${model.name} bounds`, columns, () =>
      entries.map(([name, value, interval]) => [name, value, ...(interval ?? [null, null])]),
    ),
  );
}

/** @param {Desk} desk @param {Decisions.Context} context */
async function byPeril(desk, { choice, atPeriod }) {
  const { model, region, period } = choice;
  if (!model.specification.members)
    throw new Unavailable(
      "This model is not a portfolio. To see perils side by side, combine their models under New model.",
    );
  if (region !== TOTAL) throw new Unavailable("The perils make up the whole portfolio. Choose All regions above.");
  const perils = partsOf(model, TOTAL);
  if (perils.length < 2)
    throw new Unavailable("This portfolio has one member, so there is nothing to divide or to bound.");
  const results = await atPeriod({ region: [...perils, TOTAL] });
  const [{ allocation }] = await atPeriod({ allocate: true });
  const shares = new Map(allocation[0].regions.map((part) => [part.region, part.share]));
  const columns = [
    { title: "Peril" },
    ...amounts(model.unit, "Average", "VaR", "ES"),
    { title: "Share of ES", number: share },
  ];
  const rows = results.map(({ region: name, mean, measures: [at] }) => [
    name === TOTAL ? "Together" : name,
    mean,
    at.var,
    at.es,
    shares.get(name) ?? null,
  ]);
  const own = block(
    "by-peril",
    "Each peril",
    note(
      `Gross losses, with VaR and ES for ${exact(period)} years. Those are each peril's own, and do not add up; the averages and the shares of the portfolio's ES do.`,
    ),
    table(`${model.name} by peril`, columns, rows, { alike: true }),
  );
  desk.show(sideBySide(own));
  const [whole] = await atPeriod({ bounds: true, compare: ["independent", "comonotone"] });
  desk.show(sideBySide(own, bounds(whole, choice)));
}

export const perils = () => ({ draw: byPeril });
