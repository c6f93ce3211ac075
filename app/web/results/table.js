// A table that sorts by any column, can be searched, and grows on request.

import { announce, button, fill, h, scrolling } from "../dom.js";
import { columnFormat, counted, number, plain } from "../words.js";

/** Too few to sort, or to hold back. */
const FEW_ROWS = 3;
const FIRST_ROWS = 12;
/** "Show more" doubles the rows, within these limits. */
const LEAST_ADDED = 50;
const MOST_ADDED = 1000;
const collator = new Intl.Collator(undefined, { numeric: true });

const isAbsent = (value) => value === null || value === undefined;
const isNumber = (value) => typeof value === "number";

/** Order two cells in a direction of 1 or -1. Empty ones come last either way. */
function compare(a, b, direction) {
  if (isAbsent(a) || isAbsent(b)) return isAbsent(a) - isAbsent(b);
  return direction * (isNumber(a) && isNumber(b) ? a - b : collator.compare(a, b));
}

/** Return how each column writes its numbers, or null for one that has none. */
function formatsOf(columns, rows) {
  const numbersOf = (column) => rows.map(column.value).filter(isNumber);
  const amounts = columns.filter((column) => column.isAmount).flatMap(numbersOf);
  const amountFormat = amounts.length > 0 && columnFormat(amounts);
  return columns.map((column) => {
    const numbers = numbersOf(column);
    if (!numbers.length) return null;
    return column.format ?? (column.isAmount ? amountFormat : columnFormat(numbers));
  });
}

/**
 * Make a table. A column is `{title, value(row)}`, and may also have:
 *
 * - `help`, which shows on pointing at its heading;
 * - `format(number)`, or `isAmount` to share its decimals with the other columns in the data's unit;
 * - `show(row, text)`, for a cell that is more than its text.
 *
 * Columns that are false or null are left out. A search looks at the cells that are not numbers.
 */
export function table(name, givenColumns, rows, firstRows = FIRST_ROWS) {
  const columns = givenColumns.filter(Boolean);
  const formats = formatsOf(columns, rows);
  const isLong = rows.length > firstRows + FEW_ROWS;
  const body = h("tbody");
  const count = h("span.muted");
  const search = h("input.search", {
    type: "search",
    placeholder: "Search",
    "aria-label": `Search: ${name}`,
  });
  let sorted = rows;
  let shownCount = isLong ? firstRows : rows.length;

  function cell(row, column, format) {
    const value = column.value(row);
    const text = isNumber(value) ? format(value) : plain(value);
    return h(
      format ? "td.number" : "td",
      { title: isNumber(value) && value },
      column.show?.(row, text) ?? text,
    );
  }

  function matchingRows() {
    const wanted = search.value.trim().toLowerCase();
    if (!wanted) return sorted;
    const matches = (value) => typeof value === "string" && value.toLowerCase().includes(wanted);
    return sorted.filter((row) => columns.some((column) => matches(column.value(row))));
  }

  function draw() {
    const matching = matchingRows();
    const shown = matching.slice(0, shownCount);
    const cells = (row) => columns.map((column, index) => cell(row, column, formats[index]));
    fill(
      body,
      shown.map((row) => h("tr", cells(row))),
    );
    const isSearching = matching !== sorted;
    const total = isSearching ? counted(matching.length, "matching row") : counted(rows.length, "row");
    fill(count, shown.length < matching.length && `${number(shown.length)} of `, total);
    more.hidden = shown.length === matching.length;
  }

  function sortBy(column, header) {
    const direction = header.ariaSort === "ascending" ? -1 : 1;
    for (const other of headers) other.ariaSort = null;
    header.ariaSort = direction > 0 ? "ascending" : "descending";
    sorted = rows.toSorted((a, b) => compare(column.value(a), column.value(b), direction));
    draw();
  }

  function showMore() {
    shownCount += Math.max(LEAST_ADDED, Math.min(shownCount, MOST_ADDED));
    draw();
    if (more.hidden) frame.focus({ preventScroll: true });
  }

  const headers = columns.map((column, index) => {
    // A date or a single word is never broken across lines.
    const words = /[a-z] /i.test(column.title) ? column.title : h("span.whole", column.title);
    const title = rows.length > FEW_ROWS ? button(words, () => sortBy(column, header), ".sort") : words;
    const header = h(formats[index] ? "th.number" : "th", { scope: "col", title: column.help }, title);
    return header;
  });
  const more = button("Show more", showMore, ".link");
  const frame = scrolling(`${name}: table`, h("table", h("thead", h("tr", headers)), body));
  const isSearchable = isLong && formats.includes(null);
  search.addEventListener("input", () => {
    draw();
    announce(count.textContent);
  });
  draw();
  return h("div.table", isSearchable && search, frame, isLong && h("div.row.below", count, more));
}
