// What the page shows of each kind's result, in the data's units and under plain headings.
//
// A kind may have any of these functions. Each takes a sheet: `{job, result, frequency, entries, nameOf,
// seriesColumn(), when(time, position)}`, whose `entries` are those of the loaded series that have a result.
//
// - `summary(sheet)` stands in for the `summary` that a result of release 0.1.0 lacks.
// - `overall(sheet)` lists the tables that do not depend on the entries.
// - `ofAll(sheet)` lists the tables of all the entries.
// - `ofOne(entry, sheet)` lists the tables of one series.
//
// It may also `reword(summary, result)` to use the page's own names, and offer a
// `nextStep({job, dataset, signal})` under the summary.
//
// A table is `{title, about?, columns, rows}`, with columns as in table.js, and may say what it means to have
// no rows in `empty`. One of a single series may start `isFolded`.
//
// A kind that is not here gets a table of its entries' fields.

import { backtests } from "./backtests.js";
import { classifications, clusterings } from "./grouping.js";
import { anomalies, discords, events, motifs } from "./mining.js";
import { densities, forecasts } from "./outlooks.js";
import { decompositions, descriptions, representations, segmentations, transforms } from "./structure.js";

export const PRESENTATIONS = {
  anomalies,
  backtests,
  classifications,
  clusterings,
  decompositions,
  densities,
  descriptions,
  discords,
  events,
  forecasts,
  motifs,
  representations,
  segmentations,
  transforms,
};
