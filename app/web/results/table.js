// A table that can be sorted by any column, and that grows on request.

import { button, fill, h, scrolling } from "../dom.js";
import { columnFormat, number, plain } from "../words.js";

/** Too few to sort, or to hold back. */
const FEW_ROWS = 3;
const collator = new Intl.Collator(undefined, { numeric: true });

function compare(a, b, direction) {
  const [aIsAbsent, bIsAbsent] = [a, b].map((value) => value === null || value === undefined);
  if (aIsAbsent || bIsAbsent) return aIsAbsent - bIsAbsent;
  return direction * (typeof a === "number" && typeof b === "number" ? a - b : collator.compare(a, b));
}

/** A column is `{title, help?, value(row), show?(row, text)}`. */
export function table(name, columns, rows, firstRows = 12) {
  const formats = columns.map((column) => {
    const numbers = rows.map(column.value).filter((value) => typeof value === "number");
    return numbers.length ? columnFormat(numbers) : null;
  });
  const [body, count] = [h("tbody"), h("span.muted")];
  let [sorted, shown] = [rows, rows.length > firstRows + FEW_ROWS ? firstRows : rows.length];

  function cell(column, index, row) {
    const value = column.value(row);
    const isNumber = typeof value === "number";
    const text = isNumber ? formats[index](value) : plain(value);
    return h(
      formats[index] ? "td.number" : "td",
      { title: isNumber && value },
      column.show?.(row, text) ?? text,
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
    const words = column.title.includes(" ") ? column.title : h("span.whole", column.title);
    const title = rows.length > FEW_ROWS ? button(words, () => sortBy(column, header), ".sort") : words;
    const header = h(formats[index] ? "th.number" : "th", { scope: "col", title: column.help }, title);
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
  return h("div", frame, shown < rows.length && h("div.row.below", count, more));
}
