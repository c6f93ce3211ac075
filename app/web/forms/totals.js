// How a table of events is added up, as a sentence to edit: "Sum [Sales] by [Category] for each [month]".

import { button, fill, h } from "../dom.js";
import { counted, stepName } from "../words.js";

const VERBS = { sum: "Sum", mean: "Average", count: "Count", last: "Take the last" };
const PERIODS = { PT1H: "hour", P1D: "day", P1W: "week", P1M: "month", P3M: "quarter", P1Y: "year" };

/** Make a menu from a list of `[value, text]`. The current value is added if it is none of them. */
function menu(name, choices, current, currentText) {
  const all = choices.some(([value]) => value === current) ? choices : [[current, currentText], ...choices];
  const options = all.map(([value, text]) => h("option", { value, selected: value === current }, text));
  return h("select", { "aria-label": name, name }, options);
}

const asChoices = (names) => names.map((name) => [name, name]);
const together = (columns) => columns.replaceAll(",", " and ");

/** Make the four menus of the sentence, set as a reading has them. */
function menusOf({ aggregate, value_column, quantity_column, id_column, frequency, aggregation }) {
  // A product of two columns is one choice. No column's name holds a line break.
  const amount = [value_column, quantity_column].filter(Boolean);
  const amounts = aggregate === "count" ? [["", "lines"]] : asChoices(aggregation.value_choices);
  const labels = [...asChoices(aggregation.id_choices), ["none", "nothing: one total"]];
  return {
    verb: menu("What to take", Object.entries(VERBS), aggregate),
    amount: menu("Amount", amounts, amount.join("\n"), amount.map(together).join(" × ") || "the values"),
    label: menu("Series", labels, id_column ?? "", id_column ? together(id_column) : "column"),
    period: menu("Period", Object.entries(PERIODS), frequency, stepName(frequency)),
  };
}

/** Make the sentence. `choose` gets the upload's options at each change, and `show` takes a preview. */
export function totalsSentence(choose) {
  const element = h("div.row.totals", { role: "group", "aria-label": "Totals", hidden: true });
  // An amount that the service found stays on offer after another has been tried.
  const seenAmounts = new Map();

  function showSentence(reading) {
    const focused = element.contains(document.activeElement) && document.activeElement.name;
    const { verb, amount, label, period } = menusOf(reading);
    const isCount = reading.aggregate === "count";
    if (!isCount) {
      seenAmounts.set(amount.value, { text: amount.selectedOptions[0].text, oncePer: reading.once_per });
      const offered = [...amount.options].map((option) => option.value);
      for (const [value, { text }] of seenAmounts) {
        if (!offered.includes(value)) amount.prepend(h("option", { value }, text));
      }
    }
    element.onchange = () => {
      const chosen = verb.value === "count" ? "" : amount.value;
      const [value_column, quantity_column = ""] = chosen.split("\n");
      choose({
        aggregate: verb.value,
        value_column,
        quantity_column,
        once_per: seenAmounts.get(chosen)?.oncePer ?? "",
        id_column: label.value,
        frequency: period.value,
      });
    };
    const lines = h("span.muted", `from ${counted(reading.aggregation.line_count, "line")}`);
    fill(element, verb, amount, h("span", "by"), label, h("span", "for each"), period, lines);
    [verb, amount, label, period].find(({ name }) => name === focused)?.focus();
  }

  function show({ reading, warnings }) {
    const lacksRows = warnings.some(({ code }) => code === "absent_rows");
    element.hidden = !reading.aggregation && !lacksRows;
    if (reading.aggregation) showSentence(reading);
    else if (lacksRows)
      fill(
        element,
        button("Count times with no row as 0", () => choose({ absent: "zero" })),
      );
  }

  return { element, show };
}
