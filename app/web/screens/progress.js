// A job that has not ended: how far it is, and the means to stop it.

import { call, path } from "../api.js";
import { fill, h } from "../dom.js";
import { action, problemBox } from "../notices.js";
import { number } from "../words.js";

const WAIT_SECONDS = 1;
/** After this long with nothing done, the page says why that may be. */
const PATIENCE_SECONDS = 5;
const RETRY_SECONDS = 2;
const SLOW_START =
  "The first time that a question is asked, Morrow needs a while to get ready. " +
  "You can leave, and come back to this link.";

export const hasEnded = (job) => !["queued", "running"].includes(job.status);
const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));

/**
 * Show a job's progress until it ends, and then call `onEnded` with it and the first page of its result.
 *
 * The watch outlasts a restart of the service.
 */
export function progressCard(first, route, signal, onEnded) {
  const bar = h("progress", { "aria-label": "Progress" });
  const words = h("p.lead");
  const hint = h("p.muted");
  const outlet = h("div");
  const trouble = h("div");
  const began = performance.now();

  async function show({ status, progress: { done, total } }) {
    const parts = total > 1 ? `: ${number(done)} of ${number(total)} parts are done` : "…";
    fill(words, status === "queued" ? "Waiting for its turn…" : `Working${parts}`);
    if (done) Object.assign(bar, { max: total, value: done });
    const isSlow = !done && performance.now() - began > 1000 * PATIENCE_SECONDS;
    fill(hint, isSlow && SLOW_START);
    // If no worker is running, this call fails and says so.
    if (isSlow && status === "queued") await call("readyz", { signal });
  }

  async function watch() {
    for (let job = first; !signal.aborted;) {
      try {
        job = await call(route, { query: { wait: WAIT_SECONDS, limit: 1 }, signal });
        if (hasEnded(job)) return await onEnded(job);
        await show(job);
        fill(trouble);
      } catch (error) {
        fill(trouble, problemBox(error, error.isTemporary && h("p", "The page keeps trying.")));
        if (!error.isTemporary) return;
        await pause(error.retryAfter || RETRY_SECONDS);
      }
    }
  }

  show(first);
  watch();
  const cancel = action("Cancel", outlet, () => call(path`v1/jobs/${first.id}/cancel`, { method: "POST" }));
  return h(
    "section.card",
    { "aria-label": "Progress" },
    h("div.row.apart", words, cancel),
    bar,
    hint,
    outlet,
    trouble,
  );
}
