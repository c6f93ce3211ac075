// Earlier datasets and jobs, newest first.

import { call, path } from "../api.js";
import { kind, withoutDefaults } from "../contract.js";
import { countryName } from "../countries.js";
import { card, h } from "../dom.js";
import { datasetLink, jobLink } from "../links.js";
import { action } from "../notices.js";
import { modelName } from "../questions.js";
import { counted, countedSeries, datasetName, duration, extent, label, moment } from "../words.js";

const FIRST_ITEMS = 8;
const OLDER_ITEMS = 32;
const STATUS_WORDS = { queued: "waiting", running: "working", failed: "failed", canceled: "canceled" };

/** Mark a job that has no answer, or none yet. */
export function statusBadge(status) {
  return status !== "succeeded" && h(`span.badge.${status}`, STATUS_WORDS[status]);
}

/** Make the card of a paged list, or return null if the list is empty. */
async function listCard(title, route, query, signal, show) {
  const list = h("ul.history");
  const outlet = h("div");
  let cursor;

  /** Add a page, and return the first of its items. */
  async function extend(limit) {
    const page = await call(route, { query: { ...query, limit, cursor }, signal });
    const items = await Promise.all(page.items.map(async (item) => h("li", await show(item))));
    list.append(...items);
    cursor = page.next_cursor;
    more.hidden = !cursor;
    return items[0];
  }

  const showOlder = async () => (await extend(OLDER_ITEMS))?.querySelector("a").focus();
  const more = action("Show older", outlet, showOlder, ".link");
  const first = await extend(FIRST_ITEMS);
  return first || cursor ? card(title, list, more, outlet) : null;
}

function line(href, title, status, createdAt, detail) {
  return [
    h("div.row.apart", h("span", h("a", { href }, title), " ", status), h("small.muted", moment(createdAt))),
    h("p.muted", detail),
  ];
}

export function datasetList(signal) {
  return listCard("Datasets", "v1/datasets", {}, signal, (dataset) =>
    line(datasetLink(dataset.id), datasetName(dataset), null, dataset.created_at, extent(dataset)),
  );
}

/** How the commonest options are told. Any other is told by its name. */
const OPTION_WORDS = {
  variable: (name) => name,
  horizon: (steps, frequency) => `${duration(steps, frequency)} ahead`,
  model: ({ name }) => modelName(name),
  models: (models) => counted(models.length, "model"),
  holidays: (code) => `holidays of ${countryName(code)}`,
  steps: (steps) => steps.map(({ name }) => label(name).toLowerCase()).join(", then "),
  event_times: (times) => counted(times.length, "known event"),
  series_ids: (ids) => countedSeries(ids.length ?? ids.count),
};
/** Options that change nothing of what was asked. */
const UNTOLD_OPTIONS = ["dataset_id", "series", "frequency", "include_forecasts", "quantiles", "name"];

/** Tell the options that were set for a job, as a list of a few words each. */
export function optionWords(job, frequency) {
  const options = withoutDefaults(job.spec, kind(job.kind).spec);
  // The main job keeps the options of its forecasts inside its distance.
  if (options.distance?.name === "forecast_density")
    Object.assign(options, options.distance, { distance: null });
  const told = Object.entries(options).filter(
    ([name, value]) => value !== null && !UNTOLD_OPTIONS.includes(name),
  );
  return told.map(([name, value]) => {
    if (OPTION_WORDS[name]) return OPTION_WORDS[name](value, frequency);
    if (name === "k")
      return job.kind === "clusterings" ? counted(value, "group") : counted(value, "stretch", "stretches");
    const shown = typeof value === "object" ? value.name : value;
    return label(name).toLowerCase() + (shown === undefined || shown === true ? "" : `: ${shown}`);
  });
}

/** Make the card of the jobs of one dataset, or with null of all. */
export function jobList(dataset, signal) {
  const datasets = new Map();

  function datasetWithId(id) {
    const standIn = (error) => ({ id, name: error.status === 404 && "a deleted dataset" });
    if (!datasets.has(id)) datasets.set(id, call(path`v1/datasets/${id}`, { signal }).catch(standIn));
    return datasets.get(id);
  }

  async function show(job) {
    const own = dataset ?? (job.spec.dataset_id && (await datasetWithId(job.spec.dataset_id)));
    const words = [!dataset && own && datasetName(own), ...optionWords(job, own?.frequency)];
    const detail = words.filter(Boolean).join(" · ");
    return line(jobLink(job.id), kind(job.kind).question, statusBadge(job.status), job.created_at, detail);
  }

  const title = dataset ? "Asked of this data" : "Questions asked";
  return listCard(title, "v1/jobs", { dataset_id: dataset?.id }, signal, show);
}
