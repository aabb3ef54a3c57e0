/** From files to a fitted model. */

import { freshLink } from "./address.js";
import { listNames, modelPath, send } from "./api.js";
import { field, fill, h, note } from "./dom.js";
import { counted } from "./format.js";
import { panel, warningList } from "./panel.js";
import { filesStep, freeName } from "./upload-files.js";
import { guessRole, roleForm, ROLES } from "./upload-roles.js";

/** @param {Desk} desk @param {string} name @param {object} body @param {boolean} replace @param {string[]} unused */
async function fit(desk, name, body, replace, unused) {
  if (!replace && (await listNames("models", desk.signal)).includes(name))
    throw new Error(`there is a model '${name}' already; choose another name, or tick "Replace"`);
  /** @type {Model} */
  const model = await desk.ask({ method: "PUT", path: modelPath(name), body });
  const idle = unused.map((table) => ({
    code: "unused",
    message: `the table '${table}' has no role, so it was not used`,
  }));
  desk.show(
    h(
      "p",
      { role: "status" },
      `Fitted, with ${counted(model.sites.length, "site")} and ${counted(model.regions.length, "region")}.`,
    ),
    warningList(idle, true),
    h("a", { id: "result", class: "button primary", href: freshLink({ model: name }) }, "See the risk"),
  );
}

/** @param {Contract} contract @param {string[]} datasets @param {string[]} models */
function workbench(contract, datasets, models) {
  const parts = Object.fromEntries(Object.keys(ROLES).map((role) => [role, roleForm(contract, role, datasets)]));
  const added = /** @type {Set<string>} */ (new Set());
  const files = filesStep(contract, (dataset) => {
    const [role, type] = guessRole(dataset);
    for (const part of Object.values(parts)) part.offer(dataset.name);
    if (added.has(dataset.name)) return;
    added.add(dataset.name);
    parts[role].suggest(dataset.name, type);
    if (type === "regression") {
      parts.dependence.suggest("", "factor");
      parts.frequency.suggest("", "hurdle");
    }
  });
  // Daily weather looks like observations, but an index model's dependence belongs to the yearly index.
  parts.severity.element.addEventListener("change", () => {
    const { type, dataset } = parts.severity.read() ?? {};
    if (type === "index" && dataset) parts.dependence.withdraw(dataset, "best");
  });
  const name = h("input", { id: "name", required: true, value: freeName("my-model", models), autocomplete: "off" });
  const unit = h("input", { id: "unit", placeholder: "such as EUR" });
  const description = h("input", { id: "description" });
  const replace = h("input", { id: "replace", type: "checkbox" });
  const outcome = h("div");

  /** @param {SubmitEvent} event */
  function onsubmit(event) {
    event.preventDefault();
    const body = {
      unit: unit.value.trim() || undefined,
      description: description.value.trim() || undefined,
      ...Object.fromEntries(Object.entries(parts).map(([role, part]) => [role, part.read()])),
    };
    const used = [...form.querySelectorAll("select")].map((list) => list.value);
    const unused = [...added].filter((table) => !used.includes(table));
    const title = name.value.trim();
    const { element } = panel({ id: "fit", title, openWarnings: true }, (desk) =>
      fit(desk, title, body, replace.checked, unused),
    );
    fill(outcome, element);
    element.scrollIntoView({ block: "nearest" });
  }

  const form = h(
    "form",
    { class: "stack", onsubmit },
    h("h2", {}, "2. Give them roles"),
    h(
      "div",
      { class: "panel" },
      note("Roles are guessed from the headers. Check them; a table may have more than one."),
      ...Object.values(parts).map((part) => part.element),
    ),
    h("h2", {}, "3. Fit the model"),
    h(
      "div",
      { class: "panel" },
      h(
        "div",
        { class: "options" },
        field("Name", name),
        field("Unit of the losses", unit),
        field("Description", description),
      ),
      h(
        "div",
        { class: "row" },
        h("button", { id: "submit", class: "primary" }, "Fit"),
        h("label", {}, replace, " Replace a model of this name"),
      ),
    ),
  );
  return h("div", { class: "stack" }, files, form, outcome);
}

/** Kept while other views show, so that one can look at a result and come back to change the model. */
let kept = /** @type {HTMLElement | undefined} */ (undefined);

/** @param {AbortSignal} signal */
export async function uploadView(signal) {
  kept ??= workbench(
    ...(await Promise.all([
      send({ path: "openapi.json" }, signal),
      listNames("datasets", signal),
      listNames("models", signal),
    ])),
  );
  return [kept];
}
