/** The warnings of several answers, each said once and in the words of the page. */

import { h } from "./dom.js";
import { inFormWords } from "./messages.js";

/** These doubt the mean and ES, and say that VaR holds. */
const BEYOND_VAR = ["heavy_tail", "infinite_variance"];

/** Those that bear on what is shown of an answer. @param {Call} call @param {{ warnings?: Warning[] }} answer */
export const warningsIn = ({ varOnly, whose }, { warnings = [] }) =>
  warnings
    .filter(({ code }) => !(varOnly && BEYOND_VAR.includes(code)))
    .map((warning) => (whose ? { ...warning, message: `in ${whose}, ${warning.message}` } : warning));

/** What a message says, the regions or levels that it lists after a colon, and the count of any that it leaves out. @param {string} message */
function parts(message) {
  const [finding, listing = ""] = message.split(/: (?!.*: )/s);
  const [named, more] = listing.split(/(?= and \d+ more$)/);
  return { finding, items: named ? named.split(named.endsWith(")") ? /(?<=\)), / : /, (?![^()]*\))/) : [], more };
}

/** An item without its run's own figures. @param {string} item */
const nameOf = (item) => item.replace(/ \((mean |\d+ samples)[^()]*\)$/, "");

/** Those that say the same become one, which lists what any of them did. @param {Warning[]} warnings */
export function messagesOf(warnings) {
  const said = warnings.map(({ message, reworded }) => (reworded ? message : inFormWords(message)));
  const all = [...new Set(said)].map((message) => ({ message, ...parts(message) }));
  return [...new Set(all.map(({ finding }) => finding))].map((finding) => {
    const alike = all.filter((one) => one.finding === finding);
    if (alike.length === 1) return alike[0].message;
    const items = new Map();
    for (const item of alike.flatMap((one) => one.items)) if (!items.has(nameOf(item))) items.set(nameOf(item), item);
    const whole = alike.find((one) => one.items.length === items.size && (one.more || !alike.some(({ more }) => more)));
    const others = alike.some(({ more }) => more) ? ", and perhaps others" : "";
    return whole?.message ?? `${finding}: ${[...items.values()].join(", ")}${others}`;
  });
}

/** A name in quotes keeps its case. @param {string[]} messages */
export const messageList = (messages) =>
  h("ul", {}, ...messages.map((message) => h("li", { class: /^\p{L}/u.test(message) && "sentence" }, message)));
