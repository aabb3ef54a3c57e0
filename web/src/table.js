/** Tables that sort by any column, and download as CSV. */

import { downloadCsv } from "./csv.js";
import { button, disclosure, fill, h } from "./dom.js";

/** @typedef {string | number | null} Value */

/**
 * @typedef {object} Column
 * @property {string} title
 * @property {(value: number | null) => Child} [number] makes it a column of numbers
 * @property {(value: string) => Child} [text]
 */

const collator = new Intl.Collator("en", { numeric: true });

/** Missing values come last in either direction. @param {Value} a @param {Value} b @param {number} direction */
function compare(a, b, direction) {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  return direction * (typeof a === "number" ? a - Number(b) : collator.compare(a, String(b)));
}

/** @param {Column} column @param {Value} value */
function cell(column, value) {
  if (!column.number) return h("td", {}, value === null ? "–" : (column.text ?? String)(String(value)));
  const amount = value === null ? null : Number(value);
  return h("td", { class: "number" }, h("data", { value: amount ?? "" }, column.number(amount)));
}

/** @param {string} label @param {Child[]} parts of a table, which the keyboard can then scroll */
export const scrolling = (label, ...parts) =>
  h("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": label }, h("table", {}, ...parts));

/** @param {string} name of the table, and of its file @param {Column[]} columns @param {Value[][]} values */
export function table(name, columns, values) {
  const rows = [...values];
  const body = h("tbody");
  const draw = () => fill(body, ...rows.map((row) => h("tr", {}, ...row.map((value, i) => cell(columns[i], value)))));
  /** @param {number} index */
  function sort(index) {
    const before = headers[index].ariaSort;
    const descending = before ? before === "ascending" : Boolean(columns[index].number);
    for (const header of headers) header.ariaSort = null;
    headers[index].ariaSort = descending ? "descending" : "ascending";
    rows.sort((a, b) => compare(a[index], b[index], descending ? -1 : 1));
    draw();
  }
  const headers = columns.map(({ title, number }, i) =>
    h(
      "th",
      { scope: "col", class: number && "number" },
      button(title, () => sort(i)),
    ),
  );
  const file = `${name.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-")}.csv`;
  const download = () => downloadCsv(file, [columns.map((column) => column.title), ...rows]);
  draw();
  return h(
    "div",
    { class: "table" },
    scrolling(name, h("thead", {}, h("tr", {}, ...headers)), body),
    button("Download CSV", download, { class: "download" }),
  );
}

/** The numbers behind a picture. @param {string} name @param {Column[]} columns @param {() => Value[][]} values */
export const figures = (name, columns, values) => disclosure("Figures", () => [table(name, columns, values())]);
