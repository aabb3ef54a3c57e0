/** Stores dropped files as datasets, and shows how each was read. */

import { listNames, modelPath, send } from "./api.js";
import { resolve } from "./contract.js";
import { button, field, fill, h, note, select } from "./dom.js";
import { controlFor } from "./form.js";
import { counted } from "./format.js";
import { panel, warningList } from "./panel.js";
import { scrolling } from "./table.js";
import { askInFormWords, reveal } from "./messages.js";
import { sheetsOf } from "./upload-sheets.js";
import { datasetPath, freeName, modelsBehind, validName } from "./upload-shelf.js";

const PREVIEW_ROWS = 3;
const PREVIEW_COLUMNS = 200;

/** @param {StoredTable} table @param {string[][]} rows @param {boolean} replaced */
function preview({ name, rows: count, columns }, rows, replaced) {
  const headers = columns.slice(0, PREVIEW_COLUMNS).map((column) => {
    const kind = h("small", {}, column.type, column.missing > 0 && `, ${column.missing} missing`);
    return h("th", { scope: "col" }, column.name, kind);
  });
  const lines = rows.map((row) => h("tr", {}, ...headers.map((_, i) => h("td", {}, row[i]))));
  const size = `${counted(count, "row")} and ${counted(columns.length, "column")}`;
  const begins = rows.length > 0 && rows.length < count && " It begins:";
  return [
    note(replaced ? "Replaced the table " : "Stored as ", h("b", {}, name), `, with ${size}.`, begins),
    scrolling(`The start of ${name}`, h("thead", {}, h("tr", {}, ...headers)), h("tbody", {}, ...lines)),
  ];
}

/** A comma parts them, unless it is a decimal one, as in -999,0. @param {string} text */
function codesIn(text) {
  const codes = text.split(/[\s;]+|(?<!\d),|,(?!\d)/).filter(Boolean);
  const joined = codes.find((code) => /,\d{3}|,.*,/.test(code));
  if (joined)
    throw new Error(`“${joined}” may be one code or several; put spaces between codes, and no mark of thousands`);
  return codes;
}

/** @param {Contract} contract @param {string} id */
function readingOptions(contract, id) {
  const parameters = (contract.paths["/v1/datasets/{name}"].put.parameters ?? [])
    .filter((parameter) => parameter.in === "query" && parameter.name !== "sheet")
    .map(({ name, schema }) => {
      const { items, ...own } = resolve(contract, schema);
      return { name, list: Boolean(items), ...controlFor(contract, `${id}-${name}`, items ?? own) };
    });
  const entries = () =>
    parameters.map(({ name, list, read }) => {
      const text = read()?.toString();
      return [name, list && text ? codesIn(text) : text];
    });
  return { elements: parameters.map(({ element }) => element), query: () => Object.fromEntries(entries()) };
}

/** @param {string} name of a model @param {(name: string) => void} onRefit */
function oldNumbers(name, onRefit) {
  const line = h("div", { class: "notice stale", role: "status" });
  /** @param {string} text */
  const offer = (text) => fill(line, h("p", {}, text), button("Fit it again", refit));
  async function refit() {
    line.ariaBusy = "true";
    fill(line, `Fitting '${name}'…`);
    try {
      const { specification } = await send({ path: modelPath(name) });
      const model = await askInFormWords(send, { method: "PUT", path: modelPath(name), body: specification });
      fill(line, h("p", {}, `The model '${name}' now has the new numbers.`), warningList(model.warnings, false));
      delete line.dataset.model;
      onRefit(name);
    } catch (error) {
      offer(`The model '${name}' still has the old numbers: ${/** @type {Error} */ (error).message}`);
    }
    line.ariaBusy = "false";
  }
  line.dataset.model = name;
  offer(`The model '${name}' keeps the old numbers until it is fitted again.`);
  return line;
}

