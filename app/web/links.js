// What is on the screen is in the URL's fragment, so a link or a reload brings it back.

import { path, queryText } from "./api.js";

export function datasetLink(id, query) {
  return path`#/datasets/${id}` + queryText(query);
}

export function jobLink(id) {
  return path`#/jobs/${id}`;
}

/** Read the address: `#/jobs/ID?k=3` as `{screen: "jobs", id: "ID", query: {k: "3"}}`. */
export function place() {
  const [, screen = "", id = "", query = ""] = /^#\/(\w*)\/?([\w-]*)[^?]*(\?.*)?/.exec(location.hash) ?? [];
  return { screen, id, query: Object.fromEntries(new URLSearchParams(query)) };
}

/** Show the screen of a link, afresh if it is the present one. */
export function go(link) {
  if (location.hash === link) window.dispatchEvent(new Event("hashchange"));
  else location.hash = link;
}

/** Note a choice within a screen, without drawing it again or adding to the history. */
export function remember(changes) {
  history.replaceState(null, "", location.hash.split("?")[0] + queryText({ ...place().query, ...changes }));
}
