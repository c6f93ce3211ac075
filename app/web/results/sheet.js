// Turns what a kind has to show (see kinds/index.js) into elements.

import { button, h } from "../dom.js";
import { period } from "../words.js";
import { table } from "./table.js";

/** Make the sheet that a kind's functions take. `onOpen(id)` is called when a series is clicked. */
export function newSheet(job, dataset, nameOf, onOpen) {
  const { result } = job;
  const frequency = result.frequency ?? dataset?.frequency ?? job.spec.frequency;
  const fullName = (id) => (nameOf(id) === id ? id : `${nameOf(id)} (${id})`);
  return {
    job,
    result,
    frequency,
    nameOf,
    get entries() {
      return result.series.filter((entry) => !entry.error);
    },
    /** Make the column that names each row's series, and opens it. */
    seriesColumn: () => ({
      title: "Series",
      value: ({ id }) => fullName(id),
      show: ({ id }, text) => button(text, () => onOpen(id), ".link"),
    }),
    /** Write a time, or for series without times a position, counted from 0 as in charts and warnings. */
    when: (time, position) => (time ? period(time, frequency) : `position ${position}`),
  };
}

/** Show the content of one of a kind's tables, without its title. */
export function tableContent({ title, about, columns, rows, empty }) {
  if (!rows.length) return h("p", empty);
  return [about && h("p.muted", about), table(title, columns, rows)];
}
