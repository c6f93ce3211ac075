// A job that has not ended: how far it is, and the means to stop it.

import { call, path } from "../api.js";
import { fill, h } from "../dom.js";
import { action, problemBox } from "../notices.js";
import { number } from "../words.js";

const WAIT_SECONDS = 1;
/** After this long with nothing done, the page says why that may be. */
const PATIENCE_SECONDS = 5;

export const hasEnded = (job) => !["queued", "running"].includes(job.status);
const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));

/** Calls `onEnded` with the job and the first page of its result. It outlasts a restart of the service. */
export function progressCard(first, route, signal, onEnded) {
  const [bar, words, hint] = [h("progress", { "aria-label": "Progress" }), h("p.lead"), h("p.muted")];
  const [outlet, trouble] = [h("div"), h("div")];
  const began = performance.now();

  async function show({ status, progress: { done, total } }) {
    const parts = total > 1 ? `: ${number(done)} of ${number(total)} parts are done` : "…";
    fill(words, status === "queued" ? "Waiting for a worker…" : `Working${parts}`);
    if (done) Object.assign(bar, { max: total, value: done });
    const isSlow = !done && performance.now() - began > 1000 * PATIENCE_SECONDS;
    fill(
      hint,
      isSlow &&
        "The first job of a kind may wait for its code to be compiled. You can leave, and come back to this link.",
    );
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
        fill(trouble, problemBox(error, error.passes && h("p", "The page keeps trying.")));
        if (!error.passes) return;
        await pause(error.retryAfter || 2);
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
