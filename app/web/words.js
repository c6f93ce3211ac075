// Numbers, times and field names as people write them.

import { h } from "./dom.js";

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const ROUNDED = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });
const ABBREVIATIONS = /\b(acf|pacf|adf|kpss|aicc?|bic|mae|rmse|rmsle|smape|mase|msis|sd|url)\b/g;
const EPONYMS = /box_cox|ljung_box|mcleod_li|jarque_bera/;
const UNITS = { Y: "year", M: "month", W: "week", D: "day", TH: "hour", TM: "minute", TS: "second" };

/** Four significant digits, but every digit before the point. */
export function number(value) {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e15)) return value.toExponential(3);
  return (size >= 1000 ? WHOLE : ROUNDED).format(value || 0);
}

/** Writes a column of numbers alike, with enough digits to tell them apart. */
export function columnFormat(numbers) {
  if (numbers.every(Number.isInteger)) return number;
  const [least, greatest] = [Math.min, Math.max].map((pick) => numbers.reduce((a, b) => pick(a, b)));
  const shared = Math.log10(Math.max(-least, greatest) / (greatest - least));
  const digits = Number.isFinite(shared) ? Math.min(Math.max(4, Math.floor(shared) + 3), 15) : 4;
  const format = new Intl.NumberFormat("en", {
    minimumSignificantDigits: digits,
    maximumSignificantDigits: digits,
  });
  return (value) =>
    Math.abs(value) >= 1e-4 && Math.abs(value) < 10 ** digits ? format.format(value) : number(value);
}

export function counted(count, one, many = `${one}s`) {
  return `${number(count)} ${count === 1 ? one : many}`;
}

export function plain(value) {
  if (value === null || value === undefined) return "–";
  if (Array.isArray(value)) return value.map(plain).join(", ") || "none";
  if (typeof value === "boolean") return value ? "yes" : "no";
  return typeof value === "number" ? number(value) : String(value);
}

/** `max_k` as "Max k". */
export function label(name) {
  if (name.length === 1) return name;
  const capitals = (word) => word.toUpperCase();
  const text = name
    .replace(EPONYMS, (pair) => pair.replace("_", "-").replace(/\b\w|(?<=mc)l/g, capitals))
    .replaceAll("_", " ")
    .replace(ABBREVIATIONS, capitals);
  return text[0].toUpperCase() + text.slice(1);
}

/** The service's own words, in which backticks mark names. */
export function prose(text = "") {
  return text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? h("code", part) : part));
}

export function moment(iso) {
  const text = new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
  return h("time", { datetime: iso }, text);
}

/** So many steps of a frequency: "12 months". */
export function duration(steps, frequency) {
  const [, clock, count, unit] = /^P(T?)(\d+)([A-Z])$/.exec(frequency) ?? [];
  if (UNITS[clock + unit]) return counted(steps * count, UNITS[clock + unit]);
  return counted(steps, frequency === "weekday" ? frequency : "step");
}

function cadence(frequency) {
  return `every ${duration(1, frequency).replace(/^1 /, "").replace("step", frequency)}`;
}

/** The first day of a year or a month stands for all of it. */
export function period(time, frequency) {
  const tail = { Y: /-01-01$/, M: /(?<=^\d+-\d\d)-01$/ }[/^P\d+([YM])$/.exec(frequency)?.[1]];
  return tail ? time.replace(tail, "") : time;
}

/** The size and span of a dataset, or of a preview of one. */
export function extent({ series_count, observation_count, missing_count, start, end, frequency }) {
  return [
    counted(series_count, "series", "series"),
    start ? `${period(start, frequency)} to ${period(end, frequency)}` : "no times",
    start && (frequency ? cadence(frequency) : "irregular times"),
    counted(observation_count, "value") + (missing_count ? `, ${number(missing_count)} missing` : ""),
  ]
    .filter(Boolean)
    .join(" · ");
}

export function datasetName(dataset) {
  return dataset.name || dataset.id;
}
