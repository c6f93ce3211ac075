// The first values of some series, as they were read.

import { button } from "../dom.js";
import { period } from "../words.js";
import { sparkline } from "./sparkline.js";
import { table } from "./table.js";

const FIRST_VALUES = 6;
const FIRST_ROWS = 10;
const MOST_ALIGNED_DECIMALS = 4;
/** A sum of cents is written as it would be on paper, without the computer's rounding error at its end. */
const EXACT = new Intl.NumberFormat("en", { maximumSignificantDigits: 15 });

/** Return a function that writes these numbers unrounded, and with the same decimals if those are few. */
function exactFormat(numbers) {
  const decimalsOf = (value) => EXACT.format(value).split(".")[1]?.length ?? 0;
  const decimals = numbers.reduce((most, value) => Math.max(most, decimalsOf(value)), 0);
  if (decimals > MOST_ALIGNED_DECIMALS) return EXACT.format;
  return new Intl.NumberFormat("en", { minimumFractionDigits: decimals }).format;
}

/** Make a row for each series, with its first values unrounded. `onOpen` is for series that are whole. */
export function valuesTable(series, frequency, onOpen) {
  const times = (one) => one.times?.slice(0, FIRST_VALUES) ?? [];
  const longest = series.reduce((a, b) => (b.values.length > a.values.length ? b : a));
  const isAligned = series.every((one) => times(one).every((time, index) => time === longest.times[index]));
  const format = exactFormat(series.flatMap((one) => one.values.slice(0, FIRST_VALUES)));
  const valueColumn = (_, index) => ({
    title: isAligned && longest.times ? period(longest.times[index], frequency) : `Value ${index + 1}`,
    value: (one) => one.values[index],
    format,
  });
  const attributeColumn = (name) => ({
    title: name,
    value: (one) => (Object.hasOwn(one.attributes, name) ? one.attributes[name] : null),
    format: String,
  });
  const attributes = new Set(series.flatMap((one) => Object.keys(one.attributes)));
  const columns = [
    {
      title: "Series",
      value: (one) => one.id,
      show: onOpen && (({ id }) => button(id, () => onOpen(id), ".link")),
    },
    onOpen && { title: "Shape", value: () => null, show: (one) => sparkline(one.values) },
    { title: "Length", value: (one) => one.length ?? one.values.length },
    !isAligned && { title: "From", value: (one) => period(one.times[0], frequency) },
    ...longest.values.slice(0, FIRST_VALUES).map(valueColumn),
    ...[...attributes].map(attributeColumn),
  ];
  return table("Series", columns, series, FIRST_ROWS);
}
