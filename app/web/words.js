// Numbers, times and field names as people write them.

import { h } from "./dom.js";

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const ROUNDED = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });
const SHARE = new Intl.NumberFormat("en", { style: "percent" });
const GROWTH = new Intl.NumberFormat("en", {
  style: "percent",
  minimumFractionDigits: 1,
  signDisplay: "exceptZero",
});
const ROUGH_GROWTH = new Intl.NumberFormat("en", { style: "percent", signDisplay: "exceptZero" });
/** From this growth on, a tenth of a percent says nothing to a reader. */
const LARGE_GROWTH = 0.0995;
const LIST = new Intl.ListFormat("en-GB");
/** Outside these sizes a number is written with an exponent. */
const SMALLEST_PLAIN = 1e-4;
const LARGEST_PLAIN = 1e15;
/** A number this close to a whole one differs from it only by the computer's rounding. */
const ROUNDING_ERROR = 1e-9;
const ABBREVIATIONS = /\b(acf|pacf|adf|kpss|aicc?|bic|mae|rmse|rmsle|smape|mase|msis|sd|url)\b/g;
const EPONYMS = /box_cox|ljung_box|mcleod_li|jarque_bera/;
const UNITS = { Y: "year", M: "month", W: "week", D: "day", TH: "hour", TM: "minute", TS: "second" };

/** Write a number with four significant digits, but with every digit before the point. */
export function number(value) {
  const size = Math.abs(value);
  if (size !== 0 && (size < SMALLEST_PLAIN || size >= LARGEST_PLAIN)) return value.toExponential(3);
  return (size >= 1000 ? WHOLE : ROUNDED).format(value || 0);
}

/** Write 0.25 as "25%". */
export const percent = (share) => SHARE.format(share);

/** Write 0.25 as "+25.0%", for a column. */
export const exactGrowth = (share) => GROWTH.format(share);

/** Write 0.25 as "+25%" and 0.025 as "+2.5%", for a sentence. */
export const growth = (share) => (Math.abs(share) < LARGE_GROWTH ? GROWTH : ROUGH_GROWTH).format(share);

/** Write 25 as "+25". */
export const signed = (value) => (value > 0 ? "+" : "") + number(value);

/**
 * Return a function that writes these numbers with the same decimals, as a spreadsheet does.
 *
 * The typical number gets three digits, and more if all of them share their first digits. One that would
 * vanish at that precision keeps its own.
 */
export function columnFormat(numbers) {
  const sizes = Float64Array.from(numbers.filter(Boolean), Math.abs).sort();
  const typical = sizes[sizes.length >> 1] ?? 1;
  if (typical < SMALLEST_PLAIN || sizes.at(-1) >= LARGEST_PLAIN) return number;
  const range = numbers.reduce((a, b) => Math.max(a, b)) - numbers.reduce((a, b) => Math.min(a, b));
  const scale = range > typical * ROUNDING_ERROR ? Math.min(typical, range) : typical;
  const areWhole = numbers.every((value) => Math.abs(value - Math.round(value)) < ROUNDING_ERROR);
  const decimals = areWhole ? 0 : Math.max(0, 2 - Math.floor(Math.log10(scale)));
  const format = new Intl.NumberFormat("en", {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
    signDisplay: "negative",
  });
  const wouldVanish = (size) => size > typical * ROUNDING_ERROR && size < 10 ** -decimals / 2;
  return (value) =>
    wouldVanish(Math.abs(value)) ? number(Number(value.toPrecision(2))) : format.format(value);
}

/** Write a count with its noun: "1 line", "2 lines". */
export function counted(count, one, many = `${one}s`) {
  return `${number(count)} ${count === 1 ? one : many}`;
}

export const countedSeries = (count) => counted(count, "series", "series");

/** Join words as a sentence does: "a, b and c". */
export const listed = (words) => LIST.format(words);

