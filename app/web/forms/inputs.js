// The control for one plain value, or a list. `read()` gives undefined while it is left to the service.

import { resolve } from "../contract.js";
import { h } from "../dom.js";
import { plain } from "../words.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** Parse a number. What is not one goes as it was typed, so that the service says what is wrong with it. */
function numberOrText(text) {
  return NUMBER.test(text) && Number.isFinite(Number(text)) ? Number(text) : text;
}

function jsonOrText(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

const isNumeric = (schema) => ["integer", "number"].includes(schema.type) || schema.forms?.some(isNumeric);
const isText = (schema) => schema.type === "string";

/** Return how to write and parse a value. Texts go one to a line, since an id may hold a comma. */
function notation(schema) {
  const items = schema.type === "array" ? resolve(schema.items) : {};
  if (isText(schema)) return { write: String, parse: String };
  if (isNumeric(schema)) return { write: String, parse: (text) => numberOrText(text.trim()) };
  if (isNumeric(items)) {
    const parse = (text) => (text.match(/[^\s,;[\]]+/g) ?? []).map(numberOrText);
    return { write: (list) => list.join(", ") || "[]", parse, hint: "Commas go between." };
  }
  if (isText(items)) {
    const parse = (text) => text.split("\n").filter((line) => line.trim());
    return { write: (list) => list.join("\n"), parse, hint: "One to a line.", tall: true };
  }
  return { write: JSON.stringify, parse: jsonOrText, hint: "As JSON.", tall: true };
}

function textBox(schema, initial) {
  const { write, parse, hint, tall } = notation(schema);
  const example = schema.examples?.[0] ?? resolve(schema.items).examples?.[0];
  const usual = schema.default === undefined || schema.default.length === 0 ? null : write(schema.default);
  const placeholder = usual ?? (example && `such as ${example}`);
  const control = h(tall ? "textarea" : "input", { placeholder, rows: tall && 1, spellcheck: "false" });
  control.autocomplete = "off";
  if (initial !== undefined) control.value = write(initial);
  return { control, hint, read: () => (control.value.trim() ? parse(control.value) : undefined) };
}

function menu(schema, initial, values) {
  const usual = values.indexOf(schema.default);
  const options = values.map((value, index) => h("option", { value: index }, plain(value)));
  const control = h("select", usual < 0 && h("option", { value: -1 }, "automatic"), options);
  control.value = values.includes(initial) ? values.indexOf(initial) : usual;
  return { control, read: () => (Number(control.value) === usual ? undefined : values[control.value]) };
}

/** Make a menu for a schema that has a few values, and a box to type in for any other. */
export function input(schema, initial) {
  const values = schema.type === "boolean" ? [true, false] : schema.enum;
  return values ? menu(schema, initial, values) : textBox(schema, initial);
}
