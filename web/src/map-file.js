/** A reader's own boundaries. The browser keeps one file for each model, and sends it nowhere. */

import { readShapes } from "./map-shapes.js";

const MOST_MEGABYTES = 50;
const STORE = "boundaries";

/** @param {IDBRequest} request @returns {Promise<any>} */
const outcome = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

/** @param {IDBTransactionMode} mode @param {(store: IDBObjectStore) => IDBRequest} act */
async function inStore(mode, act) {
  const opening = indexedDB.open("tailwater-maps");
  opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
  /** @type {IDBDatabase} */
  const database = await outcome(opening);
  try {
    const transaction = database.transaction(STORE, mode);
    const request = act(transaction.objectStore(STORE));
    return await new Promise((resolve, reject) => {
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = () => reject(new Error(`the browser cannot keep it: ${transaction.error?.message}`));
    });
  } finally {
    database.close();
  }
}

/** A browser that forbids storage has kept nothing. @param {Model} model @returns {Promise<BoundaryFile | undefined>} */
export const keptBoundaries = (model) => inStore("readonly", (store) => store.get(model.name)).catch(() => undefined);

/** @param {Model} model */
export const forgetBoundaries = (model) => inStore("readwrite", (store) => store.delete(model.name));

/** @param {Model} model @param {File} file */
export async function keepBoundaries(model, file) {
  try {
    if (file.size > MOST_MEGABYTES * 1e6) throw new Error(`it is over ${MOST_MEGABYTES} MB; simplify the outlines`);
    const all = readShapes(JSON.parse(await file.text()));
    const shapes = all.filter((shape) => shape.rings.length > 0);
    if (shapes.length === 0) throw new Error("it has no polygons");
    const kept = { name: file.name, shapes, skipped: all.length - shapes.length };
    await inStore("readwrite", (store) => store.put(kept, model.name));
  } catch (error) {
    const reason = error instanceof SyntaxError ? "it is not GeoJSON" : /** @type {Error} */ (error).message;
    throw new Error(`the file ${file.name} was not used: ${reason}`, { cause: error });
  }
}
