/** Tables that sort by any column, can be searched, and download as CSV. */

import { downloadCsv } from "./csv.js";
import { button, disclosure, field, fill, h } from "./dom.js";
import { subjectWith } from "./download.js";
import { exact } from "./format.js";

/** @typedef {string | number | null} Value */
/** @typedef {(value: number | null) => Child} Writer */

/**
 * @typedef {object} Column
 * @property {string} title
 * @property {Writer & { forColumn?: (values: number[], widths: number[]) => Writer }} [number] makes it a column of numbers
 * @property {boolean} [low] it holds the low ends of intervals, and the next column the high ones
 * @property {(value: string) => Child} [text]
 */

/**
 * @typedef {object} Options
 * @property {number} [sortedBy] the column by which it starts
 * @property {boolean} [alike] columns that are given the same format also share its digits
 * @property {import("./download.js").About} [about] where the table is not about what the reader has chosen
 */

const LEAST_TO_SEARCH = 20;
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

/** @param {Column[]} columns @param {Value[][]} rows @param {boolean} [alike] @returns {Column[]} */
function formatted(columns, rows, alike) {
  /** @param {number} i */
  const valuesOf = (i) => rows.map((row) => Number(row[i]));
  /** @param {number} i */
  const widthsOf = (i) => (columns[i].low ? rows.map((row) => Number(row[i + 1]) - Number(row[i])) : []);
  return columns.map((column, own) => {
    if (!column.number?.forColumn) return column;
    const group = alike ? columns.flatMap(({ number }, i) => (number === column.number ? [i] : [])) : [own];
    return { ...column, number: column.number.forColumn(group.flatMap(valuesOf), group.flatMap(widthsOf)) };
  });
}

/** Each row also says what the table is about, unless a column does. @param {string} name @param {Column[]} columns @param {Value[][]} rows @param {Options["about"]} about */
function download(name, columns, rows, about) {
  const titles = columns.map((column) => column.title);
  const bare = (/** @type {string} */ title) => title.replace(/ \(.*/, "");
  const facts = Object.entries(subjectWith(about)).filter(([title]) => !titles.map(bare).includes(bare(title)));
  downloadCsv(name, [
    [...titles, ...facts.map(([title]) => title)],
    ...rows.map((row) => [...row, ...facts.map(([, fact]) => fact)]),
  ]);
}

/** Without case or accents. @param {string} text */
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

/**
 * Its `update` replaces the values, and keeps the reader's order and search.
 * @param {string} name of the table, and of its file
 * @param {Column[]} columns
 * @param {Value[][]} values
 * @param {Options} options
 */
export function table(name, columns, values, { sortedBy, alike, about } = {}) {
  let rows = [...values];
  let order = { index: 0, direction: 0 };
  const body = h("tbody");
  const search = h("input", { type: "search", oninput: draw });
  const found = h("span", { class: "note", role: "status" });
  function draw() {
    rows.sort((a, b) => order.direction && compare(a[order.index], b[order.index], order.direction));
    const wanted = folded(search.value.trim());
    const matches = (/** @type {Value} */ value) => typeof value === "string" && folded(value).includes(wanted);
    const shown = wanted ? rows.filter((row) => row.some(matches)) : rows;
    const written = formatted(columns, shown, alike);
    fill(body, ...shown.map((row) => h("tr", {}, ...row.map((value, i) => cell(written[i], value)))));
    fill(found, `${wanted && `${exact(shown.length)} of `}${exact(rows.length)} rows`);
    found.classList.toggle("filtered", Boolean(wanted));
  }
  /** @param {number} index */
  function sort(index) {
    const before = headers[index].ariaSort;
    const descending = before ? before === "ascending" : Boolean(columns[index].number);
    for (const header of headers) header.ariaSort = null;
    headers[index].ariaSort = descending ? "descending" : "ascending";
    order = { index, direction: descending ? -1 : 1 };
    draw();
  }
  const headers = columns.map(({ title, number }, i) =>
    h(
      "th",
      { scope: "col", class: number && "number" },
      button(title, () => sort(i)),
    ),
  );
  if (sortedBy === undefined) draw();
  else sort(sortedBy);
  const names = new Set(rows.flat().filter((value) => typeof value === "string"));
  const element = h(
    "div",
    { class: "table" },
    names.size > LEAST_TO_SEARCH && h("div", { class: "search" }, field("Search", search), found),
    scrolling(name, h("thead", {}, h("tr", {}, ...headers)), body),
    button("Download CSV", () => download(name, columns, rows, about), { class: "download" }),
  );
  /** @param {Value[][]} next */
  function update(next) {
    rows = [...next];
    draw();
  }
  return Object.assign(element, { update });
}

/** The numbers behind a picture. @param {string} name @param {Column[]} columns @param {() => Value[][]} values @param {Options} [options] */
export const figures = (name, columns, values, options) =>
  disclosure("Figures", () => [table(name, columns, values(), options)]);
