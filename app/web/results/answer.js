// A job's result: the sentence that answers its question, then its chart, then its tables.

import { call, path } from "../api.js";
import { resolve } from "../contract.js";
import { card, fill, h, lazyDisclosure } from "../dom.js";
import { remember } from "../links.js";
import { problemBox } from "../notices.js";
import { purposeOf } from "../questions.js";
import { prose } from "../words.js";
import { allSeriesCards, fieldsTable, resultWarnings } from "./all-series.js";
import { groups } from "./groups.js";
import { PRESENTATIONS } from "./kinds/index.js";
import { loadEntries, loadNames } from "./loading.js";
import { outline } from "./outline.js";
import { seriesPanel } from "./series.js";
import { newSheet, tableContent } from "./sheet.js";
import { viewer } from "./viewer.js";

/** The fields of a result that the answer has already shown in full. */
const SHOWN_FIELDS = ["series", "next_cursor", "summary", "featured_id", "warning_groups"];
/** The narrowest chart that the service draws, and so the cheapest. */
const LEAST_CHART_WIDTH = 240;

/** Find the series that a view picks by itself, such as the one with the highest alarm. */
async function leadingId(job, { view }, signal) {
  const query = { view, format: "vega-lite", width: LEAST_CHART_WIDTH };
  // If the chart cannot be had, it says why where it is shown.
  const spec = await call(path`v1/jobs/${job.id}/chart`, { query, signal }).catch(() => null);
  return spec?.usermeta?.series_id ?? job.result.series[0]?.id;
}

/**
 * Make the charts. Where the first view is of one series, one panel has them all. Otherwise the views of
 * the whole come first, and a series opens in a card of its own.
 */
async function chartsOf(views, context, onDrawn) {
  const { job, signal } = context;
  const isAlone = job.result.series.length === 1 && !job.result.next_cursor;
  if (views[0]?.per_series) {
    const firstId = job.result.featured_id ?? (await leadingId(job, views[0], signal));
    const one = seriesPanel(views, firstId, context);
    return { one, main: one.element };
  }
  const wholeViews = views.filter((view) => !view.per_series);
  const seriesViews = views.filter((view) => view.per_series);
  const whole = wholeViews.length ? viewer(wholeViews, "view", context, { onDrawn }) : null;
  const one = seriesPanel(seriesViews, isAlone ? job.result.series[0].id : null, context);
  const main = [whole?.element, isAlone && one.element];
  return { one, whole, main, aside: !isAlone && one.element };
}

/** Return the sentence that opens the answer. A result of release 0.1.0 has none of its own. */
function summaryOf({ kind, presentation, sheet }) {
  const { result } = sheet;
  if (!result.summary) return presentation.summary?.(sheet) ?? purposeOf(kind);
  return presentation.reword?.(result.summary, result) ?? result.summary;
}

/** Fold away every field of the result under the API's own names. */
function technicalDetails(context) {
  const { job, kind, sheet } = context;
  const content = () => [
    outline(job.result, kind.result, SHOWN_FIELDS),
    sheet.entries.length > 1 && tableContent(fieldsTable(context)),
  ];
  return lazyDisclosure("Technical details", content);
}

/**
 * Show the result of a job that has succeeded, of which `job` holds the first page.
 *
 * `offerTable(query)` is told how to export what is on the screen. Return the elements as `body`, and the
 * fold of technical details as `details`.
 */
export async function answer(given) {
  const { job, kind, dataset, query, signal, offerTable } = given;
  const { result } = job;
  const presentation = PRESENTATIONS[kind.name] ?? {};
  const [{ items: views }, nameOf] = await Promise.all([
    call(path`v1/jobs/${job.id}/charts`, { signal }),
    loadNames(dataset, signal),
  ]);
  const open = (id) => charts.one.open(id);
  const sheet = newSheet(job, dataset, nameOf, open);
  const context = {
    ...given,
    presentation,
    sheet,
    entrySchema: resolve(kind.result.properties.series.items),
  };
  const charts = await chartsOf(views, context, (spec) => grouping?.takeColors(spec));
  const tables = allSeriesCards(context, loadMore);
  const summary = summaryOf(context);
  const sentence = h("p.answer", prose(summary));
  const warnings = h("div.stack", resultWarnings(context, open));
  const isAlone = result.series.length === 1 && !result.next_cursor;
  // The tables of a lone series are those under its chart, if its kind has any.
  tables.element.hidden = isAlone && Boolean(presentation.ofOne);

  async function loadMore() {
    await loadEntries(path`v1/${kind.name}/${job.id}`, result, signal);
    if (!result.warning_groups) fill(warnings, resultWarnings(context, open));
    tables.refresh();
    charts.one.refresh();
  }

  /** Draw everything that depends on the number of groups. `k` is null for the job's own. */
  function show(k) {
    remember({ k });
    charts.whole?.draw({ k });
    charts.one.refresh({ k });
    tables.refresh();
    offerTable({ k });
  }

  const listeners = { signal, onOpen: open, onMoved: (k) => show(k === result.k ? null : k) };
  const grouping = result.clusters
    ? groups(sheet, query.k ?? result.k, { summary, sentence }, listeners)
    : null;
  sheet.groupOf = grouping?.groupOf;
  if (grouping) await grouping.ready;
  else show(null);
  // The sentence and the chart need not wait for a large table.
  fill(tables.element, h("p.muted", "Loading the table…"));
  tables.element.ariaBusy = "true";
  loadMore()
    .catch((error) => fill(tables.element, problemBox(error)))
    .finally(() => (tables.element.ariaBusy = null));

  const overall = presentation.overall?.(sheet).filter(Boolean) ?? [];
  const nextStep = presentation.nextStep?.(context);
  const body = [
    h(
      "section.card",
      { "aria-label": "The answer" },
      sentence,
      nextStep,
      warnings,
      h("div.row.apart.view-bar", charts.whole?.bar, grouping?.control),
      grouping?.outlet,
      charts.main,
    ),
    grouping && card("The groups", grouping.list),
    charts.aside,
    overall.map((one) => card(one.title, tableContent(one))),
    tables.element,
  ];
  return { body, details: technicalDetails(context) };
}
