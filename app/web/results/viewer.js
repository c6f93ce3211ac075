// Some of a job's charts, with a tab for each.

import { path } from "../api.js";
import { h } from "../dom.js";
import { remember } from "../links.js";
import { chart } from "./chart.js";

/** The chosen view is kept in the link under `parameter`. */
export function viewer(views, parameter, { job, query, signal }, onDrawn) {
  const picture = chart(path`v1/jobs/${job.id}/chart`, `${job.kind}-${job.id}`, signal, onDrawn);
  let current = views.find(({ view }) => view === query[parameter]) ?? views[0];
  let wanted;

  function draw(next = wanted) {
    wanted = next;
    picture.draw({ view: current.view, series_id: wanted.series_id, k: current.takes_k ? wanted.k : null });
  }

  const tabs = views.map((view) => {
    const onchange = () => {
      current = view;
      remember({ [parameter]: view.view });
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
