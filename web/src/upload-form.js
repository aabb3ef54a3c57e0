/** The tables and assumptions of one kind of model, and the specification that they make. */

import { h } from "./dom.js";
import { FormError } from "./form.js";
import { headersOf, tableChoice } from "./upload-columns.js";
import { KINDS } from "./upload-kinds.js";
import { memberList } from "./upload-members.js";
import { questionForm } from "./upload-questions.js";

/** @param {Contract} contract @param {string} key of KINDS @param {Shelf} shelf @param {string[]} models @param {() => void} onChange */
export function kindForm(contract, key, shelf, models, onChange) {
  const members = key === "portfolio" ? memberList(models) : undefined;
  const questions = KINDS[key].questions.map((question) => questionForm(contract, question, shelf, update));
  const tables = KINDS[key].tables.map((name) => tableChoice(name, shelf, update));
  const [method, dependence] = ["method", "dependence"].map((id) => questions.find((one) => one.question.id === id));
  const [losses, observations] = ["losses", "dependence"].map((into) => tables.find(({ kind }) => kind.into === into));
  const boxes = tables.map((choice) => {
    const { title } = choice.kind;
    if (choice === losses || (choice === observations && key === "curves"))
      return h("section", { class: "panel", "aria-label": title }, h("h3", {}, title), choice.element);
    return h("details", { class: "panel" }, h("summary", {}, `${title} (optional)`), choice.element);
  });
  const asked = () => questions.filter(({ question }) => !question.under || question.under === method?.answer()?.key);

  function update() {
    if (observations?.table() && !members) dependence?.suggest("vine");
    for (const one of questions) one.element.hidden = !asked().includes(one);
    tables.forEach((choice, i) => choice.table() && boxes[i].setAttribute("open", ""));
    method?.showColumns(losses?.otherColumns() ?? []);
    onChange();
  }

  /** @returns {Record<string, any>} */
  function read() {
    const chosen = new Map(tables.map((choice) => [choice.kind.into, choice.read()]));
    const body = { members: members?.read(), sites: chosen.get("sites"), scenarios: chosen.get("scenarios") };
    const parts = asked().map((one) => {
      const [part, fields] = one.read();
      if (one === method) {
        const within = { prices: chosen.get("prices"), sums_insured: chosen.get("sums_insured") };
        return [part, { ...fields, ...chosen.get("losses"), ...within }];
      }
      if (one !== dependence || !observations) return [part, fields];
      const [observed, table] = [one.answer()?.observed, chosen.get("dependence")];
      const title = `“${observations.kind.title}”`;
      if (table && !observed)
        throw new FormError(
          `an assumed “Dependence” has no use for ${title}; choose a fitted one, or no table`,
          one.list,
        );
      if (!table && observed && !members && !["hubs", "neighbours"].includes(one.list.value))
        throw new FormError(`a fitted “Dependence” needs ${title}; add them, or choose an assumed one`, one.list);
      return [part, { ...fields, ...table }];
    });
    return { ...body, ...Object.fromEntries(parts) };
  }

  for (const one of questions) one.element.hidden = !asked().includes(one);
  return {
    element: h(
      "div",
      { class: "stack" },
      h("h2", {}, members ? "3. Choose the models" : "3. Check the columns"),
      members && h("div", { class: "panel" }, members.element),
      ...boxes,
      h("h2", {}, "4. State the assumptions"),
      h("div", { class: "panel" }, ...questions.map(({ element }) => element)),
    ),
    read,
    /** Those in use, with that of the losses first. */
    tables: () => tables.flatMap((choice) => choice.table() ?? []),
    /** In the form's words, if there is a choice of it. */
    dependence: () => (dependence && asked().includes(dependence) ? dependence.answer()?.label : undefined),
    refreshLists() {
      for (const choice of tables) choice.listTables();
      members?.listModels();
    },
    /** Follows a table that was stored anew. @param {StoredTable} table */
    follow(table) {
      const suits = (/** @type {TableKind} */ kind) => kind.resembles(table.columns);
      for (const choice of tables.filter(({ list }) => list.value === table.name)) {
        const before = choice.table();
        const other = before && headersOf(before) !== headersOf(table); // as from another sheet
        if (other && !suits(choice.kind) && tables.some(({ kind }) => suits(kind))) choice.clear();
        else choice.take(table);
      }
    },
    /** Gives a new table the place of one with its headers, or else the place that they suggest. @param {StoredTable} table */
    place(table) {
      const alike = tables.find((choice) => {
        const present = choice.table();
        return present && headersOf(present) === headersOf(table);
      });
      const likeliest = [
        ...tables.filter(({ kind }) => !["losses", "dependence"].includes(kind.into)),
        losses,
        observations,
      ];
      const suggested = likeliest.find((choice) => choice?.kind.resembles(table.columns));
      (alike ?? suggested ?? (losses?.table() ? undefined : losses))?.take(table);
    },
  };
}
