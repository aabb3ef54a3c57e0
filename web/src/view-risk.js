/** The first screen: headline figures, the exceedance curve, the years ahead, and the regions. */

import { hasIndex } from "./model.js";
import { panel } from "./panel.js";
import { exceedance, overTheYears } from "./risk-curves.js";
import { bufferFund, headline, headlineTitle } from "./risk-headline.js";
import { regions } from "./risk-regions.js";

/** @param {Choice} choice @param {AbortSignal} signal */
export function riskView(choice, signal) {
  const title = headlineTitle(choice);
  const changing = choice.model.years.length > 1;
  return [
    panel({ id: "headline", title, signal, wide: true, openWarnings: true }, (desk) => headline(desk, choice)),
    hasIndex(choice.model) &&
      panel({ id: "fund", title: "The pool", signal, wide: true }, (desk) => bufferFund(desk, choice)),
    panel({ id: "exceedance", title: "Exceedance curve", signal, wide: !changing }, (desk) => exceedance(desk, choice)),
    changing && panel({ id: "years", title: "VaR over the years", signal }, (desk) => overTheYears(desk, choice)),
    panel({ id: "regions", title: "Regions", signal, wide: true }, (desk) => regions(desk, choice)),
  ].map((shown) => shown && shown.element);
}
