// Loads a result's entries, one for each series, and the names that its series go by.

import { call, callWithSize, path } from "../api.js";
import { typicalLength } from "../forms/settings.js";

/** An entry may be a few bytes or many megabytes, so they are loaded by size. */
const BYTES_AT_A_TIME = 15_000_000;
const FIRST_PAGE = 20;
const LARGEST_PAGE = 100_000;
const MOST_NAMES = 1000;
/** A dataset's series come with all their values, so about this many points are fetched at a time. */
export const POINTS_AT_A_TIME = 100_000;

/** Tell whether even one of a dataset's series is too long to fetch unasked. */
export const hasHugeSeries = (dataset) => typicalLength(dataset) > POINTS_AT_A_TIME;

/** Add further entries to `result.series`, in place, until all are there or their size has been spent. */
export async function loadEntries(route, result, signal) {
  let bytes = 0;
  let limit = FIRST_PAGE;
  while (result.next_cursor && bytes < BYTES_AT_A_TIME) {
    const { json: job, size } = await callWithSize(route, {
      query: { cursor: result.next_cursor, limit },
      signal,
    });
    result.series = result.series.concat(job.result.series);
    result.next_cursor = job.result.next_cursor;
    bytes += size;
    const entrySize = size / job.result.series.length;
    limit = Math.min(Math.ceil((BYTES_AT_A_TIME - bytes) / entrySize), LARGEST_PAGE);
  }
}

/** Return a function that gives a series' `name` attribute, or else its id. */
export function namer(series) {
  const names = new Map(series.map(({ id, attributes }) => [id, attributes.name]));
  return (id) => String(names.get(id) ?? id);
}

/** Return a `namer` of a dataset's first series. They are large, so are fetched only if they have names. */
export async function loadNames(dataset, signal) {
  if (!dataset || hasHugeSeries(dataset)) return namer([]);
  const firstSeries = async (limit) =>
    (await call(path`v1/datasets/${dataset.id}/series`, { query: { limit }, signal })).items;
  const hasNames = (await firstSeries(1))[0]?.attributes.name;
  return namer(hasNames ? await firstSeries(MOST_NAMES) : []);
}
