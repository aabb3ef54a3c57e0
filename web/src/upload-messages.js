/** Rewords the service's messages, which speak of JSON and URLs, for the reader of the form. */

import { fieldLabel, roleLabel, valueLabel } from "./upload-labels.js";

/** @param {string} text */
const quoted = (text) => `“${text}”`;
/** @param {string} name */
const field = (name) => quoted(fieldLabel(name));
/** @param {string} name */
const role = (name) => quoted(roleLabel(name));
/** @param {string} json */
const value = (json) => (/^[-\d]/.test(json) ? json : quoted(valueLabel(json.replaceAll('"', ""))));

const READING = "decimal|dates|century|encoding|sheet|missing|header_row|comment|site|files|delimiter";
const PARTS = "events|severity|dependence|frequency|sites|scenarios|prices|sums_insured|members";
const FIELDS = new Set(
  `base cap cells centres covariates columns dependence deseasonalise exclude families frequency margins method multiply
  nesting parameters period periods prices season size strike tau to trend unit where window years`.split(/\s+/),
);

/** In this order. @type {[RegExp, (...match: string[]) => string][]} */
const REWORDINGS = [
  [/; (with curl,|curl -d) [^;]*/g, () => ""],
  [/PUT that again/g, () => "fit that again"],
  [/the model gives no 'frequency', so/g, () => "no frequency was chosen, so"],
  [/leave out 'frequency' to have it fitted/g, () => `let the record choose the ${field("frequency")}`],
  [/a list in 'columns' joins [^\]]*\]/g, () => "a date may be joined from columns for the year, “Month” and “Day”"],
  [/name those to use with "columns": [^;]*/g, () => "choose them under “Columns”"],
  [/name the one to use with "columns": \{"(\w+)": \.\.\.\}/g, (_, name) => `choose one for ${role(name)}`],
  [/"columns": \{"loss": \.\.\.\} names .* are sites/g, () => "if one holds the losses, change the “Layout”"],
  [/"columns": \{"site": null\} says that it is wide/g, () => "its “Layout” has a column for each site"],
  [/add "columns": \{"(\w+)": null\}/g, (_, name) => `choose no column for ${role(name)}`],
  [/"columns": \{"(\w+)": null\}/g, (_, name) => `no column chosen for ${role(name)}`],
  [/"columns": \{"(\w+)": "([^"]*)"\}/g, (_, name, column) => `'${column}' as the column for ${role(name)}`],
  [/"where": \{"([^"]*)": ([^}]*)\}/g, (_, column, kept) => `a filter that keeps ${kept} in '${column}'`],
  [/(?:field )?'[\w.]*?where\.([^']*?)(?:\.m(?:in|ax))?'/g, (_, column) => `the filter on '${column}'`],
  [/(?:field )?'[\w.]*?columns\.(\w+)'/g, (_, name) => `the column for ${role(name)}`],
  [/(?:field )?'[\w.]*?multiply\.\w+'/g, () => field("multiply")],
  [/with 'where'/g, () => "with a filter"],
  [/add "multiply": \{"\w+": ([\d.]+)\}/g, (_, factor) => `set ${field("multiply")} to ${factor}`],
  [/add "skip_missing": true/g, () => `tick ${field("skip_missing")}`],
  [/"skip_missing": true leaves out such rows/g, () => `to go on without such rows, tick ${field("skip_missing")}`],
  [/(?:"events": \{)?"type": "(elt|ylt|record)"\}?/g, (_, type) => `the choice ${value(type)}`],
  [/\{"type": "hurdle", "rates": "site"\}/g, () => `${field("rates")} set to “Site”`],
  [/\?(\w+)=(\w+) or \?\1=(\w+)/g, (_, name, first, second) => `"${name}": "${first}" or ${value(second)}`],
  [new RegExp(`(?:\\?|\\b(?=missing))(${READING})=([^\\s,;]+)`, "g"), (_, name, text) => `"${name}": "${text}"`],
  [new RegExp(`\\?(${READING})=`, "g"), (_, name) => field(name)],
  [
    /(\b(?:add|set|upload (?:it|the table) with) )?"(\w+)": ("[^"]*"|true|false|-?\d+(?:\.\d+)?)/g,
    (_, verb, name, json) => {
      const setting = value(json.replace(/^"([-\d].*)"$/, "$1"));
      return verb ? `set ${field(name)} to ${setting}` : `${field(name)} set to ${setting}`;
    },
  ],
  [/\blink_clusters joins/g, () => `${field("link_clusters")} joins`],
  [/\bdataset '/g, () => "table '"],
];

/**
 * @param {string} message
 * @param {string[]} [headers] the user's own words, which stay as they are
 */
export function inFormWords(message, headers = []) {
  const path = new RegExp(`^(?:${PARTS})(?:\\[(\\d+)\\])?(?:\\.\\w+)*?(?:\\.(\\w+))?(?:\\[\\d+\\])?$`);
  return REWORDINGS.reduce((text, [pattern, reword]) => text.replace(pattern, reword), message)
    .replace(/(\b\w+ )?'([\w.[\]]+)'/g, (whole, before = "", name) => {
      const announced = /^(field|parameter) $/.test(before);
      const theirs = headers.includes(name) || /^(column|site|table|model|member|event|region|sheet|is) $/.test(before);
      const [, member, last] = path.exec(name) ?? [];
      const known = FIELDS.has(name) || last || /^[a-z]+(_[a-z]+)+$/.test(name);
      if (!announced && (theirs || !known)) return whole;
      return `${announced ? "" : before}${field(last ?? name)}${member ? ` of model ${Number(member) + 1}` : ""}`;
    })
    .replace(/"([a-z_]+)"/g, (_, name) => value(name));
}

/**
 * Asks, with the warnings and any refusal reworded.
 * @param {(call: Call) => Promise<any>} ask
 * @param {Call} call
 * @param {string[]} [headers]
 */
export async function askInFormWords(ask, call, headers = []) {
  const answer = await ask(call).catch((error) => {
    if (error.name !== "AbortError") error.message = inFormWords(error.message, headers);
    throw error;
  });
  const own = [...headers, ...(answer.columns ?? []).map((/** @type {Header} */ column) => column.name)];
  for (const warning of answer.warnings) warning.message = inFormWords(warning.message, own);
  return answer;
}

/** Unfolds the controls that a message names. @param {Element} form @param {string} message */
export function reveal(form, message) {
  for (const label of form.querySelectorAll("details .field > span"))
    if (message.includes(quoted(label.textContent ?? ""))) label.closest("details")?.setAttribute("open", "");
}
