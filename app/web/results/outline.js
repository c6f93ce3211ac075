// Any part of a result as facts and tables under the API's own names: its technical details.

import { isObject, resolve, schemaOf } from "../contract.js";
import { h, lazyDisclosure } from "../dom.js";
import { label, plain } from "../words.js";
import { table } from "./table.js";

/** A list up to this long reads well on one line. */
export const SHORT_LIST = 4;
const LONGEST_IN_A_CELL = 8;
/** Up to so many records can each have columns of their own. */
const FEW_RECORDS = 12;
/** Where there are more parts than this, only the first and those of one line are unfolded. */
const OPEN_PARTS = 2;

export const isRecords = (value) => Array.isArray(value) && isObject(value[0]);
const isPlainList = (value) =>
  Array.isArray(value) &&
  value.length > 0 &&
  value.every((item) => typeof item !== "object" || item === null);
const isMatrix = (value) => Array.isArray(value) && Array.isArray(value[0]);

/** List the members of an object that have a value, as `{name, title, help, value, schema}`. */
function members(object, declared, omit = []) {
  const { properties = {} } = schemaOf(object, declared);
  return Object.entries(object)
    .filter(([name, value]) => value !== null && !omit.includes(name))
    .map(([name, value]) => {
      const schema = resolve(properties[name]);
      return { name, title: label(name), help: schema.description?.replaceAll("`", ""), value, schema };
    });
}

/** List the members of each record in a list, named by its first: `Lower (level 80)`. */
function keyedMembers({ title, value, schema }) {
  return value.flatMap((record) => {
    const [key, ...rest] = members(record, schema.items);
    const own = (member) => (/^values?$/.test(member.name) ? title : member.title);
    return rest.map((member) => ({ ...member, title: `${own(member)} (${key.name} ${key.value})` }));
  });
}

/** Write the plain members of a record on one line. */
function inBrief(record) {
  const parts = Object.values(record).filter((part) => typeof part !== "object");
  return parts.map(plain).join(" ");
}

/** Flatten a record into the cells of one row. */
function cells(record, declared) {
  return members(record, declared).flatMap(function spread(member) {
    const { title, value, schema } = member;
    if (isObject(value))
      return cells(value, schema).map((cell) => ({ ...cell, title: `${title}: ${cell.title}` }));
    const isKeyed =
      isRecords(value) && value.length <= FEW_RECORDS && typeof Object.values(value[0])[0] === "number";
    if (isKeyed) return keyedMembers(member).flatMap(spread);
    return isRecords(value) ? { ...member, value: value.map(inBrief) } : member;
  });
}

/** Cut a long list short for a cell. Return null for what fits as it is. */
function abridged(value) {
  if (!Array.isArray(value) || value.length <= LONGEST_IN_A_CELL) return null;
  return `${plain(value.slice(0, LONGEST_IN_A_CELL - 2))}, … (${value.length} in all)`;
}

function recordTable({ title, value, schema }) {
  const rows = value.map((record) => new Map(cells(record, schema.items).map((cell) => [cell.title, cell])));
  const heads = new Map(rows.flatMap((row) => [...row]));
  const columns = [...heads].map(([name, { help }]) => ({
    title: name,
    help,
    value: (row) => row.get(name)?.value,
    show: (row) => abridged(row.get(name)?.value),
  }));
  return table(title, columns, rows);
}

/** Make a table for each length of list, in which the lists of that length lie side by side. */
function listTables(lists) {
  return [...Map.groupBy(lists, (list) => list.value.length)].map(([length, group]) => {
    const columns = group.map(({ title, help, value }) => ({ title, help, value: (index) => value[index] }));
    if (!group.some((list) => list.name === "times"))
      columns.unshift({ title: "Position", value: (index) => index });
    const title = [...new Set(group.map((list) => label(list.name)))].join(", ");
    return { title, content: () => table(title, columns, [...Array(length).keys()]) };
  });
}

/** Show `{title, help, value}` pairs on a line or two. */
export function facts(pairs) {
  const fact = ({ title, help, value }) => h("div", { title: help }, h("dt", title), h("dd", plain(value)));
  return pairs.length > 0 && h("dl.facts", pairs.map(fact));
}

function part({ title, help, content }, isOpen) {
  const summary = [title, help && h("span.muted", ` ${help}`)];
  return lazyDisclosure(summary, () => h("div.stack.part", content()), isOpen);
}

/** Find the lists in some records that have a value for every step, as those of intervals and seasons do. */
function stepLists(member, steps) {
  return keyedMembers(member)
    .filter(({ value }) => isPlainList(value) && value.length === steps)
    .map((list) => ({ ...list, name: member.name }));
}

/** Show an object's members, less those in `omit`: plain values as facts, and the rest as folded tables. */
export function outline(object, declared, omit = []) {
  const steps = object.times?.length ?? object.mean?.length;
  const pairs = [];
  const lists = [];
  const parts = [];
  for (const member of members(object, declared, omit)) {
    const { title, value, schema } = member;
    if (isPlainList(value) && (value.length > SHORT_LIST || value.length === steps)) {
      lists.push(member);
    } else if (isMatrix(value)) {
      value.forEach((row, index) => lists.push({ ...member, title: `${title} ${index}`, value: row }));
    } else if (isObject(value)) {
      const isBrief = Object.values(value).every((part) => part === null || typeof part !== "object");
      parts.push({ ...member, isBrief, content: () => outline(value, schema) });
    } else if (isRecords(value)) {
      const lent = steps && value.length <= FEW_RECORDS ? stepLists(member, steps) : [];
      lists.push(...lent);
      const isUsedUp = lent.length > 0 && lent.length === keyedMembers(member).length;
      if (!isUsedUp) parts.push({ ...member, content: () => recordTable(member) });
    } else {
      pairs.push(member);
    }
  }
  const tables = listTables(lists);
  const ordered = steps ? [...tables, ...parts] : [...parts, ...tables];
  const isOpen = (one, index) => one.isBrief || index === 0 || ordered.length <= OPEN_PARTS;
  return [facts(pairs), ordered.map((one, index) => part(one, isOpen(one, index)))];
}
