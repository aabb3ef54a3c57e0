/** The API reference, drawn from openapi.json. */

import { send } from "./api.js";
import { resolve, typeOf, variantsOf } from "./contract.js";
import { disclosure, h, note } from "./dom.js";
import { words } from "./format.js";

/** The contract marks code with backticks. @param {string} [text] */
const prose = (text = "") => text.split("`").map((piece, i) => (i % 2 ? h("code", {}, piece) : piece));

/** The objects that a value may be or hold. @param {Contract} contract @param {Schema} node @returns {Schema[]} */
const objectsIn = (contract, node) =>
  variantsOf(contract, node).flatMap((schema) => {
    if (schema.items) return objectsIn(contract, schema.items);
    return schema.properties ? [schema] : [];
  });

/** @param {Contract} contract @param {string} name @param {Schema} node @param {boolean} required */
function entry(contract, name, node, required) {
  const schema = resolve(contract, node);
  const facts = [
    typeOf(contract, schema),
    required && "required",
    "default" in schema && `by default ${JSON.stringify(schema.default)}`,
  ];
  const objects = objectsIn(contract, schema).map((object, _, all) => {
    const types = all.length > 1 && object.properties?.type?.enum;
    return disclosure(types ? `Fields for ${types.join(", ")}` : "Fields", () => [fieldsOf(contract, object)]);
  });
  const description = schema.description && h("p", {}, ...prose(schema.description));
  return [
    h("dt", {}, h("code", {}, name)),
    h("dd", {}, note(facts.filter(Boolean).join(" · ")), description, ...objects),
  ];
}

/** @param {Contract} contract @param {Schema} object @returns {HTMLElement} */
function fieldsOf(contract, { properties = {}, required = [] }) {
  const entries = Object.entries(properties).flatMap(([name, node]) =>
    entry(contract, name, node, required.includes(name)),
  );
  return h("dl", { class: "fields" }, ...entries);
}

/** @param {Contract} contract @param {Content} body */
function bodyOf(contract, { content = {} }) {
  const objects = Object.values(content).flatMap(({ schema }) => objectsIn(contract, schema));
  return [note(Object.keys(content).join(" or ")), ...objects.map((object) => fieldsOf(contract, object))];
}

/** @param {Contract} contract @param {Operation} operation @param {Parameter[]} shared those of its path */
function details(contract, { description, parameters = [], requestBody, responses }, shared) {
  const entries = [...shared, ...parameters].flatMap((node) => {
    const { name, schema, required = false, description: text } = resolve(contract, node);
    return entry(contract, name, text ? { ...schema, description: text } : schema, required);
  });
  const answers = Object.entries(responses).map(([status, node]) => {
    const answer = resolve(contract, node);
    const summary = h(
      "span",
      {},
      h("b", {}, status === "default" ? "Error" : status),
      " ",
      ...prose(answer.description),
    );
    return answer.content ? disclosure(summary, () => bodyOf(contract, answer)) : h("p", {}, summary);
  });
  return [
    description && h("p", {}, ...prose(description)),
    ...(entries.length > 0 ? [h("h3", {}, "Parameters"), h("dl", { class: "fields" }, ...entries)] : []),
    ...(requestBody ? [h("h3", {}, "Body"), ...bodyOf(contract, requestBody)] : []),
    h("h3", {}, "Answers"),
    ...answers,
  ];
}

/** @param {AbortSignal} signal */
export async function referenceView(signal) {
  /** @type {Contract} */
  const contract = await send({ path: "openapi.json" }, signal);
  const sections = /** @type {Map<string, HTMLElement>} */ (new Map());
  for (const [path, { parameters = [], ...operations }] of Object.entries(contract.paths)) {
    const resource = words(path.startsWith("/v1/") ? path.split("/")[2] : "service");
    const section = sections.get(resource) ?? h("section", { class: "panel routes" }, h("h2", {}, resource));
    sections.set(resource, section);
    for (const [method, operation] of Object.entries(operations)) {
      const verb = h("b", { class: "method" }, method.toUpperCase());
      const summary = h(
        "span",
        { class: "route" },
        verb,
        " ",
        h("code", {}, path),
        " ",
        h("span", {}, operation.summary),
      );
      section.append(disclosure(summary, () => details(contract, operation, parameters)));
    }
  }
  const source = h("a", { href: "openapi.json" }, "openapi.json");
  const introduction = h(
    "p",
    {},
    ...prose(contract.info.description),
    ` This is version ${contract.info.version}, drawn from `,
    source,
    ".",
  );
  return [h("div", { class: "stack" }, introduction, ...sections.values())];
}
