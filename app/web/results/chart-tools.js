// What stands under a chart: its title, unit and dates to edit, and the buttons that save it.

import { download } from "../api.js";
import { h } from "../dom.js";
import { action } from "../notices.js";

/** A chart that is saved from a phone is still wide enough for a slide. */
const LEAST_SAVED_WIDTH = 800;
const ZOOM_HELP = "Drag to move, and double-click to go back.";
const ZOOM_HINT = "To zoom, hold Ctrl or ⌘ and scroll.";

/**
 * Make the tools of a chart. `request()` gives the query of what is in sight, and `onChange` draws it again.
 *
 * A unit belongs to the data, so the browser keeps it under `dataId` for every chart of that data.
 */
export function chartTools({ route, fileName, dataId, signal, request, onChange }) {
  const unitKey = `morrow-unit:${dataId}`;
  const boxes = {
    title: h("input"),
    unit: h("input", { placeholder: "such as € or kg", value: localStorage.getItem(unitKey) }),
    start: h("input", { placeholder: "such as 2024-01" }),
    end: h("input", { placeholder: "such as 2025-06" }),
  };
  const captions = { title: "Title", unit: "Unit", start: "Show from", end: "Show until" };
  const fields = Object.entries(boxes).map(([name, box]) => h("label.field", captions[name], box));
  const editor = h("div.fields.chart-editor", { hidden: true }, fields);
  const hint = h("span.muted.zoom-hint", { hidden: true, title: ZOOM_HELP }, ZOOM_HINT);
  const outlet = h("div");

  function keepUnit() {
    if (boxes.unit.value) localStorage.setItem(unitKey, boxes.unit.value);
    else localStorage.removeItem(unitKey);
    window.dispatchEvent(new Event("unitchange"));
  }

  function takeUnit() {
    boxes.unit.value = localStorage.getItem(unitKey) ?? "";
    onChange();
  }

  function toggleEditor() {
    editor.hidden = !editor.hidden;
    toggle.ariaExpanded = String(!editor.hidden);
    if (!editor.hidden) boxes.title.focus();
  }

  function saveButton(format) {
    const save = () => {
      const width = Math.max(request().width, LEAST_SAVED_WIDTH);
      return download(route, { ...request(), width, format }, `${fileName}.${format}`);
    };
    return action(format.toUpperCase(), outlet, save, ".link");
  }

  editor.addEventListener("change", ({ target }) => (target === boxes.unit ? keepUnit() : onChange()));
  window.addEventListener("unitchange", takeUnit, { signal });
  const toggle = h(
    "button.link",
    { type: "button", onclick: toggleEditor, "aria-expanded": "false" },
    "Title, unit and dates",
  );
  const saves = h("span.row", h("span.muted", "Save as"), saveButton("png"), saveButton("svg"));
  return {
    element: h("div", h("div.row.chart-tools", hint, toggle, saves), editor, outlet),
    /** Return the query parameters that are filled in. */
    read: () =>
      Object.fromEntries(Object.entries(boxes).map(([name, box]) => [name, box.value.trim() || null])),
    clearTitle: () => (boxes.title.value = ""),
    offerZoom: (canZoom) => (hint.hidden = !canZoom),
  };
}
