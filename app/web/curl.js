// The curl commands that do what the page does.

import { address } from "./api.js";
import { announce, button, h } from "./dom.js";
import { apiKey } from "./key.js";

const CONFIRMATION_MS = 3000;

/** Quote text as one word for a POSIX shell. Within single quotes nothing is special but the quote itself. */
function quoted(text) {
  return /^[\w@%+:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

/** Write a curl command. The key is named by its variable, so that a command can be shared. */
export function curl(route, { query, json, file, output } = {}) {
  return [
    `curl ${quoted(address(route, query))}`,
    apiKey() && '-H "Authorization: Bearer $MORROW_API_KEY"',
    json && `-H 'Content-Type: application/json'`,
    json && `-d ${quoted(JSON.stringify(json))}`,
    file && `--data-binary ${quoted(`@./${file}`)}`,
    output && `-o ${quoted(output)}`,
  ]
    .filter(Boolean)
    .join(" \\\n  ");
}

/** Show a command, with a button that copies it. */
export function commandBox(title, command) {
  const text = h("pre", command);
  const copy = button("Copy", async () => {
    try {
      await navigator.clipboard.writeText(command);
      copy.textContent = "Copied";
    } catch {
      // The clipboard is closed to pages that come over plain HTTP from another machine.
      getSelection().selectAllChildren(text);
      copy.textContent = document.execCommand("copy") ? "Copied" : "Selected: now copy it";
    }
    announce(copy.textContent);
    setTimeout(() => (copy.textContent = "Copy"), CONFIRMATION_MS);
  });
  return h(
    "div.command",
    { role: "group", "aria-label": title },
    h("div.row.apart", h("h3", title), copy),
    text,
  );
}
