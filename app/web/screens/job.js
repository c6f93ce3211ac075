// A job: its progress, then its answer or its failure, and the command that asks the same.

import { call, download, path } from "../api.js";
import { kind as kindNamed, withoutAbridged, withoutDefaults } from "../contract.js";
import { commandBox, curl } from "../curl.js";
import { announce, fill, h, heading } from "../dom.js";
import { datasetLink, place } from "../links.js";
import { action, errorBox, warningBox } from "../notices.js";
import { answer } from "../results/answer.js";
import { datasetName, moment, number } from "../words.js";
import { optionWords, statusBadge } from "./history.js";
import { hasEnded, progressCard } from "./progress.js";
import { deleteButton } from "./removal.js";

function statusLine(job) {
  const seconds =
    job.started_at && job.finished_at && (new Date(job.finished_at) - new Date(job.started_at)) / 1000;
  const took = seconds ? ` · ${number(Number(seconds.toPrecision(2)))} s` : "";
  return [
    hasEnded(job) && statusBadge(job.status),
    " ",
    optionWords(job),
    " · ",
    moment(job.created_at),
    took,
  ];
}

/** Null for a job with inline series, or whose dataset was deleted. */
async function datasetOf({ spec }, signal) {
  try {
    return spec.dataset_id ? await call(path`v1/datasets/${spec.dataset_id}`, { signal }) : null;
  } catch (error) {
    if (error.status !== 404) throw error;
    return null;
  }
}

export async function jobScreen({ id, signal }) {
  const first = await call(path`v1/jobs/${id}`, { signal });
  const dataset = await datasetOf(first, signal);
  const kind = kindNamed(first.kind);
  const route = path`v1/${kind.name}/${id}`;
  const [status, saves, outlet] = [h("p.muted", statusLine(first)), h("div.row"), h("div")];
  const [body, exportCommand] = [h("div.stack"), h("div")];

  /** The table is saved as it is on the screen, with the k that is shown. */
  function offerTable(query) {
    const [from, name] = [path`v1/jobs/${id}/export`, `${kind.name}-${id}`];
    const save = (format) => () => download(from, { ...query, format }, `${name}.${format}`);
    fill(
      saves,
      action("Download CSV", outlet, save("csv"), ".primary"),
      action("Parquet", outlet, save("parquet")),
    );
    fill(
      exportCommand,
      commandBox("Download this table with curl", curl(from, { query, output: `${name}.csv` })),
    );
  }

  async function showEnd(job) {
    const warnings = !job.result && warningBox(job.warnings);
    if (job.result)
      fill(body, await answer({ job, kind, dataset, query: place().query, signal, offerTable }));
    else if (job.error) fill(body, errorBox(job.error.message, job.error.code), warnings);
    else fill(body, h("p.notice", "This job was canceled, and has no result."), warnings);
    fill(status, statusLine(job));
    announce(`The job has ${job.status === "canceled" ? "been canceled" : job.status}.`);
    if (document.activeElement === document.body)
      document.querySelector("h1")?.focus({ preventScroll: true });
  }

  if (hasEnded(first)) await showEnd(await call(route, { query: { limit: 1 }, signal }));
  else fill(body, progressCard(first, route, signal, showEnd));

  const back = dataset ? datasetLink(dataset.id) : "#/";
  const actions = [
    saves,
    dataset && h("a.button", { href: datasetLink(dataset.id, { from: id }) }, "Change options"),
    deleteButton(path`v1/jobs/${id}`, "Delete this job and its result?", outlet, back),
  ];
  const json = withoutDefaults(first.spec, kind.spec);
  return [
    heading({
      trail: dataset ? [[datasetName(dataset), back]] : [],
      title: kind.question,
      subtitle: status,
      actions,
    }),
    outlet,
    body,
    h(
      "section.card",
      commandBox("Ask the same with curl", curl(`v1/${kind.name}`, { query: { wait: 60 }, json })),
      withoutAbridged(first.spec, kind.spec).names.length > 0 &&
        h("p.muted", "The job keeps only the count of what was sent inline. Put the values in its place."),
      exportCommand,
    ),
  ];
}
