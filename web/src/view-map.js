/** Where the risk is: a map if the model has coordinates, and ranked bars in any case. */

import { chosen, remember } from "./address.js";
import { rankedBars } from "./charts.js";
import { field, h, note, select } from "./dom.js";
import { exact, money } from "./format.js";
import { drawSites } from "./map-sites.js";
import { drawSurface } from "./map-surface.js";
import { hasPlace } from "./map.js";
import { hasClaims, parentsOf, regionResults, sitesOf } from "./model.js";
import { panel } from "./panel.js";

const MOST_BARS = 30;

/** @param {Desk} desk @param {Choice} choice @param {boolean} mapped */
async function ranking(desk, choice, mapped) {
  const results = await regionResults(desk, choice);
  const parents = new Set(parentsOf(results));
  const smallest = results.filter(({ region }) => !parents.has(region));
  const axis = { title: `${exact(choice.period)}-year VaR`, format: money(choice.model.unit), beginAtZero: true };
  desk.show(
    note(
      !mapped && "There is no map, because these sites have no coordinates. ",
      "Each bar is a region on its own.",
      smallest.length > MOST_BARS && ` These are the ${MOST_BARS} largest of ${exact(smallest.length)}.`,
    ),
    rankedBars(
      desk.signal,
      "Regions by VaR",
      axis,
      smallest.map((result) => [result.region, result.measures[0].var]),
      MOST_BARS,
    ),
  );
}

/** @param {Choice} choice @param {AbortSignal} signal */
function sitesPanel(choice, signal) {
  const colour = select(
    "colour",
    [
      ["risk", "Risk"],
      ["cluster", "Cluster"],
    ],
    chosen("colour") ?? "risk",
    (value) => {
      remember({ colour: value });
      load();
    },
  );
  const options = { id: "sites", title: "Sites", signal, wide: true, controls: [field("Colour by", colour)] };
  const { element, load } = panel(options, (desk) => drawSites(desk, choice, colour.value));
  return element;
}

/** @param {Choice} choice @param {AbortSignal} signal */
function surfacePanel({ model, year }, signal) {
  const month = h("input", {
    id: "month",
    type: "month",
    value: chosen("month") ?? `${year ?? new Date().getFullYear()}-06`,
    placeholder: "YYYY-MM",
  });
  const options = { id: "surface", title: "Claims", signal, wide: true, controls: [field("Month", month)] };
  const { element, load } = panel(options, (desk) => drawSurface(desk, model, month.value));
  month.addEventListener("change", () => {
    remember({ month: month.value });
    load();
  });
  return element;
}

/** @param {Choice} choice @param {AbortSignal} signal */
export function mapView(choice, signal) {
  const claims = hasClaims(choice.model);
  const mapped = claims || sitesOf(choice).some(hasPlace);
  return [
    mapped && (claims ? surfacePanel : sitesPanel)(choice, signal),
    panel({ id: "ranking", title: "Regions by VaR", signal, wide: true }, (desk) => ranking(desk, choice, mapped))
      .element,
  ];
}
