/** Numbers as people read them. A missing one is a dash. */

/** @typedef {(value: number | null) => string} Format */

const MISSING = "–";
const MOST_DECIMALS = 2; // before "m" or "bn"
const MOST_DIGITS = 6;
const NOISE = 1e-9; // of arithmetic, as a share of an amount
const ROUNDING = 1e-12; // what is left, at most, of the difference of two equal sums
const digits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const allDigits = new Intl.NumberFormat("en", { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });

/** @typedef {[number, string, string]} Magnitude a factor, and its long and short names */

/** @type {Magnitude} */
const ONES = [1, "", ""];

/** @type {Magnitude[]} */
const MAGNITUDES = [
  [1e12, " trillion", "tn"],
  [1e9, " billion", "bn"],
  [1e6, " million", "m"],
];

/** @param {string} text */
const withMinus = (text) => text.replace("-", "−");

/** Three digits; in a column, the same decimals throughout. @type {Format} */
export const number = Object.assign(
  (/** @type {number | null} */ value) => (value === null ? MISSING : withMinus(digits.format(value))),
  { forColumn: numberColumn },
);

/** @type {Format} */
export const exact = (value) => (value === null ? MISSING : withMinus(value.toLocaleString("en")));

/** In a column, with the decimals that its values need, up to two. @type {Format} */
export const percent = Object.assign(
  (/** @type {number | null} */ value) => (value === null ? MISSING : `${number(100 * value)}%`),
  { forColumn: percentColumn },
);

/** @param {number[]} values @returns {Format} */
function percentColumn(values) {
  const shows = (/** @type {number} */ decimals) =>
    values.every((value) => Math.abs(Number((100 * value).toFixed(decimals)) - 100 * value) < NOISE);
  const write = fixed([0, 1].find(shows) ?? 2);
  return (value) => {
    if (value === null) return MISSING;
    if (value > 0 && value < 0.00005) return "<0.01%"; // a chance is not rounded to never, or to always
    return value >= 0.99995 && value < 1 - NOISE ? ">99.99%" : `${write(100 * value)}%`;
  };
}

/** @param {number} decimals @returns {Format} */
export function fixed(decimals) {
  const format = new Intl.NumberFormat("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  return (value) => (value === null ? MISSING : withMinus(format.format(value).replace(/^-(?=[0.]+$)/, "")));
}

export const tenths = fixed(1);

/** Whole years where they are whole. @type {Format} */
export const returnPeriod = Object.assign(
  (/** @type {number | null} */ years) => (Number.isInteger(years) ? exact : number)(years),
  { forColumn: (/** @type {number[]} */ values) => fixed(values.every(Number.isInteger) ? 0 : 2) },
);

/** With one decimal, to line up in a column. @type {Format} */
export const share = (value) => (value === null ? MISSING : `${tenths(100 * value)}%`);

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

/** A difference of two sums of about this size, which is 0 if only their rounding differs. @param {number | null} difference @param {number} size */
export const denoised = (difference, size) => (difference && Math.abs(difference) <= ROUNDING * size ? 0 : difference);

/** The power of ten of a number's first digit. @param {number} size */
const orderOf = (size) => Number(size.toExponential().split("e")[1]);

/**
 * Amounts that are all rounded to one power of ten, and written in one magnitude.
 * @param {string | null} unit
 * @param {number} order that power
 * @param {Magnitude} magnitude
 * @param {number} [noise] up to which an amount is nothing
 * @returns {Format}
 */
function roundedTo(unit, order, [factor, , short], noise = 0) {
  const [write, dress] = [fixed(Math.min(Math.max(orderOf(factor) - order, 0), 20)), inUnit(unit)];
  const step = 10 ** order;
  return (value) => {
    if (value === null) return MISSING;
    if (Math.abs(value) <= noise) return dress(0, write(0) + short);
    const steps = Math.round(Math.abs(value) / step);
    if (steps === 0) return `${value < 0 ? ">" : "<"}${dress(value, write(step / factor) + short)}`;
    return dress(value, write((steps * step) / factor) + short);
  };
}

/**
 * One format for a column: three digits of its largest amount, two of all but its smallest tenth, and as many as tell
 * the ends of its intervals apart.
 * @param {string | null} unit
 * @param {number[]} values
 * @param {number[]} widths of the intervals
 */
function moneyColumn(unit, values, widths = []) {
  const sizes = values.map(Math.abs).filter((size) => size > 0 && size < Infinity);
  if (sizes.length === 0) return money(unit);
  sizes.sort((a, b) => a - b);
  const largest = sizes[sizes.length - 1];
  const real = sizes.filter((size) => size > ROUNDING * largest);
  const small = real[Math.floor(real.length / 10)];
  const top = orderOf(largest);
  const apart = widths.filter((width) => width > 0).map(orderOf);
  const order = Math.max(Math.min(top - 2, orderOf(small) - 1, ...apart), top - MOST_DIGITS + 1);
  const fitting = MAGNITUDES.find(([factor]) => factor <= largest && orderOf(factor) - order <= MOST_DECIMALS);
  return roundedTo(unit, order, fitting ?? ONES, ROUNDING * largest);
}

/** The decimals that give three digits of the largest, unless all are whole. @param {number[]} values */
function numberColumn(values) {
  if (values.every(Number.isInteger)) return fixed(0);
  const largest = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return fixed(Math.min(Math.max(2 - orderOf(largest), 0), 20));
}

/** That in which three digits of an amount are written. @param {number} value */
const magnitudeOf = (value) => MAGNITUDES.find(([least]) => Number(Math.abs(value).toPrecision(3)) >= least) ?? ONES;

/**
 * The ends of an interval, in the magnitude of its value and with as many digits as tell them apart.
 * @param {string | null} unit
 * @param {[number, number]} ends
 * @param {number} value
 */
export function intervalEnds(unit, ends, value) {
  const [least, largest] = ends.map(Math.abs).sort((a, b) => a - b);
  if (ends[1] - ends[0] <= NOISE * largest) return ends.map(() => money(unit)(ends[0]));
  const magnitude = magnitudeOf(value || largest);
  const [factor, , short] = magnitude;
  if (least < largest / 2) return ends.map((end) => inUnit(unit)(end, digits.format(Math.abs(end) / factor) + short));
  return ends.map(roundedTo(unit, Math.min(orderOf(least) - 2, orderOf((ends[1] - ends[0]) / 2)), magnitude));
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
    const [factor, long, short] = magnitudeOf(value);
    return dress(value, (inFull && factor > 1 ? allDigits : digits).format(size / factor) + (inFull ? long : short));
  };
  return Object.assign(format, { forColumn: moneyColumn.bind(null, unit) });
}