/** Several files go as a form, and make one table. @param {Desk} desk @param {Call} call @param {File[]} files */
function store(desk, call, files) {
  if (files.length === 1) return askInFormWords(desk.ask, { ...call, file: files[0] });
  const form = new FormData();
  for (const file of files) form.append("file", file);
  return askInFormWords((whole) => send(whole, desk.signal), { ...call, file: /** @type {any} */ (form) });
}

/** @param {File} file */
const checkUnchanged = (file) =>
  file
    .slice(0, 1)
    .arrayBuffer()
    .catch(() => Promise.reject(new Error(`'${file.name}' has changed or moved since it was added; add it again`)));

/**
 * @typedef {object} Card
 * @property {File[]} files
 * @property {string} name of its table
 * @property {boolean} stored whether the table holds what the files do
 * @property {() => boolean} asChosen whether it was read with the settings that now show
 * @property {() => unknown} load
 */

/**
 * @param {Contract} contract
 * @param {Shelf} shelf
 * @param {(table: StoredTable) => void} onStored
 * @param {(model: string) => void} onRefit
 */
export function filesStep(contract, shelf, onStored, onRefit) {
  const list = h("div", { class: "stack" });
  const cards = /** @type {Card[]} */ ([]);
  let count = 0;

  /** @param {File[]} files @param {string} [firstSheet] for a further table from a workbook */
  function addCard(files, firstSheet) {
    const id = `file${++count}`;
    const stem = files[0].name.replace(/(\.[a-z]\w{0,3})?(\.gz)?$/i, "");
    const name = validName([stem, firstSheet, files.length > 1 && "joined"].filter(Boolean).join(" "), "table");
    /** @type {Card} */
    const card = { files, name, stored: false, asChosen: () => settingsNow() === readWith, load: () => load() };
    const options = readingOptions(contract, id);
    const settingsNow = () => JSON.stringify(options.query());
    let readWith = "";
    const sheetChoice = h("div", { class: "row sheets", hidden: true });
    const discard = button("Discard", () => {
      forget(card);
      input.focus();
    });
    let [sheet, mine, replaces] = [firstSheet, false, false];

    async function offerSheets() {
      const sheets = files.length === 1 ? await sheetsOf(files[0]) : [];
      sheetChoice.hidden = sheets.length < 2 && !sheet;
      if (sheetChoice.hidden) return;
      sheet ??= sheets[0];
      const focused = sheetChoice.contains(document.activeElement);
      const choice = select(`${id}-sheet`, sheets, sheet, (chosen) => {
        sheet = chosen;
        load();
      });
      const others = sheets.filter((other) => other !== sheet);
      const further = select(`${id}-further`, [["", "Choose…"], ...others], "", (chosen) => {
        addCard([...files], chosen);
        further.value = "";
      });
      fill(sheetChoice, field("Sheet", choice), field("Add another sheet", further));
      if (focused) choice.focus();
    }

    /** @param {string[]} taken */
    function clash(taken) {
      const other = freeName(name, taken);
      /** @param {string} chosen */
      function settle(chosen) {
        [card.name, mine, replaces] = [chosen, true, chosen === name];
        for (const earlier of cards) if (earlier !== card && earlier.name === chosen) forget(earlier);
        load();
        element.focus(); // the button has gone
      }
      return h(
        "div",
        { class: "notice", role: "alert" },
        h("p", {}, `There is a table '${name}' already. Is this file a correction of it?`),
        button("Replace it", () => settle(name)),
        button(`Keep both, and use this as '${other}'`, () => settle(other)),
      );
    }

    /** @param {Desk} desk */
    async function draw(desk) {
      card.stored = discard.hidden = false;
      await Promise.all(files.map(checkUnchanged));
      await offerSheets();
      if (!mine) {
        const earlier = cards.slice(0, cards.indexOf(card)).map((other) => other.name);
        const taken = [...(await listNames("datasets", desk.signal)), ...earlier];
        if (taken.includes(name)) return desk.show(clash(taken));
      }
      readWith = settingsNow();
      const call = { method: "PUT", path: datasetPath(card.name), query: { ...options.query(), sheet } };
      /** @type {StoredTable} */
      const table = await store(desk, call, files).catch((error) => {
        reveal(element, error.message);
        throw error;
      });
      const replaced = replaces;
      mine = replaces = card.stored = discard.hidden = true;
      for (const { message } of table.warnings) reveal(element, message);
      onStored(table);
      const rows = (await shelf.rows(table)) ?? [];
      const behind = await modelsBehind(table);
      desk.signal.throwIfAborted();
      desk.show(
        ...preview(table, rows.slice(0, PREVIEW_ROWS), replaced),
        files.length > 1 && warningList(table.warnings, true),
        ...behind.map((model) => oldNumbers(model, onRefit)),
      );
    }

    cards.push(card);
    const title = files[0].name + (files.length > 1 ? ` and ${counted(files.length - 1, "other file")}` : "");
    const { element, load } = panel({ id, title, openWarnings: true, controls: [sheetChoice, discard] }, draw);
    const settings = h(
      "details",
      {},
      h("summary", {}, "Read it differently"),
      h("div", { class: "options" }, ...options.elements),
      button("Read again", load, { id: `${id}-again` }),
    );
    element.querySelector("footer")?.before(settings);
    element.tabIndex = -1;
    list.append(element);
  }

  /** @param {Card} card */
  function forget(card) {
    list.children[cards.indexOf(card)].remove();
    cards.splice(cards.indexOf(card), 1);
  }

  /** A file of a name that was added before is its correction. @param {File[]} files */
  function add(files) {
    const fresh = files.filter((file) => !cards.some((card) => card.files.some(({ name }) => name === file.name)));
    for (const card of cards) {
      const corrected = card.files.map((old) => files.find(({ name }) => name === old.name));
      corrected.forEach((file, i) => file && (card.files[i] = file));
      if (corrected.some(Boolean)) card.load();
    }
    if (join.checked && fresh.length > 0) addCard(fresh);
    else for (const file of fresh) addCard([file]);
  }

  const join = h("input", { id: "join", type: "checkbox" });
  const input = h("input", { id: "files", type: "file", multiple: true });
  input.addEventListener("change", () => {
    add([...(input.files ?? [])]);
    input.value = "";
  });
  const invitation = [h("b", {}, "Drop files here, or choose them"), h("span", {}, "CSV, Excel (xlsx), zip or gzip")];
  const zone = h("label", { class: "drop" }, ...invitation, input);
  const joining = h(
    "label",
    { class: "tick" },
    join,
    "Join files that are added together, such as one for each station",
  );
  const element = h("div", { class: "stack" }, zone, joining, list);
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  element.addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("over");
  });
  element.addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    add([...(event.dataTransfer?.files ?? [])]);
  });
  return {
    element,
    /** Refuses a table whose newest file, or way to read it, is not in it. @param {string} name */
    check(name) {
      const late = cards.find((card) => card.name === name && !card.stored);
      if (late)
        throw new Error(`'${late.files[0].name}' is not stored yet, so '${name}' has the old numbers; see step 2`);
      const unapplied = cards.find((card) => card.name === name && !card.asChosen());
      if (unapplied)
        throw new Error(
          `'${unapplied.files[0].name}' has not been read with its new settings; press “Read again” in step 2`,
        );
    },
    /** The files that no table holds. */
    unread: () => cards.filter((card) => !card.stored).map((card) => card.files[0].name),
    /** The models that still have the numbers of a table that was replaced here. */
    behind: () => [...list.querySelectorAll(".stale[data-model]")].map((line) => line.getAttribute("data-model")),
    /** Takes back the notices that a model has old numbers. @param {string} model */
    fitted(model) {
      for (const line of list.querySelectorAll(".stale")) if (line.getAttribute("data-model") === model) line.remove();
    },
  };
}
