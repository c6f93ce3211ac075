// Warnings by kind, with the gravest first.
//
// A group is as in a result's `warning_groups`: `{code, level, message, series_count, series_ids}`.

import { disclosure, h } from "./dom.js";
import { counted, countedSeries, prose } from "./words.js";

const LEVELS = { failure: "No result", caution: "Check", note: "Note" };
/** So many groups stay in sight, if they are more than notes. The rest are folded away. */
const SHOWN_GROUPS = 3;
const SHOWN_IDS = 3;
/** The warnings of an upload that tell of routine tidying, which cannot have changed what the values mean. */
const ROUTINE_READING = new Set([
  "apostrophes_removed",
  "attribute_renamed",
  "clock_change",
  "columns_dropped",
  "columns_unnamed",
  "comments_skipped",
  "duplicates_dropped",
  "empty_rows",
  "gaps_found",
  "labels_filled",
  "lines_aggregated",
  "missing_marks",
  "padding_dropped",
  "rows_sorted",
  "sections_labelled",
]);

function ranked(groups) {
  const gravity = (group) => Object.keys(LEVELS).indexOf(group.level);
  return groups.toSorted((a, b) => gravity(a) - gravity(b));
}

/** Rank plain notices, such as a dataset's warnings. One that is not known to be routine is worth a check. */
export function noticeGroups(notices) {
  const groups = notices.map(({ code, message }) => {
    const level = ROUTINE_READING.has(code) ? "note" : "caution";
    return { code, level, message, series_count: 0, series_ids: [] };
  });
  return ranked(groups);
}

/** List the errors and the warnings of a result's entries, as `{id, code, message, level}`. */
export function entryNotices(entries) {
  return entries.flatMap(({ id, error, warnings }) => [
    ...(error ? [{ id, ...error, level: "failure" }] : []),
    ...warnings.map((warning) => ({ id, ...warning, level: "caution" })),
  ]);
}

/** Group the entries' notices of one kind. Where the job has summed them up, that is the message. */
function groupOfNotices(notices, jobWarnings) {
  const { id, code, level, message } = notices[0];
  const ids = [...new Set(notices.map((notice) => notice.id))];
  const example =
    ids.length > 1 ? `This concerns ${countedSeries(ids.length)}, such as “${id}”: ${message}` : message;
  const ofJob = jobWarnings.filter((warning) => warning.code === code).map((warning) => warning.message);
  return { code, level, message: ofJob.join(" ") || example, series_count: ids.length, series_ids: ids };
}

/** Group the warnings of a result that has no `warning_groups`, as one that release 0.1.0 stored has not. */
export function groupsFromEntries(jobWarnings, entries) {
  const byKind = Map.groupBy(entryNotices(entries), ({ level, code }) => `${level} ${code}`);
  const groups = [...byKind.values()].map((notices) => groupOfNotices(notices, jobWarnings));
  const toldCodes = groups.map(({ level, code }) => (level === "failure" ? "series_failed" : code));
  const untold = jobWarnings.filter(({ code }) => !toldCodes.includes(code));
  return ranked([...noticeGroups(untold), ...groups.sort((a, b) => b.series_count - a.series_count)]);
}

/** Rank the warnings of one series as its result ranks their kinds, if it does. */
export function warningsOfSeries({ warnings }, resultGroups) {
  const levelOf = (code) =>
    resultGroups?.find((group) => group.code === code && group.level !== "failure")?.level;
  return ranked(
    noticeGroups(warnings).map((group) => ({ ...group, level: levelOf(group.code) ?? group.level })),
  );
}

/** Set a message's first sentence, which says what happened, apart from the advice that follows it. */
function messageText(message) {
  const [first, ...advice] = message.split(/(?<=\.) (?=[A-Z`])/);
  return [prose(first), " ", h("span.muted", prose(advice.join(" "))), " "];
}

function affectedSeries(group, { seriesLink, listAll }) {
  const links = group.series_ids.slice(0, SHOWN_IDS).map(seriesLink);
  return [links, group.series_count > 1 && listAll(group)];
}

/**
 * Show ranked groups of warnings, or return null if there are none.
 *
 * Given `series`, each group names those that have it: `series.seriesLink(id)` makes a link to one, and
 * `series.listAll(group)` the means to see them all.
 */
export function warningList(groups, { series, mostShown = SHOWN_GROUPS } = {}) {
  if (!groups.length) return null;
  const item = (group) =>
    h(
      `li.${group.level}`,
      h(`span.badge.${group.level}`, LEVELS[group.level]),
      h("div", messageText(group.message), series && group.series_count > 0 && affectedSeries(group, series)),
    );
  const grave = groups.filter(({ level }) => level !== "note");
  const shown = grave.slice(0, mostShown);
  const folded = groups.slice(shown.length);
  const checks = grave.length - shown.length;
  const notes = groups.length - grave.length;
  const summary = [checks && counted(checks, "more thing") + " to check", notes && counted(notes, "note")];
  return h(
    "div.warnings",
    { role: "note", "aria-label": "Warnings" },
    shown.length > 0 && h("ul", shown.map(item)),
    folded.length > 0 && disclosure(summary.filter(Boolean).join(", and "), h("ul", folded.map(item))),
  );
}

/** Show plain notices, such as a dataset's warnings. */
export const noticeList = (notices) => warningList(noticeGroups(notices));
