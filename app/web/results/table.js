// A table that can be sorted by any column, and that grows on request.

import { button, fill, h, scrolling } from "../dom.js";
import { number, plain } from "../words.js";

const collator = new Intl.Collator(undefined, { numeric: true });

function compare(a, b, direction) {
  const [aIsAbsent, bIsAbsent] = [a, b].map((value) => value === null || value === undefined);
  if (aIsAbsent || bIsAbsent) return aIsAbsent - bIsAbsent;
  return direction * (typeof a === "number" && typeof b === "number" ? a - b : collator.compare(a, b));
}

/** A column is `{title, help?, value(row), show?(row)}`. */
export function table(name, columns, rows, firstRows = 12) {
  const numeric = columns.map((column) => rows.some((row) => typeof column.value(row) === "number"));
  const [body, count] = [h("tbody"), h("span.muted")];
  let [sorted, shown] = [rows, firstRows];

  function cell(column, index, row) {
    const value = column.value(row);
    const isNumber = typeof value === "number";
    return h(
      numeric[index] ? "td.number" : "td",
      { title: isNumber && value },
      column.show?.(row) ?? plain(value),
    );
  }

  function draw() {
    fill(
      body,
      sorted.slice(0, shown).map((row) =>
        h(
          "tr",
          columns.map((column, i) => cell(column, i, row)),
        ),
      ),
    );
    fill(count, `${number(Math.min(shown, rows.length))} of ${number(rows.length)} rows`);
    more.hidden = shown >= rows.length;
  }

  function sortBy(column, header) {
    const direction = header.ariaSort === "ascending" ? -1 : 1;
    for (const other of headers) other.ariaSort = null;
    header.ariaSort = direction > 0 ? "ascending" : "descending";
    sorted = rows.toSorted((a, b) => compare(column.value(a), column.value(b), direction));
    draw();
  }

  const headers = columns.map((column, index) => {
    const title =
      rows.length > 3 ? button(column.title, () => sortBy(column, header), ".sort") : column.title;
    const header = h(numeric[index] ? "th.number" : "th", { scope: "col", title: column.help }, title);
    return header;
  });
  const showMore = () => {
    shown += Math.max(50, Math.min(shown, 1000));
    draw();
    if (more.hidden) frame.focus({ preventScroll: true });
  };
  const more = button("Show more", showMore, ".link");
  const frame = scrolling(name, h("table", h("thead", h("tr", headers)), body));
  draw();
  return h("div", frame, rows.length > firstRows && h("div.row.below", count, more));
}
