/** One of a model's assumptions: a list of answers, and the options of the one that is chosen. */

import { resolve, variantsOf } from "./contract.js";
import { field, fill, h, note, select } from "./dom.js";
import { controlFor, FormError, tickList } from "./form.js";

/** The choice of tables sets these. */
const OF_TABLES = ["dataset", "rows", "columns", "where", "skip_missing", "multiply", "prices", "sums_insured"];

/** @param {Contract} contract @param {string} part @param {unknown} type */
function propertiesOf(contract, part, type) {
  const variants = variantsOf(contract, contract.components.schemas.Specification.properties?.[part] ?? {});
  const isOfType = (/** @type {Schema} */ { properties }) =>
    resolve(contract, properties?.type ?? {}).enum?.includes(type);
  return variants.find(isOfType)?.properties ?? {};
}

/** The number columns of the claims, to tick. @param {string} id */
function covariateList(id) {
  const element = h("div");
  let ticks = tickList(id, "Covariates", [], []);
  return {
    element,
    /** @param {Header[]} columns */
    show(columns) {
      const names = columns.filter(({ type }) => type === "number").map(({ name }) => name);
      ticks = tickList(id, "Covariates", [...new Set([...names, ...ticks.read()])], ticks.read());
      fill(element, ticks.element);
      element.hidden = names.length + ticks.read().length === 0;
    },
    read: () => (ticks.read().length > 0 ? ticks.read() : undefined),
  };
}

/** @param {Contract} contract @param {Question} question @param {Shelf} shelf @param {() => void} onAnswer */
export function questionForm(contract, question, shelf, onAnswer) {
  const { id, label, answers, usual = "" } = question;
  const named = answers.map((one) => /** @type {[string, string]} */ ([one.key, one.label]));
  const list = select(id, usual ? named : [["", "Choose…"], ...named], usual, () => {
    drawOptions();
    onAnswer();
  });
  list.required = true;
  const covariates = covariateList(`${id}-covariates`);
  const [remark, first, others] = [h("div"), h("div", { class: "options" }), h("div", { class: "options" })];
  const more = h("details", {}, h("summary", {}, "More options"), others);
  const answer = () => answers.find(({ key }) => key === list.value);
  let controls = /** @type {Map<string, Control>} */ (new Map());

  function drawOptions() {
    const { part = question.part, fields = {}, asks = [], hides = [], hints = {}, note: text } = answer() ?? {};
    const properties = propertiesOf(contract, part, fields.type);
    const asked = asks.map((name) => name.replace("!", ""));
    const left = [...asked, ...hides, ...OF_TABLES, ...Object.keys(fields)];
    const names = [...asked, ...Object.keys(properties).filter((name) => !left.includes(name))];
    /** @param {string} name */
    function control(name) {
      if (name === "covariates") return covariates;
      return controlFor(contract, `${id}-${name}`, properties[name], {
        needed: asks.includes(`${name}!`),
        tables: shelf.names,
        hint: hints[name],
      });
    }
    controls = new Map(names.map((name) => [name, control(name)]));
    const elements = [...controls.values()].map(({ element }) => element);
    fill(remark, text && note(text));
    fill(first, ...elements.slice(0, asked.length));
    fill(others, ...elements.slice(asked.length));
    more.hidden = names.length === asked.length;
  }

  drawOptions();
  const choice = answers.length > 1 ? field(label, list) : h("h3", {}, answers[0].label);
  return {
    question,
    list,
    answer,
    element: h("div", { class: "question stack" }, choice, remark, first, more),
    showColumns: covariates.show,
    /** Answers it, unless the user has. @param {string} key */
    suggest(key) {
      if (list.value || !answers.some((one) => one.key === key)) return;
      list.value = key;
      drawOptions();
    },
    /** @returns {[string, Part | undefined]} a part of the specification */
    read() {
      const chosen = answer();
      const why = id === "dependence" ? ": how losses come together decides the total, so nothing is assumed" : "";
      if (!chosen) throw new FormError(`choose the “${label}”${why}`, list);
      const given = [...controls].map(([name, { read }]) => [name, read()]);
      return [chosen.part ?? question.part, chosen.fields && { ...chosen.fields, ...Object.fromEntries(given) }];
    },
  };
}
