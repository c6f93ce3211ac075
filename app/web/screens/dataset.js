// A dataset: a picture of it, the questions to ask of it, and the jobs that were run on it.

import { call, download, path } from "../api.js";
import { kind, withoutAbridged, withoutDefaults } from "../contract.js";
import { button, card, disclosure, fill, h, heading } from "../dom.js";
import { attributesCard } from "../forms/attributes.js";
import { questionCard } from "../forms/question.js";
import { typicalLength } from "../forms/settings.js";
import { remember } from "../links.js";
import { action, problemBox } from "../notices.js";
import { chart } from "../results/chart.js";
import { hasHugeSeries, namer, POINTS_AT_A_TIME } from "../results/loading.js";
import { seriesPicker } from "../results/picker.js";
import { readingFacts, readingSentence } from "../results/reading.js";
import { valuesTable } from "../results/values.js";
import { noticeList } from "../warnings.js";
import { countedSeries, datasetName, extent, prose } from "../words.js";
import { jobList } from "./history.js";
import { deleteButton } from "./removal.js";

const MOST_SERIES_AT_A_TIME = 500;

function seriesPage(dataset, cursor, signal) {
  const limit = Math.min(Math.ceil(POINTS_AT_A_TIME / typicalLength(dataset)), MOST_SERIES_AT_A_TIME);
  return call(path`v1/datasets/${dataset.id}/series`, { query: { limit, cursor }, signal });
}

/** List the measures that a dataset has for each of its shops or sensors, as far as its first series show. */
function variablesOf(dataset, series) {
  const seen = series.map(({ attributes }) => attributes.variable).filter(Boolean);
  const columns = seen.length ? (dataset.reading?.value_column?.split(",") ?? []) : [];
  return [...new Set([...seen.map(String), ...(columns.includes(seen[0]) ? columns : [])])];
}

/** Make the card of the data itself. `reload()` fetches its series again, after attributes were attached. */
function dataCard(dataset, firstPage, firstId, signal) {
  const route = path`v1/datasets/${dataset.id}/chart`;
  const picture = chart({ route, fileName: dataset.id, dataId: dataset.id, signal });
  const values = h("div.stack");
  const outlet = h("div");
  let series = [];
  let cursor;
  let nameOf = namer(series);

  function show(id) {
    picker.show(id);
    showAll.hidden = !id;
    picture.draw({ series_id: id });
  }

  function open(id) {
    remember({ series: id });
    show(id);
  }

  function openFromTable(id) {
    open(id);
    element.querySelector("h2").focus();
  }

  function showSeries(earlier, page) {
    series = earlier.concat(page.items);
    cursor = page.next_cursor;
    nameOf = namer(series);
    const partial = `This table shows, sorts and searches only the first ${countedSeries(series.length)}. `;
    fill(
      values,
      valuesTable(series, dataset.frequency, openFromTable),
      cursor && h("p.notice", partial, more),
    );
  }

  const loadMore = async () => showSeries(series, await seriesPage(dataset, cursor, signal));
  const reload = async () => showSeries([], await seriesPage(dataset, null, signal));
  const picker = seriesPicker(
    () => series.map(({ id }) => id),
    (id) => nameOf(id),
    open,
  );
  const showAll = button("Show all", () => open(null), ".link");
  const more = action("Load more", outlet, loadMore, ".link");
  const { reading } = dataset;
  const element = card(
    "The data",
    reading && h("p", readingSentence(reading)),
    noticeList(dataset.warnings),
    dataset.series_count > 1 && h("div.row", picker.element, showAll),
    picture.element,
    disclosure(
      "See the numbers",
      values,
      outlet,
      reading && [h("h3", "How the file was read"), readingFacts(reading)],
    ),
  );
  if (firstPage) showSeries([], firstPage);
  else fill(values, h("div", action("Load the numbers", outlet, reload)));
  show(firstId);
  return { element, reload };
}

/** Fetch the kind and the options of a job, and say which of those it did not keep. */
async function earlierJob(id, signal) {
  const job = await call(path`v1/jobs/${id}`, { signal });
  const schema = kind(job.kind).spec;
  const { spec, names } = withoutAbridged(job.spec, schema);
  const lost = names.map((name) => ({ message: `The job did not keep its \`${name}\`. Enter them again.` }));
  return { kind: job.kind, spec: withoutDefaults(spec, schema), lost };
}

export async function datasetScreen({ id, query, signal }) {
  const route = path`v1/datasets/${id}`;
  const outlet = h("div");
  const dataset = await call(route, { signal });
  const [firstPage, jobs, earlier] = await Promise.all([
    hasHugeSeries(dataset) ? null : seriesPage(dataset, null, signal),
    jobList(dataset, signal),
    query.from && earlierJob(query.from, signal).catch((error) => void fill(outlet, problemBox(error))),
  ]);
  const data = dataCard(dataset, firstPage, query.series, signal);
  const variables = variablesOf(dataset, firstPage?.items ?? []);
  const actions = [
    action("Download CSV", outlet, () => download(`${route}/export`, {}, `${id}.csv`)),
    deleteButton(route, `Delete “${datasetName(dataset)}”? Finished answers are kept.`, outlet, "#/"),
  ];
  return [
    heading({ title: datasetName(dataset), subtitle: h("p.muted", prose(extent(dataset))), actions }),
    outlet,
    earlier && noticeList(earlier.lost),
    h(
      "div.workspace",
      data.element,
      questionCard({ dataset, variables, signal }, query.ask, earlier),
      h("div.stack", jobs, attributesCard(id, data.reload)),
    ),
  ];
}
