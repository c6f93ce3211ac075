// How a file was read: in a sentence or two, and in full.

import { named } from "../contract.js";
import { counted, label, listed, stepName } from "../words.js";
import { facts } from "./outline.js";

const DELIMITERS = { ",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space" };
const DECIMAL_MARKS = { ".": "point", ",": "comma" };
const AGGREGATES = { sum: "the sum", mean: "the average", last: "the last value" };

/** Quote columns, which a reading has with commas between. */
const quoted = (columns) => listed(columns.split(",").map((name) => `“${name}”`));

function aggregatedWords({
  aggregate,
  aggregation,
  value_column,
  quantity_column,
  id_column,
  time_column,
  frequency,
}) {
  const amounts = [value_column, quantity_column].filter(Boolean).map(quoted).join(" × ") || "the values";
  const taken = aggregate === "count" ? "the number of lines" : `${AGGREGATES[aggregate]} of ${amounts}`;
  const times = time_column ? ` of ${quoted(time_column)}` : "";
  const lines = counted(aggregation.line_count, "line");
  return [
    `From ${lines}, this is ${taken} for each ${stepName(frequency)}${times}.`,
    id_column && idWords({ id_column, value_column }),
  ];
}

/** Say that each value of the id column is one series, or one for each of several columns of values. */
function idWords({ id_column, value_column }) {
  const count = value_column?.split(",").length ?? 1;
  return `Each ${quoted(id_column)} ${count > 1 ? `has ${count} series` : "is one series"}.`;
}

function seriesWords(reading) {
  const { layout, id_column } = reading;
  if (layout === "calendar") return "The table is a calendar, with a row or a column for each year.";
  if (layout === "rows")
    return `Each row is one series${id_column ? `, named by ${quoted(id_column)}` : ""}.`;
  return id_column ? idWords(reading) : "Each column of numbers is one series.";
}

function tableWords(reading) {
  const { time_column, value_column, layout } = reading;
  return [
    seriesWords(reading),
    value_column && `The values come from ${quoted(value_column)}.`,
    time_column && `The times come from ${quoted(time_column)}.`,
    !time_column && layout === "rows" && reading.frequency && "The times come from the headings.",
  ];
}

/** Say in plain words which parts of a file became the series, their values and their times. */
export function readingSentence(reading) {
  const sentences = [
    ...(reading.aggregation ? aggregatedWords(reading) : tableWords(reading)),
    reading.day_first !== null && `Dates have the ${reading.day_first ? "day" : "month"} first.`,
    reading.decimal === "," && "A comma marks the decimals.",
    reading.sheet && `It was read from “${reading.sheet}”.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

/** List every fact of a reading, under the names of the options that override them. */
export function readingFacts(reading) {
  const words = { delimiter: DELIMITERS[reading.delimiter], decimal: DECIMAL_MARKS[reading.decimal] };
  const unsaid = reading.aggregate ? ["aggregation", "duplicates"] : [];
  const { properties } = named("Reading");
  const said = Object.entries(reading).filter(
    ([name, value]) => value !== null && value.length !== 0 && !unsaid.includes(name),
  );
  return facts(
    said.map(([name, value]) => ({
      title: label(name),
      help: properties[name]?.description.replaceAll("`", ""),
      value: words[name] ?? value,
    })),
  );
}
