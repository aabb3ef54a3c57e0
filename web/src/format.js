/** Numbers as people read them. A missing one is a dash. */

/** @typedef {(value: number | null) => string} Format */

const MISSING = "–";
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

/**
 * Three digits of an amount: "€4.85bn", or in full "€4.85 billion". A unit without a symbol follows the number.
 * @param {string | null} unit
 * @param {boolean} inFull
 * @returns {Format}
 */
export function money(unit, inFull = false) {
  const symbol = currencySymbol(unit);
  return (value) => {
    if (value === null) return MISSING;
    const size = Number(Math.abs(value).toPrecision(3));
    const [factor, long, short] = MAGNITUDES.find(([least]) => size >= least) ?? [1, "", ""];
    const amount = digits.format(size / factor) + (inFull ? long : short);
    return `${value < 0 ? "−" : ""}${symbol}${amount}${unit && !symbol ? ` ${unit}` : ""}`;
  };
}
