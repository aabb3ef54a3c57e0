/** Builds elements. Text always goes in as text, so a name from an upload cannot become markup. */

/** @typedef {Record<string, string | number | boolean | undefined | ((event: any) => unknown)>} Attributes */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes a function under `onNAME` listens for that event
 * @param {Child[]} children
 */
function furnish(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : String(value));
  }
  fill(element, ...children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export const h = (tag, attributes = {}, ...children) => furnish(document.createElement(tag), attributes, children);

/** @param {string} tag @param {Attributes} attributes @param {Child[]} children */
export const svg = (tag, attributes, ...children) =>
  furnish(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @param {Element} element @param {Child[]} children */
export function fill(element, ...children) {
  element.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
}

/** @param {string} text @param {() => unknown} onclick @param {Attributes} attributes */
export const button = (text, onclick, attributes = {}) => h("button", { type: "button", onclick, ...attributes }, text);

/** @param {Child[]} content */
export const note = (...content) => h("p", { class: "note" }, ...content);

/** @param {string} label @param {HTMLElement} control @param {string} [hint] */
export const field = (label, control, hint) =>
  h("label", { class: "field" }, h("span", {}, label), control, hint && h("small", {}, hint));

/**
 * A value that is not among the options is added, so that the control shows what is in force.
 * @param {string} id
 * @param {(string | [string, string])[]} options values, or pairs of a value and its label
 * @param {string} value
 * @param {(value: string) => unknown} [onchange]
 */
export function select(id, options, value, onchange) {
  const pairs = options.map((option) => (typeof option === "string" ? [option, option] : option));
  if (!pairs.some(([known]) => known === value)) pairs.push([value, value]);
  const element = h("select", { id }, ...pairs.map(([key, label]) => h("option", { value: key }, label)));
  element.value = value;
  element.addEventListener("change", () => onchange?.(element.value));
  return element;
}

/** A disclosure whose content is built when it first opens. @param {Child} summary @param {() => Child[]} build */
export function disclosure(summary, build) {
  const element = h("details", {}, h("summary", {}, summary));
  element.addEventListener("toggle", () => element.append(h("div", {}, ...build())), { once: true });
  return element;
}