export const capitalized = (text) => text[0].toUpperCase() + text.slice(1);

/** Write any plain value, or a list of them, for a cell. */
export function plain(value) {
  if (value === null || value === undefined) return "–";
  if (Array.isArray(value)) return value.map(plain).join(", ") || "none";
  if (typeof value === "boolean") return value ? "yes" : "no";
  return typeof value === "number" ? number(value) : String(value);
}

/** Write the name of a field of the API as a label: `max_k` as "Max k". */
export function label(name) {
  if (name.length === 1) return name;
  const capitals = (word) => word.toUpperCase();
  const text = name
    .replace(EPONYMS, (pair) => pair.replace("_", "-").replace(/\b\w|(?<=mc)l/g, capitals))
    .replaceAll("_", " ")
    .replace(ABBREVIATIONS, capitals);
  return capitalized(text);
}

/** Turn the service's own words, in which backticks mark names, into text and `code` elements. */
export function prose(text = "") {
  return text
    .split(/`([^`]+)`/)
    .flatMap((part, index) => (index % 2 ? optionName(part) : withWholeDates(part)));
}

/** Show a name of the API as code, unless the page has its own word for that option. */
function optionName(name) {
  return name === "horizon" ? "“Look ahead”" : h("code", name);
}

/** Keep a line from breaking inside a date. */
function withWholeDates(text) {
  const parts = text.split(/(\d{4}-\d\d(?:-\d\d)?)/);
  return parts.map((part, index) => (index % 2 ? h("span.whole", part) : part));
}

/** Show when something was done, in the reader's own time zone. */
export function moment(iso) {
  const text = new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
  return h("time", { datetime: iso }, text);
}

/** Split a frequency into a count and a unit: `PT15M` is 15 of "minute". Without times, it is 1 of "step". */
export function stepOf(frequency) {
  if (frequency === "P3M") return { count: 1, unit: "quarter" };
  if (frequency === "weekday") return { count: 1, unit: "weekday" };
  const [, clock, count, letter] = /^P(T?)(\d+)([A-Z])$/.exec(frequency) ?? [];
  const unit = UNITS[clock + letter];
  return unit ? { count: Number(count), unit } : { count: 1, unit: "step" };
}

/** Write so many steps of a frequency: "12 months". */
export function duration(steps, frequency) {
  const { count, unit } = stepOf(frequency);
  return counted(steps * count, unit);
}

/** Name one step of a frequency: "month", or "15 minutes". */
export function stepName(frequency) {
  return duration(1, frequency).replace(/^1 /, "");
}

/** Write a time as the period that it stands for: the first day of a month as that month. */
export function period(time, frequency) {
  const { unit } = stepOf(frequency);
  const [, year, month] = /^(\d+)-(\d\d)-01$/.exec(time) ?? [];
  if (unit === "year" && month === "01") return year;
  if (unit === "quarter" && month % 3 === 1) return `${year} Q${Math.ceil(month / 3)}`;
  if (["month", "quarter"].includes(unit) && month) return `${year}-${month}`;
  return time.replace(/T(\d\d:\d\d)(:00(?!\.))?/, " $1");
}

/** Sum up the size and the span of a dataset, or of a preview of one. */
export function extent({ series_count, observation_count, missing_count, start, end, frequency }) {
  const parts = [countedSeries(series_count)];
  if (start) {
    parts.push(`${period(start, frequency)} to ${period(end, frequency)}`);
    parts.push(frequency ? `every ${stepName(frequency).replace("step", frequency)}` : "irregular times");
  } else {
    parts.push("no times");
  }
  const missing = missing_count ? `, ${number(missing_count)} missing` : "";
  return [...parts, counted(observation_count, "value") + missing].join(" · ");
}

/** Name a dataset. One that was given no name is told from others by the end of its id. */
export function datasetName(dataset) {
  return dataset.name || `Unnamed data ${dataset.id.slice(-4)}`;
}
