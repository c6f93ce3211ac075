// The tables of a clustering and of a classification.

import { h } from "../../dom.js";
import { counted, exactGrowth, growth, number, percent, signed } from "../../words.js";
import { amount, count, rangeColumns, share } from "./columns.js";

/** How the forecasts are headed and written, by what a clustering compared. */
export const COMPARISONS = {
  growth: { title: "Expected growth", write: growth },
  change: { title: "Expected change", write: signed },
  level: { title: "Forecast", write: number },
};
const STATUSES = {
  new: "New: too recent to have growth",
  dead: "Has stopped",
  idle: "Nothing lately",
  stale: "No recent values",
  negative: "Below zero",
};

/** Pick the range that a planner would use: 10% to 90% if it is there, and else the widest. */
export function likelyRange(quantiles) {
  const inner = quantiles.filter(({ probability }) => probability === 0.1 || probability === 0.9);
  if (inner.length === 2) return inner;
  return quantiles.length > 1 ? [quantiles[0], quantiles.at(-1)] : [];
}

function forecastColumns(entries, compare) {
  const example = entries.find((entry) => entry.forecast)?.forecast;
  if (!example) return [];
  const [low, high] = likelyRange(example.quantiles);
  const limit = (entry, _, side) =>
    entry.forecast && likelyRange(entry.forecast.quantiles)[side === "lower" ? 0 : 1].value;
  const columns = [
    amount(COMPARISONS[compare].title, (entry) => entry.forecast?.median),
    ...rangeColumns(low ? [100 * (high.probability - low.probability)] : [], limit),
  ];
  const asGrowth = (column) => ({ ...column, format: exactGrowth, isAmount: false });
  return compare === "growth" ? columns.map(asGrowth) : columns;
}

function movesTable({ result, seriesColumn }) {
  const columns = [
    seriesColumn(),
    { title: "Was in", value: (move) => move.from_name },
    { title: "Is now in", value: (move) => move.to_name },
  ];
  const title = `Who changed group, with ${counted(result.k, "group")}`;
  return { title, columns, rows: result.changes.moves, empty: "No series has changed its group." };
}

export const clusterings = {
  summary: ({ result }) => `The series fall into ${counted(result.k, "group")}.`,

  overall: (sheet) => [sheet.result.changes && movesTable(sheet)],

  /** `groupOf(id)` names a series' group at the number of groups that is on the screen. */
  ofAll({ entries, result, seriesColumn, groupOf }) {
    const columns = [
      seriesColumn(),
      { title: "Group", value: ({ id }) => groupOf(id) },
      ...forecastColumns(entries, result.compare),
      entries.some((entry) => entry.status) && {
        title: "Note",
        value: (entry) => STATUSES[entry.status] ?? "",
      },
    ];
    const outlook = (entry) => entry.forecast?.median ?? -Number.MAX_VALUE;
    return [{ title: "Every series", columns, rows: entries.toSorted((a, b) => outlook(b) - outlook(a)) }];
  },

  ofOne(entry, { result, groupOf }) {
    const columns = [
      { title: "Group", value: ({ id }) => groupOf(id) },
      ...forecastColumns([entry], result.compare),
    ];
    return [{ title: "Its outlook", columns, rows: [entry] }];
  },
};

const LABEL_COLUMNS = [
  { title: "Label", value: (entry) => entry.label },
  { title: "Given by", value: (entry) => (entry.labeled ? "you" : "Morrow") },
  { title: "Looks most like", value: (entry) => entry.predicted, help: "Judged without its own label." },
  share("Confidence", (entry) => entry.confidence, "Higher is surer. It is not the chance of being right."),
];

export const classifications = {
  summary: ({ result }) =>
    `Tested on the series that you labelled, it was right for ${percent(result.accuracy)} of them. ` +
    `Always giving the commonest label would be right for ${percent(result.baseline_accuracy)}.`,

  overall({ result }) {
    const classes = [
      { title: "Label", value: (one) => one.label },
      count("Series that you labelled", (one) => one.labeled_count),
      share("Recognised in the test", (one) => one.recall),
      count("Series newly given it", (one) => one.predicted_count),
    ];
    const rules = [
      { title: "Rule", value: (rule) => rule.text, show: (_, text) => h("span.sentence", text) },
      count("Series that fit it", (rule) => rule.covered),
      count("Right for", (rule) => rule.correct),
    ];
    return [
      { title: "The labels", columns: classes, rows: result.classes },
      result.rules && { title: "The rules that were found", columns: rules, rows: result.rules },
    ];
  },

  ofAll({ entries, seriesColumn }) {
    const rows = entries.toSorted((a, b) => a.labeled - b.labeled);
    return [
      { title: "Every series, the newly labelled first", columns: [seriesColumn(), ...LABEL_COLUMNS], rows },
    ];
  },

  ofOne: (entry) => [{ title: "Its label", columns: LABEL_COLUMNS, rows: [entry] }],
};
