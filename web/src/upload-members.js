/** The models of a portfolio. */

import { button, field, fill, h, select } from "./dom.js";
import { FormError, numberField, textInput } from "./form.js";

/** @param {string} id @param {() => void} onRemove */
function member(id, onRemove) {
  const model = select(`${id}-model`, [], "");
  const name = textInput(`${id}-name`, { placeholder: "such as Flood" });
  const share = numberField(`${id}-share`, "Share, up to 1");
  const rate = numberField(`${id}-rate`, "Exchange rate, to multiply by");
  const year = numberField(`${id}-year`, "Year");
  const scenario = textInput(`${id}-scenario`, { placeholder: "the portfolio's" });
  year.input.placeholder = "the portfolio's";
  share.input.placeholder = "1";
  rate.input.placeholder = "if its unit differs";
  const remove = button("Remove", onRemove, { "aria-label": "Remove model" });
  return {
    element: h(
      "div",
      { class: "line" },
      field("Model", model),
      field("Name here", name),
      share.element,
      rate.element,
      year.element,
      field("Scenario", scenario),
      remove,
    ),
    model,
    /** @param {string[]} models */
    list(models) {
      const present = model.value;
      fill(model, ...["", ...models].map((value) => h("option", { value }, value || "Choose…")));
      model.value = models.includes(present) ? present : "";
    },
    read() {
      if (!model.value) throw new FormError("choose each model to combine, or remove its line", model);
      return {
        model: model.value,
        name: name.value.trim() || undefined,
        share: share.read(),
        exchange_rate: rate.read(),
        year: year.read(),
        scenario: scenario.value.trim() || undefined,
      };
    },
  };
}

/** @param {string[]} models kept up to date by the caller */
export function memberList(models) {
  const members = /** @type {Set<ReturnType<typeof member>>} */ (new Set());
  const lines = h("div", { class: "stack" });
  let count = 0;
  function add() {
    const added = member(`member${++count}`, () => {
      members.delete(added);
      added.element.remove();
      more.focus();
    });
    added.list(models);
    members.add(added);
    lines.append(added.element);
    return added;
  }
  const more = button("Add a model", () => add().model.focus(), { id: "add-member" });
  add();
  add();
  return {
    element: h("div", { class: "stack" }, lines, more),
    listModels: () => members.forEach((one) => one.list(models)),
    read() {
      if (members.size === 0) throw new FormError("add the models to combine", more);
      return [...members].map((one) => one.read());
    },
  };
}
