/** The first screen: headline figures, the exceedance curve, the years ahead, and the regions. */

import { note } from "./dom.js";
import { hasIndex } from "./model.js";
import { panel } from "./panel.js";
import { exceedance, overTheYears } from "./risk-curves.js";
import { bufferFund, headline, headlineTitle } from "./risk-headline.js";
import { regions } from "./risk-regions.js";

/** The headline has the service to itself until it shows a figure, or fails. @param {Choice} choice @param {AbortSignal} signal */
export function riskView(choice, signal) {
  let begin = () => {};
  const begun = new Promise((resolve) => (begin = () => resolve(true)));
  const options = { id: "headline", title: headlineTitle(choice), signal, wide: true, openWarnings: true };
  /** @param {string} id @param {string} title @param {boolean} wide @param {(desk: Desk, choice: Choice) => Promise<void>} draw */
  const later = (id, title, wide, draw) =>
    panel({ id, title, signal, wide }, async (desk) => {
      desk.show(note("Waiting for the headline…"));
      await begun;
      desk.show();
      await draw(desk, choice);
    });
  const changing = choice.model.years.length > 1;
  return [
    panel(options, (desk) => headline(desk, choice, begin).finally(begin)),
    hasIndex(choice.model) && later("fund", "The pool", true, bufferFund),
    later("exceedance", "Exceedance curve", !changing, exceedance),
    changing && later("years", "VaR over the years", false, overTheYears),
    later("regions", "Regions", true, regions),
  ].map((shown) => shown && shown.element);
}
