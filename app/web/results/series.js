// One series of a result in full: its chart, its warnings and its numbers.

import { path } from "../api.js";
import { button, fill, h, lazyDisclosure } from "../dom.js";
import { remember } from "../links.js";
import { errorBox } from "../notices.js";
import { warningList, warningsOfSeries } from "../warnings.js";
import { chart } from "./chart.js";
import { COMMON_FIELDS } from "./fields-table.js";
import { outline } from "./outline.js";
import { seriesPicker } from "./picker.js";
import { tableContent } from "./sheet.js";
import { viewer } from "./viewer.js";

const NOT_LOADED =
  "This series is not among those that are loaded so far. “Load more” is under the table below.";

/** Chart one series of the job's dataset, for a job that has no such chart of its own. */
function datasetViewer({ dataset, signal }) {
  if (!dataset) return null;
  const route = path`v1/datasets/${dataset.id}/chart`;
  const picture = chart({ route, fileName: dataset.id, dataId: dataset.id, signal });
  return { element: picture.element, draw: ({ series_id }) => picture.draw({ series_id }) };
}

function titledTable(one) {
  if (one.isFolded) return lazyDisclosure(one.title, () => tableContent(one));
  return h("div.stack.titled", h("h3", one.title), tableContent(one));
}

/** Show an entry's tables, with all its other fields folded away. */
function entryDetails(entry, { presentation, sheet, entrySchema }) {
  if (!entry) return sheet.result.next_cursor && h("p.muted", NOT_LOADED);
  if (entry.error) return null;
  const tables = presentation.ofOne?.(entry, sheet).filter(Boolean) ?? [];
  return [
    warningList(warningsOfSeries(entry, sheet.result.warning_groups), { mostShown: 1 }),
    tables.map(titledTable),
    lazyDisclosure("Technical details of this series", () => outline(entry, entrySchema, COMMON_FIELDS)),
  ];
}

/**
 * Make the panel of one series, with a tab for each of `views`. Some of those may show all the series.
 *
 * With a `usualId` it is always there. Without, it is there while a series is open, and can be closed.
 */
export function seriesPanel(views, usualId, context) {
  const { sheet } = context;
  const { result } = sheet;
  const isAlone = result.series.length === 1 && !result.next_cursor;
  const picker = seriesPicker(() => result.series.map(({ id }) => id), sheet.nameOf, pick);
  const failure = h("div");
  const details = h("div.stack");
  let current = context.query.series ?? usualId;
  let shownEntry;
  let opener;
  let wanted = {};

  const entry = () => result.series.find(({ id }) => id === current);

  /** Show what belongs to one series only beside a view of one series. */
  function onView(view) {
    for (const part of [picker.element, failure, details]) part.hidden = !view.per_series;
    picture.element.hidden = view.per_series && Boolean(entry()?.error);
  }

  const picture = views.length ? viewer(views, "series_view", context, { onView }) : datasetViewer(context);
  const closer = !usualId && button("Close", close, ".link");
  const bar = h("div.row.apart.view-bar", picture?.bar, h("div.row", !isAlone && picker.element, closer));
  const heading = !usualId && h("h2", "One series");
  const attributes = { "aria-label": "One series", tabindex: -1 };
  const element = h(
    usualId ? "section.stack" : "section.card",
    attributes,
    heading,
    bar,
    failure,
    picture?.element,
    details,
  );

  /** Show the open series again: after more entries were loaded, or with `changes` to the chart's query. */
  function refresh(changes) {
    wanted = { ...wanted, ...changes };
    element.hidden = !current;
    if (!current) return;
    picker.show(current);
    const found = entry();
    if (changes || !found || found !== shownEntry) {
      fill(failure, found?.error && errorBox(found.error.message));
      fill(details, entryDetails(found, context));
      shownEntry = found;
    }
    picture?.draw({ series_id: current, ...wanted });
  }

  function pick(id) {
    current = id;
    remember({ series: id });
    refresh();
  }

  function open(id) {
    opener = document.activeElement;
    pick(id);
    picture?.turnToSeries?.();
    element.focus({ preventScroll: true });
    element.scrollIntoView();
  }

  function close() {
    pick(null);
    opener?.focus();
  }

  return { element, refresh, open };
}
