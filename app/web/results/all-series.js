// The parts of an answer that are made of all its entries, which are loaded some megabytes at a time.

import { card, fill, h, lazyDisclosure } from "../dom.js";
import { action } from "../notices.js";
import { entryNotices, groupsFromEntries, warningList } from "../warnings.js";
import { countedSeries, number, prose } from "../words.js";
import { fieldColumns } from "./fields-table.js";
import { tableContent } from "./sheet.js";
import { table } from "./table.js";

/** Say that something covers only the entries that are loaded, if that is so. */
function partialNote(result, what) {
  if (!result.next_cursor) return null;
  return `This result is large, so ${what} only the first ${countedSeries(result.series.length)}.`;
}

/** Describe a table of every field of the entries. */
export function fieldsTable({ sheet, entrySchema }) {
  const columns = [sheet.seriesColumn(), ...fieldColumns(sheet.entries, entrySchema)];
  return { title: "The fields of each series", columns, rows: sheet.entries };
}

/** Show a result's warnings by kind. Each kind can be unfolded into the series that have it. */
export function resultWarnings({ job, sheet }, onOpen) {
  const { result } = job;
  const seriesLink = (id) =>
    h("button.chip", { type: "button", onclick: () => onOpen(id) }, sheet.nameOf(id));

  function noticeTable(code) {
    const rows = entryNotices(result.series).filter((notice) => notice.code === code);
    const message = { title: "What happened", value: (row) => row.message };
    const columns = [
      sheet.seriesColumn(),
      { ...message, show: (row) => h("span.sentence", prose(row.message)) },
    ];
    return [
      h("p.muted", partialNote(result, "this list covers")),
      table("Series with this warning", columns, rows, 5),
    ];
  }

  const listAll = ({ code, series_count }) =>
    lazyDisclosure(`List all ${number(series_count)}`, () => noticeTable(code));
  const isAlone = result.series.length === 1 && !result.next_cursor;
  const groups = result.warning_groups ?? groupsFromEntries(job.warnings, result.series);
  return [
    // Only the gravest stays in sight, so that the chart is on the first screen.
    warningList(groups, { series: !isAlone && { seriesLink, listAll }, mostShown: 1 }),
    !result.warning_groups && h("p.muted", partialNote(result, "the warnings cover")),
  ];
}

/** Make the cards of the tables of all series. `loadMore` adds entries, after which `refresh` shows them. */
export function allSeriesCards(context, loadMore) {
  const { presentation, sheet } = context;
  const element = h("div.stack");
  const outlet = h("div");
  const more = action("Load more", outlet, loadMore, ".link");

  function refresh() {
    const describe = presentation.ofAll ?? (() => [fieldsTable(context)]);
    const tables = sheet.entries.length ? describe(sheet).filter(Boolean) : [];
    const partial = partialNote(sheet.result, "this table shows, sorts and searches");
    const note = partial && [h("p.notice", partial, " The download has them all. ", more), outlet];
    fill(
      element,
      tables.map((one) => card(one.title, tableContent(one), note)),
      !tables.length && note,
    );
  }

  return { element, refresh };
}
