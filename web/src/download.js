/** Saves files, which say what they are about. */

/** @typedef {Record<string, string | number | null>} About facts by their column's title; null where one does not apply */

/** For figures that come from the record, whatever year and scenario are chosen. @type {About} */
export const TIMELESS = { Year: null, Scenario: null, "Return period (years)": null };

let subject = /** @type {About} */ ({});

/** @param {Choice} choice @returns {About} */
export const subjectOf = (choice) => ({
  Model: choice.model.name,
  Region: choice.region,
  Year: choice.year ?? null,
  Scenario: choice.scenario ?? null,
  "Return period (years)": choice.period,
  "Unit of losses": choice.model.unit,
});

/** Sets what the files of the view on the screen are about. @param {Choice} [choice] */
export function setSubject(choice) {
  subject = choice ? subjectOf(choice) : {};
}

/** @param {About} [changes] @returns {About} */
export const subjectWith = (changes) => ({ ...subject, ...changes });

/** @param {string} name to which the model's is added @param {string} extension @param {Blob} content */
export function save(name, extension, content) {
  const model = String(subject.Model ?? "");
  const whole = name.startsWith(model) ? name : `${model} ${name}`;
  const link = document.createElement("a");
  link.href = URL.createObjectURL(content);
  link.download = `${whole.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-")}.${extension}`;
  link.click();
  URL.revokeObjectURL(link.href);
}
