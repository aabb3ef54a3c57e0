/** Stores dropped files as datasets, and shows how each was read. */

import { listNames } from "./api.js";
import { resolve } from "./contract.js";
import { readCsv } from "./csv.js";
import { button, h, note } from "./dom.js";
import { controlFor } from "./form.js";
import { counted } from "./format.js";
import { panel } from "./panel.js";
import { scrolling } from "./table.js";

const PREVIEW_ROWS = 3;
const PREVIEW_COLUMNS = 200;
const MOST_CELLS_FETCHED = 500_000;

/** A valid name that replaces nothing. @param {string} wanted @param {string[]} taken */
export function freeName(wanted, taken) {
  const plain = wanted
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .replace(/[^\w.-]+/g, "-");
  const stem = plain.replace(/^[_.-]+/, "").slice(0, 90) || "table";
  let name = stem;
  for (let copy = 2; taken.includes(name); copy++) name = `${stem}-${copy}`;
  return name;
}

/** @param {Dataset} dataset @param {string[][]} rows */
function preview({ name, rows: count, columns }, rows) {
  const headers = columns.slice(0, PREVIEW_COLUMNS).map((column) => {
    const kind = h("small", {}, column.type, column.missing > 0 && `, ${column.missing} missing`);
    return h("th", { scope: "col" }, column.name, kind);
  });
  const lines = rows.map((row) => h("tr", {}, ...headers.map((_, i) => h("td", {}, row[i]))));
  const size = `${counted(count, "row")} and ${counted(columns.length, "column")}`;
  return [
    note("Stored as ", h("b", {}, name), `, with ${size}.`, rows.length < count && " It begins:"),
    scrolling(`The start of ${name}`, h("thead", {}, h("tr", {}, ...headers)), h("tbody", {}, ...lines)),
  ];
}

/** @param {Contract} contract @param {string} id */
function readingOptions(contract, id) {
  const parameters = (contract.paths["/v1/datasets/{name}"].put.parameters ?? []).map(({ name, schema }) => {
    const { items, description, ...own } = resolve(contract, schema);
    const single = {
      ...(items ?? own),
      description: description?.replace("Repeat it for more", "Put spaces between them"),
    };
    return { name, list: Boolean(items), ...controlFor(contract, `${id}-${name}`, single, []) };
  });
  const entries = () =>
    parameters.map(({ name, list, read }) => {
      const text = read()?.toString();
      return [name, list ? text?.split(/\s+/) : text];
    });
  return { elements: parameters.map(({ element }) => element), query: () => Object.fromEntries(entries()) };
}

/** @param {Contract} contract @param {(dataset: Dataset) => void} onStored */
export function filesStep(contract, onStored) {
  const cards = h("div", { class: "stack" });
  const claimed = /** @type {string[]} */ ([]); // by uploads that the service may not list yet

  /** @param {File} file */
  function add(file) {
    const id = `file${cards.children.length + 1}`;
    const options = readingOptions(contract, id);
    let name = "";
    const { element, load } = panel({ id, title: file.name, openWarnings: true }, async (desk) => {
      if (!name) {
        const stored = await listNames("datasets", desk.signal);
        name = freeName(file.name.replace(/\.\w+$/, ""), [...stored, ...claimed]);
        claimed.push(name);
      }
      const path = `v1/datasets/${name}`;
      /** @type {Dataset} */
      const dataset = await desk.ask({ method: "PUT", path, query: options.query(), file }).catch((error) => {
        settings.open = true;
        throw error;
      });
      onStored(dataset);
      const small = dataset.rows * dataset.columns.length <= MOST_CELLS_FETCHED;
      const rows = small ? readCsv(await desk.ask({ path, query: { format: "csv" } })) : [];
      desk.show(...preview(dataset, rows.slice(1, 1 + PREVIEW_ROWS)));
    });
    const again = button("Read again", load, { id: `${id}-again` });
    const settings = h(
      "details",
      {},
      h("summary", {}, "Read it differently"),
      h("div", { class: "options" }, ...options.elements),
      again,
    );
    element.querySelector("footer")?.before(settings);
    cards.append(element);
  }

  const input = h("input", { id: "files", type: "file", multiple: true });
  input.addEventListener("change", () => {
    for (const file of input.files ?? []) add(file);
    input.value = "";
  });
  const invitation = [
    h("b", {}, "Drop files here, or choose them"),
    h("span", {}, "Tables of sites, observations, loss curves, losses or claims"),
  ];
  const zone = h("label", { class: "drop" }, ...invitation, input);
  const element = h("section", { class: "stack" }, h("h2", {}, "1. Add your tables"), zone, cards);
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  element.addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("over");
  });
  element.addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    for (const file of event.dataTransfer?.files ?? []) add(file);
  });
  return element;
}
