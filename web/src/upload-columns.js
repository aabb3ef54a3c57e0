/** Chooses one of a model's tables, and its layout, columns and rows. */

import { button, field, fill, h, note, select } from "./dom.js";
import { FormError, numberField } from "./form.js";
import { filterList } from "./upload-filters.js";
import { fieldLabel, roleLabel } from "./labels.js";
import { guessColumns, periodColumns, TABLES } from "./upload-tables.js";

/** The further parts of a date whose column holds only the year. @type {Role[]} */
const DATE_PARTS = ["month", "day"].map((name) => ({ name, headers: [name], none: "Not in a column of its own" }));

/** Columns of losses that are not named like `rp100`. @param {string} id @param {Header[]} columns */
function periodList(id, columns) {
  const lines = /** @type {[ReturnType<typeof numberField>, HTMLSelectElement][]} */ ([]);
  const named = periodColumns(columns).map(({ name }) => name);
  function add() {
    const period = numberField(`${id}-period${lines.length + 1}`, "Return period, in years");
    const column = select(`${period.input.id}-column`, [["", "None"], ...columns.map(({ name }) => name)], "");
    lines.push([period, column]);
    more.before(h("div", { class: "line" }, period.element, field("Column of its losses", column)));
    period.input.focus();
  }
  const more = button("Add a return period", add, { id: `${id}-add-period` });
  const found = named.length > 0 && note(`The losses are in ${named.join(", ")}.`);
  return {
    element: h("div", { class: "stack" }, found, more),
    read() {
      const mapping = /** @type {Part} */ ({});
      for (const [period, column] of lines) {
        const years = period.read();
        if ((years === undefined) !== !column.value || `rp${years}` in mapping)
          throw new FormError("each return period needs its own number of years, and its column", period.input);
        if (column.value) mapping[`rp${years}`] = column.value;
      }
      if (named.length + Object.keys(mapping).length === 0)
        throw new FormError("add the return periods, each with the column of its losses", more);
      return mapping;
    },
  };
}

/**
 * @param {string} id
 * @param {Layout} layout
 * @param {Header[]} columns
 * @param {Map<string, string>} picked the user's own choices, which outlast a change of table
 */
function columnLists(id, layout, columns, picked) {
  const roles = layout.roles.flatMap((role) => (role.name === "date" ? [role, ...DATE_PARTS] : role));
  const names = columns.map(({ name }) => name);
  const guesses = guessColumns(columns, roles);
  const lists = new Map(
    roles.map(({ name, needed, none = "None" }) => {
      const own = picked.get(name);
      const value = own === "" || (own && names.includes(own)) ? own : (guesses.get(name) ?? "");
      const list = select(`${id}-${name}`, [["", needed ? "Choose…" : none], ...names], value, (chosen) => {
        picked.set(name, chosen);
        showDateParts();
      });
      list.required = Boolean(needed);
      return [name, { list, element: field(roleLabel(name), list) }];
    }),
  );
  const chosen = (/** @type {string} */ name) => (lists.get(name)?.element.hidden ? "" : lists.get(name)?.list.value);

  function showDateParts() {
    const date = columns.find(({ name }) => name === chosen("date"));
    for (const { name } of DATE_PARTS) lists.get(name)?.element.toggleAttribute("hidden", date?.type !== "number");
  }

  /** @param {string} title of the table */
  function read(title) {
    const mapping = /** @type {Part} */ (Object.fromEntries((layout.without ?? []).map((name) => [name, null])));
    for (const { name, needed } of layout.roles) {
      const list = /** @type {HTMLSelectElement} */ (lists.get(name)?.list);
      if (needed && !list.value)
        throw new FormError(`under “${title}”, choose a column for “${roleLabel(name)}”`, list);
      const wouldBeRead = guesses.has(name) || names.some((header) => header.toLowerCase() === name);
      if (list.value || wouldBeRead) mapping[name] = list.value || null;
    }
    const [month, day] = DATE_PARTS.map(({ name }) => chosen(name));
    if (day && !month) throw new Error(`under “${title}”, a column for “Day” needs one for “Month”`);
    if (month) mapping.date = [mapping.date, month, day].filter(Boolean);
    return mapping;
  }

  showDateParts();
  return { element: h("div", { class: "options" }, ...[...lists.values()].map(({ element }) => element)), read };
}

