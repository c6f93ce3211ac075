// Chooses one series, by typing its id or by stepping through them.

import { fill, h, newId } from "../dom.js";

const SUGGESTIONS = 200;

/** `ids()` are those that are known so far. Any other may be typed. */
export function seriesPicker(ids, onPick) {
  const suggestions = h("datalist", { id: newId() });
  const box = h("input", {
    list: suggestions.id,
    "aria-label": "Series id",

    autocomplete: "off",
  });
  let current;

  function suggest() {
    const typed = box.value.toLowerCase();
    const matches = ids().filter((id) => id.toLowerCase().includes(typed));
    fill(
      suggestions,
      matches.slice(0, SUGGESTIONS).map((value) => h("option", { value })),
    );
  }

  function step(by) {
    const at = ids().indexOf(current);
    onPick(ids().at(at < 0 ? 0 : (at + by) % ids().length));
  }

  const pick = () => box.value && box.value !== current && onPick(box.value);
  // A browser suggests only what matches the text, so the box is emptied while it is in use.
  box.addEventListener("focus", () => {
    box.value = "";
    suggest();
  });
  box.addEventListener("blur", () => (box.value = current ?? ""));
  box.addEventListener("input", suggest);
  box.addEventListener("change", pick);
  const stepper = (text, name, by) =>
    h("button", { type: "button", "aria-label": name, onclick: () => step(by) }, text);
  return {
    element: h(
      "div.row.picker",
      stepper("‹", "Previous series", -1),
      box,
      stepper("›", "Next series", 1),
      suggestions,
    ),
    show(id) {
      current = id;
      box.value = id ?? "";
      box.placeholder = id ?? "Type an id";
    },
  };
}
