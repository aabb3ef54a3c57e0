/** The parts of a new model: for each, its table, its type and its options. */

import { resolve, variantsOf } from "./contract.js";
import { field, fill, h, note, select } from "./dom.js";
import { controlFor, tableSelect } from "./form.js";
import { words } from "./format.js";

/** @type {Record<string, { title: string, meaning: string, type?: string }>} */
export const ROLES = {
  severity: {
    title: "Losses",
    meaning: "What an event costs: loss curves, past losses, claims or weather.",
    type: "curves",
  },
  dependence: {
    title: "Dependence",
    meaning: "How sites are hit together, from observations at each.",
    type: "independent",
  },
  frequency: { title: "Frequency", meaning: "How many events a year has.", type: "annual" },
  sites: { title: "Sites", meaning: "Optional: regions, coordinates and exposures." },
  scenarios: { title: "Scenarios", meaning: "Optional: factors on frequency, severity and exposure." },
};

/** A first guess from the headers, which the form shows. @param {Dataset} dataset @returns {[string, string?]} */
export function guessRole({ columns }) {
  const names = columns.map(({ name }) => name.toLowerCase());
  const has = (/** @type {string[]} */ ...wanted) => wanted.every((name) => names.includes(name));
  if (has("return_period") || names.some((name) => /^rp\d/.test(name))) return ["severity", "curves"];
  if (has("date", "site", "loss") || has("site", "meanlog")) return ["severity", "parametric"];
  if (has("lat", "lon", "loss")) return ["severity", "regression"];
  if (has("date", "loss") || has("year", "count")) return ["frequency", "poisson"];
  if (["frequency", "severity", "scenario"].some((name) => has(name))) return ["scenarios"];
  if (has("site") && !has("value")) return ["sites"];
  return ["dependence", "vine"];
}

/** @param {Contract} contract @param {string} role @param {string[]} stored the names of the datasets */
export function roleForm(contract, role, stored) {
  const { title, meaning, type: usualType = "" } = ROLES[role];
  const variants = variantsOf(contract, contract.components.schemas.Specification.properties?.[role] ?? {});
  const typesOf = (/** @type {Schema} */ variant) =>
    resolve(contract, variant.properties?.type ?? {}).enum?.map(String) ?? [""];
  const tables = [...stored];
  const type = select(
    `${role}-type`,
    variants.flatMap(typesOf).map((name) => [name, name && words(name)]),
    usualType,
    drawOptions,
  );
  const table = tableSelect(`${role}-dataset`, tables);
  const options = h("div", { class: "options" });
  const summary = h("summary", {}, "Options");
  const more = h("details", {}, summary, options);
  /** @type {[string, import("./form.js").Control][]} */
  let controls = [];
  let guessed = /** @type {string | undefined} */ (undefined);

  function drawOptions() {
    const { properties = {}, required = [] } = variants.find((variant) => typesOf(variant).includes(type.value)) ?? {};
    const names = Object.keys(properties).filter((name) => !["type", "dataset", "rows", "columns"].includes(name));
    if (properties.columns) names.push("columns"); // last, as it is seldom needed
    const needed = names.filter((name) => required.includes(name));
    controls = names.map((name) => [name, controlFor(contract, `${role}-${name}`, properties[name], tables)]);
    fill(options, ...controls.map(([, control]) => control.element));
    fill(summary, "Options", needed.length > 0 && `; needed: ${needed.join(", ")}`);
    more.hidden = names.length === 0;
    more.open ||= needed.length > 0;
    table.disabled = !properties.dataset;
    if (table.disabled) table.value = "";
  }

  drawOptions();
  const choices = h("div", { class: "row" }, usualType && field("Type", type), field("Table", table));
  const element = h("fieldset", {}, h("legend", {}, title), h("div", { class: "role" }, note(meaning), choices), more);
  return {
    element,
    /** Lists a new dataset wherever a table can be chosen. @param {string} name */
    offer(name) {
      if (tables.includes(name)) return;
      tables.push(name);
      for (const list of element.querySelectorAll("select.tables")) list.append(h("option", { value: name }, name));
    },
    /** Takes the dataset, unless the part has one. @param {string} name empty to suggest only a type @param {string} [guessedType] */
    suggest(name, guessedType) {
      if (table.value) return;
      if (guessedType && type.value === usualType && guessedType !== usualType) {
        type.value = guessedType;
        drawOptions();
      }
      if (!table.disabled) table.value = guessed = name;
    },
    /** Gives up a table that was only guessed, for a type that needs none. @param {unknown} name @param {string} otherType */
    withdraw(name, otherType) {
      if (name !== guessed || table.value !== guessed) return;
      [guessed, table.value, type.value] = [undefined, "", otherType];
      drawOptions();
    },
    /** The part of the specification; undefined if nothing was chosen. */
    read() {
      const given = [
        ["type", type.value || undefined],
        ["dataset", table.value || undefined],
        ...controls.map(([name, control]) => [name, control.read()]),
      ].filter(([, value]) => value !== undefined);
      return given.length > 0 ? Object.fromEntries(given) : undefined;
    },
  };
}
