// The list of questions. The chosen one has its form right under it.

import { kinds } from "../contract.js";
import { card, disclosure, h } from "../dom.js";
import { remember } from "../links.js";
import { COMMON_KINDS, purposeOf } from "../questions.js";
import { prose } from "../words.js";
import { optionsForm } from "./options.js";

/**
 * Make the card of questions about a dataset.
 *
 * `asked` names the kind to open. `earlier` has the kind and spec of a job whose options are to be changed.
 */
export function questionCard({ dataset, variables, signal }, asked, earlier) {
  const all = kinds();
  // The main question is about groups, which one series cannot form.
  const usual = dataset.series_count === 1 ? "forecasts" : COMMON_KINDS[0];
  const kindNamed = (name) => all.find((kind) => kind.name === name);
  const first = kindNamed(asked ?? earlier?.kind) ?? kindNamed(usual);
  // A form is kept once it is made, so that its options survive a look at another question.
  const forms = new Map();

  function openForm(kind, item) {
    const earlierSpec = earlier?.kind === kind.name ? earlier.spec : undefined;
    if (!forms.has(kind)) forms.set(kind, optionsForm({ kind, dataset, variables, signal }, earlierSpec));
    for (const form of forms.values()) form.remove();
    item.append(forms.get(kind));
  }

  function questionItem(kind) {
    const onchange = () => {
      remember({ ask: kind.name });
      openForm(kind, item);
      item.scrollIntoView({ block: "nearest" });
    };
    const radio = h("input", { type: "radio", name: "question", checked: kind === first, onchange });
    const words = h("span", h("strong", kind.question), " ", h("small.muted", prose(purposeOf(kind))));
    const item = h("div.question", h("label", radio, words));
    if (kind === first) openForm(kind, item);
    return item;
  }

  const rare = all.filter((kind) => !COMMON_KINDS.includes(kind.name));
  const more = disclosure("More questions", h("div.questions", rare.map(questionItem)));
  more.open = rare.includes(first);
  const common = COMMON_KINDS.map(kindNamed).map(questionItem);
  return card("What do you want to know?", h("div.questions", common), more);
}
