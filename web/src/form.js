/** Form controls for a JSON Schema, so that the form offers whatever the service takes. */

import { resolve, typeOf, variantsOf } from "./contract.js";
import { field, h, select } from "./dom.js";
import { words } from "./format.js";

/** @type {Record<string, string>} */
const EXAMPLES = { columns: 'such as {"site": "gauge"}' };

/** `read` gives undefined for what was left alone. @typedef {{ element: HTMLElement, read: () => unknown }} Control */

/** @param {string} id @param {string[]} tables */
export function tableSelect(id, tables) {
  const list = select(id, [["", "None"], ...tables], "");
  list.className = "tables";
  return list;
}

/** What is not JSON goes as text, and the service says if it is wrong. @param {string} text */
function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** @param {Contract} contract @param {string} id @param {Schema} schema @param {string[]} tables */
function inputFor(contract, id, schema, tables) {
  const usual =
    schema.default === undefined
      ? ""
      : String(typeof schema.default === "object" ? JSON.stringify(schema.default) : schema.default);
  if (schema.properties?.dataset) {
    const input = tableSelect(id, tables);
    return { input, convert: (/** @type {string} */ dataset) => ({ dataset }) };
  }
  const convert = schema.type === "string" ? String : parsed;
  const listed = schema.type === "boolean" ? [true, false] : schema.enum;
  if (listed)
    return { input: select(id, [["", usual ? `Default (${usual})` : "Not set"], ...listed.map(String)], ""), convert };
  const structured = variantsOf(contract, schema).some(({ type }) => type === "object" || type === "array");
  const hint = `${structured ? "JSON: " : ""}${typeOf(contract, schema)}`;
  return {
    input: h("input", {
      id,
      placeholder: EXAMPLES[id.split("-").at(-1) ?? ""] ?? usual,
      autocomplete: "off",
      spellcheck: "false",
    }),
    convert,
    hint,
  };
}

/** @param {Contract} contract @param {string} id @param {Schema} node @param {string[]} tables @returns {Control} */
export function controlFor(contract, id, node, tables) {
  const schema = resolve(contract, node);
  const { input, convert, hint } = inputFor(contract, id, schema, tables);
  const help = [schema.description?.replaceAll("`", ""), hint && `(${hint})`].filter(Boolean).join(" ");
  return {
    element: field(words(id.slice(id.lastIndexOf("-") + 1)), input, help),
    read: () => (input.value.trim() ? convert(input.value.trim()) : undefined),
  };
}
