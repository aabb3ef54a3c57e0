/** The fragment of the address holds the view and every choice, so that a link restores them. */

/** @typedef {Record<string, string | number | undefined>} Changes undefined removes a choice */

const current = () => new URLSearchParams(location.hash.slice(1));

/** @param {string} name */
export const chosen = (name) => current().get(name) ?? undefined;

/** @param {string} name */
export function chosenNumber(name) {
  const text = chosen(name);
  if (text === undefined) return undefined;
  if (!(Number(text) > 0 && Number(text) < Infinity))
    throw new Error(`the address has ${name}=${text}, but that must be a positive number`);
  return Number(text);
}

/** @param {Changes} changes @param {URLSearchParams} choices what to start from */
export function link(changes, choices = current()) {
  for (const [name, value] of Object.entries(changes)) {
    if (value === undefined) choices.delete(name);
    else choices.set(name, String(value));
  }
  return `#${choices}`;
}

/** A link that keeps none of the present choices. @param {Changes} choices */
export const freshLink = (choices) => link(choices, new URLSearchParams());

/** Draws the page anew, as a step in the history. @param {Changes} changes */
export function go(changes) {
  location.hash = link(changes);
}

/** Records a choice that has been drawn already. @param {Changes} changes */
export function remember(changes) {
  history.replaceState(null, "", link(changes));
}
