/** Reads the OpenAPI document, from which the reference and the form for a new model are drawn. */

/**
 * What a node refers to, with the node's own fields on top.
 * @template {{ $ref?: string }} Part
 * @param {Contract} contract
 * @param {Part} node
 * @returns {Part}
 */
export function resolve(contract, node) {
  const { $ref, ...own } = node;
  if (!$ref) return node;
  const target = $ref
    .split("/")
    .slice(1)
    .reduce((parent, key) => parent[key], /** @type {any} */ (contract));
  return { ...resolve(contract, target), ...own };
}

/** The alternatives of a schema; itself if it has none. @param {Contract} contract @param {Schema} node */
export function variantsOf(contract, node) {
  const schema = resolve(contract, node);
  return (schema.oneOf ?? schema.anyOf ?? [schema]).map((variant) => resolve(contract, variant));
}

/** Such as "integer or list of integer". @param {Contract} contract @param {Schema} node @returns {string} */
export function typeOf(contract, node) {
  const names = variantsOf(contract, node).map((schema) => {
    if (schema.enum) return schema.enum.map((value) => JSON.stringify(value)).join(", ");
    if (schema.oneOf ?? schema.anyOf) return typeOf(contract, schema);
    const list = schema.items && `list of (${typeOf(contract, schema.items)})`.replace(/\((\w+)\)$/, "$1");
    return [schema.type ?? "any"]
      .flat()
      .map((type) => (type === "array" && list) || type)
      .join(" or ");
  });
  return [...new Set(names)].join(" or ");
}
