/** Form controls, some of them drawn from a JSON Schema so that the form offers whatever the service takes. */

import { resolve, variantsOf } from "./contract.js";
import { field, h, select } from "./dom.js";
import { fieldLabel, valueLabel } from "./labels.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/** In place of the API's descriptions. @type {Record<string, string>} */
const HINTS = {
  period: "The first and last year or day, quiet time included, such as 1980 to 2020.",
  missing: "Codes such as -999, with spaces between them.",
  strike: "In the unit of the index. Give this, or a quantile.",
  strike_quantile: "With 0.2, a put pays in one year out of five.",
  tau: "From 0, independent, towards 1, always together.",
  max_missing: "From 0 to 1. By default a season with a gap is left out.",
  window: "In days; by default 5.",
  base: "In the degrees of the table; by default 5.",
  scale: "Multiplies each loss that is drawn.",
  weights: "The number of contracts; by default 1.",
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

/** For 12.500, whose point much of the world reads as a mark of thousands, what to write instead. @param {string} text */
export const doubtOf = (text) =>
  /^[-+]?[1-9]\d{0,2}\.\d{3}$/.test(text) &&
  `${text} can be read in two ways: write ${text.replace(".", "")} for thousands, or ${text.endsWith("0") ? Number(text) : `${text}0`} for decimals`;

/** @param {string} text @param {HTMLInputElement} input that holds it @param {string} label */
export function numberOrText(text, input, label) {
  const doubt = doubtOf(text);
  if (doubt) throw new FormError(`in “${label}”, ${doubt}`, input);
  return NUMBER.test(text) && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** A comma is refused, since 1,500 has two meanings. @param {HTMLInputElement} input @param {string} label */
export function numberIn(input, label) {
  const text = input.value.trim();
  const value = text ? numberOrText(text, input, label) : undefined;
  if (typeof value === "string")
    throw new FormError(`“${label}” must be a number such as 1500000 or 0.5, with no commas or spaces`, input);
  return value;
}

/** @param {string} id @param {string} label @param {string} [hint] */
export function numberField(id, label, hint) {
  const input = textInput(id, { inputmode: "decimal" });
  return { element: field(label, input, hint), input, read: () => numberIn(input, label) };
}

/** @param {string} id @param {string} label @param {string[]} values @param {string[]} ticked */
export function tickList(id, label, values, ticked, shown = (/** @type {string} */ value) => value || "(empty)") {
  const boxes = values.map((value) => h("input", { type: "checkbox", value, checked: ticked.includes(value) }));
  const list = h("div", { class: "ticks" }, ...boxes.map((box) => h("label", {}, box, shown(box.value))));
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

/** @param {string} text */
const yesOrNo = (text) => (/^(yes|no|true|false)$/i.test(text) ? /^[yt]/i.test(text) : undefined);

/** Reads `north: 2; south: 0.5`. @param {HTMLInputElement} input @param {string} label */
function pairsIn(input, label) {
  const pairs = input.value.split(";").flatMap((pair) => (pair.trim() ? [/^(.+):(.+)$/.exec(pair.trim())] : []));
  const scalar = (/** @type {string} */ text) => yesOrNo(text) ?? numberOrText(text, input, label);
  const named = new Map(pairs.map((pair) => [pair?.[1].trim(), scalar(pair?.[2].trim() ?? "")]));
  if (named.has(undefined) || named.size < pairs.length)
    throw new FormError(`“${label}” takes each name once, with a colon and its value, as in a: 1; b: 0.5`, input);
  return Object.fromEntries(named);
}

/** How to write the pairs that a field takes, if it does. @param {Schema[]} variants */
function pairsHint(variants) {
  const objects = variants.filter(({ type }) => type === "object");
  const names = new Set(objects.flatMap(({ properties = {} }) => Object.keys(properties)));
  if (names.size > 0) return `Settings, as in a: 1; b: 2, from ${[...names].join(", ")}.`;
  return objects.length > 0 && "For each site, write a: 1; b: 0.5.";
}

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
  if (allows(variants, "object") && (text.includes(":") || !allows(variants, "number", "boolean", "string")))
    return pairsIn(input, label);
  if (allows(variants, "boolean") && yesOrNo(text) !== undefined) return yesOrNo(text);
  if (variants.length === 1 && variants[0].items) {
    const numbers = allows(variantsOf(contract, variants[0].items), "number", "integer");
    return text
      .split(variants[0].maxItems === 2 ? /\s*,\s*|\s+to\s+/ : /\s*,\s*/)
      .map((item) => (numbers ? numberOrText(item, input, label) : item));
  }
  if (!allows(variants, "number", "integer")) return text;
  return allows(variants, "string") ? numberOrText(text, input, label) : numberIn(input, label);
}

/**
 * @param {Contract} contract
 * @param {string} id ends in a hyphen and the name of the field
 * @param {Schema} node
 * @param {{ needed?: boolean, tables?: string[], hint?: string }} [options]
 * @returns {Control}
 */
export function controlFor(contract, id, node, { needed = false, tables = [], hint: given } = {}) {
  const name = id.slice(id.lastIndexOf("-") + 1);
  const [label, schema, variants] = [fieldLabel(name), resolve(contract, node), variantsOf(contract, node)];
  const usual = typeof schema.default === "object" ? "" : String(schema.default ?? "");
  const choices = variants.flatMap(({ type, enum: listed = [] }) => (type === "boolean" ? [true, false] : listed));
  let hint = given ?? HINTS[name] ?? inWords(schema.description ?? "");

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
  const listed = schema.items && variantsOf(contract, schema.items).flatMap((item) => item.enum ?? []);
  if (listed?.length) {
    const ticks = tickList(id, label, listed.map(String), [], valueLabel);
    ticks.element.append(h("small", {}, "With none ticked, the usual ones."));
    return { element: ticks.element, read: () => (ticks.read().length > 0 ? ticks.read() : undefined) };
  }
  const spelt = choices.map((choice) => (typeof choice === "boolean" ? valueLabel(String(choice)) : String(choice)));
  const commas = schema.items && schema.maxItems !== 2 && "Put commas between them.";
  hint = [hint, spelt.length > 0 && `Also takes: ${spelt.join(", ")}.`, pairsHint(variants), commas]
    .filter(Boolean)
    .join(" ");
  const input = textInput(id, { placeholder: usual && /^(true|false)$/.test(usual) ? valueLabel(usual) : usual });
  return control(input, () => typed(contract, variants, input, label));
}
