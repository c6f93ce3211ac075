// The API key: where it is kept, and the dialog that asks for it. It never enters a URL.

import { button, h } from "./dom.js";

// Services behind one proxy share an origin, and so the browser's storage.
const NAME = `morrow-key:${location.pathname}`;

/** Return the key that was entered, or null. */
export function apiKey() {
  return sessionStorage.getItem(NAME) ?? localStorage.getItem(NAME);
}

/** Keep a key until the tab closes, or for good if `lasting`. An empty one is forgotten. */
function keep(key, lasting) {
  sessionStorage.removeItem(NAME);
  localStorage.removeItem(NAME);
  if (key) (lasting ? localStorage : sessionStorage).setItem(NAME, key);
  window.dispatchEvent(new Event("keychange"));
}

/** Open the dialog in which a key is entered. */
export function askForKey() {
  const key = h("input", {
    type: "password",
    autocomplete: "off",
    pattern: "\\s*[!-~]*\\s*",
    value: apiKey(),
  });
  key.title = "A key has only ASCII letters, digits and punctuation.";
  const lasting = h("input", { type: "checkbox", checked: localStorage.getItem(NAME) !== null });
  const onsubmit = (event) => {
    event.preventDefault();
    dialog.close();
    keep(key.value.trim(), lasting.checked);
  };
  const dialog = h(
    "dialog",
    { "aria-label": "Your key", onclose: () => dialog.remove() },
    h(
      "form.stack",
      { onsubmit },
      h("h2", "Your key"),
      h("p.muted", "Needed only if the service was started with keys. Save it empty to forget it."),
      h("label.field", "API key", key),
      h("label.row", lasting, "Keep it after this tab is closed"),
      h(
        "div.row",
        h("button.primary", "Save"),
        button("Close", () => dialog.close()),
      ),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
}
