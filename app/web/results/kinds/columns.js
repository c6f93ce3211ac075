// Columns that the tables of several kinds have.

import { capitalized, duration, listed, number, percent, stepOf } from "../../words.js";

/** Make a column of numbers in the data's unit. */
export const amount = (title, value, help) => ({ title, value, help, isAmount: true });

/** Make a column of shares from 0 to 1, written as percentages. */
export const share = (title, value, help) => ({ title, value, help, format: percent });

/** Make a column of counts. */
export const count = (title, value, help) => ({ title, value, help, format: number });

/** Make a column of scores that have no unit, and serve only to rank the rows. */
export const score = (title, value, help) => ({ title, value, help, format: (one) => one.toFixed(2) });

/** Head a column of times by what each is: "Month". */
export function timeHeading(frequency) {
  const { count, unit } = stepOf(frequency);
  return count === 1 && !["step", "hour", "minute", "second"].includes(unit) ? capitalized(unit) : "When";
}

/** Make the rows of a table that has one for each item of a list: their positions in it. */
export const positionsIn = (list) => [...list.keys()];

/** Make the column of times for rows that are positions in an entry's `times`. */
export function timeColumn(entry, { frequency, when }) {
  return { title: timeHeading(frequency), value: (position) => when(entry.times?.[position], position) };
}

/** Make a low and a high column for each level. `limit(row, index, side)` reads one of a row's intervals. */
export function rangeColumns(levels, limit) {
  return levels.flatMap((level, index) => {
    const help = `The outcome should lie between the low and the high ${number(level)} times in 100.`;
    return [
      amount(`Low (${number(level)}%)`, (row) => limit(row, index, "lower"), help),
      amount(`High (${number(level)}%)`, (row) => limit(row, index, "upper"), help),
    ];
  });
}

/** Head a quantile by what it says: "10% chance below", "Middle" or "10% chance above". */
export function quantileHeading(probability) {
  if (probability === 0.5) return "Middle";
  const chance = number(100 * Math.min(probability, 1 - probability));
  return `${chance}% chance ${probability < 0.5 ? "below" : "above"}`;
}

/** Make a column for each quantile of `example`. `quantilesOf(row)` lists a row's own, in the same order. */
export function quantileColumns(example, quantilesOf) {
  return example.map(({ probability }, index) =>
    amount(quantileHeading(probability), (row) => quantilesOf(row)?.[index].value),
  );
}

/** Say how often the seasons of these periods come round: "every 7 days and 365 days". */
export function seasonWords(periods, frequency) {
  return periods?.length ? `every ${listed(periods.map((period) => duration(period, frequency)))}` : "none";
}

/** List the items that `itemsOf` finds in each entry, each with the `id` of its series. */
export function itemsOfAll(entries, itemsOf) {
  return entries.flatMap((entry) => (itemsOf(entry) ?? []).map((item) => ({ ...item, id: entry.id })));
}
