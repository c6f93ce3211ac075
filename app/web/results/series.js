// One series of a result in full: its chart, its warnings and its numbers.

import { path } from "../api.js";
import { button, card, fill, h } from "../dom.js";
import { remember } from "../links.js";
import { errorBox, warningBox } from "../notices.js";
import { chart } from "./chart.js";
import { outline } from "./outline.js";
import { seriesPicker } from "./picker.js";
import { viewer } from "./viewer.js";

const NOT_LOADED =
  "This id is not among the series that are loaded. “Load more” is below the table of each series.";

/** Where a job has no chart of one series, its dataset has. */
function seriesChart(views, context) {
  const { dataset, signal } = context;
  if (views.length) return viewer(views, "series_view", context);
  const picture = dataset && chart(path`v1/datasets/${dataset.id}/chart`, dataset.id, signal);
  return picture && { element: picture.element, draw: ({ series_id }) => picture.draw({ series_id }) };
}

/** With a `usualId` the card is always there. Without, it is there while a series is open. */
export function seriesCard({ views, schema, entries, usualId }, context) {
  const { result } = context.job;
  const picture = seriesChart(views, context);
  const [notices, details] = [h("div.stack"), h("div.stack")];
  const picker = seriesPicker(() => entries().map(({ id }) => id), pick);
  const isAlone = result.series.length === 1 && !result.next_cursor;
  const bar = !isAlone && h("div.row.apart", picker.element, !usualId && button("Close", close, ".link"));
  const element = card(isAlone ? usualId : "One series", bar, notices, picture?.element, details);
  let current = context.query.series ?? usualId;
  let [opener, wanted] = [null, {}];

  function refresh(changes) {
    wanted = { ...wanted, ...changes };
    element.hidden = !current;
    if (!current) return;
    const entry = entries().find(({ id }) => id === current);
    picker.show(current);
    fill(
      notices,
      entry?.error && errorBox(entry.error.message, entry.error.code),
      entry && warningBox(entry.warnings),
    );
    fill(
      details,
      entry
        ? outline(entry, schema, ["id", "error", "warnings"])
        : result.next_cursor && h("p.muted", NOT_LOADED),
    );
    if (!picture) return;
    picture.element.hidden = Boolean(entry?.error) && views.length > 0;
    picture.draw({ series_id: current, ...wanted });
  }

  function pick(id) {
    current = id;
    remember({ series: id });
    refresh();
  }

  function open(id) {
    opener = document.activeElement;
    pick(id);
    element.querySelector("h2").focus({ preventScroll: true });
    element.scrollIntoView();
  }

  function close() {
    pick(null);
    opener?.focus();
  }

  return { element, refresh, open };
}
