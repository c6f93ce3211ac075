// Errors and warnings, in the service's own words, and the buttons whose work may end in one.

import { Problem } from "./api.js";
import { button, disclosure, fill, h } from "./dom.js";
import { askForKey } from "./key.js";
import { counted, prose } from "./words.js";

const SHOWN_WARNINGS = 4;

export function errorBox(message, code, ...more) {
  return h("div.notice.error", { role: "alert" }, h("p", prose(message), code && h("span.code", code)), more);
}

/** Null for work that was dropped because the user moved on. */
export function problemBox(error, ...more) {
  if (error.name === "AbortError") return null;
  if (!(error instanceof Problem)) reportError(error);
  const askKey = error.status === 401 && button("Enter the key", askForKey, ".primary");
  return errorBox(error.message, error instanceof Problem && error.code, askKey, more);
}

export function warningBox(warnings) {
  if (!warnings.length) return null;
  const list = (some) =>
    h(
      "ul",
      some.map(({ message }) => h("li", prose(message))),
    );
  const rest = warnings.slice(SHOWN_WARNINGS);
  return h(
    "div.notice.warning",
    { role: "note", "aria-label": "Warnings" },
    list(warnings.slice(0, SHOWN_WARNINGS)),
    rest.length > 0 && disclosure(counted(rest.length, "more warning"), list(rest)),
  );
}

/** Run `work` once at a time for a control. It is not disabled meanwhile, which would take its focus away. */
export async function busy(control, outlet, work) {
  if (control.ariaBusy === "true") return;
  control.ariaBusy = "true";
  fill(outlet);
  try {
    await work();
  } catch (error) {
    fill(outlet, problemBox(error));
  } finally {
    control.ariaBusy = null;
  }
}

/** A button that shows in `outlet` why its work failed. */
export function action(text, outlet, work, style) {
  return button(text, (event) => busy(event.currentTarget, outlet, work), style);
}

/** For loads that replace each other: each call gives a new signal, and aborts the one before. */
export function latest(parent) {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return parent ? AbortSignal.any([parent, controller.signal]) : controller.signal;
  };
}
