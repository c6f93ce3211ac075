// A job: its progress, then its answer or its failure, and the command that asks the same.

import { call, download, path } from "../api.js";
import { kind as kindNamed, withoutAbridged, withoutDefaults } from "../contract.js";
import { commandBox, curl } from "../curl.js";
import { announce, disclosure, fill, h, heading } from "../dom.js";
import { datasetLink, place } from "../links.js";
import { action, errorBox } from "../notices.js";
import { answer } from "../results/answer.js";
import { noticeList } from "../warnings.js";
import { datasetName, moment } from "../words.js";
import { optionWords, statusBadge } from "./history.js";
import { hasEnded, progressCard } from "./progress.js";
import { deleteButton } from "./removal.js";

const ABRIDGED = "The job keeps only the count of what was sent inline. Put the values in its place.";

function statusLine(job, dataset) {
  const options = optionWords(job, dataset?.frequency ?? job.spec.frequency).map((words) => `${words} · `);
  return [hasEnded(job) && statusBadge(job.status), " ", options, moment(job.created_at)];
}

/** Fetch a job's dataset. Return null for a job with inline series, or whose dataset was deleted. */
async function datasetOf({ spec }, signal) {
  try {
    return spec.dataset_id ? await call(path`v1/datasets/${spec.dataset_id}`, { signal }) : null;
  } catch (error) {
    if (error.status !== 404) throw error;
    return null;
  }
}

/** Show the curl command that starts the same job. */
function requestCommand(job, kind) {
  const json = withoutDefaults(job.spec, kind.spec);
  return [
    commandBox("Ask the same with curl", curl(`v1/${kind.name}`, { query: { wait: 60 }, json })),
    withoutAbridged(job.spec, kind.spec).names.length > 0 && h("p.muted", ABRIDGED),
  ];
}

export async function jobScreen({ id, signal }) {
  const first = await call(path`v1/jobs/${id}`, { signal });
  const dataset = await datasetOf(first, signal);
  const kind = kindNamed(first.kind);
  const route = path`v1/${kind.name}/${id}`;
  const status = h("p.muted", statusLine(first, dataset));
  const csvDownload = h("div.row");
  const otherDownloads = h("div.stack");
  const outlet = h("div");
  const body = h("div.stack");
  const technical = h("div");

  /** Offer the result's table as it is on the screen, with the number of groups that is shown. */
  function offerTable(query) {
    const exportRoute = path`v1/jobs/${id}/export`;
    const name = `${kind.name}-${id}`;
    const save = (format) => () => download(exportRoute, { ...query, format }, `${name}.${format}`);
    fill(csvDownload, action("Download CSV", outlet, save("csv"), ".primary"));
    fill(
      otherDownloads,
      commandBox("Download this table with curl", curl(exportRoute, { query, output: `${name}.csv` })),
      h("div", action("Download Parquet", outlet, save("parquet"))),
    );
  }

  async function showEnd(job) {
    if (job.result) {
      const shown = await answer({ job, kind, dataset, query: place().query, signal, offerTable });
      fill(body, shown.body);
      fill(technical, shown.details);
    } else {
      const canceled = h("p.notice", "This job was canceled, and has no result.");
      fill(
        body,
        job.error ? errorBox(job.error.message, job.error.code) : canceled,
        noticeList(job.warnings),
      );
    }
    fill(status, statusLine(job, dataset));
    announce(`The job has ${job.status === "canceled" ? "been canceled" : job.status}.`);
    if (document.activeElement === document.body)
      document.querySelector("h1")?.focus({ preventScroll: true });
  }

  if (hasEnded(first)) await showEnd(await call(route, { query: { limit: 1 }, signal }));
  else fill(body, progressCard(first, route, signal, showEnd));

  const back = dataset ? datasetLink(dataset.id) : "#/";
  const trail = dataset ? [[datasetName(dataset), back]] : [];
  const actions = [
    csvDownload,
    dataset && h("a.button", { href: datasetLink(dataset.id, { from: id }) }, "Change options"),
    deleteButton(path`v1/jobs/${id}`, "Delete this job and its result?", outlet, back),
  ];
  return [
    heading({ trail, title: kind.question, subtitle: status, actions }),
    outlet,
    body,
    h("section.card", technical, disclosure("For developers", requestCommand(first, kind), otherDownloads)),
  ];
}
