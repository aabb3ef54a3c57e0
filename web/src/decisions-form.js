/** The form in which a tower is built. Each change goes into the address, and is priced at once. */

import { amountOf, BLANK, forField, MOST_LAYERS, readDraft, saveDraft } from "./decisions-terms.js";
import { button, field, fill, h, note, select } from "./dom.js";
import { textInput } from "./form.js";

/** @param {Decisions.Scope} scope */
export const blankRow = ({ noEvents, oneLossAYear }) => ({
  ...BLANK,
  basis: noEvents || oneLossAYear ? "year" : "event",
});

/** One like the highest, on top of it. @param {Decisions.Row[]} rows @param {Decisions.Scope} scope */
function nextRow(rows, scope) {
  const top = (/** @type {Decisions.Row} */ row) => amountOf(row.attachment) + amountOf(row.limit);
  const alike = rows.filter((row) => row.basis === rows.at(-1)?.basis && top(row) > 0);
  const [highest] = alike.sort((a, b) => top(b) - top(a));
  return highest ? { ...highest, attachment: forField(top(highest)) } : blankRow(scope);
}

/** @param {() => unknown} reprice */
export function towerForm(reprice) {
  const element = h("form", { class: "tower-form", "aria-label": "The tower", hidden: true });

  /** @param {Decisions.Draft} draft @param {Decisions.Scope} scope @param {string | null} unit */
  function show(draft, scope, unit) {
    function save() {
      saveDraft(draft);
      reprice();
    }
    element.onsubmit = (event) => {
      event.preventDefault();
      if (!readDraft()) save(); // a change has been saved already, but not a suggestion that is taken as it is
    };
    /** @param {string} focus */
    function rebuild(focus) {
      show(draft, scope, unit);
      document.getElementById(focus)?.focus();
      save();
    }
    /** @param {string} id @param {string} value @param {string} placeholder what a blank means @param {(text: string) => void} set */
    function input(id, value, placeholder, set) {
      const control = textInput(id, { value, placeholder });
      control.addEventListener("change", () => {
        set(control.value.trim());
        save();
      });
      return control;
    }
    /** @param {Decisions.Row} row @param {number} index */
    function layer(row, index) {
      const slot = index + 1;
      /** @param {string} label @param {keyof Decisions.Row} name @param {string} blank */
      const text = (label, name, blank) =>
        field(
          label,
          input(name + slot, row[name], blank, (next) => (row[name] = next)),
        );
      /** @param {string} basis */
      function changeBasis(basis) {
        Object.assign(row, { basis, reinstatements: "", rate: "" });
        rebuild(`basis${slot}`);
      }
      function remove() {
        draft.rows.splice(index, 1);
        rebuild("add-layer");
      }
      /** @type {[string, string][]} */
      const bases = [
        ["event", "Each event"],
        ["year", "The year's total"],
      ];
      const offered = bases.filter(([basis]) => basis === "year" || basis === row.basis || !scope.noEvents);
      const inUnit = unit ? ` (${unit})` : "";
      const reinstated = row.basis === "event" || Boolean(row.reinstatements || row.rate);
      return h(
        "div",
        { class: "layer", role: "group", "aria-label": `Layer ${slot}` },
        h("b", {}, `Layer ${slot}`),
        text(`Attachment${inUnit}`, "attachment", ""),
        text(`Limit${inUnit}`, "limit", "Unlimited"),
        text("Share (%)", "share", "100"),
        field("Pays on", select(`basis${slot}`, offered, row.basis, changeBasis)),
        reinstated && text("Reinstatements", "reinstatements", "Unlimited"),
        reinstated && text("At % of premium", "rate", "Free"),
        button("Remove", remove, { id: `remove${slot}`, "aria-label": `Remove layer ${slot}` }),
      );
    }
    function add() {
      draft.rows.push(nextRow(draft.rows, scope));
      rebuild(`attachment${draft.rows.length}`);
    }
    fill(
      element,
      note(
        "A layer pays the part of a loss above its attachment, up to its limit. Write amounts as 2,500,000 or 2.5m. ",
        scope.noEvents && `${scope.noEvents} So its layers pay on the year's total.`,
        scope.oneLossAYear && "This model has one loss a year, which counts as one event.",
      ),
      ...draft.rows.map(layer),
      h(
        "div",
        { class: "row" },
        field(
          "Quota share, ceded first (%)",
          input("quota", draft.quota, "0", (next) => (draft.quota = next)),
        ),
        button("Add a layer", add, { id: "add-layer", disabled: draft.rows.length >= MOST_LAYERS }),
        h("button", { class: "primary" }, "Price"),
      ),
    );
    element.hidden = false;
  }

  /** Marks the one field to correct, or none. @param {string} [id] */
  function mark(id) {
    for (const control of element.querySelectorAll("input, select"))
      control.ariaInvalid = control.id === id ? "true" : null;
  }

  return { element, show, mark };
}
