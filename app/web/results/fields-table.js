// A table of a result's entries under the API's own names, made from their schema. It suits any kind of job.

import { isObject, resolve } from "../contract.js";
import { h } from "../dom.js";
import { label, plain } from "../words.js";
import { isRecords, SHORT_LIST } from "./outline.js";
import { sparkline } from "./sparkline.js";

/** The fields that every entry has, which are shown elsewhere. */
export const COMMON_FIELDS = ["id", "error", "warnings"];
/** Lists that only say where other lists lie. */
const AXES = ["times", "grid"];

/** Sum up an object by its most telling member, or return null if it has none. */
function objectColumn(title, of, example) {
  if ("p_value" in example) return { title: `${title} p`, value: (entry) => of(entry)?.p_value };
  if ("median" in example) return { title: `${title}, median`, value: (entry) => of(entry)?.median };
  return "description" in example ? { title, value: (entry) => of(entry)?.description } : null;
}

/** Show a short list as it is, and a long one as a small line. */
function listColumn(title, of, entries) {
  const isShort = !entries.some((entry) => of(entry)?.length > SHORT_LIST);
  if (isShort) return { title, value: (entry) => of(entry) && plain(of(entry)) };
  // The last value means something only in a list over time.
  if (!entries.some((entry) => "times" in entry))
    return { title, value: () => null, show: (entry) => of(entry) && sparkline(of(entry)) };
  return {
    title: `${title}, and its last`,
    value: (entry) => of(entry)?.findLast((item) => item !== null),
    show: (entry, text) => of(entry) && [sparkline(of(entry)), h("span.last", text)],
  };
}

/** Make the column of one field, going by a value that it has. Return null if no cell can sum it up. */
function fieldColumn(name, entries) {
  const title = label(name);
  const of = (entry) => entry[name];
  const example = entries.map(of).find((value) => value !== null && value?.length !== 0);
  if (example === undefined || AXES.includes(name) || Array.isArray(example[0])) return null;
  if (isRecords(example)) {
    const varies = entries.some((entry) => of(entry) && of(entry).length !== example.length);
    return varies ? { title, value: (entry) => of(entry)?.length } : null;
  }
  if (isObject(example)) return objectColumn(title, of, example);
  return Array.isArray(example) ? listColumn(title, of, entries) : { title, value: of };
}

/** Make a column for each field of the entries that fits in one, with its description as help. */
export function fieldColumns(entries, schema) {
  return Object.entries(schema.properties).flatMap(([name, property]) => {
    const column = !COMMON_FIELDS.includes(name) && fieldColumn(name, entries);
    return column ? { ...column, help: resolve(property).description?.replaceAll("`", "") } : [];
  });
}
