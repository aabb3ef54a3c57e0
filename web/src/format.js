/** Numbers as people read them. A missing one is a dash. */

/** @typedef {(value: number | null) => string} Format */

const MISSING = "–";
const MOST_DECIMALS = 2; // before "m" or "bn"
const MOST_DIGITS = 7;
const digits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

/** @type {[number, string, string][]} */
const MAGNITUDES = [
  [1e12, " trillion", "tn"],
  [1e9, " billion", "bn"],
  [1e6, " million", "m"],
];

/** @param {string} text */
const withMinus = (text) => text.replace("-", "−");

/** @type {Format} */
export const number = (value) => (value === null ? MISSING : withMinus(digits.format(value)));

/** @type {Format} */
export const exact = (value) => (value === null ? MISSING : withMinus(value.toLocaleString("en")));

/** @type {Format} */
export const percent = (value) => (value === null ? MISSING : `${number(100 * value)}%`);

/** @param {number} decimals @returns {Format} */
export function fixed(decimals) {
  const format = new Intl.NumberFormat("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  return (value) => (value === null ? MISSING : withMinus(format.format(value)));
}

export const tenths = fixed(1);

/** With one decimal, to line up in a column. @type {Format} */
export const share = (value) => (value === null ? MISSING : withMinus(`${(100 * value).toFixed(1)}%`));

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${exact(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @param {string} name of a field or a type in the API */
export const words = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

/** @param {Copula} copula */
export const copulaName = ({ family, rotation }) =>
  (family.startsWith("bb") ? family.toUpperCase() : words(family)) + (rotation ? `, rotated ${rotation}°` : "");

/** @param {string | null} unit */
function currencySymbol(unit) {
  if (!unit || !/^[A-Z]{3}$/.test(unit)) return "";
  const parts = new Intl.NumberFormat("en", { style: "currency", currency: unit }).formatToParts(1);
  const symbol = parts.find((part) => part.type === "currency")?.value;
  return symbol && symbol !== unit ? symbol : "";
}

/** @param {string | null} unit @returns {(value: number, digits: string) => string} adds the sign and the unit */
function inUnit(unit) {
  const symbol = currencySymbol(unit);
  return (value, text) => `${value < 0 ? "−" : ""}${symbol}${text}${unit && !symbol ? ` ${unit}` : ""}`;
}

/** The power of ten of a number's first digit. @param {number} size */
const orderOf = (size) => Number(size.toExponential().split("e")[1]);

/**
 * Amounts that are all rounded to one power of ten, and written in one magnitude.
 * @param {string | null} unit
 * @param {number} order that power
 * @param {number} largest
 * @returns {Format}
 */
function roundedTo(unit, order, largest) {
  const fits = (/** @type {number} */ factor) => factor <= largest && orderOf(factor) - order <= MOST_DECIMALS;
  const [factor, , short] = MAGNITUDES.find(([size]) => fits(size)) ?? [1, "", ""];
  const [write, dress] = [fixed(Math.min(Math.max(orderOf(factor) - order, 0), 20)), inUnit(unit)];
  const step = 10 ** order;
  return (value) => {
    if (value === null) return MISSING;
    const steps = Math.round(Math.abs(value) / step);
    if (steps === 0 && value !== 0) return `${value < 0 ? ">" : "<"}${dress(value, write(step / factor) + short)}`;
    return dress(value, write((steps * step) / factor) + short);
  };
}

/** One format for a column: three digits of its largest amount, and two of all but its smallest tenth. @param {string | null} unit @param {number[]} values */
function moneyColumn(unit, values) {
  const sizes = values.map(Math.abs).filter((size) => size > 0 && size < Infinity);
  if (sizes.length === 0) return money(unit);
  sizes.sort((a, b) => a - b);
  const [small, largest] = [sizes[Math.floor(sizes.length / 10)], sizes[sizes.length - 1]];
  const top = orderOf(largest);
  return roundedTo(unit, Math.max(Math.min(top - 2, orderOf(small) - 1), top - MOST_DIGITS + 1), largest);
}

/** The ends of an interval, with as many digits as tell them apart. @param {string | null} unit @param {[number, number]} ends */
export function intervalEnds(unit, ends) {
  const [least, largest] = ends.map(Math.abs).sort((a, b) => a - b);
  if (ends[0] === ends[1] || least < largest / 2) return ends.map((end) => money(unit)(end));
  return ends.map(roundedTo(unit, Math.min(orderOf(least) - 2, orderOf((ends[1] - ends[0]) / 2)), largest));
}

/**
 * Three digits of an amount: "€4.85bn", or in full "€4.85 billion". A unit without a symbol follows the number.
 * A table calls its `forColumn`, so that a column has one format.
 * @param {string | null} unit
 * @param {boolean} inFull
 * @returns {Format}
 */
export function money(unit, inFull = false) {
  const dress = inUnit(unit);
  /** @type {Format} */
  const format = (value) => {
    if (value === null) return MISSING;
    const size = Number(Math.abs(value).toPrecision(3));
    const [factor, long, short] = MAGNITUDES.find(([least]) => size >= least) ?? [1, "", ""];
    return dress(value, digits.format(size / factor) + (inFull ? long : short));
  };
  return Object.assign(format, { forColumn: (/** @type {number[]} */ values) => moneyColumn(unit, values) });
}
