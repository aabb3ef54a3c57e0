/** Reads the CSV that the service writes, and writes CSV in the same way. */

import { save } from "./download.js";

/** @param {string} text @returns {string[][]} */
export function readCsv(text) {
  const rows = [];
  let row = [];
  for (const [, quoted, plain, end] of text.matchAll(/(?!$)(?:"((?:[^"]|"")*)"|([^,\r\n]*))(,|\r?\n|$)/g)) {
    row.push(plain ?? quoted.replaceAll('""', '"'));
    if (end !== ",") {
      rows.push(row);
      row = [];
    }
  }
  return rows;
}

/** Text that a spreadsheet would run as a formula gets an apostrophe. @param {string | number | null} value */
function cell(value) {
  if (typeof value !== "string") return String(value ?? "");
  const safe = /^[=+\-@\t\r]/.test(value) ? `'${value}` : value;
  return /[",\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** @param {string} name of the file @param {(string | number | null)[][]} rows */
export function downloadCsv(name, rows) {
  const text = rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
  const content = new Blob(["\ufeff", text], { type: "text/csv" }); // the mark tells Excel UTF-8
  save(name.replace(/\.csv$/, ""), "csv", content);
}
