/** The dialog in which an API key is entered. */

import { storedKey, storeKey } from "./api.js";
import { button, field, h, note } from "./dom.js";

/** @param {() => unknown} onChange */
export function askForKey(onChange) {
  const dialog = h("dialog", { "aria-labelledby": "key-title" });
  const input = h("input", {
    id: "key-text",
    type: "password",
    autocomplete: "off",
    required: true,
    pattern: " *[!-~]+ *",
    title: "A key has no spaces or accented letters.",
  });
  /** @param {string} key */
  function use(key) {
    storeKey(key);
    dialog.close();
    onChange();
  }
  const form = h(
    "form",
    {},
    h("h2", { id: "key-title" }, "API key"),
    note("Whoever runs this service gives out keys. Yours is kept until you close this tab."),
    field("Key", input),
    h(
      "div",
      { class: "row" },
      h("button", { class: "primary" }, "Use this key"),
      storedKey() && button("Forget my key", () => use("")),
      button("Close", () => dialog.close()),
    ),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    use(input.value.trim());
  });
  dialog.append(form);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}
