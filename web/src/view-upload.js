/** From what a user has to a fitted model. */

import { freshLink } from "./address.js";
import { listNames, modelPath, send } from "./api.js";
import { button, field, fill, h, note } from "./dom.js";
import { FormError, textInput } from "./form.js";
import { money } from "./format.js";
import { panel, warningList } from "./panel.js";
import { filesStep } from "./upload-files.js";
import { kindForm } from "./upload-form.js";
import { KINDS } from "./upload-kinds.js";
import { fieldLabel } from "./labels.js";
import { askInFormWords, reveal } from "./messages.js";
import { newShelf, validName } from "./upload-shelf.js";
import { guessKind } from "./upload-tables.js";
import { templateButton } from "./upload-templates.js";

/** @typedef {ReturnType<typeof kindForm>} KindForm */

/** What the user can check against what they know. @param {FittedModel} model @param {string} [dependence] */
function facts({ name, sites, unit, fit: { record, events } }, dependence) {
  const mean = record?.annual_mean ?? events?.annual_mean;
  const count = record?.events ?? events?.events;
  const entries = [
    ["Sites", h("data", { value: sites.length }, sites.length.toLocaleString("en"))],
    count !== undefined && ["Events", h("data", { value: count }, count.toLocaleString("en"))],
    record && ["Record", record.period.join(" to ")],
    typeof mean === "number" && ["The table's average a year", h("data", { value: mean }, money(unit, true)(mean))],
    dependence && ["Dependence", dependence],
  ];
  const items = entries.map((entry) => entry && h("div", {}, h("dt", {}, entry[0]), h("dd", {}, entry[1])));
  return [
    h("p", { role: "status" }, "Fitted, and stored as ", h("b", {}, name), "."),
    h("dl", { class: "facts" }, ...items),
  ];
}

/** @param {(key: string) => void} onChoice */
function kindCards(onChoice) {
  const cards = Object.entries(KINDS).map(([key, { title, about }]) => {
    const radio = h("input", { id: `kind-${key}`, type: "radio", name: "kind", onchange: () => onChoice(key) });
    return h("label", { class: "kind" }, radio, h("b", {}, title), h("small", {}, about));
  });
  return h("div", { class: "kinds", role: "radiogroup", "aria-labelledby": "kinds-title" }, ...cards);
}

