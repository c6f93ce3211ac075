// Calls to the public API. Paths are relative, so the page works under any prefix.

import { h } from "./dom.js";
import { apiKey } from "./key.js";

/** A download stays in memory this long, for the browser to save it. */
const TIME_TO_SAVE_MS = 60_000;

/** A refusal in the service's own words. `status` is 0 if it did not answer. */
export class Problem extends Error {
  constructor({ status, code, detail, errors = [] }, retryAfter) {
    super(detail);
    Object.assign(this, { status, code, errors, retryAfter });
  }

  /** Whether the same request may well succeed in a moment. */
  get isTemporary() {
    return [0, 429, 502, 503, 504].includes(this.status);
  }
}

/** Write a path, as a template tag, so that what is put in cannot leave its segment. */
export function path(parts, ...values) {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

/** Write a query string. A list repeats its parameter, and an absent value leaves it out. */
export function queryText(query = {}) {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    [value ?? []].flat().map((one) => [name, one]),
  );
  return pairs.length ? `?${new URLSearchParams(pairs)}` : "";
}

/** Return the full URL of a route. */
export function address(route, query) {
  return new URL(route + queryText(query), document.baseURI).href;
}

/** Send a request with a body of `json` or a `file`. Throw a `Problem` unless it succeeds. */
async function send(route, { method = "GET", query, json, file, signal } = {}) {
  const headers = {};
  if (apiKey()) headers.Authorization = `Bearer ${apiKey()}`;
  if (json || file) headers["Content-Type"] = json ? "application/json" : "application/octet-stream";
  try {
    const body = json ? JSON.stringify(json) : file;
    const response = await fetch(address(route, query), { method, headers, body, signal });
    if (!response.ok) throw await problemOf(response);
    return { headers: response.headers, content: await response.blob() };
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    const orFile = file ? " If the file was changed or moved since you chose it, choose it again." : "";
    throw new Problem({
      status: 0,
      detail: `The service does not answer. Check that it is running.${orFile}`,
    });
  }
}

/** Read a refusal, which may be the service's own or that of a proxy before it. */
async function problemOf(response) {
  const { status, statusText, headers } = response;
  const isOurs = headers.get("Content-Type")?.startsWith("application/problem+json");
  const detail = `A proxy before the service answered ${status} ${statusText}`.trim() + ".";
  return new Problem(isOurs ? await response.json() : { status, detail }, Number(headers.get("Retry-After")));
}

/** Call the API, and return the reply's `json` and its `size` in bytes. */
export async function callWithSize(route, options) {
  const { content } = await send(route, options);
  const text = await content.text();
  options?.signal?.throwIfAborted();
  return { json: text ? JSON.parse(text) : null, size: content.size };
}

/** Call the API, and return the reply's JSON. The options are those of `send`. */
export async function call(route, options) {
  return (await callWithSize(route, options)).json;
}

/** Save a reply as a file. A plain link could not carry the key. */
export async function download(route, query, name) {
  const { content } = await send(route, { query });
  const href = URL.createObjectURL(content);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), TIME_TO_SAVE_MS);
}
