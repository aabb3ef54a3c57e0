/** The warnings of several answers, each said once and in the words of the page. */

import { h } from "./dom.js";
import { inFormWords } from "./messages.js";

/** These doubt the mean and ES, and say that VaR holds. */
const BEYOND_VAR = ["heavy_tail", "infinite_variance"];

/** Those that bear on what is shown of an answer. @param {Call} call @param {{ warnings?: Warning[] }} answer */
export const warningsIn = ({ varOnly }, { warnings = [] }) =>
  warnings.filter(({ code }) => !(varOnly && BEYOND_VAR.includes(code)));

/** What a message says, and the regions or levels that it lists after a colon, without each run's own figures. @param {string} message */
function parts(message) {
  const [finding, listing = ""] = message.split(/: (?!.*: )/s);
  return { message, finding, items: listing.replace(/ \(mean [^()]*\)/g, "").split(", ") };
}

/** A message gives way to one that says the same of all that it lists. @param {Warning[]} warnings */
export function messagesOf(warnings) {
  const said = warnings.map(({ message, reworded }) => (reworded ? message : inFormWords(message)));
  const all = [...new Set(said)].map(parts);
  /** @param {(typeof all)[0]} one @param {(typeof all)[0]} other */
  const covers = (one, other) => one.finding === other.finding && other.items.every((item) => one.items.includes(item));
  return all
    .filter((own, i) => !all.some((other, j) => j !== i && covers(other, own) && (j < i || !covers(own, other))))
    .map(({ message }) => message);
}

/** A name in quotes keeps its case. @param {string[]} messages */
export const messageList = (messages) =>
  h("ul", {}, ...messages.map((message) => h("li", { class: /^\p{L}/u.test(message) && "sentence" }, message)));
