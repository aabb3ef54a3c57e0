/** Filters on a table's rows: values ticked in a list, or a range. */

import { button, field, fill, h, note, select } from "./dom.js";
import { FormError, numberIn, numberOrText, textInput, tickList } from "./form.js";

const MOST_LISTED = 500;
const collator = new Intl.Collator("en", { numeric: true });

/** @param {string} id @param {Shelf} shelf @param {() => void} onRemove */
function filter(id, shelf, onRemove) {
  const element = h("div", { class: "line" });
  const [from, to, typed] = ["from", "to", "typed"].map((part) => textInput(`${id}-${part}`));
  const values = h("div", { class: "values" });
  const columnPlace = h("div");
  const tests = /** @type {[string, string][]} */ ([
    ["list", "One of"],
    ["range", "In a range"],
  ]);
  const test = select(`${id}-test`, tests, "list", drawValues);
  let column = select(`${id}-column`, [], "");
  let table = /** @type {StoredTable | undefined} */ (undefined);
  let ticks = /** @type {ReturnType<typeof tickList> | undefined} */ (undefined);
  let drawn = 0;

  async function drawValues() {
    const turn = ++drawn;
    const at = table?.columns.findIndex(({ name }) => name === column.value) ?? -1;
    element.ariaBusy = "false";
    if (!table || at < 0) return fill(values, column.value && note("This table has no such column."));
    if (test.value === "range") return fill(values, field("From", from), field("Up to", to));
    element.ariaBusy = "true";
    const rows = await shelf.rows(table).catch(() => null);
    if (turn !== drawn) return;
    const ticked = ticks?.read() ?? [];
    const distinct = new Set([...ticked, ...(rows ?? []).map((row) => row[at] ?? "")]);
    const listed = rows && distinct.size <= MOST_LISTED;
    ticks = listed ? tickList(`${id}-values`, "Values", [...distinct].sort(collator.compare), ticked) : undefined;
    typed.value ||= listed ? "" : ticked.join("; ");
    fill(values, ticks?.element ?? field("Values", typed, "Too many to list. Put semicolons between them."));
    element.ariaBusy = "false";
  }

  const type = () => table?.columns.find(({ name }) => name === column.value)?.type;

  /** @param {HTMLInputElement} input @param {string} label */
  function endIn(input, label) {
    const text = input.value.trim();
    return text && type() !== "number" ? numberOrText(text, input, label) : numberIn(input, label);
  }

  function onColumn() {
    test.value = type() === "text" ? "list" : "range";
    ticks = undefined;
    from.value = to.value = typed.value = "";
    drawValues();
  }

  function condition() {
    if (test.value === "range") {
      const [min, max] = [endIn(from, "From"), endIn(to, "Up to")];
      return min === undefined && max === undefined ? undefined : { min, max };
    }
    const kept = ticks?.read() ?? typed.value.split(";").flatMap((value) => value.trim() || []);
    return kept.length > 0 ? kept.map((value) => value || null) : undefined;
  }

  fill(element, columnPlace, field("Is", test), values, button("Remove", onRemove, { "aria-label": "Remove filter" }));
  return {
    element,
    /** @param {StoredTable} next */
    show(next) {
      table = next;
      const names = next.columns.map(({ name }) => name);
      column = select(`${id}-column`, [["", "Choose…"], ...names], column.value, onColumn);
      fill(columnPlace, field("Keep rows where", column));
      drawValues();
    },
    focus: () => column.focus(),
    /** @returns {[string, unknown]} */
    read() {
      const kept = column.value && condition();
      if (!kept) throw new FormError("a filter is unfinished; say which rows it keeps, or remove it", column);
      return [column.value, kept];
    },
  };
}

/** @param {string} id @param {Shelf} shelf */
export function filterList(id, shelf) {
  const filters = /** @type {Set<ReturnType<typeof filter>>} */ (new Set());
  const list = h("div", { class: "stack" });
  let table = /** @type {StoredTable | undefined} */ (undefined);
  let count = 0;

  function add() {
    const added = filter(`${id}-filter${++count}`, shelf, () => {
      filters.delete(added);
      added.element.remove();
      more.focus();
    });
    filters.add(added);
    list.append(added.element);
    if (table) added.show(table);
    added.focus();
  }

  const more = button("Add a filter", add, { id: `${id}-add-filter` });
  return {
    element: h("div", { class: "stack" }, list, more),
    /** Filters outlast a change of table, so that a correction keeps them. @param {StoredTable} next */
    show(next) {
      table = next;
      for (const one of filters) one.show(next);
    },
    read() {
      const entries = [...filters].map((one) => one.read());
      const [twice] = entries.find(([name], i) => entries.findIndex(([other]) => other === name) < i) ?? [];
      if (twice) throw new FormError(`two filters are on '${twice}'; make them one`, more);
      return entries.length > 0 ? Object.fromEntries(entries) : undefined;
    },
  };
}
