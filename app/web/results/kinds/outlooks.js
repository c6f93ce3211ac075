// The tables of forecasts, and of the chances of each outcome.

import { capitalized, duration, label, number, stepName } from "../../words.js";
import {
  amount,
  positionsIn,
  quantileColumns,
  quantileHeading,
  rangeColumns,
  share,
  timeHeading,
} from "./columns.js";

/** The table of all series has a column for each of the first so many steps. */
const MOST_STEP_COLUMNS = 36;

const sum = (values) => values.reduce((total, value) => total + value, 0);

/** Make a column for each step. They are dated if most series start together, and else counted. */
function stepColumns({ entries, result, when }) {
  const byStart = [...Map.groupBy(entries, (entry) => entry.times?.[0]).values()];
  const commonest = byStart.reduce((a, b) => (b.length > a.length ? b : a));
  const times = 2 * commonest.length > entries.length && commonest[0].times;
  const steps = [...Array(Math.min(result.horizon, MOST_STEP_COLUMNS)).keys()];
  const dated = (step) => amount(when(times[step]), (entry) => entry.mean[entry.times.indexOf(times[step])]);
  const counted = (step) => amount(`${step + 1} ahead`, (entry) => entry.mean[step]);
  const start = byStart.length > 1 && { title: "From", value: (entry) => when(entry.times[0]) };
  return [start, ...steps.map(times ? dated : counted)];
}

function totalsTable(entry, { result, frequency }) {
  const name = (total) => total.period ?? `All ${duration(total.steps, frequency)}`;
  const isUnderWay = entry.totals.some((total) => total.with_observed);
  const columns = [
    { title: "Period", value: name },
    { title: "Forecast covers", value: (total) => duration(total.steps, frequency) },
    amount("Forecast", (total) => total.mean),
    ...rangeColumns(result.levels, (total, index, side) => total.intervals[index][side]),
    isUnderWay && amount("So far", (total) => total.observed),
    isUnderWay && amount("So far plus forecast", (total) => total.with_observed?.mean),
  ];
  return { title: "Totals", columns, rows: entry.totals };
}

export const forecasts = {
  summary: ({ result, frequency }) => `The forecasts look ${duration(result.horizon, frequency)} ahead.`,

  ofAll(sheet) {
    const { entries, result, frequency, seriesColumn } = sheet;
    const isCut = result.horizon > MOST_STEP_COLUMNS;
    const about =
      isCut && `The first ${duration(MOST_STEP_COLUMNS, frequency)} are shown. The download has all.`;
    const total = amount(`Sum of ${duration(result.horizon, frequency)}`, (entry) => sum(entry.mean));
    const columns = [seriesColumn(), result.horizon > 1 && total, ...stepColumns(sheet)];
    return [{ title: "Every forecast", about, columns, rows: entries }];
  },

  ofOne(entry, sheet) {
    const { result, frequency, when } = sheet;
    const columns = [
      {
        title: timeHeading(frequency),
        value: (step) => (entry.times ? when(entry.times[step]) : `${step + 1} ahead`),
      },
      amount("Forecast", (step) => entry.mean[step]),
      ...rangeColumns(result.levels, (step, index, side) => entry.intervals[index][side][step]),
      ...(entry.quantiles ?? []).map((one) =>
        amount(quantileHeading(one.probability), (step) => one.values[step]),
      ),
      ...(entry.explanation ?? []).map((part) =>
        amount(`Due to: ${label(part.name)}`, (step) => part.values[step]),
      ),
    ];
    const title = `${capitalized(stepName(frequency))} by ${stepName(frequency)}`;
    return [{ title, columns, rows: positionsIn(entry.mean) }, entry.totals && totalsTable(entry, sheet)];
  },
};

export const densities = {
  summary: ({ result, frequency }) =>
    `These are the chances of each outcome, up to ${duration(result.horizon, frequency)} ahead.`,

  ofAll({ entries, result, frequency, seriesColumn, when }) {
    const last = (entry) => entry.steps.at(-1);
    const [first] = entries;
    const columns = [
      seriesColumn(),
      first.time && { title: timeHeading(frequency), value: (entry) => when(entry.time) },
      ...(first.exceedance ?? []).map(({ threshold }, index) =>
        share(`Chance of passing ${number(threshold)}`, (entry) => entry.exceedance[index].probability),
      ),
      ...quantileColumns(last(first).quantiles, (entry) => last(entry).quantiles),
      amount("Average outcome", (entry) => entry.mean),
    ];
    return [{ title: `Every series, ${duration(result.horizon, frequency)} ahead`, columns, rows: entries }];
  },

  ofOne(entry, { frequency, when }) {
    const steps = [
      { title: timeHeading(frequency), value: ({ time, step }) => (time ? when(time) : `${step} ahead`) },
      ...quantileColumns(entry.steps[0].quantiles, (step) => step.quantiles),
      amount("Average outcome", (step) => step.mean),
    ];
    const targets = [amount("Target", (one) => one.threshold), share("Chance", (one) => one.probability)];
    return [
      entry.exceedance?.length > 0 && {
        title: `The chance of passing a target in the last ${stepName(frequency)}`,
        columns: targets,
        rows: entry.exceedance,
      },
      { title: "The range of outcomes", columns: steps, rows: entry.steps },
    ];
  },
};
