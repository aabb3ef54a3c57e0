/** Rewords the service's messages, which speak of JSON and URLs, for the reader of the page. */

import { money } from "./format.js";
import { fieldLabel, roleLabel, valueLabel } from "./labels.js";

/** @param {string} text */
const quoted = (text) => `“${text}”`;
/** @param {string} name */
const field = (name) => quoted(fieldLabel(name));
/** @param {string} name */
const role = (name) => quoted(roleLabel(name));
/** @param {string} json */
const value = (json) => (/^[-\d]/.test(json) ? json : quoted(valueLabel(json.replaceAll('"', ""))));

const ALONE = "choose “Assumed: independent”, which changes nothing for it";
const READING = "decimal|dates|century|encoding|sheet|missing|header_row|comment|site|files|delimiter";
const PARTS = "events|severity|dependence|frequency|sites|scenarios|prices|sums_insured|members";
const FIELDS = new Set(
  `absent_years base base_year block_maxima bootstrap cap cells columns correlation covariates degrees_of_freedom
  dependence deseasonalise exchange_rate exclude families files frequency header_row loadings margins max_loss
  max_missing merge_days method min_loss multiply nesting nodes parameters period prices season size skip_missing strike
  strike_quantile sums_insured tail_estimator tail_level tau taus to trend unit until weights where window without_beta
  year_starts years`.split(/\s+/),
);

/** The names that end a message, after a colon. They are the user's. */
const LISTED = /: '[^']*'(?: \([^)]*\))?(?:, '[^']*'(?: \([^)]*\))?)*(?: and \d+ more)?$|(?<=\bfor): .*$/s;

const MEANS = /(?<=\(mean[^()]* )\d[\d.e+-]*(?= simulated| exact|\))/g;
const amount = money(null);

/** With two digits of the chance beyond it. @param {string} level */
const asPercentile = (level) => `${Number((100 - Number((100 * (1 - Number(level))).toPrecision(2))).toFixed(10))}%`;

/** In this order. @type {[RegExp, (...match: string[]) => string][]} */
const REWORDINGS = [
  [
    /sampling=importance or more samples help/g,
    () => "more simulated years help, as does steering them, which “Automatic” does where it pays",
  ],
  [/use sampling=plain/g, () => "choose a number under “Simulated years”"],
  [/raise max_samples/g, () => "raise that cap through the API"],
  [/max_samples would not do either/g, () => "the most that are allowed would not do either"],
  [/sampling=importance/g, () => "importance sampling"],
  [/whatever 'samples', 'tolerance' and 'sampling' say/g, () => "however many simulated years are asked for"],
  [/\b(this many|[Mm]ore|under \d+|than 50|cap of \d+|after \d+) samples\b/g, (_, count) => `${count} simulated years`],
  [/\b([Tt]he) samples (?=beyond|hold|are worth)/g, (_, the) => `${the} simulated years `],
  [/(?<=intervals are rough: )0\.[\d., ]*\d(?= and |$)/g, (levels) => levels.replace(/0\.\d+/g, asPercentile)],
  [/(?:the )?severity's '(below|above)'/g, (_, name) => field(name)],
  [/; (with curl,|curl -d) [^;]*/g, () => ""],
  [/the body holds no table/g, () => "the file holds no table"],
  [/needs observations \('dataset' or 'rows'\)/g, () => "needs a table of observations"],
  [
    /this copula needs two series .* there are 1 and \d+/g,
    () => `one site has no ${field("dependence")} to fit; ${ALONE}`,
  ],
  [/'lat' and 'lon'/g, () => `${role("lat")} and ${role("lon")}`],
  [/\b([Aa] column) '(event|date|loss|exposure|sd)'/g, (_, words, name) => `${words} for ${role(name)}`],
  [/ in a sites table/g, () => " under “Sites”"],
  [/\ba factor in 'scenarios'/g, () => "a factor under “Scenarios”"],
  [/\ba member's own 'year' and 'scenario'/g, () => "a member's own “Year” and “Scenario”"],
  [/\b(give it a|give one its own) 'name'/g, (_, verb) => `${verb} “Name here”`],
  [
    /needs its 'tau' or 'parameters', or a table of annual losses/g,
    () => "must be an assumed one, or needs “Annual losses”",
  ],
  [/; 'uncertainty' shows by how much/g, () => ""],
  [/; the backtest and 'uncertainty' stand in/g, () => "; the backtest stands in"],
  [
    /name it in 'columns', or map the SDs to null there/g,
    () => `choose one for ${role("exposure")}, or none for the SDs`,
  ],
  [/; null in 'columns' ignores the column/g, () => "; or choose no column for it"],
  [/with no 'index', /g, () => "when the table holds the index, "],
  [/\bfile or dataset\b/g, () => "file"],
  [/"without_beta" is/g, () => `set ${field("without_beta")} to`],
  [/PUT that again/g, () => "fit that again"],
  [/the model gives no 'frequency', so/g, () => "no frequency was chosen, so"],
  [/leave out 'frequency' to have it fitted/g, () => `let the record choose the ${field("frequency")}`],
  [/a list in 'columns' joins [^\]]*\]/g, () => "a date may be joined from columns for the year, “Month” and “Day”"],
  [/name those to use with "columns": [^;]*/g, () => "choose them under “Columns”"],
  [/name the one to use with "columns": \{"(\w+)": \.\.\.\}/g, (_, name) => `choose one for ${role(name)}`],
  [/"columns": \{"loss": \.\.\.\} names .* are sites/g, () => "If one holds the losses, change the “Layout”"],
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
  [
    /(\. )?(?:"events": \{)?"type": "(elt|ylt|record)"\}?/g,
    (_, stop, type) => `${stop ? ". The" : "the"} choice ${value(type)}`,
  ],
  [/\{"type": "hurdle", "rates": "site"\}/g, () => `${field("rates")} set to “Site”`],
  [/(?<=\?(\w+)=.*) or \?\1=(\w+)/g, (_, __, other) => ` or ${value(other)}`],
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
  const [listed = ""] = LISTED.exec(message) ?? [];
  const sentence = message.slice(0, message.length - listed.length);
  return REWORDINGS.reduce((text, [pattern, reword]) => text.replace(pattern, reword), sentence)
    .replace(/(\b\w+ )?'([\w.[\]]+)'/g, (whole, before = "", name) => {
      const announced = /^(field|parameter) $/.test(before);
      const theirs = headers.includes(name) || /^(column|site|table|model|member|event|region|sheet|is) $/.test(before);
      const [, member, last] = path.exec(name) ?? [];
      const known = FIELDS.has(name) || last;
      if (!announced && (theirs || !known)) return whole;
      return `${announced ? "" : before}${field(last ?? name)}${member ? ` of model ${Number(member) + 1}` : ""}`;
    })
    .replace(/"([a-z_]+|[-\d]+)"/g, (_, name) => value(name))
    .concat(listed.replace(MEANS, (digits) => amount(Number(digits))));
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
  for (const warning of answer.warnings)
    Object.assign(warning, { message: inFormWords(warning.message, own), reworded: true });
  return answer;
}

/** Unfolds the controls that a message names. @param {Element} form @param {string} message */
export function reveal(form, message) {
  for (const label of form.querySelectorAll("details .field > span"))
    if (message.includes(quoted(label.textContent ?? ""))) label.closest("details")?.setAttribute("open", "");
}
