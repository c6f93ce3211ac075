// Errors, in the service's own words, and the buttons whose work may end in one.

import { Problem } from "./api.js";
import { button, fill, h } from "./dom.js";
import { askForKey } from "./key.js";
import { prose } from "./words.js";

/** Show an error. Its code is for whoever looks it up, so it shows on pointing at the message. */
export function errorBox(message, code, ...more) {
  return h("div.notice.error", { role: "alert" }, h("p", { title: code }, prose(message)), more);
}

/** Show why a call failed. Return null for work that was dropped because the user moved on. */
export function problemBox(error, ...more) {
  if (error.name === "AbortError") return null;
  if (!(error instanceof Problem)) reportError(error);
  const askKey = error.status === 401 && button("Enter the key", askForKey, ".primary");
  return errorBox(error.message, error instanceof Problem && error.code, askKey, more);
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

/** Make a button that shows in `outlet` why its work failed. */
export function action(text, outlet, work, style) {
  return button(text, (event) => busy(event.currentTarget, outlet, work), style);
}

/** Return a source of signals for loads that replace each other: each new signal aborts the one before. */
export function latest(parent) {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return parent ? AbortSignal.any([parent, controller.signal]) : controller.signal;
  };
}
