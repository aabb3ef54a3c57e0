/** Where the risk is: sites or claims if the model has coordinates, regions if they have boundaries, and ranked bars. */

import { chosen, remember } from "./address.js";
import { rankedBars } from "./charts.js";
import { button, field, fill, h, note, select } from "./dom.js";
import { exact, money } from "./format.js";
import { forgetBoundaries, keepBoundaries, keptBoundaries } from "./map-file.js";
import { KINDS, propertiesOf } from "./map-match.js";
import { drawRegions } from "./map-regions.js";
import { drawSites } from "./map-sites.js";
import { drawSurface } from "./map-surface.js";
import { hasPlace } from "./map.js";
import { hasClaims, parentsOf, regionOf, regionResults, sitesOf } from "./model.js";
import { panel } from "./panel.js";

const MOST_BARS = 30;

/** @param {Desk} desk @param {Choice} choice */
async function ranking(desk, choice) {
  const results = await regionResults(desk, choice);
  const parents = new Set(parentsOf(results));
  const withSites = new Set(choice.model.sites.map(regionOf));
  const smallest = results.filter(({ region }) => !parents.has(region) || withSites.has(region));
  const axis = { title: `${exact(choice.period)}-year VaR`, format: money(choice.model.unit), beginAtZero: true };
  desk.show(
    note(
      "Each bar is a region on its own.",
      smallest.some(({ region }) => parents.has(region)) &&
        " One that has sites outside its smaller regions has a bar too, which includes theirs.",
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

/** @param {Choice} choice @param {AbortSignal} signal @param {boolean} located */
function regionsPanel(choice, signal, located) {
  const { model } = choice;
  const controls = h("div", { class: "row boundary-controls" });
  const picker = h("input", { id: "boundaries", type: "file", accept: ".geojson,.json", hidden: true });
  /** @type {(() => Promise<unknown>) | undefined} */
  let pending; // runs within the panel, which then shows its failure

  /** @param {import("./address.js").Changes} changes */
  function change(changes) {
    remember(changes);
    load();
  }
  /** @param {() => Promise<unknown>} action */
  function changeFile(action) {
    pending = () => action().then(() => remember({ borders: undefined, property: undefined }));
    load();
  }
  picker.addEventListener("change", () => {
    const file = picker.files?.[0];
    if (file) changeFile(() => keepBoundaries(model, file).finally(() => (picker.value = "")));
  });

  /** @param {BoundaryFile | undefined} file */
  function drawControls(file) {
    const focused = controls.contains(document.activeElement) && document.activeElement?.id;
    /** @param {string} label @param {string} name @param {string} usual @param {Parameters<typeof select>[1]} options */
    const choose = (label, name, usual, options) =>
      field(
        label,
        select(name, [["", usual], ...options], chosen(name) ?? "", (value) => change({ [name]: value || undefined })),
      );
    fill(
      controls,
      choose("Borders", "borders", file?.name ?? "Automatic", [...Object.entries(KINDS), ["none", "None"]]),
      file && !chosen("borders") && choose("Named by", "property", "Automatic", propertiesOf(file)),
      file
        ? button("Remove the file", () => changeFile(() => forgetBoundaries(model)), { id: "boundary-file" })
        : button("Add GeoJSON…", () => picker.click(), { id: "boundary-file" }),
      h("label", { hidden: true }, "Boundaries as GeoJSON", picker),
    );
    if (focused) document.getElementById(focused)?.focus();
  }

  const options = { id: "shading", title: "Regions", signal, wide: true, controls: [controls] };
  const { element, load } = panel(options, async (desk) => {
    const action = pending;
    pending = undefined;
    await action?.();
    drawControls(await keptBoundaries(model));
    await drawRegions(desk, choice, located);
  });
  return element;
}

/** @param {Choice} choice @param {AbortSignal} signal */
export function mapView(choice, signal) {
  const claims = hasClaims(choice.model);
  const mapped = claims || sitesOf(choice).some(hasPlace);
  return [
    mapped && (claims ? surfacePanel : sitesPanel)(choice, signal),
    regionsPanel(choice, signal, mapped),
    panel({ id: "ranking", title: "Regions by VaR", signal, wide: true }, (desk) => ranking(desk, choice)).element,
  ];
}
