/** The regions' own figures, the riskiest first, and their shares of ES. */

import { link } from "./address.js";
import { modelPath } from "./api.js";
import { fill, h, note } from "./dom.js";
import { money, share } from "./format.js";
import { onBudget, parentOf, parentsOf, regionName, regionResults, selection, TOTAL } from "./model.js";
import { errorOf, withHeadline } from "./precision.js";
import { table } from "./table.js";

/** @param {Desk} desk @param {Choice} choice */
export async function regions(desk, choice) {
  let results = await regionResults(desk, choice);
  const { name, unit } = choice.model;
  const parents = parentsOf(results);
  const shares = /** @type {Map<string, number | null>} */ (new Map());
  const regionLink = (/** @type {string} */ region) => h("a", { href: link({ region }) }, regionName(region));
  const amount = money(unit);
  const columns = [
    { title: "Region", text: regionLink },
    { title: "VaR", number: amount },
    { title: "VaR ±", number: share },
    ...["ES", "Average", "Capital"].map((title) => ({ title, number: amount })),
    { title: "Share of ES", number: share },
    ...(parents.length > 1 ? [{ title: "Part of", text: regionName }] : []),
  ];
  const rows = () =>
    results.map(({ region, mean, measures: [at] }) => [
      ...[region, at.var, errorOf(at.var, at.var_ci), at.es, mean, at.capital, shares.get(region) ?? null],
      ...(parents.length > 1 ? [region === TOTAL ? null : parentOf(region)] : []),
    ]);
  const rest = h("span");
  const shown = table(`${name} regions`, columns, rows(), { sortedBy: 1, alike: true });
  desk.show(
    note(
      "Each region's own figures, which do not add up; ± is half of the 95% interval. ",
      "Its share of ES is what it contributes to that of the region that it is part of; those do add up.",
      rest,
    ),
    shown,
  );
  results = await withHeadline(desk, choice, results);
  shown.update(rows());
  if (parents.length === 0) return;
  const request = { region: parents, return_periods: choice.period, allocate: true };
  const body = { ...selection(choice), ...onBudget(choice, 0.5), ...request };
  /** @type {Risk} */
  const risk = await desk.ask({ path: modelPath(name, "risk"), body });
  const own = [];
  for (const { region, allocation } of risk.results)
    for (const part of allocation?.[0].regions ?? []) {
      // Among its parts, a region stands for its losses that lie in none of the others.
      if (part.region !== region) shares.set(part.region, part.share);
      else own.push(`${share(part.share)} of ${region === TOTAL ? "the total" : region}`);
    }
  fill(rest, own.length > 0 && ` The rest is from losses in no smaller region: ${own.join("; ")}.`);
  shown.update(rows());
}
