// A job's result: its charts, one series in full, a table of all, and a summary.

import { call, path } from "../api.js";
import { resolve } from "../contract.js";
import { card, fill, h } from "../dom.js";
import { datasetLink, remember } from "../links.js";
import { action, errorBox, warningBox } from "../notices.js";
import { datasetName, extent, number } from "../words.js";
import { chart } from "./chart.js";
import { entriesTable, entryNotices, loadEntries } from "./entries.js";
import { groups } from "./groups.js";
import { members, outline } from "./outline.js";
import { seriesPicker } from "./picker.js";

/** A chart with a tab for each view. The choice is kept in the link under `parameter`. */
function viewer(views, parameter, { job, query, signal }, onDrawn) {
  const picture = chart(path`v1/jobs/${job.id}/chart`, `${job.kind}-${job.id}`, signal, onDrawn);
  let current = views.find(({ view }) => view === query[parameter]) ?? views[0];
  let wanted = {};

  function draw(changes) {
    wanted = { ...wanted, ...changes };
    picture.draw({ view: current.view, series_id: wanted.series_id, k: current.takes_k ? wanted.k : null });
  }

  const tabs = views.map((view) => {
    const onchange = () => {
      remember({ [parameter]: (current = view).view });
      draw();
    };
    return h(
      "label.tab",
      h("input", { type: "radio", name: parameter, checked: view === current, onchange }),
      view.title,
    );
  });
  const bar = views.length > 1 && h("div.tabs", { role: "radiogroup", "aria-label": "View" }, tabs);
  return { element: h("div.stack", bar, picture.element), draw };
}

/** Where a kind has no chart of one series, the dataset has. */
function seriesChart(views, context) {
  const { dataset, signal } = context;
  if (views.length) return viewer(views, "series_view", context);
  const picture = dataset && chart(path`v1/datasets/${dataset.id}/chart`, dataset.id, signal);
  return picture && { element: picture.element, draw: ({ series_id }) => picture.draw({ series_id }) };
}

function seriesCard(views, schema, entries, context) {
  const picture = seriesChart(views, context);
  const [notices, details] = [h("div.stack"), h("div.stack")];
  const picker = seriesPicker(() => entries().map(({ id }) => id), pick);
  const isAlone = entries().length === 1 && !context.job.result.next_cursor;
  const element = card(
    isAlone ? entries()[0].id : "One series",
    !isAlone && picker.element,
    notices,
    picture?.element,
    details,
  );
  let current;

  function show(id = current, k) {
    const entry = entries().find((one) => one.id === id);
    element.hidden = (current = id) === undefined;
    if (element.hidden) return;
    picker.show(id);
    fill(
      notices,
      entry?.error && errorBox(entry.error.message, entry.error.code),
      entry && warningBox(entry.warnings),
    );
    fill(details, entry && outline(entry, schema, ["id", "error", "warnings"]));
    if (picture) picture.element.hidden = Boolean(entry?.error) && views.length > 0;
    if (!picture?.element.hidden) picture?.draw({ series_id: id, ...(k && { k }) });
  }

  function pick(id) {
    remember({ series: id });
    show(id);
  }

  function open(id) {
    pick(id);
    element.querySelector("h2").focus({ preventScroll: true });
    element.scrollIntoView();
  }

  return { element, show, open };
}

function madeDataset({ value }) {
  const link = h("a.button.primary", { href: datasetLink(value.id) }, "Open the new dataset");
  return h(
    "div.notice.success.row.apart",
    h("p", h("strong", datasetName(value)), h("br"), extent(value)),
    link,
  );
}

export async function answer(context) {
  const { job, kind, query, signal, offerTable } = context;
  const { result } = job;
  const route = path`v1/${kind.name}/${job.id}`;
  const [{ items: views }] = await Promise.all([
    call(path`v1/jobs/${job.id}/charts`, { signal }),
    loadEntries(route, result, signal),
  ]);
  const entrySchema = resolve(kind.result.properties.series.items);
  const [notices, table, outlet] = [h("div.stack"), h("div"), h("div")];
  /** The cluster of each series, while another k than the job's is shown. */
  let moved;
  const entries = () =>
    moved
      ? result.series.map((one) => ({ ...one, cluster: moved.get(one.id) ?? null, silhouette: null }))
      : result.series;
  const one = seriesCard(
    views.filter((view) => view.per_series),
    entrySchema,
    entries,
    context,
  );

  function showEntries() {
    const rest = h(
      "div.row.below",
      h("span.muted", `These are the first ${number(result.series.length)} series. The download has all.`),
      more,
    );
    fill(notices, entryNotices(result, one.open));
    fill(table, entriesTable(entries(), entrySchema, one.open), result.next_cursor && rest);
  }

  function onMoved(k, partition) {
    const other = k === result.k ? null : k;
    moved = other && new Map(partition.series.map(({ id, cluster }) => [id, cluster]));
    remember({ k: other });
    whole?.draw({ k });
    one.show(undefined, k);
    showEntries();
    offerTable({ k: other });
  }

  const more = action(
    "Load more",
    outlet,
    () => loadEntries(route, result, signal).then(showEntries),
    ".link",
  );
  const wholeViews = views.filter((view) => !view.per_series);
  const whole = wholeViews.length
    ? viewer(wholeViews, "view", context, (spec) => grouping?.match(spec))
    : null;
  const grouping = result.clusters
    ? groups(job, query.k ?? result.k, { signal, onOpen: one.open, onMoved })
    : null;
  const isOneFirst = views[0]?.per_series || result.series.length === 1;
  one.show(
    query.series ??
      (isOneFirst ? (result.series.find(({ error }) => !error) ?? result.series[0]).id : undefined),
  );
  if (grouping) await grouping.ready;
  else {
    whole?.draw();
    showEntries();
    offerTable({});
  }

  const made = members(result, kind.result).filter(({ schema }) => schema.title === "Dataset");
  const omitted = ["series", "next_cursor", ...made.map(({ name }) => name)];
  const overview =
    whole && card(grouping ? "The groups" : "Overview", grouping?.control, grouping?.list, whole.element);
  return [
    made.map(madeDataset),
    notices,
    views[0]?.per_series ? [one.element, overview] : [overview, one.element],
    members(result, kind.result, omitted).length > 0 &&
      card(grouping ? `Summary, at k = ${result.k}` : "Summary", outline(result, kind.result, omitted)),
    Object.assign(card("Each series", table, outlet), {
      hidden: result.series.length === 1 && !result.next_cursor,
    }),
  ];
}