/** @param {Contract} contract */
function workbench(contract) {
  const shelf = newShelf();
  const models = /** @type {string[]} */ ([]);
  const forms = /** @type {Map<string, KindForm>} */ (new Map());
  /** Uploads that no fit has used yet, and the forms that have seen each. */
  const fresh = /** @type {Map<string, { table: StoredTable, seen: Set<KindForm> }>} */ (new Map());
  let form = /** @type {KindForm | undefined} */ (undefined);
  let last = /** @type {{ name: string, typed: string, form: KindForm, choices: string, data: string } | undefined} */ (
    undefined
  );
  let suggested = "";

  const name = textInput("name", { required: true });
  const storedAs = h("small", { id: "stored-as" });
  const unit = textInput("unit", { placeholder: "such as EUR" });
  const description = h("input", { id: "description" });
  const replace = h("input", { id: "replace", type: "checkbox" });
  const changed = h("p", { id: "changed", class: "notice", role: "status", hidden: true });
  const [templates, steps, outcome] = [h("div", { class: "row templates" }), h("div"), h("div")];
  const filesTitle = h("h2", {}, "2. Add your files");
  const modelName = () => validName(name.value, "");
  const dataOf = (/** @type {KindForm} */ one) => String(one.tables().map(({ hash }) => hash));

  /** @param {KindForm} one */
  function specification(one) {
    const typed = name.value.trim() !== modelName() && name.value.trim();
    const about = [typed, description.value.trim()].filter(Boolean).join(": ");
    return { unit: unit.value.trim() || undefined, description: about || undefined, ...one.read() };
  }

  function isAsFitted() {
    try {
      return !last || (last.choices === JSON.stringify(specification(last.form)) && last.data === dataOf(last.form));
    } catch {
      return false; // unfinished, which the last fit was not
    }
  }

  function update() {
    // A name that is taken stays, for Fit to ask about: a numbered one would leave the old model as it is, unnoticed.
    if (name.value === suggested && last?.form !== form) name.value = suggested = form?.tables()[0]?.name ?? "my-model";
    fill(storedAs, modelName() && name.value.trim() !== modelName() && `Stored as ${modelName()}`);
    changed.hidden = last?.form !== form || isAsFitted();
    const advice = "Fit replaces it, or under another name keeps both.";
    fill(changed, last && `The form or its tables have changed, and '${last.name}' has the old numbers. ${advice}`);
  }

  function placeUploads() {
    for (const { table, seen } of fresh.values()) {
      if (!form || seen.has(form)) continue;
      seen.add(form);
      if (!form.tables().some((used) => used.name === table.name)) form.place(table);
    }
  }

  /** @param {string} key */
  function chooseKind(key) {
    form = forms.get(key) ?? kindForm(contract, key, shelf, models, update);
    forms.set(key, form);
    form.refreshLists();
    placeUploads();
    fill(templates, note("Templates, with made-up rows:"), ...KINDS[key].tables.map(templateButton));
    fill(filesTitle, "2. Add your files", key === "portfolio" && " (optional)");
    fill(steps, form.element);
    fill(outcome);
    rest.hidden = false;
    update();
  }

  /** @param {StoredTable} table */
  function onStored(table) {
    if (!shelf.names.includes(table.name)) shelf.names.push(table.name);
    for (const one of forms.values()) one.follow(table);
    fresh.set(table.name, { table, seen: new Set() });
    const guess = !form && guessKind(table.columns);
    if (guess) document.getElementById(`kind-${guess}`)?.click();
    form?.refreshLists();
    placeUploads();
  }

  /** @param {string} model */
  function onRefit(model) {
    if (last?.name !== model) return;
    last.data = dataOf(last.form);
    fill(outcome, h("a", { class: "button primary", href: freshLink({ model }) }, "See the risk"));
    update();
  }

  /** Reads the form when it runs, so that trying again sends what it now holds. @param {Desk} desk */
  async function fit(desk) {
    const one = /** @type {KindForm} */ (form);
    const [body, tables, target, dependence] = [specification(one), one.tables(), modelName(), one.dependence()];
    const sent = {
      name: target,
      typed: name.value.trim(),
      form: one,
      choices: JSON.stringify(body),
      data: dataOf(one),
    };
    if (!target) throw new FormError("give the model a “Name” with a Latin letter or a digit in it", name);
    for (const table of tables) files.check(table.name);
    const own = last?.typed === sent.typed && last.form === one;
    if (!own && !replace.checked && (await listNames("models", desk.signal)).includes(target))
      throw new FormError(`there is a model '${target}' already; choose another “Name”, or tick “Replace”`, name);
    const headers = tables.flatMap(({ columns }) => columns.map((column) => column.name));
    /** @type {FittedModel} */
    const model = await askInFormWords(desk.ask, { method: "PUT", path: modelPath(target), body }, headers);
    last = sent;
    replace.checked = false;
    if (!models.includes(target)) models.push(target);
    files.fitted(target);
    for (const table of tables) fresh.delete(table.name);
    const remarks = [
      ...files.behind().map((other) => `the model '${other}' still has the old numbers; see step 2`),
      ...[...fresh.keys()].map((table) => `the table '${table}' was not used`),
      ...files.unread().map((file) => `the file '${file}' is not stored, and was not used`),
    ].map((message) => ({ code: "form", message }));
    for (const { message } of model.warnings) reveal(rest, message);
    update();
    desk.show(
      ...facts(model, dependence),
      warningList(remarks, true),
      h("a", { id: "result", class: "button primary", href: freshLink({ model: target }) }, "See the risk"),
    );
  }

  /** @param {SubmitEvent} event */
  function onsubmit(event) {
    event.preventDefault();
    const { element } = panel({ id: "fit", title: "Result", openWarnings: true }, async (desk) => {
      for (const control of rest.querySelectorAll("[aria-invalid]")) control.ariaInvalid = null;
      await fit(desk)
        .catch((error) => {
          reveal(rest, error.message);
          if (error instanceof FormError) {
            error.control.closest("details")?.setAttribute("open", "");
            error.control.ariaInvalid = "true";
            desk.show(button("Go to it", () => error.control.focus(), { id: "go-to-it" }));
          }
          throw error;
        })
        .finally(() => requestAnimationFrame(() => element.scrollIntoView({ block: "nearest" })));
    });
    fill(outcome, element);
    element.scrollIntoView({ block: "nearest" });
  }

  const files = filesStep(contract, shelf, onStored, onRefit);
  const nameField = field("Name", name);
  nameField.append(storedAs);
  const rest = h(
    "form",
    { class: "stack", hidden: true, novalidate: true, onsubmit, oninput: update, onchange: update, onclick: update },
    steps,
    h("h2", {}, "5. Fit the model"),
    h(
      "div",
      { class: "panel" },
      h("div", { class: "options" }, nameField, field(fieldLabel("unit"), unit), field("Description", description)),
      h(
        "div",
        { class: "row" },
        h("button", { id: "submit", class: "primary" }, "Fit"),
        h("label", { class: "tick" }, replace, "Replace a model of this name"),
      ),
      changed,
    ),
  );
  return {
    element: h(
      "div",
      { class: "stack new-model" },
      h("h2", { id: "kinds-title" }, "1. What do you have?"),
      kindCards(chooseKind),
      filesTitle,
      templates,
      files.element,
      rest,
      outcome,
    ),
    /** @param {string[]} datasets @param {string[]} stored the models */
    refresh(datasets, stored) {
      shelf.names = datasets;
      models.splice(0, models.length, ...stored);
      form?.refreshLists();
    },
  };
}

/** Kept while other views show, so that one can look at a result and come back to change the model. */
let kept = /** @type {ReturnType<typeof workbench> | undefined} */ (undefined);

/** @param {AbortSignal} signal */
export async function uploadView(signal) {
  const [datasets, models] = await Promise.all([listNames("datasets", signal), listNames("models", signal)]);
  kept ??= workbench(await send({ path: "openapi.json" }, signal));
  kept.refresh(datasets, models);
  return [kept.element];
}
