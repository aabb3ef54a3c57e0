/** Form controls, some of them drawn from a JSON Schema so that the form offers whatever the service takes. */

import { resolve, variantsOf } from "./contract.js";
import { field, h, select } from "./dom.js";
import { fieldLabel, valueLabel } from "./upload-labels.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/** In place of the API's descriptions. @type {Record<string, string>} */
const HINTS = {
  period: "The first and last year or day, quiet time included, such as 1980, 2020.",
  missing: "Codes such as -999, with spaces between them.",
  strike: "In the unit of the index. Give this, or a quantile.",
  strike_quantile: "With 0.2, a put pays in one year out of five.",
  tau: "From 0, independent, towards 1, always together.",
  max_missing: "From 0 to 1. By default a season with a gap is left out.",
  window: "In days; by default 5.",
  base: "In the degrees of the table; by default 5.",
  payoff: "By default a call on the wettest run, and a put on the others.",
  size: "The smaller, the more events cluster: their number has the variance rate + rate² / size.",
};

/** Something that the form lacks, or cannot read. */
export class FormError extends Error {
  /** @param {string} message @param {HTMLElement} control */
  constructor(message, control) {
    super(message);
    this.control = control;
  }
}

/** @param {string} id @param {import("./dom.js").Attributes} [attributes] */
export const textInput = (id, attributes = {}) =>
  h("input", { id, autocomplete: "off", spellcheck: "false", ...attributes });

/** @param {string} text */
export const numberOrText = (text) => (NUMBER.test(text) ? Number(text) : text);

/** A comma is refused, since 1,500 has two meanings. @param {HTMLInputElement} input @param {string} label */
export function numberIn(input, label) {
  const text = input.value.trim();
  if (text && !NUMBER.test(text))
    throw new FormError(`“${label}” must be a number such as 1500000 or 0.5, with no commas or spaces`, input);
  return text ? Number(text) : undefined;
}

/** @param {string} id @param {string} label @param {string} [hint] */
export function numberField(id, label, hint) {
  const input = textInput(id, { inputmode: "decimal" });
  return { element: field(label, input, hint), input, read: () => numberIn(input, label) };
}

/** @param {string} id @param {string} label @param {string[]} values @param {string[]} ticked */
export function tickList(id, label, values, ticked) {
  const boxes = values.map((value) => h("input", { type: "checkbox", value, checked: ticked.includes(value) }));
  const list = h("div", { class: "ticks" }, ...boxes.map((box) => h("label", {}, box, box.value || "(empty)")));
  return {
    element: h("div", { id, class: "field", role: "group", "aria-label": label }, h("span", {}, label), list),
    read: () => boxes.filter((box) => box.checked).map((box) => box.value),
  };
}

/** @param {string} description */
const inWords = (description) =>
  description.replace(/`(\w+)`|\b(true|false)\b/g, (_, name, flag) => `“${valueLabel(name ?? flag)}”`);

/** @param {Schema[]} variants @param {string[]} types */
const allows = (variants, ...types) => variants.some(({ type }) => types.some((one) => [type].flat().includes(one)));

/** @param {Contract} contract @param {Schema[]} variants @param {HTMLInputElement} input @param {string} label */
function typed(contract, variants, input, label) {
  const text = input.value.trim();
  if (/^[[{]/.test(text) && allows(variants, "object", "array")) {
    try {
      return JSON.parse(text);
    } catch {
      throw new FormError(`“${label}” begins with a bracket, but is not valid JSON`, input);
    }
  }
  if (allows(variants, "boolean") && /^(yes|no|true|false)$/i.test(text)) return /^[yt]/i.test(text);
  if (variants.length === 1 && variants[0].items) {
    const numbers = allows(variantsOf(contract, variants[0].items), "number", "integer");
    return text.split(/\s*,\s*/).map((item) => (numbers ? numberOrText(item) : item));
  }
  if (!allows(variants, "number", "integer")) return text;
  return allows(variants, "string") ? numberOrText(text) : numberIn(input, label);
}

/**
 * @param {Contract} contract
 * @param {string} id ends in a hyphen and the name of the field
 * @param {Schema} node
 * @param {{ needed?: boolean, tables?: string[] }} [options]
 * @returns {Control}
 */
export function controlFor(contract, id, node, { needed = false, tables = [] } = {}) {
  const name = id.slice(id.lastIndexOf("-") + 1);
  const [label, schema, variants] = [fieldLabel(name), resolve(contract, node), variantsOf(contract, node)];
  const usual = typeof schema.default === "object" ? "" : String(schema.default ?? "");
  const choices = variants.flatMap(({ type, enum: listed = [] }) => (type === "boolean" ? [true, false] : listed));
  let hint = HINTS[name] ?? inWords(schema.description ?? "");

  /** @param {HTMLInputElement | HTMLSelectElement} input @param {() => unknown} convert @returns {Control} */
  function control(input, convert) {
    input.required = needed;
    function read() {
      if (needed && !input.value.trim()) throw new FormError(`“${label}” is needed`, input);
      return input.value.trim() ? convert() : undefined;
    }
    return { element: field(label, input, hint), read };
  }

  if (schema.properties?.dataset) {
    const list = select(id, [["", "None"], ...tables], "");
    return control(list, () => ({ dataset: list.value }));
  }
  if (schema.enum || schema.type === "boolean") {
    const blank = needed ? "Choose…" : `Default${usual && ` (${valueLabel(usual)})`}`;
    const named = choices.map(String).map((key) => /** @type {[string, string]} */ ([key, valueLabel(key)]));
    const list = select(id, [["", blank], ...named], "");
    return control(list, () => choices.find((choice) => String(choice) === list.value));
  }
  const spelt = choices.map((choice) => (typeof choice === "boolean" ? valueLabel(String(choice)) : String(choice)));
  if (spelt.length > 0) hint += ` Also takes: ${spelt.join(", ")}.`;
  else if (schema.type === "object" || schema.items?.items) hint += " Written as in the API.";
  else if (schema.items && !HINTS[name]) hint += " Put commas between them.";
  const input = textInput(id, { placeholder: usual && /^(true|false)$/.test(usual) ? valueLabel(usual) : usual });
  return control(input, () => typed(contract, variants, input, label));
}
