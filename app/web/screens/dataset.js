// A dataset: the questions to ask of it, its series, and the jobs that were run on it.

import { call, download, path } from "../api.js";
import { kind, named, withoutAbridged, withoutDefaults } from "../contract.js";
import { card, disclosure, fill, h, heading } from "../dom.js";
import { attributesCard } from "../forms/attributes.js";
import { questionCard } from "../forms/question.js";
import { remember } from "../links.js";
import { action, problemBox, warningBox } from "../notices.js";
import { chart } from "../results/chart.js";
import { facts } from "../results/outline.js";
import { seriesPicker } from "../results/picker.js";
import { readingFacts, valuesTable } from "../results/values.js";
import { counted, datasetName, extent } from "../words.js";
import { jobList } from "./history.js";
import { deleteButton } from "./removal.js";

/** Series come whole, so long ones are listed fewer at a time. */
const [POINTS_AT_A_TIME, MOST_SERIES] = [100_000, 500];

function dataCard(dataset, route, firstId, signal) {
  const points = (dataset.observation_count + dataset.missing_count) / dataset.series_count;
  const limit = Math.min(Math.ceil(POINTS_AT_A_TIME / points), MOST_SERIES);
  const picture = chart(`${route}/chart`, dataset.id, signal);
  const [values, outlet] = [h("div"), h("div")];
  let [series, cursor] = [[], null];

  function show(id) {
    picker.show(id);
    all.hidden = !id;
    picture.draw({ series_id: id });
  }

  function open(id) {
    remember({ series: id });
    show(id);
  }

  async function load(isAfresh) {
    const page = await call(`${route}/series`, {
      query: { limit, cursor: isAfresh ? null : cursor },
      signal,
    });
    [series, cursor] = [(isAfresh ? [] : series).concat(page.items), page.next_cursor];
    const rest = counted(dataset.series_count - series.length, "more series", "more series");
    const onOpen = (id) => (open(id), element.querySelector("h2").focus());
    fill(
      values,
      valuesTable(series, dataset.frequency, onOpen),
      cursor && h("div.row.below", h("span.muted", `The dataset has ${rest}.`), more),
    );
  }

  const picker = seriesPicker(() => series.map(({ id }) => id), open);
  const all = action("Show all", outlet, () => open(null), ".link");
  const more = action("Load more", outlet, load, ".link");
  const reading =
    dataset.reading &&
    disclosure("How the file was read", facts(readingFacts(dataset.reading, named("Reading"))));
  const element = card(
    "The data",
    dataset.series_count > 1 && h("div.row", picker.element, all),
    picture.element,
    values,
    outlet,
    reading,
  );
  const refresh = () => load(true).catch((error) => fill(outlet, problemBox(error)));
  show(firstId);
  refresh();
  return { element, refresh };
}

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
  const [dataset, jobs, earlier] = await Promise.all([
    call(route, { signal }),
    jobList(id, signal),
    query.from && earlierJob(query.from, signal).catch((error) => void fill(outlet, problemBox(error))),
  ]);
  const data = dataCard(dataset, route, query.series, signal);
  const actions = [
    action("Download CSV", outlet, () => download(`${route}/export`, {}, `${id}.csv`)),
    deleteButton(route, `Delete “${datasetName(dataset)}”? Finished jobs keep their results.`, outlet, "#/"),
  ];
  const warned =
    dataset.warnings.length > 0 &&
    disclosure(
      `${counted(dataset.warnings.length, "warning")} from reading it`,
      warningBox(dataset.warnings),
    );
  return [
    heading({ title: datasetName(dataset), subtitle: h("p.muted", extent(dataset)), actions }),
    outlet,
    warned && h("div.notice.warning", warned),
    earlier && warningBox(earlier.lost),
    questionCard(dataset, query.ask, earlier, signal),
    data.element,
    h("div.columns", jobs, attributesCard(id, data.refresh)),
  ];
}
