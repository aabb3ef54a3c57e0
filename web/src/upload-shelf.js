/** The stored tables, their names, and the models that rest on them. */

import { modelPath, send } from "./api.js";
import { readCsv } from "./csv.js";

const MOST_CELLS_FETCHED = 2_000_000;

/** Letters that do not come apart into a plain one and an accent. @type {Record<string, string>} */
const SPELT = { ß: "ss", æ: "ae", Æ: "Ae", œ: "oe", Œ: "Oe", ø: "o", Ø: "O", ł: "l", Ł: "L", đ: "d", Đ: "D", ı: "i" };

/** The nearest name that the service takes. @param {string} wanted @param {string} otherwise */
export function validName(wanted, otherwise) {
  const plain = wanted
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .replace(/\P{ASCII}/gu, (letter) => SPELT[letter] ?? letter)
    .replace(/[^\w.-]+/g, "-");
  return plain.replace(/^[_.-]+|-+$/g, "").slice(0, 90) || otherwise;
}

/** A name that replaces nothing. @param {string} stem @param {string[]} taken */
export function freeName(stem, taken) {
  let name = stem;
  for (let copy = 2; taken.includes(name); copy++) name = `${stem}-${copy}`;
  return name;
}

/** @param {string} name */
export const datasetPath = (name) => `v1/datasets/${encodeURIComponent(name)}`;

/** @returns {Shelf} */
export function newShelf() {
  const fetched = /** @type {Map<string, string[][]>} */ (new Map());
  return {
    names: [],
    describe: (name) => send({ path: datasetPath(name) }),
    async rows({ name, hash, rows, columns }) {
      if (rows * columns.length > MOST_CELLS_FETCHED) return null;
      if (!fetched.has(hash)) {
        const text = await send({ path: datasetPath(name), query: { format: "csv" } });
        const unguarded = (/** @type {string} */ cell) => cell.replace(/^'(?=[=+\-@\t\r])/, "");
        fetched.set(
          hash,
          readCsv(text)
            .slice(1)
            .map((row) => row.map(unguarded)),
        );
      }
      return fetched.get(hash) ?? null;
    },
  };
}

/** The models that were fitted to an earlier table of this name. @param {StoredTable} table */
export async function modelsBehind({ name, hash }) {
  const found = /** @type {string[]} */ ([]);
  for (let offset = 0, more = true; more; offset += 1000) {
    const page = await send({ path: "v1/models", query: { offset, limit: 1000 } });
    for (const entry of page.models) {
      const model = entry.stale && (await send({ path: modelPath(entry.name) }));
      if (model && Object.hasOwn(model.datasets, name) && model.datasets[name] !== hash) found.push(model.name);
    }
    more = page.next !== null;
  }
  return found;
}
