// Some of a job's charts, with a tab for each.

import { path } from "../api.js";
import { h } from "../dom.js";
import { remember } from "../links.js";
import { chart } from "./chart.js";

/**
 * Make a chart with tabs for these views. The chosen view is kept in the link under `parameter`.
 *
 * `draw({series_id, k})` gives each view those of the two that it takes. `onDrawn` gets each spec that is
 * drawn, and `onView` each view that is chosen.
 */
export function viewer(views, parameter, { job, query, signal }, { onDrawn, onView } = {}) {
  const picture = chart({
    route: path`v1/jobs/${job.id}/chart`,
    fileName: `${job.kind}-${job.id}`,
    dataId: job.spec.dataset_id ?? job.id,
    signal,
    onDrawn,
  });
  let current = views.find(({ view }) => view === query[parameter]) ?? views[0];
  let wanted = {};

  function draw(next = wanted) {
    wanted = next;
    onView?.(current);
    picture.draw({
      view: current.view,
      series_id: current.per_series ? wanted.series_id : null,
      k: current.takes_k ? wanted.k : null,
    });
  }

  function choose(view) {
    current = view;
    radios[views.indexOf(view)].checked = true;
    remember({ [parameter]: view.view });
    draw();
  }

  /** Turn to a view of one series, unless one is in sight. */
  function turnToSeries() {
    if (!current.per_series) choose(views.find((view) => view.per_series));
  }

  const radios = views.map((view) =>
    h("input", {
      type: "radio",
      name: parameter,
      value: view.view,
      checked: view === current,
      onchange: () => choose(view),
    }),
  );
  const tabs = views.map((view, index) => h("label.tab", radios[index], view.title));
  const bar = views.length > 1 && h("div.tabs", { role: "radiogroup", "aria-label": "View" }, tabs);
  return { bar, element: picture.element, draw, turnToSeries };
}