/** @param {string} key of TABLES @param {Shelf} shelf @param {() => void} onTable */
export function tableChoice(key, shelf, onTable) {
  const kind = TABLES[key];
  const picked = /** @type {Map<string, string>} */ (new Map());
  const filters = filterList(key, shelf);
  const skip = h("input", { id: `${key}-skip`, type: "checkbox" });
  const factor = numberField(`${key}-factor`, fieldLabel("multiply"));
  factor.input.placeholder = "such as 1000, for thousands";
  const year = kind.into === "prices" ? numberField(`${key}-to`, fieldLabel("to")) : undefined;
  const list = select(`${key}-table`, [], "", choose);
  const layoutNames = kind.layouts.map((one) => /** @type {[string, string]} */ ([one.key, one.title]));
  const layoutList = select(`${key}-layout`, [["", "Choose…"], ...layoutNames], "", drawColumns);
  const layoutField = field(key === "distributions" ? "Family" : "Layout", layoutList);
  const columnPlace = h("div", { class: "stack" });
  const rest = h(
    "div",
    { class: "stack", hidden: true },
    h("h4", {}, "Columns"),
    columnPlace,
    h("h4", {}, "Filters"),
    filters.element,
    h("label", { class: "tick" }, skip, fieldLabel("skip_missing")),
  );
  const head = h("div", { class: "options" }, field("Table", list), layoutField, factor.element, year?.element);
  const problem = h("div");
  const element = h("div", { class: "stack" }, note(kind.about), head, problem, rest);
  let table = /** @type {StoredTable | undefined} */ (undefined);
  let lists = /** @type {ReturnType<typeof columnLists> | undefined} */ (undefined);
  let periods = /** @type {ReturnType<typeof periodList> | undefined} */ (undefined);
  let headers = "";
  const layout = () => kind.layouts.find((one) => one.key === layoutList.value);

  function drawColumns() {
    const chosen = layout();
    lists = table && chosen && columnLists(key, chosen, table.columns, picked);
    periods = table && chosen?.periods ? periodList(key, table.columns) : undefined;
    const wide = chosen?.without?.includes("site") && note("Every other column of numbers is a site.");
    fill(columnPlace, lists?.element, periods?.element, wide);
    showParts();
  }

  function showParts() {
    rest.hidden = !table;
    layoutField.hidden = !table || kind.layouts.length === 1;
    factor.element.hidden = !table || !layout()?.amounts;
    year?.element.toggleAttribute("hidden", !table);
  }

  function listTables() {
    const present = table?.name ?? list.value;
    const blank = h("option", { value: "" }, kind.into === "losses" ? "Add a file, or choose…" : "None");
    const names = new Set([...shelf.names, present].filter(Boolean));
    fill(list, blank, ...[...names].map((name) => h("option", { value: name }, name)));
    list.value = present;
  }

  /** @param {StoredTable} next */
  function take(next) {
    table = next;
    listTables();
    if (headersOf(next) !== headers) {
      headers = headersOf(next);
      layoutList.value = kind.layoutOf?.(next.columns) ?? kind.layouts[0].key;
      drawColumns();
    }
    filters.show(next);
    showParts();
    onTable();
  }

  /** @param {string} name */
  async function choose(name) {
    table = undefined;
    fill(problem);
    showParts();
    element.ariaBusy = String(Boolean(name));
    if (!name) return onTable();
    try {
      const described = await shelf.describe(name);
      if (list.value === name) take(described);
    } catch (error) {
      fill(problem, h("div", { class: "error", role: "alert" }, h("p", {}, /** @type {Error} */ (error).message)));
    }
    element.ariaBusy = "false";
  }

  /** @returns {Part | undefined} */
  function read() {
    if (!list.value && kind.into !== "losses") return undefined;
    if (!table) throw new FormError(`under “${kind.title}”, add a file or choose a table`, list);
    const chosen = layout();
    if (!chosen || !lists)
      throw new FormError(`under “${kind.title}”, choose the “${layoutField.firstChild?.textContent}”`, layoutList);
    const columns = { ...lists.read(kind.title), ...periods?.read() };
    const by = chosen.amounts && factor.read();
    const scaled = chosen.amounts?.filter((name, i) => i === 0 || columns[name]) ?? [];
    if (year && year.read() === undefined) throw new FormError(`“${fieldLabel("to")}” needs a year`, year.input);
    return {
      ...chosen.fields,
      dataset: table.name,
      columns,
      where: filters.read(),
      skip_missing: skip.checked || undefined,
      multiply: by === undefined ? undefined : Object.fromEntries(scaled.map((name) => [name, by])),
      to: year?.read(),
    };
  }

  /** Those that the headers give no role. */
  function otherColumns() {
    const taken = [...guessColumns(table?.columns ?? [], layout()?.roles ?? []).values()];
    return table?.columns.filter(({ name }) => !taken.includes(name));
  }

  const clear = () => choose((list.value = ""));
  listTables();
  showParts();
  return { kind, element, list, take, clear, listTables, otherColumns, read, table: () => table };
}

/** @param {StoredTable} table */
export const headersOf = ({ columns }) => JSON.stringify(columns.map(({ name }) => name));
