// What the page knows of the API, all read from its OpenAPI document.

import { call } from "./api.js";

let openapi;

/** Fetch the OpenAPI document, once. Everything else here needs it. */
export async function loadContract() {
  if (openapi) return;
  openapi = await call("openapi.json");
  // A default that is an object is published under another name, for the sake of SDK generators.
  for (const { properties = {} } of Object.values(openapi.components.schemas)) {
    for (const property of Object.values(properties)) property.default ??= property["x-default"];
  }
}

/** Return the schema of this name. */
export function named(name) {
  return openapi.components.schemas[name];
}

/** Return a schema with its reference followed, and with "or null" as the flag `nullable`. */
export function resolve(schema = {}) {
  const { $ref, anyOf, ...own } = schema;
  if ($ref) return { ...resolve(named($ref.split("/").pop())), ...own };
  if (!anyOf) return schema;
  const forms = anyOf.filter((form) => form.type !== "null");
  return {
    ...(forms.length === 1 ? resolve(forms[0]) : { forms }),
    ...own,
    nullable: forms.length < anyOf.length,
  };
}

/** Map the variants of a tagged union by their tags. */
export function variants(union) {
  const tag = union.discriminator.propertyName;
  return new Map(union.oneOf.map(resolve).map((variant) => [variant.properties[tag].const, variant]));
}

/** Return the schema of this very value: for a tagged union, that of its variant. */
export function schemaOf(value, declared) {
  const schema = resolve(declared);
  return (schema.discriminator && variants(schema).get(value?.[schema.discriminator.propertyName])) || schema;
}

export function operation(method, route) {
  return openapi.paths[route]?.[method];
}

/** Return an operation's query parameters, as the properties of an object. */
export function queryProperties(method, route) {
  const parameters = operation(method, route).parameters.filter((parameter) => parameter.in === "query");
  return Object.fromEntries(parameters.map(({ name, schema }) => [name, schema]));
}

const bodyOf = (message) => resolve(message.content["application/json"].schema);

/** Describe a kind of job: its question, and the schemas of its spec and its result. */
export function kind(name) {
  const post = operation("post", `/v1/${name}`);
  return {
    name,
    question: post.summary,
    description: post.description,
    mainOptions: post["x-main-options"],
    spec: bodyOf(post.requestBody),
    result: resolve(bodyOf(post.responses[200]).properties.result),
  };
}

/** Describe every kind of job. They are those that the list of jobs can be filtered by. */
export function kinds() {
  return resolve(queryProperties("get", "/v1/jobs").kind).enum.map(kind);
}

export function isObject(value) {
  return value !== null && typeof value === "object" && !Array.isArray(value);
}

/** Return the shortest request that means the same as a spec that a job echoes. */
export function withoutDefaults(value, declared) {
  const schema = schemaOf(value, declared);
  if (Array.isArray(value)) return value.map((item) => withoutDefaults(item, schema.items));
  if (!isObject(value) || !schema.properties) return value;
  const kept = {};
  for (const [name, property] of Object.entries(schema.properties)) {
    const given = withoutDefaults(value[name] ?? null, property);
    const usual = withoutDefaults(property.default ?? null, property);
    if (given !== null && JSON.stringify(given) !== JSON.stringify(usual)) kept[name] = given;
  }
  return kept;
}

/** Take out of an echoed spec the lists that it only counts, such as inline series, and name them. */
export function withoutAbridged(spec, declared) {
  const names = [];
  function prune(value, schema) {
    if (!isObject(value)) return value;
    const { properties = {} } = schemaOf(value, schema);
    const kept = {};
    for (const [name, part] of Object.entries(value)) {
      if (isObject(part) && resolve(properties[name]).type === "array") names.push(name);
      else kept[name] = prune(part, properties[name]);
    }
    return kept;
  }
  return { spec: prune(spec, declared), names };
}
