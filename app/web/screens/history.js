// Earlier datasets and jobs, newest first.

import { call, path } from "../api.js";
import { kind, withoutDefaults, isObject } from "../contract.js";
import { card, h } from "../dom.js";
import { datasetLink, jobLink } from "../links.js";
import { action } from "../notices.js";
import { datasetName, extent, moment } from "../words.js";

const PAGE = 8;

export function statusBadge(status) {
  return h(`span.badge.${status}`, status);
}

/** A card of a paged list, or null if the list is empty. */
async function listCard(title, route, query, signal, show) {
  const [list, outlet] = [h("ul.history"), h("div")];
  let cursor;

  async function extend(limit) {
    const page = await call(route, { query: { ...query, limit, cursor }, signal });
    const items = await Promise.all(page.items.map(async (item) => h("li", await show(item))));
    list.append(...items);
    more.hidden = !(cursor = page.next_cursor);
    return items[0];
  }

  const more = action(
    "Show older",
    outlet,
    async () => (await extend(4 * PAGE))?.querySelector("a").focus(),
    ".link",
  );
  return (await extend(PAGE)) || cursor ? card(title, list, more, outlet) : null;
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

/** The options that were set, in a few words. */
export function optionWords(job) {
  const { dataset_id: _, ...options } = withoutDefaults(job.spec, kind(job.kind).spec);
  const pairs = (object) =>
    Object.entries(object).map(([name, value]) =>
      name === "name" ? words(value) : `${name} ${words(value)}`,
    );
  function words(value) {
    if (Array.isArray(value))
      return `[${value.slice(0, 4).map(words).join(", ")}${value.length > 4 ? ", …" : ""}]`;
    return isObject(value) ? pairs(value).join(", ") : String(value);
  }
  return pairs(options).join(" · ") || "default options";
}

/** Of one dataset, or of all. */
export function jobList(datasetId, signal) {
  const names = new Map();
  function nameOf(id) {
    const gone = (error) => (error.status === 404 ? "a deleted dataset" : id);
    if (!names.has(id)) names.set(id, call(path`v1/datasets/${id}`, { signal }).then(datasetName, gone));
    return names.get(id);
  }
  return listCard(
    datasetId ? "Asked of this data" : "Questions asked",
    "v1/jobs",
    { dataset_id: datasetId },
    signal,
    async (job) => {
      const data = !datasetId && job.spec.dataset_id && `${await nameOf(job.spec.dataset_id)} · `;
      const status = job.status !== "succeeded" && statusBadge(job.status);
      return line(jobLink(job.id), kind(job.kind).question, status, job.created_at, [data, optionWords(job)]);
    },
  );
}
