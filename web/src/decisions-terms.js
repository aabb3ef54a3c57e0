/** A tower as it was typed, its place in the address, and the `terms` that it stands for. */

import { chosen, remember } from "./address.js";
import { Unavailable } from "./decisions-scope.js";
import { doubtOf } from "./form.js";

export const MOST_LAYERS = 10;

/** @type {Decisions.Row} */
export const BLANK = { basis: "event", attachment: "", limit: "", share: "", reinstatements: "", rate: "" };

const FIELDS = /** @type {(keyof Decisions.Row)[]} */ (Object.keys(BLANK));
const SLOTS = Array.from({ length: MOST_LAYERS }, (_, i) => i + 1);
const POWERS = new Map(Object.entries({ k: 3, m: 6, million: 6, b: 9, bn: 9, billion: 9, tn: 12, trillion: 12 }));
const DIGITS = /^((?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d+)?|\.\d+)(?:e\+?(\d+))?\s*([a-z]*)$/;

/** A form that cannot be priced. `control` is the id of the field to correct. */
export class Mistake extends Unavailable {
  /** @param {string} message @param {string} control */
  constructor(message, control) {
    super(message);
    this.control = control;
  }
}

/** Reads 250000, 250,000, 250k, 0.25m and 2.5e5. A mark in doubt gives NaN, rather than a guess. @param {string} text */
export function amountOf(text) {
  const [, digits, exponent = 0, word] = DIGITS.exec(text.trim().toLowerCase()) ?? [];
  const power = word === "" ? 0 : POWERS.get(word);
  return power === undefined || doubtOf(text.trim())
    ? NaN
    : Number(`${digits.replaceAll(",", "")}e${Number(exponent) + power}`);
}

/** With every digit. @param {number} amount */
export const typed = (amount) => amount.toLocaleString("en", { maximumSignificantDigits: 15 });

/** As a field takes it. @param {number} amount */
export const forField = (amount) => typed(amount) + (doubtOf(typed(amount)) ? "0" : "");

/** The tower in the address, if there is one. @returns {Decisions.Draft | undefined} */
export function readDraft() {
  const rows = SLOTS.filter((slot) => FIELDS.some((name) => chosen(name + slot) !== undefined)).map((slot) => {
    const row = { ...BLANK };
    for (const name of FIELDS) row[name] = chosen(name + slot) ?? row[name];
    return row;
  });
  const quota = chosen("quota");
  return rows.length > 0 || quota !== undefined ? { quota: quota ?? "", rows } : undefined;
}

/** `quota` is always written, so that an emptied tower stays empty. @param {Decisions.Draft} draft */
export function saveDraft({ quota, rows }) {
  const entries = SLOTS.flatMap((slot) => FIELDS.map((name) => [name + slot, rows[slot - 1]?.[name] || undefined]));
  remember({ quota: quota || "0", ...Object.fromEntries(entries) });
}

/** As a share of 1; undefined if blank. @param {string} text @param {number} most @param {string} what @param {string} control */
function percentOf(text, most, what, control) {
  const digits = text.trim().replace(/\s*%$/, "");
  if (digits === "") return undefined;
  if (!/^\d*\.?\d+$/.test(digits) || Number(digits) > most)
    throw new Mistake(`${what} must be a percentage from 0 to ${typed(most)}.`, control);
  if (Number(digits) > 0 && Number(digits) <= 1 && !text.includes("%"))
    throw new Mistake(
      `${what} is a percentage: write ${typed(100 * Number(digits))}, or ${digits}% if you mean so little.`,
      control,
    );
  return Number(`${digits}e-2`);
}

/** @param {Decisions.Row} row @param {number} slot @param {Decisions.Scope} scope @returns {Decisions.Layer} */
function layerOf(row, slot, { noEvents }) {
  const name = `Layer ${slot}`;
  /** @param {string} key @param {string} message */
  const mistake = (key, message) => new Mistake(`${name}: ${message}`, key + slot);
  if (!["event", "year"].includes(row.basis)) throw mistake("basis", "choose what it pays on.");
  if (row.basis === "event" && noEvents) throw mistake("basis", `it can only pay on the year's total. ${noEvents}`);
  for (const key of /** @type {const} */ (["attachment", "limit"])) {
    const doubt = doubtOf(row[key].trim());
    if (doubt) throw mistake(key, `${doubt}.`);
  }
  const attachment = amountOf(row.attachment);
  if (!(attachment <= 1e100))
    throw mistake("attachment", "give the attachment as an amount, such as 2,500,000 or 2.5m.");
  const limit = row.limit.trim() ? amountOf(row.limit) : undefined;
  if (limit !== undefined && !(limit > 0 && limit <= 1e100))
    throw mistake("limit", "give the limit as an amount above 0, such as 2,500,000 or 2.5m, or leave it blank.");
  const share = percentOf(row.share, 100, `${name}: the share`, `share${slot}`) ?? 1;
  const count = row.reinstatements.trim();
  if (count && !(/^\d+$/.test(count) && Number(count) <= 1000))
    throw mistake("reinstatements", "the reinstatements must be a whole number up to 1,000, or blank for any number.");
  const rate = percentOf(row.rate, 1000, `${name}: the price of a reinstatement`, `rate${slot}`);
  if (count || rate !== undefined) {
    if (row.basis === "year") throw mistake("basis", "a layer on the year's total has no reinstatements.");
    if (limit === undefined)
      throw mistake("limit", "only a limit can be reinstated. Give one, or clear the last two fields.");
  }
  return {
    name,
    attachment,
    limit,
    share,
    reinstatements: count ? Number(count) : undefined,
    reinstatement_rates: rate,
  };
}

/** The service's own rule, for layers that see the same loss. @param {Decisions.Layer[]} layers @param {Decisions.Layer[]} all */
function checkOverlap(layers, all) {
  for (const { attachment: loss } of layers) {
    const paying = layers.filter(
      (it) => it.attachment <= loss && (it.attachment + (it.limit ?? Infinity)) * (1 - 1e-12) > loss,
    );
    if (paying.reduce((sum, { share }) => sum + share, 0) <= 1 + 1e-9) continue;
    const slots = paying.map((layer) => all.indexOf(layer) + 1);
    const message = `Layers ${new Intl.ListFormat("en").format(slots.map(String))} overlap: just above ${typed(loss)} they would pay more than the whole loss. Move one, or lower their shares.`;
    throw new Mistake(message, `attachment${slots.at(-1)}`);
  }
}

/** Undefined for a tower with nothing in it. @param {Decisions.Draft} draft @param {Decisions.Scope} scope @returns {Decisions.Terms | undefined} */
export function termsOf({ quota, rows }, scope) {
  const quotaShare = percentOf(quota, 100, "The quota share", "quota") || undefined;
  const all = rows.map((row, i) => layerOf(row, i + 1, scope));
  const [layers, annual] = ["event", "year"].map((basis) => {
    const own = all.filter((_, i) => rows[i].basis === basis);
    checkOverlap(own, all);
    return own.length > 0 ? own : undefined;
  });
  return all.length > 0 || quotaShare ? { quota_share: quotaShare, layers, annual_layers: annual } : undefined;
}
