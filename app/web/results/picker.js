// Chooses one series, by typing its id or by stepping through them.

import { fill, h, newId } from "../dom.js";

const MOST_SUGGESTIONS = 200;

/**
 * Make the control that chooses a series. `show(id)` tells it which is open.
 *
 * `ids()` lists those that are known so far, and any other may be typed. `nameOf(id)` is searched too.
 */
export function seriesPicker(ids, nameOf, onPick) {
  const suggestions = h("datalist", { id: newId() });
  const box = h("input", { list: suggestions.id, "aria-label": "Series id", autocomplete: "off" });
  let current;

  function suggest() {
    const typed = box.value.toLowerCase();
    const matches = ids().filter((id) => `${id} ${nameOf(id)}`.toLowerCase().includes(typed));
    const option = (id) => h("option", { value: id, label: nameOf(id) !== id && nameOf(id) });
    fill(suggestions, matches.slice(0, MOST_SUGGESTIONS).map(option));
  }

  function step(by) {
    const all = ids();
    const position = all.indexOf(current);
    onPick(all.at(position < 0 ? 0 : (position + by) % all.length));
  }

  function show(id) {
    current = id;
    box.value = id ?? "";
    box.placeholder = id ?? "Find one series";
  }

  // A browser suggests only what matches the text, so the box is emptied while it is in use.
  box.addEventListener("focus", () => {
    box.value = "";
    suggest();
  });
  box.addEventListener("blur", () => show(current));
  box.addEventListener("input", suggest);
  box.addEventListener("change", () => box.value && box.value !== current && onPick(box.value));
  const stepper = (text, name, by) =>
    h("button", { type: "button", "aria-label": name, onclick: () => step(by) }, text);
  const previous = stepper("‹", "Previous series", -1);
  const next = stepper("›", "Next series", 1);
  return { element: h("div.row.picker", previous, box, next, suggestions), show };
}
